"""Ordering: each wire is replaced by the expression that drives it, but for a few in each loop."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from looplab.blocks._core.errors import error_at
from looplab.blocks._core.graph import Rewriter
from looplab.blocks._core.symbol import Value
from looplab.diagrams._compiler.derivatives import Differentiator
from looplab.diagrams._compiler.loops import check_loops
from looplab.diagrams._compiler.trace import Loop, Trace

if TYPE_CHECKING:
    import networkx as nx

MAX_UNKNOWNS = 200


class ProductInLoopError(Exception):
    """Each output of a looped product seems to depend on all its inputs, whatever its zeros."""


def resolve(trace: Trace, at_rest: bool = False) -> Trace:
    """Leave no `rate` node, and no wire but the unknowns of loops. At rest, every rate is zero."""
    graph = trace.graph
    substitute, loops = _substitute(trace, trace.drivers)
    trace.rewrite(substitute)
    trace.loops = loops
    check_loops(trace)
    roots = [*trace.stored_nodes(), *trace.signal_nodes()]
    rates = [node for node in graph.walk(roots) if graph.nodes[node].op == "rate"]
    if rates:
        expand = Rewriter(graph)
        slopes = [graph.constant(0)] * len(rates) if at_rest else _expanded(trace, rates)
        expand.done.update(zip(rates, slopes, strict=True))
        trace.rewrite(expand)
    return trace


def time_slopes(trace: Trace, nodes: Sequence[int]) -> list[int]:
    """The exact derivatives by time. Those of a loop's unknowns are a further loop of the trace."""
    slopes = _Slopes(trace, {state.leaf: state.rate for state in trace.states})
    return slopes.resolved([slopes(node) for node in nodes])


def _expanded(trace: Trace, rates: list[int]) -> list[int]:
    """A state's own rate may hold a `rate` node, which may even need that state's rate."""
    graph = trace.graph
    holds_rate = set(rates)
    for node in graph.walk(state.rate for state in trace.states if state.rate is not None):
        if not holds_rate.isdisjoint(graph.nodes[node].args):
            holds_rate.add(node)
    own = {state.leaf: state.rate for state in trace.states}
    wires = {leaf: graph.leaf("wire", ("rate", leaf)) for leaf in own if own[leaf] in holds_rate}
    for leaf, wire in wires.items():
        graph.owners[wire] = graph.owners[leaf]
    slopes = _Slopes(trace, own | wires)
    expand = Rewriter(graph)
    expand.done.update({rate: slopes(graph.nodes[rate].args[0]) for rate in rates})
    slopes.drivers |= {wire: expand(own[leaf] or 0) for leaf, wire in wires.items()}
    return slopes.resolved([expand.done[rate] for rate in rates])


class _Slopes(Differentiator):
    """By time. The slope of an unknown is a new wire, driven by the slope of its own driver."""

    def __init__(self, trace: Trace, rates: Mapping[int, int | None]) -> None:
        super().__init__(trace.graph, self._of_leaf_by_time)
        self.drivers: dict[int, int] = {}
        self._trace = trace
        self._rates = rates
        self._unknowns = {
            unknown: driver
            for loop in trace.loops
            for unknown, driver in zip(loop.unknowns, loop.drivers, strict=True)
        }
        self._undriven: list[tuple[int, int]] = []

    def resolved(self, nodes: list[int]) -> list[int]:
        while self._undriven:
            wire, unknown = self._undriven.pop()
            self.drivers[wire] = self(self._unknowns[unknown])
        if not self.drivers:
            return nodes
        substitute, loops = _substitute(self._trace, self.drivers)
        self._trace.loops += loops
        return list(map(substitute, nodes))

    def _derive(self, index: int) -> Value | None:
        op, args, _ = self._graph.nodes[index]
        # What a signal does in the instant of an event is no part of its slope.
        return self._done[args[2]] if op == "at_hit" else super()._derive(index)

    def _of_leaf_by_time(self, index: int) -> int | None:
        graph = self._trace.graph
        op, _, tag = graph.nodes[index]
        if op == "delayed":
            line, order = tag
            return graph.leaf("delayed", (line, order + 1)) if order < 3 else None
        if index in self._unknowns:
            self._undriven.append((graph.leaf("wire", ("slope", len(graph.nodes))), index))
            return self._undriven[-1][0]
        return graph.constant(1) if op == "time" else self._rates.get(index)


def _substitute(trace: Trace, drivers: Mapping[int, int]) -> tuple[Rewriter, list[Loop]]:
    """Replace each wire by its driver. A cycle of such replacements is an algebraic loop."""
    import networkx as nx

    graph = trace.graph
    feeds: nx.DiGraph[int] = nx.DiGraph()
    feeds.add_nodes_from(drivers)
    for wire, driver in drivers.items():
        feeds.add_edges_from((node, wire) for node in graph.walk([driver]) if node in drivers)
    substitute, loops = Rewriter(graph), []
    groups = nx.condensation(feeds)
    for group in nx.topological_sort(groups):
        wires, unknowns = sorted(groups.nodes[group]["members"]), []
        if len(wires) > 1 or feeds.has_edge(wires[0], wires[0]):
            for node in graph.walk(drivers[wire] for wire in wires):
                if graph.nodes[node].op == "product" and set(wires) & set(graph.walk([node])):
                    raise ProductInLoopError
            loop: nx.DiGraph[int] = nx.DiGraph()
            loop.add_nodes_from(wires)
            loop.add_edges_from((a, b) for a in wires for b in sorted(feeds[a]) if b in loop)
            blocks = _in_order([graph.owners[wire] for wire in _in_flow_order(loop, graph.owners)])
            unknowns = _tear(loop, blocks)
            wires = list(nx.topological_sort(loop))
        for wire in wires:
            substitute.done[wire] = substitute(drivers[wire])
        if unknowns:
            equations = tuple(substitute(drivers[unknown]) for unknown in unknowns)
            loops.append(Loop(tuple(unknowns), equations, blocks))
    return substitute, loops


def _in_flow_order(loop: nx.DiGraph[int], owners: list[str]) -> list[int]:
    import networkx as nx

    return list(nx.dfs_preorder_nodes(loop, min(loop, key=lambda wire: owners[wire])))


def _in_order(owners: list[str]) -> tuple[str, ...]:
    """A subsystem's outputs only pass on what its blocks make, so those are named and not it."""
    around = {owner.rpartition("/")[0] for owner in owners}
    return tuple(dict.fromkeys(name for name in owners if name not in around))


def _tear(loop: nx.DiGraph[int], blocks: tuple[str, ...]) -> list[int]:
    """Tearing: remove the most connected wires until no cycle is left, and return them."""
    import networkx as nx

    unknowns: list[int] = []
    while cyclic := [
        wire
        for group in nx.strongly_connected_components(loop)
        for wire in group
        if len(group) > 1 or loop.has_edge(wire, wire)
    ]:
        unknowns.append(max(cyclic, key=lambda w: (loop.in_degree(w) * loop.out_degree(w), -w)))
        loop.remove_node(unknowns[-1])
        if len(unknowns) > MAX_UNKNOWNS:
            raise error_at(
                f"the algebraic loop through {blocks[0]!r} has over {MAX_UNKNOWNS} unknowns. "
                "Put a lag or a delay in it.",
                "blocks",
                blocks[0].partition("/")[0],
            )
    return unknowns
