"""Humid air, against CoolProp called directly, ASHRAE's ideal-gas equations and finite differences."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI
from pytest import approx

import uq
from uq.physics.fluids._functions import FUNCTIONS

P = 101325.0
KEYS = {"RH": "R", "W": "W", "dew_point": "D", "wet_bulb": "B"}
OUTPUTS = {
    "humidity_ratio(": "W", "relative_humidity(": "R", "dew_point(": "D", "wet_bulb(": "B",
    "enthalpy('HumidAir', ": "Hda", "entropy('HumidAir', ": "Sda", "specific_heat('HumidAir', ": "cp",
    "viscosity('HumidAir', ": "mu", "conductivity('HumidAir', ": "k",
    "density('HumidAir', ": "/Vha", "dry_air_density(": "/Vda",
}  # fmt: skip


def coolprop(output, T, x, key="R", p=P):
    value = HAPropsSI(output.lstrip("/"), "T", T, "P", p, key, x)
    return 1 / value if output.startswith("/") else value


def study(formula, T, x, unit="", p=P, u=1e-4, **options):
    inputs = {
        "T": {"value": T, "unit": "K"},
        "p": {"value": p, "unit": "Pa"},
        "x": {"value": x, "unit": unit},
    }
    sizes = {"T": 0.1, "p": 100, "x": u}
    errors = {
        f"of_{key}": {"on": key, "kind": "systematic", "u": size} for key, size in sizes.items() if size
    }
    return uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations={"y": formula}), **options)


def codes(notices):
    return {said.code for said in notices}


@pytest.mark.parametrize(("call", "output"), OUTPUTS.items())
@pytest.mark.parametrize("T", [298.0, 263.0])
def test_values_and_slopes(call, output, T):
    found = study(f"{call}T, p, RH=x)", T, 0.6)
    assert found["y"].value[0] == approx(coolprop(output, T, 0.6), rel=1e-6)
    slopes = found["y"].budget().set_index("input")["sensitivity"]
    for name, (dT, dx, dp) in {"T": (0.2, 0, 0), "x": (0, 0.01, 0), "p": (0, 0, 1000)}.items():
        above, below = (coolprop(output, T + i * dT, 0.6 + i * dx, p=P + i * dp) for i in (1, -1))
        assert slopes.get(name, 0) == approx((above - below) / (2 * (dT + dx + dp)), rel=2e-3, abs=1e-13)
    assert not found.warnings and "saturated-air" not in codes(found.notes)


def test_ashraes_equations_for_ideal_gases():
    """Handbook of Fundamentals, chapter 1. Real air holds about 0.4 % more water."""
    t, bulb = 30.0, 20.0
    p_w = PropsSI("P", "T", bulb + 273.15, "Q", 0, "Water")
    W_s = 0.621945 * p_w / (P - p_w)
    W = ((2501 - 2.326 * bulb) * W_s - 1.006 * (t - bulb)) / (2501 + 1.86 * t - 4.186 * bulb)
    assert 1 < study("humidity_ratio(T, p, wet_bulb=x)", t + 273.15, bulb, "degC")["y"].value[0] / W < 1.007
    for call, expected in {
        "enthalpy('HumidAir', ": 1006 * t + W * (2501e3 + 1860 * t),
        "dry_air_density(": P / (287.042 * (t + 273.15) * (1 + 1.607858 * W)),
        "specific_heat('moist air', ": 1006 + 1860 * W,
    }.items():
        assert study(f"{call}T, p, W=x)", t + 273.15, W)["y"].value[0] == approx(expected, rel=1e-3)


def test_prandtl_and_expansion_are_the_mixtures():
    cp, mu, k = (coolprop(key, 298, 0.015, "W") for key in ("cp_ha", "mu", "k"))
    assert study("prandtl('HumidAir', T, p, W=x)", 298, 0.015)["y"].value[0] == approx(cp * mu / k, rel=1e-6)
    beta = np.log(coolprop("V", 298.1, 0.015, "W") / coolprop("V", 297.9, 0.015, "W")) / 0.2
    found = study("expansion_coefficient('HumidAir', T, p, W=x)", 298, 0.015)
    assert found["y"].value[0] == approx(beta, rel=1e-6)


@pytest.mark.parametrize("key", ["W", "dew_point", "wet_bulb"])
def test_each_measure_returns_to_the_humidity_and_its_error(key):
    T, RH = (x.ravel().tolist() for x in np.meshgrid([263.0, 273.15, 273.16, 276.0, 298.0], [0, 0.3, 0.7, 1]))
    RH = [max(x, 0.3) for x in RH] if key == "dew_point" else RH
    there = f"{key.replace('W', 'humidity_ratio')}(T, p, RH=x)"
    found = study(f"relative_humidity(T, p, {key}={there})", T, RH)["y"]
    assert found.value == approx(RH, abs=1e-7)
    assert found.u == approx(1e-4, rel=1e-5)


@pytest.mark.parametrize(("RH", "step"), [(1.0, -1e-4), (0.0, 1e-4)])
def test_saturated_and_dry_air_have_one_sided_slopes_and_lose_no_draw(RH, step):
    found = study("enthalpy('HumidAir', T, p, RH=x)", 298, RH, u=0.02, monte_carlo=100_000)
    h = found["y"]
    slope = (coolprop("H", 298, RH + step) - coolprop("H", 298, RH)) / step
    assert h.budget().set_index("input")["sensitivity"]["x"] == approx(slope, rel=1e-4)
    assert h.monte_carlo.u[0] == approx(h.u[0], rel=0.01)
    assert not found.warnings
    assert ("saturated-air" in codes(found.notes)) == (RH == 1)


def test_the_entropy_of_dry_air():
    exact = study("entropy('HumidAir', T, p, RH=x)", 298, 0.0, u=0)["y"]
    assert exact.value[0] == approx(coolprop("S", 298, 0), rel=1e-6)
    assert exact.u[0] == approx(np.hypot(1006.3 / 298 * 0.1, 287.05 / P * 100), rel=5e-3)
    (said,) = study("entropy('HumidAir', T, p, RH=x)", 298, 0.0).warnings
    assert "derivative is infinite" in said


@pytest.mark.parametrize("key", ["RH", "W", "dew_point"])
def test_temperature_from_enthalpy(key):
    x, unit = coolprop(KEYS[key], 298, 0.7), "K" * (key == "dew_point")
    found = study(f"temperature('HumidAir', p, enthalpy('HumidAir', T, p, {key}=x), {key}=x)", 298, x, unit)
    assert (found["y"].value[0], found["y"].u[0]) == approx((298, 0.1), rel=1e-7)


@pytest.mark.parametrize(
    ("formula", "T", "x", "cause"),
    [
        ("humidity_ratio(T, p, RH=x)", 298, 45, "if 45 % is meant"),
        ("humidity_ratio(T, p, RH=x)", 298, 1.01, "101 %, which is beyond saturation"),
        ("humidity_ratio(T, p, RH=x)", 298, -0.01, "negative"),
        ("humidity_ratio(T, p, RH=x)", 380, 0.9, "of the whole pressure"),
        ("humidity_ratio(T, p, RH=x)", 25, 0.5, "its data run from 173.15 K"),
        ("humidity_ratio(T, p / 1000, RH=x)", 298, 0.5, "its data run from 1 kPa"),
        ("wet_bulb(T, p, W=x)", 298, 8, "if 8 g/kg is meant"),
        ("dew_point(T, p, RH=x)", 298, 0, "perfectly dry"),
        ("humidity_ratio(T, p, dew_point=x * T)", 298, 1.001, "above T"),
        ("humidity_ratio(T, p, wet_bulb=x * T)", 298, 1.001, "above T"),
        ("humidity_ratio(T, p, wet_bulb=x * T)", 298, 0.93, "below that of perfectly dry air"),
        ("temperature('HumidAir', p, quantity(60, 'kJ/kg'), W=x)", 298, 0.017, "saturated air holds only"),
    ],
)
def test_a_state_with_no_answer_names_its_cause(formula, T, x, cause):
    assert cause in study(formula, T, x)["y"].errors[1]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("density('HumidAir', T, p)", "just one of RH"),
        ("dew_point(T, p, RH=x, W=x)", "just one of RH"),
        ("density('Air', T, p, RH=x)", "air with water vapour is 'HumidAir'"),
        ("latent_heat('HumidAir', T)", "has no latent_heat"),
        ("density('HumidAir', T, p, phase='liquid', RH=x)", "is a gas"),
        ("humidity_ratio(T, p, dew_point=x)", "dimensions do not match"),
        ("quality('HumidAir', p, quantity(1, 'J/kg'))", "no quality"),
    ],
)
def test_calls_that_are_refused(formula, message):
    with pytest.raises(uq.InputError, match=message):
        study(formula, 298, 0.5)


def test_a_column_of_fluids_and_errors_on_properties():
    rows = pd.DataFrame({"fluid": ["HumidAir", "Air"], "RH": [0.5, np.nan]})
    rig = uq.Experiment(
        rows,
        inputs={"T": "298 K", "p": "1 atm"},
        errors={"model": {"on": "density('humid air')", "kind": "systematic", "u": "1 %"}},
        equations={"rho": "density(fluid, T, p, RH=RH)", "dry": "dry_air_density(T, p, W=0.01)"},
    )
    found = uq.propagate(rig)
    assert found["rho"].value == approx([coolprop("/Vha", 298, 0.5), PropsSI("D", "T", 298, "P", P, "Air")])
    assert found["rho"].u / found["rho"].value == approx([0.01, 0])
    assert found["dry"].u / found["dry"].value == approx(0.01)


@pytest.mark.parametrize(
    "name", ["entropy", "humidity_ratio", "relative_humidity", "dew_point", "wet_bulb", "dry_air_density"]
)
def test_the_users_own_names_keep_their_meaning(name):
    rig = uq.Experiment(
        pd.DataFrame({name: [3.0]}),
        correlations={name: {"formula": "2 * x", "inputs": {"x": ""}}},
        equations={"y": f"{name}({name})"},
    )
    assert uq.propagate(rig)["y"].value[0] == 6


def test_the_users_own_fluid_keeps_its_meaning(tmp_path):
    (tmp_path / "air.csv").write_text("T (K),Density (kg/m3)\n290,2\n310,2\n")
    rig = uq.Experiment(
        inputs={"T": "298 K", "p": "1 atm"},
        fluids={"HumidAir": str(tmp_path / "air.csv")},
        equations={"rho": "density('HumidAir', T, p)", "W": "humidity_ratio(T, p, RH=0.5)"},
    )
    found = uq.propagate(rig)
    assert (found["rho"].value[0], found["W"].value[0]) == approx((2, coolprop("W", 298, 0.5)))


def test_the_functions_can_go_to_another_process():
    call = {x.name: x.call for x in pickle.loads(pickle.dumps(FUNCTIONS))}["humidity_ratio"]
    assert call(T=298.0, p=P, RH=0.5) == approx(coolprop("W", 298, 0.5))


def test_a_fit_of_saturated_runs_and_its_report(command):
    T = [290, 293, 296, 299, 302]
    Q = [0.5 * (coolprop("H", x, 1) - coolprop("H", 288, 0.5)) for x in T]
    Path("study.toml").write_text(f"""
[inputs]
T = {{ value = {T}, unit = "K" }}
Q = {{ value = {Q}, unit = "W" }}
RH = "100 %"
T_0 = "288 K"
p = "1 atm"
[errors]
hygrometer = {{ on = "RH", kind = "systematic", u = 1 }}
wattmeter = {{ on = "Q", kind = "random", u = "1 %" }}
[equations]
W = "humidity_ratio(T, p, RH=RH)"
dh = "enthalpy('HumidAir', T, p, W=W) - enthalpy('HumidAir', T_0, p, RH=0.5)"
[fit.coil]
y = "Q"
x = "dh"
fixed = {{ n = 1 }}
[report]
formats = ["svg"]
""")
    status, said, problems = command("run", "study.toml", "--out", "out")
    assert status == 0, problems
    assert "warning" not in said + problems
    assert uq.run_study("study.toml").fit["coil"].parameters["C"].value == approx(0.5, rel=1e-6)
    assert "saturated-air" in json.dumps(json.loads(Path("out/results.json").read_text("utf-8")))
    page = Path("out/report.html").read_text("utf-8")
    assert "are per unit mass of dry air" in page and "is the humidity ratio" in page
