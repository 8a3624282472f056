"""Warnings about a fit, whichever method made it."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.residual_causes import residual_causes
from looplab.identification._method import Estimate
from looplab.identification._models import Model, UnstableFOPDTModel

_SIZES = ("gain", "time_constant", "time_constant2", "damping")


def fit_warnings(estimate: Estimate, record: Record, residuals: Vector) -> Iterator[str]:
    model = estimate.model
    exact = bool(np.sqrt(np.mean(residuals**2)) < 1e-7 * np.std(record.output))
    yield from residual_warnings(record, residuals, estimate.loss == "robust")
    if estimate.loss == "robust":
        residuals = np.clip(residuals, *np.quantile(np.abs(residuals), 0.75) * np.array([-3, 3]))
    resting = int(np.searchsorted(record.time, record.first_move))
    drift = _drift(residuals, resting, float(np.ptp(record.output)))
    if drift and "initial" in model.parameters:
        yield (
            "the model misses the output before the input moves. Changes of the input before the "
            "record may still be on their way through the delay: begin it where the input rests."
        )
    elif drift and not isinstance(model, UnstableFOPDTModel):
        yield (
            f"the output moves by {drift:.3g} before the input does, so the process was not at "
            "rest. Allow for that with --initial (the option initial=true) or --drift, or crop "
            "with --from."
        )
    if estimate.predicted is not None:  # the rest is about the response to the recorded input
        return
    if not exact and len(residuals) >= 20:
        yield from residual_causes(estimate, record, residuals)
        yield from _input_warnings(record, model)
    if isinstance(model, UnstableFOPDTModel) and _is_correlated(residuals, record):
        yield (
            "the errors of the prediction are far from white, which biases an unstable model. A "
            "load may have changed during the test: crop it with --from or --to."
        )
    if not exact:
        yield from undetermined(model.parameters, estimate.stderr, _SIZES)
    yield from _timing_warnings(model, estimate.stderr, record, exact)


def residual_warnings(record: Record, residuals: Vector, is_robust: bool | None) -> Iterator[str]:
    """Warn of spikes, and of a model that misses the output.

    `is_robust` is None if the method has no robust loss.
    """
    spread, spikes = float(np.std(record.output)), _spikes(residuals, record.output)
    share = float(np.sum(residuals[spikes] ** 2) / (residuals @ residuals or 1))
    if is_robust:
        residuals = np.where(spikes, 0, residuals)
    elif share > 0.3 and np.mean(residuals**2) > 1e-6 * spread**2:
        yield (
            f"{spikes.sum():,} spike(s), the first at {record.time[spikes][0]:.10g}, make up "
            f"{share:.0%} of the squared error. "
            "If they are faults of the measurement, "
            + ("clear those cells." if is_robust is None else "add --robust.")
        )
    if np.sqrt(np.mean(residuals**2)) > 0.85 * spread:
        yield (
            "the model explains little of the output. Check --input and --output, or move the "
            "input further, so that its effect stands out of the noise."
        )
    elif (misfit := _slow_part(residuals) / spread) > 0.15:
        yield (
            f"the model misses the output's shape by {misfit:.0%} of its variation. Look at the "
            "residuals: the process may be of another kind, disturbed, or not at rest at the start."
        )


def undetermined(
    values: Mapping[str, float], stderr: Mapping[str, float], names: tuple[str, ...]
) -> Iterator[str]:
    """Warn of parameters with large or infinite standard errors.

    `names` are the parameters for which a value of 0 would make quite another model.
    """
    if open_ones := [name for name, error in stderr.items() if error == np.inf]:
        yield (
            f"the data does not determine {', '.join(open_ones)}: other values fit equally well. "
            + (
                "Give the output at rest (--offset), or keep the rows before it responds."
                if {"offset", "delay"} <= set(open_ones)
                else "Fix what you know (--fix), or move the input in more ways."
            )
        )
    for name in names:
        if 0.5 * abs(values.get(name, 0)) < stderr.get(name, 0) < np.inf:
            yield f"the data hardly determines {name}. Record for longer, or with less noise."


def _timing_warnings(
    model: Model, stderr: Mapping[str, float], record: Record, exact: bool
) -> Iterator[str]:
    lag = model.parameters.get("time_constant", np.nan)
    if lag < record.interval / 3:
        yield "the time constant is too short for the sample time to show it. Sample faster."
    if exact:
        return
    seen = record.time[-1] - record.changes[0][0] - model.delay
    if 10 * seen < lag and model.parameters.get("time_constant2"):
        yield (
            "the output never levels off, so the record shows only gain / time_constant. The model "
            f"is an integrator of gain {model.parameters['gain'] / lag:.4g} with the lag "
            "time_constant2, and can be tuned as it is."
        )
    elif seen < lag:
        yield (
            "the record is too short: it ends within one time constant, so the gain is a guess. "
            "Record for longer, or for an output that never levels off try --model ipdt."
        )
    half = record.interval / 2
    matters = model.delay == 0 or half > max(0.01 * model.delay, stderr.get("delay", 0))
    if matters and _is_smooth(record.input):
        yield (
            "the input was taken as held between samples. If it moved smoothly instead, "
            f"the delay is up to half a sample ({half:.3g}) longer than given."
        )


def _input_warnings(record: Record, model: Model) -> Iterator[str]:
    if len(record.changes[0]) < 20:
        return
    signal = record.input - record.input.mean()
    moves, responses = np.diff(signal), np.diff(record.output)
    if (moves @ responses) ** 2 > 0.999 * (moves @ moves) * (responses @ responses):
        yield (
            "the input is too poor: it only mirrors the output, so the fit may describe the "
            "controller and not the process. Step the set point during the test."
        )
    elif _feedback_sign(record) * model.parameters.get("gain", 0) > 0:
        yield (
            "the input reacts to the output, as under feedback, and the gain's sign is that of "
            "the controller's inverse. Step the set point during the test, and if the process is "
            "unstable give --model unstable-fopdt."
        )
    signal = signal[: 2**16]
    squares = np.abs(np.fft.rfft(signal * np.hanning(len(signal)))) ** 2
    peak = int(squares.argmax())
    if peak >= 3 and squares[peak - 2 : peak + 3].sum() > 0.98 * squares.sum():
        yield (
            "the input is poor: it is a single sine, which shows the process at one frequency. "
            "The rest of the model hangs on the start of the record. Steps tell more."
        )


def _feedback_sign(record: Record) -> int:
    """The sign with which the input follows the output's noise, at once or a row later.

    It is 0 if the input does not follow.
    """
    moves, noise = (np.sign(np.diff(each[: 2**16], 2)) for each in (record.input, record.output))
    if np.mean(noise[1:] * noise[:-1]) > -0.1:
        return 0  # a smooth output has no noise to follow
    agreement = max(np.mean(moves * noise), np.mean(moves[1:] * noise[:-1]), key=abs)
    return int(np.sign(agreement)) if abs(agreement) > 0.7 + 1 / len(moves) ** 0.5 else 0


def _spikes(residuals: Vector, output: Vector) -> NDArray[np.bool_]:
    """Mark the rows that are far from their neighbours, compared with the usual scatter."""
    spikes, sizes = np.zeros(len(residuals), bool), np.abs(residuals)
    # Unless three quarters of the rows are far below the largest, there is no need to sort them.
    if np.count_nonzero(sizes < sizes.max() / 8) < 0.75 * (len(sizes) - 1):
        return spikes
    scale = 8 * np.quantile(sizes, 0.75)
    padded, far = np.pad(residuals, 3, "reflect"), np.flatnonzero(sizes > scale)
    around = np.median(np.lib.stride_tricks.sliding_window_view(padded, 7)[far], axis=1)
    spikes[far] = np.abs(residuals[far] - around) > np.maximum(scale, sizes[far] / 2)
    # A dropout lasts for some rows, and the output jumps into it and out of it.
    firsts, lasts = far[np.diff(far, prepend=-2) > 1], far[np.diff(far, append=-2) != 1]
    jumps = np.pad(np.minimum(np.abs(np.diff(output)), np.abs(np.diff(residuals))), 1)
    jumps[1:-1][np.abs(np.diff(output - residuals)) > jumps[1:-1] / 2] = 0
    least = np.maximum(scale, np.abs([residuals[firsts], residuals[lasts]]) / 2)
    is_dropout = (jumps[firsts] > least[0]) & (jumps[lasts + 1] > least[1])
    for first, last in zip(firsts[is_dropout], lasts[is_dropout], strict=True):
        spikes[first : last + 1] |= last - first < 0.05 * len(residuals)
    return spikes


def _slow_part(residuals: Vector) -> float:
    """The size of what survives averaging over a fiftieth of the record, less that of noise."""
    width = max(len(residuals) // 50, 1)
    means = residuals[: len(residuals) // width * width].reshape(-1, width).mean(axis=1)
    return float(np.sqrt(max(np.mean(means[1:] * means[:-1]), 0)))


def _drift(residuals: Vector, rows: int, size: float) -> float:
    """How much the residuals change over the first `rows`.

    It is 0 if that is small beside `size` or beside their noise. Correlated noise is judged by the
    same change over each later stretch of that length.
    """
    if rows < 4:
        return 0.0
    ramp = np.linspace(-0.5, 0.5, rows)
    drift, *later = (
        residuals[: len(residuals) // rows * rows].reshape(-1, rows) @ ramp / (ramp @ ramp)
    )
    noise = float(np.std(residuals[:rows] - drift * ramp, ddof=2) / np.linalg.norm(ramp))
    usual = float(np.median(np.abs(later))) if len(later) > 2 else 0.0
    return float(drift) if abs(drift) > max(5 * noise, 5 * usual, 0.03 * size) else 0.0


def _is_correlated(residuals: Vector, record: Record) -> bool:
    white = np.mean(np.diff(residuals) ** 2) / 2 + 1e-5 * np.var(record.output)
    return bool(np.mean(residuals**2) > 9 * white)


def _is_smooth(signal: Vector) -> bool:
    """Whether the signal moves smoothly, as a controller's output does, apart from lone jumps."""
    steps = np.diff(signal)
    if np.count_nonzero(steps) < 2:
        return False
    if np.median(np.abs(np.diff(steps))) < 0.5 * np.median(np.abs(steps)):
        return True
    sizes = np.pad(np.abs(steps), 1)
    moves = np.where(sizes[1:-1] > 3 * np.maximum(sizes[:-2], sizes[2:]), 0, steps)
    is_much = np.abs(moves).sum() > 0.3 * np.ptp(signal)
    return bool(is_much and moves[1:] @ moves[:-1] > 0.5 * (moves @ moves))
