"""Finding the first time in a substep at which a watched comparison changes."""

import sys

from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._engine.memory import Memory

_SPARE_EVENTS = 200  # in one step, beside two for each comparison. More is chatter.
_EVENTS_WHILE_CHATTERING = 4
_SECANT_TRIALS = 16  # after these the bracket is halved, which cannot stall


class Crossings:
    """The Illinois method on a bracket: nothing has crossed at `early`, something has at `late`."""

    def __init__(self, code: Builder, memory: Memory, switch_count: int) -> None:
        self._code = code
        self._switch_count = switch_count
        self._memory = memory
        self._early, self._late = code.cell("early"), code.cell("late")
        self._early_gap = code.array("early_gap", memory.crossings)
        self._late_gap = code.array("late_gap", memory.crossings)
        self._weight = code.cell("weight")  # of the early gaps against the late ones
        self._last_side = code.cell("last_side", "int")
        self._trials = code.cell("trials", "int")  # -1 when the search has ended
        self._allowance = code.cell("allowance", "int")  # searches left in this step
        self._chattering = code.cell("chattering", "int")
        self._chatter = code.cell("chatter", "int")  # the first crossing to chatter, plus 1
        self._chatter_time = code.cell("chatter_time")

    def begin_step(self) -> None:
        full = _SPARE_EVENTS + 2 * self._memory.crossings
        chattered = self._chattering.differs(0)
        self._allowance.set(self._code.select(chattered, _EVENTS_WHILE_CHATTERING, full))
        self._chattering.set(0)

    def begin_substep(self) -> None:
        self._trials.set(0)
        self._early.set(self._memory.time[0])
        self._keep_gaps(early=True)

    def any_crossed(self) -> Expr:
        crossed = self._code.variable("crossed", False)
        for crossing in self._code.each(self._memory.crossings):
            crossed.set(crossed | self._has_crossed(crossing, self._memory.gap[crossing]))
        return crossed.snapshot()

    def narrow(self, end: Variable, planned: Expr, crossed: Expr) -> None:
        """Leave the loop around if the attempt to `end` is to stand, or else move `end`."""
        code = self._code
        code.break_if((self._trials < 0) | (self._trials.equals(0) & ~crossed))
        with code.when(self._trials.equals(0)):
            self._allowance.set(self._allowance - 1)
            with code.when(self._allowance < 0):
                self._note_chatter()
            code.break_if(self._allowance < 0)
            self._weight.set(1)
            self._last_side.set(0)
        self._trials.set(self._trials + 1)
        side = code.select(crossed, 1, -1)
        stuck = code.select(crossed, self._weight * 0.5, self._weight * 2)
        self._weight.set(code.select(side.equals(self._last_side), stuck, 1))
        self._last_side.set(side)
        with code.when(crossed):
            self._late.set(end)
            self._keep_gaps(early=False)
        with code.otherwise():
            self._early.set(end)
            self._keep_gaps(early=True)
        trial = self._next_trial(planned)
        with code.when((self._early < trial) & (trial < self._late)):
            end.set(trial)
        with code.otherwise():
            code.break_if(crossed)
            end.set(self._late)
            self._trials.set(-1)

    def _next_trial(self, planned: Expr) -> Expr:
        """A time inside the bracket, or outside it once that is narrow enough."""
        code, memory = self._code, self._memory
        share = code.variable("share", 2.0)
        for crossing in code.each(memory.crossings):
            early, late = self._weight * self._early_gap[crossing], self._late_gap[crossing]
            with code.when(self._has_crossed(crossing, late)):
                share.set(code.least(share, early / (early - late)))
        usable = (share >= 0) & (share <= 1) & (self._trials <= _SECANT_TRIALS)
        width = self._late - self._early
        margin = 1e-3 * memory.tolerance + 2 * sys.float_info.epsilon * self._late
        trial = self._early + code.select(usable, share, 0.5) * width
        trial = code.least(code.greatest(trial, self._early + margin), self._late - margin)
        # No substep is shorter than the tolerance, neither this one nor the next.
        trial = code.greatest(trial, memory.time[0] + memory.tolerance)
        trial = code.least(trial, planned - memory.tolerance)
        return code.select(width > 2 * margin, trial, self._late)

    def _has_crossed(self, crossing: Operand, gap: Expr) -> Expr:
        """Whether the comparison differs from its mode. Undefined is a third value."""
        mode = self._memory.held[crossing]
        return ((gap >= 0) ^ (mode > 0)) | ((gap < 0) ^ mode.equals(0))

    def _keep_gaps(self, early: bool) -> None:
        for crossing in self._code.each(self._memory.crossings):
            (self._early_gap if early else self._late_gap)[crossing] = self._memory.gap[crossing]

    def _note_chatter(self) -> None:
        code, memory = self._code, self._memory
        self._chattering.set(1)
        for crossing in code.each(self._switch_count):
            first = self._chatter.equals(0) & self._has_crossed(crossing, memory.gap[crossing])
            with code.when(first):
                self._chatter.set(crossing + 1)
                self._chatter_time.set(memory.time[0])
