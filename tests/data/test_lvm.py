"""The times of LabVIEW files, from their segments' headers."""

import numpy as np
import pytest

import uq
from uq.data._read import read


def segment(xs, began="2024/03/01 10:00:00", start=0, step=0.5, samples=None):
    date, time = began.split()
    tags = {"Channels": 1, "Samples": samples or len(xs), "Date": date, "Time": time, "Y_Unit_Label": "W"}
    tags |= {"X_Dimension": "Time", "X0": start, "Delta_X": step, "***End_of_Header***": ""}
    return [["", ""], *([*x, ""] for x in tags.items()), ["X_Value", "P", "Comment"], *([x, 1.5] for x in xs)]


@pytest.fixture(params=["plain", "decimal comma", "quoted"])
def save(request, tmp_path):
    def save(*segments):
        mark = "," if request.param == "decimal comma" else "."
        rows = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["Decimal_Separator", "."]]
        rows += [["***End_of_Header***", ""], *(row for x in segments for row in x)]
        cell = '"{}"' if request.param == "quoted" else "{}"
        text = "".join("\t".join(map(cell.format, row)) + "\r\n" for row in rows)
        (tmp_path / "log.lvm").write_bytes(text.replace(".", mark).encode())
        return tmp_path / "log.lvm"

    return save


@pytest.mark.parametrize(
    ("segments", "times"),
    [
        ([segment([""] * 3, start=2.5)], [2.5, 3, 3.5]),
        ([segment([0, 0.5]), segment([0, 0.5], "2024/03/01 10:00:10.25")], [0, 0.5, 10.25, 10.75]),
        ([segment([0, 0.5]), segment([7, 7.5], "2024/03/01 10:00:07")], [0, 0.5, 7, 7.5]),
        (
            [segment(["", ""], "2024/02/29 23:59:59"), segment(["", ""], "2024/03/01 00:00:01")],
            [0, 0.5, 2, 2.5],
        ),
        ([segment(["", ""]), segment(["", ""], start=1)], [0, 0.5, 1, 1.5]),
    ],
)
def test_times(save, segments, times):
    table = read(save(*segments))
    assert table.numbers("X_Value").tolist() == times and np.all(table.numbers("P") == 1.5)
    assert table.units["P"] == "W" and not table.warnings


def test_segments_that_cannot_be_placed_are_told_apart(save):
    path = save(segment([0, 0.5]), segment([0, 0.5]))
    assert read(path).frame["segment"].tolist() == [1, 1, 2, 2]
    result = uq.propagate(uq.Experiment(path, average_by="segment", equations={"y": "P"}))
    assert result["y"].value.tolist() == [1.5, 1.5] and "time-guessed" in {x.code for x in result.warnings}


def test_the_step_of_single_readings_is_in_doubt(save):
    assert [x.code for x in read(save(segment([""] * 3, step=1, samples=1))).warnings] == ["time-guessed"]
