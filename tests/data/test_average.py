"""Means of logger samples. Run this file as a script for the coverage table of docs/logs.md."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from validation import laboratory

import uq
from uq.data._table import Table
from uq.data.logs._average import Samples, split
from uq.exceptions import InputError


def averaged(**series):
    runs, n = next(iter(series.values())).shape
    frame = pd.DataFrame({"run": np.repeat(np.arange(runs), n)} | {k: x.ravel() for k, x in series.items()})
    table = Table.from_frame(frame)
    return Samples(table, split(table, ["run"])[0]).scatters(list(series), np.arange(runs))


def simulate(n, phi, runs):
    """The share of 95 % intervals that hold the true mean, zero, and of runs falsely said to drift."""
    from uq.data.logs._series import scatters

    rng = np.random.default_rng([n, round(10 * phi)])
    shocks = rng.normal(size=(2, runs, n + 100))
    a, other = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[..., 100:]
    b = 0.9 * a + np.sqrt(1 - 0.9**2) * other
    noisy = other + rng.normal(size=a.shape)
    result = averaged(a=a, b=b, noisy=noisy)
    (u_a, u_b, u_noisy), dof = result.u.T, result.dof.T

    def held(x, u, dof):
        return np.mean(abs(x.mean(axis=1)) < stats.t.ppf(0.975, dof) * u)

    u_difference = np.sqrt(u_a**2 + u_b**2 - 2 * result.correlation[:, 0, 1] * u_a * u_b)
    return {
        "mean": held(a, u_a, dof[0]),
        "difference": held(a - b, u_difference, dof[:2].min(axis=0)),
        "noisy": held(noisy, u_noisy, dof[2]),
        "naive": held(a, stats.sem(a, axis=1), n - 1),
        "size": np.median(u_a) / a.mean(axis=1).std(),
        "dof": np.median(dof[0]),
        "drift": np.mean([x.drifts for x in scatters(a)]),
    }


@pytest.mark.parametrize("n", [30, 90, 300])
@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_coverage(n, phi):
    found = simulate(n, phi, runs=250)
    assert found["mean"] > 0.89 and found["difference"] > 0.89
    assert found["size"] < 1.25  # not bought with a large u
    assert found["drift"] < 0.05
    assert phi == 0 or found["naive"] < 0.82


def test_a_faint_wander_is_counted():
    assert laboratory.summary(laboratory.wander, 150)["held"] > 88


@pytest.mark.parametrize(
    ("samples", "errors", "step"),
    [
        ([20.3] * 40, None, 0.1),
        ([20.25] * 37 + [20.3125] * 3, None, 0.0625),
        ([20.3] * 40, {"digit": {"on": "T", "kind": "random", "resolution": 0.1}}, 0),
        ([2.5] * 40, None, 0),  # a setting
        (np.round(np.random.default_rng(0).normal(20, 0.2, 40), 1), None, 0),  # dithered
    ],
)
def test_a_reading_that_hardly_moves_has_the_error_of_its_last_digit(samples, errors, step):
    experiment = uq.Experiment(pd.DataFrame({"T": samples}), errors=errors, average_by=True)
    budget = uq.propagate(experiment, "T").to_dict()["T"][0]["budget"]
    assert sum(x["contribution"] for x in budget if x["error"] == "last digit") == pytest.approx(
        step / 12**0.5
    )


def test_drift_is_named():
    time = np.linspace(0, 1, 90)
    x = np.random.default_rng(1).normal(size=(5, 90))
    x[1] += 4 * time
    x[2] += 500 * (1 - np.exp(-2 * time))
    x[3] = time
    x[4] += 100 * np.sin(np.pi * time)
    (said,) = averaged(T=x).warnings
    assert (said.code, said.runs) == ("not-steady", (1, 2, 3, 4)) and said.startswith("'T' drifts during")


def test_shared_fluctuations_cancel():
    x, y = np.random.default_rng(2).normal(size=(2, 3, 50))
    result = averaged(a=x, b=x + 5, c=-2 * x, d=y, e=0 * x)
    np.testing.assert_allclose(result.correlation[:, 0, :3], [[1, 1, -1]] * 3)
    assert np.linalg.eigvalsh(result.correlation).min() > -1e-12
    assert not result.u[:, 4].any()


def test_table_of_runs():
    frame = pd.DataFrame(
        {
            "note": list("uvwxyz"),
            "trial": ["b", "a", "b", None, "b", "c"],
            "tube": ["x", "y", "x", "x", None, "z"],
            "T (K)": [1, 5, 3, 100, np.nan, np.nan],
            "set (kg/s)": [0.1, 0.2, 0.1, 0.1, 0.1, 0.3],
            "spare": ["1", "OVER", "2", "3", "4", "5"],
        }
    )
    table = Table.from_frame(frame)
    members, warnings = split(table, ["trial"])
    samples = Samples(table, members)
    means, result = samples.means(table.frame).frame, samples.scatters(["T"], np.array(list("bac")))
    assert means.drop(columns="T").to_dict("list") == {
        "trial": ["b", "a", "c"],
        "tube": ["x", "y", "z"],
        "set": [0.1, 0.2, 0.3],
    }
    np.testing.assert_array_equal(means["T"], [2, 5, np.nan])
    assert samples.counts.tolist() == [3, 1, 1]
    assert result.u[0, 0] >= 1 and result.dof[0, 0] == 1 and np.isnan(result.u[2, 0])
    assert (result.u[1, 0], result.dof[1, 0]) == (pytest.approx(np.std([1, 3], ddof=1)), 1)
    assert "row 4: trial is empty" in warnings[0]
    assert result.warnings[0].startswith("'T' lacks 2 of 5 samples in runs b, c;")
    with pytest.raises(InputError, match="row 2, column 'spare'"):
        samples.numbers("spare")


if __name__ == "__main__":
    cases = {(n, phi): simulate(n, phi, runs=4000) for n in (30, 90, 300) for phi in (0, 0.5, 0.8, 0.9)}
    print(pd.DataFrame(cases).T.round(3).to_string())
