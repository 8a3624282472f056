"""The linear system between named signals, from the exact slopes of the graph."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from looplab.blocks import InputError, Wiring
from looplab.blocks._core.errors import listing, quote
from looplab.blocks._core.linear_systems import eliminate, matrices_of, partitioned
from looplab.diagrams._analysis.linear import LinearSystem
from looplab.diagrams._analysis.steady import SteadyState
from looplab.diagrams._compiler.signal_names import node_of_column
from looplab.diagrams._compiler.sparse import dense
from looplab.diagrams._compiler.trace import line_key
from looplab.diagrams._runtime.steady import AnalysisModel, Trim

MAX_STATES = 1000

Rows = dict[int, dict[int, float]]


def linearise(
    wiring: Wiring, inputs: Sequence[str], outputs: Sequence[str], at: object, added: bool
) -> LinearSystem:
    model = _model(wiring, inputs, at)
    sources, targets = model.columns(inputs), model.columns(outputs)
    if not sources or not targets or len({each.source for each in sources}) < len(sources):
        raise InputError("a linear system needs an input and an output, and each input once.")
    taps = [model.taps[column.source] for column in sources]
    nodes = [model.taps.get(c.source, node_of_column(model.trace, c)) for c in targets]
    system = _system(model, taps, nodes, at, added, f"from {listing(inputs)} to {listing(outputs)}")
    return replace(
        system,
        inputs=tuple(column.name for column in sources),
        outputs=tuple(column.name for column in targets),
    )


def loop_gain(wiring: Wiring, signal: str, at: object) -> LinearSystem:
    model = _model(wiring, [signal], at)
    columns = model.columns([signal])
    if len(columns) > 1:
        raise InputError(f"a loop is opened at one element, such as {columns[0].name}.")
    tap = model.taps[columns[0].source]
    returned = model.graph.apply("neg", model.graph.nodes[tap].args[0])
    system = _system(model, [tap], [returned], at, False, f"round a loop through {signal!r}")
    return replace(system, inputs=(signal,), outputs=(signal,), is_loop=True)


def _model(wiring: Wiring, tapped: Sequence[str], at: object) -> AnalysisModel:
    if not isinstance(at, SteadyState) and at not in ("steady", "initial"):
        raise InputError(f"'at' is steady, initial or a SteadyState, not {quote(at)}.")
    return AnalysisModel(wiring, at._trim if isinstance(at, SteadyState) else Trim(), tapped)


def _system(
    model: AnalysisModel, taps: list[int], nodes: list[int], at: object, added: bool, route: str
) -> LinearSystem:
    traced, cut = model.trace, {*model.free, *(() if added else taps)}
    if not model.free:
        model.find_steady_state(lambda owner: False)  # only the algebraic loops
    rows, results, is_fixed = _slopes(model, nodes, cut)
    if at != "initial" and (not is_fixed or model.free):
        try:
            model.find_steady_state()
        except InputError as error:
            raise InputError(f"{error} Or linearise with at: initial.") from None
        rows, results, _ = _slopes(model, nodes, cut)
    moved = _reached_from(taps, rows)
    owners = {state.leaf: state.owner for state in traced.states}
    for state in traced.states:
        if state.leaf in moved and state.rate is None:
            raise _sampled_path_error(state.owner, route)
    for node in model.graph.walk([*nodes, *(_equations(model)[key] for key in rows)]):
        op, args, _ = model.graph.nodes[node]
        if op == "at_hit" and model.graph.nodes[args[0]].op == "hit":
            slopes = model.point().gradient(node, cut).slopes
            if any(slope and key in moved for key, slope in slopes.items()):
                raise _sampled_path_error(model.graph.owners[node], route)
    if not any(slope and key in moved for row in results for key, slope in row.items()):
        raise InputError(
            f"no small change gets {route}. Check the wiring, and that no limit, relay or dead "
            "zone blocks it at this operating point; 'time' chooses another."
        )
    states = [key for key in owners if key in moved]
    lines = [n for n in range(len(traced.lines)) if line_key(n) in moved]
    unknowns = [each for loop in traced.loops for each in loop.unknowns if each in moved]
    if len(states) > MAX_STATES:
        raise InputError(f"a linear system has up to {MAX_STATES:,} states, not {len(states):,}.")
    keys = list(map(line_key, lines))
    for unknown in unknowns:
        rows[unknown][unknown] = rows[unknown].get(unknown, 0.0) - 1
    ordered = [*(rows[k] for k in states), *results, *(rows[k] for k in (*keys, *unknowns))]
    matrix = dense(ordered, [*states, *taps, *keys, *unknowns])
    if not np.isfinite(matrix).all():
        raise InputError(
            f"a slope on the way {route} is infinite at this operating point, as that of a square "
            "root is at 0. Choose another with 'time', or with other initial values."
        )
    try:
        matrix = eliminate(matrix, len(unknowns))
    except np.linalg.LinAlgError:
        raise InputError(f"an algebraic loop on the way {route} is singular here.") from None
    point = model.point()
    delays = [point[x.delay if x.varying is None else x.varying] for x in traced.lines]
    matrices = matrices_of(partitioned(matrix, len(states)))
    return LinearSystem(*matrices, delays=tuple(delays[line] for line in lines))


def _sampled_path_error(owner: str, route: str) -> InputError:
    return InputError(
        f"block {owner!r} samples the way {route}, which then has no transfer function in s. "
        "Analyse its continuous counterpart, with a delay of half a sample."
    )


def _equations(model: AnalysisModel) -> dict[int, int]:
    """For each variable, the node that gives its rate or its next value."""
    traced = model.trace
    equations = {s.leaf: s.jump for s in traced.states if model.is_sampled(s)}
    equations |= {s.leaf: s.rate for s in traced.states if s.rate is not None}
    equations |= {line_key(number): line.signal for number, line in enumerate(traced.lines)}
    for loop in traced.loops:
        equations |= zip(loop.unknowns, loop.drivers, strict=True)
    return equations


def _slopes(
    model: AnalysisModel, nodes: list[int], cut: set[int]
) -> tuple[Rows, list[dict[int, float]], bool]:
    """The Jacobian's rows for every variable that the nodes depend on, and for the nodes.

    The last result says whether all are the same at every operating point.
    """
    point, equations = model.point(), _equations(model)
    gradients = [point.gradient(node, cut) for node in nodes]
    rows: Rows = {}
    for gradient in gradients:  # the list grows as it is read
        for key, slope in gradient.slopes.items():
            if slope and key in equations and key not in rows:
                gradients.append(point.gradient(equations[key], cut))
                rows[key] = gradients[-1].slopes
    results = [gradient.slopes for gradient in gradients[: len(nodes)]]
    return rows, results, all(gradient.is_fixed for gradient in gradients)


def _reached_from(taps: list[int], rows: Rows) -> set[int]:
    """The taps, and every variable that a small change in them moves."""
    readers: defaultdict[int, list[int]] = defaultdict(list)
    for key, row in rows.items():
        for source in (source for source, slope in row.items() if slope):
            readers[source].append(key)
    reached, waiting = set(taps), list(taps)
    while waiting:
        new = set(readers[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached
