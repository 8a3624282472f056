"""The functions and operators of formulas, each with its meaning for every kind of value.

There are three kinds. Parameters and blocks compute with *values*: numbers or symbols, alone or in
the vectors and matrices of `signals`. Results are numpy *arrays*, real or complex, with the time
along the last axis. A sweep's kernel sees one row at a time, and keeps *running* totals.
"""

import ast
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from looplab.blocks._core import array_functions as arrays
from looplab.blocks._core import functions, polynomials
from looplab.blocks._core.array_functions import ArgumentError, reduction, row_by_row
from looplab.blocks._core.signals import (
    as_signal,
    as_tuples,
    elements,
    elementwise,
    matrix_product,
    shape_of,
    shaped,
)
from looplab.blocks._core.symbol import (
    Symbol,
    Value,
    apply,
    at_most,
    both,
    either,
    equal,
    negate,
    power,
    where,
)

MAX_SORTED = 100  # symbols in a median, whose comparisons grow with the square of their number


@dataclass(frozen=True)
class Function:
    """Either of `on_values` and `on_arrays` is enough: the arguments are converted for it.

    A function with neither needs a finished run, and the formulas over results compute it.
    """

    least: int  # arguments
    most: float
    on_values: Callable[..., Any] | None = None
    on_arrays: Callable[..., Any] | None = None
    # It works element by element, and both forms give the same bits. Then a kernel may compute it.
    is_exact: bool = False
    # With `least` arguments it reduces signals to a number, and a kernel does that so.
    running: Callable[..., Value] | None = None

    @property
    def needs_a_run(self) -> bool:
        return self.on_values is None and self.on_arrays is None

    @property
    def counts(self) -> str:
        """How many arguments it takes, in words."""
        if self.most == math.inf:
            return f"{self.least} or more"
        return f"{self.least}" if self.least == self.most else f"{self.least} to {self.most}"

    def of_values(self, *values: Any) -> Any:
        if self.on_values is not None:
            return self.on_values(*values)
        assert self.on_arrays is not None
        if any(_varies(each) for value in values for each in elements(value)):
            raise ArgumentError("it takes numbers and parameters, and no signal.")
        numbers = [np.array(_read(value), float) for value in values]
        result = np.asarray(arrays.apply_to_arrays(self.on_arrays, numbers))
        if np.imag(result).any():
            raise ArgumentError("its value is complex, and only formulas over results take those.")
        return as_signal(np.real(result).astype(float).tolist())

    def of_arrays(self, *numbers: Any) -> Any:
        if self.on_arrays is not None:
            return self.on_arrays(*numbers)
        assert self.on_values is not None
        return np.array(as_tuples(self.on_values(*(as_signal(x.tolist()) for x in numbers))))


def _varies(value: Any) -> bool:
    """Whether it is a signal, which has no number until the run."""
    return isinstance(value, Symbol) and value.index not in value.graph.known


def _read(value: Any) -> Any:
    """The value with numbers for its parameters. What is traced then holds only for those."""
    numbers = (x if _varies(x) or not isinstance(x, Symbol) else float(x) for x in elements(value))
    return shaped(numbers, shape_of(value))


def _magnitude(numerator: Any, denominator: Any, frequencies: Any) -> Any:
    gain = partial(polynomials.magnitude, _read(numerator), _read(denominator))
    return elementwise(gain, _read(frequencies))


def _frequency_at(*values: Any) -> float:
    return polynomials.frequency_at(*map(_read, values))


def _of_lists(function: Callable[..., Value]) -> Callable[..., Any]:
    """Extend a function of equally long lists to scalars, and to matrices row by row."""

    def reduced(*values: Any) -> Any:
        if not any(map(shape_of, values)) and any(map(_varies, values)):
            raise ArgumentError(
                "a block sees only the present value of a signal. Give it a list, or use it "
                "under 'measure'."
            )
        try:
            lists = np.broadcast_arrays(*(np.atleast_1d(np.array(x, object)) for x in values))
        except ValueError:
            raise ArgumentError("its lists must be equally long.") from None
        if lists[0].ndim == 1:
            return function(*lists)
        return as_signal([function(*rows) for rows in zip(*lists, strict=True)])

    return reduced


def _extreme(function: Callable[..., Value]) -> Callable[..., Any]:
    """`min` or `max`: of the values of one list, or element by element of several."""
    of_one = _of_lists(lambda row: function(*row))

    def extreme(*values: Any) -> Any:
        if len(values) > 1:
            return elementwise(function, *values)
        if not shape_of(values[0]):
            raise ArgumentError("it takes a list, or 2 or more arguments.")
        return of_one(*values)

    return extreme


def _mean(row: Sequence[Value]) -> Value:
    return apply("div", reduce(operator.add, row), len(row))


def _rms(row: Sequence[Value]) -> Value:
    return functions.sqrt(_mean([x * x for x in row]))


def _std(row: Sequence[Value]) -> Value:
    mean = _mean(row)
    squares = reduce(operator.add, ((x - mean) * (x - mean) for x in row))
    return functions.sqrt(apply("div", squares, len(row) - 1))


def _median(row: Sequence[Value]) -> Value:
    if len(row) > MAX_SORTED:
        if any(map(_varies, row)):
            raise ArgumentError(f"it takes up to {MAX_SORTED} signals.")
        return float(arrays.apply_to_arrays(np.median, [np.array(list(map(float, row)))]))
    ordered: list[Value] = []
    for x in row:  # an insertion sort without branches
        for index, other in enumerate(ordered):
            ordered[index], x = functions.minimum(other, x), functions.maximum(other, x)
        ordered.append(x)
    return _mean(ordered[(len(row) - 1) // 2 : len(row) // 2 + 1])


def _integral(x: Sequence[Value], y: Sequence[Value]) -> Value:
    strips = (_trapezoid(*a, *b) for a, b in pairwise(zip(x, y, strict=True)))
    return reduce(operator.add, strips, 0.0)


def _trapezoid(x0: Value, y0: Value, x1: Value, y1: Value) -> Value:
    return (x1 - x0) * (y1 + y0) * 0.5


class Rows(Protocol):
    """The rows of a run, as a kernel passes them."""

    def accumulate(self, start: float, update: Callable[[Symbol], Value]) -> Symbol:
        """A value that `update` changes at each row. Within a row it is still the old one."""

    def count(self) -> Symbol:
        """The number of rows so far."""


def _running_min(rows: Rows, x: Value) -> Value:
    return rows.accumulate(math.inf, lambda old: apply("min", old, x))


def _running_max(rows: Rows, x: Value) -> Value:
    return rows.accumulate(-math.inf, lambda old: apply("max", old, x))


def _running_first(rows: Rows, x: Value) -> Value:
    count = rows.count()
    return rows.accumulate(0, lambda old: where(count > 0, old, x))


def _running_last(rows: Rows, x: Value) -> Value:
    return rows.accumulate(math.inf, lambda old: x)


def _running_sum(rows: Rows, x: Value) -> Value:
    rows.count()  # so that a sum of no rows is noticed
    return rows.accumulate(0, lambda old: old + x)


def _running_product(rows: Rows, x: Value) -> Value:
    rows.count()
    return rows.accumulate(1, lambda old: old * x)


def _running_mean(rows: Rows, x: Value) -> Value:
    return apply("div", _running_sum(rows, x), rows.count())


def _running_rms(rows: Rows, x: Value) -> Value:
    return functions.sqrt(_running_mean(rows, x * x))


def _running_integral(rows: Rows, x: Value, y: Value) -> Value:
    x0, y0 = rows.accumulate(0, lambda old: x), rows.accumulate(0, lambda old: y)
    has_begun, strip = rows.count() > 0, _trapezoid(x0, y0, x, y)
    return rows.accumulate(0, lambda old: where(has_begun, old + strip, old))


def _elementwise(
    count: int, on_scalars: Callable[..., Value], on_arrays: Any, is_exact: bool = False
) -> Function:
    return Function(count, count, partial(elementwise, on_scalars), on_arrays, is_exact)


def _reduction(
    on_list: Callable[..., Value], on_axis: Any, running: Callable[..., Value] | None = None
) -> Function:
    return Function(1, 1, _of_lists(on_list), reduction(on_axis), running=running)


_ELEMENTARY = "exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil sign"
# With the most arguments that each takes, of signal, set point, start, end and band.
STEP_METRICS = dict.fromkeys(("overshoot", "rise_time", "peak_time", "iae", "ise"), 4) | {
    "settling_time": 5
}

FUNCTIONS: dict[str, Function] = {
    "sqrt": _elementwise(1, functions.sqrt, np.sqrt, is_exact=True),
    **{
        name: _elementwise(1, getattr(functions, name), getattr(np, name))
        for name in _ELEMENTARY.split()
    },
    "abs": _elementwise(1, partial(apply, "abs"), np.abs, is_exact=True),
    "ln": _elementwise(1, functions.log, np.log),
    "round": _elementwise(1, functions.round_half_away, arrays.nearest),
    "atan2": _elementwise(2, functions.atan2, np.atan2),
    "hypot": _elementwise(2, lambda a, b: functions.sqrt(a * a + b * b), np.hypot),
    "mod": _elementwise(2, functions.mod, np.mod),
    "wrap": _elementwise(2, functions.wrap, arrays.wrap),
    "pow": _elementwise(2, power, np.pow),
    "clip": _elementwise(3, functions.clip, np.clip),
    "real": _elementwise(1, operator.pos, np.real),
    "imag": _elementwise(1, lambda x: 0.0, np.imag),
    "degrees": _elementwise(1, lambda x: x * (180 / math.pi), np.degrees),
    "min": Function(
        1, math.inf, _extreme(functions.minimum), arrays.extreme(np.minimum), True, _running_min
    ),
    "max": Function(
        1, math.inf, _extreme(functions.maximum), arrays.extreme(np.maximum), True, _running_max
    ),
    # Of a matrix, these two take all the elements of values, but each row of results.
    "sum": Function(
        1, 1, lambda x: sum(elements(x)), reduction(arrays.total), running=_running_sum
    ),
    "prod": Function(
        1, 1, lambda x: math.prod(elements(x)), reduction(arrays.product), running=_running_product
    ),
    "mean": _reduction(_mean, arrays.mean, _running_mean),
    "median": _reduction(_median, np.median),
    "std": _reduction(_std, partial(np.std, ddof=1)),
    "rms": _reduction(_rms, arrays.rms, _running_rms),
    "first": _reduction(operator.itemgetter(0), partial(np.take, indices=0), _running_first),
    "last": _reduction(operator.itemgetter(-1), partial(np.take, indices=-1), _running_last),
    "integral": Function(
        2, 2, _of_lists(_integral), row_by_row(arrays.integral), running=_running_integral
    ),
    "at": Function(3, 3, on_arrays=row_by_row(arrays.interpolate)),
    "crossing": Function(3, 4, on_arrays=row_by_row(arrays.crossing)),
    "peak": Function(2, 2, on_arrays=row_by_row(arrays.peak)),
    "settled": Function(2, 2, on_arrays=row_by_row(arrays.settled)),
    "linspace": Function(3, 3, on_arrays=arrays.spaced(np.linspace)),
    "geomspace": Function(3, 3, on_arrays=arrays.spaced(np.geomspace)),
    "phase": Function(1, 1, on_arrays=arrays.phase),
    "lambert_w": Function(1, 2, on_arrays=arrays.lambert_w),
    "gcd": Function(2, math.inf, functions.common_divisor),
    "conv": Function(2, math.inf, polynomials.conv),
    "magnitude": Function(3, 3, _magnitude),
    "frequency_at": Function(4, 4, _frequency_at),
    "cramer_rao": Function(2, 2),
    **{name: Function(1, most) for name, most in STEP_METRICS.items()},
}


def _comparison(on_scalars: Callable[..., Value], on_arrays: np.ufunc) -> Function:
    """An operator that needs its sides to have an order."""

    def compare(*sides: Any) -> Any:
        return on_arrays(*map(arrays.require_real, sides))

    return _elementwise(2, on_scalars, compare, is_exact=True)


OPERATORS: dict[type, Function] = {
    ast.Add: _elementwise(2, operator.add, np.add, is_exact=True),
    ast.Sub: _elementwise(2, operator.sub, np.subtract, is_exact=True),
    ast.Mult: _elementwise(2, operator.mul, np.multiply, is_exact=True),
    ast.Div: _elementwise(2, partial(apply, "div"), np.divide, is_exact=True),
    ast.Mod: FUNCTIONS["mod"],
    ast.Pow: _elementwise(2, power, arrays.power),
    ast.MatMult: Function(2, 2, matrix_product, np.matmul),
    ast.UAdd: _elementwise(1, operator.pos, np.positive, is_exact=True),
    ast.USub: _elementwise(1, operator.neg, np.negative, is_exact=True),
    ast.Not: _elementwise(1, negate, np.logical_not, is_exact=True),
    ast.And: _elementwise(2, both, np.logical_and, is_exact=True),
    ast.Or: _elementwise(2, either, np.logical_or, is_exact=True),
    ast.LtE: _comparison(at_most, np.less_equal),
    ast.GtE: _comparison(lambda a, b: at_most(b, a), np.greater_equal),
    ast.Lt: _comparison(lambda a, b: negate(at_most(b, a)), np.less),
    ast.Gt: _comparison(lambda a, b: negate(at_most(a, b)), np.greater),
    ast.Eq: _elementwise(2, equal, np.equal, is_exact=True),
    ast.NotEq: _elementwise(2, lambda a, b: negate(equal(a, b)), np.not_equal, is_exact=True),
}
