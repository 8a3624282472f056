"""From a wiring to a result: trace, order, lower, compile, run."""

from collections.abc import Sequence
from dataclasses import replace

from looplab.blocks import InputError, Wiring
from looplab.blocks._errors import Problem, quote, refuse
from looplab.blocks._wiring import OutputNames, Source, find_source
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._grid import Grid, plan_grid
from looplab.diagrams._kernels import kernel_for, native_is_available
from looplab.diagrams._ordering import resolve
from looplab.diagrams._result import Column, Result
from looplab.diagrams._run import Progress, Run
from looplab.diagrams._solver import Solver
from looplab.diagrams._step_choice import Outcome, first_step, settle_step
from looplab.diagrams._system import lower
from looplab.diagrams._tableaux import TABLEAUX
from looplab.diagrams._trace import output_names, trace


class Simulation:
    """A diagram that is ready to run. Making one finds every fault that needs no run."""

    def __init__(
        self, wiring: Wiring, solver: Solver, seed: int, record: Sequence[str] | None
    ) -> None:
        self._solver = solver
        self._seed = seed
        self._notices = []
        if solver.backend == "native" and not native_is_available():
            self._solver = replace(solver, backend="python")
            self._notices.append("llvmlite does not load here, so the slow Python back end ran.")
        traced = resolve(trace(wiring, seed))
        outputs = output_names(wiring)
        sources = recorded_sources(outputs, record)
        blocks = wiring.blocks
        self._columns = []
        for name, source in sources.items():
            block = blocks[source.block]
            port = block.outputs[source.output]
            label = f"{block.label}: {port}" if len(block.outputs) > 1 else block.label
            self._columns.append(Column(name, source, label if block.label else name, block.unit))
        self._outputs = outputs
        self._system = lower(traced, [traced.signals[source] for source in sources.values()])
        self._first_grid = plan_grid(
            self._system, solver.step or first_step(solver.stop), solver.stop
        )

    def run(self, progress: Progress | None = None) -> Result:
        solver = self._solver

        def run_at(step: float) -> Outcome:
            grid = plan_grid(self._system, step, solver.stop)
            run = Run(self._system, self._kernel(grid), grid)
            run.finish(progress)
            return Outcome(run.rows, step, run.warnings())

        if solver.step is None:
            outcome = settle_step(run_at, solver.stop, 1 + len(self._columns))
        else:
            outcome = run_at(solver.step)
        return Result(
            outcome.rows,
            self._columns,
            self._outputs,
            solver=replace(solver, step=outcome.step),
            seed=self._seed,
            warnings=[*self._notices, *outcome.warnings],
            error_estimate=outcome.error_estimate,
        )

    def source(self) -> str:
        return self._kernel(self._first_grid).source

    def _kernel(self, grid: Grid) -> Executable:
        tableau, backend = TABLEAUX[self._solver.method], self._solver.backend
        return kernel_for(self._system.structure, tableau, backend, grid.steps + grid.events)


def recorded_sources(outputs: OutputNames, record: Sequence[str] | None) -> dict[str, Source]:
    """The signals to record, by column name. Without `record`, every output of every block."""
    if record is None:
        return {
            f"{block}.{port}" if index else block: Source(block, index)
            for block, ports in outputs.items()
            for index, port in enumerate(ports or ("out",))
        }
    sources, problems = {}, []
    for index, name in enumerate(record):
        try:
            if name != "time":  # always there
                sources[name] = find_source(name, outputs)
        except InputError as error:
            problems.append(Problem(f"cannot record {quote(name)}: {error}", ("record", index)))
    if problems:
        raise InputError(*problems)
    if not sources:
        raise refuse("'record' names no signal. Leave it out to record every block.", "record")
    return sources
