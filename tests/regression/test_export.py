"""`to_statsmodels` and `to_ufloats` of fits and Wilson plots."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import uncertainties
from pytest import approx
from scipy import optimize
from uncertainties import umath
from validation import campaigns

import uq

NOISE = {"noise": {"on": "h", "kind": "random", "u": "2 %"}}
GAIN = {"gain": {"on": "h", "kind": "systematic", "u": "3 %"}}
SIDES = {"inside": {"shape": "G", "exponent": 0.8}, "outside": {}}


def table(runs=24):
    rng, G = np.random.default_rng(0), np.random.default_rng(1).uniform(100, 500, runs)
    day = np.arange(runs) % 6
    h = 0.3 * G**0.7 * np.exp(0.03 * rng.standard_normal(runs) + 0.03 * rng.standard_normal(6)[day])
    return pd.DataFrame({"run": 100 + np.arange(runs), "G": G, "h": h, "day": day, "tube": day % 2})


def rig(errors=NOISE | GAIN, **more):
    return uq.Experiment(table(), errors=errors, **more)


def test_least_squares_is_what_a_user_of_statsmodels_would_have_written():
    frame = table()
    group = uq.fit(frame, "h", "G")[0]
    ours, theirs = group.to_statsmodels(), sm.OLS(np.log(frame.h), sm.add_constant(np.log(frame.G))).fit()
    assert type(ours.model) is sm.OLS and list(ours.params.index) == ["ln C", "n"]
    assert list(ours.resid.index) == list(frame.run) and "ln C" in str(ours.summary())
    for name in ("params", "bse", "pvalues", "rsquared_adj", "fvalue", "aic", "resid"):
        assert np.array(getattr(ours, name)) == approx(np.array(getattr(theirs, name)))
    assert tuple(ours.conf_int().loc["n"]) == approx(group.parameters["n"].interval)
    assert ours.get_influence().cooks_distance[0] == approx(group.residuals()["cooks_distance"])


def test_r_squared_is_about_the_mean_even_through_the_origin():
    frame = table()
    group = uq.fit(frame, "h", "G", model="line", fixed={"a": 0})[0]
    theirs = sm.OLS(frame.h, frame.G).fit()
    unexplained = theirs.ssr / np.sum((frame.h - frame.h.mean()) ** 2)
    assert group.statistics["r_squared"] == approx(1 - unexplained)
    assert group.statistics["adjusted_r_squared"] == approx(1 - theirs.scale / frame.h.var())
    assert group.to_statsmodels().rsquared_adj == approx(theirs.rsquared_adj)


@pytest.mark.parametrize(
    "options, kind",
    [
        ({}, sm.WLS),
        ({"scatter": False}, sm.WLS),
        ({"method": "robust"}, sm.RLM),
        ({"residual": "absolute"}, sm.WLS),
        ({"fixed": {"C": 0.3}}, sm.WLS),
        ({"model": "polynomial", "degree": 2}, sm.WLS),
        ({"model": "a + b * G^n", "start": {"a": 0, "b": 0.3, "n": 0.7}}, sm.WLS),
    ],
)
def test_it_has_the_constants_and_their_random_uncertainty(options, kind):
    group = uq.fit(rig(), "h", "G", **options)[0]
    found = group.to_statsmodels()
    free = {name: p for name, p in group.parameters.items() if not p.fixed}
    assert type(found.model) is kind and len(found.params) == len(free)
    for name, p in free.items():
        expected = (np.log(p.value), p.u_random / p.value) if name == "C" else (p.value, p.u_random)
        key = "ln C" if name == "C" else name
        assert (found.params[key], found.bse[key]) == approx(expected, rel=1e-4)


def test_offsets_are_generalised_least_squares_at_their_estimated_size():
    frame = table()
    group = uq.fit(frame, "h", "G", offsets="day")[0]
    day, sizes = frame.day.to_numpy(), group.statistics
    V = sizes["scatter"] ** 2 * np.eye(24) + sizes["offset_scatter"] ** 2 * (day[:, None] == day)
    theirs = sm.GLS(np.log(frame.h), sm.add_constant(np.log(frame.G)), V).fit()
    ours, n = group.to_statsmodels(), group.parameters["n"]
    assert ours.params.to_numpy() == approx(theirs.params.to_numpy()) and ours.params["n"] == approx(n.value)
    assert ours.cov_params().to_numpy() == approx(np.array(theirs.normalized_cov_params))
    assert 0.9 * n.u < ours.bse["n"] < n.u


def test_the_full_likelihood_has_the_systematic_errors_in_its_covariance():
    group = uq.fit(rig(), "h", "G", likelihood="full")[0]
    C = group.parameters["C"]
    assert group.to_statsmodels().bse["ln C"] == approx(C.u / C.value, rel=1e-3)


def test_a_formula_is_as_scipy_fits_it():
    frame = table()
    found = uq.fit(frame, "h", model="a * G / (b + G)", start={"a": 50, "b": 500})[0].to_statsmodels()
    values, covariance = optimize.curve_fit(lambda G, a, b: a * G / (b + G), frame.G, frame.h, [50, 500])
    assert found.params.to_numpy() == approx(values, rel=1e-4)
    assert found.cov_params().to_numpy() == approx(covariance, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_high_powers_of_a_large_x_are_not_dropped():
    group = uq.fit(table().eval("G = 1000 * G"), "h", "G", model="polynomial", degree=3)[0]
    found, (values, us) = (
        group.to_statsmodels(),
        zip(*((p.value, p.u) for p in group.parameters.values()), strict=True),
    )
    assert found.params.to_numpy() == approx(values, rel=1e-6, abs=0)
    assert found.bse.to_numpy() == approx(us, rel=1e-6, abs=0)


def test_a_constant_at_its_bound_counts_as_fixed():
    frame = table()
    found = uq.fit(frame, "h", "G", bounds={"n": (0, 0.5)})[0].to_statsmodels()
    assert found.params.to_dict() == approx({"ln C": np.log(frame.h / frame.G**0.5).mean()})
    with pytest.raises(uq.AnalysisError, match="every constant is at a bound"):
        uq.fit(frame, "h", "G", bounds={"n": (0, 0.5)}, fixed={"C": 0.3})[0].to_statsmodels()


def test_too_many_correlated_runs_are_refused():
    with pytest.raises(uq.AnalysisError, match="at most 5,000"):
        uq.fit(table(5001), "h", "G", offsets="day")[0].to_statsmodels()


@pytest.mark.parametrize("method", ["to_statsmodels", "to_ufloats"])
def test_a_failed_group_says_why(method):
    frame = table().assign(tube=[0] + [1] * 23)
    for result in (uq.fit(frame, "h", "G", by="tube"), uq.wilson_plot(frame, "h", SIDES, by="tube")):
        with pytest.raises(uq.AnalysisError, match="tube 0 has no result: too few runs"):
            getattr(result[0], method)()


def test_a_classic_wilson_plot_is_a_line_in_the_reciprocals():
    frame = table().eval("h = 1 / (1 / h + 0.05)")
    group = uq.wilson_plot(frame, "h", SIDES)[0]
    ours, theirs = group.to_statsmodels(), sm.OLS(1 / frame.h, sm.add_constant(frame.G**-0.8)).fit()
    names = ["1/outside.C", "1/inside.C"]
    assert ours.params[names].to_numpy() == approx(theirs.params.to_numpy())
    assert ours.cov_params().loc[names, names].to_numpy() == approx(theirs.cov_params().to_numpy())
    constants = group.to_ufloats()
    resistances = [1 / constants[name[2:]] for name in names]
    assert np.array(uncertainties.covariance_matrix(resistances)) == approx(theirs.cov_params().to_numpy())


PAIRS = [{"errors": ["gain", "meter"], "r": 0.6}]
CORRELATED = {
    "noise": {"on": ["h", "G"], "kind": "random", "u": "2 %"},
    **GAIN,
    "meter": {"on": "G", "kind": "systematic", "u": "3 %"},
    "setting": {"on": "h", "kind": "random", "u": "1 %", "per": "day"},
    "textbook": {"on": "m", "kind": "systematic", "limit": 0.05},
}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "ols"},
        {"method": "robust"},
        {"offsets": "day"},
        {"likelihood": "full"},
        {"fixed": {"n": 0.7}},
        {"fixed": {"n": "m"}},
        {"fixed": {"n": "m"}, "method": "ols"},
        {"model": "a + b * G^n", "start": {"a": 0, "b": 0.3, "n": 0.7}},
    ],
)
def test_ufloats_have_the_covariance_of_the_constants(options):
    group = uq.fit(rig(CORRELATED, inputs={"m": 0.7}, correlated=PAIRS), "h", "G", **options)[0]
    found = group.to_ufloats()
    assert {k: (x.n, x.s) for k, x in found.items()} == {
        k: approx((p.value, p.u)) for k, p in group.parameters.items()
    }
    covariance = uncertainties.covariance_matrix([found[name] for name in group.covariance])
    assert np.array(covariance) == approx(group.covariance.to_numpy())


def test_a_shared_gain_cancels_between_groups():
    fit = uq.fit(rig(), "h", "G", by="tube", fixed={"n": 0.7})
    first, second = (group.to_ufloats()["C"] for group in fit)
    random = [group.parameters["C"].u_random / group.parameters["C"].value for group in fit]
    assert umath.log(first / second).s == approx(np.hypot(*random))
    assert uncertainties.covariance_matrix([umath.log(first), umath.log(second)])[0][1] == approx(0.03**2)
    again = pickle.loads(pickle.dumps(fit))[0].to_ufloats()["C"]
    assert (first - again).s == approx(0, abs=1e-12)


def test_they_are_correlated_with_a_propagation_of_the_same_experiment_only():
    """With equal weights and n fixed, ln C is the mean of ln(h/G^n), in every declared error."""
    errors = NOISE | GAIN | {"meter": CORRELATED["meter"]}
    one, other = (rig(errors, equations={"z": "ln(h / G^0.7)"}, correlated=PAIRS) for _ in range(2))
    C = uq.fit(one, "h", "G", fixed={"n": 0.7}, scatter=False)[0].to_ufloats()["C"]
    same, apart = (umath.log(C) - sum(uq.propagate(x, "z").to_ufloats()["z"]) / 24 for x in (one, other))
    assert (same.n, same.s) == approx((0, 0), abs=1e-9)
    assert apart.s == approx(2**0.5 * C.s / C.n)


def test_they_are_correlated_with_ufloats_that_were_put_in():
    gain = uncertainties.ufloat(1, 0.05)
    given = uq.Experiment(table(), inputs={"k": gain}, equations={"y": "k * h"})
    C = uq.fit(given, "y", "G")[0].to_ufloats()["C"]
    alone = uq.fit(table(), "h", "G").parameters["C"]
    assert (C / gain).s == approx(alone.u) and C.s > alone.u


def test_a_wilson_plot_through_its_wall_temperatures():
    given = campaigns.condenser(np.random.default_rng(0), **campaigns.mazzone_truth(10)[0])
    group = uq.wilson_plot(given, **campaigns.MAZZONE_PLOT)[0]
    found = group.to_ufloats()
    covariance = uncertainties.covariance_matrix([found[name] for name in group.covariance])
    assert np.array(covariance) == approx(group.covariance.to_numpy())
    assert 1 / group.to_statsmodels().params["1/vapor.C"] == approx(
        group.parameters["vapor.C"].value, rel=1e-5
    )


def test_a_wilson_plots_assumed_exponent_keeps_its_error():
    given = uq.Experiment(
        table().eval("h = 1 / (1 / h + 0.05)"),
        inputs={"m": 0.7},
        errors=NOISE | {"textbook": CORRELATED["textbook"]},
    )
    group = uq.wilson_plot(given, "h", SIDES | {"inside": {"shape": "G", "exponent": "m"}})[0]
    found, (budget,) = (
        group.to_ufloats(),
        [x for x in group.parameters["inside.C"].budget if x["error"] == "textbook"],
    )
    assert found["inside.exponent"].s == approx(0.05 / 3**0.5)
    r = uncertainties.correlation_matrix([found["inside.C"], found["inside.exponent"]])[0, 1]
    assert r == approx(-(budget["share"] ** 0.5))


def test_a_negative_resistance_gives_no_number():
    found = uq.wilson_plot(table().eval("h = 1 / (1 / h - 0.02)"), "h", SIDES)[0].to_ufloats()
    assert np.isnan([found["outside.C"].n, found["outside.C"].s]).all() and found["inside.C"].s > 0
