"""MATLAB's linear systems, whose coefficients keep their formulas where they can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from looplab.blocks._core import linear_systems, polynomials
from looplab.blocks._core.errors import InputError
from looplab.blocks._core.linear_systems import Ratio, Realisation, matrices_of
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.terms import ONE, ZERO, Term, number, term_of, whole_number

MAX_ORDER = 100

Polynomial: TypeAlias = Sequence[Term]  # in falling powers


@dataclass(frozen=True)
class TfModel(Ratio):
    """What `tf` and `zpk` make."""

    sample_time: Term = ZERO  # 0 is continuous
    delay: Term = ZERO  # a time, or if it is sampled a number of samples


@dataclass(frozen=True, eq=False)
class SsModel(Realisation):
    """What `ss` makes."""

    sample_time: Term = ZERO
    delay: Term = ZERO


LtiModel: TypeAlias = TfModel | SsModel


def convolved(first: Polynomial, second: Polynomial) -> list[Term]:
    _check_order((first, second))
    return list(map(term_of, polynomials.product(first, second)))


def _check_order(*products: tuple[Polynomial, Polynomial]) -> None:
    if any(len(first) + len(second) > MAX_ORDER + 2 for first, second in products):
        raise InputError(f"it makes a polynomial of an order over {MAX_ORDER}")


def in_falling_powers(above: Polynomial, below: Polynomial) -> tuple[list[Term], list[Term]]:
    """A ratio in rising powers of 1/z, as one in falling powers of z."""
    excess = len(above) - len(below)
    return [*above, *[ZERO] * -excess], [*below, *[ZERO] * excess]


def trimmed(polynomial: Polynomial) -> list[Term]:
    return polynomials.trimmed(polynomial) or [ZERO]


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


def as_ratio(value: Any) -> TfModel:
    if isinstance(value, TfModel):
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        return TfModel([value[0, 0]], [ONE])
    if not isinstance(value, SsModel) or value.b.shape[1] != 1 or len(value.c) != 1:
        raise InputError("this needs a system with one input and one output")
    ratio = linear_systems.ratio_of(numeric(value, "a conversion"))
    above, below = arrays.of_values([ratio.numerator, ratio.denominator], *matrices_of(value))
    return TfModel(list(above), list(below), value.sample_time, value.delay)


def numeric(system: SsModel, purpose: str) -> Realisation:
    return Realisation(*(arrays.values_of(each, purpose) for each in matrices_of(system)))


def companion(numerators: Sequence[Polynomial], denominator: Polynomial) -> SsModel:
    """The form of tf2ss, with an output for each numerator."""
    order = len(trimmed(denominator)) - 1
    if any(len(trimmed(each)) > order + 1 for each in numerators):
        raise InputError("the numerator has a higher degree than the denominator")
    arrays.sized(order, order)
    form = linear_systems.companion(numerators, trimmed(denominator))
    a, b, c, d = (arrays.each(term_of, each) for each in matrices_of(form))
    return SsModel(a, b, c, d)


def _of_ratio(ratio: Ratio, sample_time: Term, delay: Term = ZERO) -> TfModel:
    above, below = (list(map(term_of, each)) for each in (ratio.numerator, ratio.denominator))
    return TfModel(above, below, sample_time, delay)


def _pair(left: Any, right: Any) -> tuple[TfModel, TfModel, Term]:
    """Both as ratios, and their common sample time. A sample time of -1 is not specified."""
    a, b = as_ratio(left), as_ratio(right)
    dynamic = [each for each in (a, b) if len(each.numerator) + len(each.denominator) > 2]
    times = [each.sample_time for each in dynamic or (a, b)]
    if len({time.value for time in times if dynamic and time.value != -1}) > 1:
        raise InputError("the two systems have different sample times")
    return a, b, max(times, key=lambda time: 0 if time.value == -1 else abs(time.value or 0))


def combined(operator: str, left: Any, right: Any) -> TfModel:
    if operator == "^":
        count = whole_number(arrays.single(right, "an exponent"), "a system's exponent")
        result = TfModel([ONE], [ONE])
        for _ in range(min(abs(count), MAX_ORDER + 2)):
            result = combined("*" if count > 0 else "/", result, left)
        return result
    a, b, time = _pair(left, right)
    if operator in ("*", "/"):
        factor, delay = (
            (b, a.delay + b.delay) if operator == "*" else (b.inverse(), a.delay - b.delay)
        )
        _check_order((a.numerator, factor.numerator), (a.denominator, factor.denominator))
        return _of_ratio(linear_systems.series(a, factor), time, delay)
    if operator not in ("+", "-"):
        raise InputError(f"{operator!r} cannot take a system")
    _check_no_delay("a sum", a, b)
    _check_order(
        (a.numerator, b.denominator), (b.numerator, a.denominator), (a.denominator, b.denominator)
    )
    return _of_ratio(linear_systems.parallel(a, b if operator == "+" else b.negated()), time)


def feedback(forward: Any, backward: Any, sign: Term) -> TfModel:
    a, b, time = _pair(forward, backward)
    _check_no_delay("a loop", a, b)
    _check_order(
        (a.numerator, b.numerator), (a.denominator, b.denominator), (a.numerator, b.denominator)
    )
    return _of_ratio(linear_systems.feedback(a, b, sign), time)


def exponential(system: LtiModel) -> TfModel:
    """exp(-L * s)"""
    ratio = as_ratio(system)
    above, below = trimmed(ratio.numerator), trimmed(ratio.denominator)
    if len(above) != 2 or len(below) != 1 or not above[1].is_literal(0):
        raise InputError("exp of a system must have the form exp(-L * s)")
    return TfModel([ONE], [ONE], delay=-above[0] / below[0])


def _check_no_delay(purpose: str, *ratios: TfModel) -> None:
    if not all(ratio.delay.is_literal(0) for ratio in ratios):
        raise InputError(f"{purpose} of systems with dead time is no ratio with one dead time")


_DELAYS = ("inputdelay", "outputdelay", "iodelay")
_LABELS = ("name", "inputname", "outputname", "statename", "inputunit", "outputunit", "notes")


def with_property(system: LtiModel, name: str, value: Any) -> LtiModel:
    key = name.lower()
    if key in _LABELS or (key == "variable" and value in ("s", "p", "z")):
        return system
    if not isinstance(value, np.ndarray) or key not in (*_DELAYS, "ts"):
        raise InputError(f"the property {name!r} of a system cannot be set")
    if key == "ts":
        return replace(system, sample_time=arrays.single(value, name))
    if not system.delay.is_literal(0):
        raise InputError("the system has a dead time already")
    return replace(system, delay=arrays.single(value, name))


def property_of(system: LtiModel, name: str) -> Any:
    key = name.lower()
    if key == "ts":
        return arrays.scalar(system.sample_time)
    if isinstance(system, SsModel) and key in ("a", "b", "c", "d"):
        return getattr(system, key)
    if isinstance(system, TfModel) and key in ("num", "numerator", "den", "denominator"):
        polynomial = system.numerator if key[0] == "n" else system.denominator
        length = max(len(system.numerator), len(system.denominator))
        return [arrays.row(polynomials.padded(polynomial, length))]
    raise InputError(f"the property {name!r} of a system cannot be read")
