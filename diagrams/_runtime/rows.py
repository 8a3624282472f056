"""Where a run's rows are kept: in memory, or in a nameless file of which little is in memory."""

import errno
import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

PIECE = 1 << 20  # values that are worked on at a time

Spool = Path | None  # the folder for such a file

_MOST_IN_MEMORY = 4 * PIECE


def new_rows(count: int, columns: int, spool: Spool) -> NDArray[np.float64]:
    if spool is None or count * columns <= _MOST_IN_MEMORY:
        return np.empty((count, columns))
    size = 8 * count * columns
    # A disk that fills under a mapped file ends the process, so the room is taken first.
    if shutil.disk_usage(spool).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with tempfile.TemporaryFile(prefix=".looplab-", dir=spool) as file:
        file.truncate(size)
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        return np.ndarray((count, columns), buffer=mmap.mmap(file.fileno(), size))


def release(values: NDArray[Any]) -> None:
    """If the rows are mapped from a file, free the memory that they take."""
    owner: object = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def pieces(values: NDArray[Any], most: int = PIECE) -> Iterator[slice]:
    """Slices of the rows, so that going through them all takes little memory."""
    length = max(1, 8 * most // max(abs(values.strides[0]), 8))
    for start in range(0, len(values), length):
        yield slice(start, start + length)
        release(values)


def extremes(values: NDArray[np.float64]) -> tuple[Any, Any]:
    """The least and the greatest of each column."""
    ends = [(values[each].min(axis=0), values[each].max(axis=0)) for each in pieces(values)]
    return np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]
