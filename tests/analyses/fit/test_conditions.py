"""Ratios, predictions and statistics at awkward conditions."""

from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from pytest import approx

import uq
from uq.report._study_tables import study_tables

RUNS = pd.DataFrame(
    {"tube": np.repeat([1, 2], 6), "u": np.tile(np.arange(1.0, 7), 2), "wall": ["dry", "wet"] * 6}
)
RUNS["h"] = 100 * RUNS.tube * RUNS.u**0.5 * np.random.default_rng(0).normal(1, 1e-4, 12)


def study(text, runs=RUNS):
    runs.to_csv("runs.csv", index=False)
    Path("study.toml").write_text(f'data.file = "runs.csv"\n[fit.h]\ny = "h"\nby = "tube"\n{text}')
    return uq.run_study("study.toml")


def first_row(result, name):
    return next(iter(next(x for x in study_tables(result).of_results if x.name.endswith(name)).rows()))


def test_a_ratio_keeps_a_velocity_apart_from_its_uncertainty():
    fit = uq.fit(RUNS, "h", "u", by="tube")
    frame = uq.ratio(fit[1], fit[0], at=[2, 5]).to_frame()
    assert list(frame["u_"]) == [2, 5] and (frame["u"] < 1e-3).all()


def test_a_ratio_at_a_text_condition_has_a_table(command):
    result = study(
        """model = "C * u^n * where(wall == 'wet', 1.0001, 1)"
        start = { C = 100, n = 1 }
        [ratio.gain]
        fit = "h"
        of.tube = 2
        to.tube = 1
        at = { u = 2, wall = "wet" }"""
    )
    assert first_row(result, "gain")["wall "] == "wet"


def test_a_velocity_found_from_y_is_headed_by_its_own_name(command):
    row = first_row(study('x = "u"\npredict.h = 200'), "predictions")
    assert float(row["u ± U₉₅"].split()[0]) == approx(4, rel=1e-3)
    assert "h ± U₉₅" in first_row(study('x = "u"\npredict.u = 4'), "predictions")


def test_a_group_with_one_x_spares_the_others_predictions(command):
    runs = RUNS.assign(u=RUNS.u.where(RUNS.tube == 1, 3))
    fit = study('x = "u"\nfixed.n = 0.5\npredict.h = 200', runs).fit["h"]
    assert fit[0].predictions[0]["value"] == approx(4, rel=1e-3) and not fit[1].predictions
    assert any("predict: tube 2: h gives no x" in line for line in fit.warnings)


def test_a_run_that_alone_sets_the_slope_is_influential_and_has_no_residual():
    for seed in range(8):
        x = np.array([1, 1, 1, 1, 1, 2.7])
        (group,) = uq.fit({"x": x, "y": x * np.random.default_rng(seed).normal(1, 0.02, 6)}, "y", "x")
        assert 6 in group.influential and np.isnan(group.residuals()["studentized"][5])


def test_F_is_given_only_where_the_model_allows_a_constant_y():
    def F(**fixed):
        return uq.fit(RUNS, "h", ["u", "tube"], model="line", fixed=fixed).statistics["f_statistic"]

    assert F(b_tube=0) == approx(sm.OLS(RUNS.h, sm.add_constant(RUNS.u)).fit().fvalue)
    assert np.isnan([F(a=0), F(b_tube=100), F(b_tube=1000)]).all()
