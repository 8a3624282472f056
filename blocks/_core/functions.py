"""Mathematical functions that take numbers and traced signals alike."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.symbol import Symbol, Value, apply, at_most, where


def _elementary(op: str) -> Callable[[Value], Value]:
    def function(x: Value) -> Value:
        return apply(op, x)

    function.__name__ = function.__qualname__ = op
    function.__doc__ = f"The function {op}, of a number or a traced signal."
    return function


acos, asin, atan = map(_elementary, ("acos", "asin", "atan"))
cos, sin, tan = map(_elementary, ("cos", "sin", "tan"))
cosh, sinh, tanh = map(_elementary, ("cosh", "sinh", "tanh"))
exp, log, log10, log2 = map(_elementary, ("exp", "log", "log10", "log2"))
floor, sqrt = map(_elementary, ("floor", "sqrt"))


def atan2(y: Value, x: Value) -> Value:
    """The angle of the point (x, y), from -pi to pi."""
    return apply("atan2", y, x)


def ceil(x: Value) -> Value:
    """The least whole number that is not below x."""
    return 0 - floor(-x)


def round_half_away(x: Value) -> Value:
    """The nearest whole number, halves away from zero."""
    size = apply("abs", x)
    whole = floor(size)
    return sign(x) * (whole + at_most(0.5, size - whole))


def sign(x: Value) -> Value:
    """1, 0 or -1."""
    return at_most(0, x) - at_most(x, 0)


def mod(x: Value, divisor: Value) -> Value:
    """The remainder, with the sign of the divisor."""
    return x - divisor * floor(apply("div", x, divisor))


def wrap(x: Value, divisor: Value) -> Value:
    """MATLAB's mod. It is 0 if x is a multiple within rounding, and x if the divisor is 0."""
    quotient = apply("div", x, divisor)
    tolerance = 2 * sys.float_info.epsilon * apply("abs", quotient)
    whole = floor(quotient + tolerance)
    return where(divisor, where(at_most(quotient - whole, tolerance), 0, x - divisor * whole), x)


def minimum(first: Value, *others: Value) -> Value:
    """The least of its arguments."""
    return reduce(lambda a, b: apply("min", a, b), others, first)


def maximum(first: Value, *others: Value) -> Value:
    """The greatest of its arguments."""
    return reduce(lambda a, b: apply("max", a, b), others, first)


def clip(x: Value, lower: Value | None, upper: Value | None) -> Value:
    """x, kept between two limits. None is no limit."""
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
