"""A figure as plain data: panels, their axes and the marks in them.

A description holds only numbers, text and arrays. It says what is drawn, and a renderer draws it.
Text is never read as mathematics or as markup.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
AxisName = Literal["x", "y"]
LineStyle = Literal["solid", "dashed", "dashdot", "dotted", "none"]

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLACK, GREY = "#000000", "#999999"

_NOTHING = np.empty(0)


@dataclass(frozen=True)
class Scale:
    """A `symlog` scale is linear within `threshold` of 0, over the room of `linear_decades`."""

    kind: Literal["linear", "log", "symlog"] = "linear"
    threshold: float = 1.0
    linear_decades: float = 1.0


LINEAR, LOG = Scale("linear"), Scale("log")


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """Anything that is drawn in a panel. With a `label` it has an entry in the legend.

    A `guide`, such as the line at 0 dB, helps to read the data and is not data itself.
    """

    label: str = ""
    unit: str = ""
    colour: str = ""  # as #rrggbb; `arrange` chooses one if it is empty
    opacity: float = 1.0
    guide: bool = False

    def extent(self, axis: AxisName) -> Numbers:
        """The values that an axis must include to show this mark."""
        return _NOTHING


@dataclass(frozen=True, eq=False)
class Curve(Mark):
    """A line through points, or their markers. A matrix gives one line for each row."""

    x: Numbers
    y: Numbers
    held: bool = False  # constant from each sample to the next
    line: LineStyle = "solid"
    width: float = 1.5  # in points: of the line, or without a line, of the markers' strokes
    marker: Literal["", "circle", "cross", "plus"] = ""
    marker_size: float = 4.0
    marked: Sequence[int] | None = None  # the points that have a marker, if not all
    measured: bool = False  # measured data gives the y axis its label

    def extent(self, axis: AxisName) -> Numbers:
        return self.x if axis == "x" else self.y

    def rows(self) -> list[tuple[Numbers, Numbers]]:
        """The x and the y of each line."""
        return list(zip(*np.broadcast_arrays(*np.atleast_2d(self.x, self.y)), strict=True))


@dataclass(frozen=True, eq=False)
class ReferenceLines(Mark):
    """Lines across the whole panel, at some values of one axis."""

    axis: AxisName
    values: Numbers
    line: LineStyle = "solid"
    width: float = 1.0
    guide: bool = field(default=True, kw_only=True)

    def extent(self, axis: AxisName) -> Numbers:
        return self.values if axis == self.axis else _NOTHING


@dataclass(frozen=True, eq=False)
class Spans(Mark):
    """Shaded strips across the whole panel, each between two values of one axis."""

    axis: AxisName
    low: Numbers
    high: Numbers

    def extent(self, axis: AxisName) -> Numbers:
        return np.append(self.low, self.high) if axis == self.axis else _NOTHING


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """A range of y at each x. It is filled, or with a `bar_width`, drawn as upright bars."""

    x: Numbers
    low: Numbers
    high: Numbers
    bar_width: float = 0.0

    def extent(self, axis: AxisName) -> Numbers:
        return self.x if axis == "x" else np.append(self.low, self.high)


@dataclass(frozen=True, eq=False)
class Rug(Mark):
    """Crosses along the panel's top edge."""

    x: Numbers

    def extent(self, axis: AxisName) -> Numbers:
        return self.x if axis == "x" else _NOTHING


@dataclass(frozen=True, eq=False)
class Histogram(Mark):
    edges: Numbers
    counts: Numbers

    def extent(self, axis: AxisName) -> Numbers:
        return self.edges if axis == "x" else np.append(self.counts, 0)


@dataclass(frozen=True, eq=False)
class Heatmap(Mark):
    """`values` has a row for each `y` and a column for each `x`. `name` labels the colour bar.

    Its `colour` is that of the cells that have no value.
    """

    x: Numbers
    y: Numbers
    x_edges: Numbers
    y_edges: Numbers
    values: Numbers
    name: str
    scale: Scale = LINEAR

    def extent(self, axis: AxisName) -> Numbers:
        return self.x_edges if axis == "x" else self.y_edges


@dataclass(frozen=True, eq=False)
class Arrow(Mark):
    """From the first of two points to the second. A `double` arrow has a head at both."""

    x: Numbers
    y: Numbers
    double: bool = False
    guide: bool = field(default=True, kw_only=True)


@dataclass(frozen=True, eq=False)
class Annotation(Mark):
    """Text just above a point. Without `x` or `y`, it stands at the panel's left or lower edge."""

    text: str
    x: float | None
    y: float | None
    align: Literal["left", "center"] = "left"
    guide: bool = field(default=True, kw_only=True)


@dataclass(frozen=True)
class Axis:
    """Without `limits`, the axis covers the marks, and a `margin` of their range at each end.

    Without `ticks`, the renderer chooses them in the `tick_style`: `degrees` prefers multiples of
    15, `counts` has whole numbers, and `decimals` writes a short log axis as 0.3, 1, 3.
    """

    label: str = ""
    limits: Sequence[float] = ()
    scale: Scale = LINEAR
    margin: float = 0.05
    ticks: Sequence[tuple[float, str]] | None = None
    tick_style: Literal["", "degrees", "counts", "decimals"] = ""
    categories: Sequence[str] = ()  # what 0, 1, 2, ... stand for, on an axis of text


@dataclass(frozen=True)
class Panel:
    """One pair of axes. The marks are drawn in their order, with filled areas behind the lines."""

    marks: Sequence[Mark]
    title: str = ""
    x: Axis = Axis()
    y: Axis = Axis()
    equal: bool = False  # the same scale on both axes
    height: float = 1.0  # relative to the other panels
    grid: Literal["major", "both", "none"] = "major"
    remark: str = ""  # in small letters, above the right corner
    remark_colour: str = BLACK


@dataclass(frozen=True)
class Style:
    """Each panel has its own legend above it, or the figure has one at the right."""

    size: tuple[float, float]  # in inches
    legend: Literal["above", "right"] = "above"


@dataclass(frozen=True)
class FigureSpec:
    """The panels fill a grid row by row, and None leaves a cell empty.

    With `shared_x`, the panels of a column have one x axis, which is labelled at the bottom.
    """

    panels: Sequence[Panel | None]
    style: Style
    title: str = ""
    columns: int = 1
    shared_x: bool = False
    legend_title: str = ""
    note: str = ""  # in small letters, under the panels

    def cells(self) -> Iterator[tuple[int, int, Panel]]:
        """Each panel with its row and column."""
        for index, panel in enumerate(self.panels):
            if panel is not None:
                yield *divmod(index, self.columns), panel

    def row_heights(self) -> list[float]:
        heights: dict[int, float] = {}
        for row, _, panel in self.cells():
            heights[row] = max(heights.get(row, 0), panel.height)
        return list(heights.values())

    def labels_x(self, row: int, column: int) -> bool:
        """Whether the panel in that cell shows the label of its x axis."""
        return not self.shared_x or (row + 1) * self.columns + column >= len(self.panels)


def as_data(part: Any) -> Any:
    """A description, or a part of one, as the dicts and lists of JSON. Arrays stay arrays."""
    if is_dataclass(part):
        data = {each.name: as_data(getattr(part, each.name)) for each in fields(part)}
        return {"kind": type(part).__name__, **data} if isinstance(part, Mark) else data
    if isinstance(part, list | tuple):
        return [as_data(each) for each in part]
    if isinstance(part, np.ndarray):
        return np.ascontiguousarray(part, float)
    return part.item() if isinstance(part, np.generic) else part
