"""The errors and warnings that looplab raises, and the wording that they share."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

KeyPath = tuple[str | int, ...]


class Span(NamedTuple):
    """A part of a text: `text[start:end]`. Lines and columns count from 1, in characters."""

    start: int
    line: int
    column: int
    end: int
    end_line: int
    end_column: int


@dataclass(frozen=True)
class Location:
    """Where a value came from. At most one of `span`, `override` and `origin` is given."""

    file: str
    span: Span | None = None
    override: str = ""  # the setting that replaced the file's value, such as "kp=3"
    origin: str = ""  # the part of a Simulink model that the value was made from

    def __str__(self) -> str:
        if self.span is not None:
            return f"{self.file}:{self.span.line}:{self.span.column}"
        if self.override:
            return f"{self.file}: with {self.override}"
        return _joined(self.file, self.origin)


@dataclass(frozen=True)
class Problem:
    """One thing to mend. `str` gives its line of the message: location, message and cause."""

    message: str
    path: KeyPath = ()  # in the keys of a scenario file
    in_key: bool = False  # the key itself is wrong, not its value
    location: Location | None = None  # a document finds it from the path
    cause: "Problem | None" = None  # the problem in an included file, with its own location

    def __str__(self) -> str:
        return _joined(self.location, self.message, self.cause)

    def within(self, *path: str | int, subject: str = "") -> "Problem":
        """The problem as seen from further out. One that has its location stays as it is."""
        if self.location is not None:
            return self
        return replace(self, message=_joined(subject, self.message), path=(*path, *self.path))


def _joined(*parts: object) -> str:
    return ": ".join(filter(None, (str(part) for part in parts if part is not None)))


class LooplabError(Exception):
    """The base of every error that looplab raises on purpose."""


class InputError(LooplabError, ValueError):
    """Input that the user must mend. The message has one line for each problem."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SimulationError(LooplabError, RuntimeError):
    """A run that could not reach its stop time."""

    def __init__(self, message: str, block: str | None = None, time: float | None = None) -> None:
        super().__init__(message)
        self.block = block
        self.time = time
        self.location: Location | None = None  # of the block, if a scenario file defines it

    def __str__(self) -> str:
        return _joined(self.location, super().__str__())


class LooplabWarning(UserWarning):
    """A result stands, but there is reason to doubt it."""


def warn_all(messages: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for message in messages:
        warnings.warn(message, LooplabWarning, stacklevel=3)


def error_at(message: str, *path: str | int) -> InputError:
    """An error about the value at `path`."""
    return InputError(Problem(message, path))


def quote(value: object) -> str:
    """A user's value as it goes into a message: short, and with control characters escaped."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "nothing"
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:70]}...{text[-5:]}"


def listing(names: Iterable[str], most: int = 24) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def closest_match(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is probably a misspelling of."""
    by_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word.lower()[:100], by_case, n=1, cutoff=0.65)
    return by_case[matches[0]] if matches else None


def did_you_mean(choice: str) -> str:
    return f"Did you mean {choice!r}?"


def suggest(word: str, choices: Iterable[str], label: str = "Choose from") -> str:
    """A sentence with the nearest choice or, if none is near, with all of them."""
    choices = list(choices)
    if (choice := closest_match(word, choices)) is not None:
        return did_you_mean(choice)
    return f"{label}: {listing(choices) or 'none'}."
