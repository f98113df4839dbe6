"""What a Wilson plot assumes: an exponent, a known side, a constant film, and days that are alike."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from validation import laboratory

import uq

V = np.linspace(0.5, 3, 10)
RUNS = pd.DataFrame({"V (m/s)": V, "U (W/(m^2*K))": 1 / (1 / (4500 * V**0.8) + 1 / 9000)})
NOISE = {"noise": {"on": "U", "kind": "random", "u": "0.5 %"}}


def plot(inputs, error, water, vapor):
    errors = NOISE | {"assumed": {"on": list(inputs), "kind": "systematic", "u": error}}
    experiment = uq.Experiment(RUNS, inputs=inputs, errors=errors)
    return uq.wilson_plot(experiment, "U", {"water": {"shape": "V"} | water, "vapor": vapor}).parameters


def test_an_exponents_error_moves_the_constants_as_another_exponent_does():
    found, low, high = (plot({"n": 0.8}, 0.02, {"exponent": n}, {}) for n in ("n", 0.799, 0.801))
    for name in ("water.C", "vapor.C"):
        assert found[name].u_systematic == approx(10 * abs(high[name].value - low[name].value), rel=1e-3)
        assert found[name].budget[0]["error"] == "assumed"
    assert (found["water.exponent"].u, found["water.exponent"].fixed) == (approx(0.02), True)


@pytest.mark.parametrize("stated", ["9 kW/(m^2*K)", 9000])
def test_a_known_side_can_be_uncertain(stated):
    found, low, high = (
        plot({"h_o": stated}, "5 %", {"exponent": 0.8}, {"C": C}) for C in ("h_o", 8991, 9009)
    )
    assert (found["vapor.C"].value, found["vapor.C"].u) == approx((9000, 450))
    assert found["water.C"].u_systematic == approx(
        25 * (low["water.C"].value - high["water.C"].value), rel=1e-3
    )


@pytest.mark.parametrize(
    ("side", "words"),
    [
        ({"exponent": "V"}, "exponent: dimensions do not match"),
        ({"C": "U"}, "C: U stands for a constant, but it differs"),
        ({"C": -1}, "C should be greater than 0"),
    ],
)
def test_what_cannot_stand_for_a_constant(side, words):
    with pytest.raises(uq.InputError, match=words):
        plot({"n": 0.8}, 0.02, side, {})


def test_an_uncertain_exponent_holds_where_an_exact_one_does_not():
    found = laboratory.summary(laboratory.assumed_exponent, 30)
    assert min(found["water.C held"], found["vapor.C held"]) > 85 and found["undeclared water.C held"] < 55


def test_offsets_hold_where_days_differ():
    found = laboratory.summary(laboratory.wilson_days, 20)
    assert found["water.C held"] > 80 and found["water.C warned"] < 15
    assert found["undeclared water.C held"] < 75 < found["undeclared water.C warned"] + 10


def test_a_film_is_warned_of_and_its_coefficient_shown():
    found = laboratory.summary(laboratory.film, 25)
    assert found["held"] < 10 and found["warned"] > 80 and found["as a film"] == approx(9000, rel=0.02)


@pytest.mark.parametrize("method", ["ols", "weighted"])
@pytest.mark.parametrize("per", [{}, {"per": "day"}])
def test_other_exponents_of_many_groups_are_those_of_each_alone(method, per):
    rng = np.random.default_rng(4)
    tube = np.repeat(np.arange(9), [6] * 4 + [5] * 4 + [7])
    V = np.where(tube == 2, 1.0, rng.uniform(0.5, 3, len(tube)))
    U = rng.normal(1, 0.01, len(V)) / (1 / (4500 * V**0.8) + 1 / 9000)
    frame = pd.DataFrame({"tube": tube, "V": V, "U": U, "day": rng.integers(0, 3, len(V))})
    errors = {
        "noise": {"on": "U", "kind": "random", "u": 30},
        "flow": {"on": "V", "kind": "random", "u": "1 %", **per},
    }
    sides = {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}
    experiment = uq.Experiment(frame, errors=errors)
    together = uq.wilson_plot(experiment, "U", sides, by="tube", method=method)
    assert together[2].error and together[2].exponent_sensitivity == ()
    for index in (0, 3, 5, 8):
        for trial, exponent in zip(together[index].exponent_sensitivity, (0.7, 0.9), strict=True):
            other = sides | {"water": {"shape": "V", "exponent": exponent}}
            alone = uq.wilson_plot(experiment, "U", other, where={"tube": index}, method=method)
            assert trial["values"]["vapor.C"] == pytest.approx(alone.parameters["vapor.C"].value, rel=1e-6)


def test_the_full_likelihood_refuses_an_assumed_exponent():
    frame = pd.DataFrame({"V": [0.5, 1, 2, 3], "U": [2000, 3000, 4200, 4900]})
    errors = {"guess": {"on": "n", "kind": "systematic", "u": 0.03}}
    experiment = uq.Experiment(frame, inputs={"n": 0.8}, errors=errors)
    with pytest.raises(uq.InputError, match="would refit an assumed constant"):
        uq.wilson_plot(
            experiment, "U", {"water": {"shape": "V", "exponent": "n"}, "vapor": {}}, likelihood="full"
        )


def test_a_failed_plot_is_blamed_on_its_own_constants(command):
    pd.DataFrame({"V": [1, 1, 1, 2, 2, 2], "U": [3000, 3010, 2990, 4200, 4190, 4215]}).to_csv("runs.csv")
    Path("study.toml").write_text(
        """data.file = "runs.csv"
        equations.h = "wilson.w.water.h"
        wilson.w = { overall = "U", constant = true, sides.water = { shape = "V", exponent = "fit" } }
        propagate.outputs = "h"
        """
    )
    said = " ".join(uq.run_study("study.toml").warnings)
    assert "constant.R" in said and "constant.C" not in said and "no declared error" not in said


def test_what_is_exact_is_said_though_there_is_no_budget(command):
    pd.DataFrame({"V": [0.5, 1, 2, 3], "U": [2000, 3000, 4200, 4900]}).to_csv("runs.csv")
    Path("study.toml").write_text(
        """data.file = "runs.csv"
        inputs.T = "300 K"
        equations.x = "V * prandtl('Water', T)"
        fit.f = { y = "U", x = "x" }
        wilson.w = { overall = "U", sides = { water = { shape = "x", exponent = 0.8 }, vapor = {} } }
        """
    )
    assert command("run", "study.toml")[1].count("Taken as exact: ") == 2
