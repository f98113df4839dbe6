"""One analysis from Python. Its function's arguments are its section's keys."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from uq._wrapper import Wrapper, unwrap
from uq.analyses.common._analysis import Analysis, Context, K, R
from uq.exceptions import AnalysisError
from uq.experiment._assemble import assemble_from_python
from uq.experiment._keys import ModelSpec
from uq.experiment._overview import overview_of
from uq.experiment._placeholders import placeholder_warnings
from uq.experiment._rig import Rig
from uq.experiment._spec import validate
from uq.experiment._statement import statement_of
from uq.experiment.runs._ids import AUTO
from uq.notices._notice import (
    by_level,
    notices_of,
)

# An Experiment, a table of runs or a file's path.
Data: TypeAlias = Wrapper[Rig] | pd.DataFrame | Mapping[str, object] | str | os.PathLike[str]
OneOrMore = str | Sequence[str]
Where = str | Mapping[str, object]


def call(analysis: Analysis[K, R], data: Data, context: Context | None = None, /, **keys: object) -> R:
    rig = unwrap(data) if isinstance(data, Wrapper) else None
    if not isinstance(rig, Rig):
        rig = assemble_from_python(ModelSpec(), data, {"id": AUTO})
    given, rig = validate(analysis.keys, keys), rig.for_analysis()
    result = analysis.prepare(given, rig)(context or Context())
    if not analysis.has_answer(result):
        raise AnalysisError("; ".join(result.warnings))
    statement = statement_of(rig, overview_of(rig, rig.reduction.use), analysis.tables_read(given))
    said = [*placeholder_warnings(statement.overview.placeholders), *rig.notices, *notices_of(result)]
    return analysis.stated(replace(result, **by_level(rig.for_reading(said, given.ignore))), statement)
