"""One tree for XML, for JSON and for the text of a classic .mdl."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from looplab.blocks._core.errors import InputError, quote

MAX_NESTING = 200
MAX_SECTIONS = 1_000_000

_QUOTED = r'"((?:[^"\\\n]|\\.)*+)"'
_STRING = re.compile(_QUOTED)
_ITEM = re.compile(
    r"\s*+(?:#[^\n]*+|(?P<close>\})|(?P<key>[^\s{}\"]++|\"[^\"\n]*+\")[ \t]*+(?:(?P<open>\{)"
    rf"|(?P<strings>(?:{_QUOTED}\s*+)++)|(?P<word>\[[^\[\]]*+\]|[^\s{{}}\"][^\n}}]*+|(?=\n))))"
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


@dataclass(slots=True)
class Section:
    """An element of XML, an object of JSON or a section of an .mdl.

    `values` has its attributes and its parameters, which in XML are `P` elements.
    """

    kind: str
    values: dict[str, str] = field(default_factory=dict)
    children: list[Section] = field(default_factory=list)
    text: str = ""

    def all(self, kind: str) -> list[Section]:
        return [child for child in self.children if child.kind == kind]

    def first(self, kind: str) -> Section:
        """The first child of that kind, or else an empty section."""
        return next(iter(self.all(kind)), Section(kind))

    def walk(self, skip: str = "") -> Iterator[Section]:
        stack = [self]
        while stack:
            yield (section := stack.pop())
            stack += [child for child in reversed(section.children) if child.kind != skip]


class _TreeBuilder:
    def __init__(self) -> None:
        self.open = [Section("")]
        self._count = 0

    def begin(self, kind: str, values: dict[str, str]) -> None:
        self._count += 1
        if len(self.open) > MAX_NESTING or self._count > MAX_SECTIONS:
            raise InputError(f"it is nested over {MAX_NESTING} deep, or is too large")
        self.open.append(Section(kind, values))

    def end(self, _: str = "") -> None:
        done = self.open.pop()
        if done.kind == "P" and "Name" in done.values:
            self.open[-1].values[done.values["Name"]] = done.values.get("Ref", done.text)
        else:
            self.open[-1].children.append(done)

    def add_text(self, text: str) -> None:
        if not self.open[-1].children:
            self.open[-1].text += text


def parse_xml(raw: bytes) -> Section:
    """The top element."""

    def refuse(*_: object) -> None:
        raise InputError("it declares a document type or entities, which no model does")

    builder, parser = _TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text, parser.buffer_size = True, 2**22
    parser.StartElementHandler, parser.EndElementHandler = builder.begin, builder.end
    parser.CharacterDataHandler = builder.add_text
    parser.StartDoctypeDeclHandler = parser.EntityDeclHandler = refuse
    try:
        parser.Parse(decoded(raw, "utf-8").lstrip("\ufeff \t\r\n").encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"its XML is broken: {error}") from None
    return builder.open[0].children[0] if builder.open[0].children else Section("")


def parse_json(raw: bytes) -> Section:
    builder = _TreeBuilder()

    def add(kind: str, value: Any) -> None:
        if isinstance(value, dict):
            builder.begin(kind, {})
            for key, each in value.items():
                add(key, each)
            builder.end()
        elif isinstance(value, list):
            for each in value:
                add(kind, each)
        else:
            builder.open[-1].values[kind] = value if isinstance(value, str) else json.dumps(value)

    try:
        add("Model", json.loads(decoded(raw, "utf-8-sig")))
    except (ValueError, RecursionError):
        raise InputError("its JSON is broken, or nested too deep") from None
    return builder.open[0].first("Model")


def decoded(raw: bytes, encoding: str) -> str:
    """Windows-1252 stands in for an encoding that is unknown, or that the bytes do not fit."""
    try:
        return raw.decode(encoding)
    except (LookupError, ValueError):
        return raw.decode("windows-1252", "replace")


def parse_mdl(text: str) -> Section:
    """Parse a classic .mdl. The file's top sections are the children of the result."""
    builder, at, end = _TreeBuilder(), 0, len(text.rstrip("\x00\x1a \t\n"))
    while at < end:
        item = _ITEM.match(text, at)
        if item is None or (item["close"] and len(builder.open) == 1):
            rest = text[at : at + 200].lstrip()
            line = text.count("\n", 0, at + len(text[at : at + 200]) - len(rest)) + 1
            raise InputError(f"line {line} cannot be read: {quote(rest.partition(chr(10))[0])}")
        at = item.end()
        if item["close"]:
            builder.end()
        elif item["open"]:
            builder.begin(item["key"], {})
        elif item["key"]:
            _store(builder.open[-1], item["key"].strip('"'), _value(item))
    if len(builder.open) > 1:
        raise InputError(f"it ends inside {quote(builder.open[-1].kind)}, so it was cut short")
    return builder.open[0]


def _store(section: Section, key: str, value: str) -> None:
    if key == "Cell":  # the one key that repeats
        section.children.append(Section(key, text=value))
    else:
        section.values[key] = value


def _value(item: re.Match[str]) -> str:
    if item["strings"] is None:
        return item["word"].strip()
    joined = "".join(_STRING.findall(item["strings"]))
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), joined)
