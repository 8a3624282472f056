"""Running a method on data."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote, suggest, warn_all
from looplab.identification._data.errors import FitError, UnsuitableRecordError
from looplab.identification._data.measurement import reader_for, sources_in
from looplab.identification._data.record import Record
from looplab.identification._diagnostics.fit_warnings import fit_warnings
from looplab.identification._fit import Fit, combine_fits
from looplab.identification._method import (
    METHODS,
    Estimate,
    Method,
    call,
    clean_options,
    options_of,
)
from looplab.identification._models import AUTO, MODELS, Model

DEFAULT_METHOD = "output-error"


def fit(
    time: Any = None,
    input: Any = None,
    output: Any = None,
    *,
    method: str | Method = DEFAULT_METHOD,
    model: str | None = None,
    u0: float | None = None,
    **options: Any,
) -> Fit:
    """Fit a process model to a measured input and output.

    Give three arrays, or give the data alone and name its columns, as in
    `fit("log.csv", input="Q1", output="T1")`. The input is taken to be held between samples.

    Parameters
    ----------
    time : array_like, or the data
        The time of each sample. In its place you can give all the data: a file, a data frame, a
        mapping of columns, a matrix, a list of files or frames, or a `Record`.
    input, output : array_like, str or int
        The two signals. If the data is given as a whole, these are the names or the indices of its
        columns, and they are needed only where the data does not show which is which.
    method : str or function
        The name of a fitting method, or a function from a `Record` to a model.
    model : str, optional
        The kind of model: "fopdt", "sopdt", "ipdt", "unstable-fopdt" or "transfer-function", or
        "auto" to try several kinds. Without it, the method gives the kind that it is made for.
    u0 : float, optional
        The input before the record began. By default it is the input's first value.
    **options
        The method's options. Two more are always allowed. `offset` is the output at rest with the
        input at `u0`, if you know it. `data` is the data, so that `time` can name a column.

    Returns
    -------
    Fit
        The model, its uncertainty and how well it fits. Its warnings are also issued.

    Raises
    ------
    FitError
        If the data does not suit the method.
    InputError
        If the data cannot be read, or an argument is wrong.

    Examples
    --------
    A process with gain 2, time constant 4 and dead time 1.5 responds to a unit step at time 0.

    >>> import numpy as np
    >>> import looplab
    >>> t = np.arange(0, 30, 0.1)
    >>> y = 2 * (1 - np.exp(-np.maximum(t - 1.5, 0) / 4))
    >>> fit = looplab.fit(t, np.ones_like(t), y, u0=0)
    >>> [round(fit.parameters[name], 3) for name in ("gain", "time_constant", "delay")]
    [2.0, 4.0, 1.5]
    """
    function = METHODS.get(method) if isinstance(method, str) else method
    # A plug-in may have options of these names.
    own = options_of(function)
    offset, data = (None if name in own else options.pop(name, None) for name in ("offset", "data"))
    columns = {"time": time, "input": input, "output": output}
    if data is None and all(
        each is None or isinstance(each, str | int) for each in (input, output)
    ):
        data, columns["time"] = time, None
    elif data is None and output is None:
        raise InputError(
            "a fit takes three arrays, as in fit(time, input, output). Give all three."
        )
    elif data is None:
        data, columns = columns, {role: role for role in columns}
    known: dict[str, Any] = {k: v for k, v in (("u0", u0), ("offset", offset)) if v is not None}
    if isinstance(data, Record):
        record = replace(data, **known, others=tuple(replace(r, **known) for r in data.others))
    else:
        record = reader_for(columns | known).record_of(sources_in(data))
    result = fit_record(record, function, model, options)
    warn_all(result.warnings)
    return result


def check_model(model: str) -> str:
    if model not in MODELS:
        raise InputError(f"there is no model {quote(model)}. {suggest(model, MODELS)}")
    return model


def fit_record(
    record: Record,
    method: str | Method,
    model: str | None,
    options: Mapping[str, Any],
    diagnose: bool = True,
) -> Fit:
    """Run a method on a record. Without `model`, the method gives the kind that it is made for.

    Without `diagnose` the fit has no standard errors and no warnings. That saves up to half of the
    time, and is only for a caller that would never read or show them.
    """
    function = METHODS.get(method) if isinstance(method, str) else method
    name = METHODS.name_of(function)
    if model is not None:
        check_model(model)
    clean_options(function, options)
    for each in (record, *record.others):
        each.check_excited()
    # What overflows on the way shows in the result, which is checked.
    with np.errstate(all="ignore"):
        estimate = _checked(call(function, record, model, options), record, name, model)
        first = _fit_of(name, estimate, estimate.record or record, diagnose)
        others = [
            _fit_of(name, Estimate(process, loss=estimate.loss), each, diagnose)
            for process, each in zip(estimate.others, record.others, strict=True)
        ]
    return combine_fits(first, others)


def _fit_of(method: str, estimate: Estimate, record: Record, diagnose: bool) -> Fit:
    process = estimate.model
    predicted = process.predict(record) if estimate.predicted is None else estimate.predicted
    residuals = record.output - predicted
    sse = float(residuals @ residuals)
    if not math.isfinite(sse):
        raise _unusable(process, record, method)
    stderr, warnings = {}, []
    if diagnose:
        stderr = {key: float(error) for key, error in estimate.stderr.items()}
        found = fit_warnings(estimate, record, residuals)
        warnings = [*record.warnings, *estimate.warnings, *found]
    return Fit(
        method=method,
        model=process.name,
        parameters=process.parameters,
        stderr=stderr,
        rmse=math.sqrt(sse / len(residuals)),
        sse=sse,
        warnings=warnings,
        record=record,
        predicted=predicted,
        process=process,
        details=dict(estimate.details),
        history=dict(estimate.history),
        ranking=list(estimate.ranking),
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
    if len(estimate.others) != len(record.others):
        raise UnsuitableRecordError(
            record.source,
            f"method {method!r} fits one file at a time.",
            "The method output-error takes several.",
        )
    if wanted not in (None, AUTO, model.name):
        raise UnsuitableRecordError(
            record.source,
            f"method {method!r} gives a model of the kind {model.name}, not {wanted}. Leave the "
            "model out, or take another method.",
        )
    if model.offset is None:
        return replace(estimate, model=model.with_parameters({"offset": record.resting_output}))
    return estimate


def _unusable(model: Model, record: Record, method: str) -> FitError:
    values = ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
    return UnsuitableRecordError(
        record.source,
        f"method {method!r} found no usable model ({values}).",
        "Try the method output-error.",
    )
