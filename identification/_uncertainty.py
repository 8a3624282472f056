"""Standard errors of a least-squares fit."""

import math

import numpy as np
from numpy.typing import NDArray

from looplab.identification._models import Model, TransferFunctionModel
from looplab.identification._record import Record, Vector


def sensitivities(model: Model, record: Record) -> dict[str, Vector]:
    """The response's derivative by each parameter that the record leaves unknown."""
    # A large offset would drown the differences.
    levels = {"offset": 0.0}
    if "initial" in model.parameters:
        levels["initial"] = model.parameters["initial"] - (model.offset or 0.0)
    centred = model.with_parameters(levels)
    columns = {}
    for name, scale in scales(model, record).items():
        value, nudge = centred.parameters[name], 1e-5 * scale
        above, below = (centred.with_parameters({name: value + d}) for d in (nudge, -nudge))
        columns[name] = (above.response(record) - below.response(record)) / (2 * nudge)
    return columns


def scales(model: Model, record: Record) -> dict[str, float]:
    """For each unknown parameter, the change that would make quite another model."""
    values, span = model.parameters, float(record.elapsed[-1])
    lag = min(values.get("time_constant", model.delay + record.interval), span)
    level = float(np.ptp(record.output))
    usual = {"delay": lag, "lead": lag, "offset": level, "initial": level}
    if isinstance(model, TransferFunctionModel):
        order = len(model.a)
        usual |= {f"b{k}": abs(model.b[-1]) * lag ** (order - k) for k in range(1, order)}
    names = [name for name in values if name != "offset" or record.offset is None]
    return {name: usual.get(name) or abs(values[name]) or 1.0 for name in names}


def cramer_rao(model: Model, record: Record) -> dict[str, float]:
    """The least standard error of any unbiased method, under white noise of deviation 1."""
    columns = sensitivities(model, record)
    influence, undetermined = _influence(np.column_stack(list(columns.values())))
    errors = np.where(undetermined, math.inf, np.linalg.norm(influence, axis=1))
    return dict(zip(columns, errors.tolist(), strict=True))


def standard_errors(model: Model, record: Record) -> dict[str, float]:
    """The sandwich estimate, with the residuals' own correlation. Infinite where undetermined."""
    columns = sensitivities(model, record)
    influence, undetermined = _influence(np.column_stack(list(columns.values())))
    residuals = record.output - model.response(record)
    count, rows = influence.shape
    size = 1 << (2 * rows - 1).bit_length()
    power = np.abs(np.fft.rfft(influence, size)) ** 2 * _spectrum(residuals, size)
    variances = (2 * power.sum(axis=1) - power[:, 0] - power[:, -1]) / size / max(rows - count, 1)
    errors = np.where(undetermined, math.inf, np.sqrt(variances))
    return dict(zip(columns, errors.tolist(), strict=True))


def _influence(jacobian: Vector) -> tuple[Vector, NDArray[np.bool_]]:
    """How much each residual moves each parameter, and which parameters the data leaves open."""
    jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0)
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    determined = singular > 1e-9 * singular[0]
    influence = (right[determined].T / singular[determined]) @ left[:, determined].T
    return influence / norms[:, None], (np.abs(right[~determined]) > 1e-3).any(axis=0)


def _spectrum(residuals: Vector, size: int) -> Vector:
    """From the autocorrelation up to its first lag that is not positive: the rest is chance."""
    correlation = np.fft.irfft(np.abs(np.fft.rfft(residuals, size)) ** 2)
    cut = max(1, int(np.argmax(correlation <= 0)))
    correlation[cut : size - cut + 1] = 0
    return np.maximum(np.fft.rfft(correlation).real, 0)
