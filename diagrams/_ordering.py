"""Ordering: each wire is replaced by the expression that drives it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from looplab.blocks._errors import InputError, Problem
from looplab.blocks._graph import Rewriter
from looplab.diagrams._derivatives import time_derivatives
from looplab.diagrams._trace import Trace


def resolve(trace: Trace) -> Trace:
    """The same diagram with no `wire` and no `rate` node left."""
    substitute = Rewriter(trace.graph)
    for wire in _evaluation_order(trace):
        substitute.done[wire] = substitute(trace.drivers[wire])
    trace = _rewritten(trace, substitute)
    # A state's rate may hold a `rate` node itself, so each pass can bring in others.
    while _has_rate_node(trace):
        trace = _rewritten(trace, _rate_expander(trace))
    return trace


def _evaluation_order(trace: Trace) -> list[int]:
    """Wires after those that reach them at once. This is the only test of feed-through."""
    import networkx as nx

    graph = trace.graph
    feeds: nx.DiGraph[int] = nx.DiGraph()
    feeds.add_nodes_from(trace.drivers)
    for wire, driver in trace.drivers.items():
        feeds.add_edges_from((node, wire) for node in graph.walk([driver]) if node in trace.drivers)
    try:
        return list(nx.topological_sort(feeds))
    except nx.NetworkXUnfeasible:
        loops = [feeds.subgraph(wires) for wires in nx.strongly_connected_components(feeds)]
        cycles = [nx.find_cycle(loop, min(loop)) for loop in loops if loop.number_of_edges()]
        owners = [[graph.owners[edge[0]] for edge in cycle] for cycle in cycles]
        raise InputError(*map(_algebraic_loop, sorted(owners))) from None


def _algebraic_loop(owners: list[str]) -> Problem:
    names = [name for name, _ in groupby([*owners, owners[0]])]
    if len(names) == 1:
        names *= 2
    return Problem(
        f"algebraic loop: {' -> '.join(names)}. Each of these blocks needs its input at once. "
        "Put a lag, an integrator, a delay or a unit_delay in the loop.",
        ("blocks", names[0]),
        in_key=True,
    )


def _has_rate_node(trace: Trace) -> bool:
    nodes = trace.graph.walk([*trace.stored_nodes(), *trace.signals.values()])
    return any(trace.graph.nodes[node].op == "rate" for node in nodes)


def _rate_expander(trace: Trace) -> Rewriter:
    slope = time_derivatives(trace.graph, {state.leaf: state.rate for state in trace.states})

    def expand(index: int) -> int:
        node = trace.graph.nodes[index]
        return slope(node.args[0]) if node.op == "rate" else index

    return Rewriter(trace.graph, expand)


def _rewritten(trace: Trace, new: Callable[[int], int]) -> Trace:
    return replace(
        trace,
        states=[
            state._replace(
                rate=None if state.rate is None else new(state.rate), jump=new(state.jump)
            )
            for state in trace.states
        ],
        lines=[line._replace(signal=new(line.signal)) for line in trace.lines],
        signals={source: new(node) for source, node in trace.signals.items()},
    )
