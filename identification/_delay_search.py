"""Starting points for a fit: every delay is tried at once, for a ladder of time constants."""

import numpy as np

from looplab.identification._models import FOPDTModel
from looplab.identification._record import Record, Vector
from looplab.identification._responses import lag_response

_FEWEST_POINTS, _MOST_POINTS = 2**12, 2**20
_LADDER_RATIO = 1.35
_STARTS = 4


def starting_points(record: Record) -> list[tuple[float, float]]:
    """The time constant and delay of the best few separate basins, on an even grid of times."""
    span = record.time[-1] - record.time[0]
    points = int(np.clip(span / record.interval + 1, _FEWEST_POINTS, _MOST_POINTS))
    grid, spacing = np.linspace(record.time[0], record.time[-1], points, retstep=True)
    # An input that moved before the first row leaves earlier delays to be searched too.
    lead = min(max(0, int((grid[0] - record.changes[0][0]) / spacing) + 1), _MOST_POINTS)
    reach = grid[0] + spacing * np.arange(-lead, points)
    output = np.interp(grid, record.time, record.output)
    output = (output - output.mean()) / np.ptp(record.output)
    shifts = np.arange(max(1, min(int(longest_delay(record) / spacing), len(reach) - 1)))
    size = 1 << (len(reach) + points).bit_length()
    spectrum = np.fft.rfft(np.concatenate([np.zeros(lead), output]), size)

    def windowed(values: Vector) -> Vector:
        sums = np.concatenate([[0], np.cumsum(values)])
        total: Vector = sums[len(reach) - shifts] - sums[np.maximum(lead - shifts, 0)]
        return total

    best, best_lag = np.zeros(len(shifts)), np.full(len(shifts), span)
    shortest = max(record.interval / 5, spacing / 5)
    rungs = int(np.log(20 * span / shortest) / np.log(_LADDER_RATIO))
    for lag in np.geomspace(shortest, 20 * span, rungs):
        response = lag_response(record.changes, lag, reach)
        response /= np.abs(response).max() or 1
        covariance = np.fft.irfft(spectrum * np.fft.rfft(response, size).conj())[shifts]
        variance = windowed(response**2) - windowed(response) ** 2 / points
        # What the best gain and offset take off the sum of squares, for each shift.
        explained = covariance**2 / (np.abs(variance) + 1e-12 * points)
        best_lag[explained > best] = lag
        best = np.maximum(best, explained)
    return [(float(best_lag[peak]), float(peak * spacing)) for peak in _separate_peaks(best)]


def coarse_model(record: Record) -> FOPDTModel:
    """The best point of the search, whose time constant is right to about 15 %."""
    lag, delay = starting_points(record)[0]
    response = lag_response(record.changes, lag, record.time - delay)
    response -= response.mean()
    return FOPDTModel(float(response @ record.output / (response @ response or 1)), lag, delay)


def longest_delay(record: Record) -> float:
    """Beyond this, too few samples would show any response."""
    return float(np.unique(record.time)[-3] - record.changes[0][0])


def _separate_peaks(profile: Vector) -> list[int]:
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
