"""Recompute the redundancies of Domingo's tables (ORNL-5826) on every row.

A tolerance is half a unit in the last printed place of each value involved, carried through the
equation. Where a fluid property is not printed, the allowance for it is stated beside the test.
Comparisons that are not identities say that they are screens.
"""

import numpy as np
import pandas as pd
import pytest
from bundled_tables import Dataset

read = Dataset("domingo").read_keyed
GPM = 60 * 231 / 1728  # ft^3/h in one US gallon a minute


@pytest.fixture(scope="module")
def tubes():
    return read("tubes")


@pytest.fixture(scope="module")
def runs(tubes):
    return read("runs").join(tubes[["A_o", "d_i"]], on="tube")


@pytest.fixture(scope="module")
def series(tubes):
    return read("series").join(tubes["A_o"], on="tube")


def outside(difference, tolerance):
    """Keys of the rows that disagree. An empty cell counts as a disagreement."""
    return set(difference.index[~(difference.abs() <= tolerance + 1e-9)])


def flagged(table):
    return set(table.index[table.flag.notna()])


def kelvin(fahrenheit):
    return (fahrenheit + 459.67) / 1.8


def wilson_coefficient(runs):
    return 1 / np.polyfit(runs.V**-0.8, 1 / runs.U, 1)[1]


def rounding(series, column):
    """Tables C.1 and C.5 round heat rates and coefficients to hundreds, or to two figures."""
    coarse = series.table.isin(["C.1", "C.5"])
    two_figures = (series.table == "C.5") & (column == "h_star_SI")
    return 0.5 + 49.5 * coarse + 450 * two_figures


def test_every_run_is_present(runs):
    counts = [139, 43, 47, 47, 98, 71, 54, 48, 63, 48, 50, 48, 54, 42]
    assert runs.table.value_counts().to_dict() == {f"D.{n}": c for n, c in enumerate(counts, 1)}
    assert runs.index.is_unique
    assert list(runs.index) == [f"{t}-{n:03d}" for t, n in zip(runs.table, runs.run, strict=True)]


def test_only_three_readings_are_empty(runs):
    empty = runs.drop(columns=["series", "flag"]).isna().stack()
    cells = set(empty.index[empty])
    assert cells == {("D.1-110", "P"), ("D.3-005", "Re"), ("D.5-040", "Re")}
    assert {row for row, _ in cells} <= flagged(runs)


def test_saturation_pressure_follows_eq_a1(runs):
    fitted = np.polynomial.Polynomial([28.2069, 0.844516, 5.05936e-3, 4.86132e-5])
    assert not outside(runs.P_sat - fitted(runs.T_sat), 0.05 + 0.005 * fitted.deriv()(runs.T_sat))


def test_runs_whose_gauge_departs_from_saturation_are_flagged(runs):
    # Two instruments, so this screens for misread digits and is no rounding check.
    odd = outside(runs.P - runs.P_sat, 2.5)
    assert odd == {f"D.1-{n}" for n in range(107, 115)}
    assert odd <= flagged(runs)


def test_runs_with_unusually_cold_condensate_are_flagged(runs):
    odd = outside(runs.T_sat - runs.T_c, 5.1)
    assert odd == {"D.1-002", "D.1-003", "D.1-004"}
    assert odd <= flagged(runs)


def test_condensate_mass_flow_follows_eq_a2(runs):
    density = 41.2689 - 4.2225e-2 * runs.T_c - 6.49961e-5 * runs.T_c**2
    assert not outside(runs.m_c - runs.F_c * GPM * density, 0.005 + 0.00005 * GPM * density)


def test_heat_rate_is_condensate_flow_times_latent_heat(runs):
    latent = np.polynomial.Polynomial([566.348, -0.684592, -2.00778e-3])
    tolerance = 0.5 + 0.005 * (latent(runs.T_sat) - runs.m_c * latent.deriv()(runs.T_sat))
    assert not outside(runs.Q - runs.m_c * latent(runs.T_sat), tolerance)


def test_temperature_difference_is_the_arithmetic_mean(runs):
    assert not outside(runs.dT - (runs.T_sat - (runs.T_in + runs.T_out) / 2), 0.015)


def test_overall_coefficient_follows_from_heat_rate_area_and_difference(runs):
    tolerance = 0.5 + runs.U * (0.5 / runs.Q + 0.005 / runs.dT)
    assert not outside(runs.U - runs.Q / (runs.A_o * runs.dT), tolerance)


def test_velocity_follows_from_water_flow(runs):
    per_gpm = GPM / 3600 / (np.pi / 4 * (runs.d_i**2 - runs.d_rod**2) / 144)
    assert not outside(runs.V - runs.F_w * per_gpm, 0.05 + 0.05 * per_gpm)


def test_reynolds_number_follows_from_water_flow(runs):
    runs = runs.dropna(subset="Re")
    mean = kelvin((runs.T_in + runs.T_out) / 2)
    viscosity = 2.414e-5 * 10 ** (247.8 / (mean - 140))  # Pa s, Vogel's equation
    flow = runs.F_w * 6.30902e-5
    reynolds = 4 * 996.6 * flow / (np.pi * (runs.d_i + runs.d_rod) * 0.0254 * viscosity)
    # The report's viscosity is not printed; tables of water's viscosity differ by up to 1 %.
    assert not outside(runs.Re / reynolds - 1, 0.05 / runs.F_w + 0.01)


def test_water_heat_rate_follows_from_flow_and_rise(runs):
    # Water's density times heat capacity is 62.2 Btu/(ft^3 degF), within 0.3 % from 60 to 90 degF.
    heat = runs.F_w * GPM * 62.2 * runs.dT_w
    assert not outside(runs.Q_w / heat - 1, 0.05 / runs.F_w + 0.005 / runs.dT_w + 0.5 / runs.Q_w + 0.003)


def test_water_rise_is_close_to_outlet_minus_inlet(runs):
    # The author's correction is not printed. So this is a screen and no rounding check.
    assert not outside(runs.T_out - runs.T_in - runs.dT_w, 0.15)


def test_heat_balance(runs):
    tolerance = 0.05 + 50 * (1 + runs.Q_w / runs.Q) / runs.Q
    assert not outside(runs.imbalance - 100 * (1 - runs.Q_w / runs.Q), tolerance)


def test_series_hold_all_runs_of_the_tubes_that_are_smooth_inside(runs, series, tubes):
    assert len(series) == 96
    assert series.index.is_unique
    assert runs.series.isna().equals(runs.tube.map(tubes.flutes_inside) > 0)
    groups = runs.groupby("series")
    for key, printed in series.iterrows():
        group = groups.get_group(key)
        assert list(group.run) == list(range(printed.first_run, printed.last_run + 1))
        assert set(zip(group.tube, group.tilt, strict=True)) == {(printed.tube, printed.tilt)}


@pytest.mark.parametrize(
    ("column", "factor", "exceptions"),
    [("Q", 0.293, set()), ("Q_w", 0.293, {"A60-007-011"}), ("h_star", 5.67, {"AH-013-017", "L-013-018"})],
)
def test_series_us_and_si_values_agree(series, column, factor, exceptions):
    # These three-figure factors are the ones the tables were made with, not those of Appendix E.
    tolerance = rounding(series, f"{column}_SI") + factor * rounding(series, column)
    assert outside(series[f"{column}_SI"] - factor * series[column], tolerance) == exceptions
    assert exceptions <= flagged(series)


def test_series_us_and_si_temperatures_agree(series):
    for column in ["T_min", "T_max"]:
        assert not outside(series[f"{column}_SI"] - kelvin(series[column]), 0.5 + 0.5 / 1.8)
    missing = {f"T-{n:03d}-{n + 5:03d}" for n in range(1, 26, 6)}
    assert set(series.index[series.dT_star_SI.isna()]) == missing
    assert outside(series.dT_star_SI - series.dT_star / 1.8, 0.05 + 0.05 / 1.8) == missing


def test_series_heat_rate_is_the_mean_of_its_runs(runs, series):
    odd = outside(series.Q - series.index.map(runs.groupby("series").Q.mean()), rounding(series, "Q") + 0.5)
    assert odd == {"A-005-007"}
    assert odd <= flagged(series)


def test_series_water_heat_rate_is_near_the_mean_of_its_runs(runs, series):
    # Appendix C's Q_w is not the mean of Appendix D's to the last digit, and the report does not say how
    # it was averaged. So this is a screen, at 1 % beyond rounding, and no rounding check.
    mean = series.index.map(runs.groupby("series").Q_w.mean())
    odd = outside(series.Q_w - mean, rounding(series, "Q_w") + 0.01 * series.Q_w)
    assert odd == {"A-046-050"}
    assert odd <= flagged(series)


def test_series_imbalance_is_near_that_of_its_heat_rates(series):
    # The report does not define this column, and neither Q nor Q_w as divisor reproduces every row.
    # So this is a screen, at 0.2 points beyond rounding. Table C.4 reverses the sign.
    printed = series.imbalance.where(series.table != "C.4", -series.imbalance)
    tolerance = 0.2 + 100 * (rounding(series, "Q") + rounding(series, "Q_w")) / series.Q
    odd = outside(printed - 100 * (1 - series.Q_w / series.Q), tolerance)
    assert odd == {"A-005-007", "L-037-042"}
    assert odd <= flagged(series)


def test_series_temperature_range_is_that_of_its_runs(runs, series):
    vapor = runs.groupby("series").T_sat
    low, high = outside(series.T_min - vapor.min(), 0.505), outside(series.T_max - vapor.max(), 0.505)
    assert low == {"A-123-126", "A-146-149"}
    assert high == {"A-017-019", "E-063-068", "E-087-093"}
    assert low | high <= flagged(series)


def test_series_temperature_drop_follows_eq_4_9(series):
    drop = series.Q / (series.h_star * series.A_o)
    relative = rounding(series, "Q") / series.Q + rounding(series, "h_star") / series.h_star
    assert not outside(series.dT_star - drop, 0.05 + drop * relative)


def test_wilson_plots_refit_to_the_printed_coefficients(runs, series):
    refit = pd.Series({key: wilson_coefficient(group) for key, group in runs.groupby("series")})
    error = (refit / series.h_star - 1).abs()
    assert (error < 0.07).all()
    assert (error < 0.03).sum() >= 78


def test_sample_repeats_table_d10_and_refits(runs):
    sample = read("sample")
    shared = ["run", "Q", "Q_w", "imbalance", "dT", "V", "U"]
    pd.testing.assert_frame_equal(sample[shared], runs.loc[runs.series == "L-007-012", shared])
    assert not outside(sample.wilson_x - sample.V**-0.8, 0.00005)
    assert not outside(sample.wilson_y - 1 / sample.U, 0.000005 + 0.5 / sample.U**2)
    assert wilson_coefficient(sample) == pytest.approx(6793, abs=0.5)


def test_tube_areas_agree_with_their_si_values_and_diameters(tubes):
    tolerance = 0.0005 * (1 + 0.3048**2)
    assert not outside(tubes.A_o_SI - tubes.A_o * 0.3048**2, tolerance)
    assert outside(tubes.A_i_SI - tubes.A_i * 0.3048**2, tolerance) == {"L", "T"}
    # L*'s area counts its inside flutes. V's length is printed as 2.22 ft, so is good to 0.06 in.
    bore = np.pi * tubes.d_i * tubes.length / 144
    tolerance = 0.0005 + bore * 0.06 / tubes.length * (tubes.index == "V")
    assert outside(tubes.A_i - bore, tolerance) == {"L", "T", "L*"}
    assert {"L", "T"} <= flagged(tubes)
    assert tubes.A_o["A"] == pytest.approx(np.pi * tubes.d_o["A"] * tubes.length["A"] / 144, abs=0.0005)
