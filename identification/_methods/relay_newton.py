"""The method `relay-newton`: the relay's limit cycle gives a start, and Gauss-Newton the fit."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from looplab.blocks import InputError, parameter
from looplab.diagrams._analysis.time_responses import lag_sensitivities, power_responses
from looplab.identification._data.errors import UnsuitableRecordError
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.uncertainty import StandardErrors
from looplab.identification._least_squares.linear import best_multiples
from looplab.identification._method import Detail, Estimate
from looplab.identification._models import TransferFunctionModel

_SUFFICIENT = 0.25  # share of the promised decrease that a step must deliver
_MOST_HALVINGS = 30
_NEAR_INTEGRATOR = 1e-4  # pole times duration, below which the closed form of a lag loses digits


GRID = np.arange(1, 10) / 10  # of the delay over the delay plus the time constant
_MOST_ORDER, _MOST_ITERATIONS = 6, 1000
_LARGE_CHANGE = 0.2  # of the delay, in the order test


class Oscillation(NamedTuple):
    """The last two periods. `input` and `output` are the first harmonics, as complex amplitudes."""

    period: float
    input: complex
    output: complex
    unevenness: float  # by what share the two periods differ
    middle: float  # between the input's extremes

    @property
    def frequency(self) -> float:
        return math.tau / self.period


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
    warnings = list(_warnings(found, cycle, best.record, record))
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
    errors = StandardErrors(result, best.record)
    return Estimate(result, errors, warnings, details=details, record=best.record)


def _lags(cycle: Oscillation, phase: float | None) -> Iterator[tuple[int, float]]:
    """Each sign of the gain that the measured harmonics allow, with the process's lag."""
    for sign in (1, -1):
        lag = -cmath.phase(sign * cycle.output / cycle.input) % math.tau
        if lag < 1.25 * math.pi:
            yield sign, max(lag, 0.01) if phase is None else math.pi - phase


class _Search:
    """The starts for one value of the input before the record, and one sign of the gain."""

    def __init__(self, record: Record, cycle: Oscillation, sign: int, lag: float) -> None:
        self.record, self._cycle, self._sign, self._lag = record, cycle, sign, lag
        # With a periodic input, a delay longer by half a period fits almost as well.
        self.problem = OutputError(record, cycle.period / 2)
        family = [self._matching_oscillation(share, 1) for share in GRID.tolist()]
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
            family = (self._matching_oscillation(share, len(a)) for share in GRID.tolist())
            starts.append(min(family, key=self.problem.cost))
        runs = (self.problem.iterates(start, iterations) for start in starts)
        return min(runs, key=lambda iterates: self.problem.cost(iterates[-1]))

    def _matching_oscillation(self, share: float, order: int) -> TransferFunctionModel:
        """Equal lags and a delay, which have the measured gain and lag at the oscillation."""
        from scipy.optimize import brentq

        cycle, lag, ratio = self._cycle, self._lag, share / (1 - share)
        turn = brentq(lambda q: q * ratio + order * math.atan(q) - lag, 0, lag / ratio)
        pole = cycle.frequency / turn
        size = abs(cycle.output / cycle.input) * np.hypot(pole, cycle.frequency) ** order
        b, a = (*[0.0] * (order - 1), self._sign * size), tuple(np.poly([-pole] * order)[1:])
        return TransferFunctionModel(b, a, min(ratio / pole, cycle.period / 2))


def _warnings(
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


def oscillation_of(record: Record) -> Oscillation:
    middle = float(record.input.max() + record.input.min()) / 2
    switches = _switches(record.time, record.input - middle)
    remedy = "The method output-error takes any input."
    if len(switches) < 5:
        raise UnsuitableRecordError(
            record.source,
            f"found no oscillation: {record.input_name!r} crosses its middle {len(switches)} "
            "time(s), and a relay test needs 5 or more.",
            remedy,
        )
    first, halfway, last = switches[-5::2]
    period = float(last - first) / 2
    unevenness = abs(float(first - 2 * halfway + last)) / period
    if unevenness > 0.3:
        raise UnsuitableRecordError(
            record.source,
            f"found no steady oscillation: the last two periods of {record.input_name!r} are "
            f"{halfway - first:.4g} and {last - halfway:.4g}.",
            remedy,
        )
    rows = (record.time >= first) & (record.time <= last)
    time, output = record.time[rows] - first, record.output[rows]
    wave = np.exp(-1j * math.tau / period * time)
    held = complex(record.input[rows][:-1] @ np.diff(wave) * 1j / math.tau)
    smooth = complex(np.trapezoid((output - output.mean()) * wave, time) / period)
    return Oscillation(period, held, smooth, unevenness, middle)


def _switches(time: Vector, centred: Vector) -> Vector:
    """The times at which the input changes side. A burst of chatter counts once, or not at all."""
    clear = np.flatnonzero(np.abs(centred) > 0.1 * np.abs(centred).max())
    times: Vector = time[clear[1:][np.diff(np.sign(centred[clear])) != 0]]
    gaps = np.diff(times)
    if not gaps.any():
        return times[:1]
    usual = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
    bursts = np.split(times, np.flatnonzero(gaps > 0.2 * usual) + 1)
    return np.array([burst[len(burst) // 2] for burst in bursts if len(burst) % 2])


class OutputError:
    """Gauss-Newton on the output error of a transfer function with delay.

    The cost is half the integral of the squared error. An unknown offset is solved exactly.
    """

    def __init__(self, record: Record, longest_delay: float) -> None:
        self._record = record
        self._longest_delay = longest_delay
        self._weights = np.gradient(record.time)
        self._roots = np.sqrt(self._weights)
        self._rounding = 1e-24 * float(np.var(record.output) * record.elapsed[-1])

    def cost(self, model: TransferFunctionModel) -> float:
        errors = self._centred(self._errors(model))
        cost = float(self._weights @ errors**2) / 2
        return cost if math.isfinite(cost) else math.inf

    def with_offset(self, model: TransferFunctionModel) -> TransferFunctionModel:
        offset = self._record.offset
        if offset is None:
            offset = -float(np.average(self._errors(model), weights=self._weights))
        return model.with_parameters({"offset": offset})

    def iterates(self, model: TransferFunctionModel, most: int) -> list[TransferFunctionModel]:
        """The model after each step, until a step no longer lowers the cost."""
        found, cost = [], self.cost(model)
        for _ in range(most):
            before = cost
            model, cost = self._step(model, cost)
            found.append(model)
            if not cost < before * (1 - 1e-12):
                break
        return found

    def sensitivities(self, model: TransferFunctionModel) -> tuple[Vector, Vector]:
        """The response from 0, and its derivatives by b, a and the delay, in rows."""
        b, a = (np.array(each) for each in model.ratio())
        record, order = self._record, len(b)
        if order == 1 and abs(a[1]) * record.elapsed[-1] > _NEAR_INTEGRATOR:
            lag, by_rate, by_time = lag_sensitivities(
                record.changes, -a[1], record.time - model.delay
            )
            gain = b[0] / a[1]
            return gain * lag, np.array(
                [lag / a[1], -gain * (by_rate + lag / a[1]), -gain * by_time]
            )
        # Every derivative is some polynomial over A^2, so one simulation gives them all.
        powers = power_responses(record.changes, list(np.convolve(a, a)), record.time - model.delay)

        def shifted(numerator: Vector, power: int) -> Vector:
            return powers[:, : 2 * order + 1 - power][:, -len(numerator) :] @ numerator

        by_b = [shifted(a, power) for power in reversed(range(order))]
        by_a = [-shifted(b, power) for power in reversed(range(order))]
        whole = np.convolve(a, b)
        return shifted(whole, 0), np.array([*by_b, *by_a, -shifted(whole, 1)])

    def _step(
        self, model: TransferFunctionModel, cost: float
    ) -> tuple[TransferFunctionModel, float]:
        response, slopes = self.sensitivities(model)
        errors = self._roots * self._centred(response + self._rest() - self._record.output)
        slopes = self._roots * self._centred(slopes)
        if not np.isfinite(slopes).all():
            return model, cost
        direction = _descent(slopes, errors)
        if model.delay == (self._longest_delay if direction[-1] > 0 else 0):
            direction = np.append(_descent(slopes[:-1], errors), 0)
        slope = float(slopes @ errors @ direction)
        if -slope < 1e-13 * cost + self._rounding:
            return model, cost
        point, order = np.array([*model.b, *model.a, model.delay]), len(model.a)
        for halvings in range(_MOST_HALVINGS + 1):
            *rest, delay = (point + direction / 2**halvings).tolist()
            delay = min(max(delay, 0.0), self._longest_delay)
            trial = TransferFunctionModel(tuple(rest[:order]), tuple(rest[order:]), delay)
            if (lower := self.cost(trial)) <= cost + _SUFFICIENT * slope / 2**halvings:
                return trial, lower
        return model, cost

    def _rest(self) -> float:
        return self._record.offset or 0.0

    def _errors(self, model: TransferFunctionModel) -> Vector:
        response = model.with_parameters({"offset": self._rest()}).response(self._record)
        return response - self._record.output

    def _centred(self, values: Vector) -> Vector:
        if self._record.offset is not None:
            return values
        centred: Vector = values - (values @ self._weights / self._weights.sum())[..., None]
        return centred


def _descent(slopes: Vector, errors: Vector) -> Vector:
    """The Gauss-Newton step. It has a cutoff, because a small b1 acts almost like the delay."""
    return -best_multiples(slopes, errors, 1e-10)
