"""A block that calls a Python function as the run goes."""

import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from looplab.blocks._core.block import Block, Ports, SampledBlock
from looplab.blocks._core.errors import SimulationError, error_at, quote
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.recording import PROBING, block_name, call, now
from looplab.blocks._core.signals import Shape, elements, shape_of


@dataclass(frozen=True)
class Callback(Block):
    """Any Python function, called as `function(t, *inputs)` with floats and numpy arrays.

    It is for diagrams built in Python, since a scenario never runs code, and it makes the run use
    the Python back end. The function is called at trial times too, so it must depend on its
    arguments alone. Its switches are not located.
    """

    inputs = None
    elementwise = False

    function: Callable[..., Any] = parameter_of_kind(
        "object", "returns a number, or `size` of them"
    )
    size: int = parameter("elements in its output", default=1, at_least=1)

    def check(self) -> None:
        if not callable(self.function):
            raise error_at(
                f"'function' must be a Python function, not {quote(self.function)}. A scenario "
                "never runs code: use an expression or ode block, or --plugin.",
                "function",
            )

    def output(self, x: None, u: Ports) -> Any:
        caller = _Caller(self.function, self.size, [shape_of(each) for each in u], block_name())
        arguments = [now(), *(element for each in u for element in elements(each))]
        return [call(partial(caller.element, index), *arguments) for index in range(self.size)]


@dataclass(frozen=True)
class SampledCallback(Callback, SampledBlock):
    """A `callback` that is called once a sample, in order, and so may remember things.

    Give `step` and keep it out of algebraic loops, or it is called more than once for a time.
    """


class _Caller:
    """The graph asks for one element at a time, so the latest call's result is kept."""

    def __init__(
        self, function: Callable[..., Any], size: int, shapes: Sequence[Shape], name: str
    ) -> None:
        self._function = function
        self._size = size
        self._shapes = shapes
        self._name = name
        self._latest: tuple[tuple[float, ...], list[float]] = (), []

    def element(self, index: int, purpose: float, *arguments: float) -> float:
        if not purpose:
            return 0.0
        if not all(map(math.isfinite, arguments)):
            return math.nan
        if self._latest[0] != arguments:
            try:
                self._latest = arguments, self._call(*arguments)
            except Exception as error:
                if purpose == PROBING:
                    return math.nan
                frame = traceback.extract_tb(error.__traceback__)[-1]
                place = "" if frame.filename == __file__ else f" in {frame.filename}:{frame.lineno}"
                raise SimulationError(
                    f"block {self._name!r} failed at t = {arguments[0]:.6g}{place} with "
                    f"{type(error).__name__}: {error}",
                    self._name,
                    arguments[0],
                ) from error
        return self._latest[1][index]

    def _call(self, time: float, *flat: float) -> list[float]:
        remaining = iter(flat)
        inputs = [
            np.fromiter(remaining, float, math.prod(shape)).reshape(shape)
            if shape
            else next(remaining)
            for shape in self._shapes
        ]
        returned = self._function(time, *inputs)
        values = np.ravel(returned)
        if values.size != self._size or values.dtype.kind not in "biuf":
            raise ValueError(f"it must return {self._size} real number(s), not {returned!r:.80}.")
        return [float(value) for value in values]
