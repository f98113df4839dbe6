"""The benchmarks' model, U = m cp ln((Ts − Ti)/(Ts − To))/(π d L), and how work is timed."""

import time

import numpy as np
import pandas as pd

import uq

NOMINAL = {"m": 0.03, "Ts": 320.0, "Ti": 282.6, "To": 295.7, "d": 0.015875, "L": 1.2192}
U_OF = {"m": 0.0014, "Ts": 0.08, "Ti": 0.1, "To": 0.08, "d": 1e-4, "L": 5e-3}
UNITS = {"m": "kg/s", "Ts": "K", "Ti": "K", "To": "K", "d": "m", "L": "m"}
CP = 3197.0


def overall(m, Ts, Ti, To, d, L, log=np.log):
    return m * CP * log((Ts - Ti) / (Ts - To)) / (np.pi * d * L)


def readings(runs):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {name: x + (runs > 1) * U_OF[name] * rng.standard_normal(runs) for name, x in NOMINAL.items()}
    )


def experiment(frame):
    return uq.Experiment(
        frame,
        inputs={name: {"unit": unit} for name, unit in UNITS.items()} | {"cp": f"{CP} J/(kg*K)"},
        errors={name: {"on": name, "kind": "random", "u": u} for name, u in U_OF.items()},
        equations={"U": "m * cp * ln((Ts - Ti)/(Ts - To)) / (pi * d * L)"},
    )


def timed(work, repeats=5):
    """The median time, and the result. Quick work gets a first call that is not counted."""
    if repeats > 1:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def row(work, ours, peer, ratio, target="", met=None):
    verdict = "" if met is None else "met" if met else "**not met**"
    print(f"| {work} | {ours} | {peer} | {ratio} | {target} | {verdict} |", flush=True)
