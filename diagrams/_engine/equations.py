"""The diagram's own equations as kernel functions. The rest of the engine is the same for all."""

from collections.abc import Sequence
from functools import partial

from looplab.diagrams._codegen.builder import Builder, Expr, Operand
from looplab.diagrams._codegen.program import Inlining
from looplab.diagrams._compiler.loops import LoopEquations
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.history import History
from looplab.diagrams._engine.memory import Memory
from looplab.diagrams._engine.newton import Newton
from looplab.diagrams._engine.nodes import NodeWriter

_SMALL = 60  # states and inputs. Up to here, a copy of the equations in each stage pays.


class Equations:
    """`rates(frame)` and `observe(frame)` read a frame. The other functions read frame 0."""

    def __init__(
        self,
        code: Builder,
        memory: Memory,
        history: History,
        structure: Structure,
        is_explicit: bool,
    ) -> None:
        self._memory = memory
        self._structure = structure
        self._writer = NodeWriter(code, memory, history, structure)
        loops = (*structure.loops, *structure.slope_loops)
        self._newton = Newton(code, memory, structure.unknowns, [len(x.unknowns) for x in loops])
        self.are_inlined = structure.size <= _SMALL and is_explicit and not loops
        inlining: Inlining = "always" if self.are_inlined else "never"
        self.rates = code.function("compute_rates", self._rates, 1, inlining)
        self.observe = code.function("observe", self._observe, 1, inlining)
        self.jumps = code.function("compute_jumps", self._jumps)
        self.remember = code.function("remember", self._remember)
        self.record = code.function("record", self._record, 0, inlining)

    def _rates(self, frame: Expr) -> None:
        value = self._after_solving(self._structure.loops, frame)
        first = self._memory.state_at(frame, 0)
        for state, node in enumerate(self._structure.rates):
            self._memory.rate[first + state] = value(node)

    def _observe(self, frame: Expr) -> None:
        """Compute what only the ends of a substep need. The frame has its rates already."""
        memory, structure = self._memory, self._structure
        stored = {node: state for state, node in enumerate(structure.rates)}
        value = self._after_solving(structure.slope_loops, frame, stored)
        for line, delay in enumerate(structure.delays):
            memory.delay_input[line] = value(delay.value)
            memory.delay_slope[line] = value(delay.slope)
        for crossing, (indicator, slope) in enumerate(
            zip(structure.indicators, structure.indicator_slopes, strict=True)
        ):
            memory.indicator[crossing] = value(indicator)
            memory.indicator_slope[crossing] = value(slope)

    def _jumps(self) -> None:
        value = self._after_solving(self._structure.live_loops, 0)
        for slot, node in enumerate(self._structure.jumps):
            self._memory.jumped[slot] = value(node)
        for slot, node in enumerate(self._structure.time_events):
            self._memory.time_event[slot] = value(node)

    def _remember(self) -> None:
        value = self._after_solving((), 0)
        for slot, node in self._structure.left_limits:
            self._memory.discrete[slot] = value(node)

    def _record(self) -> None:
        memory = self._memory
        value = self._after_solving((), 0)
        first = memory.row_count * (1 + len(self._structure.records))
        if not self._structure.accumulators:
            memory.rows[first] = memory.time[0]
        for column, node in enumerate(self._structure.records, start=1):
            memory.rows[first + column] = value(node)
        for slot, new in enumerate([value(each.update) for each in self._structure.accumulators]):
            memory.accumulator[slot] = new

    def values(self, nodes: Sequence[int]) -> list[Expr]:
        """Of frame 0, between events."""
        return list(map(self._after_solving((), 0), nodes))

    def _after_solving(
        self,
        loops: Sequence[LoopEquations],
        frame: Operand,
        stored_rates: dict[int, int] | None = None,
    ) -> partial[Expr]:
        """Solve the loops, and return what writes the code for a node."""
        done: dict[int, Expr] = {}
        for loop in loops:
            self._newton.solve(loop, frame, done, partial(self._writer.value, frame))
        return partial(self._writer.value, frame, done, stored_rates=stored_rates)
