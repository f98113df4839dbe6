"""From whatever result a plot function is given to the part that it draws."""

from __future__ import annotations

from typing import TypeAlias

from uq.analyses.common._grouped import AnyGroup, G, Grouped, constant_symbols, statement_of_group, successful
from uq.analyses.common._result import ResultsBySection, results_in
from uq.display._notation import Notation, notation_of
from uq.display._records import Tabular
from uq.exceptions import AnalysisError, InputError, listing

# A study's result, an analysis's, or one output or group of that.
Plottable: TypeAlias = ResultsBySection | Tabular


def groups_of(result: Plottable, kinds: tuple[type[G], ...], wanted: str) -> list[G]:
    """The groups that have a result. `wanted` names the analyses, for a message."""
    if isinstance(result, ResultsBySection):
        found = {f"{section}[{name!r}]": x for section, name, x in results_in(result) if _groups(x, kinds)}
        if not found:
            raise InputError(f"this study has no result of {wanted}")
        if len(found) > 1:
            raise InputError(f"say which analysis: {listing([f'result.{name}' for name in found])}")
        (result,) = found.values()
    if not (groups := _groups(result, kinds)):
        raise InputError(f"expected a result of {wanted} or one of its groups, not {type(result).__name__}")
    if not successful(groups):
        raise AnalysisError(f"there is nothing to draw: {groups[0].error}")
    return successful(groups)


def _groups(result: object, kinds: tuple[type[G], ...]) -> list[G]:
    return [x for x in (result if isinstance(result, Grouped) else [result]) if isinstance(x, kinds)]


def notation_for(group: AnyGroup) -> Notation | None:
    """The symbols and labels of its study."""
    if not (statement := statement_of_group(group)):
        return None
    return notation_of([statement], {}).overridden(constant_symbols(group), {})


def only(groups: list[G]) -> G:
    if len(groups) > 1:
        keys = ", ".join(f"{name}={value!r}" for name, value in groups[0].group.items())
        raise InputError(f"there are {len(groups)} groups; say which, as in result.group({keys})")
    return groups[0]
