"""The command that starts a study: init."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import Namespace
from fnmatch import fnmatch
from pathlib import Path

from uq._files import write_atomically
from uq.analyses.common._command import file_options
from uq.cli import _terminal as terminal
from uq.data import _datasets
from uq.data._paths import files_of, is_pattern, is_stack, user_path
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec
from uq.experiment._spec import listed, validate
from uq.experiment.runs._tables import load_table
from uq.starter import _toml as toml
from uq.starter._draft import Draft, bundled_copy, draft
from uq.starter._source import Source, find_source, seen_from


def init(options: Namespace) -> int:
    out = None if options.out == "-" else Path(options.out or "study.toml")
    if out and (out.is_dir() or (options.out or "").endswith(("/", os.sep))):
        out /= "study.toml"
    typed = [str(user_path(name)) for name in options.files]
    name = typed[0] if len(typed) == 1 else ""
    bundled = not os.path.isfile(name) and name.partition("/")[0] in _datasets.names() and "." not in name
    if bundled and name in _datasets.studies():
        found = _copy(name, options)
    elif bundled:
        data = {"dataset": name, **file_options(options)}
        found = _draft(Source(data, load_table(validate(DataSpec, data), Path()), []), out, options)
    elif name.lower().endswith(".toml"):
        raise InputError(
            f"{name}: this is a study already; `uq run` runs it, and `uq init` takes a data file"
        )
    else:
        found = _draft(find_source(typed, file_options(options)), out, options)
    if out and os.path.lexists(out) and not options.force:
        raise InputError(f"{out} exists; give --force to replace it, or --out for another name")
    if out:
        write_atomically({out: found.text.encode()})
        print(f"Wrote {out}")
    else:  # as bytes, since a console's code page would turn some headers into question marks
        sys.stdout.buffer.write(found.text.encode())
    for line in found.remarks:
        terminal.say(f"- {toml.printable(line)}", file=sys.stdout if out else sys.stderr)
    if out:
        print(f"Next: uq run {_quoted(out.as_posix())}")
    return 0


def _draft(source: Source, out: Path | None, options: Namespace) -> Draft:
    spec, folder = validate(DataSpec, source.data), out.parent if out else Path()
    marks = spec.window.file if spec.window else None
    seen: dict[str, object] = {"file": seen_from(folder, spec.file)} if spec.file else {}
    seen |= {"window": {"file": seen_from(folder, marks)}} if marks else {}
    for file in filter(None, (*listed(spec.file), marks)):
        if out:
            _check_target(out, Path(file))
    several = is_stack(spec.file)
    found = draft(source.table, source.data, several_files=several, seen=seen, template=options.template)
    return Draft(found.text, source.remarks + found.remarks)


def _quoted(word: str) -> str:
    """For the user's shell. Windows's cmd takes single quotes for part of the name."""
    quoted = shlex.quote(word)
    return f'"{word}"' if quoted != word and sys.platform == "win32" else quoted


def _copy(name: str, options: Namespace) -> Draft:
    if options.template or file_options(options):
        raise InputError(f"{name} is a bundled study, so --template and the options for reading do not apply")
    return bundled_copy(name)


def _check_target(out: Path, source: Path) -> None:
    several, files = is_pattern(source), files_of(source)
    if out.exists() and any(file.exists() and out.samefile(file) for file in files):
        raise InputError(f"{out}: this is the data file, which is never replaced; choose another --out")
    if several and out.parent.resolve() == source.parent.resolve() and fnmatch(out.name, source.name):
        raise InputError(f"{out} would itself match {source}; narrow the pattern or choose another --out")
