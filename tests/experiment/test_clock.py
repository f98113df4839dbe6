"""Clock time as a quantity, in `where`, and as the order of runs."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import uq


def seconds(stamps, **keys):
    rig = uq.Experiment(pd.DataFrame({"when": stamps}), equations={"t": "when"}, **keys)
    return uq.propagate(rig)["t"].value.tolist()


def kept(stamps, where, **keys):
    frame = pd.DataFrame({"when": stamps, "n": range(len(stamps))})
    return uq.propagate(uq.Experiment(frame, where=where, equations={"y": "n"}, **keys))["y"].value.tolist()


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        (["2024-02-28T23:59:59.5", "2024-03-01T00:00:00"], [0, 86400.5]),
        (["2024-03-01", "2024-03-01T06:00:00", "2024/03/02 00:00"], [0, 21600, 86400]),
        (["6/03/2023 12:03:09:378", "6/03/2023 12:03:12:061"], [0, 2.683]),
        (["12/03/2024 23:00", "13/03/2024 01:00"], [0, 7200]),
        (["3/12/2024 11:30:00 PM", "3/13/2024 12:30:00 AM", "3/13/2024 12:30:00 PM"], [0, 3600, 46800]),
        (["31.12.2023 23:59:59,25", "01.01.2024 00:00:00,75"], [0, 1.5]),
        (["30-Apr-24 10:00:00", "01-May-24 10:00:00"], [0, 86400]),
        (["March 1, 2024 10:00", "March 2, 2024 10:01"], [0, 86460]),
        (["2024-10-27T02:59:00+02:00", "2024-10-27T02:00:00+01:00"], [0, 60]),  # summer time ends
        (["23:59:58", "00:00:01", "00:00:04"], [86398, 86401, 86404]),
        (["00:00:04", "00:00:01", "23:59:58"], [86404, 86401, 86398]),
        (["0:01:30", "0:00:45", "25:00:00"], [90, 45, 90000]),
        (["01:30.5", "02:00.0"], [90.5, 120]),
        (pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin"), [0, 3600, 7200, 10800]),
        (pd.to_timedelta([90, 45], unit="s"), [90, 45]),
        ([datetime.time(10, 0, 1), datetime.time(10, 0, 3)], [36001, 36003]),
    ],
)
def test_forms(stamps, expected):
    assert seconds(stamps) == approx(expected, abs=1e-9)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(
        st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2060, 1, 1)), min_size=2, max_size=5
    ),
    st.sampled_from(
        ["dmy|%d.%m.%y %H:%M:%S", "mdy|%m/%d/%Y %I:%M:%S %p", "ymd|%y-%m-%d %H:%M:%S", "dmy|%d %B %Y %X"]
    ),
)
def test_a_date_is_read_rightly_or_asked_about(moments, form):
    order, pattern = form.split("|")
    moments = [x.replace(microsecond=0) for x in moments]
    stamps, expected = (
        [x.strftime(pattern) for x in moments],
        [(x - moments[0]).total_seconds() for x in moments],
    )
    assert seconds(stamps, dates=order) == expected
    try:
        assert seconds(stamps) == expected
    except uq.InputError as error:
        assert f'dates = "{order}"' in str(error)


def test_day_and_month_are_asked_for_only_when_they_matter():
    one_day, two_days = ["06/03/2023 10:00", "06/03/2023 11:00"], ["06/03/2023 10:00", "07/03/2023 10:00"]
    assert kept(one_day, "when > '10:30'") == kept(one_day, "when > '06/03/2023 10:30'") == [1]
    for call in (lambda: seconds(two_days), lambda: kept(one_day, "when > '2023-03-06 10:30'")):
        with pytest.raises(uq.InputError, match='dates = "dmy" or dates = "mdy"'):
            call()
    assert seconds(two_days, dates="dmy")[1] * 30 == seconds(two_days, dates="mdy")[1]
    assert kept(two_days, "n > 0") == [1]


def test_hours_or_minutes_are_asked_for():
    with pytest.raises(uq.InputError, match="1:30 may be hours or minutes"):
        seconds(["1:30", "2:00"])
    assert seconds(["1:30", "2:00"], time={"column": "when", "unit": "h:min"}) == [5400, 7200]
    rig = uq.Experiment(pd.DataFrame({"fill (mm:ss)": ["1:30"]}), equations={"t": "fill"})
    assert uq.propagate(rig)["t"].value == [90]


@pytest.mark.parametrize("cell", ["2024-02-30 10:00:00", "noon", "2024-03-01 25:00:00", "10:00:00"])
def test_a_faulty_stamp_is_named(cell):
    with pytest.raises(uq.InputError, match=f"row 2, column 'when': '{cell}'"):
        seconds(["2024-03-01 10:00:00", cell, "2024-03-01 10:00:02"])


NIGHT = ["2024-03-01 23:40:00", "2024-03-01 23:55:00", "2024-03-02 00:10:00", "2024-03-02 00:25:00"]
WEEK = ["2024-03-01 09:00:00", "2024-03-01 15:00:00", "2024-03-04 09:00:00", "2024-03-04 15:00:00"]


@pytest.mark.parametrize(
    ("stamps", "where", "expected"),
    [
        (NIGHT, "when >= '2024-03-01T23:55:00'", [1, 2, 3]),
        (NIGHT, "'23:50' < when < '00:20'", [1, 2]),
        ([x[11:] for x in NIGHT], "when > 23:50 and when < 00:20", [1, 2]),
        (NIGHT, "when > '20 min'", [2, 3]),
        (NIGHT, "when <= 900", [0, 1]),
        (NIGHT[2:], "when < '23:00'", [0, 1]),
        (WEEK, "when <= '2024-03-01'", [0, 1]),
        (WEEK, "when > '12:00'", [1, 3]),
        (pd.to_datetime(WEEK), "when > '2024-03-02'", [2, 3]),
    ],
)
def test_where(stamps, where, expected):
    assert kept(stamps, where) == expected


def test_separate_date_and_time_columns():
    frame = pd.DataFrame({"Time": ["23:00:00", "22:00:00"], "Date": ["13.03.2024", "15.03.2024"]})
    for time in (None, ["Time", "Date"]):
        assert (
            uq.propagate(uq.Experiment(frame, time=time, equations={"t": "Time"}))["t"].value[1] == 47 * 3600
        )


def test_time_as_a_fits_x():
    y, start = [2.1, 3.9, 6.2, 7.8, 10.3, 11.9], 1735725600
    epoch = start + 60 * np.arange(6)
    frame = pd.DataFrame({"time": pd.to_datetime(epoch, unit="s").astype(str), "epoch": epoch, "T": y})
    line = uq.fit(frame, y="T", x="time", model="line")
    assert line.parameters["b"].value == approx(np.polyfit(epoch - start, y, 1)[0])
    for x in ("time", "epoch"):
        curve = uq.fit(frame, y="T", x=x, model="polynomial", degree=2)
        assert [c.value for c in curve.parameters.values()] == approx(np.polyfit(epoch - start, y, 2)[::-1])
    assert uq.fit(frame, y="T", x="time", model="line", where="time > '10:01'").group().runs == 4


def test_the_stated_time_orders_the_runs():
    frame = pd.DataFrame({"run": list("abc"), "when": [WEEK[2], WEEK[0], WEEK[1]], "x": [1, 2, 3]})
    for average_by in (None, "run"):
        keys = {"id": "run", "time": "when", "average_by": average_by, "equations": {"y": "x * k"}}
        k = pd.Series([10, 20, 30], index=list("abc"))
        found = uq.propagate(uq.Experiment(frame, inputs={"k": {"value": k}}, **keys))["y"]
        assert (list(found.runs), found.value.tolist()) == (list("bca"), [40, 90, 10])
        with pytest.raises(uq.InputError, match="cannot be paired with them by position"):
            uq.Experiment(frame, inputs={"k": {"value": [10, 20, 30]}}, **keys)


def test_a_runs_time_is_its_mean_and_is_not_said_to_drift():
    frame = pd.DataFrame(
        {"run": np.repeat([1, 2], 20), "time": pd.date_range("2024-03-01", periods=40, freq="s")}
    )
    result = uq.propagate(uq.Experiment(frame, average_by="run", equations={"t": "time"}))
    assert result["t"].value.tolist() == [9.5, 29.5] and not any("drift" in x for x in result.warnings)


@pytest.mark.parametrize(("dates", "days"), [("ymd", 1), (None, 365)])
def test_a_stated_order_holds_for_a_month_by_name(dates, days):
    log = {"time": ["24-Mar-12 10:00", "24-Mar-13 10:00", "24-Mar-14 10:00"], "Q": [1.0, 2.0, 3.0]}
    rig = uq.Experiment(log, dates=dates, where="time < '24-Mar-14'", equations={"t": "time"})
    assert uq.propagate(rig)["t"].value.tolist() == [0, days * 86_400]


def test_a_short_time_against_numbers_may_be_hours_or_minutes():
    numbers, time = [0, 90, 5400, 7200], {"column": "when", "unit": "s"}
    with pytest.raises(uq.InputError, match="'1:30' may be hours or minutes.*'90 min' or '90 s'"):
        kept(numbers, "when <= 1:30", time=time)
    assert kept(numbers, "0:00 < when <= 1:30:00", time=time) == [1, 2]
    assert kept(numbers, "when <= '90 s'", time=time) == [0, 1]
    assert kept([0, 1.5, 2], "when <= 1:30", time=time | {"unit": "h"}) == [0, 1]
