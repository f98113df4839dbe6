"""Fits on rows that share errors, and fits that feed later steps."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from uncertainties import ufloat, unumpy

import uq


def error(on, u, kind="random", **more):
    return {"on": on, "kind": kind, "u": u, **more}


def stations(rng, runs=8, count=5):
    run = np.repeat(np.arange(runs), count)
    x = np.linspace(1, 3, runs)[run] + np.tile(np.linspace(0, 0.3, count), runs)
    return pd.DataFrame(
        {
            "run": run,
            "x": x,
            "y": 1 + 2 * x + 0.3 * rng.normal(size=runs)[run] + 0.1 * rng.normal(size=len(x)),
        }
    )


SHARED = {"setting": error("y", 0.3, per="run"), "noise": error("y", 0.1)}


@pytest.mark.parametrize("runs", [8, 400])  # dense, and sparse
def test_an_error_for_each_run_gives_generalised_least_squares(runs):
    table = stations(np.random.default_rng(0), runs, 3)
    fit = uq.fit(uq.Experiment(table, errors=SHARED), "y", "x", model="line", scatter=False)
    covariance = 0.09 * np.equal.outer(*[table["run"].to_numpy()] * 2) + 0.01 * np.eye(len(table))
    oracle = sm.GLS(table["y"], sm.add_constant(table["x"]), covariance).fit()
    np.testing.assert_allclose([p.value for p in fit.parameters.values()], oracle.params, rtol=1e-9)
    np.testing.assert_allclose(fit.group().covariance, oracle.normalized_cov_params, rtol=1e-8)
    assert fit.statistics["chi2_per_dof"] == pytest.approx(oracle.scale)


def test_intervals_hold_with_shared_errors_and_not_without():
    rng, held = np.random.default_rng(1), []
    for _ in range(150):
        table = stations(rng)
        # Without its column, nothing tells uq which rows are one run's.
        for runs, errors in ((table, SHARED), (table.drop(columns="run"), {"noise": error("y", 0.1**0.5)})):
            low, high = (
                uq.fit(uq.Experiment(runs, errors=errors), "y", "x", model="line").parameters["b"].interval
            )
            held.append(low < 2 < high)
    assert np.mean(held[::2]) > 0.91 and np.mean(held[1::2]) < 0.8


def test_a_mean_of_stations_is_one_run_of_a_fit():
    table = stations(np.random.default_rng(2))
    tall = uq.Experiment(
        table, errors=SHARED, equations={"Y": "average(y, by=run)", "X": "average(x, by=run)"}
    )
    short = uq.Experiment(table.groupby("run").mean(), errors={"both": error("y", (0.09 + 0.01 / 5) ** 0.5)})
    ours, theirs = uq.fit(tall, "Y", "X", model="line"), uq.fit(short, "y", "x", model="line")
    assert ours[0].runs == 8 and ours[0].residuals()["run"].tolist() == list(range(8))
    np.testing.assert_allclose(ours.parameters["b"].interval, theirs.parameters["b"].interval, rtol=1e-7)
    with pytest.raises(uq.InputError, match=r"use average\(x, by=run\)"):
        uq.fit(tall, "Y", "x")


def test_a_baseline_moves_the_intercept_and_not_the_slope():
    table = pd.DataFrame({"x": [0, 0, 1, 2, 3, 4.0], "q": [0.4, 0.6, 2.5, 4.4, 6.6, 8.5]})
    errors, line = {"noise": error("q", 0.1)}, {"model": "line", "where": "x > 0", "scatter": False}
    rig = uq.Experiment(table, errors=errors, equations={"net": "q - average(q, where=x == 0)"})
    net, gross = (uq.fit(rig, y, "x", **line).parameters for y in ("net", "q"))
    np.testing.assert_allclose([net["a"].u ** 2, net["b"].u], [gross["a"].u ** 2 + 0.005, gross["b"].u])


def test_a_calibration_is_as_wide_as_the_fit_with_an_error_for_each_run():
    table = stations(np.random.default_rng(3)).assign(x=lambda t: t.groupby("run")["x"].transform("mean"))
    table = table.rename(columns={"run": "setting"})  # so that only the declared error is shared
    rig = uq.Experiment(table, errors=SHARED | {"setting": error("y", 0.3, per="setting")})
    posterior = uq.calibrate(rig, "y", "x", model="line").parameters["b"]
    # The fitted scatter widens it a little. As independent rows, they would give under half.
    assert 1 < posterior.u / uq.fit(rig, "y", "x", model="line", scatter=False).parameters["b"].u < 1.3


LINE = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [2.1, 3.9, 6.2, 7.8, 10.3, 11.9]})
FIRST = {"fit.k": {"y": "y", "x": "x", "model": "line", "scatter": False}}
BOTH = {"noise": error("y", 0.2), "gain": error("y", "1 %", "systematic")}


def test_constants_and_curves_keep_their_correlation_with_the_runs():
    equations = {"b": "fit.k.b", "left": "y - fit.k(x)", "root": "-fit.k.a / b"}
    result = uq.propagate(
        uq.Experiment(LINE, errors=BOTH, equations=equations, analyses=FIRST), monte_carlo=20_000
    )
    y = unumpy.uarray(LINE["y"], 0.2) + LINE["y"].to_numpy() * ufloat(0, 0.01)
    a, b = np.linalg.pinv(sm.add_constant(LINE["x"])) @ y
    assert result["b"].runs.tolist() == ["all"]
    for name, expected in {"b": [b], "left": y - a - b * LINE["x"].to_numpy(), "root": [-a / b]}.items():
        np.testing.assert_allclose(result[name].value, unumpy.nominal_values(expected), rtol=1e-8)
        np.testing.assert_allclose(result[name].u, unumpy.std_devs(expected), rtol=2e-3)
        np.testing.assert_allclose(result[name].monte_carlo.u, result[name].u, rtol=0.03)


def test_each_row_has_the_constants_of_its_group_with_their_units():
    table = pd.concat([LINE.assign(tube=1), LINE.assign(tube=2, y=LINE["y"] * 2), LINE[:1].assign(tube=3)])
    table = table.rename(columns={"x": "x (mm)", "y": "y (kW)"}).reset_index(drop=True)
    analyses = {"fit.k": {"y": "y", "x": "x", "model": "line", "by": "tube"}}
    equations = {"b": {"formula": "fit.k.b", "unit": "W/m"}, "far": "fit.k(10 * x)"}
    rig = uq.Experiment(table, errors=BOTH, equations=equations, analyses=analyses)
    result, fit = uq.propagate(rig), uq.fit(rig, **analyses["fit.k"])
    for index in (0, 1):
        p, b = fit[index].parameters["b"], result["b"]
        np.testing.assert_allclose(
            [b.value[index], b.u[index], b.dof[index]], [p.value * 1e6, p.u * 1e6, p.dof]
        )
    assert "fit.k has no result here: too few runs" in result["b"].errors[3]
    failure, beyond = result.warnings
    assert (
        failure
        == "fit.k: tube 3: too few runs: 1 for 2 constants; at least 3 are needed. This affects b, far."
    )
    assert beyond.code == "extrapolation" and beyond.startswith("fit.k: ")


def test_a_fit_can_use_an_earlier_one_but_not_itself():
    equations = {"scaled": "y / fit.k.b", "b": "fit.second.b"}
    second = {"fit.second": {"y": "scaled", "x": "x", "model": "line", "scatter": False}}
    b = uq.propagate(uq.Experiment(LINE, errors=BOTH, equations=equations, analyses=second | FIRST))["b"]
    assert (b.value[0], b.u[0]) == pytest.approx((1, 0), abs=2e-4)  # the same errors are above and below
    with pytest.raises(uq.InputError, match=r"fit\.k needs its own results"):
        uq.Experiment(LINE, equations={"scaled": "y / fit.k.b"}, analyses={"fit.k": second["fit.second"]})
    for formula, words in {"fit.j.b": "did you mean 'fit.k'", "fit.k.c": "unknown result"}.items():
        with pytest.raises(uq.InputError, match=words):
            uq.Experiment(LINE, errors=BOTH, equations={"z": formula}, analyses=FIRST)


def condenser(rng):
    V = np.tile(np.linspace(0.6, 3, 8), 2)
    U = 1 / (1 / (4000 * V**0.8) + 1 / 9000)
    noise = 1 + 0.01 * rng.normal(size=16) + 0.02 * rng.normal()
    errors = {"noise": error("U", "1 %"), "gain": error("U", "2 %", "systematic")}
    plot = {"overall": "U", "sides": {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}}
    table = pd.DataFrame({"V": V, "U": U * noise})
    return uq.Experiment(table, errors=errors, analyses={"wilson.tube": plot}), plot


def test_a_wilson_plots_h_is_that_of_its_table():
    rig, plot = condenser(np.random.default_rng(0))
    group = uq.wilson_plot(rig, **plot)[0]
    h, C = uq.propagate(rig, ["wilson.tube.vapor.h", "wilson.tube.vapor.C"]).values()
    np.testing.assert_allclose([h.value, h.u], group.coefficients()[["vapor.h", "vapor.h_u"]].T)
    assert (C.value[0], C.u[0]) == pytest.approx(
        (group.parameters["vapor.C"].value, group.parameters["vapor.C"].u)
    )


def test_a_constant_refitted_to_a_wilson_plots_h_holds_the_truth():
    rng, held = np.random.default_rng(4), []
    for _ in range(100):
        rig, _ = condenser(rng)
        fit = uq.fit(rig, "wilson.tube.water.h", "V", fixed={"n": 0.8})
        (h,) = uq.propagate(rig, "wilson.tube.water.h").values()
        retyped = pd.DataFrame({"V": np.tile(np.linspace(0.6, 3, 8), 2), "h": h.value, "u": h.u})
        other = uq.fit(
            uq.Experiment(retyped, errors={"e": error("h", {"column": "u"})}), "h", "V", fixed={"n": 0.8}
        )
        held.append(
            [x.parameters["C"].interval[0] < 4000 < x.parameters["C"].interval[1] for x in (fit, other)]
        )
    assert np.mean(held, axis=0)[0] > 0.89 and np.mean(held, axis=0)[1] < 0.6
    assert not any("circular" in line for line in fit.warnings)
    assert "circular" in " ".join(uq.fit(rig, "wilson.tube.water.h", "V").warnings)


def test_x_from_y_is_that_of_gtc_with_fiellers_interval():
    fit = uq.fit(LINE, "y", "x", model="line")
    (row,) = fit.predict(y=[7.0]).to_dict("records")
    assert [row["value"], row["u"], row["prediction_u"]] == pytest.approx([3.4833, 0.0449, 0.1189], abs=5e-5)
    oracle = sm.OLS(LINE["y"], sm.add_constant(LINE["x"])).fit()
    (a, b), V, t = oracle.params, oracle.cov_params().to_numpy(), stats.t.ppf(0.975, 4)
    for prefix, extra in (("", 0), ("prediction_", oracle.scale)):
        quadratic = np.array([b * b, -2 * b * (7 - a), (7 - a) ** 2]) - t * t * np.array(
            [V[1, 1], 2 * V[0, 1], V[0, 0] + extra]
        )
        np.testing.assert_allclose([row[f"{prefix}low"], row[f"{prefix}high"]], np.sort(np.roots(quadratic)))


def test_x_from_y_on_other_curves():
    falling = LINE.assign(y=1 / LINE["y"])
    fit = uq.fit(falling, "y", "x")
    found = fit.predict(y=fit.predict([1.5, 5.0])["value"].to_numpy())
    np.testing.assert_allclose(found["value"], [1.5, 5])
    assert (found["prediction_low"] < found["low"]).all() and (found["low"] < found["value"]).all()
    vague = uq.fit(LINE.assign(y=[1, 3, 0, 4, 1, 3]), "y", "x", model="line").predict(y=2)
    assert (vague["low"][0], vague["high"][0]) == (-np.inf, np.inf)
    with pytest.raises(uq.AnalysisError, match="turns"):
        uq.fit(LINE.assign(y=[1, 3, 4, 4.1, 3, 1]), "y", "x", model="polynomial", degree=2).predict(y=2)
    with pytest.warns(UserWarning, match="does not reach y = -1"):
        assert np.isnan(fit.predict(y=-1)["value"][0])
