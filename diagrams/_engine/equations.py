"""The diagram's own equations as kernel functions. The rest of the engine is the same for all."""

import math
from functools import partial

from looplab.diagrams._codegen.builder import Builder, Expr, Operand
from looplab.diagrams._codegen.program import Inlining
from looplab.diagrams._engine.memory import Memory
from looplab.diagrams._engine.noise import normal
from looplab.diagrams._system import Structure

_SMALL = 60  # states and inputs. Up to here, a copy of the equations in each stage pays.


class Equations:
    """`rates(frame)` and `observe(frame)` read a frame. `jumps()` and `record()` read frame 0."""

    def __init__(self, code: Builder, memory: Memory, structure: Structure) -> None:
        self._code = code
        self._memory = memory
        self._structure = structure
        self._slots = {
            node: (place, slot)
            for place in ("inputs", "flowing", "held")
            for slot, node in enumerate(getattr(structure, place))
        }
        small = len(structure.flowing) + len(structure.inputs) <= _SMALL
        inlining: Inlining = "always" if small else "never"
        self.rates = code.function("compute_rates", self._rates, 1, inlining)
        self.observe = code.function("observe", self._observe, 1, inlining)
        self.jumps = code.function("compute_jumps", self._jumps)
        self.record = code.function("record", self._record)

    def _rates(self, frame: Expr) -> None:
        value = partial(self._value, frame, {})
        first = self._memory.state_at(frame, 0)
        for state, node in enumerate(self._structure.rates):
            self._memory.rate[first + state] = value(node)

    def _observe(self, frame: Expr) -> None:
        """What is needed at the ends of a substep only. The frame's rates are there already."""
        memory, structure = self._memory, self._structure
        stored = {node: state for state, node in enumerate(structure.rates)}
        value = partial(self._value, frame, {}, stored_rates=stored)
        for line, delay in enumerate(structure.delays):
            memory.delay_input[line] = value(delay.value)
            memory.delay_slope[line] = value(delay.slope)
        for crossing, node in enumerate(structure.gaps):
            memory.gap[crossing] = value(node)

    def _jumps(self) -> None:
        value = partial(self._value, 0, {})
        for slot, node in enumerate(self._structure.jumps):
            self._memory.jumped[slot] = value(node)
        for slot, node in enumerate(self._structure.alarms):
            self._memory.alarm[slot] = value(node)

    def _record(self) -> None:
        memory = self._memory
        value = partial(self._value, 0, {})
        first = memory.row_count * (1 + len(self._structure.records))
        memory.rows[first] = memory.time[0]
        for column, node in enumerate(self._structure.records, start=1):
            memory.rows[first + column] = value(node)

    def _value(
        self,
        frame: Operand,
        done: dict[int, Expr],
        root: int,
        stored_rates: dict[int, int] | None = None,
    ) -> Expr:
        """Write the code for `root`, and for whatever it needs that is not yet in `done`."""
        memory, nodes = self._memory, self._structure.nodes
        stack = [root]
        while stack:
            index = stack.pop()
            if index in done:
                continue
            op, args, _ = nodes[index]
            if index in self._slots or not args:
                done[index] = self._leaf(frame, index)
            elif stored_rates and index in stored_rates:
                done[index] = memory.rate[memory.state_at(frame, stored_rates[index])]
            elif missing := [arg for arg in args if arg not in done]:
                stack += [index, *missing]
            else:
                done[index] = self._operation(op, *(done[arg] for arg in args))
        return done[root]

    def _leaf(self, frame: Operand, index: int) -> Expr:
        memory = self._memory
        op, _, tag = self._structure.nodes[index]
        place, slot = self._slots.get(index, (op, 0))
        match place:
            case "inputs":
                return memory.inputs[slot]
            case "flowing":
                return memory.x[memory.state_at(frame, slot)]
            case "held":
                return memory.held[slot]
            case "delayed":
                return memory.delayed[memory.reading_at(frame, *tag)]
            case "hit":
                return memory.hit[tag].differs(0)
            case "time":
                return memory.time[frame]
            case "tolerance":
                return memory.tolerance.snapshot()
        return self._code.literal(tag)

    def _operation(self, op: str, *args: Expr) -> Expr:
        """The counterpart of `OPERATIONS`, and of the operations that need a running kernel."""
        code = self._code
        match op, args:
            case "le", (a, b):
                return self._by_order(a, b, 1.0, 0.0)
            case "min", (a, b):
                return self._by_order(a, b, a, b)
            case "max", (a, b):
                return self._by_order(a, b, b, a)
            case "where", (truth, a, b):
                return self._by_order(truth, code.literal(0.0), b, a)
            case "at_hit", (hit, new, old):
                return code.select(hit, new, old)
            case "thawed", (live, stored):
                return code.select(self._memory.thawed.differs(0), live, stored)
            case "normal", (key, draw):
                return normal(code, key, draw)
        return code.compute(op, *args)

    def _by_order(self, a: Expr, b: Expr, if_at_most: Operand, if_above: Operand) -> Expr:
        return self._code.select(a <= b, if_at_most, self._code.select(a > b, if_above, math.nan))
