"""Lines of TOML from text that may hold anything. `# ` starts a remark, and a bare `#` switches a line off."""

from __future__ import annotations

import datetime
import json
import re
import textwrap
from collections.abc import Mapping


def value(given: object) -> str:
    if isinstance(given, Mapping):
        return f"{{ {', '.join(pair(*item) for item in given.items())} }}" if given else "{}"
    if isinstance(given, list):
        return f"[{', '.join(map(value, given))}]"
    if isinstance(given, str) and "\\" in given and "'" not in given and given.isprintable():
        return f"'{given}'"
    if isinstance(given, float | datetime.date | datetime.time):
        return repr(float(given)) if isinstance(given, float) else given.isoformat()
    # JSON's escapes are TOML's too, but JSON leaves invisible characters as they are.
    return "".join(
        x if x.isprintable() else f"\\U{ord(x):08X}" for x in json.dumps(given, ensure_ascii=False)
    )


def pair(name: str, given: object) -> str:
    return f"{name if re.fullmatch(r'[A-Za-z0-9_]+', name) else value(name)} = {value(given)}"


def printable(text: str) -> str:
    return "".join(x if x.isprintable() else " " for x in text)


def line(name: str, given: object, remark: str = "", on: bool = True) -> str:
    text = pair(name, given) if on else f"#{pair(name, given)}"
    return f"{text}    # {printable(remark)}" if remark else text


def remark(text: str) -> str:
    return "\n".join(f"# {part}" for part in textwrap.wrap(printable(text), 108, break_long_words=False))
