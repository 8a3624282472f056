"""Evaluates the plan of a scenario's panel, and gives its description."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks._core.array_functions import describe_array
from looplab.blocks._core.errors import InputError, quote
from looplab.diagrams._figures.description import (
    LINEAR,
    LOG,
    Annotation,
    Arrow,
    Axis,
    Curve,
    Mark,
    Numbers,
    Panel,
    ReferenceLines,
    Spans,
)
from looplab.diagrams._figures.layout import wrapped
from looplab.diagrams._figures.thinning import LARGEST, thinned
from looplab.diagrams._result import curves_of
from looplab.scenarios._format.figures import CurvePlan, PanelPlan
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._study.trial import Trial

Evaluate = Callable[[Quantity], Any]

MAX_LINES = 2000  # of one curve with a row for each run
_REAL = "real part"
_NOT_LINES = ("points", "arrows", "shade")  # values of `line` that ask for another kind of mark


class _Series(NamedTuple):
    """The numbers of one entry of a panel. Without `x` or `y`, it goes across the whole panel."""

    x: Numbers | None
    y: Numbers | None
    label: str = ""
    unit: str = ""


def panel_of(plan: PanelPlan, trial: Trial, evaluate: Evaluate) -> Panel:
    """`evaluate` gives a formula's value, which may come from other runs than `trial`."""
    reader = _SeriesReader(trial, evaluate)
    marks, x_names = [], []
    for curve in plan.curves:
        found, x_name = reader.read(curve)
        style = {key: value for key, value in curve.style.items() if value is not None}
        marks += [mark for series in found for mark in _marks(series, **style)]
        x_names.append(x_name)
    x_label, y_label = next(filter(None, x_names), ""), ""
    if is_plane := _REAL in x_names:
        x_label, y_label = _REAL, "imaginary part"
    elif x_label.endswith("time"):
        x_label = ""
    x, y = _axis("x", x_label, plan.style), _axis("y", y_label, plan.style)
    title = plan.style.get("title") or ""
    return Panel(marks, title, x, y, equal=is_plane, height=2.8 if is_plane else 1)


def _axis(name: str, label: str, style: dict[str, Any]) -> Axis:
    scale = LOG if name in (style.get("log") or "") else LINEAR
    return Axis(style.get(f"{name}label") or label, tuple(style.get(f"{name}lim") or ()), scale)


class _SeriesReader(NamedTuple):
    trial: Trial
    evaluate: Evaluate

    def read(self, plan: CurvePlan) -> tuple[list[_Series], str]:
        """The series of one entry, and the name of what they are drawn against."""
        trial, against = self.trial, plan.x or plan.against
        if plan.y is None:
            return [_Series(self._real(against), None)], ""
        if isinstance(plan.y, Quantity):
            y = self.evaluate(plan.y)
            is_unnamed = plan.x or not y.ndim or plan.style.get("line") == "shade"
            label = "" if is_unnamed else plan.y.formula.text
            if np.iscomplexobj(y) and not plan.x:
                return [self._checked(_Series(y.real, y.imag, label), plan.y)], _REAL
            found = [_Series(None, self._real(plan.y), label)]
            if not y.ndim and not plan.x:
                return found, ""
        elif trial.plan.diagram is None:
            found = [_Series(trial.measured.time, trial.look_up(plan.y), plan.y)]
        else:
            found = [_Series(c.x, c.y, c.label, c.unit) for c in curves_of(trial.result, [plan.y])]
        if against is None:
            return found, "time"
        x = self._real(against)
        return [self._checked(each._replace(x=x), against) for each in found], against.formula.text

    def _real(self, quantity: Quantity | None) -> Any:
        assert quantity is not None
        values, text = self.evaluate(quantity), quote(quantity.formula.text)
        with self.trial.locating_errors(*quantity.path, subject="figures"):
            if np.iscomplexobj(values):
                raise InputError(f"{text} is complex. Draw its abs, real, imag or phase.")
            if values.ndim > 2 or not values.size:
                raise InputError(f"{text} is {describe_array(values)}, and no curve.")
        return values

    def _checked(self, series: _Series, quantity: Quantity) -> _Series:
        shapes = [np.shape(values) for values in series[:2]]  # type: ignore[arg-type]
        lengths = {shape[-1] for shape in shapes if shape}
        rows = {shape[0] for shape in shapes if len(shape) > 1}
        with self.trial.locating_errors(*quantity.path, subject="figures"):
            if len(lengths) > 1 or len(rows) > 1 or 0 in lengths or len(shapes[1]) > 2:
                raise InputError(
                    f"it cannot draw {describe_array(series.y)} against {describe_array(series.x)} "
                    f"({quote(quantity.formula.text)}). Give an 'x' of the same size."
                )
            if max(rows, default=1) > MAX_LINES:
                raise InputError(f"the curve has over {MAX_LINES:,} lines. Draw fewer runs.")
        return series


def _marks(
    series: _Series,
    line: Any = "solid",
    width: float | None = None,
    held: bool = False,
    text: str = "",
    **paint: Any,
) -> list[Mark]:
    """The marks for one series. The other arguments are the keys of a curve in a scenario."""
    paint = {"label": series.label, "unit": series.unit} | paint
    if series.x is None or series.y is None:
        line = "dotted" if line in _NOT_LINES else line
        return _reference_lines(series, text, line=line, width=width or 1.0, **paint)
    curve = Curve(series.x, series.y, held, width=width or 1.5, **paint)
    if line == "shade":
        return [_shading(curve, paint)]
    first = curve.rows()[0]
    x, y = thinned(first[0][[0, -1]], first[1][[0, -1]])  # the two ends of the first line
    mark: Mark
    if line == "arrows":
        mark = Arrow(x[::-1], y[::-1], double=True, colour=curve.colour)
    elif line == "points":
        mark = replace(curve, line="none", width=1, marker="circle", marker_size=3 * curve.width)
    else:
        mark = replace(curve, line=line)
    if not text or np.isnan([x, y]).any():
        return [mark]
    is_flat_arrow = line == "arrows" and y[0] == y[1]
    return [
        mark,
        Annotation(wrapped(text, 40), x.mean(), y.mean(), "center" if is_flat_arrow else "left"),
    ]


def _reference_lines(series: _Series, text: str, **style: Any) -> list[Mark]:
    is_level = series.x is None
    values = np.ravel(series.y if series.x is None else series.x)  # type: ignore[arg-type]
    values = values[np.abs(values) < LARGEST]
    if not len(values):
        return []
    lines = ReferenceLines("y" if is_level else "x", values, **style)
    x, y = (None, float(values[0])) if is_level else (float(values[0]), None)
    return [lines, Annotation(wrapped(text, 40), x, y)] if text else [lines]


def _shading(curve: Curve, paint: dict[str, Any]) -> Spans:
    """Strips over each stretch of x in which y is true."""
    x, y = thinned(*curve.rows()[0])
    changes = np.flatnonzero(np.diff((y > 0) & ~np.isnan(x), prepend=False, append=False))
    return Spans("x", x[changes[::2]], x[changes[1::2] - 1], opacity=0.25, guide=True, **paint)
