"""Units, temperatures, exchanger relations and fluid properties inside a propagation."""

import math

import ht
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from uncertainties import ufloat, umath

import uq


def result_of(formula, inputs, unit=None, sizes=None, empirical=False, **options):
    experiment = uq.Experiment(
        inputs=inputs,
        errors={x: {"on": x, "kind": "random", "u": u} for x, u in (sizes or {}).items()},
        equations={"y": {"formula": formula, "unit": unit, "empirical": empirical}},
    )
    return uq.propagate(experiment, **options)


def test_the_same_run_in_us_and_si_units():
    formula = "m*cp*(T_out - T_in)/(pi*d*L*lmtd(T_sat - T_in, T_sat - T_out))"
    si = {"m": "0.45359237 kg/s", "cp": "4186.8 J/(kg*K)", "d": "25.4 mm", "L": "1.2192 m"}
    si |= {"T_in": "20 degC", "T_out": "303.15 K", "T_sat": "50 degC"}
    us = {"m": "3600 lbm/hr", "cp": "1 Btu_it/(lb*degF)", "d": "1 in", "L": "4 ft"}
    us |= {"T_in": "68 degF", "T_out": "86 deg F", "T_sat": "581.67 degR"}
    m, T_in, T_sat = ufloat(0.45359237, 0.0045359237), ufloat(20, 0.5), ufloat(50, 0.1)
    expected = m * 4186.8 * umath.log((T_sat - T_in) / (T_sat - 30)) / (math.pi * 0.0254 * 1.2192)
    for inputs in (si, us):
        for sizes in ({"T_in": "0.5 degC", "T_sat": "0.1 K"}, {"T_in": "0.9 degF", "T_sat": "0.18 degR"}):
            y = result_of(formula, inputs, "W/(m^2*K)", sizes | {"m": "1 %"})["y"]
            assert (y.value[0], y.u[0]) == approx((expected.n, expected.s), rel=1e-12)


TEMPERATURES = {"C": "20 degC", "C2": "30 degC", "F": "50 degF", "K": "300 K", "R": "540 degR", "dK": "5 K"}
TEMPERATURES |= {"dF": "9 delta_degF", "x": 0.25, "q": "459.300327939 W/m^2"}


@pytest.mark.parametrize(
    ("formula", "unit", "value", "shown"),
    [
        ("(C + C2)/2", None, 25, "degC"),
        ("0.5*C + 0.5*F", "degF", 59, "degF"),
        ("mean(C, C2, F)", None, 20, "degC"),
        ("C + x*(C2 - C)", None, 22.5, "degC"),
        ("x*C + (1 - x)*C2", "degC", 27.5, "degC"),
        ("C2 - C", None, 10, "K"),
        ("C2 - C", "degC", 10, "delta_degC"),
        ("C2 - C", "degF", 18, "delta_degF"),
        ("abs(C - C2)", "degR", 18, "degR"),
        ("K - C", "degC", 6.85, "delta_degC"),
        ("K - dK", "degC", 21.85, "degC"),
        ("C + dF", None, 25, "degC"),
        ("dK", "degF", 9, "delta_degF"),
        ("R", "degC", 26.85, "degC"),
        ("F", "K", 283.15, "K"),
        ("max(C, F)", "degF", 68, "degF"),
        ("sqrt(dK*dF)", "degC", 5, "delta_degC"),
        ("(q/sigma_SB)^0.25", "degC", 26.85, "degC"),
        ("sigma_SB*(K^4 - C^4)/q", None, 1 - (293.15 / 300) ** 4, ""),
    ],
)
def test_temperatures_and_differences(formula, unit, value, shown):
    result = result_of(formula, TEMPERATURES, unit)
    assert (result["y"].value[0], result["y"].unit) == (approx(value), shown)
    assert len(result.warnings) == 1  # that no error is declared


def test_a_reading_below_absolute_zero_gets_a_warning():
    assert "T is below absolute zero" in result_of("T", {"T": "-999 degF"}).warnings[0]


def test_a_difference_prints_as_one():
    result = result_of("C2 - C", TEMPERATURES, "degF", {"C": 0.5})
    assert repr(result["y"]) == "y = 18.0 ± 1.8 Δ°F"


@pytest.mark.parametrize(
    ("formula", "unit", "warning"),
    [
        ("q/C", None, "as an absolute temperature"),
        ("C + C2", "degC", "adds or scales absolute temperatures"),
        ("quantity(160, 'K') - quantity(140, 'K')", "degC", "If it is a difference"),
        ("number(dF, 'degF')", None, "write 'delta_degF'"),
    ],
)
def test_doubtful_temperatures_get_a_warning(formula, unit, warning):
    assert warning in result_of(formula, TEMPERATURES, unit).warnings[0]


@pytest.mark.parametrize(
    ("formula", "unit", "message"),
    [
        ("lmtd(C, C2)", None, "must be a difference"),
        ("C", "delta_degC", "gives a temperature"),
        ("number(C2 - C, 'degC')", None, "is a difference"),
        ("where(C > 0, 1, 2)", None, "absolute zero"),
        ("C + 273.15", None, "dimensions do not match"),
    ],
)
def test_misused_temperatures_are_refused(formula, unit, message):
    with pytest.raises(uq.InputError, match=message):
        result_of(formula, TEMPERATURES, unit)


@pytest.mark.parametrize(("unit", "pascals"), [("psig", 6894.757293), ("mbarg", 100), ("kPa (g)", 1000)])
def test_gauge_pressure(unit, pascals):
    inputs = {"p": {"value": 20, "unit": unit, "ambient": "barometer"}, "barometer": "100 kPa"}
    y = result_of("p", inputs, "Pa", {"p": "1 %", "barometer": "30 Pa"})["y"]
    assert y.value[0] == approx(20 * pascals + 1e5)
    assert y.u[0] == approx(math.hypot(0.2 * pascals, 30))  # a percentage of what the gauge reads


@pytest.mark.parametrize(
    ("E", "empirical"), [("2 mV", True), ("2 mV", {"E": "mV"}), ("0.002 V", {"E": "mV"})]
)
def test_an_empirical_polynomial(E, empirical):
    y = result_of("32 + 46*E - 1.2*E^2", {"E": E}, "degF", {"E": "10 uV"}, empirical)["y"]
    assert (y.value[0], y.u[0], y.unit) == (approx(119.2), approx(0.412), "degF")
    with pytest.raises(uq.InputError, match="dimensions do not match"):
        result_of("32 + 46*E - 1.2*E^2", {"E": E}, "degF")


@pytest.mark.parametrize("gap", [0, 1e-14, -1e-9, 1e-5, 0.0199, 0.0203, 0.5, 100])
def test_lmtd_is_smooth_at_equal_differences(gap):
    # The log mean is the integral of a^t b^(1-t) from 0 to 1, which has no 0/0.
    a, b = 10.0, 10 * (1 + gap)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    t = (nodes + 1) / 2
    parts = weights / 2 * a**t * b ** (1 - t)
    y = result_of("lmtd(a, b)", {"a": a, "b": b}, sizes={"a": 0.1, "b": 0.1})["y"]
    assert y.value[0] == approx(parts.sum(), rel=1e-13)
    slopes = y.budget().set_index("input")["sensitivity"]
    assert (slopes["a"], slopes["b"]) == approx((parts @ t / a, parts @ (1 - t) / b), rel=1e-10)


def test_wall_resistance():
    inputs = {"d_o": "19 mm", "d_i": "16 mm", "k": "390 W/(m*K)", "L": "2 m"}
    y = result_of("wall_resistance(d_o, d_i, k, L)", inputs, sizes={"d_i": 0.1, "k": "5 %"})["y"]
    assert (y.value[0], y.unit) == (approx(ht.R_cylinder(0.016, 0.019, 390, 2)), "K/W")
    assert y.u[0] == approx((umath.log(19 / ufloat(16, 0.1)) / (4 * math.pi * ufloat(390, 19.5))).s)
    for wrong in ("wall_resistance(d_i, d_o, k, L)", "wall_resistance(-d_i, -d_o, k, L)"):
        with pytest.raises(uq.AnalysisError, match="needs d_o ≥ d_i > 0"):
            result_of(wrong, inputs)


def water(quantity, T):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(quantity, "T|liquid", T, "P", 101325, "Water")


def test_uncertainty_through_a_property_and_of_the_property():
    inputs = {"T": "40 degC", "p": "1 atm"}
    y = result_of("viscosity('Water', T, p)", inputs, sizes={"T": 0.5, "y": "1 %"})["y"]
    mu, slope = water("V", 313.15), (water("V", 313.16) - water("V", 313.14)) / 0.02
    assert (y.value[0], y.u[0]) == approx((mu, math.hypot(0.5 * slope, 0.01 * mu)), rel=1e-5)


def test_a_liquid_near_saturation_stays_liquid_under_monte_carlo():
    inputs = {"T": "99.9 degC", "p": "1 atm"}
    y = result_of("density('Water', T, p)", inputs, sizes={"T": 0.2}, monte_carlo=50_000)["y"]
    expected = [water("D", 373.05 + 1.96 * 0.2), water("D", 373.05 - 1.96 * 0.2)]
    assert y.monte_carlo.interval[0] == approx(expected, abs=0.01)
    assert y.monte_carlo.invalid_draws[0] == 0 and y.monte_carlo.first_order_ok[0]


def test_a_failed_state_names_its_run():
    experiment = uq.Experiment(
        pd.DataFrame({"run": ["a", "b"], "T (K)": [313.15, 700]}),
        id="run",
        errors={"e": {"on": "T", "kind": "random", "u": 0.1}},
        equations={"rho": "density('Water', T)"},
    )
    result = uq.propagate(experiment, monte_carlo=1000)
    assert np.isfinite(result["rho"].u).tolist() == [True, False]
    (warning,) = result.warnings
    assert "run b" in warning and "critical point" in warning
