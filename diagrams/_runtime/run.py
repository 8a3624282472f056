"""One run of a kernel, from its first values to its rows and warnings."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import SimulationError
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._compiler.system import System
from looplab.diagrams._compiler.trace import line_key
from looplab.diagrams._engine.memory import Status
from looplab.diagrams._runtime.diagnosis import explain_endless_jumps, explain_not_finite, point_in
from looplab.diagrams._runtime.grid import MAX_VALUES, Grid
from looplab.diagrams._runtime.kernel_state import KernelState
from looplab.diagrams._runtime.modes import Modes
from looplab.diagrams._runtime.rows import PIECE, Spool, new_rows, release

Progress = Callable[[float], None]


class Run(KernelState):
    """`start` replaces the blocks' own values, by the leaf of a state or the key of a delay."""

    def __init__(
        self,
        system: System,
        kernel: Executable,
        grid: Grid,
        start: Mapping[int, float],
        spool: Spool = None,
    ) -> None:
        columns, known = 1 + len(system.structure.records), system.graph.known
        super().__init__(system, kernel, grid, rows=new_rows(grid.rows, columns, spool))
        self._most_substeps = max(PIECE // columns, 1) * grid.every if spool else 2**62
        delays = [max(known[line.delay], grid.least_delay) for line in system.lines]
        self.fill(
            discrete=[start.get(state.leaf, known[state.initial]) for state in system.discrete],
            x=[start.get(state.leaf, known[state.initial]) for state in system.continuous],
            unknown=[start.get(unknown, 0.0) for unknown in system.structure.unknowns],
            first_output=[
                start.get(line_key(number), known[line.initial])
                for number, line in enumerate(system.lines)
            ],
            delay=delays,
            shortest_delay=min(delays, default=math.inf),
        )
        self._short_delays = tuple(
            number for number, line in enumerate(system.lines) if known[line.delay] < grid.step
        )
        self.has_constant_modes = system.jacobian.partition(self._short_delays).is_constant
        self._slopes: list[list[float]] = []
        self.call("begin")

    @property
    def rows(self) -> NDArray[np.float64]:
        return self.memory["rows"]

    def start(self) -> None:
        self._check(self.call("start"))

    def advance(self, until: int, progress: Progress | None = None) -> None:
        """Run to the end of step `until`. `progress` is told the share of the run that is done."""
        memory = self.memory
        memory["until"][0] = until
        while memory["steps"][0] < until:
            self.budget = min(self.budget, self._most_substeps)
            self._check(self.call("advance"))
            release(self.rows)
            if progress is not None:
                progress(float(memory["time"][0]) / self.grid.stop)

    def checkpoint(self) -> None:
        """Note the slopes of the Jacobian at the present time."""
        jacobian, known, probes = self.system.jacobian, self.system.graph.known, []
        if self.system.structure.probes:
            self.call("compute_probes")
            probes = self.memory["probes"].tolist()
        elif jacobian.probes:
            point = point_in(self.system, self.memory)
            probes = [point[node] for node in jacobian.probes]
        self._slopes.append([known[node] for node in jacobian.known] + probes)

    def modes(self) -> Modes:
        """The modes at the checkpoints so far."""
        jacobian = self.system.jacobian
        shape = 1, len(self._slopes), len(jacobian.known) + len(jacobian.probes)
        return Modes(jacobian, self._short_delays, np.array(self._slopes).reshape(shape))

    def chatters(self) -> bool:
        return bool(self.memory["chatter"][0])

    def warnings(self) -> list[str]:
        system, memory = self.system, self.memory
        times = (memory["discrete"][slot] for slot in warning_slots(system))
        return warnings_of(system, times, int(memory["chatter"][0]), memory["chatter_time"][0])

    def _check(self, status: int) -> None:
        system, memory = self.system, self.memory
        if status == Status.NOT_FINITE:
            raise explain_not_finite(system, memory)
        if status == Status.ENDLESS_JUMPS:
            raise explain_endless_jumps(system, memory)
        if status == Status.HISTORY_FULL:
            owner = system.lines[int(np.argmin(memory["cursor"]))].owner
            now = float(memory["time"][0])
            raise SimulationError(
                f"at t = {now:.6g}, block {owner!r} needs more than {MAX_VALUES:,} values of "
                "history. Take a longer step or a shorter delay.",
                owner,
                now,
            )


def warning_slots(system: System) -> list[int]:
    """The discrete states that keep the time of a warning, or -1 until then."""
    discrete = system.discrete if system.warnings else ()
    return [slot for slot, state in enumerate(discrete) if state.kind == "warning"]


def warnings_of(
    system: System, times: Iterable[float], chatter: int, chatter_time: float
) -> list[str]:
    """In the order of their times. `times` are those of the `warning_slots`."""
    states = (system.discrete[slot] for slot in warning_slots(system))
    timed = [
        (since, f"block {state.owner!r}: from t = {since:.6g}, {system.warnings[state.leaf]}.")
        for state, since in zip(states, times, strict=True)
        if since >= 0
    ]
    if chatter:
        owner = system.discrete[chatter - 1].owner
        message = (
            f"block {owner!r} chatters from t = {chatter_time:.6g}: it "
            "switches far faster than the step. While it does, the result is only right to about "
            "one step's change. Give it hysteresis, or put a delay or a sampler in its loop."
        )
        timed.append((chatter_time, message))
    return list(dict.fromkeys(message for _, message in sorted(timed)))
