"""Tracing one block that has equations of its own."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from looplab.blocks import Block, InputError, Ports, SampledBlock
from looplab.blocks._core.errors import quote
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.signals import as_signal, elements, shape_of, shaped
from looplab.blocks._core.symbol import Symbol, node_of, where
from looplab.diagrams._compiler.trace import SampleClock, State, Trace

_INVERTIBLE = ((1e-150, 1e150), (-1e150, -1e-150))


def trace_primitive(result: Trace, block: Block, ports: Ports) -> list[Any]:
    """Add the block's states to the trace, and return a signal for each output."""
    graph, gate = result.graph, result.gate
    u = ports[0] if block.inputs is not None and len(ports) == 1 else ports
    start = block.initial_state()
    initials = _nodes(result, start, None, "initial_state")
    if not all(initial in graph.known for initial in initials):
        raise InputError("its initial_state() may depend on its parameters only.")
    leaves = [_new_state(result) for _ in initials]
    symbols = tuple(Symbol(graph, leaf) for leaf in leaves)
    x = None if start is None else symbols if isinstance(start, Iterable) else symbols[0]
    if isinstance(block, SampledBlock):
        return _sampled(result, block, x, u, dict(zip(leaves, initials, strict=True)))
    outputs = _outputs(block, block.output(x, u), "output")
    slopes = block.derivative(x, u)
    rates = _nodes(result, [0] * len(leaves) if slopes is None else slopes, leaves, "derivative")
    jumps = _nodes(result, block.jump(x, u), leaves, "jump")
    for leaf, initial, rate, jump in zip(leaves, initials, rates, jumps, strict=True):
        flow = None if graph.is_constant(rate, 0) else _without_division(graph, rate)
        if flow is not None and gate.is_triggered:
            raise InputError("it is continuous, in a triggered subsystem. Use a discrete block.")
        if flow is not None:
            flow = node_of(graph, where(gate.runs, Symbol(graph, flow), 0))
        next_state = gate.next_state(*(Symbol(graph, node) for node in (jump, leaf, initial)))
        result.states.append(State(leaf, initial, flow, node_of(graph, next_state), graph.owner))
    return outputs


def _without_division(graph: Graph, rate: int) -> int:
    """Most rates end in a division by a parameter, which takes longer than the rest of a stage."""
    op, args, _ = graph.nodes[rate]
    if op != "div" or rate in graph.known or args[1] not in graph.known:
        return rate
    if not any(graph.lies_within(args[1], *span) for span in _INVERTIBLE):
        return rate
    return graph.apply("mul", args[0], graph.apply("div", graph.constant(1), args[1]))


def _sampled(
    result: Trace, block: SampledBlock, x: Any, u: Any, initials: dict[int, int]
) -> list[Any]:
    graph, gate = result.graph, result.gate
    hit = node_of(graph, gate.runs if gate.is_triggered else gate.runs * _clock(result, block))
    result.hit = Symbol(graph, hit)
    try:
        outputs = _outputs(block, block.output(x, u), "output")
        updates = _nodes(result, block.update(x, u), list(initials), "update")
    finally:
        result.hit = 1.0

    def sample(value: int, leaf: int, initial: int) -> Symbol:
        """A state that takes `value` at each hit. Its readers see the new value at once."""
        latest = graph.apply("at_hit", hit, value, leaf)
        jump = node_of(graph, where(gate.restarts, Symbol(graph, initial), Symbol(graph, latest)))
        result.states.append(State(leaf, initial, None, jump, graph.owner, "sampled"))
        return Symbol(graph, latest)

    for update, (leaf, initial) in zip(updates, initials.items(), strict=True):
        sample(update, leaf, initial)
    first = block.initial_output()
    if first is None:
        starts = [[0.0] * len(elements(signal)) for signal in outputs]
    else:
        starts = [elements(signal) for signal in _outputs(block, first, "initial_output")]
    held = []
    for signal, start in zip(outputs, starts, strict=True):
        nodes = [_nodes(result, each, None, "output") for each in (elements(signal), start)]
        values = [sample(new, _new_state(result), old) for new, old in zip(*nodes, strict=True)]
        held.append(shaped(values, shape_of(signal)))
    return held


def _clock(result: Trace, block: SampledBlock) -> Symbol:
    graph = result.graph
    hit = graph.leaf("hit", len(result.clocks))
    period = None if block.sample_time is None else node_of(graph, block.sample_time)
    offset = node_of(graph, block.sample_offset)
    result.clocks.append(SampleClock(period, offset, graph.owner, block.inputs == ()))
    return Symbol(graph, hit)


def _new_state(result: Trace) -> int:
    return result.graph.leaf("state", len(result.graph.nodes))


def _outputs(block: Block, returned: Any, method: str) -> list[Any]:
    count = len(block.output_names())
    is_whole = count == 1 and not block.elementwise and returned is not None
    signals = [as_signal(each) for each in ([returned] if is_whole else _listed(returned))]
    if len(signals) != count:
        raise InputError(f"its {method}() must return {count} value(s), not {len(signals)}.")
    for signal in signals:
        _check_numbers(elements(signal), method)
    return signals


def _nodes(result: Trace, returned: Any, states: list[int] | None, method: str) -> list[int]:
    values = _listed(returned)
    if states is not None and len(values) != len(states):
        raise InputError(f"its {method}() must return {len(states)} value(s), not {len(values)}.")
    _check_numbers(values, method)
    return [node_of(result.graph, value) for value in values]


def _listed(returned: Any) -> list[Any]:
    single = [] if returned is None else [returned]
    return list(returned) if isinstance(returned, Iterable) else single


def _check_numbers(values: list[Any], method: str) -> None:
    for value in values:
        if not isinstance(value, Symbol | Real):
            raise InputError(f"its {method}() must return numbers, not {quote(value)}.")
