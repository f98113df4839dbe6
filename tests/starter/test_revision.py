"""A study follows its file, rig and matched columns, and keeps what the user wrote."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from simulated_rigs import RANGE, STEADY, double_pipe, pipe, rod_log

import uq
from uq.starter._editing import Change, edited
from uq.starter._revision import revision

READINGS = ["flow_hot", "T_hot_in", "T_hot_out", "flow_cold", "T_cold_in", "T_cold_out"]


class Study:
    def __init__(self, folder, file):
        self.path = folder / "study.toml"
        self.path.write_text("# mine\n")
        self.revise({"data.file": file})

    @property
    def content(self):
        return tomllib.loads(self.path.read_text("utf-8"))

    def edit(self, changes):
        changes = changes if isinstance(changes, list) else as_changes(changes)
        self.path.write_text(edited(self.path.read_text("utf-8"), changes), "utf-8")

    def revise(self, changes=None, readable=None, **chosen):
        self.edit(revision(self.content, self.path.parent, as_changes(changes or {}), chosen, readable)[0])

    def values(self, name):
        return uq.run_study(self.path).propagate[name].value

    def constants(self, kind, name):
        return {key: x.value for key, x in getattr(uq.run_study(self.path), kind)[name].parameters.items()}


def as_changes(changes):
    return [Change(tuple(key.split(".")), x) for key, x in changes.items()]


@pytest.fixture
def study_of(tmp_path):
    def make(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        return Study(tmp_path, "data.csv")

    return make


def test_columns_with_no_name_or_unit_reach_the_true_u_in_any_order(study_of):
    columns, truth = double_pipe(RANGE, STEADY, us=True)
    study = study_of({f"ch{i}": x for i, x in enumerate(columns.values())})
    study.revise({"inputs.ch1.unit": "degF"})
    study.revise({"rig": "double_pipe"})
    for i in (5, 0, 3, 1, 2, 4):
        study.revise(**{READINGS[i]: f"ch{i}"})
    for name in set(READINGS) - {"T_hot_in"}:
        study.revise({f"inputs.{name}.unit": "GPM" if "flow" in name else "degF"})
    assert study.values("U") == pytest.approx(truth["U"], rel=1e-4)
    assert study.constants("wilson", "pipes")["hot.C"] == pytest.approx(0.023, rel=1e-3)
    assert not [name for name in study.content["inputs"] if name.startswith("ch")]


def test_another_sheet_changes_the_units_and_the_side_that_varies_but_not_the_users_lines(tmp_path):
    second, truth = double_pipe(STEADY, RANGE, us=True)
    with pd.ExcelWriter(tmp_path / "lab.xlsx") as book:
        pd.DataFrame(double_pipe(RANGE, STEADY)[0]).to_excel(book, sheet_name="a", index=False)
        pd.DataFrame(second).to_excel(book, sheet_name="b", index=False)
    study = Study(tmp_path, "lab.xlsx")
    study.revise({"rig": "double_pipe"})
    own = {"errors.hot_meter": {"on": ["flow_hot"], "kind": "random", "u": "3 %"}, "equations.mine": "2 * U"}
    study.edit(own | {"errors.tube_length": None, "inputs.L.placeholder": None, "coverage": 0.9})
    study.revise({"data.sheet": "b"})
    assert study.values("U") == pytest.approx(truth["U"], rel=1e-4)
    assert study.constants("wilson", "pipes")["cold.C"] == pytest.approx(0.019, rel=1e-3)
    content = study.content
    assert (content["errors"]["hot_meter"], content["equations"]["mine"]) == tuple(own.values())
    assert "tube_length" not in content["errors"] and "placeholder" not in content["inputs"]["L"]
    assert content["coverage"] == 0.9 and study.path.read_text("utf-8").startswith("# mine\n")


def test_another_rig_leaves_nothing_of_the_first_but_the_users_own_values(study_of):
    columns = double_pipe(RANGE, STEADY)[0]
    fresh = study_of(columns)
    fresh.revise({"rig": "exchanger"})
    wanted = fresh.content
    study = study_of(columns)
    study.revise({"rig": "double_pipe"})
    study.edit({"inputs.d_o.value": "17 mm", "inputs.d_o.placeholder": None})
    study.revise({"rig": "exchanger"})
    content = study.content
    assert content["inputs"].pop("d_o")["value"] == "17 mm"
    assert content == wanted


def test_errors_and_formulas_that_were_written_before_the_rig_still_mean_the_same(study_of):
    study = study_of(pipe())
    meter = {"on": "Flow", "kind": "systematic", "u": "1 %"}
    study.edit({"errors.mine": meter, "equations.twice": "2 * Flow"})
    before = study.values("twice")
    study.revise({"rig": "pipe_friction"})
    study.edit({"propagate.outputs": ["twice", "f"]})
    assert study.content["errors"]["mine"]["on"] == ["flow"] and "flowmeter" not in study.content["errors"]
    assert study.values("twice") == pytest.approx(before)
    assert study.constants("fit", "friction")["n"] == pytest.approx(-0.25, rel=1e-4)


def test_a_constant_becomes_a_column_and_a_value_again(study_of):
    columns = pipe()
    columns["TC7 (°C)"] = columns.pop("Water temperature (°C)")
    study = study_of(columns)
    study.revise({"rig": "pipe_friction"})
    study.edit({"inputs.T.value": "50 degC", "inputs.T.placeholder": None})
    study.revise(T="TC7")
    assert study.constants("fit", "friction")["C"] == pytest.approx(0.3164, rel=1e-4)
    study.revise(T=None)
    assert study.content["inputs"]["T"]["placeholder"] and "TC7" in study.content["inputs"]


def test_a_depth_stays_with_its_thermocouple_when_another_is_dropped(study_of):
    depths = (0.004, 0.011, 0.019, 0.033)
    study = study_of(rod_log(depths))
    study.revise({"rig": "rod"})
    for i, z in enumerate(depths, 1):
        study.edit({f"inputs.z{i}.value": f"{z} m", f"inputs.z{i}.placeholder": None})
    study.revise(**{"T_rod{i}": ["T2", "T3", "T4"]})
    assert "z4" not in study.content["inputs"]
    assert study.values("superheat") == pytest.approx([8, 10, 12, 14, 16, 18], abs=0.02)


def test_a_stations_place_stays_with_its_thermocouple(study_of):
    walls = {f"Tw{i} (°C)": [40.0 + i, 42.0 + i] for i in (1, 2, 3, 4)}
    study = study_of({"Flow (kg/s)": [0.1, 0.2], "T in (°C)": 20.0, "T out (°C)": [25.0, 23.0], **walls})
    study.revise({"rig": "tube"})
    study.edit({"data.stations.z": ["1 cm", "5 cm", "9 cm", "30 cm"], "inputs.z.placeholder": None})
    study.revise(T_wall=["Tw1", "Tw3", "Tw4"])
    assert study.content["data"]["stations"] == {
        "T_wall": ["Tw1", "Tw3", "Tw4"],
        "z": ["1 cm", "9 cm", "30 cm"],
    }
    assert np.isfinite(study.values("h")).sum() == 6


def test_a_gauge_pressure_is_used_once_its_ambient_is_given(study_of):
    readings = {"Flow (kg/s)": [0.2, 0.3], "T in (°C)": 20.0, "T out (°C)": [30.0, 28.0]}
    study = study_of(readings | {"Steam pressure (psig)": 0.0})
    study.revise({"rig": "condenser"})
    assert study.content["inputs"]["p_steam"]["column"] == "Steam pressure"
    study.revise({"inputs.p_steam.ambient": "101.325 kPa"})
    study.edit({"propagate.outputs": ["T_sat", "U_o"], "wilson": None, "equations.T_sat.unit": "degC"})
    assert study.values("T_sat") == pytest.approx(99.974, abs=0.01)


def test_a_setting_that_makes_the_file_unreadable_loses_nothing(study_of):
    study = study_of(pipe())
    study.revise({"rig": "pipe_friction"})
    before = study.content
    study.revise({"data.sheet": "none"})
    study.revise({"data.sheet": None}, readable=before["data"])
    assert study.content == before


def test_a_study_of_uq_init_goes_on_from_where_that_stopped(command, tmp_path):
    columns = pipe()
    columns["ch2 (kPa)"] = columns.pop("ΔP (kPa)")
    pd.DataFrame(columns).to_csv("data.csv", index=False)
    study = Study(tmp_path, "data.csv")
    assert command("init", "data.csv", "--template", "pipe_friction", "--force")[0] == 0
    study.revise(dP="ch2")
    assert study.constants("fit", "pressure_drop")["n"] == pytest.approx(1.75, rel=1e-4)


def test_a_handwritten_study_keeps_its_names_when_the_reading_changes(study_of):
    study = study_of({"Flow (kg/s)": ["1,200", "1,300"], "T (°C)": [1, 2]})
    study.path.write_text('[data]\nfile = "data.csv"\n[inputs]\nm = "Flow"\n[equations]\ny = "2 * m"\n')
    study.revise({"data.decimal": ","})
    assert study.content["inputs"] == {"m": "Flow"}
    assert study.values("y") == pytest.approx([2.4, 2.6])
