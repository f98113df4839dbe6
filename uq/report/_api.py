"""Tables, figures and reports from Python."""

from __future__ import annotations

from typing import Any

from uq.report._table import Table
from uq.report._tables import as_study, study_tables


def tables(result: Any) -> dict[str, Table]:
    """The tables of a study's or an analysis's result, by name."""
    return {table.name: table for table in study_tables(as_study(result))}
