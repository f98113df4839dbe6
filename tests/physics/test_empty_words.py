"""An empty cell in a column of words fails its own run, and no other."""

import numpy as np
import pandas as pd
import pytest

import uq

INPUTS = {"G": "50 kg/(m^2*s)", "d": "8 mm", "L": "2 m", "T": "40 degC"}


def result(call, words):
    equations = {"y": call.replace("...", "fluid='R134a', T_sat=T")}
    return uq.propagate(uq.Experiment(pd.DataFrame({"word": words}), inputs=INPUTS, equations=equations))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("shah_2009(G, d, orientation=word, ...)", ["horizontal", "vertical"]),
        ("lockhart_martinelli(G, d, L, void=word, ...)", ["zivi", "homogeneous"]),
        ("lockhart_martinelli(G, d, L, modifier=word, ...)", ["none", "suction"]),
    ],
)
def test_only_its_run_fails(call, words):
    found = result(call, [*words, None])
    np.testing.assert_allclose(found["y"].value, [*result(call, words)["y"].value, np.nan])
    assert any(x.startswith("The column 'word' is empty in run 3.") for x in found.warnings)
    with pytest.raises(uq.InputError, match="unknown .* 'sideways'"):
        result(call, [*words, "sideways"])
