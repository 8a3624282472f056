"""MATLAB's own functions and constants, as far as they are supported."""

import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab import arrays, control, systems
from looplab.scenarios._simulink.matlab.arrays import (
    each,
    flat,
    of_values,
    row,
    scalar,
    single,
    values_of,
)
from looplab.scenarios._simulink.matlab.terms import (
    ONE,
    PI,
    ZERO,
    Array,
    Term,
    apply,
    known,
    number,
    whole_number,
)

CONSTANTS: dict[str, Term] = {
    "pi": PI,
    **dict.fromkeys(("inf", "Inf"), number(math.inf)),
    **dict.fromkeys(("nan", "NaN"), number(math.nan)),
    **dict.fromkeys(("i", "j"), number(1j)),
    "eps": number(sys.float_info.epsilon),
    "realmax": number(sys.float_info.max),
    "realmin": number(sys.float_info.min),
    "true": apply("not", ZERO),
    "false": apply("not", ONE),
}


def _truth(holds: bool) -> Term:
    return CONSTANTS["true" if holds else "false"]


def _fix(x: Term) -> Term:
    return apply("sign", x) * apply("floor", apply("abs", x))


def _part(name: str, x: Term) -> Term:
    if not isinstance(x.value, complex):
        return ZERO if name == "imag" else x
    return number(x.value.conjugate() if name == "conj" else getattr(x.value, name), x.frozen)


def signed_root(x: Term) -> Term:
    return apply("sign", x) * apply("sqrt", apply("abs", x))


_OWN = """sin cos tan asin acos atan atan2 sinh cosh tanh exp log log2 log10 sqrt hypot abs sign
    floor ceil round"""
SCALAR: dict[str, Callable[..., Term]] = {
    **{name: partial(apply, name) for name in _OWN.split()},
    **{name: partial(_part, name) for name in ("real", "imag", "conj")},
    **{f"{f}d": partial(lambda f, x: apply(f, x * PI / 180), f) for f in ("sin", "cos", "tan")},
    **{f"{f}d": partial(lambda f, x: apply(f, x) * 180 / PI, f) for f in ("asin", "acos", "atan")},
    "cot": lambda x: 1 / apply("tan", x),
    "sec": lambda x: 1 / apply("cos", x),
    "csc": lambda x: 1 / apply("sin", x),
    "asinh": lambda x: apply("sign", x) * apply("log", apply("abs", x) + apply("hypot", x, 1)),
    "acosh": lambda x: apply("log", x + apply("sqrt", x**2 - 1)),
    "atanh": lambda x: apply("log", (1 + x) / (1 - x)) / 2,
    "deg2rad": lambda x: x * PI / 180,
    "rad2deg": lambda x: x * 180 / PI,
    "db2mag": lambda x: number(10) ** (x / 20),
    "mag2db": lambda x: 20 * apply("log10", x),
    "fix": _fix,
    "mod": partial(apply, "wrap"),
    "rem": lambda x, y: apply("sign", x) * apply("wrap", apply("abs", x), apply("abs", y)),
    "power": lambda x, y: x**y,
    "double": lambda x: apply("if", x, ONE, ZERO) if x.is_logical else x,
    "xor": lambda x, y: apply("!=", apply("not", x), apply("not", y)),
}
_TWO = ("atan2", "hypot", "mod", "rem", "power", "xor")


def _on_each(name: str, *given: Any) -> Any:
    if name == "exp" and isinstance(given[0], systems.TfModel):
        return systems.exponential(*given)
    if name == "round" and len(given) == 2:
        return each(lambda x, n: apply(name, x * number(10) ** n) / number(10) ** n, *given)
    if len(given) != (2 if name in _TWO else 1):
        raise TypeError(name)
    return each(SCALAR[name], *given)


def _count(given: Array) -> int:
    return whole_number(single(given, "a size"), "a size")


def _shape(*given: Array) -> tuple[int, int]:
    counts = [whole_number(term, "a size") for array in given for term in flat(array)] or [1]
    rows, columns = counts * 2 if len(counts) == 1 else counts
    return rows, columns


def _size(array: Array, axis: Array | None = None) -> Array:
    return row(array.shape) if axis is None else scalar(array.shape[_count(axis) - 1])


def _along(function: Callable[[list[Term]], list[Term]], array: Array, axis: Any = None) -> Array:
    """Down each column, or along a row vector."""
    if axis is not None and _count(axis) not in (1, 2):
        raise TypeError(axis)
    is_across = len(array) == 1 if axis is None else _count(axis) == 2
    result = arrays.matrix(function(list(line)) for line in (array if is_across else array.T))
    return result if is_across else result.T


def _extreme(name: str, *given: Array) -> Array:
    if len(given) == 2:
        return each(partial(apply, name), *given)
    (array,) = given
    return _along(lambda line: [reduce(partial(apply, name), line)], array)


def _vector(array: Array) -> list[Term]:
    if min(array.shape) > 1:
        raise InputError(f"it needs a vector, not a matrix of {arrays.size_of(array)}")
    return flat(array)


def _find(array: Array) -> Array:
    found = of_values(np.flatnonzero(values_of(array.T, "find")) + 1, array)
    return found if len(array) == 1 else found.T


def _interp1(points: Array, heights: Array, wanted: Array) -> Array:
    x, y, at = (values_of(given, "interp1") for given in (points, heights, wanted))
    order = np.argsort(x, axis=None)
    if x.size != y.size:
        raise TypeError(heights)
    found = np.interp(at, x.ravel()[order], y.ravel()[order], math.nan, math.nan)
    return of_values(found, points, heights, wanted)


def _dot(a: Array, b: Array) -> Term:
    return sum((x * y for x, y in zip(_vector(a), _vector(b), strict=True)), ZERO)


def _cross(a: Array, b: Array) -> Array:
    (x, y, z), (p, q, r) = _vector(a), _vector(b)
    return row([y * r - z * q, z * p - x * r, x * q - y * p]).reshape(a.shape)


def _diag(array: Array) -> Array:
    if min(array.shape) > 1:
        return row(array.diagonal()).T
    return _blkdiag(*map(scalar, flat(array)))


def _blkdiag(*blocks: Array) -> Array:
    height, width = (sum(block.shape[k] for block in blocks) for k in (0, 1))
    result = arrays.filled(height, width)
    down = across = 0
    for block in blocks:
        result[down : down + block.shape[0], across : across + block.shape[1]] = block
        down, across = down + block.shape[0], across + block.shape[1]
    return result


def _linspace(first: Array, last: Array, count: Array | None = None) -> Array:
    ends = (known(single(end, "an end"), "an end") for end in (first, last))
    (points,) = arrays.sized(100 if count is None else _count(count))
    return of_values(np.linspace(*ends, points) if points > 1 else last[0, 0].value, first, last)  # type: ignore[call-overload]


def _logspace(first: Array, last: Array, count: Array | None = None) -> Array:
    exponents = _linspace(first, last, scalar(50) if count is None else count)
    return each(Term.__pow__, scalar(10), exponents)


def _repmat(array: Array, *counts: Array) -> Array:
    down, across = _shape(*counts)
    arrays.sized(down * array.shape[0], across * array.shape[1])
    return np.tile(array, (down, across))


def _conv(a: Array, b: Array) -> Array:
    result = row(systems.convolved(_vector(a), _vector(b)))
    return result.T if len(a) > 1 else result


def polyval(coefficients: list[Term], x: Term) -> Term:
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients, ZERO)


def _poly(array: Array) -> Array:
    return row(systems.with_roots(flat(_eig(array) if min(array.shape) > 1 else array)))


def _eig(array: Array) -> Array:
    arrays.order_of(array, "eig")
    values = values_of(array, "eig")
    is_symmetric = (values == values.conj().T).all()
    return of_values((np.linalg.eigvalsh if is_symmetric else np.linalg.eigvals)(values), array).T


def _roots(array: Array) -> Array:
    polynomial = row(systems.convolved(_vector(array), [ONE]))
    return of_values(np.roots(values_of(polynomial, "roots")[0]), array).T


def _expm(array: Array) -> Array:
    from scipy.linalg import expm

    arrays.order_of(array, "expm")
    return of_values(expm(values_of(array, "expm")), array)


def _inverse(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return systems.combined("/", scalar(ONE), value)
    return arrays.solved(value, arrays.identity(*[arrays.order_of(value, "inv")] * 2))


def _struct(*pairs: Any) -> dict[str, Any]:
    if any(isinstance(value, list) for value in pairs) or not all(map(str.strip, pairs[::2])):
        raise TypeError(pairs)
    return dict(zip(pairs[::2], pairs[1::2], strict=True))


def _timeseries(data: Array, time: Array, *_: Any) -> dict[str, Array]:
    return {"Data": data.T if len(data) == 1 else data, "Time": row(flat(time)).T}


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(_on_each, name) for name in SCALAR},
    "zeros": lambda *counts: arrays.filled(*_shape(*counts)),
    "ones": lambda *counts: arrays.filled(*_shape(*counts), ONE),
    "eye": lambda *counts: arrays.identity(*_shape(*counts)),
    "diag": _diag,
    "blkdiag": _blkdiag,
    "linspace": _linspace,
    "logspace": _logspace,
    "size": _size,
    "numel": lambda array: scalar(array.size),
    "length": lambda array: scalar(max(array.shape) if array.size else 0),
    "isempty": lambda array: scalar(not array.size),
    "transpose": lambda array: array.T,
    "reshape": lambda array, *counts: array.T.reshape(_shape(*counts)[::-1]).T,
    "repmat": _repmat,
    "fliplr": lambda array: array[:, ::-1],
    "flipud": lambda array: array[::-1],
    "horzcat": lambda *given: arrays.joined(given, 1),
    "vertcat": lambda *given: arrays.joined(given, 0),
    "sum": partial(_along, lambda line: [sum(line, ZERO)]),
    "prod": partial(_along, lambda line: [math.prod(line, start=ONE)]),
    "mean": partial(_along, lambda line: [sum(line, ZERO) / len(line)]),
    "cumsum": partial(_along, lambda line: list(accumulate(line))),
    "min": partial(_extreme, "min"),
    "max": partial(_extreme, "max"),
    "any": partial(_along, lambda line: [reduce(partial(apply, "or"), line, ZERO)]),
    "all": partial(_along, lambda line: [reduce(partial(apply, "and"), line, ONE)]),
    "find": _find,
    "diff": partial(_along, lambda line: [b - a for a, b in pairwise(line)], axis=None),
    "interp1": _interp1,
    "dot": lambda a, b: scalar(_dot(a, b)),
    "cross": _cross,
    "norm": lambda array: scalar(apply("sqrt", _dot(each(SCALAR["conj"], array), array))),
    "trace": lambda array: scalar(sum(array.diagonal(), ZERO)),
    "det": lambda array: scalar(arrays.determinant(array)),
    "inv": _inverse,
    "pinv": lambda array: of_values(np.linalg.pinv(values_of(array, "pinv")), array),
    "rank": lambda array: of_values(np.linalg.matrix_rank(values_of(array, "rank")), array),
    "eig": _eig,
    "expm": _expm,
    "conv": _conv,
    "poly": _poly,
    "roots": _roots,
    "polyval": lambda p, x: each(lambda at: polyval(_vector(p), at), x),
    "strcmp": lambda a, b: scalar(_truth(isinstance(a, str) and isinstance(b, str) and a == b)),
    "strcmpi": lambda a, b: scalar(_truth(a.lower() == b.lower())),
    "deal": lambda first, *others: (first, *others) if others else (first,) * 50,
    "pole": lambda system: _roots(row(systems.as_ratio(system).denominator)),
    "zero": lambda system: _roots(row(systems.as_ratio(system).numerator)),
    "struct": _struct,
    "timeseries": _timeseries,
    **control.FUNCTIONS,
}
