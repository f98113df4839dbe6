"""The redundancies of Venkatesh's thesis, recomputed on every row of the bundled tables.

A tolerance is half a unit in the last printed place of each value involved, carried through the relation.
"""

import numpy as np
import pandas as pd
import pytest
from bundled_tables import Dataset

DATASET = Dataset("venkatesh")
read, read_text = DATASET.read_keyed, DATASET.read_text

# The thesis's FORTRAN program computed in single precision.
SINGLE = 1e-6
WATER_LB_PER_H_PER_GPM = 60 * 0.13368 * 62.3


RUNS, SECTIONS, TUBES = read("runs"), read("sections"), read("tubes")
BY_RUN = SECTIONS.groupby("run")


def disagreeing(printed, computed, tolerance):
    """Keys of the rows where both values exist and differ by more than the tolerance."""
    excess = (printed - computed).abs() - tolerance - SINGLE * printed.abs()
    assert excess.notna().any()
    return set(excess.index[excess > 0])


def per_section(column):
    return column.reindex(SECTIONS.index, level="run")


def driving_difference(table, length_in):
    """Eq. 4-1 solved for dT, the least precisely printed of h, Q and dT."""
    inside, outside = (table.tube.map(TUBES[d]) / 30.48 for d in ("D_i", "D_o"))
    wall = inside / (2 * table.tube.map(TUBES.k_wall)) * np.log(outside / inside)
    return (1 / table.h + wall) * table.Q / (np.pi * inside * length_in / 12)


def driving_tolerance(table):
    return 0.005 + table.dT * (0.005 / table.h + 0.005 / table.Q + 0.00005 / table.tube.map(TUBES.D_i))


def refit(group, y):
    log_g, log_y = np.log(group.G), np.log(group[y])
    n, log_c = np.polyfit(log_g, log_y, 1)
    return n, np.exp(log_c), np.corrcoef(log_g, log_y)[0, 1]


def printed_fits(name, y):
    groups = RUNS.dropna(subset=y).groupby(["pressure", "tube"])
    table = read(name)
    assert set(table.index) == set(groups.groups)
    return [(key, row, groups.get_group(key)) for key, row in table.iterrows()]


def test_counts_are_those_of_chapter_4():
    counts = {1: 52, 2: 52, 3: 59, 4: 33, 5: 36}
    assert list(RUNS.index) == [100 * tube + i + 1 for tube, n in counts.items() for i in range(n)]
    assert (RUNS.tube == RUNS.index // 100).all()
    assert RUNS.groupby("tube").dP.count().to_dict() == {1: 19, 2: 19, 3: 18, 4: 0, 5: 0}
    assert list(SECTIONS.index) == [(run, section) for run in RUNS.index for section in (1, 2, 3, 4)]
    assert (SECTIONS.tube == per_section(RUNS.tube)).all()


def test_only_the_known_cells_are_empty():
    lost_pages = {152, *range(201, 226), *range(512, 537)}
    complete = ["G", "h", "Q", "dT", "p_in", "T_in", "T_water_in", "water_flow", "Q_fluid", "balance_error"]
    assert RUNS[complete].notna().all(axis=None)
    assert SECTIONS[["h", "Q", "dT"]].notna().all(axis=None)
    for column in ("x_in", "x_out"):
        assert set(RUNS.index[RUNS[column].isna()]) == lost_pages
    for column in ("T_sat", "T_wall"):
        assert set(RUNS.index[RUNS[column].isna()]) == lost_pages | {315}
    assert SECTIONS.x_out.isna().equals(per_section(RUNS.x_out).isna())
    assert SECTIONS.T_wall.isna().equals(per_section(RUNS.T_wall).isna())


def test_nominal_pressure():
    levels = pd.cut(RUNS.p_in, [0, 20.3, 22.7, 30], labels=[1.32, 1.47, 1.67])
    assert (RUNS.pressure == levels.astype(float)).all()


# The factors are those of the program in App. C. The water flow is an input, so it is not rounded.
@pytest.mark.parametrize(
    ("column", "zero", "factor", "rounding", "rounding_si", "unresolved"),
    [
        ("G", 0, 1 / 737.339, 0.5, 0.005, {223, 252, 322, 323}),
        ("h", 0, 5.6783, 0.005, 0.05, set()),
        ("Q", 0, 0.2928751, 0.005, 0.005, set()),
        ("Q_fluid", 0, 0.2928751, 0.005, 0.005, {302, 321, 507, 508}),
        ("dT", 0, 1 / 1.8, 0.005, 0.005, set()),
        ("dP", 0, 6894.757, 0.0005, 0.005, set()),
        ("p_in", 0, 1 / 14.5, 0.005, 0.0005, set()),
        ("T_in", 32, 1 / 1.8, 0.05, 0.05, set()),
        ("T_sat", 32, 1 / 1.8, 0.005, 0.005, set()),
        ("T_wall", 32, 1 / 1.8, 0.005, 0.005, set()),
        ("T_water_in", 32, 1 / 1.8, 0.005, 0.005, set()),
        ("water_flow", 0, 226.662, 0, 0.005, set()),
    ],
)
def test_us_against_si(column, zero, factor, rounding, rounding_si, unresolved):
    converted = (RUNS[column] - zero) * factor
    assert disagreeing(RUNS[f"{column}_si"], converted, rounding * factor + rounding_si) == unresolved
    assert all(f"{column}_si" in RUNS.flag[run] for run in unresolved)


@pytest.mark.parametrize(("table", "share"), [(RUNS, 1), (SECTIONS, 1 / 4)], ids=["runs", "sections"])
def test_h_follows_from_q_and_dt(table, share):
    computed = driving_difference(table, share * table.tube.map(TUBES.L_implied))
    assert not disagreeing(table.dT, computed, driving_tolerance(table))


def test_the_stated_length_fails_on_every_run_of_tubes_3_to_5():
    failing = disagreeing(RUNS.dT, driving_difference(RUNS, TUBES.L[1]), driving_tolerance(RUNS))
    assert failing == set(RUNS.index[RUNS.tube >= 3])


def test_sections_add_up_to_the_run():
    assert not disagreeing(RUNS.Q, BY_RUN.Q.sum(), 5 * 0.005)
    assert not disagreeing(RUNS.T_wall, BY_RUN.T_wall.mean(), 2 * 0.005)
    assert RUNS.x_out.equals(SECTIONS.x_out.xs(4, level="section"))


def test_dt_is_saturation_minus_wall():
    assert not disagreeing(RUNS.dT, RUNS.T_sat - RUNS.T_wall, 3 * 0.005)
    # Subsection 1 is credited with half of the inlet superheat.
    first = SECTIONS.index.get_level_values("section") == 1
    vapor = per_section(RUNS.T_sat) + first * per_section(RUNS.T_in - RUNS.T_sat) / 2
    assert not disagreeing(SECTIONS.dT, vapor - SECTIONS.T_wall, 3 * 0.005 + first * (0.05 - 0.005) / 2)


def test_heat_balance():
    computed = 100 * (RUNS.Q - RUNS.Q_fluid) / RUNS.Q
    assert not disagreeing(RUNS.balance_error, computed, 0.005 + 100 * 0.01 / RUNS.Q)


def test_gross_heat_balance_errors_are_flagged():
    gross = RUNS[RUNS.balance_error.abs() > 10]
    assert list(gross.index) == [219, 323, 337, 533]
    assert gross.flag.str.contains("heat balance").all()


def test_quality_falls_in_proportion_to_the_heat_removed():
    share = BY_RUN.Q.cumsum() / per_section(RUNS.Q)
    computed = per_section(RUNS.x_in) - share * per_section(RUNS.x_in - RUNS.x_out)
    assert not disagreeing(SECTIONS.x_out, computed, 2 * 0.0005)


def test_g_q_and_quality_give_one_latent_heat_curve():
    runs = RUNS.dropna(subset="T_sat")
    drop = runs.x_in - runs.x_out
    latent = runs.Q / (runs.G * runs.tube.map(TUBES.A_fn) / 30.48**2 * drop)
    line = np.polyfit(runs.T_sat, latent, 1)
    assert not disagreeing(latent, np.polyval(line, runs.T_sat), latent * (2 * 0.0005 / drop + 0.5 / runs.G))


def test_t_sat_is_one_function_of_p_in():
    runs = RUNS.dropna(subset="T_sat")
    curve = np.polynomial.Polynomial.fit(runs.p_in, runs.T_sat, 3)
    assert not disagreeing(runs.T_sat, curve(runs.p_in), 0.005 + 0.005 * curve.deriv()(runs.p_in))


def test_tube_geometry():
    t = TUBES
    length = 0.00005
    area = length + np.pi / 2 * t.D_i * length
    assert not disagreeing(t.wall_thickness, (t.D_o - t.D_i) / 2, 2 * length)
    assert not disagreeing(t.A_n, np.pi * t.D_i, (1 + np.pi) * length)
    assert not disagreeing(t.A_fn, np.pi / 4 * t.D_i**2, area)
    assert not disagreeing(t.A_fa, np.pi / 4 * t.D_e**2, area)
    assert not disagreeing(t.A_fc, np.pi / 4 * (t.D_i - 2 * t.fin_height) ** 2, 3 * area)
    assert not disagreeing(t.fin_height_ratio, t.fin_height / t.D_i, 2 * length)
    assert not disagreeing(t.fin_parameter, t.fin_height**2 / (t.fin_spacing * t.D_i), 0.00005)
    assert not disagreeing(t.F1, t.A_fa / t.A_fc, 0.0005)
    assert not disagreeing(t.F2, t.A_n / t.A_a, 0.00005)
    assert not disagreeing(t.F3, 1 / np.cos(np.radians(t.helix_angle)), 0.00005)
    assert not disagreeing(t.F4, t.A_fa / t.A_fn, 0.00005)


def test_hydraulic_diameters_that_contradict_their_definition_are_flagged():
    t = TUBES
    # Those of the finned tubes, and their surfaces, are printed to three figures.
    failing = disagreeing(t.D_h, 4 * t.A_fa / t.A_a, t.D_h * (0.005 / t.D_h + 0.05 / t.A_a))
    assert failing == {2, 4, 5} == set(t.index[t.flag.notna()])


@pytest.mark.parametrize(("name", "y"), [("table_f1", "h"), ("table_f2", "dP")])
def test_a_fit_has_a_note_exactly_where_its_refit_differs(name, y):
    for key, row, group in printed_fits(name, y):
        n, _, r = refit(group, y)
        agrees = abs(n - row.n) <= 0.002 and abs(r - row.r) <= 0.002
        assert agrees == pd.isna(row.note), key
        assert agrees or f"n = {n:.3f}" in row.note or f"r = {r:.3f}" in row.note, key


@pytest.mark.parametrize(("name", "y"), [("table_f1", "h"), ("table_f2", "dP")])
def test_each_printed_line_passes_through_the_centre_of_its_runs(name, y):
    for key, row, group in printed_fits(name, y):
        residuals = np.log(group[y] / (row.C * group.G**row.n))
        # Some fits omit runs, so the scatter is the bound. A misread n or C misses by a factor above 2.
        assert abs(residuals.mean()) < residuals.std(), key


def test_four_fits_follow_once_a_run_is_omitted():
    fits = [fit for fit in printed_fits("table_f1", "h") if pd.notna(fit[1].refit_without)]
    assert len(fits) == 4
    for key, row, group in fits:
        n, c, _ = refit(group.drop(int(row.refit_without)), "h")
        assert n == pytest.approx(row.n, abs=0.0005), key
        assert c == pytest.approx(row.C, rel=0.001 * np.log(group.G).mean()), key


def test_appendix_b_from_raw_readings():
    b = read("run_146").loc[146]
    water = b.water_flow * WATER_LB_PER_H_PER_GPM
    inside, outside = b.D_i / 12, b.D_o / 12
    area = np.pi * inside * b.dz / 12
    wall = inside / (2 * b.k_wall) * np.log(outside / inside)
    assert water == pytest.approx(b.m_water, abs=0.005)
    assert area == pytest.approx(b.A_section, abs=0.0005)
    assert b.m_fluid / b.A_flow == pytest.approx(b.G, rel=0.005 / b.m_fluid)
    # The printed mass flow follows from the corrected flow rounded to 0.1088 gal/min.
    fluid = round(b.fluid_flow * b.flowmeter_factor, 4) * 60 * 0.13368 * b.rho_fluid
    assert fluid == pytest.approx(b.m_fluid, abs=0.005 + fluid * 0.005 / b.rho_fluid)

    heats, walls = [], []
    for i in (1, 2, 3, 4):
        water_out, *wall_readings, water_in = (b[f"T{j}"] for j in range(6 * i - 4, 6 * i + 2))
        heats.append(b.m_water * b.cp_water * (water_out - water_in))
        walls.append(np.mean(wall_readings))
        dt = ((b.T1 + b.T_sat) / 2 if i == 1 else b.T_sat) - walls[-1]
        assert heats[-1] == pytest.approx(b[f"Q{i}"], abs=0.005)
        assert walls[-1] == pytest.approx(b[f"T_wall{i}"], abs=0.005 + SINGLE)
        assert 1 / (area * dt / heats[-1] - wall) == pytest.approx(b[f"h{i}"], rel=0.005 / dt)
        assert b.H1 - sum(heats) / b.m_fluid == pytest.approx(b[f"H{i + 1}"], abs=3 * 0.005)
    qualities = pd.Series({f"x{i}": (b[f"H{i}"] - b.H_f) / b.H_fg for i in (1, 2, 3, 4, 5)})
    assert disagreeing(b[qualities.index].astype(float), qualities, 0.0005 + 0.015 / b.H_fg) == {"x2"}
    assert "x2" in b.flag

    dt = b.T_sat - np.mean(walls)
    assert sum(heats) == pytest.approx(b.Q, abs=0.005)
    assert 1 / (4 * area * dt / sum(heats) - wall) == pytest.approx(b.h, rel=0.005 / dt)
    assert b.m_fluid * (b.H1 - b.H_liquid_out) == pytest.approx(b.Q_fluid, abs=0.015 * b.m_fluid)


def test_the_examples_agree_with_appendix_d():
    b, e = read("run_146").loc[146], read("run_144").loc[144]
    for column in ("G", "h", "Q", "Q_fluid", "balance_error", "p_in", "dP", "T_sat", "water_flow"):
        assert b[column] == RUNS.loc[146, column]
    for column in ("h", "Q", "T_sat", "T_wall", "T_water_in"):
        assert e[column] == RUNS.loc[144, column]
    assert e.heat_loss == -RUNS.balance_error[144]
    assert e.m_water == pytest.approx(RUNS.water_flow[144] * WATER_LB_PER_H_PER_GPM, abs=0.005)


def test_appendix_e_step_by_step():
    e = read("run_144").loc[144]
    rss = np.hypot.reduce
    terms = [e.dQ_dm * e.w_m_water, e.dQ_dcp * e.w_cp_water, *2 * [e.dQ_dT * e.w_T_water]]
    assert rss(terms) + e.heat_loss / 100 * e.Q == pytest.approx(e.w_Q, abs=0.005)
    assert np.pi * rss([e.L * e.w_D_i, e.D_i * e.w_L]) == pytest.approx(e.w_A, abs=0.0005)
    assert rss([e.w_p_reading, e.w_p_resolution, e.w_p_fluctuation]) == pytest.approx(e.w_p, abs=0.0005)
    assert e.dTsat_dp * e.w_p == pytest.approx(e.w_T_sat, abs=0.0005)
    assert 100 * e.w_h / e.h == pytest.approx(e.w_h_relative, abs=0.005)
    # These two are printed truncated, not rounded: 1.677 and 43.108.
    assert 0 <= rss([e.w_thermocouple, e.w_attachment, e.w_logger / 100 * e.T_wall]) - e.w_T_wall < 0.01
    terms = [e.w_Q / e.dQ_dh, e.dh_dA * e.w_A, e.dh_dT_wall * e.w_T_sat, e.dh_dT_wall * e.w_T_wall]
    assert 0 <= rss(terms) - e.w_h < 0.01
