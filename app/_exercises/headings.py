"""Finding a table by its headings, among all the ways to read a file."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from looplab.identification._data.grids import Grid, Row
from looplab.identification._data.table import bare_name
from looplab.scenarios._format.exercise import HiddenParameter

ID = "id"
MAX_BYTES = 20_000_000

_LONGEST_PREAMBLE = 100
_ID_HEADINGS = (  # the likeliest first
    *(ID, "studentid", "idnumber", "studentnumber", "studentno", "matriculationnumber"),
    *("matrikelnummer", "sisuserid", "userid", "username", "candidatenumber", "student"),
)


class ParameterNames:
    """Finds a hidden parameter by its name, symbol or label, in any case and with a unit."""

    def __init__(self, hidden: Mapping[str, HiddenParameter]) -> None:
        self.hidden = hidden
        self._exact = {each.symbol: name for name, each in hidden.items() if each.symbol}
        self._exact |= {name: name for name in hidden}
        self._loose: dict[str, set[str]] = {}
        for name, each in hidden.items():
            for spelling in (name, each.symbol, each.label, each.label + each.symbol):
                self._loose.setdefault(_normalised(spelling), set()).add(name)
        self._loose.pop("", None)

    def find(self, text: str) -> str | None:
        if (bare := re.split(r"\s*[(\[/]", text[:200].strip())[0]) in self._exact:
            return self._exact[bare]
        found = self._loose.get(_normalised(text), set())
        return next(iter(found)) if len(found) == 1 else None


class HeadedTable(NamedTuple):
    """`columns` has, for `id` and each parameter that is there, the columns of that heading."""

    grid: Grid
    header: Row
    columns: dict[str, list[int]]
    rows: list[Row]

    def cell(self, row: Row, name: str) -> str:
        column = self.columns[name][0] if name in self.columns else len(row.cells)
        return row.cells[column] if column < len(row.cells) else ""

    def place(self, row: Row) -> str:
        return f"{'row' if self.grid.sheet else 'line'} {row.line}"


def headed_tables(grids: Iterable[Grid], names: ParameterNames) -> list[HeadedTable]:
    """For each sheet, the reading with the most known headings. Sheets with fewer are left out."""
    best: dict[str, tuple[tuple[int, int, bool], HeadedTable]] = {}
    for grid in grids:
        for index, row in enumerate(grid.rows[:_LONGEST_PREAMBLE]):
            columns, rank = _columns(row, names)
            if grid.separator == " " and len(columns) < 2:
                continue  # a word of a title
            score = (len(columns), -rank, len(row.cells) > 1 and grid.separator != " ")
            if columns and (grid.sheet not in best or score > best[grid.sheet][0]):
                rows = [each for each in grid.rows[index + 1 :] if each.cells != row.cells]
                best[grid.sheet] = score, HeadedTable(grid, row, columns, rows)
    most = max((len(table.columns) for _, table in best.values()), default=0)
    return [table for _, table in best.values() if len(table.columns) == most]


def _columns(row: Row, names: ParameterNames) -> tuple[dict[str, list[int]], int]:
    """The columns under each known heading, and the rank of the id's heading in _ID_HEADINGS."""
    columns: dict[str, list[int]] = {}
    for column, cell in enumerate(row.cells):
        if name := names.find(cell):
            columns.setdefault(name, []).append(column)
    for name, found in columns.items():  # a column of the name itself outranks one of its symbol
        columns[name] = [
            i for i in found if _normalised(row.cells[i]) == _normalised(name)
        ] or found
    normalised = list(map(_normalised, row.cells))
    rank = next(
        (rank for rank, each in enumerate(_ID_HEADINGS) if each in normalised), len(_ID_HEADINGS)
    )
    if rank < len(_ID_HEADINGS):
        columns[ID] = [
            column for column, each in enumerate(normalised) if each == _ID_HEADINGS[rank]
        ]
    return columns, rank


def _normalised(text: str) -> str:
    return re.sub(r"[\W_]", "", bare_name(text[:200]))
