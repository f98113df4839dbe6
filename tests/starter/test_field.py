"""Experimenters' own files, from `uq init` to a Wilson plot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

FILES = [
    "boiler_log.csv",
    "compacthx_70-0_100-0_100.txt",
    "cooling_small_exp1.txt",
    "shelltube/Trial*.csv",
    *(f"shelltube/Trial{n}.csv" for n in range(1, 8)),
]

# The logs state no instrument errors, so these are assumed.
SHELL_AND_TUBE = """
[data]
file = 'LOGS'

[inputs]
flow = { column = "Water Flowrate" }
T_in = { column = "Inlet Water Temperature" }
T_out = { column = "Outlet Water Temperature" }
p_room = { column = "Ambient Pressure" }
p_steam = { column = "Steam Pressure", ambient = "p_room" }
tubes = 56
d_i = "0.206 in"
d_o = "0.25 in"
L = "14 in"
k_wall = "13.4 W/(m*K)"

[errors]
thermometers = { on = ["T_in", "T_out"], kind = "systematic", u = "0.1 K" }
flowmeter = { on = "flow", kind = "systematic", u = "1 %" }
gauge = { on = "p_steam", kind = "systematic", u = "0.25 psi" }

[equations]
T_sat = "saturation_temperature('Water', p_steam)"
T_mean = "mean(T_in, T_out)"
m_dot = "flow * density('Water', T_in)"
Q = "m_dot * specific_heat('Water', T_mean) * (T_out - T_in)"
UA = "Q / lmtd(T_sat - T_in, T_sat - T_out)"

[propagate]
outputs = ["UA"]

[wilson.bundle]
overall = "UA"
wall = "wall_resistance(d_o, d_i, k_wall, tubes * L)"
sides.steam = { area = "tubes * pi * d_o * L" }

[wilson.bundle.sides.water]
form = "dittus_boelter"
fluid = "Water"
temperature = "T_mean"
diameter = "d_i"
mass_flow = "m_dot / tubes"
area = "tubes * pi * d_i * L"
"""
TUBES, D_I, D_O, LENGTH, PSI = 56, 0.206 * 0.0254, 0.25 * 0.0254, 14 * 0.0254, 6894.757293


@pytest.mark.parametrize("template", [None, "condenser", "exchanger", "rod", "tube"])
@pytest.mark.parametrize("name", FILES)
def test_init_then_run(command, reference_data, name, template):
    status, _, err = command(
        "init", reference_data / "field" / name, *["--template", template] * bool(template)
    )
    assert status == 0, err
    status, out, err = command("run", "study.toml")
    assert status == 0, err
    has_outputs = "\noutputs = " in Path("study.toml").read_text("utf-8")
    assert ("rest on placeholders" in out) == has_outputs and len(out.splitlines()) <= 60


@pytest.fixture
def logs(reference_data):
    return sorted((reference_data / "field" / "shelltube").glob("Trial*.csv"))


@pytest.fixture
def means(logs):
    return pd.DataFrame([pd.read_csv(path).mean() for path in logs])


@pytest.fixture
def found(command, logs, tmp_path):
    pattern = logs[0].with_name("Trial*.csv").as_posix()
    (tmp_path / "study.toml").write_text(SHELL_AND_TUBE.replace("LOGS", pattern), encoding="utf-8")
    status, out, err = command("run", "study.toml", "--json")
    assert status == 0, err
    return json.loads(out)


def plain(means, flowmeter=0.0, inlet=0.0, outlet=0.0, gauge=0.0):
    """UA, and the water side's resistance for C = 1, with pandas and CoolProp alone."""
    from CoolProp.CoolProp import PropsSI

    T_in = means["Inlet Water Temperature (C)"].to_numpy() + 273.15 + inlet
    T_out = means["Outlet Water Temperature (C)"].to_numpy() + 273.15 + outlet
    p = (means["Steam Pressure (psig)"] + gauge) * PSI + means["Ambient Pressure (kPa)"] * 1e3
    T_sat = PropsSI("T", "P", p.to_numpy(), "Q", 0, "Water")
    volume = means["Water Flowrate (GPM)"].to_numpy() * 3.785411784e-3 / 60 * (1 + flowmeter)
    m = volume * PropsSI("D", "T", T_in, "Q", 0, "Water")
    cp, mu, k = (PropsSI(x, "T", (T_in + T_out) / 2, "Q", 0, "Water") for x in "CVL")
    h = (4 * m / (TUBES * np.pi * D_I * mu)) ** 0.8 * (cp * mu / k) ** 0.4 * k / D_I
    return m * cp * np.log((T_sat - T_in) / (T_sat - T_out)), 1 / (h * TUBES * np.pi * D_I * LENGTH)


def test_ua_and_its_budget_match_a_plain_calculation(found, means):
    runs = found["propagate"]["UA"]
    assert [x["run"] for x in runs] == [f"Trial{n}" for n in range(1, 8)]
    assert [x["value"] for x in runs] == pytest.approx(plain(means)[0], rel=1e-6)
    errors = {
        "flow": ("flowmeter", 0.01),
        "T_in": ("inlet", 0.1),
        "T_out": ("outlet", 0.1),
        "p_steam": ("gauge", 0.25),
    }
    for name, (key, u) in errors.items():
        effect = np.abs(plain(means, **{key: u / 100})[0] - plain(means, **{key: -u / 100})[0]) * 50
        lines = [x for run in runs for x in run["budget"] if (x["input"], x["kind"]) == (name, "systematic")]
        assert [x["contribution"] for x in lines] == pytest.approx(effect, rel=1e-4)


def test_the_random_part_is_not_below_that_of_block_means(found, logs):
    """Six blocks of 15 samples give only a rough figure, but one that needs no model of the noise."""
    for path, run in zip(logs, found["propagate"]["UA"], strict=True):
        samples = pd.read_csv(path)
        blocks = plain(samples.groupby(samples.index // 15).mean())[0]
        assert run["u_random"] > 0.8 * blocks.std(ddof=1) / np.sqrt(len(blocks))


def test_the_wilson_plot_says_that_these_trials_cannot_give_the_steam_side(found, means):
    """Trials 1 and 5 have one flow, but UA differs threefold: the steam side is not constant."""
    UA, water = plain(means)
    wall = np.log(D_O / D_I) / (2 * np.pi * 13.4 * TUBES * LENGTH)
    # Scatter swamps the declared errors, so the weights are those of equal relative errors.
    slope, intercept = least_squares(lambda b: np.log(UA * (wall + b[0] * water + b[1] / 1000)), [300, 0]).x
    assert intercept < 0
    constants = found["wilson"]["bundle"][0]["parameters"]
    assert constants["water.C"]["value"] == pytest.approx(1 / slope, rel=0.01)
    assert constants["steam.C"]["value"] is None
    assert constants["steam.C"]["interval"][1] is None
    said = "\n".join(found["warnings"])
    assert "the resistance of steam comes out negative" in said
    assert "in run Trial3: Re below 10000" in said
    assert "drifts" not in said  # the tank's level and the house steam do, but no result uses them
