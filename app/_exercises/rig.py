"""An exercise's diagram, ready for thousands of runs, with or without its noise."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Block, Noise, RandomNumber, UniformRandomNumber, Wiring
from looplab.blocks._core.errors import LooplabError, listing
from looplab.blocks._core.signals import as_tuples
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.block_numbers import with_blocks
from looplab.diagrams._runtime.model import ModelCache
from looplab.scenarios._study.trial import Trial

Array = NDArray[np.float64]
Values = Mapping[str, float]

_RANDOM = (Noise, RandomNumber, UniformRandomNumber)


def random_blocks(wiring: Wiring) -> list[str]:
    return [path for path, block in blocks_by_path(wiring).items() if isinstance(block, _RANDOM)]


@contextmanager
def noting(note: str) -> Iterator[None]:
    try:
        yield
    except LooplabError as error:
        error.add_note(note)
        raise


class ExerciseRunner:
    """Runs an exercise's diagram. The random blocks in `silent` give their means."""

    def __init__(self, trial: Trial, silent: Collection[str]) -> None:
        self._trial, self._silent = trial, silent
        self._models = ModelCache()
        self.warnings: dict[str, None] = {}

    def run(self, values: Sequence[Values], seeds: Sequence[int]) -> Array:
        """The signals, by run, signal and row."""
        return np.array([self._one(*each) for each in zip(values, seeds, strict=True)])

    def _one(self, values: Values, seed: int) -> list[Array]:
        drawn = listing(f"{name} = {value:.6g}" for name, value in values.items())
        with noting(f"That is with {drawn}, from the exercise's ranges. Narrow them."):
            trial = self._trial.changed(values)
            plan = trial.plan
            assert plan.diagram is not None
            assert plan.simulation is not None
            with trial.locating_errors():
                simulation = plan.simulation.changed(
                    wiring=self._silenced(plan.diagram), seed=seed, cache=self._models
                )
            result = trial.with_plan(replace(plan, simulation=simulation)).result
        self.warnings |= dict.fromkeys(result.warnings)
        return [result[name] for name in result.names]

    def _silenced(self, wiring: Wiring) -> Wiring:
        blocks: dict[str, Block] = {}
        for path, block in blocks_by_path(wiring).items():
            if isinstance(block, _RANDOM):
                # With a stream of its own, it would give every student the same draws.
                unseeded = block if block.stream is None else replace(block, stream=None)
                blocks[path] = _at_its_mean(unseeded) if path in self._silent else unseeded
        return with_blocks(wiring, blocks)


def _at_its_mean(block: Noise | RandomNumber | UniformRandomNumber) -> Block:
    """It keeps its clock and its shape, so that the solver takes the same steps."""
    if isinstance(block, Noise):
        return replace(block, power=_each(lambda _: 0.0, block.power))
    if isinstance(block, RandomNumber):
        return replace(block, variance=_each(lambda _: 0.0, block.variance))
    middle = _each(lambda lower, upper: (lower + upper) / 2, block.lower, block.upper)
    return replace(block, lower=middle, upper=middle)


def _each(function: Callable[..., Any], *values: Any) -> Any:
    arrays = (np.array(each, object) for each in values)
    return as_tuples(np.frompyfunc(function, len(values), 1)(*arrays))
