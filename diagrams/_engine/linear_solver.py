"""Dense linear equations, by Gaussian elimination with partial pivoting."""

import math

from looplab.diagrams._codegen.builder import Builder, Expr


class LinearSolver:
    """`factor(size)` works on `matrix`, row by row. `solve(size)` then overwrites `vector`."""

    def __init__(self, code: Builder, name: str, largest: int) -> None:
        self._code = code
        self.matrix = code.array(f"{name}_matrix", largest * largest)
        self.vector = code.array(f"{name}_vector", largest)
        self.least_pivot = code.cell(f"{name}_least_pivot")
        self._swaps = code.array(f"{name}_swaps", largest, "int")
        self.factor = code.function(f"{name}_factor", self._factor, 1)
        self.solve = code.function(f"{name}_solve", self._solve, 1)

    def _factor(self, size: Expr) -> None:
        code, matrix = self._code, self.matrix
        self.least_pivot.set(math.inf)
        for k in code.span(0, size):
            best = code.variable("best", k)
            for row in code.span(k + 1, size):
                is_larger = abs(matrix[row * size + k]) > abs(matrix[best * size + k])
                best.set(code.select(is_larger, row, best))
            self._swaps[k] = best
            for column in code.span(k, size):
                upper, lower = matrix[k * size + column], matrix[best * size + column]
                matrix[k * size + column], matrix[best * size + column] = lower, upper
            pivot = matrix[k * size + k]
            self.least_pivot.set(code.least(self.least_pivot, abs(pivot)))
            for row in code.span(k + 1, size):
                with code.when(matrix[row * size + k].differs(0)):
                    factor = matrix[row * size + k] = matrix[row * size + k] / pivot
                    for column in code.span(k + 1, size):
                        entry = matrix.at(row * size + column)
                        entry.set(entry - factor * matrix[k * size + column])

    def _solve(self, size: Expr) -> None:
        code, matrix, vector = self._code, self.matrix, self.vector
        for k in code.span(0, size):
            upper, lower = vector[k], vector[self._swaps[k]]
            vector[self._swaps[k]], vector[k] = upper, lower
            for row in code.span(k + 1, size):
                vector[row] = vector[row] - matrix[row * size + k] * lower
        for from_end in code.span(0, size):
            row = size - 1 - from_end
            rest = code.variable("rest", vector[row])
            for column in code.span(row + 1, size):
                rest.set(rest - matrix[row * size + column] * vector[column])
            vector[row] = rest / matrix[row * size + row]
