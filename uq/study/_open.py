"""Opening a study: its file, the studies that it includes, and those that its curves come from."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from uq.analyses._registry import find_stored_curve
from uq.analyses.common._analysis import Context
from uq.data._paths import user_path
from uq.data._text import read_json
from uq.display._records import Record
from uq.exceptions import AnalysisError, InputError, all_of, located
from uq.experiment._assemble import assemble, load_runs
from uq.experiment._keys import CurveSpec
from uq.experiment._spec import validate
from uq.experiment.functions._stored_curves import FoundFit
from uq.experiment.runs._runs import Runs
from uq.notices._notice import Notice
from uq.study._file import content_of, locate, read_study, spec_of
from uq.study._keys import StudyFile, StudySpec, suppliers_of
from uq.study._result import FORMAT
from uq.study._run import Study, check_each, check_study, run_studies

if TYPE_CHECKING:
    from uq.study._mistakes import Search


@dataclass(frozen=True)
class CurveFinder:
    """Finds the fits that [curves] name. A study that several of them name is run once."""

    within: tuple[Path, ...] = ()  # the studies that are being opened, outermost first
    results: dict[tuple[Path, str], Record] = field(default_factory=dict)  # by source and section

    def __call__(self, spec: CurveSpec, folder: Path) -> FoundFit:
        return find_stored_curve(spec, functools.partial(self._section_of, folder))

    def _section_of(self, folder: Path, source: str | os.PathLike[str], section: str) -> tuple[Path, Record]:
        is_stored = (path := user_path(source, folder)).suffix.lower() == ".json"
        key = (path if is_stored else locate(source, folder)[0]).resolve(), section
        if key not in self.results:
            if is_stored:
                found = read_json(path)
                if not isinstance(found, dict) or found.get("format") != FORMAT or section not in found:
                    raise InputError(f"{source} is not a results file of format {FORMAT}")
            else:
                found = run_studies(open_study(source, folder, self), [section], None, Context()).to_dict()
            self.results[key] = found[section]
            if any(said["code"] == "placeholders" for said in found.get("notices", ())):
                self.results[key] = {
                    name: [group | {"placeholders": True} for group in groups]
                    for name, groups in found[section].items()
                }
        return key[0], self.results[key]


@dataclass
class _File:
    name: str
    path: Path
    text: str
    sections: Mapping[str, object]
    curves: CurveFinder
    runs: Runs | None = None  # read once, however often the study is tried

    def study(self, spec: StudySpec) -> Study:
        folder = self.path.parent
        if spec.data and self.runs is None:
            self.runs = load_runs(spec, spec.data, folder)
        runs = self.runs if spec.data else None
        rig = assemble(spec, spec.data, folder, self.curves, suppliers=suppliers_of(spec), runs=runs)
        return Study(self.name, spec, rig, self.path, self)

    def include(self, other: str) -> list[Study]:
        with located("include"):
            return open_study(other, self.path.parent, self.curves)

    def _search(self) -> Search:
        from uq.study._mistakes import Search

        return Search(self.name, self.text, self.sections)

    def with_line(self, error: InputError) -> InputError:
        return all_of(self._search().outline.mistakes_in(error))

    def all_mistakes(
        self, first: InputError | None, check: Callable[[Study], object], with_included: bool = True
    ) -> InputError:
        search = self._search()
        search.run(lambda spec: check(self.study(spec)), first)
        for keys, other in search.included() if with_included else ():
            try:
                parts = self.include(other)
                with located("include"):
                    check_each(parts, check_study)
            except InputError as error:
                search.found += search.outline.mistakes_in(error, keys)
            except AnalysisError:  # it must not hide the mistakes
                continue
        return search.error()


def open_study(
    study: str | os.PathLike[str],
    folder: Path,
    curves: CurveFinder | None = None,
    sections: Mapping[str, object] | None = None,
) -> list[Study]:
    """A study, then those it includes. `sections` replace the first one's own."""
    path, name = locate(study, folder)
    curves = curves or CurveFinder()
    if path.resolve() in curves.within:
        raise InputError(f"{name} leads back to itself")
    curves = replace(curves, within=(*curves.within, path.resolve()))
    with located(name):
        text, doubts = read_study(path)
    file = _File(name, path, text, sections or {}, curves)
    check = functools.partial(check_study, with_report=len(curves.within) == 1)
    try:
        opened = file.study(spec_of(content_of(text) | dict(file.sections)))
    except InputError as error:
        raise file.all_mistakes(error, check) from None
    opened.rig.reduction.warnings += doubts
    try:
        return [opened, *(part for other in opened.spec.include for part in file.include(other))]
    except InputError:
        raise file.all_mistakes(None, check) from None


def make_study(content: Mapping[str, object], warnings: Sequence[Notice] = ()) -> Study:
    """A study from what its file would hold, with any warnings on how that was written."""
    spec = validate(StudyFile, content)
    rig = assemble(spec, spec.data, Path(), CurveFinder(), suppliers=suppliers_of(spec))
    rig.reduction.warnings += warnings
    return Study("", spec, rig)
