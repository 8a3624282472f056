"""Runs side by side, one in each lane of a vector: which of a program's values differ among them.

All lanes take the same path. Where they disagree on a branch, a position or a shared value, the
kernel sets the cell LANES_DIVERGED and returns, and those runs are done again one by one.
"""

from collections import defaultdict
from collections.abc import Iterator

from looplab.diagrams._codegen import program as ir


def varying_names(program: ir.Program) -> set[str]:
    """The arrays, variables and terms that a lane's own values can reach."""
    shared = {name for name, array in program.arrays.items() if array.sharing == "shared"}
    reaches: dict[str | None, list[str]] = defaultdict(list)
    for function in program.functions:
        shared |= {name for name, kind in function.variables.items() if kind == "int"}
        for source, target in _flows(function.body):
            reaches[source].append(target)
    waiting = [name for name, array in program.arrays.items() if array.sharing == "own"]
    varying = set(waiting)
    while waiting:
        for name in reaches[waiting.pop()]:
            if name not in varying and name not in shared:
                varying.add(name)
                waiting.append(name)
    return varying


def _flows(body: list[ir.Statement]) -> Iterator[tuple[str | None, str]]:
    for statement in body:
        match statement:
            case ir.Compute(target, op, args) if op != "any":
                yield from ((arg.name, str(target.name)) for arg in args)
            case ir.Load(target, source, _):
                yield source, str(target.name)
            case ir.Store(destination, _, value):
                yield value.name, destination
            case ir.If(_, then, otherwise):
                yield from _flows([*then, *otherwise])
            case ir.Loop(inner):
                yield from _flows(inner)
