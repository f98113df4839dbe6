"""Everything that one run of a study gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from uq.bayes._calibrate import Calibration
from uq.propagation._results import Propagation, jsonable
from uq.regression._compare import Ratio, SharedConstant
from uq.regression._fitted import Fit
from uq.regression._scores import Comparison
from uq.study._schema import StudySpec
from uq.wilson._plot import WilsonPlot

FORMAT = 1
_HEADINGS = {
    "fit": "Fit",
    "ratio": "Ratio",
    "wilson": "Wilson plot",
    "compare": "Comparison",
    "calibrate": "Calibration",
}
SECTIONS = tuple(_HEADINGS)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult:
    """Results by section and name, as in the study file: `result.fit["F1"]`, `result.propagate["h"]`."""

    title: str
    coverage: float
    propagate: Propagation
    fit: Mapping[str, Fit] = field(default_factory=dict)
    shared: Mapping[str, tuple[SharedConstant, ...]] = field(default_factory=dict)
    ratio: Mapping[str, Ratio] = field(default_factory=dict)
    wilson: Mapping[str, WilsonPlot] = field(default_factory=dict)
    compare: Mapping[str, Comparison] = field(default_factory=dict)
    calibrate: Mapping[str, Calibration] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _causes: Mapping[str, str] = field(default_factory=dict)  # why each of `failures` failed
    provenance: Mapping[str, Any] = field(default_factory=dict)  # versions, seeds and checksums
    _specs: tuple[StudySpec, ...] = ()  # this study's, then those it includes
    _quantities: tuple[Mapping[str, Any], ...] = ()  # the inputs and equations of each of those
    _files: tuple[Any, ...] = ()  # the paths or patterns that were read

    @property
    def failures(self) -> tuple[str, ...]:
        """The analyses that failed or did not converge."""
        return tuple(self._causes)

    def _analyses(self) -> Iterator[tuple[str, str, Any]]:
        for section in SECTIONS:
            for name, result in getattr(self, section).items():
                yield section, name, result

    def _title_of(self, section: str, name: str) -> str:
        titles = (
            getattr(spec, section)[name].title for spec in self._specs if name in getattr(spec, section)
        )
        return next(titles, "") or _HEADINGS[section] + ("" if name == section else f" {name}")

    def to_dict(self) -> dict[str, Any]:
        """The JSON format, version 1: unrounded, with None for an infinite or unknown number."""
        record = {"format": FORMAT, "title": self.title, "coverage": self.coverage}
        record["propagate"] = self.propagate.to_dict()
        record |= {key: {name: x.to_dict() for name, x in getattr(self, key).items()} for key in SECTIONS}
        record["shared"] = {name: [test.to_dict() for test in tests] for name, tests in self.shared.items()}
        return record | jsonable(
            {key: getattr(self, key) for key in ("warnings", "notes", "failures", "provenance")}
        )

    def _parts(self) -> list[tuple[str, Any]]:
        first = [("propagate", self.propagate)] if self.propagate else []
        return first + [(f"{section}.{name}", result) for section, name, result in self._analyses()]

    def __repr__(self) -> str:
        return "\n\n".join([self.title, *(f"[{name}]\n{result!r}" for name, result in self._parts())])

    def _repr_html_(self) -> str:
        from html import escape

        parts = (f"<h4>{escape(name)}</h4>{result._repr_html_()}" for name, result in self._parts())
        return f"<h3>{escape(self.title)}</h3>{''.join(parts)}"
