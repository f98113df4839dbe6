"""Laws that every study keeps, tried on studies that combine features at random.

UQ_STUDIES=200 tries that many, and UQ_STUDIES=200:400 those seeds.
"""

import json
import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from laws.campaign import FEATURES, RE_REF, campaign
from laws.writing import Style, from_file, from_python, in_si, write_toml
from numpy.testing import assert_allclose

import uq

SEEDS = range(*map(int, os.environ.get("UQ_STUDIES", "3").split(":")))
STEP = 0.01  # of a standard deviation


@pytest.fixture(params=SEEDS)
def case(request, tmp_path, monkeypatch):
    """A campaign, a way to write it, and a source of random numbers. The first has every feature."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng([request.param, 1])
    found, style = campaign(request.param, None if request.param else FEATURES), Style.random(rng)
    if not request.param:
        units = style.units | {"T_in": "degC", "T_w": "degC", "T_f": "K"}
        style = replace(style, units=units, table="plain", scale=1e6)
    print(sorted(found.features), style)
    return found, style, rng


def assert_within(gap, allowed, found):
    """Round-off is allowed too, since the only run of a day is exactly its day's mean."""
    assert not (wrong := (gap / allowed)[~(abs(gap) <= allowed + 1e-10 * abs(found.value))].to_dict()), wrong


def assert_same(a, b, rtol=1e-6):
    assert list(a.index) == list(b.index)
    assert_within(a.value - b.value, 1e-4 * a.u, a)
    for key in ("u", "U"):
        assert_within(a[key] - b[key], rtol * a[key], a)


def test_values_are_those_of_numpy_and_monte_carlo_agrees_and_nothing_warns(case):
    exact, style, _ = case
    result = from_file(exact, style, monte_carlo=10_000)
    found = in_si(result.propagate, style)
    truth = pd.Series({f"{name} {key}": x for name, own in exact.truth().items() for key, x in own.items()})
    assert_allclose(found.value, truth.sort_index(), rtol=1e-7)
    assert_within(found.low - (found.value - found.U), 0.12 * found.U, found)
    assert_within(found.high - (found.value + found.U), 0.12 * found.U, found)
    assert not result.warnings and not result.failures


def test_results_do_not_depend_on_how_the_study_is_written(case):
    exact, style, rng = case
    measured = exact.with_noise(rng)
    plain, other = (from_file(measured, x) for x in (Style(), style))
    assert_same(in_si(plain.propagate, Style()), in_si(other.propagate, style), rtol=1e-4)
    exponents = (
        sorted((x.parameters["n"].value, x.parameters["n"].u) for x in y.fit["law"]) for y in (plain, other)
    )
    assert_allclose(*exponents, rtol=1e-4)


def test_first_order_is_the_finite_difference_of_the_whole_study(case):
    exact, style, rng = case
    outputs = list(exact.truth())
    found = in_si(from_python(exact, style, outputs), style)
    # Each draw costs a run of the study, so a long test covers the errors between its seeds.
    few = [name for name, x in exact.errors.items() if len(exact.draws(x)) < 4]
    for name in {rng.choice(few), rng.choice(list(exact.errors) if len(SEEDS) > 3 else few)}:
        error = exact.errors[name]
        moved = (
            in_si(from_python(exact.moved(error, STEP * x), style, outputs), style)
            for x in exact.draws(error)
        )
        u = np.sqrt(sum(((x.value - found.value) / STEP) ** 2 for x in moved))
        assert_within(u - np.sqrt(found[name].fillna(0).abs()), 2e-3 * found.u, found)


def test_a_study_agrees_with_its_python_twin_and_with_its_stored_copy(case):
    exact, style, rng = case
    measured = exact.with_noise(rng)
    result = from_file(measured, style)
    found = in_si(result.propagate, style)
    assert_same(found, in_si(from_python(measured, style, list(result.propagate)), style))
    stored = json.dumps(result.to_dict(), allow_nan=False)
    assert json.dumps(pickle.loads(pickle.dumps(result)).to_dict()) == stored
    Path("results.json").write_text(stored)
    for group in result.fit["law"]:
        curve = {"source": "results.json"} | ({"group": dict(group.group)} if group.group else {})
        later = {"curves": {"law": curve}, "equations": {"at": f"law({style.scale * RE_REF})"}}
        at = uq.run_study(write_toml("later.toml", later)).propagate["at"]
        band = group.predict(x=style.scale * RE_REF).iloc[0]
        assert_allclose([at.value[0], at.u[0]], [band.value, band.u], rtol=1e-6)
        # A curve that rests on a stored one counts that one's scatter as a plain error, which moves k slightly.
        assert_allclose(at.U[0], np.log(band.high / band.low) / 2 * band.value, rtol=3e-3)
