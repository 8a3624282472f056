"""The compiled model: a diagram that is traced once, and then bound to each run's numbers.

Tracing makes a parameter node of each of the blocks' numbers, and notes each decision that it takes
on one, such as that a delay is above 0. The model serves every diagram of the same structure whose
numbers would lead to the same decisions.
"""

import math
import threading
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, TypeVar

from looplab.blocks import Value, Wiring
from looplab.blocks._core.graph import Graph
from looplab.diagrams._compiler.binding import assumptions_hold, derived_values, stream_key
from looplab.diagrams._compiler.block_numbers import separate_wiring
from looplab.diagrams._compiler.loops import is_singular
from looplab.diagrams._compiler.ordering import ProductInLoopError
from looplab.diagrams._compiler.trace import Trace
from looplab.diagrams._compiler.tracing import trace

Lowered = TypeVar("Lowered")

_MOST_MODELS, _MOST_NODES = 64, 500_000  # that a cache keeps
_MOST_OF_A_STRUCTURE = 4


class CompiledModel(Generic[Lowered]):
    """A trace, and what was made of it: a system to step, or equations to analyse.

    Nothing changes it once it is made. Each run gets a graph of its own from `bind`.
    """

    def __init__(self, traced: Trace, lower: Callable[[Trace], Lowered]) -> None:
        self.trace = traced
        self.lowered = lower(traced)

    def bind(self, numbers: Mapping[str, list[Value]], seed: int) -> Graph | None:
        """The graph with these numbers for each block, or None if they need another trace."""
        graph, known = self.trace.graph, self.trace.graph.known
        given: dict[int, Any] = {}
        for path, nodes in self.trace.parameters.items():
            for node, number in zip(nodes, numbers[path], strict=True):
                if number != known[node] or not number:  # a zero may have the other sign
                    given[node] = number
        values = derived_values(graph, given)
        if not assumptions_hold(graph, values):
            return None
        bound = self._seeded(values, seed)
        return bound if self.loops_are_regular(bound.known) else None

    def as_traced(self, seed: int) -> Graph:
        return self._seeded({}, seed)

    def loops_are_regular(self, known: Mapping[int, float]) -> bool:
        """Whether each algebraic loop with a constant Jacobian has one solution."""
        jacobians = ([known[node] for node in nodes] for nodes in self.trace.constant_loops)
        return all(all(map(math.isfinite, each)) and not is_singular(each) for each in jacobians)

    def _seeded(self, values: dict[int, float], seed: int) -> Graph:
        keys = {node: stream_key(seed, name) for node, name in self.trace.stream_names.items()}
        return self.trace.graph.copy(values | keys)


class ModelCache:
    """The models that were used most recently, by the structure of their diagrams."""

    def __init__(self) -> None:
        self._models: dict[Hashable, list[CompiledModel[Any]]] = {}
        self._lock = threading.Lock()

    def find(self, key: Hashable) -> list[CompiledModel[Any]]:
        with self._lock:
            models = self._models.pop(key, [])
            if models:
                self._models[key] = models
            return models

    def add(self, key: Hashable, model: CompiledModel[Any]) -> None:
        with self._lock:
            self._models[key] = [model, *self._models.pop(key, [])][:_MOST_OF_A_STRUCTURE]
            while len(self._models) > 1 and self._is_too_full():
                del self._models[next(iter(self._models))]

    def _is_too_full(self) -> bool:
        sizes = [len(model.trace.graph.nodes) for each in self._models.values() for model in each]
        return len(sizes) > _MOST_MODELS or sum(sizes) > _MOST_NODES


_built_in_models = ModelCache()


def compiled(
    wiring: Wiring,
    purpose: Hashable,
    lower: Callable[[Trace], Lowered],
    *,
    seed: int = 0,
    on_grid: bool = False,
    unrolls: bool = False,
    cache: ModelCache | None = None,
) -> tuple[CompiledModel[Lowered], Graph]:
    """A diagram's model, and its graph with the diagram's numbers. It is traced only if need be.

    `purpose` holds all that `lower` depends on, beside the trace. The equations of a plug-in may
    read a file or a variable that changes, so its models are kept only in the caller's own `cache`.
    """
    structure, numbers, is_built_in = separate_wiring(wiring, unrolls)
    key = (structure, purpose, on_grid, unrolls)
    cache = _built_in_models if is_built_in else cache
    try:
        models = [] if cache is None else cache.find(key)
    except TypeError:  # a block holds an object that has no hash
        models, cache = [], None
    for model in models:
        same = numbers if model.trace.unrolls == unrolls else separate_wiring(wiring, True).numbers
        if (graph := model.bind(same, seed)) is not None:
            return model, graph
    try:
        model = CompiledModel(trace(wiring, on_grid, unrolls), lower)
    except ProductInLoopError:
        model = CompiledModel(trace(wiring, on_grid, unrolls=True), lower)
    if cache is not None and not model.trace.graph.functions:  # a callback has state
        cache.add(key, model)
    return model, model.as_traced(seed)
