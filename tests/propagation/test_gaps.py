"""A run without an answer is named with its cause, and never gets a number."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import uq

RUNS = pd.DataFrame({"a": [2.0, 1.0, 3.0], "gap": [1.0, None, 2.0], "zero": [1.0, 0.0, 1.0]})


def propagate(formula, size="1 %", **options):
    errors = {"e": {"on": ["a", "gap"], "kind": "random", "u": size}}
    return uq.propagate(uq.Experiment(RUNS, errors=errors, equations={"y": formula}), **options)


EMPTY = "empty cell in column 'gap'"


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        *((formula, EMPTY) for formula in ("a + 0*gap", "a*gap^0", "a^gap", "a*1^gap", "a*gap^zero")),
        *((f"{name}(a, gap)", EMPTY) for name in ("min", "max", "mean", "hypot", "lmtd")),
        ("where(gap > 0, a, 2*a)", EMPTY),
        ("where(gap, a, 2*a)", EMPTY),
        ("a*(gap < 5)", EMPTY),
        ("a/zero", "division by zero: zero is 0"),
        ("a + 1/(1/zero)", "division by zero: zero is 0"),
        ("a + min(zero^-1, 5)", "zero^(-1) has no finite value where zero is 0"),
        ("ln(a - 1.5)", "ln(a - 1.5) has no finite value where a - 1.5 is -0.5"),
        ("a*sqrt(a - 1.5)^0", "sqrt(a - 1.5) has no finite value"),
        ("where(a > 0, sqrt(a - 1.5), 1/zero)", "sqrt(a - 1.5)"),
        ("where(a < 0, 1/zero, sqrt(a - 1.5))", "sqrt(a - 1.5)"),
        ("lmtd(a - 1.5, 1)", "crossed temperatures"),
    ],
)
def test_one_run_fails_alone(formula, cause):
    result = propagate(formula, monte_carlo=2000)
    y = result["y"]
    for numbers in (y.value, y.u, y.U, y.monte_carlo.mean):
        assert np.isnan(numbers).tolist() == [False, True, False]
    assert cause in y.errors[2] and "run 2" in result.warnings[0]
    assert y.budget(2).empty
    record = result.to_dict()["y"][1]
    assert (record["value"], record["u"], record["budget"]) == (None, None, [])


@pytest.mark.parametrize("formula", ["where(zero > 0, gap, a)", "where(zero > 0, gap*a/zero, a)"])
def test_a_branch_that_is_not_taken_does_no_harm(formula):
    result = propagate(formula, monte_carlo=20_000)
    y = result["y"]
    assert (y.value[1], y.u[1]) == approx((1, 0.01))
    assert y.monte_carlo.u[1] == approx(0.01, rel=0.03)
    assert not result.warnings


def test_an_unknown_size_leaves_the_value_without_an_uncertainty():
    result = propagate("2*a", {"column": "gap"}, monte_carlo=20_000)
    y = result["y"]
    assert y.value[1] == 2 and np.isnan(y.u[1]) and np.isnan(y.monte_carlo.u[1])
    assert result.warnings == (
        "There is no result in run 2: the size of error 'e' on a is unknown. This affects y.",
    )


def test_no_run_with_an_answer_is_a_failure():
    with pytest.raises(uq.AnalysisError, match=r"ln\(-a\)"):
        propagate("ln(-a)")
