"""Continuous: integrators, delays and linear process models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

from looplab.blocks._arithmetic import Gain, Sum
from looplab.blocks._block import Block
from looplab.blocks._errors import refuse
from looplab.blocks._functions import clip, limited_rate
from looplab.blocks._nonlinear import check_limits
from looplab.blocks._parameters import limit, parameter
from looplab.blocks._recording import delayed
from looplab.blocks._symbol import Value
from looplab.blocks._wiring import Composite, Wiring

MAX_ORDER = 500


@dataclass(frozen=True)
class Integrator(Block):
    """The integral of the input.

    It stops on a limit, and leaves it as soon as the input reverses.
    """

    initial: float = parameter("the output at time 0", default=0.0)
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)

    def check(self) -> None:
        check_limits(self.lower, self.upper)
        if clip(self.initial, self.lower, self.upper) != self.initial:
            raise refuse(
                f"'initial' is {self.initial:g}, outside the limits. Set it between them.",
                "initial",
            )

    def initial_state(self) -> Value:
        return self.initial

    def derivative(self, x: Value, u: Value) -> Value:
        return limited_rate(x, u, self.lower, self.upper)

    def jump(self, x: Value, u: Value) -> Value:
        return clip(x, self.lower, self.upper)

    def output(self, x: Value, u: Value) -> Value:
        return clip(x, self.lower, self.upper)


@dataclass(frozen=True)
class Delay(Block):
    """A transport delay, exp(-delay s).

    The delay is neither approximated by a lag nor rounded to the solver's step.
    """

    delay: float = parameter("the dead time", unit="s", at_least=0)
    initial: float = parameter("the output until the delay has passed", default=0.0)

    def output(self, x: None, u: Value) -> Value:
        return u if self.delay == 0 else delayed(u, self.delay, self.initial)


@dataclass(frozen=True)
class FOPDT(Composite):
    """First order plus dead time, gain exp(-delay s) / (time_constant s + 1).

    The delay stands before the lag, so an initial value starts to decay at once.
    """

    gain: float = parameter("the static gain")
    time_constant: float = parameter("the time constant", unit="s", above=0)
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)
    initial: float = parameter("the output at time 0", default=0.0)
    initial_input: float = parameter("the input before time 0", default=0.0)
    unstable: bool = parameter("divide by time_constant s - 1 instead", default=False)

    def compose(self, parts: Wiring) -> str:
        parts.add("late", Delay(self.delay, self.initial_input), "in")
        parts.add("target", Gain(self.gain), "late")
        parts.add("gap", Sum(), "target", "y" if self.unstable else "-y")
        parts.add("rate", Gain(1 / self.time_constant), "gap")
        return parts.add("y", Integrator(self.initial), "rate")


@dataclass(frozen=True)
class TransferFunction(Composite):
    """A ratio of polynomials in s, with a dead time. It starts at rest.

    `numerator: [1]` and `denominator: [2, 3, 1]` give 1 / (2 s^2 + 3 s + 1).
    """

    numerator: Sequence[float] = parameter("coefficients, in falling powers of s")
    denominator: Sequence[float] = parameter("coefficients, in falling powers of s")
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)

    def check(self) -> None:
        zeros, poles = len(_trim(self.numerator)) - 1, len(_trim(self.denominator)) - 1
        if not self.numerator:
            raise refuse("'numerator' is empty. For a numerator of one, write [1].", "numerator")
        if poles < 0:
            raise refuse("'denominator' needs a coefficient that is not 0.", "denominator")
        if poles > MAX_ORDER:
            raise refuse(
                f"its order is {poles}, and the limit is {MAX_ORDER}. Use blocks in series.",
                "denominator",
            )
        if zeros > poles:
            raise refuse(
                f"it is improper: the numerator has degree {zeros} and the denominator {poles}. "
                "Multiply the denominator by a fast lag such as (0.01 s + 1) for each extra zero.",
                "numerator",
            )

    def compose(self, parts: Wiring) -> str:
        leading, *rest = _trim(self.denominator)
        ratio = _MonicRatio(
            [b / leading for b in _trim(self.numerator)], [a / leading for a in rest]
        )
        parts.add("late", Delay(self.delay), "in")
        return parts.add("y", ratio, "late")


@dataclass(frozen=True)
class _MonicRatio(Block):
    """b(s) / (s^n + a(s)) in controllable form: the states are s^(n-1), ..., s, 1 times u / den."""

    b: Sequence[float]
    a: Sequence[float]

    def initial_state(self) -> tuple[Value, ...]:
        return (0.0,) * len(self.a)

    def derivative(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        return self._powers(x, u)[:-1]

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        terms = zip(reversed(self.b), reversed(self._powers(x, u)), strict=False)
        return sum(b * power for b, power in terms)

    def _powers(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        return (u - sum(a * state for a, state in zip(self.a, x, strict=True)), *x)


def _trim(coefficients: Sequence[float]) -> list[float]:
    return list(dropwhile(lambda coefficient: coefficient == 0, coefficients))
