"""A fit as an object of statsmodels, and its constants as those of `uncertainties`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._uncertain import Value, plain, terms_of
from uq.exceptions import AnalysisError
from uq.propagation._sources import spread
from uq.propagation._ufloats import ErrorIdentity, Measured, to_ufloats
from uq.regression._estimate import Estimate

if TYPE_CHECKING:
    from statsmodels.base.wrapper import ResultsWrapper
    from uncertainties import UFloat

_MOST_CORRELATED_RUNS = 5000  # statsmodels' GLS takes a matrix of runs × runs


def as_statsmodels(found: Estimate, names: Sequence[str], runs: np.ndarray) -> ResultsWrapper:
    """The model made linear about its optimum, and fitted by statsmodels with the same weights.

    `names` are of the constants as they are solved for. One at its bound counts as fixed.
    """
    from statsmodels.regression.linear_model import GLS, OLS, WLS
    from statsmodels.robust.norms import TukeyBiweight
    from statsmodels.robust.robust_linear_model import RLM

    point, optimum, free, weights = found.point, found.optimum, found.is_inside, found.optimum.step.weights
    if not free.any():
        raise AnalysisError("every constant is at a bound, so there is nothing for statsmodels to fit")
    exog = pd.DataFrame(point.matrix, pd.Index(runs, name="run"), list(names)).loc[:, free]
    endog = (exog @ point.theta[free] + point.residual).rename("y")
    if found.estimator.is_robust and not point.is_exact:
        scale = optimum.sigma / optimum.scatter
        return RLM(endog / scale, exog.div(scale, axis=0), M=TukeyBiweight()).fit(
            scale_est=lambda *_: optimum.scatter, start_params=point.theta[free], conv="weights"
        )
    is_known = weights.shared is not None or (found.estimator.is_weighted and point.declared.any())
    if weights.shared is None:
        is_even = not is_known and np.all(weights.sigma == 1)
        model = OLS(endog, exog) if is_even else WLS(endog, exog, weights.sigma**-2)
    elif len(runs) <= _MOST_CORRELATED_RUNS:
        model = GLS(endog, exog, np.diag(weights.sigma**2) + weights.shared @ weights.shared.T)
    else:
        raise AnalysisError(
            f"these {len(runs):,} runs share errors or offsets, for which statsmodels needs a matrix of runs × runs; "
            f"to_statsmodels takes at most {_MOST_CORRELATED_RUNS:,} such runs"
        )
    # By its own rank test and pseudo-inverse, statsmodels would drop the high powers of a large x.
    model.df_model, model.df_resid = exog.shape[1] - model.k_constant, len(runs) - exog.shape[1]
    return model.fit("qr", "fixed scale" if is_known else "nonrobust", use_t=True)


def as_ufloats(constants: Mapping[str, Value], identity: ErrorIdentity) -> dict[str, UFloat]:
    measured = {
        name: Measured(
            np.zeros(1), np.array([plain(x)]), np.array([spread(terms_of(x)).u]), terms_of(x), identity
        )
        for name, x in constants.items()
    }
    return {name: column.iloc[0] for name, column in to_ufloats(measured).items()}
