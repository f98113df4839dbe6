"""What the experimenter stated, as a report shows it: the inputs, the instruments' errors and the equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from uq.display import _cells as cells
from uq.display._notation import own_functions
from uq.display._records import Record
from uq.display._table import Equation, Minor, Row, TableContent
from uq.exceptions import InputError, listing
from uq.experiment._keys import ErrorSpec, ModelSpec, SizeSpec
from uq.experiment._reduction import gauge_name
from uq.experiment._statement import Statement
from uq.experiment.equations._implicit import is_infinite, sides, unit_of_bounds
from uq.experiment.errors._errors import distribution_of
from uq.experiment.errors._sensors import find_sensor
from uq.formulas import _marked as marked
from uq.propagation._model import Quantity
from uq.report._averaging import windows_table
from uq.report._textbook import remarks_on
from uq.units._unit import parse_quantity, pretty


def setup_tables(statement: Statement, suffix: str = "") -> Iterator[TableContent]:
    spec, quantities = statement.spec, statement.quantities
    if inputs := {
        name: quantity for name, quantity in quantities.items() if not (quantity.tree or quantity.history)
    }:
        yield _inputs(inputs, statement, suffix)
    if spec.errors:
        yield _instruments(spec, quantities, suffix)
        yield _errors(spec, quantities, suffix)
    if statement.averaging:
        yield windows_table(statement.averaging, suffix)


def _input(name: str, quantity: Quantity) -> Record:
    record: Record = {"input": name, "column": quantity.column or "", "unit": quantity.unit.text}
    values = np.atleast_1d(quantity.values)
    if quantity.kind.text:
        return record | {"min": np.nan, "max": np.nan, "text": listing(pd.unique(values), 4)}
    known = quantity.unit.from_si(values[np.isfinite(values)])
    low, high = (known.min(), known.max()) if len(known) else (np.nan, np.nan)
    return record | {"min": low, "max": high, "text": ""}


def _inputs(inputs: Mapping[str, Quantity], statement: Statement, suffix: str) -> TableContent:
    examples = {
        own for name, x in statement.spec.inputs.items() if x.placeholder for own in (name, gauge_name(name))
    }

    def frame() -> pd.DataFrame:
        return pd.DataFrame(_input(name, quantity) for name, quantity in inputs.items())

    def rows() -> Iterator[Row]:
        for row in frame().to_dict("records"):
            # Rounding hides what the conversion to SI and back did to a reading such as 0 °C.
            low, high = (
                round(row[end], 12) if inputs[row["input"]].unit.offset else row[end]
                for end in ("min", "max")
            )
            shown = {
                "input": marked.quantity(row["input"]),
                "value": row["text"] or cells.span(low, high, cells.as_printed),
                "unit": pretty(row["unit"]),
                "from column": "" if row["column"] == row["input"] else row["column"],
                "placeholder": "yes" * (row["input"] in examples),
            }
            yield shown if row["input"] in statement.overview.used else Minor(shown)

    return TableContent(
        "inputs",
        f"Inputs{suffix}",
        rows,
        frame,
        brief=False,
        left_out="Inputs that no result uses are left to",
    )


def _size(size: SizeSpec, bare_unit: str) -> str:
    if size.column or size.formula:
        text = f"column {size.column}" if size.column else marked.formula(str(size.formula))
        return cells.bracketed(text, size.unit or "")
    if isinstance(size.value, list | tuple):
        return " to ".join(_size(SizeSpec(value=end, unit=size.unit), bare_unit) for end in size.value)
    if isinstance(size.value, str):
        number, _, unit = size.value.strip().partition(" ")
        is_bare = not unit and number[-1:].isdigit()
        return cells.with_unit(number, size.unit or bare_unit if is_bare else unit)
    return cells.with_unit(f"{size.value:g}", size.unit or bare_unit)


def _error(name: str, error: ErrorSpec, quantities: Mapping[str, Quantity]) -> dict[str, str]:
    key, distribution = error.stated_as, distribution_of(error)[0]
    if error.sensor is not None:
        sensor = find_sensor(error.sensor)
        size, meaning = sensor.rule, [f"limit of {sensor.name}"]
    else:
        units = {quantities[on].unit.as_difference().text for on in error.on if on in quantities}
        size = _size(getattr(error, key), units.pop() if len(units) == 1 else "in each input's unit")
        meaning = [{"u": "standard", "expanded": f"expanded, k = {error.k or 2:g}"}.get(key, key)]
    if distribution != "normal":
        meaning.append(distribution)
    if np.isfinite(error.dof):
        meaning.append(f"{error.dof:g} dof")
    kind: list[str] = [error.kind]
    if len(error.on) > 1:
        kind.append("common" if error.common else "independent")
    if error.per:
        kind.append("per " + marked.quantity(error.per))
    return {
        "error": cells.error_name(name),
        "on": marked.quantities(error.on),
        "kind": marked.joined(", ", kind),
        "size": size + f" (full scale {pretty(error.full_scale)})" if error.full_scale else size,
        "stated as": ", ".join(meaning),
        "note": error.note,
    }


def _errors(spec: ModelSpec, quantities: Mapping[str, Quantity], suffix: str) -> TableContent:
    rows = [_error(name, error, quantities) for name, error in spec.errors.items()]
    notes = [
        marked.joined(" and ", map(cells.error_name, pair.errors)) + f" are correlated, with r = {pair.r:g}."
        for pair in spec.correlated
    ]
    title = f"The instruments' errors, as stated{suffix}"
    marks = ({"placeholder": "yes" * (x.placeholder)} for x in spec.errors.values())
    shown = [row | mark for row, mark in zip(rows, marks, strict=True)]
    return TableContent(
        "errors", title, lambda: shown, lambda: pd.DataFrame(rows).map(str), notes, brief=False
    )


def _standard_size(name: str, quantity: Quantity) -> str:
    """The range over the runs of an error's u, where a column or a formula gives it."""
    own = next((x for x in quantity.components if x.source.error == name), None)
    if own is None:
        return ""
    if own.relative is None:
        unit = quantity.unit.as_difference()
        sizes, text = (
            np.abs(own.at(own.tolerance.zero if own.tolerance else 0, quantity.unit)) / unit.scale,
            unit.text,
        )
    else:
        sizes, text = 100 * np.abs(own.relative), "%"
    if not len(known := np.atleast_1d(sizes)[np.isfinite(np.atleast_1d(sizes))]):
        return ""
    return cells.with_unit(cells.span(known.min(), known.max(), cells.two_digits), text)


def _reading(name: str, error: ErrorSpec, on: str, quantities: Mapping[str, Quantity]) -> Record:
    own = _error(name, error.model_copy(update={"on": [on]}), quantities)
    read = quantities.get(gauge_name(on)) or quantities.get(on)
    found = _input(on, read) if read and not (read.tree or read.history) else {}
    # A correction that is nominally nil, or a factor of 1, has no range.
    is_reading = found and (found["column"] or (found["min"], found["max"]) not in ((0, 0), (1, 1)))
    ends = {key: found[key] if is_reading else np.nan for key in ("min", "max")}
    size = getattr(error, error.stated_as)
    # A reader can do nothing with a column's name or a formula.
    if (
        read
        and isinstance(size, SizeSpec)
        and (size.column or size.formula)
        and (u := _standard_size(name, read))
    ):
        own |= {"size": u, "stated as": "standard"}
    return {"instrument": name, "quantity": on, **ends, "unit": found.get("unit", "")} | {
        "accuracy": str(own["size"]),
        "stated as": own["stated as"],
        "kind": error.kind,
    }


def _signed(size: str, stated_as: str) -> str:
    """A ± is for a limit or an expanded uncertainty. A standard one would pass for those."""
    if stated_as.startswith(("standard", "resolution")):
        return size if size.startswith("column") or stated_as[0] == "r" else "u = " + size.removeprefix("±")
    return size if size.startswith(("±", "-", "+", "column")) else f"±{size}"


def _instruments(spec: ModelSpec, quantities: Mapping[str, Quantity], suffix: str) -> TableContent:
    """As a paper lists them: readings of one instrument in one unit share a row. The frame has each."""
    records = [
        _reading(name, error, on, quantities) for name, error in spec.errors.items() for on in error.on
    ]

    def rows() -> Iterator[Row]:
        alike: dict[tuple[str, ...], list[Record]] = {}
        for x in records:
            alike.setdefault((x["instrument"], x["unit"], x["accuracy"]), []).append(x)
        for (instrument, unit, accuracy), own in alike.items():
            ends = [round(x[end], 12) for x in own for end in ("min", "max") if not np.isnan(x[end])]
            yield {
                "instrument": instrument.replace("_", " "),
                "quantity": marked.quantities(x["quantity"] for x in own),
                "range in the runs": cells.with_unit(cells.span(min(ends), max(ends)), unit) if ends else "",
                "accuracy": _signed(accuracy, own[0]["stated as"]),
                "stated as": own[0]["stated as"],
                "kind": own[0]["kind"],
                "placeholder": "yes" * spec.errors[instrument].is_placeholder,
            }

    return TableContent(
        "instruments", f"Instruments{suffix}", rows, lambda: pd.DataFrame(records), (), 2, brief=False
    )


def _bound(text: str, unit: str) -> str:
    if is_infinite(text):
        return "−∞" if text.startswith("-") else "∞"
    try:
        number, own = parse_quantity(text)
    except InputError:
        return marked.formula(text)
    return cells.with_unit(f"{number:.12g}".replace("-", "−"), own.text or unit)


def setup_equations(statement: Statement) -> Iterator[Equation]:
    spec, quantities = statement.spec, statement.quantities
    said: set[str] = set()  # a symbol is explained where it first stands
    for name, given in spec.equations.items():
        remark = ""
        if given.solve:
            remark = "Solved for " + cells.headed(name, quantities[name].unit.text)
            if given.bounds:
                low, high = (_bound(text, unit_of_bounds(given)) for text in given.bounds)
                remark = remark + ", between " + low + " and " + high
            explained = remarks_on(sides(given.solve), own_functions(statement))
            yield Equation(*sides(given.solve), "", marked.joined(" ", [remark + ".", *explained]))
            continue
        if given.empirical:
            units = given.empirical if isinstance(given.empirical, Mapping) else {}
            stated = marked.joined(
                ", ", (marked.quantity(key) + f" in {pretty(str(x))}" for key, x in units.items())
            )
            remark = "Empirical, for " + (stated or "each quantity in its own unit") + "."
        right = given.formula or quantities[name].tree or ""
        new = [x for x in remarks_on([right], own_functions(statement)) if x not in said]
        said.update(new)
        yield Equation(name, right, pretty(quantities[name].unit.text), marked.joined(" ", [remark, *new]))
    for name, own in spec.correlations.items():
        if own.formula:
            constants = marked.joined(
                ", ", (marked.quantity(key) + f" = {x:g}" for key, x in own.constants.items())
            )
            remark = marked.joined(" ", [constants and "With " + constants + ".", own.citation])
            yield Equation(f"{name}({', '.join(own.inputs)})", own.formula, pretty(own.unit), remark)


def setup_methods(statement: Statement) -> Iterator[str]:
    if statement.spec.errors:
        yield (
            "Each stated error is either random, drawn anew in every run, or systematic, the same in all the runs "
            "that it applies to."
        )
    if any(x.across or x.history for x in statement.quantities.values()):
        yield "Totals, means and fitted results keep the errors of their rows, and so their correlations."
    if any(x.across and x.across.repeats for x in statement.quantities.values()):
        yield "Where a mean is marked so, its random part is found from the scatter of the repeats (JCGM 100, H.5)."
    if any(equation.solve for equation in statement.spec.equations.values()):
        yield "Implicit equations were solved by Newton's method, and differentiated by the implicit function theorem."
    for name, table in statement.spec.tables.items():
        yield f"{name} is interpolated linearly in {Path(table.file or table.dataset or '').name}."
    for name, fluid in statement.spec.fluids.items():
        which = "that CoolProp lacks" if fluid.fill else "that it holds"
        file = Path(fluid.file or fluid.dataset or "").name
        yield f"For {name}, {file} gives the properties {which}, by monotone cubic interpolation in temperature."
    if statement.averaging:
        yield from filter(None, [statement.averaging.method])
        yield (
            "Samples were averaged into runs, and their scatter counts as a random error, allowing for "
            "autocorrelation: the larger of a fixed-b cosine estimate (Lazarus et al. 2018) and an autoregressive "
            "one, whose prior is uq's own. A reading too steady to average its rounding also has the error of its "
            "last digit (GUM F.2.2.1)."
        )
