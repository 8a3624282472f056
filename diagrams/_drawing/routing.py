"""Orthogonal edge routing: wires are found one by one, by a weighted A* search on the grid.

A wire never touches a node or a label, and meets another signal's wire only to cross it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise

from looplab.diagrams._drawing.graph import Node, Port, Wire
from looplab.diagrams._drawing.scene import PITCH, Rect, bounding_box

Cell = tuple[int, int]
Step = tuple[int, int]
_State = tuple[Cell, Step]

_ANY = 0, 0
_STEPS: tuple[Step, ...] = ((1, 0), (0, 1), (-1, 0), (0, -1))
# Costs, in lengths of one cell.
_BEND, _CROSSING, _CRAMPED, _OFF_LEVEL, _WRONG_SIDE = 4, 7, 0.6, 0.4, 12
_NEW_DOT = 1.2  # the cost of a branch that does not start where another does
# The heuristic's weights, each with its most steps. A greater weight finds a path sooner, but
# perhaps a longer one.
_WEIGHTS = ((1.25, 4000), (2.5, 8000), (10, 60_000))
_MOST_FAILURES = 10  # after this many, further wires begin with the next weight


class NoRoomError(Exception):
    """No route was found for some wire."""


@dataclass
class StepBudget:
    """Counts the steps of searches, of which 50,000 take about a second."""

    limit: float
    spent: float = 0


def route(
    nodes: Sequence[Node], margin: int, is_framed: bool, budget: StepBudget
) -> dict[Wire, list[Cell]]:
    """Each wire's cells, from its port or from a branch, to its end."""
    grid = _Grid(nodes, margin, is_framed, budget)
    wires = [wire for node in nodes for wire in node.incoming]
    return {wire: grid.route(wire) for wire in sorted(wires, key=_routing_order)}


def _routing_order(wire: Wire) -> tuple[bool, bool, int]:
    """Straight wires come first, then feedback from the inside out, then fans from outside in."""
    (x0, y0), (x1, y1) = wire.source.point, wire.target.point
    is_straight = y0 == y1 == wire.level and not wire.back
    is_in_a_fan = len(wire.start.outputs) > 1 or len(wire.end.inputs) > 1
    is_in_a_fan &= wire.end.shape != "circle" and not wire.back
    length = -abs(y1 - y0) if is_in_a_fan else abs(x1 - x0) + abs(y1 - y0)
    return not is_straight, not wire.back or wire.end.shape != "circle", length


def _cell(point: tuple[int, int]) -> Cell:
    return point[0] // PITCH, point[1] // PITCH


def _stub(cell: Cell, step: Step) -> list[Cell]:
    """The cells of a stub, from its port outwards to its tip."""
    return [(cell[0] + k * step[0], cell[1] + k * step[1]) for k in range(3)]


def _stubs(port: Port) -> list[list[Cell]]:
    """A circle takes an input from above and from below too."""
    stubs = [_stub(_cell(port.point), (port.outward, 0))]
    if port.is_input and port.node.shape == "circle":
        x, y = _cell((port.node.x + PITCH, port.node.y))
        stubs += [_stub((x, y + dy), (0, dy)) for dy in (1, -1)]
    return stubs


def _cells(rect: Rect) -> Iterator[Cell]:
    for x in range(math.ceil(rect.left / PITCH), math.floor(rect.right / PITCH) + 1):
        for y in range(math.ceil(rect.top / PITCH), math.floor(rect.bottom / PITCH) + 1):
            yield x, y


class _Grid:
    def __init__(
        self, nodes: Sequence[Node], margin: int, is_framed: bool, budget: StepBudget
    ) -> None:
        rects = [rect for node in nodes for rect in node.footprint()]
        whole = bounding_box(corner for rect in rects for corner in rect.corners())
        self._bounds = Rect(*(edge / PITCH for edge in whole.grown(margin)))
        if is_framed:
            self._bounds = self._bounds._replace(right=whole.right / PITCH - 1)
        if is_framed and any(node.shape == "entry" for node in nodes):
            self._bounds = self._bounds._replace(left=whole.left / PITCH + 1)
        self._budget, self._failures = budget, 0
        self._blocked: set[Cell] = set()
        self._cramped: set[Cell] = set()
        # The signal in each cell, horizontally and vertically. A corner or a branch counts as both.
        self._owners: tuple[dict[Cell, Port], dict[Cell, Port]] = {}, {}
        self._trees: dict[Port, list[Cell]] = defaultdict(list)
        self._used: set[Cell] = set()  # the ports of circles
        for node in nodes:
            body, *labels = node.footprint()
            self._blocked.update(_cells(body.grown(4)))
            self._cramped.update(_cells(body.grown(13)))
            for label in labels:
                self._blocked.update(_cells(label.grown(1.5)))
            for port in (*node.inputs, *node.outputs):
                self._blocked.update(cell for stub in _stubs(port) for cell in stub)
        for port in (port for node in nodes for port in node.outputs):
            tip = _stubs(port)[0][-1]
            self._owners[0][tip] = self._owners[1][tip] = port

    def route(self, wire: Wire) -> list[Cell]:
        net, [first] = wire.source, _stubs(wire.source)
        goals = {stub[-1]: stub for stub in _stubs(wire.target) if stub[0] not in self._used}
        for weight, most in _WEIGHTS[min(self._failures // _MOST_FAILURES, len(_WEIGHTS) - 1) :]:
            if path := self._search(wire, first[-1], goals, weight, most):
                break
            self._failures += 1
        else:
            raise NoRoomError
        for cell in (path[0], path[-1]):
            self._owners[0][cell] = self._owners[1][cell] = net
        for one, other in pairwise(path):
            is_vertical = one[0] == other[0]
            self._owners[is_vertical][one] = self._owners[is_vertical][other] = net
            dx, dy = (1, 0) if is_vertical else (0, 1)
            self._cramped |= {(one[0] + dx, one[1] + dy), (one[0] - dx, one[1] - dy)}
        last = goals[path[-1]]
        self._used.add(last[0])
        start = [] if self._trees[net] else first[:-1]
        self._trees[net] += path
        return [*start, *path, *last[-2::-1]]

    def _search(
        self, wire: Wire, tip: Cell, goals: dict[Cell, list[Cell]], weight: float, most: int
    ) -> list[Cell] | None:
        tree, budget = self._trees[wire.source] or [tip], self._budget
        net, owners, (left, top, right, bottom) = wire.source, self._owners, self._bounds
        level = (wire.level or 0) // PITCH
        against = None if wire.is_feedback else (-1, 0)
        off_level = _OFF_LEVEL * (4 if wire.back else 1)
        ends = [goal for goal in goals if all(each.get(goal, net) is net for each in owners)]
        west, north, east, south = bounding_box(goals)

        @cache
        def vertical(y: int) -> tuple[float, float]:
            """The vertical distance to the goal, and the extra cost of going by the level."""
            detour = 2 * max(min(y, north) - level, level - max(y, south), 0)
            return max(north - y, y - south, 0), detour + (0 if y == level else 2 * _BEND)

        def heuristic(x: int, y: int) -> float:
            dx = west - x if x < west else x - east if x > east else 0
            dy, detour = vertical(y)
            further = min(off_level * dx, detour) + (_BEND if dx > 0 and dy > 0 else 0)
            return weight * (dx + dy + further)

        # A state is a cell and the step that led there. From a branch any step is as good.
        heap: list[tuple[float, float, _State, bool, _State]] = []
        for cell in tree:
            if all(each.get(cell, net) is net for each in owners):
                state = cell, (net.outward, 0) if tree == [tip] else _ANY
                cost = 0.0 if all(cell in each for each in owners) else _NEW_DOT
                heappush(heap, (cost + heuristic(*cell), -cost, state, False, state))
        own, seen = set(tree), dict[_State, _State]()
        while heap and budget.spent < budget.limit:
            _, spent, state, is_done, before = heappop(heap)
            spent, (cell, came) = -spent, state  # ties go to the longest path so far
            if is_done:
                return _path(state, seen)
            if state in seen:
                continue
            if len(seen) > most:
                return None
            seen[state] = before
            budget.spent += 1
            if cell in ends:
                port = goals[cell][0]
                inward = (port[0] - cell[0]) // 2, (port[1] - cell[1]) // 2
                cost = spent + (0 if came in (_ANY, inward) else _BEND)
                if _is_wrong_side(wire, inward):
                    cost += _WRONG_SIDE
                heappush(heap, (cost, -cost, state, True, state))
                if cell not in own:
                    continue
            for step in _STEPS:
                x, y = after = cell[0] + step[0], cell[1] + step[1]
                along, across = owners[step[0] == 0], owners[step[0] != 0]
                if (
                    (after in self._blocked and after not in ends)
                    or after in own
                    or after in along
                    or (after, step) in seen
                    or along.get(cell, net) is not net
                    or not (left <= x <= right and top <= y <= bottom)
                ):
                    continue
                cost = spent + 1 + (0 if came in (_ANY, step) else _BEND)
                crossing = _CROSSING if after in across else 0
                cost += crossing + (_CRAMPED if after in self._cramped else 0)
                astray = off_level if step[1] == 0 and y != level else 0
                cost += astray + (1 if step == against else 0)
                heappush(heap, (cost + heuristic(x, y), -cost, (after, step), False, state))
        raise NoRoomError


def _is_wrong_side(wire: Wire, inward: Step) -> bool:
    """Feedback enters a circle from below. Its side is kept for a wire at its own height."""
    is_reserved = any(each.level == wire.end.y for each in wire.end.incoming if each is not wire)
    return inward != (0, -1) if wire.back else is_reserved and not inward[1]


def _path(state: _State, predecessors: dict[_State, _State]) -> list[Cell]:
    cells = [state[0]]
    while predecessors[state] != state:
        state = predecessors[state]
        cells.append(state[0])
    return cells[::-1]
