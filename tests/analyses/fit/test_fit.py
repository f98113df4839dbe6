"""Fits against other libraries and closed forms, and their messages."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from validation import campaigns

import uq


def power_data(seed=1, runs=15, scatter=0.04, n=0.7, C=0.3):
    G = np.geomspace(2e4, 6e4, runs)
    return pd.DataFrame(
        {"G": G, "h": C * G**n * np.exp(scatter * np.random.default_rng(seed).normal(size=runs))}
    )


def error(on, u, kind="random"):
    return {"on": on, "kind": kind, "u": u}


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(4, 40), st.floats(-2, 2))
def test_ordinary_power_law_is_statsmodels_on_the_logarithms(seed, runs, n):
    frame = power_data(seed, runs, n=n)
    fit = uq.fit(frame, "h", "G")
    ols = sm.OLS(np.log(frame["h"]), sm.add_constant(np.log(frame["G"]))).fit()
    C, exponent = fit.parameters.values()
    assert [np.log(C.value), exponent.value] == pytest.approx(list(ols.params), rel=1e-8, abs=1e-10)
    assert [C.u / C.value, exponent.u] == pytest.approx(list(ols.bse), rel=1e-8)
    assert np.array([np.log(C.interval), exponent.interval]) == pytest.approx(
        ols.conf_int().to_numpy(), abs=1e-8
    )
    assert fit.statistics["r_squared"] == pytest.approx(ols.rsquared, abs=1e-10)
    assert fit.statistics["r"] == pytest.approx(np.corrcoef(np.log(frame).T)[0, 1], abs=1e-10)
    bands = np.exp(ols.get_prediction().summary_frame().to_numpy()[:, 2:])
    assert fit.predict(frame)[
        ["low", "high", "prediction_low", "prediction_high"]
    ].to_numpy() == pytest.approx(bands)
    ours, theirs = fit[0].residuals(), ols.get_influence()
    assert ours["studentized"].to_numpy() == pytest.approx(theirs.resid_studentized_external, rel=1e-6)
    assert ours["cooks_distance"].to_numpy() == pytest.approx(theirs.cooks_distance[0], rel=1e-6)


def test_deviation_statistics():
    frame = power_data(scatter=0.15)
    fit = uq.fit(frame, "h", "G", within=[5, 15])
    deviation = fit.parameters["C"].value * frame["G"] ** fit.parameters["n"].value / frame["h"] - 1
    wanted = {"mean_deviation": deviation.mean(), "mean_absolute_deviation": deviation.abs().mean()}
    wanted |= {"within_5": (deviation.abs() <= 0.05).mean(), "within_15": (deviation.abs() <= 0.15).mean()}
    assert {key: fit.statistics[key] for key in wanted} == pytest.approx(wanted)
    assert "predicts the median" in fit.description


def test_absolute_residuals_fixed_and_bounded_constants_agree_with_lmfit():
    import lmfit

    frame = power_data()
    model = lmfit.Model(lambda G, C, n: C * G**n)
    theirs = model.fit(frame["h"], G=frame["G"], C=0.3, n=0.7, fit_kws={"xtol": 1e-14, "ftol": 1e-14}).params
    for form in ({"x": "G", "residual": "absolute"}, {"model": "C * G^n", "start": {"C": 1, "n": 0.5}}):
        ours = uq.fit(frame, "h", **form).parameters
        for name in "Cn":
            assert (ours[name].value, ours[name].u) == pytest.approx(
                (theirs[name].value, theirs[name].stderr), rel=1e-3
            )
    fixed = uq.fit(frame, "h", "G", fixed={"n": 0.5})
    assert fixed.parameters["C"].value == pytest.approx(stats.gmean(frame["h"] / frame["G"] ** 0.5))
    bounded = uq.fit(frame, "h", "G", bounds={"n": (0, 0.5)})
    assert bounded.parameters["C"].value == pytest.approx(fixed.parameters["C"].value)
    assert bounded.parameters["n"].interval[1] == 0.5
    assert "n is at its bound" in bounded.warnings[0]


def test_several_variables():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"Re": rng.uniform(1e4, 1e5, 12), "Pr": rng.uniform(2, 9, 12)})
    frame["Nu"] = 0.023 * frame["Re"] ** 0.8 * frame["Pr"] ** 0.4
    found = {name: p.value for name, p in uq.fit(frame, "Nu", ["Re", "Pr"]).parameters.items()}
    assert found == pytest.approx({"C": 0.023, "n_Re": 0.8, "n_Pr": 0.4})
    catalogue = uq.fit(frame, "Nu", correlation="sieder_tate", free=["C", "n"]).parameters
    assert (catalogue["C"].value, catalogue["n"].value) == pytest.approx((0.023, 0.4))


def test_constants_are_in_the_declared_units_or_pure_numbers():
    d = np.linspace(8, 20, 6)
    frame = pd.DataFrame({"d [mm]": d, "k [W/mK]": 0.6, "h [W/m2K]": 4.36 * 0.6 / (d / 1000)})
    power = uq.fit(frame, "h", "d")
    assert power.parameters["C"].value == pytest.approx(4.36 * 600)
    assert "d in mm" in power.description
    physical = uq.fit(frame, "h", model="Nu * k / d", start={"Nu": 1})
    assert physical.parameters["Nu"].value == pytest.approx(4.36)
    assert "pure numbers" in physical.description


def test_gains_move_C_by_their_closed_form_and_leave_n():
    frame = power_data()
    errors = {"h gain": error("h", "3 %", "systematic"), "G gain": error("G", "2 %", "systematic")}
    C, n = uq.fit(uq.Experiment(frame, errors=errors), "h", "G").parameters.values()
    plain = uq.fit(frame, "h", "G").parameters
    assert (C.value, C.u_random, n.u) == pytest.approx((plain["C"].value, plain["C"].u, plain["n"].u))
    assert C.u_systematic / C.value == pytest.approx(np.hypot(0.03, n.value * 0.02))
    assert n.u_systematic == pytest.approx(0, abs=1e-10)
    shares = {line["error"]: line["share"] for line in C.budget}
    assert shares["h gain"] == pytest.approx((0.03 * C.value / C.u) ** 2)
    assert sum(shares.values()) == pytest.approx(1)


def test_weighted_line_is_generalised_least_squares_with_a_dense_covariance():
    rng = np.random.default_rng(3)
    x, u = np.linspace(1, 9, 14), rng.uniform(0.1, 0.5, 14)
    frame = pd.DataFrame({"x": x, "u": u, "y": 2 + 3 * x + u * rng.normal(size=14)})
    errors = {"noise": error("y", {"column": "u"}), "zero": error("y", 0.4, "systematic")}
    fit = uq.fit(uq.Experiment(frame, errors=errors), "y", "x", model="line", scatter=False)
    gls = sm.GLS(frame["y"], sm.add_constant(x), sigma=np.diag(u**2) + 0.4**2).fit(cov_type="fixed scale")
    assert [p.value for p in fit.parameters.values()] == pytest.approx(list(gls.params))
    assert fit[0].covariance.to_numpy() == pytest.approx(gls.cov_params().to_numpy())
    assert fit.statistics["chi2_per_dof"] == pytest.approx(gls.ssr / 12)


def test_correlation_within_a_run_is_used_whether_declared_or_from_a_shared_instrument():
    frame = power_data(scatter=0.02).assign(flow=1.0)
    shared = uq.Experiment(
        frame,
        errors={"flowmeter": error("flow", "5 %"), "own": error("h", "2 %")},
        equations={"Re": "G * flow", "Nu": "h * flow"},
    )
    total = np.hypot(0.05, 0.02)
    declared = uq.Experiment(
        frame,
        errors={"a": error("G", "5 %"), "b": error("h", f"{100 * total} %")},
        correlated=[{"errors": ["a", "b"], "r": 0.05 / total}],
    )
    first, second = uq.fit(shared, "Nu", "Re", scatter=False), uq.fit(declared, "h", "G", scatter=False)
    n = first.parameters["n"]
    assert (n.value, n.u) == pytest.approx((second.parameters["n"].value, second.parameters["n"].u))
    spread = np.log(frame["G"]).std(ddof=0) * np.sqrt(len(frame))
    assert n.u == pytest.approx(np.hypot(0.02, 0.05 * (1 - n.value)) / spread, rel=0.03)


def test_percent_errors_do_not_bias_the_fit_low():
    """Peelle's puzzle. Weights at the observed values, the negative control, are 2 % low."""
    x = np.linspace(1, 2, 20_000)
    y = 5 * x * (1 + 0.1 * np.random.default_rng(4).normal(size=len(x)))
    errors = {"noise": error("y", "10 %"), "gain": error("y", "20 %", "systematic")}
    fit = uq.fit(
        uq.Experiment(pd.DataFrame({"x": x, "y": y}), errors=errors), "y", "x", model="line", fixed={"a": 0}
    )
    assert fit.parameters["b"].value == pytest.approx(5, abs=3 * 0.5 / np.sqrt(len(x)))
    assert fit.parameters["b"].u_systematic == pytest.approx(1, rel=0.01)
    assert sm.WLS(y, x, weights=y**-2.0).fit().params[0] < 4.92


def test_extra_scatter_makes_up_the_residuals():
    frame = power_data(scatter=0.05, runs=40)
    experiment = uq.Experiment(frame, errors={"noise": error("h", "2 %")})
    sd = uq.fit(frame, "h", "G").statistics["residual_sd"]
    found = uq.fit(experiment, "h", "G").statistics
    assert (found["scatter"], found["chi2_per_dof"]) == pytest.approx(
        (np.sqrt(sd**2 - 0.02**2), (sd / 0.02) ** 2)
    )
    assert "do not explain the residuals" in uq.fit(experiment, "h", "G", scatter=False).warnings[0]


@pytest.mark.parametrize(
    ("runs", "scatter", "errors"), [(6, 0.02, "gains"), (12, 0, "offsets"), (50, 0.06, "offsets")]
)
def test_intervals_hold_the_truth_and_ordinary_ones_do_not(runs, scatter, errors):
    found = campaigns.coverage(campaigns.power_law, 200, runs=runs, scatter=scatter, errors=errors)
    assert found["weighted"].between(0.90, 0.995).all(), found  # 95 % ± 3 standard errors of 200 campaigns
    assert found["ols"].min() < 0.8


def test_an_outlier_is_named_and_kept_and_robust_ignores_it():
    frame = power_data(scatter=0.01).assign(run=range(101, 116))
    clean = uq.fit(frame, "h", "G", exclude=[114])
    frame.loc[13, "h"] *= 2
    ordinary, robust = uq.fit(frame, "h", "G"), uq.fit(frame, "h", "G", method="robust")
    assert (ordinary[0].outliers, robust[0].outliers, ordinary[0].runs, clean[0].excluded) == (
        (114,),
        (114,),
        15,
        (114,),
    )
    n = clean.parameters["n"]
    assert (
        abs(robust.parameters["n"].value - n.value) < n.u < abs(ordinary.parameters["n"].value - n.value) / 10
    )


def two_tubes():
    tubes = [power_data(5).assign(tube=1), power_data(6, 9, 0.06, C=0.45).assign(tube=2)]
    return pd.concat(tubes, ignore_index=True)


def test_shared_exponent_is_welchs_test():
    fit = uq.fit(two_tubes(), "h", "G", by="tube")
    a, b = (group.parameters["n"] for group in fit)
    dof = (a.u**2 + b.u**2) ** 2 / (a.u**4 / 13 + b.u**4 / 7)
    assert fit.shared().p_value == pytest.approx(
        2 * stats.t.sf(abs(a.value - b.value) / np.hypot(a.u, b.u), dof)
    )
    steep = pd.concat([two_tubes(), power_data(n=1.1).assign(tube=3)], ignore_index=True)
    assert uq.fit(steep, "h", "G", by="tube").shared().p_value < 0.001 < fit.shared().p_value


@pytest.mark.parametrize(("per", "left"), [(None, 0), ("tube", 0.1 * np.sqrt(2))])
def test_a_shared_gain_cancels_in_a_ratio(per, left):
    errors = {"gain": error("h", "10 %", "systematic") | {"per": per}}
    fit = uq.fit(uq.Experiment(two_tubes(), errors=errors), "h", "G", by="tube")
    row = uq.ratio(fit.group(tube=2), fit.group(tube=1), at=[4e4]).to_frame().iloc[0]
    curves = [group.predict(4e4).iloc[0] for group in uq.fit(two_tubes(), "h", "G", by="tube")]
    assert row["ratio"] == pytest.approx(curves[1]["value"] / curves[0]["value"])
    assert row["u"] / row["ratio"] == pytest.approx(
        np.linalg.norm([left, *(c["u"] / c["value"] for c in curves)])
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(-3, 3), st.floats(1e-3, 0.5), st.floats(-12, 6))
def test_the_printed_curve_reproduces_the_fitted_one(seed, n, scatter, log_C):
    frame = power_data(seed, 6, scatter, n, 10**log_C)
    fit = uq.fit(frame, "h", "G")
    C, exponent = map(float, re.search(r"h = (\S+) G\^(\S+)\.\s", uq.tables(fit)["fit"].to_text()).groups())
    assert [
        float(re.findall(rf"\b{name} = \(?([-\d.e]+)", repr(fit.group()))[-1]) for name in "Cn"
    ] == pytest.approx([C, exponent], rel=1e-3, abs=0)
    assert C * frame["G"].to_numpy() ** exponent == pytest.approx(fit.predict(frame)["value"], rel=0.005)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f[:2], {"x": "G"}, "too few runs: 2 for 2 constants"),
        (lambda f: f.assign(G=5.0), {"x": "G"}, "G is constant"),
        (lambda f: f.assign(h=f["h"].where(f.index != 3, 0)), {"x": "G"}, "h is not positive in run 4"),
        (lambda f: f, {"model": "a*b*G^n", "start": {"a": 1, "b": 1, "n": 1}}, "a, b cannot be told apart"),
        (lambda f: f.assign(k=2 * f["G"]), {"x": ["G", "k"]}, "cannot be told apart"),
        (lambda f: f, {"model": "a*sqrt(b - G)", "start": {"a": 1, "b": 1}}, "NaN .* at the starting values"),
        (
            lambda f: f.assign(h=f["G"] ** 2),
            {"model": "a*(1 - exp(-b*G))", "start": {"a": 1e9, "b": 1e-5}},
            "converge|apart",
        ),
    ],
)
def test_a_fit_without_an_answer_says_why(change, options, message):
    with pytest.raises(uq.AnalysisError, match=message):
        uq.fit(change(power_data()), "h", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "g2"}, "x: .*unknown name or column 'g2'"),
        ({"x": "G", "model": "powr"}, "did you mean 'power'"),
        ({"model": "C*G^n"}, "needs starting values"),
        ({"model": "C*G^n", "start": {"C": 1}}, "unknown name 'n'"),
        ({"x": "G", "fixed": {"m": 1}}, "fixed: unknown constant 'm'"),
        ({"x": "G", "bounds": {"n": (2, 1)}}, "low end must be below"),
        ({"x": "G", "exclude": [99]}, "there is no run 99"),
        ({"x": "G", "model": "polynomial"}, "degree"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(uq.InputError, match=message):
        uq.fit(power_data(), "h", **options)


def test_one_bad_group_or_cell_does_not_lose_the_rest(command, tmp_path):
    frame = pd.concat([two_tubes(), power_data(runs=2).assign(tube=3)], ignore_index=True)
    frame.loc[1, "h"] = np.nan
    frame.to_csv(tmp_path / "runs.csv", index=False)
    status, out, err = command("fit", "runs.csv", "--y", "h", "--x", "G", "--by", "tube", "--json")
    found = json.loads(out)
    first, second, third = found["fit"]["fit"]
    assert (status, first["group"], first["runs"], first["skipped"]) == (1, {"tube": 1}, 14, [2])
    assert second["parameters"]["n"]["value"] == pytest.approx(
        np.polyfit(*np.log(frame[["G", "h"]][15:24]).T.to_numpy(), 1)[0]
    )
    assert third["parameters"] == {}
    assert "tube 3: too few runs" in err
    assert any("'h' is empty in run 2" in line for line in found["warnings"])


def test_errors_on_the_command_line(command, tmp_path):
    power_data().to_csv(tmp_path / "runs.csv", index=False)
    status, out, _ = command("fit", "runs.csv", "--y", "h", "--x", "G", "--systematic", "h=4%", "--json")
    C = json.loads(out)["fit"]["fit"][0]["parameters"]["C"]
    assert (status, C["u_systematic"] / C["value"]) == (0, pytest.approx(0.04))


def test_a_variable_may_have_a_results_name():
    fit = uq.fit(power_data().rename(columns={"G": "u", "h": "residual"}), "residual", "u")
    row = fit.predict(u=3e4).iloc[0]
    assert (row["u_"], row["u"]) == (3e4, uq.fit(power_data(), "h", "G").predict(G=3e4)["u"][0])
    assert fit[0].residuals()["residual_"].tolist() == power_data()["h"].tolist()
    with pytest.raises(uq.InputError, match="u should be numbers"):
        fit.predict(u="fast")


def test_the_misfit_that_a_bound_forces_shows_in_chi_squared():
    frame = power_data(scatter=0.01)
    experiment = uq.Experiment(frame, errors={"reading": error("h", "1 %")})
    residuals = np.log(frame["h"] / frame["G"] ** 0.5)
    found = uq.fit(experiment, "h", "G", bounds={"n": (0, 0.5)}).statistics
    assert found["chi2_per_dof"] == pytest.approx(residuals.var(ddof=2) / 0.01**2)
    assert found["scatter"] == pytest.approx(np.sqrt(residuals.var() - 0.01**2))
    both = uq.fit(experiment, "h", "G", bounds={"n": (0, 0.5), "C": (0, 1)}).statistics
    assert both["chi2_per_dof"] == pytest.approx(np.sum(residuals**2) / 13 / 0.01**2)


@pytest.mark.parametrize("sign", [1, -1])
def test_r_of_an_exact_curve_is_one_whichever_the_residuals(sign):
    x = np.linspace(1, 10, 8)
    frame = pd.DataFrame({"x": x, "power": x ** (2.0 * sign), "line": 11 + sign * x})
    for model in ("power", "line"):
        for residual in ("relative", "absolute"):
            fit = uq.fit(frame, model, "x", model=model, residual=residual)
            assert fit.statistics["r"] == pytest.approx(sign)


@pytest.mark.parametrize("given", [{"fixed": {"a": -1}}, {"fixed": {"b": 3}}, {"start": {"b": -9}}])
def test_a_line_with_relative_residuals_finds_a_positive_start(given):
    x = np.linspace(1, 10, 8)
    fit = uq.fit(pd.DataFrame({"x": x, "y": 3 * x - 1}), "y", "x", model="line", residual="relative", **given)
    assert [p.value for p in fit.parameters.values()] == pytest.approx([-1, 3])


@pytest.mark.parametrize(("unit", "warned"), [("degC", True), ("K", False)])
def test_a_power_of_a_celsius_temperature_gets_a_warning(unit, warned):
    experiment = uq.Experiment(power_data(), inputs={"G": {"unit": unit}})
    assert any("zero is arbitrary" in line for line in uq.fit(experiment, "h", "G").warnings) == warned
    assert not uq.fit(experiment, "h", "G", model="line").warnings


def test_rounding_is_no_evidence_on_a_shared_exponent():
    frame = pd.concat([power_data(scatter=0, C=C).assign(tube=C) for C in (1, 3)], ignore_index=True)
    with pytest.raises(uq.AnalysisError, match="no scatter at all"):
        uq.fit(frame, "h", "G", by="tube").shared()


def test_one_failed_group_does_not_lose_the_other_ratios(tmp_path):
    good = [power_data(scatter=0, C=C).assign(tube=C, p=1) for C in (1, 3)]
    bad = [power_data(runs=runs).assign(tube=tube, p=2) for tube, runs in ((1, 8), (3, 2))]
    pd.concat(good + bad).to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "study.toml").write_text("""
        format = 1
        data.file = "runs.csv"
        fit.h = { y = "h", x = "G", by = ["p", "tube"] }
        ratio.gain = { fit = "h", of = { tube = 3 }, to = { tube = 1 } }
    """)
    ratio = uq.run_study(tmp_path / "study.toml").ratio["gain"]
    assert list(ratio.to_frame()["ratio"]) == pytest.approx([3, 3, 3])
    assert "p 2: no ratio" in ratio.warnings[-1]


def test_chi_squared_allows_for_each_tubes_own_error():
    rng = np.random.default_rng(7)
    x, tube = np.linspace(1, 9, 18), np.arange(18) % 3
    frame = pd.DataFrame(
        {"x": x, "tube": tube, "y": 2 + 3 * x + rng.normal(0, 1, 3)[tube] + rng.normal(0, 0.1, 18)}
    )
    errors = {"noise": error("y", 0.1), "zero": error("y", 1, "systematic") | {"per": "tube"}}
    fit = uq.fit(uq.Experiment(frame, errors=errors), "y", "x", model="line")
    gls = sm.GLS(frame["y"], sm.add_constant(x), sigma=0.01 * np.eye(18) + np.equal.outer(tube, tube)).fit()
    assert fit.statistics["chi2_per_dof"] == pytest.approx(gls.ssr / 16)
