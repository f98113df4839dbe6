"""One curve, reached by predict, by a later equation, through [curves] and from a posterior."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uq

RE = [21600, 10000, 34300, 13600, 40000, 18500, 11700, 29400, 15900, 25200]
NU = [69.1, 35.2, 101.9, 48.3, 107.4, 57.0, 42.6, 83.9, 51.1, 79.8]
SMOOTH = f"""
[inputs]
Re = {RE}
Nu = {NU}
[errors]
noise = {{ on = "Nu", kind = "random", u = "1 %" }}
[fit.smooth]
y = "Nu"
x = "Re"
predict = {{ Re = [20000] }}
"""
MODELS = {
    "power": "",
    "absolute": 'residual = "absolute"',
    "formula": 'model = "C * Re^n"\nstart = { C = 0.02, n = 0.8 }\nresidual = "relative"',
    "sum": 'model = "C * Re^n + b"\nstart = { C = 0.02, n = 0.8, b = 1 }',
    "line": 'model = "line"',
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text, name="study.toml"):
    Path(name).write_text(text, "utf-8")
    return uq.run_study(name)


def store(text, name="results.json"):
    record = run(text, "source.toml").to_dict()
    Path(name).write_text(json.dumps(record), "utf-8")
    return record


def later(formula, draws=100_000):
    return f'\n[equations]\nvalue = "{formula}"\n[propagate]\nmonte_carlo = {draws}\n'


def codes(result):
    return [said.code for said in result.warnings]


def assert_ends(found, low, high, within=0.04):
    assert list(found) == pytest.approx([low, high], abs=within * (high - low) / 2)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("source", [None, "source.toml", "results.json"])
def test_monte_carlo_through_a_curve_gives_its_band(model, source):
    band = store(SMOOTH + MODELS[model])["fit"]["smooth"][0]["predictions"][0]
    if source:
        result = run(f'curves.smooth = "{source}"' + later("smooth(20000)"))
    else:
        result = run(SMOOTH + MODELS[model] + later("fit.smooth(20000)"))
    found = result.propagate["value"]
    assert (found.value[0], found.u[0]) == pytest.approx((band["value"], band["u"]), rel=1e-7)
    assert found.U[0] == pytest.approx((band["high"] - band["low"]) / 2, rel=1e-3)
    assert_ends(found.monte_carlo.interval[0], band["low"], band["high"])
    assert not result.propagate.warnings


@pytest.mark.parametrize("model", ["power", "formula"])
def test_constants_are_drawn_on_the_scale_of_their_intervals(model):
    result = run(SMOOTH + MODELS[model] + later("fit.smooth.C * 20000^fit.smooth.n"))
    band = result.fit["smooth"].group().predictions[0]
    assert_ends(result.propagate["value"].monte_carlo.interval[0], band["low"], band["high"])
    assert not result.warnings
    alone = run(SMOOTH + MODELS[model] + later("fit.smooth.C"))
    assert_ends(
        alone.propagate["value"].monte_carlo.interval[0], *alone.fit["smooth"].parameters["C"].interval
    )


@pytest.mark.parametrize("runs", [6, 10])
def test_runs_over_their_own_curve_get_no_warning_in_sound_campaigns(runs):
    rng, warned = np.random.default_rng(3), 0
    for _ in range(8):
        Re = rng.permutation(np.geomspace(1e4, 4e4, runs))
        experiment = uq.Experiment(
            {"Re": Re, "Nu": 0.023 * Re**0.8 * (1 + 0.02 * rng.standard_normal(runs))},
            errors={"noise": {"on": "Nu", "kind": "random", "u": "2 %"}},
            analyses={"fit.smooth": {"y": "Nu", "x": "Re"}},
            equations={"ratio": "Nu / fit.smooth(Re)"},
        )
        warned += sum(
            "first-order-fails" in codes(uq.propagate(experiment, monte_carlo=n)) for n in (None, 20_000)
        )
    assert warned == 0


def test_a_real_failure_of_first_order_is_still_found_after_a_fit():
    result = run(SMOOTH + MODELS["power"] + later("1 / (fit.smooth(20000) - 60)"))
    assert codes(result) == ["first-order-fails"]


def wilson(exponent, noise=0.03):
    rng = np.random.default_rng(2)
    V = rng.permutation(np.geomspace(0.5, 3, 14))
    U = (1 + noise * rng.standard_normal(14)) / (1 / 12000 + 1 / (4000 * V**0.8))
    return uq.Experiment(
        {"V": V, "U": U},
        errors={"noise": {"on": "U", "kind": "random", "u": f"{100 * noise} %"}},
        analyses={"wilson.w": {"overall": "U", "sides": sides(exponent), "scatter": False}},
        equations={"steam": "wilson.w.steam.C", "water": "wilson.w.water.C", "h": "wilson.w.steam.h"},
    )


def sides(exponent):
    return {"water": {"shape": "V", "exponent": exponent}, "steam": {}}


@pytest.mark.parametrize("exponent, noise", [(0.8, 0.06), (0.8, 0.12), ("fit", 0.015)])
def test_a_chained_wilson_constant_keeps_its_interval(exponent, noise):
    experiment = wilson(exponent, noise)
    plot = uq.wilson_plot(experiment, "U", sides(exponent), scatter=False)
    found = uq.propagate(experiment, ["steam", "water"], monte_carlo=200_000)
    steam = plot.parameters["steam.C"]
    assert steam.interval[1] - steam.value > 1.3 * (steam.value - steam.interval[0])
    for name in found:
        own = plot.parameters[f"{name}.C"].interval
        assert list(found[name].monte_carlo.interval[0]) == pytest.approx(own, rel=0.02)


def test_each_runs_h_keeps_its_interval_even_without_an_upper_end():
    experiment = wilson(0.8, 0.12)
    table = uq.wilson_plot(experiment, "U", sides(0.8), scatter=False).group().coefficients()
    found = uq.propagate(experiment, "h", monte_carlo=200_000)["h"].monte_carlo.interval
    ends = table[["steam.h_low", "steam.h_high"]].to_numpy()
    assert np.isinf(ends).any() and np.array_equal(np.isinf(ends), np.isinf(found))
    assert 1 / found == pytest.approx(1 / ends, abs=1e-6)


BATH = """
[inputs]
probe = [1, 1, 1, 1, 2, 2, 2, 2]
day = [1, 1, 2, 2, 1, 2, 2, 3]
T_ref = [20, 40, 60, 80, 20, 40, 60, 80]
read = [20.301, 40.319, 60.341, 80.359, 19.799, 39.781, 59.759, 79.741]
other = [20.52, 40.49, 60.51, 80.47, 20.48, 40.53, 60.5, 80.49]
[errors]
reference = { on = "T_ref", kind = "systematic", u = 0.05 }
%s
[fit.line]
y = "T_ref"
x = "read"
model = "line"
by = "probe"
"""
PROBES = """
[curves]
a = { source = "%s", fit = "line", group = { probe = 1 }%s }
b = { source = "%s", fit = "line", group = { probe = 2 } }
"""
MEAN = '[equations]\nmean = "(a(50) + b(52)) / 2"\nrise = "b(52) - a(50)"\n'


@pytest.mark.parametrize("source", ["source.toml", "results.json"])
def test_probes_calibrated_against_one_reference_share_its_error(source):
    store(BATH % "")
    result = run(PROBES % (source, "", source) + MEAN)
    mean, rise = result.propagate["mean"], result.propagate["rise"]
    assert (mean.u[0], mean.k[0]) == pytest.approx((0.05, 1.96), rel=1e-3)
    assert rise.u[0] < 0.002
    assert mean.budget().iloc[0][["error", "kind"]].tolist() == ["reference", "systematic"]
    assert not result.warnings + result.notes


FURTHER = {
    "per day": 'drift = { on = "T_ref", kind = "random", u = 0.03, per = "day" }',
    "per probe": 'stem = { on = "T_ref", kind = "systematic", u = 0.03, per = "probe" }',
    "each run": 'noise = { on = ["T_ref", "read"], kind = "random", u = 0.03 }',
    "correlated": 'meter = { on = "read", kind = "systematic", limit = 0.1, dof = 5 }\n'
    '[[correlated]]\nerrors = ["meter", "reference"]\nr = 0.6',
    "correlated in each run": 'p = { on = "read", kind = "random", u = 0.03 }\n'
    'q = { on = "T_ref", kind = "random", u = 0.02 }\n[[correlated]]\nerrors = ["p", "q"]\nr = -0.5',
}


@pytest.mark.parametrize("errors", FURTHER)
def test_stored_curves_combine_as_the_fits_do_in_their_own_study(errors):
    """The second fit is of the same runs, and the groups are on some of the same days."""
    source = BATH % FURTHER[errors] + '[fit.second]\ny = "T_ref"\nx = "other"\nmodel = "line"\n'
    first, second = (f"average(fit.line(50), where=probe == {probe})" for probe in (1, 2))
    pairs = {"groups": ("a(50) - b(50)", f"{first} - {second}"), "same": ("a(30) + again(50)", None)}
    pairs["same"] = pairs["same"][0], "fit.line(30) + fit.line(50)"
    if errors != "correlated in each run":  # the two fits do not have the same set of correlated errors
        pairs["fits"] = "a(50) - 2 * c(40)", "fit.line(50) - 2 * fit.second(40)"
    store(source)
    curves = PROBES % ("results.json", "", "results.json")
    curves += 'c = { source = "results.json", fit = "second" }\n'
    curves += 'again = { source = "results.json", fit = "line", group = { probe = 1 } }\n'
    stored, own = (
        run(start + "[equations]\n" + "".join(f'{k} = "{x[i]}"\n' for k, x in pairs.items()) + "[propagate]")
        for i, start in enumerate((curves, source))
    )
    for name in pairs:
        assert stored.propagate[name].u[0] == pytest.approx(own.propagate[name].u[0], rel=1e-8), name


def test_fits_of_one_experiment_share_its_errors_in_python_and_those_of_another_do_not():
    def fit():
        runs = pd.DataFrame({"probe": [1] * 3 + [2] * 3, "y": [1, 2, 3] * 2, "x": [1, 2.001, 3] * 2})
        bath = uq.Experiment(runs, errors={"reference": {"on": "y", "kind": "systematic", "u": 0.05}})
        return uq.fit(bath, "y", "x", model="line", by="probe")

    def difference(a, b):
        return uq.propagate(uq.Experiment(curves={"a": a, "b": b}, equations={"d": "a(2) - b(2)"}))

    one, two = fit(), fit()
    assert difference(one[0], one[1])["d"].u[0] < 0.001
    apart = difference(one[0], two[1])
    assert apart["d"].u[0] == pytest.approx(0.05 * 2**0.5, rel=1e-3)
    assert [said.code for said in apart.notes] == ["curves-independent"]
    joined = difference({"source": one[0], "same_errors": "reference"}, two[1])
    assert joined["d"].u[0] < 0.001 and not joined.notes


def test_the_runs_of_included_studies_are_not_taken_for_the_same_runs():
    for name in "ab":
        Path(f"{name}.toml").write_text(SMOOTH.replace("fit.smooth", f"fit.{name}"), "utf-8")
    band = store('include = ["a.toml", "b.toml"]')["fit"]["a"][0]["predictions"][0]
    curves = "".join(f'curves.{x} = {{ source = "results.json", fit = "{x}" }}\n' for x in "ab")
    found = run(curves + 'equations.d = "a(20000) - b(20000)"').propagate["d"]
    assert found.u[0] == pytest.approx(band["u"] * 2**0.5)


OWN = """
[inputs]
T = 50
T2 = 50
[errors]
reference = { on = %s, kind = "%s", u = 0.05 }
[equations]
d = "a(50) - T"
[propagate]
monte_carlo = 20000
"""


def test_same_errors_makes_an_error_one_with_the_studys_own():
    store(BATH % "")
    apart, one = (
        run(PROBES % ("results.json", same, "results.json") + OWN % ('"T"', "systematic"))
        for same in ("", ', same_errors = ["reference"]')
    )
    assert apart.propagate["d"].u[0] == pytest.approx(0.05 * 2**0.5, rel=1e-3)
    assert [said.code for said in apart.notes] == ["curves-independent"]
    assert one.propagate["d"].u[0] < 0.001 and np.ptp(one.propagate["d"].monte_carlo.interval) < 0.01
    assert not one.notes


@pytest.mark.parametrize(
    "same, study, message",
    [
        ("referense", OWN % ('"T"', "systematic"), "unknown error of that fit 'referense'; did you mean"),
        ("reference", OWN % ('"T"', "random"), "must be systematic wherever it stands"),
        ("reference", OWN % ('["T", "T2"]', "systematic"), "stands for several errors"),
        ("reference", MEAN, "neither this study nor another source"),
    ],
)
def test_same_errors_is_refused_where_it_has_no_one_meaning(same, study, message):
    store(BATH % "")
    with pytest.raises(uq.InputError, match=f"curves.a: same_errors: .*{message}"):
        run(PROBES % ("results.json", f', same_errors = "{same}"', "results.json") + study)


def test_results_stored_without_named_errors_stay_independent_and_say_so():
    record = store(BATH % "")
    for group in record["fit"]["line"]:
        group["curve"] = {k: group["curve"][k] for k in ("formula", "y", "x", "units", "fixed", "factor")}
    Path("old.json").write_text(json.dumps(record), "utf-8")
    result = run(PROBES % ("old.json", "", "old.json") + MEAN)
    assert result.propagate["mean"].u[0] == pytest.approx(0.05 / 2**0.5, rel=1e-3)
    assert [said.code for said in result.notes] == ["curves-independent"] and not result.warnings
    with pytest.raises(uq.InputError, match="stored without the names of their errors"):
        run(PROBES % ("old.json", ', same_errors = "reference"', "old.json") + MEAN)


def test_a_damaged_error_is_named():
    record = store(BATH % "")
    record["fit"]["line"][0]["curve"]["errors"][0]["effects"]["a"] = [None]
    Path("bad.json").write_text(json.dumps(record), "utf-8")
    with pytest.raises(uq.InputError, match="curves.a: the stored fit is damaged.*reference"):
        run(PROBES % ("bad.json", "", "bad.json") + MEAN)


def test_monte_carlo_does_not_depend_on_where_the_source_lies():
    found = []
    for name in ("one.json", "two.json"):
        store(BATH % "", name)
        found.append(run(PROBES % (name, "", name) + later("a(50) - b(50)", 1000)).propagate["value"])
    assert np.array_equal(*(x.monte_carlo.interval for x in found))


def test_the_mean_of_four_probes_holds_the_truth_as_often_as_it_claims():
    rng, held, bath = np.random.default_rng(0), 0, np.tile([20.0, 35, 50, 65, 80], 4)
    errors = {"reference": {"on": "T_ref", "kind": "systematic", "u": 0.05}}
    for _ in range(100):
        runs = {"probe": np.repeat(range(4), 5), "read": bath + 0.3}
        runs["T_ref"] = bath + 0.05 * rng.standard_normal() + 0.02 * rng.standard_normal(20)
        fit = uq.fit(uq.Experiment(runs, errors=errors), "T_ref", "read", model="line", by="probe")
        curves = dict(zip("abcd", fit, strict=True))
        equations = {"T": "mean(a(50.3), b(50.3), c(50.3), d(50.3))"}
        found = uq.propagate(uq.Experiment(curves=curves, equations=equations))["T"]
        held += abs(found.value[0] - 50) < found.U[0]
    assert held >= 89  # three standard errors below 95; independent curves hold 70


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["power", "line"]), st.floats(1, 6), st.booleans())
def test_a_stored_curve_has_the_u_and_the_interval_of_predict(seed, model, x, offsets):
    rng = np.random.default_rng(seed)
    G, day = np.geomspace(1, 6, 12), np.arange(12) % 4
    h = 50 * G**0.7 * (1 + 0.03 * rng.standard_normal(12) + 0.03 * rng.standard_normal(4)[day])
    errors = {
        "noise": {"on": ["h", "G"], "kind": "random", "u": "1 %"},
        "gain": {"on": "h", "kind": "systematic", "u": "1 %", "dof": 9},
    }
    experiment = uq.Experiment({"G": G, "h": h, "day": day}, errors=errors)
    fit = uq.fit(experiment, "h", "G", model=model, offsets="day" if offsets else None)
    band = fit.predict(x).iloc[0]
    found = uq.propagate(uq.Experiment(curves={"c": fit}, inputs={"x": x}, equations={"y": "c(x)"}))["y"]
    U = band.value * np.log(band.high / band.value) if model == "power" else band.high - band.value
    assert (found.value[0], found.u[0], found.U[0]) == pytest.approx((band.value, band.u, U), rel=1e-6)


@pytest.fixture(scope="module")
def calibration():
    return uq.calibrate(pd.DataFrame({"Re": RE, "Nu": NU}), "Nu", "Re")


def test_every_way_to_a_curve_has_the_same_range_check(calibration):
    fit = run(SMOOTH, "source.toml").fit["smooth"]
    said = []
    for curve in (fit, calibration):
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert curve.predict([40000, 50000]).extrapolated.tolist() == [False, True]
        said += [x.message.args[0] for x in caught]
    for start, name in ((SMOOTH, "fit.smooth"), ('curves.smooth = "source.toml"\n', "smooth")):
        said += run(f'{start}[equations]\na = "{name}(40000)"\nb = "{name}(50000)"\n[propagate]').warnings
    assert [x.code for x in said] == ["extrapolation"] * 4
    assert all("Re = 50000 is outside the fitted range, 10000 to 40000" in x for x in said)


def test_a_posterior_finds_x_from_y_as_a_fit_does(calibration):
    calibration.save("posterior.json")
    expected = uq.fit(pd.DataFrame({"Re": RE, "Nu": NU}), "Nu", "Re").predict(Nu=60).iloc[0]
    found = uq.load_posterior("posterior.json").predict(Nu=60).iloc[0]
    assert list(found.index) == list(expected.index)
    assert_ends(found[["low", "high"]], expected.low, expected.high, within=0.1)
    assert found.u == pytest.approx(
        expected.u, rel=0.2
    )  # the standard deviation of a t is 15 % above its scale


@pytest.mark.parametrize("errors", FURTHER)
def test_the_test_of_a_shared_constant_equals_dense_generalised_least_squares(errors):
    text = BATH % FURTHER[errors] + '[equations]\nb = "fit.line.b"\n[propagate]'
    text = text.replace("probe = [1, 1, 1, 1, 2, 2, 2, 2]", "probe = [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]")
    for name, more in {
        "day": "3, 3, 1, 4",
        "T_ref": "20, 40, 60, 80",
        "read": "20.1, 40.09, 60.12, 80.11",
    }.items():
        line = next(x for x in text.splitlines() if x.startswith(f"{name} = ["))
        text = text.replace(line, f"{line[:-1]}, {more}]")
    result = run("\n".join(x for x in text.splitlines() if not x.startswith("other")))
    from uncertainties import covariance_matrix

    slopes = result.propagate.to_ufloats()["b"].tolist()
    values, covariance = np.array([x.n for x in slopes]), np.array(covariance_matrix(slopes))
    contrasts = np.array([[-1, 1, 0], [-1, 0, 1]])
    wald = (contrasts @ values) @ np.linalg.solve(contrasts @ covariance @ contrasts.T, contrasts @ values)
    test = result.fit["line"].shared("b")
    unsure = 8 / (3 * test.dof[1])
    assert test.statistic == pytest.approx(wald / 2 / (1 + 2 * unsure / 8), rel=1e-7)
    weights = np.array([group.parameters["b"].u_random ** -2 for group in result.fit["line"]])
    weights /= weights.sum()
    assert test.common.value == pytest.approx(weights @ values)
    assert test.common.u == pytest.approx(np.sqrt(weights @ covariance @ weights), rel=1e-7)
