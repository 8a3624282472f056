"""The functions of formulas over results. Each works along the last axis, which is the time."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from looplab.blocks import InputError
from looplab.identification import Fit
from looplab.identification._diagnostics.uncertainty import cramer_rao
from looplab.identification._methods.peaks import vertex

MAX_POINTS = 1_000_000


def _reduction(function: Callable[..., Any]) -> Callable[[Any], Any]:
    def reduced(values: Any) -> Any:
        values = np.atleast_1d(values)
        if not values.shape[-1]:
            raise InputError("it has no values to work on. Check the condition in [ ].")
        return function(values, axis=-1)

    return reduced


def _sum(values: Any, axis: int) -> Any:
    """One after another, as a kernel adds them, so that a sweep and a single run agree."""
    return np.cumsum(values, axis).take(-1, axis)


def _mean(values: Any, axis: int) -> Any:
    return _sum(values, axis) / values.shape[axis]


def _integral(x: Any, y: Any) -> Any:
    return _sum(np.diff(x) * (y[1:] + y[:-1]) * 0.5, 0) if len(x) > 1 else 0.0


def _extreme(pairwise: np.ufunc) -> Callable[..., Any]:
    """Of one list, or element by element of several."""
    whole = _reduction(pairwise.reduce)
    return lambda *values: whole(_real(values[0])) if len(values) == 1 else reduce(pairwise, values)


def _real(values: Any) -> Any:
    if np.iscomplexobj(values):
        raise InputError("complex numbers have no order. Take abs, real, imag or phase first.")
    return values


def _spaced(function: Callable[..., Any]) -> Callable[..., Any]:
    def points(first: Any, last: Any, count: Any) -> Any:
        if np.ndim(first) or np.ndim(last) or float(count) not in range(2, MAX_POINTS + 1):
            raise InputError(f"it takes two ends, and a whole count from 2 to {MAX_POINTS:,}.")
        return function(first, last, int(count))

    return points


def _row_by_row(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of two lists and some numbers, which also takes a list for each run."""

    def mapped(x: Any, y: Any, *numbers: Any) -> Any:
        x, y = np.broadcast_arrays(np.atleast_1d(_real(x)), np.atleast_1d(_real(y)))
        rows = zip(x.reshape(-1, x.shape[-1]), y.reshape(-1, x.shape[-1]), strict=True)
        return np.reshape([function(*row, *map(float, numbers)) for row in rows], x.shape[:-1])

    return mapped


def _crossing(x: Any, y: Any, level: float, count: float = 1) -> float:
    off = np.flatnonzero(np.abs(y - level) > 0)
    changes = off[:-1][np.diff(np.sign(y[off] - level)) != 0]
    if count < 1 or count % 1:
        raise InputError("crossings are counted in whole numbers from 1.")
    if len(changes) < count:
        raise InputError(f"the values cross {level:g} only {len(changes)} time(s).")
    row = changes[int(count) - 1]
    return float(x[row] + (x[row + 1] - x[row]) * (level - y[row]) / (y[row + 1] - y[row]))


def _at(x: Any, y: Any, place: float) -> float:
    if not (np.diff(x) >= 0).all() or not x[0] <= place <= x[-1]:
        raise InputError(f"its first list must rise, and reach {place:g}.")
    return float(np.interp(place, x, y))


def _peak(x: Any, y: Any) -> float:
    tops = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]) & np.isfinite(y[1:-1]))
    if not len(tops):
        return np.nan
    return vertex(x, y, int(tops[np.argmax(y[tops])]))[0]


def _settled(x: Any, holds: Any) -> float:
    failures = np.flatnonzero(holds == 0)
    return float(np.append(x, np.inf)[failures[-1] + 1 if len(failures) else 0])


def _lambert_w(z: Any, branch: Any = 0) -> Any:
    from scipy.special import lambertw

    if float(branch) % 1:
        raise InputError("a branch is a whole number.")
    return lambertw(z, int(branch))


def _bound(fit: Any, variance: Any) -> Any:
    if not isinstance(fit, Fit):
        raise InputError("its first argument is the name of a fit.")
    return np.sqrt(variance) * np.array(list(cramer_rao(fit.process, fit.record).values()))


_SAME = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil sign abs"
# Each function, with its least and greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(np, name), 1, 1) for name in [*_SAME.split(), "real", "imag", "degrees"]},
    **{name: (getattr(np, name), 2, 2) for name in ("atan2", "hypot", "mod", "pow")},
    "ln": (np.log, 1, 1),
    "round": (lambda x: np.sign(x) * np.floor(np.abs(x) + 0.5), 1, 1),
    "clip": (np.clip, 3, 3),
    "min": (_extreme(np.minimum), 1, 100),
    "max": (_extreme(np.maximum), 1, 100),
    "sum": (_reduction(_sum), 1, 1),
    "mean": (_reduction(_mean), 1, 1),
    "median": (_reduction(np.median), 1, 1),
    "std": (_reduction(partial(np.std, ddof=1)), 1, 1),
    "rms": (_reduction(lambda x, axis: np.sqrt(_mean(np.abs(x) ** 2, axis))), 1, 1),
    "first": (_reduction(partial(np.take, indices=0)), 1, 1),
    "last": (_reduction(partial(np.take, indices=-1)), 1, 1),
    "integral": (_row_by_row(_integral), 2, 2),
    "at": (_row_by_row(_at), 3, 3),
    "crossing": (_row_by_row(_crossing), 3, 4),
    "peak": (_row_by_row(_peak), 2, 2),
    "settled": (_row_by_row(_settled), 2, 2),
    "linspace": (_spaced(np.linspace), 3, 3),
    "geomspace": (_spaced(np.geomspace), 3, 3),
    "phase": (lambda z: np.unwrap(np.angle(z)) if np.ndim(z) else np.angle(z), 1, 1),
    "lambert_w": (_lambert_w, 1, 2),
    "cramer_rao": (_bound, 2, 2),
}
