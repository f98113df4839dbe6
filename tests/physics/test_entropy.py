"""Entropy, and states from pressure and entropy, against CoolProp's own flash."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI, set_reference_state
from pytest import approx

import uq
from uq.physics.fluids import _coolprop
from uq.physics.fluids._fluid import VAPOR
from uq.physics.fluids._names import find_fluid


def study(formula, p, s, errors=None, **options):
    inputs = {"p": {"value": p, "unit": "Pa"}, "s": {"value": s, "unit": "J/(kg*K)"}}
    errors = errors or {key: {"on": key, "kind": "systematic", "u": "0.1 %"} for key in inputs}
    return uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations={"y": formula}), **options)


@pytest.mark.parametrize(
    ("fluid", "p", "s"),
    [
        ("R134a", 1e6, 1100),  # subcooled
        ("R134a", 1e6, 1500),
        ("R134a", 1e6, 1760),  # superheated
        ("Water", 1e4, 7000),  # a turbine's wet exhaust
        ("CO2", 1e7, 1900),  # supercritical
        ("R410A", 2e6, 1850),
        ("INCOMP::MEG-30%", 2e5, 100),
    ],
)
def test_the_state_and_the_slopes_of_dh_equal_to_T_ds_plus_v_dp(fluid, p, s):
    T, h, rho = (PropsSI(key, "P", p, "S", s, fluid) for key in "THD")
    assert study(f"temperature('{fluid}', p=p, s=s)", p, s)["y"].value[0] == approx(T, abs=2e-3)
    found = study(f"enthalpy('{fluid}', p=p, s=s)", p, s)
    assert found["y"].value[0] == approx(h, rel=1e-6)
    slopes = found["y"].budget().set_index("input")["sensitivity"]
    assert (slopes["s"], slopes["p"]) == approx((T, 1 / rho), rel=1e-4)
    assert not found.warnings
    back = study(f"entropy('{fluid}', p=p, h=enthalpy('{fluid}', p=p, s=s))", p, s)["y"]
    assert (back.value[0], back.u[0]) == approx((s, 0.001 * s), rel=1e-6)


def test_quality_and_draws_on_both_sides_of_the_dew_line():
    s = [PropsSI("S", "P", 1e6, "Q", x, "R134a") for x in (0, 0.4, 1)]
    assert study("quality('R134a', p=p, s=s)", 1e6, s)["y"].value == approx([0, 0.4, 1], abs=1e-6)
    found = study("enthalpy('R134a', p=p, s=s)", 1e6, s, monte_carlo=20_000)
    assert found["y"].monte_carlo.u == approx(found["y"].u, rel=0.03)
    assert not found.warnings


def test_the_reference_state_does_not_leak():
    fluid, expected = find_fluid("R134a")[0], PropsSI("S", "T", 300, "P", 2e5, "R134a")
    set_reference_state("R134a", "NBP")
    try:
        assert abs(PropsSI("S", "T", 300, "P", 2e5, "R134a") - expected) > 100
        _coolprop._anchor_entropy.cache_clear()
        assert _coolprop.single_phase(fluid, "entropy", VAPOR)(300, 2e5) == approx(expected, rel=1e-9)
    finally:
        set_reference_state("R134a", "DEF")


def test_an_error_of_entropy_reaches_the_state():
    errors = {"model": {"on": "entropy('R134a')", "kind": "systematic", "u": "0.1 %"}}
    T = PropsSI("T", "P", 1e6, "S", 1760, "R134a")
    assert study("enthalpy('R134a', p=p, s=s)", 1e6, 1760, errors)["y"].u[0] == approx(T * 1.76, rel=1e-5)


def test_a_state_that_does_not_exist_fails_alone_with_its_cause():
    found = study("enthalpy('R134a', p=p, s=s)", 1e6, [1.76, 1760])["y"]
    assert np.isfinite(found.value).tolist() == [False, True]
    assert "s = 0.00176 kJ/(kg K): no state between" in found.errors[1]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("temperature('R134a', p)", "either h or s"),
        ("quality('R134a', p, quantity(1, 'J/kg'), s)", "either h or s"),
        ("enthalpy('R134a', s=s)", "needs p"),
        ("enthalpy('R134a', quantity(300, 'K'), p, s=s)", "takes no T"),
        ("temperature('R134a', p, s)", "dimensions do not match"),
    ],
)
def test_calls_that_are_refused(formula, message):
    with pytest.raises(uq.InputError, match=message):
        study(formula, 1e6, 1760)
