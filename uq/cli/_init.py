"""The command that starts a study: init."""

from __future__ import annotations

import glob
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
from uq.data._paths import is_pattern, matches, user_path
from uq.exceptions import InputError, listing, located
from uq.experiment._keys import DataSpec
from uq.experiment._spec import validate
from uq.experiment.runs._tables import load_table
from uq.starter import _toml as toml
from uq.starter._draft import Draft, draft


def init(options: Namespace) -> int:
    out = None if options.out == "-" else Path(options.out or "study.toml")
    if out and (out.is_dir() or (options.out or "").endswith(("/", os.sep))):
        out /= "study.toml"
    source = _as_one([str(user_path(name)) for name in options.files])
    bundled = (
        not os.path.isfile(source) and source.partition("/")[0] in _datasets.names() and "." not in source
    )
    if out:
        _check_target(out, None if bundled else Path(source), options.force)
    if bundled and source in _datasets.studies():
        found = _copy(source, options)
    elif source.lower().endswith(".toml"):
        raise InputError(
            f"{source}: this is a study already; `uq run` runs it, and `uq init` takes a data file"
        )
    else:
        data = {"dataset" if bundled else "file": source, **file_options(options)}
        spec, folder = validate(DataSpec, data), out.parent if out else Path()
        table = load_table(spec, Path())
        seen: dict[str, object] = {} if bundled else {"file": _seen_from(folder, source)}
        if spec.window and spec.window.file:
            seen["window"] = {"file": _seen_from(folder, spec.window.file)}
            if out:
                _check_target(out, Path(spec.window.file), options.force)
        several = not bundled and is_pattern(source)
        found = draft(table, data, several_files=several, seen=seen, template=options.template)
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


def _quoted(word: str) -> str:
    """For the user's shell. Windows's cmd takes single quotes for part of the name."""
    quoted = shlex.quote(word)
    return f'"{word}"' if quoted != word and sys.platform == "win32" else quoted


def _copy(name: str, options: Namespace) -> Draft:
    if options.template or file_options(options):
        raise InputError(f"{name} is a bundled study, so --template and the options for reading do not apply")
    preface = toml.remark(
        f'A copy of the bundled study {name}. For your own data, put file = "runs.csv" in place of `dataset` '
        "under [data], and remove any include, join or reference that names a bundled study or table."
    )
    text = _datasets.studies()[name].read_text(encoding="utf-8")
    return Draft(
        f"{preface}\n\n{text}",
        [f"it still reads the bundled data; see `uq datasets show {name.split('/')[0]}`"],
    )


def _as_one(files: list[str]) -> str:
    """The pattern that a shell has expanded to these files."""
    names = sorted({os.path.normpath(name) for name in files})
    if len(names) == 1:
        return files[0]
    for name in names:
        if not os.path.isfile(name):
            whole = " ".join(files)
            hint = f'; put a path with spaces in quotes, as "{whole}"' if os.path.exists(whole) else ""
            raise InputError(f"{name}: no such file{hint}")
    head = os.path.commonprefix(names)
    tail = os.path.commonprefix([name[len(head) :][::-1] for name in names])[::-1]
    # Trial10 and Trial11 are better called Trial* than Trial1*, which would miss Trial20.
    patterns = [f"{head.rstrip('0123456789')}*{tail.lstrip('0123456789')}", f"{head}*{tail}"]
    if len(set(map(len, names))) == 1:
        letters = ("".join(sorted(set(place))) for place in zip(*names, strict=True))
        patterns.append("".join(glob.escape(x) if len(x) == 1 else f"[{x}]" for x in letters))
    for pattern in patterns:
        try:
            if sorted(map(os.path.normpath, matches(Path(pattern)))) == names:
                return pattern
        except InputError:
            continue
    raise InputError(
        f"no simple pattern matches just {listing(names)}; give one in quotes, such as 'Trial*.csv', "
        "or put these files in a folder of their own"
    )


def _check_target(out: Path, source: Path | None, force: bool) -> None:
    if source is not None:
        several = is_pattern(source)
        with located(source):
            files = matches(source) if several else [source]
        if out.exists() and any(file.exists() and out.samefile(file) for file in files):
            raise InputError(f"{out}: this is the data file, which is never replaced; choose another --out")
        if several and out.parent.resolve() == source.parent.resolve() and fnmatch(out.name, source.name):
            raise InputError(f"{out} would itself match {source}; narrow the pattern or choose another --out")
    if os.path.lexists(out) and not force:
        raise InputError(f"{out} exists; give --force to replace it, or --out for another name")


def _seen_from(folder: Path, file: str) -> str:
    """The path as a study in `folder` must write it, on any system."""
    real = Path(file).parent.resolve() / Path(file).name
    try:
        path = Path(os.path.relpath(file, folder))
        if (folder / path).parent.resolve() != real.parent:  # a link lies between, so .. leads elsewhere
            path = Path(os.path.relpath(real, folder.resolve()))
    except ValueError:  # on another drive
        path = real
    text = path.as_posix()
    if text.startswith("~"):  # it would mean the home folder
        text = f"./{text}"
    if any("\ud800" <= letter <= "\udfff" for letter in text):
        raise InputError(f"{text!a}: a study can name only a file whose name is valid Unicode; rename it")
    return text
