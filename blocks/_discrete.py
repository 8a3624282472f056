"""Discrete: blocks that act at sample times."""

from dataclasses import dataclass

from looplab.blocks._block import SampledBlock
from looplab.blocks._parameters import parameter
from looplab.blocks._symbol import Value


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

    def update(self, x: Value, u: Value) -> Value:
        return u

    def output(self, x: Value, u: Value) -> Value:
        return x
