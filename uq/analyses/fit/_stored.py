"""The fit that a study's [curves] entry names."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable

from uq._wrapper import unwrap
from uq.analyses.common._grouped import statement_of_group
from uq.analyses.fit._result import Fit, GroupFit, fit_record
from uq.display._records import Record
from uq.exceptions import InputError, unknown
from uq.experiment._groups import choose
from uq.experiment._keys import CurveSpec
from uq.experiment.functions._stored_curves import FoundFit

# What tells a file or a study from others, and one section of its JSON results.
ResultsOf = Callable[[str | os.PathLike[str], str], tuple[Hashable, Record]]


def stored_curve(spec: CurveSpec, results_of: ResultsOf) -> FoundFit:
    """One group's fit, from a result, a results.json, or a study that is run for it."""
    source = spec.source
    if isinstance(source, Fit | GroupFit):
        group = source.group(**spec.group) if isinstance(source, Fit) else source
        solved = unwrap(group)
        statement = statement_of_group(group)
        record = fit_record(group) | {
            "placeholders": bool(statement and any(statement.overview.placeholders))
        }
        return FoundFit(solved and solved.table, solved and solved.estimate.token, record)
    if not isinstance(source, str | os.PathLike):
        raise InputError("source should be a study, a results.json or a result of uq.fit")
    origin, fits = results_of(source, "fit")
    if spec.fit is None and len(fits) != 1:
        raise InputError(f"say which fit of {source}: {', '.join(fits) or 'it has none'}")
    name = spec.fit or next(iter(fits))
    if name not in fits:
        raise unknown("fit", name, fits)
    index = choose([record["group"] for record in fits[name]], spec.group)
    return FoundFit(origin, (name, index), fits[name][index])
