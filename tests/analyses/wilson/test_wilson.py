"""Wilson plots against closed forms, other solvers and simulated campaigns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from validation import campaigns

import uq
from uq._wrapper import unwrap

CLASSIC = {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}


def classic_data(V=None, h=9000.0, noise=0.004, seed=0, exponent=0.8):
    V = np.linspace(0.5, 3, 8) if V is None else np.asarray(V, dtype=float)
    scatter = np.exp(noise * np.random.default_rng(seed).normal(size=len(V)))
    return pd.DataFrame({"V": V, "U": scatter / (1 / (4500 * V**exponent) + 1 / h)})


def values(result):
    return {name: p.value for name, p in result.parameters.items() if not p.fixed}


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(2e3, 2e4))
def test_classic_plot_is_a_regression_of_1_over_U(seed, h):
    frame = classic_data(h=h, seed=seed)
    plot = uq.wilson_plot(frame, "U", CLASSIC)
    line = stats.linregress(frame["V"] ** -0.8, 1 / frame["U"])
    reach = stats.t.ppf(0.975, 6) * line.intercept_stderr
    assert values(plot) == pytest.approx({"water.C": 1 / line.slope, "vapor.C": 1 / line.intercept})
    assert plot.parameters["vapor.C"].interval == pytest.approx(
        (1 / (line.intercept + reach), 1 / (line.intercept - reach))
    )
    assert plot.statistics["r"] == pytest.approx(line.rvalue)
    fitted = line.intercept + line.slope * frame["V"] ** -0.8
    assert plot[0].shares["vapor"] == pytest.approx(np.mean(line.intercept / fitted))
    for trial in plot[0].exponent_sensitivity:
        other = stats.linregress(frame["V"] ** -trial["exponent"], 1 / frame["U"]).intercept
        assert trial["values"]["vapor.C"] == pytest.approx(1 / other)


def test_wall_area_ratio_and_units():
    V = np.linspace(2, 10, 6)
    frame = pd.DataFrame({"V [ft/s]": V, "U [Btu/hr-ft2-F]": 1 / (1.2 / (250 * V**0.8) + 2e-4 + 1 / 1500)})
    sides = CLASSIC | {"water": CLASSIC["water"] | {"area_ratio": 1.2}}
    for wall in (2e-4, f"{2e-4 / 5.678263} m^2*K/W"):
        plot = uq.wilson_plot(frame, "U", sides, wall=wall)
        assert values(plot) == pytest.approx({"water.C": 250, "vapor.C": 1500}, rel=1e-6)
        assert sum(plot[0].shares.values()) == pytest.approx(1)


def test_overall_UA_with_areas():
    frame = classic_data(noise=0)
    frame = pd.DataFrame({"V [m/s]": frame["V"], "UA [kW/K]": frame["U"] * 0.25 / 1000})
    sides = {name: side | {"area": "0.25 m^2"} for name, side in CLASSIC.items()}
    assert values(uq.wilson_plot(frame, "UA", sides)) == pytest.approx({"water.C": 4500, "vapor.C": 9000})


def test_two_sided_agrees_with_curve_fit():
    rng = np.random.default_rng(1)
    a, b = (x.ravel() for x in np.meshgrid(np.geomspace(0.4, 3, 5), np.geomspace(0.3, 2, 4)))

    def resistance(_, C_a, n, C_b, R):
        return 1 / (C_a * a**n) + 1 / (C_b * b**0.6) + R

    measured = resistance(None, 4000, 0.8, 3000, 1e-4) * (1 + 0.003 * rng.normal(size=20))
    theirs, covariance = optimize.curve_fit(
        resistance, None, measured, [4000, 0.8, 3000, 1e-4], xtol=1e-14, ftol=1e-14
    )
    sides = {"tube": {"shape": "a", "exponent": "fit"}, "shell": {"shape": "b", "exponent": 0.6}}
    plot = uq.wilson_plot(pd.DataFrame({"a": a, "b": b, "U": 1 / measured}), "U", sides, constant=True)
    assert list(values(plot)) == ["tube.C", "tube.exponent", "shell.C", "constant.R"]
    assert list(values(plot).values()) == pytest.approx(theirs, rel=1e-5)
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert plot[0].covariance.to_numpy() / scale == pytest.approx(covariance / scale, abs=1e-3)


def simulated_mazzone(errors):
    truth, h_o, T_wall = campaigns.mazzone_truth(10)
    return campaigns.condenser(np.random.default_rng(0), **truth, errors=errors), h_o, T_wall


def test_simulated_r113_and_glycol_give_back_their_constants():
    experiment, h_o, T_wall = simulated_mazzone({})
    plot = uq.wilson_plot(experiment, **campaigns.MAZZONE_PLOT)
    assert values(plot) == pytest.approx(campaigns.MAZZONE, rel=1e-5)
    runs = plot[0].coefficients()
    assert runs["vapor.h"].to_numpy() == pytest.approx(h_o, rel=1e-5)
    assert runs["vapor.T_wall"].to_numpy() == pytest.approx(T_wall, abs=1e-3)


def test_uncertainties_are_the_derivatives_of_the_whole_iteration():
    """Every reading is nudged in turn and the plot redone. This covers the feedback of α on the film
    temperature, and the correlation of each run's h with the constants that the run helped to fit."""
    truth = campaigns.mazzone_truth(5)[0]
    errors = {"noise": ("random", {"T_out": 1e-9}), "bias": ("systematic", {"m": "1e-7%"})}
    template = campaigns.condenser(np.random.default_rng(0), **truth, errors=errors)
    readings, spec = (
        unwrap(template).reduction.runs.table.frame,
        unwrap(template).spec.model_dump(exclude_none=True),
    )
    stated = {
        "noise": {"on": "T_out", "kind": "random", "u": 0.05},
        "bias": {"on": "m", "kind": "systematic", "u": "1 %"},
    }

    def plot(frame):
        experiment = uq.Experiment(frame, inputs=spec["inputs"], errors=stated, equations=spec["equations"])
        found = uq.wilson_plot(experiment, **campaigns.MAZZONE_PLOT, scatter=False)
        runs = found[0].coefficients()
        numbers = [*values(found).values(), *runs["vapor.h"], *runs["vapor.T_wall"]]
        return np.array(numbers), [
            *(p.u for p in found.parameters.values() if not p.fixed),
            *runs["vapor.h_u"],
            *runs["vapor.T_wall_u"],
        ]

    base, u = plot(readings)
    nudged = [
        readings.assign(T_out=readings["T_out"] + 0.05 * 0.02 * (readings.index == i)) for i in range(5)
    ]
    nudged.append(readings.assign(m=readings["m"] * (1 + 0.01 * 0.02)))
    effects = np.array([(plot(frame)[0] - base) / 0.02 for frame in nudged])
    assert u == pytest.approx(np.linalg.norm(effects, axis=0), rel=0.01)


@pytest.mark.parametrize("form", ["dittus_boelter", "sieder_tate", "gnielinski", "hausen", "twisted_tape"])
def test_ready_forms_give_back_a_known_C(form):
    import ht
    from CoolProp.CoolProp import PropsSI

    def water(key, T=300.0):
        return PropsSI(key, "T", T, "Q", 0, "Water")

    d, laminar = 0.013, form in ("hausen", "twisted_tape")
    V = np.linspace(0.02, 0.1, 7) if laminar else np.linspace(0.8, 3, 7)
    Re, Pr, h = water("D") * V * d / water("V"), water("Prandtl"), np.full(7, 5000.0)
    Nu = {
        "dittus_boelter": lambda _: Re**0.8 * Pr**0.4,
        "sieder_tate": lambda wall: Re**0.8 * Pr ** (1 / 3) * (water("V") / water("V", wall)) ** 0.14,
        "gnielinski": lambda _: [ht.turbulent_Gnielinski(x, Pr, (0.79 * np.log(x) - 1.64) ** -2) for x in Re],
        "hausen": lambda _: [ht.laminar_entry_thermal_Hausen(x, Pr, 1.2, d) for x in Re],
        "twisted_tape": lambda _: (1 + 5.484e-3 * Pr**0.7 * (Re * d / (d - 0.002) / 3) ** 1.25) ** 0.5,
    }[form]
    C = {"dittus_boelter": 0.024, "sieder_tate": 0.027, "twisted_tape": 5.0}.get(form, 1.1)
    for _ in range(40):
        U = 1 / (1 / h + 1 / 8000)
        h = C * np.array(Nu(300 + 30 * U / h)) * water("L") / d
    frame = pd.DataFrame({"V [m/s]": V, "U [W/m2K]": U, "q [W/m2]": 30 * U, "T [K]": 300.0})
    side = {
        "form": form,
        "fluid": "Water",
        "temperature": "T",
        "diameter": "13 mm",
        "velocity": "V",
        "role": "cold",
    }
    side |= {"hausen": {"length": "1.2 m"}, "twisted_tape": {"twist": 3, "tape_thickness": "0.5 mm"}}.get(
        form, {}
    )
    plot = uq.wilson_plot(frame, "U", {"water": side, "vapor": {}}, heat_flux="q")
    assert values(plot)["water.C"] == pytest.approx(C, rel=2e-3)
    assert values(plot)["vapor.C"] == pytest.approx(8000, rel=0.02)


@pytest.mark.parametrize(
    ("campaign", "count", "least"),
    [
        (campaigns.classic_wilson, 100, 0.88),
        (campaigns.modified_wilson, 40, 0.84),
        (campaigns.two_sided_wilson, 60, 0.86),
    ],
)
def test_intervals_hold_the_truth_and_ordinary_ones_do_not(campaign, count, least):
    found = campaigns.coverage(campaign, count)
    assert (found["weighted"] >= least).all(), found  # 95 % less 3 standard errors
    assert found["ols"].min() < least


def test_an_unclear_intercept_has_no_upper_end_and_a_negative_one_no_value():
    unclear = uq.wilson_plot(classic_data(h=3e5, noise=0.02, seed=3), "U", CLASSIC)
    assert unclear.parameters["vapor.C"].interval[1] == np.inf
    assert "unbounded" in unclear.warnings[0]
    negative = uq.wilson_plot(classic_data(h=-1e5, noise=0.02, seed=3), "U", CLASSIC)
    record = negative.to_dict()[0]["parameters"]["vapor.C"]
    assert (record["value"], record["interval"][1]) == (None, None)
    assert record["interval"][0] > 0
    assert not (negative[0].coefficients().drop(columns="run") < 0).any(axis=None)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (classic_data(np.linspace(2, 2.6, 8)), "narrow velocity range"),
        (classic_data(noise=0.3), "miss the model by"),
        (classic_data(exponent=0.4, noise=0.0005), "residuals are curved"),
        (
            classic_data(np.repeat([0.5, 1, 2, 3], 10)).assign(
                U=lambda x: x["U"] * np.repeat([1, 1.05, 0.95, 1], 10)
            ),
            "readings of 4 operating",
        ),
    ],
)
def test_warnings(frame, message):
    assert any(message in line for line in uq.wilson_plot(frame, "U", CLASSIC).warnings)
    assert uq.wilson_plot(classic_data(), "U", CLASSIC).warnings == ()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (classic_data([1, 2]), {}, "too few runs: 2 for 2 constants"),
        (classic_data([2, 2, 2, 2]), {}, "one velocity only: V"),
        (pd.DataFrame({"V": [0, 1, 2, 3], "U": [1, 2, 3, 4]}), {}, "water is not a positive number in run 1"),
        (classic_data(), {"wall": 1e-3}, "wall's resistance is not less than 1/U"),
    ],
)
def test_a_plot_without_an_answer_says_why(frame, options, message):
    with pytest.raises(uq.AnalysisError, match=message):
        uq.wilson_plot(frame, "U", CLASSIC, **options)


def test_a_diverging_iteration_says_so():
    frame = classic_data().rename(columns={"U": "U [W/m2K]"}).assign(**{"q [W/m2]": 1e5, "T [degC]": 100.0})
    vapor = {"shape": "number(T - T_wall, 'K')^3", "temperature": "T", "role": "hot"}
    with pytest.raises(uq.AnalysisError, match="iteration .* diverges"):
        uq.wilson_plot(frame, "U", CLASSIC | {"vapor": vapor}, heat_flux="q")


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ({"a": {}}, "no side varies"),
        ({"a": {}, "b": {}}, "a and b are both constant"),
        ({"a": {"shape": "V", "exponent": "auto"}}, "sides.a: exponent: .*unknown name or column 'auto'"),
        ({"a": {"form": "sieder"}}, "unknown form 'sieder'"),
        ({"a": {"form": "hausen"}}, "needs fluid, temperature, diameter, length"),
        ({"a": {"shape": "V * T_wall"}}, "own `temperature`"),
        ({"a": {"shap": "V"}}, "did you mean 'shape'"),
    ],
)
def test_bad_settings(sides, message):
    with pytest.raises(uq.InputError, match=message):
        uq.wilson_plot(classic_data(), "U", sides)


def test_a_gain_error_does_not_explain_away_the_scatter_of_many_runs():
    errors = {
        "noise": {"on": ["V", "U"], "kind": "random", "u": "1 %"},
        "gain": {"on": "U", "kind": "systematic", "u": "10 %"},
    }
    frame = classic_data(np.linspace(0.5, 3, 20_000), noise=0.03)
    plot = uq.wilson_plot(uq.Experiment(frame, errors=errors), "U", CLASSIC)
    assert plot.statistics["scatter"] == pytest.approx(np.sqrt(0.03**2 - 0.01**2 - 0.005**2), rel=0.02)


def test_a_negative_resistance_is_never_passed_off():
    frame = classic_data(h=-60000.0)
    covariance = uq.wilson_plot(frame, "U", CLASSIC)[0].covariance
    line = stats.linregress(frame["V"] ** -0.8, 1 / frame["U"])
    assert covariance.loc["water.C", "water.C"] == pytest.approx((line.stderr / line.slope**2) ** 2)
    assert covariance["vapor.C"].isna().all()
    plot = uq.wilson_plot(frame, "U", {"water": CLASSIC["water"]}, constant=True)
    assert "the resistance of constant is clearly negative" in plot.warnings[0]
    with pytest.raises(uq.AnalysisError, match="the wall's resistance is negative"):
        uq.wilson_plot(classic_data(), "U", CLASSIC, wall=-1e-4)


@pytest.mark.parametrize("exponent", [0.8, -0.8])
def test_a_fitted_exponent_that_is_not_positive_gets_a_warning(exponent):
    sides = {"water": {"shape": "V", "exponent": "fit"}, "vapor": {}}
    plot = uq.wilson_plot(classic_data(exponent=exponent, noise=0), "U", sides)
    assert plot.parameters["water.exponent"].value == pytest.approx(exponent)
    assert any("exponent is not clearly positive" in line for line in plot.warnings) == (exponent < 0)


def test_a_sides_name_does_not_hide_the_other_sides_range_warning():
    frame = classic_data(np.linspace(0.2, 1, 8)).rename(columns={"U": "U [W/m2K]", "V": "V [m/s]"})
    frame = frame.assign(**{"q [W/m2]": 2e4, "T [degC]": 20.0, "T_sat [degC]": 40.0})
    inside = {"form": "dittus_boelter", "fluid": "Water", "temperature": "T", "velocity": "V", "role": "cold"}
    outside = {"form": "nusselt", "fluid": "Water", "temperature": "T_sat"}
    sides = {"inside": inside | {"diameter": "13 mm"}, "outside": outside | {"diameter": "16 mm"}}
    found = uq.wilson_plot(frame, "U", sides, heat_flux="q").warnings
    assert sum("dittus_boelter is outside its range" in line for line in found) == 1
