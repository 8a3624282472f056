"""Flattening: each block's equations are called on symbols, after those that it reads."""

import math
import traceback
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks import Block, Composite, InputError, Ports, Subsystem, Wiring
from looplab.blocks._core.block import scalar_block, vector_parameters
from looplab.blocks._core.errors import Problem
from looplab.blocks._core.signals import (
    Shape,
    common_shape,
    element_at,
    elements,
    pick,
    shape_of,
    shaped,
)
from looplab.blocks._core.symbol import Symbol, node_of
from looplab.blocks._core.wiring import (
    Connection,
    Source,
    compose_parts,
    connect_all,
    find_source,
    parts_of,
    split_sign,
    within_block,
)
from looplab.blocks._library.subsystem import output_names
from looplab.diagrams._compiler.block_numbers import separate, with_numbers
from looplab.diagrams._compiler.conditions import conditionally
from looplab.diagrams._compiler.primitives import trace_primitive
from looplab.diagrams._compiler.trace import Trace

MAX_NODES = 2_000_000
MAX_NESTING = 50


class BlockPath(NamedTuple):
    """The path to a block. Users see the parts of a subsystem, but not of other composites."""

    path: tuple[str, ...] = ()
    visible: int = 0  # how many names of the path a user gave

    def inside(self, name: str, is_visible: bool) -> "BlockPath":
        seen = is_visible and self.visible == len(self.path)
        return BlockPath((*self.path, name), self.visible + seen)

    def owner(self) -> str:
        return "/".join(self.path[: self.visible])


WireKey = tuple[BlockPath, int]


class Flattening:
    """One pass. It reads its guesses from `shapes`, and puts there the shapes that it finds."""

    def __init__(self, result: Trace, shapes: dict[WireKey, Shape]) -> None:
        self.result = result
        self.graph = result.graph
        self.wrong_guesses: list[str] = []  # signals that were read in a shape which they have not
        self._shapes = shapes
        self._wires: dict[WireKey, Any] = {}

    def wiring(
        self,
        wiring: Wiring,
        ports: Mapping[str, Any],
        around: BlockPath,
        is_visible: bool,
        results: Iterable[str] = (),
    ) -> list[Any]:
        """Trace every part, and return the signals named in `results`."""
        parts = parts_of(wiring)
        outputs = output_names(wiring) | dict.fromkeys(ports, ("out",))
        connections = connect_all(wiring, outputs)

        def read(source: Source, negated: bool) -> Any:
            key = (around.inside(source.block, is_visible), source.output)
            whole = ports[source.block] if source.block in ports else self._wire(key)
            signal = pick(whole, source.element, repr(source.block))
            return -signal if negated else signal

        problems: list[Problem] = []
        faulty: set[str] = set()  # a fault upstream would only be reported again, as a misfit
        for name in _reading_order(connections):
            place, block, inputs = (
                around.inside(name, is_visible),
                parts[name].block,
                connections[name],
            )
            self._enter(place)
            values = [read(each.source, each.negated) for each in inputs]
            signals, faults = self._attempt(block, Ports([c.port for c in inputs], values), place)
            if any(each.source.block in faulty for each in inputs):
                faulty.add(name)
            elif faults:
                faulty.add(name)
                problems += within_block(name, InputError(*faults)).problems
            self._enter(place)
            for index, signal in enumerate(signals):
                self._drive((place, index), signal)
            if len(self.graph.nodes) > MAX_NODES and problems:
                break
        self._enter(around)
        named = [(find_source(s, outputs), negated) for s, negated in map(split_sign, results)]
        signals = [read(*each) for each in named]
        if problems:
            raise _PartsError(problems, signals)
        return signals

    def _attempt(self, block: Block, u: Ports, place: BlockPath) -> tuple[list[Any], list[Problem]]:
        """The outputs and the faults. After a fault, the outputs are placeholders."""
        faults = [Problem(message, ("in",)) for message in self._take_shape_errors()]
        try:
            is_own = place.visible == len(place.path)
            # Parts of a composite get their numbers from it, as symbols or as true constants.
            signals = self._for_each_element(
                self._with_symbols(block, place) if is_own else block, u, place
            )
        except _PartsError as error:
            faults += error.problems
            signals = error.signals if isinstance(block, Subsystem) else _placeholders(block, u)
        except InputError as error:
            faults += error.problems
            signals = _placeholders(block, u)
        except Exception as error:  # a mistake in a user's class, which they must be shown
            faults.append(Problem(_describe_mistake(error)))
            signals = _placeholders(block, u)
        return signals, [*map(Problem, self._take_shape_errors()), *faults]

    def _for_each_element(self, block: Block, u: Ports, place: BlockPath) -> list[Any]:
        """Trace a block once, or once for each element."""
        if not block.elementwise:
            return self._equations(block, u, place)
        numbers = vector_parameters(block)
        ports = ((f"its input {name!r}", signal) for name, signal in zip(u.names, u, strict=True))
        shape = common_shape([*((repr(name), each) for name, each in numbers.items()), *ports])
        if not shape:
            return self._equations(scalar_block(block, numbers, ()), u, place)
        by_element = [
            self._equations(
                scalar_block(block, numbers, index),
                Ports(u.names, [element_at(signal, index) for signal in u]),
                place.inside(str(number), is_visible=False),
            )
            for number, index in enumerate(np.ndindex(shape))
        ]
        if any(shape_of(signal) for signal in by_element[0]):
            raise InputError(
                "it makes a vector of each element. Give its class elementwise = False."
            )
        return [shaped(values, shape) for values in zip(*by_element, strict=True)]

    def _equations(self, block: Block, u: Ports, place: BlockPath) -> list[Any]:
        if len(place.path) > MAX_NESTING or len(self.graph.nodes) > MAX_NODES:
            raise InputError(
                f"the diagram has more than {MAX_NODES:,} operations or {MAX_NESTING} levels of "
                "blocks within blocks. Split it, and see that no block contains itself."
            )
        self._enter(place)
        if not isinstance(block, Composite):
            return trace_primitive(self.result, block, u)
        parts, results = compose_parts(block, u.names)
        count = len(block.output_names())
        if len(results) != count:
            raise InputError(f"its compose() must return {count} value(s), not {len(results)}.")
        ports = dict(zip(u.names, u, strict=True))
        for name in ports.keys() & parts_of(parts).keys():
            raise InputError(f"its part {name!r} has the name of one of its ports. Rename it.")
        inner = partial(self.wiring, parts, ports, place, isinstance(block, Subsystem), results)
        if isinstance(block, Subsystem):
            return conditionally(self.result, block, ports, inner)
        return inner()

    def _with_symbols(self, block: Block, place: BlockPath) -> Block:
        """The block with a parameter node in place of each number, which a run can then bind."""
        graph, unrolls = self.graph, self.result.unrolls
        nodes = [graph.parameter(float(each)) for each in separate(block, unrolls).numbers]
        self.result.parameters[place.owner()] = nodes
        return with_numbers(block, (Symbol(graph, node) for node in nodes), unrolls)

    def _enter(self, place: BlockPath) -> None:
        self.graph.owner = place.owner()
        self.result.path = "/".join(place.path)
        self.result.own_path = "/".join(place.path[max(place.visible - 1, 0) :])

    def _wire(self, key: WireKey) -> Any:
        """Leaves that stand for an output, so that it can be read before it is traced."""
        if key not in self._wires:
            shape = self._shapes.get(key, ())
            reader, self.graph.owner = self.graph.owner, key[0].owner()
            leaves = [self.graph.leaf("wire", (key, index)) for index in np.ndindex(shape)]
            self.graph.owner = reader
            self._wires[key] = shaped([Symbol(self.graph, leaf) for leaf in leaves], shape)
        return self._wires[key]

    def _drive(self, key: WireKey, signal: Any) -> None:
        place, output = key
        shape = self._shapes[key] = shape_of(signal)
        if key in self._wires and shape_of(self._wires[key]) != shape:
            self.wrong_guesses.append(place.owner())
            del self._wires[key]
        leaves = [wire.index for wire in elements(self._wire(key))]
        for leaf, value in zip(leaves, elements(signal), strict=True):
            self.result.drivers[leaf] = node_of(self.graph, value)
        if place.visible == len(place.path):
            self.result.signals[Source(place.owner(), output)] = np.reshape(leaves, shape)

    def _take_shape_errors(self) -> list[str]:
        shape_errors = list(dict.fromkeys(self.result.shape_errors))
        self.result.shape_errors.clear()
        return shape_errors[:1]


class _PartsError(InputError):
    """Faults within a wiring, whose outputs have their shapes all the same."""

    def __init__(self, problems: list[Problem], signals: list[Any]) -> None:
        super().__init__(*problems)
        self.signals = signals

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.problems


def _placeholders(block: Block, u: Ports) -> list[Any]:
    shapes = [()]
    with suppress(InputError):
        given = [*u, *vector_parameters(block).values()] if block.elementwise else []
        shapes += map(shape_of, given)  # type: ignore[arg-type]
    shape = max(shapes, key=math.prod)
    return [shaped([0.0] * math.prod(shape), shape)] * len(block.output_names())


def _describe_mistake(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [each for each in frames if not _is_private(Path(each.filename))]
    frame = (theirs or frames)[-1]
    return (
        f"its equations failed at {frame.filename}:{frame.lineno} with {type(error).__name__}: "
        f"{error}. They may use arithmetic and the functions of looplab.blocks."
    )


def _is_private(file: Path) -> bool:
    return file.name.startswith("_") or file.parent.name.startswith("_")


def _reading_order(connections: Mapping[str, list[Connection]]) -> list[str]:
    """Each block after those that it reads, as far as loops allow, whatever order they came in."""
    import networkx as nx

    reads: nx.DiGraph[str] = nx.DiGraph()
    reads.add_nodes_from(sorted(connections))
    for name, inputs in connections.items():
        reads.add_edges_from(
            (name, c.source.block) for c in inputs if c.source.block in connections
        )
    return list(nx.dfs_postorder_nodes(reads))
