"""The plans of a scenario with overrides. Where those are numbers, it is not read again for each.

It is read once with symbols in their place. Reading notes each decision that it takes on a symbol,
such as that a time constant is above 0. For all values that would lead to the same decisions, the
plan differs only in its parameters and in its blocks' numbers.
"""

import hashlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from looplab.blocks import InputError, Value
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.blocks._core.symbol import Symbol
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.binding import assumptions_hold, derived_values
from looplab.diagrams._compiler.block_numbers import separate_wiring, with_blocks, with_numbers
from looplab.scenarios._format.scenario import Plan, read_plan
from looplab.scenarios._format.values import is_decimal
from looplab.scenarios._yaml.document import Document
from looplab.scenarios._yaml.overrides import overridden

_MOST_KINDS, _MOST_OF_A_KIND = 32, 4  # of overrides, and of parametric plans for each


class NotParametricError(Exception):
    """The scenario means something else with symbols than with numbers."""


class ParametricPlan:
    """`plain` is the plan with `overrides`. Those named in `free` may take other numbers."""

    def __init__(
        self, variants: "Variants", plain: Plan, overrides: Mapping[str, Any], free: list[str]
    ) -> None:
        graph = self.graph = Graph()
        self.plain = plain
        self.nodes = {name: graph.parameter(float(overrides[name])) for name in free}
        symbols = {name: Symbol(graph, node) for name, node in self.nodes.items()}
        try:
            symbolic = variants.read_symbolic({**overrides, **symbols})
            assert symbolic.diagram is not None
            assert plain.diagram is not None
            own = separate_wiring(symbolic.diagram, unrolls=True)
            other = separate_wiring(plain.diagram, unrolls=True)
            is_same = own.structure == other.structure
        except Exception as error:  # whatever a block makes of a symbol, the plain plan is right
            raise NotParametricError from error
        self.parameters = symbolic.parameters
        self.numbers = {path: each for path, each in own.numbers.items() if _has_symbols(each)}
        self._blocks = blocks_by_path(plain.diagram)
        self._derived = [name for name, value in self.parameters.items() if _has_symbols(value)]
        numbers = {path: [self._bound(x, {}) for x in each] for path, each in own.numbers.items()}
        if not is_same or numbers != other.numbers or self.parameters_at({}) != plain.parameters:
            raise NotParametricError
        # The other sections are taken from the plain plan, so what they use must keep its value.
        _read_symbols(replace(symbolic, parameters={}, diagram=None))
        # A number is squared by multiplying, but a symbol by `pow`, which may round otherwise.
        self._exponents = [node.args[1] for node in graph.nodes if node.op == "pow"]

    def holds(self, values: Mapping[int, Any]) -> Any:
        """Whether it holds with these values of all the nodes that vary. For arrays, run by run."""
        holds = assumptions_hold(self.graph, values)
        for each in values.values():
            holds = holds & (abs(each) < math.inf)
        for node in values.keys() & self._exponents:
            holds = holds & (values[node] != 2)
        return holds

    def bind(self, numbers: Mapping[str, float], seed: int | None, compiles: bool) -> Plan | None:
        """The plan with these numbers for the free names, or None if it must be read anew."""
        plain = self.plain
        assert plain.diagram is not None
        assert plain.simulation is not None
        values = derived_values(self.graph, {self.nodes[name]: numbers[name] for name in numbers})
        if not self.holds(values):
            return None
        blocks = {
            path: with_numbers(self._blocks[path], self._bound(tuple(each), values), unrolls=True)
            for path, each in self.numbers.items()
        }
        diagram, seed = with_blocks(plain.diagram, blocks), plain.seed if seed is None else seed
        try:
            simulation = plain.simulation.changed(wiring=diagram, seed=seed) if compiles else None
        except InputError:  # reading gives the fault its place in the file
            return None
        parameters = self.parameters_at(values)
        return replace(
            plain, parameters=parameters, diagram=diagram, simulation=simulation, seed=seed
        )

    def parameters_at(self, values: Mapping[int, float]) -> dict[str, Any]:
        bound = {name: self._bound(self.parameters[name], values) for name in self._derived}
        return self.parameters | bound

    def _bound(self, value: Value | tuple[Any, ...], values: Mapping[int, float]) -> Any:
        if isinstance(value, tuple):
            return tuple([self._bound(each, values) for each in value])
        if isinstance(value, Symbol):
            return values.get(value.index, self.graph.known[value.index])
        return value


@dataclass
class _Kind:
    """What is kept for overrides that differ in their numbers alone."""

    plans: list[ParametricPlan] = field(default_factory=list)
    misses: int = 0  # in a row


class Variants:
    """The plans of one document, whose own plan is `plan`, under any overrides."""

    def __init__(self, document: Document, folder: Path, plan: Plan) -> None:
        self._document, self._folder, self._plan = document, folder, plan
        self._kinds: dict[Hashable, _Kind] = {}
        self._block_types = dict(BLOCK_TYPES.all())
        self._digests: dict[Path, bytes] = {}  # of the other files that the kept plans have read

    def forget_outdated(self) -> None:
        """Drop the kept plans if a file that they have read, or a type of block, has changed."""
        is_edited = any(_digest(path) != digest for path, digest in list(self._digests.items()))
        if is_edited or self._block_types != BLOCK_TYPES.all():
            self._kinds, self._digests, self._block_types = {}, {}, dict(BLOCK_TYPES.all())

    def plan(self, overrides: Mapping[str, Any], document: Document, compiles: bool) -> Plan:
        """`document` has the overrides in it. Without `compiles`, the simulation may be None."""
        numbers = {name: float(x) for name, x in overrides.items() if is_number(x)}
        seed = None
        if "seed" not in self._plan.parameters and "seed" in numbers:
            del numbers["seed"]
            seed = overrides["seed"] if _is_seed(overrides["seed"]) else None
        free = {*numbers} if seed is None else {*numbers, "seed"}
        kind = self._kind(tuple((n, float if n in free else _key(x)) for n, x in overrides.items()))
        for parametric in kind.plans:
            if (plan := parametric.bind(numbers, seed, compiles)) is not None:
                kind.misses = 0
                return plan
        plan = read_plan(document, self._folder, self._plan)
        kind.misses += 1
        # The first use may be the only one. Where symbols keep failing, they are tried ever less.
        if kind.misses > 1 and kind.misses.bit_count() == 1 and plan.simulation is not None:
            try:
                parametric = ParametricPlan(self, plan, overrides, list(numbers))
            except NotParametricError:
                return plan
            self._digests = {path: _digest(path) for path in plan.files} | self._digests
            kind.plans = [parametric, *kind.plans][:_MOST_OF_A_KIND]
        return plan

    def read_symbolic(self, overrides: Mapping[str, Any]) -> Plan:
        document = overridden(self._document, overrides)
        return read_plan(document, self._folder, self._plan, compiles=False)

    def _kind(self, key: Hashable) -> _Kind:
        kind = self._kinds[key] = self._kinds.pop(key, _Kind())
        for oldest in list(self._kinds)[:-_MOST_KINDS]:
            self._kinds.pop(oldest, None)
        return kind


def is_number(value: Any) -> bool:
    """Whether an override is one finite number, which a float holds exactly."""
    if isinstance(value, str):
        return is_decimal(value) and (abs(float(value)) < 2**53 or not value.isdigit())
    if isinstance(value, float):
        return math.isfinite(value)
    return (
        type(value) is not bool and isinstance(value, int | np.integer) and abs(int(value)) < 2**53
    )


def _digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return b""


def _is_seed(value: Any) -> bool:
    return type(value) is int and value >= 0


def _key(value: Any) -> Hashable:
    """Equal for overrides that are the same. One of an unknown kind equals no other."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return type(value), *map(_key, value)
    if isinstance(value, dict):
        return dict, *((name, _key(each)) for name, each in value.items())
    return repr(value) if isinstance(value, str | int | float | None) else object()


def _has_symbols(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_symbols, value))
    return isinstance(value, Symbol)


def _read_symbols(value: Any) -> None:
    if isinstance(value, Symbol):
        float(value)
    elif is_dataclass(value):
        _read_symbols(vars(value))
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            _read_symbols(each)
