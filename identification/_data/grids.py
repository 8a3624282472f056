"""A file as rows of text, for tables whose cells are names and stray numbers."""

import codecs
import csv
from collections.abc import Iterator
from typing import NamedTuple

from looplab.identification._data.delimited import SEPARATORS, splitter
from looplab.identification._data.layout import Cells
from looplab.identification._data.text import as_text
from looplab.identification._data.workbook import WORKBOOKS, Workbook, cell_text

_MOST_LINES_OF_A_ROW = 30


class Row(NamedTuple):
    line: int
    cells: Cells


class Grid(NamedTuple):
    """The rows of one way to read a file, without the blank ones."""

    rows: list[Row]
    sheet: str = ""
    separator: str = ""


def read_grids(source: str, raw: bytes, most_lines: int | None = None) -> Iterator[Grid]:
    """Every way to read it: each sheet, and text split at each separator.

    Without columns of numbers, only the header that the caller looks for tells which is right.
    """
    if not raw.startswith(WORKBOOKS):
        text = as_text(_without_stray_bytes(raw), source, "CSV or xlsx")
        yield from _splits(text.split("\n")[:most_lines], "")
        return
    book = Workbook(source, raw)
    for name in book.names:
        cells = [list(map(cell_text, row)) for row in book.rows(name)[:most_lines]]
        yield Grid([Row(line, row) for line, row in enumerate(cells, 1) if any(row)], name)
        if not any(any(row[1:]) for row in cells):  # each line went into one cell
            yield from _splits(["".join(row) for row in cells], name)


def _without_stray_bytes(raw: bytes) -> bytes:
    """Replace stray bytes in UTF-8, so that they spoil their own cells and not the file."""
    text = raw.decode(errors="replace")
    is_utf8 = raw.startswith(codecs.BOM_UTF8) or "\ufffd" not in text
    return text.replace("\0", "?").encode() if is_utf8 and raw.count(0) < len(raw) / 4 else raw


def _splits(lines: list[str], sheet: str) -> Iterator[Grid]:
    versions = [lines]
    if any(line.startswith('"') and line.count('"') == 2 and line[-1] == '"' for line in lines):
        versions.append([line.strip('"') for line in lines])  # each line was held in one cell
    for version in versions:
        for separator in SEPARATORS:
            if separator == "," or any(separator in line for line in version):
                yield Grid(list(_rows(version, separator)), sheet, separator)


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows of cells. A quoted cell may span lines, but a stray quote spoils only its own."""
    index, split = 0, splitter(separator)
    while index < len(lines):
        cells, length = split(lines[index]), 1
        if lines[index].count('"') % 2 and separator != " ":
            ahead = (f"{line}\n" for line in lines[index : index + _MOST_LINES_OF_A_ROW])
            reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, length = next(reader), reader.line_num
            except csv.Error:
                cells = lines[index].split(separator)
        if any(cells := [" ".join(cell.split()) for cell in cells]):
            yield Row(index + 1, cells)
        index += length
