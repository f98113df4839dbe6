"""An error on a fluid's property, against the powers with which that property enters."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import uq

INPUTS = {"T": "40 degC", "d": "15 mm", "q": "20 kW/m^2", "p": "1 MPa"}


def error(on, u="2 %"):
    return {"on": on, "kind": "systematic", "u": u}


def result(formula, errors, data=None, **more):
    rig = uq.Experiment(
        data, inputs=INPUTS, errors=errors, equations={"y": formula} | more.pop("equations", {}), **more
    )
    return uq.propagate(rig, ["y"])


def exact(found):
    return found.to_dict()["y"][0].get("exact", [])


@settings(max_examples=15)
@given(st.lists(st.integers(-2, 2), min_size=3, max_size=3))
def test_one_error_serves_every_use(powers):
    a, b, c = powers
    formula = f"viscosity('R-134a', T)^{a} * viscosity('R134a', p=p)^{b} * prandtl('r134a', T)^{c}"
    errors = {"mu": error("viscosity('R134a')"), "k": error("conductivity('HFC-134a')", "3 %")}
    found = result(formula, errors)["y"]
    assert found.u / found.value == approx(np.hypot(0.02 * (a + b + c), 0.03 * c))


def test_inside_correlations_totals_and_implicit_equations():
    errors, film = (
        {"k": error("conductivity('R134a')")},
        "nusselt_horizontal_flux(q=q, d=d, fluid='R134a', T_sat=T)",
    )
    own = {
        "mine": {
            "formula": "C * conductivity(f, T)^2",
            "inputs": {"f": "text", "T": "K"},
            "constants": {"C": 1},
        }
    }
    root = {"solve": "y^2 = number(conductivity('R134a', T), 'W/(m*K)')", "start": 1}
    for formula, power in ((film, 1), (f"total({film})", 1), ("mine('R134a', T, 3)", 2), (root, 0.5)):
        found = result(formula, errors, correlations=own)
        assert found["y"].u / found["y"].value == approx(0.02 * power)
        assert "conductivity('R134a')" not in exact(found)
        assert "conductivity('R134a')" in exact(result(formula, {}, correlations=own))


def test_only_that_fluid_and_phase():
    rows = pd.DataFrame({"f": ["R134a", "R134a", "Water"], "at (bar)": [1, 20, 1]})
    found = result("density(f, T, at)", {"rho": error("density('R134a', phase='vapor')")}, rows)
    assert found["y"].u / found["y"].value == approx([0.02, 0, 0])
    assert exact(found) == ["density('R134a', phase='liquid')", "density('Water')"]


def test_a_saturation_temperature_is_shifted():
    errors = {"eos": error("saturation_temperature('R134a')", "0.2 K")}
    for formula in (
        "saturation_temperature('R134a', p)",
        "temperature('R134a', p=p, h=quantity(3e5, 'J/kg'))",
    ):
        rig = uq.Experiment(inputs=INPUTS, errors=errors, equations={"y": formula})
        found = uq.propagate(rig, monte_carlo=2000)["y"]
        assert found.u == approx(0.2) and found.monte_carlo.u == approx(0.2, rel=0.05)


def test_an_error_on_an_equation_counts_for_its_outermost_call():
    equations = {"Nu": "dittus_boelter(2e4, prandtl('Water', T))"}
    parts = [f"{x}('Water')" for x in ("conductivity", "specific_heat", "viscosity")]
    assert exact(result("2 * Nu", {}, equations=equations)) == ["dittus_boelter", *parts]
    assert exact(result("2 * Nu", {"e": error("Nu")}, equations=equations)) == parts
    assert exact(result("2 * d", {}, equations=equations)) == []


STUDY = """
[inputs]
V = { value = [0.6, 0.9, 1.2, 1.6, 2.0, 2.5], unit = "m/s" }
U = { value = [2352, 3010, 3478, 4046, 4466, 4945], unit = "W/(m^2*K)" }
T = "20 degC"
d = "15 mm"
[errors]
k = { on = "conductivity('Water')", kind = "systematic", u = "2 %" }
meter = { on = "U", kind = "random", u = "0.3 %" }
[equations]
Re = "density('Water', T) * V * d / viscosity('Water', T)"
again = "fit.h(T, d, Re)"
[propagate]
outputs = ["again", "Re"]
[fit.h]
y = "U"
model = "C * conductivity('Water', T) / d * Re^n"
start = { C = 0.5, n = 0.5 }
monte_carlo = 200
[wilson.tube]
overall = "U"
sides.steam = {}
[wilson.tube.sides.water]
form = "dittus_boelter"
fluid = "Water"
temperature = "T"
diameter = "d"
velocity = "V"
role = "cold"
"""


def test_fits_and_wilson_forms(command):
    Path("study.toml").write_text(STUDY)
    found = uq.run_study("study.toml")
    C, tube = found.fit["h"].parameters["C"], found.wilson["tube"].parameters
    assert C.u_systematic / C.value == approx(0.02, rel=1e-3)
    assert tube["water.C"].u_systematic / tube["water.C"].value == approx(0.6 * 0.02, rel=1e-3)
    assert tube["steam.C"].u_systematic == approx(0, abs=1e-3)
    again = found.propagate["again"]  # the error in C cancels that of k
    assert again.u_systematic == approx(0, abs=1e-4 * again.value[0])
    status, out, _ = command("run", "study.toml", "--all")
    assert status == 0 and out.count("Taken as exact: density('Water'), viscosity('Water').") >= 2
    assert "Taken as exact: density('Water'), specific_heat('Water'), viscosity('Water')." in out
    Path("results.json").write_text(json.dumps(found.to_dict()))
    later = result("h(quantity(20, 'degC'), d, 2e4)", {}, curves={"h": "results.json"})["y"]
    assert later.value[0] == approx(found.fit["h"].predict(Re=2e4)["value"][0])


@pytest.mark.parametrize(
    ("on", "u", "message"),
    [
        ("viscosity('Watter')", "2 %", "unknown fluid 'Watter'"),
        ("viscosity('Water', T)", "2 %", "no state"),
        ("viscosity('Water')", 0.02, "is a percentage"),
        ("saturation_temperature('Water')", "1 %", "is an amount"),
        ("saturation_temperature('Water')", "1 Pa", "dimensions do not match"),
        ("quality('Water')", "1 %", "follows from enthalpy"),
    ],
)
def test_refusals(on, u, message):
    with pytest.raises(uq.InputError, match=f"errors.e: .*{message}"):
        result("d", {"e": error(on, u)})
