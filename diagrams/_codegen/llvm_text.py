"""A program as LLVM assembly. There is no fast-math, so every back end rounds alike."""

import struct
from itertools import count

from looplab.blocks._operations import C_LIBRARY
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
    "not": "xor {0}, true",
    "select": "select {0}, {1}, {2}",
    "to_float": "sitofp {0} to double",
    "to_int": "fptosi {0} to i64",
}
_CALLEES = {
    "abs": "llvm.fabs.f64",
    "floor": "llvm.floor.f64",
    "sqrt": "llvm.sqrt.f64",
    **{name: C_PREFIX + name for name in C_LIBRARY},
}
_INLINING = {"always": "alwaysinline", "never": "noinline", "auto": ""}


def render(program: ir.Program, layout: ir.Layout) -> str:
    # Each array gets a type of its own, which tells LLVM that no two of them overlap.
    tags = {name: 2 * index + 2 for index, name in enumerate(program.arrays)}
    lines = ['!0 = !{!"memory"}']
    for name, tag in tags.items():
        lines.append(f'!{tag - 1} = !{{!"{name}", !0, i64 0}}')
        lines.append(f"!{tag} = !{{!{tag - 1}, !{tag - 1}, i64 0}}")
    for op, callee in _CALLEES.items():
        arguments = "double, double" if op in ("pow", "atan2") else "double"
        lines.append(f"declare double @{callee}({arguments}) nounwind willreturn memory(none)")
    for function in program.functions:
        lines += _FunctionWriter(function, function.name in program.entries, layout, tags).lines
    return "\n".join(lines)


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
        arguments = ", ".join([*self._pointers, *map(_typed, function.arguments)])
        linkage = "" if is_entry else "internal"
        attributes = f"nounwind {_INLINING[function.inlining]}"
        self.lines = [f"define {linkage} void @{function.name}({arguments}) {attributes} {{"]
        self.lines += [f"%{name} = alloca {_TYPES[k]}" for name, k in function.variables.items()]
        self._block(function.body)
        self.lines += ["ret void", "}"]

    def _block(self, body: list[ir.Statement]) -> None:
        for statement in body:
            self._statement(statement)

    def _statement(self, statement: ir.Statement) -> None:
        add = self.lines.append
        match statement:
            case ir.Compute(target, op, args):
                add(f"%{target.name} = {_instruction(op, args)}")
            case ir.Load(target, source, position):
                place = self._place(source, position)
                add(f"%{target.name} = load {_TYPES[target.kind]}, {place}")
            case ir.Store(destination, position, value):
                add(f"store {_typed(value)}, {self._place(destination, position)}")
            case ir.If(condition, then, otherwise):
                first, second, end = self._label(), self._label(), self._label()
                add(f"br {_typed(condition)}, label %{first}, label %{second}\n{first}:")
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
                add(f"call void @{function}({', '.join([*self._pointers, *map(_typed, args)])})")

    def _place(self, name: str, position: ir.Term | None) -> str:
        if position is None:
            return f"ptr %{name}"
        base = "%arena" if name in self._layout.offsets else f"%{name}"
        offset = self._layout.offsets.get(name, 0)
        if position.name is None:
            pointer = self._advance(base, f"i64 {offset + int(position.literal)}")
        else:
            pointer = self._advance(self._advance(base, f"i64 {offset}"), _typed(position))
        return f"ptr {pointer}, align 8, !tbaa !{self._tags[name]}"

    def _advance(self, pointer: str, words: str) -> str:
        result = f"%p.{next(self._numbers)}"
        self.lines.append(f"{result} = getelementptr inbounds i64, ptr {pointer}, {words}")
        return result

    def _label(self) -> str:
        return f"b.{next(self._numbers)}"


def _instruction(op: str, args: tuple[ir.Term, ...]) -> str:
    if op in _TEMPLATES:
        return _TEMPLATES[op].format(*map(_typed, args))
    if op in _CALLEES:
        return f"call double @{_CALLEES[op]}({', '.join(map(_typed, args))})"
    table = _FLOAT_INSTRUCTIONS if args[0].kind == "float" else _INTEGER_INSTRUCTIONS
    return f"{table[op]} {_TYPES[args[0].kind]} {', '.join(map(_operand, args))}"


def _typed(term: ir.Term) -> str:
    return f"{_TYPES[term.kind]} {_operand(term)}"


def _operand(term: ir.Term) -> str:
    if term.name is not None:
        return f"%{term.name}"
    if term.kind == "float":
        return "0x" + struct.pack(">d", term.literal).hex()
    if term.kind == "int":
        return str((int(term.literal) + 2**63) % 2**64 - 2**63)
    return str(term.literal).lower()
