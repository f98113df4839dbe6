"""`uq init` writes a study that runs as it is, and guesses nothing silently."""

import csv
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import uq
from uq.data._datasets import studies
from uq.starter._rigs import rig_names

RUNS = "run,T in (°C),T out (°C),Flow (kg/s)\n7,20,30,0.5\n8,21,29,0.7\n9,20,27,0.9\n10,20,26,1.1\n"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def study_text():
    return Path("study.toml").read_text(encoding="utf-8")


def log(name, level):
    noise = np.random.default_rng(level).normal(0, 0.1, 40)
    rows = (f"{t},{level + x:.3f},{t / 10 + x:.3f}\n" for t, x in enumerate(noise))
    return write(name, "Time (s),T (C),Tank (m)\n" + "".join(rows))


@pytest.fixture
def results(command):
    def run(study="study.toml", *options):
        status, out, err = command("run", study, "--json", *options)
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def start(command, results):
    """Write a study for this text and run it. Returns the study, what `init` said, and the results."""

    def run(text, *options):
        status, out, err = command("init", write("data.csv", text), "--force", *options)
        assert status == 0, err
        return tomllib.loads(study_text()), " ".join(out.split()), results()

    return run


def test_every_column_is_an_input_with_its_unit(start):
    study, _, found = start(RUNS)
    assert study["data"] == {"file": "data.csv", "id": "run"}
    assert study["inputs"] == {
        "T_in": {"column": "T in", "unit": "°C"},
        "T_out": {"column": "T out", "unit": "°C"},
        "Flow": {"unit": "kg/s"},
    }
    assert [(x["run"], x["value"]) for x in found["propagate"]["Flow"][:2]] == [(7, 0.5), (8, 0.7)]


@pytest.mark.parametrize("text", [RUNS, "run,doubled,diameter\n1,2,3\n2,3,5\n3,5,6\n4,6,9\n"])
def test_the_examples_work_when_switched_on(start, results, text):
    start(text)
    write("study.toml", re.sub(r"(?m)^#(?=\S)", "", study_text()))
    found = results()
    assert found["fit"]["trend"][0]["runs"] == 4
    assert found["provenance"]["seeds"]


def test_columns_that_cannot_be_inputs_are_named(start):
    rows = (f"2024-05-0{i} 10:00,smooth,,{'OVER' if i == 3 else i},{i},{i}\n" for i in range(1, 6))
    study, said, _ = start("Stamp,Tube,Spare (V),p (kPa),Air (SCFM),ΔT (C)\n" + "".join(rows))
    assert study["inputs"] == {"Air": {"unit": ""}, "dT": {"column": "ΔT", "unit": "delta_degC"}}
    for words in ("row 4, column 'p': 'OVER'", "the column is empty", "'SCFM' is unknown"):
        assert words in said
        assert words in study_text()
    assert "'Stamp' (dates or times)" in study_text()
    assert "'Tube' (text" in study_text()


def test_a_dew_point_is_no_difference(start):
    assert start("DP (C),dT (C)\n9,2\n")[0]["inputs"] == {"DP": {"unit": "C"}, "dT": {"unit": "delta_degC"}}


def test_awkward_names(start):
    study, _, found = start('pi,AR,AR,a b,a_b,"x""y\\z","two\nlines",2nd,Débit\n1,2,3,4,5,6,7,8,9\n')
    names = ["pi_column", "AR", "AR_2", "a_b_2", "a_b", "x_y_z", "two_lines", "x_2nd", "Debit"]
    assert list(study["inputs"]) == names
    assert [found["propagate"][name][0]["value"] for name in names] == list(range(1, 10))


WORDS = ["pi", "T_in", "T_out", "T_sat", "flow", "Q", "run", "time", "file", "dT", "L", "T_wall", "P_atm"]
UNITS = ["", " (C)", " [K]", " (psig)", " (kPa)", " (kg/s)", " (GPM)", " (m)", " (furlongs?)", " (%)", " (s)"]
HEADERS = st.builds(
    str.__add__,
    st.sampled_from(WORDS) | st.text("\"'\\\n\t#=[]{}.,; é²µΔ温a1\x7f", max_size=6) | st.text(max_size=6),
    st.sampled_from(UNITS),
)


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(HEADERS, max_size=7), st.sampled_from([None, *rig_names()]))
@example(["p (gauge) (psig)", "p (psig)", "P_atm (kPa)"], None)
def test_any_headers_give_a_study_that_runs(command, results, headers, template):
    with open("data.csv", "w", encoding="utf-8", newline="") as file:
        rows = ([90.5 + i + 2 * j for j in range(len(headers) + 1)] for i in range(3))
        csv.writer(file).writerows([["reading", *headers], *rows])
    status, _, err = command("init", "data.csv", "--force", *(["--template", template] if template else []))
    if status:  # only a file that no command can read
        with pytest.raises(uq.InputError):
            uq.read_table("data.csv")
    else:
        assert results()["propagate"], err


def test_a_gauge_pressure_takes_an_evident_ambient_column(start):
    _, said, found = start("p (barg),Barometer (kPa),Pressure drop (psig)\n1,90,2\n")
    assert found["propagate"]["p"][0]["value"] == pytest.approx(1.9)
    assert found["propagate"]["Pressure_drop"][0]["value"] == pytest.approx(2)
    assert "made absolute with 'Barometer'" in said


@pytest.mark.parametrize(
    "other", ["Tank (kPa)\n1,90", "P_atm (kPa)\n1,0.2", "P_atm (kPa),Baro (kPa)\n1,90,95"]
)
def test_an_ambient_pressure_is_never_guessed(start, results, other):
    study, said, _ = start(f"p (barg),{other}\n")
    assert "p" not in study["inputs"]
    assert "'p' is switched off" in said
    write("study.toml", study_text().replace("#p =", "p =").replace('ambient = "?"', 'ambient = "1 bar"'))
    assert results()["propagate"]["p"][0]["value"] == pytest.approx(2)


def test_samples_are_averaged_only_where_a_clock_and_a_run_column_say_so(start):
    rows = "".join(f"{i},{i // 6},{20 + i % 3}\n" for i in range(12))
    study, _, found = start("Time (s),Trial,T (C)\n" + rows)
    assert study["data"]["average_by"] == "Trial"
    assert {name: len(runs) for name, runs in found["propagate"].items()} == {"T": 2}
    study, said, _ = start("x (m),Trial,T (C)\n" + rows)
    assert "average_by" not in study["data"]
    assert '#average_by = "Trial"' in study_text()
    assert "switch on average_by" in said


@pytest.mark.parametrize(
    ("files", "pattern", "runs"),
    [
        (["logs/T*.csv"], "logs/T*.csv", ["T1", "T2", "T10"]),
        (["logs/T1.csv", "logs/T10.csv", "logs/T2.csv"], "logs/T*.csv", ["T1", "T2", "T10"]),
        (["logs/T1.csv", "logs/T2.csv"], ["logs/T1.csv", "logs/T2.csv"], ["T1", "T2"]),
    ],
)
def test_a_pattern_quoted_or_expanded(command, results, files, pattern, runs):
    for level in (1, 2, 10):
        log(f"logs/T{level}.csv", level)
    assert command("init", *files)[0] == 0
    assert tomllib.loads(study_text())["data"] == {"file": pattern, "average_by": "file"}
    assert [x["run"] for x in results()["propagate"]["T"]] == runs


def test_tables_of_runs_in_several_files_are_not_averaged(command, results):
    command("init", write("day1.csv", RUNS), write("day2.csv", RUNS))
    assert [x["run"] for x in results()["propagate"]["Flow"]][3:5] == ["day1/10", "day2/7"]


def test_drift_is_reported_only_for_the_inputs_that_a_result_uses(command, results):
    command("init", log("a1.csv", 1), log("a2.csv", 2))
    assert any("'Tank' drifts" in line for line in results()["warnings"])
    write("study.toml", study_text().replace("[equations]", '[equations]\nx = "T"'))
    assert results()["warnings"] == []


def test_the_data_path_is_relative_to_the_study(command, results, tmp_path):
    write("raw/data.csv", RUNS)
    command("init", tmp_path / "raw" / "data.csv", "--out", "a/b/rig.toml")
    assert 'file = "../../raw/data.csv"' in Path("a/b/rig.toml").read_text(encoding="utf-8")
    assert results("a/b/rig.toml")["propagate"]


def test_a_tilde_may_start_a_file_name(command, results):
    assert command("init", write("~data.csv", RUNS), "--out", "~rig.toml")[0] == 0
    assert results("~rig.toml")["propagate"]
    assert uq.fit("~data.csv", "T out", "Flow").groups


def test_reader_options_are_kept(start):
    study, _, found = start("1,234;2\n5,678;3\n", "--decimal", ",", "--header-row", "0", "--delimiter", ";")
    assert study["data"] == {"file": "data.csv", "decimal": ",", "delimiter": ";", "header_row": 0}
    assert found["propagate"]["column_1"][0]["value"] == 1.234


def test_nothing_is_overwritten_unasked(command):
    write("data.csv", RUNS)
    write("study.toml", "mine")
    status, _, err = command("init", "data.csv")
    assert (status, "--force" in err, study_text()) == (2, True, "mine")
    for source in ("data.csv", "*.csv"):
        status, _, err = command("init", source, "--out", "./data.csv", "--force")
        assert (status, "never replaced" in err) == (2, True)
    write("data2.csv", RUNS)
    assert command("init", "d*", "--out", "d.toml")[0] == 2
    status, out, _ = command("init", "data.csv", "--out", "-")
    assert (status, tomllib.loads(out)["data"]["file"], study_text()) == (0, "data.csv", "mine")
    assert Path("data.csv").read_text(encoding="utf-8") == RUNS
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "data2.csv", "study.toml"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv"], "no such file"),
        (["gauge.csv"], "no column of readings can be used"),
        (["old.toml"], "a study already"),
        (["venkatesh", "--template", "condenser"], "bundled study"),
    ],
)
def test_refusals(command, arguments, words):
    write("gauge.csv", "p (psig)\n1\n2\n")
    status, _, err = command("init", *arguments)
    assert (status, words in err, Path("study.toml").exists()) == (2, True, False)


@pytest.mark.parametrize("name", studies())
def test_a_bundled_study_is_copied_and_finds_its_data(command, name):
    from uq.study._open import open_study

    assert command("init", name)[0] == 0
    copy, original = (open_study(study, Path()) for study in ("study.toml", name))
    assert [part.spec for part in copy] == [part.spec for part in original]


def test_a_copied_study_gives_the_same_results(command, results):
    command("init", "venkatesh")
    assert results("study.toml", "--only", "F1")["fit"] == results("venkatesh", "--only", "F1")["fit"]


def condenser(header="Water flow (kg/s),Tin (C),Tout (C),T_sat (C),Q (W)", h_o=9000):
    """Simulated runs on the template's own tube, by the textbook's ε–NTU relation."""
    from CoolProp.CoolProp import PropsSI

    d_o, d_i, rows = 0.01905, 0.01656, []
    for m in (0.15, 0.2, 0.3, 0.4, 0.55, 0.7):
        T_out = 20
        for _ in range(4):
            cp, mu, k = (PropsSI(x, "T", 273.15 + (20 + T_out) / 2, "Q", 0, "Water") for x in "CVL")
            h_i = 0.023 * (4 * m / (np.pi * d_i * mu)) ** 0.8 * (cp * mu / k) ** 0.4 * k / d_i
            U = 1 / (1 / h_o + d_o * np.log(d_o / d_i) / (2 * 390) + d_o / (d_i * h_i))
            T_out = 50 - 30 * np.exp(-U * np.pi * d_o / (m * cp))
        rows.append(f"{m},20,{T_out:.4f},50,1\n")
    return f"{header}\n{''.join(rows)}"


def test_the_condenser_template_recovers_a_simulated_tube(start):
    study, _, found = start(condenser(), "--template", "condenser")
    assert study["inputs"]["Q_column"] == {"column": "Q", "unit": "W"}
    constants = found["wilson"]["tube"][0]["parameters"]
    assert constants["vapor.C"]["value"] == pytest.approx(9000, rel=1e-3)
    assert constants["coolant.C"]["value"] == pytest.approx(0.023, rel=1e-3)
    # This one subtracts Gnielinski's h_i, which is above the simulation's Dittus–Boelter value.
    assert 7500 < found["propagate"]["h_o"][-1]["value"] < 9000
    assert "the values of coolant, tubes, d_o, d_i, L, k_wall; the sizes" in found["warnings"][0]


def test_a_role_that_is_not_evident_is_left_to_complete(start, results):
    study, said, found = start(
        condenser("Makeup flow (kg/s),Tin (C),Tout (C),T3 (C),Q (W)"), "--template", "condenser"
    )
    assert "no column is evidently flow, T_sat" in said
    assert list(found["propagate"]) == ["Makeup_flow", "T_in", "T_out", "T3", "Q_column"]
    text = re.sub(r"(?m)^#(?=\S)(?!id|monte)", "", study_text())
    for keys in ('"Makeup flow"', '"T3"'):
        text = text.replace('"?", unit = "?"', keys, 1)
    write("study.toml", text)
    assert results()["wilson"]["tube"][0]["parameters"]["vapor.C"]["value"] == pytest.approx(9000, rel=1e-3)


def test_parts_that_fail_on_the_data_are_switched_off(start):
    _, said, found = start(condenser().replace(",50,", ",10,"), "--template", "condenser")
    assert (list(found["propagate"]), found["wilson"]) == (["Q"], {})
    assert "UA is switched off" in said
    assert "crossed temperatures" in study_text()
    _, said, found = start("\n".join(condenser().split("\n")[:2]), "--template", "condenser")
    assert ("h_o" in found["propagate"], "wilson.tube is switched off" in said) == (True, True)


EXCHANGER = """run,m_h (kg/s),Thi (C),Tho (C),Cold flow (L/min),Tc_in (C),Tc_out (C)
A,0.1,60,50,6,20,30
B,0.1,60,50,6,20,28
"""


def test_the_exchanger_template_finds_the_run_that_loses_heat(start, results):
    _, _, found = start(EXCHANGER, "--template", "exchanger")
    assert found["propagate"]["UA"][0]["value"] == pytest.approx(4180 / 30, rel=2e-3)
    assert [(x["expected"], x["agrees"]) for x in found["propagate"]["imbalance"]] == [(0, True), (0, False)]
    examples, kink, warning = found["warnings"]
    assert "This affects epsilon, NTU." in kink  # either capacity rate may be the smaller
    assert "the expected 0 % by more than its uncertainty in run B (1 of 2)." in warning
    assert "the values of fluid_hot, fluid_cold, arrangement, shells, A;" in examples
    (only,) = results("study.toml", "--only", "UA")["warnings"]
    assert "arrangement, shells; the sizes" in only


def test_the_exchanger_template_asks_for_the_arrangement(start, results):
    start(EXCHANGER, "--template", "exchanger")
    study = Path("study.toml")
    text = study.read_text(encoding="utf-8")
    assert "# or parallel, shell_and_tube, crossflow" in text
    study.write_text(text.replace('"counterflow"', '"parallel"'), encoding="utf-8")
    (found, _) = results("study.toml", "--only", "UA")["propagate"]["UA"]
    assert found["value"] == pytest.approx(4180 * np.log(40 / 20) / (40 - 20), rel=2e-3)


def test_expect_is_in_the_outputs_unit_and_needs_an_uncertainty():
    experiment = uq.Experiment(
        inputs={"T": {"value": [20.1, 20.3], "unit": "degC"}, "x": 1},
        errors={"probe": {"on": "T", "kind": "random", "u": 0.1}},
    )
    found = uq.propagate(experiment, expect={"T": 20, "x": 1})
    assert found["T"].to_frame()[["expected", "agrees"]].to_numpy().tolist() == [[20, True], [20, False]]
    assert found.to_dict()["x"][0]["agrees"] is None
    assert "x has no uncertainty to check" in found.warnings[-1]
    with pytest.raises(uq.InputError, match="expect: unknown output 'x'"):
        uq.propagate(experiment, "T", expect={"x": 1})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk", "cp932", "cp949"])
def test_a_study_saved_by_a_windows_editor(start, results, encoding):
    _, _, found = start(RUNS.replace("Flow", "流量" if encoding in ("gbk", "cp932", "cp949") else "Débit"))
    Path("study.toml").write_bytes(study_text().replace("\n", "\r\n").encode(encoding))
    assert results()["propagate"] == found["propagate"]


def test_a_study_pasted_from_a_web_page(start, command, results):
    _, _, found = start(RUNS)
    text = study_text()
    write("study.toml", text.replace(" = ", "\xa0=\xa0"))
    assert results()["propagate"] == found["propagate"]
    for pasted, words in ((f"```toml\n{text}```", "delete the lines of"), ('format = "1"', "should be 1")):
        assert words in command("run", write("study.toml", pasted))[2]


def test_the_rod_template_recovers_a_simulated_rod(start):
    rows = [f"{110 + 3 * g},{110 + 2 * g},{110 + g},100,20\n" for g in (2, 5)]
    study, said, found = start(
        "TC1 (C),TC2 (C),TC3 (C),T_sat (C),T_room (C)\n" + "".join(rows), "--template", "rod"
    )
    assert "T_rod3 is the column 'TC3'" in said and study["propagate"]["plots"] == [
        {"x": "superheat", "y": "q"}
    ]
    assert [x["value"] for x in found["propagate"]["h"]] == pytest.approx([390 * 200 / 10, 390 * 500 / 10])


def test_the_tube_template_recovers_a_simulated_tube(start):
    rows = [f"{m},20,26,{21 + dT},{23 + dT},{25 + dT},1,2,3,4\n" for m, dT in ((0.02, 10), (0.04, 12))]
    header = "flow (kg/s),T_in (C),T_out (C),Tw1 (C),Tw2 (C),Tw3 (C),T1 (C),T2 (C),T3 (C),T4 (C)\n"
    study, _, found = start(header + "".join(rows), "--template", "tube")
    assert study["data"]["stations"]["T_wall"] == ["Tw1", "Tw2", "Tw3"]
    (examples,) = found["warnings"]
    assert "the values of z, fluid, d_i, L;" in examples
    h = np.array([0.02 / 10, 0.04 / 12]) * 4182 * 6 / (np.pi * 0.01 * 0.3)
    assert [x["value"] for x in found["propagate"]["h_run"]] == pytest.approx(h, rel=1e-3)
    assert [x["value"] for x in found["propagate"]["h"]] == pytest.approx(np.repeat(h, 3), rel=1e-3)
