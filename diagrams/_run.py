"""One run of a kernel: its memory is filled, and it is called in chunks until it ends."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import SimulationError
from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._diagnosis import explain_endless_jumps, explain_not_finite, point_in
from looplab.diagrams._engine.history import TERMS
from looplab.diagrams._engine.memory import Status
from looplab.diagrams._grid import MAX_VALUES, Grid, sample_times
from looplab.diagrams._point import Point, line_key
from looplab.diagrams._system import System

Progress = Callable[[float], None]

_CHUNK_SECONDS = 0.05  # Ctrl-C and the progress bar get their turn between chunks
_FIRST_SEGMENTS = 256
_SEGMENTS = ("segment_start", "segment_cubic", "segment_roughness", "segment_piece")


class Run:
    """`start_values` replace the blocks' own, by the leaf of a state or the key of a delay."""

    def __init__(
        self, system: System, kernel: Executable, grid: Grid, start_values: Mapping[int, float]
    ) -> None:
        self.system = system
        self._kernel = kernel
        self._grid = grid
        self._budget = 256
        self.memory = kernel.layout.allocate()
        self._fill(start_values)
        self.replace_memory(
            rows=np.empty((grid.steps + 1, 1 + len(system.structure.records))),
            tables=system.graph.tables(),
            **self._first_history(start_values),
        )

    @property
    def rows(self) -> NDArray[np.float64]:
        return self.memory["rows"]

    def replace_memory(self, **arrays: NDArray[Any]) -> None:
        self.memory |= arrays
        self._entries = self._kernel.bind(self.memory, self.system.graph.functions)

    def start(self) -> None:
        self._call("start")

    def advance(self, until: int, progress: Progress | None = None) -> None:
        """Run to the end of step `until`. `progress` is told the share of the run that is done."""
        memory = self.memory
        memory["until"][0] = until
        while memory["steps"][0] < until:
            memory["budget"][0] = self._budget
            began = time.perf_counter()
            cut_short = self._call("advance") or memory["steps"][0] == until
            if not cut_short:
                speed_up = _CHUNK_SECONDS / max(time.perf_counter() - began, 1e-6)
                self._budget = math.ceil(self._budget * min(speed_up, 8))
            if progress is not None:
                progress(float(memory["time"][0]) / self._grid.stop)

    def point(self) -> Point:
        return point_in(self.system, self.memory)

    def chatters(self) -> bool:
        return bool(self.memory["chatter"][0])

    def warnings(self) -> list[str]:
        """In the order of their times."""
        system, memory = self.system, self.memory
        timed = [
            (since, f"block {state.owner!r}: from t = {since:.6g}, {system.warnings[state.leaf]}.")
            for slot, state in (enumerate(system.held) if system.warnings else ())
            if state.kind == "warning" and (since := memory["held"][slot]) >= 0
        ]
        if self.chatters():
            owner, since = (
                system.held[int(memory["chatter"][0]) - 1].owner,
                memory["chatter_time"][0],
            )
            message = (
                f"block {owner!r} chatters from t = {since:.6g}: it switches far faster than the "
                "step. While it does, the result is only right to about one step's change. "
                "Give it hysteresis, or put a delay or a sampler in its loop."
            )
            timed.append((since, message))
        return list(dict.fromkeys(message for _, message in sorted(timed)))

    def _call(self, entry: str) -> bool:
        """Says whether the kernel came back early, for more memory."""
        self._entries[entry]()
        status = self.memory["status"][0]
        if status == Status.NOT_FINITE:
            raise explain_not_finite(self.system, self.memory)
        if status == Status.ENDLESS_JUMPS:
            raise explain_endless_jumps(self.system, self.memory)
        if status == Status.HISTORY_FULL:
            self._grow_history()
        return bool(status == Status.HISTORY_FULL)

    def _fill(self, start: Mapping[int, float]) -> None:
        system, grid, known = self.system, self._grid, self.system.graph.known
        # A delay within the tolerance would make an event its own echo.
        delays = [max(known[line.delay], 2 * grid.tolerance) for line in system.lines]
        numerator, denominator = grid.step_as_fraction()
        values: dict[str, Any] = {
            "inputs": [known[node] for node in system.structure.inputs],
            "held": [start.get(state.leaf, known[state.initial]) for state in system.held],
            "x": [start.get(state.leaf, known[state.initial]) for state in system.flowing],
            "unknown": [start.get(unknown, 0.0) for unknown in system.structure.unknowns],
            "period": sample_times(system, grid.step),
            "offset": [known[clock.offset] for clock in system.clocks],
            "delay": delays,
            "shortest_delay": min(delays, default=math.inf),
            "segment_mask": _FIRST_SEGMENTS - 1,
            "head": 1,
            "tolerance": grid.tolerance,
            "last_step": grid.steps,
            "pause": -1,
            "stop": grid.stop,
            "step_numerator": numerator,
            "step_denominator": denominator,
        }
        for name, value in values.items():
            self.memory[name][: np.size(value)] = value

    def _first_history(self, start_values: Mapping[int, float]) -> dict[str, NDArray[Any]]:
        """Segment 0 is flat at the initial output, and segment 1 begins with a jump at time 0."""
        lines, known = self.system.lines, self.system.graph.known
        start = np.zeros(_FIRST_SEGMENTS)
        start[2] = math.inf
        cubic = np.zeros((_FIRST_SEGMENTS, len(lines), TERMS))
        cubic[0, :, 0] = [
            start_values.get(line_key(n), known[x.initial]) for n, x in enumerate(lines)
        ]
        piece = np.zeros((_FIRST_SEGMENTS, len(lines)))
        piece[0] = -math.inf
        roughness = np.zeros((_FIRST_SEGMENTS, len(lines)), np.int64)
        return dict(zip(_SEGMENTS, (start, cubic, roughness, piece), strict=True))

    def _grow_history(self) -> None:
        memory, system = self.memory, self.system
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
        self.replace_memory(**{name: np.concatenate([memory[name]] * 2) for name in _SEGMENTS})
        memory["segment_mask"][0] = len(memory["segment_start"]) - 1
        memory["status"][0] = Status.RUNNING
