"""Continuous: integrators and delays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from looplab.blocks._block import Block, Ports
from looplab.blocks._errors import refuse
from looplab.blocks._functions import clip, limited_rate
from looplab.blocks._nonlinear import check_initial
from looplab.blocks._parameters import limit, parameter
from looplab.blocks._recording import delayed, delayed_by_signal, jump_of, now, warn_when
from looplab.blocks._symbol import Value, at_most, either, equal, negate, where


@dataclass(frozen=True)
class Integrator(Block):
    """The integral of the input.

    It stops on a limit, and leaves it as soon as the input reverses. A signal at the port `reset`
    sets it back to `initial`, or to the signal at the port `value`. That trigger counts as on
    while it is above 0, and may depend on the integrator itself. A sampler that acts in the instant
    of a reset sees the value before it.
    """

    other_inputs = (("in", "reset"), ("in", "reset", "value"))

    initial: float = parameter("the output at time 0", default=0.0)
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    reset: Literal["rising", "falling", "either", "level"] | None = parameter(
        "the trigger's edge that resets it, or all the time that it is on; rising if left out",
        default=None,
    )

    def check_ports(self, names: Sequence[str]) -> None:
        if self.reset is not None and "reset" not in names:
            raise refuse("'reset' needs a trigger, as in in: {in: NAME, reset: NAME}.", "in")

    def check(self) -> None:
        check_initial(self.initial, self.lower, self.upper)

    def initial_state(self) -> Value:
        return self.initial

    def derivative(self, x: Value, u: Any) -> Value:
        if not isinstance(u, Ports):
            return limited_rate(x, u, self.lower, self.upper)
        rate = limited_rate(x, u[0], self.lower, self.upper)
        return where(u[1] > 0, 0, rate) if self.reset == "level" else rate

    def jump(self, x: Value, u: Any) -> Value:
        if isinstance(u, Ports):
            is_on = negate(at_most(u[1], 0))
            edge = jump_of(is_on)
            fires = {
                "falling": equal(edge, -1),
                "either": edge,
                "level": either(is_on, edge),
            }.get(self.reset or "", equal(edge, 1))
            x = where(fires, self._target(u), x)
        return clip(x, self.lower, self.upper)

    def output(self, x: Value, u: Any) -> Value:
        if self.reset == "level" and len(u) == 3:
            x = where(u[1] > 0, self._target(u), x)
        return clip(x, self.lower, self.upper)

    def _target(self, u: Ports) -> Value:
        return u[2] if len(u) == 3 else self.initial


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
class VariableDelay(Block):
    """A transport delay whose length is a signal: the output at time t is the input at t - delay.

    A delay below 0 or above `longest` is taken as that bound, with a warning.
    """

    inputs = ("in", "delay")

    longest: float | None = parameter(
        "how much of the past to keep; all if left out", default=None, unit="s", above=0
    )
    initial: float = parameter("the input before time 0", default=0.0)

    def output(self, x: None, u: Ports) -> Value:
        signal, delay = u
        warn_when(delay < -1e-9 * now(), "its delay is negative, and is taken as 0")
        if self.longest is not None:
            too_long = delay > self.longest * (1 + 1e-9)
            warn_when(too_long, "its delay is above 'longest', and is taken as that")
        past = delayed_by_signal(
            signal, clip(delay, None, self.longest), self.longest, self.initial
        )
        return where(delay <= 0, signal, past)
