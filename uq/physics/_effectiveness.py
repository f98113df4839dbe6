"""Effectiveness, NTU and the LMTD correction as formulas call them: for either stream, run by run."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from uq._uncertain import Value, plain
from uq.formulas._function import TEXT, Function, Words
from uq.physics._arrangements import (
    COUNTERFLOW,
    LARGER_MIXED,
    LONGEST_CROSSFLOW,
    PARALLEL,
    SMALLER_MIXED,
    UNMIXED,
    Arrangement,
    shells_in_series,
)
from uq.physics.correlations._domain import which

_SYMMETRIC = ("counterflow", "parallel", "shell_and_tube", "crossflow")
# The last two of each name the one mixed stream: the first that the function is told of, then the second.
BY_STREAM = (*_SYMMETRIC, "crossflow_own_mixed", "crossflow_other_mixed")
BY_SIDE = (*_SYMMETRIC, "crossflow_hot_mixed", "crossflow_cold_mixed")
_SHELL, _CROSSFLOW, _FIRST_MIXED, _SECOND_MIXED = range(2, 6)
# A condensing or boiling stream may read as moving the wrong way. This share of the other's change is let pass.
_WRONG_WAY = 0.05


def _only(possible: np.ndarray, value: Value) -> Value:
    return value + np.where(possible, 0.0, np.nan)


def _kind(arrangement: Words, choices: Sequence[str]) -> np.ndarray:
    """Its place among the choices; -1 for an empty cell, which leaves its run without a result."""
    return np.asarray(which("arrangement", arrangement, choices))


def _shells_fit(kind: np.ndarray, shells: Value) -> np.ndarray:
    count = plain(shells)
    return np.where(kind == _SHELL, (count >= 1) & (count == np.round(count)), count == 1)


def _each(
    kind: np.ndarray, swapped: np.ndarray, shells: Value, relation: Callable[[Arrangement], Value]
) -> Value:
    """The relation of each run's arrangement. Where `swapped`, the second stream has the smaller capacity rate."""
    kind = np.where(swapped & (kind >= _FIRST_MIXED), _FIRST_MIXED + _SECOND_MIXED - kind, kind)
    arrangements = (COUNTERFLOW, PARALLEL, shells_in_series(shells), UNMIXED, SMALLER_MIXED, LARGER_MIXED)
    result: Value = np.nan
    for place, arrangement in enumerate(arrangements):
        if np.any(kind == place):
            result = np.where(kind == place, relation(arrangement), result)
    return _only(_shells_fit(kind, shells) & np.isfinite(plain(result)), result)


def _of_smaller(C_r: Value) -> tuple[np.ndarray, Value, Value]:
    """Whether the other stream is the smaller, what turns this stream's figures into the smaller's, and its C."""
    C_r = _only(plain(C_r) >= 0, C_r)
    swapped = plain(C_r) > 1
    scale = np.where(swapped, C_r, 1.0)
    return swapped, scale, np.where(swapped, 1 / scale, C_r)


def _reachable(e: Value) -> Value:
    return _only((plain(e) >= 0) & (plain(e) < 1), e)


def effectiveness(NTU: Value, C_r: Value, arrangement: Words, shells: Value = 1.0) -> Value:
    """A stream's change of temperature over the difference of the inlets.

    NTU is UA over that stream's capacity rate, and C_r is that rate over the other stream's. It is usually the
    smaller of the two, but need not be, so nothing happens as C_r passes 1.
    """
    with np.errstate(all="ignore"):
        swapped, scale, C = _of_smaller(C_r)
        N = _only(plain(NTU) >= 0, NTU) * scale
        kind = _kind(arrangement, BY_STREAM)
        return _each(kind, swapped, shells, lambda flow: flow.effectiveness(N, C)) / scale


def ntu(effectiveness: Value, C_r: Value, arrangement: Words, shells: Value = 1.0) -> Value:
    """The inverse of `effectiveness`; NaN where no exchanger of this arrangement is long enough."""
    with np.errstate(all="ignore"):
        swapped, scale, C = _of_smaller(C_r)
        e = _reachable(effectiveness * scale)
        kind = _kind(arrangement, BY_STREAM)
        return _each(kind, swapped, shells, lambda flow: flow.ntu(e, C)) / scale


def _duty(fall: Value, rise: Value, span: Value) -> tuple[np.ndarray, Value, Value]:
    """Whether the cold stream has the smaller capacity rate, the effectiveness and C."""
    swapped = plain(rise) > plain(fall)
    larger, smaller = np.where(swapped, rise, fall), np.where(swapped, fall, rise)
    C = smaller / np.where(plain(larger) == 0, 1.0, larger)
    return swapped, larger / span, _only(plain(smaller) >= -_WRONG_WAY * plain(larger), C)


def lmtd_correction(
    T_hot_in: Value, T_hot_out: Value, T_cold_in: Value, T_cold_out: Value, arrangement: Words, shells: Value = 1.0
) -> Value:  # fmt: skip
    """F in Q = UA F LMTD, with the LMTD of counterflow: the NTU that counterflow needs over this arrangement's."""
    with np.errstate(all="ignore"):
        span = _only(plain(T_hot_in) > plain(T_cold_in), T_hot_in - T_cold_in)
        swapped, e, C = _duty(T_hot_in - T_hot_out, T_cold_out - T_cold_in, span)
        e = _reachable(e)
        N = _each(_kind(arrangement, BY_SIDE), swapped, shells, lambda flow: flow.ntu(e, C))
        idle = plain(N) == 0  # without a duty, all arrangements are alike
        return np.where(idle, 1.0, COUNTERFLOW.ntu(e, C)) / np.where(idle, 1.0, N)


def _wrong_rig(arrangement: str, shells: float, choices: Sequence[str]) -> str | None:
    if arrangement == "":
        return "the arrangement is an empty cell"
    if _shells_fit(_kind(arrangement, choices), shells):
        return None
    wanted = "a whole number from 1 up" if arrangement == "shell_and_tube" else f"1 for '{arrangement}'"
    return f"shells must be {wanted} but is {shells:g}"


def _too_long() -> str:
    return f"'crossflow' is computed only until the smaller of the two streams' NTUs is {LONGEST_CROSSFLOW:g}"


def _out_of_reach(e: float, C_r: float, kind: int, arrangement: str, shells: float) -> str:
    # Unmixed crossflow tends to counterflow's limit.
    limit = plain(effectiveness(1e12, C_r, BY_STREAM[0 if kind == _CROSSFLOW else kind], shells))
    if kind == _CROSSFLOW and 0 <= e < limit:
        return _too_long()
    rig = f"'{arrangement}'" + (f" with {shells:g} shell{'s' * int(shells > 1)}" if kind == _SHELL else "")
    return f"an effectiveness of {e:.4g} is impossible: at C_r = {C_r:.4g}, {rig} gives from 0 to below {limit:.4g}"


def _why_no_effectiveness(NTU: float, C_r: float, arrangement: str, shells: float = 1.0) -> str:
    if NTU < 0 or C_r < 0:
        return f"effectiveness needs an NTU and a C_r of 0 or more but has {NTU:.4g} and {C_r:.4g}"
    return _wrong_rig(arrangement, shells, BY_STREAM) or _too_long()


def _why_no_ntu(effectiveness: float, C_r: float, arrangement: str, shells: float = 1.0) -> str:
    if C_r < 0:
        return f"ntu needs a C_r of 0 or more but has {C_r:.4g}"
    return _wrong_rig(arrangement, shells, BY_STREAM) or _out_of_reach(
        effectiveness, C_r, BY_STREAM.index(arrangement), arrangement, shells
    )


def _why_no_correction(
    T_hot_in: float, T_hot_out: float, T_cold_in: float, T_cold_out: float, arrangement: str, shells: float = 1.0
) -> str:  # fmt: skip
    fall, rise, span = T_hot_in - T_hot_out, T_cold_out - T_cold_in, T_hot_in - T_cold_in
    if span <= 0:
        return f"lmtd_correction needs T_hot_in above T_cold_in but their difference is {span:.4g} K"
    swapped, e, C = map(plain, _duty(fall, rise, span))
    if np.isnan(C):
        return (
            "lmtd_correction needs the hot stream to cool and the cold one to warm, "
            f"but they change by {-fall:+.4g} and {rise:+.4g} K"
        )
    kind = int(_kind(arrangement, BY_SIDE))
    if swapped and kind >= _FIRST_MIXED:
        kind = _FIRST_MIXED + _SECOND_MIXED - kind
    return _wrong_rig(arrangement, shells, BY_SIDE) or _out_of_reach(
        e, max(C, 0.0), kind, arrangement, shells
    )


_RIG = {"arrangement": TEXT, "shells": ""}
_ENDS = dict.fromkeys(("T_hot_in", "T_hot_out", "T_cold_in", "T_cold_out"), "K")

FUNCTIONS = (
    Function(
        "effectiveness", effectiveness, {"NTU": "", "C_r": ""} | _RIG, "", explain=_why_no_effectiveness
    ),
    Function("ntu", ntu, {"effectiveness": "", "C_r": ""} | _RIG, "", explain=_why_no_ntu),
    Function("lmtd_correction", lmtd_correction, _ENDS | _RIG, "", explain=_why_no_correction),
)
