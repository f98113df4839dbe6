"""Opening a study: its file, the studies that it includes, and those that its curves come from."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from uq.analyses._registry import find_stored_curve
from uq.analyses.common._analysis import Context
from uq.data._paths import user_path
from uq.data._text import read_json
from uq.display._records import Record
from uq.exceptions import InputError, located
from uq.experiment._assemble import assemble
from uq.experiment._keys import CurveSpec
from uq.experiment._spec import validate
from uq.experiment.functions._stored_curves import FoundFit
from uq.notices._notice import Notice
from uq.study._file import locate, read_study
from uq.study._keys import StudyFile, suppliers_of
from uq.study._result import FORMAT
from uq.study._run import Study, run_studies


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
        spec, doubts = read_study(path, sections)
        rig = assemble(spec, spec.data, path.parent, curves, suppliers=suppliers_of(spec))
        rig.reduction.warnings += doubts
        with located("include"):
            parts = [part for other in spec.include for part in open_study(other, path.parent, curves)]
    return [Study(name, spec, rig, path), *parts]


def make_study(content: Mapping[str, object], warnings: Sequence[Notice] = ()) -> Study:
    """A study from what its file would hold, with any warnings on how that was written."""
    spec = validate(StudyFile, content)
    rig = assemble(spec, spec.data, Path(), CurveFinder(), suppliers=suppliers_of(spec))
    rig.reduction.warnings += warnings
    return Study("", spec, rig)
