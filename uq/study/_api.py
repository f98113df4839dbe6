"""Studies from Python."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from pathlib import Path

from uq._parallel import Progress
from uq.analyses.common._analysis import Context
from uq.analyses.common._call import OneOrMore
from uq.propagation._model import RunId
from uq.study._open import open_study
from uq.study._result import StudyResult
from uq.study._run import run_studies


def run_study(
    study: str | os.PathLike[str],
    *,
    only: OneOrMore | None = None,
    run: RunId = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a study, as `uq run` does.

    Args:
        study: A study file's path, or a bundled study's name.
        only: The analyses, outputs or whole sections to run; by default all.
        run: The id of the one run to propagate; by default all.
        executor: Any `concurrent.futures` executor. The result does not depend on the number of workers.
        progress: Called with what is being done and the fraction that is finished.

    Returns:
        A `StudyResult`. An analysis that fails spares the others, and is listed in its `failures`.

    Raises:
        InputError: The study or its data cannot be used. Every section is checked before any is run.

    Example:
        >>> import uq
        >>> uq.run_study("domingo/sample").wilson["sample"].parameters["vapor.C"]
        6800 (4900 to 10900)
    """
    chosen = [only] if isinstance(only, str) else list(only or ())
    return run_studies(open_study(study, Path()), chosen, run, Context(executor, progress))
