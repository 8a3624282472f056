"""Completes panels of curves to a figure: their colours, their axes' labels and its size."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from looplab.diagrams._figures.description import (
    BLACK,
    COLOURS,
    GREY,
    LINEAR,
    Annotation,
    Arrow,
    Axis,
    AxisName,
    Curve,
    FigureSpec,
    Mark,
    Panel,
    Style,
)

_LONGEST_Y_LABEL = 40  # characters; the legend names the curves if they need more


def arrange(
    panels: Sequence[Panel], title: str = "", time_label: str = "time", columns: int = 1
) -> FigureSpec:
    """A figure of these panels. They share their x axes if those are all alike.

    An x axis without a label is the time. A y axis without one is named after its curves.
    """
    x_axes = {(panel.x.label, tuple(panel.x.limits), panel.x.scale) for panel in panels}
    shared_x = len(x_axes) == 1 and not any(panel.equal for panel in panels)
    completed = []
    for panel in panels:
        marks = _coloured(_without_units(panel))
        x = _with_usable_scale(panel.x, "x", panels if shared_x else [panel])
        x = replace(x, label=wrapped(x.label or time_label, 80))
        if not panel.equal and not any(isinstance(m, Curve) and m.marker for m in marks):
            x = replace(x, margin=0)
        y = _with_usable_scale(panel.y, "y", [panel])
        y = replace(y, label=wrapped(y.label, 30) or wrapped(_y_label(marks), 20))
        completed.append(replace(panel, marks=marks, title=wrapped(panel.title, 60), x=x, y=y))
    return FigureSpec(completed, Style(_size(panels, columns, shared_x)), title, columns, shared_x)


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def wrapped(text: str, width: int) -> str:
    """The text in at most three lines of `width` characters."""
    return textwrap.fill(text, width, max_lines=3, placeholder="...")


def _size(panels: Sequence[Panel], columns: int, shared_x: bool) -> tuple[float, float]:
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    x_labels = 0 if shared_x else 0.6
    extra = sum(x_labels + (0.5 if any(panel.title for panel in row) else 0) for row in rows)
    heights = sum(max(panel.height for panel in row) for row in rows)
    return 8 + 1.5 * min(columns - 1, 3), max(4, 0.9 + extra + 1.5 * heights)


def _without_units(panel: Panel) -> Sequence[Mark]:
    """A label that was given to the y axis is taken to state the one unit of its marks."""
    if panel.y.label and len({mark.unit for mark in panel.marks} - {""}) == 1:
        return [replace(mark, unit="") for mark in panel.marks]
    return panel.marks


def _coloured(marks: Sequence[Mark]) -> list[Mark]:
    """Curves and arrows take the colours in turn. Text is black, and other marks are grey."""
    colours = cycle(COLOURS)

    def default(mark: Mark) -> str:
        if isinstance(mark, Curve | Arrow):
            return next(colours)
        return BLACK if isinstance(mark, Annotation) else GREY

    return [replace(mark, colour=mark.colour or default(mark)) for mark in marks]


def _y_label(marks: Sequence[Mark]) -> str:
    labelled = [mark for mark in marks if mark.label]
    named = [mark for mark in labelled if isinstance(mark, Curve) and mark.measured] or labelled
    units = {mark.unit for mark in labelled}
    unit = units.pop() if len(units) == 1 else ""
    label = with_unit(", ".join(mark.label for mark in named), unit)
    if len(named) > 1 and len(label) > _LONGEST_Y_LABEL:
        return with_unit("", unit).strip()
    return label


def _with_usable_scale(axis: Axis, name: AxisName, panels: Sequence[Panel]) -> Axis:
    """A log axis needs a positive value, and becomes linear without one."""
    marks = (mark for panel in panels for mark in panel.marks)
    if axis.scale.kind == "log" and not any((mark.extent(name) > 0).any() for mark in marks):
        return replace(axis, scale=LINEAR)
    return axis
