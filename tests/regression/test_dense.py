"""The solvers never form a matrix of runs × runs. Here each is held against the textbook's formula, which does."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, sparse, special, stats

import uq
from uq.propagation._sources import student_t
from uq.regression._noisy_x import fieller
from uq.regression._weights import Weights


def gls(X, y, V):
    """The constants, their covariance, χ², and −2 ln of the restricted likelihood."""
    inverse = np.linalg.inv(V)
    covariance = np.linalg.inv(X.T @ inverse @ X)
    theta = covariance @ X.T @ inverse @ y
    chi2 = (y - X @ theta) @ inverse @ (y - X @ theta)
    return theta, covariance, chi2, chi2 + np.linalg.slogdet(V)[1] - np.linalg.slogdet(covariance)[1]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_weights_are_the_inverse_of_the_covariance(form):
    rng = np.random.default_rng(0)
    sigma, shared, x = rng.uniform(0.1, 2, 15), rng.normal(size=(15, 4)), rng.normal(size=(15, 2))
    shared[rng.random(shared.shape) < 0.5] = 0
    V, weights = np.diag(sigma**2) + shared @ shared.T, Weights(sigma, form(shared))
    assert weights.solve(x[:, 0]) == approx(np.linalg.solve(V, x[:, 0]))
    assert weights.whiten(x).T @ weights.whiten(x) == approx(x.T @ np.linalg.solve(V, x))
    assert weights.log_determinant == approx(np.linalg.slogdet(V)[1])
    assert weights.total == approx(np.sqrt(np.diag(V)))


def days(seed, sizes, offset):
    rng, day = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    x = rng.uniform(0, 1, len(day)) + 0.3 * day
    y = 1 + 2 * x + offset * rng.standard_normal(len(sizes))[day] + 0.1 * rng.standard_normal(len(day))
    return (
        pd.DataFrame({"day": day, "x": x, "y": y}),
        np.vander(x, 2, increasing=True),
        np.eye(len(sizes))[day],
    )


@pytest.mark.parametrize(
    "seed, sizes, offset", [(1, [3, 5, 8, 4, 6, 2], 0.3), (2, [4, 9, 2, 7, 3, 5, 6, 4], 0.1)]
)
def test_unequal_blocks_against_quadrature_of_the_restricted_likelihood(seed, sizes, offset):
    frame, X, Z = days(seed, sizes, offset)
    y, fit = frame["y"].to_numpy(), uq.fit(frame, "y", "x", model="line", offsets="day")
    both = np.column_stack([X[:, 1], Z])
    scatter = np.linalg.lstsq(both, y)[1][0] / (len(y) - both.shape[1])
    assert fit.statistics["scatter"] ** 2 == approx(scatter, rel=1e-4)

    def at(variance):
        return gls(X, y, scatter * np.eye(len(y)) + variance * Z @ Z.T)

    # The prior is flat in the logarithm of the variance of a typical day's mean.
    floor, logs = scatter / np.mean(sizes), np.linspace(0, 25, 2001)
    thetas, covariances, _, deviances = map(np.array, zip(*map(at, floor * np.expm1(logs)), strict=True))
    belief = np.exp((deviances.min() - deviances) / 2)
    belief /= integrate.simpson(belief, x=logs)
    variance = floor * (1 / integrate.simpson(belief * np.exp(-logs), x=logs) - 1)
    assert fit.statistics["offset_scatter"] ** 2 == approx(variance, rel=0.02)

    theta, covariance, *_ = at(fit.statistics["offset_scatter"] ** 2)
    for j, p in enumerate(fit.parameters.values()):
        kackar_harville = integrate.simpson(belief * (thetas[:, j] - theta[j]) ** 2, x=logs)
        assert p.value == approx(theta[j], rel=1e-6)
        assert p.u**2 == approx(covariance[j, j] + kackar_harville, rel=0.01)
        below = stats.norm.cdf(np.array(p.interval)[:, None], thetas[:, j], np.sqrt(covariances[:, j, j]))
        assert np.diff(integrate.simpson(belief * below, x=logs))[0] == approx(0.95, abs=0.015)


def test_an_error_for_each_day_is_generalised_least_squares_with_paule_and_mandels_scatter():
    frame, X, Z = days(3, [3, 5, 8, 4, 6], 0.2)
    errors = {
        "noise": {"on": "y", "kind": "random", "u": 0.04},
        "setting": {"on": "y", "kind": "random", "u": 0.2, "per": "day"},
    }
    group, y = uq.fit(uq.Experiment(frame, errors=errors), "y", "x", model="line")[0], frame["y"].to_numpy()

    def at(scatter):
        return gls(X, y, (0.04**2 + scatter**2) * np.eye(len(y)) + 0.2**2 * Z @ Z.T)

    scatter = optimize.brentq(lambda s: at(s)[2] - (len(y) - 2), 0, 1)
    assert group.statistics["scatter"] == approx(scatter, rel=1e-6)
    assert group.statistics["chi2_per_dof"] == approx(at(0)[2] / (len(y) - 2))
    assert [p.value for p in group.parameters.values()] == approx(at(scatter)[0])
    assert group.covariance.to_numpy() == approx(at(scatter)[1], rel=1e-5)


def noisy_line(runs, u_x, u_y, scatter=0.0):
    rng, true = np.random.default_rng(4), np.linspace(0, 4, runs)
    x, y = (
        true + u_x * rng.standard_normal(runs),
        1 + 2 * true + np.hypot(u_y, scatter) * rng.standard_normal(runs),
    )
    errors = {name: {"on": name, "kind": "random", "u": u} for name, u in (("x", u_x), ("y", u_y))}
    return x, y, errors


def test_noisy_x_with_a_shared_error_is_the_dense_fit_of_every_true_x():
    x, y, errors = noisy_line(12, 0.1, 0.2)
    day = np.arange(12) % 3
    errors["zero"] = {"on": "x", "kind": "random", "u": 0.15, "per": "day"}
    rig = uq.Experiment({"x": x, "y": y, "day": day}, errors=errors)
    group = uq.fit(rig, "y", "x", model="line", scatter=False)[0]
    root = np.linalg.cholesky(0.1**2 * np.eye(12) + 0.15**2 * (day[:, None] == day))
    dense = optimize.least_squares(
        lambda p: np.append((y - p[0] - p[1] * p[2:]) / 0.2, np.linalg.solve(root, x - p[2:])),
        [1, 2, *x], "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14,
    )  # fmt: skip
    assert [p.value for p in group.parameters.values()] == approx(dense.x[:2], rel=1e-6)
    assert group.covariance.to_numpy() == approx(np.linalg.inv(dense.jac.T @ dense.jac)[:2, :2], rel=1e-4)
    assert group.statistics["chi2_per_dof"] == approx(2 * dense.cost / 10, rel=1e-5)


def test_noisy_x_with_scatter_is_fullers_moment_estimator():
    """Fuller, Measurement Error Models, section 1.2: the slope, and its variance to second order."""
    runs, u_x = 400, 0.6
    x, y, errors = noisy_line(runs, u_x, 0.1, scatter=0.8)
    b = uq.fit(uq.Experiment({"x": x, "y": y}, errors=errors), "y", "x", model="line").parameters["b"]
    moments = np.cov(x, y)
    signal = moments[0, 0] - u_x**2
    slope = moments[0, 1] / signal
    residual = np.var(y - slope * x, ddof=2)
    assert b.value == approx(slope, rel=1e-6)
    assert b.u**2 == approx(
        (moments[0, 0] * residual + (slope * u_x**2) ** 2) / signal**2 / (runs - 1), rel=1e-3
    )
    assert b.interval[1] - b.value > b.value - b.interval[0]


def test_fiellers_ends_are_the_roots_of_its_inequality():
    down, up = fieller(0.04, 2.0, 0.03, 0.1)
    assert sorted(np.roots([1 - 4 * 0.1, -4 * 0.03, -4 * 0.04])) == approx([-float(down), float(up)])
    assert fieller(0.04, 2.0, 0.03, 0.3) == (np.inf, np.inf)


@pytest.mark.parametrize("dof", [2, 3, 8, 50])
def test_a_gamma_mixture_of_normals_is_students_t(dof):
    precisions = np.geomspace(1e-12, 50, 20_000)
    belief = stats.gamma.pdf(precisions, dof / 2, scale=2 / dof / 1.7) * precisions
    assert student_t(belief / belief.sum(), precisions) == approx((1.7, dof), rel=0.015)
    assert student_t(np.ones(1), np.array([1 / 1.7]), dof) == approx((1.7, dof), rel=0.015)


@pytest.mark.parametrize("dof", [np.inf, 10])
def test_the_t_nearest_to_a_mixture_holds_its_95_percent(dof):
    """Only two moments are matched, so it is not exact: for a mixture of t(10) it holds 95.6 %."""
    precisions = np.exp(logs := np.linspace(-3, 3, 61))
    belief = special.softmax(-((logs / 0.6) ** 2) / 2)
    variance, matched = student_t(belief, precisions, dof)
    end = stats.t.ppf(0.975, matched) * np.sqrt(variance)
    assert 0.95 <= belief @ (2 * stats.t.cdf(end * np.sqrt(precisions), dof) - 1) < 0.96
