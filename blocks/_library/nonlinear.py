"""Nonlinear: limits and switches."""

import math
from dataclasses import dataclass
from typing import Literal

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import clip, maximum, minimum, round_half_away, sign
from looplab.blocks._core.parameters import limit, parameter
from looplab.blocks._core.recording import (
    at_event,
    has_started,
    jump_of,
    now,
    on_grid,
    rate_of,
    time_tolerance,
)
from looplab.blocks._core.symbol import Value, either, where

Pair = tuple[Value, Value]


def check_limits(lower: float | None, upper: float | None) -> None:
    if lower is not None and upper is not None and lower > upper:
        raise error_at(f"'lower' ({lower:g}) is above 'upper' ({upper:g}). Swap them.", "lower")


def check_initial(initial: float, lower: float | None, upper: float | None) -> None:
    check_limits(lower, upper)
    if clip(initial, lower, upper) != initial:
        raise error_at(
            f"'initial' is {initial:g}, outside the limits. Set it between them.", "initial"
        )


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
    hysteresis, an input of exactly 0 leaves it as it is. `on_at` and `off_at` give two thresholds
    of any size instead.
    """

    high: float = parameter("the output when on", default=1.0)
    low: float = parameter("the output when off", default=-1.0)
    hysteresis: float = parameter("half the width of the band", default=0.0, at_least=0)
    start: Literal["high", "low"] | float = parameter(
        "the output if the input begins inside the band", default="high"
    )
    on_at: float | None = parameter("it goes high at this input or above", default=None)
    off_at: float | None = parameter("or else low at this input or below", default=None)

    def check(self) -> None:
        if self.on_at is None and self.off_at is None:
            return
        if self.on_at is None or self.off_at is None or self.hysteresis != 0:
            raise error_at("give either 'hysteresis', or both 'on_at' and 'off_at'.")
        if self.off_at > self.on_at:
            raise error_at("'off_at' is above 'on_at'. Swap them.", "off_at")

    def initial_state(self) -> Value:
        return 0.0  # then 1 for high and -1 for low

    def jump(self, x: Value, u: Value) -> Value:
        above = u >= (self.hysteresis if self.on_at is None else self.on_at)
        below = u <= (-self.hysteresis if self.off_at is None else self.off_at)
        if on_grid() or self.on_at is not None:
            return where(above, 1, where(below, -1, x))
        return where(above == below, x, above - below)

    def output(self, x: Value, u: Value) -> Value:
        position = at_event(self.jump(x, u), x)
        start = getattr(self, self.start) if isinstance(self.start, str) else self.start
        return where(position > 0, self.high, where(position < 0, self.low, start))


@dataclass(frozen=True)
class DeadZone(Block):
    """Zero while the input is between two bounds, and beyond one the distance from it."""

    lower: float = parameter("where the zone begins")
    upper: float = parameter("where the zone ends")

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def output(self, x: None, u: Value) -> Value:
        return u - clip(u, self.lower, self.upper)


@dataclass(frozen=True)
class Quantiser(Block):
    """The input, rounded to the nearest multiple of an interval. Halves go away from zero."""

    interval: float = parameter("the distance between levels", above=0)

    def output(self, x: None, u: Value) -> Value:
        return self.interval * round_half_away(u / self.interval)


@dataclass(frozen=True)
class CoulombFriction(Block):
    """The force of friction at a velocity v, coulomb sign(v) + viscous v.

    It has no state of sticking: a body that friction brings to rest chatters about zero velocity.
    """

    coulomb: float = parameter("the force at the slightest motion", at_least=0)
    viscous: float = parameter("the further force for a unit of velocity", default=0.0)

    def output(self, x: None, u: Value) -> Value:
        return self.coulomb * sign(u) + self.viscous * u


@dataclass(frozen=True)
class RateLimiter(Block):
    """The input, followed no faster than given rates."""

    rising: float = parameter("the fastest rise", unit="1/s", above=0)
    falling: float | None = parameter(
        "the fastest fall, with or without its sign; as `rising` if left out",
        default=None,
        unit="1/s",
    )
    initial: float | None = parameter("the output at time 0; the input if left out", default=None)

    def check(self) -> None:
        if self.falling == 0:
            raise error_at("'falling' must not be 0, or the output could never fall.", "falling")

    def initial_state(self) -> Pair:
        """The output while it slews, and which way; on the grid, the last output and its time."""
        return 0.0 if self.initial is None else self.initial, 0.0

    def derivative(self, x: Pair, u: Value) -> Pair | None:
        way = x[1]
        return None if on_grid() else (way * where(way > 0, self.rising, self._falling_rate()), 0.0)

    def jump(self, x: Pair, u: Value) -> Pair:
        level = self.output(x, u)
        if on_grid():
            return level, now()
        way, slope = x[1], rate_of(u)
        steep = (slope > self.rising) - (slope < -self._falling_rate())
        # An input that outruns the output is not caught, however near it still is.
        lead = where(way * steep > 0, 1, way * (u - level))
        onward = where(lead > 0, way, steep)
        onward = where(self._jump_size(u), sign(at_event(u - level, 0.0)), onward)
        # A state that changed at every event would make the delays repeat each event.
        return where(onward, level, x[0]), onward

    def output(self, x: Pair, u: Value) -> Value:
        if not on_grid():
            level, way = x
            return where(way, level, u - self._jump_size(u))
        level, waited = x[0], now() - x[1]
        limited = clip(u, level - self._falling_rate() * waited, level + self.rising * waited)
        return where(has_started(), limited, u) if self.initial is None else limited

    def _jump_size(self, u: Value) -> Value:
        jump_size = jump_of(u, least=minimum(self.rising, self._falling_rate()) * time_tolerance())
        if self.initial is None:
            return jump_size
        return where(has_started(), jump_size, at_event(u - self.initial, 0.0))

    def _falling_rate(self) -> float:
        return self.rising if self.falling is None else abs(self.falling)


@dataclass(frozen=True)
class Backlash(Block):
    """Play, as in a gear: the input pushes the output along from half a width away."""

    width: float = parameter("the whole play", at_least=0)
    initial: float = parameter("the output at time 0, if that is within the play", default=0.0)

    def initial_state(self) -> Pair:
        """The output when the input last turned or jumped, and the way that it has gone since."""
        return self.initial, 0.0

    def jump(self, x: Pair, u: Value) -> Pair:
        if on_grid() or self.width == 0:
            return self.output(x, u), 0.0
        way = where(rate_of(u) < 0, -1, 1)
        return where(either(way != x[1], self._jump_size(u)), self.output(x, u), x[0]), way

    def output(self, x: Pair, u: Value) -> Value:
        (anchor, way), half = x, self.width / 2
        if self.width == 0:
            return u
        if on_grid():
            return clip(anchor, u - half, u + half)
        pushed = anchor + way * maximum(way * (u - self._jump_size(u) - anchor) - half, 0)
        return at_event(clip(pushed, u - half, u + half), pushed)

    def _jump_size(self, u: Value) -> Value:
        return jump_of(u, least=1e-10 * self.width)
