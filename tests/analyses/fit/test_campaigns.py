"""Days that differ, dependent runs, assumed constants, noisy x and the full likelihood."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from validation import laboratory

import uq
from uq.regression._independence import lack_of_fit, serial_test


def by_day(seed, days=4, each=6, effect=0.5, shuffled=True):
    rng = np.random.default_rng(seed)
    day = np.repeat(np.arange(days), each)
    x = rng.uniform(0, 5, len(day)) if shuffled else np.tile(np.arange(each, dtype=float), days)
    y = 1 + 2 * x + effect * rng.standard_normal(days)[day] + 0.1 * rng.standard_normal(len(day))
    return pd.DataFrame({"x": x, "y": y, "day": day})


@pytest.mark.parametrize("seed", range(3))
def test_offsets_agree_with_a_mixed_model_where_many_days_fix_their_variance(seed):
    frame = by_day(seed, days=60, each=4)
    fit = uq.fit(frame, "y", "x", model="line", offsets="day")
    oracle = sm.MixedLM.from_formula("y ~ x", frame, groups="day").fit(reml=True)
    for name, key in (("a", "Intercept"), ("b", "x")):
        assert fit.parameters[name].value == approx(oracle.params[key], abs=0.02 * oracle.bse[key])
        assert fit.parameters[name].u == approx(oracle.bse[key], rel=0.02)
    assert fit.statistics["offset_scatter"] ** 2 == approx(oracle.cov_re.iloc[0, 0], rel=0.02)
    assert fit.statistics["scatter"] ** 2 == approx(oracle.scale, rel=0.01)


def test_set_ups_that_are_alike_give_the_interval_of_their_means():
    frame = by_day(1, days=6, each=4)
    frame["y"] += 2 * (frame["day"] - frame["x"])
    frame["x"] = frame["day"] * 1.0
    means = frame.groupby("day").mean()
    exact = sm.OLS(means["y"], sm.add_constant(means["x"])).fit().conf_int().loc["x"]
    found = uq.fit(frame, "y", "x", model="line", offsets="day").parameters["b"]
    assert found.interval == approx(tuple(exact), abs=0.03 * np.ptp(exact))
    assert found.budget[0]["error"] == "offset"


def test_a_new_run_is_of_a_new_day():
    fit = uq.fit(by_day(2, days=40), "y", "x", model="line", offsets="day")
    assert fit.predict(x=2)["prediction_u"].item() == approx(np.hypot(0.5, 0.1), rel=0.2)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"offsets": "day", "where": "day == 1"}, uq.AnalysisError, "two groups or more"),
        ({"offsets": "x"}, uq.AnalysisError, "too few runs share a x"),
        ({"offsets": "dya"}, uq.InputError, "offsets: .*did you mean 'day'"),
        ({"offsets": "gap"}, uq.InputError, "offsets: gap is empty in run 1"),
        ({"order": "gap"}, uq.InputError, "order: gap is empty in run 1"),
        ({"offsets": "day", "method": "robust"}, uq.InputError, "offsets go only with"),
        ({"likelihood": "full"}, uq.InputError, "needs systematic errors"),
        ({"fixed": {"a": "day"}}, uq.AnalysisError, "day stands for a constant"),
        ({"fixed": {"a": True}}, uq.InputError, "fixed.a: it should be a finite number or an input's name"),
    ],
)
def test_settings_that_cannot_be_used(options, error, words):
    frame = by_day(0).assign(gap=lambda x: x["day"].where(x.index > 0))
    with pytest.raises(error, match=words):
        uq.fit(frame, "y", "x", model="line", **options)


@pytest.mark.parametrize("campaign", [laboratory.days, laboratory.set_ups])
def test_blocks_hold_when_declared_and_are_warned_of_when_not(campaign):
    found = laboratory.summary(campaign, 60)
    assert found["held"] > 86 and found["warned"] < 8
    assert found["undeclared held"] < 75 and found["undeclared missed unwarned"] < 22


def test_sound_campaigns_are_seldom_warned_of():
    assert laboratory.summary(laboratory.clean, 150, readings=4, scatter=0.03)["warned"] < 6


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(8, 40), st.integers(0, 10**6))
def test_durbin_watson_has_the_distribution_that_it_claims(runs, seed):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(np.column_stack([np.ones(runs), np.sort(rng.normal(size=runs))]))[0]
    noise = rng.standard_normal((20_000, runs))
    residuals = noise - noise @ basis @ basis.T
    statistic = sm.stats.durbin_watson(residuals, axis=1)
    d, chance = serial_test(residuals[np.argsort(statistic)[1000]], basis)
    assert d == approx(np.sort(statistic)[1000]) and chance == approx(0.05, abs=0.012)


def test_lack_of_fit_is_the_textbook_f_test():
    frame = by_day(3, shuffled=False)
    line, cells = (sm.OLS.from_formula(text, frame).fit() for text in ("y ~ x", "y ~ C(x)"))
    basis = np.linalg.qr(line.model.exog)[0]
    found = lack_of_fit(line.resid.to_numpy(), basis, frame["x"].to_numpy(int))
    assert found == approx(cells.compare_f_test(line)[:2])


def test_order_finds_the_days_in_a_sorted_table():
    frame = by_day(4).assign(time=np.arange(24)).sort_values("x")
    as_listed, as_taken = (uq.fit(frame, "y", "x", model="line", order=order) for order in (None, "time"))
    assert not as_listed.warnings and "in order of x" in as_listed.notes[0]
    assert "offsets" in as_taken.warnings[0] and not as_taken.notes


def test_a_transient_is_not_a_set_of_runs(reference_data):
    frame = uq.read_table(reference_data / "field/loggers/cooling_sphere.lvm")
    time, temperature = frame.columns[:2]
    start = {"a": frame[temperature].iloc[-1], "b": -np.diff(frame[temperature].iloc[[0, -1]])[0], "c": 0.01}
    fit = uq.fit(
        pd.DataFrame({"t": frame[time], "T": frame[temperature]}),
        "T",
        model="a + b * exp(-c * t)",
        start=start,
    )
    assert any("average_by or window" in line for line in fit.warnings)


def assuming(errors, seed=0):
    G = np.geomspace(100, 500, 12)
    frame = pd.DataFrame({"G": G, "h": laboratory.power_law(np.random.default_rng(seed), G)})
    return frame, uq.Experiment(frame, inputs={"n": 0.7}, errors=errors)


@pytest.mark.parametrize("model", [{}, {"model": "C * G^n", "start": {"C": 1}, "residual": "relative"}])
def test_an_assumed_exponent_turns_the_curve_about_the_middle_of_the_runs(model):
    frame, experiment = assuming({"textbook": {"on": "n", "kind": "systematic", "u": 0.03}})
    fit, exact = (
        uq.fit(data, "h", "G", fixed={"n": n}, **model) for data, n in ((experiment, "n"), (frame, 0.7))
    )
    C, middle = fit.parameters["C"], np.log(frame["G"]).mean()
    assert C.value == approx(exact.parameters["C"].value)
    assert C.u_systematic / C.value == approx(0.03 * middle) and C.budget[0]["error"] == "textbook"
    assert repr(fit.parameters["n"]) == "0.700 ± 0.059 (assumed)"
    u, base = (x.predict(G=np.exp(middle + np.array([0, 0.5]))).eval("u / value") for x in (fit, exact))
    assert list(u) == approx(list(np.hypot(base, [0, 0.015])))
    stored = uq.Experiment(inputs={"G": np.exp(middle + 0.5)}, curves={"f": fit}, equations={"h": "f(G)"})
    assert uq.propagate(stored)["h"].to_frame().eval("u / value").item() == approx(u[1])
    json.dumps(fit.to_dict(), allow_nan=False)


def test_an_assumed_constant_stays_within_its_stated_limits():
    _, experiment = assuming({"textbook": {"on": "n", "kind": "systematic", "limit": 0.1}})
    found = uq.fit(experiment, "h", "G", fixed={"n": "n"}).parameters
    assert found["n"].interval == approx((0.605, 0.795), abs=1e-4)
    assert np.log(found["C"].interval[1] / found["C"].value) == approx(0.095 * np.log(np.sqrt(5e4)), rel=1e-3)


def test_an_assumed_constant_has_no_random_error():
    _, experiment = assuming({"textbook": {"on": "n", "kind": "random", "u": 0.03}})
    with pytest.raises(uq.AnalysisError, match="'textbook' must be systematic"):
        uq.fit(experiment, "h", "G", fixed={"n": "n"})


@pytest.mark.parametrize("seed", range(3))
def test_noisy_x_gives_fullers_slope_and_a_lopsided_interval(seed):
    rng = np.random.default_rng(seed)
    truth = np.linspace(0, 4, 60)
    x, y = truth + 0.6 * rng.standard_normal(60), 2 * truth + rng.standard_normal(60)
    experiment = uq.Experiment(
        pd.DataFrame({"x": x, "y": y}), errors={"e": {"on": "x", "kind": "random", "u": 0.6}}
    )
    b, moments = uq.fit(experiment, "y", "x", model="line").parameters["b"], np.cov(x, y)
    assert b.value == approx(moments[0, 1] / (moments[0, 0] - 0.36), rel=1e-4)
    assert b.value > 1.15 * stats.linregress(x, y).slope
    assert b.interval[1] - b.value > 1.1 * (b.value - b.interval[0])


def test_noisy_x_holds_and_always_converges():
    found = laboratory.summary(laboratory.noisy_x, 70, 17, runs=15)
    assert found["held"] > 88 and "failed" not in found


def test_the_full_likelihood_is_generalised_least_squares_with_the_zero_error():
    rng = np.random.default_rng(0)
    x = np.linspace(1, 10, 15)
    y = 3 * x + 0.8 + 0.1 * rng.standard_normal(15)
    errors = {
        "noise": {"on": "y", "kind": "random", "u": 0.1},
        "zero": {"on": "y", "kind": "systematic", "u": 1},
    }
    experiment = uq.Experiment(pd.DataFrame({"x": x, "y": y}), errors=errors)
    options = {"model": "line", "fixed": {"a": 0}, "scatter": False}
    full, usual = (uq.fit(experiment, "y", "x", likelihood=key, **options) for key in ("full", "projected"))
    oracle = sm.GLS(y, x, sigma=0.01 * np.eye(15) + 1).fit(cov_type="fixed scale")
    assert full.parameters["b"].value == approx(oracle.params[0], abs=0.05 * oracle.bse[0])
    assert (
        full.parameters["b"].u == approx(oracle.bse[0], rel=0.02)
        and usual.parameters["b"].u > 10 * oracle.bse[0]
    )
    assert "full likelihood" in full.description and "full" not in usual.description


def test_the_full_likelihood_is_narrow_and_fails_under_a_wrong_model():
    right, wrong = (laboratory.summary(laboratory.zero_error, 25, bend=bend) for bend in (0, 0.03))
    assert right["full held"] > 80 and right["full half-width"] < right["projected half-width"] / 5
    assert wrong["full held"] < 50 and wrong["projected held"] > 80


def test_two_fits_of_the_same_runs_share_their_random_errors():
    found = laboratory.summary(laboratory.two_fits, 30)
    assert found["half-width"] == approx(1.96 * 0.5 * np.sqrt(2 / 12), rel=0.15) and found["held"] > 85


@pytest.mark.parametrize(
    ("errors", "words"), [(None, "same instruments"), ({"on": "y", "u": 1}, "true values")]
)
def test_bands_say_what_they_hold(errors, words):
    experiment = uq.Experiment(by_day(0), errors=errors and {"gain": errors | {"kind": "systematic"}})
    legend = uq.plot_fit(uq.fit(experiment, "y", "x", model="line")).get_legend()
    bands = [" ".join(text.get_text().split()) for text in legend.get_texts() if "band" in text.get_text()]
    assert len(bands) == 2 and all(text.endswith(words) for text in bands)


def test_stations_with_an_offset_for_each_run_are_not_warned_of():
    rng, G = np.random.default_rng(0), np.geomspace(100, 500, 12)
    frame = pd.DataFrame({"G": G, "q": G * np.exp(0.1 * rng.standard_normal(12))})
    frame[["T1", "T2", "T3"]] = 50 + rng.standard_normal((12, 3))
    errors = {"noise": {"on": "T", "kind": "random", "u": 0.2}}
    experiment = uq.Experiment(frame, stations={"T": ["T1", "T2", "T3"]}, errors=errors)
    assert "offsets" in uq.fit(experiment, "q / T", "G", method="ols").warnings[0]
    assert not uq.fit(experiment, "q / T", "G", offsets="run").warnings
