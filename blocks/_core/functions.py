"""Mathematical functions that take numbers and traced signals alike."""

import math
import sys
from fractions import Fraction
from functools import reduce

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.symbol import Symbol, Value, apply, at_most, where


def sin(x: Value) -> Value:
    """The sine.

    Parameters
    ----------
    x : Value
        An angle in radians, as a number or a signal.

    Returns
    -------
    Value
        The sine of `x`.

    Examples
    --------
    >>> from math import pi
    >>> from looplab.blocks import sin
    >>> round(sin(pi / 6), 6)
    0.5
    """
    return apply("sin", x)


def cos(x: Value) -> Value:
    """The cosine.

    Parameters
    ----------
    x : Value
        An angle in radians, as a number or a signal.

    Returns
    -------
    Value
        The cosine of `x`.

    Examples
    --------
    >>> from math import pi
    >>> from looplab.blocks import cos
    >>> round(cos(pi / 3), 6)
    0.5
    """
    return apply("cos", x)


def tan(x: Value) -> Value:
    """The tangent.

    Parameters
    ----------
    x : Value
        An angle in radians, as a number or a signal.

    Returns
    -------
    Value
        The tangent of `x`.

    Examples
    --------
    >>> from math import pi
    >>> from looplab.blocks import tan
    >>> round(tan(pi / 4), 6)
    1.0
    """
    return apply("tan", x)


def asin(x: Value) -> Value:
    """The inverse sine.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The angle in radians, from -pi / 2 to pi / 2. It is NaN unless -1 <= x <= 1.

    Examples
    --------
    >>> from math import degrees
    >>> from looplab.blocks import asin
    >>> round(degrees(asin(0.5)), 6)
    30.0
    """
    return apply("asin", x)


def acos(x: Value) -> Value:
    """The inverse cosine.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The angle in radians, from 0 to pi. It is NaN unless -1 <= x <= 1.

    Examples
    --------
    >>> from math import degrees
    >>> from looplab.blocks import acos
    >>> round(degrees(acos(0.5)), 6)
    60.0
    """
    return apply("acos", x)


def atan(x: Value) -> Value:
    """The inverse tangent.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The angle in radians, from -pi / 2 to pi / 2.

    Examples
    --------
    >>> from math import degrees
    >>> from looplab.blocks import atan
    >>> round(degrees(atan(1)), 6)
    45.0
    """
    return apply("atan", x)


def atan2(y: Value, x: Value) -> Value:
    """The angle of the point (x, y), in the correct quadrant.

    Parameters
    ----------
    y, x : Value
        The coordinates, as numbers or signals. Note that `y` comes first.

    Returns
    -------
    Value
        The angle from the positive x axis in radians, from -pi to pi.

    Examples
    --------
    >>> from math import degrees
    >>> from looplab.blocks import atan2
    >>> round(degrees(atan2(1, -1)), 6)
    135.0
    """
    return apply("atan2", y, x)


def sinh(x: Value) -> Value:
    """The hyperbolic sine.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        (exp(x) - exp(-x)) / 2.

    Examples
    --------
    >>> from looplab.blocks import log, sinh
    >>> round(sinh(log(2)), 6)
    0.75
    """
    return apply("sinh", x)


def cosh(x: Value) -> Value:
    """The hyperbolic cosine.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        (exp(x) + exp(-x)) / 2.

    Examples
    --------
    >>> from looplab.blocks import cosh, log
    >>> round(cosh(log(2)), 6)
    1.25
    """
    return apply("cosh", x)


def tanh(x: Value) -> Value:
    """The hyperbolic tangent.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        sinh(x) / cosh(x), between -1 and 1.

    Examples
    --------
    >>> from looplab.blocks import log, tanh
    >>> round(tanh(log(2)), 6)
    0.6
    """
    return apply("tanh", x)


def exp(x: Value) -> Value:
    """The exponential function.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        e to the power `x`.

    Examples
    --------
    >>> from looplab.blocks import exp
    >>> round(exp(1), 3)
    2.718
    """
    return apply("exp", x)


def log(x: Value) -> Value:
    """The natural logarithm.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The logarithm to the base e. It is minus infinity at 0, and NaN below 0.

    Examples
    --------
    >>> from looplab.blocks import log
    >>> round(log(2), 3)
    0.693
    """
    return apply("log", x)


def log10(x: Value) -> Value:
    """The logarithm to the base 10.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The logarithm. It is minus infinity at 0, and NaN below 0.

    Examples
    --------
    >>> from looplab.blocks import log10
    >>> round(log10(1000), 6)
    3.0
    """
    return apply("log10", x)


def log2(x: Value) -> Value:
    """The logarithm to the base 2.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The logarithm. It is minus infinity at 0, and NaN below 0.

    Examples
    --------
    >>> from looplab.blocks import log2
    >>> round(log2(8), 6)
    3.0
    """
    return apply("log2", x)


def sqrt(x: Value) -> Value:
    """The square root.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The root. It is NaN below 0, so write `sqrt(maximum(x, 0))` for a level that may reach 0.

    Examples
    --------
    >>> from looplab.blocks import sqrt
    >>> sqrt(9)
    3.0
    """
    return apply("sqrt", x)


def floor(x: Value) -> Value:
    """Round down.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The greatest whole number that is not above `x`.

    Examples
    --------
    >>> from looplab.blocks import floor
    >>> floor(2.7), floor(-2.7)
    (2.0, -3.0)
    """
    return apply("floor", x)


def ceil(x: Value) -> Value:
    """Round up.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        The least whole number that is not below `x`.

    Examples
    --------
    >>> from looplab.blocks import ceil
    >>> ceil(2.3), ceil(-2.3)
    (3.0, -2.0)
    """
    return 0 - floor(-x)


def round_half_away(x: Value) -> Value:
    """The nearest whole number. Halves are rounded away from zero."""
    size = apply("abs", x)
    whole = floor(size)
    return sign(x) * (whole + at_most(0.5, size - whole))


def sign(x: Value) -> Value:
    """The sign.

    Parameters
    ----------
    x : Value
        A number or a signal.

    Returns
    -------
    Value
        1 if `x` is above 0, -1 if it is below 0, and 0 at 0.

    Examples
    --------
    >>> from looplab.blocks import sign
    >>> sign(-3), sign(0), sign(0.2)
    (-1.0, 0.0, 1.0)
    """
    return at_most(0, x) - at_most(x, 0)


def mod(x: Value, divisor: Value) -> Value:
    """The remainder of a division.

    Parameters
    ----------
    x, divisor : Value
        Numbers or signals.

    Returns
    -------
    Value
        x - divisor floor(x / divisor), which has the sign of the divisor.

    Examples
    --------
    >>> from looplab.blocks import mod
    >>> mod(7, 3), mod(-7, 3)
    (1.0, 2.0)
    """
    return x - divisor * floor(apply("div", x, divisor))


def wrap(x: Value, divisor: Value) -> Value:
    """MATLAB's mod. It is 0 if x is a multiple within rounding, and x if the divisor is 0."""
    quotient = apply("div", x, divisor)
    tolerance = 2 * sys.float_info.epsilon * apply("abs", quotient)
    whole = floor(quotient + tolerance)
    return where(divisor, where(at_most(quotient - whole, tolerance), 0, x - divisor * whole), x)


def minimum(first: Value, *others: Value) -> Value:
    """The least of its arguments. Python's `min` cannot take signals.

    Parameters
    ----------
    first, *others : Value
        Numbers or signals.

    Returns
    -------
    Value
        The least of them, or NaN if any is NaN.

    Examples
    --------
    >>> from looplab.blocks import minimum
    >>> minimum(3, 1, 2)
    1.0
    """
    return reduce(lambda a, b: apply("min", a, b), others, first)


def maximum(first: Value, *others: Value) -> Value:
    """The greatest of its arguments. Python's `max` cannot take signals.

    Parameters
    ----------
    first, *others : Value
        Numbers or signals.

    Returns
    -------
    Value
        The greatest of them, or NaN if any is NaN.

    Examples
    --------
    >>> from looplab.blocks import maximum
    >>> maximum(1, 3, 2)
    3.0
    """
    return reduce(lambda a, b: apply("max", a, b), others, first)


def clip(x: Value, lower: Value | None, upper: Value | None) -> Value:
    """Keep a value between two limits.

    Parameters
    ----------
    x : Value
        A number or a signal.
    lower, upper : Value or None
        The limits. None means no limit on that side.

    Returns
    -------
    Value
        min(max(x, lower), upper).

    Examples
    --------
    >>> from looplab.blocks import clip
    >>> clip(7, 0, 5), clip(-7, None, 5)
    (5.0, -7.0)
    """
    if lower is not None:
        x = maximum(x, lower)
    return x if upper is None else minimum(x, upper)


def common_divisor(*times: Value) -> float:
    """The longest time of which all the times are whole multiples, within rounding."""
    if not all(isinstance(time, float | Symbol) and 0 <= float(time) < 1e100 for time in times):
        raise InputError("gcd takes single numbers, none of them negative or infinite.")
    shortest = min(filter(None, map(float, times)), default=0.0)
    if not shortest:
        return 0.0
    ratios = (Fraction(float(time)) / Fraction(shortest) for time in times)
    parts = math.lcm(*(ratio.limit_denominator(10**6).denominator for ratio in ratios))
    return float(Fraction(repr(shortest)) / parts)


def limited_rate(x: Value, rate: Value, lower: Value | None, upper: Value | None) -> Value:
    """The rate of a state that stops on its limits and leaves them when the rate reverses."""
    if upper is not None:
        rate = where(at_most(upper, x), minimum(rate, 0), rate)
    if lower is not None:
        rate = where(at_most(x, lower), maximum(rate, 0), rate)
    return rate
