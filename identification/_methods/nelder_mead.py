"""The method `nelder-mead`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter, mul
from typing import NamedTuple

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.diagrams._analysis.time_responses import EvenStepResponse, lag_response
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.uncertainty import StandardErrors
from looplab.identification._least_squares.delay_search import coarse_model
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel

Point = list[float]

_WORST = 1e300  # the cost of a model that cannot be simulated
_FIRST_MOVE = 0.05  # of each unknown's size
_MOST_EVALUATIONS = 5000
_MOST_RESTARTS = 5


def nelder_mead(
    record: Record,
    start: Sequence[float] | None = parameter(
        "[gain, time constant, delay]; from a coarse search if left out", default=None
    ),
    initial: bool = parameter("also fit the output at the first row", default=False),
    tolerance: float = parameter(
        "the simplex's last size, as a share of the start", default=1e-8, above=0
    ),
) -> Estimate:
    """Least squares on the simulated output, by the simplex search of Nelder and Mead.

    It takes any input, and fits the offset unless that is given. The search is local: from a poor
    `start` it can end in a false minimum. It assumes a process at rest, unless `initial` is set.
    It gives standard errors.
    """
    if start is None:
        model = coarse_model(record)
    elif len(start) != 3 or start[0] == 0 or start[1] <= 0 or start[2] < 0:
        raise InputError(
            "the option 'start' is [gain, time constant, delay], as in [1, 1, 0], with a gain "
            "other than 0, a time constant above 0 and a delay of 0 or more."
        )
    else:
        model = FOPDTModel(*start)
    search = _Search(record, replace(model, initial=record.output[0] if initial else None))
    point, cost = search.descend(search.first, tolerance)
    # A simplex can collapse before it arrives. One that the user placed is left to show that.
    for _ in range(_MOST_RESTARTS if start is None else 0):
        before = cost
        point, cost = search.descend(point, tolerance)
        if cost >= before * (1 - 1e-6):
            break
    model = search.model_at(point)
    if model.delay < 1e-6 * record.interval:
        model = replace(model, delay=0.0)
    warnings = []
    if not search.has_converged:
        warnings.append("the simplex did not converge. Give another start, or leave it out.")
    details = {"evaluations": search.evaluations}
    return Estimate(model, StandardErrors(model, record), warnings, details=details)


class _Search:
    """The unknowns are the gain, the lag, the time at which the response begins, and `initial`.

    Each is divided by its first value, so that units do not matter.
    """

    def __init__(self, record: Record, model: FOPDTModel) -> None:
        self._record = record
        self._wait = max(float(record.changes[0][0] - record.time[0]), 0.0)
        begins = self._wait + model.delay
        values = [model.gain, model.time_constant, begins]
        sizes = [abs(model.gain) or 1, model.time_constant, begins or model.time_constant]
        if model.initial is not None:
            values.append(model.initial)
            sizes.append(float(np.ptp(record.output)))
        self._sizes = sizes
        self.first = [float(value / size) for value, size in zip(values, sizes, strict=True)]
        self._total = float(np.var(record.output)) * len(record.output)
        self._step_response = EvenStepResponse(record._from_first_change[1])
        self.evaluations = 0
        self.has_converged = False

    def model_at(self, point: Point) -> FOPDTModel:
        gain, lag, delay, *initial = self._parameters(point)
        return FOPDTModel(
            gain, lag, delay, self._residuals(gain, lag, delay, *initial)[1], *initial
        )

    def descend(self, point: Point, tolerance: float) -> tuple[Point, float]:
        found = simplex_search(self._cost, point, tolerance)
        self.evaluations += found.evaluations
        self.has_converged = found.has_converged
        return found.point, found.cost

    def _parameters(self, point: Point) -> list[float]:
        gain, lag, begins, *initial = map(mul, point, self._sizes)
        # Mirrored at 0, so that the simplex can pass a bound and come back.
        return [gain, lag, abs(begins - self._wait), *initial]

    def _cost(self, point: Point) -> float:
        if not point[1] > 0:
            return _WORST
        residuals = self._residuals(*self._parameters(point))[0]
        cost = float(residuals.dot(residuals)) / self._total
        return cost if math.isfinite(cost) else _WORST

    def _residuals(
        self, gain: float, lag: float, delay: float, initial: float | None = None
    ) -> tuple[Vector, float]:
        """The residuals and the offset. Making a model for them would double the search's time."""
        record, offset = self._record, self._record.offset or 0.0
        changes, time = record._from_first_change
        if len(changes[0]) == 1:
            response = self._step_response(gain * float(changes[1][0]), lag, delay)
        else:
            response = gain * lag_response(changes, lag, time - delay)
        if initial is not None:
            response += (initial - offset) * np.exp(-record.elapsed / lag)
        if offset:
            response += offset
        residuals = np.subtract(record.output, response, out=response)
        if record.offset is None:  # it enters linearly
            shape = np.ones(len(time)) if initial is None else -np.expm1(-record.elapsed / lag)
            offset = float(shape @ residuals / (shape @ shape))
            residuals -= shape * offset
        return residuals, offset


class Minimum(NamedTuple):
    point: Point
    cost: float
    evaluations: int
    has_converged: bool


def simplex_search(cost: Callable[[Point], float], start: Point, tolerance: float) -> Minimum:
    """Nelder and Mead's search, until the corners and their costs agree within `tolerance`.

    It takes the steps of scipy's, in plain floats. Arrays this short would cost more than `cost`.
    """
    size, evaluations = len(start), 0

    def corner(point: Point) -> tuple[float, Point]:
        nonlocal evaluations
        evaluations += 1
        return cost(point), point

    def beyond(centre: Point, worst: Point, factor: float) -> tuple[float, Point]:
        return corner([(1 + factor) * c - factor * w for c, w in zip(centre, worst, strict=True)])

    simplex = [corner(start), *map(corner, (start + _FIRST_MOVE * np.eye(size)).tolist())]
    while True:
        simplex.sort(key=itemgetter(0))
        (least, best), (most, worst) = simplex[0], simplex[-1]
        has_converged = most - least <= tolerance and all(
            abs(x - b) <= tolerance
            for _, point in simplex
            for x, b in zip(point, best, strict=True)
        )
        if has_converged or evaluations >= _MOST_EVALUATIONS:
            return Minimum(best, least, evaluations, has_converged)
        others = [point for _, point in simplex[:-1]]
        centre = [sum(values) / size for values in zip(*others, strict=True)]
        reflected = beyond(centre, worst, 1.0)
        if reflected[0] < least:
            expanded = beyond(centre, worst, 2.0)
            simplex[-1] = expanded if expanded[0] < reflected[0] else reflected
        elif reflected[0] < simplex[-2][0]:
            simplex[-1] = reflected
        elif reflected[0] < most and (outside := beyond(centre, worst, 0.5))[0] <= reflected[0]:
            simplex[-1] = outside
        elif reflected[0] >= most and (inside := beyond(centre, worst, -0.5))[0] < most:
            simplex[-1] = inside
        else:  # shrink towards the best corner
            simplex[1:] = [
                corner([b + 0.5 * (x - b) for x, b in zip(point, best, strict=True)])
                for _, point in simplex[1:]
            ]
