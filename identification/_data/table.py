"""A table of named columns, whatever it was read from."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, closest_match, did_you_mean, listing, quote
from looplab.identification._data.errors import SourceError
from looplab.identification._data.numbers import (
    Mark,
    ambiguous_cell,
    as_numbers,
    is_missing,
    is_number,
    marks_shown,
    sample_of,
)
from looplab.identification._data.record import Vector
from looplab.identification._data.stamps import is_stamp

MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 200_000_000, 5_000_000, 2_000, 50_000_000
TOO_LARGE = "Crop it, or keep only the columns that you need."

_MOST_MALFORMED = 0.1  # share of a column's cells that may hold words, and be left out


Spelling = Callable[[str], str]  # how messages write a setting such as "sample_time"


def as_flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are numbers, or text with a line for each. Text is read only if it is asked for."""

    name: str
    cells: str | Vector
    unit: str = ""
    aliases: Sequence[str] = ()  # what other rows of the header call it
    is_dated: bool = False  # its numbers are seconds, made from dates

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not empty."""
        cells = self.cells.split("\n") if isinstance(self.cells, str) else []
        return sample_of([cell for cell in cells if cell])

    @cached_property
    def has_stamps(self) -> bool:
        return 2 * sum(map(is_stamp, self.sample[:50])) > len(self.sample[:50])

    @cached_property
    def has_numbers(self) -> bool:
        if not isinstance(self.cells, str):
            return bool(np.isfinite(self.cells).any())
        given = [cell for cell in self.sample[::10] + self.sample[-5:] if not is_missing(cell)]
        return 2 * sum(map(is_number, given)) > len(given)


@dataclass(eq=False)
class Table:
    """Named columns of equal length.

    `notes` say how they were read, and `warnings` what was guessed or lost.
    """

    source: str
    columns: list[Column]
    lines: NDArray[np.int_]  # of each row, in the file
    line_word: str = "line"
    decimal: Mark | None = None
    separator: str = ""
    spell: Spelling = as_flag
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _numbers: dict[int, Vector] = field(default_factory=dict)

    def label(self, column: int) -> str:
        return self.columns[column].name or f"column {column}"

    def place(self, row: int) -> str:
        if self.line_word == "line":
            return f"{self.source}:{self.lines[row]}"
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def where(self, rows: NDArray[np.intp]) -> str:
        return f"{self.line_word} {listing(map(str, np.sort(self.lines[rows])), 5)}"

    def choices(self) -> str:
        named = (f"{i} {quote(c.name)}" if c.name else str(i) for i, c in enumerate(self.columns))
        return f"The columns are {listing(named)}."

    def find(self, wanted: str) -> int:
        """The index of a column.

        It is sought by exact name, then ignoring case and padding, then by index, then by an alias,
        and last by its name without a unit.
        """
        loose, columns = _loose(wanted), list(enumerate(self.columns))
        for matches in (
            [i for i, each in columns if each.name == wanted],
            [i for i, each in columns if _loose(each.name) == loose],
            [i for i, _ in columns if str(i) == loose],
            [i for i, each in columns if loose in map(_loose, each.aliases)],
            [i for i, each in columns if loose == bare_name(each.name)],
        ):
            if len(matches) > 1:
                raise InputError(
                    f"{self.source}: columns {listing(map(str, matches))} are all called "
                    f"{quote(wanted)}. Give the number of the one that you mean."
                )
            if matches:
                return matches[0]
        closest = closest_match(wanted, [each.name for each in self.columns if each.name])
        hint = "" if closest is None else f"{did_you_mean(closest)} "
        raise InputError(
            f"{self.source}: there is no column {quote(wanted)}. {hint}{self.choices()}"
        )

    def values(self, column: int) -> Vector:
        """A column's numbers, with NaN where a cell holds none."""
        cells = self.columns[column].cells
        if not isinstance(cells, str):
            return np.where(np.isfinite(cells), cells, np.nan)
        if column not in self._numbers:
            self._numbers[column] = as_numbers(cells, self._mark(column))
        return self._numbers[column]

    def malformed(
        self, column: int, values: Vector, noun: str = "a number", remedy: str = ""
    ) -> NDArray[np.bool_]:
        """The rows with a word for a value. Raises InputError if many are, or none has one."""
        cells, lacking = self.columns[column].cells, np.isnan(values)
        malformed, first = np.zeros(len(values), bool), ""
        if isinstance(cells, str) and lacking.any():
            texts = cells.split("\n")
            malformed[[row for row in np.flatnonzero(lacking) if not is_missing(texts[row])]] = True
            first = texts[int(malformed.argmax())].strip()
        if malformed.sum() > max(_MOST_MALFORMED * (~lacking).sum(), 0 if lacking.all() else 2):
            raise InputError(
                f"{self.place(int(malformed.argmax()))}: {self.label(column)!r} has {quote(first)} "
                f"where {noun} should be, and the like in {malformed.sum():,} rows. Mend them, or "
                f"take another column.{remedy}"
            )
        if lacking.all():
            raise InputError(
                f"{self.source}: {self.label(column)!r} holds no numbers. Take another column. "
                f"{self.choices()}"
            )
        return malformed

    def _mark(self, column: int) -> Mark:
        """A column's decimal mark, as its own cells show it, or else the other columns'."""
        own = self.columns[column]
        assert isinstance(own.cells, str)
        if self.decimal is not None:
            return self.decimal
        if "," not in own.cells and "." not in own.cells:
            return "point"
        shown = marks_shown(own.sample[:20]) or marks_shown(set(own.cells.split("\n")))
        if not shown:
            shown = self._marks_elsewhere if len(self._marks_elsewhere) == 1 else shown
            example = ambiguous_cell(own.cells.split("\n")) if not shown else ""
            if example:
                flag = self.spell("decimal")
                raise InputError(
                    f"{self.source}: in {self.label(column)!r}, the mark in {quote(example)} is "
                    f"either decimal or between thousands. Give {flag} point or {flag} comma."
                )
            self._warn_of_mark(column, next(iter(shown), None))
        mark = shown.most_common(1)[0][0] if shown else "point"
        if mark == "comma" and _COMMAS not in self.notes:
            self.notes.append(_COMMAS)
        return mark

    def _warn_of_mark(self, column: int, decimal: Mark | None) -> None:
        """Warn of a guessed mark, on which a factor of 1,000 depends.

        Semicolons between the cells hint that commas are decimal.
        """
        other = "," if decimal == "point" else "."
        example = next((cell for cell in self.columns[column].sample if other in cell), "")
        if not example or any("," in cell and "." in cell for cell in self._number_cells):
            return
        if decimal is not None:
            role, remedy = "to stand between thousands", "comma" if other == "," else "point"
        elif self.separator == ";":
            role, remedy = "as decimal", "comma"
        else:
            return
        self.warnings.append(
            f"in {self.label(column)!r}, took the mark in {quote(example.strip())} {role}. "
            f"If not, give {self.spell('decimal')} {remedy}."
        )

    @cached_property
    def _number_cells(self) -> list[str]:
        return [cell for each in self.columns[:50] for cell in each.sample[::5] if is_number(cell)]

    @cached_property
    def _marks_elsewhere(self) -> Counter[Mark]:
        return marks_shown(self._number_cells)


_COMMAS = "Commas in numbers are decimal."


def bare_name(name: str) -> str:
    """The name in lower case, and without a unit in brackets or after a slash."""
    for opening in "([/":
        name = name.partition(opening)[0] or name
    return _loose(name)


def check_size(source: str, rows: int, columns: int) -> None:
    for count, most, noun in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise SourceError(
                source, f"it has {count:,} {noun}, and the limit is {most:,}. {TOO_LARGE}"
            )


def _loose(name: str) -> str:
    return " ".join(name.split()).casefold()
