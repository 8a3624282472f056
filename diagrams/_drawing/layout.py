"""Layered layout of one graph: runs the stages several times, and keeps the best result.

The stages are cycle removal, the assignment of x and of y, and routing.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.diagrams._drawing import shapes
from looplab.diagrams._drawing.cycle_removal import remove_cycles, with_circles_split, with_exits
from looplab.diagrams._drawing.formulas import MINUS
from looplab.diagrams._drawing.graph import Node, Port, Wire
from looplab.diagrams._drawing.routing import Cell, NoRoomError, StepBudget, route
from looplab.diagrams._drawing.scene import (
    BLACK,
    PITCH,
    Disc,
    DrawnBlock,
    DrawnWire,
    Line,
    Mark,
    Point,
    Scene,
    bounding_box,
)
from looplab.diagrams._drawing.typeset import letters, row
from looplab.diagrams._drawing.x_assignment import assign_x
from looplab.diagrams._drawing.y_assignment import assign_y

# Each attempt has some extra room between the nodes, and a variant of their rows.
_ATTEMPTS = ((0, 0), (10, 0), (20, 0), *((10 * (variant % 3), variant) for variant in range(1, 8)))
_LAST_RESORTS = ((40, 0), (70, 1), (170, 2))
_STEPS_TO_IMPROVE = 30_000  # search steps that may go into finding a better layout
_HEAD_LENGTH, _HEAD_WIDTH, _DOT = 9, 3.2, 2.6


class _Attempt(NamedTuple):
    scene: Scene
    places: dict[Node, tuple[int, int]]
    flaws: float
    cost: float


def lay_out(given: Sequence[Node], is_framed: bool, share: float, budget: StepBudget) -> Scene:
    """The best layout found in `share` of _STEPS_TO_IMPROVE. The nodes keep its positions."""
    nodes = with_circles_split(with_exits(remove_cycles(given), loops_too=not is_framed))
    for node in nodes:
        shapes.size(node)
    attempts: list[_Attempt] = []
    enough = budget.spent + share * _STEPS_TO_IMPROVE
    for number, (extra, variant) in enumerate([*_ATTEMPTS, *_LAST_RESORTS]):
        is_done = attempts and (number >= len(_ATTEMPTS) or budget.spent > enough)
        if is_done or budget.spent >= budget.limit or (attempts and not attempts[-1].flaws):
            break
        if not attempts and 3 <= number < len(_ATTEMPTS):
            continue
        assign_x(nodes, extra, is_framed)
        assign_y(nodes, max(extra - 2 * PITCH, 0), variant)
        with suppress(NoRoomError):
            attempts.append(_scored(nodes, route(nodes, 4 * PITCH + 2 * extra, is_framed, budget)))
        budget.spent += 100 * len(nodes)  # for placing them
    if not attempts:
        raise InputError(
            "the diagram is too tangled to draw. Gather blocks into subsystems, or draw only some."
        )
    best = min(attempts, key=lambda attempt: attempt.cost)
    for node, (x, y) in best.places.items():
        node.x, node.y = x, y
    return best.scene


def _scored(nodes: Sequence[Node], routes: dict[Wire, list[Cell]]) -> _Attempt:
    """Score a layout. Its flaws are crossings, detours, and feedback that is not underneath."""
    scene, flaws, bends = _scene_of(nodes, routes), 0.0, 0
    passes = {(wire.source, cell) for wire, cells in routes.items() for cell in cells}
    flaws += 3 * (len(passes) - len({cell for _, cell in passes}))
    for wire, cells in routes.items():
        turns = len(_corners(cells)) - 2
        needed = 2 if not wire.back else 3 if wire.end.shape == "circle" else 4
        bends += turns
        flaws += 1.5 * max(turns - needed, 0)
        (x0, _), (x1, _) = cells[0], cells[-1]
        across = sum(one[0] != other[0] for one, other in pairwise(cells))
        flaws += max(across - abs(x1 - x0) - 10, 0) / 5
        if wire.back and max(y for _, y in cells) <= cells[-1][1]:
            flaws += 5
    _, top, _, bottom = scene.extent
    size = len(passes) / 40 + (bottom - top) / 100
    places = {node: (node.x, node.y) for node in nodes}
    return _Attempt(scene, places, flaws, flaws + 0.6 * bends + size)


def _scene_of(nodes: Sequence[Node], routes: dict[Wire, list[Cell]]) -> Scene:
    blocks, wires = [], []
    for node in nodes:
        if node.width:
            blocks.append(DrawnBlock(node.name, node.shape, tuple(shapes.marks_of(node))))
        if node.inside:
            inside = node.inside.moved(node.x, node.y)
            blocks += inside.blocks
            wires += inside.wires
    arms = Counter((w.source, c) for w, cells in routes.items() for p in pairwise(cells) for c in p)
    labelled: set[Port] = set()
    for wire, cells in routes.items():
        points = _corners([(PITCH * x, PITCH * y) for x, y in cells])
        marks = [Disc(*points[0], _DOT)] if arms[wire.source, cells[0]] > 2 else []
        ends = _end_marks(wire, *points[-2:])
        if wire.source not in labelled:
            labelled.add(wire.source)
            ends += wire.source.label.centred(*wire.source.label_centre())
        wires.append(DrawnWire(wire.start.name, Line(points), (*marks, *ends)))
    corners = [corner for node in nodes for rect in node.footprint() for corner in rect.corners()]
    return Scene(
        blocks, wires, bounding_box([*corners, *(p for t in wires for p in t.line.points)])
    )


def _corners(points: Sequence[Point]) -> tuple[Point, ...]:
    triples = zip(points, points[1:], points[2:], strict=False)
    turns = [point for a, point, b in triples if a[0] != b[0] and a[1] != b[1]]
    return points[0], *turns, points[-1]


def _end_marks(wire: Wire, before: Point, end: Point) -> list[Mark]:
    """The arrowhead, sign and label at a wire's end. At a frame's edge it has no arrowhead."""
    (x, y), target = end, wire.target
    dx, dy = (x > before[0]) - (x < before[0]), (y > before[1]) - (y < before[1])
    marks: list[Mark] = []
    if not target.passes_frame:
        base = x - _HEAD_LENGTH * dx, y - _HEAD_LENGTH * dy
        wings = [(base[0] + s * _HEAD_WIDTH * dy, base[1] + s * _HEAD_WIDTH * dx) for s in (1, -1)]
        marks.append(Line(((x - dx, y - dy), *wings), 0.6, fill=BLACK))
    if wire.end.shape != "circle":
        return [*marks, *target.label.centred(*target.label_centre())]
    sign = MINUS if wire.negated else "" if wire.end.appearance.box.width else "+"
    box = row(target.label, letters(sign, 14), gap=1)
    if dy:
        return [*marks, *box.centred(x + target.outward * (4 + box.width / 2), y - 11 * dy)]
    return [*marks, *box.centred(x - dx * (6 + box.width / 2), y - 10)]
