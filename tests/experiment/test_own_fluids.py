"""[fluids.NAME]: tables written from CoolProp must give CoolProp's results."""

import hashlib
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import uq

# REFPROP's headers, with CoolProp's key and the size of the unit.
HEADERS = {
    "Pressure (MPa)": ("P", 1e6), "Density (kg/m³)": ("D", 1), "Enthalpy (kJ/kg)": ("H", 1e3),
    "Cp (kJ/kg-K)": ("C", 1e3), "Therm. Cond. (mW/m-K)": ("L", 1e-3), "Viscosity (µPa-s)": ("V", 1e-6),
}  # fmt: skip
OIL = "T (°C),Density (kg/m3),Viscosity (cSt)\n20,900,40\n40,890,20\n60,880,11\n"


def exported(fluid="R134a"):
    T = np.arange(-10.0, 71, 5)
    columns = {"Temperature (°C)": T}
    for header, (key, size) in HEADERS.items():
        for x, phase in enumerate(("Liquid Phase", "Vapor Phase")):
            columns[f"{phase} {header}"] = PropsSI(key, "T", T + 273.15, "Q", x, fluid) / size
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.5g")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.csv").write_text(exported(), "utf-8")


def run(formula, fluids=None, **inputs):
    errors = {"e": {"on": list(inputs), "kind": "random", "u": "0.1 %"}}
    rig = uq.Experiment(
        inputs=inputs, errors=errors, equations={"y": formula}, fluids=fluids or {"Mine": "mine.csv"}
    )
    return uq.propagate(rig)


def of_text(text, formula="viscosity('Oil', T)", T="40 degC", **keys):
    Path("oil.csv").write_text(text, "utf-8")
    return run(formula, {"Oil": {"file": "oil.csv", **keys}}, T=T)["y"]


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["density", "viscosity", "conductivity", "specific_heat", "prandtl", "enthalpy"]),
    st.floats(264, 343),
    st.sampled_from(["liquid", "vapor"]),
    st.sampled_from(["T", "p"]),
)
def test_any_saturated_property(name, T, phase, by):
    key = {"viscosity": "V", "conductivity": "L", "specific_heat": "C", "prandtl": "Prandtl", "enthalpy": "H"}
    state = f"{T} K" if by == "T" else f"{PropsSI('P', 'T', T, 'Q', 0, 'R134a')} Pa"
    found = run(f"{name}('mine', {by}=x, phase='{phase}')", x=state)
    expected = PropsSI(key.get(name, "D"), "T", T, "Q", int(phase == "vapor"), "R134a")
    assert found["y"].value[0] == approx(expected, rel=5e-4) and not found.warnings


def condenser(fluid, **more):
    V = np.linspace(0.5, 3, 8)
    rows = pd.DataFrame({"V (m/s)": V, "T (degC)": 12 + V, "T_sat (degC)": 41 + V, "fluid": fluid})
    rows["U (W/(m^2*K))"] = (1 + 0.004 * np.sin(9 * V)) / (1 / (2100 * V**0.8) + 1 / 1900)
    equations = {
        "q": "U * (T_sat - T)",
        "Re": "density(fluid, T, p) * V * d / viscosity(fluid, T, p)",
        "h_N": "nusselt_horizontal_flux(q=q, d=d, fluid=fluid, T_sat=T_sat)",
        "h_fg": "latent_heat(fluid, T_sat)",
        "x": "quality(fluid, p=p, h=enthalpy(fluid, T_sat) + h_fg / 2)",
        "T_out": "temperature(fluid, p=p, h=enthalpy(fluid, T) + quantity(5, 'kJ/kg'))",
    }
    errors = {
        "probes": {"on": ["T", "T_sat"], "kind": "systematic", "u": "0.1 K"},
        "meter": {"on": "U", "kind": "random", "u": "0.3 %"},
    }
    return uq.Experiment(
        rows, inputs={"d": "15 mm", "p": "1 MPa"}, errors=errors, equations=equations, **more
    )


def test_a_study_gives_coolprops_result():
    rigs = condenser("Mine", fluids={"Mine": "mine.csv"}), condenser("R134a")
    ours, theirs = map(uq.propagate, rigs)
    assert ours.warnings == theirs.warnings
    for name in ours:  # the liquid at 1 MPa is taken as saturated
        assert ours[name].value == approx(theirs[name].value, rel=1e-2 if name in ("Re", "T_out") else 2e-4)
        assert ours[name].u == approx(theirs[name].u, rel=2e-2)
    common = {"fluid": "fluid", "diameter": "d"}
    sides = {
        "tube": {"form": "dittus_boelter", "temperature": "T", "velocity": "V", "role": "cold", **common},
        "film": {"form": "nusselt", "temperature": "T_sat", **common},
    }
    ours, theirs = (uq.wilson_plot(rig, "U", sides=sides, heat_flux="q").parameters for rig in rigs)
    for name in ("tube.C", "film.C"):
        assert (ours[name].value, ours[name].u) == approx((theirs[name].value, theirs[name].u), rel=1e-3)
    with pytest.raises(uq.InputError, match=r"unknown fluid 'Mine'.*\[fluids.Mine\]"):
        uq.propagate(condenser("Mine"))


def test_monte_carlo_on_a_process_pool():
    rig = condenser("Mine", fluids={"Mine": "mine.csv"})
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pooled = uq.propagate(rig, ["h_N"], monte_carlo=2000, executor=pool)["h_N"]
    assert (
        pooled.monte_carlo.u.tolist()
        == uq.propagate(rig, ["h_N"], monte_carlo=2000)["h_N"].monte_carlo.u.tolist()
    )
    assert pooled.monte_carlo.u == approx(pooled.u, rel=0.06)


def test_a_blend_has_a_bubble_and_a_dew_point():
    Path("mine.csv").write_text(exported("R407C"), "utf-8")
    for x, phase in enumerate(("liquid", "vapor")):
        found = run(f"saturation_temperature('Mine', p, '{phase}')", p="1.5 MPa")
        assert found["y"].value[0] == approx(PropsSI("T", "P", 1.5e6, "Q", x, "R407C"), abs=0.005)
    assert "boils over a range" in run("saturation_temperature('Mine', p)", p="1.5 MPa").warnings[0]
    with pytest.raises(uq.AnalysisError, match="two-phase"):
        run("density('Mine', T, p)", T="36 degC", p="1.5 MPa")


@pytest.mark.parametrize(
    ("formula", "inputs", "cause"),
    [
        ("density('Mine', T)", {"T": "70.01 degC"}, "its density in mine.csv runs from 263.15 K"),
        ("prandtl('Mine', T)", {"T": "-11 degC"}, "its specific_heat in mine.csv runs from"),
        ("latent_heat('Mine', p=p)", {"p": "3 MPa"}, "the saturation pressures in mine.csv run from"),
        ("density('Mine', T, p)", {"T": "40 degC", "p": "1 bar"}, "holds only the saturated one"),
        ("temperature('Mine', p=p, h=h)", {"p": "5 bar", "h": "450 kJ/kg"}, "it is superheated"),
        ("temperature('Mine', p=p, h=h)", {"p": "5 bar", "h": "150 kJ/kg"}, "no state between 263.15 K"),
    ],
)
def test_nothing_is_clamped(formula, inputs, cause):
    with pytest.raises(uq.AnalysisError, match=cause):
        run(formula, **inputs)


def test_filling_what_coolprop_lacks():
    Path("r114.csv").write_text("T (K),mu (mPa s),k (W/m/K),rho (kg/m3)\n280,0.4,0.07,1\n320,0.3,0.06,1\n")
    fluids = {"R-114": {"file": "r114.csv", "fill": True}}
    cp, rho = (PropsSI(key, "T", 280, "P", 1e6, "R114") for key in "CD")
    state = {"T": "280 K", "p": "1 MPa"}
    assert run("prandtl('R114', T, p)", fluids, **state)["y"].value[0] == approx(cp * 4e-4 / 0.07)
    assert run("density('R114', T, p)", fluids, **state)["y"].value[0] == approx(rho)
    assert run("density('R114', T, p)", {"R114": "r114.csv"}, **state)["y"].value[0] == approx(1)
    with pytest.raises(uq.InputError, match=r"CoolProp has no viscosity for R114.*\[fluids.R-114\]"):
        run("viscosity('R114', T, phase='vapor')", fluids, **state)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (OIL, {}),
        ("Temperature (F)\tViscosity (l, uPa*s)\tViscosity (v, uPa*s)\n140\t9680\t12\n104\t17800\t11\n", {}),
        ("T_sat [K];μ_f [cP];μ_g [cP];Note\n313,15;17,8;0,01;a\n323,15;;0,01;b\n333,15;9,68;0,01;c\n", {}),
        (
            "Temperature\tLiquid Phase\tVapor Phase\n\tViscosity\tViscosity\n"
            "(°C)\t(µPa-s)\t(µPa-s)\n40\t17800\t11\n60\t9680\t12\n",
            {"header_row": [1, 2]},
        ),
        (
            "θ (°C),Zähigkeit\n40,17.8\n60,9.68\n",
            {"columns": {"temperature": "θ", "viscosity": {"column": "Zähigkeit", "unit": "mPa*s"}}},
        ),
    ],
)
def test_headers(text, keys):
    assert of_text(text, **keys).value[0] == approx(0.0178)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (OIL.replace("T (°C)", "Bath (°C)"), {}, "oil.csv has no column of temperature"),
        (OIL.replace("T (°C)", "T"), {}, "column 'T' has no unit"),
        (OIL.replace("cSt", "kg"), {}, "column 'Viscosity' is in kg, but viscosity must be"),
        (OIL.replace("Viscosity", "Viscosity × 10^3"), {}, "has no column of viscosity, only density"),
        (OIL.replace(",20", ",-20"), {}, "row 3, column 'Viscosity': kinematic_viscosity must be positive"),
        (OIL.replace(",20", ",2o"), {}, "row 3, column 'Viscosity': '2o' is not a number"),
        (OIL.replace("890", "89o"), {}, "row 3, column 'Density': '89o' is not a number"),
        (OIL.replace("60,", "40,"), {}, "row 4: this temperature occurs twice"),
        ("T (K),mu (cP),eta (cP)\n300,1,2\n320,1,2\n", {}, "'mu', 'eta' could each be the viscosity"),
        (OIL, {"columns": {"viscocity": "T"}}, "did you mean 'viscosity'"),
        (OIL, {"fill": True}, "nothing to fill"),
        (OIL, {"critical_pressure": "4.9"}, "critical_pressure: it should be an absolute pressure"),
    ],
)
def test_bad_tables(text, keys, message):
    with pytest.raises(uq.InputError, match="fluids.Oil") as refusal:
        of_text(text, **keys)
    assert message in str(refusal.value)


def test_a_faulty_pressure_does_not_decide_the_phase():
    text, call = "T (K),p (bar),mu (cP)\n300,2,1\n320,1,1\n", "viscosity('Oil', T, quantity(1, 'bar'))"
    assert of_text(text).value[0] == approx(1e-3)
    with pytest.raises(uq.InputError, match="row 3: the saturation_pressure must rise"):
        of_text(text, call)


def test_a_gas_is_not_taken_for_coolprops_liquid():
    with pytest.raises(uq.InputError, match="beyond the critical point of CoolProp's Air"):
        run("density('Air', T)", {"Air": "mine.csv"}, T="300 K")


def test_a_gas_table_that_goes_unused_is_pointed_out():
    Path("steam.csv").write_text("T (K),rho (kg/m3)\n400,0.5542\n500,0.4405\n")
    call, fluids = "density('steam', T, p{})", {"steam": "steam.csv"}
    (warning,) = run(call.format(""), fluids, T="450 K", p="1 bar").warnings
    assert "its density is CoolProp's" in warning
    assert not run(call.format(", phase='vapor'"), fluids, T="450 K", p="1 bar").warnings


@pytest.mark.parametrize(
    "header", ["Vapor pressure", "Saturated vapor pressure", "Vapour_pressure", "Vap. Press", "p"]
)
def test_a_vapor_pressure_is_that_of_both_phases(header):
    Path("water.csv").write_text(f"T (K),{header} (kPa)\n280,1\n290,2\n300,4\n")  # CoolProp has 1.92
    for phase in ("liquid", "vapor"):
        found = run(f"saturation_pressure('Water', T, '{phase}')", {"Water": "water.csv"}, T="290 K")
        assert found["y"].value[0] == approx(2000)


def test_a_vapor_pressure_beside_the_liquids_is_the_dew_point():
    text = "T (°C),Liquid pressure (bar),Vapor pressure (bar)\n20,10,9\n40,17,15\n"
    for phase, p in (("liquid", 17e5), ("vapor", 15e5)):
        assert of_text(text, f"saturation_pressure('Oil', T, '{phase}')").value[0] == approx(p)


def test_a_faulty_dew_point_matters_only_once_it_is_used():
    text = "T bubble (°C),T dew (°C),p (bar),mu (cP)\n20,25,1,3\n40,,2,2\n60,65,3,1\n"
    assert of_text(text).value[0] == approx(2e-3)
    with pytest.raises(uq.InputError, match="row 3 has a vapor_saturation_pressure but no temperature"):
        of_text(text, "saturation_pressure('Oil', T, 'vapor')")


def test_stored_curves_and_posteriors():
    fluids = {"R134a": "mine.csv"}
    Path("mine.csv").write_text("T (degC),k (W/m/K)\n0,1\n100,1\n")
    rig, model = condenser("R134a", fluids=fluids), "C * conductivity('R134a', T) / d * Re^0.3"
    fit = uq.fit(rig, "U", model=model, start={"C": 1})
    later = {
        "curves": {"f": fit},
        "equations": {"y": "f(T=T, d=d, Re=1e5)"},
        "inputs": {"T": "14 degC", "d": "15 mm"},
    }
    expected = fit.parameters["C"].value / 0.015 * 1e5**0.3
    assert uq.propagate(uq.Experiment(**later, fluids=fluids))["y"].value[0] == approx(expected)
    with pytest.raises(uq.InputError, match=r"curves.f: .*\[fluids.R134a\]"):
        uq.Experiment(**later)
    uq.calibrate(rig, "U", model=model, start={"C": 1}).save("posterior.json")
    Path("mine.csv").unlink()
    assert uq.load_posterior("posterior.json").predict(T=14, Re=1e5)["value"][0] == approx(expected, rel=0.03)


def test_the_table_is_in_the_provenance_and_is_never_overwritten(command):
    Path("study.toml").write_text(
        "fluids.Oil = 'oil.csv'\ninputs.T = '30 degC'\nequations.mu = \"viscosity('Oil', T)\"\n"
    )
    Path("oil.csv").write_text(OIL, "utf-8")
    checksums = json.loads(command("run", "study.toml", "--json")[1])["provenance"]["sha256"]
    assert checksums["oil.csv"] == hashlib.sha256(Path("oil.csv").read_bytes()).hexdigest()
    assert command("run", "study.toml", "--out", "out")[0] == 0
    inside = next(Path("out").rglob("*.csv"))
    inside.write_text(OIL, "utf-8")
    Path("study.toml").write_text(Path("study.toml").read_text().replace("oil.csv", inside.as_posix()))
    assert command("run", "study.toml", "--out", "out")[0] != 0
    assert inside.read_text("utf-8") == OIL
