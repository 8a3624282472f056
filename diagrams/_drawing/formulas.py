"""Typesets numbers, formulas and polynomials as a textbook does."""

import ast
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from looplab.blocks._core.formula import Formula, parse_formula
from looplab.diagrams._drawing.typeset import (
    SIZE,
    Box,
    bracketed,
    fraction,
    letters,
    root,
    row,
    script,
    smaller,
    symbol,
)

MINUS, TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"
_LONGEST = 160  # characters, far beyond what fits a block

# Precedences, from the loosest to the tightest.
CHOICE, LOGIC, TEST, SUM, QUOTIENT, PRODUCT, POWER, ATOM = range(8)
_SIGNS: dict[type, tuple[str, int]] = {
    ast.Add: ("+", SUM),
    ast.Sub: (MINUS, SUM),
    ast.Mod: ("mod", TEST),
    ast.And: ("and", LOGIC),
    ast.Or: ("or", LOGIC),
    ast.Lt: ("<", TEST),
    ast.LtE: ("≤", TEST),
    ast.Gt: (">", TEST),
    ast.GtE: ("≥", TEST),
    ast.Eq: ("=", TEST),
    ast.NotEq: ("≠", TEST),
}


class Term(NamedTuple):
    """A typeset part of a formula. Its minus sign is kept apart, so that a sum can use it."""

    body: Box
    precedence: int = ATOM
    negative: bool = False
    is_one: bool = False
    starts_with_digit: bool = False
    size: float = SIZE
    is_word: bool = False

    def box(self, precedence: int = CHOICE) -> Box:
        """The term with its sign, in brackets if its precedence is below the given one."""
        if not self.negative:
            return self.body if self.precedence >= precedence else bracketed(self.body, self.size)
        # Without a gap, the sign would merge with a fraction's bar.
        gap = 3 if self.body.height > 1.7 * self.size else 0
        signed = row(letters(MINUS, self.size), self.negated().box(QUOTIENT), gap=gap)
        return signed if precedence <= SUM else bracketed(signed, self.size)

    def negated(self) -> "Term":
        return self._replace(negative=not self.negative)


def term(value: Any, size: float = SIZE, stacked: bool = False) -> Term:
    """A number, a list or a formula's text. With `stacked` a quotient is a fraction."""
    if isinstance(value, str):
        if len(value) > _LONGEST:
            return Term(letters("…", size), size=size)
        return _Typesetter(parse_formula(value), size, stacked).whole()
    if isinstance(value, Sequence) and len(value) == 1:
        return term(value[0], size, stacked)
    if isinstance(value, Sequence):
        return _list([term(each, size) for each in value[:7]], size)
    return _number(float(value), size)


def named(name: str, size: float = SIZE) -> Term:
    box = symbol(name, size)
    return Term(box or letters(name, size * 0.92), size=size, is_word=box is None)


def is_zero(value: Any) -> bool:
    return value is None or (not isinstance(value, str | Sequence) and value == 0)


def times(*factors: Term) -> Term:
    negative = sum(each.negative for each in factors) % 2 == 1
    kept = [each._replace(negative=False) for each in factors if not each.is_one]
    if len(kept) < 2:
        return (kept or factors)[0]._replace(negative=negative)
    size, boxes = kept[0].size, [kept[0].box(PRODUCT)]
    for before, each in pairwise(kept):
        needs_dot = each.starts_with_digit and each.precedence >= PRODUCT
        needs_dot |= before.is_word or each.is_word
        boxes += [letters("·" if needs_dot else "", size), each.box(PRODUCT)]
    body, is_word = row(*boxes, gap=size / 8), kept[0].is_word or kept[-1].is_word
    return Term(body, PRODUCT, negative, False, kept[0].starts_with_digit, size, is_word)


def plus(*terms: Term) -> Term:
    if len(terms) == 1:
        return terms[0]
    size, boxes = terms[0].size, [terms[0].box(SUM)]
    for each in terms[1:]:
        boxes += [letters(MINUS if each.negative else "+", size)]
        boxes += [each.negated().box(QUOTIENT) if each.negative else each.box(SUM)]
    return Term(row(*boxes, gap=size / 4.5), SUM, size=size)


def over(top: Term, bottom: Term) -> Term:
    if bottom.is_one and not bottom.negative:
        return top
    body = fraction(top._replace(negative=False).box(), bottom.box())
    return Term(body, PRODUCT, top.negative, False, True, top.size)


def power(base: Term, exponent: Term) -> Term:
    body = row(base.box(ATOM), script(exponent.box(), -1))
    return Term(body, POWER, False, False, base.starts_with_digit, base.size)


def polynomial(coefficients: Sequence[Any], variable: str) -> Term:
    """The coefficients are in falling powers."""
    terms = []
    for order, coefficient in reversed(list(enumerate(reversed(coefficients)))):
        raised = (
            power(named(variable), term(order, smaller(SIZE))) if order > 1 else named(variable)
        )
        if not is_zero(coefficient):
            terms.append(times(term(coefficient), raised) if order else term(coefficient))
    return plus(*terms or [term(0)])


def applied(name: Term, *arguments: Term) -> Term:
    inside = bracketed(_commas(arguments, name.size), name.size)
    return Term(row(name.box(), inside), size=name.size)


def related(left: Box, sign: str, right: Box, size: float = SIZE) -> Box:
    return row(left, letters(sign, size), right, gap=size / 4)


def _number(value: float, size: float) -> Term:
    digits, _, exponent = f"{abs(value):.{5 if abs(value) >= 1000 else 4}g}".partition("e")
    body = letters("∞" if math.isinf(value) else digits, size)
    if exponent:
        tens = power(_number(10, size), _number(int(exponent), smaller(size))).body
        body = tens if digits == "1" else row(body, letters(TIMES, size), tens)
    return Term(body, PRODUCT if exponent else ATOM, value < 0, abs(value) == 1, True, size)


def _commas(terms: Sequence[Term], size: float) -> Box:
    boxes = [row(each.box(), letters(",", size)) for each in terms[:-1]]
    return row(*boxes, *(each.box() for each in terms[-1:]), gap=size / 4)


def _list(terms: Sequence[Term], size: float) -> Term:
    shown = terms if len(terms) <= 6 else [*terms[:3], Term(letters("…", size))]
    return Term(bracketed(_commas(shown, size), size, "[]"), size=size)


class _Typesetter(NamedTuple):
    formula: Formula
    size: float
    stacked: bool

    def whole(self) -> Term:
        return self.set(self.formula.tree)

    def set(self, node: ast.expr) -> Term:
        size, flat = self.size, self._replace(stacked=False)
        match node:
            case ast.Name():
                atom = self.formula.atom(node)
                if atom == "inf":
                    return _number(math.inf, size)
                return named(atom, size) if isinstance(atom, str) else _number(atom, size)
            case ast.UnaryOp(ast.Not(), operand):
                boxes = letters("not", size), self.set(operand).box(SUM)
                return Term(row(*boxes, gap=size / 4), LOGIC, size=size)
            case ast.UnaryOp(op, operand):
                return self.set(operand).negated() if type(op) is ast.USub else self.set(operand)
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                second = self.set(right)
                return plus(self.set(left), second.negated() if type(op) is ast.Sub else second)
            case ast.BinOp(left, ast.Mult() | ast.MatMult(), right):
                return times(self.set(left), self.set(right))
            case ast.BinOp(left, ast.Div(), right) if self.stacked:
                return over(flat.set(left), flat.set(right))
            case ast.BinOp(left, ast.Div(), right):
                top = self.set(left)
                boxes = top._replace(negative=False).box(PRODUCT), self.set(right).box(POWER)
                body = row(boxes[0], letters("/", size), boxes[1], gap=0.5)
                return Term(body, QUOTIENT, top.negative, False, top.starts_with_digit, size)
            case ast.BinOp(left, ast.Pow(), right):
                return power(flat.set(left), flat._replace(size=smaller(size)).set(right))
            case ast.BinOp(left, op, right):
                return self._joined([left, right], [op])
            case ast.BoolOp(op, values):
                return self._joined(values, [op] * (len(values) - 1))
            case ast.Compare(left, ops, others):
                return self._joined([left, *others], ops)
            case ast.IfExp(test, chosen, otherwise):
                box = related(self.set(chosen).box(LOGIC), "if", flat.set(test).box(LOGIC), size)
                return Term(
                    related(box, "else", self.set(otherwise).box(), size), CHOICE, size=size
                )
            case ast.Call(ast.Name() as function, arguments):
                called, terms = str(self.formula.atom(function)), list(map(flat.set, arguments))
                if called == "sqrt":
                    return Term(root(terms[0].box()), POWER, size=size)
                if called == "abs":
                    return Term(bracketed(terms[0].box(), size, "||"), size=size)
                return applied(Term(letters(called, size), size=size), *terms)
            case ast.Subscript(value, index):
                picks = index.elts if isinstance(index, ast.Tuple) else [index]
                picked = _list(list(map(flat.set, picks)), size)
                return Term(row(self.set(value).box(ATOM), picked.body), size=size)
        assert isinstance(node, ast.List)
        return _list(list(map(flat.set, node.elts)), size)

    def _joined(self, operands: Sequence[ast.expr], operators: Sequence[ast.AST]) -> Term:
        precedence = _SIGNS[type(operators[0])][1]
        least = POWER if isinstance(operators[0], ast.Mod) else precedence + 1
        box = self.set(operands[0]).box(least)
        for operator, operand in zip(operators, operands[1:], strict=True):
            box = related(box, _SIGNS[type(operator)][0], self.set(operand).box(least), self.size)
        return Term(box, precedence, size=self.size)
