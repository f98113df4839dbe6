"""Tables of calibrations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from uq._rounding import format_number
from uq._wrapper import unwrap
from uq.analyses.calibrate._result import Calibration, GroupCalibration
from uq.analyses.common import _constants as named
from uq.analyses.common import _tables as common
from uq.analyses.common._grouped import successful
from uq.display import _cells as cells
from uq.display._records import Record
from uq.display._table import Minor, Row, TableContent
from uq.exceptions import listing
from uq.experiment._groups import keyed
from uq.formulas._marked import joined, quantity
from uq.regression._curve import Curve
from uq.regression._parameter import Parameter, digits_text, interval_text, u_text, value_text

_STAGES = {"before": "before", "after": "after, in sample", "held_out": "after, held out"}
_WHEN = {"before": "before", "after": "after", "held_out": "in runs held out"}
_FEW_GROUPS = 6


def _convergence(group: GroupCalibration) -> str:
    numbers = group.statistics
    pairs = [
        quantity(a) + " and " + quantity(b) + f" {format_number(r, place=-4 if abs(r) > 0.99 else -2)}"
        for i, (a, row) in enumerate(group.correlation.items())
        for b, r in list(row.items())[i + 1 :]
    ]
    sentences = [
        f"{group.runs} runs. {'Converged' if group.converged else 'NOT CONVERGED'}: R-hat {numbers['r_hat']:.3f}, "
        f"effective sizes {numbers['ess_bulk']:.0f} (bulk) and {numbers['ess_tail']:.0f} (tail)."
    ]
    if pairs:
        sentences.append("Correlations: " + joined(", ", pairs) + ".")
    if group.excluded:
        sentences.append(f"Excluded: {listing(group.excluded)}.")
    return joined(": ", [cells.group_label(group.group), joined(" ", sentences)])


def _outcome(group: GroupCalibration, curve: Curve) -> str:
    """The fitted curve, and what the calibration did for the deviations."""
    equation = named.fitted_equation(group, curve) if curve.form == "power" else ""
    stages = (
        f"{cells.percent(x['mean_absolute_deviation'])} {_WHEN[key]}" for key, x in group.deviation.items()
    )
    sentences = [equation and equation + ".", f"Mean absolute deviation: {', '.join(stages)}."]
    return joined(": ", [cells.group_label(group.group), joined(" ", sentences)])


def _record(p: Parameter) -> Record:
    return {"value": p.value, "u": p.u, "low": p.interval[0], "high": p.interval[1]}


def calibration_tables(name: str, title: str, result: Calibration) -> Iterator[TableContent]:
    good, curve = successful(result), unwrap(result).curve
    count, interval = named.key_count(result), f"{cells.level(result.coverage)} interval"
    converted, shown_curve = named.in_shown_units(result, curve)
    median = f"median ± {cells.expanded(result.coverage)}"

    def constants(of: Calibration) -> Iterator[tuple[GroupCalibration, str, Parameter]]:
        for group in successful(of):
            found = named.shown_constants(group, curve) | {quantity(k): x for k, x in group.scatter.items()}
            yield from ((group, key, p) for key, p in found.items())

    def constant_rows() -> Iterator[Row]:
        for group, key, p in constants(converted):
            is_far_off = named.is_far_off(group, key)
            row = cells.keys(group.group) | {
                "constant": key,
                "published": "" if p.reference is None else format_number(p.reference),
                median: digits_text(p) if is_far_off else value_text(p),
                interval: interval_text(p),
                "u": "" if is_far_off else u_text(p),
                "prior": group.priors.get(key, ""),
                "informed": "no" if key in group.uninformed else "",
            }
            yield Minor(row) if is_far_off and p.reference is None else row

    def constant_frame() -> pd.DataFrame:
        return pd.DataFrame(
            keyed(
                g.group,
                {"constant": str(key), "published": p.reference, **_record(p), "prior": g.priors.get(key)},
            )
            | {"informed": key not in g.uninformed, "converged": g.converged}
            for g, key, p in constants(result)
            if p is not g.at_centre
        )

    notes = [
        joined(
            " ",
            [
                *named.centre_notes(converted, shown_curve),
                *(_outcome(x, shown_curve) for x in successful(converted)),
                shown_curve.units_note,
            ],
        ),
        named.method_note(result, curve),
        *map(_convergence, good),
        *named.group_notes(result),
    ]
    heading = title + ": " + named.law_text(result, curve)
    found = {
        key: p for x, key, p in constants(converted) if not (named.is_far_off(x, key) or key in x.scatter)
    }
    gist = named.gist(heading, found, notes[0]) if len(result) == len(good) == 1 else ""
    yield TableContent(name, heading, constant_rows, constant_frame, notes, count + 1, answer=True, gist=gist)
    if not good:
        return

    scores: list[tuple[GroupCalibration, str, str, Mapping[str, float], bool]] = []
    for group in good:
        scores += [(group, "all", _STAGES[stage], found, True) for stage, found in group.deviation.items()]
        for fold in group.held_out:
            runs = cells.group_label({fold["by"]: listing(fold["groups"], 3)})
            stages = [
                (_STAGES[label], fold[key])
                for key, label in (("before", "before"), ("after", "held_out"))
                if key in fold
            ]
            scores += [
                (group, runs, stage, found, len(fold["groups"]) == 1 and len(group.held_out) <= _FEW_GROUPS)
                for stage, found in stages
            ]

    def deviation_rows() -> Iterator[Row]:
        for group, runs, stage, found, shown in scores:
            if shown:
                yield (
                    cells.keys(group.group)
                    | {"runs": runs, "constants": stage}
                    | common.statistic_cells(found)
                )

    def deviation_frame() -> pd.DataFrame:
        return pd.DataFrame(
            keyed(g.group, {"runs": str(runs), "constants": stage, **x}) for g, runs, stage, x, _ in scores
        )

    folds = good[0].held_out
    note = "Held out by " + quantity(folds[0]["by"]) + f", in {len(folds)} folds." if folds else ""
    yield TableContent(
        f"{name}-deviation", title + ": deviation", deviation_rows, deviation_frame, [note], count + 2
    )

    if offsets := [(group, key, p) for group in good for key, p in group.offsets.items()]:
        yield TableContent(
            f"{name}-offsets",
            title + f": offsets of {'ln ' if curve.relative else ''}" + quantity(curve.y),
            lambda: (
                cells.keys(g.group)
                | {"group": str(key), median: value_text(p), interval: interval_text(p), "u": u_text(p)}
                for g, key, p in offsets
            ),
            lambda: pd.DataFrame(keyed(g.group, {"group": key, **_record(p)}) for g, key, p in offsets),
            (),
            count + 1,
            len(offsets) <= _FEW_GROUPS,
        )
    yield from common.predictions(
        name, title, result, curve, any(unwrap(x.posterior).has_systematic for x in good)
    )
