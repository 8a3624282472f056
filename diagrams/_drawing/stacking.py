"""The order of rows from top to bottom: a local search for the one that costs least."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._drawing.network import Node, Port, Wire
from looplab.diagrams._drawing.stringing import Link, Row

_PASSES = 6
_TOO_MUCH_WORK = 6e7  # products of an order's cost, beyond which a search gives up improving
_A_PASSED_ROW, _SAME_SIDE = 0.03, 1.5


class Problem:
    """Row 0 is the main one."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.rises: list[tuple[int, int]] = []
        self.obstacles: list[NDArray[np.float64]] = []
        self.wishes = np.zeros((count, count))
        self.triples: list[tuple[int, int, int]] = []

    def add_rise(self, one: int, other: int, costs: NDArray[np.float64]) -> None:
        """A vertical wire between two rows, with what it costs to pass each row."""
        self.rises.append((one, other))
        self.obstacles.append(costs + _A_PASSED_ROW)

    def prefer(self, upper: int, lower: int, weight: float) -> None:
        self.wishes[upper, lower] += weight

    def separate(self, one: int, other: int, middle: int) -> None:
        self.triples.append((one, other, middle))


def problem_of(rows: Sequence[Row], links: Sequence[Link], straight: dict[Wire, None]) -> Problem:
    index = {row: number for number, row in enumerate(rows)}
    problem = Problem(len(rows))
    things = [(index[row], rect, 1.0) for row in rows for rect in row.strips]
    things += [(index[row], rect.grown(4), 1.6) for row in rows for rect in row.solids()]
    owners, weights = (np.array([thing[part] for thing in things]) for part in (0, 2))
    lefts, rights = (np.array([thing[1][side] for thing in things]) for side in (0, 2))
    rises = {
        (index[one], index[other], x)
        for link in links
        for one, other, x in zip(
            (link.start, link.carrier), (link.carrier, link.end), link.ends, strict=True
        )
        if one is not other
    }
    for one, other, x in sorted(rises):
        costs, hit = np.zeros(len(rows)), (lefts <= x) & (x <= rights)
        np.maximum.at(costs, owners[hit], weights[hit])
        problem.add_rise(one, other, costs)
    for upper, lower, weight in _preferences(links, straight):
        problem.prefer(index[upper], index[lower], weight)
    for first, second in combinations(links, 2):
        node, sides = first.wire.end, (first.carrier, second.carrier)
        if node is second.wire.end and node.shape == "round" and first.end not in sides:
            problem.separate(index[first.carrier], index[second.carrier], index[first.end])
    return problem


def _preferences(
    links: Sequence[Link], straight: dict[Wire, None]
) -> Iterator[tuple[Row, Row, float]]:
    """Pairs of rows of which the first should be above the second, and how much."""
    for link in links:
        wire = link.wire
        if wire.back:
            yield link.end, link.carrier, 4
        if wire.returns and not wire.start.flipped:
            yield link.start, link.carrier, 2
        elif not wire.returns:
            loops_apart = wire.end.loop and wire.end.loop != wire.start.loop
            if link.carrier is link.end:
                yield link.start, link.end, 0.3 if loops_apart else 0.05
            else:
                is_disturbance = wire.end.shape == "round" and not link.start.nodes[0].inputs
                yield link.carrier, link.end, 0.4 if is_disturbance and wire.end.loop else 0.1
    yield from _by_ports(links, straight)


def _by_ports(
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
        if node.face.ordered if is_input else not node.has_free_outputs:
            uses.sort(key=lambda use: use[0].dy)
            for number, (port, upper) in enumerate(uses):
                below = uses[number + 1 : number + 30]
                yield from ((upper, lower, 0.9) for other, lower in below if other is not port)


def best_order(problem: Problem) -> list[int]:
    """Each row in turn goes to its best place, first among those before it and then among all."""
    count = problem.count
    rises = np.array(problem.rises, dtype=int).reshape(-1, 2)
    triples = np.array(problem.triples, dtype=int).reshape(-1, 3)
    obstacles = np.array(problem.obstacles).reshape(-1, count)

    def moved(order: list[int], row: int) -> list[int]:
        """Of equal places it takes the lowest. A row that has no place yet costs nothing."""
        others = [each for each in order if each != row]
        places = np.full((len(others) + 1, count), np.nan)
        places[:, others] = np.arange(len(others))
        places[:, row] = np.arange(len(others) + 1) - 0.5
        ends = places[:, rises]
        is_between = (ends.min(axis=2)[..., None] < places[:, None]) & (
            places[:, None] < ends.max(axis=2)[..., None]
        )
        costs = np.einsum("prc,rc->p", is_between, obstacles)
        costs += np.einsum("pab,ab->p", places[:, :, None] > places[:, None], problem.wishes)
        one, other, middle = np.moveaxis(places[:, triples], 2, 0)
        costs += _SAME_SIDE * ((one - middle) * (other - middle) > 0).sum(axis=1)
        best = len(others) - int(costs[::-1].round(6).argmin())
        return [*others[:best], row, *others[best:]]

    work = count**3 * (len(rises) + count)
    order = _by_nearness(count, problem.rises)
    if work > 8 * _TOO_MUCH_WORK:
        return order
    arrivals, order = order, []
    for row in arrivals:
        order = moved(order, row)
    for _ in range(min(_PASSES, int(_TOO_MUCH_WORK // work))):
        before = order
        for row in before:
            order = moved(order, row)
        if order == before:
            break
    return order


def _by_nearness(count: int, pairs: list[tuple[int, int]]) -> list[int]:
    from networkx import Graph, dfs_preorder_nodes

    graph: Graph[int] = Graph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from(sorted(pairs))
    return list(dfs_preorder_nodes(graph))
