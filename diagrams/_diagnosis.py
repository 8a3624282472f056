"""Why a run failed: the graph is evaluated again on the memory that the kernel left."""

import math

from looplab.blocks import SimulationError
from looplab.blocks._operations import OPERATIONS
from looplab.diagrams._codegen.program import Buffers
from looplab.diagrams._engine.noise import normal_draw
from looplab.diagrams._system import System

_HUGE = 1e100  # no model's own numbers come near, so a state beyond it has run away
_CAUSES = {
    "div": "it divides {0:g} by {1:g}",
    "pow": "it raises {0:g} to the power {1:g}",
    "mul": "it multiplies {0:g} by {1:g}",
}


def explain_not_finite(system: System, memory: Buffers) -> SimulationError:
    """Name the block and the time at which a value first stopped being finite."""
    states = [state.leaf for state in system.flowing]
    last = len(memory["time"]) - 1
    for frame in range(last + 1):
        roots = [*states, *system.live_rates]
        if frame in (0, last):
            roots += system.live_delay_inputs
        if frame == 0:
            roots += [*system.structure.jumps[system.structure.mode_count :], *system.live_records]
        values = _evaluate(system, memory, frame, roots)
        for root in roots:
            if not math.isfinite(values[root]):
                return _not_finite(system, values, root, float(memory["time"][frame]))
    time = float(memory["time"][0])
    return SimulationError(f"a value stopped being finite at t = {time:.6g}.", time=time)


def explain_endless_jumps(system: System, memory: Buffers) -> SimulationError:
    structure = system.structure
    jumpers = [*system.held, *(system.flowing[state] for state in structure.jumping)]
    slots = range(structure.mode_count, len(jumpers))
    values = _evaluate(system, memory, 0, [*structure.jumps, *(state.leaf for state in jumpers)])
    restless = [s for s in slots if values[structure.jumps[s]] != values[jumpers[s].leaf]]
    owner, time = jumpers[(restless or slots)[0]].owner, float(memory["time"][0])
    return SimulationError(
        f"block {owner!r} jumps without end at t = {time:.6g}. "
        "Its jump() must come to a state that it leaves as it is.",
        owner,
        time,
    )


def _not_finite(
    system: System, values: dict[int, float], node: int, time: float
) -> SimulationError:
    graph = system.graph
    while tainted := [a for a in _used(system, values, node) if not math.isfinite(values[a])]:
        node = tainted[0]
    op, args, _ = graph.nodes[node]
    arguments = [values[arg] for arg in args]
    if not args or any(abs(values.get(state.leaf, 0)) > _HUGE for state in system.flowing):
        cause = "the run diverges. Either the loop is unstable, or solver.step is too long for it"
    else:
        template = _CAUSES.get(op, f"it takes {op}({', '.join(['{:g}'] * len(args))})")
        cause = f"{template.format(*arguments)}. Check the values that reach it"
    owner = graph.owners[node]
    message = f"block {owner!r} stopped being finite at t = {time:.6g}: {cause}."
    return SimulationError(message, owner, time)


def _used(system: System, values: dict[int, float], node: int) -> tuple[int, ...]:
    """The arguments that made the node's value: of a choice, only the chosen."""
    op, args, _ = system.graph.nodes[node]
    if op in ("where", "at_hit"):
        return args[0], args[1 if values[args[0]] > 0 else 2]
    return args


def _evaluate(system: System, memory: Buffers, frame: int, roots: list[int]) -> dict[int, float]:
    graph, structure = system.graph, system.structure
    frames = len(memory["time"])
    x = memory["x"].reshape(frames, len(structure.flowing))[frame]
    delayed = memory["delayed"].reshape(frames, len(system.lines), structure.delay_derivatives + 1)
    values = graph.known | dict(zip(structure.flowing, x.tolist(), strict=True))
    values |= zip(structure.held, memory["held"].tolist(), strict=True)
    for index in graph.walk(roots, skip=values):
        op, args, tag = graph.nodes[index]
        match op:
            case "time":
                value = memory["time"][frame]
            case "tolerance":
                value = memory["tolerance"][0]
            case "hit":
                value = memory["hit"][tag]
            case "delayed":
                value = delayed[frame][tag]
            case "normal":
                value = normal_draw(values[args[0]], values[args[1]])
            case _:
                value = OPERATIONS["where" if op == "at_hit" else op](*(values[a] for a in args))
        values[index] = float(value)
    return values
