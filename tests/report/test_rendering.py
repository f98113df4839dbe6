"""A report comes out the same from workers as from the process itself; small panels stay readable."""

import multiprocessing
import os
import re
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import uq
from uq.display._figure import ReportFigure, _settle, panels
from uq.display._keys import ReportSpec
from uq.display._lettering import write
from uq.display._notation import Notation, in_notation
from uq.formulas._marked import quantity
from uq.formulas._symbols import read_symbol
from uq.report import _folder, _workers
from uq.report._folder import write_folder
from uq.report._workers import started

forks = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")


@pytest.fixture
def study(monkeypatch, tmp_path):
    monkeypatch.setattr(_workers, "cores", lambda: 2)
    (tmp_path / "runs.csv").write_text("G,h\n1,1.0\n2,1.8\n4,3.0\n8,5.4\n16,9.0\n")
    fits = "".join(f'fit.{name} = {{ y = "h", x = "G" }}\n' for name in "ab")
    (tmp_path / "study.toml").write_text(f'format = 1\ndata.file = "runs.csv"\n{fits}')
    return uq.run_study(tmp_path / "study.toml")


def results(jobs, workers=2):
    with started(jobs, workers) as waits:
        return [wait() for wait in waits]


@forks
def test_workers_write_the_same_report_and_then_end(study, tmp_path, monkeypatch):
    monkeypatch.setattr(_folder, "workers_for", lambda _: 2)  # the test runner may have threads

    def written(folder, may_fork):
        write_folder(study, folder, None, may_fork)
        dated = ("report.docx", "tables.xlsx", ".uq-report.json")
        return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*.*") if x.name not in dated}

    before = set(multiprocessing.active_children())
    assert written(tmp_path / "forked", True) == written(tmp_path / "plain", False)
    assert set(multiprocessing.active_children()) <= before


_WATCH_FORKS = """
import os, sys, threading
from uq.cli import main
from uq.report import _workers

_workers.cores, sys.stderr.isatty = lambda: 2, lambda: {is_terminal}
os.register_at_fork(before=lambda: print("threads at a fork:", threading.active_count(), flush=True))
sys.exit(main(["run", "study.toml", "--out", "report"]))
"""


@forks
@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_command_forks_with_no_other_thread(study, tmp_path, is_terminal):
    """Monte Carlo has threads, and so has the progress bar on a terminal."""
    with (tmp_path / "study.toml").open("a") as file:
        file.write('errors.meter = { on = "h", kind = "random", u = "2 %" }\n')
        file.write('equations.q = "h * G"\npropagate.monte_carlo = 200000\n')
    script = _WATCH_FORKS.format(is_terminal=is_terminal)
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert re.findall(rb"threads at a fork: (\d+)", done.stdout) == [b"1", b"1"]


def test_a_process_with_another_thread_makes_its_report_itself(study, tmp_path, monkeypatch):
    monkeypatch.setattr(_workers, "ProcessPoolExecutor", None)
    thread = threading.Thread(target=(done := threading.Event()).wait)
    thread.start()
    try:
        write_folder(study, tmp_path / "report", None, may_fork=True)
    finally:
        done.set()
        thread.join()
    assert len(list(tmp_path.glob("report/figures/*.png"))) >= 4


def test_a_program_that_writes_a_report_is_never_forked(study, tmp_path, monkeypatch):
    monkeypatch.setattr(_workers, "ProcessPoolExecutor", None)
    assert uq.write_report(study, tmp_path / "report").exists()


@forks
def test_jobs_run_elsewhere_unless_their_worker_dies():
    parent = os.getpid()
    assert parent not in results([os.getpid] * 3)
    assert results([os.getpid] * 3, workers=0) == [parent] * 3
    assert results([lambda: "done" if os.getpid() == parent else os._exit(1)] * 3) == ["done"] * 3


@forks
def test_a_jobs_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        results([lambda: 1 / 0])


def test_small_panels_keep_their_ticks_and_titles_and_a_title_clears_a_power_of_ten():
    def line(top):
        return "a title as wide as its panel", lambda ax: ax.plot([0, 1], [0, top]) and []

    figure = Figure((6.5, 2))
    panels("p", "", [line(1), line(1e9), line(-1)], 3, 2).draw(figure)
    for ax in figure.axes:
        _settle(ax)
        ax.title.set_text("a title that is as wide as its panel")
    figure.draw_without_rendering()
    plain, large, _ = figure.axes
    assert [x.get_text() for x in plain.get_yticklabels()] == ["0.0", "0.5", "1.0"]
    assert plain.title.get_fontsize() == pytest.approx(8.33) and "10^{9}" in large.yaxis.offsetText.get_text()
    assert not large.title.get_window_extent().overlaps(large.yaxis.offsetText.get_window_extent())


def grid_of(*tops, last_label="h"):
    def line(top, label):
        return "", lambda ax: ax.plot([0, 1], [0, top]) and ax.set(ylabel=label)[:0]

    figure, labels = Figure((6.5, 4)), ["h"] * (len(tops) - 1) + [last_label]
    panels("p", "", list(map(line, tops, labels)), 3, 4).draw(figure)
    return figure.axes


def test_each_row_of_small_panels_shares_a_scale():
    axes = grid_of(1, 2, 1.5, 20, 10)
    assert [ax.get_ylim()[1] for ax in axes] == pytest.approx([2.1, 2.1, 2.1, 21, 21])
    assert [ax.yaxis.get_visible() for ax in axes] == [True, False, False, True, False]
    assert [ax.xaxis.get_visible() for ax in axes] == [False, False, True, True, True]
    (grid,) = [x for x in axes[1].lines[1:] if np.isnan(x.get_xdata()).any()]
    assert set(grid.get_ydata()) == set(axes[0].get_yticks())


@pytest.mark.parametrize(("top", "label"), [(9, "h"), (1, "q")])
def test_no_row_does_if_a_panel_would_shrink_or_shows_another_quantity(top, label):
    axes = grid_of(1, 2, 1.5, 1, top, last_label=label)
    assert [ax.get_ylim()[1] for ax in axes] == pytest.approx([1.05, 2.1, 1.575, 1.05, 1.05 * top])
    assert all(ax.yaxis.get_visible() for ax in axes)


def test_any_letter_is_drawn(caplog):
    def draw(figure):
        ax = figure.add_subplot()
        with in_notation(Notation({"y_1": read_symbol(r"\dot y_\phi")})):
            write(ax.title, "ΔT in °C, V\u0307, Ж, ∮ and ǅ")
            write(ax.xaxis.label, quantity("y_1") + " ǅ")
            write(ax.yaxis.label, quantity("y_1") + " Ж")

    with warnings.catch_warnings(action="error"):
        pdf = ReportFigure("f", "", (3, 2), draw).render(ReportSpec()).files["pdf"]
    assert b"DejaVuSans" in pdf and not [x for x in caplog.records if x.levelname == "WARNING"]


@settings(max_examples=40, deadline=None)
@given(
    st.lists(
        st.sampled_from(
            [
                r"T",
                r"q",
                r"2",
                r"\dot",
                r"\bar",
                r"\rho",
                r"\infty",
                r"\ell",
                r"_",
                r"^",
                r"_a",
                r"^{b,c}",
                r"{}",
                r"'",
                r"\_",
                r"\$",
                r"%",
                r"(",
                r"Ж",
                r"冷",
            ]
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_symbol_that_is_accepted_can_be_drawn(tokens):
    try:
        symbol = read_symbol(" ".join(tokens))
    except uq.InputError:
        reject()
    figure = Figure((1, 1))
    with in_notation(Notation({"y_1": symbol})):
        label = write(figure.text(0, 0, ""), quantity("y_1") + " [K]")
    assert label.get_window_extent(FigureCanvasAgg(figure).get_renderer()).width > 0
