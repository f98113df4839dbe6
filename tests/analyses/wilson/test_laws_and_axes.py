"""The equations and axes of a Wilson plot say what was fitted and drawn."""

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

import uq
from uq._wrapper import unwrap
from uq.analyses.common._grouped import solution_of
from uq.analyses.wilson._axes import axes_of
from uq.analyses.wilson._coordinates import straight_line
from uq.analyses.wilson._laws import OWN, law_equations, law_lines, law_of, law_symbols
from uq.display._keys import ReportSpec
from uq.display._notation import Notation, in_notation
from uq.formulas._evaluate import Scope
from uq.formulas._symbols import unmarked
from uq.report.page._mathml import equation

V, W = np.geomspace(0.5, 3, 8), np.array([1, 2, 1.2, 1.8, 1.1, 1.5, 2.1, 1.3])
U = 1 / (1 / (4000 * V**0.8) + 1 / (9000 * W**0.6) + 4e-5)
RUNS = pd.DataFrame({"V [m/s]": V, "W [m/s]": W, "U [W/(m^2*K)]": U, "UA [kW/K]": U / 2000})
INPUTS = {"d_o": "20 mm", "d_i": "16 mm", "A_i": "0.5 m^2", "T": "30 degC", "R_w": "1e-5 m^2*K/W", "L": "1 m"}
SHAPE, SECOND = {"shape": "V", "exponent": 0.8}, {"shape": "W", "exponent": 0.6}
FORM = {"form": "dittus_boelter", "fluid": "Water", "temperature": "T", "diameter": "d_i", "velocity": "V"}
FOOT, BTU = 0.3048, 5.678263  # in m; Btu/(h ft² °F) in W/(m² K)
k, mu, rho, Pr = (PropsSI(x, "T", 303.15, "Q", 0, "Water") for x in ("L", "V", "D", "Prandtl"))
Re = rho * V * 0.016 / mu


def plot(sides, overall="U", **keys):
    return uq.wilson_plot(uq.Experiment(RUNS, inputs=INPUTS), overall, sides, **keys)


@pytest.mark.parametrize(
    ("sides", "keys", "units", "x_label", "x", "y_label", "y"),
    [
        ({"a": SHAPE, "b": {}}, {}, None, "V^−0.8 [(m/s)^−0.8]", V**-0.8, "1/U [m² K/W]", 1 / U),
        (
            {"a": SHAPE | {"area_ratio": "d_o/d_i"}, "b": {}}, {"wall": "R_w"}, "US",
            "(d_o/d_i) V^−0.8 [(ft/s)^−0.8]", 1.25 * (V / FOOT) ** -0.8,
            "1/U − R_w [h ft² °F/Btu]", (1 / U - 1e-5) * BTU,
        ),
        (
            {"a": FORM | {"area_ratio": "d_o/d_i"}, "b": {}}, {"wall": 1e-5}, "US",
            "d_o/(k Re^0.8 Pr^0.4) [h ft² °F/Btu]", BTU * 0.02 / (k * Re**0.8 * Pr**0.4),
            "1/U − R_wall [h ft² °F/Btu]", (1 / U - 1e-5) * BTU,
        ),
        (
            {"a": SHAPE, "b": SECOND}, {}, None,
            "W^0.6/V^0.8 [(m/s)^−0.2]", W**0.6 / V**0.8, "W^0.6/U [(m² K/W) (m/s)^0.6]", W**0.6 / U,
        ),
        (
            {"a": SHAPE, "b": SECOND}, {"constant": True}, None,
            "V^−0.8 [(m/s)^−0.8]", V**-0.8, "1/U − b.R [m² K/W]", 1 / U - 1 / (9000 * W**0.6),
        ),
        (
            {"a": SHAPE, "b": {"area_ratio": "d_o/d_i", "unit": "kW/(m^2*K)"}}, {}, None,
            "(d_i/d_o) V^−0.8 [(m/s)^−0.8]", 0.8 * V**-0.8, "d_i/(U d_o) [m² K/kW]", 800 / U,
        ),
        (
            {"a": SHAPE | {"area": "A_i"}, "b": {}}, {"overall": "UA"}, None,
            "1/(A_i V^0.8) [(1/m²) (m/s)^−0.8]", 2 * V**-0.8, "1/UA [K/kW]", 2000 / U,
        ),
    ],
)  # fmt: skip
def test_the_points_are_what_the_labels_say(sides, keys, units, x_label, x, y_label, y):
    solution = solution_of(plot(sides, **keys).group()).solution
    with in_notation(Notation(report=ReportSpec(units=units))):
        along, up = axes_of(solution)
    drawn = straight_line(solution).converted(along.conversion, up.conversion)
    assert (along.label(), up.label()) == (x_label, y_label)
    assert drawn.x == approx(x, rel=1e-4) and drawn.y == approx(y, rel=1e-4)


def test_the_laws_read_as_a_textbooks_and_a_side_takes_no_inputs_label():
    result = plot({"coolant": FORM | {"area_ratio": "d_o/d_i"}, "vapor": {}}, wall="R_w")
    lines = law_lines(unwrap(result).resistances)
    assert lines == [
        "1/U = R_w + d_o/(d_i coolant.h) + 1/vapor.h",
        "coolant.h = coolant.C (k/d_i) Re^0.8 Pr^0.4",
        "vapor.h = vapor.C",
    ]
    notation = Notation({"coolant": "cooling fluid", "k": "λ"})
    assert unmarked(notation.text(lines[1])) == "h_coolant = C_coolant (k/d_i) Re^0.8 Pr^0.4"
    assert result.equation == "1/U = wall + (d_o/d_i)/(coolant.C dittus_boelter Re^0.8) + 1/vapor.C"


def test_any_name_of_a_side_is_typeset():
    resistances = unwrap(plot({"tube side": SHAPE | {"exponent": "fit"}, "2": {}}, wall=1e-5)).resistances
    notation = Notation(law_symbols(resistances))
    shown = [equation(x.left, x.right, notation) for x in law_equations(resistances)]
    assert len(shown) == 4 and not any("<code>" in x or OWN in x for x in shown)


@pytest.mark.parametrize(
    "form",
    ["dittus_boelter", "sieder_tate", "twisted_tape", "wire_insert_13mm", "wire_insert_10mm", "nusselt"],
)
def test_a_printed_form_is_the_one_that_is_fitted(form):
    side = FORM | {"form": form, "role": "hot", "twist": "3", "tape_thickness": "1 mm"}
    sides = {"a": side, "b": SHAPE} if form == "nusselt" else {"a": side, "b": {}}
    solution = solution_of(plot(sides, heat_flux="quantity(1e-3, 'W/m^2')").group()).solution
    h_fg = PropsSI("H", "T", 303.15, "Q", 1, "Water") - PropsSI("H", "T", 303.15, "Q", 0, "Water")
    values = {"k": k, "Re": Re, "Pr": Pr, "mu": mu, "mu_wall": mu, "Re_s": Re * 16 / 12, "y": 3, "q": 1e-3}
    values |= {"g": 9.80665, "rho_l": rho, "k_l": k, "mu_l": mu, "h_fg": h_fg}
    scope = Scope({"d_i": 0.016} | {OWN + name: x for name, x in values.items()})
    printed = scope.evaluate(law_of(solution.readings.resistances.sides[0]).tree)
    assert printed * solution.per_b()[0].value == approx(1, rel=1e-3)
