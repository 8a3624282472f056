"""Where the data is among a file's rows: below titles and a header, above a footer."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

from looplab.identification._data.numbers import is_missing, is_number
from looplab.identification._data.stamps import is_stamp

Cells = list[str]

RARE = 0.05  # rows of a length that has less than this share are broken

_LONGEST_PREAMBLE, _LONGEST_FOOTER = 5000, 100
_SURE_RUN = 20  # rows of data
_MOST_SETTINGS = 4  # rows of numbers that may stand above a header


class _Count(NamedTuple):
    values: int
    words: int


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


class RowShape:
    """What a row of data looks like: its `least` and greatest `width`, and its `typical` columns.

    Where spaces split the cells, nothing shows which cell of a short row is missing.
    """

    def __init__(self, sample: Sequence[Cells], is_spaced: bool) -> None:
        few = sample[:: len(sample) // 60 + 1 | 1]
        counts = Counter(i for row in few for i, cell in enumerate(row) if is_value(cell))
        most = max(counts.values(), default=0)
        self.typical = sorted(column for column, count in counts.items() if 2 * count > most)
        self.filled = sorted({i for row in few for i, cell in enumerate(row) if cell.strip()})
        self.last_value = max((i for i, count in counts.items() if count > RARE * most), default=0)
        lengths = Counter(map(len, sample))
        usual = lengths.most_common(1)[0][0] if sample else 0
        common = [usual, *(n for n, count in lengths.items() if count > max(RARE * len(sample), 2))]
        self.width = usual if is_spaced else max(common)
        self.least = max(self.typical, default=0) + 1 if is_spaced else min(common)

    def count(self, cells: Cells) -> _Count:
        """Among the typical columns."""
        given = [cells[i] for i in self.typical if i < len(cells) and not is_missing(cells[i])]
        values = sum(map(is_value, given))
        return _Count(values, len(given) - values)

    def is_data(self, cells: Cells) -> bool:
        count = self.count(cells)
        return len(cells) >= self.least and count.values > 0 and not count.words

    def is_names(self, cells: Cells) -> bool:
        """Oscilloscopes call their channels 1 and 2."""
        words = self.count(cells).words
        numbers = [cell for cell in cells if is_value(cell)]
        is_whole = words + len(numbers) > len(self.typical) / 2 and len(cells) >= self.least
        return bool(words) and is_whole and all(re.fullmatch("[1-9]", cell) for cell in numbers)


def first_row(shape: RowShape, cells_of: Callable[[int], Cells], count: int) -> int:
    """The index of the line at which the data begins. A blank line has no cells."""
    indices, rows, are_data = [], [], []
    for index in islice(filter(cells_of, range(count)), _LONGEST_PREAMBLE):
        indices.append(index)
        rows.append(cells_of(index))
        are_data.append(shape.is_data(rows[-1]))
        if are_data[-_SURE_RUN:].count(True) == _SURE_RUN:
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
    while first > below and _is_spoilt_data(shape, rows[first - 1], first - 1 == below > 0):
        first -= 1
    if first < len(rows) - 1 and _is_numbering(rows[first], rows[first + 1]):
        first += 1
    return indices[first] if indices else count


def end_of_rows(shape: RowShape, cells_of: Callable[[int], Cells], count: int) -> int:
    ends = (i + 1 for i in range(count)[: -_LONGEST_FOOTER - 1 : -1] if shape.is_data(cells_of(i)))
    return next(ends, count)


def _is_spoilt_data(shape: RowShape, cells: Cells, is_below_names: bool) -> bool:
    values, words = shape.count(cells)
    return len(cells) >= shape.least and values > 0 and values + is_below_names > words


def _is_numbering(cells: Cells, below: Cells) -> bool:
    """Whether it is 0, 1, 2, as a data frame without names is saved, and unlike the data."""
    given = [cell for cell in cells if cell]
    is_unlike = below[0] == "0" or not any(cell.isdigit() for cell in below)
    return len(given) > 1 and given == list(map(str, range(len(given)))) and is_unlike
