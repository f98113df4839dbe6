"""Wide columns as rows."""

import numpy as np
import pandas as pd
import pytest

import uq

WIDE = pd.DataFrame(
    {
        "run": [11, 12],
        "flow (kg/s)": [1.0, 2.0],
        "T1 (degC)": [30.0, 31.0],
        "T2 (degC)": [40.0, 42.0],
        "T3 (degF)": [122.0, 131.0],
    }
)
STATIONS = {"T_wall": ["T1", "T2", "T3"], "z": ["50 mm", "0.15 m", "250 mm"]}
ERRORS = {
    "meter": {"on": "flow", "kind": "random", "u": "1 %"},
    "noise": {"on": "T_wall", "kind": "random", "u": "0.3 K"},
    "probes": {"on": "T_wall", "kind": "systematic", "per": "station", "u": "0.6 K"},
}
EQUATIONS = {
    "T_run": "average(T_wall, by=run)",
    "G": "average(2 * flow, by=run)",
    "T_place": "average(T_wall, by=station)",
}


def rig(data=WIDE, **keys):
    return uq.Experiment(data, **{"stations": STATIONS, "errors": ERRORS, "equations": EQUATIONS} | keys)


def test_each_station_is_a_row_in_the_first_ones_unit():
    result = uq.propagate(rig(), ["T_wall", "z", "flow"])
    assert result["z"].runs.tolist() == ["11/1", "11/2", "11/3", "12/1", "12/2", "12/3"]
    np.testing.assert_allclose(
        [result["T_wall"].value, result["z"].value], [[30, 40, 50, 31, 42, 55], [50, 150, 250] * 2]
    )
    assert result["flow"].runs.tolist() == [11, 12]


def test_a_reading_of_the_whole_run_is_drawn_once_for_it():
    result = uq.propagate(rig())
    np.testing.assert_allclose(result["G"].u, [0.02, 0.04])
    np.testing.assert_allclose(
        [result["T_run"].u_random[0], result["T_run"].u_systematic[0]], np.array([0.3, 0.6]) / 3**0.5
    )
    np.testing.assert_allclose(
        [result["T_place"].u_random[0], result["T_place"].u_systematic[0]], [0.3 / 2**0.5, 0.6]
    )
    assert result.to_dict()["T_place"][2] | {"budget": 0} == result.to_dict()["T_place"][2] | {
        "budget": 0,
        "run": 3,
        "per": "station",
    }
    assert not result.warnings


def test_a_run_or_one_of_its_stations_can_be_excluded():
    assert uq.propagate(rig(exclude=[12, "11/3"]))["T_run"].value.tolist() == pytest.approx([35])
    assert uq.propagate(rig(), "T_wall", exclude=[11, "12/1"])["T_wall"].runs.tolist() == ["12/2", "12/3"]


def test_runs_need_no_column_and_stations_may_have_names():
    result = uq.propagate(
        rig(WIDE.drop(columns="run"), stations=STATIONS | {"station": ["top", "side", "bottom"]})
    )
    assert result["T_run"].runs.tolist() == [1, 2] and result["T_place"].runs.tolist() == [
        "top",
        "side",
        "bottom",
    ]


def test_logs_give_the_same_as_the_wide_table_with_their_correlated_scatter():
    rng = np.random.default_rng(0)
    log = WIDE.loc[WIDE.index.repeat(40)].reset_index(drop=True)
    log.iloc[:, 1:] += 0.1 * rng.normal(size=(80, 1)) + 0.05 * rng.normal(size=(80, 4))
    tall = rig(
        log,
        average_by="run",
        errors={},
        equations={"y": "total(flow * (T_wall - quantity(20, 'degC')), by=run)"},
    )
    wide = uq.Experiment(
        log, average_by="run", equations={"y": "3 * flow * (mean(T1, T2, T3) - quantity(20, 'degC'))"}
    )
    ours, theirs = uq.propagate(tall, monte_carlo=50_000)["y"], uq.propagate(wide)["y"]
    np.testing.assert_allclose(
        [ours.value, ours.u, ours.dof], [theirs.value, theirs.u, theirs.dof], rtol=1e-9
    )
    assert ours.monte_carlo.first_order_ok.all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stations": {"T_wall": ["T1", "T2"], "z": [1]}}, "equally long"),
        ({"stations": {"T_wall": ["T1", "T4"]}}, "stations.T_wall: .*unknown column 'T4'"),
        ({"stations": {"T_wall": ["T1", "T1"]}}, "named twice"),
        ({"stations": {"T_wall": ["T1", "flow"]}}, "has °C, but 'flow' has kg/s"),
        ({"stations": {"flow": ["T1", "T2"]}}, "has a column 'flow' already"),
        ({"equations": {"y": "T1"}}, "one of the stations of T_wall"),
        ({"exclude": ["13/1"]}, "there is no run 13/1"),
    ],
)
def test_faults(keys, words):
    with pytest.raises(uq.InputError, match=words):
        rig(**keys)


def test_a_study_shows_one_run_with_all_its_stations(command, tmp_path):
    WIDE.to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        data = { file = "runs.csv", stations = { T_wall = ["T1", "T2", "T3"], z = [1, 2, 3] } }
        errors.probes = { on = "T_wall", kind = "systematic", u = 0.5 }
        equations = { rise = "T_wall - T_run", T_run = "average(T_wall, by=run)" }
        propagate = { plots = { x = "z", y = "T_wall", by = "run" }, correlations = ["rise", "T_wall"] }
        """
    )
    status, out, _ = command("run", "study.toml", "--run", 12, "--all", "--out", "report")
    assert status == 0 and "12/3" in out and "11/" not in out and "Budget of T_run in run 12" in out
    assert 'If each has its own, set per = "station"' in " ".join(out.split())
    assert list((tmp_path / "report").rglob("T_wall-against-z-run.*"))


@pytest.mark.parametrize("size", [{"u": 1}, {"limit": [0, 1]}])
def test_an_error_on_a_mean_needs_its_equation(size):
    def mean_with_error_on(on):
        errors = {"e": {"on": on, "kind": "systematic", **size}}
        return uq.propagate(uq.Experiment({"Q": [2.0, 4.0]}, equations={"y": "average(Q)"}, errors=errors))

    with pytest.raises(uq.InputError, match=r"give average\(Q\) an equation of its own"):
        mean_with_error_on("average(Q)")
    assert mean_with_error_on("y")["y"].u[0] == pytest.approx(size.get("u", 12**-0.5))
