"""Fits against published results."""

import numpy as np
import pandas as pd
import pytest
from validation import nist

import uq


def test_gum_h3_thermometer():
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    frame = pd.DataFrame({"t": t, "b": b})
    for fit in (
        uq.fit(frame, "b", "t - 20", model="line"),
        uq.fit(frame, "b", model="y1 + y2*(t - 20)", start={"y1": 0, "y2": 0}),
    ):
        y1, y2 = fit.parameters.values()
        assert (y1.value, y1.u) == pytest.approx((-0.1712038, 0.0028776), abs=1e-7)
        assert (y2.value, y2.u) == pytest.approx((0.0021827, 0.00066794), abs=1e-8)
        assert fit[0].covariance.iloc[0, 1] / y1.u / y2.u == pytest.approx(-0.93043, abs=1e-5)
    with pytest.warns(UserWarning, match="t = 30 is outside the fitted range"):
        at_30 = fit.predict(t=30).iloc[0]
    assert (at_30["value"], at_30["u"]) == pytest.approx((-0.1493768, 0.0041386), abs=1e-7)
    assert at_30["extrapolated"]


@pytest.mark.parametrize(
    "model", [{"x": "x", "model": "line"}, {"model": "a + b*x", "start": {"a": 1, "b": 1}}]
)
def test_pearson_york(model):
    frame = pd.DataFrame(
        {
            "x": [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
            "y": [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
            "ux": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
            "uy": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
        }
    )
    errors = {axis: {"on": axis, "kind": "random", "u": {"column": f"u{axis}"}} for axis in "xy"}
    fit = uq.fit(uq.Experiment(frame, errors=errors), "y", scatter=False, **model)
    a, b = fit.parameters.values()
    assert (a.value, b.value) == pytest.approx((5.47991022, -0.480533407), abs=2e-8)
    assert (a.u, b.u) == pytest.approx((0.29497, 0.057985), rel=2e-5)  # York 2004
    assert fit.statistics["chi2_per_dof"] == pytest.approx(1.4833, abs=5e-5)


@pytest.mark.parametrize("start", [1, 2])
@pytest.mark.parametrize("name", nist.NONLINEAR)
def test_nist_nonlinear(reference_data, name, start):
    constants, errors, _ = nist.nonlinear(reference_data / "reference", name, start)
    assert constants >= 6
    # Lanczos1's residuals are 1e-13, the size of a double's rounding, so its errors have 3 digits at best.
    assert errors >= (2 if name == "Lanczos1" else 4)


@pytest.mark.parametrize("name", nist.LINEAR)
def test_nist_linear(reference_data, name):
    constants, errors = nist.linear(reference_data / "reference", name)
    assert constants >= (5 if name == "Wampler5" else 6)
    assert errors >= 6
