"""MATLAB's expressions as trees."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, quote

MAX_NESTING = 40

IDENTIFIER = re.compile(r"[A-Za-z]\w*", re.ASCII)
# The point of `1./x` belongs to the operator, and that of `1...` to the continuation.
_NUMBER = re.compile(r"([0-9]+(\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?([ij]\b)?")
_TEXT = re.compile(r"'((?:[^'\n]|'')*)'|\"((?:[^\"\n]|\"\")*)\"")
_BLANK = re.compile(r"(?:[ \t\xa0]+|\.\.\.[^\n]*\n?|%[^\n]*)*")
_RANGE, _TIGHTEST = 5, 7
_BINARY = {
    "||": 0,
    "&&": 1,
    "|": 2,
    "&": 3,
    **dict.fromkeys(("==", "~=", "!=", "<=", ">=", "<", ">"), 4),
    ":": _RANGE,
    "+": 6,
    "-": 6,
    **dict.fromkeys((".*", "./", ".\\", "*", "/", "\\"), _TIGHTEST),
}


class Expression(NamedTuple):
    """`kind` is an operator, or says what `value` and `parts` hold."""

    kind: str
    parts: tuple[Expression, ...] = ()
    value: Any = None

    def walk(self) -> Iterator[Expression]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.parts)


class Parser:
    """With `square_indices`, `u[1]` is an element, as in the Fcn block."""

    def __init__(self, text: str, square_indices: bool = False) -> None:
        self.text = text
        self.at = 0
        self._square_indices = square_indices
        self.brackets: list[str] = []  # those that are open

    def skip(self) -> bool:
        """Pass blanks, comments and continuations. Says whether there were any."""
        start, self.at = self.at, _BLANK.match(self.text, self.at).end()  # type: ignore[union-attr]
        return self.at > start

    def take(self, *signs: str) -> str | None:
        self.skip()
        sign = next((each for each in signs if self.text.startswith(each, self.at)), None)
        self.at += len(sign or "")
        return sign

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.at)
        self.at = found.end() if found else self.at
        return found

    def unexpected(self) -> InputError:
        rest = self.text[self.at : self.at + 20].partition("\n")[0]
        place = f"at {quote(rest)}" if rest else "at its end"
        return InputError(f"it cannot be read {place}")

    def expression(self, loosest: int = 0) -> Expression:
        left = self._signed(self._power)
        while operator := self._binary(loosest):
            right = self.expression(_BINARY[operator] + 1)
            if operator == ":" and left.kind == ":" and len(left.parts) == 2:
                left = Expression(":", (*left.parts, right))
            else:
                left = Expression(operator.replace("!", "~"), (left, right))
        return left

    def _is_in_row(self) -> bool:
        return self.brackets[-1:] in (["["], ["{"])

    def _binary(self, loosest: int) -> str | None:
        start, is_apart = self.at, self.skip()
        operator = self.take(*_BINARY)
        # In a row, `1 -2` is two elements, and `1 - 2` one.
        is_sign = operator in ("+", "-") and is_apart and self._is_in_row() and not self.skip()
        if operator is None or is_sign or _BINARY[operator] < loosest:
            self.at = start
            return None
        return operator

    def _signed(self, operand: Any) -> Expression:
        signs = []
        while sign := self.take("+", "-", "~", "!"):
            signs.append(sign)
        node: Expression = operand()
        for sign in reversed(signs):
            node = node if sign == "+" else Expression("neg" if sign == "-" else "not", (node,))
        return node

    def _power(self) -> Expression:
        node = self.operand()
        while True:
            start = self.at
            is_new_element = self.skip() and self._is_in_row()
            if not is_new_element and (mark := self.take("'", ".'")):
                node = Expression(mark, (node,))
            elif operator := self.take("^", ".^"):
                node = Expression(operator, (node, self._signed(self.operand)))
            else:
                self.at = start
                return node

    def operand(self) -> Expression:
        """A value, with its indices and fields."""
        node = self._primary()
        while True:
            start = self.at
            if self.skip() and self._is_in_row():
                self.at = start
                return node
            is_indexable = node.kind in ("name", "field", "call", "content")
            openings = "({[" if self._square_indices else "({"
            if is_indexable and (opening := self.take(*openings)):
                arguments = self._arguments({"(": ")", "{": "}", "[": "]"}[opening])
                node = Expression("content" if opening == "{" else "call", (node, *arguments))
            elif is_indexable and self.take(".") and (field := self.match(IDENTIFIER)):
                node = Expression("field", (node,), field[0])
            else:
                self.at = start
                return node

    def _primary(self) -> Expression:
        self.skip()
        if number := self.match(_NUMBER):
            size = float(re.sub("[dD]", "e", number[0]).rstrip("ij"))
            return Expression("number", (), complex(0, size) if number[4] else size)
        if text := self.match(_TEXT):
            mark = text[0][0]
            return Expression("text", (), text[0][1:-1].replace(mark * 2, mark))
        if self.text.startswith("end", self.at) and not self.brackets:
            word = IDENTIFIER.match(self.text, self.at)
            if word and word[0] == "end":
                raise self.unexpected()
        if name := self.match(IDENTIFIER):
            return Expression("name", (), name[0])
        if self.take("@"):
            return self._function()
        if opening := self.take("[", "{"):
            return self._rows(opening)
        if self.take("("):
            inner = self._arguments(")")
            if len(inner) == 1 and inner[0].kind != "all":
                return Expression("group", (inner[0],))
        raise self.unexpected()

    def _function(self) -> Expression:
        if not self.take("("):
            return Expression("handle", (self.operand(),))
        names = tuple(each.value for each in self._arguments(")"))
        self._open("@")
        body = self.expression()
        self.brackets.pop()
        return Expression("function", (body,), names)

    def _open(self, bracket: str) -> None:
        self.brackets.append(bracket)
        if len(self.brackets) > MAX_NESTING:
            raise InputError(f"its brackets are nested over {MAX_NESTING} deep")

    def _arguments(self, closing: str) -> list[Expression]:
        self._open("(")
        arguments: list[Expression] = []
        while not self.take(closing):
            if arguments and not self.take(","):
                raise self.unexpected()
            arguments.append(Expression("all") if self.take(":") else self.expression())
        self.brackets.pop()
        return arguments

    def _rows(self, opening: str) -> Expression:
        self._open(opening)
        rows: list[list[Expression]] = [[]]
        is_due = True  # a new element may begin
        while True:
            is_due |= self.skip()
            mark = self.take("]" if opening == "[" else "}", ";", "\n", ",")
            if mark in ("]", "}"):
                break
            if mark is None and not is_due:
                raise self.unexpected()
            if mark is None:
                rows[-1].append(self.expression())
            elif mark != ",":
                rows.append([])
            is_due = mark is not None
        self.brackets.pop()
        parts = tuple(Expression("row", tuple(row)) for row in rows if row)
        return Expression("matrix" if opening == "[" else "cell", parts)


def parse_expression(text: str, square_indices: bool = False) -> Expression:
    parser = Parser(text.strip(), square_indices)
    node = parser.expression()
    while parser.take(";", "\n"):
        pass
    if parser.at < len(parser.text):
        raise parser.unexpected()
    return node
