"""Plans, against editing the study and against simulated campaigns."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from validation import campaigns, laboratory

import uq
from uq.experiment.errors._datasheet import read_size, scaled_size

RUNS = pd.DataFrame({"m (kg/s)": [0.1, 0.2, 0.4], "T_in (degC)": 20.0, "T_out (degC)": [30.0, 26.0, 23.5]})
SIZES = {"probes": 0.1, "meter": 0.001, "noise": 0.05, "loss": 0.3}


def cooler(runs=RUNS, **factors):
    size = {name: x * factors.get(name, 1) for name, x in SIZES.items()}
    errors = {
        "probes": {"on": ["T_in", "T_out"], "kind": "systematic", "u": f"{size['probes']} K"},
        "meter": {"on": "m", "kind": "systematic", "u": size["meter"]},
        "noise": {"on": "T_out", "kind": "random", "u": size["noise"], "dof": 4},
        "loss": {"on": "Q", "kind": "systematic", "u": {"formula": f"{size['loss']} * u(Q)"}},
    }
    equations = {"Q": "m * cp * (T_out - T_in)"}
    return uq.Experiment(runs, inputs={"cp": "4180 J/(kg*K)"}, errors=errors, equations=equations)


def expanded(experiment):
    return list(uq.propagate(experiment, "Q")["Q"].to_frame()["U"])


@pytest.mark.parametrize("goal", ["2.5 %", "0.15 kW", 150])
def test_an_outputs_plan_is_what_editing_the_study_gives(goal):
    entries = uq.plan(cooler(), "Q", goal).to_dict()
    assert [x["U"] for x in entries] == approx(expanded(cooler()))
    assert [x["U_many_runs"] for x in entries] == approx(expanded(cooler(noise=0)))
    assert any(0 < (line["factor_needed"] or 0) < 1 for x in entries for line in x["errors"])
    for run, entry in enumerate(entries):
        for line in entry["errors"]:
            halved, removed = (expanded(cooler(**{line["error"]: x}))[run] for x in (0.5, 0))
            assert (line["U_if_halved"], line["U_if_removed"]) == approx((halved, removed))
            if (factor := line["factor_needed"]) is None:
                assert removed > entry["goal"]
            else:
                edited = expanded(cooler(**{line["error"]: factor}))[run]
                assert edited == approx(min(entry["goal"], entry["U"]), rel=2e-3)


def test_the_advice_gives_sizes_as_they_were_stated_and_the_floor():
    advice = " ".join(uq.plan(cooler(), "Q", "3 %", show=2).advice)
    assert "probes from 0.1 K to 0.043 K" in advice and "More runs cannot meet the goal" in advice
    assert expanded(cooler(probes=0.43))[1] < 0.03 * 5016 < expanded(cooler(probes=0.45))[1]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.sampled_from(
        ["0.1 K", "±(0.5 % of reading + 0.02 V)", "1.1 K or 0.4 %", "2e-3 W/m^2", "0.15 + 0.002 |t|"]
    ),
    st.floats(0.01, 1),
)
def test_a_scaled_size_reads_back_as_that_size_or_a_little_less(text, factor):
    for old, new in zip(*(sum(read_size(x), []) for x in (text, scaled_size(text, factor))), strict=True):
        assert 0.9 * factor <= new.number / old.number <= factor * (1 + 1e-6)
        assert (new.of, new.unit) == (old.of, old.unit)


V = np.linspace(1, 2.5, 8)
PLOT = {"overall": "U", "sides": {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}}
TARGET = "wilson.tube.vapor.C"


def condenser(rng, V=V, noise=0.02, bias=0.02, scatter=0.01):
    errors = {
        "noise": ("random", {"m": "0.5%", "T_out": noise}),
        "bias": ("systematic", {"m": "0.5%", "T_out": bias}),
    }
    U = np.exp(scatter * rng.standard_normal(len(V))) / (1 / (4500 * V**0.8) + 1 / 9000)
    return laboratory.tube(rng, V, U, errors=errors, more={"analyses": {"wilson.tube": PLOT}})


def half_width(experiment):
    return np.ptp(uq.wilson_plot(experiment, **PLOT).parameters["vapor.C"].interval) / 2


def typical(count=40, **options):
    return np.mean([half_width(condenser(np.random.default_rng([1, i]), **options)) for i in range(count)])


@pytest.fixture(scope="module")
def before_data():
    """From readings with no error."""

    class Still:
        def standard_normal(self, size):
            return np.zeros(size or ())

    assume = {"water.C": 4500, "vapor.C": 9000}
    keys = {"assume": assume, "scatter": 0.01, "response": "T_out", "ranges": {"V": [0.5, 3]}}
    return uq.plan(condenser(Still()), TARGET, "5 %", **keys).to_dict()[0]


def test_a_constants_plan_agrees_with_simulated_campaigns(before_data):
    errors = {line["error"]: line for line in before_data["errors"]}
    assert before_data["U"] == approx(typical(), rel=0.1)
    assert errors["bias T_out"]["U_if_halved"] == approx(typical(bias=0.01), rel=0.1)
    assert errors["scatter"]["U_if_halved"] == approx(typical(scatter=0.005), rel=0.1)
    assert before_data["U_many_runs"] == approx(typical(3, V=np.tile(V, 500)), rel=0.1)
    top = before_data["wider_ranges"][0]
    assert top["conditions"]["V"] == approx([1, 5])
    assert top["U"] == approx(typical(V=V * 2 ** (np.log(V) / np.log(2.5))), rel=0.1)


def test_the_suggested_runs_give_what_was_promised_and_beat_even_ones(before_data):
    suggested = [run["conditions"]["V"] for run in before_data["next_runs"]]
    found = typical(V=np.append(V, suggested))
    assert before_data["next_runs"][-1]["U"] == approx(found, rel=0.1)
    assert found < typical(V=np.append(V, np.linspace(0.5, 3, 4)))


def test_a_fitted_constants_plan_agrees_with_editing_a_systematic_error():
    def experiment(zero):
        G = np.geomspace(100, 500, 12)
        frame = pd.DataFrame({"G": G, "h": laboratory.power_law(np.random.default_rng(0), G)})
        errors = laboratory.NOISE | {"zero": {"on": "h", "kind": "systematic", "u": zero}}
        return uq.Experiment(frame, errors=errors, analyses={"fit.h": {"y": "h", "x": "G"}})

    def quoted(zero):
        return np.ptp(uq.fit(experiment(zero), "h", "G").parameters["n"].interval) / 2

    entry = uq.plan(experiment(0.3), "fit.h.n", 0.02).to_dict()[0]
    line = entry["errors"][0]
    assert entry["U"] == approx(quoted(0.3)) and line["error"] == "zero"
    assert (line["U_if_halved"], 0.02) == approx(
        (quoted(0.15), quoted(0.3 * line["factor_needed"])), rel=0.03
    )


def test_a_sweep_of_a_line_gives_the_textbook_interval_and_asks_for_its_ends():
    line = {"fit.k": {"y": "y", "x": "x", "model": "line"}}
    experiment = uq.Experiment(inputs={"x": 1.0, "y": 1.0}, analyses=line)
    keys = {"assume": {"a": 1, "b": 2}, "scatter": 0.3, "ranges": {"x": [0, 9]}, "sweep": 10}
    entry = uq.plan(experiment, "fit.k.b", **keys).to_dict()[0]
    assert entry["U"] == approx(stats.t.ppf(0.975, 8) * 0.3 / np.sqrt(82.5)) and entry["U_many_runs"] == 0
    assert sorted(run["conditions"]["x"] for run in entry["next_runs"]) == approx([0, 0, 9, 9])
    assert entry["next_runs"][-1]["U"] == approx(stats.t.ppf(0.975, 12) * 0.3 / np.sqrt(82.5 + 81))


def test_a_sweep_of_an_output_moves_the_reading_that_follows():
    keys = {"ranges": {"m": [0.1, 0.4]}, "sweep": 3, "assume": {"Q": 4180}, "response": "T_out"}
    entries = uq.plan(cooler(RUNS[:1]), "Q", **keys).to_dict()
    assert [x["conditions"]["m"] for x in entries] == approx([0.1, 0.2, 0.4])
    assert [x["U"] for x in entries] == approx(
        expanded(cooler(RUNS.assign(**{"T_out (degC)": [30, 25, 22.5]}))), rel=0.05
    )


def test_days_wall_temperatures_and_logs_can_be_planned():
    rng = np.random.default_rng(0)
    more = {"inputs": {"day": {"value": np.arange(12) // 3}}}
    more["analyses"] = {"wilson.tube": campaigns.MAZZONE_PLOT | {"offsets": "day"}}
    entry = uq.plan(
        campaigns.condenser(rng, **campaigns.mazzone_truth(12)[0], more=more), TARGET, runs=2
    ).to_dict()[0]
    assert entry["U_many_runs"] < entry["U"] and entry["next_runs"][-1]["U"] < entry["U"]
    assert list(entry["next_runs"][0]["conditions"]) == ["m"]

    G = np.repeat(np.geomspace(100, 500, 6), 20)
    log = pd.DataFrame(
        {"run": np.arange(120) // 20, "G": G + rng.normal(size=120), "h": laboratory.power_law(rng, G)}
    )
    experiment = uq.Experiment(log, average_by="run", analyses={"fit.h": {"y": "h", "x": "G"}})
    entry = uq.plan(experiment, "fit.h.n").to_dict()[0]
    assert entry["errors"][0]["error"] == "sample scatter" and entry["next_runs"][-1]["U"] < entry["U"]


@pytest.mark.parametrize(
    ("target", "keys", "words"),
    [
        ("Uo", {}, "target: .*unknown name"),
        ("wilson.tub.vapor.C", {}, "unknown constant"),
        ("wilson.tube.water.exponent", {}, "unknown free constant"),
        ("U", {"goal": "3 kg"}, "goal: dimensions do not match"),
        ("U", {"goal": "-1 %"}, "goal: it must be positive"),
        ("U", {"show": 99}, "show: unknown run"),
        ("U", {"sweep": 5}, "sweep needs ranges"),
        (TARGET, {"ranges": {"W": [1, 2]}}, "ranges: unknown variable"),
        (TARGET, {"ranges": {"V": [2, 1]}}, "should be .low, high."),
        (TARGET, {"assume": {"vapor.C": 1}}, "assume: it needs a value for water.C"),
        (TARGET, {"scatter": 0.1}, "need assume"),
        (TARGET, {"response": "T"}, "response: unknown reading"),
        (TARGET, {"group": {"tube": 2}}, "0 groups match"),
    ],
)
def test_what_cannot_be_planned(target, keys, words):
    with pytest.raises(uq.InputError, match=words):
        uq.plan(condenser(np.random.default_rng(0)), target, **keys)


def test_the_bundled_questions(command):
    status, out, _ = command("plan", "venkatesh")
    assert status == 0 and "No one error can bring it to 10 %" in out and "floor of 15 %" in out
    status, out, _ = command(
        "plan", "domingo/sample", "--target", "wilson.sample.vapor.C", "--ranges", "V=3:40", "--json"
    )
    (entry,) = json.loads(out)["plan"]["plan"]
    assert entry["interval"] == approx([4928, 10933], abs=1) and entry["next_runs"][0]["conditions"] == {
        "V": approx(40)
    }
    assert command("plan", "mazzone")[0] == command("plan", "venkatesh", "--goal", "5%")[0] == 2


def test_a_new_run_is_a_new_set_up_where_each_had_one_condition():
    rng, set_up = np.random.default_rng(0), np.repeat(np.arange(8), 4)
    frame = pd.DataFrame({"x": set_up * 1.0, "set_up": set_up})
    frame["y"] = set_up + rng.standard_normal(8)[set_up] + 0.01 * rng.standard_normal(32)
    line = {"fit.k": {"y": "y", "x": "x", "model": "line", "offsets": "set_up"}}
    entry = uq.plan(uq.Experiment(frame, analyses=line), "fit.k.b", runs=2).to_dict()[0]
    assert entry["next_runs"][-1]["U"] / entry["U"] == approx(np.sqrt(42 / (42 + 2 * 3.5**2)), rel=0.07)


def test_each_group_is_planned_with_its_own_assumed_exponent():
    runs = pd.DataFrame({"tube": np.repeat([1, 2], 4), "V": [1.0, 2, 3, 4] * 2, "h": 150.0})
    experiment = uq.Experiment(
        runs.assign(power=0.8 / runs.tube),
        errors={"noise": {"on": "h", "kind": "random", "u": "1 %"}},
        analyses={"fit.h": {"y": "h", "x": "V", "by": "tube", "fixed": {"n": "power"}}},
    )
    for entry in uq.plan(experiment, "fit.h.C", assume={"C": 100}, runs=0).to_dict():
        assert entry["interval"] == approx(100 * np.exp(stats.norm.ppf([0.025, 0.975]) * 0.01 / 2))


def test_a_coefficient_without_a_value_has_no_plan():
    V, tube = np.tile(np.linspace(1, 3, 6), 2), np.repeat([1, 2], 6)
    U = np.random.default_rng(0).normal(1, 0.003, 12) / (V**-0.8 / 4500 + np.where(tube == 1, 1e-4, -1e-5))
    sides = {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}
    experiment = uq.Experiment(
        {"V": V, "U": U, "tube": tube}, analyses={"wilson.w": {"overall": "U", "sides": sides, "by": "tube"}}
    )
    assert [x["group"] for x in uq.plan(experiment, "wilson.w.vapor.C", runs=0).to_dict()] == [{"tube": 1}]
    with pytest.raises(uq.AnalysisError, match="vapor.C has no value: .*negative"):
        uq.plan(experiment, "wilson.w.vapor.C", group={"tube": 2})


@pytest.mark.parametrize("variable", ["V", "Re"])
@pytest.mark.parametrize("target", ["wilson.w.water.C", "fit.f.n"])
def test_no_run_is_suggested_at_zero_flow(variable, target):
    rng = np.random.default_rng(2)
    V = rng.uniform(0.5, 3, 12)
    runs = {"V": V, "U": rng.normal(1, 0.02, 12) / (V**-0.8 / 4500 + 1e-4)}
    sides = {"water": {"shape": "Re", "exponent": 0.8}, "vapor": {}}
    analyses = {"wilson.w": {"overall": "U", "sides": sides}, "fit.f": {"y": "U", "x": "Re"}}
    experiment = uq.Experiment(runs, equations={"Re": "1.1 * V"}, analyses=analyses)
    (entry,) = uq.plan(experiment, target, ranges={variable: (0, 3)}, runs=1).to_dict()
    assert entry["next_runs"][0]["conditions"] == approx({variable: 0.25})
