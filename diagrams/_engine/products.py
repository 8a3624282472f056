"""Products of a large matrix and a vector, as loops over the matrix's numbers in the tables."""

from collections.abc import Sequence

from looplab.diagrams._codegen.builder import Builder, Expr, Operand
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.memory import Memory

_COLUMNS_AT_A_TIME = 8


class Products:
    """A matrix is stored by columns, and all rows advance together.

    So each row is still summed from left to right, and a compiler can use vector instructions.
    """

    def __init__(self, code: Builder, memory: Memory, structure: Structure) -> None:
        self._code, self._tables = code, memory.tables
        self._offsets: dict[int, int] = {}  # of each node's elements among the results
        rows = columns = 0
        for index, (op, args, _) in enumerate(structure.nodes):
            if op == "product":
                self._offsets[index] = rows
                rows += int(structure.nodes[args[1]].tag)
                columns = max(columns, len(args) - 2)
        if self._offsets:
            self._vector = code.array("product_vector", columns)
            self._results = code.array("product_results", rows)
            self._multiply = code.function("multiply", self._write_loops, 4, "never")

    def multiply(self, node: int, start: int, rows: int, vector: Sequence[Expr]) -> Expr:
        """Compute the node's elements, from the matrix at `start`. Its own value is not used."""
        for column, value in enumerate(vector):
            self._vector[column] = value
        self._multiply(start, rows, len(vector), self._offsets[node])
        return self._code.literal(0.0)

    def element(self, node: int, row: int) -> Expr:
        return self._results[self._offsets[node] + row]

    def _write_loops(self, start: Operand, rows: Operand, columns: Operand, first: Operand) -> None:
        code = self._code
        for row in code.span(0, rows):
            self._results[first + row] = 0
        column = code.variable("column", 0)
        for count in (_COLUMNS_AT_A_TIME, 1):
            with code.loop():
                code.break_if(column + count > columns)
                factors = [self._vector[column + k] for k in range(count)]
                tops = [start + (column + k) * rows for k in range(count)]
                for row in code.span(0, rows):
                    total = self._results[first + row]
                    for top, factor in zip(tops, factors, strict=True):
                        total = total + self._tables[top + row] * factor
                    self._results[first + row] = total
                column.set(column + count)
