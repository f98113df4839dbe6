"""Outputs as a report shows them: in its units, and which is the main one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.common._summary import ErrorShare, Summary, by_error, is_relative
from uq.analyses.propagate._result import BudgetLine, Output, Propagation, entry_noun
from uq.display._notation import report_keys, shown_unit
from uq.experiment._overview import Measured
from uq.units._unit import parse_unit


def in_percent(output: Output) -> bool:
    return output.expected != 0 and is_relative(output.value, output.U, parse_unit(output.unit))


def main_output(result: Propagation) -> Output:
    """The last that [report] names, or one that is fitted, or the first of `budgets`, or else the last."""
    first = unwrap(next(iter(result.values()))).statement
    own = [x for x in result.values() if unwrap(x).statement is first]  # not of an included study
    known = [x for x in own if np.any(x.u > 0)] or own
    named = [result[name] for name in reversed(report_keys().results or ()) if name in result]
    fitted = [x for name in (first.overview.variables if first else ()) for x in known if x.name == name]
    budgeted = [x for x in known if unwrap(x).show_budget]
    chosen = budgeted if len(budgeted) < len(known) else []
    return [*named, *fitted, *chosen, *(x for x in reversed(known) if x.expected is None), known[-1]][0]


def error_shares(output: Output) -> list[ErrorShare]:
    """The means over the runs."""
    if not (known := output.u > 0).any():
        return []
    return by_error(
        ErrorShare(x.error, x.input, x.kind, float(np.broadcast_to(x.share, known.shape)[known].mean()))
        for x in unwrap(output).lines
    )


def summary_of(result: Propagation) -> Summary:
    """One run has its budget in place of the shares, and outputs of one value have a table of their own."""
    main, asked = main_output(result), report_keys().results or ()
    count = int(np.sum(main.u > 0))
    abscissas = {plot.x for x in result.values() for plot in unwrap(x).plots}
    conditions = {  # such as the stations' places, which are outputs only to be drawn against
        name
        for name, x in result.items()
        if name in abscissas
        and not unwrap(x).terms
        and (own := unwrap(x).statement)
        and name in own.overview.conditions
    }
    return Summary(
        main.name,
        f"{count:,} {entry_noun(main)}{'s' * (count > 1)}",
        error_shares(main) if len(main.runs) > 1 else (),
        [
            _measured(x)
            for x in result.values()
            if x.name in asked or (len(x.runs) > 1 and x.name not in conditions)
        ],
        unwrap(main).exact,
    )


def _measured(output: Output) -> Measured:
    found, check = unwrap(output), output.monte_carlo
    assert found.rows is not None
    return Measured(
        output.name,
        parse_unit(output.unit),
        found.is_reading,
        output.runs,
        found.rows,
        found.level,
        output.value,
        output.u,
        output.U,
        found.statement.overview.conditions if found.statement else {},
        is_balance=output.expected == 0,
        simulated=check.interval if check else None,
        first_order_fails=bool(check and np.any(~check.first_order_ok & np.isfinite(check.u))),
        is_drawn=bool(found.plots),
    )


def in_shown_units(result: Propagation) -> Propagation:
    if not report_keys().units:
        return result
    return replace(result, _outputs={name: _converted(x) for name, x in result.items()})


def _converted(output: Output) -> Output:
    """The terms stay as they are, since tables take only correlations from them."""
    found = unwrap(output)
    to = shown_unit(parse_unit(output.unit), found.is_reading)

    def line(x: BudgetLine) -> BudgetLine:
        own = shown_unit(parse_unit(x.unit), is_reading=False)
        sizes = x.u * own.factor, x.sensitivity * to.factor / own.factor, x.contribution * to.factor
        return replace(x, unit=own.text, u=sizes[0], sensitivity=sizes[1], contribution=sizes[2])

    if check := output.monte_carlo:
        ends = {"interval": to(check.interval), "shortest_interval": to(check.shortest_interval)}
        check = replace(check, mean=to(check.mean), u=check.u * to.factor, **ends)
    printed = {
        key: to(x) if key == "value" else x if key.endswith("_percent") else x * to.factor
        for key, x in found.printed.items()
    }
    return replace(
        output,
        unit=to.text,
        value=to(output.value),
        **{key: getattr(output, key) * to.factor for key in ("u", "u_random", "u_systematic", "U")},
        monte_carlo=check,
        expected=None if output.expected is None else to(output.expected),
        _internal=replace(
            found, lines=tuple(map(line, found.lines)), on_scale=bool(to.shown.offset), printed=printed
        ),
    )
