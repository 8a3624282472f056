"""An event: samplers act, delayed jumps arrive and switches change, all in one instant."""

import math

from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.memory import Memory, Status

_SPARE_ROUNDS = 20  # of jumps in one instant, beside one for each state that can jump


class Events:
    """`handle()` takes frame 0 from just before an instant to just after it."""

    def __init__(
        self,
        code: Builder,
        memory: Memory,
        equations: Equations,
        history: History,
        structure: Structure,
    ) -> None:
        self._code = code
        self._memory = memory
        self._equations = equations
        self._history = history
        self._structure = structure
        self._period = code.array("period", structure.clock_count)
        self._offset = code.array("offset", structure.clock_count)
        self._samples = code.array("samples", structure.clock_count)  # taken so far
        self.handle = code.function("handle_event", self._handle_event, inlining="never")

    def _handle_event(self) -> None:
        code, memory = self._code, self._memory
        now = memory.time[0] + memory.tolerance
        memory.next_event.set(math.inf)
        self._sample_clocks(now)
        self._history.receive_discontinuities()
        self._jump()
        for slot in code.each(len(self._structure.time_events)):
            time_event = memory.time_event[slot]
            ahead = code.select(time_event > now, time_event, math.inf)
            memory.next_event.set(code.least(memory.next_event, ahead))
        self._equations.rates(0)
        self._equations.observe(0)
        self._history.record_discontinuities()

    def _sample_clocks(self, now: Expr) -> None:
        """A sample time is a product, not a running sum, so it cannot drift."""
        code, memory = self._code, self._memory
        for clock in code.each(self._structure.clock_count):
            samples, period = self._samples.at(clock), self._period[clock]
            offset = self._offset[clock]
            due = samples * period + offset <= now
            memory.hit[clock] = code.select(due, 1.0, 0.0)
            samples.set(code.select(due, samples + 1, samples))
            memory.next_event.set(code.least(memory.next_event, samples * period + offset))

    def _jump(self) -> None:
        code, memory, structure = self._code, self._memory, self._structure
        for slot in code.each(len(structure.jumps)):
            memory.changed[slot] = 0
        rounds = code.variable("rounds", _SPARE_ROUNDS + len(structure.jumps))
        with code.loop():
            self._equations.jumps()
            for slot in code.each(len(structure.jumps) - structure.mode_count):
                with code.when(~code.is_finite(memory.jumped[slot + structure.mode_count])):
                    memory.status.set(Status.NOT_FINITE)
                    code.leave_function()
            for clock in code.each(structure.clock_count):
                memory.hit[clock] = 0
            # Modes were read live, so they alone call for no further round.
            moved = code.variable("moved", False)
            for slot in code.each(len(structure.discrete)):
                took = self._take(slot, memory.discrete.at(slot))
                moved.set(moved | (took & code.compute("le", structure.mode_count, slot)))
            for slot, state in enumerate(structure.jumping, start=len(structure.discrete)):
                moved.set(moved | self._take(slot, memory.x.at(state)))
            code.break_if(~moved | (not structure.jumps_repeat))
            rounds.set(rounds - 1)
            with code.when(rounds.equals(0)):
                memory.status.set(Status.ENDLESS_JUMPS)
                code.leave_function()

    def _take(self, slot: Operand, state: Variable) -> Expr:
        new = self._memory.jumped[slot]
        moved = new.differs(state)
        self._memory.changed[slot] = self._code.select(moved, 1, self._memory.changed[slot])
        state.set(new)
        return moved
