"""Blocks in discrete time, which act at sample times or at the solver's steps."""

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
    """The input at the latest sample, y(t) = u(k T) for k T <= t < (k + 1) T.

    T is `sample_time`. A `sample_offset` shifts the samples, and the output is 0 before the first
    one.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.ZeroOrderHold(sample_time=2), u)
    >>> diagram.simulate(stop=4, step=1)[y].tolist()
    [0.0, 0.0, 2.0, 2.0, 4.0]
    """

    def output(self, x: None, u: Value) -> Value:
        return u


@dataclass(frozen=True)
class UnitDelay(SampledBlock):
    """A delay of one sample, 1/z, or of several: y[k] = u[k - samples].

    The output is held between samples. For a delay in continuous time, use `delay`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.UnitDelay(initial=9, sample_time=1), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [9.0, 0.0, 1.0, 2.0]
    """

    initial: float = parameter("the output until the first input arrives", default=0.0)
    samples: int = parameter("the length of the delay, in samples", default=1, at_least=1)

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
    """The input at the solver's previous step, held: y[k] = u[k - 1].

    Its results depend on `solver.step`, unless it has a `sample_time`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Memory(), u)
    >>> diagram.simulate(stop=1.5, step=0.5)[y].tolist()
    [0.0, 0.0, 0.5, 1.0]
    """

    _: KW_ONLY
    sample_time: float | None = parameter_of_kind(  # type: ignore[assignment]
        "number", "the solver's step if left out", default=None, unit="s", above=0
    )


@dataclass(frozen=True)
class LastValue(Composite):
    """The input as it was just before the latest step or event, held.

    Unlike `memory`, it is exact in the instant of an event, so it can give the speed at an impact.
    Between events its results depend on `solver.step`. With `events: grid`, use `memory`.

    Examples
    --------
    At t = 1 the input jumps, and the block gives the value before the jump.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step(time=1, before=3, after=7))
    >>> y = diagram.add("y", blocks.LastValue(), u)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [0.0, 3.0, 7.0]
    """

    initial: float = parameter("the output in the first step", default=0.0)

    def compose(self, parts: Wiring) -> str:
        parts.add("steps", Memory(), "in")  # its samples make every step an event
        return parts.add("y", _JustBefore(self.initial), "in")


@dataclass(frozen=True)
class _JustBefore(Block):
    """The input just before the latest event."""

    initial: float

    def output(self, x: None, u: Value) -> Value:
        if on_grid():
            raise error_at(
                "with events: grid there is no instant before a step. Use a memory block."
            )
        last = new_auxiliary_state("last")
        define_auxiliary_state(last, at_event(last, u), self.initial, updates_before_events=True)
        return last


@dataclass(frozen=True)
class DifferenceQuotient(Block):
    """The input's slope over the solver's latest step, (u[k] - u[k - 1]) / (t[k] - t[k - 1]).

    This is Simulink's Derivative, and needs `events: grid`. It is 0 at the start.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Expression("t^2"))
    >>> y = diagram.add("y", blocks.DifferenceQuotient(), u)
    >>> diagram.simulate(stop=3, step=1, events="grid")[y].tolist()
    [0.0, 1.0, 3.0, 5.0]
    """

    def initial_state(self) -> tuple[Value, ...]:
        """The time and the input at the latest step, and at the one before."""
        return (0.0,) * 4

    def jump(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        return now(), u, *self._previous_step(x)

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        if not on_grid():
            raise error_at("it needs solver.events: grid. Otherwise use a derivative block.")
        time, value = self._previous_step(x)
        return where(now() - time > 0, (u - value) / (now() - time), 0)

    def _previous_step(self, x: tuple[Value, ...]) -> tuple[Value, Value]:
        """The time and the input at the latest step before the present time."""
        has_advanced = now() - x[0] > 0
        return where(has_advanced, x[0], x[2]), where(has_advanced, x[1], x[3])


@dataclass(frozen=True)
class DiscreteTransferFunction(SampledBlock):
    """A ratio of polynomials in z, numerator(z) / denominator(z). It starts at rest.

    `numerator: [1]` and `denominator: [1, -0.5]` give 1 / (z - 0.5). For coefficients of 1/z, pad
    the shorter list with zeros on the right.

    Examples
    --------
    That ratio means y[k + 1] = 0.5 y[k] + u[k].

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.DiscreteTransferFunction([1], [1, -0.5], sample_time=1), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 1.5, 1.75]
    """

    numerator: Sequence[float] = parameter("coefficients, in falling powers of z")
    denominator: Sequence[float] = parameter("coefficients, in falling powers of z")

    def check(self) -> None:
        remedy = "It would need future inputs. For powers of 1/z, pad the denominator with zeros."
        check_ratio(self.numerator, self.denominator, remedy)

    def initial_state(self) -> tuple[Value, ...]:
        """In the transposed direct form, state k is what past samples add to output k from now."""
        return (0.0,) * (len(trimmed(self.denominator)) - 1)

    def update(self, x: tuple[Value, ...], u: Value) -> list[Value]:
        (b, a), y = self._monic(), self.output(x, u)
        shifted = (*x[1:], 0.0)
        return [shifted[k] + weighted_sum((b[k + 1], -a[k + 1]), (u, y)) for k in range(len(x))]

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        return weighted_sum(self._monic()[0][:1], [u]) + (x[0] if x else 0.0)

    def _monic(self) -> tuple[Sequence[float], Sequence[float]]:
        ratio = Ratio(self.numerator, self.denominator).monic()
        return padded(ratio.numerator, len(ratio.denominator)), ratio.denominator


@dataclass(frozen=True)
class DiscreteStateSpace(StateSpaceBlock, SampledBlock):
    """The equations x[k + 1] = a x[k] + b u[k] and y[k] = c x[k] + d u[k].

    Several inputs or outputs are one vector. The output is held between samples.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.DiscreteStateSpace(a=0.5, b=1, c=2, sample_time=1), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 2.0, 3.0, 3.5]
    """

    def initial_output(self) -> list[Value]:
        return [weighted_sum(row, self.initial_state()) for row in self.c]

    def update(self, x: Sequence[Value], u: Any) -> list[Value]:
        return self.next_state(x, u)
