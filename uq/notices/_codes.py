"""The codes of notices. Each is defined once, in a TOML file of this folder, for `uq explain` and the manual."""

from __future__ import annotations

import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from uq.exceptions import unknown

Level = Literal["warning", "note"]

# The files, in the manual's order, with their headings there.
TOPICS = {
    "data": "Data files and logs",
    "study": "Inputs, errors and equations",
    "results": "Results",
    "fits": "Fits and Wilson plots",
    "curves": "Using a fitted curve",
}


@dataclass(frozen=True)
class Explanation:
    topic: str
    level: Level  # a warning says that a result may be wrong; a note says what was done or cannot be checked
    found: str
    why: str  # it matters
    action: str
    first: bool = False  # whether a result then means little, which is said before any is shown


@functools.cache
def explanations() -> dict[str, Explanation]:
    return {
        code: Explanation(topic, **entry)
        for topic in TOPICS
        for code, entry in tomllib.loads(Path(__file__).with_name(f"{topic}.toml").read_text("utf-8")).items()
    }


def explanation(code: str) -> Explanation:
    if code not in explanations():
        raise unknown("code of a notice", code, explanations())
    return explanations()[code]
