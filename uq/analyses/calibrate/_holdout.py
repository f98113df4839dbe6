"""Cross-validation: each fold of runs, predicted from the posterior mode of the others."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq.analyses.calibrate._density import Density
from uq.analyses.calibrate._sampler import Whitening, optimum

_MOST_FOLDS = 10


@dataclass(frozen=True)
class Fold:
    groups: list[Hashable]
    inside: np.ndarray  # whether each run belongs to it


def make_folds(groups: np.ndarray | pd.Series) -> list[Fold]:
    """One fold for each group that the runs have; more than ten are dealt out in turn."""
    codes, labels = pd.factorize(groups)
    return [
        Fold(labels[index::_MOST_FOLDS].tolist(), codes % _MOST_FOLDS == index)
        for index in range(min(len(labels), _MOST_FOLDS))
    ]


def predict_held_out(
    density: Density, mode: Whitening, folds: Sequence[Fold], xs: Sequence[Any]
) -> np.ndarray:
    """Each run's y. `xs` are the observed conditions, not the density's adjusted ones."""
    held = np.empty(len(density.target))
    for fold in folds:
        rest = density.take(np.flatnonzero(~fold.inside))
        predicted = density.curve.evaluate(rest.constants(optimum(rest, mode).centre), xs)
        held[fold.inside] = np.broadcast_to(predicted, held.shape)[fold.inside]
    return held
