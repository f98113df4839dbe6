"""Implicit equations."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

import uq
from uq.formulas._solver import System

COLEBROOK = {"solve": "1/sqrt(f) = -2*log10(rr/3.7 + 2.51/(Re*sqrt(f)))", "start": 0.02}


def solved(equations, inputs, u=None, **keys):
    errors = {f"e_{name}": {"on": name, "kind": "random", "u": size} for name, size in (u or {}).items()}
    return uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations=equations), **keys)


def test_colebrook():
    found = solved({"f": COLEBROOK}, {"Re": 50000, "rr": 0.001}, {"Re": 1000}, monte_carlo=40_000)["f"]
    assert (found.value[0], found.u[0]) == approx(
        (0.0240208, 6.569e-5), rel=1e-4
    )  # brentq, central differences
    assert found.monte_carlo.u[0] == approx(found.u[0], rel=0.02)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.floats(-6, 6), min_size=1, max_size=5), st.sampled_from([0, 1e-3, 1, 8]))
def test_against_lamberts_function(powers, start):
    z = 10.0 ** np.array(powers)
    found = solved({"w": {"solve": "w * exp(w) = z", "start": start}}, {"z": {"value": z}}, {"z": "1 %"})["w"]
    w = special.lambertw(z).real
    assert found.value == approx(w, rel=1e-9) and found.u == approx(0.01 * w / (1 + w), rel=1e-7)


FILMS = {
    "h_o": {"formula": "k_o * 15000 * dT_o^-0.25", "empirical": True, "unit": "W/m2K"},
    "dT_o": "T_sat - T_o",
    "T_o": {"solve": "h_o * dT_o = (T_o - T_i) / R", "start": "mean(T_sat, T_c)"},
    "T_i": {"solve": "(T_o - T_i) / R = h_i * (T_i - T_c)", "start": "30 degC"},
    "q": "h_o * dT_o",
}
WALL = {"T_sat": "100 degC", "T_c": "20 degC", "R": "1e-4 m2K/W", "h_i": "4000 W/m2K", "k_o": 1}


def test_a_wall_between_two_films():
    def flux(k_o=1.0, h_i=4000.0):
        return optimize.brentq(
            lambda q: (q / (15000 * k_o)) ** (4 / 3) + q * (1e-4 + 1 / h_i) - 80, 1, 1e7, xtol=1e-9
        )

    result = solved(FILMS, WALL, {"k_o": 0.1, "h_i": 200}, monte_carlo=20_000)
    u = np.hypot(
        0.1 * (flux(k_o=1 + 1e-5) - flux(k_o=1 - 1e-5)) / 2e-5,
        200 * (flux(h_i=4000.1) - flux(h_i=3999.9)) / 0.2,
    )
    assert (result["q"].value[0], result["q"].u[0]) == approx((flux(), u), rel=1e-7)
    assert result["T_i"].value[0] == approx(20 + flux() / 4000) and result["q"].monte_carlo.u[0] == approx(
        u, rel=0.04
    )
    assert pickle.loads(pickle.dumps(result))["q"].value == result["q"].value


def test_an_error_inside_a_loop_is_not_passed_over():
    with pytest.raises(uq.InputError, match="h_o is solved together with .* put the error on that"):
        solved(FILMS, WALL, {"h_o": "10 %"})


@pytest.mark.parametrize("start", [0, 0.5])
def test_a_root_at_zero(start):
    found = solved({"x": {"solve": "exp(x) = a", "start": start}}, {"a": 1}, {"a": 0.01})["x"]
    assert (found.value[0], found.u[0]) == approx((0, 0.01))


def test_a_fluids_property():
    equations = {
        "T": {"solve": "saturation_pressure('Water', T) = p", "start": 80, "unit": "degC"},
        "T_sat": "saturation_temperature('Water', p)",
    }
    result = solved(equations, {"p": {"value": [0.5, 1, 4], "unit": "bar"}}, {"p": "1 %"})
    assert result["T"].value + 273.15 == approx(result["T_sat"].value) and result["T"].u == approx(
        result["T_sat"].u, rel=1e-5
    )


def test_a_run_that_does_not_converge_is_named():
    result = solved(
        {"x": {"solve": "x^2 = a", "start": 1}}, {"a": {"value": [4, -1, np.nan, 9]}}, {"a": 0.01}
    )
    assert result["x"].value[[0, 3]] == approx([2, 3]) and np.isnan(result["x"].value[1:3]).all()
    said = " ".join(result.warnings)
    assert "run 2: in x, solving for x did not converge" in said and "'a' is empty in run 3" in said


def test_a_correlation_is_checked_at_the_solution():
    equations = {"Re": {"solve": "dittus_boelter(Re=Re, Pr=5) = Nu", "start": 100}}
    assert not solved(equations, {"Nu": 200}, {"Nu": 1}).warnings
    assert "dittus_boelter" in solved(equations, {"Nu": 10}, {"Nu": 0.1}).warnings[0]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"x": "cos(x)"}, "cycle.*solve"),
        ({"x": {"solve": "x = cos(x)"}}, "solve and start go together"),
        ({"x": {"solve": "x - cos(x)", "start": 1}}, "one ="),
        ({"x": {"solve": "d = 2 * d", "start": 1}}, "does not depend on x"),
        ({"x": {"solve": "x = d", "start": 1}}, "dimensions do not match"),
        ({"x": {"solve": "x = y", "start": "y"}, "y": "cos(x)"}, "cycle|its start"),
        ({"x": {"solve": "ln(x) = 1", "start": -1}}, "at the start, ln.*choose another start"),
        (
            {"x": {"solve": "x + y = 1", "start": 1}, "y": {"solve": "2*x + 2*y = 2", "start": 1}},
            "did not converge",
        ),
        ({"x": {"solve": "1/(x - 1) = 5", "start": 1 + 1e-11}}, "did not converge"),
        ({"x": {"solve": "1/x = 0", "start": 1}}, "did not converge"),
    ],
)
def test_faults(equations, message):
    with pytest.raises((uq.InputError, uq.AnalysisError), match=message):
        solved(equations, {"d": "1 m"})


def test_a_fit_of_a_solution_and_its_report(command):
    Path("study.toml").write_text(
        "[inputs]\nRe = { value = [1e4, 2e4, 4e4, 8e4] }\nrr = 0\n"
        '[errors]\ne = { on = "Re", kind = "random", u = "2 %" }\n'
        f'[equations]\nf = {{ solve = "{COLEBROOK["solve"]}", start = 0.02 }}\n[fit.blasius]\ny = "f"\nx = "Re"\n'
    )
    assert uq.run_study("study.toml").fit["blasius"].parameters["n"].value == approx(-0.25, abs=0.02)
    assert (
        command("run", "study.toml", "--out", "report")[0] == 0
        and "Solved for f." in Path("report/report.html").read_text()
    )


def test_a_loop_is_solved_once_for_all_its_unknowns(monkeypatch):
    calls, solve = [], System.hold
    monkeypatch.setattr(System, "hold", lambda own, **known: calls.append(None) or solve(own, **known))
    first = {"solve": "a + b = x", "start": 1}
    solved({"b": "2", "a": first}, {"x": 3}, {"x": 0.1})
    alone = len(calls)
    found = solved({"a": first, "b": {"solve": "a - b = 1", "start": 1}}, {"x": 3}, {"x": 0.1})
    assert len(calls) == 2 * alone
    assert (found["a"].value[0], found["b"].value[0], found["b"].u[0]) == approx((2, 1, 0.05))


NEAR_BOILING = {"T": "99 degC", "p": "1 atm"}


@pytest.mark.parametrize("output", ["rho", "v"])
def test_a_loop_keeps_the_phase_of_its_readings(output):
    equations = {
        "v": {"solve": "v * rho = 1", "start": "0.001 m^3/kg"},
        "rho": {"solve": "rho^2 * v = density('Water', T, p)", "start": "900 kg/m^3"},
    }
    found = solved(equations, NEAR_BOILING, {"T": "1 K"}, outputs=[output], monte_carlo=4000)
    assert found[output].monte_carlo.u[0] == approx(found[output].u[0], rel=0.05) and not found.warnings


def test_the_phase_is_that_of_the_solution_and_not_of_the_start():
    inputs = {"T": {"value": [99, 101], "unit": "degC"}, "p": "1 atm"}
    equations = {
        "rho": "density('Water', x, p)",
        "x": {"solve": "x = T + quantity(1e-6, 'K*m^3/kg') * rho", "start": "280 K"},
    }
    found = solved(equations, inputs, {"T": "1 K"}, monte_carlo=4000)
    assert found["rho"].value == approx([959.07, 0.5959], rel=1e-4)
    assert found["x"].monte_carlo.u == approx([1, 1], rel=0.05)


@pytest.mark.parametrize("rho", ["own(T, p)", {"solve": "rho = own(T, p)", "start": "900 kg/m^3"}])
def test_a_formula_correlation_keeps_its_phase(rho):
    own = {"formula": "C * density('Water', T, p)", "inputs": {"T": "K", "p": "Pa"}, "constants": {"C": 2}}
    rig = uq.Experiment(
        inputs=NEAR_BOILING,
        errors={"e": {"on": "T", "kind": "random", "u": "1 K"}},
        correlations={"own": own | {"unit": "kg/m^3"}},
        equations={"rho": rho},
    )
    found = uq.propagate(rig, monte_carlo=4000)["rho"]
    assert found.value[0] == approx(2 * 959.066) and found.monte_carlo.u[0] == approx(2 * 0.7147, rel=0.05)
