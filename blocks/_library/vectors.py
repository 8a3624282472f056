"""Blocks that join, split and multiply vectors and matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import Any

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at, quote
from looplab.blocks._core.formula import NAME
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.recording import report_wrong_shape
from looplab.blocks._core.signals import (
    MAX_ELEMENTS,
    as_matrix,
    as_signal,
    describe,
    elements,
    matrix_product,
    pick,
    shape_of,
    vector_of,
)
from looplab.blocks._library.arithmetic import MultiInputBlock


@dataclass(frozen=True)
class Output(Block):
    """The input unchanged, y = u, under a name of its own that can be recorded.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant([3, 4]))
    >>> y = diagram.add("y", blocks.Output(), "u.1")
    >>> diagram.simulate(stop=1, step=1)[y].tolist()
    [4.0, 4.0]
    """

    elementwise = False

    def output(self, x: None, u: Any) -> Any:
        return u


@dataclass(frozen=True)
class Mux(MultiInputBlock):
    """Its inputs, joined into one vector, y = [u1, u2, ...]. A matrix goes in row by row.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> a = diagram.add("a", blocks.Clock())
    >>> b = diagram.add("b", blocks.Constant([7, 8]))
    >>> y = diagram.add("y", blocks.Mux(), a, b)
    >>> diagram.simulate(stop=1, step=1)[y].tolist()
    [[0.0, 7.0, 8.0], [1.0, 7.0, 8.0]]
    """

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return [element for signal in u for element in elements(signal)]


@dataclass(frozen=True)
class Demux(Block):
    """A vector, split into parts: `block.0`, `block.1`, or by their `names`.

    A single element needs no block, since `signal.0` is the first element of any vector.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant([7, 8, 9]))
    >>> y = diagram.add("y", blocks.Demux(sizes=[1, 2], names=["first", "rest"]), u)
    >>> diagram.simulate(stop=1, step=1)["y.rest"][-1].tolist()
    [8.0, 9.0]
    """

    elementwise = False

    sizes: Sequence[float] | None = parameter(
        "elements in each part; 1 for each name if left out", default=None, at_least=1
    )
    names: Sequence[str] | None = parameter_of_kind("names", "a name for each part", default=None)
    parts: int | None = parameter(
        "in place of sizes, the number of equal parts; the first ones take any remainder",
        default=None,
        at_least=1,
    )

    def check(self) -> None:
        if self.parts is not None and (self.sizes or self.parts > MAX_ELEMENTS):
            raise error_at(f"give 'sizes', or up to {MAX_ELEMENTS:,} 'parts'.", "parts")
        _check_whole(self.sizes or (), "sizes")
        if sum(self._sizes()) > MAX_ELEMENTS:
            raise error_at(
                f"'sizes' add up to over {MAX_ELEMENTS:,}, the limit of a signal.", "sizes"
            )
        if self.names and len(self._sizes()) != len(self.names):
            raise error_at(
                "'sizes' and 'names' must be equally long, a name for each part.", "names"
            )
        for name in self.names or ():
            if not NAME.fullmatch(name) or list(self.names or ()).count(name) > 1:
                raise error_at(
                    f"{quote(name)} cannot name a part. Give each its own word.", "names"
                )

    def output_names(self) -> tuple[str, ...]:
        count = len(self._sizes())
        return tuple(self.names or (map(str, range(count)) if count > 1 else self.outputs))

    def output(self, x: None, u: Any) -> Any:
        sizes = self._sizes()
        if not sizes:
            return u
        if self.parts is not None and len(elements(u)) > self.parts:
            size, remainder = divmod(len(elements(u)), self.parts)
            sizes = [size + 1 if part < remainder else size for part in range(self.parts)]
        remaining = iter(vector_of(u, sum(sizes), "splitting it so"))
        parts = [list(islice(remaining, size)) for size in sizes]
        return parts if len(parts) > 1 else parts[0]

    def _sizes(self) -> list[int]:
        return [int(size) for size in self.sizes or [1] * (self.parts or len(self.names or ()))]


@dataclass(frozen=True)
class Select(Block):
    """Some elements of a vector, or some rows and columns of a matrix, in any order.

    For a vector, y[i] = u[indices[i]]. Indices count from 0, and not from 1 as in MATLAB.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant([7, 8, 9]))
    >>> y = diagram.add("y", blocks.Select(indices=[2, 0]), u)
    >>> diagram.simulate(stop=1, step=1)[y][-1].tolist()
    [9.0, 7.0]
    """

    elementwise = False

    indices: Sequence[float] = parameter("the elements or rows, counted from 0", at_least=0)
    columns: Sequence[float] | None = parameter(
        "the columns of a matrix; all if left out", default=None, at_least=0
    )

    def check(self) -> None:
        if not self.indices:
            raise error_at("'indices' is empty. For the first element, write [0].", "indices")
        _check_whole(self.indices, "indices")
        _check_whole(self.columns or (), "columns")

    def output(self, x: None, u: Any) -> Any:
        rows = [pick(u, [int(index)], "its input") for index in self.indices]
        if not self.columns:
            return rows
        return [[pick(row, [int(c)], "a row of its input") for c in self.columns] for row in rows]


@dataclass(frozen=True)
class MatrixGain(Block):
    """A matrix times the input vector, y = gain u.

    The matrix needs a column for each element of the input.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant([1, 10]))
    >>> y = diagram.add("y", blocks.MatrixGain([[1, 2], [3, 4]]), u)
    >>> diagram.simulate(stop=1, step=1)[y][-1].tolist()
    [21.0, 43.0]
    """

    elementwise = False

    gain: Sequence[Sequence[float]] = parameter("the matrix, as a list of rows")

    def output(self, x: None, u: Any) -> Any:
        columns = len(self.gain[0])
        if len(as_matrix(u)) != columns:
            report_wrong_shape(
                f"its gain has {columns} column(s), and its input is {describe(shape_of(u))}. "
                "Write the gain as a list of rows, with a column for each element of the input."
            )
            return [0.0] * len(self.gain)
        return matrix_product(as_signal(self.gain), u)


@dataclass(frozen=True)
class MatrixProduct(MultiInputBlock):
    """The matrix product of its inputs from left to right, y = u1 u2 ...

    A vector counts as a column. For a row, put a `transpose` before it.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> a = diagram.add("a", blocks.Constant([[1, 2], [3, 4]]))
    >>> x = diagram.add("x", blocks.Constant([1, 10]))
    >>> y = diagram.add("y", blocks.MatrixProduct(), a, x)
    >>> diagram.simulate(stop=1, step=1)[y][-1].tolist()
    [21.0, 43.0]
    """

    elementwise = False

    def output(self, x: None, u: Ports) -> Any:
        return reduce(matrix_product, u)


@dataclass(frozen=True)
class Transpose(Block):
    """The transpose of a matrix, y[i][j] = u[j][i]. A vector becomes a matrix of one row.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant([[1, 2], [3, 4]]))
    >>> y = diagram.add("y", blocks.Transpose(), u)
    >>> diagram.simulate(stop=1, step=1)[y][-1].tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """

    elementwise = False

    def output(self, x: None, u: Any) -> Any:
        return as_matrix(u).T


def _check_whole(numbers: Sequence[float], name: str) -> None:
    if any(number % 1 for number in numbers):
        raise error_at(f"{name!r} must be whole numbers.", name)
