"""Figures, checked by the numbers that they draw."""

import io
import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest

import uq

pytestmark = pytest.mark.usefixtures("no_windows")

pytestmark = pytest.mark.filterwarnings("error")


def drawn(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_budget_bars_are_the_shares(rig, ax):
    assert uq.plot_budget(uq.propagate(rig, "q"), run=3, ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([80, 20])
    assert [text.get_text() for text in ax.get_yticklabels()] == ["meter on h", "reading on h"]
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, True]
    assert ax.get_xlabel() == "share of the variance of q in run 3 [%]"


def test_a_long_budget_still_adds_up(ax):
    errors = {f"e{i}": {"on": "a", "kind": "random", "u": 1 + i} for i in range(30)}
    uq.plot_budget(uq.propagate(uq.Experiment(inputs={"a": 9.0}, errors=errors)), ax=ax)
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(100)
    assert ax.get_yticklabels()[-1].get_text() == "6 smaller errors"


def test_uncertainty_is_in_percent_of_the_value(rig, ax):
    output = uq.propagate(rig, "q")["q"]
    uq.plot_uncertainty(output, x="value", ax=ax)
    assert drawn(ax, "U₉₅, expanded")[0] == pytest.approx(np.c_[output.value, 100 * output.U / output.value])
    assert drawn(ax, "u, systematic part")[0][:, 1] == pytest.approx(2)
    assert ax.get_xlabel() == "q [W/m²]"


def test_a_temperature_keeps_its_unit(ax):
    experiment = uq.Experiment(
        inputs={"T": {"value": [0.0, 20.0], "unit": "degC"}},
        errors={"probe": {"on": "T", "kind": "random", "u": 0.1}},
    )
    uq.plot_uncertainty(uq.propagate(experiment), ax=ax)
    assert drawn(ax, "u, random part")[0][:, 1] == pytest.approx(0.1)
    assert ax.get_ylabel() == "uncertainty of T [°C]"


def test_fit_shows_its_predictions_error_bars_and_outlier(rig, ax):
    group = uq.fit(rig, "h", "G", by="tube").group(tube=1)
    uq.plot_fit(group, ax=ax)
    runs, (curve,) = group.residuals(), drawn(ax, "curve")
    expected = group.predict(curve[:, 0])
    assert drawn(ax, "runs")[0] == pytest.approx(runs[["G", "h"]].to_numpy())
    assert curve[:, 1] == pytest.approx(expected["value"])
    assert drawn(ax, "prediction_high")[0][:, 1] == pytest.approx(expected["prediction_high"])
    (band,) = (x.get_paths()[0].vertices[:, 1] for x in ax.collections if x.get_label() == "band")
    assert (band.min(), band.max()) == pytest.approx((expected["low"].min(), expected["high"].max()))
    across, upright = (np.ptp(x.get_segments(), axis=1) / 2 for x in ax.containers[0].lines[2])
    assert upright[:, 1] == pytest.approx(1.96 * np.hypot(0.02, 0.01) * runs["h"], rel=1e-3)
    assert across[:, 0] == pytest.approx(1.96 * 1.5 / np.sqrt(3), rel=1e-3)
    assert [text.get_text() for text in ax.texts] == ["5"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("G [kg/(m² s)]", "h [W/(m² K)]")


@pytest.mark.parametrize(("x", "exponent"), [(None, 0.8), ("Pr", 0.4)])
def test_runs_of_several_variables_collapse_on_the_curve(rig, ax, x, exponent):
    uq.plot_fit(uq.fit(rig, "h_both", ["G", "Pr"]), x=x, ax=ax)
    runs = np.log(drawn(ax, "runs")[0])
    line = np.polyfit(*runs.T, 1)
    assert line[0] == pytest.approx(exponent, abs=0.02)
    assert np.std(runs[:, 1] - np.polyval(line, runs[:, 0])) < 0.015
    assert f"at median {'G' if x else 'Pr'} = " in ax.get_ylabel()


def test_groups_differ_without_colour(rig, ax):
    uq.plot_fit(uq.fit(rig, "h", "G", by="tube"), ax=ax)
    assert len({line.get_marker() for line in ax.lines if line.get_label() == "runs"}) == 2
    assert len({line.get_linestyle() for line in ax.lines if line.get_label() == "curve"}) == 2
    assert {"tube 1", "tube 2"} <= set(key(ax))


@pytest.mark.parametrize(("model", "factor", "unit"), [("power", 100, "[%]"), ("line", 1, "[W/(m² K)]")])
def test_residuals(rig, ax, model, factor, unit):
    fit = uq.fit(rig, "h", "G", model=model)
    uq.plot_residuals(fit, ax=ax)
    assert drawn(ax, "runs")[0][:, 1] == pytest.approx(factor * fit[0].residuals()["residual"])
    assert ax.get_ylabel().endswith(unit)


def test_parity_of_a_comparison(rig, ax):
    uq.plot_parity(uq.compare(rig, "h", {"high": "1.5 * h"})[0], ax=ax)
    measured, predicted = drawn(ax, "runs")[0].T
    assert predicted == pytest.approx(1.5 * measured)
    assert [edge[0, 1] / edge[0, 0] for edge in drawn(ax, "band")] == pytest.approx([0.7, 1.3])
    assert ax.get_xlim() == ax.get_ylim()
    assert ax.get_xlabel() == "measured h [W/(m² K)]"


def test_parity_before_and_after(calibration, ax):
    uq.plot_parity(calibration, ax=ax)
    ratios = [np.mean(xy[:, 1] / xy[:, 0]) for xy in drawn(ax, "runs")]
    assert ratios == pytest.approx([2 / 3, 1, 1], abs=0.01)
    assert key(ax)[:3] == ["before", "after", "after, held out"]


def test_wilson_line_reaches_domingos_intercept(ax):
    uq.plot_wilson(uq.run_study("domingo/sample"), ax=ax)
    table = uq.load_dataset("domingo/sample")
    assert drawn(ax, "runs")[0] == pytest.approx(np.c_[table["V"] ** -0.8, 1 / table["U"]])
    assert drawn(ax, "extrapolation")[0][0] == pytest.approx([0, 1 / 6793], rel=1e-4)
    (band,) = (x.get_paths()[0].vertices for x in ax.collections if x.get_label() == "band")
    assert np.unique(band[band[:, 0] == 0, 1]) == pytest.approx([1 / 10933, 1 / 4928], rel=1e-3)
    assert ax.get_xlim()[0] == ax.get_ylim()[0] == 0


def test_corner_and_trace(calibration):
    axes, draws = uq.plot_corner(calibration), calibration.posterior.draws
    assert [ax.get_xlabel() for ax in axes[-1]] == ["C", "n", "scatter, relative"]
    assert axes[1, 1].lines[0].get_xdata()[0] == pytest.approx(calibration.parameters["n"].value)
    pairs = axes[1, 0].lines[0].get_xydata()
    assert np.isin(pairs[:, 0], draws["C"]).all() and np.corrcoef(pairs.T)[0, 1] < -0.8
    assert not axes[0, 1].get_visible()
    paths = uq.plot_trace(calibration)
    assert [len(ax.lines) for ax in paths] == [4, 4, 4]
    assert paths[1].lines[0].get_ydata().mean() == pytest.approx(0.8, abs=0.03)
    with pytest.raises(uq.InputError, match="3 by 3"):
        uq.plot_corner(calibration.posterior, axes=paths)


def test_names_stay_text(hostile, ax):
    result, _ = hostile
    uq.plot_fit(result, ax=ax)
    other = uq.plot_budget(result)
    for figure in (ax.figure, other.figure):  # bad mathtext would raise, and a missing glyph warn
        figure.savefig(io.BytesIO(), format="png")
    assert "@tube $1 <i> =SUM(A1:A9)" in key(ax)
    assert max(map(len, key(ax))) <= 40
    assert [(text.get_text(), text.get_parse_math()) for text in ax.texts] == [("-$x_3$", False)]
    assert not any(text.get_parse_math() for text in (*ax.get_legend().get_texts(), *other.get_yticklabels()))


def test_groups_on_one_axes_share_an_entry_for_their_bands(rig, ax):
    uq.plot_fit(uq.fit(rig, "h", "G", by="tube"), ax=ax)
    assert key(ax)[2:4] == ["declared errors, 95 %", "95 % confidence band, true values"]


def test_a_leading_underscore_stays_in_the_legend(rig, ax):
    uq.plot_parity(uq.compare(rig, "h", {"_mine": "1.1 * h"}), ax=ax)
    assert key(ax)[0] == "_mine"


def test_messages(rig, ax):
    fit = uq.fit(rig, "h", "G")
    with pytest.raises(uq.InputError, match="expected a result of uq.wilson_plot"):
        uq.plot_wilson(fit)
    with pytest.raises(uq.InputError, match=r"say which output, as in result\['q'\]"):
        uq.plot_budget(uq.propagate(rig, ["q", "h"]))
    with pytest.raises(uq.InputError, match="unknown variable 'Re'"):
        uq.plot_fit(fit, x="Re")
    with pytest.raises(uq.AnalysisError, match="nothing to draw: too few"):
        uq.plot_fit(replace(fit[0], error="too few"))
    with pytest.raises(uq.AnalysisError, match="no declared error"):
        uq.plot_budget(uq.propagate(pd.DataFrame({"a": [1.0]}), "a"))


def test_settings_are_left_alone(rig, tmp_path):
    with matplotlib.rc_context({"font.size": 17}):
        before = dict(matplotlib.rcParams)
        uq.plot_uncertainty(result := uq.propagate(rig, "q", where="G < 130"))
        uq.write_report(result, tmp_path)
        assert dict(matplotlib.rcParams) == before


def test_matplotlib_loads_only_for_drawing():
    code = "import sys, uq; uq.plot_fit, uq.tables; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
