"""Files that follow on from one another, as one record."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from looplab.identification._data.record import Record, Vector
from looplab.identification._data.stamps import DAY


class Piece(NamedTuple):
    record: Record
    origin: float | None  # the clock at its time 0; None if it has no time column


def joined(pieces: Sequence[Piece]) -> list[Record]:
    """One record if the pieces are one log, and else each piece's own."""
    records = [piece.record for piece in pieces]
    origins = np.array([piece.origin for piece in pieces if piece.origin is not None])
    if len(origins) == len(pieces) > 1:
        # A clock without dates starts again at midnight.
        for clocks in (origins, np.where(origins < DAY / 2, origins + DAY, origins)):
            order = np.argsort(clocks + np.array([each.time[0] for each in records]))
            shifted = [_shifted(records[i], clocks[i] - clocks[order[0]]) for i in order]
            repeated = [_repeated_rows(*pair) for pair in pairwise(shifted)]
            if None not in repeated:
                return [_concatenated(shifted, [0, *(rows or 0 for rows in repeated)])]
    return records


def _shifted(record: Record, shift: float) -> Record:
    between = record.between and (record.between[0] + shift, record.between[1])
    return replace(record, time=record.time + shift, between=between)


def _repeated_rows(earlier: Record, later: Record) -> int | None:
    """How many rows the later one repeats. None if it does not follow on."""
    rows = int(np.searchsorted(later.time, earlier.time[-1] + 1e-6 * earlier.interval))
    if 0 < rows < len(later.time) and np.array_equal(earlier.output[-rows:], later.output[:rows]):
        # Separate tests that both begin at rest have the same first rows too.
        return rows if later.time[0] > earlier.time[0] else None
    return 0 if 0 <= later.time[0] - earlier.time[-1] <= 3 * earlier.interval else None


def _concatenated(records: Sequence[Record], repeated: Sequence[int]) -> Record:
    def column(name: str) -> Vector:
        pairs = zip(records, repeated, strict=True)
        return np.concatenate([getattr(record, name)[rows:] for record, rows in pairs])

    between = [each.between for each in records if each.between]
    times, values = np.hstack([np.empty((2, 0)), *between])
    twice = f" {sum(repeated):,} row(s) that two of them have count once." if any(repeated) else ""
    return replace(
        records[0],
        time=np.maximum.accumulate(column("time")),
        input=column("input"),
        output=column("output"),
        source=" and ".join(each.source for each in records),
        warnings=tuple(f"{each.source}: {text}" for each in records for text in each.warnings),
        notes=(*records[0].notes, f"The files follow on from one another, and were joined.{twice}"),
        between=(times, values) if between else None,
    )
