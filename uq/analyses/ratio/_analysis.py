"""[ratio.NAME]: from its keys and the study's fits to ratios, and how they are presented."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Analysis, Task
from uq.analyses.fit._result import Fit
from uq.analyses.ratio._keys import RatioSpec
from uq.analyses.ratio._ratio import curve_name, ratio_of
from uq.analyses.ratio._result import Ratio
from uq.analyses.ratio._tables import ratio_table
from uq.display._table import TableContent
from uq.exceptions import AnalysisError, InputError
from uq.experiment._groups import label, matches
from uq.experiment._rig import Rig
from uq.notices._notice import in_group, notice


class RatioAnalysis(Analysis[RatioSpec, Ratio]):
    section, heading = "ratio", "Ratio"
    keys, result = RatioSpec, Ratio

    def needs(self, keys: RatioSpec) -> list[tuple[str, str]]:
        return [("fit", name) for name in (keys.fit, keys.per) if name]

    def prepare(self, keys: RatioSpec, rig: Rig) -> Task[Ratio]:
        return lambda context: _ratios(
            keys, {name: x for (_, name), x in context.earlier.items() if isinstance(x, Fit)}
        )

    def tables(self, stem: str, title: str, result: Ratio) -> list[TableContent]:
        return [ratio_table(stem, title, result)]

    def methods(self, result: Ratio) -> list[str]:
        return ["In a ratio of curves, systematic errors cancel as far as the curves share them."]


RATIO = RatioAnalysis()


def _ratios(spec: RatioSpec, fits: Mapping[str, Fit]) -> Ratio:
    """One ratio for each value of the group keys that `of` and `to` leave open, where all the curves exist."""
    fit, found, failures = fits[spec.fit], [], []
    # Numerators and denominators alternate.
    sides = [(fit, spec.of), (fit, spec.to)]
    if spec.per:
        sides += [(fits[spec.per], spec.to), (fits[spec.per], spec.of)]
    for group in fit.groups:
        rest = {key: value for key, value in group.group.items() if key not in spec.of}
        complete = all(any(matches(g.group, rest | keys) for g in f) for f, keys in sides)
        if complete and matches(group.group, spec.of):
            curves = [f.group(**(rest | keys)) for f, keys in sides]
            try:
                found.append((rest, ratio_of(curves[::2], curves[1::2], spec.at)))
            except AnalysisError as error:
                failures += in_group([notice("no-result", "no ratio, as {cause}", cause=str(error))], rest)
    if failures and not found:
        raise AnalysisError("; ".join(failures))
    if not found:
        raise InputError(f"the fit has no groups for both '{label(spec.of)}' and '{label(spec.to)}'")

    def of(f: Fit) -> str:
        y = unwrap(f).curve.y
        return curve_name(y, spec.of) + " / " + curve_name(y, spec.to)

    return replace(
        found[0][1],
        description="[" + of(fit) + "] / [" + of(fits[spec.per]) + "]" if spec.per else of(fit),
        points=tuple((rest, at, value) for rest, ratio in found for _, at, value in ratio.points),
        warnings=(*(said for _, ratio in found for said in ratio.warnings), *failures),
    )
