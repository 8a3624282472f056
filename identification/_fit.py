"""Running a method on a record, and the fit that comes of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from looplab.blocks._errors import InputError, announce, quote, suggest
from looplab.diagrams._plots import new_figure
from looplab.identification._doubts import doubts
from looplab.identification._fit_plots import draw_fit
from looplab.identification._method import (
    METHODS,
    Detail,
    Estimate,
    Method,
    call,
    clean_options,
    options_of,
)
from looplab.identification._models import MODELS, Model
from looplab.identification._record import FitError, Record, Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHOD = "output-error"


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A fitted model. `predicted` is its output at the times of `record`.

    `process` is the model itself: `process(s)` is its transfer function, and `process.step(time)`
    its step response. `details` and `history` hold what the method found on its way.
    """

    method: str
    model: str
    parameters: dict[str, float]
    stderr: dict[str, float]
    rmse: float
    sse: float
    warnings: list[str]
    record: Record = field(repr=False)
    predicted: Vector = field(repr=False)
    process: Model = field(default=Model(), repr=False)
    details: dict[str, Detail] = field(default_factory=dict, repr=False)
    history: dict[str, Vector] = field(default_factory=dict, repr=False)

    @property
    def residuals(self) -> Vector:
        return self.record.output - self.predicted

    def to_dict(self) -> dict[str, Any]:
        """The fit as `fits.json` has it. A number that is not finite is None."""
        details = {
            name: _plain(value.parameters) if isinstance(value, Model) else _finite(float(value))
            for name, value in self.details.items()
            if isinstance(value, Real | Model)
        }
        return {
            "method": self.method,
            "model": self.model,
            "parameters": dict(self.parameters),
            "stderr": _plain(self.stderr),
            "rmse": self.rmse,
            "sse": self.sse,
            "warnings": list(self.warnings),
            "rows": len(self.record.time),
            "u0": self.record.input_before,
        } | ({"details": details} if details else {})

    def plot(self) -> Figure:
        """Draw the data with the model, the residuals and the input, on a figure of pyplot's."""
        return draw_fit(new_figure(managed=True), self)


def _plain(numbers: Mapping[str, float]) -> dict[str, float | None]:
    return {name: _finite(value) for name, value in numbers.items()}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def fit(
    time: ArrayLike,
    input: ArrayLike,
    output: ArrayLike,
    *,
    method: str | Method = DEFAULT_METHOD,
    model: str | None = None,
    u0: float | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to an input and an output that were sampled at `time`.

    The input is held between samples. `u0` is its value before the record, by default the first.
    `offset` is the output at rest there, if it is known. `method` is a name or a function, and
    other `options` go to it. Raises InputError for unsuitable data.
    """
    arrays: Any = (time, input, output)  # the record converts and checks them
    function = METHODS.get(method) if isinstance(method, str) else method
    # A plug-in may have an option of that name.
    offset = None if "offset" in options_of(function) else options.pop("offset", None)
    result = fit_record(Record(*arrays, u0=u0, offset=offset), function, model, options)
    announce(result.warnings)
    return result


def check_model(model: str) -> str:
    if model not in MODELS:
        raise InputError(f"there is no model {quote(model)}. {suggest(model, MODELS)}")
    return model


def fit_record(
    record: Record, method: str | Method, model: str | None, options: Mapping[str, Any]
) -> Fit:
    """Without `model`, the method gives the kind that it is made for."""
    function = METHODS.get(method) if isinstance(method, str) else method
    name = METHODS.name_of(function)
    if model is not None:
        check_model(model)
    clean_options(function, options)
    record.check_excited()
    # What overflows on the way shows in the result, which is checked.
    with np.errstate(all="ignore"):
        estimate = _checked(call(function, record, model, options), record, name, model)
        record, process = estimate.record or record, estimate.model
        predicted = process.response(record) if estimate.predicted is None else estimate.predicted
        residuals = record.output - predicted
        sse = float(residuals @ residuals)
        if not math.isfinite(sse):
            raise _unusable(process, record, name)
        warnings = [*record.warnings, *estimate.warnings, *doubts(estimate, record, residuals)]
    return Fit(
        method=name,
        model=process.name,
        parameters=process.parameters,
        stderr={key: float(error) for key, error in estimate.stderr.items()},
        rmse=math.sqrt(sse / len(residuals)),
        sse=sse,
        warnings=warnings,
        record=record,
        predicted=predicted,
        process=process,
        details=dict(estimate.details),
        history=dict(estimate.history),
    )


def _checked(returned: object, record: Record, method: str, wanted: str | None) -> Estimate:
    estimate = Estimate(returned) if isinstance(returned, Model) else returned
    if not isinstance(estimate, Estimate):
        raise InputError(
            f"method {method!r} must return a model or an Estimate, not {quote(returned)}."
        )
    model, values = estimate.model, estimate.model.parameters
    if not np.isfinite([*values.values()]).all() or values.get("time_constant", 1) <= 0:
        raise _unusable(model, record, method)
    if wanted not in (None, model.name):
        raise FitError(
            f"{record.source}: method {method!r} gives a model of the kind {model.name}, not "
            f"{wanted}. Leave the model out, or take another method."
        )
    if model.offset is None:
        return replace(estimate, model=model.with_parameters({"offset": record.resting_output}))
    return estimate


def _unusable(model: Model, record: Record, method: str) -> FitError:
    values = ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
    return FitError(
        f"{record.source}: method {method!r} found no usable model ({values}). "
        "Try the method output-error."
    )
