"""What a report puts in its folder, and what it leaves alone."""

import hashlib
import io
import json
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import uq
from uq.display._figure import ReportFigure
from uq.report.formats import _workbook


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def simple(name="a", value=2.0):
    errors = {"meter": {"on": name, "kind": "random", "u": 0.1}}
    return uq.propagate(uq.Experiment(inputs={name: value}, errors=errors))


@pytest.fixture
def sheets(monkeypatch):
    """The figures of a report, without the time that it takes to render them."""
    found, png = [], io.BytesIO()
    Image.new("L", (1, 1)).save(png, "png")
    rendering = {"png": png.getvalue(), "pdf": b"pdf"}, pd.DataFrame()
    monkeypatch.setattr(ReportFigure, "render", lambda sheet, _: found.append(sheet) or rendering)
    return found


def test_the_command_writes_the_whole_layout(command):
    status, printed, _ = command("run", "domingo/sample", "--out", "out", "--json")
    files = contents(Path("out"))
    assert status == 0
    assert json.loads(files["results.json"]) == json.loads(printed)
    assert {f"tables/wilson-sample.{kind}" for kind in ("csv", "tex", "md")} | {"tables.xlsx"} <= set(files)
    assert files["figures/wilson-sample-plot.pdf"].startswith(b"%PDF")
    assert b"/Type3" not in files["figures/wilson-sample-plot.pdf"]
    assert files["figures/wilson-sample-plot.png"].startswith(b"\x89PNG")


def test_file_names_are_safe(hostile):
    folder = hostile[1]
    assert {path.name for path in folder.parent.iterdir()} == {"out", "runs.csv", "study.toml"}
    for name in contents(folder).keys() - {".uq-report.json"}:
        assert re.fullmatch(r"(\w+/)?\w[\w-]{0,70}(\.\w+)?", name)


def test_names_that_differ_in_case_get_their_own_files(tmp_path):
    uq.write_report(uq.propagate(uq.Experiment(inputs={"q": [1.0, 2.0], "Q": [3.0, 4.0]})), tmp_path)
    assert {"q-runs.csv", "Q-runs-2.csv"} <= set(os.listdir(tmp_path / "tables"))


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failure_changes_nothing(tmp_path, monkeypatch, failure):
    uq.write_report(simple(), tmp_path / "old")
    before, write = contents(tmp_path), Path.write_bytes

    def failing(path, content):
        if content.lstrip().startswith(b"<!DOCTYPE"):
            raise failure
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", failing)
    for folder in ("old", "new/deeper"):
        with pytest.raises((KeyboardInterrupt, uq.InputError)):
            uq.write_report(simple("b"), tmp_path / folder)
        assert contents(tmp_path) == before


def test_only_an_earlier_reports_own_files_are_removed(tmp_path):
    uq.write_report(simple("a"), tmp_path)
    (tmp_path / "tables/mine.csv").write_text("mine")
    (tmp_path / "tables/a-budget.tex").write_text("edited for the thesis")
    uq.write_report(simple("b"), tmp_path)
    left = {name for name in os.listdir(tmp_path / "tables") if name.startswith(("a-", "mine"))}
    assert left == {"mine.csv", "a-budget.tex"}


@pytest.mark.parametrize("record", ["not json", "[]", '{"sha256": {"../outside.txt": "%s"}}'])
def test_a_damaged_record_removes_nothing(tmp_path, record):
    (tmp_path / "out").mkdir()
    (tmp_path / "outside.txt").write_bytes(b"mine")
    (tmp_path / "out/.uq-report.json").write_text(record.replace("%s", hashlib.sha256(b"mine").hexdigest()))
    uq.write_report(simple(), tmp_path / "out")
    assert (tmp_path / "outside.txt").exists()


@pytest.mark.parametrize(
    ("file", "stated"),
    [
        ("report.docx", "report.docx"),
        ("tables.xlsx", "tables.xlsx"),
        ("tables/inputs.csv", "tables/in*.csv"),
        ("day1.xlsx", "*.xlsx"),
        ("tables.xlsx", ["tables.xlsx"]),
    ],
)
def test_inputs_are_never_replaced_or_added_to(command, tmp_path, sheets, file, stated):
    Path(file).parent.mkdir(exist_ok=True)
    frame = pd.DataFrame({"a": [1.0, 2.0, 1.5, 1.7]})
    (frame.to_excel if file.endswith("xlsx") else frame.to_csv)(file, index=False)
    Path("study.toml").write_text(f'format = 1\n[data]\nfile = {stated!r}\n[equations]\nb = "2 * a"\n')
    before = contents(tmp_path)
    status, _, message = command("run", "study.toml", "--out", tmp_path)
    assert status == 2 and "use another folder" in " ".join(message.split())
    with pytest.raises(uq.InputError, match="use another folder"):
        uq.write_report(uq.propagate(uq.Experiment(stated, equations={"b": "2 * a"})), ".")
    assert contents(tmp_path) == before


def test_an_earlier_table_that_is_now_an_input_stays(tmp_path):
    uq.write_report(uq.propagate(pd.DataFrame({"a": [1.0, 2.0]}), "a"), tmp_path)
    uq.write_report(uq.propagate(tmp_path / "tables/a-runs.csv", "value"), tmp_path)
    assert (tmp_path / "tables/a-runs.csv").exists() and not (tmp_path / "tables/a-runs.tex").exists()


def test_failures_and_gaps_are_reported(command):
    Path("runs.csv").write_text("g,x,y\n1,1,2\n1,2,4.1\n1,3,5.9\n1,4,\n1,5,10.2\n2,1,3\n")
    Path("study.toml").write_text(
        'format = 1\n[data]\nfile = "runs.csv"\n[equations]\nz = "2 * y"\nnever = "ln(-x)"\nexact = "2 * x"\n'
        '[errors.meter]\non = "y"\nkind = "random"\nu = 0.1\n[propagate]\n'
        '[fit.some]\ny = "y"\nx = "x"\nby = "g"\n[fit.none]\ny = "y"\nx = "x"\nwhere = "g == 2"\n'
        '[wilson.none]\noverall = "y"\nsides.a = { shape = "x" }\nsides.b = {}\nwhere = "g == 2"\n'
        '[calibrate.none]\ny = "y"\nx = "x"\nwhere = "g == 2"\n'
    )
    assert command("run", "study.toml", "--out", "out")[0] == 1
    html = Path("out/report.html").read_text("utf-8")
    assert "Failed or did not converge" in html and "no result: too few runs" in html
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert figures == {"z-uncertainty", "fit-some-curve", "fit-some-residuals", "fit-some-parity"}


def test_many_groups_share_sheets(tmp_path, sheets):
    frame = pd.DataFrame({"g": np.repeat(np.arange(45), 4), "x": np.tile([1.0, 2, 3, 4], 45)})
    frame["y"] = frame.x * np.random.default_rng(0).uniform(0.9, 1.1, len(frame))
    uq.write_report(uq.fit(frame, "y", "x", by="g"), tmp_path)
    names = [sheet.name for sheet in sheets]
    assert sorted(names) == ["fit-constants", "fit-curve-1", "fit-curve-2", "fit-curve-3", "fit-parity"]
    assert "panels 41 to 45 of 45" in sheets[names.index("fit-curve-3")].caption


def test_long_tables_are_cut_for_people_only(tmp_path, monkeypatch, sheets):
    monkeypatch.setattr(_workbook, "SHEET_ROWS", 1100)
    uq.write_report(simple(value=np.arange(1.0, 1201)), tmp_path)
    assert len(pd.read_csv(tmp_path / "tables/a-runs.csv")) == 1200
    for name in ("report.html", "tables/a-runs.tex", "tables/a-runs.md"):
        assert "first 1,000 rows are shown; tables/a-runs.csv has all 1,200" in (tmp_path / name).read_text(
            "utf-8"
        )
    assert "more than a worksheet holds" in " ".join(
        pd.read_excel(tmp_path / "tables.xlsx")["notes"].dropna()
    )


def test_a_python_function_is_stated_and_does_not_stop_pickling(tmp_path):
    result = uq.propagate(uq.Experiment(inputs={"a": 2.0}, equations={"b": lambda a: a * a}))
    assert "<mi>f</mi>" in uq.write_report(pickle.loads(pickle.dumps(result)), tmp_path).read_text("utf-8")
