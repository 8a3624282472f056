"""From a file's lines to a table: where the data is, and the names and units above it.

Every line that is not in the table is reported in a note or a warning.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from looplab.blocks._core.errors import InputError, listing
from looplab.identification._data.numbers import is_missing, is_number
from looplab.identification._data.stamps import is_stamp
from looplab.identification._data.table import Column, Spelling, Table, check_size
from looplab.identification._data.units import is_unit

# A spreadsheet's #N/A or #DIV/0! is a cell, and its row must not vanish as a comment.
_COMMENT = re.compile(
    r"\s*(//|%|#(?!(N/[A-Z]|NV|[^\s,;#a-z]+[!?])([\s,;]|$)|#+[\s,;]+\"?[-+.0-9]))|\s*[-=_*|: ]{4,}$"
)

Cells = list[str]

_RARE = 0.05  # rows of a length that has less than this share are broken

_LONGEST_PREAMBLE, _LONGEST_FOOTER = 5000, 100
_CLEAR_RUN = 20  # rows of data
_MOST_SETTINGS = 4  # rows of numbers that may stand above a header

Line = TypeVar("Line")

_CHUNK = 2**14
_NEAREST = 8  # lines above the data, among which the header is sought
_COMMAS = "If commas split the cells, numbers need decimal points, and no commas between thousands."


class _Count(NamedTuple):
    values: int
    words: int


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


class _RowShape:
    """What a row of data looks like: its `least` and greatest `width`, and its `typical` columns.

    Where spaces split the cells, nothing shows which cell of a short row is missing.
    """

    def __init__(self, sample: Sequence[Cells], is_spaced: bool) -> None:
        few = sample[:: len(sample) // 60 + 1 | 1]
        counts = Counter(i for row in few for i, cell in enumerate(row) if is_value(cell))
        most = max(counts.values(), default=0)
        self.typical = sorted(column for column, count in counts.items() if 2 * count > most)
        self.filled = sorted({i for row in few for i, cell in enumerate(row) if cell.strip()})
        self.last_value = max((i for i, count in counts.items() if count > _RARE * most), default=0)
        lengths = Counter(map(len, sample))
        usual = lengths.most_common(1)[0][0] if sample else 0
        common = [
            usual,
            *(n for n, count in lengths.items() if count > max(_RARE * len(sample), 2)),
        ]
        self.width = usual if is_spaced else max(common)
        self.least = max(self.typical, default=0) + 1 if is_spaced else min(common)

    def count(self, cells: Cells) -> _Count:
        """How many values and words a row has in the typical columns."""
        given = [cells[i] for i in self.typical if i < len(cells) and not is_missing(cells[i])]
        values = sum(map(is_value, given))
        return _Count(values, len(given) - values)

    def is_data(self, cells: Cells) -> bool:
        count = self.count(cells)
        return len(cells) >= self.least and count.values > 0 and not count.words

    def is_names(self, cells: Cells) -> bool:
        """Whether a row is a header. It may have digits: oscilloscopes call channels 1 and 2."""
        words = self.count(cells).words
        numbers = [cell for cell in cells if is_value(cell)]
        is_whole = words + len(numbers) > len(self.typical) / 2 and len(cells) >= self.least
        return bool(words) and is_whole and all(re.fullmatch("[1-9]", cell) for cell in numbers)


def _first_row(shape: _RowShape, cells_of: Callable[[int], Cells], count: int) -> int:
    """The index of the line at which the data begins. A blank line has no cells."""
    indices, rows, are_data = [], [], []
    for index in islice(filter(cells_of, range(count)), _LONGEST_PREAMBLE):
        indices.append(index)
        rows.append(cells_of(index))
        are_data.append(shape.is_data(rows[-1]))
        if are_data[-_CLEAR_RUN:].count(True) == _CLEAR_RUN:
            break
    last = max((i for i, is_data in enumerate(are_data) if is_data), default=0)
    # A setting has its name before it, as in "Samples, 300, 300".
    are_bare = [
        is_data and (not row[0] or is_value(row[0]))
        for is_data, row in zip(are_data, rows, strict=True)
    ]
    headers = (
        i
        for i in range(last)
        if shape.is_names(rows[i])
        and sum(are_bare[:i]) <= min(_MOST_SETTINGS, sum(are_data[i:]) / 3)
        and sum(are_data[:i]) < sum(are_data[i:])
        if rows[i] not in rows[:i] or not any(are_data[:i])
    )
    below = max(headers, default=-1) + 1
    runs = (i for i in range(below, last) if are_data[i] and any(are_data[i + 1 : i + 3]))
    first = next(runs, last)
    while first > below and _is_damaged_data(shape, rows[first - 1], first - 1 == below > 0):
        first -= 1
    if first < len(rows) - 1 and _is_numbering(rows[first], rows[first + 1]):
        first += 1
    return indices[first] if indices else count


def _end_of_rows(shape: _RowShape, cells_of: Callable[[int], Cells], count: int) -> int:
    ends = (i + 1 for i in range(count)[: -_LONGEST_FOOTER - 1 : -1] if shape.is_data(cells_of(i)))
    return next(ends, count)


def _is_damaged_data(shape: _RowShape, cells: Cells, is_below_names: bool) -> bool:
    values, words = shape.count(cells)
    return len(cells) >= shape.least and values > 0 and values + is_below_names > words


def _is_numbering(cells: Cells, below: Cells) -> bool:
    """Whether a row is 0, 1, 2, as a data frame without names is saved, and unlike the data."""
    given = [cell for cell in cells if cell]
    is_unlike = below[0] == "0" or not any(cell.isdigit() for cell in below)
    return len(given) > 1 and given == list(map(str, range(len(given)))) and is_unlike


class _Header(NamedTuple):
    names: Cells
    units: Cells
    aliases: list[Cells]
    rows: int  # that it takes up
    length: int  # of its row of names

    def shifted(self) -> "_Header":
        """The header, moved one column to the right."""
        return self._replace(names=["", *self.names[:-1]], aliases=[[], *self.aliases[:-1]])


def _read_header(above: Sequence[Cells], shape: _RowShape, has_tabs: bool) -> _Header:
    """The names and units in the rows above the data. `above` has the nearest row first."""
    typical, width = shape.typical, shape.width
    rows = _header_rows([_aligned(row, shape) for row in above] if has_tabs else above, typical)
    units = next((row for row in rows[:-1] if _is_units(row, typical)), None)
    named = [row for row in rows if row is not units]
    # A row of group names, or of data types, repeats itself or has gaps.
    names = max(named[:3], key=lambda row: len(set(_at(row, typical)) - {""}), default=[])
    if units is not None:
        names = rows[rows.index(units) + 1]
    every = range(max(width, len(names)))
    others = [_at(row, every) for row in named if row is not names]
    aliases = [[row[column] for row in others if row[column]] for column in every]
    used = bool(names) + (units is not None)
    return _Header(_at(names, every), _at(units or [], every), aliases, used, len(names))


def _aligned(row: Cells, shape: _RowShape) -> Cells:
    """Where tabs only align the names, each goes to the next column that is not blank."""
    given = [cell for cell in row if cell.strip("#%/ ")]
    is_over_index = not row[0] and 0 in shape.filled
    if len(given) != len(shape.filled) or is_over_index:
        return row
    given[0] = given[0] if given[0] == row[0] else row[0] + given[0]  # keeps a comment's mark
    places = dict(zip(shape.filled, given, strict=True))
    return [places.get(column, "") for column in range(shape.filled[-1] + 1)]


def _header_rows(above: Sequence[Cells], typical: Sequence[int]) -> list[Cells]:
    """The run of rows that have a cell for most columns. Comments count if no other row does."""
    for with_comments in (False, True):
        rows: list[Cells] = []
        for row in above:
            is_comment = bool(_COMMENT.match(" ".join(row[:2]))) and row[0] != "%"
            if not any(cell.strip("-=_*|:#%/ ") for cell in row) or (is_comment > with_comments):
                continue
            cells = [row[0].lstrip("#%/ "), *row[1:]] if is_comment else row
            filled = sum(map(bool, _at(cells, typical)))
            is_units = not rows and filled and all(map(is_unit, cells))
            if is_comment and filled < len(typical):
                break
            if 2 * filled < len(typical) + (len(typical) < 4) and not is_units:
                break
            rows.append(cells)
        if rows and (len(rows) > 1 or not all(map(is_unit, rows[0]))):
            return rows
    return rows


def _at(row: Cells, columns: Sequence[int]) -> Cells:
    return [row[column] if column < len(row) else "" for column in columns]


def _is_units(row: Cells, typical: Sequence[int]) -> bool:
    """Single capitals, as in T, V and A, are as likely to be names."""
    cells = _at(row, typical)
    units = [cell for cell in cells if is_unit(cell)]
    is_clear = any(not re.fullmatch("[A-Z]?", cell) for cell in units) or len(units) == len(cells)
    return is_clear and 2 * len(units) > len(cells) and cells[0].lower() not in ("t", "time")


def typical_lines(lines: Sequence[Line], as_text: Callable[[Line], str] = str) -> list[Line]:
    """A sample of the lines that are richest in digits, and so most likely data."""
    shares = []
    for line in lines[:: len(lines) // 200 + 1 | 1]:
        text = as_text(line)[:2000]
        digits, letters = (sum(map(test, text)) for test in (str.isdigit, str.isalpha))
        if digits and not _COMMENT.match(text):
            shares.append((digits / (digits + letters), line))
    least = 0.6 * np.quantile([share for share, _ in shares] or [0], 0.8)
    return [line for share, line in shares if share >= least]


class Layout(Generic[Line]):
    """Where the data and its header are among a file's lines.

    `split` turns a line into cells. `respace` splits a header's line into a given number of cells,
    in a file whose cells are separated by spaces.
    """

    def __init__(
        self,
        source: str,
        lines: Sequence[Line],
        split: Callable[[Line], Cells],
        sample: Sequence[Line],
        respace: Callable[[Line, int], Cells] | None = None,
    ) -> None:
        self._source, self._lines, self._split, self._respace = source, lines, split, respace
        rows = [split(line) for line in sample]
        check_size(source, len(lines), max(map(len, rows), default=0))
        self._shape = _RowShape(rows, is_spaced=respace is not None)

    def table(self, spell: Spelling, separator: str = "") -> Table:
        shape, splits_at_commas = self._shape, separator == ","
        if not shape.typical:
            raise InputError(f"{self._source}: the file has no data. It needs columns of numbers.")
        start = _first_row(shape, self._cells, len(self._lines))
        end = max(_end_of_rows(shape, self._cells, len(self._lines)), start)
        header = _read_header(self._above(start), shape, separator == "\t")
        check_size(self._source, end - start, len(header.names))
        texts, lines, broken = self._body(start, end, len(header.names))
        if len(broken) > max(2 * _RARE * len(lines), 2):
            hint = f" {_COMMAS}" if splits_at_commas else ""
            raise InputError(
                f"{self._source}:{broken[0]}: this row has {len(self._cells(broken[0] - 1))} "
                f"cell(s) where others have {shape.width}, and {len(broken) - 1:,} more rows "
                f"differ. Give every row the same cells.{hint}"
            )
        lacking = shape.last_value + 1 - header.length if header.length else 0
        numberings = [["1", "2", "3"], ["0", "1", "2"]] if separator == " " else [["1", "2", "3"]]
        if lacking == 1 and texts[0].split("\n", 3)[:3] in numberings and header.rows == 1:
            header, lacking = header.shifted(), 0  # R and pandas print no name above row numbers
        columns = list(map(Column, header.names, texts, header.units, header.aliases))
        while not (columns[-1].name or str(columns[-1].cells).strip()) and len(columns) > 1:
            columns.pop()
        table = Table(
            self._source, columns, np.array(lines, dtype=int), separator=separator, spell=spell
        )
        self._report_names(table, header, lacking, splits_at_commas)
        self._report_skipped_lines(table, header, start, end)
        return table

    def _cells(self, index: int) -> Cells:
        """A line's cells. There are none in a blank line or a comment."""
        cells = [cell.strip() for cell in self._split(self._lines[index])]
        return cells if any(cells) and not _COMMENT.match(" ".join(cells[:2])) else []

    def _above(self, start: int) -> list[Cells]:
        """The rows that may name the columns, the nearest first."""
        rows = []
        for line in self._lines[max(start - _NEAREST, 0) : start][::-1]:
            cells = self._respace(line, self._shape.width) if self._respace else self._split(line)
            rows.append([cell.strip() for cell in cells])
        return rows

    def _body(self, start: int, end: int, width: int) -> tuple[list[str], list[int], list[int]]:
        """Each column's text, the lines that were taken, and the broken ones, which are blank."""
        pieces: list[list[str]] = [[] for _ in range(width)]
        lines, broken = [], []
        for first in range(start, end, _CHUNK):
            rows = []
            for index in range(first, min(first + _CHUNK, end)):
                cells = self._split(self._lines[index])
                if len(cells) != self._shape.width or not cells[0].lstrip(" +-")[:1].isdigit():
                    if not (cells := self._cells(index)):
                        continue
                    if len(cells) < self._shape.least or any(map(is_value, cells[width:])):
                        broken.append(index + 1)
                        cells = []
                rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
                lines.append(index + 1)
            for piece, column in zip(pieces, zip(*rows, strict=True), strict=False):
                piece.append("\n".join(column))
        return ["\n".join(piece) for piece in pieces], lines, broken

    def _report_names(self, table: Table, header: _Header, lacking: int, commas: bool) -> None:
        if header.length > self._shape.width and any(header.names[self._shape.width :]):
            table.notes.append(
                f"The header has {header.length} names, and most rows only the first "
                f"{self._shape.width} columns."
            )
        if lacking <= 0:
            return
        if commas and any(any(map(str.isdigit, each.sample)) for each in table.columns[:-1]):
            raise InputError(
                f"{table.place(0)}: rows have up to {lacking} cell(s) more than the header has "
                f"names. {_COMMAS} Save the file with semicolons or tabs, or name every column."
            )
        table.warnings.append(
            f"the header has {header.length} names for {header.length + lacking} columns, and they "
            f"were matched from the left. If that is wrong, give {table.spell('time')}, "
            f"{table.spell('input')} and {table.spell('output')} by number."
        )

    def _report_skipped_lines(self, table: Table, header: _Header, start: int, end: int) -> None:
        above = sum(any(map(str.strip, self._split(line))) for line in self._lines[:start])
        if above > header.rows:
            table.notes.append(f"Passed over {above - header.rows:,} line(s) above the data.")
        below = [index for index in range(end, len(self._lines)) if self._cells(index)]
        numeric = [i for i in range(start - header.rows) if self._shape.is_data(self._cells(i))]
        numeric += [index for index in below if self._shape.count(self._cells(index)).values]
        if numeric:
            lines = listing((str(index + 1) for index in numeric), 5)
            table.warnings.append(f"left out numbers that stand apart from the data: line {lines}.")
        elif below:
            table.notes.append(f"Passed over {len(below)} line(s) below the data.")
