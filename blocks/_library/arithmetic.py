"""Arithmetic: blocks without memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.symbol import Value


@dataclass(frozen=True)
class Gain(Block):
    """The input times a constant."""

    gain: float = parameter("the factor")

    def output(self, x: None, u: Value) -> Value:
        return self.gain * u


@dataclass(frozen=True)
class Combination(Block):
    """A block of any number of inputs, but at least one."""

    inputs = None

    def check_ports(self, names: Sequence[str]) -> None:
        if not names:
            raise error_at("it has no input connected. Add 'in: [NAME, NAME]'.", "in")


@dataclass(frozen=True)
class Sum(Combination):
    """The sum of its inputs.

    A minus sign before a name subtracts it: `in: [r, -y]`.
    """

    def output(self, x: None, u: Ports) -> Value:
        return sum(u)


@dataclass(frozen=True)
class Product(Combination):
    """The product of its inputs."""

    def output(self, x: None, u: Ports) -> Value:
        return math.prod(u)
