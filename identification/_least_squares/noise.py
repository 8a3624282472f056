"""The spectrum of the noise, and how well that is known, from a fit's residuals."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.identification._data.record import Vector

NORMAL_95 = 1.959964

_HIGHEST_ORDER = 30
_CORRECTIONS = 4
_PENALTY = 4.0  # for a noise that is not white, in twice the log of the likelihood
_FEWEST_INDEPENDENT = 10


def padded_size(rows: int) -> int:
    """A length that is quick to transform, and at which no correlation wraps round."""
    return min(factor << (-(-2 * rows // factor) - 1).bit_length() for factor in (4, 5, 6))


def power(signals: Vector, size: int) -> Vector:
    spectrum = np.fft.rfft(signals, size)
    squares: Vector = spectrum.real**2 + spectrum.imag**2
    return squares


def autocovariance(signal: Vector) -> Vector:
    return np.fft.irfft(power(signal, padded_size(len(signal))))[: len(signal)] / len(signal)


def independent_rows(residuals: Vector) -> float:
    """How many rows of white noise would hold as much information as these residuals."""
    covariance = autocovariance(residuals)
    memory = 2 * covariance[: _first_zero_crossing(covariance)].sum() / (covariance[0] or 1) - 1
    return max(len(residuals) / max(float(memory), 1), min(_FEWEST_INDEPENDENT, len(residuals)))


def spectra(residuals: Vector, absorbed: Vector, size: int) -> tuple[Vector, Vector]:
    """Two estimates of the spectrum: an autoregression, and white plus slow first-order noise.

    The first may miss what the second finds. `absorbed` is the share of the noise that the fit has
    taken up at each frequency, and that share is put back.
    """
    rows = len(residuals)
    seen = power(residuals, size) / rows
    covariance = np.fft.irfft(seen)
    order = _autoregression(covariance, rows, None)[0].size - 1
    absorbed = np.minimum(absorbed, 0.9)

    def autoregressive(covariance: Vector) -> Vector:
        polynomial, variance = _autoregression(covariance, rows, order)
        return variance / np.maximum(power(polynomial, size), 1e-300)

    smooth = autoregressive(covariance)
    for _ in range(_CORRECTIONS):
        smooth = autoregressive(np.fft.irfft(seen + absorbed * smooth))
    return smooth, _first_order_noise(seen, 1 - absorbed, rows)


def widening(freedom: float) -> float:
    """Student's 97.5 % point over the normal one, by its series, which is good to 1 % from 3 on."""
    share = 1 / max(freedom, 3)
    return 1 + share * (1.2104 + share * (1.4401 + share * (1.3040 + 0.8112 * share)))


def _first_order_noise(seen: Vector, kept: Vector, rows: int) -> Vector:
    """The likeliest sum of white noise and a first-order one, by Whittle's likelihood in bands."""
    grid = _noise_grid(len(seen), rows)
    in_band = np.add.reduceat(kept, grid.starts)
    counts, levels = in_band * rows / len(seen), np.add.reduceat(seen, grid.starts) / in_band
    sizes = grid.inverses @ (levels * counts) / counts.sum() + 1e-300
    penalties = np.where(grid.shares > 0, _PENALTY, 0.0)
    best = int((counts.sum() * np.log(sizes) + grid.logarithms @ counts + penalties).argmin())
    return np.asarray(sizes[best] * _spectrum(grid.poles[best], grid.shares[best], grid.cosines))


class _NoiseGrid(NamedTuple):
    """The noise models that are tried. Each has a pole, and the share that is not white."""

    cosines: Vector  # of the frequencies
    starts: NDArray[np.intp]  # the first frequency of each band
    poles: Vector
    shares: Vector
    inverses: Vector  # of each model's spectrum, in each band
    logarithms: Vector  # likewise


@lru_cache(maxsize=2)  # the records of a sweep are equally long
def _noise_grid(frequencies: int, rows: int) -> _NoiseGrid:
    cosines = np.cos(np.linspace(0, np.pi, frequencies))
    starts = np.unique(np.geomspace(1, frequencies, 80).astype(int) - 1)
    middles = np.add.reduceat(cosines, starts) / np.diff(starts, append=frequencies)
    poles = np.exp(-1 / np.geomspace(1, max(rows / 5, 2), 30))
    shares = np.append(0, 1 / (1 + np.geomspace(1e3, 1e-3, 40)))
    shapes = _spectrum(poles[:, None], shares[:, None, None], middles).reshape(-1, len(starts))
    poles, shares = (each.ravel() for each in np.meshgrid(poles, shares))
    return _NoiseGrid(cosines, starts, poles, shares, 1 / shapes, np.log(shapes))


def _spectrum(pole: Vector, share: Vector, cosines: Vector) -> Vector:
    return 1 - share + share * ((1 - pole**2) / (1 + pole**2 - 2 * pole * cosines))


def _first_zero_crossing(covariance: Vector) -> int:
    """The first lag at which the covariance is not positive. What follows is chance."""
    return max(1, int(np.argmax(covariance <= 0)))


def _autoregression(covariance: Vector, rows: int, order: int | None) -> tuple[Vector, float]:
    """The polynomial and the variance of an autoregression, by Levinson's recursion.

    Without `order`, the Bayesian information criterion picks one.
    """
    fits = [(np.ones(1), float(covariance[0]))]
    for lag in range(1, 1 + (min(_HIGHEST_ORDER, rows // 10) if order is None else order)):
        polynomial, variance = fits[-1]
        if not variance > 1e-12 * covariance[0]:
            break
        reflection = min(max(float(-polynomial @ covariance[lag:0:-1] / variance), -1.0), 1.0)
        longer = np.zeros(lag + 1)
        longer[:-1] = polynomial
        fits.append((longer + reflection * longer[::-1], variance * (1 - reflection**2)))
    if order is not None:
        return fits[-1]
    return min(
        fits, key=lambda fit: rows * math.log(fit[1] + 1e-300) + len(fit[0]) * math.log(rows)
    )
