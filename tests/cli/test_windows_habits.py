"""What can be imitated of Windows: its shell, its pipes, its code page and its way of starting processes."""

import errno
import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import uq
from uq.cli import _encoding, main


def test_the_next_command_is_quoted_for_cmd(monkeypatch):
    from uq.cli._init import _quoted

    monkeypatch.setattr(sys, "platform", "win32")
    assert [_quoted("my rig/study.toml"), _quoted("study.toml")] == ['"my rig/study.toml"', "study.toml"]


def test_a_backslash_that_toml_takes_for_an_escape(command):
    Path("study.toml").write_text(r'data.file = "data\runs.csv"')
    status, _, said = command("run", "study.toml")
    assert status == 2 and "forward slashes" in said


def test_a_closed_pipe_is_no_fault(tmp_path, monkeypatch):
    def closed(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("uq.cli._explain.explain", closed)
    with (tmp_path / "out").open("w") as out, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "platform", "linux")
        with pytest.raises(OSError, match="Invalid argument"):
            main(["explain"])
        patch.setattr(sys, "platform", "win32")
        assert main(["explain"]) == 0


def test_cp1252_has_a_spelling_for_all_that_uq_itself_prints():
    sources = [
        *Path(uq.__file__).parent.glob("notices/*.toml"),
        *Path(uq.__file__).parent.glob("physics/**/*.py"),
    ]
    letters = {x for path in sources for x in path.read_text(encoding="utf-8")}
    lacking = letters - set(bytes(range(256)).decode("cp1252", "ignore"))
    assert [x for x in lacking if "U+" in _encoding._spelt(x)] == []


def test_a_progress_bar_on_a_cp1252_console(monkeypatch):
    class Console(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", console := Console(io.BytesIO(), "cp1252", write_through=True))
    assert main(["propagate", "y = 2*x", "x=1+-0.1"]) == 0
    assert b"Reading" in console.buffer.getvalue() and b"[U+" not in console.buffer.getvalue()


def test_spawned_workers_give_the_same_draws_of_a_root():
    rig = uq.Experiment(
        inputs={"Bi": [5, 20]},
        errors={"e": {"on": "Bi", "kind": "random", "u": "5 %"}},
        equations={"z": {"solve": "z*tan(z) = Bi", "start": 1, "bounds": [0, "pi/2"]}},
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = uq.propagate(rig, monte_carlo=2000, executor=pool)["z"].monte_carlo
    assert there.interval.tolist() == uq.propagate(rig, monte_carlo=2000)["z"].monte_carlo.interval.tolist()
