"""What linear blocks share between continuous and discrete time: ratios, and state matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import refuse
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.signals import vector_of, weighted_sum
from looplab.blocks._core.symbol import Value

MAX_ORDER = 500


def trimmed(coefficients: Sequence[float]) -> list[float]:
    return list(dropwhile(lambda coefficient: coefficient == 0, coefficients))


def check_ratio(numerator: Sequence[float], denominator: Sequence[float], if_improper: str) -> None:
    zeros, poles = len(trimmed(numerator)) - 1, len(trimmed(denominator)) - 1
    if not numerator:
        raise refuse("'numerator' is empty. For a numerator of one, write [1].", "numerator")
    if poles < 0:
        raise refuse("'denominator' needs a coefficient that is not 0.", "denominator")
    if poles > MAX_ORDER:
        raise refuse(
            f"its order is {poles}, and the limit is {MAX_ORDER}. Use blocks in series.",
            "denominator",
        )
    if zeros > poles:
        raise refuse(
            f"it is improper: the numerator has degree {zeros} and the denominator {poles}. "
            + if_improper,
            "numerator",
        )


def companion(numerator: Sequence[float], denominator: Sequence[float]) -> list[NDArray[Any]]:
    """The matrices a, b, c and d of a ratio. scipy's tf2ss would drop small coefficients."""
    check_ratio(list(numerator), list(denominator), "Add a fast pole.")
    top, bottom = np.array(trimmed(numerator), float), np.array(trimmed(denominator), float)
    top, bottom = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], bottom / bottom[0]
    order = len(bottom) - 1
    a = np.eye(order, k=-1)
    a[:1] = -bottom[1:]
    return [a, np.eye(order, 1), (top - top[0] * bottom)[None, 1:], top[None, :1]]


@dataclass(frozen=True)
class Matrices(Block):
    """A block in state-space form. A subclass says what `next_state` is the value of."""

    elementwise = False

    a: Sequence[Sequence[float]] = parameter("a row and a column for each state")
    b: Sequence[Sequence[float]] = parameter("a row for each state; a plain list for one input")
    c: Sequence[Sequence[float]] = parameter("a row for each output")
    d: Sequence[Sequence[float]] = parameter("a row for each output", default=((0.0,),))
    initial: Sequence[float] = parameter("the state at time 0", default=(0.0,))

    def check(self) -> None:
        states = len(self.a)
        if len(self.b) == 1 < states:
            object.__setattr__(self, "b", tuple((each,) for each in self.b[0]))
        inputs, outputs = len(self.b[0]), len(self.c)
        if len(self.d) == 1 == inputs and len(self.d[0]) == outputs:
            object.__setattr__(self, "d", tuple((each,) for each in self.d[0]))
        wanted = {"a": (states, states), "b": (states, inputs), "c": (outputs, states)}
        if self.d != ((0,),):
            wanted["d"] = outputs, inputs
        for name, (rows, columns) in wanted.items():
            matrix = getattr(self, name)
            if (len(matrix), len(matrix[0])) != (rows, columns):
                raise refuse(
                    f"{name!r} is {len(matrix)} by {len(matrix[0])}, and must be {rows} by "
                    f"{columns} for {states} state(s), {inputs} input(s) and {outputs} output(s). "
                    "Write a matrix as a list of rows.",
                    name,
                )
        if len(self.initial) not in (1, states):
            message = (
                f"'initial' has {len(self.initial)} numbers for {states} states. Give one each."
            )
            raise refuse(message, "initial")

    def initial_state(self) -> Sequence[Value]:
        return tuple(self.initial) * (len(self.a) // len(self.initial))

    def next_state(self, x: Sequence[Value], u: Any) -> list[Value]:
        values = (*x, *self._input(u))
        return [weighted_sum((*a, *b), values) for a, b in zip(self.a, self.b, strict=True)]

    def output(self, x: Sequence[Value], u: Any) -> list[Value]:
        inputs = self._input(u)
        is_whole = (len(self.d), len(self.d[0])) == (len(self.c), len(inputs))
        direct = self.d if is_whole else [[0.0] * len(inputs)] * len(self.c)
        return [weighted_sum((*c, *d), (*x, *inputs)) for c, d in zip(self.c, direct, strict=True)]

    def _input(self, u: Any) -> list[Value]:
        return vector_of(u, len(self.b[0]), "its matrix 'b'")
