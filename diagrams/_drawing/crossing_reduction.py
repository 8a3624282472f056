"""Crossing reduction: a local search for the best order of rows, from top to bottom."""

import numpy as np
from numpy.typing import NDArray

_PASSES = 6
_MOST_WORK = 6e7  # multiplications, beyond which the search stops improving the order
_PASSED_ROW, _SAME_SIDE = 0.03, 1.5


class OrderingProblem:
    """The costs of an order of rows, which are numbered from the main row, 0."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.verticals: list[tuple[int, int]] = []
        self.obstacles: list[NDArray[np.float64]] = []
        self.preferences = np.zeros((count, count))
        self.triples: list[tuple[int, int, int]] = []

    def add_vertical(self, one: int, other: int, costs: NDArray[np.float64]) -> None:
        """A vertical wire between two rows, with what it costs to pass each row."""
        self.verticals.append((one, other))
        self.obstacles.append(costs + _PASSED_ROW)

    def prefer(self, upper: int, lower: int, weight: float) -> None:
        self.preferences[upper, lower] += weight

    def separate(self, one: int, other: int, middle: int) -> None:
        """Prefer `one` and `other` on different sides of `middle`."""
        self.triples.append((one, other, middle))


def best_order(problem: OrderingProblem) -> list[int]:
    """Insert each row at its best place, and then move each in turn to its best place."""
    count = problem.count
    verticals = np.array(problem.verticals, dtype=int).reshape(-1, 2)
    triples = np.array(problem.triples, dtype=int).reshape(-1, 3)
    obstacles = np.array(problem.obstacles).reshape(-1, count)

    def moved(order: list[int], row: int) -> list[int]:
        """The order with `row` at its best, and then lowest, place. Unplaced rows are free."""
        others = [each for each in order if each != row]
        places = np.full((len(others) + 1, count), np.nan)
        places[:, others] = np.arange(len(others))
        places[:, row] = np.arange(len(others) + 1) - 0.5
        ends = places[:, verticals]
        is_between = (ends.min(axis=2)[..., None] < places[:, None]) & (
            places[:, None] < ends.max(axis=2)[..., None]
        )
        costs = np.einsum("prc,rc->p", is_between, obstacles)
        costs += np.einsum("pab,ab->p", places[:, :, None] > places[:, None], problem.preferences)
        one, other, middle = np.moveaxis(places[:, triples], 2, 0)
        costs += _SAME_SIDE * ((one - middle) * (other - middle) > 0).sum(axis=1)
        best = len(others) - int(costs[::-1].round(6).argmin())
        return [*others[:best], row, *others[best:]]

    work = count**3 * (len(verticals) + count)
    order = _depth_first_order(count, problem.verticals)
    if work > 8 * _MOST_WORK:
        return order
    arrivals, order = order, []
    for row in arrivals:
        order = moved(order, row)
    for _ in range(min(_PASSES, int(_MOST_WORK // work))):
        before = order
        for row in before:
            order = moved(order, row)
        if order == before:
            break
    return order


def _depth_first_order(count: int, pairs: list[tuple[int, int]]) -> list[int]:
    from networkx import Graph, dfs_preorder_nodes

    graph: Graph[int] = Graph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from(sorted(pairs))
    return list(dfs_preorder_nodes(graph))
