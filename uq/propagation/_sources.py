"""Named errors, and the standard uncertainty that a set of their effects adds up to."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uq._uncertain import Index, Numbers, pick
from uq.propagation._reach import Reach

if TYPE_CHECKING:
    from uncertainties.core import Variable

# The half-width of each bounded distribution, in standard deviations.
HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}

_CANCELLED = 1e-14  # of correlated variances that cancel, what is left below this fraction is round-off

Label = tuple[str, str]  # (error, input)
ErrorName = tuple[Hashable, ...]  # a label, and any `part`
SCATTER = ("scatter", "")  # of a fit's runs about its curve


class Fitted(NamedTuple):
    """The `part` of an error that a fit found, such as its scatter."""

    fit: str
    what: str = ""


@dataclass(frozen=True)
class Source:
    """One error, as a random variable with mean 0 and variance 1. A term is its effect on a result.

    Invariants:

    - Equality is by name: `error`, `input`, `systematic`, `part` and `route`. So an instrument's error cancels
      between any two results that it affects. Equal sources in one table agree in every other field, except
      that a fit may give its constants fewer `dof`.
    - With no `reach`, the error is drawn once, for all rows. It then has no `route`, and `dof` is one number.
    - With a `reach`, it is drawn once for each group of rows. `dof` is one number, or one for each row.
    - A source has a `route` exactly if its reach has a mixture. All the routes of one error share its `name` and
      its draws, so they are correlated, and their correlation is the overlap of their reaches.
    - `partners` is symmetric, and joins only errors of one kind that are drawn for the same groups.
    """

    error: str
    input: str
    systematic: bool
    part: Hashable = None  # tells apart independent errors that share one line of a budget
    dof: Numbers = field(default=math.inf, compare=False)
    distribution: str = field(default="normal", compare=False)  # or a key of HALF_WIDTHS
    # The same for errors whose sizes come from one pooled estimate, which Welch–Satterthwaite counts once.
    pool: Hashable = field(default=None, compare=False)
    # The correlation coefficient with other errors, by their `name`; one number, or one for each draw.
    partners: Mapping[ErrorName, Numbers] = field(default_factory=dict, compare=False)
    scatter_of: Hashable = field(default=None, compare=False)  # the fit whose scatter this is
    declared_in: Hashable = field(default=None, compare=False)  # the fit whose runs this error weighted
    # The user's ufloat, or an array with one for each draw.
    origin: Variable | np.ndarray | None = field(default=None, compare=False, repr=False)
    reach: Reach | None = field(default=None, compare=False, repr=False)
    route: Hashable = None  # the total, mean or fit that made a weighted sum of the draws

    @property
    def label(self) -> Label:
        return self.error, self.input

    @property
    def name(self) -> ErrorName:
        """What all the routes of one error share."""
        return self.label if self.part is None else (*self.label, self.part)

    @property
    def kind(self) -> str:
        return "systematic" if self.systematic else "random"

    def take(self, index: Index) -> Source:
        if self.reach is None or not np.ndim(self.reach.index):
            return self
        reach = replace(self.reach, index=pick(self.reach.index, index))
        return replace(self, dof=pick(self.dof, index), reach=reach)


Terms = Mapping[Source, Any]


def _correlation(a: Source, b: Source) -> Numbers | None:
    """In each row; None for errors that have nothing to do with each other."""
    r = 1.0 if a.name == b.name and a.systematic == b.systematic else a.partners.get(b.name)
    if r is None or a == b or not (a.reach and b.reach):
        return r
    return a.reach.overlap(b.reach, r, a.systematic)


def tied(sources: Collection[Source]) -> list[Source]:
    """Those that are correlated with other errors, or are one error that arrives by several routes."""
    routed = {source.name for source in sources if source.route is not None}
    return [source for source in sources if source.partners or (routed and source.name in routed)]


def _stacked(cells: Iterable[Numbers | None], count: int) -> np.ndarray:
    arrays = np.broadcast_arrays(*(0.0 if r is None else r for r in cells))
    return np.stack(arrays, axis=-1).reshape(*arrays[0].shape, count, count)


def correlation_matrix(sources: Sequence[Source]) -> np.ndarray:
    """[source, source], or [row, source, source] where a coefficient varies between rows."""
    return _stacked((_correlation(a, b) for a in sources for b in sources), len(sources))


def correlation_of_draws(errors: Sequence[Source], draws: np.ndarray) -> np.ndarray:
    """The same for distinct errors of one scope, in the groups `draws`."""
    cells = (1.0 if a is b else pick(a.partners.get(b.name), draws) for a in errors for b in errors)
    return _stacked(cells, len(errors))


def matrix_root(matrix: np.ndarray) -> np.ndarray:
    """The symmetric square root. It exists for r = ±1, and does not depend on the order of the errors."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def independent(terms: Terms) -> list[Any]:
    """The same covariance within a row from uncorrelated errors.

    Every member of a correlated set must be present, so that all columns are transformed alike.
    """
    if not (together := tied(terms)):
        return list(terms.values())
    root = matrix_root(correlation_matrix(together))
    mixed = {
        b: sum(root[..., i, j] * terms[a] for i, a in enumerate(together)) for j, b in enumerate(together)
    }
    return list((dict(terms) | mixed).values())


def correlated_pairs(sources: Collection[Source]) -> Iterator[tuple[Source, Source, Numbers]]:
    """Each pair once, with its r."""
    for a, b in itertools.combinations(tied(sources), 2):
        if (r := _correlation(a, b)) is not None and (np.ndim(r) or r or a.name != b.name):
            yield a, b, r


def cross_terms(terms: Terms) -> Iterator[tuple[Source, Source, Numbers]]:
    """Each correlated pair, once, with what it adds to the variance."""
    return ((a, b, 2 * r * terms[a] * terms[b]) for a, b, r in correlated_pairs(terms))


def covariance(a: Terms, b: Terms) -> Numbers:
    """Of two columns, within each row."""
    total = sum((term * b[source] for source, term in a.items() if source in b), 0.0)
    for x, y, r in correlated_pairs({**a, **b}):
        total = total + r * (a.get(x, 0.0) * b.get(y, 0.0) + a.get(y, 0.0) * b.get(x, 0.0))
    return total


def coverage_factor(dof: Numbers, coverage: float) -> Numbers:
    """Student's t for a two-sided interval; fractional degrees of freedom are not truncated."""
    if not np.any(np.isfinite(dof)):
        return NormalDist().inv_cdf((1 + coverage) / 2)
    from scipy.special import stdtrit

    return stdtrit(np.minimum(dof, 1e12), (1 + coverage) / 2)


@dataclass(frozen=True)
class Spread:
    """Standard uncertainty, its two parts, and its effective degrees of freedom."""

    u: Numbers
    random: Numbers
    systematic: Numbers
    dof: Numbers

    def half_width(self, coverage: float) -> Numbers:
        return coverage_factor(self.dof, coverage) * self.u


def spread(terms: Terms) -> Spread:
    """Combine effects by the law of propagation of uncertainty and Welch–Satterthwaite."""
    variances = {source: term * term for source, term in terms.items()}
    round_off: dict[bool, Numbers] = {}
    for a, b, cross in cross_terms(terms):
        variances[a], variances[b] = variances[a] + cross / 2, variances[b] + cross / 2
        round_off[a.systematic] = round_off.get(a.systematic, 0.0) + _CANCELLED * np.abs(cross)

    def part(kind: bool) -> Numbers:
        own = [source for source in variances if source.systematic == kind]
        found = sum(variances[source] for source in own)
        if kind in round_off and np.any(cancels := found < round_off[kind]):
            variances.update({source: np.where(cancels, 0.0, variances[source]) for source in own})
            return np.where(cancels, 0.0, found)[()]
        return found

    random, systematic = part(False), part(True)
    total = random + systematic
    return Spread(np.sqrt(total), np.sqrt(random), np.sqrt(systematic), _effective_dof(variances, total))


def _effective_dof(variances: Terms, total: Numbers) -> Numbers:
    estimated = [source for source in variances if np.any(np.isfinite(source.dof))]
    if not estimated:
        return math.inf
    with np.errstate(all="ignore"):
        pools: dict[Hashable, Numbers] = defaultdict(float)
        fewest: dict[Hashable, Numbers] = defaultdict(lambda: math.inf)
        scatters: dict[Hashable, Numbers] = defaultdict(float)
        for source in estimated:
            pool, absent = source.pool or source, variances[source] == 0
            share = np.where(absent, 0.0, variances[source] / total)
            pools[pool] = pools[pool] + share
            fewest[pool] = np.minimum(fewest[pool], np.where(absent, math.inf, source.dof))
            if source.scatter_of:
                scatters[source.scatter_of] += share / source.dof
        inverse = sum(share * share / fewest[pool] for pool, share in pools.items())
        # A fit's extra scatter is the residual variance less the declared one, so it is as unsure as the
        # whole: (v + declared)² − declared² replaces v². With v² alone, 95 % intervals on six runs hold 91 %.
        for source, declared in variances.items():
            if source.declared_in in scatters:
                inverse = inverse + 2 * scatters[source.declared_in] * np.where(
                    total > 0, declared / total, 0.0
                )
        return np.divide(1.0, inverse)


def shares(terms: Terms) -> dict[Label, Numbers]:
    """Each budget line's fraction of the variance. A correlated pair adds a line, which may be negative."""
    lines: dict[Label, Numbers] = {}
    round_off: Numbers = 0.0
    for source, term in terms.items():
        lines[source.label] = lines[source.label] + term * term if source.label in lines else term * term
    for a, b, cross in cross_terms(terms):
        pair = (f"correlation of {a.error} and {b.error}", f"{a.input}, {b.input}")
        label = (f"correlation of {a.error}", "") if a.error == b.error else pair
        label = a.label if a.label == b.label else label
        lines[label] = lines.get(label, 0.0) + cross
        round_off = round_off + _CANCELLED * np.abs(cross)
    total = sum(lines.values())
    with np.errstate(all="ignore"):
        scale = np.where(total <= round_off, 0.0, np.divide(1.0, total))
        return {label: variance * scale for label, variance in lines.items()}


def student_t(belief: np.ndarray, precisions: np.ndarray, dof: float = math.inf) -> tuple[Any, Any]:
    """The squared scale and degrees of freedom of the t that is nearest to a mixture, along the last axis.

    Student's t is a normal whose precision has a gamma distribution; its mean and mean logarithm are matched.
    The parts of the mixture may have `dof` themselves.
    """
    from scipy.special import digamma

    mean = (belief * precisions).sum(axis=-1)
    gap = np.log(mean) - (belief * np.log(precisions)).sum(axis=-1)
    gap = np.maximum(gap + (np.log(dof / 2) - digamma(dof / 2) if math.isfinite(dof) else 0), 1e-12)
    return 1 / mean, (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (6 * gap)
