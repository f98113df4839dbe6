"""Totals, means and running totals, against `uncertainties`, closed forms and the GUM."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from uncertainties import correlated_values, covariance_matrix, ufloat, unumpy

import uq
from uq._wrapper import unwrap


def error(on, u, kind="random", **more):
    return {"on": on, "kind": kind, "u": u, **more}


THREE = {
    "inputs": {"q": [1, 2, 6], "row": [1, 2, 3]},
    "errors": {"noise": error("q", 0.1), "bias": error("q", 0.5, "systematic")},
}


def outputs(data=None, monte_carlo=None, **keys):
    return uq.propagate(uq.Experiment(data, **keys), monte_carlo=monte_carlo)


def test_random_errors_average_out_and_systematic_ones_do_not():
    equations = {
        "s": "total(q)",
        "m": "average(q)",
        "d": "q - average(q, where=row == 1)",
        "c": "cumulative(q)",
    }
    result = outputs(**THREE, equations=equations)
    s, m, d, c = result.values()
    assert (s.runs.tolist(), s.value[0], m.value[0]) == (["all"], 9, 3)
    np.testing.assert_allclose([s.u[0], m.u_random[0], m.u_systematic[0]], [2.28**0.5, 0.1 / 3**0.5, 0.5])
    np.testing.assert_allclose([d.value, d.u], [[0, 1, 5], [0, 0.02**0.5, 0.02**0.5]], atol=1e-12)
    np.testing.assert_allclose([c.value, c.u_random**2], [[1, 3, 9], [0.01, 0.02, 0.03]])
    assert s.budget()["contribution"].tolist() == pytest.approx([1.5, 0.03**0.5])
    assert not result.warnings


def campaign(runs, stations, seed=0):
    rng = np.random.default_rng(seed)
    run, station = np.divmod(rng.permutation(runs * stations), stations)
    table = pd.DataFrame({"run": run, "station": station, "day": run // 3})
    table = table.assign(**{name: rng.uniform(1, 2, len(table)) for name in "abc"})
    return table.assign(t=np.cumsum(rng.uniform(0.1, 0.2, len(table))))


ERRORS = {
    "noise": error("a", 0.02),
    "twin": error("b", 0.03),
    "flow": error("b", "1 %", per="run"),
    "probe": error("c", 0.02, "systematic", per="station"),
    "drift": error("a", 0.01, per="day"),
    "gain": error(["a", "c"], "2 %", "systematic", common=True),
    "clock": error("t", "1 %", "systematic"),
}
CORRELATED = [{"errors": ["noise", "twin"], "r": 0.6}]


def as_ufloats(table):
    def drawn(column):
        draws = {key: ufloat(0, 1) for key in table[column]}
        return np.array([draws[key] for key in table[column]])

    pairs = np.array([correlated_values([0, 0], [[1, 0.6], [0.6, 1]]) for _ in table.index])
    a, b, c = (table[name].to_numpy() for name in "abc")
    gain = 0.02 * ufloat(0, 1)
    return {
        "t": table["t"].to_numpy() * ufloat(1, 0.01),
        "a": a + 0.02 * pairs[:, 0] + 0.01 * drawn("day") + gain * a,
        "b": b + 0.03 * pairs[:, 1] + 0.01 * b * drawn("run"),
        "c": c + 0.02 * drawn("station") + gain * c,
    }


def over_rows(function, by, is_chosen):
    def apply(table, x):
        result = np.empty(len(x), dtype=object)
        counted = (table["a"] > 0 if not is_chosen else (table["run"] + table["station"]) % 2 == 0).to_numpy()
        for rows in table.groupby(by).indices.values() if by else [np.arange(len(x))]:
            sums = np.cumsum(x[rows] * counted[rows])
            result[rows] = {"cumulative": sums, "total": sums[-1], "average": sums[-1] / counted[rows].sum()}[
                function
            ]
        return result

    keys = (f", by=[{', '.join(by)}]" if by else "") + (", where=even == 1" if is_chosen else "")
    return f"{function}({{0}}{keys})", 1, apply


def parabola_slopes(x, t):
    steps, slopes = np.diff(t), np.diff(x) / np.diff(t)
    inner = (slopes[:-1] * steps[1:] + slopes[1:] * steps[:-1]) / (steps[:-1] + steps[1:])
    return np.concatenate([slopes[:1], inner, slopes[-1:]])


def trapezoids(x, t):
    return np.cumsum([0 * x[0], *((x[1:] + x[:-1]) / 2 * np.diff(t))])


SERIES = {
    "sqrt(1 + derivative({0}, t, BY)^2)": lambda x, t: unumpy.sqrt(1 + parabola_slopes(x, t) ** 2),
    "integral({0}, t, BY)": lambda x, t: trapezoids(x, t)[-1],
    "cumulative_integral({0}, t, BY)": trapezoids,
    "first({0}, BY)": lambda x, t: x[0],
    "last({0}, BY)": lambda x, t: x[-1],
    "average({0}, weights=1 + t, BY)": lambda x, t: (x * (1 + t)).sum() / (1 + t).sum(),
}


def along_rows(formula, by):
    def apply(table, x, t):
        result = np.empty(len(x), dtype=object)
        for rows in table.groupby(by).indices.values():
            result[rows] = SERIES[formula](x[rows], t[rows])
        return result

    return formula.replace("BY", f"by={by}"), "t", apply


STEPS = (
    st.builds(along_rows, st.sampled_from(list(SERIES)), st.sampled_from(["run", "station", "day"]))
    | st.sampled_from(
        [
            ("({0} * {1})", 2, lambda _, x, y: x * y),
            ("({0} / (1 + {1}))", 2, lambda _, x, y: x / (1 + y)),
            ("(1 + ({0} - {1})^2)", 2, lambda _, x, y: 1 + (x - y) ** 2),
            ("sqrt(1 + {0})", 1, lambda _, x: unumpy.sqrt(1 + x)),
            ("slope([0, 1, 2], [0, {0}, {0} + {1}])", 2, lambda _, x, y: (x + y) / 2),
            ("intercept([1, 2], [2 * {0} + {1}, {1}])", 2, lambda _, x, y: 4 * x + y),
            ("interp(0.25, [0, 1], [{0}, {1}])", 2, lambda _, x, y: 0.75 * x + 0.25 * y),
            ("solve", 1, lambda _, x: unumpy.sqrt(1 + x) - 1),
        ]
    )
    | st.builds(
        over_rows,
        st.sampled_from(["total", "average", "cumulative"]),
        st.sampled_from([[], ["run"], ["station"], ["day"], ["day", "station"]]),
        st.booleans(),
    )
)
MODELS = st.lists(st.tuples(STEPS, st.integers(0, 2), st.integers(0, 8)), min_size=1, max_size=6)


def built(table, steps):
    """Each step takes one of the latest columns, and any other. All stay positive."""
    table["even"] = (table["run"] + table["station"] + 1) % 2
    columns, equations = as_ufloats(table), {}
    for count, ((formula, arity, apply), first, second) in enumerate(steps):
        names = list(columns)
        used = [names[-1 - first], "t" if arity == "t" else names[second % len(names)]][: 1 + (arity != 1)]
        name = f"y{count}"
        solved = {"solve": f"{name}^2 + 2 * {name} = {used[0]}", "start": 1}
        equations[name] = solved if formula == "solve" else formula.format(*used)
        columns[name] = apply(table, *(columns[x] for x in used))
    return equations, columns


def first_rows(table, output):
    by = unwrap(output).per
    if not by:
        return np.arange(len(table))
    return np.flatnonzero(~table.duplicated(by.split(", "))) if by != "all" else [0]


@settings(max_examples=80)
@given(MODELS, st.sampled_from([(6, 4), (9, 2), (6, 7)]))
def test_random_models_agree_with_uncertainties(steps, shape):
    table = campaign(*shape)
    equations, columns = built(table, steps)
    result = outputs(table, errors=ERRORS, correlated=CORRELATED, equations=equations)
    for name, output in result.items():
        expected = columns[name][first_rows(table, output)]
        size = np.abs(unumpy.nominal_values(expected)).max()
        np.testing.assert_allclose(output.value, unumpy.nominal_values(expected), rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(
            output.u**2, unumpy.std_devs(expected) ** 2, rtol=2e-9, atol=1e-17 * size**2
        )
    # The covariance between rows, and between the first and the last output.
    ours, theirs, cells = [], [], result.to_ufloats()
    for key in (next(iter(result)), name):
        per = unwrap(result[key]).per if cells[key].isna().any() else ""
        ours += [
            cells[key][f"{per} {run}" if per not in ("", "all") else run] for run in result[key].runs[:3]
        ]
        theirs += list(columns[key][first_rows(table, result[key])][:3])
    expected = np.array(covariance_matrix(theirs))
    np.testing.assert_allclose(
        covariance_matrix(ours), expected, rtol=1e-8, atol=1e-12 * expected.max() + 1e-30
    )


@settings(max_examples=15)
@given(MODELS)
def test_random_models_agree_with_monte_carlo(steps):
    """The errors are made small, so that first order is the truth."""
    table = campaign(6, 4)
    equations = built(table, steps)[0]
    small = {
        name: x | {"u": "0.001 %" if isinstance(x["u"], str) else x["u"] / 1000} for name, x in ERRORS.items()
    }
    result = outputs(table, 4000, errors=small, correlated=CORRELATED, equations=equations)
    for output in result.values():
        np.testing.assert_allclose(output.monte_carlo.u, output.u, rtol=0.06, atol=1e-8 * output.value.max())


def test_long_running_totals_and_crossed_means_stay_exact():
    """Large enough for blocks of blocks, and for products of mixtures that are left in their factors."""
    table = campaign(100, 3)
    steps = [
        (over_rows("average", ["station"], False), 2, 0),
        (("({0} * {1})", 2, lambda _, x, y: x * y), 0, 1),
        (over_rows("total", ["run"], False), 0, 0),
        (over_rows("cumulative", [], True), 1, 0),
        (over_rows("cumulative", [], False), 0, 0),
        (("({0} * {1})", 2, lambda _, x, y: x * y), 0, 0),
    ]
    equations, columns = built(table, steps)
    for name, output in outputs(table, errors=ERRORS, correlated=CORRELATED, equations=equations).items():
        rows = np.arange(len(output.runs))[:: len(output.runs) // 7 + 1]
        expected = columns[name][first_rows(table, output)][rows]
        np.testing.assert_allclose(output.u[rows], unumpy.std_devs(expected), rtol=1e-9)


def test_monte_carlo_goes_through_the_equations_inside_a_mean():
    keys = {"inputs": {"x": [0.0] * 8}, "errors": {"e": error("x", 1.0)}, "equations": {"y": "total(x^2)"}}
    y = outputs(**keys, monte_carlo=200_000)["y"].monte_carlo  # χ² with 8 degrees of freedom
    np.testing.assert_allclose([y.mean[0], y.u[0], *y.interval[0]], [8, 4, 2.180, 17.535], rtol=0.015)
    assert not y.first_order_ok[0]
    assert "First order does not hold" in " ".join(outputs(**keys | {"inputs": {"x": [0.1] * 8}}).warnings)


def test_monte_carlo_keeps_shapes_and_degrees_of_freedom_across_rows():
    table = pd.DataFrame({"run": [1, 1, 2, 2], "x": 0.0})
    bounded = {"e": {"on": "x", "kind": "random", "limit": 1, "per": "run"}}
    y = outputs(table, 200_000, errors=bounded, equations={"y": "total(x)"})["y"]  # twice a triangle
    assert y.monte_carlo.interval[0, 1] == pytest.approx(4 * (1 - 0.05**0.5), rel=0.01)
    y = outputs(table, 200_000, errors={"e": error("x", 1, dof=4)}, equations={"y": "total(x)"})["y"]
    assert y.monte_carlo.interval[0, 1] == pytest.approx(2 * 2.776, rel=0.02) and y.dof[0] == pytest.approx(4)


def test_gum_h2_correlations_of_resistance_reactance_and_impedance():
    readings = {
        "V": [5.007, 4.994, 5.005, 4.990, 4.999],
        "I": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    }
    equations = {
        "Z": "average(V, scatter=true) / average(I, scatter=true)",
        "R": "Z * cos(average(phi, scatter=true))",
        "X": "Z * sin(average(phi, scatter=true))",
    }
    result = uq.propagate(uq.Experiment(inputs=readings, equations=equations), monte_carlo=100_000)
    np.testing.assert_allclose([result[x].value[0] for x in "RXZ"], [127.732, 219.847, 254.260], atol=1e-3)
    np.testing.assert_allclose([result[x].u[0] for x in "RXZ"], [0.071, 0.295, 0.236], atol=1e-3)
    r = result.correlation()
    np.testing.assert_allclose([r["R"]["X"], r["R"]["Z"], r["X"]["Z"]], [-0.588, -0.485, 0.993], atol=1e-3)
    assert all(x.dof[0] == pytest.approx(4) and x.monte_carlo.first_order_ok[0] for x in result.values())


def test_gum_h5_a_mean_of_daily_means():
    means = [172, 116, 13, 144, 106, 31, 60, 125, 163, 41]  # µV above 10 V, each of five readings
    table = pd.DataFrame(
        {"day": np.repeat(np.arange(10), 5), "V": np.repeat(means, 5) + np.tile(np.arange(-2, 3), 10)}
    )
    errors = {"noise": error("V", 85), "reference": error("V", 3, "systematic")}
    V = outputs(table, errors=errors, equations={"mean": "average(average(V, by=day), scatter=true)"})["mean"]
    assert (round(V.value[0]), round(V.u_random[0]), V.u_systematic[0]) == (97, 18, pytest.approx(3))
    assert V.dof[0] == pytest.approx(9 * (V.u[0] / V.u_random[0]) ** 4)


def test_the_scatter_replaces_only_the_errors_that_it_can_show():
    table = pd.DataFrame({"day": [1, 1, 1, 2, 2, 3], "x": [1.0, 2, 6, 4, 5, 9]})
    errors = {"noise": error("x", 9), "setting": error("x", 0.5, per="day")}
    result = outputs(table, errors=errors, equations={"m": "average(x, by=day, scatter=true)"})
    np.testing.assert_allclose(result["m"].u[:2] ** 2, [7 / 3 + 0.25, 0.25 + 0.25])
    assert "two repeats or more" in result["m"].errors[3]


SECTIONS = pd.DataFrame({"run": [1, 1, 1, 2, 2, 2], "Q": [1.0, 2, 3, 4, 5, 6], "kind": list("abbabb")})


def test_an_empty_cell_spoils_its_total_and_is_named():
    table = SECTIONS.assign(Q=[1, np.nan, 3, 4, 5, 6])
    equations = {
        "t": "total(Q, by=run)",
        "c": "cumulative(Q, by=run)",
        "a": "average(Q, by=run, where=kind == 'a')",
    }
    result = outputs(table, errors={"e": error("Q", 1)}, equations=equations)
    np.testing.assert_equal([result["t"].value, result["a"].value], [[np.nan, 15], [1, 4]])
    np.testing.assert_equal(result["c"].value, [1, np.nan, np.nan, 4, 9, 15])
    assert result["t"].errors[1] == "total(Q, by=run) lacks row 2 (empty cell in column 'Q')"
    assert result["t"].u[1] == pytest.approx(3**0.5) and result["c"].u[0] == 1


@pytest.mark.parametrize(
    ("table", "keys", "formula", "words"),
    [
        (SECTIONS.drop(1), {}, "total(Q, by=run)", "fewer rows in run group 1 than the usual 3"),
        (SECTIONS, {"exclude": [2, 5]}, "total(Q, by=run)", "lacks the excluded runs 2, 5"),
        (
            SECTIONS.assign(run=[1, 1, None, 2, 2, None]),
            {},
            "total(Q, by=run)",
            "no value for run in runs 3, 6",
        ),
        (SECTIONS, {}, "total(average(Q, by=run))", "once for each of its rows"),
        (SECTIONS, {}, "average(Q, by=run, where=Q < 3)", "no row meets the condition"),
        (SECTIONS.assign(Q=[1, 1, 1, 2, 2, 2]), {}, "average(Q, by=run)", 'add per = "run"'),
    ],
)
def test_what_could_mislead_is_said(table, keys, formula, words):
    result = outputs(table, errors={"e": error("Q", 1)}, equations={"y": formula}, **keys)
    assert [words in line for line in result.warnings] == [True]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum(Q)", "total"),
        ("total(Q, Q)", "takes one quantity"),
        ("total(Q, scatter=true)", "unknown argument of total"),
        ("total(Q, by=rum)", "did you mean 'run'"),
        ("total(Q, by=run + 1)", "by should be a column"),
        ("total(Q, where=Q)", "should be a condition"),
        ("total(Q, where=Q > 9)", "no row meets Q > 9"),
        ("total(kind)", "not a number"),
        ("total(y)", "cycle"),
        ({"solve": "y = total(y) + Q", "start": 1}, "each row is solved alone"),
    ],
)
def test_faults(formula, words):
    with pytest.raises(uq.InputError, match=words):
        outputs(SECTIONS, equations={"y": formula})


def test_a_users_own_total_keeps_its_meaning():
    own = {"total": {"formula": "2 * x", "inputs": {"x": ""}}}
    result = outputs(
        SECTIONS, correlations=own, inputs={"average": 3, "or": 1}, equations={"y": "total(Q) + average + or"}
    )
    assert result["y"].value[0] == 6


def test_a_mean_of_temperatures_is_a_temperature():
    table = pd.DataFrame({"T (degC)": [20.0, 30.0]})
    result = outputs(table, equations={"m": "average(T)", "d": "T - m"})
    assert (result["m"].unit, result["m"].value[0], result["d"].value[0]) == (
        "degC",
        pytest.approx(25),
        pytest.approx(-5),
    )


def test_choosing_runs_chooses_among_results():
    experiment = uq.Experiment(SECTIONS, errors={"e": error("Q", 1)}, equations={"t": "total(Q, by=run)"})
    assert uq.propagate(experiment, where="Q > 5")["t"].value.tolist() == [15]
    assert "still counts run 2" in " ".join(uq.propagate(experiment, exclude=[2]).warnings)


def test_a_random_error_on_a_total_is_drawn_once_for_it():
    equations = {"t": "total(Q, by=run)", "m": "average(t, by=run)"}
    assert outputs(SECTIONS, errors={"e": error("t", 1)}, equations=equations)[
        "m"
    ].u.tolist() == pytest.approx([1, 1])


def test_per_has_no_limit():
    table = pd.DataFrame({"tube": np.arange(6000) // 2, "x": 1.0})
    errors = {"e": error("x", 1, "systematic", per="tube")}
    assert outputs(table, errors=errors, equations={"y": "total(x)"})["y"].u[0] == pytest.approx(
        2 * 3000**0.5
    )


def test_monte_carlo_of_tables_is_the_same_in_other_processes_and_results_pickle():
    experiment = uq.Experiment(
        campaign(12, 4), errors=ERRORS, equations={"y": "a - cumulative(b * c, by=run)"}
    )
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        far = uq.propagate(experiment, monte_carlo=2000, executor=pool)
    near = pickle.loads(pickle.dumps(uq.propagate(experiment, monte_carlo=2000)))
    np.testing.assert_array_equal(far["y"].monte_carlo.interval, near["y"].monte_carlo.interval)
    assert (far.to_ufloats()["y"][1] - near.to_ufloats()["y"][1]).std_dev < 1e-15


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(1, 2), st.floats(1, 9)), min_size=2, max_size=12))
@settings(max_examples=25)
def test_a_mean_of_means_counts_each_group_once(rows):
    table = pd.DataFrame(rows, columns=["day", "tube", "V"])
    equations = {"y": "average(average(V, by=day))", "z": "average(average(V, by=day), by=tube)"}
    result = outputs(table, errors={"e": error("V", 0.1)}, equations=equations)
    days = table.groupby("day").V
    assert result["y"].value[0] == pytest.approx(days.mean().mean())
    assert result["y"].u[0] == pytest.approx(0.1 * np.sqrt((1 / days.size()).sum()) / days.ngroups)
    by_tube = table.assign(V=days.transform("mean")).drop_duplicates(["day", "tube"]).groupby("tube").V.mean()
    assert dict(zip(result["z"].runs, result["z"].value, strict=True)) == pytest.approx(by_tube.to_dict())


def test_unequal_days_as_repeats_in_monte_carlo_and_with_weights_by_hand():
    table = pd.DataFrame({"day": [1, 1, 1, 1, 2, 3], "V": [10, 10.2, 9.8, 10, 20, 30]})
    equations = {
        "repeats": "average(average(V, by=day), scatter=true)",
        "drawn": "average(average(V, by=day), where=day < 3)",
        "by_hand": "average(V / total(1, by=day)) / average(1 / total(1, by=day))",
    }
    result = outputs(table, errors={"e": error("V", 0.1)}, equations=equations, monte_carlo=20_000)
    found = result["repeats"]
    assert (found.value[0], found.u[0], found.dof[0]) == pytest.approx((20, 10 / 3**0.5, 2))
    drawn = result["drawn"].monte_carlo
    assert (drawn.mean[0], drawn.u[0]) == pytest.approx((15, 0.05 * 1.25**0.5), rel=0.02)
    assert result["by_hand"].value[0] == pytest.approx(20)
    assert [x.code for x in result.notes] == ["mean-of-groups"]


def test_the_only_run_of_a_day_equals_its_mean_with_no_uncertainty_and_no_warning():
    rig = uq.Experiment(
        pd.DataFrame({"day": [1, 1, 2], "a": [3.1, 4.7, 5.3], "b": [1.7, 2.9, 1.3]}),
        errors={
            "noise": {"on": ["a", "b"], "kind": "random", "u": "1 %", "dof": 40},
            "probe": {"on": "a", "kind": "systematic", "per": "day", "u": 0.07},
        },
        equations={"y": "a / sqrt(b)", "share": "y / average(y, by=day)"},
    )
    found = uq.propagate(rig, "share", monte_carlo=10_000)
    assert found["share"].U[2] < 1e-15 < 0.01 < found["share"].U[0] and not found.warnings


def test_a_run_less_the_mean_of_the_runs_keeps_the_correlations_of_each_pair_of_channels():
    rng = np.random.default_rng(0)
    mixed = rng.standard_normal((300, 3)) @ [[1, 0.9, -0.5], [0, 0.4, 0.2], [0, 0, 0.6]]
    log = pd.DataFrame(mixed + 10, columns=list("abc")).assign(run=np.repeat([1, 2, 3], 100))
    rig = uq.Experiment(log, average_by="run", equations={"y": "a - b + 2*c", "gap": "y - average(y)"})
    y, gap = uq.propagate(rig, ["y", "gap"]).values()
    weights = np.eye(3) - 1 / 3  # the runs are independent of each other
    np.testing.assert_allclose(gap.u, np.sqrt(weights**2 @ y.u**2), rtol=1e-9)
