"""A reading that explains the residuals is named, and one that only shares their noise is not."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from validation import omitted

import uq
from uq.analyses.common._omitted import added_variables, chance_of
from uq.notices._codes import explanations


def runs(count=16):
    rng = np.random.default_rng(1)
    G, T = rng.permutation(np.geomspace(100, 400, count)), rng.permutation(np.linspace(15, 45, count))
    h = 40 * G**0.8 * np.exp(0.008 * T + rng.normal(0, 0.005, count))
    return pd.DataFrame({"G": G, "h": h, "room [degC]": T})


def test_the_test_is_that_of_an_added_term():
    design, y = np.split(np.random.default_rng(0).normal(size=(9, 4)), [3], axis=1)
    basis = np.linalg.qr(design[:, :2])[0]
    (share,) = added_variables(basis, (y - basis @ (basis.T @ y))[:, 0], design[:, 2:])[1]
    assert chance_of(share, 6) == approx(sm.OLS(y[:, 0], design).fit().pvalues[-1])


def test_an_unread_column_is_named_and_no_column_causes_a_notice_of_its_own():
    frame = runs().assign(
        **{"code [furlongs per fortnite]": [-9999.0, *range(15)], "word": "a", "empty": np.nan}
    )
    frame["endless"], frame.loc[3, "room [degC]"] = np.inf, np.nan
    fit = uq.fit(frame, "h", "G")
    assert [x.code for x in (*fit.warnings, *fit.notes)] == ["omitted-variable"]
    assert "follow 'room', which ran from 15 to 45 °C" in fit.warnings[0]
    assert not uq.fit(runs(), "h", ["G", "exp(number(room, 'degC'))"]).warnings


def test_groups_share_one_warning_and_the_result_keeps_no_idle_column():
    frame = pd.concat([runs().assign(tube=x) for x in "AB"], ignore_index=True)
    frame["idle"] = np.random.default_rng(2).uniform(size=32)
    fit = uq.fit(frame, "h", "G", by="tube")
    assert [(x.code, len(x.groups)) for x in fit.warnings] == [("omitted-variable", 2)]
    assert frame["idle"].to_numpy()[:2].tobytes() not in pickle.dumps(fit)


def test_a_poor_wilson_plot_says_first_that_the_inlet_temperature_varied():
    V, T_in = np.array([1.5, 2, 1, 1, 1.5, 1.4, 2]), np.array([33.4, 34.2, 33.8, 46, 61, 65.9, 65.6])
    U = 5000 * V**0.1 * np.exp(0.045 * (T_in - 33))
    frame = pd.DataFrame({"V": V, "T_in [degC]": T_in, "T_out [degC]": T_in + U / (2000 * V)})
    inputs = {"T_in": {"column": "T_in", "label": "inlet temperature"}}
    rig = uq.Experiment(frame, inputs=inputs, equations={"U": "2000 * V * (T_out - T_in)"})
    first, *others = uq.wilson_plot(
        rig, "U", {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}}
    ).warnings
    assert first.code == "poor-fit" and "unbounded-interval" in [x.code for x in others]
    assert explanations()[first.code].first
    assert "follow T_in (inlet temperature), which ran from 33 to 66 °C" in first
    assert first.endswith("hold it steady in new runs.")


@pytest.mark.parametrize("campaign", [omitted.power_law, omitted.wilson])
def test_a_hidden_cause_is_found_and_sound_campaigns_are_left_alone(campaign):
    assert omitted.rates(campaign, 10, 20, effect=0.12) == (1, 0)
    assert omitted.rates(campaign, 30, 12)[1] <= 1 / 30
