"""Formulas: parsed against an allow-list, and evaluated on numbers or traced signals."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

from looplab.blocks._core import functions
from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.blocks._core.polynomials import conv, frequency_at, magnitude
from looplab.blocks._core.signals import (
    as_signal,
    elements,
    elementwise,
    matrix_product,
    pick,
    shape_of,
)
from looplab.blocks._core.symbol import (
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

MAX_CHARACTERS = 10_000
MAX_DEPTH = 200

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}

_ELEMENTARY = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil sign"
# Each function, with its number of arguments. None is two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int | None]] = {
    **{name: (getattr(functions, name), 1) for name in _ELEMENTARY.split()},
    "abs": (partial(apply, "abs"), 1),
    "ln": (functions.log, 1),
    "round": (functions.nearest, 1),
    "atan2": (functions.atan2, 2),
    "hypot": (lambda a, b: functions.sqrt(a * a + b * b), 2),
    "mod": (functions.mod, 2),
    "wrap": (functions.wrap, 2),
    "pow": (power, 2),
    "clip": (functions.clip, 3),
    "min": (functions.minimum, None),
    "max": (functions.maximum, None),
}
LIST_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    "sum": (lambda signal: sum(elements(signal)), 1),
    "prod": (lambda signal: math.prod(elements(signal)), 1),
    "gcd": (functions.common_divisor, None),
    "conv": (conv, None),
    "magnitude": (magnitude, 3),
    "frequency_at": (frequency_at, 4),
}

OPERATORS: dict[type, Callable[..., Value]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: partial(apply, "div"),
    ast.Mod: functions.mod,
    ast.Pow: power,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: negate,
    ast.And: both,
    ast.Or: either,
    ast.LtE: at_most,
    ast.GtE: lambda a, b: at_most(b, a),
    ast.Lt: lambda a, b: negate(at_most(b, a)),
    ast.Gt: lambda a, b: negate(at_most(a, b)),
    ast.Eq: equal,
    ast.NotEq: lambda a, b: negate(equal(a, b)),
}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Name, ast.Load)
_ARRAY_SYNTAX = (ast.List, ast.Subscript, ast.MatMult)

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.\w+)*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/%^@<>(),\[\]])"
    r"|(?P<stray>\S)"
)


class Syntax:
    """A parsed formula. `names` are those that it needs from its scope."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"the formula has more than {MAX_CHARACTERS:,} characters. Split it into several."
            )
        self.text = text
        self._atoms: list[str | float] = []
        try:
            self.tree = ast.parse(self._as_python(), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._unreadable() from None
        self.names = tuple(dict.fromkeys(self._check(self.tree)))

    def _as_python(self) -> str:
        """Python's parser gets placeholders, so that 010 is ten and `lambda` is a name."""
        words = []
        for token in _TOKEN.finditer(self.text):
            word = token.group()
            if token.lastgroup == "stray":
                raise InputError(
                    f"cannot read {quote(self.text)}: {quote(word)} has no place in a number or a "
                    "formula. Use decimal numbers, names, + - * / ^ and functions such as sqrt(x)."
                )
            if token.lastgroup == "sign" or word in KEYWORDS:
                words.append("**" if word == "^" else word)
                continue
            if token.lastgroup == "number" and math.isinf(float(word)):
                raise InputError(f"{quote(word)} is too large. Numbers go up to about 1e308.")
            words.append(f"_{len(self._atoms)}")
            self._atoms.append(float(word) if token.lastgroup == "number" else word)
        return " ".join(words)

    def atom(self, node: ast.Name) -> str | float:
        """The name or the number for which a leaf of the tree stands."""
        return self._atoms[int(node.id[1:])]

    def _check(self, tree: ast.expr) -> list[str]:
        names = []
        stack: list[tuple[ast.AST, int]] = [(tree, 0)]
        while stack:
            node, depth = stack.pop()
            if depth > MAX_DEPTH:
                raise InputError(
                    f"{quote(self.text)} is more than {MAX_DEPTH} operations deep. Split it."
                )
            children = list(ast.iter_child_nodes(node))
            if isinstance(node, ast.Call):
                called = self.atom(node.func) if isinstance(node.func, ast.Name) else None
                if not isinstance(called, str):
                    raise self._unreadable()
                names += self._check_call(called, len(node.args))
                children.remove(node.func)
            elif isinstance(node, ast.Name) and isinstance(name := self.atom(node), str):
                names.append(name)
            elif isinstance(node, ast.Subscript):
                children = [node.value, *_indices(node)]
            elif not isinstance(node, _SYNTAX + _ARRAY_SYNTAX) and type(node) not in OPERATORS:
                raise self._unreadable()
            stack.extend((child, depth + 1) for child in reversed(children))
        return names

    def _check_call(self, name: str, count: int) -> list[str]:
        """Raise InputError unless it can be called. Returns the names that the call needs."""
        raise NotImplementedError

    def _unreadable(self) -> InputError:
        remedy = "Check its brackets, and write every multiplication with *."
        if re.fullmatch(r"[-+]?[0-9.]+,[0-9]+", self.text.strip()):
            remedy = "Write decimals with a point, and no mark between thousands."
        elif re.fullmatch(r"[-+]?[0-9.]+ *[A-Za-z%]+", self.text.strip()):
            remedy = "Write a number without its unit, and a product with *."
        return InputError(f"cannot read {quote(self.text)} as a number or a formula. {remedy}")


class Formula(Syntax):
    """A formula over numbers or traced signals."""

    def evaluate(self, scope: Mapping[str, Any]) -> Any:
        """Its value. A name that stands alone gives its own, in whatever form that has."""
        self.check_names(scope)
        if isinstance(self.tree, ast.Name):
            return self._look_up(self.tree, scope)
        return self._value(self.tree, scope)

    def check_names(self, scope: Mapping[str, Any]) -> None:
        for name in self.names:
            if name not in scope and name not in CONSTANTS:
                place = "" if name == self.text.strip() else f" in {quote(self.text)}"
                remedy = suggest(name, [*scope, *CONSTANTS], "Known names are")
                raise InputError(f"{quote(name)}{place} is not defined. {remedy}")

    def _check_call(self, name: str, count: int) -> list[str]:
        functions = FUNCTIONS | LIST_FUNCTIONS
        if name not in functions:
            remedy = suggest(name.rpartition(".")[2], functions, "The functions are")
            raise InputError(f"{quote(name)} is not a function that formulas have. {remedy}")
        needed = functions[name][1]
        if count != needed and (needed is not None or count < 2):
            wanted = "1 argument" if needed == 1 else f"{needed or '2 or more'} arguments"
            raise InputError(f"in {quote(self.text)}, {name} takes {wanted}, not {count}.")
        return []

    def _look_up(self, node: ast.Name, scope: Mapping[str, Any]) -> Any:
        atom = self.atom(node)
        if isinstance(atom, float):
            return atom
        return scope[atom] if atom in scope else CONSTANTS[atom]

    def _value(self, node: ast.expr, scope: Mapping[str, Any]) -> Any:
        value = partial(self._value, scope=scope)
        match node:
            case ast.BinOp(left, ast.MatMult(), right):
                return matrix_product(value(left), value(right))
            case ast.BinOp(left, op, right):
                return self._arithmetic(op, value(left), value(right))
            case ast.UnaryOp(op, operand):
                return _operate(op, value(operand))
            case ast.BoolOp(op, values):
                return reduce(partial(_operate, op), map(value, values))
            case ast.Compare(left, ops, others):
                sides = [value(side) for side in (left, *others)]
                return reduce(partial(elementwise, both), map(_operate, ops, sides, sides[1:]))
            case ast.IfExp(test, body, orelse):
                return elementwise(where, value(test), value(body), value(orelse))
            case ast.Call(ast.Name() as function, arguments):
                if (called := str(self.atom(function))) in LIST_FUNCTIONS:
                    return LIST_FUNCTIONS[called][0](*map(value, arguments))
                return elementwise(FUNCTIONS[called][0], *map(value, arguments))
            case ast.List(items):
                return as_signal([value(item) for item in items])
            case ast.Subscript(whole):
                indices = [self._index(value(index)) for index in _indices(node)]
                name = repr(self.atom(whole)) if isinstance(whole, ast.Name) else "the value"
                return pick(value(whole), indices, f"in {quote(self.text)}, {name}")
        assert isinstance(node, ast.Name)
        return as_signal(self._look_up(node, scope))

    def _arithmetic(self, op: ast.operator, left: Any, right: Any) -> Any:
        """MATLAB and numpy disagree on what these do to matrices, so neither reading is taken."""
        matrices = [len(shape_of(side)) == 2 for side in (left, right)]
        if {ast.Mult: all(matrices), ast.Div: matrices[1], ast.Pow: any(matrices)}.get(type(op)):
            raise InputError(
                f"in {quote(self.text)}, * / and ^ on matrices are ambiguous. Write @ for the "
                "matrix product, or pow(a, b) for powers of the elements."
            )
        return _operate(op, left, right)

    def _index(self, index: Any) -> int:
        if not isinstance(index, float) or index < 0 or index % 1 != 0:
            raise InputError(
                f"in {quote(self.text)}, an index must be a fixed whole number from 0."
            )
        return int(index)


def _operate(op: ast.AST, *operands: Any) -> Any:
    return elementwise(OPERATORS[type(op)], *operands)


def _indices(node: ast.Subscript) -> list[ast.expr]:
    return node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


parse_formula = lru_cache(maxsize=4096)(Formula)
