"""MATLAB's statements as trees. One that cannot be read is kept as such, and stops no other."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.syntax import IDENTIFIER, MAX_NESTING, Expression, Parser

_COMMAND = re.compile(r"([A-Za-z]\w*)[ \t]+((?:[\w'\"]|-[A-Za-z]|\.+/)[^\n;,%]*)", re.ASCII)
_TARGETS = re.compile(r"\[([\w\s,.~(){}:]{1,500})\][ \t]*=(?!=)")
_ASSIGNED = re.compile(
    r"(?:^|[;,])[ \t]*+(?:\[([^\]]{0,200})\]|([A-Za-z]\w*+)[^=;\n]{0,200}?)\s*=(?!=)", re.M
)
_HEAD = re.compile(r"(?:(\[[^\]]*\]|\w+)\s*=\s*)?(\w+)[ \t]*(?:\(([^)]*)\))?")
_CLOSERS = ("end", "else", "elseif", "case", "otherwise", "catch")
_JUMPS = ("break", "continue", "return")


class Branch(NamedTuple):
    test: Expression | None
    body: list[Statement]


class Statement(NamedTuple):
    """`kind` is a keyword, or "assign", "call" or "unreadable"."""

    kind: str
    line: int
    value: Expression | None = None
    targets: tuple[Expression, ...] = ()
    branches: tuple[Branch, ...] = ()
    problem: str = ""

    def walk(self) -> Iterator[Statement]:
        yield self
        for branch in self.branches:
            for inner in branch.body:
                yield from inner.walk()


class Function(NamedTuple):
    inputs: list[str]
    outputs: list[str]
    body: list[Statement]


class Script(NamedTuple):
    statements: list[Statement]
    functions: dict[str, Function]


def parse_script(text: str) -> Script:
    lines, depth = text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            depth -= line.strip() == "%}"
            lines[number] = ""
    return _StatementParser("\n".join(lines)).script()


def root_of(target: Expression) -> str:
    """The variable that an assignment changes."""
    while target.parts:
        target = target.parts[0]
    return str(target.value)


def without_returns(statements: list[Statement]) -> list[Statement]:
    """What follows an `if` with a `return` moves into its branches, so that they can be merged."""
    for place, statement in enumerate(statements):
        if statement.kind == "return":
            return statements[:place]
        if statement.kind == "if" and any(each.kind == "return" for each in statement.walk()):
            has_else = statement.branches[-1].test is None
            branches = statement.branches if has_else else (*statement.branches, Branch(None, []))
            joined = tuple(Branch(test, body + statements[place + 1 :]) for test, body in branches)
            return [*statements[:place], statement._replace(kind="last if", branches=joined)]
    return statements


class _StatementParser(Parser):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._counted, self._line = 0, 1

    def script(self) -> Script:
        script = Script([], {})
        body = script.statements
        while self.at < len(self.text):
            statements, closer = self._block(0)
            body += statements
            if closer == "function":
                self.skip()
                if head := self.match(_HEAD):
                    outputs, inputs = (re.findall(r"\w+|~", head[k] or "") for k in (1, 3))
                    body = []
                    script.functions[head[2]] = Function(inputs, outputs, body)
        return script

    def _block(self, depth: int) -> tuple[list[Statement], str]:
        """The statements up to the word that closes them, and that word."""
        if depth > MAX_NESTING:
            raise InputError(f"its statements are nested over {MAX_NESTING} deep")
        statements: list[Statement] = []
        while True:
            while self.take(";", ",", "\n"):
                pass
            word = IDENTIFIER.match(self.text, self.at)
            if self.at >= len(self.text) or (word and word[0] in (*_CLOSERS, "function")):
                self.at = word.end() if word else self.at
                return statements, word[0] if word else ""
            self._line += self.text.count("\n", self._counted, self.at)
            self._counted = self.at
            if word and word[0] in ("if", "for", "parfor", "while", "switch", "try"):
                self.at = word.end()
                statements.append(self._compound(word[0].removeprefix("par"), depth))
            else:
                statements.append(self._simple())

    def _compound(self, kind: str, depth: int) -> Statement:
        statement = Statement(kind, self._line)
        test: Expression | None = None
        if kind == "for":
            is_bracketed = self.take("(")
            head = self._simple(")" if is_bracketed else "")
            statement = statement._replace(
                value=head.value or Expression("unreadable"), targets=head.targets
            )
        elif kind == "switch":
            statement = statement._replace(value=self._test())
        elif kind != "try":
            test = self._test()
        branches = []
        while True:
            body, closer = self._block(depth + 1)
            branches.append(Branch(test, body))
            if closer in ("end", "function", ""):
                return statement._replace(branches=tuple(branches))
            test = self._test() if closer in ("elseif", "case") else None

    def _test(self) -> Expression:
        try:
            return self.expression()
        except InputError as error:
            self._pass_line()
            return Expression("unreadable", (), str(error))

    def _simple(self, closing: str = "") -> Statement:
        self.skip()
        start, line = self.at, self._line
        try:
            statement = self._assignment_or_call(line)
            if closing:
                self.take(closing)
            elif not self.take(";", ",", "\n") and not self._is_at_end():
                raise self.unexpected()
        except InputError as error:
            self._pass_line()
            found = _ASSIGNED.findall(self.text[start : self.at][:20_000])
            names = IDENTIFIER.findall(" ".join(" ".join(pair) for pair in found))
            targets = tuple(Expression("name", (), name) for name in names)
            return Statement("unreadable", line, None, targets, problem=str(error))
        return statement

    def _is_at_end(self) -> bool:
        word = IDENTIFIER.match(self.text, self.at)
        return self.at >= len(self.text) or (word is not None and word[0] in _CLOSERS)

    def _assignment_or_call(self, line: int) -> Statement:
        word = IDENTIFIER.match(self.text, self.at)
        if word and word[0] in _JUMPS:
            self.at = word.end()
            return Statement(word[0], line)
        if command := self.match(_COMMAND):
            words = re.findall(r"'([^']*)'|\"([^\"]*)\"|(\S+)", command[2])
            texts = (Expression("text", (), "".join(each)) for each in words)
            return Statement(
                "call", line, Expression("call", (Expression("name", (), command[1]), *texts))
            )
        if several := self.match(_TARGETS):
            rows = Parser(f"[{several[1].replace('~', 'ans')}]").expression().parts
            targets = tuple(target for row in rows for target in row.parts)
            return Statement("assign", line, self.expression(), targets)
        first = self.expression()
        if self.take("="):
            return Statement("assign", line, self.expression(), (first,))
        return Statement("call", line, first)

    def _pass_line(self) -> None:
        end = self.text.find("\n", self.at)
        self.at = len(self.text) if end < 0 else end + 1
        self.brackets.clear()
