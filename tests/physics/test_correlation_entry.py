"""Filling in a call's defaults, checking its ranges, and entries of the user's own."""

import numpy as np
import pytest

from uq.exceptions import InputError
from uq.formulas._evaluate import Scope
from uq.formulas._tree import parse, unparse
from uq.physics.correlations._catalogue import CATALOGUE
from uq.physics.correlations._entry import Correlation, Input, Range


def expand(formula):
    node = parse(formula)
    return CATALOGUE[node.function].expand(node)


def test_fluid_and_temperature_supply_the_properties_that_are_not_given():
    call = expand("akers(G, d_i, k_l=k, fluid='R11', T_sat=T, C=0.03)")
    assert unparse(call) == (
        "akers(G=G, d=d_i, x=0.5, rho_l=density('R11', T), rho_v=density('R11', T, phase='vapor'), "
        "mu_l=viscosity('R11', T), k_l=k, cp_l=specific_heat('R11', T), C=0.03)"
    )
    assert CATALOGUE["akers"].expand(call) == call


def test_defaults_chain_and_do_not_capture_the_users_names():
    call = dict(expand("nusselt_horizontal(dT=T_sat, d=d, fluid=f, T_sat=dT)").keywords)
    assert unparse(call["rho_l"]) == "density(f, dT - T_sat / 2)"
    assert unparse(call["h_fg"]) == "latent_heat(f, dT)"


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("akers(G, d)", "akers lacks rho_l, rho_v, mu_l, k_l, cp_l; fluid and T_sat would supply them$"),
        ("void_zivi(rho_l=a, fluid=f)", "lacks x, rho_v; T_sat would supply rho_v$"),
        ("akers(G, fluid=f, T_sat=T)", "akers lacks d$"),
        ("nusselt_vertical(L=L, fluid=f, T_sat=T)", "lacks dT$"),
        ("akers(G, d, Tsat=T)", "did you mean 'T_sat'"),
        ("akers(G, d, G=G)", "given 'G' twice"),
        ("dukler(G, d, L, void='zivy')", "void of dukler 'zivy'; did you mean 'zivi'"),
    ],
)
def test_a_bad_call_says_what_to_do(formula, message):
    with pytest.raises(InputError, match=message):
        expand(formula)


def test_runs_outside_a_range_are_masked():
    values = {"Re": np.array([5e3, 1e4, 2e4, np.nan]), "Pr": 200.0}
    scope = Scope(values, {"dittus_boelter": CATALOGUE["dittus_boelter"].function()}, remarks=[])
    assert np.isfinite(scope.evaluate(expand("dittus_boelter(Re, Pr)"))[:3]).all()
    assert {remark.partition(".")[0]: mask.tolist() for remark, mask in scope.remarks} == {
        "dittus_boelter is outside its range: Re below 10000": [True, False, False, False],
        "dittus_boelter is outside its range: Pr above 160": [True] * 4,
    }


def power_law(Re, C, m):
    return C * Re**m


def own(**changes):
    parts = {"inputs": {"Re": Input(""), "Pr": Input("", default="7")}, "constants": {"C": 2.0, "m": 0.5}}
    return Correlation(**{"name": "own", "title": "", "call": power_law, "result": ""} | parts | changes)


def test_an_own_entry_gets_its_constants_and_may_range_over_an_input_it_does_not_take():
    entry = own(ranges={"Pr": (1, 5)})
    scope = Scope({}, {"own": entry.function()}, remarks=[])
    assert scope.evaluate(entry.expand(parse("own(9, C=3)"))) == 9
    assert [remark.partition(".")[0] for remark, _ in scope.remarks] == [
        "own is outside its range: Pr above 5"
    ]


def test_a_call_with_open_keywords_gets_every_input():
    assert own(call=lambda **values: sorted(values)).function().call(Re=1, Pr=2) == ["C", "Pr", "Re", "m"]


def test_inputs_may_default_to_each_other():
    entry = own(inputs={"Re": Input("", default="Pe/7"), "Pe": Input("", default="7 * Re")})
    assert unparse(entry.expand(parse("own(Pe=a)"))) == "own(Re=a / 7)"
    with pytest.raises(InputError, match="own lacks Re$"):
        entry.expand(parse("own()"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constants": {"Re": 1.0}}, "both an input and a constant"),
        ({"inputs": {"Re": Input("", default="V")}}, "default of Re: unknown input 'V'"),
        ({"ranges": {"re": Range(1, 2)}}, "did you mean 'Re'"),
        ({"ranges": {"Re": Range(2, 1)}}, "above the high end"),
        ({"ranges": {"density('R11', Re)": Range(1, 2)}}, "density is not built in"),
    ],
)
def test_a_bad_entry_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        own(**changes)
