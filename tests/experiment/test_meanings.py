"""Names, speeds of rotation and temperatures that could be taken in two ways."""

import math

import pandas as pd
import pytest
from pytest import approx

import uq


def computed(formula, unit=None, data=None, **inputs):
    """The first run's value, its unit, and the warnings other than that no error is declared."""
    result = uq.propagate(
        uq.Experiment(data, inputs=inputs, equations={"y": {"formula": formula, "unit": unit}})
    )
    return (
        result["y"].value[0],
        result["y"].unit,
        " ".join(x for x in result.warnings if x.code != "unknown-uncertainty"),
    )


SHAFT = {
    "N": "600 rpm",
    "f": "10 Hz",
    "w": f"{20 * math.pi} rad/s",
    "n": "600 1/min",
    "M": "2 N*m",
    "d": "0.1 m",
}
SHAFT |= {"D": "10 cc/rev", "P": f"{40 * math.pi} W"}


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("N", "Hz", 10),
        ("w", "Hz", 10),
        ("mean(N, w) / 2", "Hz", 5),
        ("f", "rpm", 600),
        ("n", "rpm", 600),
        ("N", "1/min", 600),
        ("f", "rad/s", 20 * math.pi),
        ("number(N, 'Hz')", None, 10),
        ("number(N, 'rpm')", None, 600),
        ("f * D", "L/min", 6),
        ("N * D", "L/min", 6),
        ("M * N", "W", 40 * math.pi),
        ("P / M", "rpm", 600),
        ("w * d / 2", "m/s", math.pi),
        ("pi * d * f", "m/s", math.pi),
        ("2 * pi * f", "rad/s", 20 * math.pi),
        ("w / (2 * pi)", "Hz", 10),
        ("2 * pi * f * M", "W", 40 * math.pi),
    ],
)
def test_revolutions_radians_and_hertz(formula, unit, expected):
    value, _, warnings = computed(formula, unit, **SHAFT)
    assert (value, warnings) == (approx(expected), "")


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("pi * d * N", None),
        ("2 * pi * N * M", "W"),
        ("N * M / 60", "W"),
        ("N * d^2", None),
        ("1 / quantity(0.1, 's')", "rpm"),
        ("3 * D", "L"),
    ],
)
def test_a_doubtful_revolution_gets_a_warning(formula, unit):
    assert "radians" in computed(formula, unit, **SHAFT)[2]


def test_the_cure_for_a_doubtful_revolution_works():
    equations = {"n": {"formula": "N", "unit": "Hz"}, "v": "pi * d * n", "twice": "2 * N"}
    result = uq.propagate(uq.Experiment(inputs={"N": "600 rpm", "d": "0.1 m"}, equations=equations))
    assert result["v"].value[0] == approx(math.pi) and "radians" not in str(result.warnings)
    assert (result["twice"].value[0], result["twice"].unit) == (approx(40 * math.pi), "rad/s")
    with pytest.raises(uq.InputError, match="mixes hertz with angles"):
        computed("N - f", **SHAFT)


def test_a_fitted_formula_is_doubted_too():
    rig = uq.Experiment(
        inputs={"N": {"value": [60, 120, 180], "unit": "rpm"}, "t": "1 s", "y": [1.0, 2.1, 2.9]}
    )
    assert "radians" in str(uq.fit(rig, "y", model="C * N * t", start={"C": 1}).warnings)


HEATED = {
    "A": "0.001 1/K",
    "B": "0.00025 1/K",
    "R": 1e4,
    "p": "101325 Pa",
    "rho": "1.2 kg/m3",
    "R_g": "287 J/kgK",
}
HEATED |= {"Q": "200 W", "UA": "1 W/K", "E": "8 mV", "S": "40 uV/K", "alpha": "0.004 1/K", "hot": "500 K"}


@pytest.mark.parametrize(
    ("formula", "expected", "unit"),
    [
        ("1/(A + B*ln(R))", 29.643, "degC"),
        ("p/(rho*R_g)", 21.058, "degC"),
        ("Q/UA", 200, "delta_degC"),
        ("E/S", 200, "delta_degC"),
        ("(1.4 - 1)/alpha", 100, "delta_degC"),
        ("hot - p/(rho*R_g)", 205.792, "delta_degC"),
    ],
)
def test_a_computed_temperature_is_told_from_a_difference(formula, expected, unit):
    assert computed(formula, "degC", **HEATED) == (approx(expected, abs=1e-3), unit, "")


def test_what_may_be_a_temperature_and_is_shown_as_a_difference_gets_a_warning():
    assert "taken for a difference" in computed("T", "degC", T="77 K")[2]
    assert "taken for a difference" in computed("(p - p/100)/(rho*R_g)", "degC", **HEATED)[2]
    assert "taken for a difference" in computed("c^2/(1.4*R_g)", "degC", c="343 m/s", **HEATED)[2]
    assert computed("dT", "degF", dT="10 K") == (approx(18), "delta_degF", "")


def test_a_doubtful_unit_gets_a_warning():
    assert "'mK/W' is read as m K W^-1" in computed("2 * r", r="1 mK/W")[2]


LOG = pd.DataFrame(
    {"201 (C)": [45.0], "202 (C)": [40.0], "203 <inlet> (C)": [20.0], "a": [3.0], "a-1": [7.0]}
)


@pytest.mark.parametrize(
    ("formula", "inputs", "expected", "warning"),
    [
        ("T", {"T": "201"}, 45, "taken to be the column"),
        ("T", {"T": "201 (C)"}, 45, "taken to be the column"),
        ("T", {"T": "203 <inlet>"}, 20, ""),
        ("T", {"T": {"column": "201"}}, 45, ""),
        ("T", {"T": {"value": "201"}}, 201, ""),
        ("T", {"T": "4"}, 4, ""),
        ("T", {"T": 201}, 201, "is the number 201"),
        ("T", {"T": "209"}, 209, "no channel of that name"),
        ("201 - 202", {}, -1, "201, 202 are numbers"),
        ("a-1", {}, 2, "For the column 'a-1'"),
    ],
)
def test_a_channels_number(formula, inputs, expected, warning):
    value, _, warnings = computed(formula, None, LOG, **inputs)
    assert value == approx(expected) and warning in warnings and bool(warning) == bool(warnings)


@pytest.mark.parametrize("function", ["mean", "min", "max"])
def test_a_function_of_one_argument_does_not_pass_for_one_across_runs(function):
    with pytest.raises(uq.InputError, match="not across runs"):
        computed(f"{function}(q)", q=[1, 2, 6])
    assert "is just q" in computed(f"{function}(q)", q=2)[2]


def test_of_averaged_samples_only_the_mean_is_what_it_seems():
    def averaged(formula):
        return uq.Experiment(pd.DataFrame({"q": [1.0, 2, 6]}), average_by=True, equations={"y": formula})

    assert uq.propagate(averaged("mean(q)"))["y"].value[0] == 3
    with pytest.raises(uq.InputError, match="not across runs or samples"):
        averaged("max(q)")
