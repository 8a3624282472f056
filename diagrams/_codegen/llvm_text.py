"""A program as LLVM assembly. There is no fast-math, so every back end rounds alike."""

import struct
from itertools import count

from looplab.blocks._core.operations import C_LIBRARY
from looplab.diagrams._codegen import program as ir

C_PREFIX = "looplab_"  # under its own name, LLVM would rewrite a C function, and round differently

_TYPES = {"float": "double", "int": "i64", "bool": "i1"}
_FLOAT_INSTRUCTIONS = {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "div": "fdiv",
    "neg": "fneg",
    "lt": "fcmp olt",
    "le": "fcmp ole",
    "eq": "fcmp oeq",
    "ne": "fcmp une",
}
_INTEGER_INSTRUCTIONS = {
    "add": "add nsw",
    "sub": "sub nsw",
    "mul": "mul nsw",
    "wrapping_add": "add",
    "wrapping_mul": "mul",
    "shift": "lshr",
    "and": "and",
    "or": "or",
    "xor": "xor",
    "lt": "icmp slt",
    "le": "icmp sle",
    "eq": "icmp eq",
    "ne": "icmp ne",
}
_TEMPLATES = {
    "not": "xor {0}, {true}",
    "select": "select {0}, {1}, {2}",
    "to_float": "sitofp {0} to {result}",
    "to_int": "fptosi {0} to {result}",
}
_INTRINSICS = {"abs": "llvm.fabs", "floor": "llvm.floor", "sqrt": "llvm.sqrt"}
_INLINING = {"always": "alwaysinline", "never": "noinline", "auto": ""}
_PURE = "nounwind willreturn memory(none)"
_TRUE = ir.Term("bool", None, True)


def render(program: ir.Program, layout: ir.Layout) -> str:
    # Each array gets a type of its own, which tells LLVM that no two of them overlap.
    tags = {name: 2 * index + 2 for index, name in enumerate(program.arrays)}
    lines = ['!0 = !{!"memory"}']
    for name, tag in tags.items():
        lines.append(f'!{tag - 1} = !{{!"{name}", !0, i64 0}}')
        lines.append(f"!{tag} = !{{!{tag - 1}, !{tag - 1}, i64 0}}")
    for width in {1, layout.width}:
        for op in (*_INTRINSICS, *C_LIBRARY):
            lines += _math_function(op, width)
    for function in program.functions:
        lines += _FunctionWriter(function, function.name in program.entries, layout, tags).lines
    return "\n".join(lines)


def _math_function(op: str, width: int) -> list[str]:
    """The C library's functions are called lane by lane: their vector forms round differently."""
    kind, names = _type("float", width), "ab" if op in ("pow", "atan2") else "a"
    head = f"{kind} @{_callee(op, width)}({', '.join(f'{kind} %{name}' for name in names)}) {_PURE}"
    if op in _INTRINSICS or width == 1:
        return [f"declare {head}"]
    lines, whole = [f"define internal {head} noinline {{"], "poison"
    for lane in range(width):
        lines += [f"%{n}{lane} = extractelement {kind} %{n}, i32 {lane}" for n in names]
        arguments = ", ".join(f"double %{name}{lane}" for name in names)
        lines.append(f"%y{lane} = call double @{_callee(op, 1)}({arguments})")
        lines.append(f"%r{lane} = insertelement {kind} {whole}, double %y{lane}, i32 {lane}")
        whole = f"%r{lane}"
    return [*lines, f"ret {kind} {whole}", "}"]


class _FunctionWriter:
    def __init__(
        self, function: ir.Function, is_entry: bool, layout: ir.Layout, tags: dict[str, int]
    ) -> None:
        self._layout = layout
        self._tags = tags
        self._numbers = count()
        self._loop_exits: list[str] = []
        self._pointers = [
            f"ptr noalias dereferenceable({8 * layout.words}) %arena",
            *(f"ptr noalias %{name}" for name in layout.separate),
        ]
        arguments = ", ".join([*self._pointers, *map(self._typed, function.arguments)])
        linkage = "" if is_entry else "internal"
        attributes = f"nounwind {_INLINING[function.inlining]}"
        self.lines = [f"define {linkage} void @{function.name}({arguments}) {attributes} {{"]
        for name, kind in function.variables.items():
            self.lines.append(f"%{name} = alloca {_type(kind, self._width(name))}")
        self._block(function.body)
        self.lines.append("ret void")
        if layout.width > 1:
            self.lines.append("diverged:")
            self.lines += [f"store i64 1, {self._diverged_flag()}", "ret void"]
        self.lines.append("}")

    def _block(self, body: list[ir.Statement]) -> None:
        for statement in body:
            self._statement(statement)

    def _statement(self, statement: ir.Statement) -> None:
        add = self.lines.append
        match statement:
            case ir.Compute(target, op, args):
                add(f"%{target.name} = {self._instruction(target, op, args)}")
            case ir.Load(target, source, position):
                place = self._place(source, position)
                add(f"%{target.name} = load {_type(target.kind, self._width(source))}, {place}")
            case ir.Store(destination, position, value):
                stored = self._typed(value, self._width(destination))
                add(f"store {stored}, {self._place(destination, position)}")
            case ir.If(condition, then, otherwise):
                first, second, end = self._label(), self._label(), self._label()
                add(f"br {self._typed(condition)}, label %{first}, label %{second}\n{first}:")
                self._block(then)
                add(f"br label %{end}\n{second}:")
                self._block(otherwise)
                add(f"br label %{end}\n{end}:")
            case ir.Loop(body):
                start, end = self._label(), self._label()
                self._loop_exits.append(end)
                add(f"br label %{start}\n{start}:")
                self._block(body)
                add(f"br label %{start}\n{self._loop_exits.pop()}:")
            case ir.Leave(scope):
                add(f"br label %{self._loop_exits[-1]}" if scope == "loop" else "ret void")
                add(f"{self._label()}:")
            case ir.Call(function, args):
                arguments = ", ".join([*self._pointers, *map(self._typed, args)])
                add(f"call void @{function}({arguments})")
                if self._layout.width > 1:
                    diverged = self._value(f"load i64, {self._diverged_flag()}")
                    self._diverge_if(self._value(f"icmp ne i64 {diverged}, 0"))

    def _instruction(self, target: ir.Term, op: str, args: tuple[ir.Term, ...]) -> str:
        if op == "any":
            return self._any(_operand(args[0]), self._width(args[0].name))
        width = self._width(target.name)
        result = _type(target.kind, width)
        if op in _TEMPLATES:
            true = self._at_width(_TRUE, width) if op == "not" else ""
            typed = (self._typed(arg, width) for arg in args)
            return _TEMPLATES[op].format(*typed, result=result, true=true)
        if op in _INTRINSICS or op in C_LIBRARY:
            arguments = ", ".join(self._typed(arg, width) for arg in args)
            return f"call {result} @{_callee(op, width)}({arguments})"
        table = _FLOAT_INSTRUCTIONS if args[0].kind == "float" else _INTEGER_INSTRUCTIONS
        operands = ", ".join(self._at_width(arg, width) for arg in args)
        return f"{table[op]} {_type(args[0].kind, width)} {operands}"

    def _width(self, name: str | None) -> int:
        return self._layout.width if name in self._layout.varying else 1

    def _typed(self, term: ir.Term, width: int = 1) -> str:
        return f"{_type(term.kind, width)} {self._at_width(term, width)}"

    def _at_width(self, term: ir.Term, width: int) -> str:
        """The term in every lane, or as the one value on which all lanes must agree."""
        own = self._width(term.name)
        if own == width:
            return _operand(term)
        if own == 1:
            return self._broadcast(_operand(term), term.kind, width)
        vector = _type(term.kind, own)
        first = self._value(f"extractelement {vector} {_operand(term)}, i32 0")
        bits = _type("bool" if term.kind == "bool" else "int", own)
        sides = (_operand(term), self._broadcast(first, term.kind, own))
        left, right = (self._value(f"bitcast {vector} {side} to {bits}") for side in sides)
        self._diverge_if(
            self._value(self._any(self._value(f"icmp ne {bits} {left}, {right}"), own))
        )
        return first

    def _broadcast(self, scalar: str, kind: ir.Kind, width: int) -> str:
        vector = _type(kind, width)
        first = self._value(f"insertelement {vector} poison, {_TYPES[kind]} {scalar}, i32 0")
        lanes = f"<{width} x i32> zeroinitializer"
        return self._value(f"shufflevector {vector} {first}, {vector} poison, {lanes}")

    def _any(self, truths: str, width: int) -> str:
        bits = self._value(f"bitcast {_type('bool', width)} {truths} to i{width}")
        return f"icmp ne i{width} {bits}, 0"

    def _diverge_if(self, condition: str) -> None:
        onward = self._label()
        self.lines.append(f"br i1 {condition}, label %diverged, label %{onward}\n{onward}:")

    def _diverged_flag(self) -> str:
        return self._place(ir.LANES_DIVERGED, ir.Term("int", None, 0))

    def _place(self, name: str, position: ir.Term | None) -> str:
        if position is None:
            return f"ptr %{name}"
        base = "%arena" if name in self._layout.offsets else f"%{name}"
        offset, width = self._layout.offsets.get(name, 0), self._width(name)
        if position.name is None:
            pointer = self._advance(base, f"i64 {offset + width * int(position.literal)}")
        else:
            first = self._advance(base, f"i64 {offset}")
            pointer = self._advance(first, self._typed(position), f"[{width} x i64]")
        return f"ptr {pointer}, align 8, !tbaa !{self._tags[name]}"

    def _advance(self, pointer: str, steps: str, element: str = "i64") -> str:
        return self._value(f"getelementptr inbounds {element}, ptr {pointer}, {steps}")

    def _value(self, instruction: str) -> str:
        result = f"%p.{next(self._numbers)}"
        self.lines.append(f"{result} = {instruction}")
        return result

    def _label(self) -> str:
        return f"b.{next(self._numbers)}"


def _callee(op: str, width: int) -> str:
    lanes = f"v{width}" if width > 1 else ""
    return f"{_INTRINSICS[op]}.{lanes}f64" if op in _INTRINSICS else f"{C_PREFIX}{op}{lanes}"


def _type(kind: ir.Kind, width: int) -> str:
    return f"<{width} x {_TYPES[kind]}>" if width > 1 else _TYPES[kind]


def _operand(term: ir.Term) -> str:
    if term.name is not None:
        return f"%{term.name}"
    if term.kind == "float":
        return "0x" + struct.pack(">d", term.literal).hex()
    if term.kind == "int":
        return str((int(term.literal) + 2**63) % 2**64 - 2**63)
    return str(term.literal).lower()
