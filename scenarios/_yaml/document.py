"""A YAML file as plain data, with the place of every key and value.

Scalars stay text. What `1e-3`, `010` or `no` means depends on what is expected there, so it is
decided later, and none of YAML's own guesses gets in the way.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from looplab.blocks._core.errors import InputError, KeyPath, Problem, quote
from looplab.identification._data.text import read_text

MAX_BYTES = 5_000_000
MAX_NESTING = 40
MAX_VALUES = 500_000  # with every alias written out

_HARMLESS_TAGS = {
    f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")
}
_TOO_DEEP = f"this is nested over {MAX_NESTING} deep. Flatten it."
_QUOTE_IT = "Inside { } or [ ], put quotes round a formula with a comma or a bracket"


class Place(NamedTuple):
    line: int
    column: int


@dataclass
class Document:
    """`problems` are the faults that did not stop the reading."""

    source: str
    text: str
    data: Any = None
    problems: list[tuple[Place, str]] = field(default_factory=list)
    keys: dict[KeyPath, Place] = field(default_factory=dict)
    values: dict[KeyPath, Place] = field(default_factory=dict)
    overridden: dict[KeyPath, str] = field(default_factory=dict)  # by what, outside the file
    # Of a text that looplab wrote from a model, whose lines would tell the user nothing:
    sources: dict[KeyPath, str] = field(default_factory=dict)

    def error(self, problems: Iterable[Problem] = ()) -> InputError:
        """All the problems, in the file's order, each after its file, line and column."""
        placed = sorted([*self.problems, *map(self._placed, problems)])
        lines = [
            f"{self.source}:{place.line}:{place.column}: {text}"
            if place.line
            else f"{self.source}: {text}"
            for place, text in dict.fromkeys(placed)
        ]
        return InputError(*lines)

    def _placed(self, problem: Problem) -> tuple[Place, str]:
        path = problem.path
        for length in range(len(path), 0, -1):
            if path[:length] in self.overridden:
                return Place(0, 0), f"with {self.overridden[path[:length]]}: {problem.message}"
        if self.sources:
            known = (self.sources.get(path[:length]) for length in range(len(path), 0, -1))
            source = next(filter(None, known), None)
            return Place(0, 0), f"{source}: {problem.message}" if source else problem.message
        if path not in self.values and path[-1:] == (0,):
            path = path[:-1]  # a list of one, written without brackets
        if path in self.values and not problem.in_key:
            return self.values[path], problem.message
        while path and path not in self.values:
            path = path[:-1]
        return self.keys.get(path) or self.values.get(path, Place(1, 1)), problem.message


def read_document(path: Path, source: str, noun: str = "scenario") -> Document:
    """Messages call the file `source`."""
    return parse(read_text(path, MAX_BYTES, f"That is the limit for a {noun}. Split it."), source)


def parse(text: str, source: str) -> Document:
    """Raises InputError for text that is not YAML, or that is beyond the limits."""
    document = Document(source, text)
    # Text copied from a web page or a slide has these in place of spaces.
    text = re.sub("[\xa0\u2002-\u200a\u202f]", " ", text)
    try:
        # Events build no objects, so no tag can make one.
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        _Reader(document, events).read()
    except yaml.MarkedYAMLError as error:
        document.problems.append(_syntax_problem(text, error))
    except yaml.reader.ReaderError:
        stray = re.search("[^\t\n -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        before = text[: stray.start() if stray else 0]
        place = Place(before.count("\n") + 1, len(before) - before.rfind("\n"))
        document.problems.append((place, "there is an invisible control character. Delete it."))
    except _UnreadableError as error:
        document.problems.append((error.args[0], error.args[1]))
    else:
        return document
    raise document.error()


class _UnreadableError(Exception):
    """Its arguments are a place and a message."""


class _Reader:
    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def read(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if () in self._document.values:
                    raise _UnreadableError(_place(event), "a second document begins. Remove it.")
                self._document.data = self._value(next(self._events), (), False)

    def _value(self, event: Any, path: KeyPath, in_flow: bool) -> Any:
        place, counted = _place(event), self._count
        self._document.values.setdefault(path, place)
        self._count += 1
        if len(path) > MAX_NESTING:
            raise _UnreadableError(place, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            value = self._alias(event.anchor or "", place)
        else:
            if event.tag is not None and event.tag not in _HARMLESS_TAGS:
                message = (
                    f"the tag {quote(event.tag)} is not allowed. Remove it, or quote the text."
                )
                raise _UnreadableError(place, message)
            if isinstance(event, yaml.ScalarEvent):
                value = self._scalar(event, in_flow)
            elif isinstance(event, yaml.SequenceStartEvent):
                items = enumerate(self._until(yaml.SequenceEndEvent))
                value = [self._value(item, (*path, i), bool(event.flow_style)) for i, item in items]
            else:
                value = self._mapping(path, bool(event.flow_style))
            if event.anchor:
                self._anchors[event.anchor] = value, self._count - counted
        if self._count > MAX_VALUES:
            raise _UnreadableError(
                place,
                f"the file has over {MAX_VALUES:,} values, counting what its aliases stand for. "
                "Use fewer aliases, or split it.",
            )
        return value

    def _alias(self, anchor: str, place: Place) -> Any:
        if anchor not in self._anchors:
            message = (
                f"*{anchor[:40]} refers to no finished anchor above it. If it is text, quote it."
            )
            raise _UnreadableError(place, message)
        value, size = self._anchors[anchor]
        self._count += size
        return value

    def _scalar(self, event: Any, in_flow: bool) -> str | None:
        text = str(event.value)
        self._count += len(text) // 100
        if event.style:
            return text
        if in_flow and text.count("(") > text.count(")"):
            message = f'{quote(text)} has an open bracket. {_QUOTE_IT}: "max(a, b)".'
            raise _UnreadableError(_place(event), message)
        return None if text in ("", "~", "null", "Null", "NULL") else text

    def _mapping(self, path: KeyPath, in_flow: bool) -> dict[str, Any]:
        document = self._document
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            place = _place(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise _UnreadableError(place, "a key must be a plain name. Check the brackets.")
            key = event.value
            first = document.keys.setdefault((*path, key), place)
            value = self._value(next(self._events), (*path, key), in_flow)
            if key == "<<":
                for each in value if isinstance(value, list) else [value]:
                    if not isinstance(each, dict):
                        raise _UnreadableError(place, "<< takes a mapping, as in <<: *name.")
                    merged = each | merged
            elif key in own:
                message = (
                    f"duplicate key {quote(key)}, first on line {first.line}. Rename or remove one."
                )
                document.problems.append((place, message))
            elif value is None and in_flow and (remedy := _stray_key_remedy(key)):
                raise _UnreadableError(place, f"{quote(key)} stands alone. {remedy}")
            else:
                own[key] = value
        return merged | own

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event


def _place(event: Any) -> Place:
    return Place(event.start_mark.line + 1, event.start_mark.column + 1)


def _stray_key_remedy(key: str) -> str | None:
    if re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)?", key):
        return "Write decimals with a point, and a list inside [ ]."
    if re.match(r"\w+ *[:=]", key):
        return "Write a colon and a space between a key and its value."
    return None


def _syntax_problem(text: str, error: yaml.MarkedYAMLError) -> tuple[Place, str]:
    mark, opened = error.problem_mark, error.context_mark
    place = Place(mark.line + 1, mark.column + 1) if mark else Place(1, 1)
    lines = [*text.split("\n"), ""]
    line = lines[min(place.line, len(lines)) - 1]
    if line[place.column - 1 : place.column] == "\t" or re.match(r" *\t", line):
        return place, "YAML does not allow a tab here. Indent with spaces."
    for number, each in enumerate(lines[: place.line], start=1):
        if each.startswith("```"):
            return Place(number, 1), "``` belongs to the page that this was copied from. Remove it."
    if "nesting depth" in (error.problem or ""):  # the parser may look ahead to its own limit
        return place, _TOO_DEEP
    context = error.context or ""
    remedy = "Check the indentation, put a space after each colon, and quote text with a colon."
    if "flow" in context and line[place.column - 1 : place.column] == "[":
        remedy = f'{_QUOTE_IT}: "a[0]".'
    elif "flow" in context and line[place.column - 1 : place.column + 1] == "- ":
        remedy = "Put no space after a minus sign, as in [r, -y]."
    elif opened and ("flow" in context or "quoted" in context):
        remedy = f"Check the commas, brackets and quotes from line {opened.line + 1} on."
    elif opened and "simple key" in context:
        place = Place(opened.line + 1, opened.column + 1)
    return place, f"this is not valid YAML ({error.problem}). {remedy}"
