import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, stats

import uq


def simulate(formula, errors, draws=200_000, value=0.0, seed=0, **sections):
    experiment = uq.Experiment(
        inputs=dict.fromkeys(errors, value),
        errors={name: {"on": name, "kind": "random", **error} for name, error in errors.items()},
        equations={"y": formula},
        **sections,
    )
    return uq.propagate(experiment, monte_carlo=draws, seed=seed)


@pytest.mark.parametrize(
    ("draws", "coverage"), [(101, 0.95), (100_003, 0.95), (70_000, 0.5), (99_000, 0.999)]
)
def test_summary_equals_a_full_sort_of_the_same_draws(draws, coverage):
    seen = []

    def model(x):
        y = np.log(x) ** 3
        if np.ndim(y):
            seen.append(y)
        return y

    result = simulate(model, {"x": {"u": 0.4}}, draws, 1.0, coverage=coverage)
    found, every = result["y"].monte_carlo, np.concatenate(seen)
    y = np.sort(every[np.isfinite(every)])
    assert (len(every), found.invalid_draws[0]) == (draws, draws - len(y))
    assert (found.mean[0], found.u[0]) == approx((y.mean(), y.std(ddof=1)), rel=1e-12)
    # JCGM 101, 7.7: the interval from the r-th value to the (r + q)-th.
    q = int(coverage * len(y) + 0.5)
    r = (len(y) - q + 1) // 2
    assert found.interval[0].tolist() == [y[r - 1], y[r + q - 1]]
    shortest = np.argmin(y[q:] - y[:-q])
    assert found.shortest_interval[0].tolist() == [y[shortest], y[shortest + q]]


@pytest.mark.parametrize(
    ("error", "truth"),
    [
        ({"u": 1}, stats.norm()),
        ({"u": 1, "dof": 4}, stats.t(4)),
        ({"limit": 1}, stats.uniform(-1, 2)),
        ({"limit": 1, "distribution": "triangular"}, stats.triang(0.5, -1, 2)),
        ({"limit": 1, "distribution": "arcsine"}, stats.arcsine(-1, 2)),
    ],
)
@pytest.mark.parametrize("coverage", [0.6, 0.95])
def test_distributions(error, truth, coverage):
    ends = simulate("x", {"x": error}, coverage=coverage)["y"].monte_carlo.interval[0]
    assert truth.cdf(ends[0]) == approx((1 - coverage) / 2, rel=0.05)
    assert truth.sf(ends[1]) == approx((1 - coverage) / 2, rel=0.05)


def test_draws_outside_the_domain_are_counted():
    result = simulate("sqrt(x)", {"x": {"u": 0.5}}, value=1.0)
    found = result["y"].monte_carlo
    assert found.invalid_draws[0] == approx(200_000 * stats.norm.cdf(-2), rel=0.06)
    assert not found.first_order_ok[0]
    assert f"{found.invalid_draws[0]:,} of 200,000 draws left the model's domain" in result.warnings[0]


def test_monte_carlo_needs_no_slope():
    y = simulate("hypot(a, b)", {"a": {"u": 1}, "b": {"u": 1}})["y"]
    assert math.isnan(y.u[0]) and "derivative" in y.errors[1]
    assert y.monte_carlo.interval[0] == approx(stats.rayleigh.interval(0.95), rel=0.03)


@pytest.mark.parametrize("shapes", [("rectangular", "arcsine"), ("normal", "triangular")])
@pytest.mark.parametrize("r", [-0.8, 0.6])
def test_correlated_errors_keep_their_coefficient_and_their_shapes(shapes, r):
    errors = {name: {"u": 1, "distribution": shape} for name, shape in zip("ab", shapes, strict=True)}
    correlated = [{"errors": ["a", "b"], "r": r}]
    assert simulate("a*b", errors, correlated=correlated)["y"].monte_carlo.mean[0] == approx(r, abs=0.01)
    truth = stats.arcsine(-(2**0.5), 8**0.5) if "arcsine" in shapes else stats.triang(0.5, -(6**0.5), 24**0.5)
    ends = simulate("b + 0*a", errors, correlated=correlated)["y"].monte_carlo.interval[0]
    assert truth.cdf(ends) == approx([0.025, 0.975], abs=0.0015)


def test_correlated_errors_of_unequal_dof_still_cancel():
    errors = {"a": {"u": 1, "dof": 4}, "b": {"u": 1, "dof": 30}}
    y = simulate("a - b", errors, correlated=[{"errors": ["a", "b"], "r": 0.99}])["y"]
    assert y.monte_carlo.interval[0] == approx(stats.t(4, scale=0.02**0.5).interval(0.95), rel=0.02)
    assert y.monte_carlo.first_order_ok[0]


def test_the_seed_decides_the_draws():
    first, again, other = (
        simulate("x", {"x": {"u": 1}}, 1000, seed=s)["y"].monte_carlo.u[0] for s in (0, 0, 1)
    )
    assert first == again != other


@pytest.fixture(scope="module")
def rig():
    """Logger samples, a fluid, a published correlation and one of the user's, and every kind of error."""
    rng = np.random.default_rng(2)
    trial = np.repeat([1, 2, 3], 120)
    wander = signal.lfilter([1], [1, -0.3], rng.normal(0, 0.1, 360))
    frame = pd.DataFrame(
        {
            "trial": trial,
            "T_in (degC)": 40 + wander + rng.normal(0, 0.02, 360),
            "T_out (degC)": 44 + trial + wander + rng.normal(0, 0.02, 360),
            "m (kg/s)": 0.2 * trial + rng.normal(0, 0.003, 360),
            "meter": np.where(trial == 1, "A", "B"),
        }
    )
    return uq.Experiment(
        frame,
        average_by="trial",
        inputs={"d": "16 mm", "p": "1 atm"},
        errors={
            "meter": {"on": "m", "kind": "systematic", "limit": "1 %", "per": "meter"},
            "bore": {"on": "d", "kind": "systematic", "u": 0.02, "dof": 8},
        },
        correlations={"mine": {"formula": "C*Re^0.8", "inputs": {"Re": ""}, "constants": {"C": 0.04}}},
        equations={
            "rise": "T_out - T_in",
            "Re": "4*m/(pi*d*viscosity('Water', T_in, p))",
            "ratio": "mine(Re)/dittus_boelter(Re=Re, Pr=prandtl('Water', T_in, p))",
            "Q": "m*specific_heat('Water', T_in, p)*rise",
        },
    )


def records(rig, outputs=None, **options):
    return uq.propagate(rig, outputs, monte_carlo=70_000, **options).to_dict()


def test_first_order_holds_on_an_ordinary_rig(rig):
    assert all(run["monte_carlo"]["first_order_ok"] for run in records(rig, "rise")["rise"])


def test_a_result_depends_on_neither_the_other_runs_nor_the_other_outputs(rig):
    everything = records(rig)
    for name in ("rise", "Q"):
        (alone,) = records(rig, name, where={"trial": 2})[name]
        for key in ("mean", "u", "interval"):
            assert alone["monte_carlo"][key] == approx(everything[name][1]["monte_carlo"][key], rel=1e-12)


@pytest.mark.parametrize("workers", [1, 5])
def test_any_number_of_threads(rig, workers):
    done = []
    with ThreadPoolExecutor(workers) as pool:
        assert records(rig, executor=pool, progress=lambda _, part: done.append(part)) == records(rig)
    assert done == sorted(done) and done[-1] == 1


def test_a_process_pool(rig):
    expected = records(rig)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert records(rig, executor=pool) == expected


def test_a_dask_cluster(rig, tmp_path):
    from distributed import Client, LocalCluster

    expected = records(rig)
    # Without an address of its own, the scheduler's HTTP server would listen on every interface.
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **options) as cluster,
        Client(cluster) as client,
    ):
        assert records(rig, executor=client.get_executor()) == expected
