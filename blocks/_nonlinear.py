"""Nonlinear: limits and switches."""

import math
from dataclasses import dataclass
from typing import Literal

from looplab.blocks._block import Block
from looplab.blocks._errors import refuse
from looplab.blocks._functions import clip
from looplab.blocks._parameters import limit, parameter
from looplab.blocks._symbol import Value, where


def check_limits(lower: float | None, upper: float | None) -> None:
    if lower is not None and upper is not None and lower > upper:
        raise refuse(f"'lower' ({lower:g}) is above 'upper' ({upper:g}). Swap them.", "lower")


@dataclass(frozen=True)
class Saturation(Block):
    """The input, kept between two limits."""

    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def output(self, x: None, u: Value) -> Value:
        return clip(u, self.lower, self.upper)


@dataclass(frozen=True)
class Relay(Block):
    """A switch between two values.

    It goes high when the input reaches `hysteresis`, and low when it reaches minus that. Without
    hysteresis, an input of exactly 0 leaves it as it is.
    """

    high: float = parameter("the output when on", default=1.0)
    low: float = parameter("the output when off", default=-1.0)
    hysteresis: float = parameter("half the width of the band", default=0.0, at_least=0)
    start: Literal["high", "low"] | float = parameter(
        "the output if the input begins inside the band", default="high"
    )

    def initial_state(self) -> Value:
        return 0.0  # then 1 for high and -1 for low

    def jump(self, x: Value, u: Value) -> Value:
        above, below = u >= self.hysteresis, u <= -self.hysteresis
        return where(above == below, x, above - below)

    def output(self, x: Value, u: Value) -> Value:
        position = self.jump(x, u)
        start = getattr(self, self.start) if isinstance(self.start, str) else self.start
        return where(position > 0, self.high, where(position < 0, self.low, start))
