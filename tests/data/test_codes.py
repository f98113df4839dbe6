"""Loggers' codes of a missing value are found, and no reading is lost to them."""

import numpy as np
import pytest

from uq.data._read import read

WARM = [21.06, 21.19, 21.31, 21.44]


@pytest.fixture
def column(tmp_path):
    def load(header, cells, **settings):
        (path := tmp_path / "log.csv").write_text(
            "\n".join([f"n,{header}", *(f"{i},{x}" for i, x in enumerate(cells))])
        )
        table = read(path, **settings)
        name = table.frame.columns[1]
        return table.numbers(name), [said.code for said in table.warnings_for([name])]

    return load


@pytest.mark.parametrize("code", ["9.9E+37", "-9.90000E+37", "9.91E+37", "-9.999999E+99", "-2147483648"])
def test_what_cannot_be_a_reading_is_missing(column, code):
    values, codes = column("T (degC)", [code, *WARM])
    assert np.isnan(values[0]) and values[1:].tolist() == WARM and codes == ["overload"]


@pytest.mark.parametrize(
    "code", [-7999, 6999, -9999, -8888, -7777, 99999, -99999, 999999999, -1e9, 9e9, -127, 85, 3.402823e38]
)
def test_what_might_be_a_reading_is_kept_with_a_warning(column, code):
    values, codes = column("T (degC)", [*WARM, code])
    assert values.tolist() == [*WARM, code] and codes == ["missing-code"]
    values, codes = column("T (degC)", [*WARM, code], missing=[code])
    assert np.isnan(values[-1]) and not codes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("p (Pa)", [99950, 99999, 100020]),
        ("Re", [2500, 5200, 9999]),
        ("Ra", [1e6, 1e7, 1e8, 1e9]),
        ("T (degC)", [25, 45, 65, 85]),
        ("T (degC)", [85, 85, 85]),
        ("T (degC)", [-127, -100.3, -80.1]),
        ("q (W/m2)", [-8888, -8700, -8500]),
        ("A (1/s)", [2e30, 5e31, 1e33]),
    ],
)
def test_readings_that_equal_a_code_raise_no_warning(column, header, cells):
    values, codes = column(header, cells)
    assert values.tolist() == cells and not codes
