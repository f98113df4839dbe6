"""The answer comes first: the table of results, the constants, and what limits the accuracy."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import uq
from uq.regression._parameter import Parameter, quoted_text
from uq.report._outline import outline
from uq.units._systems import in_system
from uq.units._unit import parse_unit

BTU_H, FOOT, POUND = 0.29307107, 0.3048, 0.45359237
STUDY = """
[data]
file = "runs.csv"

[inputs]
area = { value = "0.1 m^2", placeholder = true }
spare = { value = "1 m", placeholder = true }
room = {}

[errors]
wattmeter = { on = "Q", kind = "systematic", u = "2 %" }
noise = { on = "Q", kind = "random", u = "1 %", note = "placeholder" }
tape = { on = "spare", kind = "systematic", u = "1 %", placeholder = true }
ruler = { on = "area", kind = "systematic", u = "0.01 %" }

[equations]
dT = "T_wall - T_in"
h = { formula = "Q / (area * dT)", label = "heat transfer coefficient" }
idle = "2 * spare"
"""
PROPAGATE, FIT = '[propagate]\noutputs = ["h"]\n', '[fit.h]\ny = "h"\nx = "m"\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes runs with h = 5000 m^0.8, and a study with these further lines."""
    monkeypatch.chdir(tmp_path)

    def write(more=PROPAGATE, count=7, start=STUDY):
        rng = np.random.default_rng(0)
        m, T_in = rng.permutation(np.linspace(0.1, 0.4, count)), rng.uniform(15, 25, count).round(2)
        Q = 5000 * m**0.8 * rng.normal(1, 0.01, count)
        table = {
            "m (kg/s)": m,
            "T_in (degC)": T_in,
            "T_wall (degC)": T_in + 10,
            "Q (W)": Q,
            "room (degC)": 21.0,
        }
        pd.DataFrame(table | {"tube": np.arange(count) % max(count // 6, 1)}).to_csv("runs.csv", index=False)
        Path("study.toml").write_text(start + more)
        return "study.toml"

    return write


def test_the_table_of_results_has_the_conditions_and_each_result_with_its_uncertainty(study):
    frame = uq.tables(uq.run_study(study(PROPAGATE + '[report]\nresults = ["m", "T_in", "dT", "h"]')))[
        "results"
    ].to_frame()
    runs = pd.read_csv("runs.csv")
    assert [name.split()[0] for name in frame] == ["run", "m", "T_in", "dT", "h", "h_U95", "h_u"]
    expected = [runs["m (kg/s)"], runs["T_in (degC)"], [10] * 7, runs["Q (W)"]]
    expected += [k * np.sqrt(5.0001e-4) * runs["Q (W)"] for k in (1.959964, 1)]
    assert_allclose(frame.iloc[:, 1:].T, expected, rtol=1e-6)


@pytest.mark.parametrize("sections", [PROPAGATE, FIT, PROPAGATE + FIT])
def test_the_report_opens_with_the_results_and_the_main_one_against_the_flow(study, sections):
    answer, *appendix = outline(uq.run_study(study(sections)))
    names = [x.name for x in answer.items]
    expected = ["results", "fit-h-curve", "fit-h"] if FIT in sections else ["results", "h-against-m"]
    assert names[: len(expected) + 1] == [*expected, "largest-errors"]
    assert not set(names) & {getattr(x, "name", "") for section in appendix for x in section.items}


def test_the_largest_errors_are_those_of_the_closed_form(study):
    table = uq.tables(uq.run_study(study()))["largest-errors"].to_frame()
    assert list(table.error) == ["wattmeter", "noise", "ruler"]
    assert_allclose(table.share, np.array([4, 1, 1e-4]) / 5.0001)


@pytest.mark.parametrize(("count", "more"), [(7, ""), (29, ""), (600, 'by = "tube"')])
def test_the_terminal_fits_one_screen_and_all_has_the_rest(study, command, count, more):
    others = "".join(f'[fit.other{i}]\ny = "Q"\nx = "m"\n' for i in range(8))
    status, out, _ = command("run", path := study(PROPAGATE + FIT + f"{more}\n{others}", count))
    assert status == 0 and len(out.splitlines()) <= 60
    assert out.index("placeholders") < out.index("What limits") and "Fit h:" in out and "Fit other7" in out
    assert "Budget of h" not in out and "Budget of h" in command("run", path, "--all")[1]


def test_a_format_still_gives_the_budgets_and_no_new_table(study, command):
    out = command("run", study(), "--format", "csv")[1]
    assert [block.split(",")[0] for block in out.split("\n\n")] == ["error", "output", "output"]
    assert "ruler" in out


def test_only_the_placeholders_that_reach_a_result_are_named_and_everywhere(study, command):
    which = "the value of area; the size of the error noise"
    result = uq.run_study(path := study(PROPAGATE + FIT))
    assert which in " ".join(command("run", path)[1].split())
    assert which in result.warnings[0] and which in uq.tables(result)["paragraph"].notes[0]
    assert "yes" in uq.tables(result)["instruments"].to_text()
    silenced = uq.run_study(study(start='ignore = ["placeholders"]' + STUDY))
    assert not silenced.warnings and which in uq.tables(silenced)["paragraph"].notes[0]
    real = uq.run_study(study(start=re.sub(r', (placeholder = true|note = "placeholder")', "", STUDY)))
    assert not real.warnings and "placeholder" not in uq.tables(real)["paragraph"].notes[0]


def test_placeholders_follow_an_earlier_fit_and_a_stored_curve(study):
    path = study("at = \"fit.h(quantity(0.2, 'kg/s'))\"\n" + FIT + '[propagate]\noutputs = ["at"]')
    assert "the value of area" in uq.run_study(path, only="at").warnings[0]
    equations = {"h": "law(quantity(0.2, 'kg/s'))", "one": "1"}
    for source in (path, uq.run_study(path).fit["h"]):
        later = uq.Experiment(curves={"law": {"source": source}}, equations=equations)
        assert "the curve law" in uq.propagate(later, "h").warnings[0]
        assert "placeholders" not in [x.code for x in uq.propagate(later, "one").warnings]


def test_an_equation_that_shows_nowhere_is_named(study):
    def named(result):
        return {
            x.code: re.findall(r"\b(?:dT|idle|h|bin)\b", x)
            for x in result.notes
            if x.code.endswith(("equation", "output"))
        }

    assert named(uq.run_study(study())) == {"unused-equation": ["idle"], "not-an-output": ["dT"]}
    assert named(uq.run_study(study('bin = "tube + 1"\n' + FIT + 'by = "bin"'))) == {
        "unused-equation": ["idle"]
    }
    assert named(uq.run_study(study(""))) == named(uq.run_study(study(PROPAGATE + FIT), only="fit")) == {}


def test_the_report_leaves_small_shares_unused_inputs_and_the_far_off_constant_to_its_files(
    study, monkeypatch
):
    monkeypatch.setattr("uq.analyses.fit._analysis.FitAnalysis.figures", lambda *_: [])
    monkeypatch.setattr("uq.analyses.propagate._analysis.PropagateAnalysis.figures", lambda *_: [])
    page = uq.write_report(uq.run_study(study(PROPAGATE + FIT)), "report").read_text("utf-8")
    tables = {
        re.sub("<.*?>", "", x[0]): x[1]
        for x in re.findall(r"</b> ([^\n]*)</p>\n(.*?)</table>", page, re.DOTALL)
    }
    for title, name, word in (
        ("Budget of h", "h-budget", "ruler"),
        ("Inputs", "inputs", "room"),
        ("Fit h: h =", "fit-h", "C"),
    ):
        (shown,) = (body for caption, body in tables.items() if caption.startswith(title))
        assert f">{word}<" not in shown and f"| {word} |" in Path(f"report/tables/{name}.md").read_text(
            "utf-8"
        )
    assert (
        page.index("placeholders")
        < page.index("Table 1.")
        < page.index("What limits")
        < page.index('id="appendix"')
    )


def test_the_printed_equation_reproduces_the_curve_in_the_units_that_are_shown(study):
    result = uq.run_study(study(FIT))
    at = result.fit["h"].predict(m=0.3).value[0]
    for units, m, h in ((None, 0.3, at), ("US", 0.3 * 3600 / POUND, at / BTU_H * FOOT**2 / 1.8)):
        text = uq.tables(result, report={"units": units})["fit-h"].to_text()
        C, n = map(float, re.search(r"h = ([\d.]+) m\^([\d.]+)\.", text).groups())
        assert C * m**n == pytest.approx(h, rel=0.005) and ("Btu" in text) == bool(units)
        assert re.search(r"\nn +0\.\d{3} ± 0\.0\d\d ", text)  # the table has it to its uncertainty's place


def test_units_change_what_is_shown_and_no_result(study, command):
    plain = uq.run_study(study())
    shown = uq.run_study(path := study(PROPAGATE + '[report]\nunits = "US"\nresults = ["T_in", "dT", "h"]'))
    assert plain.propagate.to_dict() == shown.propagate.to_dict()
    tables, h = uq.tables(shown), plain.propagate["h"]
    runs, factor = pd.read_csv("runs.csv"), FOOT**2 / 1.8 / BTU_H
    expected = [32 + 1.8 * runs["T_in (degC)"], [18] * 7, h.value * factor, h.U * factor, h.u * factor]
    assert_allclose(tables["results"].to_frame().iloc[:, 1:].T, expected, rtol=1e-6)
    budget = tables["h-budget"].to_frame()
    assert_allclose(abs(budget.u * budget.sensitivity), h.budget(1).contribution * factor, rtol=1e-6)
    assert "h [Btu/(h ft² °F)]" in command("run", path)[1]


@pytest.mark.parametrize(
    ("unit", "si", "us"),
    [
        ("kW", "kW", "Btu/h"),
        ("psig", "kPa (g)", "psig"),
        ("GPM", "m^3/s", "GPM"),
        ("degF", "degC", "degF"),
        ("K", "K", "degR"),
        ("in", "m", "in"),
        ("kg/min", "kg/s", "lb/h"),
        ("min", "min", "min"),
        ("mV", "mV", "mV"),
        ("%", "%", "%"),
    ],
)
def test_the_units_of_each_system(unit, si, us):
    found = [in_system(parse_unit(unit), system) for system in ("SI", "US")]
    assert found[0].same_as(parse_unit(si)) and found[1].same_as(parse_unit(us))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('results = ["hh"]', "report.results: unknown name 'hh'"),
        ('results = ["m"]', "report.results: it names no result"),
        ('units = "cgs"', "report.units"),
        ("width = 88", "a length with its unit"),
    ],
)
def test_bad_keys_are_named(study, command, keys, message):
    status, _, err = command("run", study(PROPAGATE + f"[report]\n{keys}"))
    assert status == 2 and message in err and "study.toml" in err


def test_a_balance_near_zero_has_no_percentage_and_cancelling_errors_get_a_word():
    rig = uq.Experiment(
        {"a": [100.0, 100.01, 99.0], "b": [100.02, 99.0, 100.0]},
        errors={name: {"on": name, "kind": "systematic", "u": 1} for name in "ab"},
        correlated={"errors": ["a", "b"], "r": 0.9},
        equations={"gap": "a - b"},
    )
    tables = uq.tables(uq.propagate(rig))
    for name in ("gap-runs", "summary", "limits", "results"):
        assert "%" not in tables[name].to_text().replace("95 %", "")
    for name in ("gap-budget", "gap-shares", "largest-errors"):
        assert "-900.0 %" in tables[name].to_text() and "partly cancel" in tables[name].to_text()
    text = tables["paragraph"].notes[0]
    assert "All of it is systematic" in text and "precision" not in text and "is 0.88." in text


@settings(max_examples=200)
@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e4), st.floats(0.2, 5))
def test_a_printed_constant_gives_its_interval(value, down, ratio):
    low, high = value - down, value + down * ratio
    text = quoted_text(Parameter(value, down / 2, (low, high)))
    if found := re.fullmatch(r"(\S+) ± (\S+)", text):
        middle, half = map(float, found.groups())
        assert len(found[1].partition(".")[2]) == len(found[2].partition(".")[2])
        ends = middle - half, middle + half
    else:
        ends = tuple(map(float, re.fullmatch(r"\S+ \((\S+) to (\S+)\)", text).groups()))
    assert_allclose(ends, (low, high), rtol=0, atol=0.11 * (high - low))


def test_the_ranges_of_a_long_study_cover_the_runs_of_all_its_fits(study):
    result = uq.run_study(study(FIT + '[fit.low]\ny = "Q"\nx = "m"\nwhere = "m < 0.2"', count=40))
    ranges = uq.tables(result)["ranges"].to_frame().set_index("quantity")
    assert list(ranges.loc["m", ["min", "max"]]) == pytest.approx([0.1, 0.4])
    assert list(ranges.index[-2:]) == ["h", "Q"] and len(uq.tables(result)["results"].to_frame()) == 40
