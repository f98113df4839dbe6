"""All that the study runner and the report know of an analysis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses.common._constants import shown_constants
from uq.analyses.common._grouped import AnyGroup, AnyGrouped, constant_symbols, simulations, successful
from uq.analyses.common._keys import GroupedSpec
from uq.analyses.common._result import Result
from uq.analyses.common._summary import ErrorShare, Summary, by_error
from uq.display._drawing import Legend
from uq.display._figure import ReportFigure
from uq.display._table import Equation, TableContent
from uq.exceptions import InputError
from uq.experiment._groups import prefixed
from uq.experiment._keys import NoticeSpec, TableSpec
from uq.experiment._rig import Rig
from uq.experiment._statement import Statement
from uq.experiment.functions._supplied import Supplied
from uq.propagation._model import RunId

K = TypeVar("K", bound=NoticeSpec)
R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Context:
    """What an analysis is given when it runs."""

    executor: Executor | None = None
    progress: Progress | None = None
    earlier: Mapping[tuple[str, str], Result] = field(default_factory=dict)  # by section and name


Task = Callable[[Context], R]


class Analysis(ABC, Generic[K, R]):
    """One section of a study file. A subclass must give the names, `prepare` and `tables`; the rest may stay."""

    section: str  # in a study file and in JSON
    heading: str  # in a report
    keys: type[K]
    result: type[R]
    named = True  # [section.NAME], or else one [section]
    is_default = False  # whether it runs, with no keys, where a study asks for nothing
    takes_run = False  # whether `narrow` can keep to one run
    folder = ""  # of the report, for `files`
    main_figure = ""  # a pattern; the first figure whose name has it goes before the appendix
    packages: tuple[str, ...] = ()  # that it computes with, beyond those that all do; for the provenance

    # Running

    def parts(self, name: str, keys: K, rig: Rig) -> list[str]:
        """What `--only` can choose of one entry."""
        return [name]

    def narrow(self, keys: K, rig: Rig, parts: Collection[str] | None, run: RunId) -> K | None:
        """The keys for some of the parts and for one run, where these are not None. None if nothing is left."""
        return keys

    def needs(self, keys: K) -> list[tuple[str, str]]:
        """The section and name of each result that it uses. They must come earlier in the registry."""
        return []

    def tables_read(self, keys: K) -> list[TableSpec]:
        """The files that it reads, which a report must not overwrite."""
        return []

    @abstractmethod
    def prepare(self, keys: K, rig: Rig) -> Task[R]:
        """Check the keys against the experiment, and return the work.

        The two come apart so that a mistake in a study's last section is reported before the first is run.
        """

    def supply(self, name: str, keys: K, rig: Rig) -> Supplied:
        """Run it, for the study's later equations and fits. `name` is 'section.name'."""
        raise InputError("only the results of fits and Wilson plots can be used in formulas")

    def failures(self, name: str, result: R) -> dict[str, str]:
        """Why each part failed or did not converge."""
        return {}

    def has_answer(self, result: R) -> bool:
        """Whether anything succeeded. If not, its Python function raises."""
        return True

    def seeds(self, key: str, study: str, result: R) -> dict[str, int]:
        """For the provenance. `key` is 'section.name', and `study` the study's name, if it has one."""
        return {}

    def packages_in(self, result: R) -> tuple[str, ...]:
        """Those that took part in this result."""
        return self.packages if self.has_answer(result) else ()

    def attributes(self, results: Sequence[tuple[str, R]], coverage: float) -> dict[str, object]:
        """What a `StudyResult` holds of these results, which come with their names from all included studies."""
        return {self.section: dict(results)}

    def stated(self, result: R, statement: Statement) -> R:
        """With its experiment's statement, also on any part that a plot function may be given."""
        return replace(result, _statement=statement)

    # Presenting. `stem` starts the name of each table and figure.

    @abstractmethod
    def tables(self, stem: str, title: str, result: R) -> Iterable[TableContent]: ...

    def summary(self, result: R) -> Summary:
        return Summary()

    def joint_tables(self, results: Mapping[str, R]) -> Iterable[TableContent]:
        """Of all its results in a study, by name. They follow the last one's own."""
        return ()

    def figures(self, stem: str, title: str, result: R) -> Iterable[ReportFigure]:
        return ()

    def equations(self, result: R) -> Iterable[Equation]:
        return ()

    def symbols(self, result: R) -> dict[str, str]:
        """How a report writes the names that the result brings, such as its constants."""
        return {}

    def methods(self, result: R) -> Iterable[str]:
        """Sentences on what was done. The report gives each once."""
        return ()

    def files(self, name: str, result: R) -> Iterable[tuple[str, bytes]]:
        """JSON files for the report's `folder`, each with the stem of its name."""
        return ()


AnyAnalysis = Analysis[Any, Any]
S = TypeVar("S", bound=GroupedSpec)
G = TypeVar("G", bound=AnyGrouped)


class GroupedAnalysis(Analysis[S, G]):
    """An analysis that is made once for each group of runs."""

    function: str  # its Python name, for messages
    group: type[AnyGroup]
    # Its drawings for the plot functions that serve several analyses: "residuals" and "parity".
    plots: Mapping[str, Callable[..., Legend]] = {}

    def tables_read(self, keys: S) -> list[TableSpec]:
        return [value for _, value in keys if isinstance(value, TableSpec)]

    def seeds(self, key: str, study: str, result: G) -> dict[str, int]:
        return {key: checked[0][2].seed} if (checked := simulations(result)) else {}

    def stated(self, result: G, statement: Statement) -> G:
        groups = tuple(replace(group, _statement=statement) for group in result)
        return replace(result, groups=groups, _statement=statement)

    def summary(self, result: G) -> Summary:
        """Of the first free constant; for a power law, of its value at the centre."""
        groups = successful(result)
        curve = getattr(unwrap(result), "curve", None)
        constants = shown_constants(groups[0], curve) if groups else {}
        if not (name := next((key for key, p in constants.items() if p.budget), "")):
            return Summary()
        found = [p.budget for group in groups if (p := shown_constants(group, curve).get(name)) and p.budget]
        lines = (
            ErrorShare(x["error"], x["input"], x["kind"], x["share"] / len(found))
            for own in found
            for x in own
        )
        return Summary(name, f"{len(found):,} groups" * (len(found) > 1), by_error(lines))

    def symbols(self, result: G) -> dict[str, str]:
        return {name: symbol for group in result for name, symbol in constant_symbols(group).items()}

    def failure(self, group: Any) -> str | None:
        return group.error

    def failures(self, name: str, result: G) -> dict[str, str]:
        causes = (prefixed(group.group, cause) for group in result if (cause := self.failure(group)))
        return {name: first} if (first := next(causes, None)) else {}

    def has_answer(self, result: G) -> bool:
        return bool(successful(result))
