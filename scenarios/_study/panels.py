"""From the plan of a panel to its curves, with their numbers."""

from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.diagrams._figures.plots import Curve, Panel
from looplab.diagrams._result import curves_of
from looplab.scenarios._format.data_formula import describe
from looplab.scenarios._format.plan import CurvePlan, PanelPlan, Quantity
from looplab.scenarios._sweeps.findings import Findings

MAX_LINES = 2000  # of one curve with a row for each run
_REAL = "real part"


def panel_of(plan: PanelPlan, findings: Findings) -> Panel:
    drawn = [_curves(curve, findings) for curve in plan.curves]
    curves = [curve for curves, _ in drawn for curve in curves]
    against = next((name for _, name in drawn if name), "")
    style: dict[str, Any] = {"xlabel": "" if against.endswith("time") else against}
    if any(name == _REAL for _, name in drawn):
        style = {"xlabel": _REAL, "ylabel": "imaginary part", "equal": True, "height": 2.8}
    return Panel(curves, **style | {key: value for key, value in plan.style.items() if value})


def _curves(plan: CurvePlan, findings: Findings) -> tuple[list[Curve], str]:
    """The curves, and the name of what they are drawn against."""
    trial, against = findings.trial, plan.x or plan.against
    style = {key: value for key, value in plan.style.items() if value is not None}
    if plan.y is None:
        return [Curve(_real(against, findings), None, **style)], ""
    if isinstance(plan.y, Quantity):
        y = findings.evaluate(plan.y)
        is_mark = plan.x or not y.ndim or style.get("line") == "shade"
        label = "" if is_mark else plan.y.formula.text
        if np.iscomplexobj(y) and not plan.x:
            return [
                _checked(Curve(y.real, y.imag, label)._replace(**style), plan.y, findings)
            ], _REAL
        curves = [Curve(None, _real(plan.y, findings), label)]
        if not y.ndim and not plan.x:
            return [curves[0]._replace(**style)], ""
    elif trial.plan.diagram is None:
        curves = [Curve(trial.measured.time, trial.look_up(plan.y), plan.y)]
    else:
        curves = curves_of(trial.result, [plan.y])
    curves = [curve._replace(**style) for curve in curves]
    if against is None:
        return curves, "time"
    x = _real(against, findings)
    return [
        _checked(curve._replace(x=x), against, findings) for curve in curves
    ], against.formula.text


def _real(quantity: Quantity | None, findings: Findings) -> Any:
    assert quantity is not None
    values = findings.evaluate(quantity)
    with findings.trial.placing(*quantity.path, subject="figures"):
        if np.iscomplexobj(values):
            text = quote(quantity.formula.text)
            raise InputError(f"{text} is complex. Draw its abs, real, imag or phase.")
        if values.ndim > 2 or not values.size:
            raise InputError(f"{quote(quantity.formula.text)} is {describe(values)}, and no curve.")
    return values


def _checked(curve: Curve, quantity: Quantity, findings: Findings) -> Curve:
    shapes = [np.shape(values) for values in curve[:2]]  # type: ignore[arg-type]
    lengths = {shape[-1] for shape in shapes if shape}
    rows = {shape[0] for shape in shapes if len(shape) > 1}
    with findings.trial.placing(*quantity.path, subject="figures"):
        if len(lengths) > 1 or len(rows) > 1 or 0 in lengths or len(shapes[1]) > 2:
            raise InputError(
                f"it cannot draw {describe(curve.y)} against {describe(curve.x)} "
                f"({quote(quantity.formula.text)}). Give an 'x' of the same size."
            )
        if max(rows, default=1) > MAX_LINES:
            raise InputError(f"the curve has over {MAX_LINES:,} lines. Draw fewer runs.")
    return curve
