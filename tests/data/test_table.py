"""Names, units and row numbers stay with the columns."""

import numpy as np
import pandas as pd
import pytest
from uncertainties import ufloat

from uq.data._headers import split_header
from uq.data._table import Table
from uq.exceptions import InputError


def headed(*headers):
    return Table.from_frame(pd.DataFrame([range(len(headers))], columns=list(headers)))


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        (" Inlet  T (°C) ", "Inlet T", "°C"),
        ("T,[C]", "T", "C"),
        ("h (W/(m2 K))", "h", "W/(m2 K)"),
        ("Vazao_f_(L/s)", "Vazao_f", "L/s"),
        ("T (in) [C]", "T (in)", "C"),
        ("T (C) avg", "T avg", "C"),
        ("T / K", "T", "K"),
        ("T/°C", "T", "°C"),
        ("Run (first)", "Run", "first"),
        *((same, same, None) for same in ("x/L", "x / L", "Q/(m*cp)", "T(2)", "T in", "Nu / Pr", "(C)")),
    ],
)
def test_headers(header, name, unit):
    assert split_header(header) == (name, unit)


def test_find():
    table = headed("t (s)", "T (°C)", "Flow Rate", "Tw", "TW")
    assert [table.find(name) for name in ("t", "T", "T (°C)", "T [degC]", " flow_rate")] == [
        *("t", "T", "T", "T", "Flow Rate")
    ]
    assert table.find("tw") is table.find("T (K)") is None
    with pytest.raises(InputError, match="could be any of Tw, TW"):
        table.resolve("tw")
    with pytest.raises(InputError, match="did you mean 'Flow Rate'"):
        table.resolve("Flw Rate")


def test_repeated_names():
    table = headed("AR", "AR", "AR_2", "P (Pa)", "P (psi)", "T (in)", "T (out)")
    assert list(table.frame) == ["AR", "AR_3", "AR_2", "P", "P_2", "T (in)", "T (out)"]
    assert table.units == {"P": "Pa", "P_2": "psi"} and table.find("P (psi)") == "P_2"
    assert not table.warnings and not table.warnings_for(["AR_2"])
    assert "are named (AR, AR_3)" in table.warnings_for(["AR"])[0]


def test_from_frame_copies_nothing():
    df = pd.DataFrame({"T": [1.0, 2.0], "m (kg)": [ufloat(1, 0.1)] * 2}, index=[5, 9])
    df.attrs["units"] = {"T": "K"}
    table = Table.from_frame(df)
    assert np.shares_memory(table.numbers("T"), df["T"].to_numpy())
    assert table.frame["m"][0] is df["m (kg)"][5]
    assert table.to_frame().attrs == {"units": {"T": "K", "m": "kg"}}
    assert list(df) == ["T", "m (kg)"] and df.attrs == {"units": {"T": "K"}}


def test_numbers():
    frame = pd.DataFrame({"a": pd.array([1, None, 3]), "b": [1, 2, np.inf], "c": ["1.5", None, 2]})
    table = Table.from_frame(frame)
    np.testing.assert_array_equal(table.numbers("a"), [1, np.nan, 3])
    np.testing.assert_array_equal(table.numbers("c"), [1.5, np.nan, 2])
    with pytest.raises(InputError, match="row 3, column 'b': 'inf' is not a finite number"):
        table.take([2, 0]).numbers("b")
    assert len(table.take([])) == 0


def test_join():
    runs = Table.from_frame(pd.DataFrame({"tube": [2, 1, 2, 9], "T (K)": [1.0, 2, 3, 4]}))
    tubes = pd.DataFrame({"Tube": ["1", "2", "3b"], "d (mm)": [10, 20, 30], "T": 0, "k": ["x", "5", "6"]})
    joined = runs.join(Table.from_frame(tubes), ["tube"])
    assert list(joined.frame) == ["tube", "T", "d", "k"] and joined.units == {"T": "K", "d": "mm"}
    np.testing.assert_array_equal(joined.numbers("d"), [20, 10, 20, np.nan])
    assert "row 4: no row of" in joined.warnings[0]
    with pytest.raises(InputError, match="row 1, column 'k'"):  # the row of the tubes table
        joined.numbers("k")
    with pytest.raises(InputError, match="row 3: tube = 2 occurs more than once"):
        runs.join(runs, ["tube"])
