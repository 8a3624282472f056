"""The errors and warnings that looplab raises, and the wording that they share."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    """One thing to mend. `path` says where, in the keys of a scenario file."""

    message: str
    path: KeyPath = ()
    in_key: bool = False  # the key itself is wrong, not its value

    def within(self, *path: str | int, subject: str = "") -> "Problem":
        message = f"{subject}: {self.message}" if subject else self.message
        return replace(self, message=message, path=(*path, *self.path))


class LooplabError(Exception):
    """The base of every error that looplab raises on purpose."""


class InputError(LooplabError, ValueError):
    """Input that the user must mend. The message has one line for each problem."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(problem.message for problem in self.problems)


class SimulationError(LooplabError, RuntimeError):
    """A run that could not reach its stop time."""

    def __init__(self, message: str, block: str | None = None, time: float | None = None) -> None:
        super().__init__(message)
        self.block = block
        self.time = time


class LooplabWarning(UserWarning):
    """A result stands, but there is reason to doubt it."""


def announce(messages: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for message in messages:
        warnings.warn(message, LooplabWarning, stacklevel=3)


def refuse(message: str, *path: str | int) -> InputError:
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


def suggest(word: str, choices: Iterable[str], label: str = "Choose from") -> str:
    """A sentence with the nearest choice, or failing that with all of them."""
    choices = list(choices)
    by_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower()[:100], by_case, n=1, cutoff=0.65)
    if nearest:
        return f"Did you mean {by_case[nearest[0]]!r}?"
    return f"{label}: {listing(choices) or 'none'}."
