"""Newton's method for many small systems at once, kept within bounds and on one branch.

A branch is a region with no pole, jump or turning point. Unknowns are [unknown, row], and a Jacobian is
[equation, unknown, row]. No test depends on the units of the unknowns or of the equations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from uq._uncertain import Uncertain, pick, plain, terms_of

# Lengths are relative to the unknowns.
_TOLERANCE = 1e-9  # of the last step but one, which Newton's method then squares
_NOISE = 1e-7  # a step this small that brings no progress is the noise of a fluid's properties
_PROBE = 1e-6
_SHORT = 1e-5  # a step this short may cross a kink
_SHORTEST = 1e-12
_SLOPE_CHANGE = 3  # the most in one step. On an exponential, Newton's own step changes the slope by e
_MOST_TRIALS = 400
_LEAST_STAGE, _MOST_STAGES = 1e-3, 60  # of a continuation

Known = Mapping[str, Any]  # each is one value for all rows, or has one for each


@dataclass(frozen=True)
class Equations:
    residuals: Callable[[Known, list[Any]], list[Any]]
    bounds: Callable[[Known], tuple[list[Any], list[Any]]]
    known: Known
    sizes: np.ndarray  # typical of each unknown; 0 if there is none

    def take(self, rows: np.ndarray | slice) -> Equations:
        known = {name: pick(x, rows) for name, x in self.known.items()}
        return replace(self, known=known, sizes=self.sizes[:, rows])

    def stacked(self, values: Iterable[Any]) -> np.ndarray:
        found = np.empty(self.sizes.shape)
        for index, x in enumerate(values):
            found[index] = plain(x)
        return found

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = map(self.stacked, self.bounds(self.known))
        return np.where(low < high, low, np.nan), high

    def linearised(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals and their Jacobian."""
        found = self.residuals(self.known, [Uncertain(value, {j: 1.0}) for j, value in enumerate(x)])
        jacobian = np.zeros((len(found), *x.shape))
        for i, residual in enumerate(found):  # few equations hold any one unknown
            for j, slope in terms_of(residual).items():
                jacobian[i, j] = slope
        return self.stacked(found), jacobian


class Roots(NamedTuple):
    x: np.ndarray  # NaN where none was found
    inverse: np.ndarray  # of the Jacobian

    @property
    def missing(self) -> np.ndarray:
        return np.flatnonzero(np.isnan(self.x[0]))

    def step(self, residuals: np.ndarray) -> np.ndarray:
        """Newton's, for these residuals."""
        return -_times(self.inverse, residuals)

    def put(self, rows: np.ndarray, found: Roots) -> None:
        self.x[:, rows], self.inverse[..., rows] = found


def newton(
    equations: Equations, start: np.ndarray, steps: Literal["on branch", "whole", "any"] = "on branch"
) -> Roots:
    """A step is shortened until it passes Deuflhard's natural monotonicity test and stays on its branch.

    With "whole" steps, a row fails at the first that would have to be shortened. "any" step may leave the branch.
    """
    low, high = equations.limits()
    x, least = np.clip(start, low, high), 1e-3 * equations.sizes
    residuals, jacobian = equations.linearised(x)
    inverse, longest = _inverse(jacobian), np.full(x.shape[1], np.inf)
    rows = np.arange(x.shape[1])
    for _ in range(_MOST_TRIALS):
        step = -_times(inverse[..., rows], residuals[:, rows])
        scale = _scale(x[:, rows], least[:, rows], step)
        size = _length(step, scale)
        if not (going := (size > _TOLERANCE) & (longest[rows] > _SHORTEST)).any():
            break
        rows, step, scale, size = rows[going], step[:, going], scale[:, going], size[going]
        trial = np.clip(x[:, rows] + np.minimum(longest[rows] / size, 1) * step, low[:, rows], high[:, rows])
        move, before = trial - x[:, rows], inverse[..., rows]
        after, jacobian = equations.take(rows).linearised(trial)
        moved, left = _length(move, scale), _times(before, after)
        good = (moved > 0) & (_length(left, scale) <= size - moved / 4)
        if steps == "any":
            longest[rows] = np.where(good, np.inf, moved / 2)
        else:
            good &= _stays_on_branch(move, left + step, _product(before, jacobian), scale)
            longer = 2 * _length(move, _scale(trial, least[:, rows], move))
            shorter = 0 if steps == "whole" else np.minimum(moved / 4, 1)
            longest[rows] = np.where(good, np.where(longest[rows] < size, longer, np.inf), shorter)
        longest[rows[~good & (size <= _NOISE)]] = 0
        taken = rows[good]
        x[:, taken], residuals[:, taken] = trial[:, good], after[:, good]
        inverse[..., taken] = _inverse(jacobian[..., good])
        # An unknown that starts at 0 has no size until it has moved.
        least[:, taken] = np.where(least[:, taken], least[:, taken], 1e-3 * np.abs(x[:, taken]))
    step = -_times(inverse, residuals)
    scale = _scale(x, least, step)
    is_root = _are_roots(equations, x + step, inverse, scale, _length(step, scale) <= _NOISE)
    return Roots(np.where(is_root, x, np.nan), inverse)


def _stays_on_branch(
    move: np.ndarray, change: np.ndarray, ratio: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Whether the slopes at both ends of a move are alike, and the trapezoidal rule gives the residuals' change.

    `change` and `ratio` are that change and the new Jacobian, each multiplied by the old one's inverse.
    """
    moved = _length(move, scale)
    error = np.abs(change - (move + _times(ratio, move)) / 2)
    allowed = np.maximum(np.abs(move), np.minimum(moved, 1) * scale) / 4
    is_smooth = _are_alike(ratio) & (error <= allowed).all(axis=0)
    return np.asarray(_keeps_sign(ratio) & (is_smooth | (moved <= _SHORT)))


def _are_alike(ratio: np.ndarray) -> np.ndarray:
    own = np.diagonal(ratio)
    return np.asarray(((own > 1 / _SLOPE_CHANGE) & (own < _SLOPE_CHANGE)).all(axis=-1))


def _keeps_sign(ratio: np.ndarray) -> np.ndarray:
    if len(ratio) == 1:
        return np.asarray(ratio[0, 0] > 0)
    return np.asarray(np.linalg.slogdet(np.moveaxis(ratio, -1, 0))[0] > 0) & np.isfinite(ratio).all(
        axis=(0, 1)
    )


def _are_roots(
    equations: Equations, x: np.ndarray, inverse: np.ndarray, scale: np.ndarray, converged: np.ndarray
) -> np.ndarray:
    """Steps are tiny beside a pole too. Beside a root, the slopes also hold a little further off."""
    holds, scale = np.zeros(len(converged), dtype=bool), np.where(np.isinf(scale), 1, scale)
    for probe in (_PROBE * scale, -_PROBE * scale, _PROBE * np.where(equations.sizes, scale, 1)):
        if len(rows := np.flatnonzero(converged & ~holds)):
            some = equations.take(rows)
            after = some.stacked(some.residuals(some.known, list((x + probe)[:, rows])))
            holds[rows] = np.abs(_times(inverse[..., rows], after) / probe[:, rows] - 1).max(axis=0) < 0.5
    return holds


def continued(equations: Equations, roots: np.ndarray, readings: Known) -> Roots:
    """Follow the roots at these readings as the known quantities move on to theirs (predictor–corrector).

    To start from the old roots would not do: the move may take a pole, or the edge of the domain, past them.
    """
    moves = {name: equations.known[name] - x for name, x in readings.items()}
    moves = {name: move for name, move in moves.items() if np.any(np.abs(move) > 0)}
    if not moves:
        return newton(equations, roots)

    def part_way(rows: np.ndarray, share: Any) -> Equations:
        some = equations.take(rows)
        moved = {name: some.known[name] - (1 - share) * pick(move, rows) for name, move in moves.items()}
        return replace(some, known={**some.known, **moved})

    rows, x = np.arange(roots.shape[1]), roots.copy()
    residuals, jacobian = part_way(rows, _LEAST_STAGE).linearised(x)
    inverse = _inverse(jacobian)
    velocity = np.nan_to_num(-_times(inverse, residuals) / _LEAST_STAGE)
    done, stage, rows = np.zeros(len(rows)), np.ones(len(rows)), rows[np.isfinite(x[0])]
    for _ in range(_MOST_STAGES):
        if not len(rows := rows[(done[rows] < 1) & (stage[rows] >= _LEAST_STAGE)]):
            break
        goal = np.minimum(done[rows] + stage[rows], 1)
        length = goal - done[rows]
        found = newton(part_way(rows, goal), x[:, rows] + length * velocity[:, rows], "whole")
        ratio = _product(inverse[..., rows], _inverse(found.inverse))
        good = np.isfinite(found.x[0]) & _are_alike(ratio) & _keeps_sign(ratio)
        taken, stage[rows] = rows[good], np.where(good, 2 * length, length / 4)
        velocity[:, taken] = (found.x[:, good] - x[:, taken]) / length[good]
        x[:, taken], inverse[..., taken], done[taken] = found.x[:, good], found.inverse[..., good], goal[good]
    result = Roots(x, inverse)
    if len(rows := np.flatnonzero(done < 1)):  # held up by a kink or a jump, or at the end of the branch
        result.put(rows, newton(equations.take(rows), x[:, rows]))
    return result


def searched(equations: Equations, start: np.ndarray) -> tuple[Roots, np.ndarray]:
    """From points all over the bounds: the root nearest the start, and whether there are others."""
    count, points = start.shape[1], 32
    low, high = (x[..., None] for x in equations.limits())
    # A Latin hypercube, which is the same every time.
    order = np.random.default_rng(0).permuted(np.tile(np.arange(points), (len(start), 1)), axis=1)
    share, middle = (order[:, None] + 0.5) / points, start[..., None]
    far = np.where(equations.sizes, equations.sizes, 1)[..., None] * (share / (1 - share)) ** 2
    starts = np.select(
        [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
        [low + share * (high - low), low + far, high - far],
        middle,
    )
    found = newton(equations.take(np.repeat(np.arange(count), points)), starts.reshape(len(start), -1))
    x = found.x.reshape(starts.shape)
    scale = np.fmax(np.fmax.reduce(np.abs(x), axis=-1), equations.sizes)[..., None] + 1e-300
    distance = np.nan_to_num(_length(x - np.nan_to_num(middle), scale), nan=np.inf)
    nearest = points * np.arange(count) + distance.argmin(axis=-1)
    roots = Roots(found.x[:, nearest], found.inverse[..., nearest])
    return roots, np.asarray((_length(x - roots.x[..., None], scale) > _SHORT).any(axis=-1))


def _scale(x: np.ndarray, least: np.ndarray, step: np.ndarray) -> np.ndarray:
    """What each unknown's steps are measured against. One with no size that does not move does not count."""
    size = np.maximum(np.abs(x), least)
    return np.where(x, size, np.where(size + np.abs(step), np.maximum(size, np.abs(step)), np.inf))


def _length(step: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(step / scale).max(axis=0))


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ijr,jr->ir", matrix, vector))


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if len(a) == 1:
        return np.asarray(a * b)
    first, second = (np.ascontiguousarray(np.moveaxis(x, -1, 0)) for x in (a, b))
    return np.moveaxis(first @ second, 0, -1)


def _inverse(jacobian: np.ndarray) -> np.ndarray:
    """NaN where there is none."""
    if len(jacobian) == 1:
        return 1 / np.where(np.isfinite(jacobian) & (jacobian != 0), jacobian, np.nan)
    matrices = np.moveaxis(jacobian, -1, 0)
    rows = np.abs(matrices).max(axis=-1, keepdims=True)
    matrices = matrices / rows  # the equations' units differ
    unsound = ~np.isfinite(matrices).all(axis=(-2, -1))
    matrices[unsound] = np.eye(len(jacobian))
    try:
        inverse = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        unsound |= np.linalg.slogdet(matrices)[0] == 0
        matrices[unsound] = np.eye(len(jacobian))
        inverse = np.linalg.inv(matrices)
    inverse[unsound] = np.nan
    return np.moveaxis(inverse / rows.swapaxes(-1, -2), 0, -1)
