"""What a study derives from its finished fits: ratios of curves, and tests of shared constants."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from uq.exceptions import AnalysisError, InputError
from uq.regression._compare import Ratio, SharedConstant, ratio_of, shared_constant
from uq.regression._fitted import Fit
from uq.regression._groups import label, matches, prefixed
from uq.study._schema import FitSpec, RatioSpec


def shared_tests(spec: FitSpec, fit: Fit) -> tuple[tuple[SharedConstant, ...], list[str]]:
    """The tests, and a warning if one that was asked for cannot be made."""
    exponents = [name for name in fit._curve.free if fit._curve.form == "power" and name != "C"]
    try:
        return tuple(shared_constant(fit, x) for x in (exponents if spec.shared is None else spec.shared)), []
    except (AnalysisError, InputError) as error:
        return (), [str(error)] if spec.shared else []


def ratios(spec: RatioSpec, fits: Mapping[str, Fit]) -> Ratio:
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
                failures.append(prefixed(rest, f"no ratio, as {error}"))
    if failures and not found:
        raise AnalysisError("; ".join(failures))
    if not found:
        raise InputError(f"the fit has no groups for both '{label(spec.of)}' and '{label(spec.to)}'")

    def of(f: Fit) -> str:
        return f"{f._curve.y}({label(spec.of)}) / {f._curve.y}({label(spec.to)})"

    return replace(
        found[0][1],
        description=f"[{of(fit)}] / [{of(fits[spec.per])}]" if spec.per else of(fit),
        points=tuple((rest, at, value) for rest, ratio in found for _, at, value in ratio.points),
        warnings=(*dict.fromkeys(line for _, ratio in found for line in ratio.warnings), *failures),
    )
