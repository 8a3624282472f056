"""Thinning: choosing the few points of a long curve that look the same as all of them."""

import math

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._figures.description import Numbers
from looplab.diagrams._runtime.rows import release

LARGEST = 1e300  # beyond this, the margins of an axis overflow

_BINS = 4000  # several to a pixel, so keeping only their extremes changes nothing visible
_ROWS_AT_A_TIME = 50_000


def thinned(x: Numbers, y: Numbers, bins: int = _BINS) -> Numbers:
    """The points that are worth drawing, as a row of x and a row of y. Infinity becomes NaN."""
    points = _peaks(x, y, bins)
    return np.clip(np.where(np.isinf(points), np.nan, points), -LARGEST, LARGEST)


def _peaks(x: Numbers, y: Numbers, bins: int) -> Numbers:
    """The points that keep every peak of a long signal. A curve that turns back keeps all."""
    if len(y) <= 2 * bins:
        return np.array([x, y])
    width, kept = math.ceil(len(y) / bins), []
    length = width * max(1, _ROWS_AT_A_TIME // width)
    for start in range(0, len(y), length):
        if not (np.diff(x[start : start + length + 1]) >= 0).all():
            return np.array([x, y])
        piece = np.array([x[start : start + length], y[start : start + length]])
        kept.append(piece[:, _rows_to_keep(piece[1], width)])
        release(y)
    return np.hstack(kept)


def _rows_to_keep(y: Numbers, width: int) -> NDArray[np.intp]:
    """The first and last row, and in each bin of `width` rows its extremes and its first gap."""
    bins = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
    starts, is_known = np.arange(0, len(y), width), np.isfinite(bins)
    least = starts + np.where(is_known, bins, np.inf).argmin(axis=1)
    greatest = starts + np.where(is_known, bins, -np.inf).argmax(axis=1)
    gaps = (starts + is_known.argmin(axis=1))[~is_known.all(axis=1)]
    # A spike or a jump keeps its neighbours, or it would look as wide as its bin.
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(y[greatest] - y[least])
        is_sharp = heights / 2 > np.median(heights)
    sharp = np.concatenate([least[is_sharp], greatest[is_sharp]])
    rows = np.concatenate([[0, len(y) - 1], least, greatest, gaps, sharp - 1, sharp + 1])
    return np.unique(np.clip(rows, 0, len(y) - 1))
