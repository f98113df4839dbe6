"""Files that another program has open, and writing that stops half way."""

import os
import re
from pathlib import Path

import pytest

import uq
from uq import _files
from uq.report._publishing import publish

OLD = {"report.docx": b"20 W", "tables.xlsx": b"20 W", "tables/Q.csv": b"20 W", "tables/gone.csv": b"1"}
NEW = {"report.docx": b"60 W", "tables.xlsx": b"60 W", "tables/Q.csv": b"60 W", "figures/new.png": b"2"}
STUDY = 'inputs.V = {}\nerrors.e = {{ on = "V", kind = "random", u = 0.1 }}\n'


def contents(folder):
    return {x.relative_to(folder).as_posix(): x.is_file() and x.read_bytes() for x in folder.rglob("*")}


@pytest.fixture
def opened(monkeypatch):
    """The files that are open in Office. Windows then refuses to move or delete them, or to move their folders."""
    held = set()

    def refusing(function):
        def call(*paths, **options):
            if any(x.resolve().is_relative_to(Path(path).resolve()) for x in held for path in paths):
                raise PermissionError(13, "Access is denied")
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return held


@pytest.mark.parametrize("names", [*([name] for name in OLD), ["report.docx", "tables/Q.csv"]])
def test_open_files_are_named_and_nothing_changes(tmp_path, opened, names):
    publish(tmp_path, OLD, [])
    before = contents(tmp_path)
    opened.update(tmp_path / name for name in names)
    with pytest.raises(uq.InputError, match="open in Word, Excel.*Close") as caught:
        publish(tmp_path, NEW, [])
    assert [name for name in OLD if str(tmp_path / name) in str(caught.value)] == names
    assert contents(tmp_path) == before
    opened.clear()
    publish(tmp_path, NEW, [])
    assert {k: x for k, x in contents(tmp_path).items() if x and k != ".uq-report.json"} == NEW


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(5, "Input/output error")])
@pytest.mark.parametrize("is_after", [False, True])
def test_a_failure_at_any_move_changes_nothing(tmp_path, monkeypatch, failure, is_after):
    publish(tmp_path, OLD, [])
    before, move = contents(tmp_path), os.replace
    for count in range(10):  # five files go aside, and five come in
        calls = iter(range(100))

        def failing(*paths, count=count, calls=calls):
            fails = next(calls) == count
            if is_after or not fails:
                move(*paths)
            if fails:
                raise failure

        monkeypatch.setattr(os, "replace", failing)
        with pytest.raises((KeyboardInterrupt, uq.InputError)):
            publish(tmp_path, NEW, [])
        assert contents(tmp_path) == before


def test_files_that_cannot_be_put_back_are_named_and_kept(tmp_path, monkeypatch):
    publish(tmp_path, OLD, [])
    move = os.replace

    def failing(source, target):
        if target.name == "tables.xlsx":
            raise PermissionError(13, "Access is denied")
        move(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(uq.InputError, match=r"tables\.xlsx could not be put back"):
        publish(tmp_path, NEW, [])
    assert list(contents(tmp_path).values()).count(b"20 W") == 3


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch, opened):
    publish(tmp_path, OLD, [])
    opened.add(tmp_path / "report.docx")
    monkeypatch.setattr(_files, "_PAUSES", (0.1,))
    monkeypatch.setattr(_files.time, "sleep", lambda _: opened.clear())
    publish(tmp_path, NEW, [])
    assert (tmp_path / "report.docx").read_bytes() == b"60 W"


def test_the_command_says_so_before_it_runs_the_study(command, opened, monkeypatch):
    publish(folder := Path("my report"), OLD, [])
    Path("my study.toml").write_text(STUDY.format(1))
    opened.add(folder / "report.docx")
    monkeypatch.setattr("uq.cli._analyse.run_studies", lambda *_: pytest.fail("it ran"))
    status, _, said = command("run", "my study.toml", "--out", folder)
    assert status == 2 and re.search(r"my report.report\.docx.*Close it", said)


def test_a_single_file_that_is_open(command, opened):
    Path("runs.csv").write_text("x,y\n1,2\n2,4\n")
    Path("study.toml").write_text("mine")
    opened.add(Path("study.toml"))
    status, _, said = command("init", "runs.csv", "--force")
    assert status == 2 and "Close it" in said
    assert contents(Path()) == {"runs.csv": Path("runs.csv").read_bytes(), "study.toml": b"mine"}
