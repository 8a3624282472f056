"""Formulas over the results of a run, evaluated on whole signals and complex numbers."""

import ast
import math
import re
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks._core.array_functions import ArgumentError, apply_to_arrays, describe_array
from looplab.blocks._core.errors import InputError, KeyPath, quote, suggest
from looplab.blocks._core.formula import CONSTANTS, Evaluator, Syntax
from looplab.blocks._core.function_table import FUNCTIONS, OPERATORS, STEP_METRICS
from looplab.identification import Fit
from looplab.identification._diagnostics.uncertainty import cramer_rao

RESULT_CONSTANTS = CONSTANTS | {"j": 1j}
MAX_VALUES = 50_000_000
STEP_RESPONSE = "<step response>"  # the name under which a run offers its step metrics

# A model hides any function but these. The list never grows: that would break the scenarios in
# which a model took a name while it was free.
_RESERVED = """
    abs acos asin at atan atan2 ceil clip cos cosh cramer_rao crossing degrees exp first floor
    geomspace hypot iae imag integral ise lambert_w last linspace ln log log10 log2 max mean median
    min mod overshoot peak peak_time phase pow real rise_time rms round settled settling_time sign
    sin sinh sqrt std sum tan tanh
"""
_MAY_BE_HIDDEN = frozenset(FUNCTIONS) - set(_RESERVED.split())

LookUp = Callable[[str], Any]


class ResultFormula(Syntax):
    """A formula over results. It may also call a model, which gives its value at s.

    `models` are the names of the scenario's fits and linear systems. Where they are not known, any
    name that a model may have is taken to be one.
    """

    def __init__(self, text: str, models: frozenset[str] = _MAY_BE_HIDDEN) -> None:
        self.calls: set[str] = set()  # the functions that it calls
        self.called_models: set[str] = set()
        self._hidden = models & _MAY_BE_HIDDEN
        super().__init__(text)

    def evaluate(self, look_up: LookUp) -> Any:
        """An array of floats or complex numbers, perhaps without dimensions."""
        try:
            return _numbers(_ArrayEvaluator(self, look_up).value(self.tree))
        except ArgumentError as error:  # errors of the values that it uses are of other classes
            raise InputError(f"in {quote(self.text)}, {error}") from None

    def is_model(self, name: str, count: int) -> bool:
        """Whether a call with `count` arguments means a model, and no function."""
        return name not in FUNCTIONS or (name in self._hidden and count == 1)

    def _check_call(self, name: str, count: int) -> list[str]:
        if self.is_model(name, count):
            self.called_models.add(name)
            return [name]
        self.calls.add(name)
        function = FUNCTIONS[name]
        if not function.least <= count <= function.most:
            raise InputError(
                f"in {quote(self.text)}, {name} takes {function.counts} argument(s), not {count}."
            )
        return ["time"] if name in STEP_METRICS else []


parse_result_formula = lru_cache(maxsize=4096)(ResultFormula)


class Quantity(NamedTuple):
    """A formula over results, and its path in the scenario."""

    formula: ResultFormula
    path: KeyPath


def formula_text(raw: Any) -> str:
    """The formula that a YAML value stands for. A YAML list is a list in a formula too."""
    if isinstance(raw, list | tuple):
        return f"[{', '.join(map(formula_text, raw))}]"
    if raw is None or isinstance(raw, dict):
        raise InputError(f"expected a formula, such as max(y), but found {quote(raw)}.")
    return str(raw)


def with_each(formula: str, owner: str) -> str:
    """Replace `each.` in a formula by `owner`: a case, a rerun or a fit."""
    return re.sub(r"(?<![\w.])each\.", lambda _: f"{owner}." if owner else "", formula)


class _ArrayEvaluator(Evaluator[Any]):
    """Evaluates on numpy arrays, which have the time along their last axis."""

    formula: ResultFormula

    def __init__(self, formula: ResultFormula, look_up: LookUp) -> None:
        super().__init__(formula)
        self._look_up = look_up

    def number(self, number: float) -> Any:
        return number

    def variable(self, name: str) -> Any:
        return self._look_up(name)

    def operate(self, operator: type, *operands: Any) -> Any:
        return _apply(OPERATORS[operator].of_arrays, *operands)

    def choose(self, condition: Any, if_true: ast.expr, if_false: ast.expr) -> Any:
        condition = _numbers(condition)
        if not condition.ndim:  # the other branch may need a run that would fail
            return self.value(if_true if condition else if_false)
        return _apply(np.where, condition, self.value(if_true), self.value(if_false))

    def call(self, name: str, arguments: list[ast.expr]) -> Any:
        if name in ("iae", "ise") and len(arguments) == 1:
            return self._error_integral(name, self.value(arguments[0]))
        if name in STEP_METRICS:
            return self._step_metric(name, arguments)
        values = list(map(self.value, arguments))
        if self.formula.is_model(name, len(values)):
            return _call(name, self._model(name, len(values)), *values)
        if name == "cramer_rao":
            return _call(name, partial(_least_standard_errors, values[0]), values[1])
        if FUNCTIONS[name].on_arrays is None:  # the messages of these name the function
            return _apply(FUNCTIONS[name].of_arrays, *values)
        return _call(name, FUNCTIONS[name].of_arrays, *values)

    def select(self, whole: ast.expr, indices: list[ast.expr]) -> Any:
        return reduce(_select, map(self.value, indices), self.value(whole))

    def stack(self, items: list[Any]) -> Any:
        return _apply(lambda *rows: np.array(rows), *items)

    def _model(self, name: str, count: int) -> Any:
        model = self._look_up(name)
        model = model.process if isinstance(model, Fit) else model
        if not callable(model):
            remedy = suggest(name, FUNCTIONS, "Those are")
            raise ArgumentError(f"{name!r} is no function or model. {remedy}")
        if count != 1:
            raise ArgumentError(f"{name} takes 1 argument, not {count}.")
        return model

    def _error_integral(self, name: str, error: Any) -> Any:
        size = np.abs(_numbers(error))
        if size.ndim and size.shape[-1] != len(self._look_up("time")):
            raise ArgumentError(
                f"{name} takes a whole signal. For a part, write {name}(e * (t > 3))."
            )
        size = size if name == "iae" else _apply(np.multiply, size, size)
        return _call("integral", FUNCTIONS["integral"].of_arrays, self._look_up("time"), size)

    def _step_metric(self, name: str, arguments: list[ast.expr]) -> Any:
        """The signal and the set point go by name, since their blocks know when the step came."""
        given: list[Any] = []
        for position, node in enumerate(arguments):
            signal = self.name_at(node) if position < 2 else None
            given.append(signal or _numbers(self.value(node)))
        numbers = [each for each in given if not isinstance(each, str)]
        if not isinstance(given[0], str) or any(x.ndim or np.iscomplexobj(x) for x in numbers):
            raise ArgumentError(
                f"{name} takes a signal's name, as in {name}(y, r). The set point is a name or a "
                "number, and the rest are numbers."
            )
        step_metrics = self._look_up(STEP_RESPONSE)
        return getattr(step_metrics(*(x if isinstance(x, str) else float(x) for x in given)), name)


def _least_standard_errors(fit: Any, variance: Any) -> Any:
    if not isinstance(fit, Fit):
        raise ArgumentError("its first argument is the name of a fit.")
    return np.sqrt(variance) * np.array(list(cramer_rao(fit.process, fit.record).values()))


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return _apply(function, *arguments)
    except ArgumentError as error:
        raise ArgumentError(f"{name}: {error}") from None


def _apply(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on numbers, unless broadcasting them would take too much memory."""
    arrays = list(map(_numbers, arguments))
    axes = zip_longest(*(array.shape[::-1] for array in arrays), fillvalue=0)
    if max(math.prod(map(max, axes)), sum(array.size for array in arrays) // 2) > MAX_VALUES:
        raise ArgumentError(f"there would be over {MAX_VALUES:,} values. Use fewer.")
    return apply_to_arrays(function, arrays)


def _select(whole: Any, index: Any) -> Any:
    """A number selects an element or a run. A condition selects the times at which it holds."""
    array = _numbers(whole)
    if isinstance(index, np.ndarray) and index.dtype == bool and index.ndim == 1:
        if array.shape[-1:] != index.shape:
            raise ArgumentError(
                f"a condition on {describe_array(index)} cannot pick from {describe_array(array)}."
            )
        return array[..., index]
    array, number = np.atleast_1d(array), _numbers(index)
    if number.ndim or number.imag or not (-len(array) <= number < len(array) and number % 1 == 0):
        raise ArgumentError(
            f"an index is a condition, or a whole number from 0 to {len(array) - 1}."
        )
    return array[int(number)]


def _numbers(value: Any) -> Any:
    array = np.asarray(value if not isinstance(value, dict | Fit) else None)
    if array.dtype.kind not in "biufc":
        raise ArgumentError("a model or a fit is no number. Name a value of it, as in fit.gain.")
    return array if array.dtype.kind == "c" else array.astype(float, copy=False)
