"""Grids of frequencies for a system, and its continuous phase."""

import math

import numpy as np

from looplab.diagrams._analysis.matrices import Complex, DelayedMatrices, Matrix, transfer

_PER_DECADE = 60
_MOST_LINEAR = 20_000


def response(system: DelayedMatrices, frequencies: Matrix | float) -> Complex:
    """The frequency response of the first output to the first input."""
    return transfer(system, 1j * np.atleast_1d(frequencies))[:, 0, 0]


def corners(system: DelayedMatrices) -> Matrix:
    """The corner frequencies: the sizes of the poles of `a`, and the inverses of the delays."""
    sizes = np.abs(np.linalg.eigvals(system.a))
    found = np.append(sizes[sizes > 1e-14 * sizes.max(initial=0)], 1 / np.array(system.delays))
    return found if len(found) else np.ones(1)


def sweep(system: DelayedMatrices, low: float, high: float) -> Matrix:
    """Frequencies close enough to follow each resonance and, within a limit, the delays' phase."""
    parts = [np.geomspace(low, high, 2 + math.ceil(_PER_DECADE * math.log10(high / low)))]
    for pole in np.linalg.eigvals(system.a):
        if pole.imag > 5 * abs(pole.real):
            width = max(abs(pole.real), 1e-9 * pole.imag)
            parts.append(pole.imag + width * np.sinh(np.linspace(-16, 16, 100)))
    if system.delays:
        spacing = 0.2 / sum(system.delays)
        parts.append(spacing * np.arange(1, min(high / spacing, _MOST_LINEAR)))
    frequencies = np.unique(np.concatenate(parts))
    return frequencies[(frequencies >= low) & (frequencies <= high)]


def phase(system: DelayedMatrices, frequencies: Matrix) -> Matrix:
    """The phase in degrees, continuous from zero frequency on. A negative gain starts at -180."""
    low = min(1e-4 * corners(system).min(), 0.5 * frequencies.min())
    dense = np.union1d(sweep(system, low, frequencies.max()), frequencies)
    values = response(system, dense)
    with np.errstate(all="ignore"):
        slope = np.log(abs(values[1] / values[0])) / np.log(dense[1] / dense[0])
    angles = np.degrees(np.unwrap(np.angle(values)))
    expected = 90 * np.round(np.nan_to_num(slope)) - 90
    angles -= 360 * np.round((angles[0] - expected) / 360)
    return angles[np.searchsorted(dense, frequencies)]
