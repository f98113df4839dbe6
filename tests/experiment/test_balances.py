"""Reconciled readings, against VDI 2048's example, closed forms and SciPy's constrained least squares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg
from validation import laboratory

import uq

# The steam cycle of VDI 2048's annex, in kg/s at 95 %, as ezander/dvrlib gives it: reading, and reconciled value.
STEAM = {
    "FDKeI": (46.241, 2.5, 44.696, 1.611),
    "FDKeII": (45.668, 2.5, 44.123, 1.611),
    "SpI": (44.575, 0.535, 44.643, 0.425),
    "SpII": (44.319, 0.532, 44.386, 0.424),
    "V": (0.525, 0.105, 0.524, 0.105),
    "HK": (69.978, 0.854, 70.005, 0.615),
    "A7": (10.364, 0.168, 10.364, 0.133),
    "A6": (3.744, 0.058, 3.744, 0.057),
    "A5": (4.391, 0.058, 4.391, 0.057),
    "HDNK": (18.498, 0.205, 18.499, 0.137),
}


def error(on, u, kind="random", **more):
    return {"on": on, "kind": kind, "u": u, **more}


def test_vdi_2048():
    balances = (
        "[FDKeI + FDKeII - SpI - SpII + 0.4*V, SpI + SpII - V - HK - A7 - A6 - A5, A7 + A6 + A5 == HDNK]"
    )
    experiment = uq.Experiment(
        inputs={name: f"{x[0]} kg/s" for name, x in STEAM.items()},
        errors={name: error(name, x[1] / 1.96, "systematic") for name, x in STEAM.items()},
        correlated=[{"errors": ["FDKeI", "FDKeII"], "r": 0.2}, {"errors": ["SpI", "SpII"], "r": 0.4}],
        equations={f"{name}_r": f"reconciled({name}, {balances})" for name in STEAM},
    )
    found = uq.propagate(experiment)
    ours = [(float(np.squeeze(x.value)), 1.96 * float(np.squeeze(x.u))) for x in found.values()]
    np.testing.assert_allclose(ours, [x[2:] for x in STEAM.values()], atol=5e-4)
    assert not found.warnings and ["χ² is 2.537 with 3 degrees" in x for x in found.notes] == [True]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_any_linear_balances_agree_with_least_squares_in_their_null_space(seed, count):
    rng, names = np.random.default_rng(seed), list("abcd")
    matrix, sizes, readings = (
        rng.uniform(-1, 1, (count, 4)).round(3),
        rng.uniform(0.1, 1, 4),
        rng.normal(size=4),
    )
    rows = [" + ".join(f"({w})*{name}" for w, name in zip(row, names, strict=True)) for row in matrix]
    errors = {name: error(name, size) for name, size in zip(names, sizes, strict=True)}
    found = uq.propagate(
        uq.Experiment(
            inputs=dict(zip(names, readings, strict=True)),
            errors=errors | {"shared": error(["a", "b"], 0.5, "systematic", common=True)},
            equations={"y": f"reconciled(a, [{', '.join([*rows, f'2*({rows[0]})'])}])"},  # one is repeated
        )
    )["y"]
    inverse = np.linalg.inv(np.diag(sizes**2) + 0.25 * np.outer([1, 1, 0, 0], [1, 1, 0, 0]))
    free = linalg.null_space(matrix)
    spread = free @ np.linalg.inv(free.T @ inverse @ free) @ free.T
    expected = [(spread @ inverse @ readings)[0], spread[0, 0] ** 0.5]
    np.testing.assert_allclose(np.ravel([found.value, found.u]), expected, atol=1e-7)


def duties(hot, cold, **keys):
    return uq.Experiment(
        pd.DataFrame({"hot": hot, "cold": cold}),
        errors={"good": error("hot", 1.0), "poor": error("cold", 3.0)},
        **{"equations": {"Q": "reconciled(hot, [hot - cold])"}} | keys,
    )


def test_a_run_that_fails_is_named_and_an_empty_one_is_not_tested():
    found = uq.propagate(duties([100, 100, 100, 100], [104, 120, 99, np.nan]), monte_carlo=20_000)
    np.testing.assert_allclose(found["Q"].value, [100.4, 102, 99.9, np.nan])
    np.testing.assert_allclose(found["Q"].monte_carlo.u[:3], 0.9**0.5, rtol=0.03)
    assert {x.code: x.runs for x in found.warnings} == {"balances-fail": (2,), "empty-cell": (4,)}
    assert "χ² is up to 40 with 1 degree of freedom" in " ".join(found.warnings)


def test_sound_campaigns_rarely_fail_however_many_runs_they_have():
    rng = np.random.default_rng(0)
    warned = [bool(uq.propagate(duties(*rng.normal(100, [[1], [3]], (2, 40)))).warnings) for _ in range(100)]
    assert 0 < sum(warned) <= 11  # 5 are expected, and 87 if each run were tested at 5 %


def test_a_plan_weighs_the_sides_anew_for_each_size_of_error():
    plan = uq.plan(duties([100.0], [101.0]), "Q").to_frame().set_index("error")
    expected = 1.959964 * np.sqrt([1 / (4 + 1 / 9), 1 / (1 + 4 / 9)])
    np.testing.assert_allclose(plan.loc[["good", "poor"], "U_if_halved"], expected, rtol=1e-5)


def test_a_balance_of_runs_with_stations_is_tested_once_for_each_run():
    table = pd.DataFrame({"run": [1, 2], "q1": [50, 50], "q2": [50, 70], "power": [101, 100]})
    experiment = uq.Experiment(
        table,
        stations={"q": ["q1", "q2"]},
        errors={"flux": error("q", 1.0), "meter": error("power", 2**0.5)},
        equations={"Q": "reconciled(power, [power - total(q, by=run)])"},
    )
    found = uq.propagate(experiment)
    np.testing.assert_allclose([found["Q"].value, found["Q"].u], [[100.5, 110], [1, 1]])
    assert [x.runs for x in found.warnings] == [(2,)]


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("reconciled(hot)", "takes a quantity and a list of balances"),
        ("reconciled(hot, [hot > cold])", "should be zero, such as a - b"),
        ("reconciled(hot, [k - 1])", "needs the uncertainty of k - 1, but no error"),
        ("reconciled(hot, [Q - cold])", "cycle"),
    ],
)
def test_mistakes_are_named(formula, said):
    with pytest.raises(uq.InputError, match=said):
        duties([1.0], [1.0], inputs={"k": 1}, equations={"Q": formula})


def test_a_wilson_plot_on_reconciled_duties_holds_and_is_narrower():
    found = laboratory.summary(laboratory.reconciled_duties, 40)
    assert min(found["reconciled held"], found["reconciled water held"]) >= 85
    assert found["reconciled half-width"] < 0.7 * found["plain half-width"]
