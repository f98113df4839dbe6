"""The default check that first order holds."""

import numpy as np
import pytest

import uq

LOG_MEAN = "((a-d) - (b-c)) / ln((a-d) / (b-c))"


def warnings_of(formula, u=0.1, error=None, **inputs):
    errors = {"e": {"on": list(inputs), "kind": "random", **(error or {"u": u})}}
    return uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations={"y": formula})).warnings


def test_a_written_out_log_mean_with_equal_ends_is_given_its_cure():
    ends = {"a": "45.6 degC", "b": "35.2 degC", "c": "15.1 degC", "d": "25.5 degC"}
    (warning,) = warnings_of(LOG_MEAN, **ends)
    assert warning.code == "first-order-fails" and "lmtd(a - d, b - c)" in warning
    assert warnings_of("lmtd(a - d, b - c)", **ends) == ()
    assert warnings_of(LOG_MEAN, **ends | {"d": "25.6 degC"}) == ()


def test_one_such_run_is_found_in_a_long_table_and_in_a_fit():
    a = np.random.default_rng(0).uniform(320, 340, 100_000)
    a[54_321] = 318.75
    inputs = {"a": a, "b": 308.35, "c": 288.25, "d": 298.65 + 1e-13}
    (warning,) = warnings_of(LOG_MEAN, **inputs)
    assert warning.runs == (54322,) and "Only a sample" in warning
    rig = uq.Experiment(
        inputs=inputs, errors={"e": {"on": "a", "kind": "random", "u": 0.1}}, equations={"y": LOG_MEAN}
    )
    assert any("does not hold in run 54322" in line for line in uq.fit(rig, "y", "a", model="line").warnings)


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("1/x", 0.4),
        ("x^2", 0.02),
        ("abs(x)", 0.02),
        ("sqrt(x)", 0.1),
        ("exp(10*x)", 0),
        ("x + where(x > 1, 5, 0)", 0.9),
    ],
)
def test_gross_curvature_kinks_edges_and_jumps(formula, x):
    (warning,) = warnings_of(formula, x=x)
    assert "Set monte_carlo" in warning


@pytest.mark.parametrize(
    "formula", ["1/x", "x^4", "ln(x)", "sqrt(x)", "x^0.8/z", "(x + z) - z - x", "x*z/(z*x) - 1"]
)
def test_ordinary_models_with_errors_up_to_a_tenth_pass(formula):
    rng = np.random.default_rng(1)
    x, z = rng.uniform(1, 100, (2, 500))
    assert not any("does not hold" in line for line in warnings_of(formula, "10 %", x=x, z=z))


def test_a_bounded_error_is_not_moved_beyond_its_limit():
    assert warnings_of("x + where(x > 1, 5, 0)", error={"limit": 0.095}, x=0.9) == ()
