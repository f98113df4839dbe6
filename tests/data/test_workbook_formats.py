"""One sheet gives one table, as .xlsx, .xls or .ods. A formula that was never calculated gives no number."""

import re
import shutil
import struct
import subprocess
import zipfile

import openpyxl
import pytest
import xlwt

import uq
from uq.data._read import read

STEP = 10 / 86_400
# Each column's format, its cells, and what they are read as. Day 45,352 is 1 March 2024.
COLUMNS = {
    "clock": ("hh:mm:ss", [1 - STEP, 1, 1 + STEP], ["23:59:50", "24:00:00", "24:00:10"]),
    "dated": (
        "hh:mm:ss",
        [45_352.5, 45_352.5 + STEP, 45_352.5 + 6 * STEP],
        ["2024-03-01T12:00:00", "2024-03-01T12:00:10", "2024-03-01T12:01:00"],
    ),
    "day": ("dd.mm.yyyy", [45_351, 45_352, 45_353], ["2024-02-29", "2024-03-01", "2024-03-02"]),
    "hours": ("[h]:mm:ss", [0, 1.5, 70], ["00:00:00", "36:00:00", "1680:00:00"]),
    "days": ("hh:mm:ss", [1.5, 58.5, 61.5], ["36:00:00", "1404:00:00", "1476:00:00"]),
    "lap": ("mm:ss.0", [STEP / 20, STEP, 9 * STEP], ["00:00:00.500000", "00:00:10", "00:01:30"]),
    "id": ("000", [7, 10, 123], ["007", "010", "123"]),
    "share": ("0.0%", [0.07, 0.5, 1.255], [7, 50, 125.5]),
    "whole": ("0.00", [1.0, 2.0, -3.0], [1, 2, -3]),
    "rounded": ("0.0", [1.2345, 1e-7, 6.02e23], [1.2345, 1e-7, 6.02e23]),
    "valve": ("General", [True, False, True], ["TRUE", "FALSE", "TRUE"]),
    "remark": ("General", ["a  b", "two\nlines", " °C "], ["a  b", "two\nlines", "°C"]),
}


def workbook(path, rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells, style in zip(book.active.iter_cols(min_row=2), formats, strict=False):
        for cell in cells:
            cell.number_format = style
    book.save(path)
    return path


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    formats, cells, _ = zip(*COLUMNS.values(), strict=True)
    rows = [list(COLUMNS), *zip(*cells, strict=True)]
    return workbook(tmp_path_factory.mktemp("formats") / "sheet.xlsx", rows, formats)


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_one_sheet_gives_one_table(sheet, form):
    if form != "xlsx":
        if not (program := shutil.which("soffice")):
            pytest.skip("needs LibreOffice")
        profile = f"-env:UserInstallation={(sheet.parent / 'profile').as_uri()}"
        command = [program, profile, "--headless", "--convert-to", form, sheet.name]
        subprocess.run(command, cwd=sheet.parent, check=True, capture_output=True, timeout=200)
    table = read(sheet.with_suffix(f".{form}"))
    assert table.frame.to_dict("list") == {name: x[2] for name, x in COLUMNS.items()}
    assert table.units == {"share": "%"} and not table.warnings


@pytest.mark.parametrize(("other", "is_doubted"), [(0, True), (5, False)])
def test_zeros_in_the_old_format(tmp_path, other, is_doubted):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(1, 0, xlwt.Formula("1+1"))
    page = book.add_sheet("runs")
    for i, row in enumerate([["Q", "loss"], [0, xlwt.Formula("A2/2")], [10, xlwt.Formula("A3/2")]]):
        for j, cell in enumerate(row):
            page.write(i, j, cell)
    book.save(path := tmp_path / "runs.xls")
    content = path.read_bytes()
    for result in (2, 0, other):  # in place of xlwt's empty results
        content = content.replace(b"\3\0\0\0\0\0\xff\xff", struct.pack("<d", result), 1)
    path.write_bytes(content)
    data = {"file": str(path), "sheet": "runs"}
    assert used(data, "loss") == ([0, other], is_doubted) and not used(data, "Q")[1]


@pytest.mark.parametrize("has_dates", [False, True])
def test_times_pass_midnight(tmp_path, has_dates):
    rows = [[1 + i * STEP, 20.5, f"2024-03-{13 + (i >= 0)}" if has_dates else 1] for i in range(-2, 3)]
    path = workbook(tmp_path / "log.xlsx", [["Time", "T", "Date"], *rows], ["hh:mm:ss"])
    for where, count in (("Time >= '23:59:50'", 4), ("Time > '00:00:05'", 2)):
        found = uq.propagate(uq.Experiment(path, where=where, equations={"t": "Time"}))["t"].value
        assert (found - found[0]).tolist() == [10 * i for i in range(count)]


def with_results(folder, results, is_stale):
    """As XlsxWriter saves a book: each formula has a result, and a flag may ask for them to be calculated."""
    rows = [["Q", "loss", "net"], *([10 * i, f"=A{i}/2", f"=A{i}-B{i}"] for i in (2, 3, 4))]
    saved = iter(results)
    with (
        zipfile.ZipFile(workbook(folder / "plain.xlsx", rows)) as old,
        zipfile.ZipFile(folder / "runs.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text = re.sub(
                r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(saved)}</v>", old.read(name).decode()
            )
            new.writestr(name, re.sub(r'fullCalcOnLoad="1"', f'fullCalcOnLoad="{is_stale:d}"', text))
    return folder / "runs.xlsx"


def used(path, column):
    result = uq.propagate(uq.Experiment(path, equations={"y": column}))
    return result["y"].value.tolist(), "zero-formulas" in {x.code for x in result.warnings}


def test_a_placeholder_is_no_result(tmp_path):
    path = with_results(tmp_path, [0] * 6, is_stale=True)
    with pytest.raises(uq.InputError, match="row 2, column 'loss': the formula '=A2/2' has no saved value"):
        used(path, "loss")
    assert used(path, "Q") == ([20, 30, 40], False)


@pytest.mark.parametrize(
    ("results", "is_stale", "is_doubted"),
    [
        ([0] * 6, False, True),  # converted, but not calculated
        ([0, 20, 0, 30, 0, 40], True, True),
        ([0, 20, 0, 30, 0, 40], False, False),
        ([0, 20, 15, 15, 20, 20], True, False),
    ],
)
def test_zeros_that_may_be_placeholders(tmp_path, results, is_stale, is_doubted):
    path = with_results(tmp_path, results, is_stale)
    assert used(path, "loss") == (results[::2], is_doubted) and not used(path, "Q")[1]
