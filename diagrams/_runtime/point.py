"""A graph's values and gradients at one point, in plain floats. It never changes the graph."""

import heapq
import math
from collections.abc import Container, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.graph import Graph
from looplab.blocks._core.operations import OPERATIONS
from looplab.diagrams._compiler.derivatives import (
    CHOICES,
    Linearity,
    matrix_of,
    numeric_partial,
    smooth_arguments,
)
from looplab.diagrams._compiler.trace import delay_reading, line_key
from looplab.diagrams._engine.noise import normal_draw

_PAST = ("delayed", "recall", "piece", "piece_end")


class Instant(NamedTuple):
    """The leaves that are no states."""

    time: float = 0.0
    tolerance: float = 0.0
    hits: Container[int] = ()  # the clocks that have a sample now
    is_event: bool = False


class Gradient(NamedTuple):
    slopes: dict[int, float]  # by leaf, tap or line key
    size: float  # of the terms that make the value, by which to judge whether it is zero
    is_fixed: bool  # the slopes are the same at every point


class Point:
    """`given` has the values of states, unknowns and line keys, and may set other nodes too."""

    def __init__(self, graph: Graph, given: Mapping[int, float], instant: Instant) -> None:
        self.graph = graph
        self.values = graph.known | dict(given)
        self._instant = instant
        self._linearity = Linearity(graph)
        self._products: dict[int, NDArray[np.float64]] = {}  # the elements, by `product` node

    def __getitem__(self, root: int) -> float:
        if root not in self.values:
            for index in self.graph.walk([root], self.values, self.arguments):
                self.values[index] = float(self._compute(index))
        return self.values[root]

    def arguments(self, index: int) -> tuple[int, ...]:
        op, args, _ = self.graph.nodes[index]
        return () if op in _PAST or index in self.graph.known else args[op == "unfrozen" :]

    def gradient(self, root: int, cut: Container[int] = ()) -> Gradient:
        """By reverse accumulation. A node in `cut` counts as a leaf."""
        graph, slopes, size, is_fixed = self.graph, dict[int, float](), abs(self[root]), True
        adjoints, queue = {root: 1.0}, [-root]
        while queue:
            index = -heapq.heappop(queue)
            op, args, _ = graph.nodes[index]
            adjoint = adjoints[index]
            if math.isfinite(term := abs(adjoint * self.values[index])):
                size += term
            if index in graph.known:
                continue
            if op in ("delayed", "recall"):
                line, order = delay_reading(graph, index)
                key = line_key(line)
                slopes[key] = slopes.get(key, 0.0) + (0.0 if order else adjoint)
                is_fixed &= op == "delayed"
                continue
            if not args or op == "tap":
                slopes[index] = adjoint
            if not args or index in cut:
                continue
            is_fixed &= self._linearity.of_operation(index)
            for argument, partial in self._partials(index):
                if argument not in adjoints:
                    heapq.heappush(queue, -argument)
                passed = adjoint * partial if adjoint and partial else 0.0
                adjoints[argument] = adjoints.get(argument, 0.0) + passed
        return Gradient(slopes, size, is_fixed)

    def chosen(self, index: int) -> int:
        """The argument that a choice passes on. On a limit, it is the signal and not the limit."""
        op, args, _ = self.graph.nodes[index]
        if op in ("where", "at_hit"):
            return args[1 if self[args[0]] > 0 else 2]
        a, b = args
        if self[a] == self[b]:
            return b if a in self.graph.known else a
        return a if (self[a] < self[b]) == (op == "min") else b

    def _partials(self, index: int) -> list[tuple[int, float]]:
        op, args, _ = self.graph.nodes[index]
        if op in CHOICES:
            return [(self.chosen(index), 1.0)]
        if op == "element":
            row = matrix_of(self.graph, args[0])[int(self.graph.known[args[1]])]
            return list(zip(smooth_arguments(self.graph, args[0]), row.tolist(), strict=True))
        smooth = smooth_arguments(self.graph, index)
        values = [self[index], *map(self.__getitem__, args)] if smooth else []
        return [
            (argument, numeric_partial(self.graph, op, position, values))
            for position, argument in enumerate(smooth)
        ]

    @cached_property
    def _tables(self) -> NDArray[np.float64]:
        return self.graph.tables()

    def _compute(self, index: int) -> float:
        op, _, tag = self.graph.nodes[index]
        instant, args = self._instant, [self.values[arg] for arg in self.arguments(index)]
        match op:
            case "time" | "tolerance":
                return instant.time if op == "time" else instant.tolerance
            case "hit" | "event":
                return tag in instant.hits if op == "hit" else instant.is_event
            case "delayed" | "recall":
                line, order = delay_reading(self.graph, index)
                return 0.0 if order else self.values[line_key(line)]
            case "piece" | "piece_end":
                return 0.0
            case "tap" | "unfrozen":
                return args[0]
            case "normal":
                return normal_draw(*args)
            case "entry":
                return float(self._tables[int(args[0])]) if math.isfinite(args[0]) else math.nan
            case "rank":
                breakpoints = self._tables[int(args[0]) + 1 :][: int(args[1])]
                reached = np.searchsorted(breakpoints, args[2], side="right")
                return math.nan if math.isnan(args[2]) else float(reached)
            case "product":
                with np.errstate(all="ignore"):
                    self._products[index] = matrix_of(self.graph, index) @ args[2:]
                return float(np.abs(self._products[index]).max())
            case "element":
                return float(self._products[self.graph.nodes[index].args[0]][int(args[1])])
            case "call":
                return self.graph.functions[int(args[0])](*args[1:])
        return OPERATIONS["where" if op == "at_hit" else op](*args)
