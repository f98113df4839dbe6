"""Implicit equations with several roots, and slopes at the edge of a function's range."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import uq
from uq.formulas import _solver

WALL, SPHERE = "z*tan(z) = Bi", "1 - z/tan(z) = Bi"


def wall(Bi, n=0):
    return brentq(lambda z: z * math.tan(z) - Bi, n * math.pi, (n + 0.5) * math.pi - 1e-12, xtol=1e-14)


def sphere(Bi):
    return brentq(lambda z: 1 - z / math.tan(z) - Bi, 1e-9, math.pi - 1e-12, xtol=1e-14)


def solved(equations, u, draws=None, **inputs):
    errors = {"e": {"on": next(iter(inputs)), "kind": "random", "u": u}}
    return uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations=equations), monte_carlo=draws)


def codes(result):
    return [x.code for x in result.warnings]


@pytest.mark.parametrize(("equation", "exact"), [(WALL, wall), (SPHERE, sphere)])
def test_runs_and_their_draws_stay_on_the_branch_of_the_start(equation, exact):
    Bi, equations = [0.01, 2, 10, 15, 20, 1000], {"z": {"solve": equation, "start": 1}}
    first = solved(equations, "1 %", Bi=Bi)
    assert first["z"].value == approx(list(map(exact, Bi)), rel=1e-10) and not first.warnings
    drawn = solved(equations, "10 %", 10_000, Bi=Bi)["z"].monte_carlo
    for x, ends in zip(Bi, drawn.interval, strict=True):  # z rises with Bi
        low, high = exact(x * 0.804), exact(x * 1.196)
        assert ends == approx([low, high], abs=0.04 * (high - low))
    assert not drawn.invalid_draws.any()


def test_a_mean_of_roots_and_a_root_of_a_root():
    equations = {
        "z": {"solve": WALL, "start": 1},
        "y": {"solve": "y*tan(y) = 20*z", "start": 1},
        "mean_y": "average(y)",
    }
    found = solved(equations, "3 %", 4000, Bi=[10, 20, 30])["mean_y"]
    assert found.value[0] == approx(np.mean([wall(20 * wall(Bi)) for Bi in (10, 20, 30)]))
    assert found.monte_carlo.u == approx(found.u, rel=0.05)


def test_draws_past_the_end_of_a_branch_are_invalid():
    """x³ − 3x has its minimum, −2, at x = 1. Below that, the only root is beyond −2."""
    drawn = solved({"x": {"solve": "x^3 - 3*x = a", "start": 2}}, 0.2, 4000, a=-1.8)["x"].monte_carlo
    assert drawn.interval[0, 0] > 1 and drawn.invalid_draws[0] / 4000 == approx(0.159, abs=0.02)


@pytest.mark.parametrize("start", [1, "n*pi + 1"])
def test_bounds_choose_the_root_of_each_run(start):
    equation = {"solve": WALL, "start": start, "bounds": ("n*pi", "n*pi + pi/2")}
    result = solved({"z": equation}, "1 %", Bi=10, n=[0, 1, 2, 10])
    assert result["z"].value == approx([wall(10, n) for n in (0, 1, 2, 10)]) and not result.warnings


def test_an_infinite_bound_and_a_start_outside():
    found = solved({"x": {"solve": "x^2 = a", "start": 1, "bounds": [-math.inf, 0]}}, 0.2, a=4)["x"]
    assert (found.value[0], found.u[0]) == approx((-2, 0.05))


@pytest.mark.parametrize("keys", [{"bounds": [20, 110]}, {"bounds": ["293 K", 230], "unit": "degF"}])
def test_a_bare_bound_has_the_unit_of_the_equation_or_its_start(keys):
    equation = {"solve": "T = T0", "start": "80 degC", **keys}
    result = solved({"T": equation}, 0.1, T0={"value": [109, 111], "unit": "degC"})
    assert list(np.isnan(result["T"].value)) == [False, True]
    assert "run 2: in T, no root was found for T within the bounds" in result.warnings[0]


def test_a_choice_between_roots_is_not_silent():
    assert codes(solved({"x": {"solve": "x^2 = a", "start": 0, "bounds": [-5, 5]}}, 0.1, a=4)) == [
        "root-in-doubt"
    ]


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ({"solve": "x = a", "start": 1, "bounds": [2, 1]}, "not below the second"),
        ({"solve": "x = a", "start": 1, "bounds": ["1 m", 5]}, "x.bounds: dimensions"),
        ({"solve": "x = a", "start": 1, "bounds": [0, "2*x"]}, "must not depend"),
        ({"solve": "x = a", "start": 1, "bounds": [0]}, "x.bounds"),
        ({"formula": "a", "bounds": [0, 1]}, "only for an equation with solve"),
    ],
)
def test_faulty_bounds(equation, message):
    with pytest.raises((uq.InputError, uq.AnalysisError), match=message):
        solved({"x": equation}, 0.1, a=1)


def test_a_rod_of_many_nodes_solved_in_batches(monkeypatch):
    monkeypatch.setattr(_solver, "_MOST_SLOPES", 2 * 12**2)
    nodes, ends = ["a", *(f"x{i}" for i in range(12)), "0"], np.arange(1.0, 6)
    equations = {
        x: {"solve": f"{left} + {right} = 2*{x}", "start": 1}
        for left, x, right in zip(nodes, nodes[1:], nodes[2:], strict=False)
    }
    result = solved(equations, "1 %", a=list(ends))
    for i, name in enumerate(equations, 1):
        assert result[name].value == approx(ends * (1 - i / 13))
        assert result[name].u == approx(0.01 * ends * (1 - i / 13))


def test_a_slope_at_the_edge_of_a_range_is_one_sided():
    def within(x):
        if not 0 <= x <= 1:
            raise ValueError("out of range")
        return math.exp(3 * x)

    x = np.array([0, 1e-12, 0.5, 1 - 1e-9, 1])
    result = solved({"y": {"function": within}}, 0.01, x=list(x))
    assert result["y"].u == approx(0.03 * np.exp(3 * x), rel=1e-3) and not result.warnings


def test_an_infinite_slope_at_an_edge_is_still_refused():
    result = solved({"y": {"function": lambda x: math.sqrt(1 - x)}}, 0.01, x=[0.75, 1])
    assert result["y"].u[0] == approx(0.01) and np.isnan(result["y"].u[1]) and codes(result) == ["no-value"]
