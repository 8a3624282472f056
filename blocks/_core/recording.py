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

PROBING = 2.0  # marks a call that estimates a derivative, and so is allowed to fail
_UNLIMITED_DELAY = 1e300


class DelayLine(NamedTuple):
    """A transport delay. Its integers are nodes of the graph."""

    signal: int
    delay: int  # the longest delay, if the delay varies
    initial: int
    owner: str
    varying: int | None = None  # the delay, where it is a signal


class Stream(NamedTuple):
    """A block's stream of random numbers. `key` is a parameter node that is set after tracing."""

    key: int
    path: str
    own_path: str  # the path within the innermost subsystem


class AuxiliaryState(NamedTuple):
    """A discrete state that a block needs besides its own, such as a signal's last value."""

    jump: int
    initial: int
    owner: str
    warning: str = ""
    updates_before_events: bool = False  # it also takes the value of `jump` just before each event


class Gate(NamedTuple):
    """When the blocks of a conditional subsystem run, and when their states are reset."""

    runs: Value = 1.0
    restarts: Value = 0.0
    is_triggered: bool = False

    def next_state(self, new: Value, old: Value, initial: Value) -> Value:
        """A state after an event: `new` if the block runs, else `initial` or `old`."""
        return where(self.runs, new, where(self.restarts, initial, old))


@dataclass
class Recording:
    """The trace in progress: the graph, and all else that the blocks have asked for."""

    on_grid: bool = False
    unrolls: bool = False  # matrix products are written out term by term, however large
    graph: Graph = field(default_factory=Graph)
    lines: list[DelayLine] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
    auxiliary_states: dict[int, AuxiliaryState] = field(default_factory=dict)  # by node
    # These describe the block that is being traced:
    path: str = ""
    own_path: str = ""
    hit: Value = 1.0  # for a sampled block, 1 at its samples and 0 between them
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
    """Record a wrong shape without raising, since in a loop an input's shape may be a guess."""
    recording = _active.get(None)
    if recording is None:
        raise InputError(message)
    recording.shape_errors.append(message)


def block_name() -> str:
    return _recording().graph.owner


def on_grid() -> bool:
    """Whether the run has `events: grid`, where no event is located and each step counts as one."""
    recording = _active.get(None)
    return recording is not None and recording.on_grid


def now() -> Value:
    """The simulated time, for use in a block's equations.

    A condition such as `now() >= moment` switches at exactly that moment.

    Returns
    -------
    Value
        The time, as a signal.

    Raises
    ------
    InputError
        If it is called outside the equations of a block that is being simulated.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> class Parabola(blocks.Block):
    ...     inputs = ()
    ...     def output(self, x, u):
    ...         return blocks.now() ** 2
    >>> diagram = Diagram()
    >>> y = diagram.add("y", Parabola())
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 4.0, 9.0]
    """
    return _leaf("time")


def at_event(value: Value, otherwise: Value) -> Value:
    """`value` during an event, and `otherwise` between events.

    The conditions inside `value` cause no events themselves.
    """
    return value if _active.get(None) is None else _node("at_hit", _leaf("event"), value, otherwise)


def time_tolerance() -> Value:
    """The distance below which two times count as the same instant."""
    return _leaf("tolerance")


def new_auxiliary_state(purpose: str, signal: Value | None = None) -> Symbol:
    """Declare a state for `define_auxiliary_state`.

    A block that asks again with the same purpose and signal gets the same state.
    """
    graph = _recording().graph
    key = -len(graph.nodes) if signal is None else node_of(graph, signal)
    return _leaf("state", (purpose, _recording().path, key))


def define_auxiliary_state(
    auxiliary: Symbol,
    jump: Value,
    initial: Value = 0.0,
    *,
    warning: str = "",
    updates_before_events: bool = False,
) -> None:
    """Give a declared state its value after each event, `jump`, and its value at time 0."""
    graph = auxiliary.graph
    nodes = node_of(graph, jump), node_of(graph, initial)
    _recording().auxiliary_states[auxiliary.index] = AuxiliaryState(
        *nodes, graph.owner, warning, updates_before_events
    )


def jump_of(signal: Value, least: Value = 0.0) -> Value:
    """The size of a signal's jump in an event. It is 0 between events and at the run's start.

    A jump no larger than `least` counts as 0, or rounding errors would cause endless events.
    """
    before, started = new_auxiliary_state("before", signal), has_started()
    define_auxiliary_state(before, signal, updates_before_events=True)
    jump = signal - before
    return at_event(where(both(started, abs(jump) > least), jump, 0.0), 0.0)


def has_started() -> Value:
    """0 in the first evaluation at time 0, and 1 after it. From a steady state it is always 1."""
    started = new_auxiliary_state("started", 0.0)
    define_auxiliary_state(started, _recording().gate.next_state(1.0, started, 0.0))
    return started


def warn_when(condition: Value, warning: str) -> None:
    """Add a warning to the result if the condition ever holds, with the first time that it did."""
    first_time = new_auxiliary_state("warning")
    define_auxiliary_state(
        first_time, where(both(condition, first_time < 0), now(), first_time), -1.0, warning=warning
    )


def rate_of(signal: Value) -> Value:
    """The exact time derivative of a signal between its jumps. No output may depend on it."""
    return _node("rate", signal)


def delayed(signal: Value, delay: float, initial: float) -> Value:
    """The signal as it was `delay` ago, which must be above 0, and `initial` until then."""
    return _leaf("delayed", (_new_line(signal, delay, initial), 0))


def delayed_by_signal(signal: Value, delay: Value, longest: float | None, initial: float) -> Value:
    """Like `delayed`, for a delay that is a signal.

    It interpolates within one smooth piece of the past. Moving to another piece is an event.
    """
    line = _new_line(signal, _UNLIMITED_DELAY if longest is None else longest, initial, delay)
    tolerance = time_tolerance()
    moment = now() - apply("max", delay, 2 * tolerance)
    piece = _node("piece", line, moment + 0.5 * tolerance)
    return _node("recall", line, 0, moment, piece, _node("piece_end", line, piece))


def _new_line(signal: Value, delay: float, initial: float, varying: Value | None = None) -> int:
    recording = _recording()
    graph = recording.graph
    nodes = (node_of(graph, signal), node_of(graph, delay), node_of(graph, initial))
    varying_node = None if varying is None else node_of(graph, varying)
    recording.lines.append(DelayLine(*nodes, graph.owner, varying_node))
    return len(recording.lines) - 1


def table(numbers: ArrayLike) -> Callable[[Value], Value]:
    """Store numbers as the kernel's data, and return a function that reads one by its index."""
    start = _parameter(_recording().graph.add_table(np.ravel(numbers).astype(float)))
    return lambda index: _node("entry", start + index)


def unrolls() -> bool:
    """Whether a matrix product must be written out term by term. Outside a trace it must."""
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
    """Call a Python function from the kernel. It gets 1, PROBING or 0 (between samples) first."""
    recording = _recording()
    recording.graph.functions.append(function)
    return _node("call", len(recording.graph.functions) - 1, recording.hit, *arguments)


def random_normal(draw: Value) -> Value:
    """A standard normal random number, for use in the equations of a sampled block.

    Each block has its own stream of numbers, which depends only on the run's seed and the block's
    name.

    Parameters
    ----------
    draw : Value
        The position in the stream: 0, 1, 2 and so on. For a new number at each sample, count the
        samples in the block's state.

    Returns
    -------
    Value
        The number at that position. The same position always gives the same number.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> class Dither(blocks.SampledBlock):
    ...     def output(self, x, u):
    ...         return blocks.random_normal(u)
    >>> diagram = Diagram()
    >>> y = diagram.add("y", Dither(sample_time=1), diagram.add("k", blocks.Clock()))
    >>> round(float(diagram.simulate(stop=10000, step=1)[y].std()), 1)
    1.0
    """
    recording, key = _recording(), _parameter(0)
    recording.streams.append(Stream(key.index, recording.path, recording.own_path))
    return _node("normal", key, draw)
