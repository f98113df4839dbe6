"""Study files from end to end, through the command."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from uncertainties import ufloat, umath

import uq

RUNS = """run,tube,Flow,T_in,T_out,T_sat
11,1,0.20,20.0,24.1,47.5
12,1,0.30,20.2,23.3,47.6
13,2,0.40,20.1,22.6,47.4
14,2,0.50,20.3,22.4,47.5
"""
CONDENSER = """
format = 1

[data]
file = "runs.csv"
id = "run"

[inputs]
m_dot = { column = "Flow", unit = "kg/s" }
T_in  = { unit = "degC" }
T_out = { unit = "degC" }
T_sat = { unit = "degC" }
d_o   = { value = 15.875, unit = "mm" }
L     = { value = 1.2192, unit = "m" }
cp    = { value = 3197, unit = "J/(kg*K)" }

[errors.thermocouple]
on = ["T_in", "T_out", "T_sat"]
kind = "random"
u = "0.1 K"

[errors.calibration_bath]
on = ["T_in", "T_out"]
common = true
kind = "systematic"
limit = "0.05 K"

[errors.flowmeter]
on = ["m_dot"]
kind = "systematic"
expanded = "2 %"

[equations]
Q   = "m_dot * cp * (T_out - T_in)"
U_o = { formula = "Q / (pi * d_o * L * lmtd(T_sat - T_in, T_sat - T_out))", unit = "W/(m^2*K)" }

[propagate]
outputs = ["U_o"]
"""


@pytest.fixture
def run(command):
    Path("runs.csv").write_text(RUNS)

    def run(study, *options):
        Path("study.toml").write_text(study)
        status, out, err = command("run", "study.toml", "--json", *options)
        assert (status, err) == (0, "")
        return json.loads(out, parse_constant=pytest.fail)

    return run


def with_data(keys):
    return CONDENSER.replace('id = "run"', f'id = "run"\n{keys}')


def runs_of(result, name="U_o"):
    return [record["run"] for record in result["propagate"][name]]


def test_a_condenser_and_the_json_format(run):
    result = run(CONDENSER + "monte_carlo = 100_000")
    assert (result["format"], result["warnings"], runs_of(result)) == (1, [], [11, 12, 13, 14])
    assert result["fit"] == result["wilson"] == result["calibrate"] == {}

    noise = {name: ufloat(0, 0.1) for name in ("T_in", "T_out", "T_sat")}
    bath, meter = ufloat(0, 0.05 / math.sqrt(3)), ufloat(1, 0.01)
    T_in, T_out, T_sat = 20.2 + noise["T_in"] + bath, 23.3 + noise["T_out"] + bath, 47.6 + noise["T_sat"]
    U = 0.3 * meter * 3197 * umath.log((T_sat - T_in) / (T_sat - T_out)) / (math.pi * 0.015875 * 1.2192)
    parts = U.error_components()
    record = result["propagate"]["U_o"][1]
    budget, check = record.pop("budget"), record.pop("monte_carlo")
    assert record == {
        "run": 12,
        "value": approx(U.n, rel=1e-12),
        "unit": "W/(m^2*K)",
        "u": approx(U.s, rel=1e-10),
        "u_random": approx(math.hypot(*(parts[x] for x in noise.values()))),
        "u_systematic": approx(math.hypot(parts[bath], parts[meter])),
        "dof": None,
        "k": approx(1.959964),
        "U": approx(1.959964 * U.s),
    }
    expected = {("thermocouple", name): x for name, x in noise.items()}
    expected |= {("calibration_bath", "T_in, T_out"): bath, ("flowmeter", "m_dot"): meter}
    assert {(line["error"], line["input"]): line["share"] for line in budget} == approx(
        {label: (parts[x] / U.s) ** 2 for label, x in expected.items()}
    )
    assert (check["mean"], check["u"]) == approx((U.n, U.s), rel=0.01)
    assert check["interval"] == approx([U.n - 1.96 * U.s, U.n + 1.96 * U.s], rel=0.003)
    assert check["first_order_ok"] is True


ANALYSES = """
[fit.NAME]
y = "h"
model = "power"
x = "G"
by = ["pressure", "tube"]
residual = "relative"
method = "weighted"
scatter = true

[wilson.NAME]
overall = "U_o"
sides.water = { shape = "V", exponent = 0.8 }
sides.vapor = {}

[calibrate.NAME]
y = "h"
model = "power"
x = "G"
"""


def test_every_kind_of_analysis_in_one_study(run):
    rng, V = np.random.default_rng(4), np.linspace(0.8, 4, 16)
    U, flow = 1 / (1 / (3000 * V**0.8) + 1 / 2500), 0.1 * V
    T_out = 47.5 - 27.5 * np.exp(-U * math.pi * 0.015875 * 1.2192 / (flow * 3197))
    columns = {"run": range(16), "pressure": 1, "tube": [1, 2] * 8, "V": V, "Flow": flow, "G": 100 * V}
    columns |= {
        name: T + rng.normal(0, 0.1, 16) for name, T in (("T_in", 20), ("T_out", T_out), ("T_sat", 47.5))
    }
    frame = pd.DataFrame(columns | {"h": 5 * (100 * V) ** 0.8 * rng.lognormal(0, 0.02, 16)})
    frame.to_csv("runs.csv", index=False)
    result = run(CONDENSER + ANALYSES)
    truths = {
        "fit": {"C": 5, "n": 0.8},
        "wilson": {"water.C": 3000, "vapor.C": 2500},
        "calibrate": {"n": 0.8},
    }
    for section, truth in truths.items():
        for record in result[section]["NAME"]:
            assert {"group", "runs", "parameters", "statistics"} <= set(record)
            for name, value in truth.items():
                found = record["parameters"][name]
                assert found["value"] == approx(value, abs=4 * found["u"])
                assert found["interval"][0] < found["value"] < found["interval"][1]
    first = result["fit"]["NAME"][0]
    line = stats.linregress(np.log(frame["G"][::2]), np.log(frame["h"][::2]))
    assert (first["group"], first["runs"]) == ({"pressure": 1, "tube": 1}, 8)
    assert (first["statistics"]["r"], first["statistics"]["r_squared"]) == approx(
        (line.rvalue, line.rvalue**2)
    )
    assert result["calibrate"]["NAME"][0]["converged"] is True


def test_python_gives_what_the_command_does(run):
    assert run(CONDENSER) == uq.run_study("study.toml").to_dict()


def test_faulty_runs_are_named_and_the_rest_get_results(run, command):
    Path("runs.csv").write_text(RUNS.replace("24.1", "48").replace("0.40", ""))
    result = run(CONDENSER)
    assert [record["u"] is None for record in result["propagate"]["U_o"]] == [True, False, True, False]
    status, out, err = command("run", "study.toml")
    text = " ".join((out + err).split())
    assert status == 0 and "nan" not in text.lower()
    assert "run 11: in U_o, crossed temperatures" in text and "'Flow' is empty in run 13" in text


@pytest.mark.parametrize(
    ("keys", "runs"),
    [
        ("exclude = [12, '14']", [11, 13]),
        ("where = { tube = 2 }", [13, 14]),
        ("where = { run = [11, 14.0] }", [11, 14]),
        ("where = 'tube == 1 and Flow > 0.25 or T_sat <= 47.4'", [12, 13]),
        ("where = 'run not in [11, 12] and run != 14'", [13]),
        ("where = 'run in (11, 13)'\nexclude = 11", [13]),
        ("where = 'T in > 20.15'", [12, 14]),
        ("where = '(run == 11 or run == 13) and (tube == 2)'", [13]),
        ("where = '((run in (11, 12) and T in > 20.15)or(run == 14))'", [12, 14]),
        ("where = '11 < run <= 13'", [12, 13]),
        ("where = '13 >= run > 1.2e1'", [13]),
        ("where = ''", [11, 12, 13, 14]),
    ],
)
def test_choosing_runs(run, keys, runs):
    everything = {record["run"]: record for record in run(CONDENSER)["propagate"]["U_o"]}
    for study in (with_data(keys), CONDENSER + keys):
        assert run(study)["propagate"]["U_o"] == [everything[x] for x in runs]


def test_choosing_runs_by_a_result(run):
    assert runs_of(run(CONDENSER + "where = 'Q > 3000'")) == [13, 14]


def test_choosing_runs_of_a_dataframe():
    frame = pd.DataFrame({"x": [1.0, 2.0], "day": pd.date_range("2020-01-01", periods=2)})
    for day in ("2020-01-02", frame["day"][1]):
        assert uq.propagate(frame, "x", where={"day": day})["x"].runs.tolist() == [2]
    with pytest.raises(uq.InputError, match="where: it should be a table"):
        uq.Experiment(frame, where=frame["x"] > 1)


def test_ids_default_to_rows_and_may_span_columns(run):
    assert runs_of(run(CONDENSER.replace('id = "run"', "where = { tube = 2 }"))) == [3, 4]
    assert runs_of(run(CONDENSER.replace('id = "run"', 'id = ["tube", "run"]')))[0] == "1/11"


def test_join(run):
    Path("tubes.csv").write_text("tube,d (in)\n2,1.25\n1,0.625\n")
    joined = with_data("join = { file = 'tubes.csv', on = 'tube' }")
    joined = joined.replace('{ value = 15.875, unit = "mm" }', '"d"')
    before, after = ([x["value"] for x in run(study)["propagate"]["U_o"]] for study in (CONDENSER, joined))
    assert np.divide(before, after) == approx([1, 1, 2, 2])


def test_include_only_and_run(run):
    Path("more").mkdir()
    Path("more/x.csv").write_text("x\n1\n2\n")
    Path("more/study.toml").write_text("data.file = 'x.csv'\nequations.y = '2*x'")
    study = "include = ['more']\n" + CONDENSER.replace('["U_o"]', '["Q", "U_o"]')
    everything = run(study)["propagate"]
    assert list(everything) == ["Q", "U_o", "y"]
    assert run(study, "--only", "y", "--only", "Q")["propagate"] == {k: everything[k] for k in ("Q", "y")}
    assert run(study, "--run", "13")["propagate"] == {k: [everything[k][2]] for k in ("Q", "U_o")}


def test_included_studies_share_no_random_errors(run):
    head = "inputs.x = 1\nerrors.e = { on = 'x', kind = 'random', u = 0.1 }\n"
    Path("other.toml").write_text(head + "equations.b = 'x'")
    run(head + "include = 'other.toml'\nequations.a = 'x'\npropagate = {}")
    a, b = uq.run_study("study.toml").propagate.to_ufloats().iloc[0]
    assert (a - b).s == approx(0.1 * math.sqrt(2))


def test_averages_of_logger_samples(run):
    rng = np.random.default_rng(3)
    shared = rng.normal(0, 0.2, 1200)
    log = pd.DataFrame({"trial": np.repeat(["a", "b", "c"], 400)})
    log["T_in (degF)"] = 68 + shared + rng.normal(0, 0.05, 1200)
    log["T_out (degF)"] = 77 + shared + rng.normal(0, 0.05, 1200)
    log.to_csv("log.csv", index=False)
    result = run("""
        data = { file = "log.csv", average_by = "trial", exclude = ["b"] }
        equations = { rise = { formula = "T_out - T_in", unit = "degF" }, inlet = "T_in" }
        errors.offset = { on = "T_in", kind = "systematic", u = "0.01 K" }
    """)
    assert runs_of(result, "rise") == ["a", "c"]
    for name, samples in (("inlet", log["T_in (degF)"]), ("rise", log["T_out (degF)"] - log["T_in (degF)"])):
        for record in result["propagate"][name]:
            own = samples[log["trial"] == record["run"]]
            assert record["value"] == approx(own.mean())
            assert record["u_systematic"] == approx(0.018)
            # Independent samples give s/√n, as far as 400 of them can show that they are independent.
            assert record["u_random"] == approx(stats.sem(own), rel=0.3)
            assert record["dof"] > 20


THERMOMETER = pd.DataFrame(
    {
        "t": [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511],
        "b": [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160],
    }
)
EQUATIONS = {"b30": "correction(30)", "b20": "correction(20)", "slope": "(b30 - b20)/10"}


@pytest.mark.parametrize("source", ["calibration.toml", "results.json", "python"])
def test_gum_h3_thermometer_calibration_as_a_curve(run, source):
    THERMOMETER.to_csv("thermometer.csv", index=False)
    Path("calibration.toml").write_text("data.file = 'thermometer.csv'\nfit.b = {y='b', x='t', model='line'}")
    if source == "python":
        curves = {"correction": uq.fit(THERMOMETER, "b", "t", model="line")}
        found = uq.propagate(uq.Experiment(curves=curves, equations=EQUATIONS), monte_carlo=100_000)
        outputs, warnings = found.to_dict(), found.warnings
    else:
        Path("results.json").write_text(json.dumps(uq.run_study("calibration.toml").to_dict()))
        lines = [f"equations.{name} = '{formula}'" for name, formula in EQUATIONS.items()]
        result = run("\n".join([f"curves.correction = '{source}'", "propagate.monte_carlo = 1e5", *lines]))
        outputs, warnings = result["propagate"], result["warnings"]
    published = {
        "b30": (-0.1493768, 0.0041386),
        "b20": (-0.1712038, 0.0028776),
        "slope": (0.0021827, 0.00066794),
    }
    for name, figures in published.items():
        (record,) = outputs[name]
        assert (record["value"], record["u"]) == approx(figures, abs=5e-8)
        assert record["dof"] == approx(9)
        assert record["monte_carlo"]["first_order_ok"]
    assert "t = 30, 20 is outside the fitted range" in warnings[0]


def test_a_curve_converts_units():
    frame = pd.DataFrame({"E (mV)": [1.0, 2, 3, 4], "T (degF)": [77.0, 122.1, 166.9, 212]})
    curves = {"probe": uq.fit(frame, "T", "E", model="line")}
    experiment = uq.Experiment(
        inputs={"E": "0.0025 V"}, curves=curves, equations={"T": {"formula": "probe(E)", "unit": "degC"}}
    )
    assert uq.propagate(experiment)["T"].value[0] == approx(62.5)


def test_a_correlation_of_ones_own(run):
    result = run("""
        inputs = { Re = [1e4, 1e6] }
        errors.e = { on = "Re", kind = "random", u = "5 %" }
        equations = { Nu = "mine(Re, Pr=2)", doubled = "mine(Re, 2, C=0.04)" }
        [correlations.mine]
        formula = "C * Re^0.8 * Pr"
        inputs = { Re = "", Pr = "" }
        constants = { C = 0.02 }
        ranges = { Re = [1e3, 1e5] }
    """)
    Nu, doubled = (result["propagate"][name][0] for name in ("Nu", "doubled"))
    assert (Nu["value"], Nu["u"], doubled["value"]) == approx(0.04 * 1e4**0.8 * np.array([1, 0.04, 2]))
    assert "outside its range" in result["warnings"][0] and "run 2" in result["warnings"][0]


def test_a_long_chain_of_equations_in_any_order(run):
    chain = "\n".join(f"x{i} = 'x{i - 1} + x0'" for i in range(2000, 0, -1))
    head = "inputs.x0 = 1\nerrors.e = { on = 'x0', kind = 'random', u = 0.1 }\n"
    result = run(head + "propagate = { outputs = 'x2000', monte_carlo = 100 }\n[equations]\n" + chain)
    (last,) = result["propagate"]["x2000"]
    assert (last["value"], last["u"]) == approx((2001, 200.1))


@pytest.mark.parametrize("formula", ["+".join(["x"] * 150), "lmtd(x, " * 149 + "x" + ")" * 149])
def test_the_deepest_formulas_run(run, formula):
    head = "inputs.x = [1, -1]\nerrors.e = { on = 'x', kind = 'random', u = 0.1 }\n"
    result = run(f"{head}propagate.monte_carlo = 100\nequations.y = '{formula}'")
    assert result["propagate"]["y"][0]["u"] > 0


def test_a_column_and_a_constant_of_one_name():
    frame = pd.DataFrame({"pi": [100.0], "d": [2.0]})

    def value(formula, **inputs):
        return uq.propagate(uq.Experiment(frame, inputs=inputs, equations={"y": formula}))["y"].value[0]

    with pytest.raises(uq.InputError, match="both a constant and a column"):
        value("pi*d")
    assert value("pi*d + inlet", inlet="pi") == approx(2 * math.pi + 100)
    assert value("pi*d", pi=3) == 6
    # Asking for the column Pi must not change the constant.
    experiment = uq.Experiment(frame.rename(columns={"pi": "Pi"}), equations={"y": "pi*d"})
    assert [x.value[0] for x in uq.propagate(experiment, ["pi", "y", "2*pi"]).values()] == approx(
        [100, 2 * math.pi, 2 * math.pi]
    )


def test_a_formula_as_an_output_hides_no_column():
    frame = pd.DataFrame({"x": [4.0], "x_2": [7.0]})
    assert [y.value[0] for y in uq.propagate(frame, ["-x", "x/2", "x_2"]).values()] == [-4, 2, 7]


def test_letter_case_in_formulas():
    frame = pd.DataFrame({"T": [1.0], "FLOW": [2.0]})
    with pytest.raises(uq.InputError, match="unknown name 't'; did you mean 'T'"):
        uq.Experiment(frame, equations={"y": "2*t"})
    result = uq.propagate(uq.Experiment(frame, equations={"y": "2*flow"}))
    assert result["y"].value[0] == 4 and "'flow' is taken to be the column 'FLOW'" in result.warnings[0]


def test_an_amount_may_be_written_as_an_input_is():
    def vapor(wall):
        sides = {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}
        rig = uq.Experiment(uq.load_dataset("domingo/sample"))
        return uq.wilson_plot(rig, "U", sides, wall=wall).parameters["vapor.C"].value

    assert vapor({"value": 1e-5, "unit": "m^2*K/W"}) == vapor("1e-5 m^2*K/W") > vapor(None)


def test_a_study_that_several_curves_name_is_run_once(tmp_path, monkeypatch):
    from uq.study import _open

    lines = (
        '[inputs]\nx = [1, 2, 3, 4]\ny = [2.1, 3.9, 6.1, 7.9]\n[fit.up]\ny = "y"\nx = "x"\nmodel = "line"\n'
    )
    (tmp_path / "source.toml").write_text(lines + '[fit.down]\ny = "x"\nx = "y"\nmodel = "line"\n')
    calls, run_studies = [], _open.run_studies
    monkeypatch.setattr(_open, "run_studies", lambda *given: calls.append(1) or run_studies(*given))
    curves = {name: {"source": tmp_path / "source.toml", "fit": name} for name in ("up", "down")}
    result = uq.propagate(uq.Experiment(curves=curves, equations={"y": "up(2.5)", "x": "down(5)"}))
    assert (result["y"].value[0], result["x"].value[0]) == pytest.approx((5, 2.5))  # the means
    assert calls == [1]
