"""What a block can ask for beyond arithmetic: time, the past, rates and random numbers."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from looplab.blocks._errors import InputError
from looplab.blocks._graph import Graph
from looplab.blocks._symbol import Symbol, Value, node_of


class Line(NamedTuple):
    """A transport delay, by its nodes."""

    signal: int
    delay: int
    initial: int
    owner: str


@dataclass
class Recording:
    """The trace that is being made."""

    seed: int
    graph: Graph = field(default_factory=Graph)
    lines: list[Line] = field(default_factory=list)
    path: str = ""  # of the block being traced, through the composites around it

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


def now() -> Value:
    """The simulated time. `now() >= moment` switches at exactly that moment."""
    graph = _recording().graph
    return Symbol(graph, graph.leaf("time"))


def delayed(signal: Value, delay: float, initial: float) -> Value:
    """The signal as it was `delay` ago, which must be above 0, and `initial` until then."""
    recording = _recording()
    graph = recording.graph
    nodes = (node_of(graph, signal), node_of(graph, delay), node_of(graph, initial))
    recording.lines.append(Line(*nodes, graph.owner))
    return Symbol(graph, graph.leaf("delayed", (len(recording.lines) - 1, 0)))


def rate_of(signal: Value) -> Value:
    """The exact time derivative of a signal between its jumps."""
    graph = _recording().graph
    return Symbol(graph, graph.apply("rate", node_of(graph, signal)))


def random_normal(draw: Value) -> Value:
    """Draw number `draw` (0, 1, ...) of this block's own stream of standard normal numbers.

    The stream depends on the run's seed and the block's name, and on nothing else.
    """
    recording = _recording()
    graph = recording.graph
    digest = hashlib.sha256(f"{recording.seed}:{recording.path}".encode()).digest()
    key = int.from_bytes(digest[:8], "big") >> 11  # 53 bits, which a float holds exactly
    return Symbol(graph, graph.apply("normal", graph.parameter(key), node_of(graph, draw)))
