"""The notices of reading and averaging: their codes, one for each cause, and the names that they give runs."""

import numpy as np
import pandas as pd
import pytest

import uq
from uq._wrapper import unwrap

CLEAN = "T,Q\n20.5,1.5\n21.5,2.5\n22.5,3.5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(**texts):
    for name, text in texts.items():
        with open(f"{name}.csv", "w", encoding="cp1252") as file:
            file.write(text)


def warnings_of(formula="T", **data):
    return uq.propagate(uq.Experiment(data, equations={"y": formula}), ignore="unknown-uncertainty").warnings


def log(values, start=0):
    return pd.DataFrame({"time (s)": start + np.arange(len(values)), "T": values}).to_csv(index=False)


def names(ids, **data):
    return unwrap(uq.Experiment(data, equations={"y": "1"})).reduction.runs.name_runs(ids)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("encoding-guessed", CLEAN.replace("Q", "Wärme")),
        ("layout-guessed", "hot,cold\n" + CLEAN),
        ("rows-left-out", CLEAN + "Mean,2.5\n"),
        ("rows-left-out", CLEAN.replace("\n21", "\n# valve opened\n21")),
        ("uneven-rows", CLEAN.replace("2.5\n22", "2.5,leak\n22")),
        ("repeated-header", CLEAN.replace("Q", "T")),
        ("decimal-guessed", "T;Q\n1.234;1,5\n2.345;2,5\n"),
        ("overload", CLEAN.replace("21.5", "9.9E+37")),
        ("missing-code", CLEAN.replace("21.5", "-999")),
    ],
)
def test_one_cause_in_three_files_is_one_notice(code, text):
    write(a1=text, a2=text, a3=text)
    (said,) = [x for x in warnings_of(file="a?.csv", average_by=False) if x.code == code]
    assert said.place == "a1.csv, a2.csv, a3.csv" and said.startswith(f"{said.place}: ")


def test_footers_that_differ_are_one_notice_that_names_only_their_files():
    write(a1=CLEAN + "Mean,2.5\n", a2=CLEAN, a3=CLEAN + "23.5,4.5\nMean,3\n")
    with pytest.warns(
        UserWarning, match=r"^a1.csv, a3.csv: rows 5, 6 left out as a footer \('Mean'\)"
    ) as found:
        uq.read_table("a?.csv")
    assert len(found) == 1


def test_repeated_headers_are_one_notice_on_the_columns_that_are_used():
    write(a="T,p,x,T,p,x,Q\n1.5,2,3,4,5,6,7\n2.5,2,3,4,5,6,7\n")
    (said,) = warnings_of("T - T_2 + p_2", file="a.csv")
    assert "named (T, T_2), (p, p_2);" in said
    assert not warnings_of("Q", file="a.csv")


def test_a_column_keeps_each_of_its_notices():
    write(a="T,T\n1.5,1\n-999,1\n9.9E+37,1\n")
    assert {"repeated-header", "overload", "missing-code"} <= {x.code for x in warnings_of(file="a.csv")}


def test_a_code_is_placed_in_its_own_file():
    write(a1=CLEAN, a2=CLEAN.replace("22.5", "-999"), b="Q,d\n3.5,-9999\n1.5,1\n2.5,1\n")
    own, joined = warnings_of("T + d", file="a?.csv", average_by=False, join=[{"file": "b.csv", "on": "Q"}])
    assert own.startswith("a2.csv: 'T' has -999 in row 4,")
    assert joined.startswith("b.csv: 'd' has -9999 in row 2,")


def test_a_code_in_a_row_that_is_left_out_is_no_concern():
    write(a=CLEAN.replace("21.5", "-999"))
    assert not warnings_of(file="a.csv", where="T > 0") and not warnings_of(file="a.csv", exclude=[2])


def test_drifts_are_one_notice_that_does_not_advise_the_window_in_use():
    ramp = np.arange(100) + np.random.default_rng(0).normal(size=100)
    text = pd.DataFrame({"T": ramp, "Q": -ramp}).to_csv(index=False)
    write(a1=text, a2=text)
    (said,) = warnings_of("T + 2*Q", file="a?.csv")
    assert said.startswith("'T', 'Q' drift during runs a1, a2;") and "with `window`" in said
    (said,) = warnings_of("T + 2*Q", file="a?.csv", window={"last": 80})
    assert said.code == "not-steady" and "with `window`" not in said


def test_logs_with_no_steady_stretch_are_one_notice():
    noise = np.random.default_rng(0).normal(0, 0.01, 50)
    write(a1=log(np.arange(50.0)), a2=log(20 + noise), a3=log(2 * np.arange(50.0)))
    (said,) = warnings_of(file="a?.csv", window={"steady": {"T": "0.2"}, "length": 11})
    assert (said.code, said.runs) == ("no-window", ("a1", "a3"))
    assert "moves by 10" in said and "moves by 20" in said


def test_a_plateau_is_named_by_its_time():
    values = np.r_[np.full(30, 20.0), np.full(30, 30.0)]
    write(a=log(values, 100).replace("145,30.0", "145,"), marks="run,start,end\nhot,130,159\n")
    steady = {"steady": {"T": "0.2"}, "length": 10}
    write(b=log(values, 100))
    assert names([2], file="b.csv", window=steady) == "run 2 (time 130 to 159 s)"
    (said,) = warnings_of(file="a.csv", window={"last": 20})
    assert "samples in run 1 (time 140 to 159 s);" in said and said.runs == (1,)
    (said,) = warnings_of(file="a.csv", window={"file": "marks.csv"})
    assert "samples in run hot;" in said


def test_rows_of_several_files_are_named_by_file_and_row_or_time():
    write(a1=CLEAN, a2=CLEAN, b1=log(np.ones(20)), b2=log(np.ones(20)))
    rows = {"file": "a?.csv", "average_by": False}
    assert names([5], **rows) == "run 5 (a2.csv, row 3)"
    assert names([2, 3, 4], **rows, where="Q < 4") == "runs 2, 3, 4 (a1.csv, rows 3 to 4; a2.csv, row 2)"
    many = [*range(1, 11), 15, 40]
    assert (
        names(many, file="b?.csv", average_by=False)
        == "12 runs (b1.csv, time 0 to 9 s, 14 s; b2.csv, time 19 s)"
    )
    stations = {"stations": {"x": ["T", "Q"]}}
    assert names(["5/2"], **rows, **stations) == "run 5/2 (a2.csv, row 3)"
    assert names([5], **rows, **stations) == "run 5 (a2.csv, row 3)"


def test_counted_runs_get_their_label_or_file():
    write(a="tube,T\nsmooth,1.5\nfinned,2.5\n", b="run,T\n101,1.5\n102,2.5\n", c=CLEAN)
    assert names([2], file="a.csv") == "run 2 (tube = finned)"
    assert names([2], file="b.csv", id=[]) == "run 2 (run = 102)"
    assert names([1], file="c.csv", average_by=True) == "run 1 (c.csv)"


def test_runs_that_the_user_named_or_can_count_keep_their_ids():
    write(a1=CLEAN, a2=CLEAN, b="time (s),T\n31,1.5\n12,2.5\n20,3.5\n", c="run,T\n1,1.5\n2,2.5\n")
    assert names(["a1"], file="a?.csv") == names([20.5], file="a1.csv", id="T") == ""
    assert names([2], file="a1.csv") == names([2], file="c.csv", id=[]) == ""
    assert names([2], file="b.csv") == ""  # the time to fill a bucket is no clock
    assert names([2], file="a?.csv", average_by=False, exclude=[2]) == ""


def test_a_study_file_is_not_advised_to_set_its_encoding(folder):
    text = 'title = "Wärme"\nignore = "unknown-uncertainty"\n[inputs]\nx = 1\n[equations]\ny = "x"\n'
    (folder / "study.toml").write_text(text, "cp1252")
    (said,) = uq.run_study("study.toml").warnings
    assert (said.code, said.place) == ("encoding-guessed", "study.toml") and said.endswith("save it as UTF-8")
