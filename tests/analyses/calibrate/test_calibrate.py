"""Calibration against closed forms and simulated campaigns, and the saved posterior."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from validation import campaigns, laboratory

import uq
from uq._wrapper import unwrap
from uq.analyses.calibrate._density import Density
from uq.analyses.calibrate._priors import Prior
from uq.analyses.calibrate._sampler import Whitening, sample
from uq.report._outline import methods
from uq.study._result import as_study


def power_data(runs=12, seed=1):
    G = np.geomspace(2e4, 6e4, runs)
    return pd.DataFrame(
        {"G": G, "h": 0.3 * G**0.7 * np.exp(0.05 * np.random.default_rng(seed).normal(size=runs))}
    )


@pytest.fixture(scope="module")
def flat():
    return uq.calibrate(power_data(), "h", "G", priors="flat")


def test_flat_priors_give_the_closed_form_posterior(flat):
    frame = power_data()
    ols = sm.OLS(np.log(frame["h"]), sm.add_constant(np.log(frame["G"]))).fit()
    draws = flat.posterior.draws
    assert flat.converged
    assert (
        flat.statistics["r_hat"] < 1.01
        and min(flat.statistics["ess_bulk"], flat.statistics["ess_tail"]) > 1000
    )
    allowed = 1.95 / np.sqrt(
        min(draws["n"].size, flat.statistics["ess_bulk"]) / 2
    )  # Kolmogorov's 0.1 % limit
    for values, law in (
        (np.log(draws["C"]), stats.t(10, ols.params.iloc[0], ols.bse.iloc[0])),
        (draws["n"], stats.t(10, ols.params.iloc[1], ols.bse.iloc[1])),
        (ols.ssr / draws["scatter"] ** 2, stats.chi2(10)),
    ):
        assert stats.kstest(values.ravel(), law.cdf).statistic < allowed
    assert stats.kstest(ols.ssr / draws["scatter"].ravel() ** 2, stats.chi2(11).cdf).statistic > allowed
    bands = np.exp(ols.get_prediction().summary_frame().to_numpy()[:, 2:])
    found = flat.predict(frame)[["low", "high", "prediction_low", "prediction_high"]].to_numpy()
    assert found == pytest.approx(bands, rel=0.005)
    assert flat[0].correlation["C"]["n"] < -0.999


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(0, 3), st.booleans())
def test_likelihood_is_the_dense_multivariate_normal(flat, seed, errors, grouped):
    rng = np.random.default_rng(seed)
    G, y, declared = rng.uniform(1, 3, 9), rng.normal(size=9), rng.uniform(0, 0.3, 9)
    systematic, groups = rng.normal(size=(errors, 9)), rng.permutation(np.arange(9) % 3) if grouped else None
    density = Density(
        unwrap(flat).curve,
        {"C": Prior("log_flat"), "n": Prior("flat")},
        [G],
        y,
        declared,
        systematic,
        groups,
        1.0,
    )
    points = rng.normal(size=(4, 3 + grouped)) / 2

    def dense(log_C, n, log_scatter, log_offsets=None):
        covariance = np.diag(declared + np.exp(2 * log_scatter)) + systematic.T @ systematic
        prior = -np.log1p(np.median(declared) * np.exp(-2 * log_scatter))
        if grouped:
            covariance += np.exp(2 * log_offsets) * np.equal.outer(groups, groups)
            prior += stats.halfnorm.logpdf(np.exp(log_offsets)) + log_offsets
        return stats.multivariate_normal.logpdf(y, log_C + n * np.log(G), covariance) + prior

    assert np.diff(density(points)) == pytest.approx(np.diff([dense(*point) for point in points]))


def test_a_gain_error_does_not_average_out():
    errors = {"gain": {"on": "h", "kind": "systematic", "u": "10 %"}}
    found = uq.calibrate(uq.Experiment(power_data(200), errors=errors), "h", "G", fixed={"n": 0.7})
    C = found.parameters["C"]
    assert (C.value, C.u / C.value) == pytest.approx((0.3, 0.1), rel=0.03)


def test_a_misfit_does_not_recalibrate_the_instruments():
    """The data curve the way a large offset would bend them; the curve must still pass through the runs."""
    frame = power_data(200)
    frame["h"] *= np.exp(np.log(frame["G"] / 3.5e4) ** 2)
    errors = {"zero": {"on": "h", "kind": "systematic", "u": 40}}
    assert (
        abs(uq.calibrate(uq.Experiment(frame, errors=errors), "h", "G").statistics["mean_deviation"]) < 0.02
    )


def test_intervals_hold_the_truth_and_ordinary_ones_do_not():
    found = campaigns.coverage(campaigns.calibration, 20, runs=12, scatter=0.02, errors="offsets")
    assert (found["bayes"] >= 0.80).all(), found  # 95 % less 3 standard errors of 20 campaigns
    assert found["ols"].min() < 0.6


def test_offsets_keep_related_runs_from_counting_as_independent():
    shifts = np.array([-0.2, 0.1, 0.25, -0.15])
    tubes = [
        power_data(30, seed).assign(tube=seed, h=lambda f, x=x: f["h"] * np.exp(x))
        for seed, x in enumerate(shifts)
    ]
    frame = pd.concat(tubes, ignore_index=True)
    alone, grouped = (
        uq.calibrate(frame, "h", "G", fixed={"n": 0.7}, offsets=by, holdout="tube") for by in (None, "tube")
    )
    assert grouped.parameters["C"].u > 5 * alone.parameters["C"].u
    assert [p.value for p in grouped[0].offsets.values()] == pytest.approx(shifts, abs=0.03)
    level = np.log(frame["h"] / frame["G"] ** 0.7)
    for fold in grouped[0].held_out:
        inside = frame["tube"].isin(fold["groups"])
        deviation = np.exp(level[~inside].mean() - level[inside]) - 1
        assert fold["after"]["mean_deviation"] == pytest.approx(deviation.mean(), abs=1e-3)


def test_a_seed_reproduces_a_run_on_any_workers(flat):
    from distributed import Client

    def draws(**options):
        return uq.calibrate(power_data(), "h", "G", priors="flat", **options).posterior.draws["n"]

    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(draws(executor=pool), flat.posterior.draws["n"])
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        assert np.array_equal(draws(executor=client.get_executor()), flat.posterior.draws["n"])
    assert not np.array_equal(draws(seed=1), flat.posterior.draws["n"])


def test_a_constant_that_the_data_do_not_inform_is_named():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"Re": np.geomspace(1e4, 1e5, 12), "Pr": 1 + 1e-4 * rng.normal(size=12)})
    frame["Nu"] = 0.025 * frame["Re"] ** 0.8 * np.exp(0.03 * rng.normal(size=12))
    found = uq.calibrate(frame, "Nu", correlation="dittus_boelter", free=["C", "n"])
    C, n = found.parameters.values()
    assert found[0].uninformed == ("n",)
    assert (n.value, n.u) == pytest.approx((0.4, 1), abs=0.06)
    assert C.reference == 0.023 < C.interval[0] < 0.025 < C.interval[1]
    assert found[0].deviation["before"]["mean_deviation"] == pytest.approx(0.023 / 0.025 - 1, abs=0.02)


def test_a_normal_prior_pulls_as_the_closed_form_says():
    frame = power_data(400)
    data = uq.fit(frame, "h", "G").parameters["n"]
    n = uq.calibrate(frame, "h", "G", priors={"n": {"normal": [data.value + 2 * data.u, data.u]}}).parameters[
        "n"
    ]
    assert ((n.value - data.value) / data.u, n.u / data.u) == pytest.approx((1, 0.5**0.5), abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "a*b*G^0.7", "start": {"a": 1, "b": 1}}, "cannot be identified: the constants a, b"),
        ({"x": "G", "priors": {"n": {"uniform": [2, 3]}}}, r"prior of n, uniform\(2, 3\), excludes the data"),
        ({"model": "C*ln(b - G)", "start": {"C": 1, "b": 1}}, "returns NaN"),
        ({"x": "G", "where": "G < 2.5e4"}, "too few runs"),
    ],
)
def test_a_calibration_without_an_answer_says_why(options, message):
    with pytest.raises(uq.AnalysisError, match=message):
        uq.calibrate(power_data(), "h", **options)


def test_a_conflicting_prior_is_pointed_out():
    found = uq.calibrate(power_data(), "h", "G", priors={"n": {"normal": [2, 0.01]}})
    assert "all but excludes the data" in found.warnings[0]


def test_a_run_that_does_not_converge_exits_1(command, tmp_path):
    power_data().to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'data.file = "runs.csv"\ncalibrate.p = { y = "h", x = "G", max_steps = 10 }'
    )
    status, out, _ = command("run", "study.toml", "--json")
    found = json.loads(out)
    assert (status, found["calibrate"]["p"][0]["converged"]) == (1, False)
    assert "did not converge" in found["warnings"][0]


def test_a_posterior_saves_loads_predicts_and_converts(flat, command, tmp_path):
    import arviz_stats

    flat.save(tmp_path / "p.json")
    again = uq.load_posterior(tmp_path / "p.json")
    pd.testing.assert_frame_equal(again.predict(G=[3e4, 5e4]), flat.predict(G=[3e4, 5e4]))
    pd.testing.assert_frame_equal(again.to_frame(), flat.posterior.to_frame())
    status, out, _ = command("predict", "p.json", "G=30000,90000", "--json")
    found = json.loads(out)
    assert (status, found["predictions"][0]["low"]) == (0, flat.predict(G=3e4)["low"][0])
    assert "outside the fitted range" in found["warnings"][0]
    assert float(arviz_stats.rhat(again.to_arviz())["n"]) < 1.01


def test_a_users_formula_correlation_is_stored_with_its_posterior(tmp_path):
    mine = {
        "formula": "C * Re^m",
        "inputs": {"Re": ""},
        "constants": {"C": 0.2, "m": 0.7},
        "ranges": {"Re": [0, 5e4]},
    }
    found = uq.calibrate(
        uq.Experiment(power_data(), correlations={"mine": mine}), "h", correlation="mine", inputs={"Re": "G"}
    )
    assert "mine is outside its range in runs 11, 12: Re above 50000" in found.warnings[0]
    found.save(tmp_path / "p.json")
    value = uq.load_posterior(tmp_path / "p.json").predict(G=3e4)["value"][0]
    assert value == pytest.approx(found.parameters["C"].value * 3e4**0.7)


def test_a_users_function_must_be_given_again(tmp_path):
    mine = {"mine": {"function": lambda G, C: C * G**0.7, "inputs": {"G": ""}, "constants": {"C": 0.2}}}
    found = uq.calibrate(uq.Experiment(power_data(), correlations=mine), "h", correlation="mine")
    found.save(tmp_path / "p.json")
    with pytest.raises(uq.InputError, match="calls 'mine'"):
        uq.load_posterior(tmp_path / "p.json")
    assert (
        uq.load_posterior(tmp_path / "p.json", correlations=mine).predict(G=3e4).equals(found.predict(G=3e4))
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "not a JSON file"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "has format 2"),
        (lambda text: text.replace('"scatter": [[', '"other": [['), "damaged: it lacks 'scatter'"),
        (lambda text: "[]", "not a saved posterior"),
    ],
)
def test_a_damaged_posterior_is_refused(flat, command, damage, message):
    flat.save("p.json")
    Path("p.json").write_text(damage(Path("p.json").read_text()))
    status, _, err = command("predict", "p.json", "G=3e4")
    assert status == 2
    assert "p.json" in err and message in err


def test_a_posterior_near_a_uniform_priors_bound_counts_as_informed():
    prior, rng = Prior("uniform", 0.0, 2.0), np.random.default_rng(0)
    assert prior.width_left(prior.coordinate(rng.uniform(0, 2, 10_000))) == pytest.approx(1, abs=0.03)
    assert prior.width_left(prior.coordinate(rng.uniform(1.8, 2, 10_000))) == pytest.approx(0.1, abs=0.003)


def test_a_hopeless_start_is_refused_and_not_sampled():
    frame = power_data().assign(G=lambda runs: runs["G"] / 5e3)
    with pytest.raises(uq.AnalysisError, match="starting values"):
        uq.calibrate(frame, "h", model="C * G^m", start={"C": 1, "m": 40})


def test_the_offsets_prior_does_not_depend_on_the_zero_of_y():
    rng, x = np.random.default_rng(0), np.tile(np.arange(4.0), 5)
    frame = pd.DataFrame({"x": x, "probe": np.repeat(range(5), 4)})
    frame["T"] = x + rng.normal(0, 0.5, 5).repeat(4) + rng.normal(0, 0.1, 20)
    celsius, kelvin = (
        uq.calibrate(runs, "T", "x", model="line", offsets="probe", priors="flat", max_steps=200)[0]
        for runs in (frame, frame.assign(T=frame["T"] + 273.15))
    )
    assert celsius.priors == kelvin.priors
    with pytest.raises(uq.AnalysisError, match="no two runs share a group"):
        uq.calibrate(frame, "T", "x", model="line", offsets="T")


def test_the_sampler_follows_a_funnel():
    """ln τ is standard normal, and x given τ is normal with that sd: the shape that two groups' offsets give."""

    def funnel(points):
        x, log_tau = points.T
        return -(log_tau**2 + (x * np.exp(-log_tau)) ** 2) / 2 - log_tau

    samples = sample(funnel, Whitening(np.zeros(2), np.eye(2)), 0, 3000, None, None)
    x, log_tau = samples.chain.reshape(-1, 2).T
    assert samples.converged
    for values in (log_tau, x * np.exp(-log_tau)):
        assert stats.kstest(values, "norm").statistic < 1.95 / np.sqrt(samples.ess_bulk / 2)


def test_by_default_the_branch_that_the_runs_reach_is_freed():
    runs = uq.load_dataset("venkatesh/runs").query("tube == 1")
    inputs = {"d": "0.545 in", "fluid": "R11", "T_sat": "saturation_temperature('R11', p_in)"}
    found = uq.calibrate(runs, "h", "G", correlation="akers", inputs=inputs)
    before = found[0].deviation["before"]["mean_deviation"]
    assert found.parameters["C"].fixed
    assert found.parameters["C_low"].value == pytest.approx(5.03 / (1 + before), rel=0.005)


def test_the_band_for_a_new_run_follows_the_error_along_the_curve(tmp_path):
    experiment = laboratory.gauge(np.random.default_rng(0), 30)
    uq.calibrate(experiment, "dP", "G").save(tmp_path / "p.json")
    for found in (uq.load_posterior(tmp_path / "p.json"), uq.fit(experiment, "dP", "G")):
        band = found.predict(G=[150, 300, 600])
        assert list((band["prediction_high"] - band["prediction_low"]) / 2) == pytest.approx([6] * 3, rel=0.3)


def test_the_full_likelihood_agrees_with_the_fits():
    experiment = laboratory.gauge(np.random.default_rng(1), 20, zero=1.5)
    fit = uq.fit(experiment, "dP", "G", likelihood="full").parameters["n"]
    found = uq.calibrate(experiment, "dP", "G", likelihood="full")
    assert found.parameters["n"].value == pytest.approx(fit.value, abs=0.3 * fit.u)
    assert found.parameters["n"].u == pytest.approx(fit.u, rel=0.3)
    assert "The full likelihood was used" in " ".join(methods(as_study(found)))
