"""The best model of one kind, for one record or several."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.delay_search import longest_delay
from looplab.identification._least_squares.levenberg_marquardt import levenberg_marquardt
from looplab.identification._least_squares.limits import Range
from looplab.identification._least_squares.shortening import (
    shortened,
    without_extremes,
    without_spikes,
)
from looplab.identification._least_squares.starts import SECOND_ORDER, Starts, Structure
from looplab.identification._least_squares.terms import FitOptions, Solution, residuals_of, solve
from looplab.identification._models import Model, SOPDTModel, UnstableFOPDTModel

_SEARCHED = ("time_constant", "time_constant2", "damping", "delay")
_MOST_MOVES, _MOST_REWEIGHTINGS, _MOST_STARTS, _FINALISTS = 20, 30, 40, 2
_CAUCHY = 2.385  # deviations; with normal noise, the loss then costs 5 % in variance


class BestFit(NamedTuple):
    """A model for each record, and how well they fit.

    `errors` are the residuals, which a robust loss has weighted, and `loss` is their mean square.
    `limits` are the ranges that were searched.
    """

    models: list[Model]
    errors: Vector
    loss: float
    limits: dict[str, Range]


class _Point(NamedTuple):
    cost: float
    shape: Model


class Search:
    """The search for the best model of a structure.

    With `robust`, the loss is Cauchy's, which nearly ignores rows far off the model.
    """

    def __init__(self, records: Sequence[Record], options: FitOptions, robust: bool) -> None:
        self._records, self._options, self._robust = records, options, robust
        versions = [list(map(without_spikes, records)) if robust else records]
        # A short response in a long record looks extreme too, so both versions are tried.
        if robust and (clipped := list(map(without_extremes, versions[0]))) != versions[0]:
            versions.append(clipped)
        self._versions = [
            (_Problem(each, options), _shortened_problems(each, options)) for each in versions
        ]

    def best(self, structure: Structure) -> BestFit:
        first, *others = (self._best_from(*version, structure) for version in self._versions)
        return next((each for each in others if each.loss < 0.5 * first.loss), first)

    def _best_from(
        self, whole: "_Problem", levels: Sequence["_Problem"], structure: Structure
    ) -> BestFit:
        shape = min((level.best(structure) for level in levels), key=whole.cost)
        if levels[0].records != list(whole.records):
            shape = whole.levenberg_marquardt(shape, 1e-11).shape
        if self._robust:
            return self._reweighted(shape, whole.solve(shape).models)
        models, errors = whole.solve(shape := whole.normalised(shape))
        return BestFit(models, errors, float(np.mean(errors**2)), whole.limits(shape))

    def _reweighted(self, shape: Model, models: list[Model]) -> BestFit:
        """Iteratively reweighted least squares, until the loss stays the same."""
        last = math.inf
        for _ in range(_MOST_REWEIGHTINGS):
            residuals = [
                r.output - m.predict(r) for m, r in zip(models, self._records, strict=True)
            ]
            errors = np.concatenate(residuals)
            # A high quantile, since rounded readings at rest may all be exact.
            scale = _CAUCHY * float(np.quantile(np.abs(errors), 0.75)) / 1.15
            scale = max(scale, 1e-9 * float(np.ptp(self._records[0].output)))
            loss = scale * float(np.exp(np.mean(np.log1p((errors / scale) ** 2))))
            if abs(loss - last) < 1e-7 * loss:
                break
            weights = [1 / np.sqrt(1 + (each / scale) ** 2) for each in residuals]
            problem, last = _Problem(self._records, self._options, weights), loss
            shape = problem.normalised(problem.levenberg_marquardt(shape, 1e-9).shape)
            models = problem.solve(shape).models
        shares = 1 / (1 + (errors / scale) ** 2)
        effective = errors * shares / np.mean(shares * (2 * shares - 1))
        return BestFit(models, effective, float(np.mean(effective**2)), problem.limits(shape))


class _Problem:
    """Least squares on one set of records."""

    def __init__(
        self,
        records: Sequence[Record],
        options: FitOptions,
        weights: Sequence[Vector] | None = None,
    ) -> None:
        self.records, self._options, self._weights = records, options, weights
        self._interval = min(record.interval for record in records)
        self._span = max(float(record.elapsed[-1]) for record in records)
        self._longest = max(map(longest_delay, records))
        self._exact = 1e-22 * sum(np.var(each.output) * len(each.output) for each in records)
        self._starts = [Starts(each, options) for each in records[:8]]
        self._best: dict[Structure, Model] = {}

    def solve(self, shape: Model) -> Solution:
        return solve(shape, self.records, self._options, self._weights)

    def residuals(self, shape: Model) -> Vector:
        return residuals_of(shape, self.records, self._options, self._weights)

    def cost(self, shape: Model) -> float:
        errors = self.residuals(shape)
        return float(np.nan_to_num(errors @ errors, nan=math.inf))

    def limits(self, shape: Model) -> dict[str, Range]:
        """The range of each searched parameter: the user's, or all that the record can show."""
        lags = (1e-3 * self._interval, 1e4 * self._span)
        if isinstance(shape, UnstableFOPDTModel):
            lags = (self._interval, lags[1])
        elif "damping" in shape.parameters:  # any quicker ringing would be an alias
            lags = (self._interval / math.pi, lags[1])
        natural = {
            "time_constant": lags,
            "time_constant2": (0.0, lags[1]),
            "damping": (1e-4, 1e3 if "damping" in self._options.ranges else 1.0),
            "delay": (0.0, self._longest),
        }
        limits = {}
        for name in filter(shape.parameters.__contains__, _SEARCHED):
            low, high = self._options.range_of(name)
            limits[name] = tuple(min(max(end, low), high) for end in natural[name])
        return limits  # type: ignore[return-value]

    def best(self, structure: Structure) -> Model:
        if structure not in self._best:
            self._best[structure] = self._search(structure)
        return self._best[structure]

    def _search(self, structure: Structure) -> Model:
        starts = [shape for each in self._starts for shape in each.of(structure)]
        if structure.has_zero and "lead" not in self._options.ranges:  # a zero never fits worse
            starts.append(self.best(SECOND_ORDER).with_parameters({"lead": 0.0}))
        starts = sorted(starts, key=self.cost)[:_MOST_STARTS]
        rough = sorted((self.levenberg_marquardt(each, 1e-4, 25) for each in starts), key=_cost)
        best = min(
            (self.levenberg_marquardt(point.shape) for point in rough[:_FINALISTS]), key=_cost
        )
        # The cost has a kink wherever the delay passes a sample, and a dip may lie between any two.
        for _ in range(_MOST_MOVES):
            if best.cost < self._exact:
                break
            neighbours = (
                self.levenberg_marquardt(each, 1e-9, 20) for each in self._neighbours(best.shape)
            )
            if (nearby := min(neighbours, key=_cost)).cost >= best.cost * (1 - 1e-9):
                break
            best, last = self.levenberg_marquardt(nearby.shape), best
            if abs(best.shape.delay - last.shape.delay) < 0.1 * self._interval:
                break
        return best.shape

    def _neighbours(self, shape: Model) -> Iterator[Model]:
        """Starts close to a minimum, from which the search may reach a lower one."""
        values = shape.parameters
        lag = {n: max(values[n], self._interval / 2) for n in values.keys() & {"time_constant"}}
        for samples in (-1, 1, -0.5, 0.5):
            yield shape.with_parameters(lag | {"delay": shape.delay + samples * self._interval})
        if isinstance(shape, SOPDTModel) and not self._options.ranges.keys() & set(_SEARCHED[1:3]):
            # Equal lags are the border between its two forms.
            equal = shape.ratio()[1][1] / 2
            if shape.damping is None:
                yield replace(shape, time_constant=equal, time_constant2=None, damping=0.95)
            else:
                yield replace(
                    shape, time_constant=1.2 * equal, time_constant2=0.8 * equal, damping=None
                )

    def levenberg_marquardt(
        self, shape: Model, tolerance: float = 1e-12, most_steps: int = 100
    ) -> _Point:
        """Go to the nearest minimum.

        The time constant and the damping are searched as logarithms. The delay and a second lag are
        not, since they can be 0.
        """
        limits = self.limits(shape)
        values = {name: float(np.clip(shape.parameters[name], *limits[name])) for name in limits}
        shape = shape.with_parameters(values)
        names = [name for name, (low, high) in limits.items() if low < high]
        is_log = np.array([name in ("time_constant", "damping") for name in names], bool)
        lag = values.get("time_constant", self._span)
        unit = max(self._interval, min(lag, self._span / 10))
        ends = np.array([[values[name], *limits[name]] for name in names]).reshape(-1, 3).T
        unknowns = list(zip(names, is_log.tolist(), *ends[1:].tolist(), strict=True))
        kind, fields = type(shape), dict(vars(shape))

        def moved(point: Vector) -> Model:
            # In plain floats, since arrays this short cost more than the response itself.
            for (name, in_log, low, high), x in zip(unknowns, point.tolist(), strict=True):
                fields[name] = min(max(float(np.exp(x)) if in_log else x * unit, low), high)
            return kind(**fields)

        start, lower, upper = np.where(is_log, np.log(np.where(is_log, ends, 1)), ends / unit)
        found = levenberg_marquardt(
            lambda point: self.residuals(moved(point)),
            *(start, lower, upper, tolerance),
            most_steps=most_steps,
        )
        return _Point(found.cost, moved(found.point))

    def normalised(self, shape: Model) -> Model:
        """Put the longer lag first, and set to 0 a delay or a lag that is too short to matter."""
        ranges = self._options.ranges
        if isinstance(shape, SOPDTModel) and shape.time_constant2 is not None:
            slow, fast = sorted([shape.time_constant, shape.time_constant2], reverse=True)
            if not ranges.keys() & {"time_constant", "time_constant2"}:
                shape = replace(shape, time_constant=slow, time_constant2=fast)
            if not ranges.keys() & {"time_constant2", "delay"} and shape.lead is None:
                simpler = replace(shape, time_constant2=0.0, delay=shape.delay + fast)
                is_as_good = self.cost(simpler) <= self.cost(shape) * (1 + 1e-7) + 1e6 * self._exact
                shape = simpler if is_as_good else shape
        if shape.delay < 1e-9 * self._interval and self.limits(shape)["delay"][0] == 0:
            return shape.with_parameters({"delay": 0.0})
        return shape


def _shortened_problems(records: Sequence[Record], options: FitOptions) -> list[_Problem]:
    short = list(map(shortened, records))
    levels = {0, 1 - max(map(len, short))}
    return [_Problem([each[level] for each in short], options) for level in levels]


def _cost(point: _Point) -> float:
    return point.cost
