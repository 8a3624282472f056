"""Exact derivatives of a graph, by the chain rule."""

import math
from collections.abc import Callable, Mapping

from looplab.blocks import Value, cos, cosh, log, sin, sinh, sqrt
from looplab.blocks._graph import Graph
from looplab.blocks._symbol import Symbol, apply, node_of

# The partial derivatives of y = op(a, b) by each argument.
_PARTIALS: dict[str, tuple[Callable[..., Value], ...]] = {
    "add": (lambda y, a, b: 1, lambda y, a, b: 1),
    "sub": (lambda y, a, b: 1, lambda y, a, b: -1),
    "mul": (lambda y, a, b: b, lambda y, a, b: a),
    "div": (lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "pow": (lambda y, a, b: b * a ** (b - 1), lambda y, a, b: y * log(a)),
    "atan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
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
STEPWISE = ("le", "floor", "at_hit", "normal")  # constant between events
STEEP = ("sqrt", "pow", "asin", "acos", "atan2")  # the slope can be infinite at a finite value


class Differentiator:
    """Derivatives along one direction, which `of_leaf` gives for each leaf (None is zero)."""

    def __init__(self, graph: Graph, of_leaf: Callable[[int], int | None]) -> None:
        self._graph = graph
        self._of_leaf = of_leaf
        self._done: dict[int, Value | None] = {}

    def __call__(self, root: int) -> int:
        graph = self._graph
        for index in graph.walk([root], skip=self._done, follow=self._smooth_arguments):
            graph.owner = graph.owners[index]
            self._done[index] = self._derive(index)
        return node_of(graph, _or_zero(self._done[root]))

    def _smooth_arguments(self, index: int) -> tuple[int, ...]:
        op, args, _ = self._graph.nodes[index]
        return () if op in STEPWISE or index in self._graph.known else args

    def _derive(self, index: int) -> Value | None:
        graph = self._graph
        op, args, _ = graph.nodes[index]
        if not args:
            leaf = self._of_leaf(index)
            return None if leaf is None else Symbol(graph, leaf)
        slopes = [self._done[arg] for arg in self._smooth_arguments(index)]
        if all(slope is None for slope in slopes):
            return None
        values = [Symbol(graph, arg) for arg in args]
        if op == "where":
            return apply("where", values[0], *map(_or_zero, slopes[1:]))
        if op in ("min", "max"):
            chosen = slopes if op == "min" else slopes[::-1]
            return apply("where", values[0] <= values[1], *map(_or_zero, chosen))
        return sum(
            partial(Symbol(graph, index), *values) * slope
            for partial, slope in zip(_PARTIALS[op], slopes, strict=True)
            if slope is not None
        )


def time_derivatives(graph: Graph, rates: Mapping[int, int | None]) -> Differentiator:
    """Derivatives by time, given the rate of each state."""

    def of_leaf(index: int) -> int | None:
        op, _, tag = graph.nodes[index]
        if op == "delayed":
            line, order = tag
            return graph.leaf("delayed", (line, order + 1)) if order < 3 else None
        return graph.constant(1) if op == "time" else rates.get(index)

    return Differentiator(graph, of_leaf)


def _or_zero(slope: Value | None) -> Value:
    return 0.0 if slope is None else slope
