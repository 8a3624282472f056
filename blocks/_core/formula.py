"""The formula language: its parser, its walker, and its evaluation on numbers and symbols."""

import ast
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache, partial, reduce
from typing import Any, Generic, TypeVar

from looplab.blocks._core.array_functions import ArgumentError
from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.blocks._core.function_table import FUNCTIONS, OPERATORS
from looplab.blocks._core.signals import as_signal, elementwise, pick, shape_of
from looplab.blocks._core.symbol import where

MAX_CHARACTERS = 10_000
MAX_DEPTH = 200

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}

Kind = TypeVar("Kind")

_SYNTAX = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.List, ast.Name, ast.Load),
    *OPERATORS,
)

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.\w+)*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/%^@<>(),\[\]])"
    r"|(?P<stray>\S)"
)


class Syntax(ABC):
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
        """Refuse whatever Python has and formulas do not. Returns the names in the tree."""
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
            elif not isinstance(node, _SYNTAX):
                raise self._unreadable()
            stack.extend((child, depth + 1) for child in reversed(children))
        return names

    @abstractmethod
    def _check_call(self, name: str, count: int) -> list[str]:
        """Raise InputError unless `name` takes `count` arguments. Returns the names it needs."""

    def _unreadable(self) -> InputError:
        remedy = "Check its brackets, and write every multiplication with *."
        if re.fullmatch(r"[-+]?[0-9.]+,[0-9]+", self.text.strip()):
            remedy = "Write decimals with a point, and no mark between thousands."
        elif re.fullmatch(r"[-+]?[0-9.]+ *[A-Za-z%]+", self.text.strip()):
            remedy = "Write a number without its unit, and a product with *."
        return InputError(f"cannot read {quote(self.text)} as a number or a formula. {remedy}")


class Evaluator(ABC, Generic[Kind]):
    """The walker of a formula's tree. A subclass says what each step means for its kind of value.

    Steps that may skip an operand, or need to see how it was written, are given the nodes.
    """

    def __init__(self, formula: Syntax) -> None:
        self.formula = formula

    def value(self, node: ast.expr) -> Kind:
        value = self.value
        match node:
            case ast.Name():
                atom = self.formula.atom(node)
                return self.number(atom) if isinstance(atom, float) else self.variable(atom)
            case ast.BinOp(left, op, right):
                return self.operate(type(op), value(left), value(right))
            case ast.UnaryOp(op, operand):
                return self.operate(type(op), value(operand))
            case ast.BoolOp(op, values):
                return reduce(partial(self.operate, type(op)), map(value, values))
            case ast.Compare(left, ops, others):
                sides = [value(side) for side in (left, *others)]
                truths = map(self.operate, map(type, ops), sides, sides[1:])
                return reduce(partial(self.operate, ast.And), truths)
            case ast.IfExp(test, body, orelse):
                return self.choose(value(test), body, orelse)
            case ast.Call(ast.Name() as function, arguments):
                return self.call(str(self.formula.atom(function)), arguments)
            case ast.Subscript(whole):
                return self.select(whole, _indices(node))
        assert isinstance(node, ast.List)
        return self.stack(list(map(value, node.elts)))

    def name_at(self, node: ast.expr) -> str | None:
        """The name, if the node is nothing else."""
        atom = self.formula.atom(node) if isinstance(node, ast.Name) else None
        return atom if isinstance(atom, str) else None

    @abstractmethod
    def number(self, number: float) -> Kind: ...

    @abstractmethod
    def variable(self, name: str) -> Kind: ...

    @abstractmethod
    def operate(self, operator: type, *operands: Kind) -> Kind: ...

    @abstractmethod
    def choose(self, condition: Kind, if_true: ast.expr, if_false: ast.expr) -> Kind: ...

    @abstractmethod
    def call(self, name: str, arguments: list[ast.expr]) -> Kind: ...

    @abstractmethod
    def select(self, whole: ast.expr, indices: list[ast.expr]) -> Kind: ...

    @abstractmethod
    def stack(self, items: list[Kind]) -> Kind: ...


class Formula(Syntax):
    """A formula in a parameter or a block, over numbers or traced signals."""

    def evaluate(self, scope: Mapping[str, Any]) -> Any:
        """Its value. A name that stands alone gives its own, in whatever form that has."""
        self.check_names(scope)
        evaluator = _ValueEvaluator(self, scope)
        name = evaluator.name_at(self.tree)
        return evaluator.value(self.tree) if name is None else evaluator.look_up(name)

    def check_names(self, scope: Mapping[str, Any]) -> None:
        for name in self.names:
            if name not in scope and name not in CONSTANTS:
                place = "" if name == self.text.strip() else f" in {quote(self.text)}"
                remedy = suggest(name, [*scope, *CONSTANTS], "Known names are")
                raise InputError(f"{quote(name)}{place} is not defined. {remedy}")

    def _check_call(self, name: str, count: int) -> list[str]:
        if name not in FUNCTIONS:
            usable = [known for known, each in FUNCTIONS.items() if not each.needs_a_run]
            remedy = suggest(name.rpartition(".")[2], usable, "The functions are")
            raise InputError(f"{quote(name)} is not a function that formulas have. {remedy}")
        function = FUNCTIONS[name]
        if function.needs_a_run:
            raise InputError(
                f"in {quote(self.text)}, {name} needs the results of a run. Use it under 'measure'."
            )
        if not function.least <= count <= function.most:
            wanted = "1 argument" if function.most == 1 else f"{function.counts} arguments"
            raise InputError(f"in {quote(self.text)}, {name} takes {wanted}, not {count}.")
        return []


class _ValueEvaluator(Evaluator[Any]):
    """Evaluates on numbers and symbols, and on vectors and matrices of them."""

    def __init__(self, formula: Syntax, scope: Mapping[str, Any]) -> None:
        super().__init__(formula)
        self._scope = scope

    def look_up(self, name: str) -> Any:
        return self._scope[name] if name in self._scope else CONSTANTS[name]

    def number(self, number: float) -> Any:
        return number

    def variable(self, name: str) -> Any:
        return as_signal(self.look_up(name))

    def operate(self, operator: type, *operands: Any) -> Any:
        if operator in (ast.Mult, ast.Div, ast.Pow):
            # MATLAB and numpy disagree on what these do to matrices, so neither reading is taken.
            left, right = len(shape_of(operands[0])) == 2, len(shape_of(operands[1])) == 2
            if {ast.Mult: left and right, ast.Div: right, ast.Pow: left or right}[operator]:
                raise self._error(
                    "* / and ^ on matrices are ambiguous. Write @ for the matrix product, or "
                    "pow(a, b) for powers of the elements."
                )
        return OPERATORS[operator].of_values(*operands)

    def choose(self, condition: Any, if_true: ast.expr, if_false: ast.expr) -> Any:
        return elementwise(where, condition, self.value(if_true), self.value(if_false))

    def call(self, name: str, arguments: list[ast.expr]) -> Any:
        values = list(map(self.value, arguments))
        try:
            return FUNCTIONS[name].of_values(*values)
        except ArgumentError as error:
            raise self._error(f"{name}: {error}") from None

    def select(self, whole: ast.expr, indices: list[ast.expr]) -> Any:
        numbers = [self._index(self.value(index)) for index in indices]
        subject = repr(self.formula.atom(whole)) if isinstance(whole, ast.Name) else "the value"
        return pick(self.value(whole), numbers, f"in {quote(self.formula.text)}, {subject}")

    def stack(self, items: list[Any]) -> Any:
        return as_signal(items)

    def _index(self, index: Any) -> int:
        if not isinstance(index, float) or index < 0 or index % 1 != 0:
            raise self._error("an index must be a fixed whole number from 0.")
        return int(index)

    def _error(self, message: str) -> InputError:
        return InputError(f"in {quote(self.formula.text)}, {message}")


def _indices(node: ast.Subscript) -> list[ast.expr]:
    return node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


parse_formula = lru_cache(maxsize=4096)(Formula)
