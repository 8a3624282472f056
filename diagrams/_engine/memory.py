"""The kernel's memory. It holds the whole run, so a call can stop after any substep."""

from enum import IntEnum

from looplab.diagrams._codegen.builder import Builder, Operand
from looplab.diagrams._compiler.system import Structure

# What the caller sets for all runs of a diagram. Any other array of fixed size starts from zero.
SETTINGS = (
    *("inputs", "period", "offset", "tolerance", "segment_mask", "budget", "pause"),
    *("last_step", "every", "stop", "step_numerator", "step_denominator"),
)


class Status(IntEnum):
    RUNNING = 0
    HISTORY_FULL = 1
    NOT_FINITE = 2
    ENDLESS_JUMPS = 3


class Memory:
    """A substep has several frames: its start (0), its later stages, and its end (`last_frame`).

    Each frame keeps its own time, states, rates and delayed signals, so that a failure can be
    traced afterwards to the stage and the block where it began.
    """

    def __init__(self, code: Builder, structure: Structure, stages: int) -> None:
        self.last_frame = stages
        frames = stages + 1
        self.states = len(structure.continuous)
        self.lines = len(structure.delays)
        self.readings = structure.delay_derivatives + 1
        self.crossings = len(structure.indicators)
        self.unknowns = len(structure.unknowns)

        self.inputs = code.array("inputs", len(structure.inputs))
        self.own_inputs = code.array("own_inputs", len(structure.own_inputs), sharing="own")
        self.time = code.array("time", frames, sharing="shared")
        self.x = code.array("x", frames * self.states)
        self.rate = code.array("rate", frames * self.states)
        self.delayed = code.array("delayed", frames * self.lines * self.readings)
        self.unknown = code.array("unknown", frames * self.unknowns)
        self.tables = code.array("tables", None)
        self.discrete = code.array("discrete", len(structure.discrete))

        # Of the frame that was observed last:
        self.indicator = code.array("indicator", self.crossings)
        self.indicator_slope = code.array("indicator_slope", self.crossings)
        self.delay_input = code.array("delay_input", self.lines)
        self.delay_slope = code.array("delay_slope", self.lines)

        # Of the present event:
        self.hit = code.array("hit", structure.clock_count)
        self.jumped = code.array("jumped", len(structure.jumps))
        self.changed = code.array("changed", len(structure.jumps), "int", "auto")
        self.time_event = code.array("time_event", len(structure.time_events))

        self.tolerance = code.cell("tolerance")  # times this close are one instant
        self.next_event = code.cell("next_event", sharing="shared")
        self.unfrozen = code.cell("unfrozen", "int")
        self.status = code.cell("status", "int")

        self.accumulator = code.array("accumulator", len(structure.accumulators))
        self.rows = code.array("rows", None, sharing="own")
        self.row_count = code.cell("row_count", "int")

    def kept_between_steps(self) -> dict[str, int]:
        """How many elements matter once a substep is over, of the arrays where not all do."""
        frame = {"time": 1, "x": self.states, "rate": self.states}
        frame["delayed"] = self.lines * self.readings
        return frame | dict.fromkeys(("delay_input", "delay_slope", "trial_cursor"), 0)

    def state_at(self, frame: Operand, state: Operand) -> Operand:
        return frame * self.states + state

    def unknown_at(self, frame: Operand, unknown: Operand) -> Operand:
        return frame * self.unknowns + unknown

    def reading_at(self, frame: Operand, line: Operand, derivative: int) -> Operand:
        return (frame * self.lines + line) * self.readings + derivative
