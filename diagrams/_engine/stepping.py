"""The main loop: whole steps on a fixed grid, each split at the events inside it."""

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._codegen.program import Program
from looplab.diagrams._engine.crossings import Crossings
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.events import Events
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.memory import Memory, Status
from looplab.diagrams._engine.substep import Substep
from looplab.diagrams._system import Structure
from looplab.diagrams._tableaux import Tableau


def write_kernel(structure: Structure, tableau: Tableau) -> Program:
    """`start` writes the first row. `advance` takes `budget` substeps, unless it must stop."""
    code = Builder()
    stepper = _Stepper(code, structure, tableau)
    code.entry("start", stepper.start)
    code.entry("advance", stepper.advance)
    return code.program


class _Stepper:
    def __init__(self, code: Builder, structure: Structure, tableau: Tableau) -> None:
        self._code = code
        self._columns = 1 + len(structure.records)
        memory = self._memory = Memory(code, structure, len(tableau.rows))
        equations = self._equations = Equations(code, memory, structure)
        history = self._history = History(code, memory, structure)
        self._substep = Substep(code, memory, equations, history, tableau)
        self._crossings = Crossings(code, memory, structure.switch_count)
        self._events = Events(code, memory, equations, history, structure)
        self._budget = code.cell("budget", "int")
        self._steps = code.cell("steps", "int")
        self._last_step = code.cell("last_step", "int")
        self._stop = code.cell("stop")
        # The step as a decimal fraction, so that three steps of 0.1 end at 0.3 to the bit.
        self._numerator = code.cell("step_numerator")
        self._denominator = code.cell("step_denominator")

    def start(self) -> None:
        self._settle()
        self._end_step()

    def advance(self) -> None:
        code, memory = self._code, self._memory
        budget = code.variable("budget", self._budget)
        with code.loop():
            code.break_if(budget.equals(0) | (self._steps >= self._last_step))
            budget.set(budget - 1)
            if memory.lines:
                self._stop_if(self._history.is_full(), Status.HISTORY_FULL)
            grid = self._next_grid_time()
            inside = memory.next_event < grid - memory.tolerance
            crossed = self._reach(code.select(inside, memory.next_event, grid))
            self._substep.accept()
            with code.when(crossed | (memory.next_event <= memory.time[0] + memory.tolerance)):
                self._settle()
            with code.when(memory.time[0].equals(grid)):
                self._steps.set(self._steps + 1)
                self._end_step()

    def _next_grid_time(self) -> Expr:
        step = self._steps + 1
        time = self._code.compute("to_float", step) * self._numerator / self._denominator
        return self._code.select(step.equals(self._last_step), self._stop, time)

    def _reach(self, planned: Expr) -> Expr:
        """Attempt a substep up to `planned` or to the first crossing. Says whether it met one."""
        code, memory = self._code, self._memory
        if not memory.crossings:
            self._substep.attempt(planned)
            self._stop_if(~self._substep.is_finite(), Status.NOT_FINITE)
            return code.literal(False)
        end, crossed = code.variable("end", planned), code.variable("crossed", False)
        self._crossings.begin_substep()
        with code.loop():
            self._substep.attempt(end.snapshot())
            with code.when(self._substep.is_finite()):
                crossed.set(self._crossings.any_crossed())
                self._crossings.narrow(end, planned, crossed)
            with code.otherwise():
                self._stop_if(memory.thawed.differs(0), Status.NOT_FINITE)
                memory.thawed.set(1)
        memory.thawed.set(0)
        return crossed

    def _settle(self) -> None:
        self._events.settle()
        with self._code.when(self._memory.status.differs(Status.RUNNING)):
            self._code.leave_function()

    def _end_step(self) -> None:
        code, memory = self._code, self._memory
        self._equations.record()
        finite = code.variable("finite", True)
        first = memory.row_count * self._columns + 1
        for column in code.each(self._columns - 1):
            finite.set(finite & code.is_finite(memory.rows[first + column]))
        self._stop_if(~finite, Status.NOT_FINITE)
        memory.row_count.set(memory.row_count + 1)
        if memory.crossings:
            self._crossings.begin_step()

    def _stop_if(self, condition: Expr, status: Status) -> None:
        with self._code.when(condition):
            self._memory.status.set(status)
            self._code.leave_function()
