"""Loading the bundled datasets."""

import subprocess
import sys

import numpy as np
import pytest

from uq.data import _datasets as datasets
from uq.exceptions import InputError


@pytest.mark.parametrize("name", datasets.names())
def test_every_table_loads_in_si(name):
    for resource in datasets.describe(name)["resources"]:
        frame = datasets.load_dataset(f"{name}/{resource['name']}", units="SI")
        assert list(frame) == list(frame.attrs["descriptions"]) and frame.attrs["citation"]


def test_units_convert():
    source, si = (datasets.load_dataset("domingo", units) for units in ("source", "SI"))
    assert source["id"].str.startswith("D.").all()
    for unit, offset, target in (("degF", 459.67, "K"), ("delta_degF", 0, "delta_degC")):
        column = next(column for column, text in source.attrs["units"].items() if text == unit)
        np.testing.assert_allclose(si[column], (source[column] + offset) / 1.8)
        assert si.attrs["units"][column] == target


@pytest.mark.parametrize(("name", "meant"), [("domingos", "domingo"), ("domingo/run", "runs")])
def test_unknown_name(name, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        datasets.load(name)


def test_listing_needs_no_pandas():
    code = "import sys, uq.data._datasets as d; d.describe(d.names()[0]); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
