"""MATLAB files."""

import io
import struct
import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import uq
from uq.app._reading import reading_of
from uq.data._read import read
from uq.data.files import _sheet, _workbook
from uq.exceptions import InputError

T, Q = [20.1, 21.7, 23.2], [1.5, 2.5, 3.5]
M = np.array([T, Q]).T
FORMS = [{"format": "4"}, {}, {"do_compression": True}]
REAL = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def table(content, **keys):
    Path("a.dat").write_bytes(content if isinstance(content, bytes) else saved(content))
    return read("a.dat", **keys)


def cell(rows):
    return np.array(rows, dtype=object)


def structs(*rows):
    return np.array(list(rows), dtype=[("T", object), ("tube", object)])


def element(kind, body):
    return struct.pack("2I", kind, len(body)) + body + bytes(-len(body) % 8)


def opaque(name, kind):
    """As MATLAB saves an object: its name, its class and a reference."""
    texts = b"".join(element(1, x) for x in (name, b"MCOS", kind))
    return element(14, element(6, struct.pack("2I", 17, 0)) + texts + saved({"x": np.uint32([7])})[128:])


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    arrays(float, (4, 3), elements=st.floats(-1e9, 1e30) | st.just(np.nan)),
    st.sampled_from(FORMS),
    st.sampled_from(["row", "column"]),
)
def test_every_bit_is_kept(values, form, lie):
    found = table(saved({"t": values[:, 0], "T": values[:, 1:]}, oned_as=lie, **form))
    assert list(found.frame) == ["t", "T_1", "T_2"] and not found.warnings
    np.testing.assert_array_equal(found.frame.to_numpy(float), values)


@pytest.mark.parametrize(
    ("variables", "keys", "columns"),
    [
        ({"T": T, "D": 0.02, "fluid": "air", "e": []}, {}, {"T": T, "D": [0.02] * 3, "fluid": ["air"] * 3}),
        ({"D": 0.02}, {}, {"D": [0.02]}),
        ({"M": M}, {}, {"column_1": T, "column_2": Q}),
        ({"M": M.T, "t": T}, {"transpose": True}, {"M_1": T, "M_2": Q, "t": T}),
        ({"T": np.reshape(T, (1, 1, 3))}, {}, {"T": T}),
        ({"rig": {"T": T, "hot": {"Q": Q}}, "D": 2}, {}, {"T": T, "hot_Q": Q, "D": [2] * 3}),
        ({"rig": {"T": T}, "T": 2}, {}, {"rig_T": T, "T": [2] * 3}),
        ({"hot": {"T": T}, "cold": {"T": Q}}, {}, {"hot_T": T, "cold_T": Q}),
        ({"runs": structs((1.5, "a"), (2.5, "b"))}, {}, {"T": [1.5, 2.5], "tube": ["a", "b"]}),
        (
            {"r": structs((T, "a"), (Q[:2], "b"))},
            {},
            {"r": [1, 1, 1, 2, 2], "T": T + Q[:2], "tube": [*"aaabb"]},
        ),
        ({"id": cell(["1.1", "1.10"]), "x": ["a ", "bc"]}, {}, {"id": ["1.1", "1.10"], "x": ["a", "bc"]}),
        ({"raw": cell([["T (K)", "id"], [1.5, "a"], [2.5, "b"]])}, {}, {"T": [1.5, 2.5], "id": ["a", "b"]}),
        ({"T": T, "x": Q[:2], "y": T[:2]}, {"sheet": "x"}, {"x": Q[:2], "y": T[:2]}),
        ({"s": {"T": T, "x": Q[:2]}, "Q": Q}, {"sheet": "s.T"}, {"T": T}),
        ({"a": {"T": T}, "b": {"T": Q}}, {"sheet": ["b", "a"]}, {"sheet": [*"bbbaaa"], "T": Q + T}),
    ],
)
def test_what_becomes_a_column(variables, keys, columns):
    found = table(variables, **keys)
    assert found.frame.to_dict("list") == columns and not found.warnings


def test_missing_values():
    variables = {"a": np.float32([-999.9, 2]), "b": cell(["OVER", 2.0]), "c": cell([np.zeros(0), 2.0])}
    found = table(variables | {"d": [9.9e37, 2]}, missing=[-999.9, "OVER"])
    np.testing.assert_array_equal([found.numbers(x) for x in "abcd"], [[np.nan, 2]] * 4)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ([1.0, 2.0], "x (2×1) left out"),
        (np.ones((2, 2, 2)), "'x' has 3 dimensions"),
        ([1j, 2, 3], "real(x)"),
        (scipy.sparse.csc_matrix(M), "full(x)"),
    ],
)
def test_what_is_left_out_is_named(other, words):
    found = table({"T": T, "x": other})
    assert list(found.frame) == ["T"] and [x.code for x in found.warnings] == ["layout-guessed"]
    assert words in found.warnings[0]
    assert not table({"T": T, "x": other}, sheet="T").warnings


@pytest.mark.parametrize(("kind", "cure"), [(b"table", "writetable(x"), (b"datetime", "cellstr(x")])
def test_objects_are_named_with_their_cure(kind, cure):
    assert cure in table(saved({"T": T}) + opaque(b"x", kind)).warnings[0]
    with pytest.raises(InputError, match=f"a.dat: 'x' is of MATLAB's type {kind.decode()}"):
        table(saved({"D": 2.0}) + opaque(b"x", kind))
    field = saved({"s": {"T": T, "x": 1.0}})
    nested = saved({"T": T})[:128] + element(14, field[136:-64] + opaque(b"", kind))
    assert cure.replace("(x", "(s.x") in table(nested).warnings[0]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", {}, "'-v7'"),
        (b"# Created by Octave\n# name: a\n1\n# name: b\n2\n", {}, "'-v7'"),
        ({}, {}, "no numbers or text"),
        ({"Temp": T}, {"sheet": "Tenp"}, "unknown variable 'Tenp'"),
        ({"T": T}, {"cells": "A1:B2"}, "do not apply"),
        ({"M": np.ones((2, 20_000))}, {}, "transpose = true"),
        (saved({"T": T})[:-9], {}, "damaged or cut short"),
        (saved({"T": T}, format="4")[:-9], {}, "damaged or cut short"),
    ],
    ids=range(8),
)
def test_errors(content, keys, words):
    with pytest.raises(InputError, match=f"a.dat: .*{words}"):
        table(content, **keys)


@pytest.mark.parametrize(("module", "limit"), [(_workbook, "MAX_UNZIPPED_BYTES"), (_sheet, "MAX_CELLS")])
def test_a_small_file_that_expands(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5000)
    with pytest.raises(InputError, match="over the limit"):
        table(saved({"T": np.zeros(10_000)}, do_compression=True))


def test_octave_overstates_the_size_of_a_few_letters():
    sound = saved({"x": ["a", "b", "c"]})
    packed = zlib.compress(struct.pack("2I", 14, len(sound) - 136 + 4) + sound[136:])
    assert table(sound[:128] + struct.pack("2I", 15, len(packed)) + packed).frame["x"].tolist() == [*"abc"]


def test_damage_gives_a_table_or_an_error():
    """Some of these end Python if scipy reads them unchecked."""
    sound, random = saved({"s": structs((T, "a"), (Q, cell(["b"])))}), np.random.default_rng(1)
    refused = 0
    for at in range(128, len(sound), 4):
        try:
            assert len(table(sound[:at] + random.bytes(1) + sound[at + 1 :]))
        except InputError:
            refused += 1
    assert refused > 50


@pytest.mark.skipif(not REAL.is_dir(), reason="scipy is installed without its tests")
@pytest.mark.parametrize("version", ["4.2c_SOL2", "6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_wrote(version):
    angles = read(REAL / f"testdouble_{version}.mat").numbers("testdouble")
    np.testing.assert_allclose(angles, np.arange(9) * np.pi / 4, rtol=1e-15)
    assert read(REAL / f"teststringarray_{version}.mat").frame.iloc[:, 0].tolist() == ["one", "two", "three"]


def test_a_folder_of_logs_with_a_join_and_a_table(command):
    Path("logs").mkdir()
    for i in (1, 2):
        Path(f"logs/run{i}.mat").write_bytes(saved({f"run{i}": {"T": np.add(T, i), "tube": i}}))
    assert command("init", "logs")[0] == command("run", "study.toml")[0] == 0
    assert tomllib.loads(Path("study.toml").read_text("utf-8"))["data"]["file"] == "logs/run*.mat"
    Path("rig.mat").write_bytes(saved({"tube": [2.0, 1.0], "d": [5.0, 7.0], "x": [0, 4, 8], "y": [0, 8, 16]}))
    rig = uq.Experiment(
        {"file": "logs/*.mat", "join": {"file": "rig.mat", "sheet": "d", "on": "tube"}},
        tables={"twice": {"file": "rig.mat", "sheet": "x", "x": "x", "y": "y"}},
        equations={"z": "twice(d)"},
    )
    assert list(uq.propagate(rig)["z"].value) == [14, 10]


def test_the_page_lists_the_variables(tmp_path):
    table({"T": T, "D": 2, "s": {"x": Q[:2]}})
    reading = reading_of({"data": {"file": "a.dat"}}, tmp_path, None)
    assert (reading.sheets, reading.rows[0]) == (["T", "s", "s.x"], ["20.1", "2"])
