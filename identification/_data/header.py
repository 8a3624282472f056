"""The names and units of the columns, from the rows just above the data."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from looplab.identification._data.extent import Cells, RowShape
from looplab.identification._data.units import is_unit

# A spreadsheet's #N/A or #DIV/0! is a cell, and its row must not vanish as a comment.
COMMENT = re.compile(
    r"\s*(//|%|#(?!(N/[A-Z]|NV|[^\s,;#a-z]+[!?])([\s,;]|$)|#+[\s,;]+\"?[-+.0-9]))|\s*[-=_*|: ]{4,}$"
)


class Header(NamedTuple):
    names: Cells
    units: Cells
    aliases: list[Cells]
    rows: int  # that it takes up
    length: int  # of its row of names

    def shifted(self) -> "Header":
        """One column to the right."""
        return self._replace(names=["", *self.names[:-1]], aliases=[[], *self.aliases[:-1]])


def read_header(above: Sequence[Cells], shape: RowShape, has_tabs: bool) -> Header:
    """`above` has the nearest row first."""
    typical, width = shape.typical, shape.width
    rows = _covering([_aligned(row, shape) for row in above] if has_tabs else above, typical)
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
    return Header(_at(names, every), _at(units or [], every), aliases, used, len(names))


def _aligned(row: Cells, shape: RowShape) -> Cells:
    """Where tabs only align the names, each goes to the next column that is not blank."""
    given = [cell for cell in row if cell.strip("#%/ ")]
    is_over_index = not row[0] and 0 in shape.filled
    if len(given) != len(shape.filled) or is_over_index:
        return row
    given[0] = given[0] if given[0] == row[0] else row[0] + given[0]  # keeps a comment's mark
    places = dict(zip(shape.filled, given, strict=True))
    return [places.get(column, "") for column in range(shape.filled[-1] + 1)]


def _covering(above: Sequence[Cells], typical: Sequence[int]) -> list[Cells]:
    """The run of rows that have a cell for most columns. Comments count if no other row does."""
    for with_comments in (False, True):
        rows: list[Cells] = []
        for row in above:
            is_comment = bool(COMMENT.match(" ".join(row[:2]))) and row[0] != "%"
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
