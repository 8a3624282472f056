"""Reasons to doubt a fit, whichever method made it."""

from collections.abc import Iterator

import numpy as np

from looplab.identification._method import Estimate
from looplab.identification._models import Model
from looplab.identification._record import Record, Vector
from looplab.identification._uncertainty import scales, sensitivities

_FAR = 0.1  # from the least-squares model, as a share of a parameter's scale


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
    if drift := _drift(residuals[record.time < record.first_move], float(np.ptp(record.output))):
        yield (
            f"the output moves by {drift:.3g} before the input does, so the process was not at "
            "rest. The methods nelder-mead and integral-equation allow for that, with the option "
            "initial=true."
        )
    if estimate.predicted is not None:  # the rest is about the response to the recorded input
        return
    if not exact and len(residuals) >= 20:
        yield from _better_nearby(model, record, residuals)
    for name in ("gain", "time_constant"):
        if estimate.stderr.get(name, 0) > 0.5 * abs(model.parameters.get(name, 0)):
            yield f"the data hardly determines {name}. Record for longer, or with less noise."
    lag = model.parameters.get("time_constant", np.nan)
    if lag < record.interval / 3:
        yield "the time constant is too short for the sample time to show it. Sample faster."
    if record.time[-1] - record.changes[0][0] - model.delay < lag and not exact:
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


def _drift(residuals: Vector, size: float) -> float:
    """Their change from first to last, or 0 if it is small beside `size` or beside their noise."""
    if len(residuals) < 4:
        return 0.0
    ramp = np.linspace(-0.5, 0.5, len(residuals))
    drift = float(ramp @ residuals / (ramp @ ramp))
    noise = float(np.std(residuals - drift * ramp, ddof=2) / np.linalg.norm(ramp))
    return drift if abs(drift) > max(5 * noise, 0.03 * size) else 0.0


def _better_nearby(model: Model, record: Record, residuals: Vector) -> Iterator[str]:
    """What one Gauss-Newton step would gain: by other parameters, and by another `u0`."""
    named = sensitivities(model, record)
    columns = np.column_stack([*named.values(), model.step(record.elapsed)])
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    if not np.isfinite(sizes).all():
        return

    def step(count: int) -> tuple[Vector, float]:
        basis = columns[:, :count] / sizes[:count]
        shares = np.linalg.lstsq(basis, residuals, 1e-6)[0]
        return shares / sizes[:count], float(np.sum((residuals - basis @ shares) ** 2))

    moves, left = step(len(named))
    matters = left > 1e-6 * len(residuals) * np.var(record.output)
    if record.u0 is None and matters and step(len(named) + 1)[1] < 0.5 * left:
        yield (
            f"the output does not look at rest with the input at {record.input_before:g} before "
            "the record. If the input was at another value, give that as u0 (--u0)."
        )
    shares = dict(zip(named, np.abs(moves) / list(scales(model, record).values()), strict=True))
    worst = max(shares, key=lambda name: shares[name])
    is_significant = residuals @ residuals > left * (1 + 30 / len(residuals))
    if shares[worst] > _FAR and is_significant and not _is_held_back(model, named, moves):
        yield (
            f"the model is far from the best fit, most of all in {worst}. "
            "Compare it with the method output-error."
        )


def _is_held_back(model: Model, names: dict[str, Vector], moves: Vector) -> bool:
    """Whether the step leads to no model at all: to a negative delay, or past an infinite lag."""
    moved = dict(zip(names, moves, strict=True))
    lag = model.parameters.get("time_constant", np.inf)
    return bool(
        (model.delay == 0 and moved["delay"] < 0) or moved.get("time_constant", 0) > 100 * lag
    )


def _is_smooth(signal: Vector) -> bool:
    steps = np.diff(signal)
    return bool(np.median(np.abs(np.diff(steps))) < 0.5 * np.median(np.abs(steps)))
