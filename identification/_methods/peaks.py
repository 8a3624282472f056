"""Reading the final value, the first maximum and the following minimum of a ringing response."""

import math
from typing import Literal, NamedTuple

import numpy as np

from looplab.identification._data.record import Vector

Way = Literal["auto", "parabola", "fit", "samples", "late"]

_QUIET = 1e-4  # of the undershoot: with less noise than this, three samples show an extremum


class Readings(NamedTuple):
    yss: float
    t1: float
    y1: float
    t2: float
    y2: float


class Scatter(NamedTuple):
    """Of readings off a fitted curve: the covariance of yss, decay and frequency, and the noise."""

    covariance: Vector
    deviation: float


def read_peaks(time: Vector, rise: Vector, way: Way) -> tuple[Readings, Scatter | None] | None:
    """None unless the response rings, and dies down."""
    top = int(np.argmax(rise))
    bottom = top + int(np.argmin(rise[top:]))
    if np.max(np.maximum.accumulate(rise[: top + 1]) - rise[: top + 1]) > 0.6 * rise[top]:
        return None  # its highest peak is not its first
    noise = _noise(rise[top:], bottom - top)
    if way == "fit" or (way == "auto" and not noise < _QUIET * (rise[-1] - rise[bottom])):
        return _from_damped_sine(time, rise, noise)
    if not 0 < top < bottom < len(rise) - 1:
        return None
    if way in ("auto", "parabola"):
        first, second = vertex(time, rise, top), vertex(time, rise, bottom)
    else:
        first, second = (time[top], rise[top]), (time[bottom + (way == "late")], rise[bottom])
    return Readings(*map(float, (rise[-1], *first, *second))), None


def _noise(rise: Vector, half_period: int) -> float:
    """From sixth differences over one period, which leave almost nothing of a smooth curve."""
    differences = np.diff(rise[: 2 * half_period + 7], 6)
    return math.sqrt(np.mean(differences**2) / 924) if len(differences) else math.inf


def vertex(time: Vector, rise: Vector, row: int) -> tuple[float, float]:
    """Of the parabola through that row and its two neighbours."""
    before, after = time[row] - time[row - 1], time[row + 1] - time[row]
    left, right = np.diff(rise[row - 1 : row + 2]) / (before, after)
    curvature = (right - left) / (before + after)
    slope = left + curvature * before
    shift = -slope / (2 * curvature)
    return time[row] + shift, rise[row] + slope * shift / 2


def _from_damped_sine(time: Vector, rise: Vector, noise: float) -> tuple[Readings, Scatter] | None:
    """Well into the rise, only the slowest pair of poles is left in the response."""
    from scipy.optimize import least_squares

    level = float(np.median(rise[len(rise) // 2 :]))
    if level <= 0:
        return None
    # Earlier rows tell more, and the faster poles in them do no harm once the noise is larger.
    first = int(np.argmax(rise >= level * np.interp(noise / level, [0, 0.005], [1, 0.5])))
    unit = float(time[np.argmax(rise >= 0.95 * level)])  # some two radians of the oscillation
    since, tail = (time[first:] - time[first]) / unit, rise[first:]
    if len(tail) < 12 or not unit > 0:
        return None

    def project(pole: Vector) -> tuple[Vector, Vector]:
        wave = np.exp(complex(-pole[0], pole[1]) * since)
        basis = np.column_stack([np.ones(len(since)), wave.real, wave.imag])
        return basis, np.asarray(np.linalg.lstsq(basis, tail)[0], float)

    def residuals(pole: Vector) -> Vector:
        return np.asarray(tail - np.matmul(*project(pole)))

    starts = [np.array([damping * w, w]) for w in (1, 1.5, 2.1, 3) for damping in (0.05, 0.3, 1)]
    start = min(starts, key=lambda pole: float(np.linalg.norm(residuals(pole))))
    found = least_squares(
        residuals, start, bounds=([0, 0.1], 30), ftol=1e-13, xtol=1e-13, gtol=1e-15
    )
    (basis, (final, cosine, sine)), (decay, frequency) = project(found.x), found.x
    pole, amplitude = complex(-decay, frequency), complex(cosine, -sine)
    slope = since * amplitude * np.exp(pole * since)
    inverse = np.linalg.pinv(np.column_stack([basis, -slope.real, -slope.imag]))[[0, 3, 4]]
    inverse[1:] /= unit
    variance = 2 * found.cost / (len(tail) - 5)
    scatter = Scatter(variance * inverse @ inverse.T, math.sqrt(variance))

    peak = (math.atan2(sine, cosine) - math.atan2(decay, frequency) + math.pi / 2) % math.tau
    times = (peak + np.array([-0.5, 0.5]) * math.pi) / frequency
    stands_out = np.var(tail) * len(tail) > 2 * found.cost + 100 * variance
    rings = frequency / unit > 4 * math.sqrt(scatter.covariance[2, 2]) and decay < 3 * frequency
    if not (stands_out and rings and times[1] <= since[-1]):
        return None
    (t1, t2), (y1, y2) = time[first] + unit * times, final + (amplitude * np.exp(pole * times)).real
    return Readings(*map(float, (final, t1, y1, t2, y2))), scatter
