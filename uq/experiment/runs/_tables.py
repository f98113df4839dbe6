"""The table that a study's keys name."""

from __future__ import annotations

from pathlib import Path

from uq.data import _datasets
from uq.data._missing import without_codes
from uq.data._paths import user_paths
from uq.data._table import Table
from uq.experiment._keys import TableSpec


def load_table(spec: TableSpec, folder: Path) -> Table:
    if spec.one_of("file", "dataset") == "dataset":
        table = _datasets.load(str(spec.dataset))
        return without_codes(table, spec.missing) if spec.missing else table
    from uq.data._read import read

    options = spec.model_dump(include=set(TableSpec.model_fields) - {"file", "dataset"})
    paths = user_paths(spec.file or "", folder)
    return read(paths if isinstance(spec.file, list) else paths[0], **options)
