"""A YAML file as plain data, with the span of every key and value.

Scalars stay text. What `1e-3`, `010` or `no` means depends on what is expected there, so it is
decided later, and none of YAML's own guesses gets in the way.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from looplab.blocks._core.errors import InputError, KeyPath, Location, Problem, Span, quote
from looplab.identification._data.text import read_text

VERSION = 1  # of the scenario format
MAX_BYTES = 5_000_000
MAX_NESTING = 40
MAX_VALUES = 500_000  # with every alias written out

_HARMLESS_TAGS = {
    f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")
}
_TOO_DEEP = f"this is nested over {MAX_NESTING} deep. Flatten it."
_QUOTE_IT = "Inside { } or [ ], put quotes round a formula with a comma or a bracket"
_BYTE_ORDER_MARK = "\ufeff"
_FIRST_CHARACTER = Span(0, 1, 1, 0, 1, 1)


@dataclass
class Document:
    """The data of a YAML text, and where in `text` each key and value stands, by its path.

    A value's span includes its quotes, brackets, anchor and tag, and no comment or blank line
    after it. An empty value has an empty span. What an alias stands for has no spans of its own.
    """

    source: str  # what messages call the file
    text: str
    data: Any = None
    problems: list[Problem] = field(default_factory=list)  # those that did not stop the reading
    keys: dict[KeyPath, Span] = field(default_factory=dict)
    values: dict[KeyPath, Span] = field(default_factory=dict)
    overridden: dict[KeyPath, str] = field(default_factory=dict)  # by which setting, as "kp=3"
    # If the text was made from a Simulink model, messages name the model's parts, not lines.
    sources: dict[KeyPath, str] = field(default_factory=dict)

    def error(self, problems: Iterable[Problem] = ()) -> InputError:
        """An error with these problems and the document's own, located and in the file's order."""
        located = sorted([*self.problems, *map(self.locate, problems)], key=_in_file_order)
        return InputError(*{str(problem): problem for problem in located}.values())

    def locate(self, problem: Problem) -> Problem:
        """The problem with its location. One that has a location keeps it."""
        if problem.location is not None:
            return problem
        return replace(problem, location=self.location(problem.path, problem.in_key))

    def location(self, path: KeyPath, in_key: bool = False) -> Location:
        """Where the value at `path`, or its key, came from. Failing that, the key around it."""
        outwards = [path[:length] for length in range(len(path), 0, -1)]
        for outer in outwards:
            if outer in self.overridden:
                return Location(self.source, override=self.overridden[outer])
        if self.sources:
            origins = filter(None, map(self.sources.get, outwards))
            return Location(self.source, origin=next(origins, ""))
        if path not in self.values and path[-1:] == (0,):
            path = path[:-1]  # a list of one, written without brackets
        if path in self.values and not in_key:
            return Location(self.source, self.values[path])
        while path and path not in self.values:
            path = path[:-1]
        return Location(self.source, self.keys.get(path) or self.values.get(path, _FIRST_CHARACTER))


def _in_file_order(problem: Problem) -> tuple[int, int, str]:
    span = problem.location.span if problem.location else None
    return (span.line, span.column, str(problem)) if span else (0, 0, str(problem))


def read_document(path: Path, source: str, noun: str = "scenario") -> Document:
    """Read a file, which messages call `source`. The document's text has plain line ends."""
    return parse(read_text(path, MAX_BYTES, f"That is the limit for a {noun}. Split it."), source)


def parse(text: str, source: str) -> Document:
    """Raises InputError for text that is not YAML, or that is beyond the limits."""
    document = Document(source, text)
    # Text copied from a web page or a slide has these in place of spaces.
    text = re.sub("[\xa0\u2002-\u200a\u202f]", " ", text)
    reader = _Reader(document, text)
    try:
        reader.read()
    except yaml.MarkedYAMLError as error:
        reader.report(*_syntax_problem(text, error))
    except yaml.reader.ReaderError:
        stray = re.search("[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        span = _span_of(text, *stray.span()) if stray else _FIRST_CHARACTER
        reader.report(span, "there is an invisible control character. Delete it.")
    except _UnreadableError as error:
        reader.report(*error.args)
    else:
        return document
    raise document.error()


class _UnreadableError(Exception):
    """Its arguments are a span and a message."""


class _Reader:
    """Fills a document from the parser's events. They build no objects, so no tag can make one."""

    def __init__(self, document: Document, text: str) -> None:
        self._document = document
        self._text = text
        # The two parsers count a byte order mark differently, so neither is shown it.
        self._skipped = _first_offset(text)
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        self._events: Iterator[Any] = yaml.parse(text[self._skipped :], loader)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0
        self._last = _FIRST_CHARACTER  # the span of the last scalar, alias or closing bracket

    def read(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if () in self._document.values:
                    raise _UnreadableError(
                        self._span(event), "a second document begins. Remove it."
                    )
                self._document.data = self._value(next(self._events), (), False)

    def report(self, span: Span, message: str) -> None:
        location = Location(self._document.source, span)
        self._document.problems.append(Problem(message, location=location))

    def _value(self, event: Any, path: KeyPath, in_flow: bool) -> Any:
        span, counted = self._span(event), self._count
        self._last = span
        self._count += 1
        if len(path) > MAX_NESTING:
            raise _UnreadableError(span, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            value = self._alias(event.anchor or "", span)
        else:
            if event.tag is not None and event.tag not in _HARMLESS_TAGS:
                message = (
                    f"the tag {quote(event.tag)} is not allowed. Remove it, or quote the text."
                )
                raise _UnreadableError(span, message)
            if isinstance(event, yaml.ScalarEvent):
                value = self._scalar(event, in_flow)
                if event.style in ("|", ">"):
                    span = self._last = _without_blank_lines(self._text, span)
            else:
                value = self._collection(event, path)
                span = Span(*span[:3], *self._last[3:])
            if event.anchor:
                self._anchors[event.anchor] = value, self._count - counted
        if self._count > MAX_VALUES:
            raise _UnreadableError(
                span,
                f"the file has over {MAX_VALUES:,} values, counting what its aliases stand for. "
                "Use fewer aliases, or split it.",
            )
        self._document.values.setdefault(path, span)
        return value

    def _alias(self, anchor: str, span: Span) -> Any:
        if anchor not in self._anchors:
            message = (
                f"*{anchor[:40]} refers to no finished anchor above it. If it is text, quote it."
            )
            raise _UnreadableError(span, message)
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
            raise _UnreadableError(self._span(event), message)
        return None if text in ("", "~", "null", "Null", "NULL") else text

    def _collection(self, event: Any, path: KeyPath) -> list[Any] | dict[str, Any]:
        in_flow = bool(event.flow_style)
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(path, in_flow)
        items = enumerate(self._until(yaml.SequenceEndEvent))
        return [self._value(item, (*path, index), in_flow) for index, item in items]

    def _mapping(self, path: KeyPath, in_flow: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            span = self._span(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise _UnreadableError(span, "a key must be a plain name. Check the brackets.")
            key = event.value
            key_path = (*path, key)
            first = self._document.keys.setdefault(key_path, span)
            value = self._value(next(self._events), key_path, in_flow)
            if key == "<<":
                for each in value if isinstance(value, list) else [value]:
                    if not isinstance(each, dict):
                        raise _UnreadableError(span, "<< takes a mapping, as in <<: *name.")
                    merged = each | merged
            elif key in own:
                message = (
                    f"duplicate key {quote(key)}, first on line {first.line}. Rename or remove one."
                )
                self.report(span, message)
            elif value is None and in_flow and (remedy := _stray_key_remedy(key)):
                raise _UnreadableError(span, f"{quote(key)} stands alone. {remedy}")
            else:
                own[key] = value
        return merged | own

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event
        # Without a closing bracket, the end is marked at whatever follows the comments.
        if event.end_mark.index > event.start_mark.index:  # type: ignore[attr-defined]
            self._last = self._span(event)

    def _span(self, event: Any) -> Span:
        start, end, skipped = event.start_mark, event.end_mark, self._skipped
        # Span(...) would take twice as long, and this runs for every key and value.
        return tuple.__new__(
            Span,
            (
                start.index + skipped,
                start.line + 1,
                start.column + 1,
                end.index + skipped,
                end.line + 1,
                end.column + 1,
            ),
        )


def _first_offset(text: str) -> int:
    return len(_BYTE_ORDER_MARK) if text.startswith(_BYTE_ORDER_MARK) else 0


def _span_of(text: str, start: int, end: int) -> Span:
    def position(offset: int) -> tuple[int, int, int]:
        line_start = text.rfind("\n", 0, offset) + 1 or _first_offset(text)
        return offset, text.count("\n", 0, offset) + 1, offset - line_start + 1

    return Span(*position(start), *position(end))


def _point_at(text: str, mark: Any) -> Span:
    """The empty span at a mark of the parser."""
    position = (mark.index + _first_offset(text), mark.line + 1, mark.column + 1)
    return Span(*position, *position)


def _without_blank_lines(text: str, span: Span) -> Span:
    """The parser ends a block scalar after the line ends that follow it."""
    lines = text[span.start : span.end].rstrip(" \r\n").split("\n")
    column = len(lines[-1]) + (1 if len(lines) > 1 else span.column)
    end = span.start + len("\n".join(lines))
    return span._replace(end=end, end_line=span.line + len(lines) - 1, end_column=column)


def _stray_key_remedy(key: str) -> str | None:
    if re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)?", key):
        return "Write decimals with a point, and a list inside [ ]."
    if re.match(r"\w+ *[:=]", key):
        return "Write a colon and a space between a key and its value."
    return None


def _syntax_problem(text: str, error: yaml.MarkedYAMLError) -> tuple[Span, str]:
    """PyYAML has one class for many faults, so only its wording tells them apart."""
    mark, opened = error.problem_mark, error.context_mark
    span = _point_at(text, mark) if mark else _FIRST_CHARACTER
    lines = [*text.removeprefix(_BYTE_ORDER_MARK).split("\n"), ""]
    line = lines[min(span.line, len(lines)) - 1]
    ahead = line[span.column - 1 :]
    if ahead.startswith("\t") or re.match(r" *\t", line):
        return span, "YAML does not allow a tab here. Indent with spaces."
    fence = re.search("^\ufeff?(```)", text, re.MULTILINE)
    if fence and (at_fence := _span_of(text, *fence.span(1))).line <= span.line:
        return at_fence, "``` belongs to the page that this was copied from. Remove it."
    if "nesting depth" in (error.problem or ""):  # the parser may look ahead to its own limit
        return span, _TOO_DEEP
    context = error.context or ""
    remedy = "Check the indentation, put a space after each colon, and quote text with a colon."
    if "flow" in context and ahead.startswith("["):
        remedy = f'{_QUOTE_IT}: "a[0]".'
    elif "flow" in context and ahead.startswith("- "):
        remedy = "Put no space after a minus sign, as in [r, -y]."
    elif opened and ("flow" in context or "quoted" in context):
        remedy = f"Check the commas, brackets and quotes from line {opened.line + 1} on."
    elif opened and "simple key" in context:
        span = _point_at(text, opened)
    return span, f"this is not valid YAML ({error.problem}). {remedy}"
