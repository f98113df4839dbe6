"""Derivatives, integrals, weighted means and means that skip a reading, against NumPy, SciPy and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, special

import uq

NOISE = {"noise": {"on": "T", "kind": "random", "u": 0.1}}


def outputs(data, errors=NOISE, monte_carlo=None, **equations):
    experiment = uq.Experiment(pd.DataFrame(data), errors=errors, equations=equations)
    return uq.propagate(experiment, monte_carlo=monte_carlo)


def codes(result):
    return {x.code for x in (*result.warnings, *result.notes)}


@pytest.mark.parametrize("way", [1, -1])
def test_uneven_steps_agree_with_numpy_in_either_direction(way):
    t = 1.7e9 + np.cumsum(np.random.default_rng(0).uniform(0.01, 0.03, 40))[::way]
    T = 300 + np.sin(5 * (t - 1.7e9))
    found = outputs({"t": t, "T": T}, d="derivative(T, t)", i="integral(T, t)", c="cumulative_integral(T, t)")
    np.testing.assert_allclose(found["d"].value, np.gradient(T, t), rtol=1e-8)
    np.testing.assert_allclose(found["c"].value, integrate.cumulative_trapezoid(T, t, initial=0), rtol=1e-12)
    assert found["i"].value == pytest.approx([integrate.trapezoid(T, t)]) and not codes(found)


def test_a_fitted_slope_is_savitzky_and_golays_and_is_true_at_the_ends():
    T = np.random.default_rng(0).normal(300, 1, 50)
    found = outputs({"t (min)": np.arange(50) / 6, "T": T}, d="derivative(T, t, over=quantity(60, 's'))")["d"]
    np.testing.assert_allclose(found.value[3:-3], signal.savgol_filter(T, 7, 1, 1, 10)[3:-3], rtol=1e-8)
    np.testing.assert_allclose(found.u[3:-3], 0.1 / (10 * 28**0.5))
    assert found.value[0] == pytest.approx(np.polyfit(10 * np.arange(4), T[:4], 2)[1])
    t = np.cumsum(np.random.default_rng(0).uniform(1, 2, 30))
    found = outputs({"t": t, "T": t**2}, d="derivative(T, t, over=10)", short="derivative(T, t, over=4)")
    np.testing.assert_allclose(found["d"].value, 2 * t)
    assert np.isfinite(found["short"].value).all()


def test_a_zero_error_cancels_in_a_rate_and_grows_in_an_integral():
    errors = {"zero": {"on": "T", "kind": "systematic", "u": "0.5 K"}}
    data = {"t (min)": [0, 1, 2, 4], "T (degC)": [80, 70, 62, 50]}
    found = outputs(
        data,
        errors,
        d="derivative(T, t)",
        i="integral(T - quantity(20, 'degC'), t)",
        fall="first(T) - last(T)",
    )
    assert (found["d"].unit, found["fall"].unit) == ("K/s", "K") and not codes(found)
    np.testing.assert_allclose(
        [found["d"].u.max(), found["i"].u[0], found["fall"].u[0]], [0, 120, 0], atol=1e-12
    )
    assert (found["d"].value[0], found["fall"].value[0]) == pytest.approx((-1 / 6, 30))


def test_the_errors_of_positions_are_carried():
    """With a straight profile, a probe that sits δ too far reads as one that is δ·slope too warm."""
    data, keys = {"z": [0, 1, 3, 4.0], "T": [0, 5, 15, 20.0]}, {"d": "derivative(T, z)"}
    of_z = outputs(data, {"place": {"on": "z", "kind": "random", "u": 0.02}}, 20_000, **keys)["d"]
    np.testing.assert_allclose(of_z.u, outputs(data, **keys)["d"].u)
    np.testing.assert_allclose(of_z.monte_carlo.u, of_z.u, rtol=0.03)


def test_a_fit_knows_that_neighbouring_derivatives_share_their_readings():
    """The mean of central differences rests on the two ends alone. Independent rows would give twice the u."""
    t = np.arange(60.0)
    T = 2 * t + np.random.default_rng(0).normal(0, 0.1, 60)
    experiment = uq.Experiment(
        pd.DataFrame({"t": t, "T": T}), errors=NOISE, equations={"d": "derivative(T, t)"}
    )
    rate = uq.fit(experiment, "d", "t", model="a + 0*t", start={"a": 1}, scatter=False).parameters["a"]
    assert rate.u < 0.1 / 2**0.5 / 60**0.5 / 2 and abs(rate.value - 2) < 3 * rate.u


def test_gaps_are_named_but_growing_steps_are_not_gaps():
    t = np.r_[0:10, 40:50].astype(float)
    found = outputs({"t (s)": t, "T": t}, i="integral(T, t)", d="derivative(T, t)")
    assert codes(found) == {"gap-bridged", "gap-in-series"}
    assert "t has a gap of 31 s before run 11" in found.warnings[0]
    t = np.r_[0:5, 40, 80:85].astype(float)
    assert outputs({"t": t, "T": t}, i="integral(T, t)").warnings[0].runs == (6, 7)
    for t in (np.geomspace(0.01, 100, 12), np.r_[0:10, 10:600:60].astype(float)):
        assert not codes(outputs({"t": t, "T": t}, i="integral(T, t)"))


def test_an_empty_cell_costs_a_derivative_only_its_neighbours():
    data = {"t": np.arange(7.0), "T": [0, 1, 2, np.nan, 4, 5, 6]}
    found = outputs(data, d="derivative(T, t)", s="derivative(T, t, skip_missing=true)")
    np.testing.assert_array_equal(found["d"].value, [1, 1, np.nan, np.nan, np.nan, 1, 1])
    np.testing.assert_allclose(found["s"].value, [1, 1, 1, np.nan, 1, 1, 1])
    assert "'T' is empty in run 4" in " ".join(found.warnings) and "missing-skipped" in codes(found)
    assert outputs(data, rise="last(T) - first(T)")["rise"].value == [6]


@pytest.mark.parametrize(
    ("t", "formula", "said"),
    [
        ([0, 1, 2, 0, 1, 2], "integral(T, t)", "t turns back in run 4.*if a new series .* by=file"),
        ([0, 1, 1, 2, 3, 4], "derivative(T, t)", "t is the same in run 3 .* over="),
        ([0, 1, None, 2, 3, 4], "derivative(T, t)", "t has no value in run 3.*skip_missing"),
        (range(6), "derivative(T, t, by=t)", "two rows or more, but run 1 is alone in its t"),
        (range(6), "derivative(T)", "takes a quantity and its time or position"),
        (range(6), "derivative(T, t, over=quantity(2, 'm'))", "over: it should be one span of t"),
        (range(6), "integral(T, t, over=2)", "unknown argument of integral"),
        (range(6), "average(T, weights=2 - t)", "the weight of run 4 is negative"),
        (range(6), "average(T, weights=1/u(t))", "needs the uncertainty of t, but no error"),
        (range(6), "mean(T, t, skip_missing=1)", "should be true or false"),
    ],
)
def test_mistakes_are_named(t, formula, said):
    with pytest.raises(uq.InputError, match=said):
        outputs({"t": t, "T": np.arange(6.0)}, y=formula)


def test_weights_of_one_over_u_squared_give_the_textbook_mean():
    data = {"T": [10, 11, 14.0], "s": [0.1, 0.2, 1]}
    errors = {"noise": {"on": "T", "kind": "random", "u": {"column": "s"}}}
    found = outputs(data, errors, 20_000, m="average(T, weights=1/u(T)^2)", size="u(T)")
    assert (found["m"].value[0], found["m"].u[0]) == pytest.approx((1289 / 126, 126**-0.5))
    assert found["m"].monte_carlo.u[0] == pytest.approx(126**-0.5, rel=0.03)
    assert found["size"].value == pytest.approx(data["s"]) and not codes(found)


def test_u_counts_errors_on_equations_and_sizes_that_use_them():
    errors = NOISE | {"model": {"on": "y", "kind": "systematic", "u": {"formula": "0.1 * z"}}}
    found = outputs({"T": [1.0, 2]}, errors, size="u(y)", twice="u(size * T)", y="3 * T", z="4 * T")
    np.testing.assert_allclose(found["size"].value, found["y"].u)
    np.testing.assert_allclose(found["twice"].value, 0.1 * found["y"].u)
    with pytest.raises(uq.InputError, match="needs the error 'model', whose size needs z in turn"):
        outputs({"T": [1.0, 2]}, errors, y="3 * T", z="u(y)")


def test_a_weighted_mean_of_temperatures_is_a_temperature():
    found = outputs({"T (degC)": [20, 30], "m (kg/s)": [1, 3]}, mixed="average(T, weights=m)", size="u(T)")
    assert (found["mixed"].unit, found["mixed"].value[0]) == ("degC", pytest.approx(27.5))
    assert found["size"].value == pytest.approx([0.1, 0.1]) and not codes(found)


def test_a_mean_skips_a_dead_probe_and_says_so():
    data = {"a (degC)": [20, 20, np.nan], "b (degC)": [22, np.nan, np.nan], "c (degC)": [27, 30, np.nan]}
    errors = {"probes": {"on": ["a", "b", "c"], "kind": "systematic", "u": 0.3}}
    found = outputs(data, errors, 5000, T="mean(a, b, c, skip_missing=true)")
    np.testing.assert_allclose(
        [found["T"].value, found["T"].u], [[23, 25, np.nan], 0.3 / np.sqrt([3, 2, np.nan])]
    )
    np.testing.assert_allclose(found["T"].monte_carlo.u, found["T"].u, rtol=0.05)
    assert "leaves out b in run 2" in found.notes[0] and "empty in run 3" in found.warnings[0]


@pytest.mark.parametrize("name", ["erfc", "exp1", "expi"])
def test_special_functions_have_their_slopes(name):
    T, function = np.array([0.3, 1, 4]), getattr(special, name)
    found = outputs({"T": T}, y=f"{name}(T)")["y"]
    slopes = (function(T + 1e-6) - function(T - 1e-6)) / 2e-6
    np.testing.assert_allclose([found.value, found.u], [function(T), 0.1 * abs(slopes)], rtol=1e-6)


@pytest.mark.parametrize("name", ["erfc", "first", "u", "integral", "reconciled"])
def test_a_studys_own_function_keeps_its_name(name):
    own = {name: {"formula": "2 * x", "inputs": {"x": ""}}}
    experiment = uq.Experiment(inputs={"T": 3}, errors=NOISE, correlations=own, equations={"y": f"{name}(T)"})
    assert uq.propagate(experiment)["y"].value == pytest.approx(6)
