"""The figures of one fit and of its residuals, and the one that compares several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from looplab.diagrams._figures.description import (
    GREY,
    Axis,
    Curve,
    FigureSpec,
    LineStyle,
    Panel,
    ReferenceLines,
)
from looplab.diagrams._figures.layout import arrange, with_unit
from looplab.identification._data.record import Record, Vector
from looplab.identification._data.units import time_unit
from looplab.identification._least_squares.noise import NORMAL_95, autocovariance, padded_size

_BROKEN_LINES: tuple[LineStyle, ...] = ("dashed", "dashdot", "dotted")
_MOST_RECORDS, _MOST_POINTS = 4, 3000


class Prediction(NamedTuple):
    """A model's output at the times of `record`. `history` has what a method tracked over them."""

    record: Record
    output: Vector
    model: str
    history: Mapping[str, Vector]

    @property
    def residuals(self) -> Vector:
        return self.record.output - self.output


def prediction_figure(predictions: Sequence[Prediction], title: str) -> FigureSpec:
    """The data, the model, the residuals and the input, in a column for each of a few records."""
    shown = predictions[:_MOST_RECORDS]
    columns = [_column(each, _file_names(each.record) if len(shown) > 1 else "") for each in shown]
    panels = list(chain(*zip(*columns, strict=True)))
    return arrange(panels, title, _time_label(shown[0].record), len(shown))


def residual_figure(prediction: Prediction) -> FigureSpec:
    """By chance alone, a correlation stays within the dotted lines 19 times in 20."""
    record, residuals, rows = prediction.record, prediction.residuals, len(prediction.output)
    errors, drive = ((each - each.mean()) / (each.std() or 1) for each in (residuals, record.input))
    most = max(rows // 4, 2)
    shifts, size = np.arange(-most, most + 1), padded_size(rows)
    crossed = np.fft.irfft(np.fft.rfft(errors, size) * np.fft.rfft(drive, size).conj()) / rows
    own, of_input = autocovariance(errors)[: most + 1], autocovariance(drive)[: most + 1]
    white = NORMAL_95 / rows**0.5
    coloured = white * max(float(2 * own @ of_input) - 1, 1) ** 0.5  # by Bartlett's formula
    counts, edges = np.histogram(residuals, min(int(rows**0.5) + 1, 60))
    lag = Axis(f"lag in {_time_label(record)}")

    def correlation(lags: Any, values: Vector, band: float, title: str) -> Panel:
        limits = ReferenceLines("y", np.array([-band, band]), line="dotted")
        return Panel(
            [Curve(lags * record.interval, values), limits], title, lag, Axis("correlation")
        )

    zero = ReferenceLines("y", np.zeros(1))
    x, y = (each[:: rows // _MOST_POINTS + 1] for each in (prediction.output, residuals))
    points = Curve(x, y, line="none", width=1, marker="circle", marker_size=1.8)
    histogram = Curve(np.append(edges[0], edges), np.pad(counts, 1).astype(float), held=True)
    panels = [
        correlation(shifts[most:], own, white, "with themselves"),
        correlation(shifts, crossed[shifts], coloured, "with the earlier input"),
        Panel([points, zero], "against the model", Axis("the model's output"), Axis("residual")),
        Panel([histogram], "their spread", Axis("residual"), Axis("rows")),
    ]
    return arrange(panels, f"Residuals of the {prediction.model} model", columns=2)


def comparison_figure(record: Record, outputs: Mapping[str, Vector]) -> FigureSpec:
    """Several models' outputs by name. Their lines differ in style, as good fits overlap."""
    first_name, first = next(iter(outputs.items()))
    lines: chain[LineStyle] = chain(["solid"], cycle(_BROKEN_LINES))
    models = [Curve(record.time, y, label=name, line=next(lines)) for name, y in outputs.items()]
    differences = [replace(curve, y=curve.y - first, label="") for curve in models]
    panels = [
        Panel([_measured(record, record.output, record.output_name), *models], height=2),
        Panel(differences, y=Axis(f"minus {first_name}")),
        _input_panel(record),
    ]
    return arrange(panels, "The methods compared", _time_label(record))


def _column(prediction: Prediction, title: str) -> list[Panel]:
    record, model = prediction.record, prediction.model
    kind = "prediction" if model == "unstable-fopdt" else "model"
    predicted = Curve(record.time, prediction.output, label=f"{model} {kind}")
    data = _measured(record, record.output, record.output_name)
    return [
        Panel([data, predicted], title[-40:], height=2),
        Panel([_measured(record, prediction.residuals, "residual")], height=0.8),
        *(
            Panel([Curve(record.time, values, label=name.replace("_", " "))], height=0.7)
            for name, values in prediction.history.items()
        ),
        _input_panel(record),
    ]


def _file_names(record: Record) -> str:
    """Absolute paths are cut to their names, since a figure may be passed on to others."""
    sources = record.source.split(" and ")
    return " and ".join(Path(each).name if Path(each).is_absolute() else each for each in sources)


def _time_label(record: Record) -> str:
    is_named = record.time_unit == "rows" or time_unit(record.time_name, "")
    return with_unit(record.time_name, "" if is_named else record.time_unit)


def _measured(record: Record, values: Vector, label: str) -> Curve:
    return Curve(record.time, values, label=label, colour=GREY, width=1, measured=True)


def _input_panel(record: Record) -> Panel:
    time = np.concatenate([record.time[:1], record.time])
    values = np.concatenate([[record.input_before], record.input])
    return Panel([Curve(time, values, label=record.input_name, held=True)], height=0.7)
