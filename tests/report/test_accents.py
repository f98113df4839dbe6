"""Accents over Δ, and bars over several letters."""

from xml.etree.ElementTree import fromstring

import pytest

from uq.formulas._symbols import default_symbol, read_symbol
from uq.report.formats._latex import escape_latex
from uq.report.page._mathml import _name
from uq.report.word._markup import typeset
from uq.report.word._omml import display


@pytest.mark.parametrize(
    ("symbol", "kind", "base", "letters"),
    [
        (read_symbol(r"\overline{\Delta T}"), "bar", "ΔT", "ΔT"),
        (read_symbol(r"\overline{\Delta T_{lm}}"), "bar", "ΔT", "ΔTlm"),
        (read_symbol(r"\Delta\bar T"), "acc", "T", "ΔT"),
        (read_symbol(r"\bar\Delta T"), "acc", "Δ", "ΔT"),
        (read_symbol(r"\dot\Delta"), "acc", "Δ", "Δ"),
        (default_symbol("Nu_bar"), "bar", "Nu", "Nu"),
    ],
)
def test_word_has_the_accent_over_its_letters(symbol, kind, base, letters):
    tree = fromstring(f'<x xmlns:m="m" xmlns:w="w">{display(f"<math>{_name(symbol)}</math>")}</x>')
    assert ["".join(x.itertext()) for x in tree.iter("{m}" + kind)] == [base]
    assert "".join(tree.itertext()) == letters


def test_words_running_text_has_them_too():
    markup = typeset(
        "range of " + read_symbol(r"\overline{\Delta T}_m") + " and " + read_symbol(r"\dot\Delta")
    )
    tree = fromstring(f'<x xmlns:m="m" xmlns:w="w">{markup}</x>')
    assert [(x[0].tag, "".join(x.itertext())) for x in tree.iter("{m}oMath")] == [
        ("{m}bar", "ΔT"),
        ("{m}acc", "Δ"),
    ]


def test_latex_has_one_bar():
    assert escape_latex(default_symbol("Nu_bar")) == r"\ensuremath{\overline{\mbox{Nu}}}"
