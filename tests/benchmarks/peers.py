"""uq beside each peer. Every comparison first checks that the answers agree."""

import functools
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from model import CP, NOMINAL, U_OF, experiment, overall, readings, row, timed

import uq


def first_order():
    import GTC
    from uncertainties import unumpy

    runs = 100_000
    frame = readings(runs)

    def ours():
        output = uq.propagate(experiment(frame))["U"]
        return output.u, output.shares()["m", "m"].to_numpy()

    def with_unumpy():
        inputs = {name: unumpy.uarray(frame[name].to_numpy(), u) for name, u in U_OF.items()}
        results = overall(**inputs, log=unumpy.log)
        budgets = [x.error_components() for x in results]
        u = unumpy.std_devs(results)
        return u, np.array([budget[m] for budget, m in zip(budgets, inputs["m"], strict=True)]) ** 2 / u**2

    def with_gtc():
        found = []
        for values in frame.to_dict("records"):
            inputs = {name: GTC.ureal(x, U_OF[name]) for name, x in values.items()}
            result = overall(**inputs, log=GTC.log)
            parts = [GTC.component(result, x) for x in inputs.values()]
            found.append((result.u, (parts[0] / result.u) ** 2))
        return np.transpose(found)

    def by_hand():
        m, Ts, Ti, To, d, L = (frame[name].to_numpy() for name in U_OF)
        scale = m * CP / (np.pi * d * L)
        U, inlet, outlet = scale * np.log((Ts - Ti) / (Ts - To)), scale / (Ts - Ti), scale / (Ts - To)
        slopes = (U / m, inlet - outlet, inlet, outlet, U / d, U / L)
        squares = [(slope * u) ** 2 for slope, u in zip(slopes, U_OF.values(), strict=True)]
        variance = sum(squares)
        return np.sqrt(variance), [square / variance for square in squares][0]

    mine, answer = timed(ours, 9)
    for name, peer, repeats in (
        ("unumpy", with_unumpy, 1),
        ("GTC", with_gtc, 1),
        ("hand-derived NumPy", by_hand, 9),
    ):
        theirs, expected = timed(peer, repeats)
        np.testing.assert_allclose(answer, expected, rtol=1e-9)
        ratio = f"{theirs / mine:,.0f}× faster" if theirs > mine else f"{mine / theirs:.1f}× slower"
        target = ("300× faster", theirs / mine >= 300) if name == "unumpy" else ()
        peer_time = f"{name}, {1e6 * theirs / runs:.3g} µs"
        row(
            "first order with budgets, 100,000 runs; a run",
            f"{1e6 * mine / runs:.2f} µs",
            peer_time,
            ratio,
            *target,
        )


def monte_carlo():
    draws = 10**6

    def ours():
        return uq.propagate(experiment(readings(1)), monte_carlo=draws)["U"].monte_carlo.interval[0]

    def script():
        rng = np.random.default_rng(0)
        values = overall(**{name: rng.normal(x, U_OF[name], draws) for name, x in NOMINAL.items()})
        return np.percentile(values, [2.5, 97.5])

    def with_suncal():
        import suncal

        model = suncal.Model(f"U = m * {CP} * log((Ts - Ti)/(Ts - To)) / (pi * d * L)")
        for name, x in NOMINAL.items():
            model.var(name).measure(x).typeb(std=U_OF[name])
        return np.array(model.monte_carlo(samples=draws).expand("U", conf=0.95)[:2], dtype=float)

    mine, answer = timed(ours, 9)
    # Suncal is GPL, so the project never installs it; it is measured where the user has.
    for name, peer in [
        ("plain NumPy", script),
        *[("Suncal", with_suncal)] * bool(importlib.util.find_spec("suncal")),
    ]:
        theirs, expected = timed(peer, 9)
        np.testing.assert_allclose(answer, expected, rtol=1e-3)
        target = ("no slower", mine <= theirs) if peer is script else ()
        row(
            "Monte Carlo, 10⁶ draws",
            f"{mine:.3f} s",
            f"{name}, {theirs:.3f} s",
            f"{theirs / mine:.1f}× faster",
            *target,
        )


def properties():
    from CoolProp.CoolProp import PropsSI

    draws, states = 10**6, 20_000
    cases = [("water", "Water", "viscosity", "V", 2e5), ("water", "Water", "conductivity", "L", 2e5)]
    for label, fluid, name, key, p in [*cases, ("saturated R-11", "R11", "viscosity", "V", None)]:
        T = np.random.default_rng(0).normal(310, 0.5, states)
        pressures = np.random.default_rng(1).normal(p or 1, 2e3 if p else 0, states)

        def rig(T, pressure, formula=f"{name}('{fluid}', T{', p' if p else ''})"):
            inputs = {"T": {"value": T, "unit": "K"}, "p": {"value": pressure, "unit": "Pa"}}
            errors = {x: {"on": x, "kind": "random", "u": u} for x, u in (("T", 0.5), ("p", 2e3))}
            return uq.Experiment(inputs=inputs, errors=errors, equations={"y": formula})

        other = ("P", pressures) if p else ("Q", 0)
        theirs, expected = timed(lambda: PropsSI(key, "T", T, *other, fluid), 3)  # noqa: B023
        gap = np.abs(uq.propagate(rig(T, pressures))["y"].value / expected - 1).max()
        assert gap < 1e-6, gap
        # Our time is the whole Monte Carlo, drawing and sorting included.
        mine, _ = timed(lambda: uq.propagate(rig(310.0, p or 1), monte_carlo=draws))  # noqa: B023
        ratio = theirs / states / (mine / draws)
        times = f"{1e6 * mine / draws:.3f} µs", f"CoolProp, {1e6 * theirs / states:.0f} µs"
        row(
            f"{name} of {label} in Monte Carlo; a state",
            *times,
            f"{ratio:,.0f}× faster, within {gap:.0e}",
            "100× faster",
            ratio >= 100,
        )


def sampling():
    import emcee
    from arviz_stats.base import array_stats

    runs = uq.load_dataset("venkatesh/runs").query("tube == 1")
    G, h = runs["G"].to_numpy(), runs["h"].to_numpy()

    def log_probability(theta):
        C, n, sigma = theta
        if C <= 0 or sigma <= 0:
            return -np.inf
        return -0.5 * np.sum((np.log(h / (C * G**n)) / sigma) ** 2) - (len(h) + 1) * np.log(sigma) - np.log(C)

    def tutorial():
        np.random.seed(0)
        n, log_C = np.polyfit(np.log(G), np.log(h), 1)
        start = np.array([np.exp(log_C), n, 0.08]) * (1 + 1e-4 * np.random.randn(32, 3))
        sampler = emcee.EnsembleSampler(32, 3, log_probability)
        sampler.run_mcmc(start, 20_000)
        return sampler.get_chain(discard=2000).T

    mine, found = timed(lambda: uq.calibrate(runs, "h", "G", priors="flat"))
    theirs, chain = timed(tutorial, 1)
    n, size = found.parameters["n"], array_stats.ess(chain, method="bulk").min()
    assert found.converged and abs(np.median(chain[1]) - n.value) < 5 * n.u / np.sqrt(size)
    ours, peer = found.statistics["ess_bulk"] / mine, size / theirs
    rates = f"{ours:,.0f}", f"emcee's tutorial, {peer:.0f}"
    row(
        "Bayesian power law; effective samples a second",
        *rates,
        f"{ours / peer:,.0f}× faster",
        "100× faster",
        ours >= 100 * peer,
    )


def start_up():
    command = str(Path(sys.executable).with_name("uq"))
    for words, module, limit in (
        (["--help"], "numpy", 2),
        (["run", "mazzone"], "CoolProp", 0.5),
        (["run", "domingo", "--out", "report"], "CoolProp", 4),
    ):
        mine, theirs = in_turn([command, *words], [sys.executable, "-c", f"import {module}"])
        times = f"{mine:.2f} s", f"`import {module}`, {theirs:.2f} s"
        row(
            f"`uq {' '.join(words)}`",
            *times,
            f"{mine / theirs:.2f}× the time",
            f"{limit}× at most",
            mine <= limit * theirs,
        )


def in_turn(*commands):
    """Each one's median time. They take turns, since a shared machine's speed drifts within a minute."""
    with tempfile.TemporaryDirectory() as folder:
        # The first turn, which is not counted, compiles the bytecode that pip gives an installed package.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        run = functools.partial(subprocess.run, check=True, capture_output=True, cwd=folder, env=env)
        turns = [[timed(functools.partial(run, words), 1)[0] for words in commands] for _ in range(10)]
    return np.median(turns[1:], axis=0)
