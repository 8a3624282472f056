"""One run of a kernel: its memory is filled, and it is called in chunks until it ends."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import SimulationError
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._diagnosis import explain_endless_jumps, explain_not_finite
from looplab.diagrams._engine.history import TERMS
from looplab.diagrams._engine.memory import Status
from looplab.diagrams._grid import MAX_VALUES, Grid
from looplab.diagrams._system import System

Progress = Callable[[float], None]

_CHUNK_SECONDS = 0.05  # Ctrl-C and the progress bar get their turn between chunks
_FIRST_SEGMENTS = 256


class Run:
    def __init__(self, system: System, kernel: Executable, grid: Grid) -> None:
        self._system = system
        self._kernel = kernel
        self._grid = grid
        self.rows = np.empty((grid.steps + 1, 1 + len(system.structure.records)))
        self._memory = kernel.allocate() | {"rows": self.rows} | self._first_history()
        self._fill()
        self._entries = kernel.bind(self._memory)

    def finish(self, progress: Progress | None = None) -> None:
        """Run to the stop time. `progress` is told the share that is done."""
        memory = self._memory
        self._call("start")
        budget = 256
        while memory["steps"][0] < self._grid.steps:
            memory["budget"][0] = budget
            began = time.perf_counter()
            cut_short = self._call("advance")
            if not cut_short:
                speed_up = _CHUNK_SECONDS / max(time.perf_counter() - began, 1e-6)
                budget = math.ceil(budget * min(speed_up, 8))
            if progress is not None:
                progress(float(memory["time"][0]) / self._grid.stop)

    def warnings(self) -> list[str]:
        crossing = int(self._memory["chatter"][0]) - 1
        if crossing < 0:
            return []
        return [
            f"block {self._system.held[crossing].owner!r} chatters from "
            f"t = {self._memory['chatter_time'][0]:.6g}: it switches far faster than the step. "
            "While it does, the result is only right to about one step's change. "
            "Give it hysteresis, or put a delay or a sampler in its loop."
        ]

    def _call(self, entry: str) -> bool:
        """Says whether the kernel came back early, for more memory."""
        self._entries[entry]()
        status = self._memory["status"][0]
        if status == Status.NOT_FINITE:
            raise explain_not_finite(self._system, self._memory)
        if status == Status.ENDLESS_JUMPS:
            raise explain_endless_jumps(self._system, self._memory)
        if status == Status.HISTORY_FULL:
            self._grow_history()
        return bool(status == Status.HISTORY_FULL)

    def _fill(self) -> None:
        system, grid, known = self._system, self._grid, self._system.graph.known
        # A delay within the tolerance would make an event its own echo.
        delays = [max(known[line.delay], 2 * grid.tolerance) for line in system.lines]
        numerator, denominator = grid.step_as_fraction()
        values: dict[str, Any] = {
            "inputs": [known[node] for node in system.structure.inputs],
            "held": [known[state.initial] for state in system.held],
            "period": [known[clock.period] for clock in system.clocks],
            "delay": delays,
            "shortest_delay": min(delays, default=math.inf),
            "segment_mask": _FIRST_SEGMENTS - 1,
            "head": 1,
            "tolerance": grid.tolerance,
            "last_step": grid.steps,
            "stop": grid.stop,
            "step_numerator": numerator,
            "step_denominator": denominator,
        }
        for name, value in values.items():
            self._memory[name][:] = value
        self._memory["x"][: len(system.flowing)] = [known[s.initial] for s in system.flowing]

    def _first_history(self) -> dict[str, NDArray[Any]]:
        """Segment 0 is flat at the initial output, and segment 1 begins with a jump at time 0."""
        lines = self._system.lines
        start = np.zeros(_FIRST_SEGMENTS)
        start[2] = math.inf
        cubic = np.zeros((_FIRST_SEGMENTS, len(lines), TERMS))
        cubic[0, :, 0] = [self._system.graph.known[line.initial] for line in lines]
        roughness = np.zeros((_FIRST_SEGMENTS, len(lines)), np.int64)
        return {"segment_start": start, "segment_cubic": cubic, "segment_roughness": roughness}

    def _grow_history(self) -> None:
        memory, system = self._memory, self._system
        if 2 * memory["segment_cubic"].size > MAX_VALUES:
            owner = system.lines[int(np.argmin(memory["cursor"]))].owner
            now = float(memory["time"][0])
            raise SimulationError(
                f"at t = {now:.6g}, block {owner!r} needs more than {MAX_VALUES:,} values of "
                "history. Take a longer step or a shorter delay.",
                owner,
                now,
            )
        # A segment's place is its number modulo the size, so two copies keep every one in place.
        for name in ("segment_start", "segment_cubic", "segment_roughness"):
            memory[name] = np.concatenate([memory[name], memory[name]])
        memory["segment_mask"][0] = len(memory["segment_start"]) - 1
        memory["status"][0] = Status.RUNNING
        self._entries = self._kernel.bind(memory)
