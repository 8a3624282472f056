"""Writing a kernel in Python syntax: operators and `with` blocks record statements."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeAlias

from looplab.diagrams._codegen import program as ir

_UNROLLED = 4  # loops up to this length are written out, so that their indices are constants


def _operator(op: str, swapped: bool = False) -> Callable[[Expr, Operand], Expr]:
    def method(self: Expr, other: Operand) -> Expr:
        return self.code.compute(op, other, self) if swapped else self.code.compute(op, self, other)

    return method


class Expr:
    """A value in the kernel."""

    def __init__(self, code: Builder, term: ir.Term) -> None:
        self.code = code
        self._term = term

    def term(self) -> ir.Term:
        return self._term

    def snapshot(self) -> Expr:
        """The value as it is now, whatever is assigned later."""
        return Expr(self.code, self.term())

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is not known while it is written: use Builder.when")

    def __neg__(self) -> Expr:
        return self.code.compute("neg", self)

    def __abs__(self) -> Expr:
        return self.code.compute("abs", self)

    def __invert__(self) -> Expr:
        return self.code.compute("not", self)

    __add__, __radd__ = _operator("add"), _operator("add", swapped=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swapped=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", swapped=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", swapped=True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", swapped=True)
    __le__, __ge__ = _operator("le"), _operator("le", swapped=True)
    __and__, __or__, __xor__ = _operator("and"), _operator("or"), _operator("xor")
    __rshift__ = _operator("shift")
    equals, differs = _operator("eq"), _operator("ne")


Operand: TypeAlias = Expr | float


class Variable(Expr):
    """A local variable or one number in memory. It is read each time that it is used."""

    def __init__(self, code: Builder, name: str, kind: ir.Kind, position: ir.Term | None) -> None:
        self.code = code
        self.name = name
        self.kind = kind
        self._position = position

    def term(self) -> ir.Term:
        target = self.code.new_term(self.kind)
        self.code.emit(ir.Load(target, self.name, self._position))
        return target

    def set(self, value: Operand) -> None:
        self.code.emit(ir.Store(self.name, self._position, _term(value, self.kind)))


class Array:
    """An array in memory."""

    def __init__(self, code: Builder, name: str, kind: ir.Kind) -> None:
        self._code = code
        self.name = name
        self._kind = kind

    def __getitem__(self, index: Operand) -> Expr:
        return self.at(index).snapshot()

    def __setitem__(self, index: Operand, value: Operand) -> None:
        self.at(index).set(value)

    def at(self, index: Operand) -> Variable:
        return self._code.element(self.name, self._kind, index)


class Builder:
    """Records a program. Python's own `if` and `for` run while writing, and so specialise it."""

    def __init__(self) -> None:
        self.program = ir.Program()
        self._function = ir.Function("", (), "auto")
        self._block: list[ir.Statement] = []
        self._numbers = count()
        self._kept: Mapping[str, int] = {}

    def array(
        self,
        name: str,
        size: int | None,
        kind: ir.Kind = "float",
        sharing: ir.Sharing | None = None,
    ) -> Array:
        """Declare an array. Whole numbers steer the kernel, so by default lanes share them."""
        assert name not in self.program.arrays
        sharing = sharing or ("shared" if kind == "int" else "auto")
        self.program.arrays[name] = ir.Array(name, kind, size, sharing)
        return Array(self, name, kind)

    def cell(
        self, name: str, kind: ir.Kind = "float", sharing: ir.Sharing | None = None
    ) -> Variable:
        """One number that outlives a call."""
        return self.array(name, 1, kind, sharing).at(0)

    def variable(self, name: str, initial: Operand) -> Variable:
        """A local variable, of the kind of its first value."""
        first = _term(initial, None)
        name = f"{name}_{next(self._numbers)}"
        self._function.variables[name] = first.kind
        self.emit(ir.Store(name, None, first))
        return Variable(self, name, first.kind, None)

    def function(
        self, name: str, write: Callable[..., None], arity: int = 0, inlining: ir.Inlining = "auto"
    ) -> Callable[..., None]:
        """Define a function whose body `write` records. Returns what records a call to it."""
        function = ir.Function(name, tuple(self.new_term("int") for _ in range(arity)), inlining)
        outer, self._function = self._function, function
        with self._inside(function.body):
            write(*(Expr(self, argument) for argument in function.arguments))
        self._function = outer
        self.program.functions.append(function)

        def call(*args: Operand) -> None:
            if self._kept:
                write(*args)
            else:
                self.emit(ir.Call(name, tuple(_term(arg, "int") for arg in args)))

        return call

    @contextmanager
    def in_registers(self, kept: Mapping[str, int]) -> Iterator[None]:
        """Turn array elements into local variables, but for the first `kept[name]` of each.

        Their indices must be constants, so calls and loops are written out meanwhile.
        """
        self._kept = kept
        yield
        self._kept = {}

    def load_once(self, *arrays: Array) -> None:
        """Within `in_registers`, read arrays once that will not change, so that loops need not."""
        for array in arrays if self._kept else ():
            values = [array[index] for index in range(self.program.arrays[array.name].size or 0)]
            self._kept = {**self._kept, array.name: 0}
            for index, value in enumerate(values):
                array[index] = value

    def element(self, array: str, kind: ir.Kind, index: Operand) -> Variable:
        if array in self._kept:
            assert isinstance(index, int)
            if index >= self._kept[array]:
                self._function.variables[f"local_{array}_{index}"] = kind
                return Variable(self, f"local_{array}_{index}", kind, None)
        return Variable(self, array, kind, _term(index, "int"))

    def entry(self, name: str, write: Callable[[], None]) -> None:
        self.function(name, write)
        self.program.entries += (name,)

    @contextmanager
    def when(self, condition: Expr) -> Iterator[None]:
        statement = ir.If(condition.term(), [], [])
        self.emit(statement)
        with self._inside(statement.then):
            yield

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        """The other branch of the `when` just before."""
        statement = self._block[-1]
        assert isinstance(statement, ir.If)
        with self._inside(statement.otherwise):
            yield

    @contextmanager
    def loop(self) -> Iterator[None]:
        statement = ir.Loop([])
        self.emit(statement)
        with self._inside(statement.body):
            yield

    def break_if(self, condition: Expr) -> None:
        with self.when(condition):
            self.leave_loop()

    def leave_loop(self) -> None:
        self.emit(ir.Leave("loop"))

    def leave_function(self) -> None:
        self.emit(ir.Leave("function"))

    def each(self, length: int) -> Iterator[Expr | int]:
        """`for i in code.each(n)` runs its body for 0 to n - 1 in the kernel."""
        if length <= _UNROLLED or self._kept:
            yield from range(length)
            return
        yield from self.span(0, length)

    def span(self, start: Operand, stop: Operand) -> Iterator[Expr]:
        """Like `each`, from `start` to just before `stop`, which the kernel may compute."""
        index = self.variable("i", start)
        with self.loop():
            current = index.snapshot()
            self.break_if(current >= stop)
            yield current
            index.set(current + 1)

    def last_where(self, low: Operand, high: Operand, holds: Callable[[Expr], Expr]) -> Expr:
        """By bisection, the last index up to `high` at which a condition holds; else `low`."""
        first, last = self.variable("first", low), self.variable("last", high)
        with self.loop():
            self.break_if(first >= last)
            middle = (first + last + 1) >> 1
            is_good = holds(middle)
            first.set(self.select(is_good, middle, first))
            last.set(self.select(is_good, last, middle - 1))
        return first.snapshot()

    def select(self, condition: Expr, if_true: Operand, if_false: Operand) -> Expr:
        options = _terms(if_true, if_false)
        return self._result(options[0].kind, "select", (condition.term(), *options))

    def least(self, a: Operand, b: Operand) -> Expr:
        return self.select(self.compute("lt", b, a), b, a)

    def greatest(self, a: Operand, b: Operand) -> Expr:
        return self.select(self.compute("lt", a, b), b, a)

    def is_finite(self, value: Expr) -> Expr:
        return abs(value) < float("inf")

    def in_any_run(self, condition: Expr) -> Expr:
        """Whether the condition holds in any lane. A branch on this cannot make lanes diverge."""
        return self.compute("any", condition)

    def literal(self, value: float) -> Expr:
        return Expr(self, _term(value, None))

    def compute(self, op: str, *operands: Operand) -> Expr:
        args = _terms(*operands)
        kind = _RESULT_KINDS.get(op, args[0].kind)
        return self._result(kind, op, args)

    def new_term(self, kind: ir.Kind) -> ir.Term:
        return ir.Term(kind, f"v{next(self._numbers)}")

    def emit(self, statement: ir.Statement) -> None:
        self._block.append(statement)

    def _result(self, kind: ir.Kind, op: str, args: tuple[ir.Term, ...]) -> Expr:
        target = self.new_term(kind)
        self.emit(ir.Compute(target, op, args))
        return Expr(self, target)

    @contextmanager
    def _inside(self, block: list[ir.Statement]) -> Iterator[None]:
        outer, self._block = self._block, block
        yield
        self._block = outer


_RESULT_KINDS: dict[str, ir.Kind] = {
    **dict.fromkeys(("lt", "le", "eq", "ne"), "bool"),
    "to_float": "float",
    "to_int": "int",
}
_TYPES: dict[ir.Kind, Callable[[Any], float]] = {"float": float, "int": int, "bool": bool}


def _term(operand: Operand, kind: ir.Kind | None) -> ir.Term:
    if isinstance(operand, Expr):
        term = operand.term()
        assert kind in (None, term.kind), f"{term.kind} where {kind} is needed"
        return term
    if kind is None:
        kind = (
            "bool" if isinstance(operand, bool) else "int" if isinstance(operand, int) else "float"
        )
    return ir.Term(kind, None, _TYPES[kind](operand))


def _terms(*operands: Operand) -> tuple[ir.Term, ...]:
    """Terms of one kind, which literals take from the others."""
    read = [each.snapshot() if isinstance(each, Expr) else each for each in operands]
    leader = next((each for each in read if isinstance(each, Expr)), read[0])
    kind = _term(leader, None).kind
    return tuple(_term(each, kind) for each in read)
