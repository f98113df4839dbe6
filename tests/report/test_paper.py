"""What goes into a paper: centred power laws, statistics, instruments, limits and symbols."""

import re
import subprocess
from shutil import which

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import uq
from uq.analyses.common._curve_analysis import round_amid
from uq.display._figure import ReportFigure
from uq.display._notation import Notation
from uq.formulas._symbols import END, SUB, SUP, default_symbol, read_symbol, unmarked
from uq.report._outline import outline
from uq.report.formats._latex import escape_latex
from uq.report.formats._text import Cells
from uq.report.page._mathml import equation

RUNS = uq.load_dataset("venkatesh/runs").query("tube == 2 and pressure == 1.47")


def test_statistics_are_those_of_statsmodels():
    fit = uq.fit(RUNS, "h", "G")
    oracle = sm.OLS(np.log(RUNS["h"]), sm.add_constant(np.log(RUNS["G"]))).fit()
    assert [p.t for p in fit.parameters.values()] == approx(list(oracle.tvalues))
    assert [p.p_value for p in fit.parameters.values()] == approx(list(oracle.pvalues))
    deviation = np.abs(np.exp(-oracle.resid) - 1)
    expected = {
        "adjusted_r_squared": oracle.rsquared_adj,
        "f_statistic": oracle.fvalue,
        "f_p_value": oracle.f_pvalue,
        "aicc": oracle.info_criteria("aicc"),
        "durbin_watson": sm.stats.durbin_watson(oracle.resid),
        "rms_deviation": np.sqrt(np.mean(deviation**2)),
        "max_deviation": deviation.max(),
    }
    assert {key: fit.to_dict()[0]["statistics"][key] for key in expected} == approx(expected)


def test_a_power_law_is_stated_amid_its_runs_and_its_printed_c_gives_the_curve():
    fit = uq.fit(RUNS, "h", "G")
    group, text = fit.group(), uq.tables(fit)["fit"].to_text()
    G0 = group.centre["G"]
    oracle = sm.OLS(np.log(RUNS["h"]), sm.add_constant(np.log(RUNS["G"] / G0))).fit()
    assert G0 % 10_000 == 0 and RUNS["G"].min() < G0 < RUNS["G"].max()
    assert group.at_centre.interval == approx(tuple(np.exp(oracle.conf_int().loc["const"])))
    C, n = re.search(r"Fitted curve: h = (\S+) G\^(\S+)\.", text).groups()
    assert "±" not in re.search(r"^C .*", text, re.M)[0]
    assert float(C) * G0 ** float(n) == approx(group.at_centre.value, rel=0.005)


def test_a_posterior_is_stated_so_too(calibration):
    group, text = calibration.group(), uq.tables(calibration)["calibrate"].to_text()
    assert group.at_centre.value == approx(calibration.predict(**group.centre)["value"].item())
    assert "₀" in text and "±" not in re.search(r"^C .*", text, re.M)[0]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(1e-9, 1e9), st.floats(1.0001, 1e4))
def test_a_centre_lies_amid_any_runs(low, ratio):
    assert low < round_amid([np.geomspace(low, low * ratio, 5)]) < low * ratio


def test_the_terminal_shows_a_few_statistics_and_a_setting_picks_them(command):
    arguments = "fit", "venkatesh/runs", "--y", "h", "--x", "G", "--where", "tube == 5"
    brief, whole, picked = (
        command(*arguments, *more)[1] for more in ([], ["--all"], ["--columns", "aicc", "t"])
    )
    assert "R²" in brief and "AICc" not in brief and "Durbin–Watson" in whole
    assert "AICc" in picked and "greatest dev." not in picked and re.search(r" t\n", picked)
    assert "unknown statistic 'aic'" in command(*arguments, "--columns", "aic")[2]


def test_fits_of_one_y_are_compared_by_their_likelihood_of_y(tmp_path):
    RUNS.to_csv(tmp_path / "runs.csv", index=False)
    fits = "".join(f'fit.{x} = {{ y = "h", x = "G", model = "{x}" }}\n' for x in ("power", "line"))
    (tmp_path / "study.toml").write_text(
        f'data.file = "runs.csv"\n{fits}fit.few = {{ y = "h", x = "G", where = "G > 4e4" }}'
    )
    result = uq.run_study(tmp_path / "study.toml")
    table = uq.tables(result)["h-fits"].to_frame().set_index("fit")
    power, line = (result.fit[name].group().residuals() for name in ("power", "line"))
    logs = (
        stats.lognorm.logpdf(power["h"], power["residual"].std(ddof=0), scale=power["fitted"]).sum(),
        stats.norm.logpdf(line["residual"], scale=line["residual"].std(ddof=0)).sum(),
    )
    assert list(table.index) == ["power", "line"] and table["delta_aicc"].min() == 0
    assert table.loc["power", "aicc"] - table.loc["line", "aicc"] == approx(2 * (logs[1] - logs[0]))


@pytest.fixture(scope="module")
def cooler():
    runs = pd.DataFrame({"water_flow (kg/s)": [0.1, 0.2, 0.4], "dT (K)": [10, 5, 4.0]})
    experiment = uq.Experiment(
        runs,
        inputs={"water_flow": {"symbol": r"\dot m_w", "label": "flow <of> water"}, "cp": "4000 J/(kg*K)"},
        errors={
            "flow_meter": {"on": "water_flow", "kind": "systematic", "expanded": "3 %", "k": 1.96},
            "noise": {"on": "dT", "kind": "random", "expanded": "0.2 K", "k": 1.96},
        },
        equations={"Q_w": {"formula": "water_flow * cp * dT", "symbol": r"\dot{Q}", "label": "heat rate"}},
    )
    return uq.propagate(experiment)


def test_limits_instruments_and_the_paragraph(cooler):
    tables = uq.tables(cooler)
    limits = tables["limits"].to_frame().iloc[0]
    assert list(limits[["B_max", "P_min", "P_max", "U_median"]]) == approx([3, 2, 5, 5], rel=1e-4)
    assert re.search(r"flow meter +water_flow +0.1000 to 0.4000 kg/s +±3 %", tables["instruments"].to_text())
    paragraph = tables["paragraph"].notes[0]
    assert "ranges from 3.6 to 5.8 %. Typically, systematic errors contribute 3.0 %" in paragraph
    assert "the noise, with 56 % of the variance, followed by the flow meter with 44 %." in paragraph


def test_the_report_has_symbols_and_machines_keep_the_names(cooler, tmp_path):
    html = uq.write_report(cooler, tmp_path).read_text("utf-8")
    results = html[html.index('<section id="section-1') : html.index('<section id="section-2')]
    assert (
        "ṁ<sub>w</sub>" in results
        and "ΔT" in results
        and not re.search(r"water_flow|Q_w\b|dT", re.sub("base64,[^>]*", "", results))
    )
    assert "flow &lt;of&gt; water" in html and "<mover" in html
    assert r"\.{m}\textsubscript{w}" in uq.tables(cooler)["Q_w-budget"].to_latex()
    assert "water_flow" in (tmp_path / "tables/Q_w-budget.csv").read_text("utf-8")
    for path in (tmp_path / "report.html", *(tmp_path / "tables").iterdir()):
        assert not re.search(f"[{SUB}{SUP}{END}]", path.read_text("utf-8")), path


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("m_dot", "ṁ"),
        ("dT", "ΔT"),
        ("delta_P", "ΔP"),
        ("rho_l", "ρ_l"),
        ("T1", "T_1"),
        ("cp", "c_p"),
        ("d_i", "d_i"),
        ("water_flow", "water flow"),
    ],
)
def test_default_symbols(name, symbol):
    assert unmarked(default_symbol(name)) == symbol


SYMBOLS = {
    r"$\Delta T_{lm}$": "ΔT_lm",
    r"\bar{h}_\infty": "h̄_∞",
    "q''": "q′′",
    "y^+": "y^+",
    r"\dot\gamma": "γ̇",
}


@pytest.mark.parametrize(("latex", "symbol"), SYMBOLS.items())
def test_stated_symbols(latex, symbol):
    assert unmarked(read_symbol(latex)) == symbol


@pytest.mark.skipif(not which("pdflatex"), reason="needs pdflatex")
def test_symbols_compile(tmp_path):
    body = " ".join(escape_latex(read_symbol(x)) for x in SYMBOLS)
    (tmp_path / "a.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    assert "[U+" not in body
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("latex", "words"), [(r"\input{x}", "cannot hold"), ("T_{in", "braces"), ("\bar h", "single quotes")]
)
def test_a_symbol_that_cannot_be_read(latex, words):
    with pytest.raises(uq.InputError, match=f"inputs.x.symbol: .*{words}"):
        uq.Experiment(inputs={"x": {"value": 1, "symbol": latex}})


def test_a_unit_is_not_taken_for_the_quantity_of_its_name():
    errors = {
        "tape": {"on": "L", "kind": "random", "u": "1 cm"},
        "scale": {"on": "m", "kind": "random", "u": "1 g"},
    }
    inputs = {"m": {"value": "1 kg", "symbol": r"\mu"}, "L": "2 m"}
    text = uq.tables(uq.propagate(uq.Experiment(inputs=inputs, errors=errors, equations={"x": "m * L"})))[
        "x-budget"
    ].to_markdown()
    assert "| μ |" in text and "0.0100 m |" in text and "<mi>ρ</mi>" in equation("rho", "m / V")


def test_the_first_command_fits_a_screen(command):
    lines = command("run", "venkatesh")[1].splitlines()
    assert len(lines) <= 60 and max(map(len, lines)) <= 120 and any("scatter alone" in line for line in lines)
    assert "without run 401" in command("run", "venkatesh", "--only", "F1")[1]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("-0.32 to -1.5e-07", "−0.32 to −1.5×10^−7"),
        ("(1.62 ± 0.11)e-11", "(1.62 ± 0.11)×10^−11"),
        ("2e+06 ± 3e4", "2×10^6 ± 3×10^4"),
        ("2024-03-01", "2024-03-01"),
        ("7b1e5, 12-14", "7b1e5, 12-14"),
    ],
)
def test_numbers_are_typeset_but_not_the_names_of_rows(cell, shown):
    cells = Cells("", ["run", "value"], [["1e-3", cell]], [], 1).typeset()
    assert list(map(unmarked, cells.rows[0])) == ["1e-3", shown]
    assert cells.numeric == [True, True]


def test_a_row_of_sensors_is_listed_once_and_each_accuracy_is_a_figure(tmp_path):
    names = ["T2", "T10", "T1", "T3"]
    frame = pd.DataFrame({f"{name} [degC]": [20.0 + i, 40 + i] for i, name in enumerate(names)})
    frame = frame.assign(**{"flow [kg/s]": [1.0, 2], "w [%]": [1.0, 3], "P [W]": [100.0, 300]})
    errors = {
        "probes": {"on": names, "kind": "systematic", "limit": "0.5 K"},
        "meter": {"on": "flow", "kind": "random", "expanded": {"column": "w"}},
        "wattmeter": {"on": "P", "kind": "random", "u": {"formula": "0.02 * P"}},
    }
    rig = uq.Experiment(frame, errors=errors, equations={"y": "flow * P * (T1 + T2 - T3 - T10)"})
    uq.write_report(uq.propagate(rig), tmp_path)
    assert (tmp_path / "tables/instruments.md").read_text("utf-8").replace("<sub>", "").replace(
        "</sub>", ""
    ).splitlines()[4:] == [
        "| probes | T2, T10, T1, T3 | 20.00 to 43.00 °C | ±0.5 K | limit, rectangular | systematic |",
        "| meter | flow | 1.000 to 2.000 kg/s | u = 0.50 to 1.5 % | standard | random |",
        "| wattmeter | P | 100.0 to 300.0 W | u = 2.0 to 6.0 W | standard | random |",
    ]
    assert "| T<sub>1</sub> … T<sub>10</sub> | °C | T1 … T10 |" in (
        tmp_path / "tables/nomenclature.md"
    ).read_text("utf-8")
    assert [x for x in pd.read_csv(tmp_path / "tables/nomenclature.csv")["name"] if x[0] == "T"] == [
        "T1",
        "T2",
        "T3",
        "T10",
    ]


def test_constants_correlations_and_properties_have_symbols_too(tmp_path):
    V = np.linspace(0.5, 3, 6)
    frame = pd.DataFrame(
        {"V [m/s]": V, "U [W/(m^2*K)]": (1 + 0.002 * np.cos(5 * V)) / (1 / (4500 * V**0.8) + 1 / 9000)}
    )
    frame.assign(**{"T_inf [degC]": 20 + V}).to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        data.file = "runs.csv"
        inputs.T_inf.symbol = 'T_\\infty'
        errors.probe = { on = "T_inf", kind = "random", u = "0.1 K" }
        equations.Re = "density('Water', T_inf) * V * quantity(1, 'in') / viscosity('Water', T_inf)"
        equations.Nu = "wilson.tube.water.h * quantity(1, 'in') / conductivity('Water', T_inf)"
        equations.Pr = "prandtl('Water', T_inf)"
        wilson.tube = { overall = "U", sides = { water = { shape = "V", exponent = 0.8 }, vapor = {} } }
        compare.Nu = { y = "Nu", correlations = ["dittus_boelter"] }
        """
    )
    result = uq.run_study(tmp_path / "study.toml")
    tables = uq.tables(result)
    assert "| C<sub>vapor</sub> |" in tables["wilson-tube"].to_markdown()
    assert "vapor.C" in tables["wilson-tube"].to_text() and "vapor.C" in tables["wilson-tube"].to_frame()
    assert "| Dittus–Boelter |" in tables["compare-Nu"].to_markdown()
    assert "dittus_boelter" in tables["compare-Nu"].to_text()
    html = re.sub("base64,[^>]*", "", uq.write_report(result, tmp_path / "out").read_text("utf-8"))
    body = html[html.index('<section id="section-1') : html.index(">Nomenclature</h2>")]
    assert "<msub><mi>ρ</mi><mrow><mtext>Water</mtext></mrow></msub>" in body
    assert not re.findall(r"water\.\w+|vapor\.\w+|dittus_boelter|T_inf", body)
    assert "| h<sub>tube,water</sub> | a fitted result |" in (
        tmp_path / "out/tables/nomenclature.md"
    ).read_text("utf-8")


def test_one_name_that_cannot_be_typeset_spares_a_figures_others():
    from matplotlib.figure import Figure

    from uq.display._drawing import label_ticks
    from uq.display._notation import in_notation
    from uq.formulas._marked import quantity

    figure = Figure()
    axis = figure.add_subplot().xaxis
    axis.set_ticks(range(3))
    names = {"T_inf": read_symbol(r"\bar T_\infty"), **{x: default_symbol(x) for x in ("T_1", "冷_1")}}
    with in_notation(Notation(names)):
        label_ticks(axis, [quantity("T_inf"), "$a$ on " + quantity("T_1"), quantity("冷_1")], 16, 1)
    figure.draw_without_rendering()
    assert [(x.get_text(), x.get_parse_math()) for x in axis.get_ticklabels()[:2]] == [
        (r"$\bar{\mathregular{T}}$$_\mathregular{∞}$", True),
        ("$a$ on T_1", False),
    ]


def test_a_quantitys_symbol_does_not_replace_the_reports_own_u_or_a_constant(tmp_path):
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    (tmp_path / "runs.csv").write_text("G,h\n1,1.0\n2,1.8\n4,3.0\n8,5.4\n16,9.0\n")
    names = "".join(f'inputs.{x} = {{ value = 1, symbol = "Z", label = "Zed" }}\n' for x in "UFanC")
    (tmp_path / "study.toml").write_text(
        f"""data.file = "runs.csv"\n{names}
        equations.q = "2 * h"
        errors.meter = {{ on = "h", kind = "systematic", u = "2 %" }}
        propagate.outputs = ["q"]
        fit.h = {{ y = "h", x = "G", predict = {{ G = [3] }} }}
        plan.q = {{ target = "q", goal = "1 %" }}
        """
    )
    result = uq.run_study(tmp_path / "study.toml")
    assert [name for name, table in uq.tables(result).items() if "Z" in table.to_markdown()] == ["inputs"]
    for item in (x for section in outline(result) for x in section.items if isinstance(x, ReportFigure)):
        item.draw(figure := Figure())
        assert "Z" not in item.caption + "".join(x.get_text() for x in figure.findobj(Text)), item.name


def test_a_lines_x_has_its_symbol_and_a_bare_c_its_degree():
    frame = pd.DataFrame({"setting": [1.0, 2, 3, 5], "T [C]": [20.0, 22.1, 23.9, 28]})
    rig = uq.Experiment(frame, inputs={"setting": {"symbol": "s"}})
    text = uq.tables(uq.fit(rig, "T", "setting", model="line"))["fit"].to_markdown()
    assert "T = a + b s**" in text and "T in °C" in text


def test_only_marked_names_become_symbols():
    runs = {"m_dot": [1, 2, 3, 4, 5], "dP": [1.1, 3.9, 9.2, 15.8, 25.1], "rig": ["m_dot"] * 5}
    table = uq.tables(uq.fit(runs, "dP", "m_dot", by="rig"))["fit"].to_markdown()
    assert "(ṁ/ṁ<sub>0</sub>)" in table and "rig m_dot" in table
