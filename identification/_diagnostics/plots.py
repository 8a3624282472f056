"""The figures of one fit and of its residuals, and the one that compares several."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from looplab.diagrams._figures.plots import Curve, Panel, draw_panels, with_unit
from looplab.identification._data.record import Record, Vector
from looplab.identification._data.units import time_unit
from looplab.identification._least_squares.noise import NORMAL_95, autocovariance, padded_size
from looplab.identification._models import OF_A_RECORD

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from looplab.identification._fit import Fit

_LINES = ("dashed", "dashdot", "dotted")
_MOST_RECORDS, _MOST_POINTS = 4, 3000


def draw_fit(figure: Figure, fit: Fit, heading: str = "") -> Figure:
    """Several records stand side by side, as far as there is room."""
    shown = [fit, *fit.others][:_MOST_RECORDS]
    columns = [_panels(each, _files(each.record) * (len(shown) > 1)) for each in shown]
    dynamics = {name: x for name, x in fit.parameters.items() if name not in OF_A_RECORD}
    values = ", ".join(f"{name.replace('_', ' ')} {x:.4g}" for name, x in dynamics.items())
    title = f"{heading or fit.method}: {values}; fit {fit.fit_percent:.1f} %"
    panels = list(chain(*zip(*columns, strict=True)))
    return draw_panels(figure, panels, title, _time_label(fit.record), len(shown))


def _files(record: Record) -> str:
    """A figure is handed on, so it does not show where on the author's machine they are."""
    sources = record.source.split(" and ")
    return " and ".join(Path(each).name if Path(each).is_absolute() else each for each in sources)


def _panels(fit: Fit, title: str) -> list[Panel]:
    time, kind = fit.record.time, "prediction" if fit.model == "unstable-fopdt" else "model"
    model = Curve(time, fit.predicted, f"{fit.model} {kind}")
    return [
        Panel([_output(fit.record), model], title[-40:], height=2),
        Panel([Curve(time, fit.residuals, "residual", measured=True)], height=0.8),
        *(
            Panel([Curve(time, values, name.replace("_", " "))], height=0.7)
            for name, values in fit.history.items()
        ),
        _input(fit.record),
    ]


def draw_residuals(figure: Figure, fit: Fit) -> Figure:
    """Inside the dotted lines is what chance gives 19 times in 20."""
    record, rows = fit.record, len(fit.predicted)
    errors, drive = (
        (each - each.mean()) / (each.std() or 1) for each in (fit.residuals, record.input)
    )
    most = max(rows // 4, 2)
    shifts, size = np.arange(-most, most + 1), padded_size(rows)
    crossed = np.fft.irfft(np.fft.rfft(errors, size) * np.fft.rfft(drive, size).conj()) / rows
    own, of_input = autocovariance(errors)[: most + 1], autocovariance(drive)[: most + 1]
    white = NORMAL_95 / rows**0.5
    coloured = white * max(float(2 * own @ of_input) - 1, 1) ** 0.5  # by Bartlett's formula
    counts, edges = np.histogram(fit.residuals, min(int(rows**0.5) + 1, 60))
    lag = f"lag in {_time_label(record)}"

    def correlation(lags: Any, values: Vector, band: float, title: str) -> Panel:
        limits = Curve(None, np.array([-band, band]), line="dotted")
        return Panel([Curve(lags * record.interval, values), limits], title, lag, "correlation")

    level = Curve(None, np.zeros(1))
    step = rows // _MOST_POINTS + 1
    points = Curve(fit.predicted[::step], fit.residuals[::step], line="points", width=0.6)
    histogram = Curve(np.append(edges[0], edges), np.pad(counts, 1).astype(float), held=True)
    panels = [
        correlation(shifts[most:], own, white, "with themselves"),
        correlation(shifts, crossed[shifts], coloured, "with the earlier input"),
        Panel([points, level], "against the model", "the model's output", "residual"),
        Panel([histogram], "their spread", "residual", "rows"),
    ]
    return draw_panels(figure, panels, f"Residuals of the {fit.model} model", columns=2)


def _time_label(record: Record) -> str:
    is_named = record.time_unit == "rows" or time_unit(record.time_name, "")
    return with_unit(record.time_name, "" if is_named else record.time_unit)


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
    return draw_panels(figure, panels, "The methods compared", _time_label(record))


def _output(record: Record) -> Curve:
    return Curve(record.time, record.output, record.output_name, measured=True)


def _input(record: Record) -> Panel:
    time = np.concatenate([record.time[:1], record.time])
    values = np.concatenate([[record.input_before], record.input])
    return Panel([Curve(time, values, record.input_name, held=True)], height=0.7)
