"""Assigns each node its x, by longest paths through the constraints between neighbours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from looplab.diagrams._drawing.graph import STUB, Node, Port, Wire
from looplab.diagrams._drawing.scene import PITCH, on_grid

Places = dict[Node, int]

_MOST_STRETCH = 300


class _Constraint(NamedTuple):
    """A node's left edge is at least `distance` to the right of that of `left`."""

    left: Node
    distance: int


Constraints = dict[Node, list[_Constraint]]


def assign_x(ordered: Sequence[Node], extra: int, is_framed: bool) -> None:
    """Set each node's x. In a frame, the entries and the exits line up at its two edges."""
    stretches: dict[Port, int] = {}
    for _ in range(2):  # the second pass leaves room for feedback to turn down beyond its blocks
        _place_forward([node for node in ordered if not node.flipped], stretches, extra)
        _place_flipped([node for node in reversed(ordered) if node.flipped], extra)
        stretches = stretches or _stretches(ordered)
    if is_framed:
        _line_up(ordered, 2 * STUB + extra)


def _place_forward(nodes: Sequence[Node], stretches: Mapping[Port, int], extra: int) -> None:
    def constraint(wire: Wire) -> _Constraint:
        length = max(_least_length(wire, extra), stretches.get(wire.source, 0))
        return _Constraint(wire.start, wire.start.width + length)

    constraints = {
        node: [constraint(wire) for wire in node.incoming if not wire.back] for node in nodes
    }
    leftmost = _leftmost(constraints, {})
    # Sources move towards what they feed. A node that still has slack is centred in it.
    feeding = {each.left for node in nodes for each in constraints[node]}
    rightmost = _rightmost(
        constraints, {node: x for node, x in leftmost.items() if node not in feeding}
    )
    leftmost = _leftmost(
        constraints, {node: x for node, x in rightmost.items() if not constraints[node]}
    )
    places = _between(leftmost, rightmost)
    ends = {node for node in nodes if node.shape == "exit"}
    for node, x in _leftmost(
        constraints, {n: x for n, x in places.items() if n not in ends}
    ).items():
        node.x = x


def _place_flipped(nodes: Sequence[Node], extra: int) -> None:
    """Place flipped nodes midway between what they feed and what feeds them."""
    constraints = {
        node: [
            _Constraint(wire.end, wire.end.width + _least_length(wire, extra))
            for wire in node.outgoing
        ]
        for node in nodes
    }
    fed = {
        each.left: each.left.x
        for node in nodes
        for each in constraints[node]
        if not each.left.flipped
    }
    leftmost = _leftmost(constraints, fed)
    limits = {node: min(_limits(node), default=None) for node in nodes}
    rightmost = _rightmost(constraints, {node: x for node, x in limits.items() if x is not None})
    places = _between(leftmost, {node: x for node, x in rightmost.items() if node.flipped})
    for node in (each for each in nodes if each.shape == "circle"):
        taps = [wire.source for wire in node.incoming if not wire.start.flipped]
        if len(taps) > 1:  # the nearer one drops straight into it
            places[node] = min(tap.point[0] + STUB for tap in taps) - PITCH
    for node, x in _leftmost(constraints, fed | places).items():
        node.x = x


def _limits(node: Node) -> list[int]:
    """The values of x at which a node's input is right under a branch of the forward path."""
    turns = [wire.source.point[0] + STUB for wire in node.incoming if not wire.start.flipped]
    return [x - on_grid(max(port.reach for port in node.inputs)) - node.width for x in turns]


def _stretches(nodes: Sequence[Node]) -> dict[Port, int]:
    stretches: dict[Port, int] = {}
    for node in nodes:
        for wire in (each for each in node.incoming if node.flipped and not each.start.flipped):
            turn = wire.target.point[0] + on_grid(wire.target.reach) - wire.source.point[0]
            if turn < _MOST_STRETCH:
                stretches[wire.source] = max(stretches.get(wire.source, 0), turn + STUB + PITCH)
    return stretches


def _least_length(wire: Wire, extra: int) -> int:
    """A wire's least length: room for its two labels, and for vertical wires beside them."""
    start, end, siblings = wire.start, wire.end, wire.source.wires
    if end.shape == "exit" and len(siblings) == 1:
        return max(2 * STUB, on_grid(wire.source.reach + wire.target.reach - STUB + 6))
    reach = max(port.reach for port in start.outputs) + max(port.reach for port in end.inputs)
    tracks = len(start.outputs) - 1 + (0 if end.shape == "circle" else len(end.inputs) - 1)
    tracks += any(each.end.shape == "exit" for each in start.outgoing if each not in siblings)
    tracks += len(siblings) > 1 and reach <= 2 * STUB
    # A label may stand over the stub of the next node, but not in the way of a branch that goes up.
    may_rise = sum(not each.is_feedback for each in siblings) > 1
    is_shared = not (may_rise or end.shape == "circle" or wire.target.label.width)
    return max(2 * STUB, on_grid(reach - 10 if is_shared else reach)) + PITCH * tracks + extra


def _leftmost(constraints: Constraints, least: Places) -> Places:
    places = dict(least)
    for node, own in constraints.items():
        bounds = [places[each.left] + each.distance for each in own]
        places[node] = max([*bounds, least[node]] if node in least else bounds, default=0)
    return places


def _rightmost(constraints: Constraints, most: Places) -> Places:
    """The greatest x of the nodes that `most` bounds, and of those to their left."""
    places = dict(most)
    for node, own in reversed(constraints.items()):
        for left, distance in own if node in places else ():
            bound = places[node] - distance
            places[left] = min(places.get(left, bound), bound)
    return places


def _between(leftmost: Places, rightmost: Places) -> Places:
    return {node: (leftmost[node] + x) // (2 * PITCH) * PITCH for node, x in rightmost.items()}


def _line_up(nodes: Sequence[Node], margin: int) -> None:
    entries = [node for node in nodes if node.shape == "entry"]
    exits = [node for node in nodes if node.shape == "exit" and node.inputs[0].passes_frame]
    others = [node for node in nodes if node not in entries and node not in exits]
    rects = [rect for node in others for rect in node.footprint()]
    left = min([n.x for n in entries] + [-on_grid(-rect.left) - margin for rect in rects] or [0])
    right = max([n.x for n in exits] + [on_grid(rect.right) + margin for rect in rects])
    for node in entries:
        node.x = left
    for node in exits:
        node.x = max(right, left + 2 * STUB)
