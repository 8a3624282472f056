"""Numbers that remember their formula, so that a model's variables stay its parameters."""

from __future__ import annotations

import ast
import cmath
import copy
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.function_table import FUNCTIONS, OPERATORS
from looplab.blocks._core.functions import common_divisor
from looplab.blocks._core.polynomials import is_zero
from looplab.blocks._core.symbol import where

Array: TypeAlias = NDArray[Any]  # of terms, with two axes
Operand: TypeAlias = "Term | float"

_LONGEST = 120  # operations. A longer formula of numbers gives way to its value.
_LONGEST_OF_SIGNALS = 900
_DEEPEST = 150  # with the formulas of its variables written out
_NONE: frozenset[Variable] = frozenset()

_SIGNS = {
    "+": ast.Add,
    "-": ast.Sub,
    "*": ast.Mult,
    "/": ast.Div,
    "^": ast.Pow,
    "neg": ast.USub,
    "<": ast.Lt,
    "<=": ast.LtE,
    ">": ast.Gt,
    ">=": ast.GtE,
    "==": ast.Eq,
    "!=": ast.NotEq,
    "and": ast.And,
    "or": ast.Or,
    "not": ast.Not,
}
_LOGICAL = ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not")
_REAL: dict[str, Any] = {
    **{name: function.of_values for name, function in FUNCTIONS.items()},
    **{sign: OPERATORS[kind].of_values for sign, kind in _SIGNS.items()},
    "if": where,
    "gcd": common_divisor,
    "@": operator.mul,
    "sum": float,
    "prod": float,
}
_COMPLEX: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": abs,
    "sqrt": cmath.sqrt,
    "exp": cmath.exp,
    "log": cmath.log,
}


@dataclass(eq=False)
class Variable:
    """One assignment of a value to a name. A second assignment makes another Variable."""

    name: str
    terms: Array | None = None  # None: it is missing, or it is a signal
    note: str = ""  # why it is missing, or how its value came about
    signal: Any = None  # what gives its value in the run
    owner: str = ""  # the mask or the function that it belongs to
    causes: frozenset[Variable] = _NONE  # the missing ones that leave it unknown

    @property
    def is_missing(self) -> bool:
        return self.terms is None and self.signal is None


class Term:
    """One number: its formula, and its value where that is known.

    `uses` are the variables that the formula names. `frozen` are those that entered its value in
    a way that the formula no longer shows.
    """

    __slots__ = ("depth", "frozen", "index", "is_logical", "op", "parts", "size", "uses", "value")

    def __init__(self, op: str, value: Any, parts: tuple[Term, ...] = ()) -> None:
        self.op, self.parts = op, parts
        self.value: Any = value  # a float, a complex or None
        self.index: tuple[int, ...] = ()
        self.is_logical = False  # as an index, it is part of a mask
        self.size = self.depth = 1
        self.uses = self.frozen = _NONE
        for part in parts:
            self.size += part.size
            self.depth = max(self.depth, part.depth + 1)
            self.uses = _joined(self.uses, part.uses)
            self.frozen = _joined(self.frozen, part.frozen)

    @property
    def variable(self) -> Variable:
        (only,) = self.uses
        return only

    def is_literal(self, value: float) -> bool:
        """Whether it has that value whatever the parameters are."""
        return not self.uses and not self.frozen and bool(self.value == value)

    def __add__(self, other: Operand) -> Term:
        return apply("+", self, other)

    def __radd__(self, other: Operand) -> Term:
        return apply("+", other, self)

    def __sub__(self, other: Operand) -> Term:
        return apply("-", self, other)

    def __rsub__(self, other: Operand) -> Term:
        return apply("-", other, self)

    def __mul__(self, other: Operand) -> Term:
        return apply("*", self, other)

    def __rmul__(self, other: Operand) -> Term:
        return apply("*", other, self)

    def __truediv__(self, other: Operand) -> Term:
        return apply("/", self, other)

    def __rtruediv__(self, other: Operand) -> Term:
        return apply("/", other, self)

    def __pow__(self, other: Operand) -> Term:
        return apply("^", self, other)

    def __neg__(self) -> Term:
        return apply("neg", self)


@is_zero.register(Term)
def _is_zero(term: Term) -> bool:
    return term.is_literal(0)


def _joined(a: frozenset[Variable], b: frozenset[Variable]) -> frozenset[Variable]:
    return a if b is a or not b else a | b if a else b


def number(value: Any, frozen: frozenset[Variable] = _NONE) -> Term:
    is_complex = isinstance(value, complex) and value.imag != 0
    term = Term("number", complex(value) if is_complex else float(value.real))
    term.frozen = frozen
    return term


def term_of(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else number(operand)


def reference(variable: Variable, index: tuple[int, ...] = (), to: Term | None = None) -> Term:
    """A variable's name, for the whole of it or for its element `to`."""
    term = Term("name", None if to is None else to.value)
    term.uses, term.index = frozenset([variable]), index
    if to is not None:
        term.depth, term.is_logical = to.depth + 1, to.is_logical
    return term


def origins(terms: Iterable[Term]) -> frozenset[Variable]:
    """The variables on which a value that is computed from these terms depends."""
    return _NONE.union(*{each for term in terms for each in (term.uses, term.frozen)})


def frozen(term: Term) -> Term:
    """The term's value as a plain number, which remembers the variables that it came from."""
    plain = number(term.value, term.uses | term.frozen)
    plain.is_logical = term.is_logical
    return plain


def with_origins(variables: frozenset[Variable], term: Term) -> Term:
    """The same term, marked as depending on those variables, which helped to choose it."""
    twin = copy.copy(term)
    twin.frozen |= variables
    return twin


PI, TIME = Term("pi", math.pi), Term("t", None)
ZERO, ONE = number(0), number(1)


def apply(op: str, *operands: Operand) -> Term:
    """An operator or a function of looplab's formulas."""
    parts = tuple(map(term_of, operands))
    if (simpler := _simplified(op, parts)) is not None:
        return simpler
    term = Term(op, _value(op, [part.value for part in parts]), parts)
    term.is_logical = op in _LOGICAL
    if term.value is None:
        if any(isinstance(part.value, complex) for part in parts):
            raise InputError("a complex number cannot meet a signal or a missing variable")
        if term.size > _LONGEST_OF_SIGNALS or term.depth > _DEEPEST:
            raise InputError("it makes too long a formula")
        return term
    if isinstance(term.value, complex) or any(isinstance(p.value, complex) for p in parts):
        return frozen(term)
    # 1 / 3 says more than its digits do, and 1 / 4 does not.
    is_plain = not term.uses and (term.size > 7 or len(repr(term.value)) < 10)
    return frozen(term) if is_plain or term.size > _LONGEST or term.depth > _DEEPEST else term


def _value(op: str, values: list[Any]) -> Any:
    if None in values:
        return None
    if all(isinstance(value, float) for value in values):
        result = float(_REAL[op](*values))
        leaves_the_reals = op in ("sqrt", "log", "^") and math.isnan(result) and values[0] < 0
        if not leaves_the_reals:
            return result
    if op not in _COMPLEX:
        raise InputError(f"{op!r} cannot take a complex number")
    try:
        return number(complex(_COMPLEX[op](*map(complex, values)))).value
    except (ArithmeticError, ValueError):
        return math.nan


def _simplified(op: str, parts: tuple[Term, ...]) -> Term | None:
    """Matrix and polynomial arithmetic is full of zeros and ones."""
    first, last = parts[0], parts[-1]
    if op == "neg" and first.op == "neg":
        return first.parts[0]
    if op == "if" and (first.is_literal(0) or first.is_literal(1)):
        return parts[1] if first.value else last
    if op in ("+", "-") and last.is_literal(0):
        return first
    if op in ("+", "-") and first.is_literal(0):
        return last if op == "+" else -last
    if op in ("+", "-") and last.op == "neg":
        return apply("-" if op == "+" else "+", first, last.parts[0])
    if op in ("*", "/", "^") and last.is_literal(1):
        return first
    for factor, other in ((first, last), (last, first)) if op == "*" else ():
        if factor.is_literal(0) and other.uses:
            return ZERO
        if factor.is_literal(1) or factor.is_literal(-1):
            return other if factor.value == 1 else -other
    return None


def known(term: Term, purpose: str) -> float:
    """The term's value. Raises InputError if it is not a known real number."""
    if term.value is None:
        raise InputError(f"{purpose} must be known before the run")
    if isinstance(term.value, complex):
        raise InputError(f"{purpose} cannot be complex")
    return float(term.value)


def whole_number(term: Term, purpose: str) -> int:
    value = known(term, purpose)
    if not math.isfinite(value) or abs(value - round(value)) > 1e-9:
        raise InputError(f"{purpose} must be a whole number, not {value:g}")
    return round(value)


def variables_of(terms: Iterable[Term]) -> list[Variable]:
    """The variables that the formulas need, each after those that it needs itself."""
    found: dict[Variable, None] = {}

    def visit(terms: Iterable[Term]) -> None:
        stack = list(terms)[::-1]
        while stack:
            term = stack.pop()
            stack += [part for part in reversed(term.parts) if part.uses]
            if term.op == "name" and term.variable not in found:
                visit(() if term.variable.terms is None else term.variable.terms.flat)
                found[term.variable] = None

    visit(terms)
    return list(found)
