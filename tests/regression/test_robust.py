"""The robust fit on clean, exact and contaminated runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uq

X = np.linspace(1, 10, 12)


def robust_line(y, **settings):
    return uq.fit(pd.DataFrame({"x": X, "y": y}), "y", "x", model="line", method="robust", **settings)


@pytest.mark.parametrize(("a", "b"), [(0, 0), (2, 0), (0.3, 0.7)])
@pytest.mark.parametrize("spoiled", [(), (5,)])
def test_exact_runs_give_the_exact_line(a, b, spoiled):
    fit = robust_line(a + b * X + 4 * np.isin(np.arange(1, 13), spoiled))
    assert [p.value for p in fit.parameters.values()] == pytest.approx([a, b], abs=1e-9)
    assert fit[0].outliers == spoiled


def test_on_clean_runs_it_converges_and_is_as_sure_as_least_squares():
    rng = np.random.default_rng(0)
    widths = []
    for _ in range(60):
        y = 2 + 3 * X + rng.normal(size=12)
        widths.append(robust_line(y).parameters["b"].u / stats.linregress(X, y).stderr)
    # The biweight is 95 % efficient. Only a false outlier, one campaign in twenty, can make it much surer.
    assert np.quantile(widths, [0.15, 0.85]) == pytest.approx(1 / np.sqrt(0.95), abs=0.1)


def test_a_constant_at_its_bound_is_as_if_fixed_there():
    y = 2 + 3 * X + np.random.default_rng(0).normal(0, 0.1, 12)
    fit = robust_line(y, bounds={"b": (0, 2)})
    assert fit.parameters["a"].value == pytest.approx(np.mean(y - 2 * X), abs=0.1)
    assert not fit[0].outliers
