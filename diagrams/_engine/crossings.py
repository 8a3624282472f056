"""Finding the first time in a substep at which a watched comparison changes."""

import sys

from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._engine.memory import Memory

_SPARE_EVENTS = 200  # in one step, beside two for each comparison. More is chatter.
_EVENTS_WHILE_CHATTERING = 4
_SPARE_TURNS = 8  # checks of an indicator that turns back, in one step, beside one for each
_SECANT_TRIALS = 16  # after these the bracket is halved, which cannot stall


class Crossings:
    """The Illinois method on a bracket: nothing has crossed at `early`, something has at `late`."""

    def __init__(self, code: Builder, memory: Memory, switch_count: int) -> None:
        self._code = code
        self._switch_count = switch_count
        self._memory = memory
        self._early, self._late = code.cell("early"), code.cell("late")
        self._start_indicator = code.array("start_indicator", memory.crossings)
        self._start_slope = code.array("start_slope", memory.crossings)
        self._turns = code.cell("turns", "int")
        self._early_indicator = code.array("early_indicator", memory.crossings)
        self._late_indicator = code.array("late_indicator", memory.crossings)
        self._weight = code.cell("weight")  # of the early indicators against the late ones
        self._last_side = code.cell("last_side", "int")
        self._trials = code.cell("trials", "int")  # -1 when the search has ended
        self._searches_left = code.cell("searches_left", "int")  # searches left in this step
        self._chattering = code.cell("chattering", "int")
        self._chatter = code.cell("chatter", "int")  # the first crossing to chatter, plus 1
        self._chatter_time = code.cell("chatter_time")

    def begin_step(self) -> None:
        full = _SPARE_EVENTS + 2 * self._memory.crossings
        chattered = self._chattering.differs(0)
        self._searches_left.set(self._code.select(chattered, _EVENTS_WHILE_CHATTERING, full))
        self._chattering.set(0)
        self._turns.set(_SPARE_TURNS + self._memory.crossings)

    def begin_substep(self) -> None:
        self.begin_search()
        for crossing in self._code.each(self._memory.crossings):
            self._start_indicator[crossing] = self._memory.indicator[crossing]
            self._start_slope[crossing] = self._memory.indicator_slope[crossing]

    def begin_search(self) -> None:
        self._trials.set(0)

    def any_crossed(self) -> Expr:
        crossed = self._code.variable("crossed", False)
        for crossing in self._code.each(self._memory.crossings):
            crossed.set(crossed | self._has_crossed(crossing, self._memory.indicator[crossing]))
        return crossed.snapshot()

    def any_turned(self) -> Expr:
        turned = self._code.variable("turned", False)
        for crossing in self._code.each(self._memory.crossings):
            turned.set(turned | self._has_turned(crossing))
        return turned.snapshot()

    def forget_attempt(self) -> None:
        for crossing in self._code.each(self._memory.crossings):
            self._memory.indicator[crossing] = self._start_indicator[crossing]
            self._memory.indicator_slope[crossing] = self._start_slope[crossing]

    def first_turn(self, end: Expr) -> Expr:
        """The first time at which an indicator seems to have crossed and to turn back; else `end`.

        The cubic through its values and slopes at both ends of the attempt tells.
        """
        code, memory = self._code, self._memory
        first = code.variable("turn", end)
        for crossing in code.each(memory.crossings):
            leaving, arriving = self._start_slope[crossing], memory.indicator_slope[crossing]
            turned = self._has_turned(crossing)
            with code.when(code.in_any_run(turned)):
                start, length = memory.time[0], end - memory.time[0]
                side = code.select(memory.discrete[crossing] > 0, length, -length)
                leaving, arriving = side * leaving, side * arriving
                near, far = (
                    side / length * indicator[crossing]
                    for indicator in (self._start_indicator, memory.indicator)
                )
                square = 3 * (far - near) - 2 * leaving - arriving
                cube = leaving + arriving - 2 * (far - near)
                root = code.compute("sqrt", square * square - 3 * cube * leaving)
                share = -leaving / (square + root)
                least = near + share * (leaving + share * (square + share * cube))
                time = start + share * length
                inside = (time > start + memory.tolerance) & (time < first - memory.tolerance)
                dips = (leaving < 0) & (least < 0) & (far >= 0) & (self._turns > 0)
                first.set(code.select(turned & inside & dips, time, first))
        self._turns.set(code.select(first < end, self._turns - 1, self._turns))
        return first.snapshot()

    def narrow(self, end: Variable, planned: Expr, crossed: Expr) -> Expr:
        """Whether the attempt to `end` is accepted. If not, `end` has moved to the next trial."""
        stands = self._code.variable("stands", True)
        with self._code.loop():
            self._narrow(end, planned, crossed)
            stands.set(False)
            self._code.leave_loop()
        return stands

    def _narrow(self, end: Variable, planned: Expr, crossed: Expr) -> None:
        """Leave the enclosing loop if the attempt is accepted."""
        code, memory = self._code, self._memory
        code.break_if((self._trials < 0) | (self._trials.equals(0) & ~crossed))
        with code.when(self._trials.equals(0)):
            self._searches_left.set(self._searches_left - 1)
            with code.when(self._searches_left < 0):
                self._note_chatter()
            code.break_if(self._searches_left < 0)
            self._weight.set(1)
            self._last_side.set(0)
            self._early.set(memory.time[0])
            for crossing in code.each(memory.crossings):
                self._early_indicator[crossing] = self._start_indicator[crossing]
        self._trials.set(self._trials + 1)
        side = code.select(crossed, 1, -1)
        stuck = code.select(crossed, self._weight * 0.5, self._weight * 2)
        self._weight.set(code.select(side.equals(self._last_side), stuck, 1))
        self._last_side.set(side)
        with code.when(crossed):
            self._late.set(end)
            self._keep_indicators(early=False)
        with code.otherwise():
            self._early.set(end)
            self._keep_indicators(early=True)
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
            early, late = (
                self._weight * self._early_indicator[crossing],
                self._late_indicator[crossing],
            )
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

    def _has_turned(self, crossing: Operand) -> Expr:
        return self._start_slope[crossing] * self._memory.indicator_slope[crossing] < 0

    def _has_crossed(self, crossing: Operand, indicator: Expr) -> Expr:
        """Whether the comparison differs from its mode. Undefined is a third value."""
        mode = self._memory.discrete[crossing]
        return ((indicator >= 0) ^ (mode > 0)) | ((indicator < 0) ^ mode.equals(0))

    def _keep_indicators(self, early: bool) -> None:
        for crossing in self._code.each(self._memory.crossings):
            (self._early_indicator if early else self._late_indicator)[crossing] = (
                self._memory.indicator[crossing]
            )

    def _note_chatter(self) -> None:
        code, memory = self._code, self._memory
        self._chattering.set(1)
        for crossing in code.each(self._switch_count):
            first = self._chatter.equals(0) & self._has_crossed(
                crossing, memory.indicator[crossing]
            )
            with code.when(first):
                self._chatter.set(crossing + 1)
                self._chatter_time.set(memory.time[0])
