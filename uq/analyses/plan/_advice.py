"""A plan in a few sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from uq._rounding import format_interval, format_number, last_place
from uq.analyses.plan._result import Outlook
from uq.display import _cells as cells
from uq.display._notation import symbol_of
from uq.display._records import Record
from uq.experiment._keys import ErrorSpec, SizeSpec
from uq.experiment.errors._datasheet import scaled_size, uneven_ends
from uq.formulas._marked import joined, quantity, shown_as

_NAMED = 3  # errors
_WORTH_NAMING = 0.02  # of U


def advice(target: str, found: Outlook, stated: Mapping[str, ErrorSpec], coverage: float) -> Iterator[str]:
    entry, text, U = found.shown, found.text, cells.expanded(coverage)
    now, goal, floor, more = found.U[entry], found.goal[entry], found.floor[entry], found.more.get(entry, {})
    yield _now(target, found, coverage)
    if intervals := more.get("intervals"):
        ends = (shown_as(name, symbol_of(name)) + f" {ends_text(x)}" for name, x in intervals.items())
        yield f"These {more['runs']} runs would give: " + joined("; ", ends) + "."
    lines = found.errors_of(entry)
    if useful := [x for x in lines[:_NAMED] if x["U_if_removed"] < (1 - _WORTH_NAMING) * now]:
        gains = (
            cells.error_name(x["error"]) + f" {text(x['U_if_halved'])} ({text(x['U_if_removed'])})"
            for x in useful
        )
        yield f"{U} with one error halved (or removed): " + joined(", ", gains) + "."
    if now <= goal:
        yield f"The goal of {text(goal)} is met."
    elif now > goal:
        yield _goal(found, lines, stated, more.get("together"))
    if np.isinf(floor):
        yield "However many runs are taken at these conditions, the systematic errors leave the interval unbounded."
    elif floor > goal:
        yield f"More runs cannot meet the goal: at these conditions the systematic errors set a floor of {text(floor)}."
    elif floor:
        yield f"However many runs are taken at these conditions, the systematic errors leave {text(floor)}."
    else:
        yield "No systematic error sets a floor, so enough runs would meet any goal."
    if runs := more.get("next_runs"):
        places = [conditions_text(run["conditions"], found.units) for run in runs]
        order = (f"{'all' if n == len(runs) > 1 else n} at " + place for place, n in Counter(places).items())
        if runs[1:]:
            best = f"The best {len(runs)} further runs are " + joined("; ", order) + ". They"
        else:
            best = "The best further run is at " + places[0] + ". It"
        last = runs[-1]
        yield best + f" would bring {U} to {text(last['U'])}, an interval of {ends_text(last['interval'])}."
    if wider := more.get("wider_ranges"):
        least = min(wider, key=lambda x: x["U"])
        span = conditions_text(least["conditions"], found.units)
        yield f"The same {more['runs']} runs spread over " + span + f" would give {text(least['U'])}."


def ends_text(ends: Sequence[float]) -> str:
    return format_interval(ends[0], ends[1], (ends[1] - ends[0]) / 8)


def entry_text(label_of: Record) -> str:
    return cells.group_label(label_of["group"]) if "group" in label_of else f"run {label_of['run']}"


def conditions_text(conditions: Mapping[str, Any], units: Mapping[str, str]) -> str:
    texts = {
        name: " to ".join(format_number(end, 3) for end in np.atleast_1d(x)) for name, x in conditions.items()
    }
    return joined(
        " and ", (quantity(name) + f" = {cells.with_unit(x, units[name])}" for name, x in texts.items())
    )


def _now(target: str, found: Outlook, coverage: float) -> str:
    entry, count, more = found.shown, len(found.labels), found.more.get(found.shown, {})
    value = format_number(found.values[entry], place=last_place(found.U[entry]))
    line = quantity(target) + f" is {cells.with_unit(value, found.unit.text)}, "
    line += f"with an expanded uncertainty {cells.expanded(coverage)} of {found.text(found.U[entry])}"
    if "interval" in more and "intervals" not in more:
        line += f" ({ends_text(more['interval'])})"
    if "conditions" in more:
        line += " at " + conditions_text(more["conditions"], found.units)
    elif count > 1:
        line += " in " + entry_text(found.labels[entry])
    if count == 1:
        return line + "."
    least, most = np.argsort(found.U / np.abs(found.values) if found.is_relative else found.U)[[0, -1]]
    line += f". Over {count:,} {'groups' if 'group' in found.labels[0] else 'runs'} it is "
    line += f"{found.text(found.U[least], least)} to {found.text(found.U[most], most)}"
    return line + (
        f", and meets the goal in {np.sum(found.goal >= found.U) or 'none'}."
        if np.isfinite(found.goal).any()
        else "."
    )


def size_text(error: str, factor: float, stated: Mapping[str, ErrorSpec]) -> str:
    """'0.1 K to 0.04 K', in the words in which the error was stated."""
    size = getattr(stated[error], stated[error].stated_as) if error in stated else None
    if isinstance(size, SizeSpec) and size.value is not None and uneven_ends(size.value) is None:
        old, unit = size.value if isinstance(size.value, str) else f"{size.value:g}", size.unit or ""
        return "from " + " to ".join(as_stated(x, unit) for x in (old, scaled_size(old, factor)))
    return f"to {scaled_size('1', factor)} times {f'the limit of {size}' if isinstance(size, str) else 'its size'}"


def as_stated(text: str, unit: str) -> str:
    number, _, own = text.strip().partition(" ")
    return cells.with_unit(number, own or unit)


def _goal(
    found: Outlook, lines: Sequence[Record], stated: Mapping[str, ErrorSpec], joint: Record | None
) -> str:
    def change(error: str, factor: float) -> str:
        return cells.error_name(error) + f" {size_text(error, factor, stated)}"

    goal = found.text(found.goal[found.shown])
    if alone := [x for x in lines if np.isfinite(x["factor_needed"])][:_NAMED]:
        sizes = (change(x["error"], x["factor_needed"]) for x in alone)
        which = "any one of these would do" if len(alone) > 1 else "only one change would do alone"
        return f"For {goal}, {which}: " + joined("; ", sizes) + "."
    line = f"No one error can bring it to {goal}, even if removed."
    if joint:
        sizes = (change(name, joint["factor_needed"]) for name in joint["errors"])
        line += " These together would: " + joined("; ", sizes) + "."
    return line
