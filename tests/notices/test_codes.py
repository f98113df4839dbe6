"""Each code is defined once, is used, and is explained by the command and the manual."""

import ast
import re
import tomllib
from pathlib import Path

import pytest
from notices import manual

import uq
from uq.notices._codes import explanations

PACKAGE = Path(uq.__file__).parent


@pytest.fixture(scope="module")
def nodes():
    return [x for path in PACKAGE.rglob("*.py") for x in ast.walk(ast.parse(path.read_text("utf-8")))]


def test_each_code_is_defined_once_and_in_whole_sentences():
    codes = [x for path in PACKAGE.glob("notices/*.toml") for x in tomllib.loads(path.read_text("utf-8"))]
    assert sorted(codes) == sorted(explanations())
    for code, x in explanations().items():
        assert re.fullmatch("[a-z]+(-[a-z]+)*", code) and x.level in ("warning", "note")
        assert all(len(text) > 20 and text.endswith(".") for text in (x.found, x.why, x.action)), code


def test_every_code_is_used(nodes):
    assert explanations().keys() <= {x.value for x in nodes if isinstance(x, ast.Constant)}


def test_every_notice_has_a_known_code_and_keeps_the_users_words_out_of_its_template(nodes):
    calls = [x for x in nodes if isinstance(x, ast.Call) and getattr(x.func, "id", "") == "notice"]
    assert len(calls) > 80
    for code, *rest in (x.args for x in calls):
        assert not isinstance(code, ast.Constant) or code.value in explanations()
        assert not any(isinstance(x, ast.JoinedStr) for x in rest[:1]), ast.unparse(code)


def test_the_manual_lists_the_codes_as_they_are_defined():
    assert manual.PAGE.read_text("utf-8") == manual.page(), "run: python tests/notices/manual.py"


def test_explain(command):
    listed = command("explain")[1]
    assert all(code in listed for code in explanations())
    status, out, _ = command("explain", "[Outliers]")
    found = explanations()["outliers"]
    assert status == 0 and all(x in " ".join(out.split()) for x in (found.found, found.why, found.action))
    status, _, err = command("explain", "outlier")
    assert status == 2 and "'outliers'" in err
