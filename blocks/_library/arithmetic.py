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
    """The input times a constant, y = gain u.

    A list of gains multiplies element by element. For a matrix product, use `matrix_gain`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Gain(3), u)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [0.0, 3.0, 6.0]
    """

    gain: float = parameter("the factor")

    def output(self, x: None, u: Value) -> Value:
        return self.gain * u


@dataclass(frozen=True)
class MultiInputBlock(Block):
    """The base of blocks that take one or more inputs."""

    inputs = None

    def check_ports(self, names: Sequence[str]) -> None:
        if not names:
            raise error_at("it has no input connected. Add 'in: [NAME, NAME]'.", "in")


@dataclass(frozen=True)
class Sum(MultiInputBlock):
    """The sum of its inputs, y = u1 + u2 + ...

    A minus sign before a name subtracts that signal: `in: [r, -y]`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> r = diagram.add("r", blocks.Constant(5))
    >>> y = diagram.add("y", blocks.Clock())
    >>> e = diagram.add("e", blocks.Sum(), "r", "-y")
    >>> diagram.simulate(stop=2, step=1)[e].tolist()
    [5.0, 4.0, 3.0]
    """

    def output(self, x: None, u: Ports) -> Value:
        return sum(u)


@dataclass(frozen=True)
class Product(MultiInputBlock):
    """The product of its inputs, y = u1 u2 ...

    Vectors are multiplied element by element. To divide, use an `expression`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Product(), u, u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 4.0, 9.0]
    """

    def output(self, x: None, u: Ports) -> Value:
        return math.prod(u)
