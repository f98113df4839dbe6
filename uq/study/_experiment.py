"""An experiment from Python: readings, each instrument's errors stated once, and the equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from uq._wrapper import Wrapper
from uq.data._paths import Files
from uq.exceptions import listing
from uq.experiment._assemble import assemble_from_python
from uq.experiment._rig import Rig
from uq.experiment._spec import validate
from uq.propagation._model import RunId
from uq.study._keys import StudyFile, sections_of, suppliers_of
from uq.study._open import CurveFinder


class Experiment(Wrapper[Rig]):
    """The first half of a study file, from Python. Each argument has the form of the section of its name.

    Args:
        data: A DataFrame, a file's path or a list of paths, a table of `[data]` keys, or None if the inputs
            hold their values. Units are read from headers such as "T_in (°C)".
        inputs: Each reading or constant by name: a column's header, an amount such as "15.9 mm", or a table of
            `column` or `value`, `unit` and `ambient`. A value may be an array or a `ufloat`. Inputs and
            equations take a `symbol` in LaTeX and a `label`, for reports.
        errors: Each instrument's error by name: what it is `on`, its `kind` ("random" or "systematic"), and
            its size as `u`, `limit` or `expanded`.
        equations: Each by name: a formula, or a table of `formula` and `unit`. In place of `formula`, `function`
            is a NumPy function of SI values whose arguments are named after quantities, and `solve` is an
            implicit equation such as "x = cos(x)", with a `start` and perhaps `bounds`.
        correlated: Pairs of errors with their correlation, as `[{"errors": ["a", "b"], "r": 0.5}]`.
        curves: Fitted curves that formulas can call, by name: a result of `uq.fit`, a study or a results.json;
            or a table of that `source` with its `fit`, `group` and `same_errors`.
        correlations: Correlations of your own, by name.
        tables: Look-up tables that formulas can call, by name: a file's path, or a table of `file`, `x` and `y`.
        fluids: Fluids whose properties are tabulated against temperature, by name: a file's path, or a table of
            `file`, `columns`, `critical_pressure` and `fill`.
        id: The columns that name the runs; by default they count from 1.
        where: The rows to keep, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        average_by: The columns that tell runs of logger samples apart; True makes all rows one run.
        window: The samples of each log to average: `{"last": "60 s"}`, `{"file": "marks.csv"}`, or
            `{"steady": {"T_out": "0.2 K"}, "length": "60 s"}`.
        time: The column of clock or elapsed time, or those of dates and times. It puts the runs in order.
        dates: "dmy", "mdy" or "ymd", where the dates do not show which.
        stations: Columns that belong to places along a tube, to be made into a row for each:
            `{"T_wall": ["T1", "T2"], "z": ["50 mm", "150 mm"]}`.
        analyses: Fits and Wilson plots whose results formulas can use, each a table of its keys. With
            `{"fit.loss": {"y": "Q", "x": "dT"}}`, they can use `fit.loss.n` and `fit.loss(dT)`.
        missing: Numbers and words that stand for no reading, such as -999 and "OVER".
        coverage: Of every interval and expanded uncertainty.
        ignore: The codes of warnings and notes to silence, in every analysis of this experiment.

    Raises:
        InputError: Something cannot be used. The message names the key and the cause.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"T_in (°C)": [20.1, 20.3], "T_out (°C)": [29.6, 26.5]})
        >>> cooler = uq.Experiment(
        ...     runs,
        ...     errors={"probes": {"on": ["T_in", "T_out"], "kind": "systematic", "u": "0.1 K"}},
        ...     equations={"rise": "T_out - T_in"},
        ... )
        >>> uq.propagate(cooler)["rise"]
        run 1: rise = 9.50 ± 0.28 K
        run 2: rise = 6.20 ± 0.28 K
    """

    def __init__(
        self,
        data: pd.DataFrame | Files | Mapping[str, object] | None = None,
        *,
        inputs: Mapping[str, object] | None = None,
        errors: Mapping[str, object] | None = None,
        equations: Mapping[str, object] | None = None,
        correlated: Sequence[Mapping[str, object]] | None = None,
        curves: Mapping[str, object] | None = None,
        correlations: Mapping[str, object] | None = None,
        tables: Mapping[str, object] | None = None,
        fluids: Mapping[str, object] | None = None,
        id: str | Sequence[str] | None = None,
        where: str | Mapping[str, object] | None = None,
        exclude: Sequence[RunId] | None = None,
        average_by: str | Sequence[str] | bool | None = None,
        window: Mapping[str, object] | None = None,
        time: str | Sequence[str] | Mapping[str, object] | bool | None = None,
        dates: str | None = None,
        missing: Sequence[float | str] | None = None,
        stations: Mapping[str, Sequence[object]] | None = None,
        analyses: Mapping[str, Mapping[str, object]] | None = None,
        coverage: float = 0.95,
        ignore: str | Sequence[str] | None = None,
    ) -> None:
        sections = {"inputs": inputs, "errors": errors, "equations": equations, "correlated": correlated}
        spec = validate(
            StudyFile,
            sections
            | sections_of(analyses or {})
            | {"curves": curves, "correlations": correlations, "tables": tables, "fluids": fluids}
            | {"coverage": coverage, "ignore": ignore},
        )
        rows: dict[str, object] = {"id": id, "where": where, "exclude": exclude, "average_by": average_by}
        rows |= {"window": window, "time": time, "dates": dates, "missing": missing, "stations": stations}
        self._internal = assemble_from_python(spec, data, rows, CurveFinder(), suppliers_of(spec))

    def __repr__(self) -> str:
        rig = self._internal
        parts = {key: list(getattr(rig.spec, key)) for key in ("inputs", "errors", "equations")}
        body = "".join(f"; {key}: {listing(names)}" for key, names in parts.items() if names)
        return f"<Experiment of {len(rig.reduction.ids)} runs{body}>"
