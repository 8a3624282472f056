"""From a file's lines to a table, with an account of every line that is not in it."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from looplab.blocks._core.errors import InputError, listing
from looplab.identification._data.extent import (
    RARE,
    Cells,
    RowShape,
    end_of_rows,
    first_row,
    is_value,
)
from looplab.identification._data.header import COMMENT, Header, read_header
from looplab.identification._data.table import Column, Table, check_size

Line = TypeVar("Line")

_CHUNK = 2**14
_NEAREST = 8  # lines above the data, among which the header is sought
_COMMAS = "If commas split the cells, numbers need decimal points, and no commas between thousands."


def typical_lines(lines: Sequence[Line], as_text: Callable[[Line], str] = str) -> list[Line]:
    """A sample of the lines that are richest in digits, and so most likely data."""
    shares = []
    for line in lines[:: len(lines) // 200 + 1 | 1]:
        text = as_text(line)[:2000]
        digits, letters = (sum(map(test, text)) for test in (str.isdigit, str.isalpha))
        if digits and not COMMENT.match(text):
            shares.append((digits / (digits + letters), line))
    least = 0.6 * np.quantile([share for share, _ in shares] or [0], 0.8)
    return [line for share, line in shares if share >= least]


class Layout(Generic[Line]):
    """`split` turns a line into cells, and `respace` a header's line into a given number."""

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
        self._shape = RowShape(rows, is_spaced=respace is not None)

    def table(self, separator: str = "") -> Table:
        shape, splits_at_commas = self._shape, separator == ","
        if not shape.typical:
            raise InputError(f"{self._source}: the file has no data. It needs columns of numbers.")
        start = first_row(shape, self._cells, len(self._lines))
        end = max(end_of_rows(shape, self._cells, len(self._lines)), start)
        header = read_header(self._above(start), shape, separator == "\t")
        check_size(self._source, end - start, len(header.names))
        texts, lines, broken = self._body(start, end, len(header.names))
        if len(broken) > max(2 * RARE * len(lines), 2):
            raise InputError(
                f"{self._source}:{broken[0]}: this row has {len(self._cells(broken[0] - 1))} "
                f"cell(s) where others have {shape.width}, and {len(broken) - 1:,} more rows "
                f"differ. Give every row the same cells. {_COMMAS * splits_at_commas}".strip()
            )
        lacking = shape.last_value + 1 - header.length if header.length else 0
        numberings = [["1", "2", "3"], ["0", "1", "2"]][: 1 + (separator == " ")]
        if lacking == 1 and texts[0].split("\n", 3)[:3] in numberings and header.rows == 1:
            header, lacking = header.shifted(), 0  # R and pandas print no name above row numbers
        columns = list(map(Column, header.names, texts, header.units, header.aliases))
        while not (columns[-1].name or str(columns[-1].cells).strip()) and len(columns) > 1:
            columns.pop()
        table = Table(self._source, columns, np.array(lines, dtype=int), separator=separator)
        self._account_for_names(table, header, lacking, splits_at_commas)
        self._account_for_lines(table, header, start, end)
        return table

    def _cells(self, index: int) -> Cells:
        """Empty for a line that is blank or a comment."""
        cells = [cell.strip() for cell in self._split(self._lines[index])]
        return cells if any(cells) and not COMMENT.match(" ".join(cells[:2])) else []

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

    def _account_for_names(self, table: Table, header: Header, lacking: int, commas: bool) -> None:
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
            "were matched from the left. If that is wrong, give --time, --input and --output by "
            "number."
        )

    def _account_for_lines(self, table: Table, header: Header, start: int, end: int) -> None:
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
