"""Blocks that interpolate in a table: of time, of one signal or of two."""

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
_OUTSIDE = "what it does beyond the first and the last point"


@dataclass(frozen=True)
class Table(Block):
    """A signal given by points in time, joined by straight lines or held.

    A time that is listed twice makes a jump. Beyond the ends, the first and the last value hold,
    unless `outside` is `extrapolate`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Table(times=[0, 2, 2], values=[0, 10, 3]))
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 5.0, 3.0, 3.0]
    """

    inputs = ()

    times: Sequence[float] = parameter_of_kind("numbers", "in rising order", unit="s", bulk=True)
    values: Sequence[float] = parameter_of_kind("numbers", "the output at each time", bulk=True)
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")
    outside: Outside = parameter(_OUTSIDE, default="hold")

    def check(self) -> None:
        _check_axis("times", self.times, len(self.values), "values")

    def output(self, x: None, u: Ports) -> Value:
        return interpolate(self.times, self.values, now(), self.interpolation, self.outside)


@dataclass(frozen=True)
class Lookup(Block):
    """A function of the input, given by points that are joined by straight lines or held.

    A breakpoint that is listed twice makes a jump. Beyond the ends, the first and the last value
    hold, unless `outside` is `extrapolate`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Lookup(breakpoints=[0, 2], values=[10, 20]), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [10.0, 15.0, 20.0, 20.0]
    """

    breakpoints: Sequence[float] = parameter_of_kind(
        "numbers", "inputs, in rising order", bulk=True
    )
    values: Sequence[float] = parameter_of_kind("numbers", "one for each breakpoint", bulk=True)
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")
    outside: Outside = parameter(_OUTSIDE, default="hold")

    def check(self) -> None:
        _check_axis("breakpoints", self.breakpoints, len(self.values), "values")

    def output(self, x: None, u: Value) -> Value:
        return interpolate(self.breakpoints, self.values, u, self.interpolation, self.outside)


@dataclass(frozen=True)
class Lookup2d(Block):
    """A function of two inputs, interpolated bilinearly in a grid of values.

    The output is `values[i][j]` where the inputs are `rows[i]` and `columns[j]`. Beyond the grid,
    the values at its edge hold, unless `outside` is `extrapolate`.

    Examples
    --------
    The centre of a cell has the mean of its four corners.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Lookup2d([0, 2], [0, 2], [[0, 1], [2, 9]]), row=u, column=u)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [0.0, 3.0, 9.0]
    """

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
        row, row_fraction = self._cell(self.rows, u[0])
        column, column_fraction = self._cell(self.columns, u[1])
        value, width = table(self.values), len(self.columns)
        upper, lower = (
            (1 - column_fraction) * value(first) + column_fraction * value(first + 1)
            for first in (row * width + column, (row + 1) * width + column)
        )
        return (1 - row_fraction) * upper + row_fraction * lower

    def _cell(self, points: Sequence[float], u: Value) -> tuple[Value, Value]:
        """The index of the input's cell, and the input's position in it as a fraction."""
        axis = np.array(points, dtype=float)
        passed = rank(axis, u)
        cells = np.clip(np.arange(len(axis) + 1) - 1, 0, len(axis) - 2)
        origins, slopes = _segments(axis, np.arange(len(axis), dtype=float), self.outside)
        offsets = table(origins - cells)(passed)
        fraction = offsets + table(slopes)(passed) * (u - table(axis[origins])(passed))
        return table(cells)(passed), fraction


def interpolate(
    points: ArrayLike, values: ArrayLike, u: Value, interpolation: Interpolation, outside: Outside
) -> Value:
    """Interpolate in a table at the signal `u`. Each passing of a point is an event."""
    axis, ordinates = np.array(points, dtype=float), np.array(values, dtype=float)
    passed = rank(axis, u)
    origins, slopes = _segments(axis, ordinates, outside)
    ordinate = table(ordinates[origins])(passed)
    if interpolation == "hold":
        return ordinate
    return ordinate + table(slopes)(passed) * (u - table(axis[origins])(passed))


def _segments(
    axis: NDArray[np.float64], ordinates: NDArray[np.float64], outside: Outside
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each count of points passed, the index of the segment's first point, and its slope."""
    widths = np.diff(axis)
    slopes = np.divide(np.diff(ordinates), widths, out=np.zeros_like(widths), where=widths > 0)
    padded = np.pad(slopes, 1, "edge" if outside == "extrapolate" and len(slopes) else "constant")
    return np.maximum(np.arange(len(axis) + 1) - 1, 0), padded


def _check_axis(name: str, points: Sequence[float], count: int, noun: str) -> None:
    if not points or len(points) != count:
        raise error_at(
            f"it has {len(points)} {name} and {count} {noun}. Give as many of each.", name
        )
    decreases = np.flatnonzero(np.diff(np.array(points, dtype=float)) < 0)
    if len(decreases):
        earlier, later = points[decreases[0]], points[decreases[0] + 1]
        raise error_at(f"{name!r} must rise, but {later:g} follows {earlier:g}. Sort them.", name)
