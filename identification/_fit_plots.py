"""The figure of one fit, and the one that compares several."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, cycle
from typing import TYPE_CHECKING

import numpy as np

from looplab.diagrams._plots import Curve, Panel, draw_panels
from looplab.identification._record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from looplab.identification._fit import Fit

_LINES = ("dashed", "dashdot", "dotted")


def draw_fit(figure: Figure, fit: Fit) -> Figure:
    time = fit.record.time
    panels = [
        Panel([_output(fit.record), Curve(time, fit.predicted, f"{fit.model} model")], height=2),
        Panel([Curve(time, fit.residuals, "residual", measured=True)], height=0.8),
        *(
            Panel([Curve(time, values, name.replace("_", " "))], height=0.7)
            for name, values in fit.history.items()
        ),
        _input(fit.record),
    ]
    shown = [(name, value) for name, value in fit.parameters.items() if name != "offset"]
    values = ", ".join(f"{name.replace('_', ' ')} {value:.4g}" for name, value in shown)
    return draw_panels(figure, panels, f"{fit.method}: {values}", fit.record.time_name)


def draw_comparison(figure: Figure, fits: Mapping[str, Fit]) -> Figure:
    """The lines differ in style too, since good fits cover one another."""
    first_name, first = next(iter(fits.items()))
    record, lines = first.record, zip(fits.items(), chain(["solid"], cycle(_LINES)), strict=False)
    models = [Curve(record.time, fit.predicted, name, line=line) for (name, fit), line in lines]
    gaps = [
        curve._replace(y=fit.predicted - first.predicted, label="")
        for curve, fit in zip(models, fits.values(), strict=True)
    ]
    panels = [
        Panel([_output(record), *models], height=2),
        Panel(gaps, ylabel=f"minus {first_name}"),
        _input(record),
    ]
    return draw_panels(figure, panels, "The methods compared", record.time_name)


def _output(record: Record) -> Curve:
    return Curve(record.time, record.output, record.output_name, measured=True)


def _input(record: Record) -> Panel:
    time = np.concatenate([record.time[:1], record.time])
    values = np.concatenate([[record.input_before], record.input])
    return Panel([Curve(time, values, record.input_name, held=True)], height=0.7)
