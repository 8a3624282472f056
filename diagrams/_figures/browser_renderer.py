"""Prepares a figure description for the script that draws it in a browser.

The script gets the description itself, with its curves thinned and its axes' limits filled in.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from looplab.diagrams._figures.description import (
    Axis,
    AxisName,
    Curve,
    FigureSpec,
    Histogram,
    Mark,
    Panel,
    as_data,
)
from looplab.diagrams._figures.thinning import thinned

BrowserData = dict[str, Any]  # as JSON has it, but with arrays

# A figure's lines share the first number of points. Each point takes up to 20 bytes.
_SHARED_POINTS, _MOST_PER_LINE, _FEWEST_PER_LINE = 60_000, 40_000, 400
_MOST_POINTS = 300_000  # in a figure, after thinning
_LARGEST_LIMIT = 1e150


def browser_data(spec: FigureSpec) -> BrowserData | None:
    """None if a browser cannot draw the figure well. A page then shows its picture."""
    curves = [m for _, _, panel in spec.cells() for m in panel.marks if isinstance(m, Curve)]
    lines = sum(len(x) > 2 for curve in curves for x, _ in curve.rows())
    budget = int(np.clip(_SHARED_POINTS // max(lines, 1), _FEWEST_PER_LINE, _MOST_PER_LINE))
    shown = {curve: _as_one_line(curve, budget) for curve in curves}
    if sum(len(line.x) for line in shown.values()) > _MOST_POINTS:
        return None
    cells = [
        (row, column, replace(p, marks=[shown[m] if isinstance(m, Curve) else m for m in p.marks]))
        for row, column, p in spec.cells()
    ]
    bundles = {line for curve, line in shown.items() if len(curve.rows()) > 1}
    panels = []
    for row, column, panel in cells:
        sharing = (
            [each for _, other, each in cells if other == column] if spec.shared_x else [panel]
        )
        x, y = _with_limits(panel.x, "x", sharing), _with_limits(panel.y, "y", [panel])
        if not (_is_supported(x) and _is_supported(y)):
            return None
        data = as_data(replace(panel, x=x, y=y))
        for mark, entry in zip(panel.marks, data["marks"], strict=True):
            entry["is_bundle"] = mark in bundles
        panels.append(data | {"row": row, "column": column, "labels_x": spec.labels_x(row, column)})
    if not panels:
        return None
    return {
        **as_data(replace(spec, panels=[])),
        "panels": panels,
        "row_heights": spec.row_heights(),
        "is_thinned": any(len(line.x) < _length_with_gaps(curve) for curve, line in shown.items()),
    }


def _as_one_line(curve: Curve, budget: int) -> Curve:
    """Its thinned rows, joined with gaps between them, since a sweep may have thousands."""
    if curve.marked is not None:  # those positions count within the whole curve
        return curve
    gap = np.full((2, 1), np.nan)
    pieces = [piece for row in curve.rows() for piece in (gap, thinned(*row, budget // 2))]
    x, y = np.hstack(pieces[1:])
    return replace(curve, x=x, y=y)


def _length_with_gaps(curve: Curve) -> int:
    return sum(len(x) + 1 for x, _ in curve.rows()) - 1


def _is_supported(axis: Axis) -> bool:
    return axis.scale.kind != "symlog" and all(abs(end) < _LARGEST_LIMIT for end in axis.limits)


def _with_limits(axis: Axis, name: AxisName, panels: Sequence[Panel]) -> Axis:
    """The axis with the limits that were given, or else with those that show every mark."""
    marks = [mark for panel in panels for mark in panel.marks]
    margin = max(getattr(panel, name).margin for panel in panels)
    is_log = axis.scale.kind == "log"
    limits = _covering(marks, name, is_log, margin)
    if name == "y" and any(isinstance(mark, Histogram) for mark in marks):
        limits[0] = 0.0
    for index, given in enumerate(axis.limits):
        if given > 0 or not is_log:
            limits[index] = float(given)
    return replace(axis, limits=limits)


def _covering(marks: Sequence[Mark], name: AxisName, is_log: bool, margin: float) -> list[float]:
    values = np.concatenate([np.empty(0), *(np.ravel(mark.extent(name)) for mark in marks)])
    values = np.log10(values[values > 0]) if is_log else values
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if math.isclose(low, high, rel_tol=1e-13, abs_tol=1e-287):  # a constant has no range
        half = 0.5 if is_log else 0.05 * (abs(high) if abs(high) > 1e-287 else 1)
        low, high = low - half, high + half
    low, high = low - margin * (high - low), high + margin * (high - low)
    return [10 ** min(max(end, -300), 300) if is_log else end for end in (low, high)]
