"""Tables that are not one row of names above one row for each run."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uq
from uq.data._headers import split_header
from uq.data._read import read
from uq.exceptions import InputError


def _xlsx(path, sheets, hidden, hidden_columns, merged):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    for row in hidden:
        page.row_dimensions[row + 1].hidden = True
    for column in hidden_columns:
        page.column_dimensions[chr(65 + column)].hidden = True
    for top, bottom, left, right in merged:
        page.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
    book.save(path)


def _xls(path, sheets, hidden, hidden_columns, merged):
    import xlwt

    book = xlwt.Workbook()
    for title, rows in sheets.items():
        page = book.add_sheet(title, cell_overwrite_ok=True)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell is not None:
                    page.write(i, j, cell)
    for row in hidden:
        page.row(row).hidden = True
    for column in hidden_columns:
        page.col(column).hidden = True
    for block in merged:
        page.merge(*block)
    book.save(str(path))


def _ods(path, sheets, hidden, hidden_columns, merged):
    from odf import opendocument, table, text

    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(page := table.Table(name=title))
        for j in range(len(rows[0])):
            page.addElement(table.TableColumn(visibility="collapse" if j in hidden_columns else "visible"))
        for i, row in enumerate(rows):
            page.addElement(line := table.TableRow(**({"visibility": "collapse"} if i in hidden else {})))
            for j, value in enumerate(row):
                keys = {"valuetype": "float", "value": value} if isinstance(value, int | float) else {}
                for top, bottom, left, right in merged:
                    if (i, j) == (top, left):
                        keys |= {
                            "numberrowsspanned": bottom - top + 1,
                            "numbercolumnsspanned": right - left + 1,
                        }
                line.addElement(cell := table.TableCell(**keys))
                if value is not None:
                    cell.addElement(text.P(text=str(value)))
        page.addElement(table.TableRow(numberrowsrepeated=1_048_000))  # as LibreOffice ends a sheet
    book.save(str(path))


@pytest.fixture(params=[_xlsx, _xls, _ods], ids=["xlsx", "xls", "ods"])
def book(request, tmp_path):
    def save(hidden=(), hidden_columns=(), merged=(), **sheets):
        request.param(
            path := tmp_path / f"book.{request.param.__name__[1:]}", sheets, hidden, hidden_columns, merged
        )
        return path

    return save


@pytest.fixture
def text(tmp_path):
    def save(content, name="runs.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def columns(table):
    return table.frame.to_dict("list")


def test_hidden_rows(book):
    path = book(hidden=[2], runs=[["G", "h"], [1, 10.5], [2, 99.5], [3, 30.5]])
    assert columns(kept := read(path)) == {"G": [1, 2, 3], "h": [10.5, 99.5, 30.5]}
    assert len(kept.warnings) == 1 and "row 3" in kept.warnings[0] and "hidden" in kept.warnings[0]
    assert not read(path, hidden="keep").warnings
    dropped = read(path, hidden="drop")
    assert columns(dropped)["G"] == [1, 3] and dropped.place(1).endswith("row 4")


@pytest.mark.parametrize("margin", [0, 2])
def test_hidden_columns_are_runs_of_a_transposed_table(book, margin):
    rows = [[None] * margin + row for row in (["G", 1, 2, 3, "Mean"], ["h", 10.5, 99.5, 30.5, 46.8])]
    path = book(hidden_columns=[margin + 2], runs=rows)
    keys = {"transpose": True, "cells": "C:G" if margin else None}
    footer, hidden = read(path, **keys).warnings
    assert "column 5 left out as a footer" in footer and "column 3: hidden" in hidden
    assert read(path, hidden="keep", **keys).warnings == (footer,)
    assert columns(read(path, hidden="drop", **keys)) == {"G": [1, 3], "h": [10.5, 30.5]}


def test_a_merged_label_reaches_all_its_rows(book):
    rows = [["tube", "h"], ["smooth", 1.5], [None, 2.5], ["finned", 3.5], [None, 4.5]]
    table = read(book(merged=[(1, 2, 0, 0), (3, 4, 0, 0)], runs=rows))
    assert columns(table)["tube"] == ["smooth", "smooth", "finned", "finned"] and not table.warnings


@pytest.mark.parametrize("header_row", [None, [1, 2]])
def test_names_that_span_two_rows(book, header_row):
    rows = [
        ["run", "Hot", None, "Cold", None],
        [None, *["Tin (°C)", "Tout (°C)"] * 2],
        [1, 80.5, 60.5, 20.5, 35.5],
    ]
    table = read(book(merged=[(0, 0, 1, 2), (0, 0, 3, 4), (0, 1, 0, 0)], runs=rows), header_row=header_row)
    assert list(table.frame) == ["run", "Hot Tin", "Hot Tout", "Cold Tin", "Cold Tout"]
    assert (table.numbers("Cold_Tin")[0], table.units["Cold Tin"]) == (20.5, "°C")


def test_sheets_are_stacked(book):
    path = book(smooth=[["G", "h"], [1, 2.5]], notes=[["none"]], finned=[["h", "G"], [4.5, 3], [6.5, 5]])
    table = read(path, sheet=["smooth", 3])
    assert columns(table) == {"sheet": ["smooth", "finned", "finned"], "G": [1, 3, 5], "h": [2.5, 4.5, 6.5]}
    assert table.place(2).endswith("sheet 'finned', row 3")
    with pytest.raises(InputError, match="names 'smooth' twice"):
        read(path, sheet=["smooth", 1])


def test_a_range_of_cells(book):
    path = book(
        runs=[
            ["d", 0.016],
            [],
            [None, "G", "h", None, "x"],
            [None, 1, 2.5, None, 9],
            [None, 3, 4.5],
            [7, 7, 7],
        ]
    )
    assert columns(read(path, cells="B3:C5")) == {"G": [1, 3], "h": [2.5, 4.5]}
    assert len(read(path, cells="b3:c")) == 3
    for cells, message in (("C5:B3", "from top left"), ("K1:L9", "are empty")):
        with pytest.raises(InputError, match=message):
            read(path, cells=cells)


def test_a_transposed_table_is_pointed_out(text):
    path = text("run,1,2,3\nT (°C),20.5,21.5,x\nm (kg/s),0.1,0.2,0.3\n")
    try:
        said = " ".join(read(path).warnings)
    except InputError as error:
        said = str(error)
    assert "transpose" in said
    table = read(path, transpose=True)
    assert table.numbers("m").tolist() == [0.1, 0.2, 0.3] and table.units == {"T": "°C", "m": "kg/s"}
    with pytest.raises(InputError, match="column 4, column 'T'"):
        table.numbers("T")


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.tuples(*[st.floats(-900, 1e9)] * 3), min_size=2, max_size=6))
def test_transposing_twice_changes_nothing(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["T (K)", "p (bar)", "x"])
    frame.T.to_csv(path := tmp_path_factory.getbasetemp() / "across.csv", header=False)
    assert read(path, transpose=True).frame.to_numpy().tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize("decimal", [None, ","])
def test_decimal_commas_between_spaces(text, decimal):
    table = read(text("U I\n2,50 0,48\n3,75 0,71\n"), decimal=decimal)
    assert columns(table) == {"U": [2.5, 3.75], "I": [0.48, 0.71]}


def test_remarks_below_a_table_are_not_runs(text):
    table = read(text("run,T,m\n1,20.5,0.1\n2,21.5,0.2\n\nPump changed,after lunch,\nChecked,,\n"))
    assert len(table) == 2 and table.frame["run"].dtype.kind == "i" and "5" in " ".join(table.warnings)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("dp/kPa", ("dp", "kPa")),
        ("t/s", ("t", "s")),
        ("T/K", ("T", "K")),
        ("V/(m3/h)", ("V", "m3/h")),
        ("Temp, °C (LGR S/N: 20451, SEN S/N: 20451)", ("Temp", "°C")),
        *((ratio, (ratio, None)) for ratio in ("Q/A", "x/L", "L/D", "Nu/Pr", "Q/(m*cp)", "d/m2x")),
    ],
)
def test_units_after_a_slash_or_before_a_remark(header, expected):
    assert split_header(header) == expected


def test_a_table_of_times_goes_on_below_an_empty_row(text):
    table = read(text("run,start,end\nA,10:00:00,10:05:00\n\nB,10:10:00,10:15:00\n"))
    assert len(table) == 2 and not table.warnings


def test_toa5(text):
    lines = [
        '"TOA5","Rig","CR1000","1","Std.32","CPU:rig.CR1","7","Fast"',
        '"TIMESTAMP","RECORD","T_Avg","Batt"',
        '"TS","RN","Deg C",""',
        '"","","Avg","Smp"',
        '"2024-03-01 10:00:00",0,20.5,12.1',
        '"2024-03-01 10:00:01",1,"NAN",12.2',
    ]
    table = read(text("\r\n".join(lines), "log.dat"))
    assert list(table.frame) == ["TIMESTAMP", "RECORD", "T_Avg", "Batt"] and table.units == {"T_Avg": "Deg C"}
    np.testing.assert_array_equal(table.numbers("T_Avg"), [20.5, np.nan])
    assert not table.warnings and table.place(0) == "log.dat, row 5"


TOA5 = ["TOA5,Rig,CR1000", "TIMESTAMP,RECORD,T", "TS,RN,Deg C", ",,Avg", "2024-03-01 10:00:00,0,20.5"]


@pytest.mark.parametrize(
    "lines",
    [
        ["Rig 2,,", "", *TOA5],
        ["# Exported: 2024-03-02", *TOA5],
        [TOA5[0], "", *TOA5[1:]],
        [f"{line}\n" for line in TOA5],
        [*TOA5[:3], ",,", TOA5[4]],
    ],
)
def test_toa5_with_titles_or_empty_lines_and_in_a_workbook(text, tmp_path, lines):
    content, book = "\n".join(lines), tmp_path / "log.xlsx"
    rows = [f"{line},,".split(",")[:3] for line in content.split("\n")]
    pd.DataFrame(rows).to_excel(book, header=False, index=False)
    for table in map(read, (text(content, "log.dat"), book)):
        assert (table.numbers("T").tolist(), table.units, table.warnings) == ([20.5], {"T": "Deg C"}, ())


@pytest.mark.parametrize("tag", ["Channels\t1", "Notes\tcold\\2C wet", "Test_Name\tA"])
def test_lvm_segments_start_with_any_tag(text, tag):
    segment = f"\n{tag}\nSamples\t2\nY_Unit_Label\tVolts\n***End_of_Header***\nX_Value\tU\tComment\n0\t1.5\n1\t2.5\n"
    table = read(text("LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\n" + segment * 2, "a.lvm"))
    assert table.numbers("U").tolist() == [1.5, 2.5] * 2 and not table.warnings


@pytest.mark.parametrize(
    ("start", "name"), [(b"TDSm\x0e\0\0\0", "TDMS"), (b"MATLAB 5.0 MAT-file, \0\x01IM", "MATLAB")]
)
def test_binary_formats_are_named(text, start, name):
    with pytest.raises(InputError, match=f"{name}.*(CSV|csv)"):
        read(text(start + bytes(200), "log.bin"))


@pytest.mark.parametrize("code", ["9.9E+37", "-9.90000000E+37", "+9.91E37", "9.900000E+37"])
def test_overloads_are_missing_and_counted(text, code):
    path = text(f"T (K),x\n50.0,1\n{code},1\n50.2,1\n")
    with pytest.warns(UserWarning, match="overload code in 1 of 3 rows.* row 3"):
        assert uq.read_table(path)["T"].mean() == pytest.approx(50.1)
    for data in (path, pd.read_csv(path)):
        result = uq.propagate(uq.Experiment(data, average_by=True, equations={"y": "T"}))
        assert result["y"].value == pytest.approx([50.1]) and "overload" in " ".join(result.warnings)


def test_the_users_own_missing_codes(text):
    path = text("T,p\n1.5,OVER\n-999,over\n2.5,3.5\n")
    assert "missing = [-999]" in read(path).warnings_for(["T"])[0]
    table = read(path, missing=[-999, "OVER"])
    np.testing.assert_array_equal(table.frame.to_numpy(), [[1.5, np.nan], [np.nan, np.nan], [2.5, 3.5]])
    assert not table.warnings_for(["T", "p"])


def test_a_join_whose_keys_have_different_names(text):
    runs, tubes = text("tube,h\n1,10\n2,20\n"), text("No,d\n2,0.5\n1,0.25\n", "tubes.csv")
    data = {"file": str(runs), "join": {"file": str(tubes), "on": {"tube": "No"}}}
    assert uq.propagate(uq.Experiment(data, equations={"y": "h * d"}))["y"].value.tolist() == [2.5, 10]


@pytest.mark.parametrize("key", ["sheet = 1.5", "header_row = 'top'", "missing = [true]", "cells = 4"])
def test_messages_show_the_users_key(command, text, key):
    text("x\n1\n")
    status, _, errors = command("run", str(text(f'[data]\nfile = "runs.csv"\n{key}\n', "study.toml")))
    name = key.split()[0]
    assert status == 2 and f"data.{name}" in errors and f"data.{name}." not in errors


@pytest.mark.parametrize(("code", "missing"), [("-999", [-999]), ("9,9E+37", [])])
def test_a_missing_code_does_not_settle_a_doubtful_number(text, code, missing):
    path = text(f"run;Q\n1;987,5\n2;{code}\n3;1.500\n")
    with pytest.raises(InputError, match="'1.500' could be 1500 or 1.500"):
        read(path, missing=missing).numbers("Q")
    np.testing.assert_equal(read(path, missing=missing, decimal=",").numbers("Q"), [987.5, np.nan, 1500])


@pytest.mark.parametrize("code", ["-999", "-999.0", "-999,0", "9999"])
def test_a_missing_code_leaves_labels_as_they_are(text, code):
    path, missing = text(f"tube;Q\n007;1\n{code};2\n120;3\n"), [-999, 9999]
    frame = pd.DataFrame({"tube": ["007", "-999", "120"], "Q": [1, 2, 3]})
    assert read(path, missing=missing).frame["tube"].dropna().tolist() == ["007", "120"]
    for data in (path, frame):
        rig = uq.Experiment(data, missing=missing, where="Q != 2", id="tube", equations={"y": "Q"})
        assert list(uq.propagate(rig)["y"].runs) == ["007", "120"]


def test_padded_readings_with_a_missing_code_are_still_readings(text):
    rig = uq.Experiment(text("n,Q\n1,007\n2,-999\n3,120\n"), missing=[-999], equations={"y": "2 * Q"})
    np.testing.assert_equal(uq.propagate(rig)["y"].value, [14, np.nan, 240])


@pytest.mark.parametrize("code", ["-999", "-999.0", "-999 W", "9.9E+37"])
def test_a_missing_code_needs_no_unit(text, code):
    table = read(text(f"n,Q\n1,{code}\n2,1.5 W\n3,{code}\n4,2.5 W\n"), missing=[-999])
    np.testing.assert_equal(table.numbers("Q"), [np.nan, 1.5, np.nan, 2.5])
    assert table.units["Q"] == "W"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5 W", "-999", "2.5 W"], r"row 3.*'-999' has no unit, though other cells are in W.*\[-999\]"),
        (["1.5 W", "2 kW", "2.5 W"], "row 3.*'2 kW' is not"),
        (["1.5", "2 W", "2.5"], "row 3.*'2 W' is not"),
    ],
)
def test_the_cell_whose_unit_differs_is_blamed(text, cells, message):
    with pytest.raises(InputError, match=message):
        read(text("n,Q\n" + "".join(f"1,{cell}\n" for cell in cells))).numbers("Q")


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
@pytest.mark.parametrize(
    ("ids", "footer"),
    [
        *itertools.product(
            ["123", "abc"],
            [
                [["Mean", "21.5", "3.5"]],
                [["Min", "20.5", "2.5"], ["Max", "22.5", "4.5"]],
                [["Total", "", "10.5"]],
            ],
        ),
        ("123", [["Checked by AB", "", ""]]),  # below names, it could be a run with no readings
    ],
)
def test_a_footer_is_found_in_any_order_of_columns(tmp_path, order, footer, ids):
    rows = [["run", "T", "Q"], *([run, f"2{i}.5", f"{i + 2}.5"] for i, run in enumerate(ids)), *footer]
    (path := tmp_path / "runs.csv").write_text("\n".join(",".join(row[j] for j in order) for row in rows))
    table = read(path)
    assert table.numbers("Q").tolist() == [2.5, 3.5, 4.5]
    assert [said.code for said in table.warnings] == ["rows-left-out"]


@pytest.mark.parametrize("words", [["good", "average", "poor", "average"], ["off", "low", "min", "max"]])
def test_a_label_that_looks_like_a_footer_is_kept(tmp_path, words):
    (path := tmp_path / "runs.csv").write_text(
        "T,state\n" + "".join(f"{i}.5,{x}\n" for i, x in enumerate(words))
    )
    assert read(path).frame["state"].tolist() == words


@pytest.mark.parametrize("between", ["", ",,,", "---,---,---,---", "# probes swapped", "as calibrated,,,"])
def test_a_row_between_two_rows_of_the_header(tmp_path, between):
    body = "1.5,2.5,3.5,4.5\n2.5,3.5,4.5,5.5\n"
    (path := tmp_path / "runs.csv").write_text(f"T,p,Q,m\n{between}\ndegC,kPa,W,kg/s\n{body}")
    table = read(path)
    assert table.units == {"T": "degC", "p": "kPa", "Q": "W", "m": "kg/s"} and len(table) == 2
    path.write_text(f"Hot,,Cold,\n{between}\nTin,Tout,Tin,Tout\n{body}")
    assert list(read(path).frame) == ["Hot Tin", "Hot Tout", "Cold Tin", "Cold Tout"]
