"""A scenario that is read and traced once, with symbols for what a sweep varies.

Reading and tracing note each decision that they take on a symbol, such as that a delay is above 0.
For all runs that would take the same ones, the diagram is the same but for its numbers.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.graph import Graph
from looplab.blocks._core.symbol import Symbol
from looplab.diagrams._compiler.tracing import stream_key
from looplab.diagrams._runtime.batch import Batch, Ends
from looplab.diagrams._runtime.spread import Spread, Values
from looplab.scenarios._format.data_formula import STEP_METRICS
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.part import Part
from looplab.scenarios._sweeps.runs import Indices, Points
from looplab.scenarios._sweeps.single import part_of
from looplab.scenarios._sweeps.tallies import NoTallyError, Tallies
from looplab.scenarios._sweeps.turns import out_of_turn

_VALUES_AT_A_TIME = 4_000_000  # in the rows of runs that wait for their measures


class NoTemplateError(Exception):
    pass


class Covered(NamedTuple):
    """Some runs, with the values of a template's symbols and of its diagram's nodes."""

    runs: Indices
    seeds: NDArray[Any]
    outer: Values
    inner: Values

    def only(self, which: Any) -> "Covered":
        outer, inner = ({n: x[which] for n, x in each.items()} for each in (self.outer, self.inner))
        return Covered(self.runs[which], self.seeds[which], outer, inner)


def can_be_batched(trial: Trial, kept: Iterable[str]) -> bool:
    """Whether all that a run must give follows from its signals and parameters, and needs one."""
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


class Template:
    """`overrides` are those of one run. The names in `free` may take other numbers."""

    def __init__(
        self, origin: Trial, overrides: dict[str, Any], free: list[str], kept: list[str]
    ) -> None:
        self._plain, self._kept = origin.changed(overrides), kept
        if not can_be_batched(self._plain, kept):
            raise NoTemplateError
        graph = self._graph = Graph()
        symbols = {name: Symbol(graph, graph.parameter(float(overrides[name]))) for name in free}
        self._free = {name: symbol.index for name, symbol in symbols.items()}
        plan = origin.changed(overrides | symbols).plan if free else self._plain.plan
        simulation, plain = plan.simulation, self._plain.plan.simulation
        assert simulation is not None
        assert plain is not None
        inner = simulation.system.graph
        if simulation.system.structure != plain.system.structure or (
            np.array([*inner.known.values()]).tobytes()
            != np.array([*plain.system.graph.known.values()]).tobytes()
        ):
            raise NoTemplateError
        self._parameters = plan.parameters
        self._links, self._streams = simulation.trace.links, simulation.trace.stream_names
        try:
            self._tallies = None if kept else Tallies(plan, simulation.trace.linked)
        except NoTallyError:
            self._tallies = None
        formulas = (plan.study.measure | plan.study.derive).values()
        if self._tallies is None and any(q.formula.calls & STEP_METRICS.keys() for q in formulas):
            simulation.names.step_times()  # which reads them, so that the plain ones hold
        reduced = () if self._tallies is None else (self._tallies.tallies, self._tallies.finals)
        self._new_batch = partial(Batch, simulation, [*self._links, *self._streams])
        self._batch = self._new_batch(*reduced)
        self._with_rows = self._batch if self._tallies is None else None
        self._spread = Spread(graph, self._free.values())

    def cover(self, points: Points, runs: Indices) -> Covered:
        """Those of the `runs`, which count within `points`, for which it holds."""
        axes, count = points.axes, len(runs)
        outer = self._spread.values(
            {node: axes[name].floats(runs) for name, node in self._free.items()}
        )
        holds = self._spread.holds(outer, count)
        for node, values in outer.items():
            holds &= np.isfinite(values)
            op, args, _ = self._graph.nodes[node]
            if op == "pow" and args[1] in outer:  # a plain number is squared by multiplying
                holds &= outer[args[1]] != 2
        known = self._graph.known
        given = {
            node: outer[link.index] if link.index in outer else np.full(count, known[link.index])
            for node, link in self._links.items()
        }
        if self._streams:
            seeds, picks = np.unique(points.seeds[runs], return_inverse=True)
            for node, name in self._streams.items():
                given[node] = np.array([stream_key(seed, name) for seed in seeds.tolist()])[picks]
        inner, also_holds = self._batch.spread(given, count)
        return Covered(runs, points.seeds[runs], outer, inner).only(holds & also_holds)

    def run(
        self,
        covered: Covered,
        numbers: Indices,
        width: int | None,
        total: int,
        tick: Callable[[], None],
    ) -> list[Part]:
        """`numbers` are those of all the points, and `total` counts the runs of the whole case."""
        parts, unreduced = [], covered
        if self._tallies is not None:
            [(_, ends)] = self._ends(self._batch, covered, width, total, tick)
            is_finite = np.isfinite(ends.finals).all(axis=1)
            done = ends.done & is_finite
            parts += self._from_tallies(self._tallies.names, numbers[covered.runs], ends, done)
            unreduced = covered.only(ends.done & ~is_finite)  # numpy has its own rules for NaN
        if len(unreduced.runs):
            self._with_rows = self._with_rows or self._new_batch()
            for some, ends in self._ends(self._with_rows, unreduced, width, total, tick):
                parts += self._from_rows(some, numbers[some.runs], ends, tick)
        return parts

    @staticmethod
    def _ends(
        batch: Batch, covered: Covered, width: int | None, total: int, tick: Callable[[], None]
    ) -> Iterator[tuple[Covered, Ends]]:
        """For so many runs at a time that their rows take little memory."""
        steps = total * (batch.grid.steps + batch.grid.events)
        length = max(1, _VALUES_AT_A_TIME // max(1, batch.row_shape[0] * batch.row_shape[1]))
        width = width or batch.best_width(steps)
        width = width if length * 4 >= width else 1
        length = max(width, length // width * width)
        for start in range(0, len(covered.runs), length):
            some = covered.only(slice(start, start + length))
            with out_of_turn():
                ends = batch.run(some.inner, len(some.runs), width, steps, tick)
            yield some, ends

    def _from_tallies(
        self, names: list[str], numbers: Indices, ends: Ends, done: NDArray[np.bool_]
    ) -> list[Part]:
        part = Part(numbers[done], dict(zip(names, ends.finals[done].T + 0.0, strict=False)))
        warned = np.flatnonzero(ends.has_warnings & done)
        if len(warned):
            first = self._batch.warnings(ends.notes[warned[0]])[0]
            part.warned, part.first_warning = len(warned), (int(numbers[warned[0]]), first)
        return [part] * bool(done.any())

    def _from_rows(
        self, covered: Covered, numbers: Indices, ends: Ends, tick: Callable[[], None]
    ) -> list[Part]:
        plain, parts = self._plain, []
        simulation = plain.plan.simulation
        assert simulation is not None
        solver = simulation.solver
        for run in np.flatnonzero(ends.done).tolist():
            tick()
            values = {name: self._plainly(x, covered, run) for name, x in self._parameters.items()}
            plan = replace(plain.plan, parameters=values, seed=int(covered.seeds[run]))
            warnings = self._batch.warnings(ends.notes[run]) if ends.has_warnings[run] else []
            result = simulation.result(ends.rows[run].copy(), solver, warnings)
            trial = Trial(plain.document, plain.folder, plan, result=result)
            part = part_of(trial, int(numbers[run]), self._kept)
            parts += [part] * (part.error is None)  # its message must name the run's own values
        return parts

    def _plainly(self, value: Any, covered: Covered, run: int) -> Any:
        if isinstance(value, tuple):
            return tuple(self._plainly(each, covered, run) for each in value)
        if not isinstance(value, Symbol):
            return value
        is_moving = value.index in covered.outer
        return (
            float(covered.outer[value.index][run]) if is_moving else self._graph.known[value.index]
        )
