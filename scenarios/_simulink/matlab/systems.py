"""Linear systems as values: ratios of polynomials, and state matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any, TypeAlias

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.polynomials import product
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Array, Term, number, whole_number

MAX_ORDER = 100

Polynomial: TypeAlias = Sequence[Term]  # in falling powers


@dataclass(frozen=True)
class Ratio:
    numerator: Polynomial
    denominator: Polynomial
    sample_time: Term = ZERO  # 0 is continuous
    delay: Term = ZERO  # a time, or if it is sampled a number of samples


@dataclass(frozen=True)
class States:
    a: Array
    b: Array
    c: Array
    d: Array
    sample_time: Term = ZERO
    delay: Term = ZERO


System: TypeAlias = Ratio | States


def convolved(first: Polynomial, second: Polynomial) -> list[Term]:
    if len(first) + len(second) > MAX_ORDER + 2:
        raise InputError(f"it makes a polynomial of an order over {MAX_ORDER}")
    return product(first, second, ZERO)


def in_falling_powers(above: Polynomial, below: Polynomial) -> tuple[list[Term], list[Term]]:
    """A ratio in rising powers of 1/z, as one in falling powers of z."""
    excess = len(above) - len(below)
    return [*above, *[ZERO] * -excess], [*below, *[ZERO] * excess]


def padded(polynomial: Polynomial, length: int) -> list[Term]:
    return [ZERO] * (length - len(polynomial)) + list(polynomial)


def trimmed(polynomial: Polynomial) -> list[Term]:
    return list(dropwhile(lambda term: term.is_plainly(0), polynomial)) or [ZERO]


def _added(first: Polynomial, second: Polynomial) -> list[Term]:
    pairs = zip(padded(first, len(second)), padded(second, len(first)), strict=True)
    return trimmed([a + b for a, b in pairs])


def with_roots(roots: Polynomial) -> list[Term]:
    result = [ONE]
    for root in roots:
        result = convolved(result, [ONE, -root])
    # Conjugate pairs leave rounding in the imaginary parts.
    return [
        number(term.value.real, term.frozen)
        if isinstance(term.value, complex) and abs(term.value.imag) < 1e-10 * abs(term.value)
        else term
        for term in result
    ]


def as_ratio(value: Any) -> Ratio:
    if isinstance(value, Ratio):
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        return Ratio([value[0, 0]], [ONE])
    if not isinstance(value, States) or value.b.shape[1] != 1 or len(value.c) != 1:
        raise InputError("this needs a system with one input and one output")
    a, b, c, d = (arrays.values_of(m, "a conversion") for m in matrices_of(value))
    below = np.poly(a)
    above = np.poly(a - b @ c) + (d.item() - 1) * below
    above[np.abs(above) < 1e-13 * np.abs(below)] = 0  # what the subtraction left of a zero
    numerator, denominator = arrays.of_values([above, below], *matrices_of(value))
    return Ratio(list(numerator), list(denominator), value.sample_time, value.delay)


def matrices_of(system: States) -> tuple[Array, Array, Array, Array]:
    return system.a, system.b, system.c, system.d


def companion(numerators: Sequence[Polynomial], denominator: Polynomial) -> States:
    """The form of tf2ss, with an output for each numerator."""
    leading, *rest = trimmed(denominator)
    order, poles = len(rest), [term / leading for term in rest]
    rows = [padded(trimmed(each), order + 1) for each in numerators]
    if any(len(row) > order + 1 for row in rows):
        raise InputError("the numerator has a higher degree than the denominator")
    a = arrays.joined([arrays.row(-p for p in poles), arrays.identity(order - 1, order)], 0)
    c = ([(b - row[0] * p) / leading for b, p in zip(row[1:], poles, strict=True)] for row in rows)
    d = arrays.matrix([row[0] / leading] for row in rows)
    return States(a, arrays.identity(order, 1), arrays.matrix(c), d)


def _pair(left: Any, right: Any) -> tuple[Ratio, Ratio, Term]:
    a, b = as_ratio(left), as_ratio(right)
    dynamic = [each for each in (a, b) if len(each.numerator) + len(each.denominator) > 2]
    times = [each.sample_time for each in dynamic or (a, b)]
    if len({time.value for time in times if dynamic and time.value != -1}) > 1:
        raise InputError("the two systems have different sample times")
    return a, b, max(times, key=lambda time: abs(time.value or 0) * (time.value != -1))


def combined(operator: str, left: Any, right: Any) -> Ratio:
    if operator == "^":
        count = whole_number(arrays.single(right, "an exponent"), "a system's exponent")
        result = Ratio([ONE], [ONE])
        for _ in range(min(abs(count), MAX_ORDER + 2)):
            result = combined("*" if count > 0 else "/", result, left)
        return result
    a, b, time = _pair(left, right)
    if operator in ("*", "/"):
        above, below = (b.numerator, b.denominator)[:: 1 if operator == "*" else -1]
        delay = a.delay + b.delay if operator == "*" else a.delay - b.delay
        return Ratio(convolved(a.numerator, above), convolved(a.denominator, below), time, delay)
    if operator not in ("+", "-"):
        raise InputError(f"{operator!r} cannot take a system")
    _check_no_delay("a sum", a, b)
    second = [term if operator == "+" else -term for term in b.numerator]
    above = _added(convolved(a.numerator, b.denominator), convolved(second, a.denominator))
    return Ratio(above, convolved(a.denominator, b.denominator), time)


def feedback(forward: Any, backward: Any, sign: Term) -> Ratio:
    a, b, time = _pair(forward, backward)
    _check_no_delay("a loop", a, b)
    loop = [-sign * term for term in convolved(a.numerator, b.numerator)]
    below = _added(convolved(a.denominator, b.denominator), loop)
    return Ratio(convolved(a.numerator, b.denominator), below, time)


def exponential(system: System) -> Ratio:
    """exp(-L * s)"""
    ratio = as_ratio(system)
    above, below = trimmed(ratio.numerator), trimmed(ratio.denominator)
    if len(above) != 2 or len(below) != 1 or not above[1].is_plainly(0):
        raise InputError("exp of a system must have the form exp(-L * s)")
    return Ratio([ONE], [ONE], delay=-above[0] / below[0])


def _check_no_delay(purpose: str, *ratios: Ratio) -> None:
    if not all(ratio.delay.is_plainly(0) for ratio in ratios):
        raise InputError(f"{purpose} of systems with dead time is no ratio with one dead time")


_DELAYS = ("inputdelay", "outputdelay", "iodelay")
_LABELS = ("name", "inputname", "outputname", "statename", "inputunit", "outputunit", "notes")


def with_property(system: System, name: str, value: Any) -> System:
    key = name.lower()
    if key in _LABELS or (key == "variable" and value in ("s", "p", "z")):
        return system
    if not isinstance(value, np.ndarray) or key not in (*_DELAYS, "ts"):
        raise InputError(f"the property {name!r} of a system cannot be set")
    if key == "ts":
        return replace(system, sample_time=arrays.single(value, name))
    if not system.delay.is_plainly(0):
        raise InputError("the system has a dead time already")
    return replace(system, delay=arrays.single(value, name))


def property_of(system: System, name: str) -> Any:
    key = name.lower()
    if key == "ts":
        return arrays.scalar(system.sample_time)
    if isinstance(system, States) and key in ("a", "b", "c", "d"):
        return getattr(system, key)
    if isinstance(system, Ratio) and key in ("num", "numerator", "den", "denominator"):
        polynomial = system.numerator if key[0] == "n" else system.denominator
        length = max(len(system.numerator), len(system.denominator))
        return [arrays.row(padded(polynomial, length))]
    raise InputError(f"the property {name!r} of a system cannot be read")
