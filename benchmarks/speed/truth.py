"""Exact answers, found without any of the tools, and each answer's distance from them."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammainc

from drivers import Answer, Array
from workloads import Chain, Loop, Relay, Sweep, Workload

_TERMS = 40
_SETTLED = 1e-15  # a loop whose error is below this for a whole dead time stays at its set point


def _method_of_steps(loop: Loop, gains: Array, time: Array) -> Iterator[tuple[slice, Array]]:
    """Each dead time is a power series, driven by the one before. A column for each gain."""
    one = np.eye(_TERMS, 1)
    integrate = np.diag(1 / np.arange(1, _TERMS), -1)
    solve_lag = np.linalg.inv(np.eye(_TERMS) + integrate / loop.lag)
    at_end = loop.delay ** np.arange(_TERMS)
    y, integral, control = np.zeros((3, _TERMS, len(gains)))
    for begin in np.arange(loop.start, time[-1], loop.delay):
        y = solve_lag @ (one * (at_end @ y) + loop.gain / loop.lag * integrate @ control)
        error = one - y
        integral = one * (at_end @ integral) + integrate @ error
        control = gains * error + loop.ki * integral
        if np.abs(error).max() < _SETTLED:
            yield slice(np.searchsorted(time, begin), None), np.ones((1, len(gains)))
            return
        rows = slice(*np.searchsorted(time, [begin, begin + loop.delay + 1e-9]))
        yield rows, np.vander(time[rows] - begin, _TERMS, increasing=True) @ y


def loop_output(loop: Loop, time: Array) -> Array:
    output = np.zeros_like(time)
    for rows, values in _method_of_steps(loop, np.array([loop.kp]), time):
        output[rows] = values[:, 0]
    return output


@cache
def peaks(sweep: Sweep) -> Array:
    time = np.linspace(0, sweep.loop.stop, sweep.loop.steps + 1)

    def of(gains: Array) -> Array:
        pieces = _method_of_steps(sweep.loop, gains, time)
        return np.max([values.max(axis=0, initial=0) for _, values in pieces], axis=0)

    batches = np.array_split(np.array(sweep.gains), 1 + sweep.runs // 1_000)  # to bound memory
    return np.concatenate([of(gains) for gains in batches])


def relay_period(relay: Relay) -> float:
    return float(2 * np.log(2 * np.exp(relay.delay) - 1))


def observed_period(time: Array, output: Array) -> float:
    """The mean time between rising zeros, after two cycles in which to settle."""
    time, rows = np.unique(time, return_index=True)  # some tools record an event's time twice
    curve = CubicSpline(time, output[rows])
    zeros = curve.roots(extrapolate=False)
    rising = zeros[curve(zeros, 1) > 0][2:]
    return float(np.diff(rising).mean()) if len(rising) > 1 else np.inf


def error_of(workload: Workload, answer: Answer, every: int = 1) -> float:
    """Absolute for a loop and its peaks; relative for the chain and the relay's period.

    An answer that lacks rows is infinitely wrong, since leaving them out would save time.
    """
    if isinstance(workload, Sweep):
        if np.shape(answer) != (workload.runs,):
            return np.inf
        return float(np.abs(answer - peaks(workload)).max())
    time, output = (np.ravel(column) for column in answer)
    whole = (
        len(time) >= workload.steps / every and abs(time[-1] - workload.stop) < 2 * workload.step
    )
    if not (whole and np.isfinite(output).all()):
        return np.inf
    match workload:
        case Loop():
            return float(np.abs(output - loop_output(workload, time)).max())
        case Chain():
            exact = gammainc(workload.lags, time)
            return float(np.abs(output - exact).max() / max(exact.max(), 1e-300))  # may underflow
        case Relay():
            return abs(observed_period(time, output) / relay_period(workload) - 1)
