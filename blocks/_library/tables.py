"""Tables: of time, and of one or two signals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.recording import now, rank, table
from looplab.blocks._core.symbol import Value

Interpolation = Literal["linear", "hold"]
Outside = Literal["hold", "extrapolate"]

INTERPOLATION = "straight lines, or each value held up to the next point"
_OUTSIDE = "beyond the ends"


@dataclass(frozen=True)
class Table(Block):
    """A signal given by points in time. A time that comes twice makes a jump."""

    inputs = ()

    times: Sequence[float] = parameter_of_kind("numbers", "in rising order", unit="s", bulk=True)
    values: Sequence[float] = parameter_of_kind("numbers", "one for each time", bulk=True)
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")
    outside: Outside = parameter(_OUTSIDE, default="hold")

    def check(self) -> None:
        _check_axis("times", self.times, len(self.values), "values")

    def output(self, x: None, u: Ports) -> Value:
        return curve(self.times, self.values, now(), self.interpolation, self.outside)


@dataclass(frozen=True)
class Lookup(Block):
    """A function of the input, given by points. A breakpoint that comes twice makes a jump."""

    breakpoints: Sequence[float] = parameter_of_kind(
        "numbers", "inputs, in rising order", bulk=True
    )
    values: Sequence[float] = parameter_of_kind("numbers", "the output at each", bulk=True)
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")
    outside: Outside = parameter(_OUTSIDE, default="hold")

    def check(self) -> None:
        _check_axis("breakpoints", self.breakpoints, len(self.values), "values")

    def output(self, x: None, u: Value) -> Value:
        return curve(self.breakpoints, self.values, u, self.interpolation, self.outside)


@dataclass(frozen=True)
class Lookup2d(Block):
    """A function of two inputs, interpolated bilinearly in a grid of values."""

    inputs = ("row", "column")

    rows: Sequence[float] = parameter_of_kind("numbers", "the first input at each row", bulk=True)
    columns: Sequence[float] = parameter_of_kind(
        "numbers", "the second input at each column", bulk=True
    )
    values: Sequence[Sequence[float]] = parameter_of_kind("matrix", "a list of rows", bulk=True)
    outside: Outside = parameter(_OUTSIDE, default="hold")

    def check(self) -> None:
        axes = (("rows", self.rows, self.values), ("columns", self.columns, self.values[0]))
        for name, points, values in axes:
            _check_axis(name, points, len(values), f"{name} of values")
            if len(points) < 2 or len(set(map(float, points))) < len(points):
                raise error_at(f"{name!r} needs two or more numbers, all different.", name)

    def output(self, x: None, u: Ports) -> Value:
        (row, down), (column, across) = map(self._cell, (self.rows, self.columns), u)
        value, width = table(self.values), len(self.columns)
        upper, lower = (
            (1 - across) * value(first) + across * value(first + 1)
            for first in (row * width + column, (row + 1) * width + column)
        )
        return (1 - down) * upper + down * lower

    def _cell(self, points: Sequence[float], u: Value) -> tuple[Value, Value]:
        """The index of the cell that the input is in, and how far across it."""
        axis = np.array(points, dtype=float)
        reached = rank(axis, u)
        cells = np.clip(np.arange(len(axis) + 1) - 1, 0, len(axis) - 2)
        origins, slopes = _segments(axis, np.arange(len(axis), dtype=float), self.outside)
        shares = table(origins - cells)(reached)
        across = shares + table(slopes)(reached) * (u - table(axis[origins])(reached))
        return table(cells)(reached), across


def curve(
    points: ArrayLike, values: ArrayLike, u: Value, interpolation: Interpolation, outside: Outside
) -> Value:
    axis, heights = np.array(points, dtype=float), np.array(values, dtype=float)
    reached = rank(axis, u)
    origins, slopes = _segments(axis, heights, outside)
    height = table(heights[origins])(reached)
    if interpolation == "hold":
        return height
    return height + table(slopes)(reached) * (u - table(axis[origins])(reached))


def _segments(
    axis: NDArray[np.float64], heights: NDArray[np.float64], outside: Outside
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each rank, the point that its line goes through, and the line's slope."""
    widths = np.diff(axis)
    slopes = np.divide(np.diff(heights), widths, out=np.zeros_like(widths), where=widths > 0)
    padded = np.pad(slopes, 1, "edge" if outside == "extrapolate" and len(slopes) else "constant")
    return np.maximum(np.arange(len(axis) + 1) - 1, 0), padded


def _check_axis(name: str, points: Sequence[float], count: int, noun: str) -> None:
    if not points or len(points) != count:
        raise error_at(
            f"it has {len(points)} {name} and {count} {noun}. Give as many of each.", name
        )
    falls = np.flatnonzero(np.diff(np.array(points, dtype=float)) < 0)
    if len(falls):
        earlier, later = points[falls[0]], points[falls[0] + 1]
        raise error_at(f"{name!r} must rise, but {later:g} follows {earlier:g}. Sort them.", name)
