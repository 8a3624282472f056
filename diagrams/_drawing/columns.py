"""How far to the right each node stands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from looplab.diagrams._drawing.marks import PITCH, on_grid
from looplab.diagrams._drawing.network import STUB, Node, Port, Wire

Places = dict[Node, int]

_MOST_STRETCH = 300


class _Gap(NamedTuple):
    """A node's left edge is at least `distance` to the right of that of `left`."""

    left: Node
    distance: int


Gaps = dict[Node, list[_Gap]]


def place_columns(ordered: Sequence[Node], extra: int, is_framed: bool) -> None:
    """In a frame, the entries and the exits line up at its two edges."""
    stretches: dict[Port, int] = {}
    for _ in range(2):  # the second time with room for feedback to turn down beyond its blocks
        _place_forward([node for node in ordered if not node.flipped], stretches, extra)
        _place_flipped([node for node in reversed(ordered) if node.flipped], extra)
        stretches = stretches or _stretches(ordered)
    if is_framed:
        _line_up(ordered, 2 * STUB + extra)


def _place_forward(nodes: Sequence[Node], stretches: Mapping[Port, int], extra: int) -> None:
    def gap(wire: Wire) -> _Gap:
        length = max(_length(wire, extra), stretches.get(wire.source, 0))
        return _Gap(wire.start, wire.start.width + length)

    gaps = {node: [gap(wire) for wire in node.incoming if not wire.back] for node in nodes}
    earliest = _earliest(gaps, {})
    # Sources move up to what they feed. What still has room then stands in the middle of it.
    feeding = {each.left for node in nodes for each in gaps[node]}
    latest = _latest(gaps, {node: x for node, x in earliest.items() if node not in feeding})
    earliest = _earliest(gaps, {node: x for node, x in latest.items() if not gaps[node]})
    places = _between(earliest, latest)
    ends = {node for node in nodes if node.shape == "exit"}
    for node, x in _earliest(gaps, {n: x for n, x in places.items() if n not in ends}).items():
        node.x = x


def _place_flipped(nodes: Sequence[Node], extra: int) -> None:
    """Midway between what they feed and what feeds them."""
    gaps = {
        node: [_Gap(wire.end, wire.end.width + _length(wire, extra)) for wire in node.outgoing]
        for node in nodes
    }
    fed = {each.left: each.left.x for node in nodes for each in gaps[node] if not each.left.flipped}
    earliest = _earliest(gaps, fed)
    limits = {node: min(_limits(node), default=None) for node in nodes}
    latest = _latest(gaps, {node: x for node, x in limits.items() if x is not None})
    places = _between(earliest, {node: x for node, x in latest.items() if node.flipped})
    for node in (each for each in nodes if each.shape == "round"):
        taps = [wire.source for wire in node.incoming if not wire.start.flipped]
        if len(taps) > 1:  # the nearer one drops straight into it
            places[node] = min(tap.point[0] + STUB for tap in taps) - PITCH
    for node, x in _earliest(gaps, fed | places).items():
        node.x = x


def _limits(node: Node) -> list[int]:
    """Where it would have its input right under a branch of the forward path."""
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


def _length(wire: Wire, extra: int) -> int:
    """Room for the labels at its two ends, and for wires that run up and down beside them."""
    start, end, siblings = wire.start, wire.end, wire.source.wires
    if end.shape == "exit" and len(siblings) == 1:
        return max(2 * STUB, on_grid(wire.source.reach + wire.target.reach - STUB + 6))
    reach = max(port.reach for port in start.outputs) + max(port.reach for port in end.inputs)
    tracks = len(start.outputs) - 1 + (len(end.inputs) - 1) * (end.shape != "round")
    tracks += any(each.end.shape == "exit" for each in start.outgoing if each not in siblings)
    tracks += len(siblings) > 1 and reach <= 2 * STUB
    # A label may stand over the stub of the next node, but not in the way of a branch that goes up.
    may_rise = sum(not each.returns for each in siblings) > 1
    is_shared = not (may_rise or end.shape == "round" or wire.target.label.width)
    return max(2 * STUB, on_grid(reach - 10 * is_shared)) + PITCH * tracks + extra


def _earliest(gaps: Gaps, least: Places) -> Places:
    places = dict(least)
    for node, own in gaps.items():
        bounds = [places[each.left] + each.distance for each in own]
        places[node] = max([*bounds, least[node]] if node in least else bounds, default=0)
    return places


def _latest(gaps: Gaps, most: Places) -> Places:
    """Of the nodes that `most` bounds, and of those to their left."""
    places = dict(most)
    for node, own in reversed(gaps.items()):
        for left, distance in own if node in places else ():
            bound = places[node] - distance
            places[left] = min(places.get(left, bound), bound)
    return places


def _between(earliest: Places, latest: Places) -> Places:
    return {node: (earliest[node] + x) // (2 * PITCH) * PITCH for node, x in latest.items()}


def _line_up(nodes: Sequence[Node], margin: int) -> None:
    entries = [node for node in nodes if node.shape == "entry"]
    exits = [node for node in nodes if node.shape == "exit" and node.inputs[0].goes_on]
    others = [node for node in nodes if node not in entries and node not in exits]
    rects = [rect for node in others for rect in node.footprint()]
    left = min([n.x for n in entries] + [-on_grid(-rect.left) - margin for rect in rects] or [0])
    right = max([n.x for n in exits] + [on_grid(rect.right) + margin for rect in rects])
    for node in entries:
        node.x = left
    for node in exits:
        node.x = max(right, left + 2 * STUB)
