"""Assigns each node its y.

Nodes are first aligned in rows, whose wires are straight. The rows are then put in the order with
the fewest crossings, and pushed together.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from random import Random
from typing import NamedTuple

import numpy as np

from looplab.diagrams._drawing.crossing_reduction import OrderingProblem, best_order
from looplab.diagrams._drawing.cycle_removal import is_output
from looplab.diagrams._drawing.graph import STUB, Node, Port, Wire
from looplab.diagrams._drawing.scene import PITCH, Rect, on_grid
from looplab.diagrams._drawing.shapes import spread

_CLEARANCE = 14  # between two rows


@dataclass(eq=False)
class Row:
    """Nodes that are aligned by straight wires. Until the row is placed, they stand about y = 0."""

    nodes: list[Node] = field(default_factory=list)
    strips: list[Rect] = field(default_factory=list)  # its horizontal wires
    y: int = 0

    def solids(self) -> list[Rect]:
        return [rect for node in self.nodes for rect in node.footprint()]


class Link(NamedTuple):
    """A wire leaves the row `start`, runs along `carrier` at `level`, and enters the row `end`."""

    wire: Wire
    start: Row
    carrier: Row
    end: Row
    level: Port | None
    ends: tuple[int, int]  # where it turns

    @property
    def comes_from(self) -> Row:
        return self.start if self.carrier is self.end else self.carrier

    @property
    def goes_to(self) -> Row:
        return self.end if self.carrier is self.start else self.carrier


def assign_y(ordered: Sequence[Node], extra: int, variant: int) -> None:
    """Set each node's y and each wire's level. Each `variant` above 0 breaks near ties anew."""
    random = Random(variant)

    def jitter() -> float:
        return random.random() if variant else 0.0

    rows, straight = _align(ordered, jitter)
    row_of = {node: row for row in rows for node in row.nodes}
    wires = [wire for node in ordered for wire in node.incoming if wire not in straight]
    lanes: dict[tuple[Port, bool], Row] = {}
    links = [_link_of(wire, row_of, straight, lanes) for wire in wires]
    main, rows = rows[0], [*rows, *lanes.values()]
    _straighten(rows, straight, links)
    problem = _ordering_problem(rows, links, straight)
    problem.preferences += 0.5 * np.array([[jitter() ** 3 for _ in rows] for _ in rows])
    rows = [rows[index] for index in best_order(problem)]
    _sort_ports(ordered, rows, links, row_of)
    _straighten(rows, straight, links)
    _compact(rows, rows.index(main), links, extra)
    for row in rows:
        for node in row.nodes:
            node.y += row.y
    for wire in straight:
        wire.level = wire.source.point[1]
    for link in links:
        link.wire.level = link.level.point[1] if link.level else link.carrier.y


def _align(
    ordered: Sequence[Node], jitter: Callable[[], float]
) -> tuple[list[Row], dict[Wire, None]]:
    """The rows, and their straight wires. Each row is the heaviest path of the remaining nodes."""
    rows, straight, left = list[Row](), dict[Wire, None](), dict.fromkeys(ordered)
    weights = {
        wire: weight + 0.4 * jitter() for wire, weight in _straightness_weights(ordered).items()
    }
    while left:
        best: dict[Node, tuple[float, Wire | None]] = {}
        for node in left:
            ways = [w for w in node.incoming if w.start in best and w in weights]
            way = max(ways, key=lambda wire: best[wire.start][0] + weights[wire], default=None)
            best[node] = _node_weight(node) + (best[way.start][0] + weights[way] if way else 0), way
        path = [max(best, key=lambda node: (not node.flipped, best[node][0]))]
        while way := best[path[-1]][1]:
            path.append(way.start)
            straight[way] = None
        for node in path:
            del left[node]
        rows.append(Row(path[::-1]))
    for row in [each for each in rows if each.nodes[0].shape == "exit"]:
        [end], [wire] = row.nodes, row.nodes[0].incoming
        home = next(each for each in rows if wire.start in each.nodes)
        is_clear = not end.name or all(
            w.end.shape == "exit" for w in straight if w.start is wire.start
        )
        if is_clear and not any(each in straight for each in wire.source.wires):
            rows.remove(row)
            home.nodes.append(end)
            straight[wire] = None
    return rows, straight


def _node_weight(node: Node) -> float:
    if node.shape == "exit":
        start = node.incoming[0].start
        weight = 3 if node.name or start.is_recorded or start.loop else 1
        return weight + 4 if is_output(start) else weight
    process, recorded = 0.3 if node.appearance.is_process else 0, 0.2 if node.is_recorded else 0
    return (2 if node.loop else 1) + process + recorded


def _straightness_weights(ordered: Sequence[Node]) -> dict[Wire, float]:
    """For each wire that can be straight, the weight of making it so."""
    begun: dict[Node, set[Node]] = {}  # the headers of the loops that begin before a node
    closed: dict[Node, set[Node]] = {}  # and of those that are closed after it
    for node in ordered:
        begun[node] = {node} if node.is_header else set()
        begun[node] |= {head for w in node.incoming if not w.back for head in begun[w.start]}
    for node in reversed(ordered):
        closed[node] = {
            head for w in node.outgoing for head in ([w.end] if w.back else closed[w.end])
        }
    weights = {}
    for node in ordered:
        is_tapped = node.flipped and any(not wire.start.flipped for wire in node.incoming)
        for wire in (w for w in node.incoming if not w.back and w.start.flipped == node.flipped):
            if wire.start.loop or not is_tapped:  # noise enters a feedback path from the side
                length = abs(node.x - wire.start.x) - wire.start.width
                within_loop = 0.5 if begun[wire.start] & closed[node] else 0
                first_port = 0.1 if wire.target is node.inputs[0] else 0
                weights[wire] = within_loop + (1 if node in begun[node] else 0)
                weights[wire] += first_port - (0.4 if wire.negated else 0)
                weights[wire] -= min(length / 1000, 0.5)
    return weights


def _link_of(
    wire: Wire,
    row_of: dict[Node, Row],
    straight: dict[Wire, None],
    lanes: dict[tuple[Port, bool], Row],
) -> Link:
    source, target, start, end = wire.source, wire.target, row_of[wire.start], row_of[wire.end]
    is_round = wire.end.shape == "circle"
    leaves = source.point[0] + source.outward * on_grid(source.reach)
    arrives = wire.end.x + PITCH if is_round else target.point[0] + target.outward * STUB
    ends = leaves, arrives
    is_ahead = (leaves - arrives) * target.outward >= 0
    is_lead = not is_round or wire is min(wire.end.incoming, key=_side_entry_rank)
    if wire.end is end.nodes[0] and start is not end and is_ahead and is_lead:
        return Link(wire, start, end, end, target, ends)
    is_last = all(each.end.shape == "exit" for each in wire.start.outgoing if each in straight)
    is_free = not any(each in straight for each in source.wires)
    is_onward = (arrives - leaves) * source.outward >= 0
    is_near = abs(arrives - leaves) <= 4 * STUB or (is_last and is_free)
    if start is not end and is_onward and is_near and (is_free or not wire.back):
        return Link(wire, start, start, end, source, ends)
    lane = lanes.setdefault((source, arrives < leaves), Row())
    return Link(wire, start, lane, end, None, ends)


def _side_entry_rank(wire: Wire) -> tuple[int, ...]:
    """The wire of least rank enters a circle from the side: in feedback, the outermost branch."""
    return wire.back, wire.start.flipped, -wire.start.x if wire.end.flipped else 0, wire.negated


def _straighten(rows: Sequence[Row], straight: dict[Wire, None], links: Sequence[Link]) -> None:
    """Set the nodes' heights within each row, so that its wires are straight."""
    for row in rows:
        row.strips = []
        for node in row.nodes:
            node.y = 0
            for wire in (each for each in node.incoming if each in straight):
                node.y = wire.source.point[1] - wire.target.dy
                row.strips.append(_strip(wire.source.point[0], *wire.target.point))
            for port in (*node.inputs, *node.outputs):
                x, y = port.point
                row.strips.append(_strip(x + port.outward * STUB, x, y))
    for link in links:
        link.carrier.strips.append(_strip(*link.ends, link.level.point[1] if link.level else 0))


def _strip(one: int, other: int, y: int) -> Rect:
    return Rect(min(one, other), y, max(one, other), y)


def _ordering_problem(
    rows: Sequence[Row], links: Sequence[Link], straight: dict[Wire, None]
) -> OrderingProblem:
    index = {row: number for number, row in enumerate(rows)}
    problem = OrderingProblem(len(rows))
    obstacles = [(index[row], rect, 1.0) for row in rows for rect in row.strips]
    obstacles += [(index[row], rect.grown(4), 1.6) for row in rows for rect in row.solids()]
    owners, weights = (np.array([each[part] for each in obstacles]) for part in (0, 2))
    lefts, rights = (np.array([each[1][side] for each in obstacles]) for side in (0, 2))
    verticals = {
        (index[one], index[other], x)
        for link in links
        for one, other, x in zip(
            (link.start, link.carrier), (link.carrier, link.end), link.ends, strict=True
        )
        if one is not other
    }
    for one, other, x in sorted(verticals):
        costs, hit = np.zeros(len(rows)), (lefts <= x) & (x <= rights)
        np.maximum.at(costs, owners[hit], weights[hit])
        problem.add_vertical(one, other, costs)
    for upper, lower, weight in _preferences(links, straight):
        problem.prefer(index[upper], index[lower], weight)
    for first, second in combinations(links, 2):
        node, sides = first.wire.end, (first.carrier, second.carrier)
        if node is second.wire.end and node.shape == "circle" and first.end not in sides:
            problem.separate(index[first.carrier], index[second.carrier], index[first.end])
    return problem


def _preferences(
    links: Sequence[Link], straight: dict[Wire, None]
) -> Iterator[tuple[Row, Row, float]]:
    """Pairs of rows of which the first should be above the second, each with a weight."""
    for link in links:
        wire = link.wire
        if wire.back:
            yield link.end, link.carrier, 4
        if wire.is_feedback and not wire.start.flipped:
            yield link.start, link.carrier, 2
        elif not wire.is_feedback:
            loops_apart = wire.end.loop and wire.end.loop != wire.start.loop
            if link.carrier is link.end:
                yield link.start, link.end, 0.3 if loops_apart else 0.05
            else:
                is_disturbance = wire.end.shape == "circle" and not link.start.nodes[0].inputs
                yield link.carrier, link.end, 0.4 if is_disturbance and wire.end.loop else 0.1
    yield from _port_preferences(links, straight)


def _port_preferences(
    links: Sequence[Link], straight: dict[Wire, None]
) -> Iterator[tuple[Row, Row, float]]:
    """Rows should be in the order of the ports that they join, where that is fixed."""
    sides: dict[tuple[Node, bool], list[tuple[Port, Row]]] = {}
    for link in links:
        for port, far in ((link.wire.target, link.comes_from), (link.wire.source, link.goes_to)):
            sides.setdefault((port.node, port.is_input), []).append((port, far))
    own_row = {link.wire.start: link.start for link in links}
    own_row |= {link.wire.end: link.end for link in links}
    for (node, is_input), uses in sides.items():
        ports = node.inputs if is_input else node.outputs
        uses += [(p, own_row[node]) for p in ports if any(wire in straight for wire in p.wires)]
        if node.appearance.ordered if is_input else not node.has_free_outputs:
            uses.sort(key=lambda use: use[0].dy)
            for number, (port, upper) in enumerate(uses):
                below = uses[number + 1 : number + 30]
                yield from ((upper, lower, 0.9) for other, lower in below if other is not port)


def _sort_ports(
    nodes: Sequence[Node], rows: Sequence[Row], links: Sequence[Link], row_of: dict[Node, Row]
) -> None:
    """Sort the ports that may be reordered by the rows that their wires lead to."""
    rank = {row: number for number, row in enumerate(rows)}
    comes_from = {link.wire: link.comes_from for link in links}
    goes_to = {link.wire: link.goes_to for link in links}

    def departure(port: Port) -> float:
        return sum(rank[goes_to.get(w, row_of[port.node])] for w in port.wires) / len(port.wires)

    def arrival(port: Port) -> tuple[int, int]:
        [wire] = port.wires
        return rank[comes_from.get(wire, row_of[port.node])], wire.source.dy

    for node in nodes:
        if node.shape == "rectangle" and not node.appearance.ordered:
            node.inputs.sort(key=arrival)
            spread(node.inputs)
        if node.has_free_outputs:
            node.outputs.sort(key=departure)
            spread(node.outputs)


def _compact(rows: Sequence[Row], main: int, links: Sequence[Link], extra: int) -> None:
    """Place rows outwards from the main one: as near as fits, but not nearer than a linked row."""
    placed: set[Row] = set()
    taken = np.empty((0, 4))
    turns = [(row, 1) for row in rows[main:]] + [(row, -1) for row in reversed(rows[:main])]
    for row, direction in turns:
        own = np.array([*row.solids(), *row.strips], dtype=float)
        overlaps = (own[:, None, 0] < taken[:, 2] + PITCH) & (taken[:, 0] < own[:, None, 2] + PITCH)
        if direction > 0:
            shortfalls = taken[:, 3] - own[:, None, 1]
        else:
            shortfalls = own[:, None, 3] - taken[:, 1]
        bounds = [direction * y for y in _preferred_heights(row, links, placed, direction)]
        bounds = [min(bounds)] if bounds else [] if overlaps.any() else [0]
        if overlaps.any():
            bounds.append(on_grid(shortfalls[overlaps].max() + _CLEARANCE) + extra)
        row.y = direction * max(bounds)
        taken = np.vstack([taken, own + np.array([0, row.y, 0, row.y])])
        placed.add(row)


def _preferred_heights(
    row: Row, links: Sequence[Link], placed: set[Row], direction: int
) -> Iterator[int]:
    """The values of the row's y at which its wires to the placed rows would be simplest."""
    for wire, start, carrier, end, _, _ in links:
        if row not in (start, carrier, end):
            continue
        y_out, y_in = wire.source.point[1], wire.target.point[1]
        if end in placed:
            away = direction * 2 * STUB if wire.end.shape == "circle" or wire.back else 0
            yield end.y + y_in + away - (y_out if row is start else 0)
        if start in placed:
            yield start.y + y_out - (y_in if row is end else 0)
