"""From whatever result a plot function is given to the part that it draws."""

from __future__ import annotations

from typing import Any

from uq.exceptions import AnalysisError, InputError, listing
from uq.propagation._results import Output, Propagation
from uq.regression._results import Grouped
from uq.study._result import StudyResult


def output_of(result: Any) -> Output:
    if isinstance(result, StudyResult):
        result = result.propagate
    if isinstance(result, Propagation):
        if not result:
            raise InputError("this result has no propagated output")
        if len(result) > 1:
            raise InputError(
                f"say which output, as in result[{next(iter(result))!r}]; there are {listing(list(result))}"
            )
        (result,) = result.values()
    if not isinstance(result, Output):
        raise InputError(
            f"expected a result of uq.propagate or one of its outputs, not {type(result).__name__}"
        )
    return result


def groups_of(result: Any, kinds: tuple[type, ...], wanted: str) -> list[Any]:
    """The groups that have a result. `wanted` names the analyses, for a message."""
    if isinstance(result, StudyResult):
        found = {f"{s}[{name!r}]": x for s, name, x in result._analyses() if _holds(x, kinds)}
        if not found:
            raise InputError(f"this study has no result of {wanted}")
        if len(found) > 1:
            raise InputError(f"say which analysis: {listing([f'result.{name}' for name in found])}")
        (result,) = found.values()
    if not isinstance(result, kinds) and not _holds(result, kinds):
        raise InputError(f"expected a result of {wanted} or one of its groups, not {type(result).__name__}")
    groups = list(result) if isinstance(result, Grouped) else [result]
    if all(group.error for group in groups):
        raise AnalysisError(f"there is nothing to draw: {groups[0].error}")
    return [group for group in groups if not group.error]


def _holds(result: Any, kinds: tuple[type, ...]) -> bool:
    return isinstance(result, Grouped) and isinstance(result[0], kinds)


def only(groups: list[Any]) -> Any:
    if len(groups) > 1:
        keys = ", ".join(f"{name}={value!r}" for name, value in groups[0].group.items())
        raise InputError(f"there are {len(groups)} groups; say which, as in result.group({keys})")
    return groups[0]
