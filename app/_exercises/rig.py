"""An exercise's diagram, ready for thousands of runs, with or without its noise."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Block, Noise, RandomNumber, Subsystem, UniformRandomNumber, Wiring
from looplab.blocks._core.errors import LooplabError, listing
from looplab.blocks._core.signals import as_tuples
from looplab.blocks._core.wiring import parts_of
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams import Diagram
from looplab.diagrams._compiler.tracing import stream_key
from looplab.diagrams._runtime.simulation import Simulation
from looplab.scenarios._format.plan import Case
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.runs import Axis, Points
from looplab.scenarios._sweeps.template import Template

Array = NDArray[np.float64]
Values = Mapping[str, float]

_RANDOM = (Noise, RandomNumber, UniformRandomNumber)
_NO_CASE = Case("", {}, {}, 1, {})
_USUAL_RUNS = 500  # decides how hard the kernel is optimised


def random_blocks(wiring: Wiring) -> list[str]:
    return [path for path, block in blocks_by_path(wiring).items() if isinstance(block, _RANDOM)]


@contextmanager
def noting(note: str) -> Iterator[None]:
    try:
        yield
    except LooplabError as error:
        error.add_note(note)
        raise


class Rig:
    """The random blocks in `silent` give their means. `usual` has a value of each that varies.

    A rig that is not `batched` is ready sooner, for a few runs.
    """

    def __init__(
        self, trial: Trial, usual: Values, silent: Collection[str], batched: bool = True
    ) -> None:
        self._origin = _Silenced(trial, silent)
        self._names = list(usual)
        self._latest: tuple[Values, Trial] | None = None
        self.warnings: dict[str, None] = {}
        assert trial.plan.simulation is not None
        self._columns = [column.name for column in trial.plan.simulation.columns]
        try:
            self._template = (
                Template(self._origin, dict(usual), self._names, self._columns) if batched else None
            )
        except Exception:  # whatever a block makes of a symbol, single runs are right
            self._template = None

    def run(self, values: Sequence[Values], seeds: Sequence[int]) -> Array:
        """By run, signal and row."""
        done: dict[int, list[Array]] = {}
        runs = np.arange(len(values))
        if self._template is not None:
            given = {name: np.array([each[name] for each in values]) for name in self._names}
            axes = {name: Axis(column, runs, column) for name, column in given.items()}
            covered = self._template.cover(Points(_NO_CASE, axes, np.array(seeds, object)), runs)
            for part in self._template.run(covered, runs, None, _USUAL_RUNS, lambda: None):
                done[int(part.numbers[0])] = list(part.kept.values())
                self.warnings |= dict.fromkeys((part.first_warning or ())[1:])
        return np.array(
            [done.get(run) or self._alone(values[run], seeds[run]) for run in runs.tolist()]
        )

    def _alone(self, values: Values, seed: int) -> list[Array]:
        drawn = listing(f"{name} = {value:.6g}" for name, value in values.items())
        with noting(f"That is with {drawn}, from the exercise's ranges. Narrow them."):
            if self._latest is None or self._latest[0] != values:
                self._latest = values, self._origin.changed({**values, "seed": seed})
            trial = self._latest[1]
            # For another seed nothing need be read, traced or brought to rest again.
            simulation = trial.plan.simulation
            assert simulation is not None
            for node, name in simulation.trace.stream_names.items():
                simulation.system.graph.known[node] = stream_key(seed, name)
            result = Trial(trial.document, trial.folder, trial.plan).result
        self.warnings |= dict.fromkeys(result.warnings)
        return [result[name] for name in self._columns]


class _Silenced(Trial):
    def __init__(self, trial: Trial, silent: Collection[str]) -> None:
        super().__init__(trial.document, trial.folder, trial.plan)
        self._silent = silent

    def changed(self, overrides: Mapping[str, Any], is_rerun: bool = False) -> Trial:
        trial = super().changed(overrides, is_rerun)
        plan = trial.plan
        assert plan.diagram is not None
        assert plan.simulation is not None
        plan.diagram, solver = _rewired(plan.diagram, self._silent, ""), plan.simulation.solver
        with trial.placing():
            plan.simulation = Simulation(
                plan.diagram, solver, plan.seed, plan.record, plan.initial, (), plan.every
            )
        return trial


def _rewired(wiring: Wiring, silent: Collection[str], prefix: str) -> Diagram:
    diagram = Diagram()
    diagram._ports = wiring._ports
    for name, part in parts_of(wiring).items():
        block = part.block
        if isinstance(block, Subsystem):
            block = replace(block, blocks=_rewired(block.blocks, silent, f"{prefix}{name}/"))
        elif isinstance(block, _RANDOM):
            # With a stream of its own, it would give every student the same draws.
            block = replace(block, stream=None)
            block = _at_its_mean(block) if prefix + name in silent else block
        diagram._parts[name] = part._replace(block=block)
    return diagram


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
