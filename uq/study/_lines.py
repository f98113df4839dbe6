"""A study file as statements, each with its line. tomllib reads each alone, so a faulty one spares the rest."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from uq.analyses._registry import ANALYSES
from uq.exceptions import nearest, unknown
from uq.study._keys import NAMED, StudyFile
from uq.study._repairs import STRING, read, repair, without_comments

# The keys from the top of the file down to a value, with the positions in lists.
Keys = tuple[str | int, ...]

MOST = 20  # mistakes that are reported at once
_KEY = rf"(?:[\w-]+|{STRING})(?:[ \t]*\.[ \t]*(?:[\w-]+|{STRING}))*"
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
_HEADER = re.compile(rf"\s*(\[\[?)\s*((?![\d\"']){_KEY}|(?<=^\[){_KEY})\s*\]\]?\s*(?:#.*)?$")
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_LONGEST = 200  # lines that are searched for the end of a table in braces, or for an item of a list


@dataclass(frozen=True)
class Statement:
    """A section's header, or a key with its value."""

    line: int
    text: str
    keys: Keys
    value: Any = None  # None for a header

    def line_of(self, keys: Keys, word: str = "") -> int:
        """Of a part of the value, or of a word in it."""
        lines = without_comments(self.text).split("\n")
        index = next((key for key in keys[len(self.keys) :] if isinstance(key, int)), None)
        if index is not None and isinstance(self.value, list):
            for count in range(1, min(len(lines), _LONGEST) + 1):
                start = "x=" + "\n".join(lines[:count]).partition("=")[2]
                if (found := read(start + "\n]") or read(start)) and len(found["x"]) > index:
                    return self.line + count - 1
        return self.line + next((at for at, line in enumerate(lines) if word and has_word(line, word)), 0)


def has_word(text: str, word: str) -> bool:
    return word in text and bool(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text))


@dataclass
class Document:
    content: dict[str, Any] = field(default_factory=dict)  # with the corrections, where they are known
    statements: dict[Keys, Statement] = field(default_factory=dict)
    faults: list[tuple[int, str]] = field(default_factory=list)  # each with its line
    corrected: set[Keys] = field(default_factory=set)
    unread: set[Keys] = field(default_factory=set)  # what is left out of the content

    def refuse(self, line: int, cause: str) -> None:
        self.faults.append((line, f"not valid TOML: {cause}"))

    def add(self, statement: Statement) -> Statement | None:
        """Returns the earlier statement that leaves no room for this one, if there is one."""
        keys, is_header = statement.keys, statement.value is None
        for count in range(1, len(keys) + 1):
            first = self.statements.get(keys[:count])
            if first and (first.value is not None or count == len(keys)):
                return first
        table: Any = self.content
        for count, key in enumerate(keys):
            is_last = count == len(keys) - 1
            new = [] if not is_last and isinstance(keys[count + 1], int) else {}  # type: ignore[var-annotated]
            if isinstance(table, list) and isinstance(key, int):
                table += [new] * (key == len(table))
            elif (
                isinstance(table, list)
                or isinstance(key, int)
                or (is_last and not is_header and key in table)
            ):
                return next(x for own, x in self.statements.items() if own[:count] == keys[:count])
            else:
                table.setdefault(key, statement.value if is_last and not is_header else new)
            table = table[key]
        self.statements[keys] = statement
        return None

    def section(self, names: tuple[str, ...], is_item: bool) -> Keys:
        """The keys of a header, which go through the last item of any [[list]]."""
        keys: list[str | int] = []
        table: Any = self.content
        for count, name in enumerate(names, 1):
            keys.append(name)
            table = table.get(name) if isinstance(table, dict) else None
            if count == len(names) and is_item:
                keys.append(len(table) if isinstance(table, list) else 0)
            elif count < len(names) and isinstance(table, list) and table:
                keys.append(len(table) - 1)
                table = table[-1]
        return tuple(keys)


def _names(key: str) -> tuple[str, ...]:
    names, found = [], read(f"{key}=0")
    while isinstance(found, dict):
        ((name, found),) = found.items()
        names.append(name)
    return tuple(names)


def _complaint(text: str) -> tuple[int, str]:
    """tomllib's, with the number of lines before it."""
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        at = _POSITION.search(str(error))
        return int(at[1]) - 1 if at and at[1] else 0, _POSITION.sub("", str(error))
    return 0, ""


def _starts(line: str) -> bool:
    return bool(_ASSIGNMENT.match(line) or (line.startswith("[") and _HEADER.match(line)))


def _depth(line: str) -> int:
    marks = re.sub(STRING, "", without_comments(line))
    return sum(map(marks.count, "[{")) - sum(map(marks.count, "]}"))


def _end(lines: list[str], start: int) -> int:
    """Of the statement that starts here. That of a faulty one is a guess."""

    def text(end: int) -> str:
        return "\n".join(lines[start:end])

    if read(lines[start]) is not None:
        return start + 1
    rest = range(start + 1, len(lines))
    end = next((at for at in rest if _starts(lines[at])), len(lines))
    if read(text(end)):
        return end
    if (before := _complaint(text(end))[0]) and read(text(start + before)):
        return start + before
    if re.search("\"\"\"|'''", text(end)):  # its lines may look like statements
        for at in [at for at in rest if re.search("\"\"\"|'''|^\\s*]", lines[at])][:_LONGEST]:
            if read(text(at + 1)):
                return at + 1
        if lines[start].count('"""') == 1:
            closing = (at for at in rest[:_LONGEST] if '"""' in lines[at])
            if (at := next(closing, 0)) and not re.search(r'=\s*"""', lines[at]):
                return at + 1
    if _ASSIGNMENT.match(lines[start]) and (depth := _depth(lines[start])) > 0:
        for at in rest[:_LONGEST]:
            if lines[at].startswith("[") and _HEADER.match(lines[at]):
                break
            if (depth := depth + _depth(lines[at])) <= 0:
                if not any(re.match(r"[^\W\d]", x) for x in lines[start + 1 : at + 1]):
                    return at + 1
                if lines[start].rstrip()[-1] in ",{" and repair(text(at + 1)):
                    return at + 1
                break
    return next((at for at in range(start + 1, end) if re.match(r"[^\W\d]|[`/%;]|\[[^\W\d]", lines[at])), end)


def _pieces(text: str) -> Iterator[tuple[int, str]]:
    lines, start = text.split("\n"), 0
    while start < len(lines):
        end = _end(lines, start)
        if read(piece := "\n".join(lines[start:end]).rstrip()) != {}:
            yield start + 1, piece if piece.strip() else lines[start]
        start = end


def _diagnosis(piece: str) -> tuple[int, str, str | None]:
    """The number of lines before the fault, its cause and cure, and the corrected statement if that is known."""
    typed = without_comments(piece).strip()
    if typed.startswith("```"):
        return 0, "delete the lines of ``` around it", ""
    if typed.startswith(("//", "%", ";")):
        return 0, "a comment starts with #", ""
    if re.fullmatch(rf"{_KEY}\s*=", typed):
        return 0, f"{typed[:-1].strip()} has no value; give it one, or delete the line", None
    if not (found := repair(piece)):
        if typed and "=" not in typed and not typed.startswith("["):
            return 0, "a line holds key = value, a [section], or a comment that starts with #", None
        return *_complaint(piece), None
    corrected, causes = found
    pairs = enumerate(zip(typed.split("\n"), corrected.split("\n"), strict=False))
    before, shown = next(
        ((at, new) for at, (old, new) in pairs if "".join(old.split()) != "".join(new.split())),
        (0, corrected),
    )
    return before, f"{', and '.join(causes)}; write {shown.strip():.300}", corrected


def _twice(statement: Statement, first: Statement) -> str:
    name = ".".join(key for key in first.keys if isinstance(key, str))
    if statement.value is None and first.value is None and statement.keys == first.keys:
        rename = ", or give this one another name" if len(first.keys) > 1 else ""
        return f"[{name}] is given twice, first on line {first.line}; put its keys under one header{rename}"
    if statement.keys[: len(first.keys)] == first.keys != statement.keys:
        return f"{name} is given whole on line {first.line}; put all its keys in one place"
    return f"{name} is given twice, first on line {first.line}; delete one, or rename it"


def _section_meant(typed: str, is_item: bool) -> str:
    """The keys under a misspelt header are checked as those of the section that it nearly names."""
    sections = ["correlated"] if is_item else sorted({*NAMED, *ANALYSES, "data", "report"} - {"correlated"})
    near = nearest(typed, [name for name in sections if abs(len(name) - len(typed)) <= 1 + is_item])
    return typed if typed in StudyFile.model_fields or near is None else near


def read_document(text: str) -> Document:
    document, is_repeated = Document(), False
    section: Keys | None = ()  # None under a header that cannot be read
    for line, piece in _pieces(text):
        if len(document.faults) > MOST:
            break
        is_sound = read(piece) is not None
        if not is_sound:
            before, cause, corrected = _diagnosis(piece)
            if not (corrected == "" and document.faults and document.faults[-1][1].endswith("around it")):
                document.refuse(line + before, cause)
            if corrected is None:
                word = re.search(r"[\w-]+", piece)
                section = None if piece.lstrip().startswith("[") else section
                document.unread.add((*(section or ()), word[0] if word else ""))
            if not (piece := corrected or ""):
                continue
        if assigned := _ASSIGNMENT.match(piece):
            value: Any = read(piece)
            for name in (names := _names(assigned[1])):
                value = value[name]
            if section is None:
                document.unread.update((name,) for name in names)
                continue
            statement = Statement(line, piece, (*section, *names), value)
        else:
            header = without_comments(piece).strip()
            (typed, *inner), is_item = _names(header.strip("[]")), header.startswith("[[")
            if (meant := _section_meant(typed, is_item)) != typed:
                document.faults.append((line, str(unknown("key", typed, [meant]))))
                is_sound = False
            section = document.section((meant, *inner), is_item)
            statement, is_repeated = Statement(line, piece, section), False
        if first := document.add(statement):
            if is_sound and not is_repeated:
                document.refuse(line, _twice(statement, first))
            is_repeated |= statement.value is None
        if statement.value is not None and (first or not is_sound):
            document.corrected.add(statement.keys)
    if not document.faults and (complaint := _complaint(text))[1]:
        document.refuse(complaint[0] + 1, complaint[1])
    return document
