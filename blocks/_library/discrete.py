"""Discrete: blocks that act at sample times."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from looplab.blocks._core.block import Block, SampledBlock
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.linear_systems import Ratio, check_ratio
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.polynomials import padded, trimmed
from looplab.blocks._core.recording import (
    at_event,
    define_auxiliary_state,
    new_auxiliary_state,
    now,
    on_grid,
)
from looplab.blocks._core.signals import weighted_sum
from looplab.blocks._core.symbol import Value, where
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.linear import StateSpaceBlock

_MAX_SAMPLES = 5000


@dataclass(frozen=True)
class ZeroOrderHold(SampledBlock):
    """The input at the latest sample."""

    def output(self, x: None, u: Value) -> Value:
        return u


@dataclass(frozen=True)
class UnitDelay(SampledBlock):
    """The input at the sample before the latest, 1/z, or that many `samples` earlier."""

    initial: float = parameter("the output until the input comes through", default=0.0)
    samples: int = parameter("the length of the delay", default=1, at_least=1)

    def check(self) -> None:
        if self.samples > _MAX_SAMPLES:
            raise error_at(f"'samples' goes up to {_MAX_SAMPLES:,}. Use a delay block.", "samples")

    def initial_state(self) -> Any:
        return self.initial if self.samples == 1 else (self.initial,) * self.samples

    def initial_output(self) -> Value:
        return self.initial

    def update(self, x: Any, u: Value) -> Any:
        return u if self.samples == 1 else (*x[1:], u)

    def output(self, x: Any, u: Value) -> Any:
        return x if self.samples == 1 else x[0]


@dataclass(frozen=True)
class Memory(UnitDelay):
    """The input at the solver's previous step, held. Its results depend on `solver.step`."""

    _: KW_ONLY
    sample_time: float | None = parameter_of_kind(  # type: ignore[assignment]
        "number", "the solver's step if left out", default=None, unit="s", above=0
    )


@dataclass(frozen=True)
class LastValue(Composite):
    """The input as it was just before the latest step or event, held.

    Unlike `memory`, it is exact in the instant of an event, as for the speed at an impact. Between
    events its results depend on `solver.step`. With `events: grid`, use `memory`.
    """

    initial: float = parameter("the output in the first step", default=0.0)

    def compose(self, parts: Wiring) -> str:
        parts.add("steps", Memory(), "in")  # its samples make every step an event
        return parts.add("y", _JustBefore(self.initial), "in")


@dataclass(frozen=True)
class _JustBefore(Block):
    initial: float

    def output(self, x: None, u: Value) -> Value:
        if on_grid():
            raise error_at(
                "with events: grid there is no instant before a step. Use a memory block."
            )
        last = new_auxiliary_state("last")
        define_auxiliary_state(last, at_event(last, u), self.initial, is_before=True)
        return last


@dataclass(frozen=True)
class DifferenceQuotient(Block):
    """The change of the input since the solver's latest step, over the time since then.

    This is Simulink's Derivative, and needs `events: grid`. It is 0 at the start.
    """

    def initial_state(self) -> tuple[Value, ...]:
        """The time and the input at the latest step, and at the one before."""
        return (0.0,) * 4

    def jump(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        return now(), u, *self._origin(x)

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        if not on_grid():
            raise error_at("it needs solver.events: grid. Otherwise use a derivative block.")
        time, value = self._origin(x)
        return where(now() - time > 0, (u - value) / (now() - time), 0)

    def _origin(self, x: tuple[Value, ...]) -> tuple[Value, Value]:
        is_later = now() - x[0] > 0
        return where(is_later, x[0], x[2]), where(is_later, x[1], x[3])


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

    def _monic(self) -> tuple[Sequence[float], Sequence[float]]:
        ratio = Ratio(self.numerator, self.denominator).monic()
        return padded(ratio.numerator, len(ratio.denominator)), ratio.denominator


@dataclass(frozen=True)
class DiscreteStateSpace(StateSpaceBlock, SampledBlock):
    """The equations x[k + 1] = a x[k] + b u[k] and y[k] = c x[k] + d u[k]."""

    def initial_output(self) -> list[Value]:
        return [weighted_sum(row, self.initial_state()) for row in self.c]

    def update(self, x: Sequence[Value], u: Any) -> list[Value]:
        return self.next_state(x, u)
