"""The notices of fits, Wilson plots and plans, and the packages that their provenance names."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uq
from uq.notices._notice import notices_of

NOISE = {"noise": {"on": "h", "kind": "random", "u": "2 %"}}
SIDES = {"inside": {"shape": "G", "exponent": 0.8}, "outside": {"role": "cold"}}
STUDY = 'data.file = "runs.csv"\nerrors.noise = { on = "h", kind = "random", u = "2 %" }\n'
FIT = '[fit.h]\ny = "h"\nx = "G"\n'


def tubes(count=3, spoiled=(), low=100):
    """Twelve runs of each tube, in order of G."""
    G = np.tile(np.geomspace(low, 500, 12), count)
    h = 1 / (1 / (0.3 * G**0.8) + 0.02) * np.exp(0.02 * np.random.default_rng(0).standard_normal(len(G)))
    h[list(spoiled)] *= 1.5
    return pd.DataFrame({"tube": np.repeat(np.arange(count), 12), "G": G, "h": h})


def with_code(result, code):
    return [said for said in (*result.warnings, *result.notes) if said.code == code]


def analyse(kind, frame, **options):
    rig = uq.Experiment(frame, errors=NOISE)
    return uq.fit(rig, "h", "G", **options) if kind == "fit" else uq.wilson_plot(rig, "h", SIDES, **options)


def record_of(command, text, *options):
    tubes(1, spoiled=[5]).to_csv("runs.csv", index=False)
    Path("study.toml").write_text(STUDY + text)
    return json.loads(command("run", "study.toml", "--json", *options)[1])


@pytest.mark.parametrize("kind", ["fit", "wilson"])
def test_one_cause_in_several_groups_is_one_notice(kind):
    result = analyse(kind, tubes(spoiled=[5, 30]), by="tube")
    (outliers,), (order,) = with_code(result, "outliers"), with_code(result, "runs-in-order")
    assert outliers.runs == (6, 31) and outliers.groups == ({"tube": 0}, {"tube": 2})
    assert outliers.level == "warning" and "runs 6, 31 are outliers" in outliers
    assert order.level == "note" and len(order.groups) == 3 and order in result.notes


@pytest.mark.parametrize(
    "kind, frame, options, code",
    [
        ("fit", tubes(), {"bounds": {"n": (0, 0.3)}}, "at-bound"),
        ("fit", tubes(spoiled=[5, 17, 30]), {"scatter": False}, "scatter-left-out"),
        ("wilson", tubes(low=400), {}, "narrow-range"),
    ],
)
def test_groups_with_different_numbers_still_share_a_notice(kind, frame, options, code):
    (said,) = with_code(analyse(kind, frame, by="tube", **options), code)
    assert len(said.groups) == 3


def test_a_shared_constant_that_cannot_be_tested_warns_only_if_asked_for(command):
    for keys, expected in (("", 0), ('shared = ["n"]', 1)):
        codes = [said["code"] for said in record_of(command, FIT + keys)["notices"]]
        assert codes.count("shared-not-tested") == expected


@pytest.mark.parametrize("kind", ["fit", "wilson"])
def test_ignored_notices_outlast_a_simulation_and_a_reference(kind):
    keys = {"monte_carlo": 100, "reference": {"values": {"r_squared": 1}}}
    result = analyse(kind, tubes(1, spoiled=[5]), ignore=["outliers", "runs-in-order"], **keys)
    assert not with_code(result, "outliers") + with_code(result, "runs-in-order")
    assert {"outliers", "runs-in-order"} <= {said.code for said in notices_of(result)}


@pytest.mark.parametrize("is_ignored", [False, True])
def test_a_plan_says_no_more_of_its_fit_than_the_fit_does(command, is_ignored):
    text = FIT + 'ignore = ["outliers"]\n' * is_ignored + '[plan.p]\ntarget = "fit.h.n"\n'
    (said,) = [x for x in record_of(command, text)["notices"] if x["code"] == "outliers"]
    assert (said["place"], said["ignored"]) == ("fit.h, plan.p", is_ignored)


def test_a_logs_samples_cannot_be_taken_in_random_order():
    t = np.arange(200.0)
    frame = pd.DataFrame({"t (s)": t, "T (K)": 300 + 0.1 * t + np.sin(t / 10)})
    result = uq.fit(frame, "T", "t", model="line", method="ols")
    (said,) = result.warnings
    assert not result.notes and "offsets" not in said and "serial = true" in said
    assert [x.code for x in uq.fit(frame, "T", "t", model="line").notes] == ["intervals-widened"]


def test_the_remedy_that_a_fit_already_has_is_not_advised():
    frame = tubes().eval("h = h * exp(0.5 * log(G / 200) ** 2)")
    (plain,), (blocked,) = (analyse("fit", frame, offsets=x).warnings for x in (None, "tube"))
    assert "offsets" in plain and "offsets" not in blocked


@pytest.mark.parametrize(
    "text, only, took_part",
    [
        (FIT, "fit", True),
        (FIT + 'where = "G < 110"', "fit", False),  # too few runs
        (FIT + '[equations]\nz = "fit.h.n * h"\n[propagate]\noutputs = ["z"]', "propagate", True),
        (FIT + '[equations]\nz = "2 * h"\n[propagate]\noutputs = ["z"]', "propagate", False),
        (FIT + '[plan.p]\ntarget = "fit.h.n"', "plan", True),
        (FIT + '[plan.p]\ntarget = "h"', "plan", False),
        ('[calibrate.c]\ny = "h"\nx = "G"\nmax_steps = 10', "calibrate", True),
        ('[calibrate.c]\ny = "h"\nx = "G"\nmax_steps = 10\nwhere = "G < 110"', "calibrate", False),
    ],
)
def test_statsmodels_is_named_where_it_took_part(command, monkeypatch, text, only, took_part):
    from statsmodels.regression.linear_model import RegressionResults
    from statsmodels.stats import stattools

    calls = []
    for owner, name in ((RegressionResults, "__init__"), (stattools, "durbin_watson")):
        own = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *x, own=own, **keys: calls.append(own) or own(*x, **keys))
    version = record_of(command, text, "--only", only)["provenance"]["versions"]["statsmodels"]
    assert bool(version) == bool(calls) == took_part
