"""What the page asks of its workers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.app._reading import Reading, reading_of
from uq.app._sizes import sizes_in_words, without_errors
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec
from uq.experiment._spec import listed, validate
from uq.notices._notice import Notice
from uq.report._folder import first_pages, inputs_of, report_files
from uq.report._outline import warnings_in_order
from uq.report._study_tables import study_tables
from uq.starter._editing import Change, Content
from uq.starter._revision import READING, revision
from uq.starter._source import find_source, seen_from
from uq.starter._templates import Chosen
from uq.study._open import open_study
from uq.study._run import run_studies


class Said(NamedTuple):
    code: str
    text: str

    @classmethod
    def all(cls, notices: Sequence[Notice]) -> list[Said]:
        return [cls(x.code, str(x)) for x in notices]


class Sizes(NamedTuple):
    of_errors: dict[str, list[str]]


class Outcome(NamedTuple):
    headlines: list[str]
    warnings: list[Said]
    notes: list[Said]
    exact: list[str]  # the readings that it uses and that have no stated error
    files: list[Path]  # and patterns, that it read
    page: str


def read(_: Progress, content: Content, folder: Path, channel: str | None) -> Iterator[Reading]:
    yield reading_of(content, folder, channel)


def examine(progress: Progress, path: Path) -> Iterator[Sizes | Outcome]:
    """The numbers come first, and then the same with each figure."""
    studies = open_study(path, Path())
    yield Sizes(sizes_in_words(studies[0].rig))
    result = run_studies(studies, (), None, Context(progress=progress))
    said = study_tables(result).headlines, Said.all(warnings_in_order(result)), Said.all(result.notes)
    for page in first_pages(result):
        yield Outcome(
            *said,
            without_errors(unwrap(result).statements[0]),
            [x for x in inputs_of(result) if x != path],
            page,
        )


def report(progress: Progress, path: Path) -> Iterator[dict[str, bytes]]:
    result = run_studies(open_study(path, Path()), (), None, Context(progress=progress))
    yield report_files(result, progress)


def revise(
    _: Progress,
    content: Content,
    folder: Path,
    changes: list[Change],
    chosen: Chosen,
    readable: Content | None,
) -> Iterator[tuple[list[Change], list[str]]]:
    yield revision(content, folder, changes, chosen, readable)


def source(_: Progress, files: list[Path], folder: Path, old: Content) -> Iterator[tuple[Content, list[str]]]:
    """The keys of [data] that read these files from a study in `folder`, and remarks.

    The settings in `old`, such as a sheet, are kept if they serve.
    """
    settings = {key: x for key, x in old.items() if key in READING and key not in ("file", "dataset")}
    try:
        found = find_source(list(map(str, files)), settings)
    except InputError:
        if settings:
            yield from source(_, files, folder, {})
        elif len(files) == 1:  # the user can then correct how it is read
            yield {"file": seen_from(folder, str(files[0]))}, []
        else:
            raise
    else:
        file = validate(DataSpec, found.data).file or ""
        remarks = [x for x in found.remarks if listed(file)[0] not in x]
        yield found.data | {"file": seen_from(folder, file)}, remarks
