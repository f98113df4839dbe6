"""Each rig of `uq init`, on simulated readings whose truth is known."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated_rigs import (
    D_O,
    LENGTH,
    RANGE,
    STEADY,
    air_coil,
    cooling_log,
    double_pipe,
    pipe,
    rod_log,
)

from uq.physics._effectiveness import BY_SIDE
from uq.starter._rigs import load_rig, rig_names
from uq.units._unit import parse_unit


@pytest.fixture
def init(command):
    def run(columns, *options):
        pd.DataFrame(columns).to_csv("data.csv", index=False)
        status, out, err = command("init", "data.csv", "--force", *options)
        assert status == 0, err
        return " ".join(out.split())

    return run


@pytest.fixture
def start(init, command):
    def run(columns, template):
        said = init(columns, "--template", template)
        status, out, err = command("run", "study.toml", "--json")
        assert status == 0, err
        return said, json.loads(out)

    return run


def values(found, name):
    return [x["value"] for x in found["propagate"][name]]


def constants(found, kind, name):
    return {key: x["value"] for key, x in found[kind][name][0]["parameters"].items()}


def warned(found):
    return [x["code"] for x in found["notices"] if x["level"] == "warning"]


@pytest.mark.parametrize(
    ("hot", "cold", "hot_in_tube", "us", "names"),
    [
        (RANGE, STEADY, True, False, ("Hot", "Cold")),
        (STEADY, RANGE, True, True, ("Tube", "Annulus")),
        (RANGE, [0.9, 0.35, 0.7, 0.4, 0.5, 0.8], False, True, ("Outer", "Inner")),
    ],
)
def test_a_double_pipe_gives_both_sides_whichever_flow_varies(start, hot, cold, hot_in_tube, us, names):
    columns, truth = double_pipe(hot, cold, hot_in_tube, us, names)
    said, found = start(columns, "double_pipe")
    assert values(found, "U") == pytest.approx(truth["U"], rel=1e-4)
    assert all(x["agrees"] for x in found["propagate"]["imbalance"])
    C = constants(found, "wilson", "pipes")
    assert [C["hot.C"], C["cold.C"]] == pytest.approx([0.023, 0.019][:: 1 if hot_in_tube else -1], rel=1e-3)
    assert warned(found) == ["placeholders"]
    assert ("taken to be in the tube" in said) == (names[0] == "Hot")


def test_a_double_pipe_with_steady_flows_has_no_wilson_plot(start):
    said, found = start(double_pipe(STEADY, [0.6] * 6)[0], "double_pipe")
    assert (found["wilson"], "needs a range of flow_hot or flow_cold" in said) == ({}, True)


@pytest.mark.parametrize("us", [False, True])
def test_an_exchanger_gives_u_effectiveness_and_ntu(start, us):
    columns, truth = double_pipe(RANGE, STEADY, us=us)
    _, found = start(columns | {"Area (cm^2)": np.pi * D_O * LENGTH * 1e4}, "exchanger")
    for name, true in truth.items():
        assert values(found, name) == pytest.approx(true, rel=1e-4)
    assert warned(found) == ["placeholders"]


@pytest.mark.parametrize("us", [False, True])
def test_pipe_friction_recovers_blasius(start, us):
    _, found = start(pipe(us), "pipe_friction")
    assert constants(found, "fit", "friction") == pytest.approx({"C": 0.3164, "n": -0.25}, rel=1e-4)
    assert constants(found, "fit", "pressure_drop")["n"] == pytest.approx(1.75, rel=1e-4)
    assert warned(found) == ["placeholders"]


@pytest.mark.parametrize(("depths", "us"), [((0.01, 0.02, 0.03), False), ((0.04, 0.03, 0.02, 0.01), True)])
def test_the_log_of_a_rod_gives_its_boiling_curve(start, depths, us):
    said, found = start(rod_log(depths, us), "rod")
    assert "6 were found" in said and "T_fluid is a placeholder" in said
    assert values(found, "q") == pytest.approx(0.15 * np.arange(8, 19, 2) ** 3, rel=5e-3)
    assert constants(found, "fit", "boiling")["n"] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("wet", [False, True])
def test_an_air_coil_closes_its_balance_wet_or_dry(start, wet):
    columns, Q = air_coil(wet)
    _, found = start(columns, "air_coil")
    for name in ("Q_water", "Q_air", "Q"):
        assert values(found, name) == pytest.approx(Q, rel=5e-3)  # CoolProp's air is no ideal gas
    u = {name: found["propagate"][name][0]["u"] for name in ("Q_water", "Q_air", "Q")}
    assert u["Q"] == pytest.approx((u["Q_water"] ** -2 + u["Q_air"] ** -2) ** -0.5, rel=1e-3)
    assert wet or values(found, "UA") == pytest.approx([400] * 3, rel=2e-3)
    assert warned(found) == ["placeholders"] and ("condensate" in found["propagate"]) == wet


@pytest.mark.parametrize(("h", "T_0", "us"), [(25, 90, False), (4000, 90, True), (8, 2, False)])
def test_a_cooling_curve_gives_h_in_air_or_in_a_quench(start, h, T_0, us):
    _, found = start(cooling_log(h, T_0, us), "lumped_cooling")
    assert values(found, "h") == pytest.approx([h], rel=2e-3)
    assert values(found, "Bi") == pytest.approx([h * 0.1 / (8930 * 24e-4 * 390)], rel=2e-3)
    assert warned(found) == ["placeholders"]


def test_each_file_with_time_stamps_is_a_cooling_curve_of_its_own(command):
    for h in (20, 40):
        log = pd.DataFrame(cooling_log(h))
        stamps = pd.Timestamp(2024, 5, h // 10) + pd.to_timedelta(log.pop("Time (min)"), "min").dt.round("ms")
        log.assign(Time=stamps).to_csv(f"test{h}.csv", index=False)
    assert command("init", "test*.csv", "--template", "lumped_cooling")[0] == 0
    found = json.loads(command("run", "study.toml", "--json")[1])
    assert values(found, "h") == pytest.approx([20, 40], rel=2e-3) and warned(found) == ["placeholders"]


def test_a_ramp_is_not_cut_into_plateaus(init):
    t = np.arange(200)
    said = init({"time (s)": t} | {f"T{i} (C)": 110 + i + t / 2 for i in (1, 2, 3)}, "--template", "rod")
    assert "no steady stretches could be taken as runs" in said and "each of the 200 rows is a run" in said


def numbered(prefix, levels):
    return {f"{prefix}{i} (C)": [x] for i, x in enumerate(levels, 1)}


ENDS = {"flow (kg/s)": [0.1], "T_in (C)": [20], "T_out (C)": [30]}


@pytest.mark.parametrize(
    ("columns", "rigs"),
    [
        (lambda: double_pipe(RANGE, STEADY)[0], ["double_pipe", "exchanger"]),
        (lambda: double_pipe(RANGE, STEADY, names=("Shell", "Tube"))[0], ["double_pipe"]),
        (pipe, ["pipe_friction"]),
        (lambda: air_coil()[0], ["air_coil"]),
        (cooling_log, ["lumped_cooling"]),
        (lambda: ENDS | {"T_sat (C)": [50], "dP (kPa)": [3]}, ["condenser"]),
        (lambda: ENDS | numbered("Tw", [40, 42, 44]), ["tube"]),
        (lambda: numbered("TC", [110, 112, 114]), ["rod"]),
        (lambda: numbered("TC", [110, 150, 114]), []),
        (lambda: numbered("Evaporator ", [110, 112, 114]), []),
        (lambda: ENDS | numbered("T", [40, 42, 44]), []),
        (lambda: ENDS, []),
    ],
)
def test_a_rig_is_suggested_only_if_it_fits(init, columns, rigs):
    assert re.findall(r"--template (\w+)", init(columns())) == rigs


@pytest.mark.parametrize("name", rig_names())
def test_a_description_agrees_with_itself(name):
    for x in load_rig(name).constants.values():
        if "dimension" in x and "{" not in x["example"]:
            assert parse_unit(x["example"].split()[1]).dimension == parse_unit(x["dimension"]).dimension
        assert x["label"] and set(x.get("choices", ())) <= set(BY_SIDE)


def test_every_invented_value_is_a_placeholder(init):
    init(double_pipe(RANGE, STEADY)[0], "--template", "double_pipe")
    study = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    assert all(x["placeholder"] for x in study["errors"].values())
    assert [key for key, x in study["inputs"].items() if "value" in x and "placeholder" not in x] == [
        "Re_exponent"
    ]


@pytest.mark.parametrize(
    ("template", "typed", "words"),
    [
        ("double_pipe", {"d_o": 19}, ["inputs.d_o: 19 has no unit", 'd_o = "19 mm"']),
        ("double_pipe", {"d_i": 16, "L": 2, "k_wall": 390}, ['d_i = "16 mm"', "likewise L, k_wall"]),
        ("exchanger", {"A": 0.2}, ["inputs.A", 'A = "0.2 m^2"']),
        ("pipe_friction", {"L": 2}, ["inputs.L", 'L = "2 m"']),
    ],
)
def test_geometry_with_no_unit_is_refused(init, command, template, typed, words):
    init(pipe() if template == "pipe_friction" else double_pipe(STEADY, STEADY)[0], "--template", template)
    text = Path("study.toml").read_text(encoding="utf-8")
    for name, number in typed.items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {number}", text)
    Path("study.toml").write_text(text, encoding="utf-8")
    status, _, err = command("run", "study.toml")
    assert status == 2 and all(x in " ".join(err.split()) for x in words), err
