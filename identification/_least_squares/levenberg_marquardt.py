"""Levenberg-Marquardt steps within bounds, for a few unknowns of order 1.

scipy.optimize has them too, but takes longer to import than a whole fit takes to run.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from looplab.identification._data.record import Vector

Residuals = Callable[[Vector], Vector]
Mapper = Callable[[Residuals, Iterable[Vector]], Iterable[Vector]]  # like `map`

_MOST_DAMPING = 1e8


class Minimum(NamedTuple):
    cost: float
    point: Vector
    has_converged: bool


def levenberg_marquardt(
    residuals: Residuals,
    start: Vector,
    lower: Vector,
    upper: Vector,
    tolerance: float = 1e-12,
    difference: float = 1e-7,
    most_steps: int = 100,
    mapper: Mapper = map,
) -> Minimum:
    """Minimise the sum of squares of the residuals.

    The search stops when a step promises less than the share `tolerance` of that sum. `difference`
    is the step of the finite differences, and `mapper` may compute those in parallel.
    """
    point = np.clip(start, lower, upper)
    errors = residuals(point)
    cost, damping = _cost(errors), 1e-4
    for _ in range(most_steps if len(point) and cost < math.inf else 0):
        columns = jacobian_rows(residuals, point, errors, upper, difference, mapper)
        gradient, curvature = columns @ errors, columns @ columns.T
        is_at_bound = np.where(gradient > 0, point <= lower, point >= upper)
        (free,) = (~is_at_bound & (curvature.diagonal() > 0) & np.isfinite(gradient)).nonzero()
        if len(free) < len(point):
            gradient, curvature = gradient[free], curvature[np.ix_(free, free)]
        diagonal, step = np.diag(curvature.diagonal()), np.zeros(len(point))
        while True:
            step[free] = move = np.linalg.solve(curvature + damping * diagonal, -gradient)
            if not -(gradient @ move) > tolerance * cost or (size := abs(step).max()) < 1e-12:
                return Minimum(cost, point, True)
            trial = np.minimum(np.maximum(point + step / max(1, size / 3), lower), upper)
            trial_errors = residuals(trial)
            if (trial_cost := _cost(trial_errors)) < cost:
                break
            if (damping := max(10 * damping, 1e-6)) > _MOST_DAMPING:
                return Minimum(cost, point, True)
        point, errors, cost = trial, trial_errors, trial_cost
        damping = max(damping / 10, 1e-12)
    return Minimum(cost, point, not len(point))


def jacobian_rows(
    residuals: Residuals,
    point: Vector,
    at: Vector,
    upper: Vector,
    difference: float,
    mapper: Mapper = map,
) -> Vector:
    """The Jacobian, with a row for each unknown, by differences that stay within the bounds."""
    moved = point + np.diag(np.where(point + difference <= upper, difference, -difference))
    rows = np.empty((len(point), len(at)))
    for row, errors, step in zip(
        rows, mapper(residuals, moved), moved.diagonal() - point, strict=True
    ):
        np.subtract(errors, at, out=row)
        row /= step
    return rows


def _cost(errors: Vector) -> float:
    cost = float(errors @ errors)
    return cost if cost < math.inf else math.inf
