"""Simulated repeats of a campaign, and fits that are solved as a stack."""

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from validation import campaigns, laboratory

import uq
from uq import _stacks


def experiment(runs=12):
    return campaigns.power_law_experiment(np.random.default_rng(1), runs, 0.02, "offsets")


def test_least_squares_on_a_line_holds_as_theory_says():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": np.arange(6.0), "y": np.arange(6) + rng.standard_normal(6)})
    fit = uq.fit(frame, "y", "x", model="line", monte_carlo=20_000)
    b = fit.parameters["b"]
    assert (b.monte_carlo.too_low, b.monte_carlo.too_high) == approx((0.025, 0.025), abs=0.004)
    assert abs(b.monte_carlo.bias) < 0.03 * b.u and b.monte_carlo.interval == b.interval and not fit.warnings


def test_least_squares_is_found_out_where_it_ignores_a_gain():
    frame = pd.DataFrame({"x": np.arange(1.0, 201), "y": np.arange(1.0, 201) + np.tile([1, -1, -1, 1], 50)})
    errors = {
        "gain": {"on": "y", "kind": "systematic", "u": "0.5 %"},
        "noise": {"on": "y", "kind": "random", "u": 0.8},
    }
    fit = uq.fit(uq.Experiment(frame, errors=errors), "y", "x", model="line", method="ols", monte_carlo=4000)
    b = fit.parameters["b"]
    total = np.hypot(b.u, 0.005)
    assert b.monte_carlo.coverage == approx(2 * stats.norm.cdf(1.97 * b.u / total) - 1, abs=0.025)
    assert b.monte_carlo.interval == approx((1 - 1.96 * total, 1 + 1.96 * total), abs=0.15 * total)
    assert not b.monte_carlo.first_order_ok and "the interval of b held the truth in only" in fit.warnings[-1]


def test_a_small_rise_with_large_offsets_is_caught():
    found = laboratory.summary(laboratory.small_rise, 7, campaigns=250)
    assert 80 < found["vapor.C said to hold"] < 92 and found["vapor.C found too narrow"] > 50


def test_campaigns_without_a_result_are_counted_as_misses():
    frame = pd.DataFrame({"G": [1.0, 2, 3, 4, 5], "h": [1.0, 2.1, 2.9, 4.1, 5.0]})
    rig = uq.Experiment(frame, errors={"zero": {"on": "h", "kind": "systematic", "u": 0.6}})
    found = uq.fit(rig, "h", "G", monte_carlo=300).parameters["n"].monte_carlo
    assert found.failed / 300 == approx(stats.norm.cdf(-1 / 0.6), abs=0.03)
    assert found.coverage + found.too_low + found.too_high + found.failed / 300 == approx(1)


def test_a_seed_gives_the_same_result_on_any_workers():
    from dask.distributed import Client

    def run(**options):
        return uq.fit(experiment(), "h", "G", monte_carlo=600, **options).parameters["n"].monte_carlo

    client = Client(processes=False, n_workers=1, dashboard_address=None)
    with ThreadPoolExecutor(1) as one, ProcessPoolExecutor(2) as two, client:
        assert (
            run()
            == run(executor=one)
            == run(executor=two)
            == run(executor=client.get_executor())
            != run(seed=1)
        )


@pytest.mark.parametrize(
    "options",
    [
        {"likelihood": "full"},
        {"model": "a + b * G^c", "start": {"a": 0.0, "b": 0.3, "c": 0.7}},
        {"bounds": {"n": (0, 0.78)}},
        {"residual": "absolute"},
    ],
)
def test_every_kind_of_fit_can_be_simulated(options):
    *_, last = uq.fit(experiment(), "h", "G", monte_carlo=100, **options).parameters.values()
    assert last.monte_carlo.coverage > 0.85 and last.monte_carlo.failed < 3


def test_a_modified_wilson_plot_is_simulated_through_its_wall_temperatures():
    rig = campaigns.condenser(np.random.default_rng(0), **campaigns.mazzone_truth(10)[0])
    found = uq.wilson_plot(rig, **campaigns.MAZZONE_PLOT, monte_carlo=250).parameters["vapor.C"]
    assert (
        found.monte_carlo.coverage == approx(0.95, abs=0.04) and abs(found.monte_carlo.bias) < 0.3 * found.u
    )


def test_the_command_reports_it(command):
    arguments = "fit", "venkatesh/runs", "--y", "h", "--x", "G", "--where", "tube == 5", "--monte-carlo"
    assert "200 simulated campaigns" in command(*arguments, "200")[1]
    record = json.loads(command(*arguments, "200", "--seed", "3", "--json")[1])
    found = record["fit"]["fit"][0]["parameters"]["n"]["monte_carlo"]
    assert found.keys() >= {"interval", "coverage", "bias", "first_order_ok", "campaigns"}
    assert record["provenance"]["seeds"] == {"fit.fit": 3} and "at least 100" in command(*arguments, "50")[2]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["weighted", "ols"]), st.sampled_from(["power", "line"]))
def test_groups_that_are_solved_together_are_as_they_would_be_alone(seed, method, model):
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(7), 6)
    G = rng.uniform(100, 100 + 60 * (1 + group))
    frame = pd.DataFrame({"G": np.where(group == 3, 200, G), "group": group})
    frame["h"] = laboratory.power_law(rng, frame["G"], np.exp(0.01 * group * rng.standard_normal(42)))
    errors = laboratory.NOISE | {
        "x": {"on": "G", "kind": "random", "u": 3},
        "zero": {"on": "h", "kind": "systematic", "u": 0.2},
    }
    rig, results = uq.Experiment(frame, errors=errors), []
    for fewest in (3, 99):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_stacks, "_FEWEST_TOGETHER", fewest)
            results.append(uq.fit(rig, "h", "G", by="group", method=method, model=model))
    assert results[0].warnings == results[1].warnings and results[0][3].error
    pd.testing.assert_frame_equal(*(x.to_frame() for x in results), rtol=1e-5)


def test_an_error_for_each_run_is_not_drawn_again_as_scatter():
    rng, run = np.random.default_rng(1), np.repeat(np.arange(20), 8)
    y = run / 5 + 0.098 * (-1) ** run + rng.normal(0, 1e-4, 160)
    frame = pd.DataFrame({"set": run, "x": run / 10, "y": y})
    errors = {"setting": {"on": "y", "kind": "random", "u": 0.1, "per": "set"}}
    fit = uq.fit(uq.Experiment(frame, errors=errors), "y", "x", model="line", method="ols", monte_carlo=2000)
    # The 160 rows are 20 readings, so the slope's true t statistic has 18 degrees of freedom.
    reach = stats.t.ppf(0.975, 158) * np.sqrt(18 / 158)
    assert fit.parameters["b"].monte_carlo.coverage == approx(2 * stats.t.cdf(reach, 18) - 1, abs=0.04)


def test_a_fit_that_settles_late_does_not_depend_on_the_others_of_its_stack():
    V = [1.019, 1.020, 1.076, 1.074, 1.044, 1.120, 1.064, 1.039, 1.004, 1.019, 1.044, 1.051]
    U = [4546, 4517, 4780, 4676, 4644, 4848, 4713, 4550, 4522, 4521, 4690, 4706]
    errors = {
        "noise": {"on": "U", "kind": "random", "u": "1 %"},
        "flow": {"on": "V", "kind": "random", "u": "8 %"},
    }
    rig = uq.Experiment({"tube": np.repeat([0, 1, 2], 4), "V": V, "U": U}, errors=errors)
    for tube, group in enumerate(uq.fit(rig, "U", "V", model="line", by="tube")):
        alone = uq.fit(rig, "U", "V", model="line", where={"tube": tube})
        assert group.parameters["b"].u == approx(alone.parameters["b"].u, rel=1e-3)
