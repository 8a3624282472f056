"""From a wiring to a result: trace, order, lower, compile, run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import SimulationError, Wiring
from looplab.blocks._core.errors import refuse
from looplab.blocks._core.wiring import Source
from looplab.diagrams._analysis.steady import Initial, steady_start
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._compiler.ordering import resolve
from looplab.diagrams._compiler.signal_names import SignalNames, node_of_column
from looplab.diagrams._compiler.system import lower
from looplab.diagrams._compiler.tracing import trace
from looplab.diagrams._engine.batch import LOOKS
from looplab.diagrams._engine.implicit import MAX_STATES
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD, TABLEAUX
from looplab.diagrams._result import Result
from looplab.diagrams._runtime.grid import Grid, fitting_step, plan_grid
from looplab.diagrams._runtime.kernels import kernel_for, native_is_available
from looplab.diagrams._runtime.modes import Modes, modes_at
from looplab.diagrams._runtime.rows import Spool
from looplab.diagrams._runtime.run import Progress, Run
from looplab.diagrams._runtime.solver import Solver
from looplab.diagrams._runtime.step_choice import Outcome, StepSearch, first_step, run_and_doubt

_STATES_WORTH_TRYING_IMPLICIT = 300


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
    ) -> None:
        """Signals in `also` are recorded too, as far as they exist. `every` thins the rows."""
        if every > 1 and solver.step is None:
            raise refuse(
                "'every' counts steps, so it needs solver.step. Add it.", "record", "every"
            )
        self.seed = seed
        self._every = every
        self.notices = []
        traced = self.trace = resolve(trace(wiring, seed, on_grid=solver.events == "grid"))
        if traced.graph.functions:
            solver = replace(solver, backend="python")
        elif solver.backend == "native" and not native_is_available():
            solver = replace(solver, backend="python")
            self.notices.append("llvmlite does not load here, so the slow Python back end ran.")
        self.solver = solver
        self.names = SignalNames(wiring, traced)
        self.columns = self.names.recorded(record, also)
        self.system = lower(traced, [node_of_column(traced, column) for column in self.columns])
        if solver.method == "implicit" and len(self.system.flowing) > MAX_STATES:
            raise refuse(
                f"the implicit method takes up to {MAX_STATES:,} states, and the diagram has "
                f"{len(self.system.flowing):,}. Use rk4, or a smaller model.",
                "solver",
                "method",
            )
        step = solver.step or fitting_step(self.system, first_step(solver.stop, solver.max_step))
        self.first_grid = plan_grid(self.system, step, solver.stop, every)
        self.start = steady_start(wiring, traced, initial)

    def run(self, progress: Progress | None = None, spool: Spool = None) -> Result:
        """A long run at a given step keeps its rows in a file in the folder `spool`."""
        solver, method = self.solver, self.solver.method or DEFAULT_METHOD

        def attempt(step: float, method: str) -> Outcome:
            return self._attempt(step, method, progress, spool if solver.step else None)

        if solver.step is not None:
            outcome = run_and_doubt(attempt, solver.step, method, solver.stop)
        else:
            run = self._run(self.first_grid, method)
            run.start()
            search = StepSearch(
                attempt,
                modes_at(self.system, run.point(), self.first_grid.step),
                self.first_grid.step,
                solver.stop,
                1 + len(self.columns),
                may_be_implicit=len(self.system.flowing) <= _STATES_WORTH_TRYING_IMPLICIT,
            )
            outcome = search.run(solver.method)
        used = replace(solver, step=outcome.step, method=outcome.method)  # type: ignore[arg-type]
        return self.result(outcome.rows, used, outcome.warnings, outcome.error_estimate)

    def result(
        self,
        rows: NDArray[np.float64],
        solver: Solver,
        warnings: list[str],
        error_estimate: float | None = None,
    ) -> Result:
        return Result(
            rows,
            self.columns,
            self.names,
            solver=solver,
            seed=self.seed,
            warnings=[*self.notices, *warnings],
            error_estimate=error_estimate,
        )

    def recorded_nodes(self) -> dict[Source, int]:
        sources = (column.source for column in self.columns)
        return dict(zip(sources, self.system.structure.records, strict=True))

    def kernel(self, method: str, steps: float) -> Executable:
        return kernel_for(self.system.structure, TABLEAUX[method], self.solver.backend, steps)

    def _run(self, grid: Grid, method: str, spool: Spool = None) -> Run:
        kernel = self.kernel(method, grid.steps + grid.events)
        return Run(self.system, kernel, grid, self.start, spool)

    def _attempt(
        self, step: float, method: str, progress: Progress | None, spool: Spool
    ) -> Outcome:
        grid = plan_grid(self.system, step, self.solver.stop, self._every)
        run, modes, failure = self._run(grid, method, spool), Modes([], True), None
        try:
            run.start()
            modes = modes_at(self.system, run.point(), step)
            looks = 1 if modes.are_fixed else LOOKS
            for look in range(1, looks + 1):
                run.advance(grid.steps * look // looks, progress)
                if not modes.are_fixed:
                    modes.modes.extend(modes_at(self.system, run.point(), step).modes)
        except SimulationError as error:
            if error.__cause__ is not None:  # a callback's own, which no other step mends
                raise
            failure = error
        return Outcome(step, method, run.rows, modes, run.warnings(), run.chatters(), failure)
