"""The commands that describe what is bundled: datasets, correlations and the keys of a study."""

from __future__ import annotations

import math
import re
import sys
import textwrap
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from uq.cli._terminal import entries, print_json, say
from uq.data import _datasets
from uq.exceptions import InputError, nearest, unknown
from uq.units._unit import pretty

if TYPE_CHECKING:
    from uq.physics.correlations._entry import Correlation
    from uq.physics.libraries._entry import LibraryEntry

_NAME_WIDTH = 32  # in a search's results; a few names are much longer


def _bracketed(unit: str) -> str:
    return f"[{pretty(unit)}]" if unit else ""


def _column_text(field: dict[str, Any]) -> str:
    text = f"{_bracketed(field.get('unit', ''))} {field['description']}".lstrip()
    return f"{text} (derived)" if field.get("derived") else text


def _studies(dataset: str) -> list[str]:
    return [name for name in _datasets.studies() if name.partition("/")[0] == dataset]


def list_datasets(_: Namespace) -> None:
    for name in _datasets.names():
        package = _datasets.describe(name)
        say(f"{name}: {package['title']}")
        entries(
            [
                ("tables", ", ".join(r["name"] for r in package["resources"])),
                ("studies", ", ".join(_studies(name))),
            ]
        )


def show_dataset(options: Namespace) -> None:
    name, _, table = options.name.partition("/")
    package = _datasets.describe(name)
    if not table:
        for text in (package["title"], package["citation"], package["description"]):
            say(text, "")
            print()
    for resource in package["resources"]:
        if table in ("", resource["name"]):
            key = f"{name}/{resource['name']}"
            say(
                f"{key}: {resource['title']} ({len(_datasets.load(key))} rows; {resource.get('source_table', '')})"
            )
            fields = resource["schema"]["fields"]
            if not table:
                say("  " + ", ".join(f"{x['name']} {_bracketed(x.get('unit', ''))}".rstrip() for x in fields))
                continue
            say(resource["description"], "")
            entries([(field["name"], _column_text(field)) for field in fields])
            return
    if table:
        raise unknown(f"{name} table", table, [resource["name"] for resource in package["resources"]])
    print()
    say(f"Studies: {', '.join(_studies(name))}. `uq datasets show {name}/TABLE` explains each column.")


def export_table(options: Namespace) -> None:
    if not (options.si or options.units):
        sys.stdout.flush()
        sys.stdout.buffer.write(_datasets.table_path(options.name).read_bytes())
        return
    frame = _datasets.load_dataset(options.name, "SI" if options.si else "source")
    headers = {name: f"{name} [{unit}]" for name, unit in frame.attrs["units"].items() if unit}
    print(frame.rename(columns=headers).to_csv(index=False, lineterminator="\n"), end="")


def print_schema(_: Namespace) -> None:
    from uq.study._schema import study_schema

    print_json(study_schema())


def list_correlations(options: Namespace) -> None:
    from uq.physics.correlations._catalogue import CATALOGUE
    from uq.physics.libraries._offered import offered

    if not options.words:
        entries([(name, entry.title) for name, entry in CATALOGUE.items()])
        theirs = offered()
        topics = ", ".join(sorted({entry.topic for entry in theirs}))
        print()
        say(
            f"Formulas can also call {len(theirs)} functions of the libraries ht and fluids, on {topics}.", ""
        )
        say("Search them all with a topic or any other word, as in `uq correlations list boiling`.", "")
        return
    searched = [(x, f"{x.name} {x.title}") for x in CATALOGUE.values()]
    searched += [(x, f"{x.name} {x.topic} {x.summary}") for x in offered()]
    # From the start of a word, or "ht" would find "height"; and "boiling" is not "non-boiling".
    patterns = [re.compile(rf"(?<![a-z])(?<!non-){re.escape(word)}", re.IGNORECASE) for word in options.words]
    found = [entry for entry, text in searched if all(x.search(text) for x in patterns)]
    if not found:
        raise InputError(
            f"no correlation has {' and '.join(map(repr, options.words))}; try fewer or shorter words"
        )
    for entry in found:
        say(
            f"  {entry.name:{_NAME_WIDTH}}  {textwrap.shorten(entry.title, 130, placeholder=' …')}",
            " " * (_NAME_WIDTH + 4),
        )


def _correlation(name: str) -> Correlation:
    from uq.physics.correlations._catalogue import CATALOGUE
    from uq.physics.libraries._offered import is_of_library, library_entry, offered, with_prefix

    if name in CATALOGUE:
        return CATALOGUE[name]
    if is_of_library(name := with_prefix(name) or name):
        return library_entry(name)
    near = nearest(name, CATALOGUE) or nearest(name, (entry.name for entry in offered()))
    raise unknown("correlation", name, [near] if near else CATALOGUE)


def _show_sources(entry: LibraryEntry) -> None:
    from uq.physics.libraries._offered import source_of

    print(
        f"\nuq adds {entry.call.factor}, a factor on the result, and does not check the range of validity.\n"
    )
    if entry.notes:
        print(f"The library's notes\n{textwrap.indent(entry.notes, '  ')}\n")
    say(f"Source: {source_of(entry.name.partition('.')[0])}", "")
    entries([(f"[{number}]", text) for number, text in enumerate(entry.references, 1)])


def show_correlation(options: Namespace) -> None:
    from uq.physics.libraries._entry import LibraryEntry

    entry = _correlation(options.name)
    say(f"{entry.name}: {entry.title}, giving {pretty(entry.result).replace('Δ°C', 'K') or 'a pure number'}")
    print()
    for line in entry.equation.splitlines():
        say(f"  {line}", "    ")
    print("\nInputs")
    inputs = []
    for name, x in entry.inputs.items():
        text = f"{_bracketed(x.unit).replace('Δ°C', 'K')} {x.meaning}".lstrip()
        if x.choices:
            text += f"; one of {', '.join(x.choices)}"
        if x.default:
            text += f"; default {x.default}"
        inputs.append((name, text))
    entries(inputs)
    if isinstance(entry, LibraryEntry):
        return _show_sources(entry)
    print("\nPublished constants")
    entries([(name, f"{value:g}") for name, value in entry.constants.items()])
    print("\nRange of validity" if entry.ranges else "\nRange of validity: none stated")
    ranges = []
    for formula, (low, high, label, basis, unit) in entry.ranges.items():
        ends = (
            f"{low:g} or more"
            if math.isinf(high)
            else f"up to {high:g}"
            if math.isinf(low)
            else f"{low:g} to {high:g}"
        )
        span = f"{ends} {pretty(unit)}".strip()
        ranges.append((label or formula, f"{span} ({basis})" if basis else span))
    entries(ranges)
    for text in filter(None, (entry.notes, f"Source: {entry.citation}")):
        print()
        say(text, "")
