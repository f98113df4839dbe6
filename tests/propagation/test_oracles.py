"""First-order results beside those of `uncertainties` and GTC."""

import math
import operator

import GTC
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from uncertainties import correlated_values, covariance_matrix, nominal_value, ufloat, umath, unumpy

import uq
from uq.formulas._evaluate import BUILT_IN


def nominal(x):
    return getattr(x, "nominal_value", x)


SAME_NAME = "exp log log10 erf erfc sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sqrt"
ONE = {name: getattr(umath, name) for name in SAME_NAME.split()} | {
    "ln": umath.log,
    "log2": lambda x: umath.log(x, 2),
    "arcsin": umath.asin,
    "arccos": umath.acos,
    "arctan": umath.atan,
    "cbrt": lambda x: umath.pow(x, 1 / 3) if nominal(x) > 0 else -umath.pow(-x, 1 / 3),
    "abs": lambda x: x if nominal(x) >= 0 else -x,
}
TWO = {
    "hypot": umath.hypot,
    "atan2": umath.atan2,
    "mean": lambda a, b: (a + b) / 2,
    "min": lambda a, b: min(a, b, key=nominal),
    "max": lambda a, b: max(a, b, key=nominal),
}
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": umath.pow}
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TESTS |= {
    "==": lambda a, b: math.isclose(nominal_value(a), nominal_value(b), rel_tol=1e-13),
    "!=": lambda a, b: not math.isclose(nominal_value(a), nominal_value(b), rel_tol=1e-13),
    "and": lambda a, b: bool(nominal_value(a) and nominal_value(b)),
    "or": lambda a, b: bool(nominal_value(a) or nominal_value(b)),
}
# Each is a template and the same operation on ufloats.
OPERATIONS = [
    *((f"{name}({{0}})", 1, f) for name, f in ONE.items()),
    *((f"{name}({{0}}, {{1}})", 2, f) for name, f in TWO.items()),
    *((f"({{0}} {sign} {{1}})", 2, f) for sign, f in SIGNS.items()),
    *(
        (f"where({{0}} {sign} 1, {{0}}, {{1}})", 2, lambda a, b, f=f: a if f(nominal(a), 1) else b)
        for sign, f in TESTS.items()
    ),
    ("(-{0})", 1, operator.neg),
    ("({0}**2)", 1, lambda a: a * a),
    ("number(quantity({0}, 'degF'), 'degC')", 1, lambda a: (a - 32) / 1.8),
]


def ours(formula, values):
    experiment = uq.Experiment(
        inputs={name: x.n for name, x in values.items()},
        errors={name: {"on": name, "kind": "random", "u": x.s} for name, x in values.items()},
        equations={"y": formula},
    )
    return uq.propagate(experiment)["y"]


def test_the_oracle_knows_every_built_in_function():
    assert {*ONE, *TWO, *SIGNS, *TESTS, "where", "neg", "number", "quantity"} == set(BUILT_IN) - {
        "slope",
        "intercept",
        "interp",
        "exp1",
        "expi",
    }  # see test_points.py and test_series.py


@pytest.mark.parametrize(("template", "count", "oracle"), OPERATIONS, ids=[x[0] for x in OPERATIONS])
def test_each_function(template, count, oracle):
    values = {"a": ufloat(1.4 if "acosh" in template else 0.4, 0.01), "b": ufloat(1.7, 0.03)}
    expected = oracle(*list(values.values())[:count])
    found = ours(template.format("a", "b"), values)
    assert found.value[0] == approx(expected.n, rel=1e-12)
    for line in found.budget().itertuples():
        assert line.sensitivity == approx(expected.derivatives.get(values[line.input], 0), rel=1e-9)


def combined(parts):
    return st.sampled_from(OPERATIONS).flatmap(lambda op: st.tuples(st.just(op), *[parts] * op[1]))


def spell(tree):
    return tree[0][0].format(*map(spell, tree[1:])) if isinstance(tree, tuple) else str(tree)


def work_out(tree, values):
    if not isinstance(tree, tuple):
        return values.get(tree, tree)
    result = tree[0][2](*(work_out(part, values) for part in tree[1:]))
    # Near a pole, a zero or a saturated function, rounding errors of either side exceed any tolerance.
    assume(1e-3 < abs(nominal(result)) < 1e3 and abs(abs(nominal(result)) - 1) > 1e-3)
    return result


@settings(max_examples=300)
@given(
    combined(st.recursive(st.sampled_from(["a", "b", "c", "a", "b", "c", 0.7, 2.0]), combined, max_leaves=6)),
    st.tuples(st.floats(0.1, 0.9), st.floats(1.1, 3), st.floats(0.2, 0.8)),
)
def test_random_formulas(tree, readings):
    values = {name: ufloat(x, x / 50) for name, x in zip("abc", readings, strict=True)}
    try:
        expected = work_out(tree, values)
    except (ValueError, ZeroDivisionError, OverflowError):
        assume(False)
    assume(getattr(expected, "s", 0) > 1e-6)
    found = ours(spell(tree), values)
    assert (found.value[0], found.u[0]) == approx((expected.n, expected.s), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("-a^2", -9), ("2^a^2", 512), ("a^-1*6", 2), ("a - 1 - 1", 1), ("18/a/2", 3), ("+a*\n 1e1", 30)],
)
def test_precedence(formula, expected):
    assert ours(formula, {"a": ufloat(3, 1)}).value[0] == approx(expected)


@pytest.mark.parametrize("coverage", [0.9, 0.95, 0.99])
def test_welch_satterthwaite(coverage):
    given = {"Q": (5491, 607, 4), "A": (1.284, 0.028, 11.5), "dT": (16.08, 1.88, math.inf)}
    experiment = uq.Experiment(
        inputs={name: x for name, (x, _, _) in given.items()},
        errors={
            name: {"on": name, "kind": "random", "u": u, "dof": dof} for name, (_, u, dof) in given.items()
        },
        equations={"h": "Q/(A*dT)"},
        coverage=coverage,
    )
    Q, A, dT = (GTC.ureal(*x) for x in given.values())
    expected, h = Q / (A * dT), uq.propagate(experiment)["h"]
    assert (h.value[0], h.u[0], h.dof[0]) == approx((expected.x, expected.u, expected.df), rel=1e-12)
    assert h.k[0] == approx(GTC.reporting.k_factor(expected.df, 100 * coverage), rel=1e-9)


@pytest.mark.parametrize(
    "pairs",
    [
        {("V", "I"): -0.36, ("V", "phi"): 0.86, ("I", "phi"): -0.65},
        {("I", "V"): -0.36, ("V", "phi"): 0.5},  # a chain is one sample too
    ],
)
def test_gum_h2_correlated_inputs_of_one_sample(pairs):
    given = {"V": (4.999, 3.2e-3), "I": (19.661e-3, 9.5e-6), "phi": (1.04446, 7.5e-4)}
    experiment = uq.Experiment(
        inputs={name: x for name, (x, _) in given.items()} | {"gain": 1},
        errors={name: {"on": name, "kind": "random", "u": u, "dof": 4} for name, (_, u) in given.items()}
        | {"gain": {"on": "gain", "kind": "systematic", "u": 4e-4, "dof": 9}},
        correlated=[{"errors": list(pair), "r": r} for pair, r in pairs.items()],
        equations={"R": "gain*V*cos(phi)/I", "X": "gain*V*sin(phi)/I"},
    )
    x = dict(zip(given, GTC.multiple_ureal(*zip(*given.values(), strict=True), 4), strict=True))
    for (a, b), r in pairs.items():
        GTC.set_correlation(r, x[a], x[b])
    Z = GTC.ureal(1, 4e-4, 9) * x["V"] / x["I"]
    expected = {"R": Z * GTC.cos(x["phi"]), "X": Z * GTC.sin(x["phi"])}
    result = uq.propagate(experiment)
    for name, y in expected.items():
        assert (result[name].u[0], result[name].dof[0]) == approx((y.u, y.df), rel=1e-9)
        assert result[name].budget()["share"].sum() == approx(1)
    covariance = covariance_matrix(result.to_ufloats().iloc[0])
    assert covariance[0][1] == approx(GTC.get_covariance(*expected.values()), rel=1e-9)


def test_ufloats_keep_their_correlations_in_and_out():
    a, b = correlated_values([2.0, 3.0], [[0.04, -0.03], [-0.03, 0.09]])
    gain = ufloat(1, 0.01, "gain")
    x = unumpy.uarray([1.0, 2.0, 4.0], [0.1, 0.2, 0.1]) * gain
    experiment = uq.Experiment(
        pd.DataFrame({"x": x, "w": x**2}), inputs={"a": a, "b": b}, equations={"y": "a*x + b", "z": "w/a"}
    )
    result = uq.propagate(experiment)
    out = result.to_ufloats()
    originals = [a, b, gain, *x]
    found, expected = [*out["y"], *out["z"], *originals], [*(a * x + b), *(x**2 / a), *originals]
    assert unumpy.nominal_values(found) == approx(unumpy.nominal_values(expected))
    assert np.array(covariance_matrix(found)) == approx(np.array(covariance_matrix(expected)), abs=1e-13)
    # Only a variable that stays within its run is random.
    assert result["y"].u_random == approx([0.2, 0.4, 0.2])
    assert "gain" in result["y"].budget(1)["error"].tolist()


def test_ufloats_have_the_unit_of_their_input():
    experiment = uq.Experiment(
        inputs={"T": {"value": ufloat(68, 0.9), "unit": "degF"}},
        equations={"t": {"formula": "T", "unit": "degC"}},
    )
    t = uq.propagate(experiment).to_ufloats()["t"][1]
    assert (t.n, t.s) == approx((20, 0.5))


def test_runs_share_systematic_errors_and_no_random_ones():
    errors = {"noise": {"kind": "random", "u": 0.3}, "bias": {"kind": "systematic", "u": "10 %"}}
    experiment = uq.Experiment(
        pd.DataFrame({"x": [1.0, 5.0, None]}), errors={k: {"on": "x", **e} for k, e in errors.items()}
    )
    x = uq.propagate(experiment, "x").to_ufloats()["x"]
    assert np.array(covariance_matrix(x[:2])) == approx(np.array([[0.1, 0.05], [0.05, 0.34]]))
    assert math.isnan(x[3].n) and math.isnan(x[3].s)


def of_function(function, **options):
    experiment = uq.Experiment(
        pd.DataFrame({"x": [0.3, 1.2, 2.6], "c": [1.0, 2.0, 3.0]}),
        errors={"e": {"on": "x", "kind": "random", "u": 0.01}},
        equations={"y": function},
    )
    return uq.propagate(experiment, **options)["y"]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.expm1(x) * np.log1p(x) + np.square(x) - np.reciprocal(x),
        lambda x: np.where(x > 1, x**3, -np.fabs(x)),
        lambda x: np.clip(x, 0.5, 2) + np.polyval([2, 0, 1], x),
        lambda x: np.interp(x, [0, 1, 2], [0, 5, 7]) + np.degrees(x) * np.radians(x),
        lambda x, scale=3: scale * np.float_power(2, x),
    ],
)
def test_numpy_functions(function):
    x = np.array([0.3, 1.2, 2.6])
    found = of_function(function, monte_carlo=20_000)
    assert found.value == approx(function(x))
    assert found.u == approx(0.01 * np.abs(function(x + 1e-6) - function(x - 1e-6)) / 2e-6, rel=1e-7)
    assert found.monte_carlo.u == approx(found.u, rel=0.03)


def test_a_function_cannot_change_the_readings():
    def shifted(x, c):
        c += 10
        x *= 2
        return x + c

    assert of_function(shifted, monte_carlo=1000).monte_carlo.mean == approx([11.6, 14.4, 18.2], abs=0.01)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x.mean(),
        lambda c: c.mean(),
        lambda x: (x, x),
        lambda x: None,
        lambda x: "x",
        lambda c: c[:2],
    ],
)
def test_a_function_that_is_not_element_wise_is_refused(function):
    with pytest.raises(uq.InputError, match="element-wise"):
        of_function(function)
