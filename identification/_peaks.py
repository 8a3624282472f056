"""Reading the final value, the first maximum and the following minimum of a ringing response."""

import math
from typing import Literal, NamedTuple

import numpy as np

from looplab.identification._record import Vector

Way = Literal["auto", "parabola", "fit", "samples", "late"]

_QUIET = 1e-4  # of the undershoot: with less noise than this, three samples show an extremum


class Readings(NamedTuple):
    yss: float
    t1: float
    y1: float
    t2: float
    y2: float


def read_peaks(time: Vector, rise: Vector, way: Way) -> tuple[Readings | None, float | None]:
    """The readings, if the response rings. A fitted curve adds the undershoot over its error."""
    top = int(np.argmax(rise))
    bottom = top + int(np.argmin(rise[top:]))
    fell_before = np.max(np.maximum.accumulate(rise[: top + 1]) - rise[: top + 1]) > 0.6 * rise[top]
    if fell_before or not 0 < top < bottom < len(rise) - 1:
        return None, None
    if way == "auto":
        way = (
            "parabola" if _noise(rise[top:], bottom - top) < _QUIET * _sag(rise, bottom) else "fit"
        )
    if way == "fit":
        return _from_damped_sine(time, rise, top)
    if way == "parabola":
        first, second = vertex(time, rise, top), vertex(time, rise, bottom)
    else:
        first, second = (time[top], rise[top]), (time[bottom + (way == "late")], rise[bottom])
    return Readings(*map(float, (rise[-1], *first, *second))), None


def _sag(rise: Vector, bottom: int) -> float:
    return float(rise[-1] - rise[bottom])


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


def _from_damped_sine(time: Vector, rise: Vector, top: int) -> tuple[Readings | None, float]:
    """Near the first peak and after it, only the slowest pair of poles is left in the response."""
    from scipy.optimize import least_squares

    level = float(np.median(rise[len(rise) // 2 :]))
    first = int(np.argmax(rise >= (level + rise[top]) / 2))
    unit = float(time[top])  # the first peak comes after about half a period
    since, tail = (time[first:] - time[first]) / unit, rise[first:]
    if len(tail) < 12 or not unit:
        return None, 0

    def project(pole: Vector) -> tuple[Vector, Vector]:
        wave = np.exp(complex(-pole[0], pole[1]) * since)
        basis = np.column_stack([np.ones(len(since)), wave.real, wave.imag])
        shares = np.asarray(np.linalg.lstsq(basis, tail)[0], float)
        return shares, tail - basis @ shares

    def residuals_of(pole: Vector) -> Vector:
        return project(pole)[1]

    starts = [np.array([damping * w, w]) for w in (2, 2.8, 4, 5.5) for damping in (0.05, 0.3, 1)]
    start = min(starts, key=lambda pole: float(np.linalg.norm(residuals_of(pole))))
    found = least_squares(
        residuals_of, start, bounds=([0, 0.1], 30), ftol=1e-13, xtol=1e-13, gtol=1e-15
    )
    (final, cosine, sine), residuals = project(found.x)
    decay, frequency = found.x
    angle = math.atan2(sine, cosine) - math.atan2(decay, frequency)
    peak = ((angle + math.pi / 2) % math.tau - math.pi / 2) / frequency
    times = np.array([peak, peak + math.pi / frequency])
    y1, y2 = final + (complex(cosine, -sine) * np.exp(complex(-decay, frequency) * times)).real
    # The undershoot must stand out from the noise that is left after averaging over its rows.
    rows = np.count_nonzero(np.abs(since - times[1]) < 1 / frequency)
    clarity = float((final - y2) * math.sqrt(rows) / residuals.std())
    if times[1] > since[-1] or not clarity > 4:
        return None, 0
    t1, t2 = time[first] + unit * times
    return Readings(*map(float, (final, t1, y1, t2, y2))), clarity
