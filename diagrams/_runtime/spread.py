"""The known nodes of a graph for many values of its parameters at once, to the same bits."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.graph import Graph
from looplab.blocks._core.operations import C_LIBRARY

Numbers = NDArray[np.float64]
Values = dict[int, Numbers]  # by node, with one value for each run


def _by_order(a: Any, b: Any, if_at_most: Any, if_above: Any) -> Any:
    return np.where(a <= b, if_at_most, np.where(a > b, if_above, np.nan))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: np.vectorize(function, [float]) for name, function in C_LIBRARY.items()},
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "floor": lambda a: np.floor(a) + 0.0,
    "min": lambda a, b: _by_order(a, b, a, b),
    "max": lambda a, b: _by_order(a, b, b, a),
    "le": lambda a, b: _by_order(a, b, 1.0, 0.0),
    "where": lambda truth, a, b: _by_order(truth, 0.0, b, a),
}


class Spread:
    """`moving` has the given parameters, and each known node that they reach."""

    def __init__(self, graph: Graph, parameters: Iterable[int]) -> None:
        self._graph = graph
        self.moving = set(parameters)
        self._derived = []
        for index in sorted(graph.known):
            if not self.moving.isdisjoint(graph.nodes[index].args):
                self.moving.add(index)
                self._derived.append(index)
        self._bounds = {node: each for node, each in graph.assumed.items() if node in self.moving}

    def values(self, given: Mapping[int, Numbers]) -> Values:
        graph, values = self._graph, dict(given)
        with np.errstate(all="ignore"):
            for index in self._derived:
                op, args, _ = graph.nodes[index]
                values[index] = _OPERATIONS[op](*(values.get(a, graph.known[a]) for a in args))
        return values

    def holds(self, values: Values, count: int) -> NDArray[np.bool_]:
        """The runs for which every decision made on the graph would be the same."""
        holds = np.ones(count, bool)
        for node, (low, high) in self._bounds.items():
            holds &= (low <= values[node]) & (values[node] <= high)
        return holds
