"""The method `relay-newton`."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.identification._data.record import Record
from looplab.identification._diagnostics.uncertainty import standard_errors
from looplab.identification._method import Detail, Estimate
from looplab.identification._methods.gauss_newton import OutputError
from looplab.identification._methods.oscillation import Oscillation, oscillation_of
from looplab.identification._models import TransferFunctionModel

GRID = np.arange(1, 10) / 10  # of the delay over the delay plus the time constant
_MOST_ORDER, _MOST_ITERATIONS = 6, 1000
_LARGE_CHANGE = 0.2  # of the delay, in the order test


def relay_newton(
    record: Record,
    model: str | None = None,
    order: int | None = parameter("the number of poles; 1 if left out", default=None, at_least=1),
    phase: float | None = parameter(
        "the relay's phase lag; measured if left out", default=None, unit="rad", at_least=0
    ),
    iterations: int = parameter("the most Newton steps at each order", default=40, at_least=1),
    order_test: bool = parameter("fit one order more, and compare the delays", default=True),
) -> Estimate:
    """Fit the record of a relay test by Newton steps on the output error.

    The first harmonics of the last two periods give nine first-order models, and the best one is
    the start. Higher orders start from the one below. The method assumes a process at rest at the
    first row and a steady oscillation at the end. It is most exact near the oscillation's
    frequency, and least for the static gain. It gives standard errors.
    """
    order = order or (2 if model == "sopdt" else 1)
    if order > _MOST_ORDER or iterations > _MOST_ITERATIONS or (phase or 0) > math.pi / 2:
        raise InputError(
            f"'order' goes up to {_MOST_ORDER}, 'iterations' up to {_MOST_ITERATIONS}, and 'phase' "
            "up to pi / 2, in radians."
        )
    cycle = oscillation_of(record)
    readings = [record] if record.u0 is not None else [record, replace(record, u0=cycle.middle)]
    searches = [_Search(each, cycle, *lag) for each in readings for lag in _lags(cycle, phase)]
    best = min(searches, key=lambda search: search.costs.min())
    problem, iterates = best.problem, best.problem.iterates(best.start, iterations)
    for _ in range(order - 1):
        iterates = best.one_order_up(iterates[-1], iterations)
    found = problem.with_offset(iterates[-1])
    details: dict[str, Detail] = {
        "period": cycle.period,
        "input_amplitude": abs(cycle.input),
        "output_amplitude": abs(cycle.output),
        "cost": problem.cost(found),
        "start_cost": best.costs.min(),
        "start": problem.with_offset(best.start),
        "grid": GRID,
        "grid_costs": best.costs,
        "iterates": list(map(problem.with_offset, iterates)),
    }
    warnings = list(_doubts(found, cycle, best.record, record))
    if order_test:
        higher = best.one_order_up(found, iterations)[-1]
        change = abs(found.delay - higher.delay) / max(found.delay, record.interval)
        details |= {"order_test": change, "higher": problem.with_offset(higher)}
        # A pole that only fits noise, or cancels a zero, can move the delay too.
        exact = 1e-12 * np.var(record.output) * record.elapsed[-1]
        if change > _LARGE_CHANGE and problem.cost(higher) + exact < 0.8 * problem.cost(found):
            warnings.append(
                f"one order more changes the delay by {change:.0%}, to {higher.delay:.4g}, so part "
                f"of this delay stands in for a lag. For that model, set order={order + 1}."
            )
    result = found if model == found.name else found.simplified()
    errors = standard_errors(result, best.record)
    return Estimate(result, errors, warnings, details=details, record=best.record)


def _lags(cycle: Oscillation, phase: float | None) -> Iterator[tuple[int, float]]:
    """Each sign of the gain that the measured harmonics allow, with the process's lag."""
    for sign in (1, -1):
        lag = -cmath.phase(sign * cycle.output / cycle.input) % math.tau
        if lag < 1.25 * math.pi:
            yield sign, max(lag, 0.01) if phase is None else math.pi - phase


class _Search:
    """For one reading of the input before the record, and one sign of the gain."""

    def __init__(self, record: Record, cycle: Oscillation, sign: int, lag: float) -> None:
        self.record, self._cycle, self._sign, self._lag = record, cycle, sign, lag
        # With a periodic input, a delay longer by half a period fits almost as well.
        self.problem = OutputError(record, cycle.period / 2)
        family = [self._through_point(share, 1) for share in GRID.tolist()]
        self.costs = np.array(list(map(self.problem.cost, family)))
        self.start = family[int(self.costs.argmin())]

    def one_order_up(
        self, model: TransferFunctionModel, iterations: int
    ) -> list[TransferFunctionModel]:
        """The iterates from `model`, once a quarter of its delay has become a lag."""
        pole = 4 / max(model.delay, self._cycle.period / 200)
        _, *a = np.convolve([1, *model.a], [1, pole]).tolist()
        b = 0.0, *(pole * each for each in model.b)
        starts = [TransferFunctionModel(b, tuple(a), 0.75 * model.delay)]
        if len(a) > 2:  # a fit with zeros, of too low an order, may have lost its way
            family = (self._through_point(share, len(a)) for share in GRID.tolist())
            starts.append(min(family, key=self.problem.cost))
        runs = (self.problem.iterates(start, iterations) for start in starts)
        return min(runs, key=lambda iterates: self.problem.cost(iterates[-1]))

    def _through_point(self, share: float, order: int) -> TransferFunctionModel:
        """Equal lags and a delay, which have the measured gain and lag at the oscillation."""
        from scipy.optimize import brentq

        cycle, lag, ratio = self._cycle, self._lag, share / (1 - share)
        turn = brentq(lambda q: q * ratio + order * math.atan(q) - lag, 0, lag / ratio)
        pole = cycle.frequency / turn
        size = abs(cycle.output / cycle.input) * np.hypot(pole, cycle.frequency) ** order
        b, a = (*[0.0] * (order - 1), self._sign * size), tuple(np.poly([-pole] * order)[1:])
        return TransferFunctionModel(b, a, min(ratio / pole, cycle.period / 2))


def _doubts(
    model: TransferFunctionModel, cycle: Oscillation, used: Record, given: Record
) -> Iterator[str]:
    if used is not given:
        yield (
            f"took the input before the record as {cycle.middle:g}, the middle of the relay's "
            "levels. If it was not, give u0 (--u0)."
        )
    if cycle.unevenness > 0.1:
        yield (
            f"the last two periods differ by {cycle.unevenness:.0%}, so the oscillation is not "
            "steady. Run the test for longer, or give the relay hysteresis against noise."
        )
    if model.delay >= cycle.period / 2:
        yield "the delay ends on its limit, half a period. Take the method output-error."
    poles = model._rational.poles()
    if np.abs(poles).min() < 0.02 * cycle.frequency:
        yield (
            "the process acts as an integrator at this frequency, so only the gain divided by the "
            "time constant is well determined. A step test would show each."
        )
    elif poles.real.max() > 0:
        yield "the model is unstable. If the process is not, take a lower order."
