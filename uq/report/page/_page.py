"""The report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from uq.display._cells import one_line
from uq.display._table import TableContent
from uq.formulas._symbols import unmarked, with_tags
from uq.notices._notice import tag
from uq.report._outline import Item, Section, ignored_line, warnings_in_order
from uq.report.formats._table import is_long
from uq.report.formats._text import Cells
from uq.report.page._mathml import equation
from uq.study._result import StudyResult

_PAGE, _WIDEST, _UNBROKEN = 112, 26, 18  # characters: of a table, of a column, and of a cell that never wraps


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda x: one_line(x) if isinstance(x, str) and not isinstance(x, Markup) else x,
    )
    environment.filters["unmarked"] = unmarked
    environment.filters["typeset"] = lambda words: Markup(with_tags(str(escape(words))))
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.from_string(resources.files("uq.report.page").joinpath("page.html").read_text("utf-8"))


def _blocks(cells: Cells) -> list[list[int]]:
    """The columns in groups that each fit a printed page. Headers and words wrap; numbers do not."""
    widths = []
    for i, (header, numeric) in enumerate(zip(cells.headers, cells.numeric, strict=True)):
        texts = [row[i] for row in cells.rows]
        pieces = texts if numeric else [word for text in texts for word in text.split()]
        longest = max(map(len, [*pieces, *header.split()]), default=0)
        widths.append(min(max(longest, min(max(map(len, texts)), _UNBROKEN)), _WIDEST))
    return cells.blocks(_PAGE, widths) if widths else []


def page(
    study: StudyResult,
    sections: Sequence[Section],
    methods: Sequence[str],
    cells: Mapping[str, Cells],
    images: Mapping[str, bytes],
) -> str:
    """`cells` and `images` hold each table's and each figure's content, by its name."""

    def is_folded(item: Item) -> bool:
        return isinstance(item, TableContent) and is_long(item, cells[item.name])

    answer, *appendix = (
        replace(x, items=[item for item in x.items if not is_folded(item)]) for x in sections
    )
    return _render(
        study,
        answer,
        cells,
        images,
        is_whole=True,
        warnings=warnings_in_order(study),
        sections=[x for x in appendix if x.items],
        folded=[item for section in sections for item in section.items if is_folded(item)],
        methods=methods,
    )


def first_page(
    study: StudyResult, answer: Section, cells: Mapping[str, Cells], images: Mapping[str, bytes]
) -> str:
    """A figure that has no image yet is left blank."""
    return _render(study, answer, cells, images, is_whole=False)


def _render(
    study: StudyResult,
    answer: Section,
    cells: Mapping[str, Cells],
    images: Mapping[str, bytes],
    **more: object,
) -> str:
    return _template().render(
        study=study,
        answer=answer,
        tag=tag,
        ignored=ignored_line(study),
        cells=cells,
        images=images,
        blocks=_blocks,
        equation=equation,
        widest=_WIDEST,
        unbroken=_UNBROKEN,
        kind=lambda item: type(item).__name__,
        **more,
    )
