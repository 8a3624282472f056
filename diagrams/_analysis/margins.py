"""Stability margins of a loop, from its exact frequency response."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from looplab.blocks._core.linear_systems import Realisation, connected, matrices_of, partitioned
from looplab.diagrams._analysis.frequencies import corners, phase, response, sweep
from looplab.diagrams._analysis.matrices import DelayedMatrices, Matrix
from looplab.diagrams._analysis.poles import find_poles
from looplab.diagrams._figures.display import as_html

_TURNS = 20  # of the delays' phase, in which crossings are sought beyond the last peak of the gain


@dataclass(frozen=True)
class Margins:
    """How far a loop is from instability. `Diagram.margins` and `LinearSystem.margins` make them.

    Frequencies are in radians per unit of time. A margin that nothing limits is infinite, and its
    frequency is NaN. L is the loop gain.

    Attributes
    ----------
    stable : bool
        Whether the closed loop is stable.
    gain_margin : float
        The factor by which the gain may grow. It is a ratio, and not in decibels. For a loop that
        is unstable through too much gain, it is below 1.
    phase_crossover : float
        The frequency of the gain margin, at which the phase of L is -180°.
    lower_gain_margin : float
        The factor to which the gain may fall, or 0 if any smaller gain will do. The gain may be
        multiplied by anything between this and `gain_margin`.
    phase_margin : float
        The phase margin in degrees. If there are several, it is the smallest in size.
    gain_crossover : float
        The frequency of the phase margin, at which abs(L) is 1.
    delay_margin : float
        The extra dead time that makes the loop unstable. It is 0 for an unstable loop.
    max_sensitivity : float
        The peak of abs(1 / (1 + L)) over all frequencies.

    Examples
    --------
    L = exp(-s) / s crosses over at the frequency 1, and tolerates pi / 2 - 1 of extra delay.

    >>> import looplab
    >>> from looplab.blocks import Delay, Integrator
    >>> loop = looplab.Diagram()
    >>> x = loop.add("x", Integrator(), "-y")
    >>> y = loop.add("y", Delay(1), "x")
    >>> margins = loop.margins("y")
    >>> margins.stable, round(margins.gain_crossover, 3), round(margins.delay_margin, 3)
    (True, 1.0, 0.571)
    """

    stable: bool
    gain_margin: float
    phase_crossover: float
    lower_gain_margin: float
    phase_margin: float  # in degrees
    gain_crossover: float
    delay_margin: float
    max_sensitivity: float

    def _repr_html_(self) -> str:
        numbers = asdict(self)
        caption = f"The closed loop is {'stable' if numbers.pop('stable') else 'not stable'}."
        units = " The phase margin is in degrees, and frequencies in radians per unit of time."
        return as_html(caption + units, ["", "value"], numbers.items())


def find_margins(loop: DelayedMatrices) -> Margins:
    frequencies = _frequency_grid(loop)
    values = response(loop, frequencies)
    stable = _is_stable(loop)

    def at(frequency: float) -> complex:
        return complex(response(loop, frequency)[0])

    crossovers = _roots(lambda w: abs(at(w)) - 1, frequencies, np.abs(values) - 1)
    lags = [(math.degrees(np.angle(-at(w))), w) for w in crossovers]
    phase_margin, gain_crossover = min(lags, key=lambda each: abs(each[0]), default=_UNLIMITED)
    if not stable and loop.delays and crossovers:
        # The phase may have gone round once more, and must not then pass for a margin.
        unwound = 180 + float(phase(loop, np.array([gain_crossover]))[0])
        phase_margin = min(phase_margin, unwound)

    opposed = np.where(values.real < 0, values.imag, np.nan)
    turns = [0.0, *_roots(lambda w: at(w).imag, frequencies, opposed)]
    factors = [(-1 / v.real, w) for w in turns if (v := at(w)).real < -1e6 * abs(v.imag)]
    if not loop.delays and loop.d[0, 0] < 0:
        factors.append((-1 / float(loop.d[0, 0]), math.inf))
    above = min((each for each in factors if each[0] >= 1), key=_rounded_margin, default=_UNLIMITED)
    below = [each for each in factors if each[0] < 1]
    lower = max((factor for factor, w in below if stable or w == 0), default=0.0)
    if not stable:
        above = min((each for each in below if each[1] > 0), key=_rounded_margin, default=above)
    delay_margin = min((math.radians(lag % 360) / w for lag, w in lags), default=math.inf)
    if abs(loop.d[0, 0]) >= 1:
        delay_margin = 0.0
    return Margins(
        stable,
        *above,
        lower,
        phase_margin,
        gain_crossover,
        delay_margin if stable else 0.0,
        _peak_sensitivity(at, frequencies, np.abs(1 + values), float(loop.d[0, 0])),
    )


_UNLIMITED = math.inf, math.nan


def _rounded_margin(pair: tuple[float, float]) -> float:
    """A key for sorting, so that of equal margins the lowest frequency's comes first."""
    return float(f"{pair[0]:.12g}")


def _frequency_grid(loop: DelayedMatrices) -> Matrix:
    low, high = 1e-3 * corners(loop).min(), 1e3 * corners(loop).max()
    for _ in range(12):  # a crossover may lie far beyond every corner
        lowest, lower, higher, highest = np.abs(
            response(loop, np.array([low / 9, low, high, 9 * high]))
        )
        if lowest > 2 * lower and lower < 10:
            low /= 1e3
        if highest < higher / 2 and higher > 0.1:
            high *= 1e3
    if loop.delays:
        coarse = sweep(DelayedMatrices(*matrices_of(loop)), low, high)
        gains = np.abs(response(loop, coarse))
        is_notable = (gains[1:] > 0.5) & (gains[-1] < 0.5) | (gains[1:] > 1.001 * gains[:-1])
        is_notable &= gains[1:] > 0.01
        last = coarse[1:][is_notable].max(initial=0)
        high = min(high, 2 * last + _TURNS * math.tau / min(loop.delays))
    return sweep(loop, low, high)


def _roots(function: Callable[[float], float], frequencies: Matrix, values: Matrix) -> list[float]:
    from scipy.optimize import brentq

    # Rounding makes a value that is zero throughout, as for an all-pass filter, change sign.
    values = np.where(np.abs(values).max(initial=0, where=np.isfinite(values)) > 1e-12, values, 1)
    changes = np.flatnonzero(
        (values[:-1] > 0) & (values[1:] <= 0) | (values[:-1] < 0) & (values[1:] >= 0)
    )
    brackets = ((frequencies[i], frequencies[i + 1]) for i in changes)
    return [
        float(brentq(function, a, b, xtol=1e-300, rtol=1e-15))
        for a, b in brackets
        if -math.inf < function(a) * function(b) <= 0
    ]


def _is_stable(loop: DelayedMatrices) -> bool:
    # With its own input and output last, the loop can be closed through a gain of -1.
    b, c, d = np.roll(loop.b, -1, 1), np.roll(loop.c, -1, 0), np.roll(loop.d, -1, (0, 1))
    minus_one = partitioned(-np.eye(1), 0)
    try:
        closed = connected(Realisation(loop.a, b, c, d), minus_one)
    except np.linalg.LinAlgError:
        return False
    poles = find_poles(DelayedMatrices(*matrices_of(closed), loop.delays), 2)
    return bool((poles.real < -1e-10 * np.abs(poles) - 1e-14 * corners(loop).min()).all())


def _peak_sensitivity(
    at: Callable[[float], complex], frequencies: Matrix, distances: Matrix, direct: float
) -> float:
    from scipy.optimize import minimize_scalar

    nearest = int(np.argmin(distances))
    bounds = np.log(frequencies[[max(nearest - 1, 0), min(nearest + 1, len(frequencies) - 1)]])
    best = minimize_scalar(
        lambda w: abs(1 + at(math.exp(w))), bounds=tuple(bounds), options={"xatol": 1e-10}
    )
    least = min(float(best.fun), abs(1 + at(0)), abs(1 + direct))
    return 1 / least if least else math.inf
