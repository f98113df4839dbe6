"""Every format of a table, with plain names and with names that try to be markup."""

import csv
import io
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uq


@pytest.fixture(scope="module")
def constants(rig):
    fit = uq.fit(rig, "h", "G", by="tube")
    return fit, uq.tables(fit)["fit"]


def test_people_get_rounded_numbers(constants):
    fit, table = constants
    n = fit[1].parameters["n"]
    u = re.search(r"± (\S+)", uq.format_uncertain(n.value, n.u))[1]
    for text in (table.to_text(), table.to_markdown(), table.to_latex(), table._repr_html_()):
        assert u in text and repr(n.value)[:12] not in text
        assert "Constants are for h in W/(m" in " ".join(text.split())
    assert r"\toprule" in table.to_latex()
    assert max(map(len, table.to_text(60).splitlines())) <= 60


def test_a_table_that_is_a_little_too_wide_closes_up(constants):
    def rules(width):
        return [line for line in constants[1].to_text(width).splitlines() if line.startswith("─")]

    (roomy,) = rules(500)
    assert rules(len(roomy)) == [roomy]
    assert rules(len(roomy) - 1) == [" ".join(roomy.split())]


def test_machines_get_every_digit(constants, tmp_path):
    fit, table = constants
    table.to_xlsx(tmp_path / "fit.xlsx")
    values = [group.parameters["n"].value for group in fit]
    assert table.to_frame()["n"].tolist() == values
    assert [float(row["n"]) for row in csv.DictReader(io.StringIO(table.to_csv()))] == values
    assert pd.read_excel(tmp_path / "fit.xlsx")["n"].tolist() == pytest.approx(values, rel=1e-14)


def test_every_table_has_every_format(rig, calibration):
    fit = uq.fit(rig, "h", "G", by="tube")
    results = [uq.propagate(rig, "q"), fit, uq.ratio(fit[0], fit[1]), uq.compare(rig, "h", {"a": "2 * h"})]
    for result in (*results, calibration, uq.run_study("domingo/sample")):
        assert "<table" in result._repr_html_()
        for table in uq.tables(result).values():
            assert len(table.to_frame()) and table.to_csv()
            assert all((table.to_text(), table.to_markdown(), table.to_latex(), table._repr_html_()))


def test_errors_are_listed_as_stated(rig):
    rows = uq.tables(uq.fit(rig, "h", "G"))["errors"].to_frame().set_index("error")
    assert rows.loc["meter"].tolist() == ["h", "systematic", "2 %", "standard", "assumed"]
    assert rows.loc["flow", ["size", "stated as"]].tolist() == ["1.5 kg/(m² s)", "limit, rectangular"]


def test_a_notebook_shows_the_start_of_a_long_table():
    html = uq.tables(uq.propagate(pd.DataFrame({"a": np.arange(500.0)}), "a"))["a-runs"]._repr_html_()
    assert html.count("<tr") == 101 and "Only the first 100 rows" in html


def test_anything_else_is_refused():
    with pytest.raises(uq.InputError, match="not DataFrame"):
        uq.tables(pd.DataFrame())


def test_names_stay_text_in_a_notebook(hostile):
    result, _ = hostile
    for html in (result._repr_html_(), uq.tables(result)["errors"]._repr_html_()):
        assert "<script" not in html and "&lt;script&gt;" in html


def test_names_stay_text_in_markdown(hostile, names):
    from html import unescape

    from markdown_it import MarkdownIt

    html = MarkdownIt().enable("table").render((hostile[1] / "tables/errors.md").read_text("utf-8"))
    assert [unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", html)[::6]] == names


def test_no_cell_is_a_formula(hostile):
    folder = hostile[1]
    texts = []
    for path in (folder / "tables").glob("*.csv"):
        texts += [cell for row in csv.reader(io.StringIO(path.read_text("utf-8"))) for cell in row]
    assert {"'=SUM(A1:A9)", "'@tube $1 <i>", "'-$x_0$"} <= set(texts)
    assert not [text for text in texts if re.match(r"[=@+]|-\D", text)]
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert "=SUM(A1:A9)" in {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
    assert [row[0].value for row in book["contents"]][1:] == book.sheetnames[1:]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_stays_on_the_page(hostile, calibration, tmp_path):
    parts = [path.read_text("ascii") for path in sorted((hostile[1] / "tables").glob("*.tex"))]
    for result in (calibration, uq.run_study("domingo/sample"), uq.run_study("venkatesh/run_146")):
        parts += [table.to_latex() for table in uq.tables(result).values()]
    start = r"\documentclass[12pt]{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([start, *parts, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    for _ in range(2):  # longtable settles its widths in the second pass
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120
        )
        assert done.returncode == 0, done.stdout[-2000:]
    assert not re.findall(r"Overfull \\hbox.*", done.stdout)
