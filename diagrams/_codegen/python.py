"""The Python back end: a program as source text, for reading, debugging and portability."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from looplab.blocks._core.operations import C_LIBRARY, OPERATIONS
from looplab.diagrams._codegen import program as ir

_TEMPLATES = {
    "add": "({0} + {1})",
    "sub": "({0} - {1})",
    "mul": "({0} * {1})",
    "neg": "(-{0})",
    "lt": "({0} < {1})",
    "le": "({0} <= {1})",
    "eq": "({0} == {1})",
    "ne": "({0} != {1})",
    "and": "({0} & {1})",
    "or": "({0} | {1})",
    "xor": "({0} ^ {1})",
    "not": "(not {0})",
    "any": "{0}",
    "select": "({1} if {0} else {2})",
    "to_float": "float({0})",
    "to_int": "int({0})",
    # Python's integers are kept within 64 bits, without a sign.
    "shift": "({0} >> {1})",
    "wrapping_add": "(({0} + {1}) & 0xFFFFFFFFFFFFFFFF)",
    "wrapping_mul": "(({0} * {1}) & 0xFFFFFFFFFFFFFFFF)",
}
_FUNCTIONS = {name: OPERATIONS[name] for name in (*C_LIBRARY, "abs", "div", "floor", "sqrt")}
_LONGEST_INLINED = 120


class PythonProgram:
    """The text holds only the kernel's own names and numbers, never a word of the user's."""

    def __init__(self, program: ir.Program) -> None:
        self._program = program
        self.layout = ir.Layout(program.arrays)
        lines = [f"def bind(call, {', '.join(program.arrays)}):"]
        for function in program.functions:
            lines += _FunctionWriter(function).lines
        lines.append(f"    return [{', '.join(program.entries)}]")
        self.source = "\n".join(lines) + "\n"
        namespace: dict[str, Any] = {**_FUNCTIONS, "inf": math.inf, "nan": math.nan}
        exec(compile(self.source, "<looplab kernel>", "exec"), namespace)
        self._bind = namespace["bind"]

    def bind(
        self, buffers: ir.Buffers, callbacks: ir.Callbacks = ()
    ) -> Mapping[str, Callable[[], None]]:
        def call(index: float, *arguments: float) -> float:
            return callbacks[int(index)](*arguments)

        views = (buffers[name].reshape(-1).data for name in self._program.arrays)
        return dict(zip(self._program.entries, self._bind(call, *views), strict=True))


class _FunctionWriter:
    """Writes one function. A value that is used once, and at once, goes into its user's line."""

    def __init__(self, function: ir.Function) -> None:
        self._uses = Counter(term.name for term in _operands(function.body))
        self._pending: dict[str | None, str] = {}
        arguments = ", ".join(str(argument.name) for argument in function.arguments)
        self.lines = [f"    def {function.name}({arguments}):"]
        self._block(function.body, 2)
        self.lines.append("")

    def _block(self, body: list[ir.Statement], depth: int) -> None:
        start = len(self.lines)
        for statement in body:
            self._statement(statement, depth)
        self._flush(depth)
        if len(self.lines) == start:
            self._line("pass", depth)

    def _statement(self, statement: ir.Statement, depth: int) -> None:
        match statement:
            case ir.Compute(target, op, args):
                template = _TEMPLATES.get(op, f"{op}({', '.join(['{}'] * len(args))})")
                self._define(target, template.format(*map(self._text, args)), depth)
            case ir.Load(target, source, position):
                self._define(target, self._place(source, position), depth)
            case ir.Store(destination, position, value):
                self._line(f"{self._place(destination, position)} = {self._text(value)}", depth)
            case ir.If(condition, then, otherwise):
                self._line(f"if {self._text(condition)}:", depth)
                self._block(then, depth + 1)
                if otherwise:
                    self._line("else:", depth)
                    self._block(otherwise, depth + 1)
            case ir.Loop(body):
                self._line("while True:", depth)
                self._block(body, depth + 1)
            case ir.Leave(scope):
                self._line("break" if scope == "loop" else "return", depth)
            case ir.Call(function, args):
                self._line(f"{function}({', '.join(map(self._text, args))})", depth)

    def _define(self, target: ir.Term, text: str, depth: int) -> None:
        if self._uses[target.name] == 1 and len(text) <= _LONGEST_INLINED:
            self._pending[target.name] = text
        elif self._uses[target.name]:
            self.lines.append(f"{'    ' * depth}{target.name} = {text}")

    def _line(self, text: str, depth: int) -> None:
        """A line with an effect. What is still pending must be computed before it."""
        self._flush(depth)
        self.lines.append("    " * depth + text)

    def _flush(self, depth: int) -> None:
        self.lines += [f"{'    ' * depth}{name} = {text}" for name, text in self._pending.items()]
        self._pending.clear()

    def _place(self, name: str, position: ir.Term | None) -> str:
        return name if position is None else f"{name}[{self._text(position)}]"

    def _text(self, term: ir.Term) -> str:
        return repr(term.literal) if term.name is None else self._pending.pop(term.name, term.name)


def _operands(body: list[ir.Statement]) -> Iterator[ir.Term]:
    for statement in body:
        match statement:
            case ir.Compute(args=args) | ir.Call(args=args):
                yield from args
            case ir.Load(position=position) if position is not None:
                yield position
            case ir.Store(position=position, value=value):
                yield from (value,) if position is None else (position, value)
            case ir.If(condition, then, otherwise):
                yield condition
                yield from _operands([*then, *otherwise])
            case ir.Loop(inner):
                yield from _operands(inner)
