"""A kernel with its memory. It is called in chunks, to allow for Ctrl-C and progress."""

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._compiler.system import System
from looplab.diagrams._engine.history import TERMS
from looplab.diagrams._engine.memory import Status
from looplab.diagrams._runtime.grid import MAX_VALUES, Grid, sample_times

_CHUNK_SECONDS = 0.05
_FIRST_WORK = 100_000  # substeps times operations, in the first chunk
_LONG_FIRST_WORK = 3_000_000  # still far less than a chunk's time, in native code
_FEWEST_SEGMENTS, _MOST_FIRST_VALUES = 256, 1 << 16  # of the history, which grows when it is full


class KernelState:
    """`arrays` are those whose size the kernel leaves open, but for the tables and the history."""

    def __init__(
        self, system: System, kernel: Executable, grid: Grid, **arrays: NDArray[Any]
    ) -> None:
        self.system, self.grid = system, grid
        self._kernel = kernel
        self.budget = _substeps_in(_FIRST_WORK, system)  # substeps in a chunk
        self.memory = kernel.layout.allocate()
        known, lines = system.graph.known, len(system.lines)
        numerator, denominator = grid.step_as_fraction()
        self.fill(
            inputs=[known[node] for node in system.structure.inputs],
            period=sample_times(system, grid.step),
            offset=[known[clock.offset] for clock in system.clocks],
            tolerance=grid.tolerance,
            pause=-1,
            last_step=grid.steps,
            every=grid.every,
            stop=grid.stop,
            step_numerator=numerator,
            step_denominator=denominator,
        )
        self._segments = {
            "segment_start": (),
            "segment_cubic": (lines, TERMS),
            "segment_order": (lines,),
            "segment_piece": (lines,),
        }
        history = self._new_history(_first_history_size(system, grid))
        self.replace_memory(tables=system.graph.tables(), **history, **arrays)

    def lengthen_first_chunk(self) -> None:
        """Let a short native run end in one call, if nobody follows its progress."""
        self.budget = _substeps_in(_LONG_FIRST_WORK, self.system)

    def fill(self, **values: Any) -> None:
        """Set the first elements of arrays."""
        for name, value in values.items():
            self.memory[name][: len(value) if isinstance(value, list) else 1] = value

    def replace_memory(self, **arrays: NDArray[Any]) -> None:
        self.memory |= arrays
        self._entries = self._kernel.bind(self.memory, self.system.graph.functions)

    def call(self, entry: str) -> int:
        """One chunk. Returns the status, which is HISTORY_FULL only if that can grow no more."""
        memory = self.memory
        memory["budget"][0] = self.budget
        began = time.perf_counter()
        self._entries[entry]()
        if memory["budget"][0] <= 0:
            speed_up = _CHUNK_SECONDS / max(time.perf_counter() - began, 1e-6)
            self.budget = math.ceil(self.budget * min(speed_up, 16))
        is_full = memory["status"][0] == Status.HISTORY_FULL
        if is_full and 2 * memory["segment_cubic"].size <= MAX_VALUES:
            self._grow_history()
        return int(memory["status"][0])

    def _new_history(self, size: int) -> dict[str, NDArray[Any]]:
        self.fill(segment_mask=size - 1)
        zeros = self._kernel.layout.zeros
        return {name: zeros(name, size, *shape) for name, shape in self._segments.items()}

    def _grow_history(self) -> None:
        longer = self._new_history(2 * len(self.memory["segment_start"]))
        # A segment's place is its number modulo the size, so two copies keep every one in place.
        for name, array in longer.items():
            np.concatenate([self.memory[name]] * 2, out=array)
        self.replace_memory(**longer)
        self.fill(status=Status.RUNNING)


def _substeps_in(work: int, system: System) -> int:
    return max(256, work // (len(system.structure.nodes) + system.structure.product_terms))


def _first_history_size(system: System, grid: Grid) -> int:
    """A power of 2, with room for the substeps that the longest delay spans."""
    delays = [system.graph.known[line.delay] for line in system.lines]
    substeps = (grid.steps + grid.events) * min(max(delays, default=0) / grid.stop, 1)
    wanted = min(substeps + 16, _MOST_FIRST_VALUES / max(len(delays), 1))
    return 1 << math.ceil(math.log2(max(wanted, _FEWEST_SEGMENTS)))
