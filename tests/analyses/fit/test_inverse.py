"""x from y on curves that turn, and the checks of `predict`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import uq

X = np.arange(9.0)
NOISE = np.array([2, -1, -2, -3, -1, -2, 0, 1, 3]) / 10


def polynomial(y, degree):
    return uq.fit(uq.Experiment(pd.DataFrame({"x": X, "y": y})), "y", "x", model="polynomial", degree=degree)


def roots(y, degree, level):
    found = (np.polynomial.Polynomial.fit(X, y, degree) - level).roots()
    return np.sort(found[np.isreal(found)].real)


@pytest.mark.parametrize(
    ("y", "degree", "level"),
    [
        (2 * X**2 + NOISE, 2, 50),
        (-2 * (8 - X) ** 2 - NOISE[::-1], 2, -50),
        ((X - 3) ** 3 - 3 * X + NOISE, 3, 30),
    ],
)
def test_the_one_root_in_range_is_given_with_the_ends_of_its_bands(y, degree, level):
    fit = polynomial(y, degree)
    found = fit.predict(y=[level]).iloc[0]
    assert [found["value"]] == approx([x for x in roots(y, degree, level) if 0 <= x <= 8])
    for band in ("", "prediction_"):
        ends = fit.predict(x=[found[band + "low"], found[band + "high"]])
        assert [ends[band + "high"][0], ends[band + "low"][1]] == approx([level, level])


def test_each_y_is_judged_alone():
    y = (X - 2) ** 2 + NOISE / 10
    with pytest.warns(UserWarning) as caught:
        found = polynomial(y, 2).predict(y=[1, 20, -5, 37])
    assert list(found["value"]) == approx(
        [np.nan, roots(y, 2, 20)[1], np.nan, roots(y, 2, 37)[1]], nan_ok=True
    )
    said = " ".join(str(x.message) for x in caught)
    assert "y = 1 gives no one x" in said and "not reach y = -5" in said
    assert list(found["extrapolated"]) == [False, False, False, True]


@pytest.mark.parametrize("level", [4, 17])
def test_two_roots_within_the_range_or_just_outside_are_refused(level):
    with pytest.raises(uq.AnalysisError, match="gives no one x"):
        polynomial((X - 4) ** 2 + NOISE, 2).predict(y=[level])


def test_an_interval_spans_a_hump_that_the_band_reaches():
    y = (X - 3) ** 3 - 3 * X + NOISE
    top = np.polynomial.Polynomial.fit(X, y, 3)(np.linspace(1, 3, 999)).max()
    found = polynomial(y, 3).predict(y=[top + 0.02]).iloc[0]
    assert found["value"] == approx(5, abs=0.05) and found["prediction_low"] < 2


@pytest.mark.parametrize(
    ("predict", "message"),
    [
        ("{ x = [2] }", "needs values for z"),
        ("{ y = [2] }", "all but one of x, z"),
        ("{ y = [2], x = [1], w = [1] }", "unknown variable 'w'"),
        ("{ y = [2, 3], x = [1, 2, 3] }", "same number of values"),
    ],
)
def test_a_calibration_refuses_a_bad_predict_before_it_samples(command, monkeypatch, predict, message):
    monkeypatch.setattr("uq.analyses.calibrate._calibrate.sample", lambda *_: pytest.fail("it sampled"))
    pd.DataFrame({"x": X + 1, "z": 2 + NOISE, "y": 3 * X + 4 + NOISE}).to_csv("runs.csv", index=False)
    Path("study.toml").write_text(
        f'data.file = "runs.csv"\n[calibrate.c]\ny = "y"\nx = ["x", "z"]\npredict = {predict}\n'
    )
    status, _, said = command("run", "study.toml")
    assert status == 2 and "calibrate.c" in said and "predict" in said and message in said
