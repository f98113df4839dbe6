"""Labels that look like numbers keep their spelling, and groups do not split on round-off."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import uq
from uq._round_off import without_round_off
from uq.data._read import read
from uq.data.files import _bulk
from uq.exceptions import InputError

pytestmark = pytest.mark.usefixtures("command")
SPELLINGS = pytest.mark.parametrize("labels", [["1.1", "1.10", "1.100"], ["007", "07", "7"]], ids=str)


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", "utf-8")
    return name


def propagated(data, formula="T", **model):
    experiment = uq.Experiment(data, equations={"y": formula}, **model)
    return uq.propagate(experiment, ignore="unknown-uncertainty")


def by_run(data, formula="T", **model):
    found = propagated(data, formula, **model)["y"]
    return dict(zip(np.asarray(found.runs).tolist(), found.value.round(9).tolist(), strict=True))


def tubes(labels):
    """y = C x^0.8 with C = 2, 3 and 4, and a little scatter."""
    rows = (
        f"{tube},{x},{(i + 2) * x**0.8 * (1 + 1e-4 * (-1) ** x):.6f}"
        for i, tube in enumerate(labels)
        for x in (3, 1, 5, 2, 4)
    )
    return write("tubes.csv", "tube,x,y", *rows)


@SPELLINGS
@pytest.mark.parametrize("form", ["csv", "semicolons", "xlsx"])
def test_averaged_runs_stay_apart(labels, form):
    frame = pd.DataFrame({"run": np.repeat(labels, 2), "T": [20.5, 21.5, 29.5, 30.5, 39.5, 40.5]})
    if form == "xlsx":
        frame.to_excel(name := "log.xlsx", index=False)
    else:
        frame.to_csv(
            name := "log.csv", index=False, **({} if form == "csv" else {"sep": ";", "decimal": ","})
        )
    assert by_run({"file": name, "average_by": "run"}) == dict(zip(labels, [21, 30, 40], strict=True))
    assert uq.read_table(name)["run"].tolist() == frame["run"].tolist()


@SPELLINGS
def test_runs_are_named_chosen_and_excluded_as_typed(labels):
    a, b, c = labels
    data = {"file": write("runs.csv", "run,T", f"{a},21", f"{b},30", f"{c},40"), "id": "run"}
    assert by_run(data) == {a: 21, b: 30, c: 40} and not propagated(data).warnings
    assert by_run(data | {"where": {"run": b}}) == by_run(data | {"where": f"run == {b}"}) == {b: 30}
    assert by_run(data | {"exclude": [b]}) == {a: 21, c: 40}


def test_a_number_that_could_be_two_labels_is_refused():
    data = {"file": write("runs.csv", "run,T", "1.1,21", "1.10,30", "1.2,22"), "id": "run"}
    with pytest.raises(InputError, match=r'could be the label "1\.1" or "1\.10"; write it in quotes'):
        by_run(data | {"exclude": [1.1]})
    assert by_run(data | {"exclude": [1.2]}) == {"1.1": 21, "1.10": 30}


@SPELLINGS
def test_joins_and_marks_match_the_spelling(labels):
    a, b, c = labels
    write("runs.csv", "run,T", f"{a},1", f"{b},1", f"{c},1")
    join = [{"file": write("more.csv", "run,d", f"{c},30", f"{a},10", f"{b},20"), "on": "run"}]
    assert by_run({"file": "runs.csv", "id": "run", "join": join}, "T*d") == {a: 10, b: 20, c: 30}
    write("log.csv", "t (s),T", *(f"{t},{10 * (t // 10)}" for t in range(30)))
    marks = write("marks.csv", "run,start,end", f"{a},1,8", f"{b},11,18", f"{c},21,28")
    assert by_run({"file": "log.csv", "time": "t", "window": {"file": marks}}) == {a: 0, b: 10, c: 20}


def test_labels_that_are_twins_only_across_files_stay_apart():
    write("a.csv", "run,T", "1.1,20", "1.1,22")
    write("b.csv", "run,T", "1.10,29", "1.10,31")
    assert by_run({"file": "*.csv", "average_by": "run"}) == {"1.1": 21, "1.10": 30}


@SPELLINGS
def test_each_label_has_its_own_sum_and_its_own_error(labels):
    data = {"file": write("runs.csv", "day,T", *(f"{day},{i + 1}" for i, day in enumerate(labels * 2)))}
    assert by_run(data, "total(T, by=day)") == dict(zip(labels, [5, 7, 9], strict=True))
    errors = {"zero": {"on": "T", "kind": "systematic", "u": 1, "per": "day"}}
    assert_allclose(propagated(data, "average(T)", errors=errors)["y"].u, 3**-0.5)


@SPELLINGS
def test_a_fit_its_report_and_its_stored_curve_keep_the_groups(labels, command):
    write(
        "study.toml", "[data]", f'file = "{tubes(labels)}"', "[fit.law]", 'y = "y"', 'x = "x"', 'by = "tube"'
    )
    result = uq.run_study("study.toml")
    assert [group.group["tube"] for group in result.fit["law"]] == labels
    assert_allclose([group.parameters["C"].value for group in result.fit["law"]], [2, 3, 4], rtol=1e-3)
    printed = command("run", "study.toml", "--format", "csv")[1]
    assert all(f"\n{label},5," in printed for label in labels)
    Path("results.json").write_text(json.dumps(result.to_dict()))
    curves = {"law": {"source": "results.json", "group": {"tube": labels[1]}}}
    assert_allclose(propagated(None, "law(1)", curves=curves)["y"].value, 3, rtol=1e-3)


@SPELLINGS
def test_offsets_do_not_depend_on_the_spelling(labels, command):
    def exponent(names):
        status, out, err = command("fit", tubes(names), "--y", "y", "--x", "x", "--offsets", "tube", "--json")
        assert status == 0, err
        return json.loads(out)["fit"]["fit"][0]["parameters"]

    assert exponent(labels) == exponent(["A", "B", "C"])


@pytest.mark.parametrize("labels", [[1, 2, 3], [0.5, 1.5, 2.25]])
def test_plain_numbers_stay_numbers(labels):
    experiment = uq.Experiment({"file": tubes([f"{x:.2f}" if x % 1 else x for x in labels])})
    groups = [group.group["tube"] for group in uq.fit(experiment, y="y", x="x", by="tube")]
    assert json.dumps(groups) == json.dumps(labels)


def test_one_setting_typed_in_two_ways_is_one_group_if_it_has_a_unit():
    rows = "2.5,1", "2.50,2", "3,4"
    with_unit = {"file": write("a.csv", "d (mm),T", *rows)}
    assert list(by_run(with_unit, "total(T, by=d)").values()) == [3, 4]
    without = {"file": write("b.csv", "d,T", *rows)}
    assert [x.code for x in propagated(without, "total(T, by=d)").warnings] == ["label-or-number"]
    assert list(by_run(without, "T*d").values()) == [2.5, 5, 12] and not propagated(without, "T*d").warnings


@pytest.mark.parametrize("header", ["ID", "exp", "x"])
def test_readings_with_trailing_zeros_are_numbers(header):
    assert uq.read_table(write("a.csv", f"{header},T", "0.50,1", "1.10,2"))[header].tolist() == [0.5, 1.1]


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_long_file_keeps_labels_that_only_its_middle_has(monkeypatch, marks):
    labels = np.repeat([f"1.{i}" for i in range(1, 13)], 40).tolist()
    text = "\n".join(["series|T", *(f"{x}|{i / 8}" for i, x in enumerate(labels))])
    monkeypatch.setattr(_bulk, "_LONG", 0)
    monkeypatch.setattr(_bulk, "_PIECE", 500)
    monkeypatch.setattr(_bulk, "_END_LINES", 30)
    monkeypatch.setattr("uq.data._read.Irregular", KeyError)  # it needs no second reading
    table = read(write("log.csv", text.translate(str.maketrans("|.", marks))))
    assert table.to_frame()["series"].tolist() == labels
    assert table.numbers("series").tolist() == list(map(float, labels))


def test_init_proposes_the_labels_as_ids(command):
    write("runs.csv", "run,T (degC)", "1.1,21", "1.2,22", "1.10,30")
    assert '\nid = "run"' in command("init", "runs.csv", "--out", "-")[1]


@pytest.mark.parametrize("unit", ["", " (degC)"])
def test_groups_of_a_computed_value_do_not_split_on_round_off(unit):
    pairs = [(20.3, 20.1), (50.7, 50.5), (0.3, 0.1), (20.7, 20.3), (90.5, 90.1), (0.5, 0.1)]
    assert len({a - b for a, b in pairs}) > 2
    data = {"file": write("runs.csv", f"a{unit},b{unit},T", *(f"{a},{b},1" for a, b in pairs))}
    experiment = uq.Experiment(data, equations={"rise": "a - b", "y": "total(T, by=rise)"})
    found = uq.propagate(experiment, outputs=["y"])["y"]
    assert found.value.tolist() == [3, 3] and list(found.runs) == [0.2, 0.4]
    assert len(uq.propagate(experiment, outputs=["T"], where={"rise": 0.2})["T"].value) == 3


@pytest.mark.parametrize(
    "values",
    [[1.7e12, 1.7e12 + 1], [1700000000.001, 1700000000.002], [1e-20, 1.0, 0.0], [1 / 3, 1 / 3 + 1e-9]],
)
def test_values_that_differ_on_purpose_are_kept(values):
    assert without_round_off(np.array(values)).tolist() == values


@SPELLINGS
def test_labels_that_a_formula_cannot_tell_apart_get_a_warning(labels):
    data = {"file": write("runs.csv", "run,T", *(f"{run},1" for run in labels))}
    assert [x.code for x in propagated(data, "T*run").warnings] == ["label-or-number"]


def test_read_table_says_when_it_merges_what_may_be_labels():
    with pytest.warns(UserWarning, match=r"'day' has both 1\.1 and 1\.10, which are read as one number"):
        assert uq.read_table(write("a.csv", "day,T", "1.1,1", "1.10,2"))["day"].tolist() == [1.1, 1.1]
