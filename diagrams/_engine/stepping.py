"""The main loop: whole steps on a fixed grid, each split at the events inside it."""

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._codegen.program import Program
from looplab.diagrams._engine.crossings import Crossings
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.events import Events
from looplab.diagrams._engine.history import GridHistory, History
from looplab.diagrams._engine.implicit import ImplicitSubstep
from looplab.diagrams._engine.memory import Memory, Status
from looplab.diagrams._engine.substep import Substep
from looplab.diagrams._system import Structure
from looplab.diagrams._tableaux import Tableau


def write_kernel(structure: Structure, tableau: Tableau) -> Program:
    """`advance` takes `budget` substeps, or stops at step `until`. `start` writes the first row.

    At step `pause`, `advance` stops just before the instant, and `start` does the rest of it.
    """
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
        history = (GridHistory if structure.on_grid else History)(code, memory, structure)
        equations = Equations(code, memory, history, structure, is_explicit=not tableau.diagonal)
        self._history, self._equations = history, equations
        method = ImplicitSubstep if tableau.diagonal else Substep
        self._substep = method(code, memory, equations, history, tableau, structure.on_grid)
        self._settles_each_step = structure.on_grid and bool(structure.jumps or structure.delays)
        self._crossings = Crossings(code, memory, structure.switch_count)
        self._events = Events(code, memory, equations, history, structure)
        self._budget = code.cell("budget", "int")
        self._steps = code.cell("steps", "int")
        self._until = code.cell("until", "int")
        self._pause = code.cell("pause", "int")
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
            code.break_if(budget.equals(0) | (self._steps >= self._until))
            budget.set(budget - 1)
            if memory.lines:
                self._stop_if(self._history.is_full(), Status.HISTORY_FULL)
            grid = self._next_grid_time()
            inside = memory.next_event < grid - memory.tolerance
            crossed = self._reach(code.select(inside, memory.next_event, grid))
            self._substep.accept()
            ends_step = memory.time[0].equals(grid)
            self._steps.set(code.select(ends_step, self._steps + 1, self._steps))
            pauses = self._steps.equals(self._pause)
            is_due = memory.next_event <= memory.time[0] + memory.tolerance
            with code.when(crossed | is_due | pauses | self._settles_each_step):
                self._equations.remember()
                code.break_if(pauses)
                self._settle()
            with code.when(ends_step):
                self._end_step()

    def _next_grid_time(self) -> Expr:
        step = self._steps + 1
        time = self._code.compute("to_float", step) * self._numerator / self._denominator
        return self._code.select(step.equals(self._last_step), self._stop, time)

    def _reach(self, target: Expr) -> Expr:
        """Attempt a substep up to `target` or to the first crossing. Says whether it met one."""
        code, memory, substep, crossings = self._code, self._memory, self._substep, self._crossings
        planned = code.variable("planned", substep.within_reach(target))
        end, crossed = code.variable("end", planned), code.variable("crossed", False)

        def aim_at(time: Expr) -> None:
            planned.set(time)
            end.set(time)
            crossings.begin_search()

        def give_up_or_shorten() -> None:
            self._stop_if(~substep.shorten(end), Status.NOT_FINITE)
            memory.thawed.set(0)
            aim_at(substep.within_reach(end.snapshot()))

        if memory.crossings:
            crossings.begin_substep()
        with code.loop():
            substep.attempt(end.snapshot())
            if not memory.crossings:
                code.break_if(substep.is_finite())
                give_up_or_shorten()
            else:
                with code.when(substep.is_finite()):
                    crossed.set(crossings.any_crossed())
                    with code.when(crossings.narrow(end, planned, crossed)):
                        turn = crossings.first_turn(end)
                        code.break_if(turn.equals(end))
                        aim_at(turn)
                with code.otherwise():
                    with code.when(memory.thawed.equals(0)):
                        memory.thawed.set(1)
                    with code.otherwise():
                        give_up_or_shorten()
        if memory.crossings:
            memory.thawed.set(0)
        return crossed

    def _settle(self) -> None:
        self._events.settle()
        with self._code.when(self._memory.status.differs(Status.RUNNING)):
            self._code.leave_function()
        self._substep.after_event()

    def _end_step(self) -> None:
        code, memory = self._code, self._memory
        self._equations.record()
        finite = code.variable("finite", True)
        first = memory.row_count * self._columns + 1
        for column in code.each(self._columns - 1):
            finite.set(finite & code.is_finite(memory.rows[first + column]))
        self._stop_if(~finite, Status.NOT_FINITE)
        memory.row_count.set(memory.row_count + 1)
        self._substep.begin_step()
        if memory.crossings:
            self._crossings.begin_step()

    def _stop_if(self, condition: Expr, status: Status) -> None:
        with self._code.when(condition):
            self._memory.status.set(status)
            self._code.leave_function()
