"""Runs of one diagram that differ in numbers alone, done without Python between them.

Runs whose events are due at the same times go side by side, in the lanes of vectors. If the lanes
of a group diverge, at a crossing or a failure, a scalar kernel does its runs again. A run that
fails there, or whose step may be too long, is left to a single run, which explains it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._codegen.program import LANES_DIVERGED
from looplab.diagrams._compiler.binding import (
    Numbers,
    Values,
    assumptions_hold,
    derived_arrays,
    derived_values,
)
from looplab.diagrams._compiler.system import Accumulator, System, inputs_of
from looplab.diagrams._engine.batch import CHATTER, CHECKPOINTS, write_batch
from looplab.diagrams._engine.memory import Status
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD
from looplab.diagrams._runtime.grid import MAX_STEPS
from looplab.diagrams._runtime.kernel_state import KernelState
from looplab.diagrams._runtime.kernels import best_width, kernel_for
from looplab.diagrams._runtime.modes import Modes
from looplab.diagrams._runtime.run import warning_slots, warnings_of
from looplab.diagrams._runtime.simulation import Simulation

Indices = NDArray[np.intp]

_SLOPES_AT_A_TIME = 4_000_000
_DIVERGENCES_ALLOWED = 2  # groups that may diverge, for each group that does not
_TRIAL_GROUPS = 4  # vectors are given up once this many more have diverged


class NoBatchError(Exception):
    """These runs must be done one by one."""


class BatchResults(NamedTuple):
    """Arrays with the runs along their first axis. Only the runs that are `done` are valid."""

    done: NDArray[np.bool_]
    finals: Numbers
    rows: Numbers  # none, if there are accumulators
    notes: Numbers  # for `Batch.warnings`
    has_warnings: NDArray[np.bool_]


def runs_with_equal_keys(runs: Indices, keys: Sequence[NDArray[Any]]) -> list[Indices]:
    """Split runs into sets that agree in every key. A key has one value for each run."""
    if not keys:
        return [runs]
    table = np.array(keys)
    order = np.lexsort(table)
    return np.split(runs[order], 1 + np.flatnonzero(np.diff(table[:, order]).any(axis=0)))


class Batch:
    """`parameters` are the nodes that differ from run to run. It adds to the simulation's graph."""

    def __init__(
        self,
        simulation: Simulation,
        parameters: Iterable[int],
        accumulators: Sequence[Accumulator] = (),
        finals: Sequence[int] = (),
    ) -> None:
        system, self.grid = simulation.system, simulation.first_grid
        graph, self._model = system.graph, simulation.model
        self._method = simulation.solver.method or DEFAULT_METHOD
        if len(system.structure.probes) < len(system.jacobian.probes):
            raise NoBatchError
        for node in (node for each in system.clocks for node in (each.period, each.offset)):
            if node is not None:
                graph.read(node)
        for line in system.lines:
            if not graph.lies_within(line.delay, 2 * self.grid.stop / MAX_STEPS, np.inf):
                graph.read(line.delay)
        self._short_delays = tuple(
            number
            for number, line in enumerate(system.lines)
            if not graph.lies_within(line.delay, self.grid.step, np.inf)
        )
        has_constant_modes = system.jacobian.partition(self._short_delays).is_constant
        self._checkpoints = CHECKPOINTS if system.structure.probes and not has_constant_modes else 1
        self._varying = derived_values(graph, {node: graph.known[node] for node in parameters})
        self._final_count = len(finals)
        self._system = self._for_batch(system, tuple(accumulators), finals)
        time_events = inputs_of(graph, system.structure.time_events)
        timing = [*(line.delay for line in system.lines), *time_events]
        self._timing = [node for node in timing if node in self._varying]
        self.row_shape = (0 if accumulators else self.grid.rows, 1 + len(system.structure.records))
        self._divergences = 0  # beyond those that are allowed
        self._budgets: dict[int, int] = {}

    def bind(self, given: Values, count: int) -> tuple[Values, NDArray[np.bool_]]:
        """The values of all the nodes that vary, and the runs for which this model holds."""
        graph = self._system.graph
        values = derived_arrays(graph, given)
        holds = np.ones(count, bool) & assumptions_hold(graph, values)
        in_loops = {node for nodes in self._model.trace.constant_loops for node in nodes}
        for run in np.flatnonzero(holds) if values.keys() & in_loops else ():
            entries = {n: values[n][run] if n in values else graph.known[n] for n in in_loops}
            holds[run] = self._model.loops_are_regular(entries)
        return values, holds

    def best_width(self, steps: float) -> int:
        """Lanes often diverge at crossings, so only a longer job is worth the risk."""
        return best_width(steps / 10 if self._system.structure.indicators else steps)

    def run(
        self, values: Values, count: int, width: int, steps: float, tick: Callable[[], None]
    ) -> BatchResults:
        """`steps` are about those of the whole job, by which the kernel is optimised or not."""
        structure = self._system.structure
        ends = np.zeros((count, self._end_size))
        rows, done = np.empty((count, *self.row_shape)), np.zeros(count, bool)
        for lanes in dict.fromkeys([width, 1]):
            is_wanted = lanes == 1 or self._divergences < _TRIAL_GROUPS
            groups = self._groups(values, np.flatnonzero(~done), lanes)
            if is_wanted and len(groups):
                memory, completed = self._run_groups(values, groups, steps, tick)
                runs = groups[completed].ravel()
                for name, whole in (("ends", ends), ("rows", rows)):
                    if whole.size:
                        found = memory[name].reshape(len(groups), -1, lanes).transpose(0, 2, 1)
                        whole[runs] = found[completed].reshape(len(runs), *whole.shape[1:])
                done[runs] = True
        results = len(structure.finals) + len(CHATTER)
        probes = ends[:, results:].reshape(count, self._checkpoints + 1, len(structure.probes))
        done &= ~self._may_be_too_coarse(
            values, probes[:, :1] if self._checkpoints == 1 else probes
        )
        notes = ends[:, self._final_count : results]
        has_warnings = (notes[:, : -len(CHATTER)] >= 0).any(axis=1) | (notes[:, -len(CHATTER)] > 0)
        return BatchResults(done, ends[:, : self._final_count], rows, notes, has_warnings)

    def warnings(self, notes: Numbers) -> list[str]:
        *times, chatter, chatter_time = notes.tolist()
        return warnings_of(self._system, times, int(chatter), chatter_time)

    def _may_be_too_coarse(self, values: Values, probes: Numbers) -> NDArray[np.bool_]:
        """For each run, whether its step may be too long. `probes` are by run and checkpoint."""
        jacobian, known, grid = self._system.jacobian, self._system.graph.known, self.grid
        count, checkpoints, probe_count = probes.shape
        if not probe_count:
            checkpoints = 1
            count = 1 if values.keys().isdisjoint(jacobian.known) else count
        size, found = len(jacobian.known) + probe_count, []
        length = max(1, _SLOPES_AT_A_TIME // max(1, checkpoints * size))
        for start in range(0, count, length):
            runs = slice(start, min(start + length, count))
            slopes = np.empty((runs.stop - start, checkpoints, size))
            for slot, node in enumerate(jacobian.known):
                slopes[:, :, slot] = values[node][runs, None] if node in values else known[node]
            slopes[:, :, len(jacobian.known) :] = probes[runs, :checkpoints]
            modes = Modes(jacobian, self._short_delays, slopes)
            found.append(modes.may_be_too_fast(self._method, grid.step, grid.stop))
        return np.concatenate(found)

    @property
    def _end_size(self) -> int:
        """Of what the kernel leaves of one run."""
        structure = self._system.structure
        return (
            len(structure.finals) + len(CHATTER) + (self._checkpoints + 1) * len(structure.probes)
        )

    def _for_batch(
        self, system: System, accumulators: tuple[Accumulator, ...], finals: Sequence[int]
    ) -> System:
        graph, varying = system.graph, self._varying
        finals = (*finals, *(system.discrete[slot].leaf for slot in warning_slots(system)))
        added = inputs_of(graph, [*finals, *(accumulator.update for accumulator in accumulators)])
        inputs = dict.fromkeys([*system.structure.inputs, *added])
        structure = replace(
            system.structure,
            nodes=tuple(graph.nodes),
            inputs=tuple(node for node in inputs if node not in varying),
            own_inputs=tuple(node for node in inputs if node in varying),
            accumulators=accumulators,
            finals=finals,
        )
        return replace(system, structure=structure)

    def _groups(self, values: Values, runs: Indices, width: int) -> Indices:
        """Arrange runs in rows of `width`. A short row is padded, and a very short one left out."""
        if width == 1 or not len(runs):
            return runs[:, None]
        alike = runs_with_equal_keys(runs, [values[node][runs] for node in self._timing])
        groups = [np.zeros(0, np.intp)]
        for some in alike:
            # Beside whole groups, even one run is not worth compiling a scalar kernel for.
            if len(some) > width // 4 or len(alike) == 1:
                groups += [some, np.full(-len(some) % width, some[-1])]
        return np.concatenate(groups).reshape(-1, width)

    def _run_groups(
        self, values: Values, groups: Indices, steps: float, tick: Callable[[], None]
    ) -> tuple[dict[str, NDArray[Any]], NDArray[np.bool_]]:
        """The kernel's memory, and the groups that reached their end."""
        count, width = groups.shape
        state, completed = self._kernel_state(values, groups, steps), np.ones(count, bool)
        state.budget = self._budgets.get(width, state.budget)
        memory, counted = state.memory, 0
        while memory["group"][0] < count:
            status = state.call("run_groups")
            if status != Status.RUNNING or memory[LANES_DIVERGED][0]:
                group = int(memory["group"][0])
                completed[group] = False
                state.fill(
                    group=group + 1, checkpoint=0, status=Status.RUNNING, **{LANES_DIVERGED: 0}
                )
                if width > 1:
                    self._divergences += 1 - _DIVERGENCES_ALLOWED * (group - counted)
                    counted = group + 1
                if width > 1 and self._divergences >= _TRIAL_GROUPS:
                    completed[group:] = False
                    return memory, completed
            tick()
        if width > 1:
            self._divergences -= _DIVERGENCES_ALLOWED * (count - counted)
        self._budgets[width] = state.budget
        return memory, completed

    def _kernel_state(self, values: Values, groups: Indices, steps: float) -> KernelState:
        system, grid, (count, width) = self._system, self.grid, groups.shape
        structure, known = system.structure, system.graph.known
        kernel = kernel_for(structure, self._method, "native", steps, write_batch, width)
        zeros, lines = kernel.layout.zeros, system.lines
        starts = [state.initial for state in (*system.continuous, *system.discrete)]
        starts += [line.initial for line in lines]
        own = zeros("own_starts", count, len(structure.own_inputs) + len(starts))
        for slot, node in enumerate([*structure.own_inputs, *starts]):
            lanes = own.reshape(count, -1, width)[:, slot]
            lanes[:] = values[node][groups] if node in values else known[node]
        shared = zeros("shared_starts", count, len(lines) + 1)
        for slot, line in enumerate(lines):
            delay = values[line.delay][groups[:, 0]] if line.delay in values else known[line.delay]
            shared[:, slot] = np.maximum(delay, grid.least_delay)
        shared[:, -1] = shared[:, :-1].min(axis=1, initial=np.inf)
        (rows, columns), checkpoints = self.row_shape, self._checkpoints
        state = KernelState(
            system,
            kernel,
            grid,
            own_starts=own,
            shared_starts=shared,
            ends=zeros("ends", count, self._end_size),
            rows=zeros("rows", max(count * rows, 1), columns),
        )
        checkpoint_steps = [
            grid.steps * checkpoint // checkpoints for checkpoint in range(checkpoints + 1)
        ]
        state.fill(
            groups=count,
            checkpoints=checkpoints,
            checkpoint_steps=checkpoint_steps,
            rows_of_a_run=rows,
        )
        return state
