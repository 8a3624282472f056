"""Algebraic loops: the equations that Newton's method needs, and the check for singular ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from looplab.blocks._core.errors import InputError, Problem
from looplab.blocks._core.graph import Graph, Rewriter
from looplab.diagrams._compiler.derivatives import Differentiator, Roundoff
from looplab.diagrams._compiler.trace import Loop, Trace

_SINGULAR_CONDITION = 1e13  # a condition number at which rounding alone decides the answer


class LoopEquations(NamedTuple):
    """The nodes of a loop's equations, in their live or their frozen reading."""

    unknowns: tuple[int, ...]
    given: tuple[int, ...]  # what enters from outside
    residuals: tuple[int, ...]
    roundoffs: tuple[int, ...]  # how far rounding can move each residual, in units of epsilon
    jacobian: tuple[int, ...]  # row by row


def loop_equations(graph: Graph, loop: Loop, reading: Callable[[int], int]) -> LoopEquations:
    pairs = zip(loop.unknowns, map(reading, loop.drivers), strict=True)
    residuals = tuple(graph.apply("sub", *pair) for pair in pairs)
    inside, given = set(loop.unknowns), dict[int, None]()
    for node in graph.walk(residuals, skip=graph.known):
        args = graph.nodes[node].args
        if not inside.isdisjoint(args):
            inside.add(node)
            given |= dict.fromkeys(arg for arg in args if arg not in inside)
    columns = [
        Differentiator(graph, {unknown: graph.constant(1)}.get, given) for unknown in loop.unknowns
    ]
    roundoff = Roundoff(graph, lambda unknown: graph.apply("abs", unknown), given)
    return LoopEquations(
        loop.unknowns,
        tuple(given),
        residuals,
        tuple(map(roundoff, residuals)),
        tuple(column(residual) for residual in residuals for column in columns),
    )


def check_loops(trace: Trace) -> None:
    """Refuse each loop that is singular whatever its signals are. The run finds the others."""
    graph = trace.graph

    def at_samples(index: int) -> int:
        op, args, _ = graph.nodes[index]
        return args[1 if graph.nodes[args[0]].op == "hit" else 2] if op == "at_hit" else index

    reading = Rewriter(graph, at_samples)
    problems = []
    for loop in trace.loops:
        jacobian = loop_equations(graph, loop, reading).jacobian
        entries = [graph.known.get(node, np.nan) for node in jacobian]
        if all(node in graph.known for node in jacobian):
            trace.constant_loops.append(jacobian)
        if np.isfinite(entries).all() and is_singular(entries):
            message = (
                f"the algebraic loop {loop.route()} is singular: its gain is +1, so it has no "
                "single solution. Check its signs, or put a lag, a delay or a unit_delay in it."
            )
            problems.append(Problem(message, ("blocks", loop.blocks[0].partition("/")[0]), True))
    if problems:
        raise InputError(*problems)


def is_singular(entries: list[float]) -> bool:
    """By the condition number of Bauer and Skeel, which no choice of units changes."""
    size = math.isqrt(len(entries))
    jacobian, identity = np.reshape(entries, (size, size)), np.eye(size)
    try:
        with np.errstate(all="ignore"):
            spread = np.abs(np.linalg.inv(jacobian)) @ (identity + np.abs(identity - jacobian))
            return bool(np.abs(np.linalg.eigvals(spread)).max() > _SINGULAR_CONDITION)
    except np.linalg.LinAlgError:
        return True
