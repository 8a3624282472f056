"""What a block can ask for beyond arithmetic: time, the past, rates, tables and random numbers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.graph import Graph
from looplab.blocks._core.symbol import Symbol, Value, apply, both, node_of, where

PROBING = 2.0  # a call that only looks for a slope, and so may fail
_FOR_EVER = 1e300


class DelayLine(NamedTuple):
    """A transport delay, by its nodes."""

    signal: int
    delay: int  # the longest, if it varies
    initial: int
    owner: str
    varying: int | None = None  # the delay, where it is a signal


class Stream(NamedTuple):
    """A block's random numbers. `key` is a parameter, which gets its value after the trace."""

    key: int
    path: str
    own_path: str  # from the innermost subsystem on


class AuxiliaryState(NamedTuple):
    """A discrete state that a block needs beside its own, such as a signal's last value."""

    jump: int
    initial: int
    owner: str
    warning: str = ""
    is_before: bool = False  # it also takes the value of `jump` just before each event


class Gate(NamedTuple):
    """When the blocks of a conditional subsystem run, and when they go back to their start."""

    runs: Value = 1.0
    restarts: Value = 0.0
    is_triggered: bool = False

    def passed(self, new: Value, old: Value, initial: Value) -> Value:
        """A state after an event."""
        return where(self.runs, new, where(self.restarts, initial, old))


@dataclass
class Recording:
    """The trace that is being made."""

    on_grid: bool = False
    unrolls: bool = False  # matrix products are written out term by term, however large
    graph: Graph = field(default_factory=Graph)
    lines: list[DelayLine] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
    auxiliary_states: dict[int, AuxiliaryState] = field(default_factory=dict)  # by leaf
    # Of the block being traced:
    path: str = ""
    own_path: str = ""
    hit: Value = 1.0
    gate: Gate = field(default_factory=Gate)
    shape_errors: list[str] = field(default_factory=list)

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)


_active: ContextVar[Recording] = ContextVar("recording")


def _recording() -> Recording:
    recording = _active.get(None)
    if recording is None:
        raise InputError("This block works only in a simulation. Add it to a Diagram.")
    return recording


def _node(op: str, *values: Value) -> Value:
    graph = _recording().graph
    return Symbol(graph, graph.apply(op, *(node_of(graph, value) for value in values)))


def _leaf(op: str, tag: object = None) -> Symbol:
    graph = _recording().graph
    return Symbol(graph, graph.leaf(op, tag))


def _parameter(value: float) -> Symbol:
    graph = _recording().graph
    return Symbol(graph, graph.parameter(value))


def report_wrong_shape(message: str) -> None:
    """Report a wrong shape, and go on: round a loop, an input's shape may still be a guess."""
    recording = _active.get(None)
    if recording is None:
        raise InputError(message)
    recording.shape_errors.append(message)


def block_name() -> str:
    return _recording().graph.owner


def on_grid() -> bool:
    """Whether the solver locates no events, and every step is one instead."""
    recording = _active.get(None)
    return recording is not None and recording.on_grid


def now() -> Value:
    """The simulated time. `now() >= moment` switches at exactly that moment."""
    return _leaf("time")


def at_event(value: Value, otherwise: Value) -> Value:
    """`value` in the instant of any event. The conditions in it cause no event themselves."""
    return value if _active.get(None) is None else _node("at_hit", _leaf("event"), value, otherwise)


def time_tolerance() -> Value:
    """Two moments that are this near are one instant."""
    return _leaf("tolerance")


def new_auxiliary_state(purpose: str, about: Value | None = None) -> Symbol:
    """A state that is yet to be defined. A block gets the same one again for the same `about`."""
    graph = _recording().graph
    subject = -len(graph.nodes) if about is None else node_of(graph, about)
    return _leaf("state", (purpose, _recording().path, subject))


def define_auxiliary_state(
    auxiliary: Symbol,
    jump: Value,
    initial: Value = 0.0,
    *,
    warning: str = "",
    is_before: bool = False,
) -> None:
    graph = auxiliary.graph
    nodes = node_of(graph, jump), node_of(graph, initial)
    _recording().auxiliary_states[auxiliary.index] = AuxiliaryState(
        *nodes, graph.owner, warning, is_before
    )


def jump_of(signal: Value, least: Value = 0.0) -> Value:
    """How far a signal jumps in an event, and 0 between events and as the run starts.

    A jump up to `least` is 0 too: a block that acted on rounding would cause event after event.
    """
    before, started = new_auxiliary_state("before", signal), has_started()
    define_auxiliary_state(before, signal, is_before=True)
    jump = signal - before
    return at_event(where(both(started, abs(jump) > least), jump, 0.0), 0.0)


def has_started() -> Value:
    """0 in the first pass over time 0, unless the run starts from a steady state, and then 1."""
    started = new_auxiliary_state("started", 0.0)
    define_auxiliary_state(started, _recording().gate.passed(1.0, started, 0.0))
    return started


def warn_when(condition: Value, warning: str) -> None:
    """The result gets this warning, with the first time at which the condition held."""
    since = new_auxiliary_state("warning")
    define_auxiliary_state(
        since, where(both(condition, since < 0), now(), since), -1.0, warning=warning
    )


def rate_of(signal: Value) -> Value:
    """The exact time derivative of a signal between its jumps. No output may depend on it."""
    return _node("rate", signal)


def delayed(signal: Value, delay: float, initial: float) -> Value:
    """The signal as it was `delay` ago, which must be above 0, and `initial` until then."""
    return _leaf("delayed", (_new_line(signal, delay, initial), 0))


def delayed_by_signal(signal: Value, delay: Value, longest: float | None, initial: float) -> Value:
    """Like `delayed`. It reads within one smooth piece of the past, and an event picks the next."""
    line = _new_line(signal, _FOR_EVER if longest is None else longest, initial, delay)
    tolerance = time_tolerance()
    moment = now() - apply("max", delay, 2 * tolerance)
    piece = _node("piece", line, moment + 0.5 * tolerance)
    return _node("recall", line, 0, moment, piece, _node("piece_end", line, piece))


def _new_line(signal: Value, delay: float, initial: float, varying: Value | None = None) -> int:
    recording = _recording()
    graph = recording.graph
    nodes = (node_of(graph, signal), node_of(graph, delay), node_of(graph, initial))
    moving = None if varying is None else node_of(graph, varying)
    recording.lines.append(DelayLine(*nodes, graph.owner, moving))
    return len(recording.lines) - 1


def table(numbers: ArrayLike) -> Callable[[Value], Value]:
    """A function from an index to the number there. The kernel gets the numbers as data."""
    start = _parameter(_recording().graph.add_table(np.ravel(numbers).astype(float)))
    return lambda index: _node("entry", start + index)


def unrolls() -> bool:
    """Whether a matrix product must be written out, as it must outside any trace."""
    recording = _active.get(None)
    return recording is None or recording.unrolls


def looped_product(matrix: NDArray[np.float64], vector: Sequence[Value]) -> list[Value]:
    """A matrix times a vector, as a loop in the kernel. Each row is summed from left to right."""
    start = _recording().graph.add_table(matrix.T.ravel())
    product = _node("product", start, len(matrix), *vector)
    return [_node("element", product, row) for row in range(len(matrix))]


def rank(breakpoints: NDArray[np.float64], value: Value) -> Value:
    """How many of the sorted breakpoints the value has reached. Passing one is an event."""
    padded = np.concatenate([[-np.inf], breakpoints, [np.inf]])
    start = _parameter(_recording().graph.add_table(padded))
    return _node("rank", start, _parameter(len(breakpoints)), value)


def call(function: Callable[..., float], *arguments: Value) -> Value:
    """An opaque Python function. Its first argument is 1, PROBING, or 0 between samples."""
    recording = _recording()
    recording.graph.functions.append(function)
    return _node("call", len(recording.graph.functions) - 1, recording.hit, *arguments)


def random_normal(draw: Value) -> Value:
    """Draw number `draw` (0, 1, ...) of this block's own stream of standard normal numbers.

    The stream depends on the run's seed and the block's name, and on nothing else.
    """
    recording, key = _recording(), _parameter(0)
    recording.streams.append(Stream(key.index, recording.path, recording.own_path))
    return _node("normal", key, draw)
