"""The worked examples of the GUM (JCGM 100) and of its Monte Carlo supplement (JCGM 101)."""

import math

import pytest
from pytest import approx

import uq

DRAWS = 1_000_000


def end_gauge(coverage):
    errors = {
        "ls": {"u": 25, "dof": 18},
        "d0": {"u": 5.8, "dof": 24},
        "d1": {"u": 3.9, "dof": 5},
        "d2": {"u": 6.7, "dof": 8},
        "alpha": {"limit": 2e-6},
        "d_alpha": {"limit": 1e-6, "dof": 50},
        "theta": {"u": 0.2},
        "Delta": {"limit": 0.5, "distribution": "arcsine"},
        "d_theta": {"limit": 0.05, "dof": 2},
    }
    return uq.Experiment(
        inputs={"ls": "50.000623 mm", "d0": "215 nm", "d1": "0 nm", "d2": "0 nm", "alpha": "11.5e-6 1/K"}
        | {"d_alpha": "0 1/K", "theta": "-0.1 K", "Delta": "0 K", "d_theta": "0 K"},
        errors={name: {"on": name, "kind": "systematic", **size} for name, size in errors.items()}
        | {"ls": {"on": "ls", "kind": "systematic", "u": "25 nm", "dof": 18}},
        equations={
            "l": {"formula": "ls + d0 + d1 + d2 - ls*(d_alpha*(theta + Delta) + alpha*d_theta)", "unit": "nm"}
        },
        coverage=coverage,
    )


def test_gum_h1_end_gauge():
    length = uq.propagate(end_gauge(0.99))["l"]
    assert length.value[0] == approx(50000838, abs=1e-6)
    assert length.u[0] == approx(31.664, abs=5e-4)
    assert length.dof[0] == approx(16.75, abs=5e-3)
    assert length.U[0] == approx(91.9, abs=0.05)
    budget = length.budget().set_index("input")
    assert budget["contribution"]["d_theta"] == approx(16.6, abs=0.05)
    assert len(budget) == 9  # errors without effect keep their lines
    assert budget["share"].sum() == approx(1)


def test_gum_h1_second_order_terms_appear_in_monte_carlo():
    # The two products of independent errors add exactly these variances.
    extra = (50000623 * 1e-6) ** 2 / 3 * (0.2**2 + 0.5**2 / 2) + (50000623 * 2e-6 * 0.05 / 3) ** 2
    # Student's t has the variance dof/(dof - 2).
    heavier = sum(u * u * 2 / (dof - 2) for u, dof in [(25, 18), (5.8, 24), (3.9, 5), (6.7, 8)])
    found = uq.propagate(end_gauge(0.95), monte_carlo=DRAWS)["l"].monte_carlo
    assert found.u[0] == approx(math.sqrt(31.664**2 + extra + heavier), rel=0.004)


@pytest.mark.parametrize(
    ("last", "exact", "first_order", "holds"), [(1, 3.8794, 3.92, True), (10, 17.02, 19.89, False)]
)
def test_jcgm_101_9_2_sum_of_rectangular_inputs(last, exact, first_order, holds):
    sizes = {"a": 1, "b": 1, "c": 1, "d": last}
    experiment = uq.Experiment(
        inputs=dict.fromkeys(sizes, 0),
        errors={
            x: {"on": x, "kind": "random", "u": u, "distribution": "rectangular"} for x, u in sizes.items()
        },
        equations={"y": "a + b + c + d"},
    )
    result = uq.propagate(experiment, monte_carlo=DRAWS)
    y = result["y"]
    assert y.U[0] == approx(first_order, abs=0.005)
    assert y.monte_carlo.interval[0] == approx([-exact, exact], rel=0.005)
    assert y.monte_carlo.first_order_ok[0] == holds
    assert any("disagree" in line for line in result.warnings) != holds


def comparison_loss(x1):
    experiment = uq.Experiment(
        inputs={"x1": x1, "x2": 0},
        errors={"e": {"on": ["x1", "x2"], "kind": "random", "u": 0.005}},
        equations={"y": "x1^2 + x2^2"},
    )
    return uq.propagate(experiment, monte_carlo=DRAWS)


def test_jcgm_101_9_4_comparison_loss_at_zero():
    result = comparison_loss(0)
    y, found = result["y"], result["y"].monte_carlo
    assert (y.value[0], y.u[0]) == (0, 0)
    assert ["quote the Monte Carlo interval" in line for line in result.warnings] == [True]
    assert (found.mean[0], found.u[0]) == approx((50e-6, 50e-6), rel=0.006)
    assert found.shortest_interval[0] == approx([0, 149.8e-6], abs=0.8e-6)
    assert not found.first_order_ok[0]


def test_jcgm_101_9_4_comparison_loss_off_zero():
    y = comparison_loss(0.010)["y"]
    assert (y.value[0], y.u[0]) == approx((100e-6, 100e-6))
    assert (y.monte_carlo.mean[0], y.monte_carlo.u[0]) == approx((150e-6, 111.8e-6), rel=0.005)
