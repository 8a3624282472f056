"""Tracing: each block's equations are called once, on symbols, to flatten a diagram."""

import copy
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from looplab.blocks import Block, Composite, InputError, Ports, SampledBlock, Value, Wiring
from looplab.blocks._errors import Problem, quote, refuse
from looplab.blocks._parameters import parameters_of
from looplab.blocks._recording import Recording
from looplab.blocks._symbol import Symbol, node_of
from looplab.blocks._wiring import (
    Connection,
    OutputNames,
    Source,
    about_block,
    connect_part,
    find_source,
    parts_of,
    split_sign,
)

MAX_BLOCKS = 20_000
MAX_NODES = 2_000_000
MAX_NESTING = 50


class State(NamedTuple):
    """One number of a diagram's state, by its nodes."""

    leaf: int
    initial: int
    rate: int | None  # None: it holds between events
    jump: int  # its value after an event
    sampled: bool  # it jumps at sample hits only
    owner: str


class SampleClock(NamedTuple):
    """The sample times of one block, by their nodes."""

    period: int
    owner: str


@dataclass
class Trace(Recording):
    """A flattened diagram. Each block output is still a `wire` leaf, with a driver."""

    states: list[State] = field(default_factory=list)
    clocks: list[SampleClock] = field(default_factory=list)
    drivers: dict[int, int] = field(default_factory=dict)
    signals: dict[Source, int] = field(default_factory=dict)  # the outermost blocks' outputs

    def stored_nodes(self) -> list[int]:
        """All that the next moment depends on."""
        rates = [state.rate for state in self.states if state.rate is not None]
        return [*rates, *(state.jump for state in self.states), *(x.signal for x in self.lines)]


def check_block_count(count: int) -> None:
    if not count:
        raise refuse("there are no blocks. Add one, such as a step.", "blocks")
    if count > MAX_BLOCKS:
        message = f"there are {count:,} blocks, and the limit is {MAX_BLOCKS:,}. Split the diagram."
        raise refuse(message, "blocks")


def trace(wiring: Wiring, seed: int) -> Trace:
    check_block_count(len(parts_of(wiring)))
    result = Trace(seed)
    with result.active():
        wires = _Tracer(result).wiring(wiring, {}, ())
    result.signals = {source: node_of(result.graph, wire) for source, wire in wires.items()}
    return result


def output_names(wiring: Wiring) -> dict[str, Sequence[str]]:
    return {name: part.block.outputs for name, part in parts_of(wiring).items()}


class _Tracer:
    def __init__(self, result: Trace) -> None:
        self.result = result
        self.graph = result.graph

    def wiring(
        self, wiring: Wiring, ports: Mapping[str, Value], around: tuple[str, ...]
    ) -> dict[Source, Value]:
        """Trace every part. Wires stand in for outputs, so no order has to be found first."""
        parts = parts_of(wiring)
        connections = _connect_all(wiring, output_names(wiring) | dict.fromkeys(ports, ("out",)))
        wires = {Source(port, 0): value for port, value in ports.items()}
        for name in sorted(parts):
            self.graph.owner = around[0] if around else name
            for index in range(len(parts[name].block.outputs)):
                wires[Source(name, index)] = self._leaf("wire", (*around, name, index))
        problems: list[Problem] = []
        for name in sorted(parts):
            self.graph.owner = around[0] if around else name
            inputs = connections[name]
            values = [-wires[c.source] if c.negated else wires[c.source] for c in inputs]
            try:
                u = Ports([connection.port for connection in inputs], values)
                outputs = self._guarded(parts[name].block, u, (*around, name))
            except InputError as error:
                problems += about_block(name, error).problems
                continue
            for index, output in enumerate(outputs):
                self.result.drivers[node_of(self.graph, wires[Source(name, index)])] = output
        if problems:
            raise InputError(*problems)
        return wires

    def _guarded(self, block: Block, u: Ports, path: tuple[str, ...]) -> list[int]:
        if len(path) > MAX_NESTING or len(self.graph.nodes) > MAX_NODES:
            raise InputError(
                f"the diagram has more than {MAX_NODES:,} operations or {MAX_NESTING} levels of "
                "blocks within blocks. Split it, and see that no block contains itself."
            )
        self.result.path = "/".join(path)
        try:
            # Parts of a composite get their numbers from it, as symbols or as true constants.
            block = self._with_symbols(block) if len(path) == 1 else block
            if isinstance(block, Composite):
                return self._composite(block, u, path)
            return self._primitive(block, u[0] if len(block.inputs or ()) == 1 else u)
        except InputError:
            raise
        except Exception as error:  # a mistake in a user's class, which they must be shown
            frames = traceback.extract_tb(error.__traceback__)
            theirs = [each for each in frames if not Path(each.filename).name.startswith("_")]
            frame = (theirs or frames)[-1]
            raise InputError(
                f"its equations failed at {frame.filename}:{frame.lineno} with "
                f"{type(error).__name__}: {error}. They may use arithmetic and the functions "
                "of looplab.blocks."
            ) from error

    def _with_symbols(self, block: Block) -> Block:
        def symbolic(value: Any) -> Any:
            if isinstance(value, float):
                return Symbol(self.graph, self.graph.parameter(value))
            if isinstance(value, dict):
                return {key: symbolic(each) for key, each in value.items()}
            return tuple(map(symbolic, value)) if isinstance(value, tuple) else value

        twin = copy.copy(block)
        for name in parameters_of(type(block)):
            object.__setattr__(twin, name, symbolic(getattr(block, name)))
        return twin

    def _composite(self, block: Composite, u: Ports, path: tuple[str, ...]) -> list[int]:
        parts = Wiring()
        named = block.compose(parts)
        ports = dict(zip(u.names, u, strict=True))
        for name in ports.keys() & parts_of(parts).keys():
            raise InputError(f"its part {name!r} has the name of one of its ports. Rename it.")
        wires = self.wiring(parts, ports, path)
        outputs = output_names(parts) | dict.fromkeys(ports, ("out",))
        values = []
        for text in [named] if isinstance(named, str) else named or ():
            signal, negated = split_sign(text)
            wire = wires[find_source(signal, outputs)]
            values.append(-wire if negated else wire)
        return self._nodes(values, len(block.outputs), "compose")

    def _primitive(self, block: Block, u: Any) -> list[int]:
        graph, states = self.graph, self.result.states
        start = block.initial_state()
        initials = self._nodes(start, None, "initial_state")
        if not all(initial in graph.known for initial in initials):
            raise InputError("its initial_state() may depend on its parameters only.")
        count = len(initials)
        leaves = [self._new_state() for _ in initials]
        symbols = tuple(Symbol(graph, leaf) for leaf in leaves)
        x = None if start is None else symbols if isinstance(start, Iterable) else symbols[0]
        outputs = self._nodes(block.output(x, u), len(block.outputs), "output")
        if isinstance(block, SampledBlock):
            updates = self._nodes(block.update(x, u), count, "update")
            hit = graph.leaf("hit", len(self.result.clocks))
            self.result.clocks.append(SampleClock(node_of(graph, block.sample_time), graph.owner))
            for leaf, initial, update in zip(leaves, initials, updates, strict=True):
                self._sample(hit, update, leaf, initial)
            return [self._sample(hit, out, self._new_state(), graph.constant(0)) for out in outputs]
        slopes = block.derivative(x, u)
        rates = self._nodes((0,) * count if slopes is None else slopes, count, "derivative")
        jumps = self._nodes(block.jump(x, u), count, "jump")
        for leaf, initial, rate, jump in zip(leaves, initials, rates, jumps, strict=True):
            flows = not graph.is_constant(rate, 0)
            states.append(State(leaf, initial, rate if flows else None, jump, False, graph.owner))
        return outputs

    def _sample(self, hit: int, value: int, leaf: int, initial: int) -> int:
        """A state that takes `value` at each hit. Its readers see the new value at once."""
        latest = self.graph.apply("at_hit", hit, value, leaf)
        self.result.states.append(State(leaf, initial, None, latest, True, self.graph.owner))
        return latest

    def _new_state(self) -> int:
        return self.graph.leaf("state", len(self.graph.nodes))

    def _leaf(self, op: str, tag: object) -> Symbol:
        return Symbol(self.graph, self.graph.leaf(op, tag))

    def _nodes(self, returned: Any, count: int | None, method: str) -> list[int]:
        single = [] if returned is None else [returned]
        values = list(returned) if isinstance(returned, Iterable) else single
        if count is not None and len(values) != count:
            raise InputError(f"its {method}() must return {count} value(s), not {len(values)}.")
        for value in values:
            if not isinstance(value, Symbol | Real):
                raise InputError(f"its {method}() must return numbers, not {quote(value)}.")
        return [node_of(self.graph, value) for value in values]


def _connect_all(wiring: Wiring, outputs: OutputNames) -> dict[str, list[Connection]]:
    connections = {}
    problems: list[Problem] = []
    for name, part in parts_of(wiring).items():
        try:
            connections[name] = connect_part(name, part, outputs)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return connections
