"""Delimited text: every way of saving a table gives that table, or a message that says what to do."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq.data import _text
from uq.data._paths import is_pattern
from uq.data._read import read
from uq.data._text import read_text
from uq.data.files import _bulk
from uq.exceptions import InputError

CLEAN = "run,T (°C),Q (W)\n1,20.5,1250.5\n2,-3.75,13720.25\n3,22.125,480\n"
BODY = CLEAN.partition("\n")[2]
EXPECTED = {"run": [1, 2, 3], "T": [20.5, -3.75, 22.125], "Q": [1250.5, 13720.25, 480]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LVM = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n\t\n"
    "Channels\t3\t\t\t\nSamples\t2\t2\t2\t\nY_Unit_Label\t\t°C\tW\t\n***End_of_Header***\t\t\t\t\n"
    "X_Value\trun\tT\tQ\tComment\n0\t1\t20,5\t1250,5\n1\t2\t-3,75\t13720,25\tvalve\n\t\n"
    "Channels\t3\t\t\t\nY_Unit_Label\t\t°C\tW\t\n***End_of_Header***\t\t\t\t\n"
    "X_Value\trun\tT\tQ\tComment\n2\t3\t22,125\t480\n"
)


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": EUROPEAN,
    "sep hint": "sep=;\n" + EUROPEAN,
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", "   "),
    "commented header": "# rig 2\n# " + CLEAN.replace(",", "  "),
    "spaces over tabs": "06/18/2020 11:42:26\nrun T_(°C) Q_(W)\n"
    + BODY.replace(",", "  \t").replace(".", ","),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below": "run,T (°C),Q (W)\n" + BODY.replace("\n", ",\n"),
    "titles": "Condenser rig, June\nOperator:,Ann\nRate,10\n\n" + CLEAN,
    "padded titles": "Condenser rig,,\nRate,10,\n,,\n" + CLEAN,
    "many titles": "".join(f"Setting {i},{i}\n" for i in range(30)) + CLEAN,
    "empty rows and columns": "\n"
    + "".join(f",{line.replace(',', ',,')}\n\n" for line in CLEAN.splitlines()),
    "units row": "run,T,Q\n-,°C,W\n" + BODY,
    "bracketed units row": "Rig 2\nrun,T,Q\n,[°C],(W)\n" + BODY,
    "dashes for units": CLEAN.replace("\n", "\n-,-,-\n", 1),
    "units twice": "run,T (°C),Q (W)\n-,-,W\n" + BODY,
    "units after commas": "run\tT, °C\tQ / W\n" + BODY.replace(",", "\t"),
    "units in cells": "run,T,Q\n1,20.5°C,1250.5 W\n2,-3.75°C,13720.25 W\n3,22.125°C,480 W\n",
    "full-width brackets": CLEAN.replace("(", "（").replace(")", "）"),
    "ruled": "run  T (°C)  Q (W)\n---  ------  -----\n" + BODY.replace(",", "   "),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("13720.25", '"13,720.25"'),
    "European thousands": EUROPEAN.replace("1250", "1.250").replace("13720", "13\u202f720"),
    "Fortran": CLEAN.replace("1250.5", "0.12505D+04").replace("20.5", "2.05d1").replace("480", ".48E+03"),
    "minus sign": CLEAN.replace("-", "−"),
    "LabVIEW": LVM,
}


@pytest.mark.parametrize("form", SAME)
def test_same_table(load, form):
    table = load(SAME[form])
    assert {name: table.frame[name].tolist() for name in EXPECTED} == EXPECTED
    assert table.units == {"T": "°C", "Q": "W"}
    assert table.frame["run"].dtype.kind == "i"
    assert table.warnings == ()
    assert form == "LabVIEW" or list(table.frame) == list(EXPECTED)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN + "Mean,12.96,5150.25\n", "row 5 left out as a footer"),
        (CLEAN + "\nExported by DAQ 2\nRows,3\n", "rows 6, 7 left out as a footer"),
        (CLEAN.replace("\n2,", "\n# opened the valve\n2,"), "row 3: a comment"),
        (CLEAN.replace("\n2,", "\nrun,T (°C),Q (W)\n2,"), "row 3: the header again"),
        (CLEAN.replace("1250.5", "1250.5,leak"), "row 2: text beyond the last column"),
        ("id,hot,cold\n" + CLEAN, "row 2 is read as the header, and row 1 above it left out"),
    ],
)
def test_nothing_is_left_out_silently(load, text, warning):
    table = load(text)
    assert table.frame.to_dict("list") == EXPECTED
    assert warning in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "runs.csv: is empty"),
        ("a,b\n", {}, "no data below the header"),
        (BODY, {}, "set `header_row`"),
        (CLEAN.replace("20.5", "20,5"), {}, "row 2 has 4 cells, but the header has 3"),
        ("a b c\n1 2 3\n100 200 300\n4 5\n6 7 8\n", {}, "row 4 has 2 cells"),
        ('a,b,note\n1,2,"\n3,4,x\n5,6,"\n', {}, "row 2: a quotation mark is not closed"),
        ("T (C),Q\nK,W\n1,2\n", {}, "also said to be in 'K'"),
        (b"\xd0\xcf\x11\xe0", {}, "Excel 97"),
        (b"\x89PNG\0\0\0\rIHDR", {}, "is not text"),
        (CLEAN, {"decimal": ";"}, "`decimal` must be"),
        (CLEAN, {"delimiter": "::"}, "`delimiter` must be"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (CLEAN, {"encoding": "ascii"}, "line 1 is not valid ascii"),
        (CLEAN, {"header_row": 9}, "`header_row` is 9"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
    ],
)
def test_refused(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


@pytest.mark.parametrize("cell", ["OVER", "1.2.3", "inf", "1e999", "1_000", "#DIV/0!", "about 3", "3%"])
@pytest.mark.parametrize("row", [0, 1, 2])
@pytest.mark.parametrize("label", ["", "r"])
def test_faulty_cell_matters_only_when_used(load, cell, row, label):
    lines = [f"{label}{i},{cell if i == row else '2.5'}\n" for i in range(3)]
    table = load("Rig 2\n\nrun,T\n" + "".join(lines))
    with pytest.raises(InputError, match=f"runs.csv, row {row + 4}, column 'T': '{cell}' is not a"):
        table.numbers("T")
    assert table.take(np.arange(3) != row).numbers("T").tolist() == [2.5, 2.5]


def test_ambiguous_comma(load):
    text = "run;Q\n1;1,234\n2;2,500\n"
    with pytest.raises(InputError, match=r"row 2, column 'Q': '1,234' could be 1234 or 1.234; set `decimal`"):
        load(text).numbers("Q")
    assert load(text, decimal=",").numbers("Q").tolist() == [1.234, 2.5]
    assert load(text, decimal=".").numbers("Q").tolist() == [1234, 2500]
    assert load(text + "3;0,75\n").numbers("Q").tolist() == [1.234, 2.5, 0.75]


def test_ambiguous_point(load):
    assert load("G,h\n100,1.500\n").numbers("h").tolist() == [1.5]
    assert load("G;h\n100.5;1.500\n").numbers("h").tolist() == [1.5]
    with pytest.raises(InputError, match="'1.500' could be 1500 or 1.500"):
        load("G;h\n100;1.500\n").numbers("h")


def test_other_columns_settle_the_mark(load):
    table = load("T;Q;m\n20,5;1.234;1,234\n21,5;2.500;2,500\n")
    assert table.frame.to_dict("list") == {"T": [20.5, 21.5], "Q": [1234, 2500], "m": [1.234, 2.5]}
    assert "'1.234' is read as 1234" in table.warnings_for(["Q"])[0]


def test_stray_point_is_not_a_thousand(load):
    with pytest.raises(InputError, match="row 3, column 'm'.*`decimal`"):
        load("run;m\n1;0,987\n2;1.234\n3;1,102\n").numbers("m")


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "#N/A", "NaN", "null", "-", "---", "—", "?", "None"])
def test_missing(load, cell):
    np.testing.assert_array_equal(load(f"a,b\n1,{cell}\n2,3.5\n").frame["b"], [np.nan, 3.5])


def test_labels_survive(load):
    frame = load("id,table,insert,tube\n007,D.10,none,#1\n010,D.1,tape,1D2\n").frame
    assert frame.to_numpy().tolist() == [["007", "D.10", "none", "#1"], ["010", "D.1", "tape", "1D2"]]


def test_names_that_are_also_units(load):
    assert list(load("Rig,A,June\n\nT,m,L\n1,2,3\n").frame) == ["T", "m", "L"]


def test_faulty_last_row_is_no_footer(load):
    assert len(load("run,T\nA,1\n\nB,OVER\n")) == 2


def test_short_row(load):
    table = load(CLEAN + "4,21\n")
    assert np.isnan(table.numbers("Q")[3]) and "row 5: fewer cells" in table.warnings[0]


def test_padded_text_with_gaps_and_spaces(load):
    table = load(
        "time                 Inlet T (C)   Flow\n"
        "2024-03-01 10:00:00         20.5    1.5\n"
        "2024-03-01 10:00:01                 2.5\n"
        "2024-03-01 10:00:02         21.5    3.5\n"
    )
    assert list(table.frame) == ["time", "Inlet T", "Flow"]
    np.testing.assert_array_equal(table.numbers("Inlet T"), [20.5, np.nan, 21.5])


@pytest.mark.parametrize("text", ["Inlet T (C)\n20.5\n21.25\n", "Inlet T (C)\n20,5\n21,25\n"])
def test_one_column(load, text):
    assert load(text).frame.to_dict("list") == {"Inlet T": [20.5, 21.25]}


def test_header_row(load):
    assert list(load(BODY, header_row=0).frame) == ["column_1", "column_2", "column_3"]
    assert list(load("Positions\n10,20\n1.5,2.5\n", header_row=2).frame) == ["10", "20"]


def test_fortran_exponent_without_a_letter(load):
    assert load("a,b\n1,0.1234-102\n2,1.5\n").numbers("b")[0] == 0.1234e-102


def test_overload_code_is_pointed_out(load):
    table = load("a,b\n1,2\n2,9.9E+37\n")
    assert not table.warnings_for(["a"]) and "9.9e+37 in row 3" in table.warnings_for(["b"])[0]


def test_guessed_code_page(load):
    content = "Расход,T\n1,2\n".encode("cp1251")
    assert "set `encoding`" in load(content).warnings[0]
    assert list(load(content, encoding="cp1251").frame) == ["Расход", "T"]
    assert list(load("Débit,T\n1,2\n".encode() + b"3,4\xb0\n").frame) == ["Débit", "T"]


def test_checksum_and_size_limit(load, monkeypatch):
    assert load(CLEAN).checksum == hashlib.sha256(CLEAN.encode()).hexdigest()
    monkeypatch.setattr(_text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        load(CLEAN)


def test_read_text(tmp_path):
    path = tmp_path / "study.toml"
    with pytest.raises(InputError, match="study.toml: no such file"):
        read_text(path)
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        path.write_bytes('unit = "°C"\r\n'.encode(encoding))
        assert read_text(path) == 'unit = "°C"\n'


@pytest.mark.parametrize("marks", [",.", ";,"])
@pytest.mark.parametrize(
    "odd",
    [
        "7|1.5|A",
        "7|OVER|A",
        "7|NA|",
        "007|1.5|A",
        "7.5|1.5|A",
        "7|1.5",
        "||",
        "",
        "7|inf|A",
        " 07|1.5|A",
        "|1.5|A",
        "1e3|1.5|A",
        "7|1.5|A long label ",
        "run|T|tube",
    ],
)
def test_long_files_read_as_short_ones_do(load, monkeypatch, marks, odd):
    lines = ["Rig 2", "run|T|tube", *(f"{i}|{i / 7!r}|B" for i in range(40)), "Mean|1.5|"]
    lines.insert(20, odd)
    text = "\n".join(lines).translate(str.maketrans("|.", marks))
    careful = load(text)
    monkeypatch.setattr(_bulk, "_LONG", 0)
    monkeypatch.setattr(_bulk, "_PIECE", 100)
    monkeypatch.setattr(_bulk, "_END_LINES", 10)
    if odd in ("7|1.5|A", "7|NA|"):
        monkeypatch.setattr("uq.data._read.Irregular", KeyError)  # these need no second reading
    fast = load(text)
    pd.testing.assert_frame_equal(fast.frame, careful.frame, check_exact=True)
    assert (fast.warnings, fast.origin.rows.tolist()) == (careful.warnings, careful.origin.rows.tolist())


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    rows=st.lists(
        st.tuples(
            *[st.floats(allow_nan=False, allow_infinity=False).filter(lambda x: not 9.8e37 < abs(x) < 1e38)]
            * 2
        ),
        min_size=1,
        max_size=6,
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Rig 2", "Date: 2024-03-01"]),
)
def test_round_trip(tmp_path_factory, rows, marks, encoding, end, title):
    lines = [title, "t [s]|T [°C]|x", *(f"{a!r}|{b!r}|0.5" for a, b in rows)]
    path = tmp_path_factory.getbasetemp() / "round_trip.txt"
    path.write_bytes(end.join(lines).translate(str.maketrans("|.", marks)).encode(encoding))
    table = read(path)
    assert list(zip(table.numbers("t"), table.numbers("T"), strict=True)) == rows
    assert table.units == {"t": "s", "T": "°C"}


def test_pattern(tmp_path):
    folder = tmp_path / "rig [2]"
    folder.mkdir()
    for number, text in ((10, "T (C),Q\n3,x\n"), (2, "q;T [°C]\n5;2,5\n"), (1, "T (degC),Q\n1,4\n1.5,4\n")):
        (folder / f"Trial{number}.csv").write_text(text, encoding="utf-8")
    assert is_pattern(folder / "Trial*.csv") and not is_pattern(folder / "Trial3.csv")
    table = read(folder / "Trial*.csv")
    assert table.frame["file"].tolist() == ["Trial1", "Trial1", "Trial2", "Trial10"]
    assert table.numbers("T").tolist() == [1, 1.5, 2.5, 3]
    with pytest.raises(InputError, match="Trial10.csv, row 2, column 'Q'"):
        table.numbers("Q")
    for text, message in (("T (F),Q\n1,2\n", "is in F, but in degC"), ("T (C)\n1\n", "lacks the column 'Q'")):
        (folder / "Trial3.csv").write_text(text)
        with pytest.raises(InputError, match=f"Trial3.csv: .*{message}"):
            read(folder / "Trial*.csv")
    with pytest.raises(InputError, match="no file matches"):
        read(folder / "Run*.csv")


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), (";", ".")])
def test_lvm_saved_again_by_a_spreadsheet(load, delimiter, mark):
    head, name, body = LVM.partition("X_Value")
    table = load((head + name + body.replace(",", mark)).replace("\t", delimiter))
    assert table.numbers("T").tolist() == EXPECTED["T"] and table.units["T"] == "°C"
