"""Discrete: blocks that act at sample times."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from looplab.blocks._block import SampledBlock
from looplab.blocks._forms import Matrices, check_ratio, trimmed
from looplab.blocks._functions import clip
from looplab.blocks._nonlinear import check_initial
from looplab.blocks._parameters import limit, parameter, special
from looplab.blocks._signals import weighted_sum
from looplab.blocks._symbol import Value

Rule = Literal["forward", "backward", "trapezoid"]
# How much of a sample's own input each rule of integration counts at once.
PRESENT_SHARE: dict[Rule, float] = {"forward": 0.0, "backward": 1.0, "trapezoid": 0.5}


@dataclass(frozen=True)
class ZeroOrderHold(SampledBlock):
    """The input at the latest sample."""

    def output(self, x: None, u: Value) -> Value:
        return u


@dataclass(frozen=True)
class UnitDelay(SampledBlock):
    """The input at the sample before the latest, 1/z."""

    initial: float = parameter("the output until the second sample", default=0.0)

    def initial_state(self) -> Value:
        return self.initial

    def initial_output(self) -> Value:
        return self.initial

    def update(self, x: Value, u: Value) -> Value:
        return u

    def output(self, x: Value, u: Value) -> Value:
        return x


@dataclass(frozen=True)
class Memory(UnitDelay):
    """The input at the solver's previous step, held. Its results depend on `solver.step`."""

    _: KW_ONLY
    sample_time: float | None = special(  # type: ignore[assignment]
        "number", "the solver's step if left out", default=None, unit="s", above=0
    )


@dataclass(frozen=True)
class DiscreteIntegrator(SampledBlock):
    """A running sum, gain T / (z - 1) (forward), gain T z / (z - 1) (backward) or their mean."""

    gain: float = parameter("a factor on the input", default=1.0)
    initial: float = parameter("the sum before the first sample", default=0.0)
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    method: Rule = parameter("the rule of integration", default="forward")

    def check(self) -> None:
        check_initial(self.initial, self.lower, self.upper)

    def initial_state(self) -> Value:
        return self.initial

    def initial_output(self) -> Value:
        return self.initial

    def update(self, x: Value, u: Value) -> Value:
        return self._after(x, u, 1.0)

    def output(self, x: Value, u: Value) -> Value:
        return x if self.method == "forward" else self._after(x, u, PRESENT_SHARE[self.method])

    def _after(self, x: Value, u: Value, share: float) -> Value:
        return clip(x + share * self.gain * self.sample_time * u, self.lower, self.upper)


@dataclass(frozen=True)
class DiscreteTransferFunction(SampledBlock):
    """A ratio of polynomials in z. It starts at rest.

    `numerator: [1]` and `denominator: [1, -0.5]` give 1 / (z - 0.5). For coefficients of 1/z, pad
    the shorter list with zeros on the right.
    """

    numerator: Sequence[float] = parameter("coefficients, in falling powers of z")
    denominator: Sequence[float] = parameter("coefficients, in falling powers of z")

    def check(self) -> None:
        remedy = "It would need future inputs. For powers of 1/z, pad the denominator with zeros."
        check_ratio(self.numerator, self.denominator, remedy)

    def initial_state(self) -> tuple[Value, ...]:
        """The transposed direct form: what the past adds to each coming output."""
        return (0.0,) * (len(trimmed(self.denominator)) - 1)

    def update(self, x: tuple[Value, ...], u: Value) -> list[Value]:
        (b, a), y = self._monic(), self.output(x, u)
        later = (*x[1:], 0.0)
        return [later[k] + weighted_sum((b[k + 1], -a[k + 1]), (u, y)) for k in range(len(x))]

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        return weighted_sum(self._monic()[0][:1], [u]) + (x[0] if x else 0.0)

    def _monic(self) -> tuple[list[float], list[float]]:
        b, a = trimmed(self.numerator), trimmed(self.denominator)
        return [0.0] * (len(a) - len(b)) + [each / a[0] for each in b], [each / a[0] for each in a]


@dataclass(frozen=True)
class DiscreteStateSpace(Matrices, SampledBlock):
    """The equations x[k + 1] = a x[k] + b u[k] and y[k] = c x[k] + d u[k]."""

    def initial_output(self) -> list[Value]:
        return [weighted_sum(row, self.initial_state()) for row in self.c]

    def update(self, x: Sequence[Value], u: Any) -> list[Value]:
        return self.next_state(x, u)
