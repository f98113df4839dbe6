"""Logs whose clock changes its offset, goes back, repeats rows or ticks unevenly."""

import re
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import uq

BERLIN = {"column": "time", "zone": "Europe/Berlin"}
PLAIN = "%Y-%m-%d %H:%M:%S"


def log(stamps):
    return pd.DataFrame({"time": stamps, "n": np.arange(len(stamps), dtype=float)})


def result(data, formula="n", **keys):
    return uq.propagate(uq.Experiment(data, equations={"y": formula}, **keys))


def values(data, formula="n", **keys):
    return np.ravel(result(data, formula, **keys)["y"].value).tolist()


def codes(found):
    return {x.code for x in found.warnings} - {"not-steady", "unknown-uncertainty"}


def marks(folder, *rows):
    pd.DataFrame(rows, columns=["run", "start", "end"]).to_csv(folder / "marks.csv", index=False)
    return {"file": str(folder / "marks.csv")}


def night(start="2024-10-27 01:00", zone="Europe/Berlin"):
    """Four hours, in which summer time ends."""
    return pd.date_range(start, periods=240, freq="min", tz=zone)


FORMS = {
    "DataFrame": lambda t: t,
    "objects": lambda t: pd.Series([pd.Timestamp(x.isoformat()) for x in t], dtype=object),
    "offset": lambda t: [x.isoformat() for x in t],
    "abbreviation": lambda t: t.strftime(f"{PLAIN} %Z"),
    "GMT+": lambda t: t.strftime(f"{PLAIN} GMT%z"),
    "place": lambda t: t.strftime(f"{PLAIN} {t.tz}"),
    "stated": lambda t: t.strftime(PLAIN),
}


@pytest.mark.parametrize(
    ("form", "zone", "start"),
    [
        *((form, "Europe/Berlin", "2024-10-26") for form in FORMS),
        ("offset", "Europe/Berlin", "2024-03-30"),
        ("stated", "Europe/Berlin", "2024-03-30"),
        ("abbreviation", "America/Chicago", "2024-11-02"),
    ],
)
def test_a_time_with_no_offset_is_what_the_logs_clock_showed(tmp_path, form, zone, start):
    times = pd.date_range(start, periods=216, freq="20min", tz=zone)
    data, truth = log(FORMS[form](times)), pd.Series(np.arange(216.0), times)
    keys = {"time": {"column": "time", "zone": zone}} if form == "stated" else {}
    days = sorted(set(times.strftime("%Y-%m-%d")))[:3]
    assert values(data, "time", **keys) == (1200 * truth).tolist()
    window = marks(tmp_path, *((i, f"{day} 10:10", f"{day} 11:50") for i, day in enumerate(days)))
    assert values(data, window=window, **keys) == [truth[f"{x} 10:10" : f"{x} 11:50"].mean() for x in days]
    daily = truth.between_time("10:10", "10:50").tolist()
    assert values(data, where="'10:10' <= time <= '10:50'", **keys) == daily
    assert values(data, where=f"time == '{days[1]}'", **keys) == truth[days[1]].tolist()


def test_a_mark_in_the_repeated_hour_needs_its_offset(tmp_path):
    data = log(night())
    with pytest.raises(uq.InputError, match="marks.csv, row 2.*'02:10' occurs twice"):
        values(data, window=marks(tmp_path, (1, "02:10", "02:20")))
    window = marks(
        tmp_path, (1, "02:10+02:00", "02:20+02:00"), (2, "2024-10-27T01:10Z", "2024-10-27 02:20 CET")
    )
    assert values(data, window=window) == [75, 135]


@pytest.mark.parametrize(
    "rows", [np.s_[:90], np.s_[150:], np.s_[100:140], np.s_[::60], np.s_[::-1], np.repeat(range(240), 2)]
)
def test_the_order_of_rows_tells_the_passes_of_an_hour_apart(rows):
    times = night()[rows]
    data = log(times.strftime(PLAIN))
    assert values(data, where="time < '2024-10-27T01:00Z' or n == 0", time=BERLIN, id="n") == sorted(
        data["n"][(times < "2024-10-27T01:00Z") | (data["n"] == 0)], key=lambda n: times[int(n)]
    )
    assert np.ptp(values(data, "time", time=BERLIN)) == (times.max() - times.min()).total_seconds()


def test_downloads_that_overlap_in_the_repeated_hour(tmp_path):
    data = log(night().strftime(PLAIN))
    data[:100].to_csv(tmp_path / "a.csv", index=False)
    data[70:].to_csv(tmp_path / "b.csv", index=False)
    assert values(tmp_path / "*.csv", "time", average_by=False, time=BERLIN) == list(range(0, 14_400, 60))
    with pytest.raises(uq.InputError, match="row 1, column 'time'.*skipped or repeated"):
        values(data[70:100], time=BERLIN)


def test_a_zone_is_not_dropped_against_a_log_with_none():
    data, where = log(night("2024-10-28 10:00").strftime(PLAIN)), "time < '2024-10-28T09:02Z'"
    with pytest.raises(uq.InputError, match="has a time zone, but the column 'time' has none"):
        values(data, where=where)
    assert values(data, where=where, time=BERLIN) == [0, 1]


def test_an_abbreviation_with_two_meanings_is_not_guessed():
    data = log(night("2024-01-10 10:00").strftime(f"{PLAIN} CST"))
    assert values(data, where="time < '2024-01-10 10:02 CST'") == [0, 1]
    with pytest.raises(uq.InputError, match="not plain how the time zone"):
        values(data, where="time < '2024-01-10 16:02Z'")


def test_faults_of_a_stated_zone():
    with pytest.raises(uq.InputError, match="Europe/Berlin"):
        values(log(night()), time=BERLIN | {"zone": "Europe/Berln"})
    with pytest.raises(uq.InputError, match="row 2, column 'time': '2024-03-31 02:30' is skipped"):
        values(log(["2024-03-31 01:30", "2024-03-31 02:30"]), time=BERLIN)
    with pytest.raises(uq.InputError, match="state their own zone"):
        values(log(night(zone="UTC")), time=BERLIN)
    with pytest.raises(uq.InputError, match="a zone needs dates"):
        values(log(["01:30:00", "02:30:00"]), time=BERLIN)


def test_zones_need_no_database_of_the_system():
    pytest.importorskip("tzdata")  # pandas installs it on Windows
    data = log(night().strftime(PLAIN))
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        assert values(data, "time", time=BERLIN)[-1] == 239 * 60
    finally:
        zoneinfo.reset_tzpath()


@pytest.mark.parametrize(
    "stamps",
    [
        ["16:59:58", "17:0:0", "17:0:4"],
        ["2024/3/1 16:59:58", "2024/3/1 17:0:0", "2024/3/1 17:0:4"],
        ["2024-03-01 16:59:58 UTC", "2024-03-01 17:00:00 UTC", "2024-03-01 17:00:04 UTC"],
        ["13.3.24 4:59:58 p.m.", "13.3.24 5:0:0 p.m.", "13.3.24 5:0:4 p.m."],
        ["Fri Mar  1 16:59:58 2024", "Fri Mar  1 17:00:00 2024", "Fri Mar  1 17:00:04 2024"],
        ["Fri, 01 Mar 2024 16:59:58 GMT", "Fri, 01 Mar 2024 17:00:00 GMT", "Fri, 01 Mar 2024 17:00:04 GMT"],
        ["20240301T165958", "20240301_170000", "20240301 17:00:04"],
        ["13.3.2024 16.59.58", "13.3.2024 17.00.00", "13.3.2024 17-00-04"],
        ["23:59:58 13/03/2024", "00:00:00 14/03/2024", "00:00:04 14/03/2024"],
        ["0 days 23:59:58", "1 days 00:00:00", "1 day, 0:00:04"],
        ["27.10.2024 02:59:58 MESZ", "27.10.2024 02:00:00 MEZ", "27.10.2024 02:00:04 MEZ"],
        ["2024-03-01_16:59:58+01", "2024-03-01_17:00:00+01", "2024-03-01_16:00:04Z"],
    ],
)
def test_stamps_in_a_file(tmp_path, stamps):
    log(stamps).to_csv(tmp_path / "log.csv", index=False)
    assert np.diff(values(tmp_path / "log.csv", "time")).tolist() == [2, 4]


def test_a_spreadsheets_serial_dates():
    data = log(45_352 + np.arange(20) / 1440)
    with pytest.raises(uq.InputError, match='unit = "day"'):
        values(data, window={"last": "270 s"})
    assert values(data, window={"last": "270 s"}, time={"column": "time", "unit": "day"}) == [17]


def test_a_ratio_is_no_time():
    assert values({"mix": ["1:2:4", "1:3:6", "1:2:4"], "n": [1, 1, 1]}, where={"mix": "1:2:4"}) == [1, 1]


@pytest.mark.parametrize("form", ["DataFrame", "offset", "stated"])
def test_equal_times_however_they_are_written(form):
    data = log(FORMS[form](night("2024-03-01 10:00")[:3]))
    assert values(data, where="time != '2024-03-01 10:01'") == [0, 2]
    assert values(data, where={"time": ["10:00", pd.Timestamp("2024-03-01 10:02")]}) == [0, 2]


@pytest.mark.parametrize("row", [0, 30, 59])
@pytest.mark.parametrize("pattern", [PLAIN, "%H:%M:%S", "%d.%m.%Y %H:%M"])
def test_a_bad_time_cell_is_named(tmp_path, row, pattern):
    data = log(list(night("2024-03-13 10:00")[:60].strftime(pattern)))
    data.loc[row, "time"] = "1O:15:00"
    data.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(uq.InputError, match=f"log.csv, row {row + 2}, column 'time': '1O:15:00'"):
        values(tmp_path / "log.csv", window={"last": "5 min"})


def test_the_end_of_summer_time_is_not_sorted():
    data = log(night()[:150].strftime(PLAIN))
    for last in ("10 min", 11):
        with pytest.raises(uq.InputError, match="row 121.*end of summer time.*zone"):
            values(data, window={"last": last})
        assert values(data, window={"last": last}, time=BERLIN) == [144]
    assert values(data, window={"last": 11}, time=False) == [144]
    rows = result(data, time="time")
    assert rows["y"].value.tolist() == list(range(150)) and "time-goes-back" in codes(rows)
    assert "time-goes-back" in codes(result(data, "time"))
    clear = result(log(night().strftime(PLAIN)), window={"last": "10 min"})
    assert clear["y"].value == 234 and "time-goes-back" in codes(clear)


@pytest.mark.parametrize(
    ("start", "zone"), [("2024-03-31", "Europe/Berlin"), ("2024-03-10", "America/Denver")]
)
def test_the_start_of_summer_time_adds_no_hour_silently(start, zone):
    data = log(night(start, zone).strftime(PLAIN))
    assert codes(result(data, "time")) == codes(result(data, window={"last": "3 h"})) == {"hour-skipped"}
    stated = result(data, "time", time=BERLIN | {"zone": zone})
    assert stated["y"].value[-1] == 239 * 60 and not codes(stated)
    paused = log(night("2024-03-12").strftime(PLAIN)).drop(range(120, 180))  # on a Tuesday
    assert not codes(result(paused, "time"))


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %I:%M:%S", "%I:%M:%S"])
def test_a_twelve_hour_clock(pattern):
    times = night("2024-03-01 11:30")[:120]
    data = log(times.strftime(pattern))
    with pytest.raises(uq.InputError, match="12-hour clock"):
        values(data, window={"last": "10 min"})
    for time in (None, ["time", "half"]):
        assert values(data.assign(half=times.strftime("%p")), window={"last": "10 min"}, time=time) == [114]


@pytest.mark.parametrize("back", [600, 86_400, 24 * 365 * 86_400])
def test_a_clock_that_is_reset_is_never_sorted_silently(back):
    seconds = 10 * np.arange(200) - back * (np.arange(200) >= 170)
    data = log(pd.Timestamp("2024-03-01 14:00") + pd.to_timedelta(seconds, "s"))
    if back == 600:  # the end of the log is among times that occur twice
        with pytest.raises(uq.InputError, match="row 171.*goes back"):
            values(data, window={"last": "10 min"})
    else:  # or else its parts were pasted in the wrong order
        assert "time-goes-back" in codes(result(data, window={"last": "10 min"}))
    assert codes(result(data, time="time")) == {"time-goes-back"}
    assert not codes(result(data.assign(tube=np.arange(200) // 170), time="time"))


def test_elapsed_time_that_starts_again():
    data = log(np.arange(100) % 50).rename(columns={"time": "t (s)"})
    assert codes(result(data, time="t")) == {"time-goes-back"}
    assert not codes(result(data.sample(frac=1, random_state=1), time="t"))


@pytest.mark.parametrize(
    "pattern", ["%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S.%f %p", "%H:%M:%S,%f", "%d %b %Y %H:%M:%S:%f %z"]
)
def test_a_long_log(pattern):
    times = pd.date_range(
        "2024-03-13 23:50", periods=500, freq="7125ms" if "f" in pattern else "7s", tz="UTC"
    )
    data, truth = log(list(times.strftime(pattern))), (times - times[0]).total_seconds()
    found = np.array(values(data, "time"))
    assert found - found[0] == approx(truth, abs=1e-9)
    for cell in (data["time"][300] + "?", re.sub(r"(:\d\d):\d\d", r"\1:71", data["time"][300]), "°"):
        with pytest.raises(uq.InputError, match="row 301, column 'time'"):
            values(data.replace({"time": {data["time"][300]: cell}}), "time")


def noisy(count=120, step="s"):
    times = pd.date_range("2024-03-01 10:00", periods=count, freq=step)
    return log(times.strftime(PLAIN)).assign(n=np.random.default_rng(1).normal(50, 0.1, count).round(3))


@pytest.mark.parametrize("form", ["overlap", "later file first", "appended", "each row twice", "elapsed"])
def test_a_copy_counts_once(tmp_path, form):
    data = noisy().assign(time=np.arange(120)) if form == "elapsed" else noisy()
    parts = {
        "later file first": [data[40:], data[:80]],
        "appended": [pd.concat([data, data])],
        "each row twice": [pd.concat([data, data]).sort_index()],
    }.get(form, [data[:80], data[40:]])
    for i, part in enumerate(parts):
        part.to_csv(tmp_path / f"part{i}.csv", index=False)
    keys = {"average_by": True, "time": "time" if form == "later file first" else None}
    once, found = result(data, **keys), result(tmp_path / "part*.csv", **keys)
    assert found["y"].value == approx(data["n"].mean(), rel=1e-12) and found["y"].u == approx(once["y"].u)
    assert codes(found) == {"repeated-rows"}
    assert len(values(tmp_path / "part*.csv", average_by=False)) == 120
    assert len(values(tmp_path / "part*.csv", average_by=False, time=False)) == sum(map(len, parts))


def test_runs_keep_the_rows_that_they_share(tmp_path):
    data = noisy()
    data[:80].to_csv(tmp_path / "a.csv", index=False)
    data[40:].to_csv(tmp_path / "b.csv", index=False)
    found = result(tmp_path / "*.csv")
    assert found["y"].value == approx([data["n"][:80].mean(), data["n"][40:].mean()])
    assert codes(found) == {"shared-samples"}


def test_rows_that_only_share_a_time_are_kept():
    data = noisy(600).assign(n=lambda x: x["n"].round(1))
    minutes = data.assign(time=data["time"].str[:16])
    runs = data.assign(time=np.arange(600) % 60, run=np.arange(600) // 60)
    assert len(values(minutes)) == len(values(runs)) == len(values(runs.drop(columns="run"))) == 600
    assert not codes(result(minutes, average_by=True)) | codes(result(runs, average_by="run"))


def test_a_log_of_changes_is_not_averaged_silently():
    data = {"time (s)": np.cumsum([0, *[10, 50] * 20])[:-1], "n": [1000.0, 0] * 20}
    (said,) = (x for x in result(data, average_by=True).warnings if x.code == "uneven-samples")
    assert float(said.split("but ")[-1].split()[0]) == approx(1000 / 6, rel=0.02)


def test_a_burst_of_samples_warns_only_if_it_moves_the_mean():
    times, noise = np.r_[0:300:10, 300:330:0.1, 330:600:10], np.random.default_rng(2).normal(0, 0.1, 357)
    for rise, expected in ((5, {"uneven-samples"}), (0, set())):
        data = {"time (s)": times, "n": 50 + noise + rise * ((times >= 300) & (times < 330))}
        assert codes(result(data, average_by=True)) == expected


def test_jitter_and_pauses_are_no_uneven_spacing():
    random = np.random.default_rng(3)
    steps = random.uniform(0.7, 1.3, (50, 100))
    steps[:, [30, 70]] = 600
    data = {
        "run": np.repeat(range(50), 100),
        "time (s)": steps.cumsum(),
        "n": random.normal(size=5000).cumsum(),
    }
    assert not codes(result(data, average_by="run"))


@pytest.mark.parametrize(
    ("readings", "step"),
    [
        ([8.5, 10, 9, 9], 0),
        ([9, 9, 10, 8.5], 0),
        ([20, 20, 20, 25], 0),
        ([20, 20, 20, 21], 1),
        ([20.25] * 9 + [20.5] * 3, 0.25),
    ],
)
def test_the_last_digit_is_one_that_every_reading_fits(readings, step):
    budget = result({"n": readings}, average_by=True)["y"].budget()
    found = sum(budget["u"][budget["error"] == "last digit"])
    assert found * 12**0.5 == approx(step)
