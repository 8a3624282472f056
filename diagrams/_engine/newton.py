"""Solving an algebraic loop, by Newton's method from its solution at the start of the substep."""

import math
import sys
from collections.abc import Callable, Sequence

from looplab.diagrams._codegen.builder import Builder, Expr, Operand
from looplab.diagrams._compiler.loops import LoopEquations
from looplab.diagrams._engine.linear_solver import LinearSolver
from looplab.diagrams._engine.memory import Memory

Writer = Callable[[dict[int, Expr], int], Expr]

_ROUNDING = 16 * sys.float_info.epsilon
_SINGULAR = 1e-14  # a pivot. The Jacobian is 1 less the loop's gain, so this needs no scale.
_TRIALS = 2000  # from one start
_LEAST_SHARE = 1e-15  # of a Newton step
_STARTS = 12  # ever further from the first, on alternate sides


class Newton:
    """A step is halved until it lessens the residuals. A loop with no solution is left as NaN."""

    def __init__(
        self, code: Builder, memory: Memory, unknowns: Sequence[int], sizes: Sequence[int]
    ) -> None:
        self._code = code
        self._memory = memory
        self._slots = {unknown: slot for slot, unknown in enumerate(unknowns)}
        if sizes:
            self._linear = LinearSolver(code, "loop", max(sizes))
            self._guess = code.array("loop_guess", max(sizes))
            self._base = code.array("loop_base", max(sizes))
            self._step = code.array("loop_step", max(sizes))

    def solve(
        self, loop: LoopEquations, frame: Operand, done: dict[int, Expr], write: Writer
    ) -> None:
        code, memory, size = self._code, self._memory, len(loop.unknowns)
        for node in loop.given:
            write(done, node)
        slot = self._slots[loop.unknowns[0]]
        first = memory.unknown_at(frame, slot)
        for i in code.each(size):
            guess = memory.unknown[slot + i]
            guess = code.select(code.is_finite(guess), guess, 0.0)
            memory.unknown[first + i] = self._guess[i] = guess
        best, share = code.variable("best", math.inf), code.variable("share", 0.0)
        trials, starts = code.variable("trials", _TRIALS), code.variable("starts", _STARTS)
        distance = code.variable("distance", 1.0)
        with code.loop():
            inner = dict(done)
            residuals = [write(inner, node) for node in loop.residuals]
            code.break_if(self._is_solved(residuals, [write(inner, n) for n in loop.roundoffs]))
            residual_norm = sum(map(abs, residuals[1:]), abs(residuals[0]))
            with code.when(residual_norm < best * (1 - 1e-4 * share)):
                best.set(residual_norm)
                share.set(1)
                for i, node in enumerate(loop.jacobian):
                    self._linear.matrix[i] = write(inner, node)
                for i, residual in enumerate(residuals):
                    self._linear.vector[i] = self._step[i] = residual
                    self._base[i] = memory.unknown[first + i]
                self._find_step(size)
            with code.otherwise():
                share.set(0.5 * share)
            trials.set(trials - 1)
            with code.when((share >= _LEAST_SHARE) & (trials > 0)):
                for i in code.each(size):
                    memory.unknown[first + i] = self._base[i] - share * self._step[i]
            with code.otherwise():
                offset = code.select(starts > 0, distance, math.nan)
                for i in code.each(size):
                    memory.unknown[first + i] = self._guess[i] + offset
                code.break_if(starts.equals(0))
                starts.set(starts - 1)
                distance.set(code.select(distance > 0, -distance, -10 * distance))
                best.set(math.inf)
                share.set(0)
                trials.set(_TRIALS)

    def _is_solved(self, residuals: list[Expr], roundoffs: list[Expr]) -> Expr:
        code = self._code
        solved = code.literal(True)
        for residual, roundoff in zip(residuals, roundoffs, strict=True):
            noise = code.select(code.is_finite(roundoff), _ROUNDING * roundoff, 0.0)
            solved = solved & (abs(residual) <= noise + 1e-300)
        return solved

    def _find_step(self, size: int) -> None:
        """Where Newton's step does not exist, the step stays the residual: plain substitution."""
        code, linear = self._code, self._linear
        linear.factor(size)
        linear.solve(size)
        length = code.variable("length", 0.0)
        for i in code.each(size):
            length.set(length + abs(linear.vector[i]))
        with code.when(code.is_finite(length) & (length > 0) & (linear.least_pivot > _SINGULAR)):
            for i in code.each(size):
                self._step[i] = linear.vector[i]
