"""The samples that are averaged. Run this file as a script for the table of steady stretches in docs/logs.md."""

import pickle
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

import uq
from uq.data.logs._steady import Channel, Unsteady, find_plateaus

STEADY = {"steady": {"T": "0.2 K"}, "length": "60 s"}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def log(values, step=1, **more):
    time = pd.date_range("2024-03-01 23:55", periods=len(values), freq=f"{step}s")
    return pd.DataFrame({"time": time, "T (°C)": values, **more})


def means(data, window, **keys):
    result = uq.propagate(uq.Experiment(data, window=window, equations={"y": "T"}, **keys))
    return dict(zip(result["y"].runs.tolist(), result["y"].value.tolist(), strict=True)), result.warnings


def steps(rng, tau=20, noise=0.02, phi=0.0, count=5, spike=True):
    """Settings held for 600 s each, a first-order response, autoregressive noise and one spike."""
    levels = 60 + np.cumsum(rng.uniform(1, 8, count) * rng.choice([-1, 1], count))
    lag = np.exp(-1 / tau)
    values = 20 + signal.lfilter([1 - lag], [1, -lag], np.repeat(levels, 600) - 20)
    values += noise * signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=len(values)))
    values[rng.integers(len(values))] += spike * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1.5)
    return values, levels


def simulate(logs, **case):
    """The shares of logs with every plateau and no other; of means within U; and of logs said to be unsettled."""
    rng, right, held, warned = np.random.default_rng(5), [], [], []
    for _ in range(logs):
        values, levels = steps(rng, **case)
        result = uq.propagate(uq.Experiment(log(values), window=STEADY, equations={"y": "T"}))
        found = result["y"]
        right.append(len(found.value) == len(levels) and np.allclose(found.value, levels, atol=0.5))
        held += list(np.abs(found.value - levels) <= found.U) if right[-1] else []
        warned.append(any("settling" in x or "drifts" in x for x in result.warnings))
    return np.mean(right), np.mean(held), np.mean(warned)


@pytest.mark.parametrize(
    "case", [{"tau": 1}, {"tau": 20}, {"tau": 50}, {"noise": 0.035}, {"phi": 0.8}], ids=str
)
def test_every_plateau_and_no_other(case):
    right, held, warned = simulate(40, **case)
    assert right == 1 and held > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 200) and warned < 0.25


def test_a_rig_that_is_not_left_to_settle_gets_a_warning():
    assert simulate(10, tau=100)[2] == 1


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.1, 0.15, 0.3, 1, -1, 50, np.nan]),
            st.integers(1, 12),
            st.sampled_from([0, 1, 1, 1, 30]),
        ),
        min_size=1,
        max_size=12,
    ),
    st.booleans(),
)
def test_plateaus_of_any_log_are_apart_and_long_enough(parts, relative):
    values, counts, steps = np.array(parts).T
    values, times = (np.repeat(x, counts.astype(int)) for x in (values, steps))
    times = times.cumsum()
    with np.errstate(divide="raise", invalid="raise"):
        found = find_plateaus(times, [Channel(values, 0.2, relative)], 5)
    if isinstance(found, Unsteady):
        assert found.ranges > 1
    elif found:
        assert (np.diff(np.concatenate([x.rows for x in found])) > 0).all()
        assert all(np.ptp(times[x.rows]) >= 5 and len(x.rows) >= 3 for x in found)


def test_a_spike_is_left_out_and_named():
    values = 50 + 0.01 * (-1) ** np.arange(200)
    values[100] = 90
    found, warnings = means(log(values), STEADY)
    assert found == {1: approx(50, abs=1e-3)} and "row 101 is a spike" in warnings[0]


def test_a_slow_ramp_is_not_cut_into_runs():
    values = np.append(np.linspace(40, 45, 3000), np.full(500, 45)) + np.random.default_rng(1).normal(
        0, 0.01, 3500
    )
    assert means(log(values), STEADY)[0] == {1: approx(45, abs=0.01)}


def test_a_pause_in_the_log_ends_a_stretch():
    frame = log(np.full(400, 50.0))
    assert len(means(frame, STEADY)[0]) == 1 and len(means(frame.drop(range(150, 250)), STEADY)[0]) == 2


def test_a_run_with_no_steady_stretch_is_named_with_its_channel():
    flow = np.append(np.full(200, 2.0), np.linspace(2, 3, 100))
    frame = log(np.repeat([50.0, 60, 70], 100), run=np.repeat(list("abc"), 100), **{"Flow (kg/s)": flow})
    window = {"steady": {"T": "0.36 degF", "m": "2 %"}, "length": "1 min"}
    keys = {"average_by": "run", "inputs": {"m": "Flow"}}
    found, warnings = means(frame, window, **keys)
    assert found == {"a": 50, "b": 60}
    assert warnings[0].startswith("run c has no steady stretch") and "m moves by 22.5 %" in warnings[0]
    assert not any("steady" in x for x in means(frame, window, exclude=["c"], **keys)[1])
    with pytest.raises(uq.InputError, match="leaves no run: run c has no steady stretch: .* m moves"):
        means(frame, window, where={"run": "c"}, **keys)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 3), st.floats(0, 100)), min_size=1, max_size=30),
    st.integers(1, 6),
    st.booleans(),
)
def test_the_last_samples_are_those_of_pandas(rows, last, backwards):
    frame = log([value for _, value in rows], step=10, run=[run for run, _ in rows])
    expected = frame.groupby("run").tail(last).groupby("run")["T (°C)"].mean().to_dict()
    assert means(frame[::-1] if backwards else frame, {"last": last}, average_by="run")[0] == approx(expected)


def test_the_last_seconds():
    values = np.arange(10.0)
    elapsed = pd.DataFrame({"Time (min)": values / 10, "T (°C)": values})
    for frame in (log(values, step=6), log(values, step=6).set_index("time").rename_axis(None), elapsed):
        assert means(frame, {"last": "18 s"})[0] == {1: approx(7.5)}
    assert "longer than the log of run 1" in means(elapsed, {"last": "2 min"})[1][0]
    assert not any("longer" in x for x in means(elapsed, {"last": "1 min"})[1])


def test_a_time_that_goes_back():
    frame = pd.DataFrame({"time": ["10:00:00", "10:00:01", "09:00:00", "09:00:01"], "T": [1, 2, 3, 4]})
    with pytest.raises(uq.InputError, match="row 3: 'time' goes back from 10:00:01 to 09:00:00"):
        means(frame, {"last": 2})
    assert means(frame, {"last": 2}, time=False)[0] == {1: 3.5}
    found, warnings = means(frame.assign(time="2024-03-01 " + frame["time"]), {"last": 2})
    assert found == {1: 1.5} and "put in order of time" in warnings[0]


def marks(text):
    Path("marks.csv").write_text(text)
    return {"file": "marks.csv"}


@pytest.mark.parametrize(
    "text",
    [
        "run,start,end,tube\nA,23:56:00,23:58:00,1\n\nB,23:59:00,00:01:00,2\n",
        "Run,Start,End,tube\nA,2024-03-01 23:56,2024-03-01 23:58,1\nB,2024-03-01 23:59,2024-03-02 00:01,2\n",
        "run,start (min),end (min),tube\nA,1,3,1\nB,4,,2\n",
        "run,start,end,tube\nA,60,60,1\nB,240,360,2\nA,180,180,1\n",
    ],
)
def test_marks(text):
    frame = log(np.arange(7.0), step=60)
    assert means(frame, marks(text))[0] == approx({"A": 2, "B": 5})
    assert means(frame, marks(text), id="tube", exclude=[1])[0] == approx({2: 5})


def test_marks_within_each_file():
    for name, offset in (("T1", 0), ("T2", 10), ("T3", 20)):
        pd.DataFrame({"t (s)": range(5), "T": np.arange(5) + offset}).to_csv(f"{name}.csv", index=False)
    found, warnings = means("T?.csv", marks("run,start,end\nT2,0,2\nT1,3,4\n"))
    assert found == {"T1": 3.5, "T2": 11} and "left out run T3: no row in marks.csv" in warnings[0]


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({}, "exactly one of last, steady, marks, file"),
        ({"last": 0}, "window.last: it should be a number of samples"),
        ({"last": "60"}, "has no unit"),
        ({"last": "60 K"}, "not a unit of time"),
        ({"steady": {"T": "0.2 K"}}, "steady and length go together"),
        ({"steady": {"T": "2 %"}, "length": 5}, "steady.T: .* give the range in K"),
        ({"steady": {"T": "2 bar"}, "length": 5}, "the range is in bar, but 'T' is in °C"),
        ({"steady": {"Tx": "2 K"}, "length": 5}, "unknown column 'Tx'"),
        ({"steady": {"T": "2 K"}, "length": "1 h"}, "no unbroken 1 h"),
        ("run,start,end\nA,3,1\n", "marks.csv, row 2: it ends before it starts"),
        ("run,start,end\nA,500,600\n", "marks.csv, row 2: no sample lies between"),
        ("run,start,end\nA,1,soon\n", "'soon' is neither"),
    ],
)
def test_faulty_windows(window, message):
    with pytest.raises(uq.InputError, match=message):
        means(log(np.arange(9.0)), marks(window) if isinstance(window, str) else window)


def test_a_run_of_one_sample_has_the_pooled_scatter():
    rng = np.random.default_rng(3)
    held = []
    for _ in range(200):
        common = rng.normal(0, 2, 13)
        frame = pd.DataFrame(
            {"run": [1] * 4 + [2] * 4 + [3] * 4 + [4], "a": common, "b": common + rng.normal(size=13)}
        )
        result = uq.propagate(uq.Experiment(frame, average_by="run", equations={"y": "b - a"}))
        held.append(abs(result["y"].value[3]) <= result["y"].U[3])
    pooled = np.sqrt((frame["b"] - frame["a"])[:12].groupby(frame["run"]).var().mean())
    assert result["y"].u[3] == approx(pooled) and 0.91 < np.mean(held) < 0.99
    assert any("one sample of 'b', 'a' in run 4, so its scatter is pooled" in x for x in result.warnings)


def test_with_nothing_to_pool_the_declared_error_stands():
    errors = {"e": {"on": "T", "kind": "random", "u": "0.3 K"}}
    result = uq.propagate(
        uq.Experiment(log([1.0, 2.0]), window={"last": 1}, errors=errors, equations={"y": "T"})
    )
    assert result["y"].u == approx([0.3]) and "only the declared errors count" in result.warnings[0]


def test_the_report_shows_what_was_averaged(command):
    log(np.arange(100.0), run=np.repeat([1, 2], 50)).to_csv("log.csv", index=False)
    Path("study.toml").write_text(
        '[data]\nfile="log.csv"\naverage_by="run"\nwindow={last=11}\n[equations]\ny="T"\n'
    )
    status, printed, _ = command("run", "study.toml", "--all", "--out", "report")
    assert status == 0 and "2024-03-01 23:55:39" in printed
    table = pd.read_csv(next(Path("report").rglob("samples.csv")))
    assert table.iloc[1].tolist() == [2, "2024-03-01 23:56:29", "2024-03-01 23:56:39", 11, approx(10)]
    assert (
        next(Path("report").rglob("log-T.png"))
        and "last 11 samples" in Path("report/report.html").read_text()
    )
    assert pickle.loads(pickle.dumps(uq.run_study("study.toml"))).warnings


def test_a_window_that_starts_at_midnight_shows_its_time():
    frame = log(np.arange(7.0), step=60)
    apart = frame.assign(date=frame["time"].dt.normalize(), time=frame["time"].dt.strftime("%X"))
    for data in (frame, apart):
        result = uq.propagate(uq.Experiment(data, window={"last": 2}, equations={"y": "T"}))
        assert "2024-03-02 00:00:00" in uq.tables(result)["samples"].to_markdown()


def test_init_proposes_windows_that_work(command):
    values, levels = steps(np.random.default_rng(2), spike=False)
    log(values).to_csv("log.csv", index=False)
    status, printed, _ = command("init", "log.csv")
    assert status == 0 and "'T' drifts" in printed
    last, steady = (
        tomllib.loads(x[1:]) for x in Path("study.toml").read_text().splitlines() if x.startswith("#window")
    )
    assert len(means("log.csv", **last)[0]) == 1
    assert list(means("log.csv", **steady)[0].values()) == approx(levels, abs=0.01)
    log(np.random.default_rng(2).normal(50, 0.1, 300)).to_csv("calm.csv", index=False)
    assert "window" not in command("init", "calm.csv", "--out", "calm.toml")[1]


def test_fit_and_init_take_a_window(command):
    values, levels = steps(np.random.default_rng(2), spike=False)
    log(values, x=np.repeat(levels / 2, 600)).to_csv("log.csv", index=False)
    window = ("--window", "T=0.2K", "length=1min")
    status, printed, _ = command("fit", "log.csv", "--y", "T", "--x", "x", "--model", "line", *window)
    assert status == 0 and "5 runs" in printed and " 2.000" in printed
    assert (
        command("init", "log.csv", *window)[0] == 0
        and len(uq.run_study("study.toml").propagate["T"].value) == 5
    )


def test_marks_may_stand_in_the_study():
    log = pd.DataFrame({"time (s)": np.arange(100.0), "T (K)": 300 + np.arange(100.0)})
    marks = [{"run": "a", "end": 10}, {"run": "b", "start": "1 min", "end": 70}, {"run": "c", "start": 90}]
    found = uq.propagate(uq.Experiment(log, window={"marks": marks}), "T")["T"]
    assert dict(zip(found.runs, found.value, strict=True)) == {"a": 305, "b": 365, "c": 394.5}
    with pytest.raises(uq.InputError, match="marks, row 1: it ends before it starts"):
        uq.Experiment(log, window={"marks": [{"run": 1, "start": 9, "end": 3}]})


if __name__ == "__main__":
    cases = [{"tau": 1}, {}, {"tau": 50}, {"noise": 0.045}, {"phi": 0.8}, {"tau": 100}]
    print(*(f"{case}: {np.round(simulate(400, **case), 3)}" for case in cases), sep="\n")


@pytest.mark.parametrize(
    "marks",
    [
        "run,start (min:s),end (min:s)\na,0:30,1:30\nb,0,0:10\n",
        "run,start (min),end (min)\na,0.5,1.5\nb,100 s,120 s\n",
    ],
)
@pytest.mark.parametrize(
    "clock", ["t (s)\n0\n30\n60\n90\n120", "t\n10:00:00\n10:00:30\n10:01:00\n10:01:30\n10:02:00"]
)
def test_marks_are_in_the_unit_of_their_header(tmp_path, marks, clock):
    name, *times = clock.split("\n")
    (tmp_path / "log.csv").write_text(f"{name},Q\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times)))
    (tmp_path / "marks.csv").write_text(marks)
    rig = uq.Experiment(tmp_path / "log.csv", window={"file": str(tmp_path / "marks.csv")})
    assert uq.propagate(rig, ["Q"])["Q"].value[0] == 2  # the mean of 1, 2 and 3


def marked(tmp_path, clock, unit):
    name, *times = clock.split()
    (tmp_path / "log.csv").write_text(f"{name},Q\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times)))
    (tmp_path / "marks.csv").write_text(f"run,start{unit},end{unit}\na,0:00,1:00\n")
    rig = uq.Experiment(tmp_path / "log.csv", window={"file": str(tmp_path / "marks.csv")})
    return uq.propagate(rig, ["Q"])["Q"].value[0]


@pytest.mark.parametrize("unit", ["", " (s)"])
def test_a_short_mark_among_numbers_may_be_hours_or_minutes(tmp_path, unit):
    with pytest.raises(uq.InputError, match=r"row 2: '1:00' may be hours or minutes.*\(h:min\)"):
        marked(tmp_path, "t(s) 0 60 3600 7200", unit)


@pytest.mark.parametrize("clock", ["t(s) 0 60 3600 7200", "t(min:s) 0:00 1:00 60:00 120:00"])
def test_the_header_of_a_short_mark_settles_it(tmp_path, clock):
    assert [marked(tmp_path, clock, unit) for unit in (" (h:min)", " (min:s)")] == [1, 0.5]
