"""The report as a Word document, with the page's content in the page's order."""

from __future__ import annotations

import datetime
import io
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import resources

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Inches, Mm, Pt

from uq.display._cells import one_line
from uq.display._figure import ReportFigure
from uq.display._table import Equation, TableContent
from uq.formulas._symbols import unmarked
from uq.notices._notice import Notice, tag
from uq.report._outline import Item, Section, ignored_line, warnings_in_order
from uq.report.formats._table import is_long
from uq.report.formats._text import Cells
from uq.report.page._mathml import equation
from uq.report.word._markup import TEXT_WIDTH, field, paragraph, run, table, typeset
from uq.report.word._omml import display
from uq.report.word._tables import grid
from uq.study._result import StudyResult

_TALLEST = 8.7  # inches of a figure, which leaves its caption room on the page
_NUMBER_WIDTH = 108  # points, for an equation's unit and number


def _elements(markup: Iterable[str]) -> list[BaseOxmlElement]:
    return list(parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(markup)}</w:body>"))


class _Writer:
    """A document that grows at its end, and numbers its tables, figures and equations."""

    def __init__(self, title: str) -> None:
        self.document = document = docx.Document()
        self.counts: Counter[str] = Counter()
        # The blank document is python-docx's own, and has Word 2007's look.
        look = parse_xml(resources.files("uq.report.word").joinpath("styles.xml").read_bytes())
        document.styles.element[:], document.part.numbering_part.element[:] = map(list, look)
        for setting in document.settings.element.iter(qn("w:compatSetting")):
            if setting.get(qn("w:name")) == "compatibilityMode":
                setting.set(qn("w:val"), "15")
        about = document.core_properties
        about.title, about.author, about.comments = one_line(title)[:255], "", ""
        about.created = about.modified = datetime.datetime.now(datetime.UTC)
        page = document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = Pt((Mm(210).pt - TEXT_WIDTH) / 2)
        page.footer.is_linked_to_previous = False
        page.footer.part.element[:] = _elements([paragraph("Footer", field("PAGE", 1))])
        self.add(paragraph("Title", run(title)))

    def add(self, *markup: str) -> None:
        for element in _elements(markup):
            self.document.element.body[-1].addprevious(element)  # the last holds the page's size

    def number(self, kind: str, style: str = "") -> str:
        self.counts[kind] += 1
        return field(f"SEQ {kind}", self.counts[kind], style)

    def caption(self, kind: str, words: str, keep_with_next: bool = False) -> str:
        label = run(f"{kind} ", "Strong") + self.number(kind, "Strong") + run(". ", "Strong")
        return paragraph("Caption", label + typeset(words), keep_with_next)

    def equations(self, items: Iterable[Equation]) -> None:
        """In a table without rules, since Word shrinks an equation that shares its paragraph with a number."""
        rows = []
        for item in items:
            remark = paragraph("Note", typeset(item.remark)) if item.remark else ""
            unit = f"[{item.unit}]  " if item.unit else ""
            number = paragraph("EquationNumber", run(f"{unit}(") + self.number("Equation") + run(")"))
            rows.append([display(equation(item.left, item.right, item.notation)) + remark, number])
        self.add(table("Equations", [TEXT_WIDTH - _NUMBER_WIDTH, _NUMBER_WIDTH], rows))

    def figure(self, item: ReportFigure, image: bytes) -> None:
        width, height = item.size
        scale = min(1, Pt(TEXT_WIDTH).inches / width, _TALLEST / height)
        picture = self.document.part.new_pic_inline(io.BytesIO(image), Inches(scale * width))
        picture.attrib.update(dict.fromkeys(["distL", "distR"], "0"))  # or LibreOffice adds a margin
        picture.docPr.set("descr", unmarked(item.caption))
        self.add(paragraph("Figure", "<w:r><w:drawing/></w:r>"))
        self.document.element.body[-2].find(f".//{qn('w:drawing')}").append(picture)
        self.add(self.caption("Figure", item.caption))


def _notice(said: Notice) -> str:
    return run(said) + run(tag(said), "Code")


def _warnings(study: StudyResult) -> Iterator[str]:
    warnings = list(map(_notice, warnings_in_order(study)))
    if study.failures:
        failed = f"Failed or did not converge, in whole or in part: {', '.join(study.failures)}."
        warnings.insert(0, run(failed, "Strong"))
    if warnings:
        yield paragraph("UnnumberedHeading", run("Warnings"))
        yield from (paragraph("Warning", line) for line in warnings)
    if ignored := ignored_line(study):
        yield paragraph("Note", run(ignored))


def _provenance(study: StudyResult) -> Iterator[str]:
    found = study.provenance
    entries = [("Versions", run(", ".join(f"{name}\xa0{x}" for name, x in found["versions"].items() if x)))]
    entries += [(f"Seed of {name}", run(str(seed))) for name, seed in found["seeds"].items()]
    entries += [(f"SHA-256 of {name}", run(x, "Code")) for name, x in found["sha256"].items() if x]
    yield paragraph("Heading1", run("Versions, seeds and checksums"))
    yield from (paragraph("Note", run(f"{name}: ", "Strong") + content) for name, content in entries)


def document(
    study: StudyResult,
    sections: Sequence[Section],
    methods: Sequence[str],
    cells: Mapping[str, Cells],
    images: Mapping[str, bytes],
) -> bytes:
    """`cells` and `images` hold each table's and each figure's content, by its name."""
    writer = _Writer(study.title or "Results")
    writer.add(*_warnings(study))
    left_out = []
    for section in sections:
        shown: list[Item] = []
        for item in section.items:
            if isinstance(item, TableContent) and is_long(item, cells[item.name]):
                left_out.append(f"{cells[item.name].title}: tables/{item.name}.csv")
            else:
                shown.append(item)
        if section.title and shown:
            key = run(f"  {section.key}", "Code") if section.key else ""
            writer.add(paragraph("Heading1", typeset(section.title) + key))
        for _, alike in itertools.groupby(shown, type):
            items: list[Item] = list(alike)
            if equations := [item for item in items if isinstance(item, Equation)]:
                writer.equations(equations)
            for item in items:
                if isinstance(item, ReportFigure):
                    writer.figure(item, images[item.name])
                elif isinstance(item, TableContent):
                    content = cells[item.name]
                    if not content.headers:
                        if content.title != section.title:
                            writer.add(paragraph("Subheading", typeset(content.title)))
                        writer.add(*(paragraph("Normal", typeset(words)) for words in content.notes))
                    elif section.items == [item] and content.title == section.title:
                        writer.add(*grid(content))
                    else:
                        writer.add(writer.caption("Table", content.title, True), *grid(content))
        if not section.title:
            writer.add(paragraph("Appendix", run("Appendix")))
    if study.notes:
        writer.add(
            paragraph("Heading1", run("Notes")), *(paragraph("ListBullet", _notice(x)) for x in study.notes)
        )
    if methods:
        writer.add(paragraph("Heading1", run("Methods")), *(paragraph("Normal", run(x)) for x in methods))
    writer.add(*_provenance(study))
    if left_out:
        writer.add(
            paragraph("Heading1", run("Tables of every run")),
            paragraph("Normal", run("These long tables are left to their files, beside this document.")),
            *(paragraph("ListBullet", typeset(line)) for line in left_out),
        )
    saved = io.BytesIO()
    writer.document.save(saved)
    return saved.getvalue()
