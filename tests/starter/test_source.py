"""`uq init` on a folder as it comes from the laboratory."""

import tomllib
from pathlib import Path

import openpyxl
import pytest

LOG = "T (C),p (kPa)\n20.11,101.3\n20.13,101.4\n20.12,101.2\n"
BARE = "1.5 20.1 3 4 5 6\n2.5 20.3 3 4 5 6\n3.5 20.2 3 4 5 6\n"
NOTES = "What the owner found\n\n          owner   ours\nmean h    32.9    32.8\nmean Nu   192     191\n"


@pytest.fixture
def start(command):
    def run(files, *typed):
        Path("rig").mkdir(exist_ok=True)
        for name, text in files.items():
            Path("rig", name).write_text(text, encoding="utf-8")
        status, out, err = command("init", *typed)
        if status:
            return None, err
        assert command("run", "study.toml")[0] == 0
        return tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))["data"], " ".join(out.split())

    return run


@pytest.mark.parametrize(
    "typed", [["rig"], ["rig/*"], ["rig/a1.txt", "rig/a2.txt", "rig/notes.txt", "rig/x.toml"]]
)
def test_notes_and_studies_are_left_out_by_name(start, typed):
    data, said = start({"a1.txt": LOG, "a2.txt": LOG, "notes.txt": NOTES, "x.toml": "format = 1"}, *typed)
    assert data == {"file": "rig/a*.txt", "average_by": "file"}
    assert "no table of readings: notes.txt, x.toml" in said


def test_a_subfolder_that_the_shell_lists_is_left_out(start):
    Path("rig/report").mkdir(parents=True)
    data, said = start({"runs.csv": LOG}, "rig/report", "rig/runs.csv")
    assert data == {"file": "rig/runs.csv"} and "no table of readings: report" in said


def test_a_table_with_other_columns_is_left_out_only_of_a_folder(start):
    files = {"a1.csv": LOG, "a2.csv": LOG, "tubes.csv": "d (mm)\n19\n"}
    data, said = start(files, "rig/*.csv")
    assert data is None and "tubes.csv: has a column 'd'" in said
    data, said = start(files, "rig")
    assert data["file"] == "rig/a*.csv" and "columns of a1.csv: tubes.csv" in said


def test_a_pattern_of_one_file_keeps_its_runs(start):
    assert start({"runs.csv": LOG}, "rig/*.csv")[0] == {"file": "rig/runs.csv"}


@pytest.mark.parametrize(("above", "cells"), [("", None), ("#1\ndouble data(3,6)\n", "A3:F")])
def test_numbers_with_no_header(start, above, cells):
    data, said = start({"log.txt": above + BARE}, "rig/log.txt")
    assert (data["header_row"], data.get("cells")) == (0, cells)
    assert "no row of column names" in said and ("above line 3 are skipped" in said) == bool(above)


def test_a_header_that_does_not_fit_is_never_skipped(start):
    data, said = start({"log.txt": "t T a b\n" + BARE}, "rig/log.txt")
    assert data is None and "the header has 4" in said


def test_a_nameless_column_that_only_some_files_fill(start):
    Path("rig").mkdir()
    for i, stamp in enumerate([None, 1514]):
        book = openpyxl.Workbook()
        for row in ([None, "T (C)", "Q (W)"], [stamp, 20.5, 80], [None, 21.5, 80], [None, 21.0, 80]):
            book.active.append(row)
        book.save(f"rig/exp{i}.xlsx")
    data, said = start({}, "rig")
    assert data["cells"] == "B1:C" and "column A is left out" in said


def test_a_folder_with_no_readings(start):
    assert "no file of readings in this folder" in start({"x.toml": ""}, "rig")[1]
