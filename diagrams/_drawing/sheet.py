"""One level of a drawing, laid out: its nodes are placed, and its wires are routed and marked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.diagrams._drawing import shapes
from looplab.diagrams._drawing.columns import place_columns
from looplab.diagrams._drawing.direction import orient, with_exits, with_rounds_split
from looplab.diagrams._drawing.formulas import MINUS
from looplab.diagrams._drawing.marks import (
    BLACK,
    PITCH,
    Disc,
    Line,
    Mark,
    Point,
    Rect,
    around,
    moved,
)
from looplab.diagrams._drawing.network import Node, Port, Wire
from looplab.diagrams._drawing.routing import Cell, Effort, NoRoomError, route
from looplab.diagrams._drawing.rows import place_rows
from looplab.diagrams._drawing.typeset import letters, row

# Each attempt has some extra room between the nodes, and a variant of their rows.
_TRIED = ((0, 0), (10, 0), (20, 0), *((10 * (variant % 3), variant) for variant in range(1, 8)))
_LAST_RESORTS = ((40, 0), (70, 1), (170, 2))
_EFFORT = 30_000  # that goes into finding a better layout
_HEAD_LENGTH, _HEAD_WIDTH, _DOT = 9, 3.2, 2.6


class Box(NamedTuple):
    """A block, or a part of one. A frame has others inside it."""

    name: str
    shape: str
    marks: tuple[Mark, ...]

    def moved(self, dx: float, dy: float) -> "Box":
        return self._replace(marks=moved(self.marks, dx, dy))


class Trace(NamedTuple):
    """A wire from the block `name`, with its arrowhead, sign, branch dot and labels."""

    name: str
    line: Line
    marks: tuple[Mark, ...]

    def moved(self, dx: float, dy: float) -> "Trace":
        return Trace(self.name, self.line.moved(dx, dy), moved(self.marks, dx, dy))


class Sheet(NamedTuple):
    boxes: list[Box]
    traces: list[Trace]
    extent: Rect

    def moved(self, dx: float, dy: float) -> "Sheet":
        boxes, traces = (
            [b.moved(dx, dy) for b in self.boxes],
            [t.moved(dx, dy) for t in self.traces],
        )
        return Sheet(boxes, traces, self.extent.moved(dx, dy))

    def on_a_page(self, margin: float) -> "Sheet":
        """Its extent then begins at the origin, and the grid lies on whole pixels."""
        left, top, right, bottom = map(round, self.extent.grown(margin))
        return self.moved(-left, -top)._replace(extent=Rect(0, 0, right - left, bottom - top))

    def marks(self) -> Iterator[tuple[str, str, Sequence[Mark]]]:
        """From the back to the front, in groups with a kind and a name."""
        yield from (("frame", b.name, b.marks) for b in self.boxes if b.shape == "frame")
        yield from (("wire", each.name, (each.line, *each.marks)) for each in self.traces)
        yield from (("block", b.name, b.marks) for b in self.boxes if b.shape != "frame")


class _Attempt(NamedTuple):
    sheet: Sheet
    places: dict[Node, tuple[int, int]]
    flaws: float
    cost: float


def lay_out(given: Sequence[Node], is_framed: bool, share: float, effort: Effort) -> Sheet:
    """The best of as many attempts as its `share` of _EFFORT allows. The nodes stay as in it."""
    nodes = with_rounds_split(with_exits(orient(given), loops_too=not is_framed))
    for node in nodes:
        shapes.size(node)
    attempts: list[_Attempt] = []
    enough = effort.spent + share * _EFFORT
    for number, (extra, variant) in enumerate([*_TRIED, *_LAST_RESORTS]):
        is_done = attempts and (number >= len(_TRIED) or effort.spent > enough)
        if is_done or effort.spent >= effort.limit or (attempts and not attempts[-1].flaws):
            break
        if not attempts and 3 <= number < len(_TRIED):
            continue
        place_columns(nodes, extra, is_framed)
        place_rows(nodes, max(extra - 2 * PITCH, 0), variant)
        with suppress(NoRoomError):
            attempts.append(_judged(nodes, route(nodes, 4 * PITCH + 2 * extra, is_framed, effort)))
        effort.spent += 100 * len(nodes)  # for placing them
    if not attempts:
        raise InputError(
            "the diagram is too tangled to draw. Gather blocks into subsystems, or draw only some."
        )
    best = min(attempts, key=lambda attempt: attempt.cost)
    for node, (x, y) in best.places.items():
        node.x, node.y = x, y
    return best.sheet


def _judged(nodes: Sequence[Node], routes: dict[Wire, list[Cell]]) -> _Attempt:
    """The flaws are crossings, detours, and feedback that is not underneath."""
    sheet, flaws, bends = _marked(nodes, routes), 0.0, 0
    passes = {(wire.source, cell) for wire, cells in routes.items() for cell in cells}
    flaws += 3 * (len(passes) - len({cell for _, cell in passes}))
    for wire, cells in routes.items():
        turns = len(_corners(cells)) - 2
        needed = 2 + wire.back * (1 + (wire.end.shape != "round"))
        bends += turns
        flaws += 1.5 * max(turns - needed, 0)
        (x0, _), (x1, _) = cells[0], cells[-1]
        across = sum(one[0] != other[0] for one, other in pairwise(cells))
        flaws += max(across - abs(x1 - x0) - 10, 0) / 5
        flaws += 5 * (wire.back and max(y for _, y in cells) <= cells[-1][1])
    _, top, _, bottom = sheet.extent
    size = len(passes) / 40 + (bottom - top) / 100
    places = {node: (node.x, node.y) for node in nodes}
    return _Attempt(sheet, places, flaws, flaws + 0.6 * bends + size)


def _marked(nodes: Sequence[Node], routes: dict[Wire, list[Cell]]) -> Sheet:
    boxes, traces = [], []
    for node in nodes:
        if node.width:
            boxes.append(Box(node.name, node.shape, tuple(shapes.marks_of(node))))
        if node.inside:
            inside = node.inside.moved(node.x, node.y)
            boxes += inside.boxes
            traces += inside.traces
    arms = Counter((w.source, c) for w, cells in routes.items() for p in pairwise(cells) for c in p)
    labelled: set[Port] = set()
    for wire, cells in routes.items():
        points = _corners([(PITCH * x, PITCH * y) for x, y in cells])
        marks = [Disc(*points[0], _DOT)] * (arms[wire.source, cells[0]] > 2)
        ends = _arrival(wire, *points[-2:])
        if wire.source not in labelled:
            labelled.add(wire.source)
            ends += wire.source.label.centred(*wire.source.label_centre())
        traces.append(Trace(wire.start.name, Line(points), (*marks, *ends)))
    corners = [corner for node in nodes for rect in node.footprint() for corner in rect.corners()]
    return Sheet(boxes, traces, around([*corners, *(p for t in traces for p in t.line.points)]))


def _corners(points: Sequence[Point]) -> tuple[Point, ...]:
    triples = zip(points, points[1:], points[2:], strict=False)
    turns = [point for a, point, b in triples if a[0] != b[0] and a[1] != b[1]]
    return points[0], *turns, points[-1]


def _arrival(wire: Wire, before: Point, end: Point) -> list[Mark]:
    """A wire goes on through the edge of a frame, so it has no arrowhead there."""
    (x, y), target = end, wire.target
    dx, dy = (x > before[0]) - (x < before[0]), (y > before[1]) - (y < before[1])
    marks: list[Mark] = []
    if not target.goes_on:
        base = x - _HEAD_LENGTH * dx, y - _HEAD_LENGTH * dy
        wings = [(base[0] + s * _HEAD_WIDTH * dy, base[1] + s * _HEAD_WIDTH * dx) for s in (1, -1)]
        marks.append(Line(((x - dx, y - dy), *wings), 0.6, fill=BLACK))
    if wire.end.shape != "round":
        return [*marks, *target.label.centred(*target.label_centre())]
    sign = MINUS if wire.negated else "" if wire.end.face.ink.width else "+"
    ink = row(target.label, letters(sign, 14), gap=1)
    if dy:
        return [*marks, *ink.centred(x + target.outward * (4 + ink.width / 2), y - 11 * dy)]
    return [*marks, *ink.centred(x - dx * (6 + ink.width / 2), y - 10)]
