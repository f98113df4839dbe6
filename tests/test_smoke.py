"""Each dependency, used once. `.ci/oldest` runs this on the oldest versions allowed, with no test extras."""

import shutil
import urllib.request
from pathlib import Path

import pandas as pd
import pytest
from app_browser import served
from pytest import approx

import uq

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("quantity(1, 'Btu/hr-ft2-F')", "W/m2K", 5.678),
        ("quantity(60, 'rpm')", "Hz", 1),
        ("density('Water', T, quantity(1, 'atm'))", "kg/m3", 996.6),
        ("enthalpy('R134a', quantity(0, 'degC'))", "kJ/kg", 200),
        ("specific_heat('MEG-30%', T)", "kJ/kgK", 3.738),
        ("ht.Cooper(quantity(1, 'atm'), quantity(22048, 'kPa'), 18.02, quantity(4.3, 'K'))", "W/m2K", 1558),
        ("fluids.friction_factor(Re=1e5, eD=1e-4)", "", 0.01851),
    ],
)
def test_units_and_fluids(formula, unit, expected):
    rig = uq.Experiment(inputs={"T": "300 K"}, equations={"y": {"formula": formula, "unit": unit}})
    assert uq.propagate(rig)["y"].value[0] == approx(expected, rel=1e-3)


def test_a_brines_viscosity_is_no_placeholder():
    rig = uq.Experiment(inputs={"T": "320 K"}, equations={"y": "viscosity('LiBr-50%', T)"})
    assert 1e-3 < uq.propagate(rig)["y"].value[0] < 4e-3  # CoolProp before 8.1 gives 1 Pa s


def test_every_analysis_its_report_and_its_workbook(command):
    for name in ("study.toml", "single.toml", "runs.csv"):
        shutil.copy(HERE / "interface" / name, name)
    status, _, errors = command("run", "study.toml", "--out", "report")
    assert status == 1 and errors.count(" failed: ") == 2  # the study's own two, made to fail
    assert len(uq.read_table("report/tables.xlsx", sheet="dT-runs")) == 18
    assert command("fit", "runs.csv", "--y", "Nu", "--x", "Re", "--method", "robust")[0] == 0
    assert command("init", "runs.csv", "--out", "-")[0] == 0
    assert uq.run_study("single.toml").propagate.to_ufloats()["area"][1].std_dev == approx(1.814e-6, rel=1e-3)


def test_an_old_workbook_is_opened_by_its_reader(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(uq.InputError, match="Excel 97 workbook .Unsupported format"):
        uq.read_table(tmp_path / "old.xls")


def test_a_long_log_in_steady_stretches(tmp_path):
    time = pd.date_range("2024-03-01", periods=60_000, freq="s")
    pd.DataFrame({"time": time, "T (K)": 300.5 + time.hour // 6}).to_csv(tmp_path / "log.csv", index=False)
    window = {"steady": {"T": "0.2 K"}, "length": "1 h"}
    rig = uq.Experiment(tmp_path / "log.csv", window=window, equations={"y": "T"})
    assert uq.propagate(rig)["y"].value.tolist() == [300.5, 301.5, 302.5]


def test_the_page_is_served_with_a_studys_forms(tmp_path):
    shutil.copy(HERE / "interface" / "single.toml", tmp_path)
    with served(tmp_path / "single.toml") as (_, address):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for step, words in (("instruments", b"The datasheet gives"), ("text", b"faulty")):
            assert words in direct.open(f"{address}&step={step}").read()
