"""Polynomials as lists of coefficients in falling powers, and the formulas' functions of them."""

import math
from collections.abc import Sequence
from functools import reduce, singledispatch
from itertools import dropwhile
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.signals import as_signal, elements, shape_of

MAX_ORDER = 500

Polynomial = Sequence[Any]  # of numbers, of symbols, or of any other kind that has arithmetic


@singledispatch
def is_zero(coefficient: Any) -> bool:
    """A kind of coefficient that has no `==` registers a test of its own."""
    return bool(coefficient == 0)


def trimmed(polynomial: Polynomial) -> list[Any]:
    """Without leading zeros. Nothing is left of the polynomial 0."""
    return list(dropwhile(is_zero, polynomial))


def padded(polynomial: Polynomial, length: int) -> list[Any]:
    return [0.0] * (length - len(polynomial)) + list(polynomial)


def added(first: Polynomial, second: Polynomial) -> list[Any]:
    pairs = zip(padded(first, len(second)), padded(second, len(first)), strict=True)
    return trimmed([a + b for a, b in pairs]) or [0.0]


def product(first: Polynomial, second: Polynomial) -> list[Any]:
    terms = [0.0] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            terms[i + j] += a * b
    return terms


def conv(*factors: Any) -> Any:
    """The product of polynomials."""
    rows = [_coefficients(factor) for factor in factors]
    if sum(len(row) - 1 for row in rows) > MAX_ORDER:
        raise InputError(f"conv gives a polynomial of an order over {MAX_ORDER}, the limit.")
    return as_signal(reduce(product, rows))


def magnitude(numerator: Any, denominator: Any, frequency: Any) -> float:
    """The gain of a ratio of polynomials at one frequency."""
    point = 1j * _number(frequency)
    above, below = (abs(np.polyval(_numbers(each), point)) for each in (numerator, denominator))
    return float(above / below) if below else math.inf


def frequency_at(numerator: Any, denominator: Any, delay: Any, lag: Any) -> float:
    """The lowest frequency at which a process lags by `lag` radians. Its sign does not count."""
    from scipy.optimize import brentq

    zeros, poles = (np.roots(_numbers(each)) for each in (numerator, denominator))
    delay, lag = _number(delay), _number(lag)

    def lead(roots: Any, frequency: Any) -> Any:
        turned = 1 - 1j * np.multiply.outer(frequency, 1 / roots[roots != 0])
        return np.angle(turned).sum(axis=-1) + np.count_nonzero(roots == 0) * math.pi / 2

    def excess(frequency: Any) -> Any:
        return lead(poles, frequency) - lead(zeros, frequency) + delay * frequency - lag

    corners = np.abs([*zeros, *poles, 1 / (delay or math.inf)])
    corners = corners[corners > 0] if corners.any() else np.ones(1)
    grid = np.geomspace(corners.min() / 1e4, corners.max() * 1e4, 2000)
    for index in np.flatnonzero(np.diff(np.sign(excess(grid))))[:1]:
        return float(brentq(excess, grid[index], grid[index + 1], xtol=1e-14 * grid[index]))
    raise InputError(f"frequency_at: the process never lags by {lag:.4g} rad. Take another lag.")


def _coefficients(polynomial: Any) -> list[Any]:
    if len(shape_of(polynomial)) > 1:
        raise InputError("a polynomial is a list of coefficients, such as [2, 1], not a matrix.")
    return elements(polynomial)


def _numbers(polynomial: Any) -> list[float]:
    return list(map(_number, _coefficients(polynomial)))


def _number(value: Any) -> float:
    if not isinstance(value, float | int) or not abs(value) < 1e100:
        raise InputError(
            "magnitude and frequency_at take two lists of coefficients and then single numbers, "
            "all finite and none a signal. Compute them under 'parameters'."
        )
    return float(value)
