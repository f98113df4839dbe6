"""How the time of `uq run --out` grows with each thing that a study can have many of. Start-up is left out."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from model import row, timed

from uq.cli import main

STUDY = """
[data]
{data}

[errors]
noise = {{ on = ["G", "Q"], kind = "random", u = "1 %" }}
wattmeter = {{ on = "Q", kind = "systematic", u = "2 %" }}
{errors}

[equations]
h = "Q / (0.1 * dT)"
{equations}

[propagate]
outputs = ["h"]

[fit.h]
y = "h"
x = "G"
{fit}
"""


def runs(count, walls=1):
    """Six flows over and over, with h = 20 G^0.8 and a wall 10 K above the fluid."""
    rng, G = np.random.default_rng(0), np.resize(np.geomspace(100, 600, 6), count)
    read = {"G": G, "Q": 20 * G**0.8} | {f"T{i}": np.full(count, 10.0) for i in range(walls)}
    noise = {name: rng.normal(1, 0.01 if name in "GQ" else 0.001, count) for name in read}
    return pd.DataFrame({"set": np.arange(count) // 6} | {name: x * noise[name] for name, x in read.items()})


def study(table, data='file = "runs.csv"', errors="", equations='dT = "T0"', fit=""):
    if table is not None:
        table.to_csv("runs.csv", index=False)
    Path("study.toml").write_text(STUDY.format(data=data, errors=errors, equations=equations, fit=fit))


def groups(count):
    study(runs(6 * count), fit='by = "set"')


def days(count):
    zero = 'zero = { on = "T0", kind = "random", per = "set", u = 0.05 }'
    study(runs(6 * count), errors=zero, fit='offsets = "set"')


def sensors(count):
    errors = "\n".join(f'probe{i} = {{ on = "T{i}", kind = "systematic", u = 0.1 }}' for i in range(count))
    study(
        runs(12, count), errors=errors, equations=f'dT = "mean({", ".join(f"T{i}" for i in range(count))})"'
    )


def stations(count):
    data = f'file = "runs.csv"\nstations = {{ T = {[f"T{i}" for i in range(count)]} }}'
    probes = 'probes = { on = "T", kind = "systematic", per = "station", u = 0.1 }'
    study(runs(12, count), data, probes, 'dT = "average(T, by=run)"')


def equations(count):
    chain = "\n".join(f'T{i + 1} = "T{i} + Q / 1e9"' for i in range(count))
    study(runs(12), equations=f'{chain}\ndT = "T{count}"')


def unknowns(count):
    """Temperatures along a fin, each of which depends on both of its neighbours."""
    nodes = "\n".join(
        f'T{i} = {{ solve = "2.0001 * T{i} = T{i - 1} + T{min(i + 1, count)}", start = 10 }}'
        for i in range(1, count + 1)
    )
    study(runs(12), equations=f'{nodes}\ndT = "T{count}"')


def files(count):
    rng = np.random.default_rng(1)
    for i, run in runs(count).drop(columns="set").iterrows():
        log = pd.DataFrame({name: x * rng.normal(1, 0.002, 200) for name, x in run.items()})
        log.assign(time=np.arange(200)).to_csv(f"log{i}.csv", index=False)
    study(None, 'file = "log*.csv"\naverage_by = "file"')


def seconds(write, count, repeats):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write(count)
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
            time, status = timed(lambda: main(["run", "study.toml", "--out", "report"]), repeats)
        assert not status, said.getvalue()
    return time


def growth():
    seconds(groups, 2, 1)  # imports
    for write, count in (
        (groups, 40),
        (days, 40),
        (sensors, 30),
        (stations, 30),
        (equations, 100),
        (unknowns, 10),
        (files, 60),
    ):
        few, many = (seconds(write, x, 1) for x in (count, 10 * count))
        work = f"`uq run --out`, {count} / {10 * count:,} {write.__name__}"
        row(work, f"{few:.1f} / {many:.1f} s", "", f"{many / few:.1f}× the time", "linear", many < 15 * few)
