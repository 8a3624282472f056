"""Vector and matrix signals, as numpy arrays of scalar values.

Each shape has one form: one element is a scalar, and one column is a vector. Only a scalar
stretches to meet another shape.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import countOf
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.recording import looped_product, report_wrong_shape, unrolls
from looplab.blocks._core.symbol import Symbol, Value

MAX_ELEMENTS = 100_000
_FEWEST_LOOPED = 900  # terms of a product. Fewer compile in about the time that any kernel takes
_LEAST_DENSITY = 0.02  # the share of a matrix that is not zero, below which a loop wastes its time

Shape: TypeAlias = tuple[int, ...]


def as_signal(value: Any) -> Any:
    """A number, a list or a list of rows, in its one form."""
    if not isinstance(value, list | tuple | np.ndarray):
        return value
    rows = value if isinstance(value, list | tuple) else np.atleast_1d(value)
    shapes = {np.shape(row) if isinstance(row, list | tuple) else shape_of(row) for row in rows}
    if len(shapes) != 1 or any(len(shape) > 1 or 0 in shape for shape in shapes):
        raise InputError("a vector is a list of numbers, and a matrix a list of equally long rows.")
    array = np.array(rows, dtype=object)
    if array.size > MAX_ELEMENTS:
        raise InputError(f"a signal has {MAX_ELEMENTS:,} elements at most, not {array.size:,}.")
    return array.item() if array.size == 1 else array[:, 0] if array.shape[1:] == (1,) else array


def as_tuples(signal: Any) -> Any:
    """The immutable form, in which parameters are kept."""
    return tuple(map(as_tuples, signal)) if isinstance(signal, np.ndarray) else signal


def shape_of(signal: Any) -> Shape:
    return signal.shape if isinstance(signal, np.ndarray) else ()


def elements(signal: Any) -> list[Any]:
    """Row by row."""
    return list(signal.flat) if isinstance(signal, np.ndarray) else [signal]


def shaped(values: Iterable[Any], shape: Shape) -> Any:
    return np.array(list(values), dtype=object).reshape(shape) if shape else next(iter(values))


def describe(shape: Shape) -> str:
    if len(shape) == 2:
        return f"a {shape[0]} by {shape[1]} matrix"
    return f"a vector of {shape[0]}" if shape else "a scalar"


def common_shape(named: Iterable[tuple[str, Any]]) -> Shape:
    """The shape of the signals that are no scalars, which must all have the same."""
    shapes = {shape_of(signal): name for name, signal in named if shape_of(signal)}
    if len(shapes) > 1:
        sizes = " and ".join(f"{name} is {describe(shape)}" for shape, name in shapes.items())
        remedy = "Give them one size, or make one a scalar."
        if any(len(shape) == 2 for shape in shapes):
            remedy = "For a matrix product, use matrix_gain, matrix_product, or @ in a formula."
        raise InputError(f"it works element by element, but {sizes}. {remedy}")
    return next(iter(shapes), ())


def element_at(signal: Any, index: Shape) -> Any:
    return signal[index] if isinstance(signal, np.ndarray) else signal


def elementwise(function: Callable[..., Value], *signals: Any) -> Any:
    if not any(map(shape_of, signals)):
        return function(*signals)
    shape = common_shape((("another" if i else "one side"), s) for i, s in enumerate(signals))
    values = (function(*(element_at(s, index) for s in signals)) for index in np.ndindex(shape))
    return shaped(values, shape)


def pick(signal: Any, indices: Sequence[int], name: str) -> Any:
    """An element, or a row of a matrix. A scalar is its own element 0."""
    for index in indices:
        shape = shape_of(signal)
        count = shape[0] if shape else 1
        if index >= count:
            report_wrong_shape(
                f"{name} is {describe(shape)}, so an index goes from 0 to {count - 1}."
            )
        signal = signal[min(index, count - 1)] if shape else signal
    return signal


def vector_of(signal: Any, size: int, wanted_by: str) -> list[Value]:
    if shape_of(signal) == ((size,) if size > 1 else ()):
        return elements(signal)
    report_wrong_shape(
        f"its input is {describe(shape_of(signal))}, and {wanted_by} needs "
        f"{describe((size,) if size > 1 else ())}. Join signals with mux, or pick with select."
    )
    return elements(signal)[:1] * size


def as_matrix(signal: Any) -> NDArray[Any]:
    shape = (*shape_of(signal), 1, 1)[:2]
    matrix: NDArray[Any] = shaped(elements(signal), shape)
    return matrix


def matrix_product(left: Any, right: Any) -> Any:
    a, b = as_matrix(left), as_matrix(right)
    if a.shape[1] != b.shape[0]:
        report_wrong_shape(
            f"{describe(shape_of(left))} cannot multiply {describe(shape_of(right))}: the first "
            "needs as many columns as the second has rows. A vector is a column; transpose it "
            "for a row."
        )
        return as_signal(np.zeros((a.shape[0], b.shape[1])))
    if a.size * b.shape[1] > 10 * MAX_ELEMENTS:
        raise InputError(f"the matrix product has over {10 * MAX_ELEMENTS:,} terms. Split it.")
    if is_large_and_dense(b) and not is_large_and_dense(a):
        return as_signal([weighted_sums(b.T, row) for row in a])
    columns = [weighted_sums(a, column) for column in b.T]
    return as_signal([list(row) for row in zip(*columns, strict=True)])


def is_large_and_dense(matrix: Any) -> bool:
    """Whether rows of plain numbers are better multiplied by a loop than term by term."""
    size = len(matrix) * len(matrix[0])
    if size < _FEWEST_LOOPED or any(set(map(type, row)) != {float} for row in matrix):
        return False
    terms = size - sum(countOf(row, 0.0) for row in matrix)
    return terms >= max(_FEWEST_LOOPED, _LEAST_DENSITY * size)


def weighted_sums(matrix: Any, vector: Any) -> list[Value]:
    """The rows of a matrix times a vector. A column of zeros does not feed through."""
    if unrolls() or not any(map(_is_signal, vector)) or not is_large_and_dense(matrix):
        return [weighted_sum(row, vector) for row in matrix]
    weights = np.array(matrix, float)
    rows, columns = (np.flatnonzero(weights.any(axis)).tolist() for axis in (1, 0))
    sums = looped_product(weights[np.ix_(rows, columns)], [vector[j] for j in columns])
    by_row = dict(zip(rows, sums, strict=True))
    return [by_row.get(row, 0.0) for row in range(len(weights))]


def added_product(starts: Sequence[Value], matrix: Any, vector: Any) -> list[Value]:
    """`starts` plus a matrix times a vector. It rounds alike whether or not a loop is used."""
    if len(matrix) * len(vector) < _FEWEST_LOOPED:
        return [weighted_sum(row, vector, x) for row, x in zip(matrix, starts, strict=True)]
    return [x + y for x, y in zip(starts, weighted_sums(matrix, vector), strict=True)]


def weighted_sum(weights: Iterable[Value], values: Iterable[Value], start: Value = 0.0) -> Value:
    """A weight that is a parameter and zero drops its term, which then does not feed through."""
    terms = (w * value for w, value in zip(weights, values, strict=True) if not _is_zero(w))
    return sum(terms, start)


def _is_zero(value: Value) -> bool:
    return not _is_signal(value) and bool(value == 0)


def _is_signal(value: Value) -> bool:
    return isinstance(value, Symbol) and value.index not in value.graph.known
