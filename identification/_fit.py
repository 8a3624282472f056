"""Running a method on a record, and the fit that comes of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from looplab.blocks._errors import InputError, announce, quote, suggest
from looplab.diagrams._plots import Curve, draw_panels, new_figure
from looplab.identification._doubts import doubts
from looplab.identification._method import METHODS, Estimate, Method, clean_options
from looplab.identification._models import MODELS, FOPDTModel
from looplab.identification._record import FitError, Record, Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHOD = "output-error"
DEFAULT_MODEL = FOPDTModel.name


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A fitted model. `predicted` is its output at the times of `record`."""

    method: str
    model: str
    parameters: dict[str, float]
    stderr: dict[str, float]
    rmse: float
    sse: float
    warnings: list[str]
    record: Record = field(repr=False)
    predicted: Vector = field(repr=False)

    @property
    def residuals(self) -> Vector:
        return self.record.output - self.predicted

    def to_dict(self) -> dict[str, Any]:
        """The fit as `fits.json` has it. An infinite standard error is None."""
        return {
            "method": self.method,
            "model": self.model,
            "parameters": dict(self.parameters),
            "stderr": {name: e if math.isfinite(e) else None for name, e in self.stderr.items()},
            "rmse": self.rmse,
            "sse": self.sse,
            "warnings": list(self.warnings),
            "rows": len(self.record.time),
            "u0": self.record.input_before,
        }

    def plot(self) -> Figure:
        """Draw the data with the model, the residuals and the input, on a figure of pyplot's."""
        return draw_fit(new_figure(managed=True), self)


def fit(
    time: ArrayLike,
    input: ArrayLike,
    output: ArrayLike,
    *,
    method: str | Method = DEFAULT_METHOD,
    model: str = DEFAULT_MODEL,
    u0: float | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to an input and an output that were sampled at `time`.

    The input is held between samples. `u0` is its value before the record, by default the first.
    `method` is a name or a function; `options` go to it. Raises InputError for unsuitable data.
    """
    arrays: Any = (time, input, output)  # the record converts and checks them
    result = fit_record(Record(*arrays, u0=u0), method, model, options)
    announce(result.warnings)
    return result


def check_model(model: str) -> str:
    if model not in MODELS:
        raise InputError(f"there is no model {quote(model)}. {suggest(model, MODELS)}")
    return model


def fit_record(record: Record, method: str | Method, model: str, options: Mapping[str, Any]) -> Fit:
    function = METHODS.get(method) if isinstance(method, str) else method
    name = METHODS.name_of(function)
    check_model(model)
    options = clean_options(function, options)
    record.check_excited()
    estimate = _checked(function(record, **options), record, name)
    predicted = estimate.model.response(record)
    residuals = record.output - predicted
    sse = float(residuals @ residuals)
    return Fit(
        method=name,
        model=estimate.model.name,
        parameters=estimate.model.parameters,
        stderr={key: float(error) for key, error in estimate.stderr.items()},
        rmse=math.sqrt(sse / len(residuals)),
        sse=sse,
        warnings=[*record.warnings, *estimate.warnings, *doubts(estimate, record, residuals)],
        record=record,
        predicted=predicted,
    )


def _checked(returned: object, record: Record, method: str) -> Estimate:
    estimate = Estimate(returned) if isinstance(returned, FOPDTModel) else returned
    if not isinstance(estimate, Estimate):
        raise InputError(
            f"method {method!r} must return a model or an Estimate, not {quote(returned)}."
        )
    model = estimate.model
    if not np.isfinite([*model.parameters.values()]).all() or model.time_constant <= 0:
        raise FitError(
            f"{record.source}: method {method!r} found no usable model ({model}). "
            "Try the method output-error."
        )
    if model.offset is None:
        return replace(estimate, model=replace(model, offset=record.resting_output))
    return estimate


def draw_fit(figure: Figure, fit: Fit) -> Figure:
    record, time = fit.record, fit.record.time
    panels = [
        [
            Curve(time, record.output, record.output_name, measured=True),
            Curve(time, fit.predicted, f"{fit.model} model"),
        ],
        [Curve(time, fit.residuals, "residual", measured=True)],
        [
            Curve(
                np.concatenate([time[:1], time]),
                np.concatenate([[record.input_before], record.input]),
                record.input_name,
                held=True,
            )
        ],
    ]
    shown = [(name, value) for name, value in fit.parameters.items() if name != "offset"]
    values = ", ".join(f"{name.replace('_', ' ')} {value:.4g}" for name, value in shown)
    return draw_panels(figure, panels, f"{fit.method}: {values}", record.time_name, (2, 0.8, 0.7))
