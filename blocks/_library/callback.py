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

    It is for diagrams built in Python, since a scenario never runs code. It makes the run use the
    slower Python back end. The solver also calls the function at trial times, so its result must
    depend on its arguments alone. The solver does not locate the instants at which the function
    switches.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(10))
    >>> y = diagram.add("y", blocks.Callback(lambda t, u: u + t**2), u)
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [10.0, 11.0, 14.0]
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
        shapes = [shape_of(each) for each in u]
        cached = _CachedFunction(self.function, self.size, shapes, block_name())
        arguments = [now(), *(element for each in u for element in elements(each))]
        return [call(partial(cached.element, index), *arguments) for index in range(self.size)]


@dataclass(frozen=True)
class SampledCallback(Callback, SampledBlock):
    """A `callback` that is called once a sample, in order, so its function may keep a state.

    The output is held between samples. Give the solver a `step` and keep the block out of algebraic
    loops, or the function is called more than once for the same time.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.SampledCallback(lambda t: 10 * t, sample_time=2))
    >>> diagram.simulate(stop=4, step=1)[y].tolist()
    [0.0, 0.0, 20.0, 20.0, 40.0]
    """


class _CachedFunction:
    """The user's function with its latest result, since the kernel reads one element at a time."""

    def __init__(
        self, function: Callable[..., Any], size: int, shapes: Sequence[Shape], name: str
    ) -> None:
        self._function = function
        self._size = size
        self._shapes = shapes
        self._name = name
        self._latest: tuple[tuple[float, ...], list[float]] = (), []

    def element(self, index: int, mode: float, *arguments: float) -> float:
        """One element of the result. `mode` is 1, PROBING, or 0 between samples."""
        if not mode:
            return 0.0
        if not all(map(math.isfinite, arguments)):
            return math.nan
        if self._latest[0] != arguments:
            try:
                self._latest = arguments, self._call(*arguments)
            except Exception as error:
                if mode == PROBING:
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

    def _call(self, time: float, *flat_inputs: float) -> list[float]:
        remaining = iter(flat_inputs)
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
