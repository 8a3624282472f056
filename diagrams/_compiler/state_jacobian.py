"""The Jacobian of a system's rates by its states, as nodes. The step is checked against its poles.

Its variables are the continuous states, and what follows from them at once: the unknowns of
algebraic loops, the outputs of delays, and the inputs and outputs of looped matrix products.
"""

import heapq
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Value
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.symbol import Symbol, apply, node_of
from looplab.diagrams._compiler.derivatives import (
    CHOICES,
    Differentiator,
    Linearity,
    matrix_of,
    partial_derivative,
    smooth_arguments,
)
from looplab.diagrams._compiler.sparse import strongly_connected_components
from looplab.diagrams._compiler.trace import delay_reading, line_key

_MOST_SLOPES = 1_000_000  # beyond, the step goes unchecked
_LARGEST_COMPONENT = 600  # variables, for which eigenvalues are still quick


class Component(NamedTuple):
    """Variables that all depend on one another. The states come first."""

    owners: list[str]  # of the states
    constant: NDArray[np.float64]  # what is added to the slopes
    rows: list[int]
    columns: list[int]
    slots: list[int]  # of the slopes, among `StateJacobian.nodes`
    is_too_large: bool


class Partition(NamedTuple):
    """The Jacobian in block-triangular form. Each diagonal block has poles of its own."""

    components: list[Component]
    # A state that is a block by itself has its own slope as its pole. In a component that is too
    # large for eigenvalues, the quickest decay stands in for the poles.
    single_owners: list[str]
    single_slots: list[int]
    single_ceilings: list[float]
    is_constant: bool  # the slopes are the same throughout a run


class StateJacobian:
    """`nodes` are its slopes: first the known ones, then the `probes`, which a run must compute."""

    def __init__(
        self,
        graph: Graph,
        rates: Mapping[int, int],
        residuals: Mapping[int, int],
        delay_inputs: Sequence[int],
    ) -> None:
        self._graph, self._states, self._unknowns = graph, rates.keys(), residuals.keys()
        self._linearity = Linearity(graph)
        self._is_linear: dict[int, bool] = {}
        self._depends: dict[int, bool] = {}
        self._partitions: dict[tuple[int, ...], Partition] = {}
        lines = {line_key(line): node for line, node in enumerate(delay_inputs)}
        equations = {**rates, **residuals, **lines}
        self._nonlinear = {key for key, node in equations.items() if not self._linear(node)}
        self._rows, self._needs = self._differentiate(equations)
        waves = [
            node
            for node in graph.walk([*rates.values(), *delay_inputs], graph.known)
            if graph.nodes[node].op in ("sin", "cos")
        ]
        angles = [graph.nodes[wave].args[0] for wave in waves]
        self._has_constant_frequencies = all(
            self._linear(angle) and graph.nodes[angle].op != "where" for angle in angles
        )
        frequencies = self._by_time(angles)
        slopes = [node for row in self._rows.values() for node in row.values()]
        nodes = dict.fromkeys([*slopes, *frequencies])
        self.known = [node for node in nodes if node in graph.known]
        self.probes = [node for node in nodes if node not in graph.known]
        self._slots = {node: slot for slot, node in enumerate([*self.known, *self.probes])}
        self.wave_owners = [graph.owners[wave] for wave in waves]
        self.wave_slots = [self._slots[node] for node in frequencies]

    def partition(self, short_delays: tuple[int, ...]) -> Partition:
        """A delay that is shorter than the step counts as none, and a longer one as a source."""
        if short_delays not in self._partitions:
            self._partitions[short_delays] = self._partition(set(map(line_key, short_delays)))
        return self._partitions[short_delays]

    def _partition(self, short: set[int]) -> Partition:
        def counts(key: int) -> bool:
            return key >= 0 or key in short

        needs = {key: list(filter(counts, row)) for key, row in self._needs.items() if counts(key)}
        is_constant = self._has_constant_frequencies and not any(map(counts, self._nonlinear))
        found = Partition([], [], [], [], is_constant)
        for group in strongly_connected_components(needs):
            states = [key for key in group if key in self._states]
            has_product = any(self._op(key) == "product" for key in group)
            if states and (has_product or 1 < len(group) <= _LARGEST_COMPONENT):
                found.components.append(self._component(states, group))
                continue
            for state in states:
                if state in self._rows[state]:
                    found.single_owners.append(self._graph.owners[state])
                    found.single_slots.append(self._slots[self._rows[state][state]])
                    found.single_ceilings.append(np.inf if len(group) == 1 else 0.0)
        return found

    def _component(self, states: list[int], group: list[int]) -> Component:
        graph = self._graph
        others = [key for key in group if key not in self._states and self._op(key) != "product"]
        places = {key: place for place, key in enumerate([*states, *others])}
        constant = np.zeros((len(places), len(places)))
        for key in others:
            if key not in self._unknowns:  # whose residuals hold this term already
                constant[places[key], places[key]] = -1
        for product in (key for key in group if self._op(key) == "product"):
            matrix, vector = matrix_of(graph, product), smooth_arguments(graph, product)
            elements = [key for key in others if self._needs[key] == [product]]
            rows = [int(graph.known[graph.nodes[key].args[1]]) for key in elements]
            own = np.array([places[key] for key in elements])
            for key, column in zip(vector, matrix[rows].T, strict=True):
                if key in places:
                    constant[own, places[key]] += column
        component = Component(
            [graph.owners[state] for state in states],
            constant,
            rows=[],
            columns=[],
            slots=[],
            is_too_large=len(states) > _LARGEST_COMPONENT,
        )
        for key, place in places.items():
            for other, node in self._rows.get(key, {}).items():
                if other in places:
                    component.rows.append(place)
                    component.columns.append(places[other])
                    component.slots.append(self._slots[node])
        return component

    def _differentiate(
        self, equations: Mapping[int, int]
    ) -> tuple[dict[int, dict[int, int]], dict[int, list[int]]]:
        """The slopes that lie on a cycle, by row and column, and what each variable depends on."""
        graph, count = self._graph, 0
        rows: dict[int, dict[int, int]] = {}
        needs: dict[int, list[int]] = {}
        waiting = list(equations)
        while waiting:
            if (key := waiting.pop()) in needs:
                continue
            if self._op(key) in ("element", "product"):
                needs[key] = list(smooth_arguments(graph, key))
            else:
                rows[key] = self._gradient(equations.get(key, key))
                needs[key] = list(rows[key])
            waiting += needs[key]
            if (count := count + len(needs[key])) > _MOST_SLOPES:
                self._nonlinear = set()
                return {}, {}
        for group in map(set, strongly_connected_components(needs)):
            for key in group & rows.keys():
                rows[key] = {other: node for other, node in rows[key].items() if other in group}
        return rows, needs

    def _gradient(self, root: int) -> dict[int, int]:
        """The slopes by the variables, by reverse accumulation, as `Point.gradient` takes them."""
        graph, slopes = self._graph, dict[int, int]()
        adjoints: dict[int, Value] = {root: 1.0}
        queue = [-root] if self._depends_on_variables(root) else []
        while queue:
            index = -heapq.heappop(queue)
            if (key := self._variable(index)) is not None:
                earlier = Symbol(graph, slopes[key]) if key in slopes else 0.0
                slopes[key] = node_of(graph, earlier + adjoints[index])
                continue
            for position, argument in enumerate(smooth_arguments(graph, index)):
                if self._depends[argument]:
                    if argument not in adjoints:
                        heapq.heappush(queue, -argument)
                    term = _passed_back(graph, index, position, adjoints[index])
                    adjoints[argument] = adjoints.get(argument, 0.0) + term
        return slopes

    def _variable(self, index: int) -> int | None:
        """The key of the variable for which a node stands, if it does."""
        op = self._op(index)
        if op in ("delayed", "recall"):
            line, derivative = delay_reading(self._graph, index)
            return None if derivative else line_key(line)
        is_variable = op == "element" or index in self._states or index in self._unknowns
        return index if is_variable else None

    def _depends_on_variables(self, root: int) -> bool:
        def arguments(index: int) -> tuple[int, ...]:
            is_end = self._op(index) in ("recall", "element")
            return () if is_end else smooth_arguments(self._graph, index)

        for index in self._graph.walk([root], self._depends, arguments):
            self._depends[index] = self._variable(index) is not None or any(
                self._depends[each] for each in arguments(index)
            )
        return self._depends[root]

    def _linear(self, root: int) -> bool:
        graph, arguments = self._graph, partial(smooth_arguments, self._graph)
        for index in graph.walk([root], self._is_linear, arguments):
            self._is_linear[index] = index in graph.known or (
                self._op(index) != "recall"
                and self._linearity.of_operation(index)
                and all(self._is_linear[each] for each in arguments(index))
            )
        return self._is_linear[root]

    def _by_time(self, nodes: list[int]) -> list[int]:
        if not nodes:
            return []
        graph = self._graph
        recalls = [index for index in graph.walk(nodes) if self._op(index) == "recall"]
        by_time = Differentiator(graph, {graph.leaf("time"): graph.constant(1)}.get, recalls)
        return list(map(by_time, nodes))

    def _op(self, key: int) -> str:
        return self._graph.nodes[key].op if key >= 0 else "line"


def _passed_back(graph: Graph, index: int, position: int, adjoint: Value) -> Value:
    """What a node adds to the adjoint of one of its smooth arguments. Zero times infinity is 0."""
    op, args, _ = graph.nodes[index]
    if op in CHOICES:
        if op in ("where", "at_hit"):
            takes_first: Value = Symbol(graph, args[0])
        else:  # on a limit, the signal counts and not the limit
            a, b = (Symbol(graph, arg) for arg in (args if op == "min" else args[::-1]))
            takes_first = a < b if args[0] in graph.known else a <= b
        return apply("where", takes_first, *((adjoint, 0.0) if position == 0 else (0.0, adjoint)))
    slope = partial_derivative(graph, index, position)
    product = adjoint * slope
    varying = [x for x in (adjoint, slope) if isinstance(x, Symbol) and x.index not in graph.known]
    for factor in varying if len(varying) == 2 else ():
        product = apply("where", abs(factor), product, 0.0)
    return product
