"""Nonlinear blocks: limits, relays, friction and backlash."""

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


@dataclass(frozen=True)
class Saturation(Block):
    """The input, kept between two limits: y = min(max(u, lower), upper).

    A controller before it does not know of these limits, and may wind up. For anti-windup, give the
    limits to the `pid` itself.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Saturation(lower=0.5, upper=2.5), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.5, 1.0, 2.0, 2.5]
    """

    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def output(self, x: None, u: Value) -> Value:
        return clip(u, self.lower, self.upper)


@dataclass(frozen=True)
class Relay(Block):
    """A switch between two values, with optional hysteresis.

    The output goes to `high` when u >= hysteresis, and to `low` when u <= -hysteresis. In between
    it keeps its value. Without hysteresis, an input of exactly 0 leaves it as it is, but with
    `events: grid` makes it high. `on_at` and `off_at` give two thresholds of any size instead.

    Examples
    --------
    The input falls as 1 - t, and reaches -1.5 at t = 2.5.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Ramp(slope=-1, before=1))
    >>> y = diagram.add("y", blocks.Relay(hysteresis=1.5), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [1.0, 1.0, 1.0, -1.0]
    """

    high: float = parameter("the output when on", default=1.0)
    low: float = parameter("the output when off", default=-1.0)
    hysteresis: float = parameter("half the width of the hysteresis band", default=0.0, at_least=0)
    start: Literal["high", "low"] | float = parameter(
        "the output if the input begins inside the band", default="high"
    )
    on_at: float | None = parameter("it goes high at this input or above", default=None)
    off_at: float | None = parameter("it goes low at this input or below", default=None)

    def check(self) -> None:
        if self.on_at is None and self.off_at is None:
            return
        if self.on_at is None or self.off_at is None or self.hysteresis != 0:
            raise error_at("give either 'hysteresis', or both 'on_at' and 'off_at'.")
        if self.off_at > self.on_at:
            raise error_at("'off_at' is above 'on_at'. Swap them.", "off_at")

    def initial_state(self) -> Value:
        return 0.0  # not switched yet; later 1 for high and -1 for low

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
    """Zero while the input is between two bounds, and otherwise its distance from the nearer one.

    Above the zone y = u - upper, and below it y = u - lower.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Ramp(before=-2))
    >>> y = diagram.add("y", blocks.DeadZone(lower=-1.5, upper=0.5), u)
    >>> diagram.simulate(stop=4, step=1)[y].tolist()
    [-0.5, 0.0, 0.0, 0.5, 1.5]
    """

    lower: float = parameter("where the zone begins")
    upper: float = parameter("where the zone ends")

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def output(self, x: None, u: Value) -> Value:
        return u - clip(u, self.lower, self.upper)


@dataclass(frozen=True)
class Quantiser(Block):
    """The input, rounded to the nearest multiple of an interval: y = interval round(u / interval).

    Halves are rounded away from zero.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Ramp(slope=0.3))
    >>> y = diagram.add("y", blocks.Quantiser(interval=0.5), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 0.5, 0.5, 1.0]
    """

    interval: float = parameter("the distance between levels", above=0)

    def output(self, x: None, u: Value) -> Value:
        return self.interval * round_half_away(u / self.interval)


@dataclass(frozen=True)
class CoulombFriction(Block):
    """The force of friction at a velocity v, coulomb sign(v) + viscous v.

    It does not model sticking, so a body that friction brings to rest chatters about zero velocity.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> v = diagram.add("v", blocks.Ramp(slope=2, before=-3))
    >>> force = diagram.add("force", blocks.CoulombFriction(coulomb=10, viscous=1), v)
    >>> diagram.simulate(stop=3, step=1)[force].tolist()
    [-13.0, -11.0, 11.0, 13.0]
    """

    coulomb: float = parameter("the dry friction, which does not depend on speed", at_least=0)
    viscous: float = parameter("the viscous friction for a unit of velocity", default=0.0)

    def output(self, x: None, u: Value) -> Value:
        return self.coulomb * sign(u) + self.viscous * u


@dataclass(frozen=True)
class RateLimiter(Block):
    """Follows the input, but no faster than given rates: -abs(falling) <= y' <= rising.

    Without `initial`, the output starts equal to the input, so a step at time 0 is not limited.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step(after=5))
    >>> y = diagram.add("y", blocks.RateLimiter(rising=2, initial=0), u)
    >>> diagram.simulate(stop=3, step=1)[y].round(3).tolist()
    [0.0, 2.0, 4.0, 5.0]
    """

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
        """The output while it slews, and its direction: 1, -1, or 0 while it follows the input.

        With `events: grid`, the state is the last output and its time instead.
        """
        return 0.0 if self.initial is None else self.initial, 0.0

    def derivative(self, x: Pair, u: Value) -> Pair | None:
        if on_grid():
            return None
        direction = x[1]
        return direction * where(direction > 0, self.rising, self._falling_rate()), 0.0

    def jump(self, x: Pair, u: Value) -> Pair:
        level = self.output(x, u)
        if on_grid():
            return level, now()
        direction, slope = x[1], rate_of(u)
        too_fast = (slope > self.rising) - (slope < -self._falling_rate())
        # While the input moves faster than the limit, the output keeps slewing, however near it is.
        gap = where(direction * too_fast > 0, 1, direction * (u - level))
        new_direction = where(gap > 0, direction, too_fast)
        new_direction = where(self._jump_size(u), sign(at_event(u - level, 0.0)), new_direction)
        # The level is stored only while slewing: delays repeat each event that changes a state.
        return where(new_direction, level, x[0]), new_direction

    def output(self, x: Pair, u: Value) -> Value:
        if not on_grid():
            level, direction = x
            return where(direction, level, u - self._jump_size(u))
        level, elapsed = x[0], now() - x[1]
        limited = clip(u, level - self._falling_rate() * elapsed, level + self.rising * elapsed)
        return where(has_started(), limited, u) if self.initial is None else limited

    def _jump_size(self, u: Value) -> Value:
        """The input's jump in this event. At the start, its distance from `initial`."""
        jump_size = jump_of(u, least=minimum(self.rising, self._falling_rate()) * time_tolerance())
        if self.initial is None:
            return jump_size
        return where(has_started(), jump_size, at_event(u - self.initial, 0.0))

    def _falling_rate(self) -> float:
        return self.rising if self.falling is None else abs(self.falling)


@dataclass(frozen=True)
class Backlash(Block):
    """Play, as in a gear: the output moves only when the input is half a width away from it.

    While the input pushes upwards, y = u - width / 2, and downwards y = u + width / 2. After a
    reversal the output stands still until the input has crossed the gap.

    Examples
    --------
    The input goes 0, 1, 2, 1, 0.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Table(times=[0, 2, 4], values=[0, 2, 0]))
    >>> y = diagram.add("y", blocks.Backlash(width=1.5), u)
    >>> diagram.simulate(stop=4, step=1)[y].round(3).tolist()
    [0.0, 0.25, 1.25, 1.25, 0.75]
    """

    width: float = parameter("the total width of the gap", at_least=0)
    initial: float = parameter(
        "the output at time 0, if that is within half a width of the input", default=0.0
    )

    def initial_state(self) -> Pair:
        """The output when the input last reversed or jumped, and the input's direction since."""
        return self.initial, 0.0

    def jump(self, x: Pair, u: Value) -> Pair:
        if on_grid() or self.width == 0:
            return self.output(x, u), 0.0
        direction = where(rate_of(u) < 0, -1, 1)
        has_turned_or_jumped = either(direction != x[1], self._jump_size(u))
        return where(has_turned_or_jumped, self.output(x, u), x[0]), direction

    def output(self, x: Pair, u: Value) -> Value:
        (held_output, direction), half_width = x, self.width / 2
        if self.width == 0:
            return u
        if on_grid():
            return clip(held_output, u - half_width, u + half_width)
        travel = direction * (u - self._jump_size(u) - held_output)
        pushed = held_output + direction * maximum(travel - half_width, 0)
        return at_event(clip(pushed, u - half_width, u + half_width), pushed)

    def _jump_size(self, u: Value) -> Value:
        return jump_of(u, least=1e-10 * self.width)
