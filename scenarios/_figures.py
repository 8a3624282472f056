"""The figures of a job: which to draw, and their images."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from looplab.diagrams import LinearSystem, Result
from looplab.diagrams._plots import draw_panels, new_figure
from looplab.diagrams._result import curves_of
from looplab.identification import Fit
from looplab.identification._fit import draw_fit
from looplab.scenarios._plan import Chart, FigurePlan

_PANELS, _FIGURES = 6, 4  # when the scenario does not say what to draw


class Image(NamedTuple):
    file: str
    description: str
    png: bytes


def default_figures(signals: Sequence[str], title: str) -> list[FigurePlan]:
    """A panel for each signal. A long list is cut short, and the title says so."""
    most = _PANELS * _FIGURES
    if len(signals) > most:
        title = f"{title} (the first {most} of {len(signals)} signals)".strip()
    return [
        FigurePlan(
            f"signals-{start // _PANELS + 1}" if start else "signals",
            title,
            [[name] for name in signals[start : start + _PANELS]],
        )
        for start in range(0, min(len(signals), most), _PANELS)
    ]


def fit_files(methods: Sequence[str]) -> list[str]:
    """A method that runs again, with other options, gets a number."""
    repeats = (methods[:index].count(method) for index, method in enumerate(methods))
    return [f"fit-{m}{f'-{n + 1}' if n else ''}.png" for m, n in zip(methods, repeats, strict=True)]


def signal_image(plan: FigurePlan, result: Result) -> Image:
    curves = [curves_of(result, panel) for panel in plan.panels]
    shown = ", ".join(name for panel in plan.panels for name in panel)
    png = _png(lambda figure: draw_panels(figure, curves, plan.title))
    return Image(f"{plan.name}.png", f"{shown} against time", png)


def chart_image(plan: FigurePlan, chart: Chart, system: LinearSystem) -> Image:
    png = _png(lambda figure: system._draw(chart.kind, figure, chart.frequencies, plan.title))
    return Image(f"{plan.name}.png", f"{chart.kind} plot of {system.name}", png)


def fit_image(file: str, fit: Fit) -> Image:
    png = _png(lambda figure: draw_fit(figure, fit))
    return Image(file, f"The data, the {fit.method} model, its residuals and the input", png)


def _png(draw: Callable[[Any], Any]) -> bytes:
    from matplotlib import rc_context

    stream = io.BytesIO()
    # A user's own matplotlib settings must not hand a title to TeX.
    with (
        rc_context({"text.usetex": False, "agg.path.chunksize": 10_000}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout")
        draw(new_figure()).savefig(stream, format="png", dpi=120, metadata={"Software": None})
    return stream.getvalue()
