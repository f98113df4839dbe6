"""The keys of [ratio.NAME]."""

from __future__ import annotations

from typing import Any

from uq.experiment._keys import NoticeSpec
from uq.experiment._spec import Ids


class RatioSpec(NoticeSpec):
    title: str = ""
    fit: str
    of: dict[str, Any]
    to: dict[str, Any]
    per: str | None = None
    at: dict[str, Ids] | None = None
