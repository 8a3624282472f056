"""The flat system that the engine steps: a trace, sorted into what each phase computes.

Every signal has two readings. At an event, comparisons and samplers are *live*: they look at
their inputs. Between events they are *frozen*: they give the value that the last event stored.
"""

from dataclasses import dataclass
from typing import NamedTuple

from looplab.blocks._graph import Graph, Node, Rewriter
from looplab.blocks._recording import Line
from looplab.diagrams._derivatives import STEEP, time_derivatives
from looplab.diagrams._echoes import echo_sources
from looplab.diagrams._switching import find_switches, with_tolerance
from looplab.diagrams._trace import SampleClock, State, Trace


class DelayInput(NamedTuple):
    """What a delay stores, and which events leave an echo in it."""

    value: int
    slope: int
    steep: bool  # the slope can be infinite
    causes: tuple[tuple[int, int], ...]  # (index among the jumps, integrations on the way)
    lines: tuple[tuple[int, int], ...]  # (delay line, integrations on the way)


@dataclass(frozen=True)
class Structure:
    """All that decides a kernel's code, and no parameter's value. Equal ones share a kernel."""

    nodes: tuple[Node, ...]
    inputs: tuple[int, ...]  # nodes that depend on parameters alone, computed before the run
    flowing: tuple[int, ...]  # leaves of the continuous states
    held: tuple[int, ...]  # leaves of the modes (those of crossings first), then the other states
    mode_count: int
    switch_count: int  # the first so many crossings make a signal jump, and can chatter
    clock_count: int
    delay_derivatives: int  # the highest derivative of a delayed signal that is read
    # Frozen:
    rates: tuple[int, ...]
    gaps: tuple[int, ...]
    delays: tuple[DelayInput, ...]
    records: tuple[int, ...]
    # Live:
    jumps: tuple[int, ...]  # of the held states, then of the flowing ones in `jumping`
    jumping: tuple[int, ...]
    jumps_repeat: bool  # one jump may call for another at the same instant
    alarms: tuple[int, ...]


@dataclass(frozen=True)
class System:
    """A structure with its numbers, and the names that messages need."""

    structure: Structure
    graph: Graph
    flowing: list[State]
    held: list[State]
    lines: list[Line]
    clocks: list[SampleClock]
    live_rates: list[int]
    live_delay_inputs: list[int]
    live_records: list[int]


def lower(trace: Trace, recorded: list[int]) -> System:
    """Turn a resolved trace into a system that records the nodes `recorded`."""
    graph = trace.graph
    rates = {state.leaf: state.rate for state in trace.states if state.rate is not None}
    switches = find_switches(graph, trace.stored_nodes(), set(rates))
    flowing = [state for state in trace.states if state.rate is not None]
    modes = [
        State(graph.leaf("mode", mode), graph.constant(0), None, mode, False, graph.owners[mode])
        for mode in switches.modes
    ]
    held = [*modes, *(state for state in trace.states if state.rate is None)]
    jumping = [index for index, state in enumerate(flowing) if state.jump != state.leaf]
    jumpers = [*held, *(flowing[index] for index in jumping)]
    causes = {
        state.jump if slot < len(modes) else state.leaf: slot for slot, state in enumerate(jumpers)
    }

    live = Rewriter(graph, lambda index: with_tolerance(graph, index))
    frozen = _Freezer(graph, {mode.jump: mode.leaf for mode in modes}, set(switches.alarms))
    slope = time_derivatives(graph, rates)

    def delay_input(signal: int) -> DelayInput:
        by_cause, by_line = echo_sources(graph, signal, causes, rates, switches.kinks)
        steep = any(graph.nodes[node].op in STEEP for node in graph.walk([signal], graph.known))
        return DelayInput(
            frozen(signal),
            frozen(slope(signal)),
            steep,
            tuple(by_cause.items()),
            tuple(by_line.items()),
        )

    delays = tuple(delay_input(line.signal) for line in trace.lines)
    frozen_rates = tuple(map(frozen, rates.values()))
    gaps = tuple(frozen(crossing.gap) for crossing in switches.crossings)
    records = tuple(map(frozen, recorded))
    jumps = tuple(live(state.jump) for state in jumpers)
    alarms = tuple(map(live, switches.alarms.values()))
    roots = [*frozen_rates, *gaps, *records, *jumps, *alarms]
    roots += [node for delay in delays for node in (delay.value, delay.slope)]
    used = list(graph.walk(roots, follow=lambda n: () if n in graph.known else graph.nodes[n].args))
    structure = Structure(
        nodes=tuple(graph.nodes),
        inputs=tuple(n for n in used if n in graph.known and graph.nodes[n].op != "constant"),
        flowing=tuple(rates),
        held=tuple(state.leaf for state in held),
        mode_count=len(modes),
        switch_count=switches.jump_count,
        clock_count=len(trace.clocks),
        delay_derivatives=max(
            (graph.nodes[n].tag[1] for n in used if graph.nodes[n].op == "delayed"), default=0
        ),
        rates=frozen_rates,
        gaps=gaps,
        delays=delays,
        records=records,
        jumps=jumps,
        jumping=tuple(jumping),
        jumps_repeat=any(not s.sampled and s.jump != s.leaf for s in trace.states),
        alarms=alarms,
    )
    return System(
        structure,
        graph,
        flowing,
        held,
        trace.lines,
        trace.clocks,
        live_rates=[live(rate) for rate in rates.values()],
        live_delay_inputs=[live(line.signal) for line in trace.lines],
        live_records=[live(node) for node in recorded],
    )


class _Freezer(Rewriter):
    """Gives the reading that holds between events."""

    def __init__(self, graph: Graph, stored: dict[int, int], alarms: set[int]) -> None:
        super().__init__(graph)
        self._stored = stored
        self._alarms = alarms

    def copy(self, index: int) -> int:
        graph = self.graph
        op, args, _ = graph.nodes[index]
        if op == "at_hit":
            return args[2]
        if index in self._alarms:
            return self._stored[index]
        copied = super().copy(index)
        if index in self._stored:
            # A frozen branch may be undefined beyond its crossing. The engine then thaws it.
            return graph.apply("thawed", copied, self._stored[index])
        return with_tolerance(graph, copied)
