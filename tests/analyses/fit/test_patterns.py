"""Errors that were not declared: the patterns that widen intervals, and what is said of them."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from statsmodels.stats.diagnostic import linear_reset
from validation import laboratory, misjudged

import uq
from uq._wrapper import unwrap


def codes(result):
    return [x.code for x in (*result.warnings, *result.notes)]


def tilted(seed=0, days=5, each=6, tilt=0.3):
    rng = np.random.default_rng(seed)
    day, x = np.repeat(np.arange(days), each), np.tile(np.arange(float(each)), days)
    shift, slope = rng.normal(size=(2, days))[:, day]
    return pd.DataFrame(
        {"day": day, "x": x, "y": shift + (2 + tilt * slope) * x + rng.normal(0, 0.1, len(x))}
    )


@pytest.mark.parametrize("days", [5, 400])  # dense, and sparse
def test_days_that_tilt_give_the_standard_error_of_their_own_slopes(days):
    frame = tilted(days=days)
    slopes = [np.polyfit(own.x, own.y, 1)[0] for _, own in frame.groupby("day")]
    b = uq.fit(frame, "y", "x", model="line", offsets="day").parameters["b"]
    assert (b.value, b.u) == approx((np.mean(slopes), np.std(slopes, ddof=1) / np.sqrt(days)), rel=1e-3)
    assert b.dof == approx(days - 1, rel=0.05) and b.budget[0]["error"] == "tilt"


def test_the_sleep_study_has_lmers_random_slopes_and_ols_says_so(reference_data):
    data = reference_data / "reference/mixed-sleepstudy/data.csv"
    fit, plain = (
        uq.fit(data, "Reaction", "Days", model="line", offsets="Subject", method=x) for x in (None, "ols")
    )
    assert fit.parameters["b"].u == approx(1.5458, abs=2e-3) and fit.parameters["b"].dof == approx(
        17, abs=0.5
    )
    assert plain.parameters["b"].u == approx(0.8042, abs=1e-4) and "unequal-slopes" in codes(plain)


def test_iso_28037s_block_error_is_explained(reference_data):
    folder = reference_data / "reference/iso28037-9-covariance"
    fits = uq.run_study(folder / "study.toml").fit
    (said,) = (x for x in fits["default"].notes if x.code == "groups-not-weighted")
    assert "77 %" in said and "groups-not-weighted" not in codes(fits["full"])
    assert uq.run_study(folder / "random.toml").fit["default"].parameters["b"].u == approx(0.2015, abs=1e-4)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.floats(0, 0.6))
def test_curvature_is_statsmodels_reset(seed, bend):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, 30)
    y = 3 * x + bend * x**2 + rng.normal(0, 0.1, 30)
    fit = uq.fit(pd.DataFrame({"x": x, "y": y}), "y", "x", model="line")
    if not any(x.typical is not None for x in unwrap(fit.group()).estimate.patterns):
        theirs = linear_reset(sm.OLS(y, sm.add_constant(x)).fit(), power=3, use_f=True).pvalue
        assert ("curved-residuals" in codes(fit)) == (theirs < 0.01)


@pytest.mark.parametrize(
    ("campaign", "least", "most"),
    [
        (misjudged.two_regimes, {"named": 80}, {"held": 50}),
        (misjudged.moving_zero, {"held": 88}, {"held unaided": 65}),
        (misjudged.overstated_x, {"noted": 95}, {"held": 50}),
        (misjudged.uneven, {"held": 88, "a new run held": 85}, {"called outliers": 15}),
        (misjudged.stations, {"held": 88}, {"held unaided": 88}),
        (misjudged.cooling, {"held": 88}, {"held unaided": 85, "warned": 10}),
        (
            misjudged.heat_loss,
            {"with its scatter held": 85},
            {"missed unnamed": 25, "with its scatter named": 0},
        ),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_intervals_hold_or_the_cause_is_named(campaign, least, most):
    """Few campaigns, so the limits lie two or three standard errors beyond the figures of docs/validation.md."""
    found = laboratory.summary(campaign, 40)
    assert all(found[key] >= x for key, x in least.items()) and all(
        found[key] <= x for key, x in most.items()
    ), found


def test_one_bad_run_at_the_end_is_still_an_outlier():
    G = np.geomspace(100, 1000, 20)
    h = laboratory.power_law(np.random.default_rng(0), G, np.where(G == 100, 1.2, 1))
    fit = uq.fit(uq.Experiment(pd.DataFrame({"G": G, "h": h}), errors=laboratory.NOISE), "h", "G")
    assert fit.group().outliers == (1,)


def test_the_uncorrected_slope_is_that_of_least_squares_and_stands_under_the_constants():
    rng, G = np.random.default_rng(0), np.geomspace(100, 200, 60)
    frame = pd.DataFrame({"G": G, "h": G**0.7 * rng.lognormal(0, 0.06, 60)})
    fit = uq.fit(uq.Experiment(frame, errors=misjudged.noise("8 %", "G")), "h", "G")
    words = f"from {np.polyfit(np.log(G), np.log(frame.h), 1)[0]:.3f} to {fit.parameters['n'].value:.3f}"
    assert any(words in note for note in fit.notes)


def test_a_large_chi_squared_gets_a_sentence():
    rng, G = np.random.default_rng(1), np.geomspace(100, 500, 30)
    frame = pd.DataFrame({"G": G, "h": G**0.7 * rng.lognormal(0, 0.05, 30)})
    fit = uq.fit(uq.Experiment(frame, errors=laboratory.NOISE), "h", "G")
    assert any(f"{fit.statistics['chi2_per_dof'] ** 0.5:.1f} times" in note for note in fit.notes)


def test_a_calibration_is_widened_and_checked_as_a_fit_is():
    frame = tilted()
    fit, posterior = (x(frame, "y", "x", model="line", offsets="day") for x in (uq.fit, uq.calibrate))
    assert posterior.parameters["b"].interval == approx(fit.parameters["b"].interval, abs=0.05)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": np.arange(30.0), "when": rng.permutation(30)})
    frame["y"] = 2 * frame.x + np.sin(frame.when / 4) + rng.normal(0, 0.2, 30)
    found = uq.calibrate(frame, "y", "x", model="line", order="when", max_steps=10)
    assert "serial-correlation" in codes(found)


def test_widened_fits_of_several_groups_go_through_later_steps_storage_and_the_report(command, tmp_path):
    frame = pd.concat([tilted(seed).assign(tube=seed) for seed in (1, 2)])
    frame.to_csv("runs.csv", index=False)
    (tmp_path / "a.toml").write_text(
        'data.file = "runs.csv"\nerrors.e = { on = "y", kind = "random", u = 0.1 }\n'
        'fit.f = { y = "y", x = "x", model = "line", offsets = "day", by = "tube", monte_carlo = 100 }\n'
        'equations = { far = "fit.f(5)", left = "y - (fit.f(x) + fit.f.scatter)" }\n'
        "propagate.monte_carlo = 20000\n"
    )
    (tmp_path / "b.toml").write_text(
        'curves.f = { source = "out/results.json", group = { tube = 2 } }\nequations.far = "f(5)"\n'
    )
    status, out, err = command("run", "a.toml", "--out", "out", "--json")
    assert status == 0, err
    band = uq.run_study("a.toml", only="fit").fit["f"].group(tube=2).predict(x=5).iloc[0]
    later, stored = json.loads(out)["propagate"]["far"][-1], uq.run_study("b.toml").propagate["far"]
    assert [later["u"], stored.u[0]] == approx([band.u] * 2)
    assert [later["U"], stored.U[0]] == approx([band.high - band.value] * 2, rel=0.02)
    assert "Bancroft" in (tmp_path / "out/report.html").read_text("utf-8")


def test_tilts_are_judged_against_each_other_and_a_calibration_pivots_as_the_fit_does():
    """Each day has its own range of G and its own level, so the levels suggest another slope than any day has."""
    rng, day = np.random.default_rng(0), np.repeat([0, 1, 2], 20)
    x, slopes = rng.uniform(-0.25, 0.25, 60), np.array([0.65, 0.74, 0.53])
    h = 300 * np.exp(slopes[day] * x - 0.05 * day + rng.normal(0, 0.005, 60))
    frame = pd.DataFrame({"G": 4e4 * np.exp(x + 0.08 * day), "h": h, "day": day})
    fit, posterior = (analysis(frame, "h", "G", offsets="day") for analysis in (uq.fit, uq.calibrate))
    of_the_days = 4.303 * slopes.std(ddof=1) / 3**0.5
    assert np.ptp(fit.parameters["n"].interval) / 2 == pytest.approx(of_the_days, rel=0.25)
    bands = [x.predict(G=43_000).iloc[0] for x in (fit, posterior)]
    assert bands[1].high - bands[1].low < 2 * (bands[0].high - bands[0].low)
