"""Gauss-Newton on the output error of a transfer function with delay, with exact sensitivities."""

import math

import numpy as np

from looplab.diagrams._analysis.time_responses import lag_sensitivities, power_responses
from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.linear import best_multiples
from looplab.identification._models import TransferFunctionModel

_SUFFICIENT = 0.25  # share of the promised decrease that a step must deliver
_MOST_HALVINGS = 30
_NEAR_INTEGRATOR = 1e-4  # pole times duration, below which the closed form of a lag loses digits


class OutputError:
    """The cost is half the integral of the squared error. An unknown offset is solved exactly."""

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
        """The model after each step, until one gains nothing."""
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
    """The cutoff is there because a small b1 acts almost like the delay."""
    return -best_multiples(slopes, errors, 1e-10)
