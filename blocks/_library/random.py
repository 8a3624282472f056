"""Random sources, with looplab's own draws or with those of Simulink."""

from dataclasses import KW_ONLY, dataclass

from looplab.blocks._core.block import Ports, SampledBlock
from looplab.blocks._core.functions import clip, exp, floor, log, mod, sqrt
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.recording import random_normal
from looplab.blocks._core.symbol import Value, where
from looplab.blocks._library.nonlinear import check_limits

_MODULUS = 2.0**31 - 1
# A pair is refused with a chance of 0.215. Beyond this many in a row, the draw is not finite.
_PAIRS = 20
_STREAM = "a seed for Simulink's generator, which then draws whatever the run's seed is"


def _seeded(seed: Value) -> Value:
    """The generator's first state: the seed, with its two halves exchanged about the middle bit."""
    whole = mod(floor(seed), 2.0**32)
    high, low = floor(whole / 65536), mod(whole, 32768)
    state = 65536 * low + (whole - 65536 * high - low) + high
    return where(state < 1, 1144108930, clip(state, None, _MODULUS - 1))


def _next(state: Value) -> Value:
    """The minimal standard generator of Park and Miller. A float holds the product exactly."""
    return mod(16807 * state, _MODULUS)


def _polar_draw(state: Value) -> tuple[Value, Value]:
    """A normal number by Marsaglia's polar method, and the state after it."""
    pairs = []
    for _ in range(_PAIRS):
        first = _next(state)
        state = _next(first)
        a, b = (2 * (each / _MODULUS) - 1 for each in (first, state))
        pairs.append((a, a * a + b * b, state))
    a, square, state = pairs.pop()
    for earlier in reversed(pairs):
        a, square, state = (
            where(earlier[1] <= 1, *each) for each in zip(earlier, (a, square, state), strict=True)
        )
    return a * sqrt(-2 * log(square) / square), state


@dataclass(frozen=True)
class _Normal(SampledBlock):
    inputs = ()

    _: KW_ONLY
    stream: float | None = parameter(_STREAM, default=None, at_least=0)

    def initial_state(self) -> Value:
        return 0.0 if self.stream is None else _seeded(self.stream)

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1 if self.stream is None else _polar_draw(x)[1]

    def _draw(self, x: Value) -> Value:
        return random_normal(x) if self.stream is None else _polar_draw(x)[0]


@dataclass(frozen=True)
class Noise(_Normal):
    """Band-limited white noise.

    One normal draw a sample, held, with the variance `power / sample_time`. The draws depend on
    the seed and the block's name alone, not on the solver's step or on other blocks.
    """

    power: float = parameter("height of the power spectral density", at_least=0)

    def output(self, x: Value, u: Ports) -> Value:
        return sqrt(self.power / self.sample_time) * self._draw(x)


@dataclass(frozen=True)
class RandomNumber(_Normal):
    """One normal draw a sample, held. Unlike that of `noise`, its variance is as given."""

    mean: float = parameter("of the draws", default=0.0)
    variance: float = parameter("of the draws", default=1.0, at_least=0)

    def output(self, x: Value, u: Ports) -> Value:
        return self.mean + sqrt(self.variance) * self._draw(x)


@dataclass(frozen=True)
class UniformRandomNumber(SampledBlock):
    """One draw a sample, held, and evenly spread between two bounds."""

    inputs = ()

    lower: float = parameter("the least draw", default=-1.0)
    upper: float = parameter("the greatest draw", default=1.0)
    stream: float | None = parameter(_STREAM, default=None, at_least=0)

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def initial_state(self) -> Value:
        return 0.0 if self.stream is None else _seeded(self.stream)

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1 if self.stream is None else _next(x)

    def output(self, x: Value, u: Ports) -> Value:
        if self.stream is None:  # half the squared length of a normal pair is exponential
            share = exp(-(random_normal(2 * x) ** 2 + random_normal(2 * x + 1) ** 2) / 2)
        else:
            share = _next(x) / _MODULUS
        return self.lower + (self.upper - self.lower) * share
