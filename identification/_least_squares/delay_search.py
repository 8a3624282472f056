"""Starting points for a fit: every delay is tried at once, for a grid of time constants."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from looplab.blocks._core.linear_systems import Complex
from looplab.diagrams._analysis.time_responses import lag_response
from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.terms import FitOptions, solve
from looplab.identification._models import FOPDTModel, Model, UnstableFOPDTModel

_FEWEST_POINTS, _MOST_POINTS = 2**12, 2**18
_STARTS = 4
_BATCH = 2**16  # values in one call of a transform, which is much quicker on several rows


def time_constant_grid(record: Record, options: FitOptions, ratio: float = 1.35) -> list[float]:
    """Time constants from a fraction of a sample to far beyond the record."""
    span = float(record.elapsed[-1])
    shortest = max(record.interval, span / _MOST_POINTS) / 5
    lags = np.geomspace(shortest, 20 * span, int(math.log(20 * span / shortest, ratio)))
    return list(np.unique(np.clip(lags, *options.range_of("time_constant"))).tolist())


def starting_points(record: Record, shapes: Iterable[Model], options: FitOptions) -> list[Model]:
    """The shapes at the best few separate minima of the error, each with its delay.

    The error for every delay comes from one cross-correlation, on an even grid of times.
    """
    changes, time = record._from_first_change
    points = int(np.clip(record.elapsed[-1] / record.interval + 1, _FEWEST_POINTS, _MOST_POINTS))
    grid, spacing = np.linspace(time[0], time[-1], points, retstep=True)
    # An input that moved before the first row leaves earlier delays to be searched too.
    lead = min(max(0, int(grid[0] / spacing) + 1), _MOST_POINTS)
    reach, elapsed = grid[0] + spacing * np.arange(-lead, points), grid - grid[0]
    output = np.interp(grid, time, record.output - record.output[0]) / np.ptp(record.output)
    shifts = np.arange(max(1, min(int(longest_delay(record) / spacing), len(reach) - 1)))
    low, high = np.clip(np.divide(options.range_of("delay"), spacing), 0, shifts[-1])
    shifts = shifts[int(low) : math.ceil(high) + 1]
    size = 1 << int(len(reach) + shifts[-1]).bit_length()
    chosen, tried = list(shapes), slice(shifts[0], shifts[-1] + 1)
    count, begins = max(_BATCH // size, 1), np.maximum(lead - shifts, 0)

    def spectra(signals: Sequence[Vector] | Vector, first: int = lead) -> Complex:
        padded = np.zeros((len(signals), size))
        padded[:, first : len(reach)] = signals
        return np.fft.rfft(padded)

    def windowed(values: Vector) -> Vector:
        sums = np.zeros((len(values), len(reach) + 1))
        values.cumsum(axis=1, out=sums[:, 1:])
        total: Vector = sums[:, ::-1][:, tried]
        return total - sums.take(begins, axis=1) if begins[0] else total

    def target_of(shape: Model) -> tuple[Model, Vector, Vector]:
        """The shape that is simulated, what its response is to match, and the record's terms."""
        target = output
        if isinstance(shape, UnstableFOPDTModel):  # both sides pass through its stable predictor
            shape = FOPDTModel(1, shape.time_constant, 0)
            target = output - 2 * lag_response((grid, output), shape.time_constant, grid)
        own = _record_terms(shape, elapsed, options)
        if target is output and not len(own):
            return shape, centred, own
        return shape, target - target.mean() - (own @ target) @ own, own

    least, best = np.full(len(shifts), np.inf), np.zeros(len(shifts), int)
    plain = spectra([centred := output - output.mean()])
    for first in range(0, len(chosen), count):
        batch, targets, owns = zip(*map(target_of, chosen[first : first + count]), strict=True)
        responses = np.array([shape._undelayed(changes, reach) for shape in batch])
        sizes = np.abs(responses).max(axis=1, keepdims=True)
        responses /= np.where(sizes, sizes, 1)
        mirrored = spectra(responses, 0).conj()
        wanted = plain if all(each is centred for each in targets) else spectra(targets)
        covariances = np.fft.irfft(wanted * mirrored)[:, tried]
        variances = windowed(responses**2) - windowed(responses) ** 2 / points
        for row, (target, own) in enumerate(zip(targets, owns, strict=True)):
            if len(own):
                shared = np.fft.irfft(spectra(own) * mirrored[row])[:, tried]
                variances[row] -= (shared**2).sum(axis=0)
            # What the best gain and offset leave of the sum of squares, for each shift.
            explained = covariances[row] ** 2 / (np.abs(variances[row]) + 1e-12 * points)
            left = target @ target - explained
            best[left < least] = first + row
            least = np.fmin(least, left)
    peaks = _separate_peaks(np.nan_to_num(least.max() - least, posinf=0))
    return [chosen[best[k]].with_parameters({"delay": float(shifts[k] * spacing)}) for k in peaks]


def first_order_starts(
    record: Record, options: FitOptions, kind: Callable[..., Model] = FOPDTModel
) -> list[Model]:
    """The starting points among models with one time constant."""
    return starting_points(
        record, (kind(1.0, lag, 0.0) for lag in time_constant_grid(record, options)), options
    )


def coarse_model(record: Record) -> FOPDTModel:
    """The best point of the search, whose time constant is right to about 15 %."""
    values = (
        solve(first_order_starts(record, FitOptions())[0], [record], FitOptions())
        .models[0]
        .parameters
    )
    return FOPDTModel(values["gain"], values["time_constant"], values["delay"])


def longest_delay(record: Record) -> float:
    """The longest delay that leaves enough samples to show a response."""
    time = record._from_first_change[1]
    return max(float(time[np.flatnonzero(np.diff(time))[-2:][0]]), 0.0)


def _record_terms(shape: Model, elapsed: Vector, options: FitOptions) -> Vector:
    """Orthonormal rows that span a drift and a start away from rest, beside the mean."""
    terms = [elapsed] if options.has_drift(shape) else []
    terms += shape._free_responses(elapsed).values() if options.initial else ()
    if not terms:
        return np.zeros((0, len(elapsed)))
    return np.asarray(np.linalg.qr(np.column_stack([np.ones(len(elapsed)), *terms]))[0].T[1:])


def _separate_peaks(profile: Vector) -> list[int]:
    """The highest peaks that have a valley between them, highest first."""
    padded = np.concatenate([[-1], profile, [-1]])
    peaks = np.flatnonzero((profile >= padded[:-2]) & (profile > padded[2:]))
    chosen: list[int] = []
    for peak in peaks[np.argsort(-profile[peaks])][:200]:
        if len(chosen) == _STARTS or profile[peak] < 0.5 * profile.max():
            break
        valleys = (profile[min(peak, other) : max(peak, other)].min() for other in chosen)
        if all(valley < 0.98 * profile[peak] for valley in valleys):
            chosen.append(int(peak))
    return chosen
