"""The nodes of a graph as kernel code."""

import math

from looplab.diagrams._codegen.builder import Builder, Expr, Operand
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.memory import Memory
from looplab.diagrams._engine.noise import normal
from looplab.diagrams._engine.products import Products


class NodeWriter:
    def __init__(
        self, code: Builder, memory: Memory, history: History, structure: Structure
    ) -> None:
        self._code = code
        self._memory = memory
        self._history = history
        self._nodes = structure.nodes
        self._products = Products(code, memory, structure)
        self._slots = {
            node: (place, slot)
            for place in ("inputs", "own_inputs", "continuous", "discrete", "unknowns")
            for slot, node in enumerate(getattr(structure, place))
        }

    def value(
        self,
        frame: Operand,
        done: dict[int, Expr],
        root: int,
        stored_rates: dict[int, int] | None = None,
    ) -> Expr:
        """Write the code for `root`, and for whatever it needs that is not yet in `done`."""
        memory = self._memory
        stack = [root]
        while stack:
            index = stack.pop()
            if index in done:
                continue
            args = self._nodes[index].args
            if index in self._slots or not args:
                done[index] = self._leaf(frame, index)
            elif stored_rates and index in stored_rates:
                done[index] = memory.rate[memory.state_at(frame, stored_rates[index])]
            elif missing := [arg for arg in args if arg not in done]:
                stack += [index, *missing]
            else:
                done[index] = self._operation(frame, index, *(done[arg] for arg in args))
        return done[root]

    def _leaf(self, frame: Operand, index: int) -> Expr:
        memory = self._memory
        op, _, tag = self._nodes[index]
        place, slot = self._slots.get(index, (op, 0))
        match place:
            case "inputs":
                return memory.inputs[slot]
            case "own_inputs":
                return memory.own_inputs[slot]
            case "accumulator":
                return memory.accumulator[tag]
            case "continuous":
                return memory.x[memory.state_at(frame, slot)]
            case "discrete":
                return memory.discrete[slot]
            case "unknowns":
                return memory.unknown[memory.unknown_at(frame, slot)]
            case "delayed":
                return memory.delayed[memory.reading_at(frame, *tag)]
            case "hit":
                return memory.hit[tag]
            case "event":
                return self._code.literal(1.0)
            case "time":
                return memory.time[frame]
            case "tolerance":
                return memory.tolerance.snapshot()
        return self._code.literal(tag)

    def _operation(self, frame: Operand, index: int, *args: Expr) -> Expr:
        """The counterpart of `OPERATIONS`, and of the operations that need a running kernel."""
        code, history, node = self._code, self._history, self._nodes[index]

        def fixed(position: int) -> int:
            return int(self._nodes[node.args[position]].tag)

        match node.op, args:
            case "le", (a, b):
                return self._by_order(a, b, 1.0, 0.0)
            case "min", (a, b):
                return self._by_order(a, b, a, b)
            case "max", (a, b):
                return self._by_order(a, b, b, a)
            case "where", (truth, a, b):
                return self._by_order(truth, code.literal(0.0), b, a)
            case "at_hit", (hit, new, old):
                return code.select(hit > 0, new, old)
            case "unfrozen", (live, stored):
                return code.select(self._memory.unfrozen.differs(0), live, stored)
            case "normal", (key, draw):
                return normal(code, key, draw)
            case "entry", (position,):
                usable = code.is_finite(position)
                place = code.compute("to_int", code.select(usable, position, 0))
                return code.select(usable, self._memory.tables[place], math.nan)
            case "rank", (start, count, value):
                return self._rank(start, count, value)
            case "product", (_, _, *vector):
                return self._products.multiply(index, fixed(0), fixed(1), vector)
            case "element", _:
                return self._products.element(node.args[0], fixed(1))
            case "piece", (_, moment):
                return history.piece(fixed(0), moment)
            case "piece_end", (_, piece):
                return history.piece_end(fixed(0), piece)
            case "recall", (_, _, moment, first, last):
                return history.recall(frame, fixed(0), fixed(1), moment, first, last)
        return code.compute(node.op, *args)

    def _rank(self, start: Expr, count: Expr, value: Expr) -> Expr:
        code = self._code
        first, last = code.compute("to_int", start), code.compute("to_int", start + count)
        reached = code.last_where(first, last, lambda at: self._memory.tables[at] <= value)
        return code.select(value.equals(value), code.compute("to_float", reached - first), math.nan)

    def _by_order(self, a: Expr, b: Expr, if_at_most: Operand, if_above: Operand) -> Expr:
        return self._code.select(a <= b, if_at_most, self._code.select(a > b, if_above, math.nan))
