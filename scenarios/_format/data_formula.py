"""Formulas over the results of a run: the same syntax, on whole signals and complex numbers."""

import ast
import math
import warnings
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, LooplabError, quote, suggest
from looplab.blocks._core.formula import CONSTANTS, Syntax
from looplab.identification import Fit
from looplab.scenarios._format.data_functions import FUNCTIONS

DATA_CONSTANTS = CONSTANTS | {"j": 1j}
MAX_VALUES = 50_000_000
# With the most arguments that each takes, of signal, set point, start, end and band.
STEP_METRICS = dict.fromkeys(("overshoot", "rise_time", "peak_time", "iae", "ise"), 4) | {
    "settling_time": 5
}
FUNCTION_NAMES = [*FUNCTIONS, *STEP_METRICS]
STEP_RESPONSE = "<step response>"  # the name under which a run offers its step metrics

LookUp = Callable[[str], Any]

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: lambda a, b: a * a if not b.ndim and b == 2 else np.power(a, b),
    ast.MatMult: np.matmul,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.LtE: np.less_equal,
    ast.GtE: np.greater_equal,
    ast.Lt: np.less,
    ast.Gt: np.greater,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


class _OwnError(Exception):
    """A fault of this formula, as against one of a value that it uses."""


class DataFormula(Syntax):
    """A name that is no function may be called too: a model gives its value at s."""

    def __init__(self, text: str) -> None:
        self.calls: set[str] = set()  # the functions that it uses
        super().__init__(text)

    def evaluate(self, look_up: LookUp) -> Any:
        """An array of floats or complex numbers, perhaps without dimensions."""
        try:
            return _numbers(self._value(self.tree, look_up))
        except _OwnError as error:
            raise InputError(f"in {quote(self.text)}, {error}") from None

    def _check_call(self, name: str, count: int) -> list[str]:
        if name not in FUNCTION_NAMES:
            return [name]
        self.calls.add(name)
        least, most = FUNCTIONS[name][1:] if name in FUNCTIONS else (1, STEP_METRICS[name])
        if not least <= count <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            raise InputError(
                f"in {quote(self.text)}, {name} takes {wanted} argument(s), not {count}."
            )
        return ["time"] * (name in STEP_METRICS)

    def _step_metric(self, name: str, arguments: list[ast.expr], look_up: LookUp) -> Any:
        """The signal and the set point go by name, since their blocks know when the step came."""
        if name in ("iae", "ise") and len(arguments) == 1:
            size = np.abs(_numbers(self._value(arguments[0], look_up)))
            if size.ndim and size.shape[-1] != len(look_up("time")):
                raise _OwnError(
                    f"{name} takes a whole signal. For a part, write {name}(e * (t > 3))."
                )
            size = size if name == "iae" else _apply(np.multiply, size, size)
            return _call("integral", [look_up("time"), size], look_up)
        given: list[Any] = []
        for position, node in enumerate(arguments):
            atom = self.atom(node) if isinstance(node, ast.Name) and position < 2 else None
            given.append(atom if isinstance(atom, str) else _numbers(self._value(node, look_up)))
        numbers = [each for each in given if not isinstance(each, str)]
        if not isinstance(given[0], str) or any(x.ndim or np.iscomplexobj(x) for x in numbers):
            raise _OwnError(
                f"{name} takes a signal's name, as in {name}(y, r). The set point is a name or a "
                "number, and the rest are numbers."
            )
        metrics = look_up(STEP_RESPONSE)(*(x if isinstance(x, str) else float(x) for x in given))
        return getattr(metrics, name)

    def _value(self, node: ast.expr, look_up: LookUp) -> Any:
        value = partial(self._value, look_up=look_up)
        match node:
            case ast.BinOp(left, op, right):
                return _operate(op, value(left), value(right))
            case ast.UnaryOp(op, operand):
                return _operate(op, value(operand))
            case ast.BoolOp(op, values):
                return reduce(partial(_operate, op), map(value, values))
            case ast.Compare(left, ops, others):
                sides = [value(side) for side in (left, *others)]
                return reduce(partial(_operate, ast.And()), map(_operate, ops, sides, sides[1:]))
            case ast.IfExp(test, body, orelse):
                condition = _numbers(value(test))
                if not condition.ndim:  # the other branch may need a run that would fail
                    return value(body if condition else orelse)
                return _apply(np.where, condition, value(body), value(orelse))
            case ast.Call(ast.Name() as function, arguments):
                if (name := str(self.atom(function))) in STEP_METRICS:
                    return self._step_metric(name, arguments, look_up)
                return _call(name, list(map(value, arguments)), look_up)
            case ast.List(items):
                return _apply(lambda *rows: np.array(rows), *map(value, items))
            case ast.Subscript(whole, index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return reduce(_pick, map(value, indices), value(whole))
        assert isinstance(node, ast.Name)
        atom = self.atom(node)
        return atom if isinstance(atom, float) else look_up(atom)


def _call(name: str, arguments: list[Any], look_up: LookUp) -> Any:
    function: Any
    if name == "cramer_rao":  # the only one that takes a fit
        function = partial(FUNCTIONS[name][0], arguments.pop(0))
    else:
        function = FUNCTIONS[name][0] if name in FUNCTIONS else look_up(name)
    function = function.process if isinstance(function, Fit) else function
    if not callable(function):
        raise _OwnError(
            f"{name!r} is no function or model. {suggest(name, FUNCTION_NAMES, 'Those are')}"
        )
    if name not in FUNCTIONS and len(arguments) != 1:
        raise _OwnError(f"{name} takes 1 argument, not {len(arguments)}.")
    try:
        return _apply(function, *arguments)
    except _OwnError as error:
        raise _OwnError(f"{name}: {error}") from None


def _operate(op: ast.AST, *operands: Any) -> Any:
    if isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE) and any(map(np.iscomplexobj, operands)):
        raise _OwnError("complex numbers have no order. Take abs, real, imag or phase first.")
    return _apply(_OPERATORS[type(op)], *operands)


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    arrays = list(map(_numbers, arguments))
    shapes = [array.shape[::-1] for array in arrays]
    widest = (max(shape[axis] for shape in shapes if len(shape) > axis) for axis in _axes(shapes))
    if max(math.prod(widest), sum(array.size for array in arrays) // 2) > MAX_VALUES:
        raise _OwnError(f"there would be over {MAX_VALUES:,} values. Use fewer.")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return function(*arrays)
    except LooplabError as error:
        raise _OwnError(str(error)) from None
    except (ValueError, TypeError, IndexError, OverflowError):
        kinds = " and ".join(map(describe, arrays))
        raise _OwnError(f"it cannot work on {kinds}. Check their sizes and values.") from None


def _axes(shapes: list[tuple[int, ...]]) -> range:
    return range(max(map(len, shapes), default=0))


def _pick(whole: Any, index: Any) -> Any:
    """A number picks an element or a run. A condition picks the times at which it holds."""
    array = _numbers(whole)
    if isinstance(index, np.ndarray) and index.dtype == bool and index.ndim == 1:
        if array.shape[-1:] != index.shape:
            raise _OwnError(f"a condition on {describe(index)} cannot pick from {describe(array)}.")
        return array[..., index]
    array, number = np.atleast_1d(array), _numbers(index)
    if number.ndim or number.imag or not (-len(array) <= number < len(array) and number % 1 == 0):
        raise _OwnError(f"an index is a condition, or a whole number from 0 to {len(array) - 1}.")
    return array[int(number)]


def _numbers(value: Any) -> Any:
    array = np.asarray(value if not isinstance(value, dict | Fit) else None)
    if array.dtype.kind not in "biufc":
        raise _OwnError("a model or a fit is no number. Name a value of it, as in fit.gain.")
    return array if array.dtype.kind == "c" else array.astype(float, copy=False)


def describe(array: Any) -> str:
    kind = "complex number" if np.iscomplexobj(array) else "number"
    return f"{' by '.join(map(str, np.shape(array)))} {kind}s" if np.ndim(array) else f"a {kind}"


parse_data_formula = lru_cache(maxsize=4096)(DataFormula)
