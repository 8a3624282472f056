"""Nodes strung into rows with straight wires, and the wires that link the rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from looplab.diagrams._drawing.direction import is_output
from looplab.diagrams._drawing.marks import PITCH, Rect, on_grid
from looplab.diagrams._drawing.network import STUB, Node, Port, Wire


@dataclass(eq=False)
class Row:
    """Until it is placed, its nodes stand about y = 0."""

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


def strung(
    ordered: Sequence[Node], nudge: Callable[[], float]
) -> tuple[list[Row], dict[Wire, None]]:
    """Again and again, the weightiest path of those nodes that are left."""
    rows, straight, left = list[Row](), dict[Wire, None](), dict.fromkeys(ordered)
    pulls = {wire: pull + 0.4 * nudge() for wire, pull in _pulls(ordered).items()}
    while left:
        best: dict[Node, tuple[float, Wire | None]] = {}
        for node in left:
            ways = [w for w in node.incoming if w.start in best and w in pulls]
            way = max(ways, key=lambda wire: best[wire.start][0] + pulls[wire], default=None)
            best[node] = _weight(node) + (best[way.start][0] + pulls[way] if way else 0), way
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


def _weight(node: Node) -> float:
    if node.shape == "exit":
        start = node.incoming[0].start
        return 1 + 2 * bool(node.name or start.is_recorded or start.loop) + 4 * is_output(start)
    return (2 if node.loop else 1) + 0.3 * node.face.is_process + 0.2 * node.is_recorded


def _pulls(ordered: Sequence[Node]) -> dict[Wire, float]:
    """Of the wires that can be straight, how much each should be."""
    begun: dict[Node, set[Node]] = {}  # the heads of the loops that it is after
    closed: dict[Node, set[Node]] = {}  # and of those that are closed after it
    for node in ordered:
        begun[node] = {node} if node.is_head else set()
        begun[node] |= {head for w in node.incoming if not w.back for head in begun[w.start]}
    for node in reversed(ordered):
        closed[node] = {
            head for w in node.outgoing for head in ([w.end] if w.back else closed[w.end])
        }
    pulls = {}
    for node in ordered:
        is_tapped = node.flipped and any(not wire.start.flipped for wire in node.incoming)
        for wire in (w for w in node.incoming if not w.back and w.start.flipped == node.flipped):
            if wire.start.loop or not is_tapped:  # noise enters a feedback path from the side
                length = abs(node.x - wire.start.x) - wire.start.width
                pulls[wire] = (node in begun[node]) + 0.5 * bool(begun[wire.start] & closed[node])
                pulls[wire] += 0.1 * (wire.target is node.inputs[0]) - 0.4 * wire.negated
                pulls[wire] -= min(length / 1000, 0.5)
    return pulls


def link_of(
    wire: Wire,
    row_of: dict[Node, Row],
    straight: dict[Wire, None],
    lanes: dict[tuple[Port, bool], Row],
) -> Link:
    source, target, start, end = wire.source, wire.target, row_of[wire.start], row_of[wire.end]
    is_round = wire.end.shape == "round"
    leaves = source.point[0] + source.outward * on_grid(source.reach)
    arrives = wire.end.x + PITCH if is_round else target.point[0] + target.outward * STUB
    ends = leaves, arrives
    is_ahead = (leaves - arrives) * target.outward >= 0
    is_lead = not is_round or wire is min(wire.end.incoming, key=_as_lead)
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


def _as_lead(wire: Wire) -> tuple[int, ...]:
    """The least enters a circle from the side. In a feedback path, that is the outermost tap."""
    return wire.back, wire.start.flipped, -wire.start.x * wire.end.flipped, wire.negated


def straighten(rows: Sequence[Row], straight: dict[Wire, None], links: Sequence[Link]) -> None:
    """Each row by itself."""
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
