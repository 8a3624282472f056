"""Steady states: where every rate is zero, every sampler repeats itself and every delay is full."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import InputError, Wiring
from looplab.blocks._core.errors import Problem, error_at, quote, suggest
from looplab.blocks._core.graph import Rewriter
from looplab.blocks._core.parameters import clean_fields, parameter, parameter_of_kind
from looplab.blocks._core.wiring import Source
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.ordering import resolve
from looplab.diagrams._compiler.signal_names import Column, SignalNames, node_of_column
from looplab.diagrams._compiler.sparse import dense
from looplab.diagrams._compiler.switching import with_tolerance
from looplab.diagrams._compiler.trace import State, Trace, line_key
from looplab.diagrams._runtime.model import ModelCache, compiled
from looplab.diagrams._runtime.point import Instant, Point
from looplab.diagrams._runtime.roots import Residuals, find_root

Initial = Literal["steady"] | Sequence[str] | None

MAX_UNKNOWNS = 3000
_ROUNDS = 30  # of switches that turn at the solution, and so call for another


@dataclass(frozen=True)
class Trim:
    """Which steady state is wanted."""

    time: float | None = parameter("for the sources; just before 0 if left out", default=None)
    targets: Mapping[str, float] = field(default_factory=dict)
    free: Sequence[str] = parameter_of_kind(
        "names", "the signals that are to meet the targets", default=()
    )

    def __post_init__(self) -> None:
        clean_fields(self)


class _Tapped(NamedTuple):
    names: SignalNames
    taps: dict[Source, int]


class AnalysisModel:
    """A diagram traced for analysis. A tap on a signal lets it be cut, set or added to."""

    def __init__(
        self,
        wiring: Wiring,
        trim: Trim,
        tapped: Sequence[str] = (),
        cache: ModelCache | None = None,
    ) -> None:
        tapped = (*tapped, *trim.free)
        model, graph = compiled(
            wiring, ("analysis", tapped), partial(_with_taps, wiring, tapped), cache=cache
        )
        self.names, self.taps = model.lowered
        self.graph = graph
        self.trace = traced = replace(model.trace, graph=graph)
        self._trim = trim
        self.values = {state.leaf: graph.known[state.initial] for state in traced.states}
        self.values |= {line_key(n): graph.known[x.initial] for n, x in enumerate(traced.lines)}
        self.values |= {unknown: 0.0 for loop in traced.loops for unknown in loop.unknowns}
        self.free = [self.taps[column.source] for column in self.columns(trim.free)]
        hits = {number for number, clock in enumerate(traced.clocks) if not clock.is_source}
        # A step at time 0 has not come yet where the tolerance is below zero.
        tolerance = -1e-300 if trim.time is None else 1e-12 * abs(trim.time)
        self._instant = Instant(trim.time or 0.0, tolerance, hits)

    def columns(self, names: Sequence[str]) -> list[Column]:
        return _columns(self.names, names)

    def point(self, is_event: bool = False) -> Point:
        return Point(self.graph, self.values, self._instant._replace(is_event=is_event))

    def is_sampled(self, state: State) -> bool:
        """Whether a sampler moves it in response to a signal, unlike a source's own state."""
        op, args, _ = self.graph.nodes[state.jump]
        is_moved = state.kind == "sampled" and op == "at_hit"
        return is_moved and self.graph.nodes[args[0]].tag in self._instant.hits

    def find_steady_state(self, may_change: Callable[[str], bool] = lambda owner: True) -> None:
        """Find the steady state of the blocks that `may_change`, or raise InputError."""
        equations = self._equations(may_change)
        if len(equations) > MAX_UNKNOWNS:
            raise InputError(
                f"a steady state takes up to {MAX_UNKNOWNS:,} unknowns, not {len(equations):,}."
            )
        if self.free:
            start = self.point()
            self.values |= {tap: start[tap] for tap in self.free}
        switches = [s for s in self.trace.states if may_change(s.owner) and s.kind == "plain"]
        known = self.graph.known  # a flag such as "has started" is set for good
        self.values |= {state.leaf: known[state.jump] for state in switches if state.jump in known}
        for _ in range(_ROUNDS):
            unsettled = self._solve(equations)
            switched = self._apply_jumps(switches)
            if switched is None:
                break
        if culprit := switched or unsettled:
            remedy = "Check that the inputs allow one, and give initial values near it."
            if self.free:
                remedy = "Check that the free signals can reach the targets."
            raise InputError(f"found no steady state: {culprit}. {remedy}")

    def _equations(self, may_change: Callable[[str], bool]) -> list["_Equation"]:
        traced = self.trace
        equations = [
            _Equation(s.leaf, s.rate if s.rate is not None else s.jump, f"block {s.owner!r}", kind)
            for s in traced.states
            for kind in ["rate" if s.rate is not None else "sample"]
            if may_change(s.owner) and (s.rate is not None or self.is_sampled(s))
        ]
        equations += [
            _Equation(line_key(number), line.signal, f"block {line.owner!r}", "wire")
            for number, line in enumerate(traced.lines)
            if may_change(line.owner)
        ]
        equations += [
            _Equation(unknown, driver, f"the loop {loop.route()}", "wire")
            for loop in traced.loops
            for unknown, driver in zip(loop.unknowns, loop.drivers, strict=True)
        ]
        targets: list[tuple[Column, float]] = []
        for name, wanted in self._trim.targets.items():
            columns = self.columns([name])
            if np.size(wanted) not in (1, len(columns)):
                raise InputError(f"the target for {name!r} needs {len(columns)} number(s).")
            targets += zip(columns, np.resize(wanted, len(columns)).tolist(), strict=True)
        if len(targets) != len(self.free):
            raise InputError(
                f"there are {len(targets)} target(s) and {len(self.free)} free signal(s). Give as "
                "many of each, as in targets: {y: 2}, free: [u]."
            )
        return equations + [
            _Equation(tap, node_of_column(traced, column), repr(column.name), "target", wanted)
            for tap, (column, wanted) in zip(self.free, targets, strict=True)
        ]

    def _solve(self, equations: list["_Equation"]) -> str | None:
        """Come as near as can be. Returns what is still not at rest, if anything."""
        if not equations:
            return None
        keys = [equation.key for equation in equations]
        is_own = np.array([each.kind in ("sample", "wire") for each in equations], dtype=float)
        wanted = np.array([each.wanted for each in equations])

        def residuals(guess: NDArray[np.float64]) -> Residuals:
            self.values |= zip(keys, guess.tolist(), strict=True)
            point = self.point()
            gradients = [point.gradient(each.node, self.free) for each in equations]
            values = np.array([point[each.node] for each in equations]) - is_own * guess - wanted
            slopes = dense([gradient.slopes for gradient in gradients], keys) - np.diag(is_own)
            return Residuals(values, slopes, np.array([gradient.size for gradient in gradients]))

        mass = np.array([each.kind in ("rate", "sample") for each in equations], dtype=float)
        guess = np.array([self.values[key] for key in keys])
        root, worst = find_root(residuals, guess, mass, is_rate=mass * (1 - is_own) > 0)
        self.values |= zip(keys, root.tolist(), strict=True)
        if worst is None:
            return None
        verb = "misses its target" if equations[worst].kind == "target" else "does not come to rest"
        return f"{equations[worst].subject} {verb}"

    def _apply_jumps(self, switches: list[State]) -> str | None:
        """Apply the jumps of relays and limits. Returns one that moved, if any did."""
        quiet = self.point()
        self.values |= {s.leaf: quiet[s.jump] for s in self.trace.states if s.kind == "before"}
        event, switched = self.point(is_event=True), None
        for state in switches:
            if not math.isclose(event[state.jump], self.values[state.leaf], rel_tol=1e-12):
                switched = f"block {state.owner!r} keeps switching"
            self.values[state.leaf] = event[state.jump]
        return switched


def _with_taps(wiring: Wiring, tapped: Sequence[str], traced: Trace) -> _Tapped:
    names, graph = SignalNames(wiring, traced), traced.graph
    for name in traced.conditional:
        raise InputError(
            f"block {name!r} runs only when enabled or triggered, so the diagram has no one "
            "steady state or linear model. Analyse a copy without 'enable' and 'trigger'."
        )
    wires = {column.source: node_of_column(traced, column) for column in _columns(names, tapped)}
    for wire in wires.values():
        traced.drivers[wire] = graph.apply("tap", traced.drivers[wire], graph.constant(wire))
    resolve(traced, at_rest=True).rewrite(Rewriter(graph, partial(with_tolerance, graph)))
    # Resolving copied each tap, and the number that it carries tells which is which.
    roots = [*traced.signal_nodes(), *(node for x in traced.loops for node in x.drivers)]
    taps = {graph.nodes[n].args[1]: n for n in graph.walk(roots) if graph.nodes[n].op == "tap"}
    return _Tapped(names, {source: taps[graph.constant(wire)] for source, wire in wires.items()})


def _columns(known: SignalNames, names: Sequence[str]) -> list[Column]:
    columns = []
    for name in names:
        try:
            columns += known.find(name)[0]
        except InputError as error:
            raise InputError(f"cannot use {quote(name)}: {error}") from None
    return columns


@dataclass(frozen=True)
class _Equation:
    """The node is to be zero (a rate), to equal the unknown `key`, or to be `wanted` (a target)."""

    key: int
    node: int
    subject: str
    kind: str
    wanted: float = 0.0


def steady_start(
    wiring: Wiring, traced: Trace, initial: Initial, cache: ModelCache
) -> dict[int, float]:
    """The values at time 0 of the states and the delays of `traced` that `initial` asks for."""
    if not initial:
        return {}
    if isinstance(initial, str) and initial != "steady":
        message = f"'initial' is steady, or a list of blocks to start so, not {quote(initial)}."
        raise error_at(message, "initial")
    chosen = None if isinstance(initial, str) else tuple(f"{name}/" for name in initial)
    blocks = blocks_by_path(wiring)
    for name in () if isinstance(initial, str) else initial:
        if name not in blocks:
            raise error_at(
                f"there is no block {quote(name)}. {suggest(str(name), blocks)}", "initial"
            )

    def may_change(owner: str) -> bool:
        return chosen is None or f"{owner}/".startswith(chosen)

    model = AnalysisModel(wiring, Trim(), cache=cache)
    try:
        model.find_steady_state(may_change)
    except InputError as error:
        place = ("initial",) if chosen is None else ("blocks", chosen[0].split("/")[0], "initial")
        raise InputError(Problem(str(error), place)) from None
    point = model.point()
    start = {line_key(n): point[line_key(n)] for n in range(len(traced.lines))}
    # The two traces differ in their nodes, but not in the order of their states.
    for own, twin in zip(traced.states, model.trace.states, strict=True):
        start[own.leaf] = point[twin.leaf]
    for own_loop, twin_loop in zip(traced.loops, model.trace.loops, strict=False):
        start |= zip(own_loop.unknowns, map(point.__getitem__, twin_loop.unknowns), strict=False)
    return start
