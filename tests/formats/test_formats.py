"""Files as each released format wrote them must keep opening. Never regenerate these."""

import json
from pathlib import Path

import numpy as np
import pytest

import uq

ONE = Path(__file__).parent / "1"
STORED = json.loads((ONE / "results.json").read_text("utf-8"))


def keys(value, path=""):
    if isinstance(value, dict):
        return {
            found for key, item in value.items() for found in (f"{path}/{key}", *keys(item, f"{path}/{key}"))
        }
    return {found for item in value for found in keys(item, path)} if isinstance(value, list) else set()


def test_a_format_1_study_gives_its_stored_results_with_every_key():
    found = uq.run_study(ONE / "study.toml").to_dict()
    assert keys(STORED) <= keys(found)
    assert [run["U"] for run in found["propagate"]["h"]] == pytest.approx(
        [run["U"] for run in STORED["propagate"]["h"]]
    )
    now, then = (results["fit"]["power"][0]["parameters"]["n"] for results in (found, STORED))
    assert now["interval"] == pytest.approx(then["interval"], rel=1e-5)


def test_format_1_results_serve_as_a_curve():
    experiment = uq.Experiment(
        inputs={"Re": 3e4}, curves={"h": ONE / "results.json"}, equations={"y": "h(Re)"}
    )
    found, fit = uq.propagate(experiment)["y"], STORED["fit"]["power"][0]
    C, n = (fit["parameters"][name]["value"] for name in "Cn")
    slopes = 1000 * 3e4**n * np.array([1, C * np.log(3e4)])
    covariance = [[fit["covariance"][a][b] for a in "Cn"] for b in "Cn"]
    assert (found.value[0], found.u[0]) == pytest.approx(
        (1000 * C * 3e4**n, np.sqrt(slopes @ covariance @ slopes))
    )


def test_a_format_1_posterior_opens_whole_and_predicts():
    draws = json.loads((ONE / "posterior.json").read_text("utf-8"))["draws"]
    posterior = uq.load_posterior(ONE / "posterior.json")
    assert {name: values.tolist() for name, values in posterior.draws.items()} == draws
    with pytest.warns(UserWarning, match="did not converge"):
        found = posterior.predict(Re=3e4, Pr=5)["value"][0]
    assert found == pytest.approx(np.median(draws["C"]) * 3e4**0.8 * 5**0.4)
