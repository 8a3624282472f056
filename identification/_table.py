"""Delimited text files as tables of named columns."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import InputError, listing, quote, suggest
from looplab.identification._text import read_text

MAX_BYTES = 200_000_000

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A spreadsheet's #N/A or #DIV/0! is a cell, and its row must not vanish as a comment.
_ERROR_CELL = re.compile(r"\s*#((N/[A-Z]|NV|[^\s,;#a-z]+[!?])([\s,;]|$)|#+[\s,;]+\"?[-+.0-9])")
_SEPARATORS = ("\t", ";", ",")  # failing these, spaces


@dataclass(frozen=True)
class Table:
    """Cells stay text until their column is asked for, so that other columns can hold anything."""

    source: str
    names: list[str]  # empty where the header has none
    rows: list[list[str]]
    lines: list[int]  # of each row, in the file

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column}"

    def choices(self) -> str:
        named = (f"{i} {quote(name)}" if name else str(i) for i, name in enumerate(self.names))
        return f"The columns are {listing(named)}."

    def find(self, wanted: str) -> int:
        """By exact name, else by name ignoring case and padding, else by index from 0."""
        loose = wanted.strip().casefold()
        for matches in (
            [i for i, name in enumerate(self.names) if name == wanted],
            [i for i, name in enumerate(self.names) if name.casefold() == loose],
            [i for i in range(len(self.names)) if str(i) == loose],
        ):
            if len(matches) > 1:
                raise InputError(
                    f"{self.source}: columns {listing(map(str, matches))} are all called "
                    f"{quote(wanted)}. Give the number of the one that you mean."
                )
            if matches:
                return matches[0]
        hint = suggest(wanted, filter(None, self.names))
        hint = f"{hint} " if hint.endswith("?") else ""
        raise InputError(
            f"{self.source}: there is no column {quote(wanted)}. {hint}{self.choices()}"
        )

    def numbers(self, column: int) -> NDArray[np.float64]:
        cells = [row[column] for row in self.rows]
        values = np.array([float(cell) if _NUMBER.fullmatch(cell) else np.nan for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            remedy = "Mend it or remove the row."
            if _NUMBER.fullmatch(cells[row].replace(",", "")):
                remedy = "Save numbers with a decimal point and no mark between thousands."
            found = quote(cells[row]) if cells[row] else "an empty cell"
            raise InputError(
                f"{self.source}:{self.lines[row]}: {self.label(column)!r} has {found} where a "
                f"number should be. {remedy}"
            )
        return values


def read_table(path: Path) -> Table:
    """Read a file with at most one row of names. Empty lines and # comments are passed over."""
    text = read_text(path, MAX_BYTES, "Crop it, or keep only the columns that you need.")
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t,;") and (not line.lstrip().startswith("#") or _ERROR_CELL.match(line))
    ]
    if not numbered:
        raise InputError(f"{path}: the file has no data. It needs columns of numbers.")
    middle = numbered[len(numbered) // 2][1]
    separator = next((each for each in _SEPARATORS if each in middle), " ")
    lines = [number for number, _ in numbered]
    rows = [_split(line, separator, f"{path}:{number}") for number, line in numbered]
    width = len(rows[len(rows) // 2])
    for number, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise InputError(
                f"{path}:{number}: this row has {len(row)} cell(s) and others have {width}. "
                "Keep one row of names at most, then rows of equal length, with decimal points."
            )
    if _is_header(rows[0], rows[len(rows) // 2]):
        if len(rows) > 2 and _is_header(rows[1], rows[-1]) and not _has_number(rows[1]):
            raise InputError(
                f"{path}:{lines[1]}: this is a second row of words. Keep one row of names at most."
            )
        return Table(str(path), rows[0], rows[1:], lines[1:])
    return Table(str(path), [""] * width, rows, lines)


def _split(line: str, separator: str, place: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else [c.strip() for c in line.split(separator)]
    try:
        reader = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        raise InputError(f"{place}: cannot split this row: {error}. Check its quotes.") from None


def _is_header(first: list[str], typical: list[str]) -> bool:
    """Whether the first row has a word where the others have a number."""
    if first[0].startswith("#"):  # an error cell, since comments are gone
        return False
    pairs = zip(first, typical, strict=True)
    return any(any(map(str.isalpha, a)) and not _is_number(a) and _is_number(b) for a, b in pairs)


def _has_number(row: list[str]) -> bool:
    return any(map(_is_number, row))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))
