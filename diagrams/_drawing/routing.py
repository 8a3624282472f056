"""Wires at right angles, found one by one by an A* search on the grid.

A wire never touches a node or a label, and meets another signal's wire only to cross it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise

from looplab.diagrams._drawing.marks import PITCH, Rect, around
from looplab.diagrams._drawing.network import Node, Port, Wire

Cell = tuple[int, int]
Step = tuple[int, int]
_State = tuple[Cell, Step]

_ANY = 0, 0
_STEPS: tuple[Step, ...] = ((1, 0), (0, 1), (-1, 0), (0, -1))
_BEND, _CROSSING, _CRAMPED, _OFF_LEVEL, _WRONG_SIDE = 4, 7, 0.6, 0.4, 12
_NEW_DOT = 1.2  # a branch had better leave where another does
# A greedy search finds a path sooner, but perhaps a longer one. Each gives way after so many steps.
_GREEDS = ((1.25, 4000), (2.5, 8000), (10, 60_000))
_GIVE_UPS = 10  # after so many, the next wires begin with a greedier search


class NoRoomError(Exception):
    pass


@dataclass
class Effort:
    """Counts the steps of searches, of which 50,000 take about a second."""

    limit: float
    spent: float = 0


def route(
    nodes: Sequence[Node], margin: int, is_framed: bool, effort: Effort
) -> dict[Wire, list[Cell]]:
    """Each wire's cells, from its port or from a branch, to its end."""
    grid = _Grid(nodes, margin, is_framed, effort)
    wires = [wire for node in nodes for wire in node.incoming]
    return {wire: grid.lay(wire) for wire in sorted(wires, key=_urgency)}


def _urgency(wire: Wire) -> tuple[bool, bool, int]:
    """Straight wires, feedback from the inside out, and then fans from the outside in."""
    (x0, y0), (x1, y1) = wire.source.point, wire.target.point
    is_straight = y0 == y1 == wire.level and not wire.back
    is_in_a_fan = len(wire.start.outputs) > 1 or len(wire.end.inputs) > 1
    is_in_a_fan &= wire.end.shape != "round" and not wire.back
    length = -abs(y1 - y0) if is_in_a_fan else abs(x1 - x0) + abs(y1 - y0)
    return not is_straight, not wire.back or wire.end.shape != "round", length


def _cell(point: tuple[int, int]) -> Cell:
    return point[0] // PITCH, point[1] // PITCH


def _stub(cell: Cell, step: Step) -> list[Cell]:
    """From a port outwards. Its last cell is its tip."""
    return [(cell[0] + k * step[0], cell[1] + k * step[1]) for k in range(3)]


def _stubs(port: Port) -> list[list[Cell]]:
    """A circle takes an input from above and from below too."""
    stubs = [_stub(_cell(port.point), (port.outward, 0))]
    if port.is_input and port.node.shape == "round":
        x, y = _cell((port.node.x + PITCH, port.node.y))
        stubs += [_stub((x, y + dy), (0, dy)) for dy in (1, -1)]
    return stubs


def _cells(rect: Rect) -> Iterator[Cell]:
    for x in range(math.ceil(rect.left / PITCH), math.floor(rect.right / PITCH) + 1):
        for y in range(math.ceil(rect.top / PITCH), math.floor(rect.bottom / PITCH) + 1):
            yield x, y


class _Grid:
    def __init__(self, nodes: Sequence[Node], margin: int, is_framed: bool, effort: Effort) -> None:
        rects = [rect for node in nodes for rect in node.footprint()]
        whole = around(corner for rect in rects for corner in rect.corners())
        self._bounds = Rect(*(edge / PITCH for edge in whole.grown(margin)))
        if is_framed:
            self._bounds = self._bounds._replace(right=whole.right / PITCH - 1)
        if is_framed and any(node.shape == "entry" for node in nodes):
            self._bounds = self._bounds._replace(left=whole.left / PITCH + 1)
        self._effort, self._give_ups = effort, 0
        self._closed: set[Cell] = set()
        self._cramped: set[Cell] = set()
        # Who runs through a cell, across and upright. A corner or a branch counts as both.
        self._owners: tuple[dict[Cell, Port], dict[Cell, Port]] = {}, {}
        self._trees: dict[Port, list[Cell]] = defaultdict(list)
        self._used: set[Cell] = set()  # the ports of circles
        for node in nodes:
            body, *labels = node.footprint()
            self._closed.update(_cells(body.grown(4)))
            self._cramped.update(_cells(body.grown(13)))
            for label in labels:
                self._closed.update(_cells(label.grown(1.5)))
            for port in (*node.inputs, *node.outputs):
                self._closed.update(cell for stub in _stubs(port) for cell in stub)
        for port in (port for node in nodes for port in node.outputs):
            tip = _stubs(port)[0][-1]
            self._owners[0][tip] = self._owners[1][tip] = port

    def lay(self, wire: Wire) -> list[Cell]:
        net, [first] = wire.source, _stubs(wire.source)
        goals = {stub[-1]: stub for stub in _stubs(wire.target) if stub[0] not in self._used}
        for greed, most in _GREEDS[min(self._give_ups // _GIVE_UPS, len(_GREEDS) - 1) :]:
            if path := self._search(wire, first[-1], goals, greed, most):
                break
            self._give_ups += 1
        else:
            raise NoRoomError
        for cell in (path[0], path[-1]):
            self._owners[0][cell] = self._owners[1][cell] = net
        for one, other in pairwise(path):
            upright = one[0] == other[0]
            self._owners[upright][one] = self._owners[upright][other] = net
            dx, dy = (1, 0) if upright else (0, 1)
            self._cramped |= {(one[0] + dx, one[1] + dy), (one[0] - dx, one[1] - dy)}
        last = goals[path[-1]]
        self._used.add(last[0])
        start = [] if self._trees[net] else first[:-1]
        self._trees[net] += path
        return [*start, *path, *last[-2::-1]]

    def _search(
        self, wire: Wire, tip: Cell, goals: dict[Cell, list[Cell]], greed: float, most: int
    ) -> list[Cell] | None:
        tree, effort = self._trees[wire.source] or [tip], self._effort
        net, owners, (left, top, right, bottom) = wire.source, self._owners, self._bounds
        level = (wire.level or 0) // PITCH
        against = None if wire.returns else (-1, 0)
        off_level = _OFF_LEVEL * (4 if wire.back else 1)
        ends = [goal for goal in goals if all(each.get(goal, net) is net for each in owners)]
        west, north, east, south = around(goals)

        @cache
        def upright(y: int) -> tuple[float, float]:
            """How far the end is, and what it costs besides to go there by way of the level."""
            detour = 2 * max(min(y, north) - level, level - max(y, south), 0)
            return max(north - y, y - south, 0), detour + 2 * _BEND * (y != level)

        def estimate(x: int, y: int) -> float:
            dx = west - x if x < west else x - east if x > east else 0
            dy, detour = upright(y)
            further = min(off_level * dx, detour) + _BEND * (dx > 0 and dy > 0)
            return greed * (dx + dy + further)

        # A state is a cell and the step that led there. From a branch any step is as good.
        heap: list[tuple[float, float, _State, bool, _State]] = []
        for cell in tree:
            if all(each.get(cell, net) is net for each in owners):
                state = cell, (net.outward, 0) if tree == [tip] else _ANY
                cost = 0.0 if all(cell in each for each in owners) else _NEW_DOT
                heappush(heap, (cost + estimate(*cell), -cost, state, False, state))
        own, seen = set(tree), dict[_State, _State]()
        while heap and effort.spent < effort.limit:
            _, spent, state, is_done, before = heappop(heap)
            spent, (cell, came) = -spent, state  # of equals, the one that has come furthest first
            if is_done:
                return _path(state, seen)
            if state in seen:
                continue
            if len(seen) > most:
                return None
            seen[state] = before
            effort.spent += 1
            if cell in ends:
                port = goals[cell][0]
                inward = (port[0] - cell[0]) // 2, (port[1] - cell[1]) // 2
                cost = spent + _BEND * (came not in (_ANY, inward))
                cost += _WRONG_SIDE * _is_wrong_side(wire, inward)
                heappush(heap, (cost, -cost, state, True, state))
                if cell not in own:
                    continue
            for step in _STEPS:
                x, y = after = cell[0] + step[0], cell[1] + step[1]
                along, across = owners[step[0] == 0], owners[step[0] != 0]
                if (
                    (after in self._closed and after not in ends)
                    or after in own
                    or after in along
                    or (after, step) in seen
                    or along.get(cell, net) is not net
                    or not (left <= x <= right and top <= y <= bottom)
                ):
                    continue
                cost = spent + 1 + _BEND * (came not in (_ANY, step))
                cost += _CROSSING * (after in across) + _CRAMPED * (after in self._cramped)
                cost += off_level * (step[1] == 0 and y != level) + (step == against)
                heappush(heap, (cost + estimate(x, y), -cost, (after, step), False, state))
        raise NoRoomError


def _is_wrong_side(wire: Wire, inward: Step) -> bool:
    """Feedback enters a circle from below. Its side is for the wire that comes on its level."""
    is_promised = any(each.level == wire.end.y for each in wire.end.incoming if each is not wire)
    return inward != (0, -1) if wire.back else is_promised and not inward[1]


def _path(state: _State, befores: dict[_State, _State]) -> list[Cell]:
    cells = [state[0]]
    while befores[state] != state:
        state = befores[state]
        cells.append(state[0])
    return cells[::-1]
