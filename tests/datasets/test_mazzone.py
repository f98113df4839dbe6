"""Mazzone's sample run, calibrations and uncertainty analysis, recomputed from the bundled tables."""

import math

import numpy as np
import pytest
from bundled_tables import Dataset, last_digit, within_rounding

DATASET = Dataset("mazzone")
read, read_text = DATASET.read, DATASET.read_text

ROW = read("run").iloc[0]
TEXT = read_text("run").iloc[0]
# Stated values that the working uses as they stand.
EXACT = {"d_i", "d_o", "L", "k_wall", "h_guess", "unc_T", "unc_d", "unc_L", "unc_m_dot_scale"}


def agrees(column, formula):
    # A whole digit, since the thesis sometimes cuts digits off.
    return within_rounding(ROW, TEXT, column, formula, EXACT, result_digits=1)


def temperature(microvolts):
    coefficients = read("thermocouple").iloc[0]
    return sum(coefficients[f"c{i}"] * (microvolts * 1e-6) ** i for i in range(8))


def mass_flow(setting, T_in):
    lines = read("flowmeter_lines").query("meter == @ROW.meter")
    return np.interp(T_in, lines.T_cal, lines.intercept + lines.slope * setting)


def lmtd(T_sat, T_in, T_out):
    return (T_out - T_in) / math.log((T_sat - T_in) / (T_sat - T_out))


def nusselt_group(k, rho, mu, h_fg, q_flux):
    return (9.81 * k**3 * rho**2 * h_fg / (mu * ROW.d_o * q_flux)) ** (1 / 3)


def outside_coefficient(U_o, h_i, R_wall):
    return 1 / (1 / U_o - ROW.d_o / (ROW.d_i * h_i) - R_wall * math.pi * ROW.d_o * ROW.L)


STEPS = {
    "T_sat_printed": lambda T_0_printed, T_1_printed, T_2_printed, T_3_printed, T_4_printed: (
        ((T_0_printed + T_1_printed + T_2_printed) / 3 + (T_3_printed + T_4_printed) / 2) / 2
    ),
    "dT_printed": lambda T_6_printed, T_10_printed, T_11_printed: (
        (T_10_printed + T_11_printed) / 2 - T_6_printed
    ),
    "T_mean_printed": lambda T_6_printed, dT_printed: T_6_printed + dT_printed / 2,
    "nu_c": lambda mu_c, rho_c: mu_c / rho_c,
    "Pr_c": lambda nu_c, rho_c, cp_c, k_c: nu_c * rho_c * cp_c / k_c,
    "m_dot_printed": lambda setting, T_6_printed: mass_flow(setting, T_6_printed),
    "A_i_printed": lambda d_i: math.pi / 4 * d_i**2,
    "V_c_printed": lambda m_dot_printed, rho_c, A_i_printed: m_dot_printed / (rho_c * A_i_printed),
    "Re_c_printed": lambda V_c_printed, d_i, nu_c: V_c_printed * d_i / nu_c,
    "Q_printed": lambda m_dot_printed, cp_c, dT_printed: m_dot_printed * cp_c * dT_printed,
    "A_o_printed": lambda d_o, L: math.pi * d_o * L,
    "q_flux_printed": lambda Q_printed, d_o, L: Q_printed / (math.pi * d_o * L),
    "T_wall_printed": lambda T_sat_printed, q_flux_printed, h_guess: T_sat_printed - q_flux_printed / h_guess,
    "T_film_printed": lambda T_sat_printed, T_wall_printed: T_sat_printed / 3 + 2 * T_wall_printed / 3,
    "LMTD_printed": lambda T_sat_printed, T_6_printed, dT_printed: lmtd(
        T_sat_printed, T_6_printed, T_6_printed + dT_printed
    ),
    "U_o_printed": lambda q_flux_printed, LMTD_printed: q_flux_printed / LMTD_printed,
    "Nu_c_printed": lambda Re_c_printed, Pr_c: 0.226 * Re_c_printed**0.65 * Pr_c**0.46,
    "h_i_printed": lambda Nu_c_printed, k_c, d_i: Nu_c_printed * k_c / d_i,
    "h_o_printed": lambda U_o_printed, h_i_printed, R_wall_printed: outside_coefficient(
        U_o_printed, h_i_printed, R_wall_printed
    ),
    "m_dot_program_printed": lambda setting, T_in_program_printed: mass_flow(setting, T_in_program_printed),
    "T_in_program_printed": lambda emf_6: temperature(emf_6),
    "dT_program_printed": lambda emf_6, emf_10, emf_11: (
        (temperature(emf_10) + temperature(emf_11)) / 2 - temperature(emf_6)
    ),
    "LMTD_program_printed": lambda T_sat_program_printed, T_in_program_printed, dT_program_printed: lmtd(
        T_sat_program_printed, T_in_program_printed, T_in_program_printed + dT_program_printed
    ),
    "q_flux_program_printed": lambda m_dot_program_printed, cp_c, dT_program_printed, d_o, L: (
        m_dot_program_printed * cp_c * dT_program_printed / (math.pi * d_o * L)
    ),
    "U_o_program_printed": lambda q_flux_program_printed, LMTD_program_printed: (
        q_flux_program_printed / LMTD_program_printed
    ),
    "Re_c_program_printed": lambda m_dot_program_printed, d_i, rho_c, nu_c: (
        4 * m_dot_program_printed / (math.pi * d_i * rho_c * nu_c)
    ),
    "Nu_c_program_printed": lambda Re_c_program_printed, Pr_c_program_printed: (
        0.226 * Re_c_program_printed**0.65 * Pr_c_program_printed**0.46
    ),
    "h_i_program_printed": lambda Nu_c_program_printed, k_c, d_i: Nu_c_program_printed * k_c / d_i,
    "h_o_program_printed": lambda U_o_program_printed, h_i_program_printed, R_wall_program_printed: (
        outside_coefficient(U_o_program_printed, h_i_program_printed, R_wall_program_printed)
    ),
    "rel_unc_m_dot_printed": lambda unc_m_dot_scale, m_dot_printed: (
        math.sqrt(2) * unc_m_dot_scale / m_dot_printed
    ),
    "rel_unc_V_c_printed": lambda rel_unc_m_dot_printed, rel_unc_A_i_printed: math.hypot(
        rel_unc_m_dot_printed, rel_unc_A_i_printed
    ),
    "rel_unc_Re_c_printed": lambda rel_unc_V_c_printed, unc_d, d_i: math.hypot(
        rel_unc_V_c_printed, unc_d / 1000 / d_i
    ),
    "rel_unc_Q_printed": lambda rel_unc_m_dot_printed, unc_dT_printed, dT_printed: math.hypot(
        rel_unc_m_dot_printed, unc_dT_printed / dT_printed
    ),
    "rel_unc_q_flux_printed": lambda rel_unc_Q_printed, unc_d, d_o, unc_L, L: math.hypot(
        rel_unc_Q_printed, unc_d / 1000 / d_o, unc_L / 1000 / L
    ),
    "rel_unc_LMTD_printed": lambda unc_LMTD_printed, LMTD_printed: unc_LMTD_printed / LMTD_printed,
    "rel_unc_U_o_printed": lambda rel_unc_q_flux_printed, rel_unc_LMTD_printed: math.hypot(
        rel_unc_q_flux_printed, rel_unc_LMTD_printed
    ),
}


@pytest.mark.parametrize("column", STEPS)
def test_printed_step_follows_from_its_inputs(column):
    assert agrees(column, STEPS[column])


@pytest.mark.parametrize("channel", range(18))
def test_table_7_follows_from_the_polynomial(channel):
    emf, column = ROW[f"emf_{channel}"], f"T_{channel}_printed"
    slack = temperature(emf + 0.5) - temperature(emf) + last_digit(TEXT[column]) / 2
    assert temperature(emf) == pytest.approx(ROW[column], abs=slack)


def test_table_6_matches_the_program_listing():
    listing = [
        0.10086091,
        25727.94369,
        -767345.8295,
        78025595.81,
        -9247486589,
        6.97688e11,
        -2.66192e13,
        3.94078e14,
    ]
    text = read_text("thermocouple").iloc[0]
    for power, value in enumerate(listing):
        printed = text[f"c{power}"]
        assert float(printed) == pytest.approx(value, abs=last_digit(printed) / 2)


def app_f_lmtd_uncertainty(unc_T):
    """App. F's sum, in which the temperature rise counts as independent of its two temperatures."""
    inlet = ROW.T_sat_printed - ROW.T_6_printed
    outlet = inlet - ROW.dT_printed
    log = math.log(inlet / outlet)
    scale, pair = ROW.dT_printed / log**2, unc_T / math.sqrt(2)
    return math.hypot(
        math.hypot(unc_T, pair) / log,
        scale * (1 / outlet - 1 / inlet) * pair,
        scale / outlet * pair,
        scale / inlet * unc_T,
    )


# Column: (what the stated method gives, what the author evaluated).
SLIPS = {
    "R_wall_printed": (
        lambda d_o, d_i, L, k_wall: math.log(d_o / d_i) / (2 * math.pi * L * k_wall),
        lambda d_o, d_i, L, k_wall: math.log(d_o / d_i) / (2 * L * k_wall),
    ),
    "h_nusselt_first_printed": (
        lambda k_f, rho_f, mu_f, h_fg: 0.655 * nusselt_group(k_f, rho_f, mu_f, h_fg, ROW.q_flux_printed),
        lambda k_f, rho_f, mu_f, h_fg: nusselt_group(k_f, rho_f, mu_f, h_fg, ROW.q_flux_printed),
    ),
    "unc_T_out_printed": (lambda unc_T: unc_T / math.sqrt(2), lambda: 0.11 / math.sqrt(2)),
    "unc_dT_printed": (lambda unc_T: unc_T * math.sqrt(1.5), lambda: 0.11 * math.sqrt(1.5)),
    "unc_LMTD_printed": (app_f_lmtd_uncertainty, lambda: app_f_lmtd_uncertainty(0.11)),
    "rel_unc_A_i_printed": (
        lambda unc_d, d_i: 2 * unc_d / 1000 / d_i,
        lambda unc_d, d_i: math.sqrt(2) * unc_d / 1000 / d_i,
    ),
}


@pytest.mark.parametrize("column", SLIPS)
def test_slip_is_explained_and_flagged(column):
    stated, evaluated = SLIPS[column]
    assert not agrees(column, stated)
    assert agrees(column, evaluated)
    assert column in ROW.flag


def test_outside_coefficient_with_pi_restored():
    R_wall = SLIPS["R_wall_printed"][0](ROW.d_o, ROW.d_i, ROW.L, ROW.k_wall)
    assert outside_coefficient(ROW.U_o_printed, ROW.h_i_printed, R_wall) == pytest.approx(1061.2, abs=0.1)


def test_raw_readings_give_the_programs_overall_coefficient():
    def overall(setting, emf_0, emf_1, emf_2, emf_3, emf_4, emf_6, emf_10, emf_11):
        T_sat = (
            sum(map(temperature, (emf_0, emf_1, emf_2))) / 3 + sum(map(temperature, (emf_3, emf_4))) / 2
        ) / 2
        T_in, T_out = temperature(emf_6), (temperature(emf_10) + temperature(emf_11)) / 2
        Q = mass_flow(setting, T_in) * ROW.cp_c * (T_out - T_in)
        return Q / (math.pi * ROW.d_o * ROW.L * lmtd(T_sat, T_in, T_out))

    assert agrees("U_o_program_printed", overall)


def test_table_8_repeats_the_working():
    summary = read_text("uncertainty").set_index("run").loc["1"]
    shared = [
        name for name in summary.index if name.startswith(("unc_", "rel_")) and f"{name}_printed" in ROW
    ]
    assert len(shared) == 10
    for name in shared:
        slack = (last_digit(summary[name]) + last_digit(TEXT[f"{name}_printed"])) / 2
        assert float(summary[name]) == pytest.approx(ROW[f"{name}_printed"], abs=slack), name


@pytest.mark.parametrize(
    ("total", "parts"),
    [("V_c", ["m_dot", "A_i"]), ("q_flux", ["Q", "A_o"]), ("U_o", ["q_flux", "LMTD"])],
)
def test_table_8_adds_in_quadrature(total, parts):
    for _, row in read_text("uncertainty").iterrows():
        cells = [row[f"rel_unc_{name}"] for name in (total, *parts)]
        slack = sum(map(last_digit, cells)) / 2
        assert math.hypot(*map(float, cells[1:])) == pytest.approx(float(cells[0]), abs=slack)


def test_table_8_fast_run_implies_two_temperature_rises():
    fast = read("uncertainty").set_index("run").loc[11]
    from_heat_rate = fast.unc_dT / math.sqrt(fast.rel_unc_Q**2 - fast.rel_unc_m_dot**2)
    # For a small rise, App. F's sum tends to these three terms over the rise.
    from_lmtd = math.hypot(fast.unc_dT, fast.unc_T_out, fast.unc_T_in) / fast.rel_unc_LMTD
    assert from_heat_rate > 2 * from_lmtd
    assert "rel_unc_Q" in fast.flag


def test_calibration_points_rise_with_setting_and_temperature():
    points = read("flowmeter")
    assert len(points) == 78
    assert (points.groupby(["meter", "T_cal"]).m_dot.diff().dropna() > 0).all()
    assert (points.groupby(["meter", "setting"]).m_dot.diff().dropna() > 0).all()


def test_table_5_is_not_the_least_squares_fit_of_table_4():
    """Pins the gap that the descriptor reports; rounding does not explain it."""
    lines = read("flowmeter_lines").set_index(["meter", "T_cal"])
    excess = [
        100 * (np.polyfit(points.setting, points.m_dot, 1)[0] / lines.slope[key] - 1)
        for key, points in read("flowmeter").groupby(["meter", "T_cal"])
    ]
    assert len(excess) == len(lines) == 8
    assert (round(min(excess), 1), round(max(excess), 1)) == (0.4, 1.7)
