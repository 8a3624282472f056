"""The functions of formulas that numpy lacks, on its arrays. Each works along the last axis."""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, LooplabError

MAX_POINTS = 1_000_000


class ArgumentError(InputError):
    """A function cannot take its arguments. The caller adds the function's name and the formula."""


def apply_to_arrays(function: Callable[..., Any], arrays: Sequence[Any]) -> Any:
    """Call a function without numpy's warnings. Any failure is an ArgumentError."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return function(*arrays)
    except LooplabError as error:
        raise ArgumentError(str(error)) from None
    except (ValueError, TypeError, IndexError, OverflowError):
        kinds = " and ".join(map(describe_array, arrays))
        raise ArgumentError(f"it cannot work on {kinds}. Check their sizes and values.") from None


def describe_array(array: Any) -> str:
    kind = "complex number" if np.iscomplexobj(array) else "number"
    return f"{' by '.join(map(str, np.shape(array)))} {kind}s" if np.ndim(array) else f"a {kind}"


def require_real(values: Any) -> Any:
    if np.iscomplexobj(values):
        raise ArgumentError("complex numbers have no order. Take abs, real, imag or phase first.")
    return values


def reduction(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """`function(values, axis)` as a function that gives one number for each row."""

    def reduced(values: Any) -> Any:
        values = np.atleast_1d(values)
        if not values.shape[-1]:
            raise ArgumentError("it has no values to work on. Check the condition in [ ].")
        return function(values, axis=-1)

    return reduced


def total(values: Any, axis: int) -> Any:
    """The sum, taken in order as a kernel takes it, so that a sweep and a single run agree."""
    return np.cumsum(values, axis).take(-1, axis)


def product(values: Any, axis: int) -> Any:
    return np.cumprod(values, axis).take(-1, axis)


def mean(values: Any, axis: int) -> Any:
    return total(values, axis) / values.shape[axis]


def rms(values: Any, axis: int) -> Any:
    return np.sqrt(mean(np.abs(values) ** 2, axis))


def extreme(pairwise: np.ufunc) -> Callable[..., Any]:
    """`min` or `max`: of the values of one list, or element by element of several."""
    of_one = reduction(pairwise.reduce)

    def function(*values: Any) -> Any:
        return of_one(require_real(values[0])) if len(values) == 1 else reduce(pairwise, values)

    return function


def spaced(function: Callable[..., Any]) -> Callable[..., Any]:
    """`linspace` or `geomspace`, with a check of the arguments."""

    def points(first: Any, last: Any, count: Any) -> Any:
        if np.ndim(first) or np.ndim(last) or float(count) % 1 or not 2 <= count <= MAX_POINTS:
            raise ArgumentError(f"it takes two ends, and a whole count from 2 to {MAX_POINTS:,}.")
        return function(first, last, int(count))

    return points


def row_by_row(function: Callable[..., Any]) -> Callable[..., Any]:
    """Extend a function of two lists and some numbers to matrices, such as a row for each run."""

    def mapped(x: Any, y: Any, *numbers: Any) -> Any:
        x, y = np.broadcast_arrays(np.atleast_1d(require_real(x)), np.atleast_1d(require_real(y)))
        rows = zip(x.reshape(-1, x.shape[-1]), y.reshape(-1, x.shape[-1]), strict=True)
        return np.reshape([function(*row, *map(float, numbers)) for row in rows], x.shape[:-1])

    return mapped


def integral(x: Any, y: Any) -> Any:
    return total(np.diff(x) * (y[1:] + y[:-1]) * 0.5, 0) if len(x) > 1 else 0.0


def crossing(x: Any, y: Any, level: float, count: float = 1) -> float:
    off = np.flatnonzero(np.abs(y - level) > 0)
    changes = off[:-1][np.diff(np.sign(y[off] - level)) != 0]
    if count < 1 or count % 1:
        raise ArgumentError("crossings are counted in whole numbers from 1.")
    if len(changes) < count:
        raise ArgumentError(f"the values cross {level:g} only {len(changes)} time(s).")
    row = changes[int(count) - 1]
    return float(x[row] + (x[row + 1] - x[row]) * (level - y[row]) / (y[row + 1] - y[row]))


def interpolate(x: Any, y: Any, point: float) -> float:
    if not (np.diff(x) >= 0).all() or not x[0] <= point <= x[-1]:
        raise ArgumentError(f"its first list must rise, and reach {point:g}.")
    return float(np.interp(point, x, y))


def peak(x: Any, y: Any) -> float:
    tops = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]) & np.isfinite(y[1:-1]))
    if not len(tops):
        return np.nan
    return vertex(x, y, int(tops[np.argmax(y[tops])]))[0]


def vertex(x: Any, y: Any, row: int) -> tuple[float, float]:
    """The vertex of the parabola through that row and its two neighbours."""
    before, after = x[row] - x[row - 1], x[row + 1] - x[row]
    left, right = np.diff(y[row - 1 : row + 2]) / (before, after)
    curvature = (right - left) / (before + after)
    slope = left + curvature * before
    shift = -slope / (2 * curvature)
    return x[row] + shift, y[row] + slope * shift / 2


def settled(x: Any, holds: Any) -> float:
    failures = np.flatnonzero(holds == 0)
    return float(np.append(x, np.inf)[failures[-1] + 1 if len(failures) else 0])


def power(base: Any, exponent: Any) -> Any:
    """A square is a product, as it is in a kernel."""
    return base * base if not exponent.ndim and exponent == 2 else np.power(base, exponent)


def nearest(x: Any) -> Any:
    return np.sign(x) * np.floor(np.abs(x) + 0.5)


def wrap(x: Any, divisor: Any) -> Any:
    """`functions.wrap`, operation for operation."""
    quotient = x / divisor
    tolerance = 2 * sys.float_info.epsilon * np.abs(quotient)
    whole = np.floor(quotient + tolerance)
    remainder = np.where(quotient - whole <= tolerance, 0.0, x - divisor * whole)
    return np.where(divisor == 0, x, remainder)


def phase(z: Any) -> Any:
    return np.unwrap(np.angle(z)) if np.ndim(z) else np.angle(z)


def lambert_w(z: Any, branch: Any = 0) -> Any:
    from scipy.special import lambertw

    if float(branch) % 1:
        raise ArgumentError("a branch is a whole number.")
    return lambertw(z, int(branch))
