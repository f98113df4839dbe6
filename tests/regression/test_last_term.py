"""The t test of a further term, against statsmodels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq.regression._statistics import last_term


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10**6), st.integers(4, 30))
def test_it_is_the_t_test_of_the_last_column(seed, runs):
    from statsmodels.regression.linear_model import OLS

    rng = np.random.default_rng(seed)
    design, y = np.vander(rng.uniform(1, 5, runs), 3, increasing=True), rng.normal(size=runs)
    theirs = OLS(y, design).fit()
    assert last_term(design, y) == pytest.approx(
        (abs(theirs.tvalues[-1]) * theirs.scale**0.5, theirs.pvalues[-1])
    )


def test_two_values_of_x_show_no_bend():
    design = np.vander([1.0, 1, 1, 3, 3, 3], 3, increasing=True)
    assert last_term(design, np.array([9.0, -9, 0, 5, -5, 0])) == (0, 1)
