"""The figures of a job: which to draw, and their images."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from looplab._report.artists import Data, plot_of
from looplab.blocks import InputError
from looplab.diagrams import Drawing
from looplab.diagrams._figures.images import image_bytes, own_settings
from looplab.diagrams._figures.plots import draw_panels, new_figure
from looplab.diagrams._runtime.simulation import Simulation
from looplab.identification import Fit
from looplab.identification._diagnostics.plots import draw_comparison, draw_fit, draw_residuals
from looplab.scenarios._format.as_written import AsWritten
from looplab.scenarios._format.plan import CurvePlan, FigurePlan, MethodCall, PanelPlan, Plan
from looplab.scenarios._study.analyses import placing_at
from looplab.scenarios._study.identify import fit_labels, numbered
from looplab.scenarios._study.panels import panel_of
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.findings import Findings
from looplab.scenarios._sweeps.plots import draw_sweep
from looplab.scenarios._sweeps.sweep import Sweep

Formats = Sequence[str]

_PANELS, _FIGURES = 6, 4  # when the scenario does not say what to draw
_COMPARISON, _RESIDUALS, _VALIDATION = "fit-all", "residuals", "validation"
_MOST_BLOCKS, _PATIENCE = 80, 150_000  # of the diagram in a report
_MOST_RUNS = 1_000_000  # in a sweep's figure


class Image(NamedTuple):
    """Without a name it is only in the report, and has no file of its own."""

    name: str
    description: str
    files: dict[str, bytes]  # by format
    caption: str = ""
    plot: Data | None = None  # the same figure, for a report to zoom in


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


def fit_figures(calls: Sequence[MethodCall], is_measured: bool, is_validated: bool) -> list[str]:
    """One for each method that was asked for by name, and one that compares several.

    For measured data, the first fit's residuals and its validation have one each.
    """
    own = numbered([call.name for call in calls if not call.if_it_applies])
    further = [_COMPARISON] * (len(calls) > 1) + [_RESIDUALS] * is_measured
    return [f"fit-{name}" for name in own] + further + [_VALIDATION] * is_validated


def figure_image(plan: FigurePlan, findings: Findings, formats: Formats) -> Image:
    trial, chart = findings.trial, plan.chart
    if plan.diagram is not None:
        written = AsWritten(trial.document, trial.folder)
        with trial.placing("figures"):
            drawing = Drawing(written.wiring, written.view(*plan.diagram), plan.title)
        files = {kind: drawing._image(kind) for kind in (*formats, "svg")}
        return Image(plan.name, "Block diagram", files, f"{plan.title} {plan.caption}".strip())
    if chart is None:
        panels = [
            panel_of(_with_stairs(panel, trial.plan.simulation), findings) for panel in plan.panels
        ]
        labels = dict.fromkeys(curve.label for panel in panels for curve in panel.curves)
        draw = partial(draw_panels, panels=panels, title=plan.title, columns=plan.columns)
        description = ", ".join(filter(None, labels)) or plan.title
        return image_of(plan.name, description, draw, formats, plan.caption)
    with trial.placing():
        system = trial.analyst.system(chart.system)
        with placing_at(chart.system.path):
            return image_of(
                plan.name,
                f"{chart.kind} plot of {system.name}",
                lambda figure: system._draw(chart.kind, figure, chart.frequencies, plan.title),
                formats,
                plan.caption,
            )


def diagram_image(trial: Trial) -> Image | None:
    """Of the whole diagram, for a report, unless that would keep the user waiting."""
    if trial.plan.diagram is None or len(trial.plan.diagram.blocks) > _MOST_BLOCKS:
        return None
    try:
        written = AsWritten(trial.document, trial.folder)
        view = replace(written.view(), patience=_PATIENCE)
        svg = Drawing(written.wiring, view, trial.plan.title).to_svg()
    except InputError:
        return None
    return Image("", "Block diagram", {"svg": svg.encode()})


def _with_stairs(panel: PanelPlan, simulation: Simulation | None) -> PanelPlan:
    """A signal that changes only at events, as a sampled one does, has no slopes between rows."""
    if simulation is None:
        return panel
    system, graph, nodes = simulation.system, simulation.system.graph, simulation.recorded_nodes()
    held = {state.leaf for state in system.held}

    def is_held(curve: CurvePlan) -> bool:
        if not isinstance(curve.y, str) or curve.x or curve.against:
            return False
        own = [nodes[column.source] for column in simulation.names.find(curve.y)[0]]
        needed = {index: graph.nodes[index] for index in graph.walk(own, graph.known)}
        return held >= {i for i, node in needed.items() if node.op != "tolerance" and not node.args}

    curves = [c._replace(style={"held": True} | c.style) if is_held(c) else c for c in panel.curves]
    return panel._replace(curves=curves)


def sweep_figure(plan: Plan, taken: Sequence[str]) -> list[str]:
    """The name of the sweep's figure, if there is a sweep."""
    names = (f"runs-{number}" if number > 1 else "runs" for number in count(1))
    free = next(name for name in names if name not in map(str.lower, taken))
    return [free] * bool(plan.study.cases)


def sweep_image(name: str, sweep: Sweep, title: str, formats: Formats) -> Image:
    columns, runs = dict(sweep), len(sweep["seed"])
    if runs > _MOST_RUNS:  # at random, since a stride could fall in step with the grid
        some = np.unique(np.random.default_rng(0).integers(runs, size=_MOST_RUNS))
        columns = {key: column[some] for key, column in columns.items()}
        title = f"{title} (a sample of its {runs:,} runs)".strip()
    shown = sweep._varied, sweep._drawn, sweep._measures, title
    description = "The measures across the sweep"
    return image_of(name, description, lambda f: draw_sweep(f, columns, *shown), formats)


def fit_images(
    calls: Sequence[MethodCall], fits: Mapping[str, Fit], formats: Formats, is_measured: bool
) -> list[Image]:
    if not calls:
        return []
    labelled, first = zip(calls, fit_labels(calls), strict=True), next(iter(fits.values()))
    own = (fits[label] for call, label in labelled if not call.if_it_applies)

    def drawing(name: str) -> tuple[str, Callable[[Any], Any]]:
        if name == _COMPARISON:
            return "The data with every model", partial(draw_comparison, fits=fits)
        if name == _RESIDUALS:
            return "The residuals' correlation and spread", partial(draw_residuals, fit=first)
        if name == _VALIDATION and first.validation:
            draw = partial(draw_fit, fit=first.validation, heading=name)
            return "The model on the data for validation", draw
        fit = next(own)
        text = f"The data, the {fit.method} model, its residuals and the input"
        return text, partial(draw_fit, fit=fit)

    names = fit_figures(calls, is_measured, first.validation is not None)
    drawings = zip(names, map(drawing, names), strict=True)
    return [image_of(name, text, draw, formats) for name, (text, draw) in drawings]


def image_of(
    name: str, description: str, draw: Callable[[Any], Any], formats: Formats, caption: str = ""
) -> Image:
    files = {}
    with own_settings():
        figure = draw(new_figure())
        for suffix in formats:
            files[suffix] = image_bytes(figure, suffix)
            figure.set_layout_engine(None)  # it is laid out, and that costs as much as drawing
        return Image(name, description, files, caption, plot_of(figure))
