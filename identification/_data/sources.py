"""Reading a table from any source. A file's first bytes tell its kind, whatever its name."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.identification._data.arrays import read_in_memory
from looplab.identification._data.delimited import read_delimited
from looplab.identification._data.matlab import read_matlab
from looplab.identification._data.numbers import Mark
from looplab.identification._data.table import MAX_BYTES, TOO_LARGE, Spelling, Table, as_flag
from looplab.identification._data.text import as_text, read_bytes
from looplab.identification._data.workbook import WORKBOOKS, read_workbook


def read_table(
    data: Any, sheet: str | None = None, decimal: Mark | None = None, spell: Spelling = as_flag
) -> Table:
    """`data` is a file's path, or anything that holds columns.

    `spell` writes the name of a setting in messages, as the caller's user would give it.
    """
    if isinstance(data, str | os.PathLike):
        table = _read_file(Path(data), sheet, decimal, spell)
    else:
        table = read_in_memory("the data", data)
    table.decimal, table.spell = decimal, spell
    return table


def _read_file(path: Path, sheet: str | None, decimal: Mark | None, spell: Spelling) -> Table:
    raw, source = read_bytes(path, MAX_BYTES, TOO_LARGE), str(path)
    if raw.startswith(WORKBOOKS):
        return read_workbook(source, raw, sheet, spell)
    # Version 4 of MAT has no mark of its own.
    if (raw.startswith(b"MATLAB") or path.suffix.lower() == ".mat") and b"\0" in raw[:256]:
        return read_matlab(source, raw, sheet, spell)
    if sheet is not None:
        raise InputError(f"{source}: only a workbook or a MAT file has sheets. Leave 'sheet' out.")
    if raw.startswith(b"\x93NUMPY"):
        return read_in_memory(source, _numpy_array(source, raw))
    # A logger that loses power leaves zeros at the end. In UTF-16 a few belong there.
    raw = raw.rstrip(b"\0") if raw.endswith(bytes(4)) else raw
    return read_delimited(source, as_text(raw, source, "CSV, xlsx or MAT"), decimal, spell)


def _numpy_array(source: str, raw: bytes) -> Any:
    try:
        return np.load(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:
        raise InputError(
            f"{source}: this array cannot be read: {str(error)[:100]}. Save plain numbers."
        ) from None
