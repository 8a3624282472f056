"""Binding other values to a graph's parameters: for one run, or for many to the same bits."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.graph import Graph
from looplab.blocks._core.operations import C_LIBRARY, OPERATIONS

Numbers = NDArray[np.float64]
Values = dict[int, Numbers]  # by node, with one value for each run


def _by_order(a: Any, b: Any, if_at_most: Any, if_above: Any) -> Any:
    return np.where(a <= b, if_at_most, np.where(a > b, if_above, np.nan))


_ARRAY_OPERATIONS: dict[str, Callable[..., Any]] = {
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


def derived_values(graph: Graph, given: Mapping[int, float]) -> dict[int, float]:
    """The given parameters, and each known node that depends on them."""
    return _propagate(graph, given, OPERATIONS)


def derived_arrays(graph: Graph, given: Mapping[int, Numbers]) -> Values:
    """Like `derived_values`, with a value for each run."""
    with np.errstate(all="ignore"):
        return _propagate(graph, given, _ARRAY_OPERATIONS)


def assumptions_hold(graph: Graph, values: Mapping[int, Any]) -> Any:
    """Whether every decision made on the graph would be the same. For arrays, run by run."""
    holds = True
    for node, (low, high) in graph.assumed.items():
        if node in values:
            holds = holds & (low <= values[node]) & (values[node] <= high)
    return holds


def stream_key(seed: int, name: str) -> float:
    """The value of the parameter that picks a block's random numbers."""
    digest = hashlib.sha256(f"{seed}:{name}".encode()).digest()
    return float(int.from_bytes(digest[:8], "big") >> 11)  # a float holds 53 bits


def _propagate(
    graph: Graph, given: Mapping[int, Any], operations: Mapping[str, Callable[..., Any]]
) -> dict[int, Any]:
    values, known, nodes = dict(given), graph.known, graph.nodes
    changed = values.keys()
    for index in known:  # arguments come before their users
        op, args, _ = nodes[index]
        if args and not changed.isdisjoint(args):
            values[index] = operations[op](*[values.get(arg, known[arg]) for arg in args])
    return values
