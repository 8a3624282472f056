"""One Runge-Kutta substep: tried from frame 0 to some time, and then perhaps accepted."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from operator import add

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.memory import Memory
from looplab.diagrams._engine.tableaux import Tableau

_PASSES = 12  # each gains an order, or one delay of a series


class Substep:
    def __init__(
        self,
        code: Builder,
        memory: Memory,
        equations: Equations,
        history: History,
        tableau: Tableau,
        on_grid: bool,
    ) -> None:
        self._on_grid = on_grid
        self._code = code
        self._memory = memory
        self._equations = equations
        self._history = history
        self._tableau = tableau

    def begin_step(self) -> None:
        """An explicit method keeps nothing from one substep to the next."""

    def after_event(self) -> None:
        """An explicit method has nothing to reset after an event."""

    def limited_end(self, planned: Expr) -> Expr:
        """The time to aim at, on the way to `planned`."""
        return planned

    def shorten(self, end: Expr) -> Expr:
        """After a failed attempt, whether a shorter one may succeed."""
        return self._code.literal(False)

    def attempt(self, end: Expr) -> None:
        """Fill the frames up to the time `end`. Frame 0 stays as it is."""
        code, memory, history = self._code, self._memory, self._history
        length = end - memory.time[0]
        if not memory.lines or self._on_grid:
            self.stages(end, length)
            return
        # A delay shorter than the substep reads the segment being made, so that is iterated.
        history.extrapolate_linearly()
        passes = code.variable("passes", _PASSES + memory.lines)
        with code.loop():
            self.stages(end, length)
            moved = history.fit(length)
            code.break_if(~history.read_open_segment(length))
            passes.set(passes - 1)
            code.break_if(~moved | passes.equals(0))

    def is_finite(self) -> Expr:
        code, memory = self._code, self._memory
        finite = code.variable("finite", True)
        for state in code.each(memory.states):
            finite.set(finite & code.is_finite(memory.x[memory.state_at(memory.last_frame, state)]))
        for line in code.each(memory.lines):
            finite.set(finite & code.is_finite(memory.delay_input[line]))
        return finite.snapshot()

    def has_finite_sum(self) -> Expr:
        """A cheaper test than `is_finite`, which the very largest numbers fail too."""
        code, memory = self._code, self._memory
        total = code.variable("total", -0.0)  # the compiler drops an addition to this
        for state in code.each(memory.states):
            total.set(total + memory.x[memory.state_at(memory.last_frame, state)])
        for line in code.each(memory.lines):
            total.set(total + memory.delay_input[line])
        return (total - total).equals(0.0)

    def accept(self) -> None:
        """Make the end of the attempt the new start. Its rates are the next first stage."""
        memory = self._memory
        memory.time[0] = memory.time[memory.last_frame]
        for state in self._code.each(memory.states):
            memory.x[state] = memory.x[memory.state_at(memory.last_frame, state)]
            memory.rate[state] = memory.rate[memory.state_at(memory.last_frame, state)]
        for unknown in self._code.each(memory.unknowns):
            memory.unknown[unknown] = memory.unknown[memory.unknown_at(memory.last_frame, unknown)]
        if memory.lines:
            self._history.copy_readings(memory.last_frame, 0)
            self._history.push()

    def stages(self, end: Expr, length: Expr) -> None:
        """One pass of an attempt."""
        memory = self._memory
        self._history.rewind()
        previous = Fraction(0)
        for frame, weights in enumerate(self._tableau.rows, start=1):
            share = sum(weights, self._tableau.diagonal)
            memory.time[frame] = end if share == 1 else memory.time[0] + float(share) * length
            if share == previous:
                self._history.copy_readings(frame - 1, frame)
            else:
                if share < previous:
                    self._history.rewind()
                self._history.read(frame)
            previous = share
            self._combine(frame, weights, length)
            self._finish_stage(frame, length)
        self._equations.observe(memory.last_frame)

    def _finish_stage(self, frame: int, length: Expr) -> None:
        self._equations.rates(frame)

    def _combine(self, frame: int, weights: Sequence[Fraction], length: Expr) -> None:
        memory = self._memory
        # Stages of equal weight share one product.
        alike = {w: [stage for stage, own in enumerate(weights) if own == w] for w in weights if w}
        scaled = [(float(weight) * length, stages) for weight, stages in alike.items()]
        for state in self._code.each(memory.states):
            terms = (
                weight * reduce(add, (memory.rate[memory.state_at(s, state)] for s in stages))
                for weight, stages in scaled
            )
            memory.x[memory.state_at(frame, state)] = memory.x[state] + reduce(add, terms)
