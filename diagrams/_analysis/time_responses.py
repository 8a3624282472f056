"""Exact responses of linear systems to a held input. No delay is rounded to a sample.

The times `at` must be sorted, unless the input changes only once.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.linear_systems import companion

Vector = NDArray[np.float64]
Changes = tuple[Vector, Vector]  # the times at which an input changes, and its level from then on

_DIGITS = 512  # a duration is written in this base, and each digit's exponential looked up
_SMALL, _TERMS = 0.05, 8  # below this size, that many terms of its series are exact to rounding
_APART = 1e-5  # equal lags are moved this far apart, which changes the response by its square
_FEW = 48  # terms, for which a plain loop is quickest


def lag_response(changes: Changes, time_constant: float, at: Vector) -> Vector:
    """The output of 1 / (T s + 1), from rest, at any times."""
    response: Vector = _lag(changes, time_constant, _intervals(changes, at))
    return response


class EvenStepResponse:
    """The step response of a lag at evenly spaced times, for a search that asks very often.

    exp(a + b) is exp(a) exp(b), so n rows need only twice the square root of n exponentials.
    """

    def __init__(self, time: Vector) -> None:
        self._time, self._side = time, math.isqrt(len(time)) + 1
        self._span = float(time[-1] - time[0])
        interval = self._span / (len(time) - 1)
        steps = interval * np.arange(self._side)
        self._ages = np.concatenate([steps * self._side, steps])
        even = time[0] + interval * np.arange(len(time))
        self._is_even = np.abs(time - even).max() <= 1e-13 * self._span

    def __call__(self, height: float, time_constant: float, delay: float) -> Vector:
        """For a step at time 0. It is also right, but slower, at uneven times."""
        time, rate = self._time, -1 / time_constant
        first = int(time.searchsorted(delay))
        # Far beyond the span, 1 - exp would lose digits.
        if not (self._is_even and first < len(time) and time_constant < 10 * self._span):
            return -height * np.expm1(np.maximum(time - delay, 0) * rate)
        decays = np.exp(self._ages * rate)
        coarse = decays[: self._side, None] * (height * math.exp((time[first] - delay) * rate))
        left = coarse.dot(decays[None, self._side :]).ravel()
        response = np.zeros(len(time))
        np.subtract(height, left[: len(time) - first], out=response[first:])
        return response


def pair_responses(
    changes: Changes, total: float, product: float, at: Vector
) -> tuple[Vector, Vector]:
    """The outputs of 1 / A(s) and s / A(s), intervals A = product s^2 + total s + 1."""
    intervals, gap = _intervals(changes, at), total * total - 4 * product
    if gap < -((_APART * total) ** 2):
        lag = complex(total, math.sqrt(-gap)) / 2
        response = _lag(changes, lag, intervals)
        return (lag * response).imag / lag.imag, -response.imag / lag.imag
    apart = max(math.sqrt(max(gap, 0)), _APART * total)
    slow = (total + apart) / 2
    fast = max(product / slow, 1e-15 * slow)
    first, second = _lag(changes, slow, intervals), _lag(changes, fast, intervals)
    slope = (second - first) / (slow - fast)
    return first - fast * slope, slope


def integral_response(changes: Changes, at: Vector) -> Vector:
    """The output of 1 / s."""
    (times, levels), intervals = changes, _intervals(changes, at)
    sums = np.append(0, np.cumsum(np.diff(times) * levels[:-1]))
    response: Vector = intervals.at_start(sums) + intervals.at_start(levels) * intervals.age
    return response


def bounded_response(changes: Changes, time_constant: float, at: Vector) -> Vector:
    """The one output of 1 / (T s - 1) that stays bounded. It is a lag's, backwards in time."""
    times, levels = changes
    backwards = -times[::-1], np.append(0, levels[:-1])[::-1] - levels[-1]
    response: Vector = -levels[-1] - lag_response(backwards, time_constant, -at[::-1])[::-1]
    return response


def recurrence(factors: Any, terms: Any) -> Any:
    """x[k] = factors[k] x[k - 1] + terms[k], from 0, by joining neighbours in pairs.

    LAPACK would do it too, but takes longer to import than a fit takes to run.
    """
    if len(terms) <= _FEW:
        x, pairs = 0.0, zip(factors.tolist(), terms.tolist(), strict=True)
        return np.array([x := factor * x + term for factor, term in pairs], terms.dtype)
    states, odd, even = terms.copy(), slice(1, None, 2), slice(0, len(terms) - 1, 2)
    states[odd] = recurrence(factors[odd] * factors[even], factors[odd] * terms[even] + terms[odd])
    states[2::2] += factors[2::2] * states[1:-1:2]
    return states


class _Intervals(NamedTuple):
    """Sorted times, grouped by the intervals between the input's changes."""

    counts: NDArray[np.intp] | None  # of the times in each; None if there is only one interval
    age: Vector  # for each time, how long ago the input last changed

    def at_start(self, values: Any) -> Any:
        """For each time, the value that belongs to the last change before it."""
        return values[0] if self.counts is None else values.repeat(self.counts)


def _intervals(changes: Changes, at: Vector) -> _Intervals:
    times = changes[0]
    if len(times) == 1:
        return _Intervals(None, np.maximum(at - times[0], 0))
    edges = np.empty(len(times) + 1, np.intp)
    edges[0], edges[1:-1], edges[-1] = 0, at.searchsorted(times[1:]), len(at)
    counts = edges[1:] - edges[:-1]
    age = at - times.repeat(counts)
    return _Intervals(counts, np.maximum(age, 0, out=age))


def _lag_states(changes: Changes, rate: complex) -> Any:
    """The output of a lag with the pole `rate`, at each change of the input."""
    times, levels = changes
    states = np.zeros(len(times), complex if isinstance(rate, complex) else float)
    if len(times) > 1:
        shares = -np.expm1((times[1:] - times[:-1]) * rate)
        states[1:] = recurrence(1 - shares, shares * levels[:-1])
    return states


def _lag(changes: Changes, time_constant: complex, intervals: _Intervals) -> Any:
    rate = -1 / time_constant
    states = _lag_states(changes, rate)
    # exp is twice as quick as expm1, but loses digits where the response has barely begun.
    has_risen = abs(rate) * intervals.age.max(initial=0) > 1
    response = (np.exp if has_risen else np.expm1)(intervals.age * rate)
    response *= intervals.at_start(states - changes[1])
    response += intervals.at_start(changes[1] if has_risen else states)
    return response


def lag_sensitivities(changes: Changes, rate: float, at: Vector) -> tuple[Vector, Vector, Vector]:
    """The output of r / (r - s), and its derivatives by the pole r, `rate`, and by the time."""
    (times, levels), intervals = changes, _intervals(changes, at)
    states, lengths = _lag_states(changes, rate), np.diff(times)
    decays, by_rate = np.exp(lengths * rate), np.zeros(len(times))
    by_rate[1:] = recurrence(decays, (states - levels)[:-1] * lengths * decays)
    gap, fall = intervals.at_start(states - levels), np.expm1(intervals.age * rate)
    decay = fall + 1
    by_time = gap * decay * rate
    by_time[: at.searchsorted(times[0])] = 0
    return (
        gap * fall + intervals.at_start(states),
        (intervals.at_start(by_rate) + gap * intervals.age) * decay,
        by_time,
    )


def power_responses(changes: Changes, denominator: Sequence[float], at: Vector) -> Vector:
    """The outputs of s^n / A(s), ..., s / A(s), 1 / A(s) from rest, in columns. A is monic."""
    from scipy.linalg.lapack import dtbtrs

    times, levels = changes
    order = len(denominator) - 1
    # In this unit of time the coefficients are near 1, whatever the unit of the record.
    rates = (abs(a) ** (1 / k) for k, a in enumerate(denominator[1:], 1))
    rate = max(1 / (max(at[-1], times[-1]) - times[0] or 1), *rates)
    scaled = np.asarray(denominator[1:]) / rate ** np.arange(1, order + 1)
    form = companion([[1.0]], [1.0, *scaled])
    system = np.block([[form.a, form.b], [np.zeros(order + 1)]])  # the last state is the held input

    identities = np.repeat(np.eye(order + 1)[:, :, None], len(times) - 1, axis=2)
    moves = _times_exponential(system, identities, rate * np.diff(times))[:order]
    bands = np.zeros((2 * order, len(times), order))
    for row, column in np.ndindex(order, order):
        bands[order + row - column, :-1, column] = -moves[row, column]
    drive = np.concatenate([np.zeros((1, order)), (moves[:, order] * levels[:-1]).T])
    solved = dtbtrs(bands.reshape(2 * order, -1), drive.reshape(-1, 1), uplo="L", diag="U")[0]
    starts = np.vstack([solved.reshape(-1, order).T, levels])

    latest = np.searchsorted(times, at, side="right") - 1
    ages = rate * np.maximum(at - times[np.maximum(latest, 0)], 0)
    states = _times_exponential(
        system, (starts.take(latest, axis=1) * (latest >= 0))[:, None], ages
    )[:, 0]
    powers: Vector = np.vstack([system[0] @ states, states[:order]]).T
    return powers / rate ** np.arange(order + 1)


def _times_exponential(system: Vector, states: Vector, durations: Vector) -> Vector:
    """exp(system durations[n]) times the matrix states[:, :, n], also where poles coincide."""
    unit = _SMALL / float(np.abs(system).sum(axis=1).max())
    counts, rest = np.divmod(np.nan_to_num(durations / unit, posinf=0), 1)
    states = _times_series(system, states, rest * unit)
    identity = np.eye(len(system))
    base = _times_series(system, identity[:, :, None], np.array([unit]))[:, :, 0]
    while counts.any():
        table = np.stack([identity, base])
        while len(table) < min(_DIGITS, counts.max() + 1):
            table = np.concatenate([table, table @ (table[-1] @ base)])
        counts, digits = np.divmod(counts, _DIGITS)
        chosen = table.transpose(1, 2, 0).take(digits.astype(int), axis=2)
        states, base = np.einsum("ijn,jkn->ikn", chosen, states), table[-1] @ base
    return states


def _times_series(system: Vector, states: Vector, durations: Vector) -> Vector:
    total = states
    for power in range(_TERMS, 0, -1):
        total = np.dot(system / power, total.reshape(len(system), -1)).reshape(states.shape)
        total *= durations
        total += states
    return total
