"""Private: the uq command. It exits 0 on success, 1 if an analysis failed, and 2 on bad input."""

from __future__ import annotations

import errno
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from uq.cli._arguments import build_parser
from uq.cli._encoding import prepare_streams
from uq.exceptions import AnalysisError, InputError, mistakes_of

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    prepare_streams()
    parser = build_parser()
    options, rest = parser.parse_known_args(arguments)
    if rest and "own" in options and options.own.words and not any(word.startswith("--") for word in rest):
        getattr(options, options.own.words).extend(rest)  # argparse stops collecting them at the first option
    elif rest:
        hint = "" if rest[0].startswith("-") else "; if this is part of a path, put the path in double quotes"
        parser.error(f"unrecognized arguments: {' '.join(rest)}{hint}")
    if options.command is None:
        parser.print_help()
        return 0
    prepare_streams(is_data=getattr(options, "format", "text") != "text" or "export" in options.handler)
    try:
        # Imported only now, so that --help need not wait for NumPy.
        module, function = options.handler.split(":")
        status = getattr(importlib.import_module(f"uq.cli.{module}"), function)(options)
        sys.stdout.flush()
    except (InputError, AnalysisError) as error:
        for said in map(str, mistakes_of(error) or [error]):
            print(f"uq: error: {''.join(x if x.isprintable() else ' ' for x in said)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("uq: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return int(status or 0)


def _is_closed_pipe(error: OSError) -> bool:
    """The reader, such as head, has seen enough. Windows calls that an invalid argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (on_windows and not sys.stdout.isatty())


def start() -> int:
    """`main`, as a whole process. Collecting garbage during imports and at exit took a quarter of a short run."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status
