"""Runs of a sweep that share one compiled model, and so are done in batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.function_table import STEP_METRICS
from looplab.blocks._core.symbol import Symbol
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.binding import Values, derived_arrays, stream_key
from looplab.diagrams._compiler.block_numbers import (
    separate,
    separate_wiring,
    with_blocks,
    with_numbers,
)
from looplab.diagrams._result import result_of
from looplab.diagrams._runtime.batch import Batch, BatchResults, NoBatchError
from looplab.diagrams._runtime.simulation import Simulation
from looplab.scenarios._study.python_lock import releasing_python_lock
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._study.variants import ParametricPlan
from looplab.scenarios._sweeps.accumulators import Accumulators, NoAccumulatorError
from looplab.scenarios._sweeps.results import RunResults
from looplab.scenarios._sweeps.runs import Indices, Points
from looplab.scenarios._sweeps.single import results_of

_MOST_UNROLLED = 10_000  # numbers. With more, single runs are quicker than compiling
_VALUES_AT_A_TIME = 4_000_000  # in the rows of runs that wait for their measures


class BoundRuns(NamedTuple):
    """Some runs, with the values of the scenario's symbols and of the diagram's nodes."""

    runs: Indices
    seeds: NDArray[Any]
    outer: Values
    inner: Values

    def only(self, which: Any) -> "BoundRuns":
        outer, inner = ({n: x[which] for n, x in each.items()} for each in (self.outer, self.inner))
        return BoundRuns(self.runs[which], self.seeds[which], outer, inner)


def can_be_batched(trial: Trial, kept: Iterable[str]) -> bool:
    """Whether a run has a fixed step, and what it must give needs its signals and no more."""
    plan = trial.plan
    simulation, study = plan.simulation, plan.study
    if simulation is None or plan.diagram is None or plan.initial:
        return False
    if simulation.solver.step is None or simulation.solver.backend != "native":
        return False
    formulas, signals = study.derive | study.measure, {*plan.diagram.blocks, "time", "t"}
    waiting = [*kept, *(name for each in study.measure.values() for name in each.formula.names)]
    roots: set[str] = set()
    while waiting:
        if (root := waiting.pop().partition(".")[0]) not in roots:
            roots.add(root)
            waiting += formulas[root].formula.names if root in formulas else ()
    if roots & trial.names_beyond_its_signals():
        return False
    return bool(roots & signals) if study.measure else plan.identification is None


class BatchedModel:
    """`overrides` are those of one run. The names in `free` may take other numbers.

    Raises NoBatchError or NotParametricError if such runs must be done one by one.
    """

    def __init__(
        self, origin: Trial, overrides: dict[str, Any], free: list[str], kept: list[str]
    ) -> None:
        self._plain, self._kept = origin.changed(overrides), kept
        if not can_be_batched(self._plain, kept):
            raise NoBatchError
        plan = self._plain.plan
        self._parametric = ParametricPlan(origin.variants, plan, self._plain.overrides, free)
        simulation, self._links = self._linked_simulation()
        self._streams = simulation.model.trace.stream_names

        def link(symbol: Symbol) -> Symbol:
            graph = simulation.system.graph
            node = graph.parameter(symbol.graph.known[symbol.index])
            self._links[node] = symbol
            return Symbol(graph, node)

        symbolic = replace(plan, parameters=self._parametric.parameters, simulation=simulation)
        try:
            self._accumulators = None if kept else Accumulators(symbolic, link)
        except NoAccumulatorError:
            self._accumulators = None
        formulas = (plan.study.measure | plan.study.derive).values()
        if self._accumulators is None and any(
            q.formula.calls & STEP_METRICS.keys() for q in formulas
        ):
            self._fix_step_times(simulation)
        reduced = (
            ()
            if self._accumulators is None
            else (self._accumulators.accumulators, self._accumulators.finals)
        )
        self._new_batch = partial(Batch, simulation, [*self._links, *self._streams])
        self._batch = self._new_batch(*reduced)
        self._with_rows = self._batch if self._accumulators is None else None

    def _linked_simulation(self) -> tuple[Simulation, dict[int, Symbol]]:
        """A simulation of its own, and the symbol for each of its parameter nodes that varies."""
        plan, links = self._plain.plan, {}
        assert plan.diagram is not None
        assert plan.simulation is not None
        blocks, numbers = blocks_by_path(plan.diagram), self._parametric.numbers
        # A large matrix is a table, which the runs of a batch share. One that varies is unrolled.
        own = {
            path: separate(with_numbers(blocks[path], each, unrolls=True)).numbers
            for path, each in numbers.items()
        }
        unrolls = any(len(own[path]) > len(separate(blocks[path]).numbers) for path in own)
        if (
            unrolls
            and sum(map(len, separate_wiring(plan.diagram, True)[1].values())) > _MOST_UNROLLED
        ):
            raise NoBatchError
        simulation = plan.simulation.changed(unrolls=unrolls)
        traced = simulation.model.trace
        for path, values in (numbers if traced.unrolls else own).items():
            for node, value in zip(traced.parameters[path], values, strict=True):
                if isinstance(value, Symbol):
                    links[node] = value
        return simulation, links

    def _fix_step_times(self, simulation: Simulation) -> None:
        """Step metrics take the times of steps from the first run's blocks."""
        assert self._plain.plan.diagram is not None
        blocks = blocks_by_path(self._plain.plan.diagram)
        varied = {
            path: with_numbers(blocks[path], numbers, unrolls=True)
            for path, numbers in self._parametric.numbers.items()
        }
        simulation.names.of(with_blocks(self._plain.plan.diagram, varied)).step_times()

    def bind(self, points: Points, runs: Indices) -> BoundRuns:
        """Select the runs whose parameter values keep this model's structure."""
        parametric, count = self._parametric, len(runs)
        given = {node: points.axes[name].floats(runs) for name, node in parametric.nodes.items()}
        outer, known = derived_arrays(parametric.graph, given), parametric.graph.known
        given = {
            node: outer[link.index] if link.index in outer else np.full(count, known[link.index])
            for node, link in self._links.items()
        }
        if self._streams:
            seeds, picks = np.unique(points.seeds[runs], return_inverse=True)
            for node, name in self._streams.items():
                given[node] = np.array([stream_key(seed, name) for seed in seeds.tolist()])[picks]
        inner, holds = self._batch.bind(given, count)
        return BoundRuns(runs, points.seeds[runs], outer, inner).only(
            holds & parametric.holds(outer)
        )

    def run(
        self,
        bound: BoundRuns,
        numbers: Indices,
        width: int | None,
        total: int,
        tick: Callable[[], None],
    ) -> list[RunResults]:
        """`numbers` are those of all the points, and `total` counts the runs of the whole case."""
        parts, unreduced = [], bound
        if self._accumulators is not None:
            [(_, results)] = self._in_pieces(self._batch, bound, width, total, tick)
            is_finite = np.isfinite(results.finals).all(axis=1)
            done = results.done & is_finite
            parts += self._from_accumulators(
                self._accumulators.names, numbers[bound.runs], results, done
            )
            unreduced = bound.only(results.done & ~is_finite)  # numpy has its own rules for NaN
        if len(unreduced.runs):
            self._with_rows = self._with_rows or self._new_batch()
            for some, results in self._in_pieces(self._with_rows, unreduced, width, total, tick):
                parts += self._from_rows(some, numbers[some.runs], results, tick)
        return parts

    @staticmethod
    def _in_pieces(
        batch: Batch, bound: BoundRuns, width: int | None, total: int, tick: Callable[[], None]
    ) -> Iterator[tuple[BoundRuns, BatchResults]]:
        """Run the batch in pieces, so that their rows take little memory."""
        steps = total * (batch.grid.steps + batch.grid.events)
        length = max(1, _VALUES_AT_A_TIME // max(1, batch.row_shape[0] * batch.row_shape[1]))
        width = width or batch.best_width(steps)
        width = width if length * 4 >= width else 1
        length = max(width, length // width * width)
        for start in range(0, len(bound.runs), length):
            some = bound.only(slice(start, start + length))
            with releasing_python_lock():
                results = batch.run(some.inner, len(some.runs), width, steps, tick)
            yield some, results

    def _from_accumulators(
        self, names: list[str], numbers: Indices, results: BatchResults, done: NDArray[np.bool_]
    ) -> list[RunResults]:
        part = RunResults(
            numbers[done], dict(zip(names, results.finals[done].T + 0.0, strict=False))
        )
        warned = np.flatnonzero(results.has_warnings & done)
        if len(warned):
            first = self._batch.warnings(results.notes[warned[0]])[0]
            part.warned, part.first_warning = len(warned), (int(numbers[warned[0]]), first)
        return [part] if done.any() else []

    def _from_rows(
        self, bound: BoundRuns, numbers: Indices, results: BatchResults, tick: Callable[[], None]
    ) -> list[RunResults]:
        plain, parts = self._plain, []
        simulation = plain.plan.simulation
        assert simulation is not None
        for run in np.flatnonzero(results.done).tolist():
            tick()
            outer = {node: float(values[run]) for node, values in bound.outer.items()}
            values = self._parametric.parameters_at(outer)
            plan = replace(plain.plan, parameters=values, seed=int(bound.seeds[run]))
            warnings = self._batch.warnings(results.notes[run]) if results.has_warnings[run] else []
            result = result_of(simulation, results.rows[run].copy(), warnings)
            part = results_of(plain.with_plan(plan, result), int(numbers[run]), self._kept)
            if part.error is None:  # else a single run follows, whose message names its own values
                parts.append(part)
        return parts
