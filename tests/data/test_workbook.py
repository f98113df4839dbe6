"""XLSX workbooks give the values that a spreadsheet shows."""

import datetime
import zipfile

import openpyxl
import pytest

from uq.data._read import read
from uq.data.files import _workbook
from uq.exceptions import InputError


@pytest.fixture
def save(tmp_path):
    def save(formats=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        for cell, style in formats:
            page[cell].number_format = style
        book.save(tmp_path / "runs.xlsx")
        return tmp_path / "runs.xlsx"

    return save


def test_types_titles_and_units(save):
    rows = [
        ["Condenser rig"],
        [],
        [None, "id", "day", "T", "m", "x", "y"],
        [None, None, None, "°C", "kg/s"],
        [None, 7, datetime.date(2024, 3, 1), "20,5", 1.234, 0.07, 7],
        [None, 10, datetime.date(2024, 3, 2), 21.125, 2.125, 0.5, 50],
    ]
    formats = [("B5", "000"), ("B6", "000"), ("F5", "0%"), ("F6", "0.0%"), ("G5", '0"%"'), ("G6", '0"%"')]
    table = read(save(formats, Data=rows))
    assert table.frame.to_dict("list") == {
        "id": ["007", "010"],
        "day": ["2024-03-01", "2024-03-02"],
        "T": [20.5, 21.125],
        "m": [1.234, 2.125],
        "x": [7, 50],
        "y": [7, 50],
    }
    assert table.units == {"T": "°C", "m": "kg/s", "x": "%"}


def test_sheets(save):
    path = save(Notes=[["Read me"]], June=[["T"], [1]], July=[["T"], [2]])
    assert read(path).source == "runs.xlsx, sheet 'June'"
    assert "set `sheet`" in read(path).warnings[0]
    for sheet in ("July", "july ", 3):
        assert read(path, sheet=sheet).numbers("T").tolist() == [2]
    with pytest.raises(InputError, match="did you mean 'July'"):
        read(path, sheet="Juli")


def test_formulas_and_error_cells(save, tmp_path):
    path = save(Data=[["a", "b", "c"], [1, "=A2*2", 5], [2, "=A3*2", "#DIV/0!"]])
    with pytest.raises(InputError, match=r"row 2, column 'b': the formula '=A2\*2' has no saved value"):
        read(path).numbers("b")
    with pytest.raises(InputError, match="row 3, column 'c': '#DIV/0!' is not a number"):
        read(path).numbers("c")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>4</v>"))
    assert read(tmp_path / "saved.xlsx").numbers("b").tolist() == [4, 4]


def test_limit_and_damage(save, monkeypatch):
    path = save(Data=[["T"], [1]])
    monkeypatch.setattr(_workbook, "MAX_UNZIPPED_BYTES", 100)
    with pytest.raises(InputError, match="unzips to"):
        read(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable XLSX"):
        read(path)


def test_a_missing_code_among_percentages(save):
    path = save([("B2", "0%"), ("B4", "0%")], Data=[["run", "x"], [1, 0.07], [2, -999], [3, 0.5]])
    table = read(path, missing=[-999])
    assert table.frame["x"].dropna().tolist() == [7, 50] and table.units == {"x": "%"}
