"""Spreadsheets: xlsx, xls and ods. Only stored values are read, and no formula or macro runs."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from looplab.blocks._core.errors import InputError, listing, quote, suggest
from looplab.identification._data.delimited import read_delimited
from looplab.identification._data.errors import SourceError
from looplab.identification._data.layout import Cells, Layout, typical_lines
from looplab.identification._data.record import FEWEST_ROWS
from looplab.identification._data.table import MAX_BYTES, TOO_LARGE, Spelling, Table, check_size

WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # their first bytes

_MOST_UNPACKED = 5 * MAX_BYTES


class Workbook:
    """An open spreadsheet file. `names` are those of its sheets of cells."""

    def __init__(self, source: str, raw: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        with _as_input_error(source):
            if raw.startswith(b"PK"):
                _check_archive(source, raw)
            book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self._source, self._book = source, book
        self.names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]

    def rows(self, name: str) -> list[list[Any]]:
        with _as_input_error(self._source):
            sheet = self._book.get_sheet_by_name(name)
            check_size(self._source, sheet.total_height, sheet.total_width)
            return sheet.to_python(skip_empty_area=False) if sheet.height else []


def read_workbook(source: str, raw: bytes, wanted: str | None, spell: Spelling) -> Table:
    book = Workbook(source, raw)
    names, tables = book.names, {}
    for name in names if wanted is None else [chosen_part(source, wanted, names, "sheet")]:
        rows = book.rows(name)
        try:
            tables[name] = _table(source, rows, spell)
        except InputError:
            if wanted is not None or len(names) == 1:
                raise
    filled = [name for name, table in tables.items() if len(table.lines) >= FEWEST_ROWS]
    if len(filled) > 1:
        raise SourceError(
            source,
            f"several sheets have data: {listing(map(quote, filled))}. Give {spell('sheet')} NAME.",
        )
    if not tables:
        raise SourceError(source, "no sheet has data. It needs columns of numbers.")
    name = (filled or list(tables))[0]
    tables[name].line_word = "row"
    if len(names) > 1:
        tables[name].notes.insert(0, f"Read the sheet {quote(name)}.")
    return tables[name]


def chosen_part(source: str, wanted: str, names: list[str], noun: str) -> str:
    loose = (name for name in names if name.strip().casefold() == wanted.strip().casefold())
    by_index = (name for index, name in enumerate(names) if str(index) == wanted)
    name = wanted if wanted in names else next(loose, next(by_index, None))
    if name is None:
        raise SourceError(source, f"there is no {noun} {quote(wanted)}. {suggest(wanted, names)}")
    return name


def cell_text(value: Any) -> str:
    """A cell as text.

    A stored number gets an exponent, so that its point is never taken for a mark of thousands.
    """
    if isinstance(value, float):
        text = repr(float(value))
        if text.endswith(".0"):
            return text[:-2]
        return f"{text}e0" if text[-4:-3] == "." else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).split())


def _table(source: str, rows: list[list[Any]], spell: Spelling) -> Table:
    def split(row: list[Any]) -> Cells:
        return list(map(cell_text, row))

    if rows and len(rows[0]) == 1 and all(isinstance(row[0], str) for row in rows):
        return read_delimited(source, "\n".join(split(row)[0] for row in rows), None, spell)
    return Layout(source, rows, split, typical_lines(rows, lambda r: " ".join(split(r)))).table(
        spell
    )


def _check_archive(source: str, raw: bytes) -> None:
    """Refuse a workbook that is too large.

    The reader fills the rectangle round all cells, so one far-off cell could exhaust the memory.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
            raise SourceError(
                source, f"it unpacks to over {_MOST_UNPACKED // 10**6} MB. {TOO_LARGE}"
            )
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            xml = archive.read(name)
            wide = set(re.findall(rb' r="([A-Z]{2,3})[0-9]', xml))
            last = re.match(rb' r="[A-Z]*([0-9]{1,9})', xml[max(xml.rfind(b' r="'), 0) :])
            if wide and last:
                check_size(source, int(last[1]), max(map(_column_number, wide)))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


@contextmanager
def _as_input_error(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise SourceError(
            source,
            "this is not a text file, and cannot be read as a workbook: "
            f"{str(error)[:100]}. Save it again without a password, as xlsx or CSV.",
        ) from None
