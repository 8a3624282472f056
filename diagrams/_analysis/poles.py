"""Poles. A loop through a delay has infinitely many, of which the rightmost are found.

Each delay becomes a Chebyshev grid on its past (Breda, Maset and Vermiglio, 2005). That gives first
guesses, and only those that Newton's method confirms on the exact equation are kept.
"""

import math

import numpy as np

from looplab.blocks._core.linear_systems import (
    characteristic,
    loop_matrix,
    partitioned,
    transfer_matrix,
)
from looplab.diagrams._analysis.matrices import Complex, DelayedMatrices, Matrix
from looplab.diagrams._compiler.sparse import strongly_connected_components

_MOST_POINTS = 400
_MOST_REPEATS = 12
_LEFTMOST = 30  # further left, a delay multiplies rounding errors so much that they make poles


def find_poles(system: DelayedMatrices, count: int) -> Complex:
    """The poles, rightmost first.

    Each loop through delays gives `count` of them, and one more if that completes a conjugate pair.
    """
    matrix, states = loop_matrix(system, len(system.delays)), len(system.a)
    found = [np.zeros(0, complex)]
    for group in strongly_connected_components(
        {i: np.flatnonzero(row).tolist() for i, row in enumerate(matrix)}
    ):
        part = matrix[np.ix_(group, group)]
        delays = np.array([system.delays[i - states] for i in group if i >= states])
        if not len(delays):
            found.append(np.linalg.eigvals(part).astype(complex))
        elif part.any():
            found.append(_rightmost(part, delays, count))
    return _rightmost_first(np.concatenate(found))


def gathered(poles: Complex) -> Complex:
    """The poles, with each repeated one restored. Rounding scatters it on a small circle."""
    result = poles.copy()
    for index, pole in enumerate(poles):
        nearest = poles[np.argsort(np.abs(poles - pole))[:_MOST_REPEATS]]
        for count in range(2, len(nearest) + 1):
            group = nearest[:count]
            centre = complex(math.fsum(group.real), math.fsum(group.imag)) / count
            is_close = np.abs(group - centre).max() < abs(centre)
            # The polynomial that has them as its roots is a pure power, but for rounding.
            if is_close and np.abs(np.poly(group / centre - 1)[1:]).max() < 1e-12:
                result[index] = centre
    return _rightmost_first(result)


def _rightmost_first(poles: Complex) -> Complex:
    return poles[np.lexsort((-poles.imag, np.abs(poles.imag), -poles.real.round(12)))] + 0.0


def _rightmost(matrix: Matrix, delays: Matrix, count: int) -> Complex:
    guesses = np.linalg.eigvals(_collocation_matrix(matrix, delays, count)).astype(complex)
    kept: list[complex] = []
    for guess in _rightmost_first(guesses[guesses.imag >= 0]):
        if guess.real * delays.max() < -_LEFTMOST:
            break
        pole = _newton(matrix, delays, guess)
        if abs(pole - guess) <= 1e-4 * (abs(guess) + 1e-3 / delays.max()):
            kept += [pole, pole.conjugate()] if guess.imag else [complex(pole.real)]
        if len(kept) >= count:
            break
    return np.array(kept, dtype=complex)


def _collocation_matrix(matrix: Matrix, delays: Matrix, count: int) -> Matrix:
    """A matrix whose eigenvalues approximate the poles."""
    states, reach = len(matrix) - len(delays), _highest_active_frequency(matrix, delays)
    sizes = [int(min(24 + 3 * count + delay * reach, _MOST_POINTS)) for delay in delays]
    ends = states + np.cumsum(sizes)
    read = [*range(states), *(ends - 1)]  # the states, and the oldest point of each past
    whole = np.zeros((ends[-1], ends[-1]))
    whole[:states, read] = matrix[:states]
    for row, delay, size, end in zip(matrix[states:], delays, sizes, ends, strict=True):
        slopes = _chebyshev(size) * 2 / delay
        whole[end - size : end, end - size : end] = slopes[1:, 1:]
        whole[end - size : end, read] += np.outer(slopes[1:, 0], row)
    return whole


def _highest_active_frequency(matrix: Matrix, delays: Matrix) -> float:
    """The frequency beyond which the gain round the delays is small.

    The poles beyond it lie far to the left.
    """
    loop = partitioned(matrix, len(matrix) - len(delays))
    resonances = np.abs(np.linalg.eigvals(loop.a).imag) * (1 + 1e-9)
    frequencies = np.append(np.geomspace(1, _MOST_POINTS, 100) / delays.max(), resonances)
    responses = np.nan_to_num(transfer_matrix(loop, 1j * frequencies), posinf=1e100)
    gains = np.abs(np.linalg.eigvals(responses)).max(axis=1)
    return float(frequencies[gains > 0.5].max(initial=0))


def _chebyshev(size: int) -> Matrix:
    """The matrix that differentiates on the points cos(k pi / size), from 1 down to -1."""
    k = np.arange(size + 1)
    points, weights = np.cos(np.pi * k / size), np.where(k % size, 1.0, 2.0) * (-1.0) ** k
    slopes = np.outer(weights, 1 / weights) / (points[:, None] - points + np.eye(size + 1))
    return np.asarray(slopes - np.diag(slopes.sum(axis=1)))


def _newton(matrix: Matrix, delays: Matrix, pole: complex) -> complex:
    """Refine a pole by Newton's method on the determinant."""
    is_state = np.arange(len(matrix)) < len(matrix) - len(delays)
    lengths = np.pad(delays, (len(matrix) - len(delays), 0))
    with np.errstate(all="ignore"):
        for _ in range(20):
            gains = np.exp(-pole * delays)[None]
            (singular,), (factors,) = characteristic(matrix, np.array([pole]), gains)
            slope = np.diag(is_state) + matrix * factors * lengths
            try:
                step = 1 / np.trace(np.linalg.solve(singular, slope))
            except np.linalg.LinAlgError:
                break
            pole -= step
            if not abs(step) > 1e-15 * abs(pole):
                break
    return complex(pole)
