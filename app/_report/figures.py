"""The figures of a job: which to draw, and their images."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from looplab.blocks import InputError
from looplab.diagrams import Drawing
from looplab.diagrams._figures.browser_renderer import BrowserData, browser_data
from looplab.diagrams._figures.description import FigureSpec
from looplab.diagrams._figures.layout import arrange
from looplab.diagrams._figures.matplotlib_renderer import image_files
from looplab.diagrams._runtime.simulation import Simulation
from looplab.identification import Fit
from looplab.identification._diagnostics.plots import comparison_figure, residual_figure
from looplab.identification._fit import fit_figure, prediction_of
from looplab.scenarios._format.drawable import DrawableDiagram
from looplab.scenarios._format.figures import CurvePlan, FigurePlan, PanelPlan
from looplab.scenarios._format.identify import MethodCall, fit_labels, numbered
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._study.analyses import placing_at
from looplab.scenarios._study.panels import panel_of
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.findings import StudyResults

Formats = Sequence[str]

_PANELS, _FIGURES = 6, 4  # when the scenario does not say what to draw
_COMPARISON, _RESIDUALS, _VALIDATION = "fit-all", "residuals", "validation"
_MOST_BLOCKS, _MOST_STEPS = 80, 150_000  # of the diagram in a report


class Image(NamedTuple):
    """A rendered figure or drawing. Without a name it has no file, and is only in the report."""

    name: str
    description: str
    files: dict[str, bytes]  # by format
    caption: str = ""
    plot: BrowserData | None = None  # the same figure, for the report's script to draw


def default_figures(signals: Sequence[str], title: str) -> list[FigurePlan]:
    """A panel for each signal. A long list is cut short, and the title says so."""
    most = _PANELS * _FIGURES
    if len(signals) > most:
        title = f"{title} (the first {most} of {len(signals)} signals)".strip()
    return [
        FigurePlan(
            f"signals-{start // _PANELS + 1}" if start else "signals",
            title,
            [PanelPlan([CurvePlan(name)]) for name in signals[start : start + _PANELS]],
        )
        for start in range(0, min(len(signals), most), _PANELS)
    ]


def fit_figure_names(
    calls: Sequence[MethodCall], is_measured: bool, is_validated: bool
) -> list[str]:
    """The names of the fits' figures: one for each method that was named, and a comparison.

    For measured data, the first fit's residuals and its validation have one each.
    """
    own = numbered([call.name for call in calls if not call.if_it_applies])
    further = {_COMPARISON: len(calls) > 1, _RESIDUALS: is_measured, _VALIDATION: is_validated}
    return [f"fit-{name}" for name in own] + [
        name for name, is_drawn in further.items() if is_drawn
    ]


def figure_image(plan: FigurePlan, findings: StudyResults, formats: Formats) -> Image:
    trial, chart = findings.trial, plan.chart
    if plan.diagram is not None:
        written = DrawableDiagram(trial.document, trial.folder)
        with trial.locating_errors("figures"):
            drawing = Drawing(written.wiring, written.view(*plan.diagram), plan.title)
        files = {kind: drawing._image(kind) for kind in (*formats, "svg")}
        return Image(plan.name, "Block diagram", files, f"{plan.title} {plan.caption}".strip())
    if chart is None:
        panels = [
            panel_of(_with_stairs(panel, trial.plan.simulation), trial, findings.evaluate)
            for panel in plan.panels
        ]
        labels = dict.fromkeys(mark.label for panel in panels for mark in panel.marks)
        figure = arrange(panels, plan.title, columns=plan.columns)
        description = ", ".join(filter(None, labels)) or plan.title
        return image_of(plan.name, description, figure, formats, plan.caption)
    with trial.locating_errors():
        system = trial.analyst.system(chart.system)
        with placing_at(chart.system.path):
            figure = system._chart(chart.kind, chart.frequencies, plan.title)
    return image_of(plan.name, f"{chart.kind} plot of {system.name}", figure, formats, plan.caption)


def diagram_image(trial: Trial) -> Image | None:
    """The whole diagram's drawing for a report, or None if it would take too long."""
    if trial.plan.diagram is None or len(trial.plan.diagram.blocks) > _MOST_BLOCKS:
        return None
    try:
        written = DrawableDiagram(trial.document, trial.folder)
        view = replace(written.view(), most_steps=_MOST_STEPS)
        svg = Drawing(written.wiring, view, trial.plan.title).to_svg()
    except InputError:
        return None
    return Image("", "Block diagram", {"svg": svg.encode()})


def _with_stairs(panel: PanelPlan, simulation: Simulation | None) -> PanelPlan:
    """A signal that changes only at events, as a sampled one does, has no slopes between rows."""
    if simulation is None:
        return panel
    system, graph, nodes = simulation.system, simulation.system.graph, simulation.recorded_nodes()
    held = {state.leaf for state in system.discrete}

    def is_held(curve: CurvePlan) -> bool:
        if not isinstance(curve.y, str) or curve.x or curve.against:
            return False
        own = [nodes[column.source] for column in simulation.names.find(curve.y)[0]]
        needed = {index: graph.nodes[index] for index in graph.walk(own, graph.known)}
        return held >= {i for i, node in needed.items() if node.op != "tolerance" and not node.args}

    curves = [c._replace(style={"held": True} | c.style) if is_held(c) else c for c in panel.curves]
    return panel._replace(curves=curves)


def sweep_figure_names(plan: Plan, taken: Sequence[str]) -> list[str]:
    """The name of the sweep's figure, if there is a sweep."""
    names = (f"runs-{number}" if number > 1 else "runs" for number in count(1))
    free = next(name for name in names if name not in map(str.lower, taken))
    return [free] if plan.study.cases else []


def fit_images(
    calls: Sequence[MethodCall], fits: Mapping[str, Fit], formats: Formats, is_measured: bool
) -> list[Image]:
    if not calls:
        return []
    labelled, first = zip(calls, fit_labels(calls), strict=True), next(iter(fits.values()))
    own = (fits[label] for call, label in labelled if not call.if_it_applies)

    def described(name: str) -> tuple[str, FigureSpec]:
        if name == _COMPARISON:
            outputs = {label: fit.predicted for label, fit in fits.items()}
            return "The data with every model", comparison_figure(first.record, outputs)
        if name == _RESIDUALS:
            return "The residuals' correlation and spread", residual_figure(prediction_of(first))
        if name == _VALIDATION and first.validation:
            return "The model on the data for validation", fit_figure(first.validation, name)
        fit = next(own)
        return f"The data, the {fit.method} model, its residuals and the input", fit_figure(fit)

    names = fit_figure_names(calls, is_measured, first.validation is not None)
    return [image_of(name, *described(name), formats) for name in names]


def image_of(
    name: str, description: str, figure: FigureSpec, formats: Formats, caption: str = ""
) -> Image:
    return Image(name, description, image_files(figure, formats), caption, browser_data(figure))
