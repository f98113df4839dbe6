"""The catalogue on the bundled measurements, beside the figures that the reports print."""

import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from uq.formulas._dimensions import Checker, Kind
from uq.formulas._evaluate import Scope
from uq.formulas._tree import parse
from uq.physics.correlations._catalogue import CATALOGUE
from uq.physics.fluids._functions import FUNCTIONS
from uq.units._unit import parse_unit

DATASETS = Path(__file__).parents[2] / "datasets"
ALL = {f.name: f for f in (*FUNCTIONS, *(entry.function() for entry in CATALOGUE.values()))}
US = parse_unit("Btu/(h*ft^2*degF)").scale


@functools.cache
def table(dataset, name):
    """A table in SI units."""
    package = json.loads((DATASETS / dataset / "datapackage.json").read_text(encoding="utf-8"))
    resource = next(r for r in package["resources"] if r["name"] == name)
    frame = pd.read_csv(DATASETS / dataset / resource["path"])
    for column in resource["schema"]["fields"]:
        if column.get("unit"):
            frame[column["name"]] = parse_unit(column["unit"]).to_si(frame[column["name"]])
    return frame


def evaluate(formula, frame):
    node = parse(formula)
    scope = Scope({name: frame[name].to_numpy() for name in frame}, ALL)
    with np.errstate(all="ignore"):
        return scope.evaluate(CATALOGUE[node.function].expand(node))


def venkatesh(tube):
    runs = table("venkatesh", "runs").merge(table("venkatesh", "tubes"), on="tube")
    return runs[runs.tube == tube]


def traviss():
    sections = table("traviss", "sections").merge(table("traviss", "runs")[["run", "d_i"]], on="run")
    return sections.dropna(subset=["h", "T_vapor"])


def share(formula, runs, measured, band):
    runs = runs.dropna(subset=measured)
    predicted = evaluate(formula, runs)
    assert np.isfinite(predicted).all()
    return 100 * np.mean(np.abs(predicted / runs[measured] - 1) <= band)


@pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
def test_every_default_has_the_dimension_of_its_input(entry):
    required = [name for name, spec in entry.inputs.items() if spec.default is None]
    units = {name: entry.inputs[name].unit for name in required}
    kinds = {n: Kind(text=True) if unit == "text" else Kind.of(parse_unit(unit)) for n, unit in units.items()}
    call = entry.expand(parse(f"{entry.name}({', '.join(f'{name}={name}' for name in required)})"))
    checker = Checker(kinds, ALL)
    assert checker.kind(call).dimension == parse_unit(entry.result).dimension
    assert not checker.warnings


# As in the thesis's program. The table of T_sat lacks many runs.
R11 = "fluid='R11', T_sat=saturation_temperature('R11', p_in)"
FINS = f"G=G, d=D_i, d_h=D_h, fin_height=fin_height, fin_spacing=fin_spacing, {R11}"


def test_venkatesh_finds_83_percent_of_the_smooth_tube_within_30_percent_of_akers():
    assert share(f"akers(G=G, d=D_i, {R11})", venkatesh(1), "h", 0.3) == pytest.approx(83, abs=0.5)


@pytest.mark.parametrize(("tube", "ours"), [(2, 73), (3, 98), (4, 100)])
def test_luu_bergles_on_venkatesh_finned_tubes(tube, ours):
    # The thesis prints 79, 100 and 100 %, from its own property tables. Run 344 misses here, at -32 %.
    assert share(f"luu_bergles({FINS})", venkatesh(tube), "h", 0.3) == pytest.approx(ours, abs=0.5)


@pytest.mark.parametrize(
    ("formula", "tubes"),
    [
        (f"boyko_kruzhilin(G=G, d=D_i, {R11})", [1]),
        (f"shah(G=G, d=D_i, x=0.4, {R11})", [1]),
        (f"royal_bergles({FINS})", [2, 4, 5]),
        (f"luu_bergles({FINS})", [5]),
        (f"said_azer(G=G, d=D_i, F1=F1, F2=F2, F3=F3, {R11})", [2, 3, 4, 5]),
    ],
)
def test_venkatesh_reports_these_as_too_low(formula, tubes):
    for runs in map(venkatesh, tubes):
        assert np.median(evaluate(formula, runs) / runs.h) < 0.9


DROP = f"G=G, L=L_implied, {R11}"
DROPS = {
    f"lockhart_martinelli(d=D_h, {DROP})": {1: 68, 2: 74, 3: 100},
    f"dukler(d=D_h, {DROP})": {1: 63, 2: 79, 3: 94},
    f"dukler(d=D_h, modifier='suction', {DROP})": {2: 0, 3: 100},
    f"dukler_finned(d=D_i, F3=F3, F4=F4, {DROP})": {2: 74, 3: 22},
}


@pytest.mark.parametrize("formula", DROPS)
def test_pressure_drop_shares_are_those_of_the_manual(formula):
    ours = {tube: round(share(formula, venkatesh(tube), "dP", 0.4)) for tube in DROPS[formula]}
    assert ours == DROPS[formula]


def refit(predict, measured):
    return minimize_scalar(lambda n: np.sum(np.log(predict(n) / measured) ** 2), bounds=(1, 1.6)).x


def test_traviss_printed_results_and_exponent_follow_from_the_properties_of_its_program():
    sections = traviss().query("fluid == 'R22'").dropna(subset=["F_Xtt", "Nu_group"])
    t = parse_unit("degF").from_si(sections.T_vapor.to_numpy())
    properties = {
        "rho_l": (86.056 - 0.149 * t, "lb/ft^3"),
        "rho_v": (np.where(t <= 100, 0.05 * t - 1.1115, 0.0665 * t - 2.6593), "lb/ft^3"),
        "mu_l": (0.673 - 0.00135 * t, "lb/(ft*h)"),
        "mu_v": (0.028 + 0.00005 * t, "lb/(ft*h)"),
        "k_l": (0.0699 - 0.000235 * t, "Btu/(h*ft*degF)"),
        "cp_l": (np.where(t <= 100, 0.255 + 0.0006 * t, 0.24 + 0.00075 * t), "Btu/(lb*degF)"),
    }
    sections = sections.assign(**{key: parse_unit(unit).to_si(x) for key, (x, unit) in properties.items()})

    def predict(n):
        return evaluate(f"traviss(G, d_i, x, rho_l, rho_v, mu_l, mu_v, k_l, cp_l, n={n})", sections)

    ours_over_printed = sections.h / predict(1) * sections.F_Xtt / sections.Nu_group
    # The printed values of thinner films are up to 7 % higher, as if Eq. 37c had been used for them too.
    turbulent = sections.G * (1 - sections.x) * sections.d_i / sections.mu_l > 1125
    assert ours_over_printed[turbulent].to_numpy() == pytest.approx(1, abs=0.005)
    assert refit(predict, sections.h) == pytest.approx(1.25, abs=0.005)


def test_traviss_exponent_refits_lower_with_modern_properties():
    sections = traviss()
    formula = "traviss(G=G, d=d_i, x=x, fluid=fluid, T_sat=T_vapor, n={})"
    assert refit(lambda n: evaluate(formula.format(n), sections), sections.h) == pytest.approx(1.07, abs=0.01)


EXAMPLE = (
    "srivastava(T_tube, T_wire, T_ambient, d_tube, d_wire, tube_spacing, A_tube, A_wire, "
    "k_wire, emissivity, yaw"
)


def test_srivastava_worked_example():
    example = table("srivastava", "example")
    # The viscosity at the wires is lost in the scan; their film is only 2 F cooler than the tubes'.
    printed_air = "nu_air_tube=nu_air_tube, nu_air_wire=nu_air_tube, "
    printed_air += "k_air_tube=k_air_tube, k_air_wire=k_air_wire"
    # His own sum, with ln 2.889 in place of the slip ln 2.9855 and today's radiation constant.
    h_wire = 3.305 * np.log(2.9855) / np.log(2.889)
    mended = (h_wire * 15.23 * 0.925 + 2.045 * 3.486) / 18.716 + 1.177 * 0.1712 / 0.174
    assert evaluate(f"{EXAMPLE}, {printed_air})", example) / US == pytest.approx(mended, rel=0.003)
    assert evaluate(f"{EXAMPLE})", example) / US == pytest.approx(4.044, rel=0.035)
