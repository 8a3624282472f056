"""The main loop: whole steps on a fixed grid, each split at the events inside it."""

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._codegen.program import Program
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.crossings import Crossings
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.events import Events
from looplab.diagrams._engine.history import GridHistory, History
from looplab.diagrams._engine.implicit import ImplicitSubstep
from looplab.diagrams._engine.memory import Memory, Status
from looplab.diagrams._engine.substep import Substep
from looplab.diagrams._engine.tableaux import Tableau

_FEW = 64  # numbers of a frame, up to which the stages of the fast path stay in registers


def write_kernel(structure: Structure, tableau: Tableau, has_fast_path: bool = False) -> Program:
    """After `begin`, `start` writes the first row. `advance` runs to step `until`.

    It takes one from `budget` for each substep, and stops when that is spent. At step `pause` it
    stops just before the instant, and `start` does the rest of it.
    """
    code = Builder()
    steps = Steps(code, structure, tableau, has_fast_path)
    code.entry("begin", steps.history.begin)
    code.entry("start", steps.start)
    code.entry("advance", steps.advance)
    probes = code.array("probes", len(structure.probes))

    def compute_probes() -> None:
        for slot, value in enumerate(steps.equations.values(structure.probes)):
            probes[slot] = value

    code.entry("compute_probes", compute_probes)
    return code.program


class Steps:
    """The main loop. Its fast path does the steps without an event, to the same numbers."""

    def __init__(
        self, code: Builder, structure: Structure, tableau: Tableau, has_fast_path: bool
    ) -> None:
        self._code = code
        self._columns = 1 + len(structure.records)
        memory = self.memory = Memory(code, structure, len(tableau.rows))
        history = (GridHistory if structure.on_grid else History)(code, memory, structure)
        equations = Equations(code, memory, history, structure, is_explicit=not tableau.diagonal)
        self.history, self.equations = history, equations
        method = ImplicitSubstep if tableau.diagonal else Substep
        self._substep = method(code, memory, equations, history, tableau, structure.on_grid)
        self._each_step_is_event = structure.on_grid and bool(structure.jumps or structure.delays)
        self._crossings = Crossings(code, memory, structure.switch_count)
        self._events = Events(code, memory, equations, history, structure)
        self._keeps_rows = not structure.accumulators
        self._budget = code.cell("budget", "int")
        self.count = code.cell("steps", "int")
        self.until = code.cell("until", "int")
        self._pause = code.cell("pause", "int")
        self._last_step = code.cell("last_step", "int")
        self._every = code.cell("every", "int")
        self._next_row = code.cell("next_row", "int")  # the step at which it is due
        self._stop = code.cell("stop")
        # The step as a decimal fraction, so that three steps of 0.1 end at 0.3 to the bit.
        self._numerator = code.cell("step_numerator")
        self._denominator = code.cell("step_denominator")
        self._fast_path = None
        is_plain = not (self._each_step_is_event or any(each.varies for each in structure.delays))
        if has_fast_path and is_plain and equations.are_inlined:
            size = memory.states + memory.lines * memory.readings + memory.crossings + self._columns
            size += len(structure.discrete)
            with code.in_registers(memory.kept_between_steps() if size <= _FEW else {}):
                self._fast_path = code.function(
                    "fast_path", self._write_fast_path, inlining="never"
                )

    def start(self) -> None:
        self._handle_event()
        self._end_step()

    def advance(self) -> None:
        code, memory = self._code, self.memory
        with code.loop():
            if self._fast_path:
                with code.when(self._has_no_event_by(self._time_of(self.count + 1))):
                    self._fast_path()
                    self._leave_on_failure()
            code.break_if((self._budget <= 0) | (self.count >= self.until))
            self._budget.set(self._budget - 1)
            if memory.lines:
                self._stop_if(self.history.is_full(), Status.HISTORY_FULL)
            step = self.count + 1
            grid = code.select(step.equals(self._last_step), self._stop, self._time_of(step))
            inside = memory.next_event < grid - memory.tolerance
            crossed = self._substep_towards(code.select(inside, memory.next_event, grid))
            self._substep.accept()
            ends_step = memory.time[0].equals(grid)
            self.count.set(code.select(ends_step, step, self.count))
            pauses = self.count.equals(self._pause)
            with code.when(
                crossed | ~self._has_no_event_by(memory.time[0]) | pauses | self._each_step_is_event
            ):
                self.equations.remember()
                code.break_if(pauses)
                self._handle_event()
            with code.when(ends_step):
                self._end_step()

    def _write_fast_path(self) -> None:
        """The loop for steps without an event. It leaves any other step to `advance`."""
        code, memory, history = self._code, self.memory, self.history
        code.load_once(memory.inputs, memory.own_inputs, memory.discrete)
        first = self.count.snapshot()
        # A pause is at `until`, and the last step may be short, so that step is left out too.
        limit = code.least(first + self._budget, self.until - 1)
        with code.loop():
            step = self.count + 1
            end = self._time_of(step)
            length = end - memory.time[0]
            code.break_if(step > limit)
            code.break_if(~self._has_no_event_by(end))
            if memory.lines:
                code.break_if(history.is_full())
                code.break_if(~history.avoids_open_segment(length))
            if memory.crossings:
                self._crossings.begin_substep()
            self._substep.stages(end, length)
            needs_care = self._crossings.any_crossed() | self._crossings.any_turned()
            with code.when(code.in_any_run(needs_care | ~self._substep.has_finite_sum())):
                self._crossings.forget_attempt()
                code.leave_loop()
            history.fit(length)
            self._substep.accept()
            self.count.set(step)
            self._end_step()
        self._budget.set(self._budget - (self.count - first))

    def _has_no_event_by(self, time: Expr) -> Expr:
        return self.memory.next_event > time + self.memory.tolerance

    def _time_of(self, step: Expr) -> Expr:
        return self._code.compute("to_float", step) * self._numerator / self._denominator

    def _substep_towards(self, target: Expr) -> Expr:
        """Attempt a substep up to `target` or to the first crossing. Returns whether it met one."""
        code, memory, substep, crossings = self._code, self.memory, self._substep, self._crossings
        planned = code.variable("planned", substep.limited_end(target))
        end, crossed = code.variable("end", planned), code.variable("crossed", False)

        def aim_at(time: Expr) -> None:
            planned.set(time)
            end.set(time)
            crossings.begin_search()

        def give_up_or_shorten() -> None:
            self._stop_if(~substep.shorten(end), Status.NOT_FINITE)
            memory.unfrozen.set(0)
            aim_at(substep.limited_end(end.snapshot()))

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
                    with code.when(memory.unfrozen.equals(0)):
                        memory.unfrozen.set(1)
                    with code.otherwise():
                        give_up_or_shorten()
        if memory.crossings:
            memory.unfrozen.set(0)
        return crossed

    def _handle_event(self) -> None:
        self._events.handle()
        self._leave_on_failure()
        self._substep.after_event()

    def _end_step(self) -> None:
        code, memory = self._code, self.memory
        with code.when(self.count >= self._next_row):
            self._next_row.set(code.least(self.count + self._every, self._last_step))
            self.equations.record()
            finite = code.variable("finite", True)
            first = memory.row_count * self._columns + 1
            for column in code.each(self._columns - 1):
                finite.set(finite & code.is_finite(memory.rows[first + column]))
            self._stop_if(code.in_any_run(~finite), Status.NOT_FINITE)
            if self._keeps_rows:
                memory.row_count.set(memory.row_count + 1)
        self._substep.begin_step()
        if memory.crossings:
            self._crossings.begin_step()

    def _leave_on_failure(self) -> None:
        with self._code.when(self.memory.status.differs(Status.RUNNING)):
            self._code.leave_function()

    def _stop_if(self, condition: Expr, status: Status) -> None:
        with self._code.when(condition):
            self.memory.status.set(status)
            self._code.leave_function()
