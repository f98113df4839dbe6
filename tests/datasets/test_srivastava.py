"""Srivastava's worked example, recomputed from the bundled tables."""

import inspect
import math

import pytest
from bundled_tables import Dataset, last_digit, within_rounding

DATASET = Dataset("srivastava")
read, read_text = DATASET.read, DATASET.read_text

ROW = read("example").iloc[0]
TEXT = read_text("example").iloc[0]
GEOMETRY = read("geometry").iloc[0]
# Readings and stated values that the working uses as they stand.
EXACT = {
    "yaw",
    "m_dot",
    "cp",
    "T_in",
    "T_out",
    "T_tube",
    "T_wire",
    "T_ambient",
    "d_tube",
    "d_wire",
    "tube_spacing",
    "emissivity",
    "sigma",
    "g",
}
RANKINE = 460


def agrees(column, formula):
    return within_rounding(ROW, TEXT, column, formula, EXACT, result_digits=0.5)


def fin_efficiency(m_fin_printed, tube_spacing):
    mL = m_fin_printed * tube_spacing / 12 / 2
    return math.tanh(mL) / mL


def radiation(sigma, emissivity, T_surface_printed, T_ambient):
    surface, room = T_surface_printed + RANKINE, T_ambient + RANKINE
    return sigma * emissivity * (surface**2 + room**2) * (surface + room)


STEPS = {
    "T_film_tube_printed": lambda T_tube, T_ambient: (T_tube + T_ambient) / 2,
    "Gr_tube_printed": lambda g, T_tube, T_ambient, d_tube, T_film_tube_printed, nu_air_tube: (
        g * (T_tube - T_ambient) * d_tube**3 / ((T_film_tube_printed + RANKINE) * nu_air_tube**2)
    ),
    "log_arg_tube_printed": lambda Gr_tube_printed: 1 + 5 / Gr_tube_printed**0.25,
    "h_tube_printed": lambda log_arg_tube_printed, k_air_tube, d_tube: (
        2 / math.log(log_arg_tube_printed) * k_air_tube / d_tube
    ),
    "T_film_wire_printed": lambda T_wire, T_ambient: (T_wire + T_ambient) / 2,
    "log_arg_wire_printed": lambda Gr_wire_printed, yaw: (
        1 + 5 / (Gr_wire_printed * math.cos(math.radians(yaw))) ** 0.25
    ),
    # This step of the working shortens the conductivity of air to 0.01567.
    "h_wire_printed": lambda log_arg_wire_printed, d_wire: (
        2 / math.log(log_arg_wire_printed) * 0.01567 / (d_wire / 12)
    ),
    "m_fin_printed": lambda h_tube_printed, k_wire, d_wire: math.sqrt(
        4 * h_tube_printed / (k_wire * d_wire / 12)
    ),
    "eta_printed": fin_efficiency,
    "h_convection_printed": lambda h_wire_printed, A_wire, eta_printed, h_tube_printed, A_tube: (
        (h_wire_printed * A_wire * eta_printed + h_tube_printed * A_tube) / (A_wire + A_tube)
    ),
    "T_surface_printed": lambda T_tube, T_wire: (T_tube + T_wire) / 2,
    "h_radiation_printed": radiation,
    "h_theory_printed": lambda h_convection_printed, h_radiation_printed: (
        h_convection_printed + h_radiation_printed
    ),
    "Q_printed": lambda m_dot, cp, T_in, T_out: m_dot * cp * (T_in - T_out),
    "dT_printed": lambda T_tube, T_ambient: T_tube - T_ambient,
    "A_total_printed": lambda A_tube, A_wire: A_tube + A_wire,
    "h_measured_printed": lambda Q_printed, T_tube, T_ambient, A_total_printed: (
        Q_printed / ((T_tube - T_ambient) * A_total_printed)
    ),
}

# Steps that rounding does not explain, each with the value its printed inputs give.
DISAGREEMENTS = {
    "Gr_tube_printed": "1468.0",
    "log_arg_tube_printed": "1.807",
    "h_tube_printed": "2.041",
    "log_arg_wire_printed": "2.889",
    "h_wire_printed": "3.306",
    "m_fin_printed": "5.999",
    "eta_printed": "0.924",
    "h_convection_printed": "2.869",
    "h_radiation_printed": "1.179",
    "h_theory_printed": "4.049",
    "h_measured_printed": "4.929",
}


@pytest.mark.parametrize("column", [column for column in STEPS if column not in DISAGREEMENTS])
def test_printed_step_follows_from_its_inputs(column):
    assert agrees(column, STEPS[column])


@pytest.mark.parametrize(("column", "recomputed"), DISAGREEMENTS.items())
def test_disagreement_is_flagged(column, recomputed):
    formula = STEPS[column]
    value = formula(*(ROW[name] for name in inspect.signature(formula).parameters))
    assert not agrees(column, formula)
    assert value == pytest.approx(float(recomputed), abs=last_digit(recomputed) / 2)
    assert column in ROW.flag


def test_measured_coefficient_from_the_readings():
    Q = ROW.m_dot * ROW.cp * (ROW.T_in - ROW.T_out)
    assert Q / ((ROW.A_tube + ROW.A_wire) * (ROW.T_tube - ROW.T_ambient)) == pytest.approx(4.93, abs=0.005)


def test_wire_grashof_number_implies_a_viscosity_just_below_the_tubes():
    """The wires' film is 2 F cooler, and air's viscosity goes as less than the square of temperature."""
    wire, tube = ROW.T_film_wire_printed + RANKINE, ROW.T_film_tube_printed + RANKINE
    nu = math.sqrt(
        ROW.g * (ROW.T_wire - ROW.T_ambient) * (ROW.d_wire / 12) ** 3 / (wire * ROW.Gr_wire_printed)
    )
    assert (wire / tube) ** 2 < nu / ROW.nu_air_tube < 1


def test_example_uses_the_geometry():
    for name in ("d_wire", "wire_spacing", "tube_spacing", "A_tube"):
        assert ROW[name] == GEOMETRY[name]
    assert GEOMETRY.d_tube_outer / 12 == pytest.approx(ROW.d_tube, abs=0.0005)
    # Wires lie in pairs across the width and run along the length.
    assert GEOMETRY.wires / 2 * GEOMETRY.wire_spacing <= GEOMETRY.width
    wire_length = ROW.A_wire * 144 / (GEOMETRY.wires * math.pi * GEOMETRY.d_wire)
    assert wire_length == pytest.approx(GEOMETRY.length, abs=0.5)


def test_tube_area_disagrees_with_its_length_and_is_flagged():
    area = math.pi * GEOMETRY.d_tube_outer / 12 * GEOMETRY.tube_length
    assert GEOMETRY.A_tube / area == pytest.approx(1.024, abs=0.0005)
    assert "A_tube" in GEOMETRY.flag
