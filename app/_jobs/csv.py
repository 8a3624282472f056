"""Long tables as CSV files, written piece by piece with every digit."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from looplab.diagrams._runtime.rows import pieces
from looplab.diagrams._runtime.run import Progress

_VALUES_AT_A_TIME = 100_000
_NUMBER = r"[-+]?([0-9.]+(e[-+]?[0-9]+)?|inf)"
_HARMLESS = re.compile(rf"{_NUMBER}( ± {_NUMBER}j?)?")


def as_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers keep every digit. No text can act as a spreadsheet's formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_safe, header))
    writer.writerows(map(_safe, row) for row in rows)
    return stream.getvalue()


def write_rows(
    file: Path,
    header: Sequence[str],
    rows: NDArray[np.float64],
    positions: Sequence[int],
    progress: Progress,
) -> None:
    """Write the columns of `rows` at `positions`."""
    with file.open("wb") as stream:
        stream.write(_encoded(as_csv(header, ())))
        for piece in pieces(rows, _VALUES_AT_A_TIME):
            progress(piece.start / len(rows))
            part = rows[piece].take(positions, axis=1)
            if np.isfinite(part).all():
                stream.write(_listed(part)[1:-1].replace(b"],[", b"\n") + b"\n")
            else:
                stream.write(_lines(part.T))


def write_columns(
    file: Path, header: Sequence[str], columns: Sequence[NDArray[Any]], progress: Progress
) -> None:
    """Write columns of numbers or of text."""
    count, length = len(columns[0]), max(1, _VALUES_AT_A_TIME // len(columns))
    with file.open("wb") as stream:
        stream.write(_encoded(as_csv(header, ())))
        for start in range(0, count, length):
            progress(start / count)
            stream.write(_lines(column[start : start + length] for column in columns))


def _lines(columns: Iterable[NDArray[Any]]) -> bytes:
    return b"\n".join(map(b",".join, zip(*map(_cells, columns), strict=True))) + b"\n"


def _cells(column: NDArray[Any]) -> list[bytes]:
    if column.dtype.kind not in "fiu":
        texts = column.tolist()
        cells = {text: _encoded(as_csv([text, ""], ())[:-2]) for text in set(texts)}
        return [cells[text] for text in texts]
    numbers = _listed(column).split(b",")
    for row in np.flatnonzero(~np.isfinite(column)):  # JSON cannot write NaN or infinity
        numbers[row] = str(column[row]).encode()
    return numbers


def _listed(numbers: NDArray[Any]) -> bytes:
    """orjson gives the shortest text that reads back exactly, ten times as fast as `repr`."""
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _safe(cell: Any) -> str:
    text = str(cell).replace("\r", " ").replace("\0", "")
    is_formula = text.lstrip()[:1] in tuple("=+-@") and not _HARMLESS.fullmatch(text)
    return f"'{text}" if is_formula else text
