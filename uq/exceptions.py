"""The two ways in which work stops, and helpers that word the messages. Import the classes from `uq`."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np

__all__ = ["AnalysisError", "InputError"]


class Mistake(NamedTuple):
    """One thing that is wrong in a study file."""

    file: str
    line: int | None  # from 1; None if no one line is at fault
    place: str  # the keys, such as "errors.probe: u"
    message: str
    reached: str = ""  # the way to this file, if another study includes it or takes a curve from it

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        parts = (self.reached, self.file, line, self.place, self.message)
        return ": ".join(filter(None, parts)).replace("\n", " ")


class InputError(ValueError):
    """A file, setting or value cannot be used. The message names the place and the cause."""

    _mistakes: tuple[Mistake, ...] = ()


class AnalysisError(RuntimeError):
    """The input is well formed, but the analysis has no answer or did not converge."""


def all_of(mistakes: Iterable[Mistake]) -> InputError:
    """One error, whose message has a line for each."""
    mistakes = tuple(mistakes)
    error = InputError("\n".join(map(str, mistakes)))
    error._mistakes = mistakes  # noqa: SLF001
    return error


def mistakes_of(error: Exception) -> tuple[Mistake, ...]:
    """Empty unless the error is of a study file."""
    return getattr(error, "_mistakes", ())


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside, so that inner code need not know it."""
    try:
        yield
    except InputError as error:
        if place == "":
            raise
        if found := mistakes_of(error):
            raise all_of(
                x._replace(reached=f"{place}: {x.reached}".removesuffix(": ")) for x in found
            ) from None
        raise InputError(f"{place}: {error}") from None


def listing(items: Sequence[object] | np.ndarray, most: int = 8) -> str:
    """'1, 2, 3 and 40 more': enough to find them, short enough to read."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def name_runs(runs: Sequence[object] | np.ndarray) -> str:
    """'run 3' or 'runs 3, 7'."""
    return f"run{'' if len(runs) == 1 else 's'} {listing(runs)}"


def _is_near(typed: str, name: str) -> bool:
    """Whether it is a slip of one letter, much the same, or the name with words left off or added."""
    short, long = sorted((typed, name), key=len)
    if difflib.SequenceMatcher(None, name, typed).ratio() >= 0.8:
        return True
    if len(long) < 3 or len(short) < 2:
        return re.sub(r"[\W_]", "", long) == short
    at = next((at for at, (a, b) in enumerate(zip(short, long, strict=False)) if a != b), len(short))
    swapped = long[:at] + long[at : at + 2][::-1] + long[at + 2 :]
    is_slip = short == swapped or long[at + 1 :] in (
        short[at:],
        short[at + 1 :] if len(short) == len(long) else None,
    )
    return is_slip or (len(short) > 2 and bool(re.search(rf"(^|[\W_]){re.escape(short)}($|[\W_])", long)))


def nearest(name: str, known: Iterable[str]) -> str | None:
    """None unless one is near."""
    typed, folded = name.casefold(), {item.casefold(): item for item in known}
    close = difflib.get_close_matches(typed, folded, n=5, cutoff=0.5)
    return next((folded[item] for item in close if _is_near(typed, item)), None)


def unknown(what: str, name: object, known: Iterable[object]) -> InputError:
    """An error for a name that does not exist, with the nearest one that does if that is near."""
    names = [str(item) for item in known]
    if (near := nearest(str(name), names)) is not None:
        return InputError(f"unknown {what} '{name}'; did you mean '{near}'?")
    return InputError(f"unknown {what} '{name}'" + (f"; known: {listing(names, 20)}" if names else ""))
