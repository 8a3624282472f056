"""How high each node stands: its rows are put in order, and are then pushed together."""

from collections.abc import Iterator, Sequence
from random import Random

import numpy as np

from looplab.diagrams._drawing.marks import PITCH, on_grid
from looplab.diagrams._drawing.network import STUB, Node, Port
from looplab.diagrams._drawing.shapes import spread
from looplab.diagrams._drawing.stacking import best_order, problem_of
from looplab.diagrams._drawing.stringing import Link, Row, link_of, straighten, strung

_CLEARANCE = 14  # between the things of two rows


def place_rows(ordered: Sequence[Node], extra: int, variant: int) -> None:
    """Each `variant` above 0 settles the near ties in another way."""
    chance = Random(variant)

    def nudge() -> float:
        return chance.random() * bool(variant)

    rows, straight = strung(ordered, nudge)
    row_of = {node: row for row in rows for node in row.nodes}
    wires = [wire for node in ordered for wire in node.incoming if wire not in straight]
    lanes: dict[tuple[Port, bool], Row] = {}
    links = [link_of(wire, row_of, straight, lanes) for wire in wires]
    main, rows = rows[0], [*rows, *lanes.values()]
    straighten(rows, straight, links)
    problem = problem_of(rows, links, straight)
    problem.wishes += 0.5 * np.array([[nudge() ** 3 for _ in rows] for _ in rows])
    rows = [rows[index] for index in best_order(problem)]
    _sort_ports(ordered, rows, links, row_of)
    straighten(rows, straight, links)
    _stack(rows, rows.index(main), links, extra)
    for row in rows:
        for node in row.nodes:
            node.y += row.y
    for wire in straight:
        wire.level = wire.source.point[1]
    for link in links:
        link.wire.level = link.level.point[1] if link.level else link.carrier.y


def _sort_ports(
    nodes: Sequence[Node], rows: Sequence[Row], links: Sequence[Link], row_of: dict[Node, Row]
) -> None:
    """Ports that have their names beside them come in the order of their wires."""
    rank = {row: number for number, row in enumerate(rows)}
    comes_from = {link.wire: link.comes_from for link in links}
    goes_to = {link.wire: link.goes_to for link in links}

    def departure(port: Port) -> float:
        return sum(rank[goes_to.get(w, row_of[port.node])] for w in port.wires) / len(port.wires)

    def arrival(port: Port) -> tuple[int, int]:
        [wire] = port.wires
        return rank[comes_from.get(wire, row_of[port.node])], wire.source.dy

    for node in nodes:
        if node.shape == "box" and not node.face.ordered:
            node.inputs.sort(key=arrival)
            spread(node.inputs)
        if node.has_free_outputs:
            node.outputs.sort(key=departure)
            spread(node.outputs)


def _stack(rows: Sequence[Row], main: int, links: Sequence[Link], extra: int) -> None:
    """Outwards from the main row, each as near as it fits, but no nearer than what it joins."""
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
        bounds = [direction * y for y in _joining(row, links, placed, direction)]
        bounds = [min(bounds)] if bounds else [] if overlaps.any() else [0]
        if overlaps.any():
            bounds.append(on_grid(shortfalls[overlaps].max() + _CLEARANCE) + extra)
        row.y = direction * max(bounds)
        taken = np.vstack([taken, own + np.array([0, row.y, 0, row.y])])
        placed.add(row)


def _joining(row: Row, links: Sequence[Link], placed: set[Row], direction: int) -> Iterator[int]:
    """The heights at which its wires to the rows that are placed would be simplest."""
    for wire, start, carrier, end, _, _ in links:
        if row not in (start, carrier, end):
            continue
        y_out, y_in = wire.source.point[1], wire.target.point[1]
        if end in placed:
            away = direction * 2 * STUB * (wire.end.shape == "round" or wire.back)
            yield end.y + y_in + away - y_out * (row is start)
        if start in placed:
            yield start.y + y_out - y_in * (row is end)
