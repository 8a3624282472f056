"""Exact responses of linear systems to a held input. No delay is rounded to a sample."""

from collections.abc import Sequence

import numpy as np

from looplab.identification._record import Vector

Changes = tuple[Vector, Vector]  # the times at which an input changes, and its level from then on

_DIGITS = 512  # a duration is written in this base, and each digit's exponential looked up
_SMALL, _TERMS = 0.05, 8  # below this size, that many terms of its series are exact to rounding


def lag_response(changes: Changes, time_constant: float, at: Vector) -> Vector:
    """The output of 1 / (T s + 1), from rest, at any times."""
    from scipy.linalg.lapack import dtbtrs

    times, levels = changes
    # From one change to the next, x[k+1] - (1 - share) x[k] = share level[k]: a banded system.
    shares = -np.expm1(-np.diff(times) / time_constant)
    bands = np.ones((2, len(times)), order="F")
    bands[1, :-1] = shares - 1
    drive = np.concatenate([[0.0], shares * levels[:-1]])
    states = dtbtrs(bands, drive[:, None], uplo="L", diag="U")[0][:, 0]
    latest = np.maximum(np.searchsorted(times, at, side="right") - 1, 0)
    age = np.maximum(at - times[latest], 0)
    response: Vector = states[latest] + (states - levels)[latest] * np.expm1(-age / time_constant)
    return response


def power_responses(changes: Changes, denominator: Sequence[float], at: Vector) -> Vector:
    """The outputs of s^n / A(s), ..., s / A(s), 1 / A(s) from rest, in columns. A is monic."""
    from scipy.linalg.lapack import dtbtrs

    times, levels = changes
    order = len(denominator) - 1
    # In this unit of time the coefficients are near 1, whatever the unit of the record.
    rates = (abs(a) ** (1 / k) for k, a in enumerate(denominator[1:], 1))
    rate = max(1 / (max(at[-1], times[-1]) - times[0] or 1), *rates)
    scaled = np.asarray(denominator[1:]) / rate ** np.arange(1, order + 1)
    system = np.zeros((order + 1, order + 1))  # its last state is the held input
    system[0] = [*-scaled, 1]
    system[1:order, : order - 1] = np.eye(order - 1)

    identities = np.repeat(np.eye(order + 1)[:, :, None], len(times) - 1, axis=2)
    moves = _advanced(system, identities, rate * np.diff(times))[:order]
    bands = np.zeros((2 * order, len(times), order))
    for row, column in np.ndindex(order, order):
        bands[order + row - column, :-1, column] = -moves[row, column]
    drive = np.concatenate([np.zeros((1, order)), (moves[:, order] * levels[:-1]).T])
    solved = dtbtrs(bands.reshape(2 * order, -1), drive.reshape(-1, 1), uplo="L", diag="U")[0]
    starts = np.vstack([solved.reshape(-1, order).T, levels])

    latest = np.searchsorted(times, at, side="right") - 1
    ages = rate * np.maximum(at - times[np.maximum(latest, 0)], 0)
    states = _advanced(system, (starts.take(latest, axis=1) * (latest >= 0))[:, None], ages)[:, 0]
    powers: Vector = np.vstack([system[0] @ states, states[:order]]).T
    return powers / rate ** np.arange(order + 1)


def _advanced(system: Vector, states: Vector, durations: Vector) -> Vector:
    """exp(system durations[n]) times the matrix states[:, :, n], also where poles coincide."""
    unit = _SMALL / float(np.abs(system).sum(axis=1).max())
    counts, rest = np.divmod(np.nan_to_num(durations / unit, posinf=0), 1)
    states = _by_series(system, states, rest * unit)
    identity = np.eye(len(system))
    base = _by_series(system, identity[:, :, None], np.array([unit]))[:, :, 0]
    while counts.any():
        table = np.stack([identity, base])
        while len(table) < min(_DIGITS, counts.max() + 1):
            table = np.concatenate([table, table @ (table[-1] @ base)])
        counts, digits = np.divmod(counts, _DIGITS)
        chosen = table.transpose(1, 2, 0).take(digits.astype(int), axis=2)
        states, base = np.einsum("ijn,jkn->ikn", chosen, states), table[-1] @ base
    return states


def _by_series(system: Vector, states: Vector, durations: Vector) -> Vector:
    total = states
    for power in range(_TERMS, 0, -1):
        total = np.tensordot(system / power, total, 1)
        total *= durations
        total += states
    return total
