"""Standard errors of a least-squares fit."""

import math
from dataclasses import replace

import numpy as np

from looplab.identification._models import FOPDTModel
from looplab.identification._record import Record, Vector


def sensitivities(model: FOPDTModel, record: Record) -> Vector:
    """The response's derivative by each parameter, one column each."""
    centred = replace(model, offset=0.0)  # a large offset would drown the differences
    scales = {"gain": abs(model.gain) or 1.0, "offset": 1.0}
    columns = []
    for name in model.parameters:
        value, nudge = getattr(centred, name), 1e-5 * scales.get(name, model.time_constant)
        above, below = (replace(centred, **{name: value + d}) for d in (nudge, -nudge))
        columns.append((above.response(record) - below.response(record)) / (2 * nudge))
    return np.column_stack(columns)


def standard_errors(model: FOPDTModel, record: Record) -> dict[str, float]:
    """The sandwich estimate, with the residuals' own correlation. Infinite where undetermined."""
    jacobian = sensitivities(model, record)
    residuals = record.output - model.response(record)
    rows, count = jacobian.shape
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    determined = singular > 1e-9 * singular[0]
    # Row i of `influence` says how much each residual moves parameter i.
    influence = (right[determined].T / singular[determined]) @ left[:, determined].T
    size = 1 << (2 * rows - 1).bit_length()
    power = np.abs(np.fft.rfft(influence, size)) ** 2 * _spectrum(residuals, size)
    variances = (2 * power.sum(axis=1) - power[:, 0] - power[:, -1]) / size / (rows - count)
    errors = np.sqrt(variances) / norms
    errors[(np.abs(right[~determined]) > 1e-3).any(axis=0)] = math.inf
    return dict(zip(model.parameters, errors.tolist(), strict=True))


def _spectrum(residuals: Vector, size: int) -> Vector:
    """From the autocorrelation up to its first lag that is not positive: the rest is chance."""
    correlation = np.fft.irfft(np.abs(np.fft.rfft(residuals, size)) ** 2)
    cut = max(1, int(np.argmax(correlation <= 0)))
    correlation[cut : size - cut + 1] = 0
    return np.maximum(np.fft.rfft(correlation).real, 0)
