"""Calls of ht and fluids in equations, comparisons, fits, reports and commands."""

import html
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import fluids
import ht
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import uq

NO_ERRORS = "unknown-uncertainty"
COOPER = "ht.Cooper(P=p, Pc=Pc, MW=18.02, q=q)"
INPUTS = {"p": "2 bar", "Pc": "22.064 MPa", "q": "50 kW/m^2", "T": "110 degC", "T_sat": "100 degC"}
INPUTS |= {"M": "0.01802 kg/mol", "tilt": "30 deg", "bare": 45, "speed": "120 rpm", "rate": "2 Hz"}
H = ht.Cooper(2e5, 22.064e6, 18.02, q=5e4)
POWER = "fluids.Power_number(quantity(1, 'W'), quantity(1, 'm'), {}, quantity(1, 'kg/m^3'))"


def propagated(formula, errors=None, inputs=INPUTS, **options):
    rig = uq.Experiment(inputs=inputs, errors=errors or {}, equations={"y": formula})
    return uq.propagate(rig, **options)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (COOPER, H),
        ("ht.Cooper(p, Pc, M, q=q, C=2)", 2 * H),
        ("ht.Cooper(p, Pc, 18.02, Te=T - T_sat)", ht.Cooper(2e5, 22.064e6, 18.02, Te=10)),
        ("ht.Nu_plate_Martin(2000, 5, tilt)", ht.Nu_plate_Martin(2000, 5, 30)),
        ("ht.Nu_plate_Martin(2000, 5, 90 - 60)", ht.Nu_plate_Martin(2000, 5, 30)),
        ("ht.Nu_plate_Martin(2000, 5, pi/6)", ht.Nu_plate_Martin(2000, 5, 30)),
        ("ht.turbulent_Dittus_Boelter(1e5, 5, heating=false)", 0.023 * 1e4 * 5**0.3),
        ("ht.turbulent_Dittus_Boelter(1e5, 5, heating=T > T_sat)", 0.023 * 1e4 * 5**0.4),
        ("fluids.friction_factor(Re=1e5, eD=1e-4, Method='Haaland')", fluids.Haaland(1e5, 1e-4)),
        (POWER.format("speed"), 1 / 8),
        (POWER.format("rate"), 1 / 8),
    ],
)
def test_values(formula, expected):
    result = propagated(formula)
    assert result["y"].value[0] == approx(expected, rel=1e-12) and [x.code for x in result.warnings] == [
        NO_ERRORS
    ]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("ht.Cooper(P=q, Pc=Pc, MW=18.02, q=q)", "P must be Pa"),
        ("ht.Cooper(P=p, Pc=Pc, MW=bare, q=q)", "must be kg/mol"),
        ("ht.Cooper(p, Pc, 18.02, Te=T)", "T is a temperature but must be a difference"),
        ("ht.Cooper(p, Pc, q=q)", "lacks MW"),
        ("ht.Cooper(p, Pc, Mw=18, q=q)", "did you mean 'MW'"),
        ("ht.Coper(p)", "did you mean 'ht.Cooper'"),
        ("Cooper(p)", "did you mean 'ht.Cooper'"),
        ("ht.friction_factor(1e5)", "did you mean 'fluids.friction_factor'"),
        ("ht.boiling_nucleic.Cooper(p)", "did you mean 'ht.Cooper'"),
        ("ht.Ntubes(1)", "it reads a file"),
        ("fluids.nearest_pipe(1)", "not one number"),
        ("fluids.solar_position(1)", "unknown function"),
        ("fluids.TANK(1)", "unknown function"),
        ("ht.hx.os.getcwd()", "unknown function"),
    ],
)
def test_mistakes(formula, message):
    with pytest.raises(uq.InputError, match=message):
        propagated(formula)


@pytest.mark.parametrize(
    ("formula", "values", "cause"),
    [
        ("fluids.friction_factor(Re=a)", [1e4, -5], "Re = -5 but needs a value that is not negative"),
        ("fluids.friction_factor(Re=a)", [1e4, 0], "fails (float division by zero) at Re = 0"),
        ("ht.Cooper(p, Pc, 18.02, q=a*q)", [1, -1], "gives a complex number at"),
        ("ht.Nu_plate_Martin(2000, 5, a)", [0.5, 45], "give it the unit deg"),
        ("ht.Zukauskas_tube_row_correction(a)", [4, 4.5], "needs a whole number"),
        ("ht.turbulent_Dittus_Boelter(1e5, 5, a)", [1, 2], "needs true or false"),
        ("fluids.friction_factor(1e5, Method=a)", ["Moody", "Mody"], "not recognized"),
    ],
)
def test_a_run_with_no_result_is_named_with_its_cause(formula, values, cause):
    rig = uq.Experiment(pd.DataFrame({"a": values}), inputs=INPUTS, equations={"y": formula})
    result = uq.propagate(rig)
    (said,) = (x for x in result.warnings if x.code != NO_ERRORS)
    assert np.isfinite(result["y"].value).tolist() == [True, False]
    assert said.code == "no-value" and "run 2" in said and cause in said


def test_each_side_of_a_jump_has_its_own_slope():
    errors = {"meter": {"on": "Re", "kind": "random", "u": "0.001 %"}}
    y = propagated("fluids.friction_factor(Re)", errors, {"Re": {"value": [2039, 2041]}})["y"]
    turbulent = (fluids.Clamond(2040.5, 0) - fluids.Clamond(2041.5, 0)) * 2041
    assert y.u == approx(1e-5 * np.array([64 / 2039, turbulent]), rel=1e-4)


def test_an_orifices_flow_follows_the_root_of_a_small_difference_of_pressures():
    inputs = {"D": "50 mm", "d": "25 mm", "p": "10 bar", "dp": "500 Pa", "rho": "998 kg/m^3", "mu": "1 cP"}
    formula = (
        "fluids.differential_pressure_meter_solver(D=D, D2=d, P1=p, P2=p - dp, rho=rho, mu=mu, k=1e20, "
        "meter_type='ISO 5167 orifice', taps='flange')"
    )
    errors = {key: {"on": key, "kind": "random", "u": "1 %"} for key in ("p", "dp")}
    y = propagated(formula, errors, inputs)["y"]
    low, m, high = (
        fluids.differential_pressure_meter_solver(
            D=0.05, D2=0.025, P1=1e6, P2=1e6 - dp, rho=998, mu=1e-3, k=1e20, taps="flange"
        )
        for dp in (495, 500, 505)
    )
    assert y.value[0] == approx(m) and y.u[0] == approx((high - low) / 2, rel=1e-3)


def test_monte_carlo_agrees_with_the_exponent():
    errors = {"meter": {"on": "q", "kind": "random", "u": "1 %"}}
    y = propagated(COOPER, errors, monte_carlo=20_000)["y"]
    assert y.u[0] == approx(0.0067 * H, rel=1e-6) and y.monte_carlo.u[0] == approx(0.0067 * H, rel=0.02)


@pytest.fixture
def boiling(tmp_path, monkeypatch):
    """Writes runs that lie 20 % above Cooper's correlation, and returns a function that writes a study of them."""
    monkeypatch.chdir(tmp_path)
    q = np.geomspace(2e4, 4e5, 8)
    h = (
        1.2
        * np.array([ht.Cooper(2e5, 22.064e6, 18.02, q=x) for x in q])
        * np.exp([0.01, -0.01, -0.01, 0.01] * 2)
    )
    pd.DataFrame({"q [W/m2]": q, "h [W/m2K]": h}).to_csv("runs.csv", index=False)

    def study(text, name="study.toml"):
        Path(name).write_text(f'[data]\nfile = "runs.csv"\n[inputs]\np = "2 bar"\nPc = "22.064 MPa"\n{text}')
        return name

    return study


FIT = f'[fit.a]\ny = "h"\nmodel = "C * {COOPER}"\nstart = {{ C = 1 }}\nresidual = "relative"\n'
BY_NAME = 'inputs = { P = "p", MW = "18.02" }\n'


def test_scores_fits_and_the_curves_that_they_leave(boiling):
    text = f'[compare.c]\ny = "h"\ncorrelations = ["ht.Cooper", "1.2 * {COOPER}"]\n{BY_NAME}{FIT}'
    result = uq.run_study(boiling(text + f'[fit.b]\ny = "h"\ncorrelation = "ht.Cooper"\n{BY_NAME}'))
    assert [x.statistics["mean_deviation"] for x in result.compare["c"]] == approx([-1 / 6, 0], abs=1e-4)
    assert [result.fit[x].parameters["C"].value for x in "ab"] == approx([1.2, 1.2])
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    Path("results.json").write_text(json.dumps(result.to_dict()))
    text = '[curves.old]\nsource = "results.json"\nfit = "a"\n[equations]\n'
    text += 'stored = "old(p=p, Pc=Pc, q=q)"\nown = "fit.a(p=p, Pc=Pc, q=q)"\n[propagate]\n'
    later = uq.run_study(boiling(text + FIT, "later.toml")).propagate
    expected = 1.2 * ht.Cooper(2e5, 22.064e6, 18.02, q=2e4)
    assert [later[x].value[0] for x in ("stored", "own")] == approx([expected] * 2)


def test_a_constant_inside_the_function_is_fitted():
    given = {
        "rhol": 958.0,
        "rhog": 0.6,
        "mul": 2.8e-4,
        "kl": 0.68,
        "Cpl": 4217.0,
        "Hvap": 2.26e6,
        "sigma": 0.059,
    }
    units = ["kg/m^3", "kg/m^3", "Pa*s", "W/m/K", "J/kg/K", "J/kg", "N/m"]
    inputs = {key: f"{x} {unit}" for (key, x), unit in zip(given.items(), units, strict=True)}
    Te = np.array([4.0, 6, 8, 10])
    h = np.array([ht.Rohsenow(**given, Te=x, Csf=0.008) for x in Te]) * np.exp([0.01, -0.01, -0.01, 0.01])
    rig = uq.Experiment(pd.DataFrame({"Te [K]": Te, "h [W/m2K]": h}), inputs=inputs)
    assert uq.fit(rig, "h", correlation="ht.Rohsenow", free=["Csf"]).parameters["Csf"].value == approx(0.008)


def test_a_saved_posterior_predicts_with_no_study(boiling):
    study = boiling(f'[calibrate.c]\ny = "h"\ncorrelation = "ht.Cooper"\n{BY_NAME}')
    uq.run_study(study).calibrate["c"].save("posterior.json")
    posterior = pickle.loads(pickle.dumps(uq.load_posterior("posterior.json")))
    assert posterior.predict(q=5e4)["value"].item() == approx(1.2 * H, rel=2e-3)


def test_the_report_cites_the_function_and_its_library(boiling, command):
    text = f'[errors]\nmeter = {{ on = "q", kind = "random", u = "1 %" }}\n[equations]\nh_nb = "{COOPER}"\n'
    assert command("run", boiling(text + "[propagate]\n"), "--out", "report")[0] == 0
    page = html.unescape(Path("report/report.html").read_text(encoding="utf-8"))
    for words in (
        "<mtext>ht.Cooper</mtext>",
        "M. G. Cooper",
        f"ht {ht.__version__}",
        "Taken as exact: ht.Cooper",
    ):
        assert words in page
    versions = json.loads(Path("report/results.json").read_text(encoding="utf-8"))["provenance"]["versions"]
    assert (versions["ht"], versions["fluids"]) == (ht.__version__, fluids.__version__)


def test_the_command_lists_searches_and_shows(command):
    brief = command("correlations", "list")[1]
    assert "boiling_nucleic" in brief and len(brief.splitlines()) < 70
    found = re.findall(r"^  (\S+)", command("correlations", "list", "plate", "boiling")[1], re.MULTILINE)
    assert "ht.h_boiling_Amalfi" in found and "ht.Cooper" not in found
    assert command("correlations", "list", "zeppelin")[0] == 2
    shown = command("correlations", "show", "ht.Cooper")[1]
    assert all(words in shown for words in ("[g/mol]", "1e-06 m", "55q^{0.67}", "M. G. Cooper"))


def test_other_studies_do_not_import_them():
    code = (
        "import sys, uq; uq.propagate(uq.Experiment(inputs={'a': 1e5}, equations={'y': 'gnielinski(a, 5)'}));"
        "print({'ht', 'fluids'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
