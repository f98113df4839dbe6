"""Functions that take only scalars, or that cannot be differentiated exactly."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

import uq


def output(function, x, u="1 %", **keys):
    errors = {"e": {"on": "x", "kind": "random", "u": u}}
    return uq.propagate(
        uq.Experiment(inputs={"x": {"value": x}}, errors=errors, equations={"y": function}), **keys
    )


def lambert(x):
    return optimize.brentq(lambda w: w * math.exp(w) - x, 0, 20)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(st.lists(st.floats(-2, 6), min_size=1, max_size=4))
def test_a_root_finder(powers):
    x = 10.0 ** np.array(powers)
    result, w = output(lambert, x), special.lambertw(x).real
    assert result["y"].value == approx(w) and result["y"].u == approx(0.01 * w / (1 + w), rel=1e-6)
    assert not result.warnings and "lambert of y is differentiated by central" in result.notes[0]


@pytest.mark.parametrize(
    ("function", "x", "slope"),
    [
        (lambda x: special.j0(x), 2.0, special.j1(2.0)),
        (lambda x: np.asarray(x, dtype=float) ** 2, 3.0, 6),
        (lambda x: math.sin(x), 0.0, 1),
        (lambda x: math.sin(x), 300.0, abs(math.cos(300))),
        (lambda x: 1e9 + math.exp(x), 1.0, math.e),
        (lambda x: x if x > 1 else 5 * x - 4, 1.002, 1),
        (lambda x: math.sqrt(x - 1), 1.005, 0.5 / math.sqrt(0.005)),
        (lambda x: 7.0 if x > 0 else 0.0, 1.0, 0),
    ],
)
def test_slopes(function, x, slope):
    assert output(function, [x, x], 1e-4)["y"].u == approx([1e-4 * slope] * 2, rel=1e-4)


def test_a_function_that_moves_in_jumps_gets_no_false_zero():
    result = output(lambda x: round(math.exp(x), 1), [2.0, 2.33])
    assert np.isnan(result["y"].u).all() and "first order gives no uncertainty" in " ".join(result.warnings)


def test_a_numpy_function_stays_exact_and_silent():
    assert not output(lambda x: np.log(x), [2.0, 3.0]).warnings


def test_a_run_in_which_the_function_gives_up_is_named():
    result = output(lambert, [1.0, -5.0, np.nan])
    assert np.isfinite(result["y"].u).tolist() == [True, False, False]
    assert "run 2: in y, the function lambert fails: f(a) and f(b)" in " ".join(result.warnings)


def test_monte_carlo():
    found = output(lambert, [1.0, 5.0], monte_carlo=5000)["y"]
    assert found.monte_carlo.u == approx(found.u, rel=0.05)


def test_humid_air():
    from CoolProp.HumidAirProp import HAPropsSI

    def enthalpy(T):
        return HAPropsSI("H", "T", T, "P", 101325, "W", 0.01)

    errors = {"e": {"on": "T", "kind": "random", "u": "0.1 K"}}
    rig = uq.Experiment(
        inputs={"T": {"value": [20, 40], "unit": "degC"}},
        errors=errors,
        equations={"h": {"function": enthalpy, "unit": "J/kg"}},
    )
    assert uq.propagate(rig)["h"].u == approx(
        [0.1 * HAPropsSI("C", "T", T, "P", 101325, "W", 0.01) for T in (293.15, 313.15)], rel=1e-4
    )


def test_fits_and_calibrations_agree_with_those_of_the_formula():
    Re = np.geomspace(1e4, 1e5, 8)
    frame = pd.DataFrame(
        {"Re": Re, "Nu": 0.03 * Re**0.78 * np.exp(np.random.default_rng(1).normal(0, 0.02, 8))}
    )
    keys = {"inputs": {"Re": ""}, "constants": {"C": 0.023, "n": 0.8}}
    own = {
        "exact": {"formula": "C * Re^n", **keys},
        "scalar": {"function": lambda Re, C, n: C * math.pow(Re, n), **keys},
    }
    rig = uq.Experiment(frame, errors={"e": {"on": "Re", "kind": "random", "u": "1 %"}}, correlations=own)
    exact, scalar = (uq.fit(rig, "Nu", correlation=name, free=["C", "n"]) for name in own)
    for name, found in scalar.parameters.items():
        assert (found.value, found.u) == approx(
            (exact.parameters[name].value, exact.parameters[name].u), rel=1e-5
        )
    assert "central differences" in " ".join(scalar.notes) and "central" not in " ".join(exact.notes)
    exact, scalar = (uq.calibrate(rig, "Nu", correlation=name).parameters["C"] for name in own)
    assert scalar.value == approx(exact.value, abs=0.2 * exact.u)
