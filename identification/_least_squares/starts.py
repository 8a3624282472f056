"""The kinds of model that least squares fits, and where the search for each one starts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from looplab.identification._data.record import Record
from looplab.identification._least_squares.delay_search import (
    first_order_starts,
    starting_points,
    time_constant_grid,
)
from looplab.identification._least_squares.terms import FitOptions
from looplab.identification._models import IPDTModel, Model, SOPDTModel, UnstableFOPDTModel

_DAMPINGS = (0.05, 0.25, 0.7)


class Structure(NamedTuple):
    model: str
    parameters: tuple[str, ...]
    size: int  # how many of those parameters one model has

    @property
    def has_zero(self) -> bool:
        return "lead" in self.parameters

    @property
    def label(self) -> str:
        return f"{self.model} with a zero" if self.has_zero else self.model


_FIRST = ("gain", "time_constant", "delay")
_SECOND = (*_FIRST, "time_constant2", "damping")
FIRST_ORDER = Structure("fopdt", _FIRST, 3)
SECOND_ORDER = Structure("sopdt", _SECOND, 4)
STRUCTURES = (
    FIRST_ORDER,
    Structure("ipdt", ("gain", "delay"), 2),
    SECOND_ORDER,
    Structure("sopdt", (*_SECOND, "lead"), 5),
    Structure("unstable-fopdt", _FIRST, 3),
)


class Starts:
    """The starting points for one record. Searches that structures share are made once."""

    def __init__(self, record: Record, options: FitOptions) -> None:
        self._record, self._options = record, options

    def of(self, structure: Structure) -> list[Model]:
        """The shapes to start from. Each has a gain of 1."""
        record, options = self._record, self._options
        if structure.model == "ipdt":
            return starting_points(record, [IPDTModel(1.0, 0.0)], options)
        if structure.model == "unstable-fopdt":
            return first_order_starts(record, options, UnstableFOPDTModel)
        if structure.model == "fopdt":
            return self._lags
        shapes = list(self._second_order(structure.has_zero))
        if "damping" in options.ranges:
            return [_damped(shape) for shape in shapes]
        return list(shapes)

    @cached_property
    def _lags(self) -> list[Model]:
        return first_order_starts(self._record, self._options)

    @cached_property
    def _underdamped(self) -> list[Model]:
        record, options, found = self._record, self._options, []
        for damping in _DAMPINGS:
            grid = time_constant_grid(record, options, 1.1 + damping / 2)
            periods = [lag for lag in grid if record.interval / 4 < lag < record.elapsed[-1]]
            shapes = (
                SOPDTModel(gain=1.0, time_constant=lag, damping=damping, delay=0.0)
                for lag in periods or grid
            )
            found += starting_points(record, shapes, options)[: 4 if options.initial else 2]
        return found

    def _second_order(self, has_zero: bool) -> Iterator[SOPDTModel]:
        record, lead = self._record, 0.0 if has_zero else None

        def shape(lag: float, delay: float, **second: float) -> SOPDTModel:
            return SOPDTModel(gain=1.0, time_constant=lag, delay=max(delay, 0), lead=lead, **second)

        for first in self._lags[:2]:
            lag, delay = first.parameters["time_constant"], first.delay
            for share in (0.0, 0.1, 0.4):
                yield shape(lag * (1 - share), delay - share * lag / 2, time_constant2=share * lag)
            if has_zero:  # an inverse response passes for a delay, and a zero can hide a slow lag
                lag = min(max(lag, record.interval), record.elapsed[-1] / 5)
                yield shape(lag, delay / 2, time_constant2=min(lag / 2, delay / 2))
                yield shape(lag, delay - 2 * lag, time_constant2=lag / 2)
                for slow in (5 * lag, record.elapsed[-1] / 10):
                    yield shape(slow, delay - lag, time_constant2=lag)
        for found in () if "time_constant2" in self._options.ranges else self._underdamped:
            assert isinstance(found, SOPDTModel)
            yield (found := replace(found, lead=lead))
            if has_zero:  # it shifts the phase of the ringing, as a delay does
                for turn in (-1.5, 1.5):
                    yield replace(found, delay=max(found.delay + turn * found.time_constant, 0))


def _damped(shape: SOPDTModel) -> SOPDTModel:
    """The same poles, written with a damping ratio."""
    if shape.time_constant2 is None:
        return shape
    slow, fast = shape.time_constant, max(shape.time_constant2, shape.time_constant / 100)
    lag = (slow * fast) ** 0.5
    return replace(shape, time_constant=lag, time_constant2=None, damping=(slow + fast) / lag / 2)
