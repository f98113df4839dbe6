"""One notice for each cause, and how a study silences one."""

import json
import pickle
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.notices._notice import in_group, merged, notice

G = np.arange(1.0, 13)
RUNS = pd.DataFrame({"G": G, "h": 3 * G**0.8 * (1 + 0.004 * np.sin(9 * G)) * np.where(G == 5, 1.5, 1)})
FITS = 'data.file = "runs.csv"\n{top}\n[fit.a]\ny = "h"\nx = "G"\n{own}\n[fit.b]\ny = "h"\nx = "G"\n'


def write(top="", own=""):
    RUNS.to_csv("runs.csv", index=False)
    Path("study.toml").write_text(FITS.format(top=top, own=own))


def outliers(command):
    found = json.loads(command("run", "study.toml", "--json")[1])
    heeded = [x["message"] for x in found["notices"] if not x["ignored"]]
    assert heeded == found["warnings"] + found["notes"]
    return [(x["place"], x["runs"], x["ignored"]) for x in found["notices"] if x["code"] == "outliers"]


def test_two_fits_of_one_outlier_give_one_warning(command):
    write()
    assert outliers(command) == [("fit.a, fit.b", [5], False)]
    out = " ".join(command("run", "study.toml")[1].split())
    assert out.count("[outliers]") == 1 and "uq explain outliers" in out


def test_an_analysis_ignores_only_its_own(command):
    write(own='ignore = "outliers"')
    assert outliers(command) == [("fit.b", [5], False), ("fit.a", [5], True)]


def test_an_ignored_code_leaves_the_numbers_and_one_line_of_the_report(command):
    write()
    before = uq.run_study("study.toml").to_dict()["fit"]
    write(top='ignore = ["outliers", "runs-in-order"]')
    assert outliers(command) == [("fit.a, fit.b", [5], True)]
    assert uq.run_study("study.toml").to_dict()["fit"] == before
    assert "[outliers]" not in command("run", "study.toml", "--out", "report")[1]
    line = "Warnings and notes that the study ignores: outliers (1), runs-in-order (1)."
    page = Path("report/report.html").read_text("utf-8")
    assert line in page and "is an outlier" not in page
    assert line in [x.text for x in docx.Document("report/report.docx").paragraphs]


@pytest.mark.parametrize("where", ["top", "own"])
def test_a_misspelt_code_is_refused(command, where):
    write(**{where: 'ignore = ["outlier"]'})
    status, _, err = command("run", "study.toml")
    assert status == 2 and "study.toml" in err and "ignore" in err and "'outliers'" in err


def test_in_python_a_notice_is_a_str_that_can_be_pickled_and_ignored():
    (said,) = pickle.loads(pickle.dumps(uq.fit(RUNS, "h", "G"))).warnings
    assert isinstance(said, uq.Notice) and isinstance(said, str) and said.startswith("run 5 is an outlier")
    assert (said.code, said.level, said.runs, said.groups) == ("outliers", "warning", (5,), ())
    assert not uq.fit(RUNS, "h", "G", ignore="outliers").warnings
    assert not uq.fit(uq.Experiment(RUNS, ignore=["outliers"]), "h", "G").warnings


def test_an_empty_cell_is_one_warning_whatever_it_reaches(command):
    RUNS.assign(h=RUNS.h.where(G != 5), day=G // 4).to_csv("runs.csv", index=False)
    Path("study.toml").write_text(
        'data.file = "runs.csv"\nerrors.e = { on = "h", kind = "random", u = "1 %" }\n[propagate]\n'
        '[equations]\nq = "2*h"\nr = "q/G"\ndaily = "average(q, by=day)"\nwhole = "average(r)"\n'
        '[fit.q]\ny = "q"\nx = "G"\n[fit.r]\ny = "r"\nx = "G"\n'
    )
    (said,) = uq.run_study("study.toml").warnings
    assert (said.code, said.runs) == ("empty-cell", (5,)) and "q, r, daily, whole" in said
    assert "run all" not in command("run", "study.toml", "--all")[1]


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(1, 5), st.integers(1, 30), st.text(max_size=4))))
def test_merging_leaves_one_notice_for_each_cause_and_loses_no_run_or_group(found):
    each = [
        in_group(
            [notice("outliers", "{cause} of {names} in {runs}", [run], cause=cause, names=[name])], {"k": k}
        )[0]
        for cause, k, run, name in found
    ]
    joined = merged(each)
    assert len(joined) == len({x[0] for x in found}) and merged(joined) == joined
    for said, cause in zip(joined, dict.fromkeys(x[0] for x in found), strict=True):
        own = [x for x in found if x[0] == cause]
        assert set(said.runs) == {x[2] for x in own}
        assert {x["k"] for x in said.groups} == {x[1] for x in own}
