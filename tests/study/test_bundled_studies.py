"""The bundled studies against their sources' printed figures and independent refits."""

import collections
import functools
import json

import numpy as np
import pytest

import uq
from uq.cli._analyse import _print
from uq.data._datasets import studies
from uq.report._outline import outline

study = functools.cache(uq.run_study)


def at(output, run, key="value"):
    return getattr(output, key)[list(output.runs).index(run)]


@pytest.mark.parametrize("name", studies())
def test_every_study_succeeds_and_has_tables(name, capsys):
    result = study(name)
    _print(result, "text", everything=False)
    out = capsys.readouterr().out
    assert len(out.splitlines()) <= 60 and "--all shows the other tables" in out  # so no table was dropped
    assert result.failures == ()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["format"] == 1
    assert all(len(table.to_frame()) and table.to_text() for table in uq.tables(result).values())


@pytest.mark.parametrize("name", studies())
def test_every_quantity_has_a_meaning_and_its_own_symbol(name):
    names = outline(study(name))[-1].items[0].frame()
    assert list(names["name"][names["label"] == ""]) == []
    assert names["symbol"].is_unique


def test_venkatesh_appendices_b_and_e():
    found = study("venkatesh").propagate
    assert at(found["Q_144"], 144, "U") == pytest.approx(607.4, abs=0.05)
    assert at(found["h_144"], 144, "U") == pytest.approx(43.1, abs=0.15)
    assert at(found["h"], 144, "U") == pytest.approx(43.1, abs=0.15)
    assert at(found["h_146"], 146) == pytest.approx(283.5, abs=0.2)
    assert np.isfinite(found["h"].U).sum() == 232


def test_venkatesh_tables_f1_and_f2():
    fits = study("venkatesh").fit
    near = [
        (g.group["pressure"], g.group["tube"])
        for g in fits["F1"]
        if abs(g.parameters["n"].value - g.parameters["n"].reference) <= 0.003
    ]
    assert near == [
        (1.32, 1),
        (1.32, 2),
        (1.47, 1),
        (1.47, 4),
        (1.47, 5),
        (1.67, 1),
        (1.67, 2),
        (1.67, 4),
        (1.67, 5),
    ]
    assert all(group.note for group in fits["F1"] if tuple(group.group.values()) not in near)
    assert 219 in fits["F1"].group(pressure=1.47, tube=2).outliers
    runs = uq.load_dataset("venkatesh/runs").dropna(subset="dP")
    refits = [
        np.polyfit(np.log(rows["G"]), np.log(rows["dP"]), 1)[0]
        for _, rows in runs.groupby(["pressure", "tube"])
    ]
    assert [group.parameters["n"].value for group in fits["F2"]] == pytest.approx(refits)


def test_venkatesh_enhancement_and_index():
    ratios = study("venkatesh/enhancement").ratio
    enhancement = ratios["enhancement"].to_frame()
    assert enhancement["ratio"].mean() == pytest.approx(1.55, abs=0.03)
    assert ((enhancement["low"] < 1.55) & (enhancement["high"] > 1.55)).all()
    assert (ratios["r"].to_frame()["ratio"] < 1).all()


def test_venkatesh_correlations():
    smooth = study("venkatesh/correlations").compare["smooth"]
    assert round(100 * smooth.group(correlation="akers").statistics["within_30"]) == 83
    luu = study("venkatesh/calibrate").calibrate["luu_bergles"][0]
    assert [fold["groups"] for fold in luu.held_out] == [[2], [3], [4], [5]]
    errors = {stage: scores["mean_absolute_deviation"] for stage, scores in luu.deviation.items()}
    assert errors["after"] < errors["held_out"] < errors["before"]


def test_mazzone_appendices_e_and_f():
    found = study("mazzone").propagate
    assert found["U_o"].value[0] == pytest.approx(672, abs=0.5)
    assert 100 * found["U_o"].U[0] / found["U_o"].value[0] == pytest.approx(4.96, abs=0.01)
    assert 100 * found["U_o_chain"].U[0] / found["U_o_chain"].value[0] == pytest.approx(5.2, abs=0.05)
    assert found["h_o"].value[0] == pytest.approx(
        1061.2, rel=0.003
    )  # the thesis's temperatures, with π in the wall


def test_mazzone_flowmeter_covariance_reaches_the_flow():
    import statsmodels.api as sm

    points, variance = uq.load_dataset("mazzone/flowmeter").query("meter == 'A'"), 0
    for T, weight in ((0, 1 - 9.44 / 24), (24, 9.44 / 24)):
        rows = points[points["T_cal"] == T]
        line = sm.OLS(rows["m_dot"], sm.add_constant(rows["setting"])).fit()
        variance += (weight * line.get_prediction([1, 15.74]).se_mean[0]) ** 2
    budget = study("mazzone/calibrated").propagate["m_dot"].budget().query("input == 'calibration'")
    assert (budget["contribution"] ** 2).sum() == pytest.approx(variance)


def test_domingo_wilson_plots():
    plots = study("domingo").wilson
    gaps = np.abs(
        [g.parameters["vapor.C"].value / g.parameters["vapor.C"].reference - 1 for g in plots["classic"]]
    )
    assert (len(gaps), gaps.max() < 0.07, np.sum(gaps < 0.03) >= 78) == (96, True, True)
    sample = plots["sample"].parameters["vapor.C"]
    assert (sample.value, *sample.interval) == pytest.approx((6793, 4928, 10933), abs=0.5)
    modified = plots["modified"]
    assert modified[0].runs == 43
    assert modified.parameters["vapor.C"].interval == pytest.approx((0.647, 0.687), abs=5e-4)
    assert modified.parameters["water.C"].value == pytest.approx(0.0250, abs=5e-5)
    alpha = study("domingo/calibrate").calibrate["nusselt"].parameters["alpha"]
    assert alpha.value == pytest.approx(
        plots["modified_weighted"].parameters["vapor.C"].value, abs=alpha.u / 3
    )


def test_traviss_quality_marches_from_the_heat_fluxes():
    from CoolProp.CoolProp import PropsSI

    found, table = study("traviss/marching").propagate, uq.load_dataset("traviss/sections", units="SI")
    known = table.dropna(subset="q_flux")
    vapor, liquid = (
        np.vectorize(PropsSI)(
            "H", "T", known["T_vapor"] + 273.15 * (known["T_vapor"] < 200), "Q", x, known["fluid"]
        )
        for x in (1, 0)
    )
    step = (4 * known["q_flux"] * 29 / 0.315 / known["G"] / (vapor - liquid)).reindex(table.index)
    marched = 1 - step.to_numpy().reshape(27, 6).cumsum(axis=1).ravel() + step / 2
    np.testing.assert_allclose(found["x"].value, marched, atol=1e-6)
    gaps = np.abs(marched - table["x"]).dropna()
    assert len(gaps) == 157 and gaps.median() < 0.003 and gaps.max() < 0.03
    # Two flowmeters of 1 % each scale all that has condensed.
    np.testing.assert_allclose(found["x"].u_systematic, (1 - marched) * 0.01 * 2**0.5, rtol=1e-5)
    printed = uq.load_dataset("traviss/runs")["h_mean"]
    agree = [np.isclose(found[name].value, printed, rtol=5e-4).sum() for name in ("h_run_printed", "h_run")]
    assert agree == [26, 25] and list(found["h_run_printed"].errors) == [11]


def test_venkatesh_sections_sum_to_each_runs_heat():
    sections = uq.Experiment({"dataset": "venkatesh/sections"}, equations={"Q_run": "total(Q, by=run)"})
    summed, runs = uq.propagate(sections)["Q_run"], uq.load_dataset("venkatesh/runs")
    assert summed.runs.tolist() == runs["run"].tolist() and len(runs) == 232
    np.testing.assert_allclose(summed.value, runs["Q"], rtol=0, atol=5 * 0.005)  # five figures, each rounded


def test_traviss_exponent():
    result = study("traviss")
    assert result.fit["exponent"].parameters["n"].value == pytest.approx(1.25, abs=0.005)
    low, high = result.calibrate["exponent"].parameters["n"].interval
    assert 1.15 < low < 1.25 < high


@pytest.mark.parametrize(
    ("scored", "comparison", "where", "calibrated", "best"),
    [
        ("traviss", "coolprop", {}, "traviss", "dobson_chato"),
        ("traviss", "pressure_drop", {}, "traviss", "dukler"),
        ("venkatesh/correlations", "smooth", {}, "venkatesh/calibrate", "cavallini_2006"),
        ("venkatesh/correlations", "pressure_drop", {"tube": 1}, "venkatesh/calibrate", "dukler"),
    ],
)
def test_the_correlation_that_scores_best_is_the_one_recalibrated(
    scored, comparison, where, calibrated, best
):
    misses, runs = collections.Counter(), collections.Counter()
    for row in study(scored).to_dict()["compare"][comparison]:
        if where.items() <= row["group"].items():
            name, scores = row["group"]["correlation"], row["statistics"]
            misses[name] += row["runs"] * scores["mean_absolute_deviation"]
            runs[name] += row["runs"]
    assert min(misses, key=misses.get) == best and len(set(runs.values())) == 1
    calibration = study(calibrated).calibrate[best][0]
    before = calibration.deviation["before"]["mean_absolute_deviation"]
    assert before == pytest.approx(misses[best] / runs[best])
    assert len(calibration.held_out) >= 2


def test_srivastava_worked_example(command):
    assert study("srivastava").propagate["h"].value[0] == pytest.approx(4.93, abs=0.005)
    assert "4.044" in command("run", "srivastava")[1]


def test_browsing(command):
    assert all(name in command("datasets", "list")[1] for name in studies())
    assert "model-transcribed" in " ".join(command("datasets", "show", "traviss")[1].lower().split())
    assert "lb/(h ft²)" in command("datasets", "show", "venkatesh/runs")[1]
    assert len(command("datasets", "export", "venkatesh/runs")[1].splitlines()) == 233
    assert "h [W/(m^2*K)]" in command("datasets", "export", "venkatesh/runs", "--si")[1]
    own = command("correlations", "list")[1].partition("\n\n")[0]
    names = [line.split()[0] for line in own.splitlines() if line[2] != " "]
    assert "akers" in names
    assert all("Source: " in command("correlations", "show", name)[1] for name in names)
    for words in (
        ("datasets", "show", "venkatsh"),
        ("datasets", "export", "mazzone/x"),
        ("correlations", "show", "x"),
    ):
        assert command(*words)[0] == 2
