"""Campaigns whose errors are not as they were declared. Each returns named figures, as those of `laboratory` do."""

from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from scipy import signal
from validation.laboratory import WILSON, judged, named, tube, wilson

import uq


def noise(size, on="h"):
    return {f"noise of {on}": {"on": on, "kind": "random", "u": size}}


def said(result, code):
    return any(x.code == code for x in (*result.warnings, *result.notes))


def on_curve(result, code, truth, prefix="", **at):
    """Whether a band held the truth. A miss is excused only by the warning that names its cause."""
    band = result.predict(**at).iloc[0]
    held, is_named = bool(band[f"{prefix}low"] <= truth <= band[f"{prefix}high"]), said(result, code)
    return {"held": held, "named": is_named, "missed unnamed": not (held or is_named)}


def analysis(rng, kind):
    if kind == "calibrate":
        return lambda *words, **keys: uq.calibrate(*words, seed=int(rng.integers(2**31)), **keys)
    return lambda *words, **keys: uq.fit(*words, method=None if kind == "fit" else kind, **keys)


def widened(run, truth, name):
    """As `judged`, beside the same analysis with no allowance for patterns."""
    found = judged(result := run(), truth, name)
    if isinstance(result, uq.Calibration):
        return result, found
    with mock.patch("uq.analyses.common._estimation.with_patterns", lambda problem, found, design: found):
        plain = judged(run(), truth, name)
    ratio = found["half-width"] / plain["half-width"]
    more = {"held unaided": plain["held"], "unaided half-width": plain["half-width"], "mean widening": ratio}
    return result, found | more


def two_regimes(rng, runs=15, at=1.8, exponents=(0.9, 0.7), kind="fit"):
    """The exponent changes. Runs are in random order, and the truth is the lowest h."""
    G = rng.permutation(np.geomspace(1, 10, runs))
    h = 100 * (G / at) ** np.where(at > G, *exponents)
    frame = pd.DataFrame({"G": G, "h": h * np.exp(0.015 * rng.standard_normal(runs))})
    found = analysis(rng, kind)(uq.Experiment(frame, errors=noise("1.5 %")), "h", "G")
    return on_curve(found, "curved-residuals", h.min(), G=G.min())


def wilson_regimes(rng, runs=15):
    """The water's exponent is 0.8 above 1 m/s, and 1.1 below."""
    V = rng.permutation(np.linspace(0.5, 3.0, runs))
    plot = wilson(tube(rng, V, 1 / (1 / (4500 * V ** np.where(V < 1, 1.1, 0.8)) + 1 / 9000)))
    return judged(plot, WILSON, "vapor.C") | {"named": said(plot, "curved-residuals")}


def moving_zero(rng, zero=0.15, days=4, each=8, shift=0.0, kind="fit"):
    """h = q/ΔT, where ΔT runs from 2 to 10 K and its zero moves each day."""
    day = np.repeat(np.arange(days), each)
    G = np.concatenate([rng.permutation(np.geomspace(100, 1000, each)) for _ in range(days)])
    dT, h = 10 * (G / 100) ** -0.7, 0.3 * G**0.7 * np.exp(shift * rng.standard_normal(days))[day]
    q = h * dT * (1 + 0.01 * rng.standard_normal(len(G)))
    frame = pd.DataFrame({"G": G, "q": q, "dT": dT + zero * rng.standard_normal(days)[day], "day": day})
    experiment = uq.Experiment(frame, errors=noise("1 %", "q"), equations={"h": "q / dT"})
    return widened(partial(analysis(rng, kind), experiment, "h", "G", offsets="day"), {"n": 0.7}, "n")[1]


def wilson_tilts(rng, tilt=0.03, days=4, each=6):
    """Fouling differs from day to day, and so do the water's h."""
    day, V = np.repeat(np.arange(days), each), np.tile(np.linspace(0.5, 3.0, each), days)
    water, vapor = np.exp(tilt * rng.standard_normal((2, days)))[:, day]
    U = 1 / (water / (4500 * V**0.8) + vapor / 9000)
    experiment = tube(rng, V, U, more={"inputs": {"day": {"value": day}}})
    return widened(partial(wilson, experiment, offsets="day"), WILSON, "water.C")[1]


def overstated_x(rng, true=0.01, scatter=0.06, runs=60):
    """x is declared at 8 %."""
    G = rng.permutation(np.geomspace(100, 200, runs))
    h = 0.3 * G**0.7 * np.exp(scatter * rng.standard_normal(runs))
    frame = pd.DataFrame({"G": G * np.exp(true * rng.standard_normal(runs)), "h": h})
    fit = uq.fit(uq.Experiment(frame, errors=noise("8 %", "G")), "h", "G")
    held, noted = judged(fit, {"n": 0.7}, "n")["held"], said(fit, "slope-corrected")
    return {
        "held": held,
        "noted": noted,
        "missed unnoted": not (held or noted),
        "χ² too low at 5 %": fit.statistics["chi2_p_value"] > 0.95,
    }


def uneven(rng, ends=(0.08, 0.008), runs=20, kind="fit"):
    """The scatter at the lowest and highest flow, beside 0.5 % that is declared."""
    G = rng.permutation(np.geomspace(100, 1000, runs))

    def read(G):
        size = np.hypot(0.005, ends[0] * (G / 100) ** np.log10(ends[1] / ends[0]))
        return 0.3 * G**0.7 * np.exp(size * rng.standard_normal(np.shape(G)))

    experiment = uq.Experiment(pd.DataFrame({"G": G, "h": read(G)}), errors=noise("0.5 %"))
    found, figures = widened(partial(analysis(rng, kind), experiment, "h", "G"), {"n": 0.7}, "n")
    worst = 100.0 if ends[0] >= ends[1] else 1000.0
    return (
        figures
        | named("a new run", on_curve(found, "uneven-scatter", read(worst), "prediction_", G=worst))
        | {"called outliers": said(found, "outliers")}
    )


def stations(rng, effect=0.02, tilt=0.0, runs=8, count=6, kind="fit"):
    """Nu = C Re^0.8 z^−0.1, with 3 % declared at each station. Each run may be shifted, or tilted along the tube."""
    Re, z = np.geomspace(1e4, 6e4, runs)[:, None], np.arange(1.0, count + 1)
    Nu = 0.05 * Re**0.8 * z**-0.1 * np.exp(effect * rng.standard_normal((runs, 1)))
    Nu *= np.exp(
        tilt * rng.standard_normal((runs, 1)) * np.log(z / z.mean()) + 0.03 * rng.standard_normal(Nu.shape)
    )
    frame = pd.DataFrame(Nu).add_prefix("Nu").assign(Re=Re)
    places = {"Nu": list(frame)[:count], "z": z.tolist()}
    experiment = uq.Experiment(frame, stations=places, errors=noise("3 %", "Nu"))
    run = partial(analysis(rng, kind), experiment, "Nu", ["Re", "z"])
    return widened(run, {"n_Re": 0.8, "n_z": -0.1}, "n_z" if tilt else "n_Re")[1]


def cooling(rng, wander=0.02, memory=20, samples=120, declared=True, kind="fit", **keys):
    """Three time constants of a cooling curve, with 0.05 K of noise."""
    phi, t = 1 - 1 / memory, np.linspace(0, 600, samples)
    slow = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(samples + 20 * memory))
    T = 20 + 40 * np.exp(-t / 200) + 0.05 * rng.standard_normal(samples) + wander * slow[-samples:]
    frame = pd.DataFrame({"time (s)": t, "T (degC)": T})
    experiment = uq.Experiment(frame, errors=noise("0.05 K", "T") if declared else None)
    start = {"T_0": 20, "A": 30, "tau": 150}
    run = partial(
        analysis(rng, kind), experiment, "T", model="T_0 + A * exp(-time / tau)", start=start, **keys
    )
    return widened(run, {"tau": 200}, "tau")[1]


def each_run(output, truth, result):
    """One run's interval, and whether a warning names the scatter."""
    held = bool(abs(output.value[-1] - truth) <= output.U[-1])
    is_named = said(result, "scatter-not-counted")
    return {
        "held": held,
        "half-width": output.U[-1],
        "named": is_named,
        "missed unnamed": not (held or is_named),
    }


def heat_loss(rng, scatter=0.3):
    """Eight runs without flow give the loss, which scatters beyond the wattmeter's 0.2 W."""
    dT = np.append(np.linspace(5, 40, 8), 25)
    P = 0.4 * dT + np.hypot(0.2, scatter) * rng.standard_normal(9) + np.append(np.zeros(8), 50)
    experiment = uq.Experiment(
        pd.DataFrame({"dT": dT, "P": P, "flow": [0] * 8 + [1]}),
        errors=noise(0.2, "P"),
        analyses={"fit.loss": {"y": "P", "x": "dT", "model": "line", "where": "flow == 0"}},
        equations={"Q": "P - fit.loss(dT)", "cured": "P - (fit.loss(dT) + fit.loss.scatter)"},
    )
    plain, cured = (uq.propagate(experiment, name, where="flow == 1") for name in ("Q", "cured"))
    return each_run(plain["Q"], 50, plain) | named("with its scatter", each_run(cured["cured"], 50, cured))


def by_subtraction(rng, scatter=0.015):
    """The vapor's h in the fastest run, by hand from the plot's C, and as the plot itself gives it."""
    V = np.linspace(0.5, 3.0, 10)
    U = np.exp(scatter * rng.standard_normal(10)) / (1 / (4500 * V**0.8) + 1 / 9000)
    sides = {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}
    experiment = tube(rng, V, U, more={"analyses": {"wilson.tube": {"overall": "U", "sides": sides}}})
    by_hand = "1 / (1 / number(U, 'W/m2K') - 1 / (wilson.tube.water.C * number(V, 'm/s')^0.8))"
    plain, own = (uq.propagate(experiment, name) for name in (by_hand, "wilson.tube.vapor.h"))
    return each_run(*plain.values(), 9000, plain) | named(
        "the plot's", each_run(own["wilson.tube.vapor.h"], 9000, own)
    )
