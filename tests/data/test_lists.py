"""A list of files is stacked as a pattern is."""

import tomllib
from pathlib import Path

import jsonschema
import pytest

import uq
from uq.app import _jobs as jobs
from uq.app._reading import reading_of
from uq.starter._editing import Change
from uq.study._schema import study_schema

NAMES = ["water.csv", "air.csv"]


@pytest.fixture(autouse=True)
def _logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for level, name in enumerate([*NAMES, "fan10.csv", "fan2.csv", "old/air.csv"], 2):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"T (K),p (kPa)\n{level}0.11,1.3\n{level}0.13,1.4\n{level}0.12,1.2\n")


@pytest.mark.parametrize(
    ("files", "labels"),
    [
        (["water.csv", "fan*.csv", Path("air.csv")], ["water", "fan2", "fan10", "air"]),
        (("air.csv",), ["air"]),
        (["old/air.csv", "air.csv"], ["old/air.csv", "air.csv"]),
    ],
)
def test_in_the_order_given(files, labels):
    assert uq.read_table(files)["file"].tolist()[::3] == labels


def test_paths_from_different_places(tmp_path):
    assert uq.read_table([tmp_path / "water.csv", "old/../air.csv"])["T"].tolist()[::3] == [20.11, 30.11]


@pytest.mark.parametrize("data", [NAMES, {"file": NAMES}, {"file": tuple(map(Path, NAMES))}])
def test_each_file_is_a_run(data):
    assert "2 runs" in repr(uq.Experiment(data))
    assert "6 runs" in repr(uq.Experiment(data, average_by=False))


def test_a_column_may_still_be_called_file():
    assert "2 runs" in repr(uq.Experiment({"file": ["a", "b"], "T (K)": [1.0, 2.0]}))


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ('["air.csv", "old/../air.csv"]', "air.csv: is in the list of files twice"),
        ('["fan2.csv", "fan*.csv"]', "fan2.csv: is in the list of files twice"),
        ('["air.csv", "oil.csv"]', "oil.csv: no such file"),
        ('["air.csv", "oil*.csv"]', "oil*.csv: no file matches"),
        ('["air.csv", 3]', "or a list of them"),
        ("[]", "or a list of them"),
    ],
)
def test_a_faulty_list_is_named_with_its_line(command, files, said):
    Path("study.toml").write_text(f"[data]\naverage_by = false\nfile = {files}\n")
    status, _, err = command("run", "study.toml")
    assert status == 2 and said in err and "line 3" in err


def test_init_writes_a_list_where_no_pattern_fits(command):
    assert command("init", *NAMES, "--out", "old/study.toml")[0] == 0
    study = tomllib.loads(Path("old/study.toml").read_text("utf-8"))
    assert study["data"] == {"file": ["../water.csv", "../air.csv"], "average_by": "file"}
    jsonschema.validate(study, study_schema())
    assert command("run", "old/study.toml")[0] == 0
    assert "never replaced" in command("init", *NAMES, "--out", "air.csv", "--force")[2]


def test_the_page_writes_and_reads_a_list(tmp_path):
    ((data, remarks),) = jobs.source(None, [tmp_path / x for x in NAMES], tmp_path, {})
    assert (data, remarks) == ({"file": NAMES}, [])
    ((changes, _),) = jobs.revise(None, {}, tmp_path, [Change(("data",), data)], {}, None)
    assert "average_by" in str(changes)
    reading = reading_of({"data": data}, tmp_path, None)
    assert (reading.files, reading.count, reading.runs, reading.error) == (2, 6, 2, "")
