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
    """One mistake in the input. `str` gives a line with its location, message and cause."""

    message: str
    path: KeyPath = ()  # in the keys of a scenario file
    in_key: bool = False  # the key itself is wrong, not its value
    location: Location | None = None  # the YAML document fills it in from the path
    cause: "Problem | None" = None  # the problem in an included file, with its own location

    def __str__(self) -> str:
        return _joined(self.location, self.message, self.cause)

    def within(self, *path: str | int, subject: str = "") -> "Problem":
        """Put `path` before its path and `subject` before its message, unless it has a location."""
        if self.location is not None:
            return self
        return replace(self, message=_joined(subject, self.message), path=(*path, *self.path))


def _joined(*parts: object) -> str:
    return ": ".join(filter(None, (str(part) for part in parts if part is not None)))


class LooplabError(Exception):
    """The base class of every error that looplab raises on purpose.

    Examples
    --------
    >>> from looplab import LooplabError, blocks
    >>> try:
    ...     blocks.Delay(-1)
    ... except LooplabError as error:
    ...     print(error)
    'delay' must be 0 or more, not -1.
    """


class InputError(LooplabError, ValueError):
    """A mistake in a diagram, a scenario, data or an argument. It is also a ValueError.

    The message has one line for each problem.

    Attributes
    ----------
    problems : tuple
        The problems. `str` of each gives its line.

    Examples
    --------
    >>> from looplab import InputError, blocks
    >>> try:
    ...     blocks.FOPDT(gain=1, time_constant=0, delay=-1)
    ... except InputError as error:
    ...     print(error)
    'time_constant' must be above 0, not 0.
    'delay' must be 0 or more, not -1.
    """

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SimulationError(LooplabError, RuntimeError):
    """A run could not reach its stop time, for example because it diverged.

    It is also a RuntimeError.

    Attributes
    ----------
    block : str or None
        The name of the block that failed, if it is known.
    time : float or None
        The simulated time of the failure, if it is known.

    Examples
    --------
    >>> from looplab import Diagram, SimulationError, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Expression("1 / (2 - t)"))
    >>> try:
    ...     diagram.simulate(stop=3, step=1)
    ... except SimulationError as error:
    ...     print(error.block, error.time)
    y 2.0
    """

    def __init__(self, message: str, block: str | None = None, time: float | None = None) -> None:
        super().__init__(message)
        self.block = block
        self.time = time
        self.location: Location | None = None  # of the block, if a scenario file defines it

    def __str__(self) -> str:
        return _joined(self.location, super().__str__())


class LooplabWarning(UserWarning):
    """The category of looplab's warnings: a result was computed, but it may be wrong.

    Examples
    --------
    To be sure that no warning is missed, turn them into errors.

    >>> import warnings
    >>> from looplab import Diagram, LooplabWarning, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.VariableDelay(), "u", diagram.add("u", blocks.Constant(-1)))
    >>> with warnings.catch_warnings(action="error", category=LooplabWarning):
    ...     diagram.simulate(stop=1, step=0.1)
    Traceback (most recent call last):
    looplab...LooplabWarning: ...its delay is negative, and is taken as 0...
    """


def warn_all(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the user's call of the public function."""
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
    """The names, separated by commas. Those beyond `most` are only counted."""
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
