"""The redundancies of Traviss, Baron and Rohsenow's tables, recomputed on every row.

The report's computer cut digits off, so a computed cell lies up to one last digit below its true value.
"""

import math

import numpy as np
import pandas as pd
import pytest
from bundled_tables import Dataset, last_digit
from CoolProp.CoolProp import PropsSI

DATASET = Dataset("traviss")
read, read_text = DATASET.read, DATASET.read_text

KEY = ["run", "section"]
RUNS = read("runs").set_index("run")
S = read("sections").set_index(KEY).join(RUNS.drop(columns=["fluid", "G", "flag"]))
S["flag"] = S.flag.fillna("")
DIGIT = read_text("sections").drop(columns=[*KEY, "fluid", "flag"]).map(last_digit).set_index(S.index)
D = S.d_i / 12  # ft

# Neither constant is printed. Each is inferred from the tables, and one value serves all rows.
AREA = 0.198798  # ft^2 of a section, divided by the specific heat of water
K_WALL = 219.626  # Btu/(h ft F)
# Single-precision arithmetic of the period, over a few operations.
ARITHMETIC = 2e-6


def mid(column):
    """The middle of the interval that a cut-off cell stands for."""
    return S[column] + DIGIT[column] / 2


def half(column):
    """The relative half-width of that interval."""
    return DIGIT[column] / 2 / S[column]


def assert_follows(column, recomputed, relative_slack, rows):
    """Check a column against its recomputed values, and that `rows` rows had the cells to be checked."""
    gap = (recomputed / mid(column) - 1).dropna()
    slack = (half(column) + relative_slack + ARITHMETIC)[gap.index]
    assert len(gap) == rows
    assert gap[~(gap.abs() <= slack)].to_dict() == {}


def f2_turbulent(Re, Pr):
    """Eq. 37c."""
    return 5 * Pr + 5 * np.log(1 + 5 * Pr) + 2.5 * np.log(0.00313 * Re**0.812)


def r22_properties():
    """The straight-line fits of the report's Appendix 2, in lb, ft, h, Btu and F. It has none for R-12."""
    T = S.T_vapor.where(S.fluid == "R22")
    return pd.DataFrame(
        {
            "mu_l": 0.673 - 0.00135 * T,
            "mu_v": 0.028 + 0.00005 * T,
            "k_l": 0.0699 - 0.000235 * T,
            "rho_l": 86.056 - 0.149 * T,
            "rho_v": (0.05 * T - 1.1115).where(T <= 100, 0.0665 * T - 2.6593),
            "cp_l": (0.255 + 0.0006 * T).where(T <= 100, 0.24 + 0.00075 * T),
        }
    )


def test_every_section_of_every_run_is_present():
    assert list(S.index) == [(run, section) for run in range(1, 28) for section in range(1, 7)]
    assert list(RUNS.fluid) == ["R12"] * 16 + ["R22"] * 11
    assert (
        S[["fluid", "G"]]
        .droplevel("section")
        .equals(RUNS[["fluid", "G"]].loc[S.index.get_level_values("run")])
    )


def test_every_empty_cell_is_listed_and_flagged():
    empty = {(f"{run}/{section}", name) for name in DIGIT for run, section in S.index[S[name].isna()]}
    listed = read_text("corrections").query("value == ''")
    assert empty == set(zip(listed.row, listed.column, strict=True))
    assert (S.flag[DIGIT.isna().any(axis=1)] != "").all()


def test_heat_flux_follows_from_the_water_side():
    assert_follows("q_flux", (S.m_water + 0.005) * S.dT_water / AREA, 0.005 / S.m_water + 0.5e-6 / AREA, 160)


def test_implied_area_is_a_quarter_percent_below_the_nominal_one():
    assert (AREA / (math.pi * D * S.L_section / 12)).round(4).unique().tolist() == [0.9975]


def test_inner_wall_temperature_follows_from_conduction():
    drop = S.q_flux * D / 2 * np.log(S.d_o / S.d_i) / K_WALL
    assert_follows("T_wall_inner", S.T_wall_outer + drop, 0, 160)


def test_temperature_difference_is_vapor_minus_wall():
    assert_follows("dT", S.T_vapor - mid("T_wall_inner"), DIGIT.T_wall_inner / 2 / S.dT, 161)


def test_h_is_heat_flux_over_temperature_difference():
    assert_follows("h", mid("q_flux") / mid("dT"), half("q_flux") + half("dT"), 160)


def test_mean_h_is_the_mean_of_six_sections():
    # The report counts the one unmeasured section as zero.
    assert list(S.index[S.h.isna()]) == [(11, 3)]
    assert "h_mean" in RUNS.flag[11]
    mean = mid("h").groupby("run").sum() / 6
    slack = 0.05 + DIGIT.h.groupby("run").sum() / 12
    assert ((mean - RUNS.h_mean - 0.05).abs() <= slack).all()


def test_f_follows_from_the_martinelli_parameter():
    X = mid("X_tt")
    assert_follows("F_Xtt", 0.15 * (1 / X + 2.85 * X**-0.476), half("X_tt"), 159)


def test_r22_martinelli_parameter_follows_from_quality():
    p, x = r22_properties(), mid("x")
    X = (p.mu_l / p.mu_v) ** 0.1 * ((1 - x) / x) ** 0.9 * (p.rho_v / p.rho_l) ** 0.5
    assert_follows("X_tt", X, 0.9 * half("x") / (1 - x), 66)


def test_r22_nusselt_group_follows_from_h():
    """Eq. 37c reproduces every row, the nine included whose Re is below its stated limit of 1125."""
    p, x = r22_properties(), mid("x")
    Re, Pr = S.G * (1 - x) * D / p.mu_l, p.mu_l * p.cp_l / p.k_l
    assert (Re < 1125).sum() == 9
    group = mid("h") * D / p.k_l * f2_turbulent(Re, Pr) / (Pr * Re**0.9)
    assert_follows("Nu_group", group, 0.9 * DIGIT.x / 2 / (1 - x) + half("h"), 66)


def test_r12_nusselt_group_follows_from_h():
    """With Eq. 37c, Nu_group G_l^0.9 / h is a(T) + b(T) ln G_l; a and b stand in for unprinted properties."""
    x = mid("x")
    liquid_flux = S.G * (1 - x)
    y = (mid("Nu_group") * liquid_flux**0.9 / mid("h"))[(S.fluid == "R12") & S.T_vapor.notna()].dropna()
    powers = np.vander((S.T_vapor[y.index] - 100) / 30, 3)
    design = np.hstack([powers, powers * np.log(liquid_flux[y.index]).to_numpy()[:, None]])
    weight = (1 - x[y.index]).to_numpy()
    fitted = design @ np.linalg.lstsq(design * weight[:, None], y * weight, rcond=None)[0]
    assert_follows("Nu_group", mid("Nu_group") * (fitted / y), 0.9 * DIGIT.x / 2 / (1 - x) + half("h"), 91)


def test_quality_follows_from_the_heat_balance():
    """Saturated vapor enters at T_sat. One factor a run absorbs the report's older enthalpy tables."""
    # The report counts no heat in 11/3. Section 3/6 lacks the cells and is last in its run.
    heat = S.q_flux.fillna(0) * AREA / (S.G * math.pi / 4 * D**2)
    rows = S.assign(removed=heat.groupby("run").cumsum() - heat / 2, x=mid("x")).drop((3, 6))
    for run, sections in rows.groupby("run"):

        def enthalpy(T, quality, fluid=RUNS.fluid[run]):
            return PropsSI("H", "T", (T.to_numpy() + 459.67) / 1.8, "Q", quality, fluid) / 2326

        vapor, liquid = enthalpy(sections.T_vapor, 1), enthalpy(sections.T_vapor, 0)
        condensed = (vapor - enthalpy(sections.T_sat, 1) + sections.removed) / (vapor - liquid)
        factor = (condensed * (1 - sections.x)).sum() / (condensed**2).sum()
        assert factor == pytest.approx(1, abs=0.015), run
        # Half a digit for the cell itself and half for the factor fitted to such cells.
        assert (1 - factor * condensed - sections.x).abs().max() <= 0.001, run


def test_pressure_gradients_are_whole_manometer_steps():
    step = 0.2916  # lbf/ft^3: about 0.01 in of mercury over a section
    gradient = S.dP_dz.dropna()
    off_step = (gradient - (gradient / step).round() * step).abs() > 0.0011
    assert list(gradient.index[off_step]) == [(5, 5), (15, 2), (15, 3), (17, 2)]
    assert list(S.index[S.flag.str.contains("manometer")]) == list(gradient.index[off_step])


def test_unmeasured_and_rejected_pressure_gradients():
    assert S.dP_dz.loc[[10, 23]].isna().all()
    rejected = S.flag.str.contains("rejected").groupby("run").sum()
    assert rejected[rejected > 0].to_dict() == {3: 6, 4: 6, 6: 6, 19: 6}


def test_heat_balance_errors_stay_within_the_stated_7_percent():
    assert RUNS.heat_balance_error.abs().max() == 0.07


def test_refit_exponent_exceeds_the_reports_1_15():
    above = S[S.F_Xtt > 1].dropna(subset="Nu_group")
    log_f, log_group = np.log(above.F_Xtt), np.log(above.Nu_group)
    assert (log_f * log_group).sum() / (log_f**2).sum() == pytest.approx(1.25, abs=0.005)
    within = {n: ((above.Nu_group / above.F_Xtt**n - 1).abs() <= 0.15).sum() for n in (1.15, 1.25)}
    assert (len(above), within) == (121, {1.15: 70, 1.25: 96})
