"""report.docx has the page's content, as Word's own tables, equations and captions."""

import html
import re
import zipfile

import docx
import numpy as np
import pytest
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from sample_results import NAMES

import uq
from uq.report.formats._text import Cells
from uq.report.page._mathml import equation
from uq.report.word._omml import display
from uq.report.word._tables import grid


def parsed(*markup):
    return parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(markup)}</w:body>")


def words(element):
    return "".join(x.text or "" for x in element.iter("{*}t"))


def styled(document, *styles):
    return [words(x._p) for x in document.paragraphs if x.style.name in styles]


def outline(element):
    """Office Math in brief, as f(num(a)den(b))."""
    name = element.tag.rpartition("}")[2]
    if name.endswith("Pr"):
        return "".join(x.get(x.keys()[0]) for x in element if x.tag.endswith(("chr", "Chr")))
    return words(element) if name == "r" else f"{name}({''.join(map(outline, element))})"


def office_math(markup):
    return "".join(map(outline, next(parsed(display(markup)).iter("{*}oMath"))))


def test_it_has_the_pages_headings_captions_and_figures_in_order(hostile):
    document, page = (
        docx.Document(hostile[1] / "report.docx"),
        (hostile[1] / "report.html").read_text("utf-8"),
    )

    def on_page(pattern):
        return [html.unescape(re.sub("<.*?>", "", x)).split() for x in re.findall(pattern, page, re.DOTALL)]

    captions = on_page(r'(?:<p class="caption">|<figcaption>)(.*?)</(?:p|figcaption)>')
    assert len(captions) > 5 and [x.split() for x in styled(document, "Caption")] == captions
    assert [x.split() for x in styled(document, "Heading 1")] == on_page('<h2 class="numbered">(.*?)</h2>')
    assert len(document.inline_shapes) == page.count("<figure>") > 0
    assert len(document.element.xpath("//m:oMath")) == page.count('<div class="equation">') > 0
    text = words(document.element)
    assert all(line in text for line in (*hostile[0].warnings, *hostile[0].provenance["sha256"].values()))


def test_names_stay_text(hostile):
    document = docx.Document(hostile[1] / "report.docx")
    assert styled(document, "Title") == NAMES[:1]
    assert set(NAMES) <= set(styled(document, "List Bullet"))
    assert set(NAMES) <= {cell.text for table in document.tables for cell in table.column_cells(0)}
    fields = {x.split(" \\")[0].strip() for x in document.element.xpath("//w:fldSimple/@w:instr")}
    assert fields == {"SEQ Table", "SEQ Figure", "SEQ Equation"}
    with zipfile.ZipFile(hostile[1] / "report.docx") as package:
        assert not any(b'"External"' in package.read(x) for x in package.namelist() if x.endswith(".rels"))


def test_every_style_that_is_used_is_defined(hostile):
    document = docx.Document(hostile[1] / "report.docx")
    used = set(document.element.xpath("//w:pStyle/@w:val | //w:rStyle/@w:val | //w:tblStyle/@w:val"))
    assert len(used) > 10 and used <= {style.style_id for style in document.styles}


def test_characters_that_xml_forbids_and_field_codes():
    cell = "a\x00\x0b\ud800\uffff\x13 { DATE } \x15</w:t>&"
    body = parsed(*grid(Cells("", ["name"], [[cell]], [cell], 1)))
    assert words(body).count("{ DATE }  </w:t>&") == 2 and not list(body.iter("{*}fldSimple", "{*}fldChar"))


def test_a_wide_table_continues_with_its_keys_and_fits_the_page():
    headers = ["run", *(f"quantity {i} [W]" for i in range(20)), "note"]
    row = ["A-1", *(f"{i}.2345 ± 0.0012" for i in range(20)), "W" * 300]
    tables = list(parsed(*grid(Cells("", headers, [row], [], 1))).iter("{*}tbl"))
    found = [[words(cell) for cell in table.tr_lst[1].tc_lst] for table in tables]
    assert len(found) > 1 and {cells[0] for cells in found} == {"A-1"}
    assert [cell for cells in found for cell in cells[1:]] == row[1:]
    assert all(sum(x.w.inches for x in table.tblGrid.gridCol_lst) <= 6.5 for table in tables)


def test_a_long_table_of_runs_is_left_to_its_file(tmp_path):
    uq.write_report(uq.propagate(uq.Experiment(inputs={"a": np.arange(31.0)})), tmp_path)
    document = docx.Document(tmp_path / "report.docx")
    assert styled(document, "List Bullet")[-1].endswith("tables/a-runs.csv")
    assert max(len(table.rows) for table in document.tables) < 31


@pytest.mark.parametrize(
    ("mathml", "expected"),
    [
        ("<mfrac><mi>a</mi><mrow><mn>2</mn><mo>+</mo><mi>b</mi></mrow></mfrac>", "f(num(a)den(2+b))"),
        ("<msubsup><mi>T</mi><mtext>in</mtext><mn>4</mn></msubsup>", "sSubSup(e(T)sub(in)sup(4))"),
        ("<msub><mover><mi>m</mi><mo>˙</mo></mover><mi>w</mi></msub>", "sSub(e(acc(\u0307e(m)))sub(w))"),
        ("<mover><mi>h</mi><mo>¯</mo></mover>", "acc(\u0305e(h))"),
        ("<msqrt><mi>a</mi><mi>b</mi></msqrt>", "rad(deg()e(ab))"),
        ("<mroot><mi>a</mi><mn>3</mn></mroot>", "rad(deg(3)e(a))"),
        ("<msup><mrow><mo>(</mo><mi>a</mi><mo>)</mo></mrow><mn>2</mn></msup>", "sSup(e(d(()e(a)))sup(2))"),
        ("<mrow><mo>(</mo><mi>a</mi><mo>)</mo><mo>(</mo><mi>b</mi><mo>)</mo></mrow>", "(a)(b)"),
        ("<mtext>&lt;b&gt; &amp;\x01</mtext><mrow></mrow>", "<b> & "),
    ],
)
def test_mathml_becomes_office_math(mathml, expected):
    assert office_math(f"<math>{mathml}</math>") == expected


@pytest.mark.parametrize("formula", [" + ".join(["a"] * 60), f"mean({', '.join(['a'] * 60)})"])
def test_a_long_equation_is_broken_into_lines(formula):
    lines = next(parsed(display(equation("y", formula))).iter("{*}eqArr"))
    assert len(lines) > 1 and max(len(words(line)) for line in lines) < 60
    assert words(lines).replace("mean", "").count("a") == 60


def test_what_is_no_formula_is_shown_as_typed():
    assert words(parsed(display(equation("y", "a <<& b")))) == "y = a <<& b"
