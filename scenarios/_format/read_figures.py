"""The section `figures`."""

from contextlib import suppress
from itertools import takewhile
from typing import Any

from looplab.blocks._core.errors import InputError, KeyPath
from looplab.diagrams._drawing.view import View
from looplab.scenarios._format import format_figures as sections
from looplab.scenarios._format.data_formula import parse_data_formula
from looplab.scenarios._format.plan import (
    Chart,
    CurvePlan,
    DiagramPlan,
    FigurePlan,
    PanelPlan,
    Plan,
    Quantity,
)
from looplab.scenarios._format.read_analyses import read_linear
from looplab.scenarios._format.reading import CASE, FIT, RERUN, Reading

MAX_FIGURES = 50

_KINDS = ("panels", *sections.CHARTS, "curves", "diagram")


def read_figures(reading: Reading, entries: list[Any], plan: Plan) -> list[FigurePlan]:
    if len(entries) > MAX_FIGURES:
        reading.complain(f"there are over {MAX_FIGURES} figures. Draw fewer.", "figures")
    figures: dict[str, FigurePlan] = {}
    for index, entry in enumerate(entries[:MAX_FIGURES]):
        figure = _figure(reading, entry if isinstance(entry, dict) else {"panels": [entry]}, index)
        if figure.diagram and plan.diagram:
            with reading.collecting("figures", index, subject=f"figure {index + 1}"):
                View().choosing(plan.diagram, *figure.diagram)
        elif figure.diagram and plan.measurement:
            reading.complain("there are no blocks to draw. Remove it.", "figures", index, "diagram")
        if figure.name.lower() in figures or figure.name.lower().startswith("fit-"):
            message = f"the figure name {figure.name!r} is taken. Choose another, without 'fit-'."
            reading.complain(message, "figures", index, "name")
        own_title = figure.title or ("" if figure.chart else plan.title)
        figures[figure.name.lower()] = figure._replace(title=own_title)
    return list(figures.values())


def _figure(reading: Reading, raw: dict[str, Any], index: int) -> FigurePlan:
    path, subject = ("figures", index), f"figure {index + 1}"
    values, is_sound = reading.section(sections.FIGURE, raw, path, subject)
    kinds = [kind for kind in _KINDS if kind in values]
    if is_sound and len(kinds) != 1:
        reading.complain(f"{subject} needs one of {', '.join(_KINDS)}.", *path)
    if "frequencies" in values and not {"bode", "nyquist"} & set(kinds):
        reading.complain("'frequencies' is for bode or nyquist.", *path, "frequencies")
    common = {key: values[key] for key in sections.AXES if key in values}
    if "open" in values and "diagram" not in values:
        reading.complain("'open' is for a diagram. Add diagram: all.", *path, "open")
    for key in common if kinds and kinds[0] not in ("panels", "curves") else ():
        reading.complain(f"{key!r} is for panels or curves.", *path, key)
    chart, diagram, panels = None, None, []
    if kinds and kinds[0] in sections.CHARTS:
        request = read_linear(reading, values[kinds[0]], (*path, kinds[0]))
        chart = Chart(kinds[0], request, values.get("frequencies"))
    elif "diagram" in values:
        only, opened = values["diagram"], values.get("open", [])
        diagram = DiagramPlan([] if only == ["all"] else only, opened == ["all"] or opened)
    elif "curves" in values:
        panels = [_panel(reading, common | {"curves": values["curves"]}, (*path, "curves"))]
    for number, panel in enumerate(values.get("panels", [])):
        place, own = (*path, "panels", number), {"curves": panel}
        if isinstance(panel, dict):
            own, _ = reading.section(sections.PANEL, panel, place, f"a panel of {subject}")
            place += ("curves",)  # type: ignore[assignment]
        panels.append(_panel(reading, common | own, place))
    name, caption = values.get("name", f"figure-{index + 1}"), values.get("caption") or ""
    return FigurePlan(
        name, values.get("title", ""), panels, chart, values.get("columns", 1), caption, diagram
    )


def _panel(reading: Reading, values: dict[str, Any], path: KeyPath) -> PanelPlan:
    entries, x = values.pop("curves", []), values.pop("x", None)
    common = None if x is None else reading.quantity(x, path, True)
    curves = [_curve(reading, raw, common, (*path, n)) for n, raw in enumerate(entries)]
    return PanelPlan(curves, values)


def _curve(reading: Reading, raw: Any, common: Quantity | None, path: KeyPath) -> CurvePlan:
    style: dict[str, Any] = {"y": raw}
    if isinstance(raw, dict):
        style, is_sound = reading.section(sections.CURVE, raw, path, "a curve")
        if is_sound and style.get("x") is None and style.get("y") is None:
            reading.complain("a curve needs 'y', or 'x' for an upright line.", *path)
    y, own_x = style.pop("y", None), style.pop("x", None)
    x = None if own_x is None else reading.quantity(own_x, path, True)
    if y is None:
        return CurvePlan(None, x, None, style)
    if isinstance(y, str) and _means_a_signal(reading, y):
        reading.want(y, *path)
        return CurvePlan(y, x, common, style)
    quantity = reading.quantity(y, path, True)
    if quantity and not common:
        common = reading.quantity(_time_of(reading, quantity), path, True)
    return CurvePlan(quantity, x, common, style)


def _means_a_signal(reading: Reading, text: str) -> bool:
    """Any other lone name is a misspelt signal, and a block's name need not read as a formula."""
    root = text.partition(".")[0]
    if reading.is_signal(text):
        return True
    with suppress(InputError):
        is_lone_name = parse_data_formula(text, reading.models()).names == (text,)
        return is_lone_name and root not in (*reading.kinds, *reading.scope.values, "time", "t")
    return not any(sign in text for sign in "()[]+*^<>")


def _time_of(reading: Reading, quantity: Quantity) -> str:
    """The times of the case, the rerun or the fit that the formula names first."""
    for name in quantity.formula.names:
        parts = name.split(".")
        owners = list(takewhile(lambda part: reading.kinds.get(part) in (CASE, RERUN), parts))
        root = "".join(parts[len(owners) :][:1])
        if root not in reading.scope.values:
            return ".".join([*owners, *[root] * (reading.kinds.get(root) == FIT), "time"])
    return "time"
