"""How time and memory grow. Each size runs in a process of its own, whose peak memory is the measure."""

import multiprocessing
import re
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from model import experiment, readings, row, timed

import uq

ERRORS = {
    "noise": {"on": ["x", "y"], "kind": "random", "u": "1 %"},
    "gain": {"on": ["x", "y"], "kind": "systematic", "u": "2 %"},
    "zero": {"on": "x", "kind": "systematic", "u": 0.01},
}


def rig(runs, curve):
    x = np.linspace(0.5, 3, runs)
    noise = 1 + np.random.default_rng(0).normal(0, [0.01, 0.02], (runs, 2))
    return uq.Experiment(
        pd.DataFrame(np.column_stack([x, curve(x)]) * noise, columns=["x", "y"]), errors=ERRORS
    )


def fit(runs):
    found = uq.fit(rig(runs, lambda x: 300 * x**0.7), "y", "x").parameters["n"]
    assert abs(found.value - 0.7) < 4 * found.u


def wilson(runs):
    sides = {"water": {"shape": "x", "exponent": 0.8}, "vapor": {}}
    found = uq.wilson_plot(rig(runs, lambda x: 1 / (1 / (4500 * x**0.8) + 1 / 9000)), "y", sides).parameters[
        "vapor.C"
    ]
    assert abs(found.value - 9000) < 4 * found.u


def tube(runs):
    """Ten stations: a running total for the coolant's temperature, each station's h, and its mean in each run."""
    rng, walls = np.random.default_rng(0), [f"T{i}" for i in range(10)]
    readings = {"m": 0.05, "q": 500.0, "T_in": 290.0} | {x: 320.0 + 2.4 * i for i, x in enumerate(walls)}
    errors = {
        "noise": {"on": ["T", "T_in"], "kind": "random", "u": 0.05},
        "meters": {"on": ["m", "q"], "kind": "random", "u": "1 %"},
        "probes": {"on": "T", "kind": "systematic", "per": "station", "u": 0.2},
        "gain": {"on": "m", "kind": "systematic", "u": "1 %"},
    }
    equations = {
        "Q": "q - 0.2 * (T - 290)",
        "T_bulk": "T_in + (cumulative(Q, by=run) - Q / 2) / (m * 4180)",
        "h": "Q / (0.005 * (T - T_bulk))",
        "h_run": "average(h, by=run)",
    }
    table = pd.DataFrame({name: x * rng.normal(1, 1e-3, runs) for name, x in readings.items()})
    return uq.Experiment(table, stations={"T": walls}, errors=errors, equations=equations)


def stations(runs):
    h, h_run = uq.propagate(tube(runs), ["h", "h_run"]).values()
    assert len(h.u) == 10 * len(h_run.u) == 10 * runs and h_run.u.max() < h.u.max()


def series(rows):
    """A rate, an integral, a weighted mean and a reconciled value along one log with uneven steps."""
    t = np.cumsum(np.random.default_rng(0).uniform(0.9, 1.1, rows))
    equations = {
        "rate": "derivative(x, t)",
        "area": "integral(x, t)",
        "level": "average(x, weights=1/u(x)^2)",
        "best": "reconciled(x, [x - y])",
    }
    table = pd.DataFrame({"t": t, "x": 2 + np.sin(t / 100), "y": 2 + np.sin(t / 100)})
    found = uq.propagate(uq.Experiment(table, errors=ERRORS, equations=equations))
    np.testing.assert_allclose(found["rate"].value, np.cos(t / 100) / 100, atol=1e-4)


def so_far(rows):
    table = pd.DataFrame({"t": np.arange(rows), "x": 2.0, "y": 2.0})
    found = uq.propagate(uq.Experiment(table, errors=ERRORS), "cumulative_integral(x, t)")
    np.testing.assert_allclose(next(iter(found.values())).value, 2 * table["t"])


def draws(count, runs=1):
    output = uq.propagate(experiment(readings(runs)), monte_carlo=count)["U"]
    np.testing.assert_allclose(output.monte_carlo.u, output.u, rtol=0.2 if count < 10**5 else 0.02)


def runs_drawn(runs):
    draws(10**6, runs)


def measure(work, size, warm_up, repeats):
    work(warm_up)
    seconds, _ = timed(lambda: work(size), repeats)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak
        return seconds, int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e9
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def scaling():
    for label, work, sizes, warm_up, limit in (
        ("weighted fit, 10⁴ / 10⁵ / 10⁶ runs", fit, (10**4, 10**5, 10**6), 100, 1.5),
        ("weighted Wilson plot, the same", wilson, (10**4, 10**5, 10**6), 100, 1.5),
        ("h and its mean in each run, 10⁴ / 10⁵ runs of ten stations", stations, (10**4, 10**5), 100, 1.5),
        (
            "a derivative, an integral, a weighted mean and a balance, 10⁵ / 10⁶ rows",
            series,
            (10**5, 10**6),
            100,
            1.5,
        ),
        ("a cumulative integral, the same", so_far, (10**5, 10**6), 100, 1.5),
        ("Monte Carlo, 10⁶ / 10⁷ draws", draws, (10**6, 10**7), 1000, 1),
        ("Monte Carlo, 10⁶ draws on 232 / 2,320 runs", runs_drawn, (232, 2320), 1, 1),
    ):
        found = []
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                found.append(
                    pool.submit(measure, work, size, warm_up, 1 if work is runs_drawn else 3).result()
                )
        seconds, peaks = zip(*found, strict=True)
        growth = seconds[-1] / seconds[-2]
        ours = f"{' / '.join(f'{x:.2g}' for x in seconds)} s; {' / '.join(f'{x:.2f}' for x in peaks)} GB"
        # Ten times the work may take up to fifteen times as long, since large arrays leave the processor's cache.
        met = growth < 15 and peaks[-1] < limit
        row(label, ours, "", f"{growth:.1f}× the time for the last 10×", f"linear; under {limit} GB", met)
