"""Eight public rigs, each reduced by a study of `studies/`, against its owner's figures and against NumPy.

The data are in field/rigs of UQ_REFERENCE_DATA. Each study credits its source.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

STUDIES = Path(__file__).parent / "studies"
ZERO_CELSIUS = 273.15


@pytest.fixture
def run(command, reference_data, tmp_path):
    """Copy a rig's data and study to the current folder, and give the JSON of `uq run`, after any (old, new) edits."""

    def run(rig, *edits):
        folder = reference_data / "field" / "rigs" / rig
        if not folder.is_dir():
            pytest.skip(f"{folder} is absent")
        data = [path for path in folder.iterdir() if path.suffix != ".toml"]
        for path in [*data, *STUDIES.glob(f"{rig}*.toml")]:
            shutil.copyfile(path, tmp_path / path.name)
        study = tmp_path / f"{rig}.toml"
        for old, new in edits:
            text = study.read_text(encoding="utf-8")
            assert text.count(old) == 1
            study.write_text(text.replace(old, new), encoding="utf-8")
        status, out, err = command("run", study.name, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def values(results, output, key="value"):
    return np.array([row[key] for row in results["propagate"][output]])


def constants(results, fit, name, key="value"):
    return np.array([group["parameters"][name][key] for group in results["fit"][fit]])


def codes(results, level):
    return {notice["code"] for notice in results["notices"] if notice["level"] == level}


def printed(figures, decimals):
    """Equal to figures that were rounded to so many decimals."""
    return approx(figures, abs=0.5 * 10.0**-decimals, rel=0)


def coolprop():
    from CoolProp import CoolProp

    return CoolProp


def test_annulus(run):
    results = run("annulus")
    assert codes(results, "warning") == set()
    assert codes(results, "note") == {"excess-scatter", "not-an-output"}

    # The axial runs, with each station's u worked out from the study's errors.
    table = np.loadtxt("Axial.csv", delimiter=",", skiprows=1)
    T_in, T_out, along = table[12], table[13], (np.arange(9)[:, None] + 0.5) / 9
    dT = table[3:12] - (T_in + (T_out - T_in) * along)
    k = coolprop().PropsSI("L", "T", (T_in + T_out) / 2 + ZERO_CELSIUS, "P", 102e3, "Air")
    Nu = 29.5 * 0.63 / (np.pi * 0.022 * 0.1 * dT) * 0.018 / k
    of_heater = (0.2 / 29.5) ** 2 + (0.013 / 0.63) ** 2
    of_diameters = (0.5 / 18) ** 2 + (0.5 / 18 + 0.5 / 22) ** 2
    of_probes = (0.1 / dT) ** 2 * (1 + along**2 + (1 - along) ** 2)
    weights = 1 / (Nu**2 * (of_heater + of_diameters + of_probes))
    # This leaves out the probes' slight effect on k.
    assert values(results, "Nu")[-4:] == approx(np.average(Nu, axis=0, weights=weights), rel=1e-4)

    # The exponents differ from the owner's by up to 0.013, and Axial's is 0.650 for 0.66. The errors set the
    # weights, and the owner's are not all known: with 0.3 K on the wall in place of 0.1 K, Axial's is 0.624.
    owner = [
        0.60,
        0.48,
        0.48,
        0.37,
        0.45,
        0.47,
        0.62,
        0.50,
        0.54,
        0.62,
        0.58,
        0.56,
        0.56,
        0.60,
        0.56,
        0.54,
        0.66,
    ]
    n, u = (constants(results, "nusselt", "n", key) for key in ("value", "u"))
    assert (abs(n - owner) < u).all()
    assert n[-1] == printed(0.650, 3)


def test_annulus_needs_its_weights(run):
    results = run("annulus", (", weights=1/u(Nu_z)^2", ""))
    assert constants(results, "nusselt", "n")[-1] == printed(2.02, 2)
    assert codes(results, "warning") == {"first-order-fails"}


def test_borehole(run):
    results = run("borehole")
    assert values(results, "k") == printed([2.214469], 6)
    assert values(results, "R_b") == printed([0.110449], 6)
    assert codes(results, "warning") == {"slow-residuals"}
    assert codes(results, "note") == {"intervals-widened", "not-an-output"}

    # The warning is deserved: the halves of the record give k = 2.16 and 2.30.
    log = pd.read_csv("Linz.csv", sep=";", decimal=",").to_numpy()
    early, late = (np.polyfit(np.log(half[:, 0]), half[:, 1], 1)[0] for half in np.array_split(log, 2))
    assert abs(early - late) > constants(results, "warming", "b", "u")[0]


def test_dehumidifier(run):
    results = run("dehumidifier")
    assert codes(results, "warning") == {"repeated-header"}  # the inlet and the outlet have the same headers
    assert codes(results, "note") == {"beyond-limit", "not-an-output"}

    # W_in is 13.222 g/kg in run 1, and the owner has 13.182. The owner's air is an ideal mixture, without the
    # enhancement factor of 1.004, and its saturation pressure is a short fit that is up to 0.2 % high.
    sheet = pd.read_excel("runs.xlsx", nrows=18)
    for output, column in [("W_in", 8), ("W_out", 11)]:
        T, RH, owner = sheet.iloc[:, column : column + 3].to_numpy(float).T
        real = coolprop().HAPropsSI("W", "T", T + ZERO_CELSIUS, "P", 101325, "R", RH / 100)
        assert values(results, output) == approx(1000 * real, rel=1e-6)
        vapour = RH / 100 * np.exp(np.polyval([7.23e-7, -2.71e-4, 7.2e-2, 6.42], T))
        assert owner == approx(622 * vapour / (101325 - vapour), rel=1e-6)
    assert values(results, "W_in")[0] == printed(13.222, 3)

    # So no result is further from the sheet's than that factor, which is below 1.005.
    for output, column in [("W_in", 10), ("W_out", 13), ("W_sol", 15), ("epsilon", 16)]:
        assert values(results, output) == approx(sheet.iloc[:, column].to_numpy(float), rel=0.005)


def test_flat_plate(run):
    results = run("flatplate")
    assert values(results, "h_mean") == printed([32.91], 2)
    assert values(results, "Q_rad") == printed([1.12], 2)
    assert codes(results, "warning") == set()
    assert codes(results, "note") == {"runs-excluded", "not-an-output"}

    # The owner has 22.42 for the laminar theory's h and 192.0 for Nu, from polynomials for air.
    # CoolProp's air gives 22.51 and 190.7.
    T_film = (np.delete(np.loadtxt("Flat Plate.txt")[:, 1], [5, 12]) + 21) / 2 + ZERO_CELSIUS
    k, rho, mu, Pr = (
        coolprop().PropsSI(name, "T", T_film, "P", 657 * 133.322387, "Air")
        for name in ("L", "D", "V", "Prandtl")
    )
    x = values(results, "x") / 1000
    widths = np.diff([0.077, *(x[1:] + x[:-1]) / 2, 0.230])
    h = 0.453 * k / x * np.sqrt(rho * (0.704 * 9 - 1.373) * x / mu) * np.cbrt(Pr / (1 - (0.077 / x) ** 0.75))
    assert values(results, "h_lam_mean") == approx([np.average(h, weights=widths)], rel=1e-5)
    Nu = values(results, "h_mean") * 0.153 / np.average(k, weights=widths)
    assert values(results, "Nu_mean") == approx(Nu, rel=1e-5)


def test_heat_pipe(run):
    results = run("heatpipe")
    assert values(results, "R_test")[:3] == printed([0.156745, 0.295080, 0.229963], 6)
    assert values(results, "R_overall") == printed([0.2413], 4)
    assert codes(results, "warning") == {"rows-left-out"}  # the sheets' own averages
    assert codes(results, "note") == {"missing-skipped", "mean-of-groups", "not-an-output"}

    # The fourth sheet has no average of its own.
    sheet = pd.read_excel("php_al203_40fr_exp4.xlsx")
    assert values(results, "R_test")[3] == approx(sheet["Resistance (oC/W)"].mean())


def test_heat_pump(run):
    results = run("heatpump")
    assert values(results, "COP") == printed([1.18160, 1.22416, 1.93437], 5)
    assert codes(results, "warning") == set()
    assert codes(results, "note") == {"beyond-limit", "not-an-output"}

    # The wattmeter's offset is the same in every sample, so it adds up over the whole time.
    t = pd.read_csv("Luft.lvm", sep="\t", decimal=",", header=None)[0].to_numpy()
    assert values(results, "work", "u")[0] == approx((t[-1] - t[1]) / np.sqrt(3) / 1000)

    # The owner reads a COP of about 5.5 and a quality of 0.06 from a chart, and the readings give neither.
    # Taken as gauge pressures they would give 12.9 and 0.077.
    means = pd.read_csv("Kreislauf_only.lvm", sep="\t", decimal=",", header=None).mean().to_numpy()
    (T_suction, T_liquid), (p_low, p_high) = means[2:4] + ZERO_CELSIUS, means[4:6] * 1e5
    state = coolprop().PropsSI
    suction, entropy = (state(name, "T", T_suction, "P", p_low, "R12") for name in "HS")
    discharge = state("H", "P", p_high, "S", entropy, "R12")
    liquid = state("H", "T", T_liquid, "P", p_high, "R12")
    assert values(results, "COP_ideal") == approx([(discharge - liquid) / (discharge - suction)], rel=1e-5)
    assert values(results, "COP_ideal") == printed([11.0], 1)
    assert values(results, "x_throttled") == approx([state("Q", "P", p_low, "H", liquid, "R12")], rel=1e-5)


def line_source(log, t, start, low, high):
    """k from the samples between `low` and `high` seconds after `start`."""
    q = (log[t < 360, 6].mean() / 1000 / 10.6) ** 2 * 142.2 / 0.12
    kept = (low < t - start) & (t - start < high)
    return q / (4 * np.pi * abs(np.polyfit(np.log(t[kept] - start), log[kept, 4], 1)[0]))


def test_needle(run):
    results = run("needle")
    assert codes(results, "warning") == {"outliers"}  # one sample, early in the cooling of salt2
    assert codes(results, "note") == {"intervals-widened", "not-an-output"}

    logs = [np.loadtxt(f"salt{number}.csv", delimiter=",") for number in (1, 2, 3)]
    for output, start, windows in [
        ("k_heating", 0, [(4, 180), (4, 145), (4, 360)]),
        ("k_cooling", 360, [(4, 85), (3, 200), (3, 37)]),
    ]:
        expected = [
            line_source(log, log[:, 7], start, *ends) for log, ends in zip(logs, windows, strict=True)
        ]
        assert values(results, output) == approx(expected, rel=1e-6)
    assert values(results, "k_heating")[[0, 2]] == printed([0.222, 0.216], 3)
    assert values(results, "k_cooling")[0] == printed(0.220, 3)

    # For salt2 the owner has 0.218 and 0.256, and uq 0.2169 and 0.2493. The owner takes time from the logger's
    # clock, whose first stamp in that file is 0.125 s late, and starts the cooling at the first sample after 360 s.
    clock = logs[1][:, 2] % 100 * 60 + logs[1][:, 3]
    clock -= clock[0]
    assert line_source(logs[1], clock, 0, 4, 145) == printed(0.218, 3)
    assert line_source(logs[1], clock, clock[clock >= 360][0], 3, 200) == printed(0.254, 3)
    # The rest is not traced: 0.002 there, and 0.2196 for 0.219 in the cooling of salt3. The owner's script also
    # corrects the cooling curves, by a function that was not found. The mean is then 0.224 for the owner's 0.225.
    both = [values(results, "k_heating"), values(results, "k_cooling")]
    assert values(results, "k") == approx([np.mean(both)])


COLLECTOR = ["eta0", "c1", "c3", "c4", "c5", "c6"]


def collector_terms():
    """The terms of ISO 9806's model, the gain for each square metre, and the files' own gain."""
    days = [np.loadtxt(path, skiprows=2) for path in sorted(Path().glob("PVT_*.txt"))]
    days = [day[day[:, 4] <= 90] for day in days]
    dTdt = np.concatenate([np.gradient((day[:, 12] + day[:, 14]) / 2, day[:, 0]) for day in days])
    G, diffuse, theta, RH, wind, T_air, T_in, T_out, flow, gain = np.vstack(days).T[
        [1, 2, 4, 7, 9, 11, 12, 14, 16, 18]
    ]
    T_air, T_m, state = T_air + ZERO_CELSIUS, (T_in + T_out) / 2 + ZERO_CELSIUS, coolprop().PropsSI
    q = flow * state("C", "T", T_m, "Q", 0, "Water") * (T_out - T_in) / 1.66
    K = np.interp(theta, [20, 30, 40, 50, 60, 70, 90], [1, 0.99, 0.99, 0.98, 0.96, 0.92, 0])
    dew = state("T", "P", RH / 100 * state("P", "T", T_air, "Q", 0, "Water"), "Q", 0, "Water") - ZERO_CELSIUS
    sky, view = np.polyval([0.73, 0.56, 0.711], dew / 100), (1 + np.sqrt(0.5)) / 2
    E_net = (view * sky + (1 - view) * 0.95 - 1) * 5.670374419e-8 * T_air**4
    dT = T_m - T_air
    return np.column_stack([K * (G - diffuse) + diffuse, -dT, -wind * dT, E_net, -dTdt, -wind * G]), q, gain


def collector(results, key="value"):
    return np.concatenate([constants(results, "collector", name, key) for name in COLLECTOR])


def test_solar(run):
    results = run("solar")
    assert codes(results, "warning") == {"outliers"}
    assert codes(results, "note") == {"intervals-widened", "excess-scatter", "not-an-output"}
    _, q, gain = collector_terms()
    assert values(results, "Q") == approx(1.66 * q, rel=1e-6)
    # The files' gain is up to 0.22 W from this, as it is from the product of their own columns.
    assert abs(values(results, "Q") - gain).max() == printed(0.22, 2)

    # The source does not give the rows or the regression behind its constants. All but c6 are within U of uq's.
    low, high = np.reshape(collector(results, "interval"), (-1, 2)).T
    source = np.array([0.475, 7.411, 1.7, 0.437, 42200, 0.003])
    assert list((low < source) & (source < high)) == [True] * 5 + [False]

    assert collector(results)[4] == printed(41006, 0)  # the next two tests say why this is not 40,922


def test_solar_corrects_c5_for_the_noise_of_the_derivative(run):
    # The probes' noise is noise in dTdt, which flattens its slope, and the default fit takes that variance out.
    # As independent noise of the same size, it explains 79 of the 85 J/(m² K) that c5 gains over ordinary least
    # squares. The other 6 come only when neighbouring derivatives share their readings, as in the study.
    u = 4.21e-5  # K/s: 0.01 K on each of two probes, over two steps of 120 s, or over one at a day's ends
    probes = 'on = ["T_in", "T_out"], kind = "random", u = "0.01 K"'
    results = run("solar", (probes, f'on = "dTdt", kind = "random", u = {u}'))
    X, q, _ = collector_terms()
    noise = np.diag([0, 0, 0, 0, len(q) * u**2, 0])
    ordinary, corrected = (np.linalg.solve(X.T @ X - part, X.T @ q)[4] for part in (0, noise))
    assert collector(results)[4] - ordinary == approx(corrected - ordinary, rel=0.01)


def test_solar_by_ordinary_least_squares(run):
    results = run("solar", ("[fit.collector]", '[fit.collector]\nmethod = "ols"'))
    X, q, _ = collector_terms()
    assert collector(results) == approx(np.linalg.lstsq(X, q, rcond=None)[0], rel=1e-5)
    assert collector(results)[[0, 3]] == printed([0.504, 0.402], 3)
    assert collector(results)[4] == printed(40900, -2)
    assert codes(results, "warning") == {"curved-residuals", "outliers"}
