"""A report's figures: their style, their legibility, their captions and the numbers beside them."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from display.legibility import faults
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image

import uq
from uq._wrapper import unwrap
from uq.analyses.common._grouped import constant_symbols
from uq.display._drawn import drawn_numbers
from uq.display._figure import ReportFigure
from uq.display._keys import ReportSpec
from uq.display._style import check_style, styled
from uq.formulas._symbols import unmarked
from uq.report._outline import outline
from uq.study._result import as_study

pytestmark = pytest.mark.filterwarnings("error")

STUDY = """
inputs.t = { value = [1, 2, 4, 8, 16], unit = "s" }
inputs.T_w = { value = [20, 21.5, 22.7, 24.2, 25.5], unit = "degC", symbol = '\\theta', label = "wall" }
errors.probe = { on = "T_w", kind = "random", u = "0.1 K" }
fit.a = { y = "T_w", x = "ln(t/quantity(1,'s'))", model = "line" }
"""


def figures(result, **keys):
    study = as_study(result)
    study = replace(study, _internal=replace(unwrap(study), report=ReportSpec(**keys)))
    return {x.name: x for section in outline(study) for x in section.items if isinstance(x, ReportFigure)}


def laid_out(result, name, **keys):
    with styled(spec := ReportSpec(**keys)):
        return figures(result, **keys)[name].laid_out(spec)


def column(frame, pattern):
    (name,) = (name for name in frame if re.search(pattern, name))
    return frame[name].dropna().to_numpy()


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY + 'propagate.outputs = ["T_w"]\n')
    return uq.run_study(tmp_path / "study.toml")


def test_figures_are_legible_in_one_column_of_a_journal(rig, calibration):
    G = np.tile([2e5, 4e5, 6e5, 9e5], 5)
    frame = pd.DataFrame({"tube": np.repeat(range(5), 4), "G": G, "h": G**0.8 * (1 + np.sin(G) / 50)})
    errors = {
        f"the calibration of flow meter {i}": {"on": "a", "kind": "random", "u": i} for i in range(5, 9)
    }
    wanted = [
        (uq.fit(frame, "h", "G", by="tube"), "fit-curve"),
        (uq.propagate(uq.Experiment(inputs={"a": 9.0}, errors=errors)), "a-budget"),
        (uq.propagate(rig, "q"), "q-uncertainty"),
        (calibration, "calibrate-corner"),
    ]
    for result, name in wanted:
        with styled(ReportSpec(width="88 mm")):
            assert faults(laid_out(result, name, width="88 mm")) == [], name


def test_a_figure_that_is_only_shrunk_is_found_illegible(rig):
    figure = laid_out(uq.propagate(rig, "q"), "q-uncertainty")
    figure.set_figwidth(2.5)
    assert {fault.split(":")[0] for fault in faults(figure)} >= {"overlap", "clipped"}


def test_files_have_the_width_font_and_formats_asked_for(command):
    keys = 'report = { width = "88 mm", font = "STIXGeneral", dpi = 100, formats = ["svg", "pdf", "tiff"] }'
    Path("study.toml").write_text(STUDY.replace("fit.a", "#") + keys + '\npropagate.outputs = ["T_w"]')
    assert command("run", "study.toml", "--out", "out")[0] == 0
    files = {x.suffix: x.read_bytes() for x in Path("out/figures").glob("T_w-uncertainty.*")}
    assert set(files) == {".svg", ".pdf", ".tiff", ".csv"}
    for kind, pattern in ((".svg", rb'width="([\d.]+)pt"'), (".pdf", rb"MediaBox \[ 0 0 ([\d.]+)")):
        assert float(re.search(pattern, files[kind])[1]) == pytest.approx(88 / 25.4 * 72)
    assert Image.open(io.BytesIO(files[".tiff"])).width == round(88 / 25.4 * 100)
    assert b"STIXGeneral" in files[".pdf"]
    assert "data:image/png;base64,iVBOR" in Path("out/report.html").read_text("utf-8")
    assert column(pd.read_csv(io.BytesIO(files[".csv"])), r"^u, random part \| unc") == pytest.approx(0.1)


def test_a_style_overrides_ours_and_a_key_the_style(study, tmp_path):
    (path := tmp_path / "mine.mplstyle").write_text(
        "axes.grid: False\nlines.linewidth: 3\naxes.labelsize: 14\ntext.usetex: True\nfont.family: serif\n"
        "axes.prop_cycle: cycler(color=['ff0000', '00ff00'])\n"
    )
    (ax,) = laid_out(study, "fit-a-curve", style=str(path), font_size=7).axes
    lines = {line.get_label(): line for line in ax.lines}
    assert [to_hex(lines[name].get_color()) for name in ("measured", "fit")] == ["#ff0000", "#00ff00"]
    assert lines["fit"].get_linewidth() == 3 and not ax.get_xgridlines()[0].get_visible()
    assert (ax.xaxis.label.get_fontsize(), ax.xaxis.label.get_fontfamily()[0]) == (7, "serif")
    assert not any(text.get_usetex() for text in ax.findobj(Text))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("lines.linewidth: thick", "Bad value"),
        ("line.width: 2", "Bad key"),
        ("font.family: Nil", "font 'Nil'"),
        ("font.family: cmr10", "garble"),
    ],
)
def test_a_broken_style_is_refused(tmp_path, lines, message):
    (path := tmp_path / "mine.mplstyle").write_text(lines)
    with pytest.raises(uq.InputError, match=f"report.style.*{message}"):
        check_style(ReportSpec(style=str(path)))


@pytest.mark.parametrize(
    ("key", "message"),
    [('font = "Nil"', "unknown font"), ('style = "gplot"', "ggplot"), ('style = "a.mplstyle"', "no file")],
)
def test_a_missing_font_or_style_stops_only_a_report_and_does_so_first(command, monkeypatch, key, message):
    Path("study.toml").write_text(f"{STUDY}report.{key}")
    assert command("run", "study.toml")[0] == 0
    monkeypatch.setattr("uq.cli._analyse.run_studies", None)
    status, _, said = command("run", "study.toml", "--out", "out")
    assert status == 2 and "study.toml" in said and message in said


def test_a_fits_numbers_are_its_runs_and_predictions_in_the_units_asked_for(rig):
    fit = uq.fit(rig, "h", "G", where={"tube": 1})
    frame, runs = drawn_numbers(laid_out(fit, "fit-curve", units="US")), fit[0].residuals()
    G, h = 737.3381, 1 / 5.678263  # NIST SP 811
    assert column(frame, r"^measured \| G \[lb/\(h ft²\)\]") == pytest.approx(G * runs["G"], rel=1e-5)
    assert column(frame, r"^measured \| h \[Btu") == pytest.approx(h * runs["h"], rel=1e-5)
    bars = 1.96 * np.hypot(0.02, 0.01) * h * runs["h"]
    assert column(frame, r"^measured \| ± h") == pytest.approx(bars, rel=1e-3)
    expected = fit[0].predict(np.clip(column(frame, "confidence.* G ") / G, 100, 400))
    for pattern, key in ((r"^fit \| h", "value"), (", low$", "low"), (", high$", "high")):
        assert column(frame, pattern) == pytest.approx(h * expected[key], rel=1e-5)
    assert column(frame, r"^outlier \| run").tolist() == [5]


def test_a_temperature_is_converted_as_a_reading_and_its_residual_as_a_difference(study):
    parity = drawn_numbers(laid_out(study, "fit-a-parity", units="US"))
    assert column(parity, r"^runs \| measured θ \[°F\]")[0] == pytest.approx(68)
    left = drawn_numbers(laid_out(study, "fit-a-residuals", units="US"))
    assert column(left, "residual of θ") == pytest.approx(1.8 * study.fit["a"][0].residuals()["residual"])
    assert column(left, r"\| ln\(t/s\)$") == pytest.approx(np.log([1, 2, 4, 8, 16]))


def test_a_users_words_are_inert_in_the_numbers(hostile):
    for path in hostile[1].glob("figures/*.csv"):
        frame = pd.read_csv(path)
        words = [x for x in (*frame, *frame.to_numpy().ravel()) if isinstance(x, str)]
        assert not [x for x in words if x[0] in "=+-@"]
    runs = pd.read_csv(hostile[1] / "figures/z-uncertainty.csv")["U₉₅, expanded | run"]
    assert runs.tolist() == [f"'-$x_{i}$" for i in range(48)]


def test_a_long_series_is_thinned_and_says_so(ax):
    ax.plot(np.arange(100_000), label="log")
    assert drawn_numbers(ax.figure)["log (1 in 5 of 100,000 points) | y"].tolist() == [*range(0, 100_000, 5)]


def test_a_budget_explains_a_negative_share_and_leaves_out_a_tiny_one():
    sizes = {"first": ("a", 1), "second": ("b", 1), "tiny": ("a", 0.001)}
    rig = uq.Experiment(
        inputs={"a": 9.0, "b": 2.0},
        errors={name: {"on": on, "kind": "systematic", "u": u} for name, (on, u) in sizes.items()},
        correlated=[{"errors": ["first", "second"], "r": 0.75}],
        equations={"d": "a - b"},
    )
    result = uq.propagate(rig)
    assert re.search("negative share.*under 0.1 % are left out", figures(result)["d-budget"].caption)
    shares = column(drawn_numbers(laid_out(result, "d-budget")), "share of")
    assert shares == pytest.approx([-300, 200, 200], rel=1e-4)


@pytest.mark.parametrize(
    ("given", "expect", "unit"),
    [
        ({"value": [5.0, 6.0], "unit": "W"}, None, "[% of value]"),
        ({"value": [0.01, 6.0], "unit": "W"}, None, "[W]"),
        ({"value": [5.0, 6.0], "unit": "W"}, {"a": 0}, "[W]"),
        ({"value": [5.0, 6.0], "unit": "%"}, None, "[%]"),
    ],
)
def test_uncertainty_is_a_percentage_only_where_that_means_something(ax, given, expect, unit):
    rig = uq.Experiment(inputs={"a": given}, errors={"e": {"on": "a", "kind": "random", "u": 0.1}})
    assert uq.plot_uncertainty(uq.propagate(rig, "a", expect=expect), ax=ax).get_ylabel().endswith(unit)


def test_a_caption_says_what_is_drawn_against_what(study):
    caption = figures(study)["fit-a-curve"].caption
    assert caption.startswith("The points are measured values of the wall θ against ln(t/s) (Fit a).")
    assert "95 % confidence band" in caption and "U₉₅" in caption


def test_plot_functions_keep_the_studys_symbols(study, ax):
    for given in (study, study.fit["a"], study.fit["a"][0]):
        ax.clear()
        uq.plot_fit(given, ax=ax)
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("ln(t/s)", "wall, θ [°C]")
    ax.clear()
    assert uq.plot_uncertainty(study.propagate["T_w"], ax=ax).get_ylabel() == "uncertainty of θ [°C]"


def test_the_exponent_of_a_formula_is_named_after_its_quantity(rig):
    (group,) = uq.fit(rig, "h_both", ["G/quantity(1, 'kg/(m^2*s)')", "Pr"])
    assert list(map(unmarked, constant_symbols(group).values())) == ["C", "n_G", "n_Pr"]


def test_names_and_legends_cover_no_point(ax):
    x = np.r_[np.linspace(1, 10, 150), 5.5, 5.55]
    y = x + np.r_[0.05 * np.sin(np.arange(150)), 0.5, 0.55]
    uq.plot_fit(uq.fit(pd.DataFrame({"x": x, "y": y}), "y", "x", model="line"), ax=ax)
    ax.figure.draw_without_rendering()
    boxes = [*map(Text.get_window_extent, ax.texts), ax.get_legend().get_window_extent()]
    assert len(boxes) == 3 and [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]
    assert not any(box.padded(2).count_contains(ax.transData.transform(np.c_[x, y])) for box in boxes)
