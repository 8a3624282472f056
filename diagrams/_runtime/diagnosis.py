"""Why a run failed: the graph is evaluated again on the memory that the kernel left."""

import math

from looplab.blocks import LooplabError, SimulationError
from looplab.blocks._core.errors import InputError, Problem
from looplab.diagrams._codegen.program import Buffers
from looplab.diagrams._compiler.derivatives import CHOICES
from looplab.diagrams._compiler.system import System
from looplab.diagrams._compiler.trace import Loop, line_key
from looplab.diagrams._runtime.point import Instant, Point

_HUGE = 1e100  # no model's own numbers come near, so a state beyond it has run away
_CAUSES = {
    "div": "it divides {0:g} by {1:g}",
    "pow": "it raises {0:g} to the power {1:g}",
    "mul": "it multiplies {0:g} by {1:g}",
    "product": "its matrix product overflows",
    "call": "its function returned no finite number",
}


class DivergenceError(SimulationError):
    """A run whose values grew without bound. `advice` replaces the general one."""

    @classmethod
    def at(cls, block: str | None, time: float | None, advice: str = "") -> "DivergenceError":
        advice = advice or "Either the loop is unstable, or solver.step is too long for it."
        message = f"block {block!r} stopped being finite at t = {time:.6g}: the run diverges."
        return cls(f"{message} {advice}", block, time)


def point_in(system: System, memory: Buffers, frame: int = 0) -> Point:
    structure, frames = system.structure, len(memory["time"])

    def of_frame(name: str) -> list[float]:
        size = len(memory[name]) // frames
        values: list[float] = memory[name][frame * size :][:size].tolist()
        return values

    given = dict(zip(structure.continuous, of_frame("x"), strict=True))
    given |= zip(structure.unknowns, of_frame("unknown"), strict=True)
    given |= zip(structure.discrete, memory["discrete"].tolist(), strict=True)
    readings = of_frame("delayed")[:: structure.delay_derivatives + 1]
    given |= {line_key(line): value for line, value in enumerate(readings)}
    hits = set(memory["hit"].nonzero()[0].tolist())
    instant = Instant(float(memory["time"][frame]), float(memory["tolerance"][0]), hits, not frame)
    return Point(system.graph, given, instant)


def explain_not_finite(system: System, memory: Buffers) -> LooplabError:
    """Name the block and the time at which a value first stopped being finite."""
    states = [state.leaf for state in system.continuous]
    last = len(memory["time"]) - 1
    for frame in range(last + 1):
        roots = [*states, *system.live_rates]
        if frame in (0, last):
            roots += system.live_delay_inputs
        if frame == 0:
            roots += [*system.structure.jumps[system.structure.mode_count :], *system.live_records]
        point = point_in(system, memory, frame)
        for root in roots:
            if not math.isfinite(point[root]):
                return _not_finite(system, point, root, float(memory["time"][frame]))
    time = float(memory["time"][0])
    return SimulationError(f"a value stopped being finite at t = {time:.6g}.", time=time)


def explain_endless_jumps(system: System, memory: Buffers) -> SimulationError:
    structure, point = system.structure, point_in(system, memory)
    jumping_states = [*system.discrete, *(system.continuous[state] for state in structure.jumping)]
    slots = range(structure.mode_count, len(jumping_states))
    unsettled = [s for s in slots if point[structure.jumps[s]] != point[jumping_states[s].leaf]]
    owner, time = jumping_states[(unsettled or slots)[0]].owner, float(memory["time"][0])
    return SimulationError(
        f"block {owner!r} jumps without end at t = {time:.6g}. "
        "Its jump() must come to a state that it leaves as it is.",
        owner,
        time,
    )


def _not_finite(system: System, point: Point, node: int, time: float) -> LooplabError:
    graph = system.graph
    while not_finite := [a for a in _used(system, point, node) if not math.isfinite(point[a])]:
        node = not_finite[0]
    op, args, _ = graph.nodes[node]
    has_run_away = any(abs(point[state.leaf]) > _HUGE for state in system.continuous)
    if op == "wire" and not has_run_away:
        return _unsolved(next(loop for loop in system.loops if node in loop.unknowns), time)
    owner = graph.owners[node]
    if has_run_away or not point.arguments(node):
        return DivergenceError.at(owner, time)
    template = _CAUSES.get(op, f"it takes {op}({', '.join(['{:g}'] * len(args))})")
    cause = f"{template.format(*(point[arg] for arg in args))}. Check the values that reach it"
    message = f"block {owner!r} stopped being finite at t = {time:.6g}: {cause}."
    return SimulationError(message, owner, time)


def _unsolved(loop: Loop, time: float) -> LooplabError:
    message = (
        f"the algebraic loop {loop.route()} has no solution that Newton's method finds at "
        f"t = {time:.6g}. Check its signs, or put a lag, a delay or a unit_delay in it."
    )
    if time == 0:
        return InputError(Problem(message, ("blocks", loop.blocks[0].partition("/")[0]), True))
    return SimulationError(message, loop.blocks[0], time)


def _used(system: System, point: Point, node: int) -> tuple[int, ...]:
    """The arguments that made the node's value: of a choice, only the chosen."""
    op, args, _ = system.graph.nodes[node]
    if op == "wire":
        loops = (*system.structure.live_loops, *system.structure.slope_loops)
        return next(loop.given for loop in loops if node in loop.unknowns)
    if op in CHOICES and len(args) == 3:
        return args[0], point.chosen(node)
    return point.arguments(node)
