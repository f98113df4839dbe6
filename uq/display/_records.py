"""Results as JSON, and as tables in a notebook."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

Record = dict[str, Any]  # a JSON object, or a row of a frame


def jsonable(value: object) -> Any:
    """Plain Python all the way down, with None for an infinite or unknown number."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    return [jsonable(item) for item in value] if isinstance(value, (list, tuple)) else str(value)


class Tabular:
    """A result that shows as its table in a notebook."""

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return as_html(self)


def as_html(result: Tabular) -> str:
    notes = "".join(f"<p>Warning: {escape(line)}</p>" for line in getattr(result, "warnings", ()))
    return notes + result.to_frame().to_html(index=False, max_rows=60, na_rep="")


def public_fields(result: object) -> Record:
    return {key: value for key, value in vars(result).items() if not key.startswith("_")}
