"""Cycle removal: chooses the back edges, and flips the nodes of feedback paths.

It also adds the nodes that only a drawing has: exits, and the further circles of a long sum.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from looplab.diagrams._drawing.graph import Node, Port, Wire, connect, terminal

# Where the wiring does not show at which block a loop begins, the blocks' names decide.
_REFERENCE = re.compile(r"(r|w|sp|ysp)([\d_]|$)|.*(ref|set_?point|target|soll|desired)", re.I)
_OUTPUT = re.compile(r"y[1-9]?$|.*(out|plant|process)", re.I)
_CONTROL = re.compile(r"u([\d_]|$)|.*(control|regler)", re.I)
_SENSOR = re.compile(r"h\d*$|y_?[mf]$|.*(sensor|filter|meas|feedback)", re.I)


def remove_cycles(nodes: Sequence[Node]) -> list[Node]:
    """Mark the back edges and the flipped nodes. Returns the nodes in topological order."""
    waiting = _loops(nodes)
    for number, loop in enumerate(waiting, 1):
        for node in loop:
            node.loop = number
    while waiting:
        loop = waiting.pop()
        members = set(loop)
        steps = _steps_from_exits(loop)
        header = max(loop, key=lambda node: _header_rank(node, members, steps[node]))
        for wire in header.incoming:
            wire.back = wire.start in members
        waiting += _loops([node for node in loop if node is not header])
    ordered = _topological_order(nodes)
    _flip(ordered)
    return ordered


def _topological_order(nodes: Sequence[Node]) -> list[Node]:
    """Each node comes after those that feed it, and otherwise keeps its place."""
    from networkx import lexicographical_topological_sort

    return [nodes[index] for index in lexicographical_topological_sort(_graph(nodes))]


def _graph(nodes: Sequence[Node]) -> Any:
    from networkx import DiGraph

    index = {node: number for number, node in enumerate(nodes)}
    graph: Any = DiGraph()
    graph.add_nodes_from(range(len(nodes)))
    wires = (wire for node in nodes for wire in node.outgoing if not wire.back)
    graph.add_edges_from((index[w.start], index[w.end]) for w in wires if w.end in index)
    return graph


def _loops(nodes: Sequence[Node]) -> list[list[Node]]:
    from networkx import strongly_connected_components

    graph = _graph(nodes)
    groups = sorted(map(sorted, strongly_connected_components(graph)))
    return [[nodes[k] for k in g] for g in groups if len(g) > 1 or graph.has_edge(g[0], g[0])]


def is_output(node: Node) -> bool:
    """Whether the node's name suggests that it is the process's output."""
    return bool(_OUTPUT.match(_own_name(node)))


def _own_name(node: Node) -> str:
    return node.name.rpartition("/")[2]


def _steps_from_exits(loop: Sequence[Node]) -> dict[Node, int]:
    """The steps from the loop's exits to each node: a full round for an exit, or without one."""
    members, steps = set(loop), dict[Node, int]()
    front = [node for node in loop if any(wire.end not in members for wire in node.outgoing)]
    front = [n for n in loop if is_output(n)] or front or [n for n in loop if n.is_recorded]
    for count in range(len(loop)):
        front = [
            w.end for n in front for w in n.outgoing if w.end in members and w.end not in steps
        ]
        steps |= dict.fromkeys(front, count)
        front = list(dict.fromkeys(front))
    return dict.fromkeys(loop, len(loop)) | steps


def _header_rank(node: Node, loop: set[Node], steps: int) -> tuple[bool | int, ...]:
    """The best header is where the loop's output is compared with a signal from outside."""
    inner = [wire for wire in node.incoming if wire.start in loop]
    outer = [wire for wire in node.incoming if wire.start not in loop]
    is_round = node.shape == "circle"
    return (
        any(_REFERENCE.match(name) for wire in outer for name in _upstream(wire.start)),
        bool(outer) and any(wire.negated for wire in inner),
        any(wire.start.loop == node.loop for wire in outer),
        bool(outer) and not _SENSOR.match(_own_name(node)) and not is_output(node),
        bool(outer),
        -steps if outer else 0,
        is_round,
        -len(node.inputs),
        not node.is_recorded,
    )


def _upstream(node: Node) -> Iterable[str]:
    """The node's name, and the names of the sources that feed it directly."""
    yield _own_name(node)
    yield from (_own_name(wire.start) for wire in node.incoming if not wire.start.inputs)


def _flip(ordered: Sequence[Node]) -> None:
    """Flip the nodes that come after a loop's output and only serve to close the loop."""
    follows_process: dict[Node, bool] = {}  # whether it is, or follows, a process of its loop
    is_controlled: dict[Node, bool] = {}  # whether the loop controls it
    is_after_output: dict[Node, bool] = {}
    for node in ordered:
        before = [w.start for w in node.incoming if not w.back and w.start.loop == node.loop]
        follows_process[node] = node.appearance.is_process or any(
            follows_process[each] for each in before
        )
        # An inner loop, such as an observer, begins anew.
        is_after_output[node] = not node.is_header and any(
            is_controlled[each]
            or is_after_output[each]
            or (follows_process[each] and _leaves_loop(each))
            for each in before
        )
        name = _own_name(node)
        is_controlled[node] = follows_process[node] and not _CONTROL.match(name)
        if is_after_output[node]:
            is_further = node.is_recorded and node.appearance.is_process
            is_controlled[node] &= (is_output(node) or is_further) and not _SENSOR.match(name)
        else:
            is_controlled[node] &= is_output(node) or node.is_recorded
    for node in reversed(ordered):
        wires = node.outgoing
        is_fixed = node.shape in ("frame", "entry") or not all(port.wires for port in node.outputs)
        if is_fixed or not wires or not all(wire.is_feedback for wire in wires):
            continue
        if node.loop and (is_controlled[node] or node.is_header):
            continue
        is_fed_by_process = any(follows_process[wire.start] for wire in node.incoming)
        is_sensor = is_fed_by_process and bool(_SENSOR.match(_own_name(node)))
        stays = (
            node.loop and node.appearance.is_process and not (is_after_output[node] or is_sensor)
        )
        node.flipped = not stays


def _leaves_loop(node: Node) -> bool:
    return any(wire.end.loop != node.loop for wire in node.outgoing)


def with_exits(ordered: Sequence[Node], loops_too: bool) -> list[Node]:
    """Add an exit for each unused output and, with `loops_too`, for the end of each loop."""
    ports = [port for node in ordered for port in node.outputs if not port.wires]
    last: dict[int, Node] = {}
    shown = {node.loop for node in ordered if not node.flipped and _leaves_loop(node)}
    forward = [node for node in reversed(ordered) if node.loop and not node.flipped and loops_too]
    for node in sorted(forward, key=lambda node: not is_output(node)):
        if is_output(node) or all(wire.is_feedback for wire in node.outgoing):
            last.setdefault(node.loop, node)
        if is_output(node) or (node.is_recorded and node.loop not in shown):
            ends = [port for port in node.outputs if port.wires and _is_only_feedback(port)]
            ports += ends
            shown |= {node.loop} if ends else set()
    for loop, node in last.items():
        ports += [port for port in node.outputs if port.wires and loop not in shown]
    exits = [terminal("", is_entry=False) for _ in ports]
    for port, node in zip(ports, exits, strict=True):
        connect(port, node.inputs[0])
    return [*ordered, *exits]


def _is_only_feedback(port: Port) -> bool:
    return all(wire.is_feedback for wire in port.wires)


def with_circles_split(ordered: Sequence[Node]) -> list[Node]:
    """Split each sum or product into a chain of circles, each with at most one feedback input."""
    rank = {node: number for number, node in enumerate(ordered)}
    nodes = []
    for node in ordered:
        wires = node.incoming if node.shape == "circle" else []
        back = sorted((w for w in wires if w.back), key=lambda wire: _origin(wire, rank))[::-1]
        ahead = [wire for wire in wires if not wire.back]
        groups = [[*_pop_first(ahead or back, 1)]]
        while ahead or back:
            group = _pop_first(back, 1)
            groups[-1] += group + _pop_first(ahead, 2 - len(group))
            if ahead or back:
                groups.append([])
        nodes += [*_circles_before(node, groups), node] if len(groups) > 1 else [node]
    return nodes


def _pop_first(wires: list[Wire], count: int) -> list[Wire]:
    taken, wires[:count] = wires[:count], []
    return taken


def _origin(wire: Wire, rank: dict[Node, int]) -> tuple[int, float]:
    """How far along the forward path a feedback path begins, and how long its blocks are."""
    node, length = wire.start, 0.0
    while node.flipped and node.incoming:
        length += node.appearance.box.width
        node = max((each.start for each in node.incoming), key=rank.__getitem__)
    return rank[node], length


def _circles_before(node: Node, groups: list[list[Wire]]) -> list[Node]:
    circles = [replace(node, inputs=[], outputs=[], is_recorded=False) for _ in groups[1:]]
    node.inputs = []
    previous = None
    for circle, group in zip([*circles, node], groups, strict=True):
        if previous is not None:
            connect(previous.add_port(is_input=False), circle.add_port(is_input=True))
        for wire in group:
            wire.target.node = circle
            circle.inputs.append(wire.target)
        previous = circle
    return circles
