"""Takes the pictures of docs/app.md, on simulated readings:  python tests/app/pictures.py"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))


def take(student, name, top=0, height=680):
    page = student.page
    page.wait_for_timeout(1000)
    page.get_by_role("button", name="Cancel", include_hidden=True).wait_for(state="detached")
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    image = Image.open(io.BytesIO(page.screenshot())).crop((0, top, 1366, top + height))
    image.convert("RGB").quantize(128).save(ROOT / "docs" / "images" / f"app-{name}.png", optimize=True)


def main(folder):
    from app_browser import Student, chromium, served
    from simulated_rigs import RANGE, STEADY, double_pipe, rod_log

    runs = pd.DataFrame(double_pipe(RANGE, STEADY)[0])
    runs += np.random.default_rng(0).normal(0, [0.002, 0.03, 0.03] * 2, runs.shape)
    runs.round(3).to_excel(folder / "double-pipe.xlsx", index=False)
    pd.DataFrame(rod_log()).to_csv(folder / "rod.csv", index=False)
    with served(folder) as (_, address), chromium() as browser:
        student = Student(browser, address, folder)
        student.start_with(folder / "rod.csv")
        student.choose("One run is", "each stretch")
        student.page.wait_for_timeout(1500)
        student.page.mouse.wheel(0, 2000)
        take(student, "data", 80, 470)
        student.start_with(folder / "double-pipe.xlsx")
        student.step("Rig")
        student.press("Double-pipe")
        take(student, "rig")
        for step in ("Rig", "Instruments"):
            student.step(step)
            student.page.wait_for_timeout(1000)
            while student.page.get_by_role("button", name="is right").count():
                student.press("is right")
                student.page.wait_for_timeout(300)
        student.page.mouse.wheel(0, -2000)
        take(student, "instruments", 0, 335)
        student.step("Results")
        take(student, "results")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
