"""Exact derivatives of a graph, by the chain rule."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Value, cos, cosh, log, sin, sinh, sqrt
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.recording import PROBING
from looplab.blocks._core.symbol import Symbol, apply, node_of

# The partial derivatives of y = op(a, b) by each argument.
_PARTIALS: dict[str, tuple[Callable[..., Value], ...]] = {
    "add": (lambda y, a, b: 1, lambda y, a, b: 1),
    "sub": (lambda y, a, b: 1, lambda y, a, b: -1),
    "mul": (lambda y, a, b: b, lambda y, a, b: a),
    "div": (lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "pow": (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * log(a)),
    "atan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    "tap": (lambda y, a, b: 1,),
    "neg": (lambda y, a: -1,),
    "abs": (lambda y, a: 2 * (a >= 0) - 1,),
    "sqrt": (lambda y, a: 0.5 / y,),
    "exp": (lambda y, a: y,),
    "log": (lambda y, a: 1 / a,),
    "log2": (lambda y, a: 1 / (a * math.log(2)),),
    "log10": (lambda y, a: 1 / (a * math.log(10)),),
    "sin": (lambda y, a: cos(a),),
    "cos": (lambda y, a: -sin(a),),
    "tan": (lambda y, a: 1 + y * y,),
    "asin": (lambda y, a: 1 / sqrt(1 - a * a),),
    "acos": (lambda y, a: -1 / sqrt(1 - a * a),),
    "atan": (lambda y, a: 1 / (1 + a * a),),
    "sinh": (lambda y, a: cosh(a),),
    "cosh": (lambda y, a: sinh(a),),
    "tanh": (lambda y, a: 1 - y * y,),
}
# Constant between events:
STEPWISE = ("le", "floor", "normal", "entry", "rank", "piece", "piece_end", "unfrozen")
STEEP = ("sqrt", "pow", "asin", "acos", "atan2", "call")  # the slope can be infinite, or unknown
CHOICES = ("where", "at_hit", "min", "max")


def smooth_arguments(graph: Graph, index: int) -> tuple[int, ...]:
    """The arguments by which a node has a derivative."""
    op, args, _ = graph.nodes[index]
    if op in STEPWISE or index in graph.known:
        return ()
    return args[_SMOOTH.get(op, slice(None))]


_SMOOTH = {
    "where": slice(1, 3),
    "at_hit": slice(1, 3),
    "call": slice(2, None),
    "recall": slice(2, 3),
    "tap": slice(0, 1),
    "product": slice(2, None),
    "element": slice(0, 1),
}


def partial_derivative(graph: Graph, index: int, position: int) -> Value:
    """Of a node that is no choice, by one of its `smooth_arguments`."""
    op, args, _ = graph.nodes[index]
    values: list[Value] = [Symbol(graph, arg) for arg in args]
    if op == "recall":
        line, order, *rest = values
        return apply(op, line, order + 1, *rest) if order < 3 else 0.0
    if op == "call":
        return _difference_quotient(partial(apply, op, values[0]), values[1:], position)
    return _PARTIALS[op][position](Symbol(graph, index), *values)


def matrix_of(graph: Graph, product: int) -> NDArray[np.float64]:
    """The matrix of a `product` node, which is its derivative by the vector too."""
    start, rows, *vector = graph.nodes[product].args
    numbers = graph.table_at(int(graph.known[start]))
    return numbers.reshape(len(vector), int(graph.known[rows])).T


def numeric_partial(graph: Graph, op: str, position: int, values: list[float]) -> float:
    """Like `partial_derivative`, from the node's value and those of its arguments."""
    try:
        if op == "call":
            return float(
                _difference_quotient(graph.functions[int(values[1])], values[2:], position)
            )
        return float(_PARTIALS[op][position](*values))
    except (ArithmeticError, TypeError):  # the last from a power that is complex
        return math.nan


def _difference_quotient(
    function: Callable[..., Value], arguments: Sequence[Value], position: int
) -> Value:
    """A callback is opaque, so this one derivative is not exact."""
    is_due, *inputs = arguments
    before, centre, after = inputs[:position], inputs[position], inputs[position + 1 :]
    distance = 6e-6 * (abs(centre) + 1e-2)
    high, low = (
        function(is_due * PROBING, *before, point, *after)
        for point in (centre + distance, centre - distance)
    )
    return (high - low) / (2 * distance)


class Differentiator:
    """Derivatives along one direction, which `of_leaf` gives for each leaf (None is zero)."""

    def __init__(
        self, graph: Graph, of_leaf: Callable[[int], int | None], fixed: Iterable[int] = ()
    ) -> None:
        self._graph = graph
        self._of_leaf = of_leaf
        self._done: dict[int, Value | None] = dict.fromkeys(fixed)

    def __call__(self, root: int) -> int:
        graph = self._graph
        for index in graph.walk([root], self._done, lambda node: smooth_arguments(graph, node)):
            graph.owner = graph.owners[index]
            self._done[index] = self._derive(index)
        return node_of(graph, _or_zero(self._done[root]))

    def _derive(self, index: int) -> Value | None:
        graph = self._graph
        op, args, _ = graph.nodes[index]
        if not args:
            leaf = None if index in graph.known else self._of_leaf(index)
            return None if leaf is None else Symbol(graph, leaf)
        slopes = [self._done[arg] for arg in smooth_arguments(graph, index)]
        if all(slope is None for slope in slopes):
            return None
        first = Symbol(graph, args[0])
        if op in ("where", "at_hit"):
            return apply(op, first, *map(_or_zero, slopes))
        if op == "product":
            return apply(op, first, Symbol(graph, args[1]), *map(_or_zero, slopes))
        if op == "element":
            return apply(op, _or_zero(slopes[0]), Symbol(graph, args[1]))
        if op in ("min", "max"):
            chosen = slopes if op == "min" else slopes[::-1]
            return apply("where", first <= Symbol(graph, args[1]), *map(_or_zero, chosen))
        terms = [
            (partial_derivative(graph, index, position), slope)
            for position, slope in enumerate(slopes)
            if slope is not None
        ]
        return self._combine(Symbol(graph, index), terms)

    def _combine(self, value: Value, terms: list[tuple[Value, Value]]) -> Value:
        return sum(factor * slope for factor, slope in terms)


class Roundoff(Differentiator):
    """A bound on the rounding error that operations add, and pass on, in units of epsilon."""

    def _combine(self, value: Value, terms: list[tuple[Value, Value]]) -> Value:
        return sum((abs(factor) * error for factor, error in terms), abs(value))


class Linearity:
    """Tells which operations have the same slopes by the states at every point."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._is_source: dict[int, bool] = {}

    def of_operation(self, index: int) -> bool:
        graph = self._graph
        op, args, _ = graph.nodes[index]
        if op in ("mul", "div"):
            return args[1] in graph.known or (op == "mul" and args[0] in graph.known)
        if op in ("add", "sub", "neg", "tap", "product", "element"):
            return True
        return not smooth_arguments(graph, index) or not self._depends_on_states(index)

    def _depends_on_states(self, root: int) -> bool:
        """A source, however it is made, adds nothing to a slope by a state."""
        graph, is_source = self._graph, self._is_source
        for index in graph.walk([root], is_source, partial(smooth_arguments, graph)):
            is_variable = graph.nodes[index].op in ("state", "wire", "tap", "delayed", "recall")
            is_source[index] = not is_variable and all(
                is_source[each] for each in smooth_arguments(graph, index)
            )
        return not is_source[root]


def _or_zero(slope: Value | None) -> Value:
    return 0.0 if slope is None else slope
