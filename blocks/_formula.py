"""Formulas: parsed against an allow-list, and evaluated on numbers or traced signals."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

from looplab.blocks import _functions as functions
from looplab.blocks._errors import InputError, quote, suggest
from looplab.blocks._symbol import Value, apply, at_most, both, either, equal, negate, power, where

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
    "pow": (power, 2),
    "clip": (functions.clip, 3),
    "min": (functions.minimum, None),
    "max": (functions.maximum, None),
}

_OPERATORS: dict[type, Callable[..., Value]] = {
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

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.\w+)*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/%^<>(),\[\]])"
    r"|(?P<stray>\S)"
)


class Formula:
    """A checked formula. `names` are those that it needs from its scope."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"the formula has more than {MAX_CHARACTERS:,} characters. Split it into several."
            )
        self.text = text
        self._atoms: list[str | float] = []
        try:
            self._tree = ast.parse(self._as_python(), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._unreadable() from None
        self.names = tuple(dict.fromkeys(self._check(self._tree)))

    def evaluate(self, scope: Mapping[str, Any]) -> Any:
        """Its value. A name may stand for a list, which is of use alone or with an index."""
        self.check_names(scope)
        if isinstance(self._tree, ast.Name):
            return self._look_up(self._tree, scope)
        return self._value(self._tree, scope)

    def check_names(self, scope: Mapping[str, Any]) -> None:
        for name in self.names:
            if name not in scope and name not in CONSTANTS:
                place = "" if name == self.text.strip() else f" in {quote(self.text)}"
                remedy = suggest(name, [*scope, *CONSTANTS], "Known names are")
                raise InputError(f"{quote(name)}{place} is not defined. {remedy}")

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

    def _atom(self, node: ast.Name) -> str | float:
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
                self._function(node)
                children.remove(node.func)
            elif isinstance(node, ast.Name) and isinstance(name := self._atom(node), str):
                names.append(name)
            elif isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name):
                pass
            elif not isinstance(node, _SYNTAX) and type(node) not in _OPERATORS:
                raise self._unreadable()
            stack.extend((child, depth + 1) for child in reversed(children))
        return names

    def _function(self, call: ast.Call) -> Callable[..., Value]:
        name = self._atom(call.func) if isinstance(call.func, ast.Name) else None
        if not isinstance(name, str):
            raise self._unreadable()
        if name not in FUNCTIONS:
            remedy = suggest(name.rpartition(".")[2], FUNCTIONS, "The functions are")
            raise InputError(f"{quote(name)} is not a function that formulas have. {remedy}")
        function, count = FUNCTIONS[name]
        if len(call.args) != count and (count is not None or len(call.args) < 2):
            wanted = "1 argument" if count == 1 else f"{count or '2 or more'} arguments"
            raise InputError(f"in {quote(self.text)}, {name} takes {wanted}, not {len(call.args)}.")
        return function

    def _look_up(self, node: ast.Name, scope: Mapping[str, Any]) -> Any:
        atom = self._atom(node)
        if isinstance(atom, float):
            return atom
        return scope[atom] if atom in scope else CONSTANTS[atom]

    def _value(self, node: ast.expr, scope: Mapping[str, Any]) -> Any:
        value = partial(self._value, scope=scope)
        match node:
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BoolOp(op, values):
                return reduce(_OPERATORS[type(op)], map(value, values))
            case ast.Compare(left, ops, others):
                sides = [value(side) for side in (left, *others)]
                links = zip(ops, sides, sides[1:], strict=False)
                return reduce(both, (_OPERATORS[type(op)](a, b) for op, a, b in links))
            case ast.IfExp(test, body, orelse):
                return where(value(test), value(body), value(orelse))
            case ast.Call():
                return self._function(node)(*map(value, node.args))
            case ast.Subscript(ast.Name() as name, index):
                return self._element(self._look_up(name, scope), value(index))
        assert isinstance(node, ast.Name)
        found = self._look_up(node, scope)
        if isinstance(found, tuple):
            name_text = self._atom(node)
            raise InputError(
                f"in {quote(self.text)}, {name_text!r} is a list. Pick one, as in {name_text}[0]."
            )
        return found

    def _element(self, whole: Any, index: Value) -> Any:
        elements = whole if isinstance(whole, tuple) else (whole,)
        if not isinstance(index, float) or index not in range(len(elements)):
            raise InputError(
                f"in {quote(self.text)}, an index must be a fixed whole number "
                f"from 0 to {len(elements) - 1}."
            )
        return elements[int(index)]

    def _unreadable(self) -> InputError:
        remedy = "Check its brackets, and write every multiplication with *."
        if re.fullmatch(r"[-+]?[0-9.]+,[0-9]+", self.text.strip()):
            remedy = "Write decimals with a point, and no mark between thousands."
        elif re.fullmatch(r"[-+]?[0-9.]+ *[A-Za-z%]+", self.text.strip()):
            remedy = "Write a number without its unit, and a product with *."
        return InputError(f"cannot read {quote(self.text)} as a number or a formula. {remedy}")


parse_formula = lru_cache(maxsize=4096)(Formula)
