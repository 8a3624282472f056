"""The keys of figures, of their panels and of their curves."""

import re
from typing import Any

from looplab.blocks._core.errors import InputError, quote
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._figures.plots import COLOURS
from looplab.scenarios._format.keys import file_name, formula, names, text
from looplab.scenarios._format.sections import Key, Schema, Section
from looplab.scenarios._format.values import Scope

MAX_PANELS = 12
CHARTS = ("bode", "nyquist", "poles")

_LINES = ("solid", "dashed", "dotted", "dashdot", "points", "arrows", "shade", "none")
_COLOURS = dict(
    zip(("blue", "red", "green", "purple", "orange", "cyan", "black"), COLOURS, strict=True)
)
_COLOURS["grey"] = "#999999"
_CURVES: Schema = {"type": ["string", "array", "object"]}
_BLOCKS: Schema = {"type": ["string", "array"], "items": {"type": "string"}}


def _listed(raw: Any) -> list[Any]:
    return list(raw) if isinstance(raw, list | tuple) else [raw]


def _curves(scope: Scope, raw: Any) -> list[Any]:
    curves = _listed(raw)
    if not curves or not all(isinstance(curve, str | dict) for curve in curves):
        raise InputError("a panel lists signals, formulas or curves: [r, y, {y: 2 * u}].")
    return curves


def _panels(scope: Scope, raw: Any) -> list[Any]:
    if not 0 < len(_listed(raw)) <= MAX_PANELS or not all(_listed(raw)):
        raise InputError(f"give 1 to {MAX_PANELS} panels, each with a signal: [[r, y], u].")
    return [each if isinstance(each, dict) else _curves(scope, each) for each in _listed(raw)]


def _colour(scope: Scope, raw: Any) -> str:
    if isinstance(raw, str) and re.fullmatch("#[0-9a-fA-F]{6}", raw):
        return raw
    return _COLOURS[Parameter("colour", "choice", choices=tuple(_COLOURS)).clean(raw)]


def _limits(name: str) -> Key:
    spec = Parameter(name, "numbers", (), description="the axis's two ends")

    def read(scope: Scope, raw: Any) -> Any:
        ends = scope.interpret(spec, raw)
        if len(ends) != 2 or not 1e-300 < abs(ends[0] - ends[1]) < 1e300:
            raise InputError(f"{name!r} takes two different ends, as in [0, 5], not {quote(raw)}.")
        return ends

    return Key(spec.description, Key.of(spec).schema, read)


def _bounded(spec: Parameter, most: float) -> Key:
    def read(scope: Scope, raw: Any) -> Any:
        if (value := scope.interpret(spec, raw)) > most:
            raise InputError(f"{spec.name!r} goes up to {most:g}, not {value:g}.")
        return value

    return Key(spec.description, Key.of(spec).schema, read)


CURVE = Section(
    {
        "y": formula("a signal or a formula; complex values are drawn in their plane"),
        "x": formula("what it is drawn against; the panel's if left out"),
        "label": text("label", "its name in the legend"),
        "text": text("text", "written beside it"),
        "colour": Key("a name, or #rrggbb", {"type": "string"}, _colour),
        "line": Key.of(Parameter("line", "choice", "solid", False, _LINES, "how it is drawn")),
        "width": _bounded(Parameter("width", "number", 1.5, description="in points", above=0), 50),
        "held": Key.of(Parameter("held", "flag", False, description="draw it as stairs")),
    }
)
AXES = {
    "x": formula("what the curves are drawn against; the time if left out"),
    "xlabel": text("xlabel", "the axis's label"),
    "ylabel": text("ylabel", "the axis's label"),
    "xlim": _limits("xlim"),
    "ylim": _limits("ylim"),
    "log": Key.of(Parameter("log", "choice", None, True, ("x", "y", "xy"), "logarithmic axes")),
}
PANEL = Section(
    {
        "curves": Key("each a signal, a formula or a mapping", _CURVES, _curves, required=True),
        "title": text("title", "stands above it"),
        **AXES,
    }
)
FIGURE = Section(
    {
        "panels": Key("from top to bottom: signals, lists of them, or mappings", _CURVES, _panels),
        "curves": Key("in place of panels: the curves of its only panel", _CURVES, _curves),
        **{
            name: Key(
                "in place of panels: a loop's signal, or a mapping", {"type": ["string", "object"]}
            )
            for name in CHARTS
        },
        "diagram": Key("in place of panels: all, or the blocks to draw", _BLOCKS, names),
        "open": Key("of a diagram: all, or the blocks to show from inside", _BLOCKS, names),
        "frequencies": Key.of(
            Parameter(
                "frequencies", "numbers", (), description="the least and the greatest", above=0
            )
        ),
        "columns": _bounded(
            Parameter("columns", "integer", 1, description="panels side by side", at_least=1), 4
        ),
        **AXES,
        "title": text("title", "stands above it; the scenario's if left out"),
        "caption": text("caption", "stands under it in the report"),
        "name": file_name("of its file; figure-1, figure-2, ... if left out"),
    }
)
