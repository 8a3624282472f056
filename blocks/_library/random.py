"""Random sources, with looplab's own generator or with Simulink's."""

from dataclasses import KW_ONLY, dataclass

from looplab.blocks._core.block import Ports, SampledBlock
from looplab.blocks._core.functions import clip, exp, floor, log, mod, sqrt
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.recording import random_normal
from looplab.blocks._core.symbol import Value, where
from looplab.blocks._library.nonlinear import check_limits

_MODULUS = 2.0**31 - 1
# The polar method rejects a pair with probability 0.215. If it rejects this many in a row, the
# draw is not finite.
_MAX_PAIRS = 20
_STREAM = "a seed for Simulink's generator; the run's seed then has no effect"


def _generator_state(seed: Value) -> Value:
    """The generator's first state: the seed's low 15 bits and high 16 bits change places."""
    whole = mod(floor(seed), 2.0**32)
    high, low = floor(whole / 65536), mod(whole, 32768)
    state = 65536 * low + (whole - 65536 * high - low) + high
    return where(state < 1, 1144108930, clip(state, None, _MODULUS - 1))


def _next_state(state: Value) -> Value:
    """The minimal standard generator of Park and Miller. A float holds the product exactly."""
    return mod(16807 * state, _MODULUS)


def _polar_draw(state: Value) -> tuple[Value, Value]:
    """A normal number by Marsaglia's polar method, and the state after it."""
    pairs = []
    for _ in range(_MAX_PAIRS):
        first = _next_state(state)
        state = _next_state(first)
        a, b = (2 * (each / _MODULUS) - 1 for each in (first, state))
        pairs.append((a, a * a + b * b, state))
    a, square, state = pairs.pop()
    for earlier in reversed(pairs):
        a, square, state = (
            where(earlier[1] <= 1, *each) for each in zip(earlier, (a, square, state), strict=True)
        )
    return a * sqrt(-2 * log(square) / square), state


@dataclass(frozen=True)
class _NormalSource(SampledBlock):
    """The base of sources of normal numbers. Its state is a count of draws, or Simulink's state."""

    inputs = ()

    _: KW_ONLY
    stream: float | None = parameter(_STREAM, default=None, at_least=0)

    def initial_state(self) -> Value:
        return 0.0 if self.stream is None else _generator_state(self.stream)

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1 if self.stream is None else _polar_draw(x)[1]

    def _draw(self, x: Value) -> Value:
        return random_normal(x) if self.stream is None else _polar_draw(x)[0]


@dataclass(frozen=True)
class Noise(_NormalSource):
    """Band-limited white noise.

    At each sample it draws a normal number with mean 0 and variance `power / sample_time`, and
    holds it. The draws depend only on the run's seed and the block's name, not on the solver's step
    or on other blocks.

    Examples
    --------
    The standard deviation is sqrt(0.4 / 0.1).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Noise(power=0.4, sample_time=0.1))
    >>> round(float(diagram.simulate(stop=5000, step=0.1)[y].std()), 1)
    2.0
    """

    power: float = parameter("height of the power spectral density", at_least=0)

    def output(self, x: Value, u: Ports) -> Value:
        return sqrt(self.power / self.sample_time) * self._draw(x)


@dataclass(frozen=True)
class RandomNumber(_NormalSource):
    """A normal random number at each sample, held: y = mean + sqrt(variance) n.

    Here n is a standard normal number. Unlike that of `noise`, the variance does not depend on the
    sample time.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.RandomNumber(mean=5, variance=4, sample_time=1))
    >>> draws = diagram.simulate(stop=50000, step=1)[y]
    >>> round(float(draws.mean()), 1), round(float(draws.std()), 1)
    (5.0, 2.0)
    """

    mean: float = parameter("the mean of the draws", default=0.0)
    variance: float = parameter("the variance of the draws", default=1.0, at_least=0)

    def output(self, x: Value, u: Ports) -> Value:
        return self.mean + sqrt(self.variance) * self._draw(x)


@dataclass(frozen=True)
class UniformRandomNumber(SampledBlock):
    """A random number at each sample, held, and uniformly distributed between two bounds.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.UniformRandomNumber(lower=2, upper=4, sample_time=1))
    >>> draws = diagram.simulate(stop=10000, step=1)[y]
    >>> [round(float(each), 1) for each in (draws.min(), draws.mean(), draws.max())]
    [2.0, 3.0, 4.0]
    """

    inputs = ()

    lower: float = parameter("the least draw", default=-1.0)
    upper: float = parameter("the greatest draw", default=1.0)
    stream: float | None = parameter(_STREAM, default=None, at_least=0)

    def check(self) -> None:
        check_limits(self.lower, self.upper)

    def initial_state(self) -> Value:
        return 0.0 if self.stream is None else _generator_state(self.stream)

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1 if self.stream is None else _next_state(x)

    def output(self, x: Value, u: Ports) -> Value:
        if self.stream is None:  # half the squared length of a normal pair is exponential
            uniform = exp(-(random_normal(2 * x) ** 2 + random_normal(2 * x + 1) ** 2) / 2)
        else:
            uniform = _next_state(x) / _MODULUS
        return self.lower + (self.upper - self.lower) * uniform
