"""Reasons to doubt a fit, whichever method made it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from looplab.identification._method import Estimate
from looplab.identification._models import lag_response
from looplab.identification._record import Record, Vector
from looplab.identification._uncertainty import sensitivities


def doubts(estimate: Estimate, record: Record, residuals: Vector) -> Iterator[str]:
    model = estimate.model
    spread, error = float(np.std(record.output)), float(np.sqrt(np.mean(residuals**2)))
    exact = error < 1e-7 * spread
    if error > 0.85 * spread:
        yield "the model explains little of the output. Check the columns, or excite it more."
    elif (misfit := _slow_part(residuals) / spread) > 0.15:
        yield (
            f"the model misses the output's shape by {misfit:.0%} of its variation. Look at the "
            "residuals: the process may be of another kind, disturbed, or not at rest at the start."
        )
    if not exact and record.u0 is None and _started_elsewhere(estimate, record, residuals):
        yield (
            f"the output does not look at rest with the input at {record.input_before:g} before "
            "the record. If the input was at another value, give that as u0 (--u0)."
        )
    for name in ("gain", "time_constant"):
        if estimate.stderr.get(name, 0) > 0.5 * abs(getattr(model, name)):
            yield f"the data hardly determines {name}. Record for longer, or with less noise."
    if model.time_constant < record.interval / 3:
        yield "the time constant is too short for the sample time to show it. Sample faster."
    if record.time[-1] - record.changes[0][0] - model.delay < model.time_constant and not exact:
        yield "the record ends within one time constant, so the gain is a guess. Record for longer."
    half = record.interval / 2
    noticeable = half > max(0.01 * model.delay, estimate.stderr.get("delay", 0))
    if not exact and noticeable and _is_smooth(record.input):
        yield (
            "the input was taken as held between samples. If it moved smoothly instead, "
            f"the delay is up to half a sample ({half:.3g}) longer than given."
        )


def _slow_part(residuals: Vector) -> float:
    """The size of what survives averaging over a fiftieth of the record, less that of noise."""
    width = max(len(residuals) // 50, 1)
    means = residuals[: len(residuals) // width * width].reshape(-1, width).mean(axis=1)
    return float(np.sqrt(max(np.mean(means[1:] * means[:-1]), 0)))


def _started_elsewhere(estimate: Estimate, record: Record, residuals: Vector) -> bool:
    """Whether a step at the first row would explain most of what the parameters cannot."""
    model = estimate.model
    at_start = (record.time[:1], np.ones(1))
    step = lag_response(at_start, model.time_constant, record.time - model.delay)
    columns = np.column_stack([sensitivities(replace(model, offset=0.0), record), step])
    columns /= np.linalg.norm(columns, axis=0) + 1e-300

    def unexplained(basis: Vector) -> float:
        return float(np.sum((residuals - basis @ np.linalg.lstsq(basis, residuals, 1e-6)[0]) ** 2))

    before, after = unexplained(columns[:, :-1]), unexplained(columns)
    matters = before > 1e-6 * len(residuals) * np.var(record.output)
    return bool(len(residuals) >= 20 and matters and after < 0.5 * before)


def _is_smooth(signal: Vector) -> bool:
    steps = np.diff(signal)
    return bool(np.median(np.abs(np.diff(steps))) < 0.5 * np.median(np.abs(steps)))
