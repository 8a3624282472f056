"""The flat system that the engine steps: a trace, sorted into what each phase computes.

Every signal has two readings. At an event, comparisons and samplers are *live*: they look at
their inputs. Between events they are *frozen*: they give the value that the last event stored.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

from looplab.blocks._core.graph import Graph, Node, Rewriter
from looplab.blocks._core.recording import DelayLine
from looplab.diagrams._compiler.derivatives import STEEP
from looplab.diagrams._compiler.discontinuities import discontinuity_sources
from looplab.diagrams._compiler.loops import LoopEquations, loop_equations
from looplab.diagrams._compiler.ordering import time_slopes
from looplab.diagrams._compiler.sparse import strongly_connected_components
from looplab.diagrams._compiler.state_jacobian import StateJacobian
from looplab.diagrams._compiler.switching import Switches, find_switches, with_tolerance
from looplab.diagrams._compiler.trace import Loop, SampleClock, State, Trace

_FEW_NODES = 10_000  # Python evaluates a Jacobian that is longer than this and than the equations
_TAGGED = ("constant", "delayed", "hit", "accumulator")  # the leaves whose tags a kernel reads


class DelayInput(NamedTuple):
    """What a delay stores, and which events leave a discontinuity in it."""

    value: int
    slope: int
    steep: bool  # the slope can be infinite
    is_sampled: bool  # on the grid, it is held between steps and not interpolated
    varies: bool  # the delay is a signal
    piece: int | None  # then the mode that says which piece of the past it reads
    causes: tuple[tuple[int, int], ...]  # (index among the jumps, integrations on the way)
    lines: tuple[tuple[int, int], ...]  # (delay line, integrations on the way)


class Accumulator(NamedTuple):
    """A number that each row updates, such as the greatest value so far."""

    initial: float
    update: int


@dataclass(frozen=True)
class Structure:
    """All that decides a kernel's code, and no parameter's value. Equal ones share a kernel."""

    nodes: tuple[Node, ...]
    on_grid: bool  # nothing is located or frozen, and every step is an event
    inputs: tuple[int, ...]  # nodes that depend on parameters alone, computed before the run
    continuous: tuple[int, ...]  # leaves of the continuous states
    discrete: tuple[
        int, ...
    ]  # leaves of the modes (those of crossings first), then the other states
    unknowns: tuple[int, ...]  # leaves of the algebraic loops
    mode_count: int
    switch_count: int  # the first so many crossings make a signal jump, and can chatter
    clock_count: int
    delay_derivatives: int  # the highest derivative of a delayed signal that is read
    # Frozen:
    rates: tuple[int, ...]
    indicators: tuple[int, ...]
    indicator_slopes: tuple[int, ...]
    delays: tuple[DelayInput, ...]
    records: tuple[int, ...]
    left_limits: tuple[tuple[int, int], ...]  # (discrete state, what it takes just before an event)
    loops: tuple[LoopEquations, ...]
    slope_loops: tuple[LoopEquations, ...]  # which only the slopes of indicators and delays need
    # Live:
    live_loops: tuple[LoopEquations, ...]
    jumps: tuple[int, ...]  # of the discrete states, then of the continuous ones in `jumping`
    jumping: tuple[int, ...]
    jumps_repeat: bool  # one jump may call for another at the same instant
    time_events: tuple[int, ...]
    probes: tuple[int, ...]  # frozen slopes of the Jacobian, which are computed at checkpoints
    # Of a batch of runs:
    own_inputs: tuple[int, ...] = ()  # inputs that differ from run to run
    accumulators: tuple[Accumulator, ...] = ()
    finals: tuple[int, ...] = ()  # are computed at the end of each run

    @property
    def size(self) -> int:
        """A measure of the equations' length: the number of their states and inputs."""
        return len(self.continuous) + len(self.inputs) + len(self.own_inputs)

    @cached_property
    def product_terms(self) -> int:
        """How many terms its looped matrix products have in all."""
        products = [node.args for node in self.nodes if node.op == "product"]
        return sum(int(self.nodes[rows].tag) * len(vector) for _, rows, *vector in products)

    @cached_property
    def digest(self) -> str:
        """A short key that equal structures share, also between processes."""
        # The tag of any other leaf only tells it from its like, and may hold a user's names.
        nodes = [(op, args, tag if op in _TAGGED else None) for op, args, tag in self.nodes]
        rest = [getattr(self, each.name) for each in fields(self) if each.name != "nodes"]
        return hashlib.sha256(repr((nodes, rest)).encode()).hexdigest()


@dataclass(frozen=True)
class System:
    """A structure with its numbers, and the names that messages need."""

    structure: Structure
    graph: Graph
    continuous: list[State]
    discrete: list[State]
    lines: list[DelayLine]
    clocks: list[SampleClock]
    loops: list[Loop]
    warnings: dict[int, str]  # by the leaf of the state that holds its time
    live_rates: list[int]
    live_delay_inputs: list[int]
    live_records: list[int]
    jacobian: StateJacobian
    neutral_loops: list[list[int]]  # of delay lines, with no integrator to smooth a jump


def lower(trace: Trace, recorded: list[int]) -> System:
    """Turn a resolved trace into a system that records the nodes `recorded`."""
    graph = trace.graph
    rates = {state.leaf: state.rate for state in trace.states if state.rate is not None}
    drivers = {u: d for x in trace.loops for u, d in zip(x.unknowns, x.drivers, strict=True)}
    switches = Switches()
    if not trace.on_grid:
        switches = find_switches(graph, trace.stored_nodes(), set(rates), drivers)
    continuous = [state for state in trace.states if state.rate is not None]
    modes = [
        State(graph.leaf("mode", mode), graph.constant(0), None, mode, graph.owners[mode])
        for mode in switches.modes
    ]
    discrete = [*modes, *(state for state in trace.states if state.rate is None)]
    jumping = [index for index, state in enumerate(continuous) if state.jump != state.leaf]
    jumping_states = [*discrete, *(continuous[index] for index in jumping)]
    causes = {
        state.jump if slot < len(modes) else state.leaf: slot
        for slot, state in enumerate(jumping_states)
    }
    pieces = {
        int(graph.known[graph.nodes[mode].args[0]]): slot
        for slot, mode in enumerate(switches.modes)
        if graph.nodes[mode].op == "piece"
    }
    sampled = {state.leaf for state in trace.states if state.kind == "sampled"}

    live = Rewriter(graph, lambda index: with_tolerance(graph, index))
    frozen = _Freezer(graph, {mode.jump: mode.leaf for mode in modes}, set(switches.time_events))
    own_loops = len(trace.loops)
    sloped = [
        *(line.signal for line in trace.lines),
        *(each.indicator for each in switches.crossings),
    ]
    slopes = [graph.constant(0)] * len(sloped) if trace.on_grid else time_slopes(trace, sloped)

    def delay_input(number: int, line: DelayLine) -> DelayInput:
        value = frozen(line.signal)
        needed = {node: graph.nodes[node] for node in graph.walk([value], graph.known)}
        leaves = {
            index for index, node in needed.items() if node.op != "tolerance" and not node.args
        }
        by_cause, by_line = discontinuity_sources(
            graph, line.signal, causes, rates, switches.kinks, drivers
        )
        return DelayInput(
            value,
            frozen(slopes[number]),
            steep=any(node.op in (*STEEP, "wire") for node in needed.values()),
            is_sampled=leaves <= sampled,
            varies=line.varying is not None,
            piece=pieces.get(number),
            causes=tuple(by_cause.items()),
            lines=tuple(by_line.items()),
        )

    delays = tuple(delay_input(*each) for each in enumerate(trace.lines))
    frozen_rates = tuple(map(frozen, rates.values()))
    indicators = tuple(frozen(crossing.indicator) for crossing in switches.crossings)
    indicator_slopes = tuple(map(frozen, slopes[len(delays) :]))
    records = tuple(map(frozen, recorded))
    # On the grid nothing is frozen, so "before" is the last whole step.
    remembered = () if trace.on_grid else enumerate(discrete)
    left_limits = {slot: frozen(s.jump) for slot, s in remembered if s.kind == "before"}
    loops = tuple(loop_equations(graph, loop, frozen) for loop in trace.loops)
    live_loops = tuple(loop_equations(graph, loop, live) for loop in trace.loops[:own_loops])
    jumps = tuple(live(state.jump) for state in jumping_states)
    time_events = tuple(map(live, switches.time_events.values()))
    roots = [
        *frozen_rates,
        *indicators,
        *indicator_slopes,
        *records,
        *left_limits.values(),
        *jumps,
        *time_events,
    ]
    roots += [node for delay in delays for node in (delay.value, delay.slope)]
    roots += [node for loop in (*loops, *live_loops) for nodes in loop for node in nodes]
    residuals = {
        u: r for x in loops[:own_loops] for u, r in zip(x.unknowns, x.residuals, strict=True)
    }
    size = len(graph.nodes)
    jacobian = StateJacobian(
        graph, dict(zip(rates, frozen_rates, strict=True)), residuals, [x.value for x in delays]
    )
    is_worth_compiling = len(graph.nodes) - size <= max(size, _FEW_NODES)
    probes = tuple(jacobian.probes) if is_worth_compiling else ()
    used = _used(graph, [*roots, *probes])
    structure = Structure(
        nodes=tuple(graph.nodes),
        on_grid=trace.on_grid,
        inputs=_inputs_among(graph, used),
        continuous=tuple(rates),
        discrete=tuple(state.leaf for state in discrete),
        unknowns=tuple(unknown for loop in trace.loops for unknown in loop.unknowns),
        mode_count=len(modes),
        switch_count=switches.jump_count,
        clock_count=len(trace.clocks),
        delay_derivatives=max(
            (graph.nodes[n].tag[1] for n in used if graph.nodes[n].op == "delayed"), default=0
        ),
        rates=frozen_rates,
        indicators=indicators,
        indicator_slopes=indicator_slopes,
        delays=delays,
        records=records,
        left_limits=tuple(left_limits.items()),
        loops=loops[:own_loops],
        slope_loops=loops[own_loops:],
        live_loops=live_loops,
        jumps=jumps,
        jumping=tuple(jumping),
        jumps_repeat=any(s.kind != "sampled" and s.jump != s.leaf for s in trace.states),
        time_events=time_events,
        probes=probes,
    )
    return System(
        structure,
        graph,
        continuous,
        discrete,
        trace.lines,
        trace.clocks,
        trace.loops,
        {
            leaf: auxiliary.warning
            for leaf, auxiliary in trace.auxiliary_states.items()
            if auxiliary.warning
        },
        live_rates=[live(rate) for rate in rates.values()],
        live_delay_inputs=[live(line.signal) for line in trace.lines],
        live_records=[live(node) for node in recorded],
        jacobian=jacobian,
        neutral_loops=_neutral_loops(delays),
    )


def _neutral_loops(delays: Sequence[DelayInput]) -> list[list[int]]:
    unsmoothed = {
        line: [other for other, integrations in delay.lines if integrations <= 0]
        for line, delay in enumerate(delays)
    }
    groups = strongly_connected_components(unsmoothed)
    return [group for group in groups if len(group) > 1 or group[0] in unsmoothed[group[0]]]


def inputs_of(graph: Graph, roots: Iterable[int]) -> tuple[int, ...]:
    """What a kernel must be given to compute the roots."""
    return _inputs_among(graph, _used(graph, roots))


def _used(graph: Graph, roots: Iterable[int]) -> list[int]:
    return list(graph.walk(roots, follow=lambda n: () if n in graph.known else graph.nodes[n].args))


def _inputs_among(graph: Graph, nodes: list[int]) -> tuple[int, ...]:
    return tuple(n for n in nodes if n in graph.known and graph.nodes[n].op != "constant")


class _Freezer(Rewriter):
    """Gives the reading that holds between events."""

    def __init__(self, graph: Graph, stored: dict[int, int], time_events: set[int]) -> None:
        super().__init__(graph)
        self._stored = stored
        self._time_events = time_events

    def copy(self, index: int) -> int:
        graph = self.graph
        op, args, _ = graph.nodes[index]
        if op == "at_hit":
            return self.done[args[2]]
        if index in self._time_events:
            return self._stored[index]
        copied = super().copy(index)
        if index in self._stored:
            # A frozen branch may be undefined beyond its crossing. The engine then thaws it.
            return graph.apply("unfrozen", with_tolerance(graph, copied), self._stored[index])
        return with_tolerance(graph, copied)
