"""Switching: which conditions of a graph the solver must watch, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from looplab.blocks._core.graph import Graph
from looplab.diagrams._compiler.derivatives import STEPWISE


class Crossing(NamedTuple):
    """A comparison that is located by root search. It is true while its indicator is 0 or more."""

    condition: int
    indicator: int


@dataclass
class Switches:
    """The nodes that keep their value between events, and those that signal the next event."""

    modes: list[int] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    time_events: dict[int, int] = field(
        default_factory=dict
    )  # condition: the time when it turns true
    kinks: dict[int, int] = field(default_factory=dict)  # min, max or abs: its condition
    jump_count: int = 0  # the first so many crossings make a signal jump; the rest only its slope


def with_tolerance(graph: Graph, index: int) -> int:
    """Make `time >= moment` true for a moment that differs from the time only by rounding."""
    if not _is_moment(graph, index):
        return index
    op, (*moments, time), _ = graph.nodes[index]
    return graph.apply(op, *moments, graph.apply("add", time, graph.leaf("tolerance")))


def _is_moment(graph: Graph, index: int) -> bool:
    op, args, _ = graph.nodes[index]
    return op in ("le", "rank") and graph.nodes[args[-1]].op == "time"


def between_events(graph: Graph, index: int) -> tuple[int, ...]:
    """The arguments that matter between events. A sampler's input does not."""
    op, args, _ = graph.nodes[index]
    return args[2:] if op == "at_hit" else () if index in graph.known else args


def find_switches(
    graph: Graph, roots: list[int], continuous: set[int], drivers: Mapping[int, int]
) -> Switches:
    """The switches on the way to `roots`. One that feeds only records or samplers needs none.

    `drivers` are those of the unknowns of algebraic loops.
    """
    switches = Switches()
    varying = continuous | drivers.keys()

    def through_loops(index: int) -> tuple[int, ...]:
        return (drivers[index],) if index in drivers else between_events(graph, index)

    if drivers:
        reached = graph.walk(roots, follow=through_loops)
        roots = [*roots, *(drivers[node] for node in reached if node in drivers)]
    modes: dict[int, None] = {}
    jumps = set()

    def watch(a: int, b: int) -> int:
        condition = graph.apply("le", a, b)
        if condition not in modes:
            modes[condition] = None
            if _is_moment(graph, condition) and a not in varying:
                switches.time_events[condition] = a
            else:
                least, value = graph.nodes[with_tolerance(graph, condition)].args
                switches.crossings.append(Crossing(condition, graph.apply("sub", value, least)))
        return condition

    for index in graph.walk(roots, follow=lambda index: between_events(graph, index)):
        op, args, _ = graph.nodes[index]
        if op in ("time", "delayed"):
            varying.add(index)
        if varying.isdisjoint(between_events(graph, index)):
            continue
        graph.owner = graph.owners[index]
        if op not in STEPWISE:
            varying.add(index)
        if op == "le":
            jumps.add(watch(*args))
        elif op in ("floor", "rank", "piece"):
            modes[index] = None
            jumps.update(watch(bound, args[-1]) for bound in _bounds(graph, index))
        elif op in ("min", "max"):
            switches.kinks[index] = watch(*args)
        elif op == "abs":
            switches.kinks[index] = watch(graph.constant(0), args[0])
    switches.crossings.sort(key=lambda crossing: crossing.condition not in jumps)
    switches.jump_count = sum(crossing.condition in jumps for crossing in switches.crossings)
    # Crossings come first, so that one index finds both an indicator and its mode.
    switches.modes = list(dict.fromkeys([*(c.condition for c in switches.crossings), *modes]))
    return switches


def _bounds(graph: Graph, index: int) -> tuple[int, int]:
    """The values of its last argument between which a staircase stays on its present stair."""
    op, args, _ = graph.nodes[index]
    if op == "piece":
        return index, graph.apply("piece_end", args[0], index)
    low = index if op == "floor" else graph.apply("add", args[0], index)
    high = graph.apply("add", low, graph.constant(1))
    return (low, high) if op == "floor" else (graph.apply("entry", low), graph.apply("entry", high))
