"""Changing keys in a study's text: the meaning is tomllib's, and the rest of the text stays."""

import random
import tomllib

import pytest

from uq.data import _datasets
from uq.exceptions import InputError
from uq.starter._editing import Change, changed, edited

VALUES = [None, 1, 2.5, True, 'a "b" \\ #c\n', "Δ'", ["x", 1], {"u": "1 %", "on": ["T in"]}]


def places(table, keys=()):
    for key, value in table.items():
        if not isinstance(value, dict) or len(keys) == 1 and keys[0] in ("inputs", "errors", "equations"):
            yield (*keys, key)
        if isinstance(value, dict):
            yield (*keys, key, "new key")
            yield from places(value, (*keys, key))


@pytest.mark.parametrize("name", _datasets.studies())
def test_any_edit_of_a_bundled_study_means_what_was_asked_and_moves_nothing_else(name):
    text, rng = _datasets.studies()[name].read_text("utf-8"), random.Random(name)
    content = tomllib.loads(text)
    remarks = [line for line in text.splitlines() if line.startswith("#")]
    for keys in rng.sample(list(places(content)), 6):
        change = Change(keys, rng.choice(VALUES[1:] if len(keys) == 2 else VALUES))
        new = edited(text, [change])
        assert tomllib.loads(new) == changed(content, [change])
        assert [line for line in new.splitlines() if line.startswith("#")] == remarks
        lost = set(text.splitlines()) - set(new.splitlines())
        assert len(lost) <= 1 or all(line in text and not line.startswith("[") for line in lost)


def test_a_changed_line_keeps_its_remark_and_its_place():
    text = '[inputs]\nd = { value = "1 mm", mine = 2 }  # calipers\nL = "1 m"\n\n# why\n[errors]\n'
    new = edited(text, [Change(("inputs", "d", "value"), "2 mm")])
    assert new == text.replace("1 mm", "2 mm")


def test_new_sections_have_headers_and_new_entries_one_line():
    changes = [Change(("errors", "a"), {"u": 1}), Change(("fit", "h", "y"), "h"), Change(("title",), "T")]
    lines = list(filter(None, edited("[inputs]\nx = 1", changes).splitlines()))
    assert lines == ['title = "T"', "[inputs]", "x = 1", "[errors]", "a = { u = 1 }", "[fit.h]", 'y = "h"']


def test_text_that_is_not_toml_is_not_edited():
    with pytest.raises(InputError, match="not valid TOML"):
        edited("d = 1 mm", [Change(("title",), "T")])
