"""What a report calls the quantities of a template."""

from __future__ import annotations

import re
from collections.abc import Mapping

Labels = Mapping[str, str | tuple[str, str]]  # by name: a label, or a symbol and a label

# Inputs and equations as they are written here: switched on or off, a table or a bare value, and a remark.
_LINE = re.compile(r'(#?)(\w+) = (?:\{ ?((?:"(?:\\.|[^"\\])*"|[^"}])*?) ?\}|("[^"]*"|\S+))(    # .*)?')


def labelled(line: str, labels: Labels, short_for: str = "value") -> str:
    """The line with its label, if it has one. `short_for` is the key that a bare value stands for."""
    if not (found := _LINE.fullmatch(line)) or found[2] not in labels:
        return line
    off, name, table, bare, remark = found.groups("")
    symbol, label = ("", given) if isinstance(given := labels[name], str) else given
    keys = (table, bare and f"{short_for} = {bare}", symbol and f"symbol = '{symbol}'", f'label = "{label}"')
    return f"{off}{name} = {{ {', '.join(filter(None, keys))} }}{remark}"
