"""Paths as they are typed on Windows."""

from pathlib import Path

import pytest

RUNS = "run,T (degC)\n1,20.5\n2,21.5\n"


@pytest.fixture
def study(command):
    Path("my rig/new data").mkdir(parents=True)
    Path("my rig/new data/RUNS 1.CSV").write_text(RUNS)

    def run(file):
        Path("my rig/my study.toml").write_text(f'[data]\nfile = {file}\n[propagate]\noutputs = ["T"]\n')
        return command("run", r"my rig\my study.toml")

    return run


@pytest.mark.parametrize(
    "file",
    [
        r"'new data\RUNS 1.CSV'",
        r'".\\new data\\RUNS 1.CSV"',
        '"new data/RUNS 1.CSV"',
        r"""'"new data\RUNS 1.CSV"'""",
        r"'..\my rig\new data\*.csv'",
    ],
)
def test_backslashes_and_spaces(study, file):
    status, out, _ = study(file)
    assert status == 0 and ("21.5" in out or "21.0" in out)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (r'"C:\Users\me\runs.csv"', "write a Windows path in single quotes"),
        (r'"new data\Runs.csv"', "write a Windows path in single quotes"),
        (
            r'"new data\runs.csv"',
            r'\r is read as a control character; write the path with forward slashes, as "new',
        ),
    ],
)
def test_an_escape_is_explained(study, file, message):
    status, _, err = study(file)
    assert status == 2 and message in err


def test_init_takes_a_windows_path_and_a_folder_whose_backslash_became_a_quote(study, command):
    status, _, _ = command("init", r"my rig\new data\RUNS 1.CSV", "--out", 'my rig"')
    assert status == 0
    assert 'file = "new data/RUNS 1.CSV"' in Path("my rig/study.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "my", "rig/study.toml"], "put the path in double quotes"),
        (["init", "my", "rig/new", "data/RUNS", "1.CSV"], 'in quotes, as "my rig/new data/RUNS 1.CSV"'),
        (["run", "study.toml", "--out", 'my report" --all'], "leave out the backslash"),
    ],
)
def test_a_path_that_the_shell_has_broken_is_explained(study, command, arguments, message):
    status, _, err = command(*arguments)
    assert status == 2 and message in err
