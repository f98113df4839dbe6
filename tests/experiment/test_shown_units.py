"""How uq shows a computed quantity changes no number, and a weighted mean of temperatures is a temperature."""

import pandas as pd
import pytest
from pytest import approx

import uq

INPUTS = {"p": "2 bar", "T1": "20 degC", "T2": "122 degF", "m1": "1 kg/s", "m2": "2 kg/s", "d": "8 mm"}
T_SAT = {"T_sat": "saturation_temperature('Water', p)"}  # 120.21 °C, shown in K


def computed(formula, data=None, inputs=INPUTS, **equations):
    rig = uq.Experiment(data, inputs=inputs, equations=equations | {"y": formula})
    result = uq.propagate(rig, "y", ignore="unknown-uncertainty")
    return result["y"].value[0], result["y"].unit, [x.code for x in result.warnings]


@pytest.mark.parametrize("unit", [None, "K", "degC"])
@pytest.mark.parametrize("is_column", [False, True])
def test_a_table_from_zero_is_on_the_scale_of_the_readings(unit, is_column):
    data, inputs = ({"T (degC)": [20]}, {}) if is_column else (None, {"T": "20 degC"})
    T_sat = {"formula": T_SAT["T_sat"], "unit": unit}
    found = computed("interp(T_sat, [0, 100, 400], [14, 16, 20])", data, inputs | {"p": "2 bar"}, T_sat=T_sat)
    assert found == (approx(16 + 4 * 20.21 / 300, rel=1e-5), "", [])


@pytest.mark.parametrize(
    ("formula", "value", "is_guessed"),
    [
        ("interp(T_sat, [300, 400], [0, 100])", 93.36, False),
        ("interp(T_sat, [100, 400], [0, 300])", 293.36, True),
        ("interp(T_sat, quantity([100, 400], 'degC'), [0, 300])", 20.21, False),
        ("interp(r, [0, 0.01], [0, 1])", 0.4, False),
        ("interp(r, [0, 10], [0, 1])", 0.0004, True),
        ({"formula": "T_sat - 100", "empirical": True, "unit": ""}, 293.36, True),
        ({"formula": "T_sat - 100", "empirical": {"T_sat": "degC"}, "unit": ""}, 20.21, False),
        ({"formula": "T1 - 10", "empirical": True, "unit": ""}, 10, False),
    ],
)
def test_plain_numbers_that_fit_two_units_get_a_warning(formula, value, is_guessed):
    found, _, codes = computed(formula, r="d / 2", **T_SAT)
    assert found == approx(value, rel=1e-4) and codes == ["unit-guessed"] * is_guessed


@pytest.mark.parametrize(
    ("formula", "value", "unit"),
    [
        ("(m1*T1 + m2*T2) / (m1 + m2)", 40, "degC"),
        ("m1*T1/(m1 + m2) + m2*quantity(50, 'degC')/(m1 + m2)", 40, "degC"),
        ("(m1*cp*T1 + m2*cp*T2) / (m1*cp + m2*cp)", 40, "degC"),
        ("(m1*T2 - m1*T1) / m2", 15, "K"),
        ("(m1*T2 - m1*T1) * quantity(1, 'J/(kg*K)')", 30, "W"),
        ({"solve": "m1*T1 + m2*T2 = (m1 + m2)*y", "start": "T1"}, 40, "degC"),
    ],
)
def test_the_zero_of_the_scale_cancels(formula, value, unit):
    assert computed(formula, cp="specific_heat('Water', T1)") == (approx(value), unit, [])


TABLE = pd.DataFrame({"A (m^2)": [1, 2, 3], "T (degC)": [20, 30, 40]})


@pytest.mark.parametrize("formula", ["total(A*T) / total(A)", "average(T*A) / average(A)"])
def test_it_cancels_over_rows_too(formula):
    assert computed(formula, TABLE, {}) == (approx(200 / 6), "degC", [])


@pytest.mark.parametrize(
    "formula", ["m1*T1", "(m1*T1 + m2*T2) / m1", "total(A*T)", "total(A*T) / average(A)"]
)
def test_where_it_does_not_the_warning_stays(formula):
    assert computed(formula, TABLE)[2] == ["absolute-temperature"]
