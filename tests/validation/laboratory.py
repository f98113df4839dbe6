"""Campaigns that break the methods' assumptions, as ordinary laboratories do.

Each returns named figures of one campaign. `summary` gives the share of the true ones, and the median of numbers.
"""

import contextlib

import numpy as np
import pandas as pd
from scipy import signal
from validation.campaigns import A_O, D_I, POWER_LAW, TEMPERATURES, condenser, holds, read

import uq

NOISE = {"noise": {"on": "h", "kind": "random", "u": "1 %"}}


def summary(campaign, count, seed=0, /, **settings):
    """A campaign whose analysis fails counts as false throughout."""
    found = []
    for index in range(count):
        with contextlib.suppress(uq.AnalysisError):
            found.append(campaign(np.random.default_rng([seed, index]), **settings))
    figures = {
        name: 100 * x.sum() / count if x.dtype == bool else x.mean() if "mean" in name.split() else x.median()
        for name, x in pd.DataFrame(found).items()
    }
    return figures | ({"failed": count - len(found)} if len(found) < count else {})


def judged(result, truth, name):
    """Whether the interval held the truth, its half-width, and what became of a miss."""
    held, (low, high) = holds(result, truth)[name], result.parameters[name].interval
    warned = bool(result.warnings)
    return {
        "held": held,
        "half-width": (high - low) / 2,
        "warned": warned,
        "missed unwarned": not (held or warned),
    }


def named(prefix, figures):
    return {f"{prefix} {name}": x for name, x in figures.items()}


def power_law(rng, G, factor=1.0):
    return POWER_LAW["C"] * G ** POWER_LAW["n"] * factor * (1 + 0.01 * rng.standard_normal(len(G)))


def with_blocks(rng, G, block, effect):
    h = power_law(rng, G, np.exp(effect * rng.standard_normal(block.max() + 1))[block])
    experiment = uq.Experiment(pd.DataFrame({"G": G, "h": h, "block": block}), errors=NOISE)
    return judged(uq.fit(experiment, "h", "G", offsets="block"), POWER_LAW, "n") | named(
        "undeclared", judged(uq.fit(experiment, "h", "G"), POWER_LAW, "n")
    )


def days(rng, runs=24, count=4, effect=0.03, shuffled=False):
    G = np.geomspace(100, 500, runs)
    return with_blocks(rng, rng.permutation(G) if shuffled else G, np.arange(runs) * count // runs, effect)


def set_ups(rng, count=6, readings=4, effect=0.03):
    block = np.repeat(np.arange(count), readings)
    G = np.geomspace(100, 500, count)[block] * (1 + 0.005 * rng.standard_normal(len(block)))
    return with_blocks(rng, G, block, effect)


def fouling(rng, shuffled=False, runs=24):
    G = np.geomspace(100, 500, runs)
    G = rng.permutation(G) if shuffled else G
    frame = pd.DataFrame({"G": G, "h": power_law(rng, G, 1 - 0.08 * np.linspace(0, 1, runs))})
    fit = uq.fit(uq.Experiment(frame, errors=NOISE), "h", "G")
    return judged(fit, POWER_LAW, "n") | {"noted": bool(fit.notes)}


def clean(rng, runs=24, readings=1, scatter=0.0):
    G = np.repeat(np.geomspace(100, 500, runs // readings), readings)
    frame = pd.DataFrame({"G": G, "h": power_law(rng, G, np.exp(scatter * rng.standard_normal(len(G))))})
    return judged(uq.fit(uq.Experiment(frame, errors=NOISE), "h", "G"), POWER_LAW, "n")


def noisy_x(rng, runs=40, ratio=2.0, error=0.15, scatter=0.03):
    G = np.geomspace(100, 100 * ratio, runs)
    h = power_law(rng, G, np.exp(scatter * rng.standard_normal(runs)))
    frame = pd.DataFrame({"G": G * np.exp(error * rng.standard_normal(runs)), "h": h})
    errors = NOISE | {"meter": {"on": "G", "kind": "random", "u": f"{100 * error} %"}}
    fit = uq.fit(uq.Experiment(frame, errors=errors), "h", "G")
    return judged(fit, POWER_LAW, "n") | {"n": fit.parameters["n"].value}


WILSON = {"water.C": 4500, "vapor.C": 9000}


def tube(rng, V, U, **more):
    return condenser(rng, 998 * V * np.pi * D_I**2 / 4, U, 20.0, 45.0, 4180.0, 998.0, **more)


def wilson(experiment, exponent=0.8, **options):
    return uq.wilson_plot(
        experiment, "U", {"water": {"shape": "V", "exponent": exponent}, "vapor": {}}, **options
    )


def both_sides(plot):
    return {key: x for name in WILSON for key, x in named(name, judged(plot, WILSON, name)).items()}


def assumed_exponent(rng, runs=10, limit=0.05, normal=False):
    V = np.linspace(0.5, 3.0, runs)
    n = 0.8 + (limit / np.sqrt(3) * rng.standard_normal() if normal else rng.uniform(-limit, limit))
    more = {"inputs": {"n": 0.8}, "errors": {"n": {"on": "n", "kind": "systematic", "limit": limit}}}
    experiment = tube(rng, V, 1 / (1 / (4500 * V**n) + 1 / 9000), more=more)
    return both_sides(wilson(experiment, "n")) | named("undeclared", both_sides(wilson(experiment)))


def wilson_days(rng, runs=20, count=4, effect=0.02):
    V, day = np.linspace(0.5, 3.0, runs), np.arange(runs) * count // runs
    U = np.exp(effect * rng.standard_normal(count))[day] / (1 / (4500 * V**0.8) + 1 / 9000)
    experiment = tube(rng, V, U, more={"inputs": {"day": {"value": day}}})
    return both_sides(wilson(experiment, offsets="day")) | named("undeclared", both_sides(wilson(experiment)))


def film(rng, runs=10, power=-1 / 3, heat_flux="q"):
    """The vapor's h is 9000 at the runs' mean flux. With a power of 0 it is the constant that the plot assumes."""
    V, h = np.linspace(0.5, 3.0, runs), 9000.0
    capacity = 4180 * 998 * V * np.pi * D_I**2 / 4
    for _ in range(30):
        U = 1 / (1 / (4500 * V**0.8) + 1 / h)
        q = capacity * 25 * -np.expm1(-U * A_O / capacity) / A_O
        h = 9000 * (q / q.mean()) ** power
    plot = wilson(tube(rng, V, U), heat_flux=heat_flux)
    noted = any("film" in note for note in plot.notes)
    return judged(plot, WILSON, "vapor.C") | {"noted": noted, "as a film": plot.group().as_film["vapor.C"]}


def gauge(rng, runs, zero=0.0, bend=0.0):
    """ΔP = 0.002 G^1.8, 8 to 500 Pa, with 3 Pa noise; or with a zero error and 1 % noise. `bend` breaks the law."""
    G = np.geomspace(150 if not zero else 100, 1000, runs)
    dP = 0.002 * G**1.8 * np.exp(bend * (np.log(G / 316) ** 2 - 0.5))
    errors = {"noise": {"on": "dP", "kind": "random", "u": "1 %" if zero else 3.0}}
    if zero:
        errors["zero"] = {"on": "dP", "kind": "systematic", "u": zero}
    dP = dP + (0.01 * dP if zero else 3.0) * rng.standard_normal(runs) + zero * rng.standard_normal()
    return uq.Experiment(pd.DataFrame({"G": G, "dP": dP}), errors=errors)


def new_run(rng, runs=20):
    """The band for a new run at the lowest flow."""
    experiment = gauge(rng, runs)
    band = uq.calibrate(experiment, "dP", "G", seed=int(rng.integers(2**31))).predict(G=150).iloc[0]
    fit = uq.fit(experiment, "dP", "G").predict(G=150).iloc[0]
    read = 0.002 * 150**1.8 + 3 * rng.standard_normal()
    return {
        "held": bool(band.prediction_low <= read <= band.prediction_high),
        "half-width": (band.prediction_high - band.prediction_low) / 2,
        "the fit's half-width": (fit.prediction_high - fit.prediction_low) / 2,
    }


def zero_error(rng, runs=20, bend=0.0, method=uq.fit):
    experiment, figures = gauge(rng, runs, 1.5, bend), {}
    for likelihood in ("projected", "full"):
        figures |= named(
            likelihood, judged(method(experiment, "dP", "G", likelihood=likelihood), {"n": 1.8}, "n")
        )
    return figures


def two_fits(rng, runs=12):
    """h and ΔP are both worked out from one noisy flow, whose errors then cancel in h/ΔP."""
    G = np.geomspace(100, 500, runs)
    noise = {"m": 0.03, "a": 0.005, "b": 0.005}
    frame = pd.DataFrame({"G": G, "m": G, "a": 0.3 * G**-0.3, "b": 0.01 * G**0.8})
    for name, size in noise.items():
        frame[name] *= 1 + size * rng.standard_normal(runs)
    errors = {name: {"on": name, "kind": "random", "u": f"{100 * x} %"} for name, x in noise.items()}
    experiment = uq.Experiment(frame, errors=errors, equations={"h": "m * a", "dP": "m * b"})
    fits = (uq.fit(experiment, y, "G").group() for y in ("h", "dP"))
    found = uq.ratio(*fits, at={"G": [225]}).to_frame().iloc[0]
    return {
        "held": bool(found.low <= 30 * 225**-1.1 <= found.high),
        "half-width": 100 * (found.high - found.low) / 2 / found.ratio,
    }


def mean_of(samples, truth):
    experiment = uq.Experiment(pd.DataFrame({"T": samples}), average_by=True)
    found = uq.propagate(experiment, "T")["T"].to_frame().iloc[0]
    return {"held": bool(abs(found.value - truth) <= found.U), "half-width": found.U}


def wander(rng, samples=300, size=0.3, memory=30):
    phi = 1 - 1 / memory
    slow = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(samples + 20 * memory))
    return mean_of(rng.standard_normal(samples) + size * slow[-samples:], 0.0)


def rounded(rng, samples=300, noise=0.15):
    truth = rng.uniform(20, 30)
    return mean_of(np.round(truth + 0.1 * noise * rng.standard_normal(samples), 1), truth)


def small_rise(rng, runs=6, offset=0.3, campaigns=400):
    """A water rise of 1.3 to 2.2 K, which first order does not carry well through offsets of 0.3 K."""
    V = np.linspace(1.0, 3.0, runs)
    errors = {
        "noise": ("random", {"m": "0.5%", **dict.fromkeys(TEMPERATURES, 0.02)}),
        "bias": ("systematic", {"m": "1%", **dict.fromkeys(TEMPERATURES, offset)}),
    }
    U = 1 / (1 / (4500 * V**0.8) + 1 / 9000)
    experiment = condenser(rng, 998 * V * np.pi * D_I**2 / 4, U, 20.0, 27.5, 4180.0, 998.0, errors)
    plot, figures = wilson(experiment, monte_carlo=campaigns, seed=int(rng.integers(2**31))), {}
    for name, truth in WILSON.items():
        found = plot.parameters[name].monte_carlo
        figures |= named(
            name,
            {
                "held": holds(plot, WILSON)[name],
                "said to hold": 100 * found.coverage,
                "found too narrow": not found.first_order_ok,
                "simulated interval held": bool(found.interval[0] <= truth <= found.interval[1]),
            },
        )
    return figures


def reconciled_duties(rng, runs=10, loss=0.0):
    """An air–water coil, whose air side is the poorer. The plot is made on the reconciled duty, and on the mean."""
    V = np.linspace(0.5, 3.0, runs)
    Q = 20 / (1 / (4500 * V**0.8) + 1 / 9000)
    errors = {
        "noise": ("random", {"water": "0.5%", "air": "2%", "dT": 0.03}),
        "bias": ("systematic", {"water": "0.7%", "air": "3%", "dT": 0.05}),
    }
    frame, declared = read(
        rng, {"V": V, "water": Q, "air": Q * (1 - loss), "dT": np.full(runs, 20.0)}, errors
    )
    figures = {}
    for name, duty in {"reconciled": "reconciled(water, [water - air])", "plain": "mean(water, air)"}.items():
        plot = wilson(uq.Experiment(frame, errors=declared, equations={"U": f"{duty} / dT"}))
        figures |= named(
            name, judged(plot, WILSON, "vapor.C") | {"water held": holds(plot, WILSON)["water.C"]}
        )
    return figures
