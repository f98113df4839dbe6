"""Predictions from a saved posterior, at conditions that are typed or read from a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uq._uncertain import Numbers
from uq._wrapper import unwrap
from uq.analyses.calibrate._api import load_posterior
from uq.analyses.calibrate._posterior import fitted_curve
from uq.analyses.common._command import Answer
from uq.analyses.common._tables import prediction_table
from uq.display._records import jsonable
from uq.exceptions import located, unknown
from uq.notices._notice import notice_record
from uq.units._unit import Unit, parse_quantity, parse_unit


def predict_saved(path: str, values: Mapping[str, str], data: str | None) -> Answer:
    posterior = load_posterior(path)
    curve = unwrap(posterior).curve
    given: dict[str, ArrayLike] = {}

    def convert(name: str, numbers: Numbers, unit: Unit) -> Any:
        with located(name):
            return unit.convert(numbers, curve.units[name]) if unit.text else numbers

    if data:
        from uq.data._read import read

        table = read(data)
        for name in curve.xs:
            if column := table.find(name):
                numeric = name in posterior.ranges
                unit = parse_unit(table.units.get(column, ""))
                given[name] = (
                    convert(name, table.numbers(column), unit) if numeric else table.frame[column].fillna("")
                )
    for name, text in values.items():
        if name not in curve.xs:
            raise unknown("variable", name, curve.xs)
        if name in posterior.ranges:
            with located(name):
                amounts = [parse_quantity(part) for part in text.split(",")]
            given[name] = [convert(name, x, unit if unit.text else amounts[-1][1]) for x, unit in amounts]
        else:
            given[name] = np.array(text.split(","), dtype=object)
    frame, warnings = fitted_curve(posterior).predict(given, {})
    units = {name: unit.text for name, unit in curve.units.items()}
    record = {"format": 1, "predictions": frame.to_dict("records"), "units": units, "warnings": warnings}
    record["notices"] = list(map(notice_record, warnings))
    shown = prediction_table(
        "",
        curve.equation,
        frame,
        curve.y,
        posterior.coverage,
        curve,
        unwrap(posterior).has_systematic,
    )
    return Answer(jsonable(record), [shown], warnings, failed=not np.isfinite(frame["value"]).any())
