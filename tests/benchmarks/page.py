"""From a key in `uq app` to the new result on the screen, against `uq run` on the same study."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from model import row, timed

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))


def page():
    from app_browser import Student, chromium, served

    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    script, study = (
        re.search(rf"```{kind}\n(.*?)```", tutorial, re.DOTALL)[1] for kind in ("python", "toml")
    )
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ):
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=folder)  # as pip compiles a package

        def run(*words):
            return subprocess.run(
                [sys.executable, *words], check=True, capture_output=True, cwd=folder, text=True
            )

        run("-c", script)
        Path(folder, "study.toml").write_text(study, "utf-8")
        with served(Path(folder, "study.toml")) as (_, address), chromium() as browser:
            student, turns = Student(browser, address, folder), []
            student.open("&step=text")
            student.results.get_by_role("img", name="Wilson plot").wait_for()
            student.step("Rig")
            field, status = student.page.get_by_role("textbox", name="d_o"), student.status.element_handle()
            for millimetres in range(20, 30):  # they take turns, and the first is not counted
                before, start = status.inner_text(), time.perf_counter()
                field.fill(f"{millimetres} mm")
                student.page.wait_for_function("([x, old]) => x.innerText != old", arg=[status, before])
                shown = time.perf_counter() - start
                student.page.get_by_role("button", name="Cancel", include_hidden=True).wait_for(
                    state="detached"
                )
                drawn = time.perf_counter() - start
                whole, printed = timed(lambda: run("-m", "uq", "run", "study.toml").stdout, 1)
                assert re.search(r"is (\d+) to", status.inner_text())[1] in printed
                turns.append((shown, drawn, whole))
    shown, drawn, whole = np.median(turns[1:], axis=0)
    peer = f"`uq run`, {whole:.2f} s"
    work = "`uq app` on the tutorial's study, from a key to the new result"
    row(work, f"{shown:.2f} s", peer, f"{shown / whole:.2f}× the time", "a third at most", 3 * shown <= whole)
    row("the same, until its two figures are drawn", f"{drawn:.2f} s", peer, f"{drawn / whole:.2f}× the time")
