"""Matrices of terms, by MATLAB's rules."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.terms import (
    ONE,
    ZERO,
    Array,
    Operand,
    Term,
    Variable,
    known,
    number,
    origins,
    reference,
    term_of,
    whole_number,
    with_origins,
)

MAX_ELEMENTS = 400_000
_SYMBOLIC_ORDER = 3  # up to which an inverse stays a formula
_SYMBOLIC_PRODUCTS = 5000

Index = Array | None  # None is the colon


def sized(*shape: int) -> tuple[int, ...]:
    shape = tuple(max(each, 0) for each in shape)
    if max(math.prod(shape), *shape) > MAX_ELEMENTS:
        raise InputError(f"it makes an array of over {MAX_ELEMENTS:,} numbers")
    return shape


def matrix(rows: Iterable[Iterable[Operand]]) -> Array:
    terms = [[term_of(each) for each in row] for row in rows]
    return np.array(terms, dtype=object).reshape(len(terms), len(terms[0]) if terms else 0)


def row(items: Iterable[Operand]) -> Array:
    return matrix([items])


def scalar(item: Operand) -> Array:
    return matrix([[item]])


def filled(rows: int, columns: int, term: Term = ZERO) -> Array:
    return np.full(sized(rows, columns), term, dtype=object)


def identity(rows: int, columns: int) -> Array:
    result = filled(rows, columns)
    np.fill_diagonal(result, ONE)
    return result


def flat(array: Array) -> list[Term]:
    """The elements, column by column."""
    return list(array.T.flat)


def all_zero(array: Array) -> bool:
    """Whether every element is 0, whatever the parameters are."""
    return all(term.is_literal(0) for term in array.flat)


def single(array: Array, purpose: str) -> Term:
    if array.size != 1:
        raise InputError(f"{purpose} must be one number, not {size_of(array)}")
    term: Term = array[0, 0]
    return term


def size_of(array: Array) -> str:
    return f"{array.shape[0]} by {array.shape[1]}"


def values_of(array: Array, purpose: str) -> NDArray[Any]:
    values = [term.value for term in array.flat]
    if None in values:
        raise InputError(f"{purpose} needs numbers that are known before the run")
    return np.array(values).reshape(array.shape)


def of_values(values: Any, *sources: Array) -> Array:
    """Numbers that were computed from the sources, and keep no formula."""
    inherited_from = origins(term for source in sources for term in source.flat)
    sized(*np.shape(values) or (1,))
    return matrix(
        [number(each, inherited_from) for each in row] for row in np.atleast_2d(values).tolist()
    )


def references(variable: Variable) -> Array:
    """The terms that name a variable's elements. A vector has one index, row or column."""
    terms = variable.terms
    if terms is None:
        return scalar(reference(variable))
    result = np.empty(terms.shape, dtype=object)
    for position, place in enumerate(np.ndindex(terms.shape)):
        index = () if terms.size == 1 else (position,) if 1 in terms.shape else place
        result[place] = reference(variable, index, terms.flat[position])
    return result


def whole_variable(array: Array) -> Variable | None:
    """The variable that the array is, element for element."""
    if not array.size or array[0, 0].op != "name":
        return None
    variable: Variable = array[0, 0].variable
    own = references(variable)
    is_alike = own.shape == array.shape or (1 in own.shape and own.T.shape == array.shape)
    pairs = zip(array.flat, own.flat, strict=False)
    is_same = all(a.op == "name" and (a.uses, a.index) == (b.uses, b.index) for a, b in pairs)
    return variable if is_alike and is_same else None


def each(function: Callable[..., Term], *arrays: Array) -> Array:
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise InputError(f"the sizes {' and '.join(map(size_of, arrays))} do not agree") from None
    sized(*shape)
    with np.errstate(all="ignore"):
        result: Array = np.frompyfunc(function, len(arrays), 1)(*arrays)
    return result


def joined(arrays: Sequence[Array], axis: int) -> Array:
    arrays = [array for array in arrays if array.size]
    if len({array.shape[1 - axis] for array in arrays}) > 1:
        way = "side by side" if axis else "one above the other"
        sizes = " and ".join(dict.fromkeys(map(size_of, arrays)))
        raise InputError(f"parts of the sizes {sizes} cannot stand {way}")
    sized(sum(array.size for array in arrays))
    return np.concatenate(arrays, axis) if arrays else filled(0, 0)


def span(first: Term, step: Term, last: Term) -> Array:
    start, stride, end = (known(term, "a range") for term in (first, step, last))
    steps = (end - start) / stride if stride else -1
    if not math.isfinite(steps):
        raise InputError("a range must be finite")
    (count,) = sized(math.floor(steps + 1e-10) + 1)
    values = start + stride * np.arange(count)
    if count and abs(values[-1] - end) < 1e-10 * abs(stride):
        values[-1] = end
    return of_values(values, row([first, step, last]))


def product(a: Array, b: Array) -> Array:
    if a.size == 1 or b.size == 1:
        return each(Term.__mul__, a, b)
    if a.shape[1] != b.shape[0]:
        raise InputError(f"a matrix of {size_of(a)} cannot multiply one of {size_of(b)}")
    sized(a.shape[0], b.shape[1])
    if a.size * b.shape[1] > _SYMBOLIC_PRODUCTS:
        return of_values(values_of(a, "a large product") @ values_of(b, "a large product"), a, b)
    return matrix([sum(left * right, ZERO) for right in b.T] for left in a)


def order_of(array: Array, purpose: str) -> int:
    if array.shape[0] != array.shape[1] or not 0 < len(array) <= 200:
        raise InputError(f"{purpose} needs a square matrix of up to 200 rows, not {size_of(array)}")
    return len(array)


def determinant(a: Array) -> Term:
    if order_of(a, "det") > _SYMBOLIC_ORDER:
        return single(of_values(np.linalg.det(values_of(a, "det")), a), "det")
    return sum((_cofactor(a, 0, k) * term_of(a[0, k]) for k in range(len(a))), ZERO)


def _cofactor(a: Array, down: int, across: int) -> Term:
    minor = np.delete(np.delete(a, down, 0), across, 1)
    return (determinant(minor) if minor.size else ONE) * (-1 if (down + across) % 2 else 1)


def solved(a: Array, b: Array) -> Array:
    """MATLAB's a \\ b."""
    if a.size == 1:
        return each(Term.__truediv__, b, a)
    if len(a) != len(b):
        raise InputError(f"the sizes {size_of(a)} and {size_of(b)} do not agree")
    if a.shape[0] > a.shape[1]:
        return of_values(np.linalg.lstsq(values_of(a, "a fit"), values_of(b, "a fit"))[0], a, b)
    order = order_of(a, "an inverse")
    if order > _SYMBOLIC_ORDER:
        return of_values(np.linalg.solve(*(values_of(m, "an inverse") for m in (a, b))), a, b)
    adjugate = matrix([_cofactor(a, k, j) for k in range(order)] for j in range(order))
    return each(Term.__truediv__, product(adjugate, b), scalar(determinant(a)))


def divided(a: Array, b: Array) -> Array:
    if b.size > 1 and a.shape[1] != b.shape[1]:
        raise InputError(f"a matrix of {size_of(a)} cannot be divided by one of {size_of(b)}")
    return solved(b.T, a.T).T


def power(a: Array, b: Array) -> Array:
    if a.size == 1 and b.size == 1:
        return each(Term.__pow__, a, b)
    count = whole_number(single(b, "an exponent"), "a matrix's exponent")
    result = identity(*[order_of(a, "^")] * 2)
    if abs(count) > 4:
        return of_values(np.linalg.matrix_power(values_of(a, "^"), count), a, b)
    factor = a if count > 0 else solved(a, result)
    for _ in range(abs(count)):
        result = product(result, factor)
    return result


def positions(index: Index, count: int, may_grow: bool = False) -> list[int]:
    """The positions that an index selects, counted from 0."""
    if index is None:
        return list(range(count))
    found = [whole_number(term, "an index") for term in flat(index)]
    if _is_mask(index):
        found = [position for position, is_chosen in enumerate(found, 1) if is_chosen]
    for position in found:
        if position < 1 or (position > count and not may_grow):
            raise InputError(f"the index {position} is not from 1 to {count}")
    return [position - 1 for position in found]


def _is_mask(index: Array) -> bool:
    return all(term.is_logical for term in index.flat)


def picked(array: Array, indices: Sequence[Index]) -> Array:
    if len(indices) == 2:
        places = [positions(*pair) for pair in zip(indices, array.shape, strict=True)]
        sized(*map(len, places))
        return array[np.ix_(*places)]
    if len(indices) != 1:
        raise InputError("it takes one index or two")
    (index,) = indices
    chosen = array.T.reshape(1, -1)[:, positions(index, array.size)]
    if index is None:
        return chosen.T
    if array.size > 1 and 1 in array.shape and 1 in index.shape:
        return chosen if len(array) == 1 else chosen.T
    return chosen.T if _is_mask(index) else chosen.reshape(index.shape[::-1]).T


def chosen_by(indices: Sequence[Index], array: Array) -> Array:
    """The array, marked as depending on the variables of the indices that selected it."""
    inherited_from = origins(term for index in indices if index is not None for term in index.flat)
    return each(partial(with_origins, inherited_from), array) if inherited_from else array


def placed(array: Array, indices: Sequence[Index], new: Array) -> Array:
    """A copy with some elements replaced, grown with zeros as far as need be."""
    if len(indices) == 2:
        extents = [own or given for own, given in zip(array.shape, new.shape, strict=True)]
        rows, columns = (positions(*pair, True) for pair in zip(indices, extents, strict=True))
        sized(len(rows), len(columns))
        places = [(down, across) for across in columns for down in rows]
    elif len(indices) == 1:
        height = len(array) if array.size > 1 else 1
        is_column = array.shape[1] == 1 < len(array)
        chosen = positions(indices[0], array.size, may_grow=min(array.shape) <= 1)
        places = [(k, 0) if is_column else (k % height, k // height) for k in chosen]
    else:
        raise InputError("it takes one index or two")
    if new.size not in (1, len(places)):
        raise InputError(f"{new.size} numbers cannot go into {len(places)} places")
    height, width = (max([array.shape[k], *(p[k] + 1 for p in places)]) for k in (0, 1))
    result = filled(height, width)
    result[: array.shape[0], : array.shape[1]] = array
    for place, term in zip(places, flat(new) * (len(places) // max(new.size, 1)), strict=True):
        result[place] = term
    return result
