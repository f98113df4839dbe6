"""Effectiveness, NTU and the LMTD correction against ht, and inside a propagation."""

import ht
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import uq
from uq._uncertain import Uncertain
from uq.physics._effectiveness import BY_SIDE, BY_STREAM, effectiveness, lmtd_correction, ntu

quick = settings(derandomize=True, max_examples=12, deadline=None)
HT = dict(
    zip(
        BY_STREAM,
        ["counterflow", "parallel", "S&T", "crossflow", "crossflow, mixed Cmin", "crossflow, mixed Cmax"],
        strict=True,
    )
)
RIGS = [*((name, 1) for name in BY_STREAM), ("shell_and_tube", 3)]
every_rig = pytest.mark.parametrize(("arrangement", "shells"), RIGS)


@every_rig
@quick
@given(N=st.floats(0.01, 6), C=st.floats(0.01, 0.99))
def test_both_directions_agree_with_ht(arrangement, shells, N, C):
    expected = ht.effectiveness_from_NTU(N, C, HT[arrangement], shells)
    assert effectiveness(N, C, arrangement, shells) == approx(expected, rel=1e-8)
    assert ntu(expected, C, arrangement, shells) == approx(N, rel=1e-6)


@quick
@given(N=st.floats(0.05, 3), R=st.floats(0.1, 4))
def test_either_stream_may_be_the_smaller_as_in_the_p_ntu_method_of_ht(N, R):
    subtypes = ["counterflow", "parallel", None, "crossflow", "crossflow, mixed 1", "crossflow, mixed 2"]
    for own, side, subtype in zip(BY_STREAM, BY_SIDE, subtypes, strict=True):
        if subtype:
            P = ht.temperature_effectiveness_basic(R, N, subtype)
        else:
            P = ht.temperature_effectiveness_TEMA_E(R, N, Ntp=2)
        assert (effectiveness(N, R, own), ntu(P, R, own)) == approx((P, N), rel=1e-5)
        ends = 400, 400 - 100 * P, 300, 300 + 100 * P * R  # the hot stream is the first
        assert lmtd_correction(*ends, side) * N * ht.LMTD(*ends) == approx(100 * P, rel=1e-5)


@quick
@given(fall=st.integers(1, 50), rise=st.integers(1, 50), shells=st.integers(1, 4))
def test_the_correction_of_shells_agrees_with_ht(fall, rise, shells):
    ends = 400, 400 - fall, 300, 300 + rise
    assert lmtd_correction(*ends, "shell_and_tube", shells) == approx(ht.F_LMTD_Fakheri(*ends, shells))


@every_rig
@pytest.mark.parametrize("C", [0.6, 1 - 1e-3, 1 - 1e-12, 1.0, 1 + 1e-9, 1.7])
def test_slopes_match_differences_also_across_equal_capacity_rates(arrangement, shells, C):
    side = BY_SIDE[BY_STREAM.index(arrangement)]
    for function, point in (
        (lambda *x: effectiveness(*x, arrangement, shells), [1.5, C]),
        (lambda *x: ntu(*x, arrangement, shells), [0.3, C]),
        (lambda *x: lmtd_correction(*x, side, shells), [4.0, 3.7, 3.0, 3.0 + 0.3 * C]),
    ):
        found = function(*(Uncertain(x, {i: 1.0}) for i, x in enumerate(point)))
        for i, step in enumerate(1e-5 * np.eye(len(point))):
            low, high = function(*np.column_stack([point - step, point + step]))
            assert found.terms[i] == approx((high - low) / 2e-5, rel=1e-6, abs=1e-8)


@every_rig
def test_a_condensing_stream_or_no_duty_makes_the_arrangement_irrelevant(arrangement, shells):
    N, side = np.array([0, 1e-9, 2, 200]), BY_SIDE[BY_STREAM.index(arrangement)]
    assert effectiveness(N, 0.0, arrangement, shells) == approx(-np.expm1(-N), rel=1e-12, abs=0)
    assert ntu(-np.expm1(-N[:3]), 0.0, arrangement, shells) == approx(N[:3], rel=1e-12, abs=0)
    assert lmtd_correction(400, 400, 300, np.array([300, 360]), side, shells) == approx([1, 1])
    assert lmtd_correction(400, 400.1, 300, 360, side, shells) == approx(1, abs=2e-3)  # a thermometer's error


def propagated(formula, data=None, **inputs):
    return uq.propagate(uq.Experiment(data=data, inputs=inputs, equations={"y": formula}), "y")


@pytest.mark.parametrize(
    ("formula", "values", "cause"),
    [
        ("ntu(a, 1, 'parallel')", [0.4, 0.6], "0.6 is impossible: at C_r = 1, 'parallel' gives from 0 to below 0.5"),
        ("ntu(a, 0.7, 'shell_and_tube', 5)", [0.9, 0.99], "5 shells gives from 0 to below 0.9741"),  # ht's example
        ("ntu(a, 2, 'counterflow')", [0.4, 0.5], "below 0.5"),
        ("ntu(a, 0.5, 'crossflow')", [0.9, 1.01], "below 1"),
        ("ntu(a, 0.5, 'crossflow_own_mixed')", [0.5, -0.1], "-0.1 is impossible"),
        ("ntu(a, 1, 'crossflow')", [0.95, 0.99], "computed only until"),
        ("ntu(0.5, a, 'counterflow')", [0.5, -1], "C_r of 0 or more"),
        ("effectiveness(a, 1, 'parallel')", [1, -1], "NTU and a C_r of 0 or more"),
        ("effectiveness(1, 1, 'shell_and_tube', a)", [2, 1.5], "whole number"),
        ("effectiveness(1, 1, 'parallel', shells=a)", [1, 2], "must be 1 for 'parallel'"),
        ("lmtd_correction(T, T - dT, T - 2*dT, T - a*dT, 'shell_and_tube')", [1, 0.2], "0.9 is impossible"),
        ("lmtd_correction(T, T - dT, T - 2*dT, T - a*dT, 'crossflow')", [1, 3], "change by -10 and -10 K"),
        ("lmtd_correction(T, T - dT, T - a*dT, T - dT, 'counterflow')", [2, -1], "T_hot_in above T_cold_in"),
    ],
)  # fmt: skip
def test_an_impossible_run_is_named_and_the_others_go_on(formula, values, cause):
    found = propagated(formula, a=values, T="80 degC", dT="10 delta_degC")
    warning = found.warnings[0]
    assert np.isnan(found["y"].value).tolist() == [False, True]
    assert "run 2" in warning and cause in warning


def test_a_text_column_chooses_run_by_run_and_a_misspelling_is_refused():
    found = propagated("effectiveness(2, 0.5, rig)", pd.DataFrame({"rig": list(HT)}))
    assert found["y"].value == approx([ht.effectiveness_from_NTU(2, 0.5, name) for name in HT.values()])
    gap = propagated("ntu(0.3, 0.5, rig)", pd.DataFrame({"rig": ["parallel", None], "run": [1, 2]}))
    assert np.isnan(gap["y"].value).tolist() == [False, True] and gap.warnings[0].code == "empty-cell"
    with pytest.raises(uq.InputError, match="did you mean 'counterflow'"):
        propagated("effectiveness(a, 0.5, 'counter flow')", a=1)


def test_errors_reach_ntu_at_equal_capacity_rates_and_monte_carlo_agrees():
    experiment = uq.Experiment(
        inputs={"effectiveness": 0.6, "C_r": 1.0},  # names may be those of functions
        errors={"both": {"on": ["effectiveness", "C_r"], "kind": "random", "u": 0.002}},
        equations={"ntu": "ntu(effectiveness, C_r, 'counterflow')"},
    )
    found = uq.propagate(experiment, "ntu", monte_carlo=20_000)
    # At C = 1, NTU = e/(1 - e), and its slope by C is NTU²/2.
    assert (found["ntu"].value[0], found["ntu"].u[0]) == approx(
        (1.5, 0.002 * np.hypot(1 / 0.4**2, 1.5**2 / 2))
    )
    assert found.warnings == ()
