"""The method `output-error`."""

import math
from typing import NamedTuple

import numpy as np

from looplab.identification._delay_search import longest_delay, starting_points
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel
from looplab.identification._record import Record, Vector
from looplab.identification._responses import lag_response
from looplab.identification._uncertainty import standard_errors

_MOST_HOPS = 20


class _Point(NamedTuple):
    cost: float
    time_constant: float
    delay: float


def output_error(record: Record) -> Estimate:
    """Least squares on the simulated output, for any input.

    It searches all delays, needs no starting guess, does not round the delay to samples, and
    fits the output's offset too, unless that is given. It gives standard errors.
    """
    problem = _Problem(record)
    best = min(problem.descend(*start) for start in starting_points(record))
    # The cost has a kink wherever the delay passes a sample, and a dip may lie between any two.
    for _ in range(_MOST_HOPS):
        lag = max(best.time_constant, record.interval / 2)
        hops = (best.delay + samples * record.interval for samples in (-1, 1, -0.5, 0.5))
        nearby = min(problem.descend(lag, delay) for delay in hops)
        if nearby.cost >= best.cost * (1 - 1e-9):
            break
        best = nearby
    if best.delay < 1e-9 * record.interval:
        best = best._replace(delay=0.0)
    gain, offset, _ = problem.project(best.time_constant, best.delay)
    model = FOPDTModel(gain, best.time_constant, best.delay, offset)
    return Estimate(model, standard_errors(model, record))


class _Problem:
    """Gain and offset enter linearly, so only the time constant and the delay are searched."""

    def __init__(self, record: Record) -> None:
        self._record = record
        # Times count from the first change, so that a large time stamp costs the delay no digits.
        times, levels = record.changes
        self._changes = (times - times[0], levels)
        self._time = record.time - times[0]
        self._mean = float(record.output.mean()) if record.offset is None else record.offset
        self._size = float(np.linalg.norm(record.output - self._mean))
        self._output = (record.output - self._mean) / self._size
        span = (record.time[-1] - record.time[0]) / record.interval
        self._bounds = (
            np.array([math.log(1e-3), 0]),
            np.array([math.log(1e4 * span), longest_delay(record) / record.interval]),
        )

    def project(self, time_constant: float, delay: float) -> tuple[float, float, Vector]:
        """The best gain and offset, and the scaled residuals that they leave."""
        response = lag_response(self._changes, time_constant, self._time - delay)
        mean = response.mean() if self._record.offset is None else 0.0
        response -= mean
        slope = response @ self._output / (response @ response or 1)
        gain = float(slope * self._size)
        return gain, float(self._mean - gain * mean), self._output - slope * response

    def descend(self, time_constant: float, delay: float) -> _Point:
        from scipy.optimize import least_squares

        unit = self._record.interval

        def times(x: Vector) -> tuple[float, float]:
            return unit * math.exp(x[0]), unit * float(x[1])

        def residuals(x: Vector) -> Vector:
            return self.project(*times(x))[2]

        start = np.clip([math.log(time_constant / unit), delay / unit], *self._bounds)
        with np.errstate(all="ignore"):
            found = least_squares(
                residuals,
                start,
                bounds=self._bounds,
                method="dogbox",
                x_scale=[1, max(1, time_constant / unit)],
                ftol=1e-12,
                xtol=1e-12,
                gtol=1e-15,
                max_nfev=100,
            )
        return _Point(found.cost, *times(found.x))
