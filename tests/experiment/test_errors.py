"""Each way to state an error, beside the arithmetic that it stands for."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from uncertainties import covariance_matrix

import uq

RUNS = pd.DataFrame(
    {
        "m (kg/s)": [1.0, 2.0, -4.0],
        "T in (degC)": [20.0, 21.0, 22.0],
        "T_out (degC)": [30.0, 35.0, 40.0],
        "m_err (g/s)": [1.0, 5.0, 3.0],
        "m_rel (%)": [1.0, 2.0, 3.0],
        "bare": [0.1, 0.2, 0.3],
        "meter": ["A", "B", "A"],
    }
)


def propagate(output, errors, **sections):
    errors = {name: {"kind": "systematic"} | error for name, error in errors.items()}
    return uq.propagate(uq.Experiment(RUNS, errors=errors, **sections), output)


@pytest.mark.parametrize(
    ("error", "u"),
    [
        ({"u": 0.1}, [0.1] * 3),
        ({"u": "360 kg/h"}, [0.1] * 3),
        ({"u": {"value": 100, "unit": "g/s"}}, [0.1] * 3),
        ({"u": {"value": "100", "unit": "g/s"}}, [0.1] * 3),
        ({"u": "1 %"}, [0.01, 0.02, 0.04]),
        ({"u": "1% of reading"}, [0.01, 0.02, 0.04]),
        ({"u": "100 ppm"}, [1e-4, 2e-4, 4e-4]),
        ({"u": "1 % FS", "full_scale": "600 kg/min"}, [0.1] * 3),
        ({"u": "1 %", "full_scale": 10}, [0.1] * 3),
        ({"u": {"column": "m_err"}}, [0.001, 0.005, 0.003]),
        ({"u": {"column": "m_rel"}}, [0.01, 0.04, 0.12]),
        ({"u": {"column": "bare"}}, [0.1, 0.2, 0.3]),
        ({"u": {"column": "bare", "unit": "%"}}, [0.001, 0.004, 0.012]),
        ({"u": {"formula": "0.01*abs(m) + m_err"}}, [0.011, 0.025, 0.043]),
        ({"u": {"formula": "10*bare", "unit": "%"}}, [0.01, 0.04, 0.12]),
        ({"expanded": 0.2}, [0.1] * 3),
        ({"expanded": 0.3, "k": 3}, [0.1] * 3),
        ({"limit": 0.1}, [stats.uniform(-0.1, 0.2).std()] * 3),
        ({"limit": 0.1, "distribution": "triangular"}, [stats.triang(0.5, -0.1, 0.2).std()] * 3),
        ({"limit": 0.1, "distribution": "arcsine"}, [stats.arcsine(-0.1, 0.2).std()] * 3),
    ],
)
def test_sizes(error, u):
    assert propagate("m", {"e": {"on": "m", **error}})["m"].u == approx(u)


def test_random_and_systematic_parts_and_the_budget():
    errors = {"noise": {"on": "m", "kind": "random", "u": "30 g/s"}, "bias": {"on": "m", "u": "2 %"}}
    y = propagate("y", errors, equations={"y": {"formula": "m^2", "unit": "(kg/min)^2"}})["y"]
    assert (y.u_random[1], y.u_systematic[1], y.u[1]) == approx(np.array([0.03, 0.04, 0.05]) * 4 * 3600)
    budget = y.budget(2)
    assert budget[["error", "kind", "unit"]].to_numpy().tolist() == [
        ["bias", "systematic", "kg/s"],
        ["noise", "random", "kg/s"],
    ]
    assert budget[["u", "sensitivity", "share"]].to_numpy() == approx(
        np.array([[0.04, 14400, 0.64], [0.03, 14400, 0.36]])
    )


@pytest.mark.parametrize(("common", "rise", "mean"), [(True, 0, 0.1), (False, 0.1 * 2**0.5, 0.1 / 2**0.5)])
def test_a_common_error_cancels_in_a_difference_and_stays_in_a_mean(common, rise, mean):
    result = propagate(
        ["rise", "middle"],
        {"bath": {"on": ["T_in", "T_out"], "u": "0.1 K", "common": common}},
        equations={"rise": "T_out - T_in", "middle": "mean(T_in, T_out)"},
    )
    assert result["rise"].u == approx([rise] * 3)
    assert result["middle"].u == approx([mean] * 3)
    assert not result.warnings


def test_an_error_on_an_equation_adds_to_those_of_its_inputs():
    errors = {"meter": {"on": "m", "u": "3 %"}, "model": {"on": "y", "u": "4 %"}}
    z = propagate("z", errors, equations={"y": "2*m", "z": "y^2"})["z"]
    assert z.u / z.value == approx([0.1] * 3)


def test_per_draws_an_error_for_each_instrument():
    m = propagate("m", {"e": {"on": "m", "u": 0.1, "per": "meter", "dof": 7}})
    assert np.array(covariance_matrix(m.to_ufloats()["m"])) == approx(
        0.01 * np.array([[1, 0, 1], [0, 1, 0], [1, 0, 1]])
    )
    assert m["m"].dof == approx([7] * 3)
    assert len(m["m"].budget(1)) == 1


def test_per_under_monte_carlo():
    errors = {"e": {"on": "m", "kind": "systematic", "u": "10 %", "per": "meter"}}
    m = uq.propagate(uq.Experiment(RUNS, errors=errors), "m", monte_carlo=20_000)["m"]
    assert m.monte_carlo.u == approx([0.1, 0.2, 0.4], rel=0.02)


def test_a_size_from_the_uncertainty_so_far():
    errors = {"first": {"on": "m", "u": "2 %"}, "second": {"on": "w", "u": {"formula": "u(y)/2"}}}
    w = propagate("w", errors, inputs={"w": "1 g/s"}, equations={"y": "3*m"})["w"]
    assert w.u == approx([30, 60, 120])
    with pytest.raises(uq.InputError, match=r"errors.second: u: u\(y\) is unknown"):
        propagate("w", dict(reversed(errors.items())), inputs={"w": "1 g/s"}, equations={"y": "3*m"})


def test_correlation_of_percentages_ignores_the_signs_of_the_readings():
    errors = {"a": {"on": "m", "u": "10 %"}, "b": {"on": "w", "u": 0.1}}
    sections = {"inputs": {"w": "1 kg/s"}, "correlated": [{"errors": ["a", "b"], "r": 1}]}
    assert propagate("y", errors, equations={"y": "m + w"}, **sections)["y"].u == approx([0.2, 0.3, 0.5])


@pytest.mark.parametrize("on", ["T in", "T in (degC)", "T_in", "t_IN"])
@pytest.mark.parametrize("sections", [{}, {"equations": {"y": "T_in"}}, {"inputs": {"T": "T in"}}])
def test_an_error_reaches_a_column_however_either_is_named(on, sections):
    (output,) = propagate("T in (degC)", {"e": {"on": on, "u": 0.1}}, **sections).values()
    assert output.u == approx([0.1] * 3)


def test_a_column_named_twice_in_one_error_is_refused():
    with pytest.raises(uq.InputError, match="names an input twice"):
        propagate("m", {"e": {"on": ["m", "m (kg/s)"], "u": 0.1}})


def test_a_column_read_under_two_names_gets_a_warning():
    result = propagate(
        "y", {"e": {"on": "a", "u": 0.1}}, inputs={"a": "m", "b": "m"}, equations={"y": "a - b"}
    )
    assert "The column 'm' is read as a, b" in result.warnings[0]


def test_a_percentage_of_a_percentage_says_which_it_is():
    result = propagate("m_rel", {"e": {"on": "m_rel", "u": "10 %"}})
    assert result["m_rel"].u == approx([0.1, 0.2, 0.3])
    assert "fraction of the reading" in result.warnings[0]
    assert not propagate("m_rel", {"e": {"on": "m_rel", "u": "10 % of reading"}}).warnings


def test_no_error_means_an_unknown_uncertainty_and_not_zero():
    result = propagate("m", {})
    assert np.isnan(result["m"].u).all() and "unknown" in result.warnings[0]
    assert result.to_dict()["m"][0]["u"] is None


def test_intervals_cover_a_known_truth():
    """Each row is a whole experiment, whose two noise levels were estimated from four readings each."""
    rng, count = np.random.default_rng(1), 20_000
    m, rise = rng.normal(2, 0.05, (count, 4)), rng.normal(10, 0.4, (count, 4))
    frame = pd.DataFrame(
        {
            "m": m.mean(1) * (1 + rng.uniform(-0.01, 0.01, count)),
            "rise": rise.mean(1),
            "s_m": stats.sem(m, axis=1),
            "s_rise": stats.sem(rise, axis=1),
        }
    )

    def coverage(dof):
        errors = {
            x: {"on": x, "kind": "random", "u": {"column": f"s_{x}"}, "dof": dof} for x in ("m", "rise")
        }
        errors["meter"] = {"on": "m", "kind": "systematic", "limit": "1 %"}
        Q = uq.propagate(uq.Experiment(frame, errors=errors, equations={"Q": "4.18*m*rise"}))["Q"]
        return np.mean(np.abs(Q.value - 4.18 * 2 * 10) <= Q.U)

    assert coverage(3) == approx(0.95, abs=0.01)
    assert coverage(math.inf) < 0.92  # the control: taking the estimates as exact
