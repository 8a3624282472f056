"""A trace: a diagram flattened into one graph, with its states, clocks, delays and signals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.graph import Graph
from looplab.blocks._core.recording import Recording
from looplab.blocks._core.wiring import Source


def line_key(line: int) -> int:
    """What stands for a delay's output among the nodes' indices."""
    return -1 - line


def delay_reading(graph: Graph, index: int) -> tuple[int, int]:
    """The delay line that a `delayed` or `recall` node reads, and which derivative of it."""
    _, args, tag = graph.nodes[index]
    return tag or (int(graph.known[args[0]]), int(graph.known[args[1]]))


class State(NamedTuple):
    """One number of a diagram's state, by its nodes."""

    leaf: int
    initial: int
    rate: int | None  # None: it holds between events
    jump: int  # its value after an event
    owner: str
    kind: Literal["plain", "sampled", "before", "warning"] = "plain"  # the last two: see Note


class SampleClock(NamedTuple):
    """The sample times of one block, by their nodes."""

    period: int | None  # None: the solver's step
    offset: int
    owner: str
    is_source: bool  # the block has no input


class Loop(NamedTuple):
    """An algebraic loop. Its unknowns are the wires that were left as leaves to break it."""

    unknowns: tuple[int, ...]
    drivers: tuple[int, ...]  # what each must equal
    blocks: tuple[str, ...]  # in the order of the flow

    def route(self) -> str:
        return " -> ".join([*self.blocks, self.blocks[0]])


@dataclass
class Trace(Recording):
    """Until it is resolved, each block output is a `wire` leaf with an entry in `drivers`."""

    states: list[State] = field(default_factory=list)
    clocks: list[SampleClock] = field(default_factory=list)
    drivers: dict[int, int] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)  # each after those that it needs
    signals: dict[Source, NDArray[np.intp]] = field(default_factory=dict)  # nodes, in its shape
    conditional: list[str] = field(default_factory=list)  # subsystems that do not always run
    # For binding other numbers:
    parameters: dict[str, list[int]] = field(default_factory=dict)  # by the path of their block
    stream_names: dict[int, str] = field(default_factory=dict)  # by the parameter that is the key
    constant_loops: list[tuple[int, ...]] = field(default_factory=list)  # Jacobians that are known

    def stored_nodes(self) -> list[int]:
        """All that the next moment depends on."""
        rates = [state.rate for state in self.states if state.rate is not None]
        return [*rates, *(state.jump for state in self.states), *(x.signal for x in self.lines)]

    def signal_nodes(self) -> list[int]:
        return [node for nodes in self.signals.values() for node in nodes.ravel().tolist()]

    def rewrite(self, new: Callable[[int], int]) -> None:
        """Replace every expression that the trace holds."""

        def maybe(node: int | None) -> int | None:
            return None if node is None else new(node)

        self.states = [s._replace(rate=maybe(s.rate), jump=new(s.jump)) for s in self.states]
        self.lines = [
            x._replace(signal=new(x.signal), varying=maybe(x.varying)) for x in self.lines
        ]
        self.loops = [x._replace(drivers=tuple(map(new, x.drivers))) for x in self.loops]
        self.signals = {
            source: np.reshape([new(node) for node in nodes.ravel().tolist()], nodes.shape)
            for source, nodes in self.signals.items()
        }
