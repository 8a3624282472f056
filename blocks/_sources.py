"""Sources: blocks without inputs."""

from dataclasses import dataclass

from looplab.blocks._block import Block, Ports, SampledBlock
from looplab.blocks._functions import sqrt
from looplab.blocks._parameters import parameter
from looplab.blocks._recording import now, random_normal
from looplab.blocks._symbol import Value, where


@dataclass(frozen=True)
class Constant(Block):
    """A value that never changes."""

    inputs = ()

    value: float = parameter("the output")

    def output(self, x: None, u: Ports) -> Value:
        return self.value


@dataclass(frozen=True)
class Clock(Block):
    """The simulated time."""

    inputs = ()

    def output(self, x: None, u: Ports) -> Value:
        return now()


@dataclass(frozen=True)
class Step(Block):
    """A jump from one value to another.

    It has the new value at `time` itself.
    """

    inputs = ()

    time: float = parameter("when it jumps", default=0.0, unit="s")
    before: float = parameter("the output until then", default=0.0)
    after: float = parameter("the output from then on", default=1.0)

    def output(self, x: None, u: Ports) -> Value:
        return where(now() >= self.time, self.after, self.before)


@dataclass(frozen=True)
class Noise(SampledBlock):
    """Band-limited white noise.

    One normal draw a sample, held, with the variance `power / sample_time`. The draws depend on
    the seed and the block's name alone, not on the solver's step or on other blocks.
    """

    inputs = ()

    power: float = parameter("height of the power spectral density", at_least=0)

    def initial_state(self) -> Value:
        return 0.0

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1

    def output(self, x: Value, u: Ports) -> Value:
        return sqrt(self.power / self.sample_time) * random_normal(x)
