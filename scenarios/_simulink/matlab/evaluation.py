"""The values of expressions, in a workspace."""

from __future__ import annotations

import cmath
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._simulink.matlab import arrays, systems
from looplab.scenarios._simulink.matlab.functions import CONSTANTS, FUNCTIONS, SCALAR
from looplab.scenarios._simulink.matlab.syntax import Expression
from looplab.scenarios._simulink.matlab.systems import SsModel, TfModel
from looplab.scenarios._simulink.matlab.terms import (
    ONE,
    Array,
    Variable,
    apply,
    number,
    reference,
    variables_of,
    whole_number,
)
from looplab.scenarios._simulink.matlab.workspace import Session, Workspace, as_array, is_array

_MOST_NAMED = 400  # elements. Of a larger variable, formulas take the numbers and not the name.
_ON_EACH = {
    **{sign: sign for sign in ("+", "-", "<", "<=", ">", ">=", "==")},
    ".*": "*",
    "./": "/",
    ".^": "^",
    "~=": "!=",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
}
_NEVER_VARIABLES = re.compile(r"randn?|tic|toc|clock|now|gc[bs]|bdroot|nargin|single|u?int\d+")


class Evaluator:
    """Evaluates expressions in one workspace.

    `functions` take precedence over MATLAB's own. With `matrices`, a missing variable is taken to
    be a matrix, and not a scalar.
    """

    def __init__(
        self,
        session: Session,
        workspace: Workspace,
        functions: Mapping[str, Callable[..., Any]] | None = None,
        matrices: bool = False,
    ) -> None:
        self.session, self.workspace = session, workspace
        self._functions = {**FUNCTIONS, **(functions or {})}
        self._matrices = matrices
        self._extents: list[int | None] = []  # what `end` stands for

    def value(self, node: Expression) -> Any:
        """An array, or any other kind of value."""
        return self.results(node)[0]

    def results(self, node: Expression) -> tuple[Any, ...]:
        """All that a function returns."""
        try:
            found = self._results(node)
        except RecursionError:
            raise InputError("it is too long, or it calls itself") from None
        self.session.budget.spend(1 + sum(each.size for each in found if is_array(each)))
        return found

    def missing_in(self, node: Expression) -> list[Variable]:
        """The variables that it needs and nothing defines, whether or not it can be evaluated."""
        found: list[Variable] = []
        stack = [node]
        while stack:
            node = stack.pop()
            path = _path(node)
            is_function = node.kind == "call" and self._is_unknown_function(node)
            stack += reversed(node.parts[is_function:]) if path is None else ()
            try:
                value = None if path is None else self.value(node)
            except InputError:
                continue
            for variable in variables_of(value.flat) if isinstance(value, np.ndarray) else ():
                if variable.is_missing:
                    found.append(variable)
        return list(dict.fromkeys(found))

    def _results(self, node: Expression) -> tuple[Any, ...]:
        head = node.parts[0] if node.kind == "call" else node
        if head.kind == "name" and (function := self._function(head.value)):
            return self._call(head.value, function, node.parts[1:])
        if node.kind == "call" and self._is_unknown_function(node):
            raise InputError(f"the function {_path(head)!r} is not supported")
        return (self._plain(node),)

    def _function(self, name: str) -> Callable[..., Any] | None:
        found = self.session.setting(name, self.workspace.find(name))
        if found is None and _NEVER_VARIABLES.fullmatch(name):
            raise InputError(f"the function {name!r} is not supported")
        if found is None:
            return self._functions.get(name) or self.session.function(name)
        return found if callable(found) else None

    def _is_unknown_function(self, call: Expression) -> bool:
        """Whether an unknown name with brackets is a function, and not a missing variable."""
        path = _path(call.parts[0])
        root = (path or "").partition(".")[0]
        if path is None or self.session.setting(root, self.workspace.find(root)) is not None:
            return False
        is_index = [
            (each.kind in ("all", ":", "name") and each.value in (None, "end"))
            or (each.kind == "number" and each.value in range(1, 1000))
            for each in call.parts[1:]
        ]
        return self._function(root) is not None or not (is_index and all(is_index))

    def _call(
        self, name: str, function: Callable[..., Any], given: Sequence[Expression]
    ) -> tuple[Any, ...]:
        arguments = list(map(self.value, given))
        sizes = [each.size for each in arguments if is_array(each)]
        if (
            function is FUNCTIONS.get(name)
            and name not in SCALAR
            and any(map(_is_unsized, arguments))
        ):
            raise InputError(f"{name} needs the sizes of its arguments")
        self.session.budget.spend(20 + sum(sizes) + max(sizes, default=0) ** 1.5 / 100)
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                result = function(*arguments)
        except InputError:
            raise
        except np.linalg.LinAlgError as error:
            raise InputError(f"{name} has no answer: {str(error).lower().rstrip('.')}") from None
        except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError):
            raise InputError(f"{name} is not supported with these arguments") from None
        return result if isinstance(result, tuple) else (result,)

    def _plain(self, node: Expression) -> Any:
        kind, parts = node.kind, node.parts
        match kind:
            case "number":
                return arrays.scalar(number(node.value))
            case "text":
                return node.value
            case "group":
                return self.value(parts[0])
            case "name" | "field":
                return self._read(self._binding(node))
            case "matrix":
                return self._matrix(node)
            case "cell":
                return [self.value(item) for row in parts for item in row.parts]
            case "call" | "content":
                return self._indexed(self.value(parts[0]), node)
            case "function":
                return self._closure(node)
            case ":":
                ends = [arrays.single(as_array(self.value(p)), "a range's end") for p in parts]
                return arrays.span(ends[0], ends[1] if len(ends) == 3 else ONE, ends[-1])
            case "unreadable" | "handle" | "all":
                raise InputError(node.value or "it has a form that is not supported")
        return self._operation(kind, *map(self.value, parts))

    def _binding(self, node: Expression) -> Any:
        if node.kind == "name":
            name = node.value
            if name == "end":
                if not self._extents or self._extents[-1] is None:
                    raise InputError("'end' needs an array whose size is known")
                return arrays.scalar(self._extents[-1])
            found = self.session.setting(name, self.workspace.find(name))
            if found is None and name in CONSTANTS:
                return arrays.scalar(CONSTANTS[name])
            return self.session.absent(name) if found is None else found
        inner, path = node.parts[0], _path(node)
        whole = self._binding(inner) if inner.kind in ("name", "field") else self.value(inner)
        if isinstance(whole, TfModel | SsModel):
            return systems.property_of(whole, node.value)
        found = whole.get(node.value) if isinstance(whole, dict) else None
        found = found if path is None else self.session.setting(path, found)
        if found is not None:
            return found
        if path and (isinstance(whole, dict) or getattr(whole, "is_missing", False)):
            absent = self.session.absent(path)
            absent.note = getattr(whole, "note", "")
            return absent
        raise InputError(f"it has no field {node.value!r}")

    def _read(self, binding: Any) -> Any:
        if not isinstance(binding, Variable):
            return binding
        terms = binding.terms
        if terms is None or is_nameable(terms):
            return arrays.references(binding)
        return terms

    def _matrix(self, node: Expression) -> Any:
        matrices, self._matrices = self._matrices, False
        try:
            rows = [list(map(self.value, row.parts)) for row in node.parts]
        finally:
            self._matrices = matrices
        if len(rows) == 1 and all(isinstance(item, str) for item in rows[0]):
            self.session.budget.spend(sum(map(len, rows[0])))
            return "".join(rows[0])
        return arrays.joined([arrays.joined(list(map(as_array, row)), 1) for row in rows], 0)

    def indices(
        self, shape: tuple[int, ...] | None, given: Sequence[Expression]
    ) -> list[arrays.Index]:
        found: list[arrays.Index] = []
        for axis, node in enumerate(given):
            extent = shape and (shape[min(axis, 1)] if len(given) > 1 else shape[0] * shape[1])
            self._extents.append(extent)  # type: ignore[arg-type]
            try:
                found.append(None if node.kind == "all" else as_array(self.value(node)))
            finally:
                self._extents.pop()
        return found

    def _indexed(self, whole: Any, node: Expression) -> Any:
        if isinstance(whole, list) and node.kind == "content":
            places = self.indices((1, len(whole)), node.parts[1:])
            return whole[_only_position(places, len(whole))]
        if isinstance(whole, dict | TfModel) and node.kind == "call":
            _only_position(self.indices((1, 1), node.parts[1:]), 1)
            return whole
        array = as_array(whole)
        variable = arrays.whole_variable(array)
        if variable is None or variable.terms is not None:
            places = self.indices(array.shape, node.parts[1:])
            return arrays.chosen_by(places, arrays.picked(array, places))
        # Its size is unknown, so its elements are named one by one.
        places = self.indices(None, node.parts[1:])
        if node.kind == "content" or len(places) > 2 or any(each is None for each in places):
            raise InputError(f"the size of {variable.name!r} is not known")
        axes = [arrays.positions(each, arrays.MAX_ELEMENTS) for each in places]
        if len(axes) == 1:
            return arrays.row(reference(variable, (k,)) for k in axes[0]).T
        arrays.sized(*map(len, axes))
        return arrays.matrix([reference(variable, (j, k)) for k in axes[1]] for j in axes[0])

    def _closure(self, node: Expression) -> Callable[..., Any]:
        captured = Workspace(self.workspace.outer, values=dict(self.workspace.values))

        def function(*arguments: Any) -> Any:
            inner = Workspace(captured, values=dict(zip(node.value, arguments, strict=True)))
            return Evaluator(self.session, inner, self._functions).value(node.parts[0])

        return function

    def _operation(self, kind: str, *operands: Any) -> Any:
        if any(isinstance(each, TfModel | SsModel) for each in operands):
            self.session.budget.spend(500)
            if len(operands) == 1 and kind != "neg":
                raise InputError(f"{kind!r} cannot take a system")
            pair = (arrays.scalar(-1), *operands)[-2:]
            return self._call("arithmetic on systems", partial(_combined, kind, pair), ())[0]
        given = list(map(as_array, operands))
        if kind in ("neg", "not", *_ON_EACH):
            return arrays.each(partial(apply, _ON_EACH.get(kind, kind)), *given)
        if kind == "*" and self._matrices and all(map(_may_be_matrix, given)):
            return arrays.each(partial(apply, "@"), *given)
        if kind in ("'", ".'") and self._matrices and _may_be_matrix(given[0]):
            raise InputError("the size of what is transposed is not known")
        self.session.budget.spend(sum(each.size for each in given) ** 1.5 / 100)
        return self._call(quote(kind), partial(_ON_MATRICES[kind], *given), ())[0]


def is_nameable(terms: Array) -> bool:
    """Whether a scenario's parameter can hold it."""
    if not 0 < terms.size <= _MOST_NAMED:
        return False
    values = [term.value for term in terms.flat if term.value is not None]
    is_finite = all(map(cmath.isfinite, values)) or (terms.size == 1 and values[0] == values[0])
    return is_finite and not any(isinstance(value, complex) for value in values)


def _combined(kind: str, pair: tuple[Any, ...]) -> Any:
    return systems.combined("*" if kind == "neg" else kind, *pair)


def _is_unsized(value: Any) -> bool:
    is_open = is_array(value) and _may_be_matrix(value)
    return is_open and any(each.is_missing for each in variables_of(value.flat))


def _may_be_matrix(array: Array) -> bool:
    return array.size == 1 and array[0, 0].value is None and not array[0, 0].index


def _only_position(places: Sequence[arrays.Index], count: int) -> int:
    numbers = [whole_number(arrays.single(as_array(p), "an index"), "an index") for p in places]
    if numbers[:-1] not in ([], [1]) or not numbers or not 1 <= numbers[-1] <= count:
        raise InputError(f"the index is not from 1 to {count}")
    return numbers[-1] - 1


def _path(node: Expression) -> str | None:
    """`a.b.c`, for a name or a field of one."""
    fields = []
    while node.kind == "field":
        fields.append(node.value)
        node = node.parts[0]
    return ".".join([node.value, *reversed(fields)]) if node.kind == "name" else None


_ON_MATRICES: dict[str, Callable[..., Array]] = {
    "*": arrays.product,
    "/": arrays.divided,
    "\\": arrays.solved,
    ".\\": lambda a, b: arrays.each(partial(apply, "/"), b, a),
    "^": arrays.power,
    "'": lambda a: arrays.each(SCALAR["conj"], a).T,
    ".'": lambda a: a.T,
}
