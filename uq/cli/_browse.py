"""The commands that describe what is bundled: datasets, correlations and the keys of a study."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from typing import Any

from uq.cli._terminal import entries, print_json, say
from uq.data import _datasets
from uq.exceptions import unknown
from uq.units._unit import pretty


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


def list_correlations(_: Namespace) -> None:
    from uq.physics.correlations._catalogue import CATALOGUE

    entries([(name, entry.title) for name, entry in CATALOGUE.items()])


def show_correlation(options: Namespace) -> None:
    from uq.physics.correlations._catalogue import CATALOGUE

    if options.name not in CATALOGUE:
        raise unknown("correlation", options.name, CATALOGUE)
    entry = CATALOGUE[options.name]
    say(f"{entry.name}: {entry.title}, giving {pretty(entry.result) or 'a pure number'}")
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
