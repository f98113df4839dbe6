"""The bundled tables, read without uq, and the precision to which they were printed."""

import inspect
import json
import math
from decimal import Decimal
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1] / "datasets"


class Dataset:
    def __init__(self, name):
        self.folder = ROOT / name
        package = json.loads((self.folder / "datapackage.json").read_text(encoding="utf-8"))
        self.resources = {resource["name"]: resource for resource in package["resources"]}

    def key(self, table):
        return self.resources[table]["schema"]["primaryKey"]

    def read(self, table, **options):
        return pd.read_csv(self.folder / f"{table}.csv", **options)

    def read_keyed(self, table):
        return self.read(table, index_col=self.key(table))

    def read_text(self, table):
        return self.read(table, dtype=str, keep_default_na=False)


def last_digit(text):
    """One unit in the last printed place of a number."""
    return 10.0 ** Decimal(text).as_tuple().exponent if text else math.nan


def within_rounding(row, text, column, formula, exact, result_digits):
    """Whether rounding alone explains the gap between a printed result and its formula.

    The formula's arguments name its input columns. Each input that is not in `exact` may be off by half
    a unit in its last digit, and the result by `result_digits` units.
    """
    inputs = {name: row[name] for name in inspect.signature(formula).parameters}
    value = formula(**inputs)
    slack = result_digits * last_digit(text[column])
    for name in inputs.keys() - exact:
        slack += abs(formula(**{**inputs, name: inputs[name] + last_digit(text[name]) / 2}) - value)
    return abs(value - row[column]) <= slack
