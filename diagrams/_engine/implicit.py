"""The substep of the implicit method: each stage's rates are found by Newton's method.

The Jacobian, from differences, only steers the iteration, so it is kept for as long as that goes
well. An event excites the fast modes, so the substeps after one start short and grow.
"""

import math
import sys

from looplab.diagrams._codegen.builder import Builder, Expr
from looplab.diagrams._engine.equations import Equations
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.linear_solver import LinearSolver
from looplab.diagrams._engine.memory import Memory
from looplab.diagrams._engine.substep import Substep
from looplab.diagrams._engine.tableaux import Tableau

MAX_STATES = 1000

_CONVERGED = 1e-11  # the last correction, as a share of each state
_STALLED = 1e-7  # good enough, if rounding lets a fresh Jacobian get no further
_ITERATIONS = 40
_JACOBIANS = 4  # in one stage
_REJECTIONS = 1000  # in one step: attempts that fail, and are shortened


class ImplicitSubstep(Substep):
    def __init__(
        self,
        code: Builder,
        memory: Memory,
        equations: Equations,
        history: History,
        tableau: Tableau,
        on_grid: bool,
    ) -> None:
        super().__init__(code, memory, equations, history, tableau, on_grid)
        size = self._size = memory.states
        self._linear = LinearSolver(code, "stage", size)
        self._jacobian = code.array("jacobian", size * size)
        self._known = code.array("stage_known", size)  # the state, but for the stage's own rate
        self._rate = code.array("stage_rate", size)
        self._base_rate = code.array("base_rate", size)
        self._weight = code.cell("stage_weight")  # of the stage's own rate
        self._factored = code.cell("factored_weight")
        self._longest_substep = code.cell("longest_substep")
        self._rejections_left = code.cell("rejections_left", "int")
        self._differentiate = code.function("differentiate", self._write_jacobian, 1, "never")
        self._solve_stage = code.function("solve_stage", self._write_stage, 1, "never")

    def begin_step(self) -> None:
        self._rejections_left.set(0 if self._on_grid else _REJECTIONS)

    def after_event(self) -> None:
        code = self._code
        if self._on_grid:
            self._longest_substep.set(math.inf)
            return
        self._differentiate(0)
        fastest = code.variable("fastest", 0.0)
        for row in code.span(0, self._size):
            total = code.variable("total", 0.0)
            for column in code.span(0, self._size):
                total.set(total + abs(self._jacobian[row * self._size + column]))
            fastest.set(code.greatest(fastest, total))
        self._longest_substep.set(code.greatest(0.5 / fastest, 4 * self._memory.tolerance))

    def limited_end(self, planned: Expr) -> Expr:
        now = self._memory.time[0]
        return self._code.select(
            now + 1.5 * self._longest_substep < planned, now + self._longest_substep, planned
        )

    def shorten(self, end: Expr) -> Expr:
        self._longest_substep.set(0.25 * (end - self._memory.time[0]))
        self._rejections_left.set(self._rejections_left - 1)
        return (self._rejections_left >= 0) & (self._longest_substep > 2 * self._memory.tolerance)

    def accept(self) -> None:
        time = self._memory.time
        self._longest_substep.set(
            self._longest_substep + 0.4 * (time[self._memory.last_frame] - time[0])
        )
        super().accept()

    def _finish_stage(self, frame: int, length: Expr) -> None:
        self._weight.set(float(self._tableau.diagonal) * length)
        self._solve_stage(frame)

    def _write_stage(self, frame: Expr) -> None:
        """Solve for the rates, not the states: that is well-conditioned at any length."""
        code, memory, weight = self._code, self._memory, self._weight.snapshot()
        first = memory.state_at(frame, 0)

        def place() -> None:
            for i in code.span(0, self._size):
                memory.x[first + i] = self._known[i] + weight * self._rate[i]

        for i in code.span(0, self._size):
            self._known[i] = memory.x[first + i]
            self._rate[i] = (memory.x[first + i - self._size] - self._known[i]) / weight
        iterations, jacobians = code.variable("iterations", 0), code.variable("jacobians", 0)
        previous, is_slow = code.variable("previous", math.inf), code.variable("is_slow", False)
        change = code.variable("change", 0.0)
        with code.loop():
            place()
            self._equations.rates(frame)
            with code.when(is_slow):
                self._differentiate(frame)
                jacobians.set(jacobians + 1)
            with code.when(~(abs(weight - self._factored) <= 1e-3 * weight)):
                self._factor(weight)
            change.set(self._correct(first, weight))
            code.break_if(change <= _CONVERGED)
            is_slow.set(~(change <= 0.1 * previous))
            code.break_if(is_slow & (jacobians > 0) & (change <= _STALLED))
            previous.set(change)
            iterations.set(iterations + 1)
            has_failed = ~code.is_finite(change) | (iterations >= _ITERATIONS)
            with code.when(has_failed | (is_slow & (jacobians >= _JACOBIANS))):
                self._rate[0] = math.nan
                self._forget_jacobian()
                code.leave_loop()
        place()
        if memory.unknowns:
            self._equations.rates(frame)
        for i in code.span(0, self._size):
            memory.rate[first + i] = self._rate[i]

    def _forget_jacobian(self) -> None:
        """Drop the Jacobian of a failed iteration. The next stage then computes a new one."""
        for i in self._code.span(0, self._size * self._size):
            self._jacobian[i] = 0
        self._factored.set(0)

    def _correct(self, first: Expr | float, weight: Expr) -> Expr:
        """One Newton step. Returns how far it moved the states, as a share of their sizes."""
        code, memory, size, vector = self._code, self._memory, self._size, self._linear.vector
        for i in code.span(0, size):
            vector[i] = memory.rate[first + i] - self._rate[i]
        self._linear.solve(size)
        change = code.variable("change", 0.0)
        for i in code.span(0, size):
            self._rate[i] = self._rate[i] + vector[i]
            # A state that is zero by cancellation is measured by the terms that cancel.
            terms = code.variable("terms", 0.0)
            for j in code.span(0, size):
                terms.set(terms + abs(self._jacobian[i * size + j] * memory.x[first + j]))
            damping = 1 + weight * abs(self._jacobian[i * size + i])
            moved = abs(weight * vector[i])
            scale = abs(memory.x[first + i]) + abs(memory.x[i]) + moved + 1e-280
            share = moved / (scale + 1e-3 * weight * terms / damping)
            change.set(code.select(share.equals(share), code.greatest(change, share), math.nan))
        return change

    def _factor(self, weight: Expr) -> None:
        code, size, matrix = self._code, self._size, self._linear.matrix
        for i in code.span(0, size * size):
            matrix[i] = -weight * self._jacobian[i]
        for i in code.span(0, size):
            matrix[i * (size + 1)] = matrix[i * (size + 1)] + 1
        self._linear.factor(size)
        self._factored.set(weight)

    def _write_jacobian(self, frame: Expr) -> None:
        """The frame's rates must be there, and are there again afterwards."""
        code, memory, size = self._code, self._memory, self._size
        first = memory.state_at(frame, 0)
        for i in code.span(0, size):
            self._base_rate[i] = memory.rate[first + i]
        for j in code.span(0, size):
            state = memory.x[first + j]
            scale = code.greatest(abs(state), code.compute("sqrt", code.greatest(abs(state), 1e-5)))
            moved = memory.x[first + j] = state + math.sqrt(sys.float_info.epsilon) * scale
            self._equations.rates(frame)
            memory.x[first + j] = state
            for i in code.span(0, size):
                slope = (memory.rate[first + i] - self._base_rate[i]) / (moved - state)
                self._jacobian[i * size + j] = code.select(code.is_finite(slope), slope, 0.0)
        self._equations.rates(frame)
        self._factored.set(0)
