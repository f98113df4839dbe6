"""States and names that could be taken for others."""

import os
import subprocess
import sys

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

import uq


def computed(formula, p=5e5, T=300.0):
    inputs = {"p": {"value": p, "unit": "Pa"}, "T": {"value": T, "unit": "K"}}
    result = uq.propagate(uq.Experiment(inputs=inputs, equations={"y": formula}))
    return result["y"].value, " ".join(line for line in result.warnings if line.code != "unknown-uncertainty")


@pytest.mark.parametrize("fluid", ["Water", "R134a", "Ammonia"])
def test_a_state_on_the_saturation_line_is_liquid_in_every_run_and_asks_for_its_phase(fluid):
    p = np.linspace(1e5, 9e5, 40)
    rho, warnings = computed(f"density('{fluid}', saturation_temperature('{fluid}', p), p)", p)
    assert rho == approx(PropsSI("D", "P", p, "Q", 0, fluid), rel=1e-5)
    assert "7, 8 and 32 more" in warnings and "state phase='liquid' or phase='vapor'" in warnings
    assert computed(f"density('{fluid}', saturation_temperature('{fluid}', p), p, 'vapor')", p)[1] == ""


def test_readings_that_scatter_about_saturation_ask_for_the_phase():
    assert "in runs 1, 2," in computed("density('Water', T, p)", 101325, [372.2, 374.2, 350])[1]
    assert computed("density('Water', T, p)", 101325, [372.2, 350, 400])[1] == ""


def test_a_blend_has_a_dew_point():
    for phase, quality in (("liquid", 0), ("vapor", 1)):
        T = PropsSI("T", "P", 5e5, "Q", quality, "R407C")
        assert computed(f"saturation_temperature('R407C', p, phase='{phase}')") == (approx([T]), "")
        p = PropsSI("P", "T", 300, "Q", quality, "R407C")
        assert computed(f"saturation_pressure('R407C', T, '{phase}')") == (approx([p]), "")
    assert "bubble point" in computed("saturation_temperature('R407C', p)")[1]
    assert "bubble point" in computed("saturation_pressure('R407C', T)")[1]
    assert computed("saturation_temperature('R410A', p)")[1] == ""  # it glides by 0.1 K


@pytest.mark.parametrize(
    ("formula", "warning"),
    [
        ("density('Air', p=p)", "For the gas give T"),
        ("viscosity('N2', p=p, phase='gas')", "For the gas give T"),
        ("density('Nitrogen', p=p, phase='liquid')", ""),
        ("density('R134a', p=p)", ""),
        ("conductivity('NaK', 2*T)", "nitrate salt"),
        ("density('MEA-30%', T)", "not monoethanolamine"),
        ("conductivity('INCOMP::NaK', 2*T)", ""),
    ],
)
def test_what_is_seldom_meant(formula, warning):
    found = computed(formula)[1]
    assert warning in found and bool(found) == bool(warning)


def test_pg_is_glycol_in_water_as_eg_is():
    with pytest.raises(uq.InputError, match="needs its fraction.*'PropyleneGlycol'"):
        computed("specific_heat('PG', T)")
    expected = PropsSI("C", "T", 300, "P", 1e5, "INCOMP::MPG[0.3]")
    for name in ("'PG', T, fraction=0.3", "'PG-30%', T", "'propylene glycol', T, fraction=0.3"):
        assert computed(f"specific_heat({name})")[0] == approx([expected])
    assert computed("specific_heat('PropyleneGlycol', T)")[0] == approx([2502], abs=1)


@pytest.mark.parametrize(
    "name",
    ["R454B", "R513A", "R134", "R1234", "seawater", "brine", "Hexene", "propanol", "EthylOleate", "Fluorene"],
)
def test_a_hint_never_names_another_substance(name):
    with pytest.raises(uq.InputError, match="unknown fluid") as refusal:
        computed(f"density('{name}', T)")
    assert "did you mean" not in str(refusal.value)


def test_another_programs_enthalpy_reference_reaches_neither_the_result_nor_the_cache(tmp_path):
    ask = "import uq; print(uq.propagate(uq.Experiment(equations={'h': 'enthalpy(\"R134a\", T)'}, "
    ask += "inputs={'T': '273.15 K'}))['h'].value[0])"
    for first in ("from CoolProp import CoolProp as C; C.set_reference_state('R134a', 'ASHRAE'); ", ""):
        environment = os.environ | {"UQ_CACHE_DIR": str(tmp_path)}
        found = subprocess.check_output([sys.executable, "-c", first + ask], env=environment)
        assert float(found) == approx(200_000, abs=0.1)  # the IIR's reference, which is R-134a's own
