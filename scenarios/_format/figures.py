"""The section `figures`, with their panels and curves."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, KeyPath, quote
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams import Diagram
from looplab.diagrams._drawing.view import View
from looplab.diagrams._figures.description import COLOURS
from looplab.scenarios._format.analyse import AnalysisRequest, read_linear
from looplab.scenarios._format.keys import (
    Key,
    Schema,
    Section,
    file_name,
    formula,
    read_names,
    text,
)
from looplab.scenarios._format.reader import NameKind, Reader
from looplab.scenarios._format.result_formulas import Quantity, parse_result_formula
from looplab.scenarios._format.values import Scope

MAX_FIGURES = 50
MAX_PANELS = 12
CHARTS = ("bode", "nyquist", "poles")

_KINDS = ("panels", *CHARTS, "curves", "diagram")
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
        "diagram": Key("in place of panels: all, or the blocks to draw", _BLOCKS, read_names),
        "open": Key("of a diagram: all, or the blocks to show from inside", _BLOCKS, read_names),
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


class Chart(NamedTuple):
    kind: str
    system: AnalysisRequest
    frequencies: tuple[float, ...] | None


class CurvePlan(NamedTuple):
    """`y` may be the name of a signal. Without its own `x`, it is drawn `against` the panel's."""

    y: Quantity | str | None
    x: Quantity | None = None
    against: Quantity | None = None
    style: dict[str, Any] = {}  # noqa: RUF012  it is never changed


class PanelPlan(NamedTuple):
    curves: list[CurvePlan]
    style: dict[str, Any] = {}  # noqa: RUF012


class DiagramPlan(NamedTuple):
    only: list[str]  # every block, if it is empty
    open: list[str] | bool


class FigurePlan(NamedTuple):
    name: str
    title: str
    panels: list[PanelPlan]
    chart: Chart | None = None  # in place of panels
    columns: int = 1
    caption: str = ""
    diagram: DiagramPlan | None = None  # in place of panels

    def files(self, formats: Sequence[str]) -> list[str]:
        suffixes = [*formats, "svg"] if formats and self.diagram else formats
        return [f"{self.name}.{suffix}" for suffix in suffixes]


def read_figures(
    reader: Reader, entries: list[Any], title: str, diagram: Diagram | None, has_data: bool
) -> list[FigurePlan]:
    """`title` and `diagram` are the scenario's."""
    if len(entries) > MAX_FIGURES:
        reader.report(f"there are over {MAX_FIGURES} figures. Draw fewer.", "figures")
    figures: dict[str, FigurePlan] = {}
    for index, entry in enumerate(entries[:MAX_FIGURES]):
        figure = _read_figure(
            reader, entry if isinstance(entry, dict) else {"panels": [entry]}, index
        )
        if figure.diagram and diagram:
            with reader.collecting("figures", index, subject=f"figure {index + 1}"):
                View().select(diagram, *figure.diagram)
        elif figure.diagram and has_data:
            reader.report("there are no blocks to draw. Remove it.", "figures", index, "diagram")
        if figure.name.lower() in figures or figure.name.lower().startswith("fit-"):
            message = f"the figure name {figure.name!r} is taken. Choose another, without 'fit-'."
            reader.report(message, "figures", index, "name")
        own_title = figure.title or ("" if figure.chart else title)
        figures[figure.name.lower()] = figure._replace(title=own_title)
    return list(figures.values())


def _read_figure(reader: Reader, raw: dict[str, Any], index: int) -> FigurePlan:
    path, subject = ("figures", index), f"figure {index + 1}"
    values, is_valid = reader.section(FIGURE, raw, path, subject)
    kinds = [kind for kind in _KINDS if kind in values]
    if is_valid and len(kinds) != 1:
        reader.report(f"{subject} needs one of {', '.join(_KINDS)}.", *path)
    if "frequencies" in values and not {"bode", "nyquist"} & set(kinds):
        reader.report("'frequencies' is for bode or nyquist.", *path, "frequencies")
    common = {key: values[key] for key in AXES if key in values}
    if "open" in values and "diagram" not in values:
        reader.report("'open' is for a diagram. Add diagram: all.", *path, "open")
    for key in common if kinds and kinds[0] not in ("panels", "curves") else ():
        reader.report(f"{key!r} is for panels or curves.", *path, key)
    chart, diagram, panels = None, None, []
    if kinds and kinds[0] in CHARTS:
        request = read_linear(reader, values[kinds[0]], (*path, kinds[0]))
        chart = Chart(kinds[0], request, values.get("frequencies"))
    elif "diagram" in values:
        only, opened = values["diagram"], values.get("open", [])
        diagram = DiagramPlan([] if only == ["all"] else only, opened == ["all"] or opened)
    elif "curves" in values:
        panels = [_read_panel(reader, common | {"curves": values["curves"]}, (*path, "curves"))]
    for number, panel in enumerate(values.get("panels", [])):
        own_path: KeyPath = (*path, "panels", number)
        own = {"curves": panel}
        if isinstance(panel, dict):
            own, _ = reader.section(PANEL, panel, own_path, f"a panel of {subject}")
            own_path += ("curves",)
        panels.append(_read_panel(reader, common | own, own_path))
    name, caption = values.get("name", f"figure-{index + 1}"), values.get("caption") or ""
    return FigurePlan(
        name, values.get("title", ""), panels, chart, values.get("columns", 1), caption, diagram
    )


def _read_panel(reader: Reader, values: dict[str, Any], path: KeyPath) -> PanelPlan:
    entries, x = values.pop("curves", []), values.pop("x", None)
    common = None if x is None else reader.quantity(x, path, True)
    curves = [_read_curve(reader, raw, common, (*path, n)) for n, raw in enumerate(entries)]
    return PanelPlan(curves, values)


def _read_curve(reader: Reader, raw: Any, common: Quantity | None, path: KeyPath) -> CurvePlan:
    style: dict[str, Any] = {"y": raw}
    if isinstance(raw, dict):
        style, is_valid = reader.section(CURVE, raw, path, "a curve")
        if is_valid and style.get("x") is None and style.get("y") is None:
            reader.report("a curve needs 'y', or 'x' for an upright line.", *path)
    y, own_x = style.pop("y", None), style.pop("x", None)
    x = None if own_x is None else reader.quantity(own_x, path, True)
    if y is None:
        return CurvePlan(None, x, None, style)
    if isinstance(y, str) and _means_a_signal(reader, y):
        reader.record_signal(y, *path)
        return CurvePlan(y, x, common, style)
    quantity = reader.quantity(y, path, True)
    if quantity and not common:
        common = reader.quantity(_time_of(reader, quantity), path, True)
    return CurvePlan(quantity, x, common, style)


def _means_a_signal(reader: Reader, text: str) -> bool:
    """Whether a curve is to be read as a signal's name, and not as a formula.

    An unknown name alone is a misspelt signal. A block's name, such as `a b`, may be no formula.
    """
    root = text.partition(".")[0]
    if reader.is_signal(text):
        return True
    with suppress(InputError):
        is_lone_name = parse_result_formula(text, reader.models).names == (text,)
        return is_lone_name and root not in (*reader.kinds, *reader.scope.values, "time", "t")
    return not any(sign in text for sign in "()[]+*^<>")


def _time_of(reader: Reader, quantity: Quantity) -> str:
    """The times of the case, the rerun or the fit that the formula names first."""
    for name in quantity.formula.names:
        parts = name.split(".")
        owners = list(
            takewhile(lambda part: reader.kinds.get(part) in (NameKind.CASE, NameKind.RERUN), parts)
        )
        root = "".join(parts[len(owners) :][:1])
        if root not in reader.scope.values:
            fit = [root] if reader.kinds.get(root) == NameKind.FIT else []
            return ".".join([*owners, *fit, "time"])
    return "time"
