"""Panels of curves, against time or anything else. Users' text is never read as mathematics."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from looplab.diagrams._figures.thinning import LARGEST, Numbers, in_sight

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LABEL = 20  # characters that fit a column of a legend
_NO_LINES = ("points", "arrows", "shade")

# The x and y from which each artist was made. A report shows more of them than the artist keeps.
SOURCES: WeakKeyDictionary[Any, tuple[Numbers, Numbers]] = WeakKeyDictionary()
# Of an axis of text: what 0, 1, 2, ... stand for. Its ticks may be fewer, and cut short.
NAMES: WeakKeyDictionary[Any, Sequence[str]] = WeakKeyDictionary()


class Curve(NamedTuple):
    """A matrix is one line for each row. Without `x`, or `y`, lines go across the whole panel."""

    x: Numbers | None
    y: Numbers | None
    label: str = ""
    unit: str = ""
    held: bool = False  # constant from each sample to the next
    measured: bool = False  # drawn in grey, behind the others
    colour: str = ""
    line: str = "solid"  # one of matplotlib's, or points, arrows or shade (where y is true)
    width: float | None = None
    text: str = ""  # written beside it


@dataclass(frozen=True)
class Panel:
    """Panels with the same `xlabel` and `xlim` share that axis. Without a label it is the time."""

    curves: Sequence[Curve]
    title: str = ""
    xlabel: str = ""
    ylabel: str = ""
    xlim: Sequence[float] = ()
    ylim: Sequence[float] = ()
    log: str = ""  # the axes that are logarithmic
    equal: bool = False  # the same scale on both axes
    height: float = 1.0


def new_figure(managed: bool = False) -> Figure:
    """Only a figure that a user may want on screen pays for importing pyplot."""
    if managed:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained")
    from matplotlib.figure import Figure

    return Figure(layout="constrained")


def draw_panels(
    figure: Figure,
    panels: Sequence[Panel],
    title: str = "",
    time_label: str = "time",
    columns: int = 1,
) -> Figure:
    """The panels fill `columns` columns, row by row."""
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    heights = [max(panel.height for panel in row) for row in rows]
    is_stack = len({(panel.xlabel, tuple(panel.xlim), "x" in panel.log) for panel in panels}) == 1
    is_stack &= not any(panel.equal for panel in panels)
    extra = sum(0.6 * (not is_stack) + 0.5 * any(each.title for each in row) for row in rows)
    figure.set_size_inches(8 + 1.5 * min(columns - 1, 3), max(4, 0.9 + extra + 1.5 * sum(heights)))
    grid = figure.subplots(
        len(rows),
        columns,
        sharex="col" if is_stack else False,
        squeeze=False,
        height_ratios=heights,
    )
    for index, axes in enumerate(grid.flat):
        if index >= len(panels):
            axes.remove()
            continue
        _draw_panel(axes, panels[index], 3 if columns == 1 else 2)
        if not is_stack or index + columns >= len(panels):
            axes.set_xlabel(wrapped(panels[index].xlabel or time_label, 80), parse_math=False)
            axes.tick_params(labelbottom=True)
    figure.align_ylabels()
    return set_title(figure, title)


def set_title(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(wrapped(title, 80), parse_math=False)
    return figure


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def _draw_panel(axes: Axes, panel: Panel, legend_columns: int) -> None:
    colours, legend, curves = cycle(COLOURS), [], panel.curves
    if panel.ylabel and len({curve.unit for curve in curves} - {""}) == 1:
        curves = [curve._replace(unit="") for curve in curves]  # the axis speaks for all
    for curve in curves:
        is_plain = curve.measured or curve.x is None or curve.y is None or curve.line == "shade"
        colour = curve.colour or ("#999999" if is_plain else next(colours))
        handle = _draw_curve(axes, curve, colour)
        legend += [(handle, curve)] if curve.label and handle else []
    labelled = [curve for _, curve in legend]
    units = {curve.unit for curve in labelled}
    named = [curve for curve in labelled if curve.measured] or labelled
    unit = next(iter(units)) if len(units) == 1 else ""
    own_label = with_unit(", ".join(curve.label for curve in named), unit)
    if len(named) > 1 and len(own_label) > 2 * _LABEL:  # the legend has them all
        own_label = with_unit("", unit).strip()
    axes.set_ylabel(
        wrapped(panel.ylabel or own_label, 30 if panel.ylabel else 20), parse_math=False
    )
    legend_rows = 0
    if len(legend) > 1:
        labels = [with_unit(c.label, c.unit if len(units) > 1 else "") for c in labelled]
        labels = [each if len(each) <= 40 else f"{each[:18]}...{each[-19:]}" for each in labels]
        room = (_LABEL + 6) * legend_columns // (max(map(len, labels)) + 6)
        legend_columns = max(min(legend_columns, room), 1)
        legend_rows = math.ceil(len(labels) / legend_columns)
        for text in axes.legend(
            [handle for handle, _ in legend],
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=legend_columns,
            frameon=False,
            borderaxespad=0,
        ).get_texts():
            text.set_parse_math(False)
    if panel.title:
        heading = wrapped(panel.title, 60)
        axes.set_title(heading, parse_math=False, fontsize="medium", pad=6 + 16 * legend_rows)
    _set_axes(axes, panel)


def _set_axes(axes: Axes, panel: Panel) -> None:
    greatest = {"x": axes.dataLim.x1, "y": axes.dataLim.y1}
    axes.set(**{f"{axis}scale": "log" for axis in panel.log if greatest[axis] > 0})
    if not panel.equal and all(curve.line != "points" for curve in panel.curves):
        axes.margins(x=0)
    limits = {"xlim": tuple(panel.xlim), "ylim": tuple(panel.ylim)}
    axes.set(**{name: ends for name, ends in limits.items() if ends})
    if panel.equal:
        axes.set_aspect("equal", "box" if panel.xlim or panel.ylim else "datalim")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_curve(axes: Axes, curve: Curve, colour: str) -> Any:
    """Returns what stands for it in the legend."""
    width = curve.width or (1.0 if curve.measured or curve.x is None or curve.y is None else 1.5)
    style: dict[str, Any] = {"color": colour, "linewidth": width, "linestyle": curve.line}
    style["label"] = with_unit(curve.label, curve.unit) if curve.label else None
    if curve.line == "points":
        style |= {"linestyle": "none", "marker": "o", "markersize": 3 * width}
    if curve.x is None or curve.y is None:
        return _draw_across(axes, curve, style)
    rows = list(zip(*np.broadcast_arrays(*np.atleast_2d(curve.x, curve.y)), strict=True))
    points = [in_sight(*row) for row in rows]
    x, y = points[0]
    if curve.line == "shade":
        along = axes.get_xaxis_transform()
        shade = {"color": colour, "alpha": 0.25, "linewidth": 0, "label": style["label"]}
        return axes.fill_between(x, 0, 1, where=(y > 0).tolist(), transform=along, **shade)
    ends = (x[0], y[0]), (x[-1], y[-1])
    if curve.text:
        is_flat = curve.line == "arrows" and ends[0][1] == ends[1][1]
        _write(axes, curve.text, np.mean(ends, axis=0), "center" if is_flat else "left", "data")
    if curve.line == "arrows":
        arrow = {"arrowstyle": "<|-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", *ends, arrowprops=arrow)
        return None
    style["drawstyle"] = "steps-post" if curve.held else "default"
    lines = [axes.plot(*each, **style)[0] for each in points]
    SOURCES.update(zip(lines, rows, strict=True))
    return lines[0]


def _draw_across(axes: Axes, curve: Curve, style: dict[str, Any]) -> Any:
    is_level = curve.x is None
    style |= {"marker": "", "linestyle": "dotted" if curve.line in _NO_LINES else curve.line}
    values = np.ravel(curve.y if curve.x is None else curve.x)  # type: ignore[arg-type]
    values = values[np.abs(values) < LARGEST]
    lines = [(axes.axhline if is_level else axes.axvline)(value, **style) for value in values]
    if curve.text and lines and is_level:
        _write(axes, curve.text, (0, values[0]), "left", ("axes fraction", "data"))
    elif curve.text and lines:
        _write(axes, curve.text, (values[0], 0), "left", ("data", "axes fraction"))
    return lines[0] if lines else None


def _write(axes: Axes, text: str, place: Any, align: str, coordinates: Any) -> None:
    axes.annotate(
        wrapped(text, 40),
        place,
        (0 if align == "center" else 5, 4),
        coordinates,
        "offset points",
        horizontalalignment=align,
        parse_math=False,
    )


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder="...")
