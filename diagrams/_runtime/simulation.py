"""A compiled model with the numbers and the settings of one run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from looplab.blocks import SimulationError, Wiring
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.wiring import Source
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._compiler.ordering import resolve
from looplab.diagrams._compiler.signal_names import Column, SignalNames, node_of_column
from looplab.diagrams._compiler.system import System, lower
from looplab.diagrams._compiler.trace import Trace
from looplab.diagrams._engine.batch import CHECKPOINTS
from looplab.diagrams._engine.implicit import MAX_STATES
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD
from looplab.diagrams._runtime.grid import Grid, fitting_step, plan_grid
from looplab.diagrams._runtime.kernels import kernel_for, native_is_available
from looplab.diagrams._runtime.model import ModelCache, compiled
from looplab.diagrams._runtime.rows import Spool
from looplab.diagrams._runtime.run import Progress, Run
from looplab.diagrams._runtime.solver import Solver
from looplab.diagrams._runtime.steady import Initial, steady_start
from looplab.diagrams._runtime.step_choice import RunOutcome, StepSearch, first_step, run_checked

_STATES_WORTH_TRYING_IMPLICIT = 300


class _Lowered(NamedTuple):
    system: System
    names: SignalNames
    columns: list[Column]


class Simulation:
    """A diagram that is ready to run. Making one finds every fault that needs no run."""

    def __init__(
        self,
        wiring: Wiring,
        solver: Solver,
        seed: int,
        record: Sequence[str] | None,
        initial: Initial = None,
        also: Sequence[str] = (),
        every: int = 1,
        *,
        checks_step: bool = True,
        unrolls: bool = False,
        cache: ModelCache | None = None,
    ) -> None:
        """Signals in `also` are recorded too, as far as they exist. `every` thins the rows.

        A search that drops its runs' warnings can do without `checks_step`. With `unrolls`, even
        the numbers of large matrices can differ between the runs of a batch.
        """
        if every > 1 and solver.step is None:
            raise error_at(
                "'every' counts steps, so it needs solver.step. Add it.", "record", "every"
            )
        cache = cache or ModelCache()
        self._arguments: dict[str, Any] = {
            "wiring": wiring,
            "solver": solver,
            "seed": seed,
            "record": record,
            "initial": initial,
            "also": also,
            "every": every,
            "cache": cache,
        }
        self.seed, self._every = seed, every
        self._checks_step = checks_step or solver.step is None
        self.model, graph = compiled(
            wiring,
            ("simulation", None if record is None else tuple(record), tuple(also)),
            partial(_lower, wiring, record, also),
            seed=seed,
            on_grid=solver.events == "grid",
            unrolls=unrolls,
            cache=cache,
        )
        system, names, self.columns = self.model.lowered
        self.system, self.names = replace(system, graph=graph), names.of(wiring)
        self.notices = []
        if graph.functions:
            solver = replace(solver, backend="python")
        elif solver.backend == "native" and not native_is_available():
            solver = replace(solver, backend="python")
            self.notices.append("llvmlite does not load here, so the slow Python back end ran.")
        self.solver = solver
        if solver.method == "implicit" and len(self.system.continuous) > MAX_STATES:
            raise error_at(
                f"the implicit method takes up to {MAX_STATES:,} states, and the diagram has "
                f"{len(self.system.continuous):,}. Use rk4, or a smaller model.",
                "solver",
                "method",
            )
        step = solver.step or fitting_step(self.system, first_step(solver.stop, solver.max_step))
        self.first_grid = plan_grid(self.system, step, solver.stop, every)
        self.start = steady_start(wiring, self.model.trace, initial, cache)

    def changed(self, **changes: Any) -> "Simulation":
        """A simulation with other values for some of the arguments. It shares this one's models."""
        return Simulation(**self._arguments | changes)

    def run(self, progress: Progress | None = None, spool: Spool = None) -> RunOutcome:
        """A long run at a given step keeps its rows in a file in the folder `spool`."""
        solver, method = self.solver, self.solver.method or DEFAULT_METHOD

        def attempt(step: float, method: str) -> RunOutcome:
            return self._attempt(step, method, progress, spool if solver.step else None)

        if solver.step is not None:
            return run_checked(attempt, solver.step, method, solver.stop)
        run = self._run(self.first_grid, method)
        run.start()
        run.checkpoint()
        search = StepSearch(
            attempt,
            run.modes(),
            self.first_grid.step,
            solver.stop,
            1 + len(self.columns),
            may_be_implicit=len(self.system.continuous) <= _STATES_WORTH_TRYING_IMPLICIT,
        )
        return search.run(solver.method)

    def recorded_nodes(self) -> dict[Source, int]:
        sources = (column.source for column in self.columns)
        return dict(zip(sources, self.system.structure.records, strict=True))

    def kernel(self, method: str, steps: float) -> Executable:
        return kernel_for(self.system.structure, method, self.solver.backend, steps)

    def _run(self, grid: Grid, method: str, spool: Spool = None) -> Run:
        kernel = self.kernel(method, grid.steps + grid.events)
        return Run(self.system, kernel, grid, self.start, spool)

    def _attempt(
        self, step: float, method: str, progress: Progress | None, spool: Spool
    ) -> RunOutcome:
        grid = self.first_grid
        if step != grid.step:
            grid = plan_grid(self.system, step, self.solver.stop, self._every)
        run, failure = self._run(grid, method, spool), None
        if progress is None and self.solver.backend == "native":
            run.lengthen_first_chunk()
        try:
            run.start()
            count = 1 if run.has_constant_modes else 1 + CHECKPOINTS
            for checkpoint in range(count if self._checks_step else 0):
                run.advance(grid.steps * checkpoint // CHECKPOINTS, progress)
                run.checkpoint()
            run.advance(grid.steps, progress)
        except SimulationError as error:
            if error.__cause__ is not None:  # a callback's own, which no other step mends
                raise
            failure = error
        return RunOutcome(
            step, method, run.rows, run.modes(), run.warnings(), run.chatters(), failure
        )


def _lower(
    wiring: Wiring, record: Sequence[str] | None, also: Sequence[str], traced: Trace
) -> _Lowered:
    resolve(traced)
    names = SignalNames(wiring, traced)
    columns = names.recorded(record, also)
    return _Lowered(lower(traced, [node_of_column(traced, c) for c in columns]), names, columns)
