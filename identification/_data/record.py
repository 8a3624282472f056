"""A record: an input and an output, sampled at the same times."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._figures.description import (
    Curve,
    Panel,
)
from looplab.diagrams._figures.display import as_frame, as_html
from looplab.diagrams._figures.layout import arrange
from looplab.identification._data.errors import UnsuitableRecordError

Vector = NDArray[np.float64]

FEWEST_ROWS = 6
ASSUMED_STEP = "the step"  # the input's name, where the data has none
_LARGEST = 1e100  # squares and sums of squares must not overflow


class StepResponse(NamedTuple):
    """The rows from a step on: the time since it, the output scaled from 0 to 1, and the gain."""

    time: Vector
    rise: Vector
    gain: float


class SingleStep(NamedTuple):
    time: float
    height: float


@dataclass(frozen=True, eq=False)
class Record:
    """What a method fits. The input is held from each sample to the next.

    Before the record, the input was `u0` (by default its first sample) and the process at rest.
    `step_time` places the input's only step exactly, where it falls between two samples. `offset`
    is the output at rest with the input at `u0`, where that is known and so is not to be fitted.

    `between` has the times and values of the input in rows without an output. `others` are further
    records of the same process, and `notes` say how the data was read.
    """

    time: Vector
    input: Vector
    output: Vector
    _: KW_ONLY
    u0: float | None = None
    step_time: float | None = None
    offset: float | None = None
    source: str = "the data"
    time_name: str = "time"
    input_name: str = "input"
    output_name: str = "output"
    warnings: tuple[str, ...] = ()
    time_unit: str = ""
    notes: tuple[str, ...] = ()
    between: tuple[Vector, Vector] | None = None
    others: tuple["Record", ...] = ()

    def __post_init__(self) -> None:
        for name in ("time", "input", "output"):
            object.__setattr__(self, name, self._vector(name, getattr(self, name)))
        for name in ("u0", "step_time", "offset"):
            Parameter(name, "number", optional=True).clean(getattr(self, name))
        if not len(self.time) == len(self.input) == len(self.output):
            raise InputError(
                f"{self.source}: time, input and output have {len(self.time)}, {len(self.input)} "
                f"and {len(self.output)} values. They must be equally long."
            )
        check_length(self.source, len(self.time))
        if (np.diff(self.time) < 0).any() or self.time[0] == self.time[-1]:
            raise InputError(f"{self.source}: the time must rise from row to row. Sort the rows.")

    def _repr_html_(self) -> str:
        panels = [
            Panel([Curve(self.time, self.output, label=self.output_name)], height=1.5),
            Panel([Curve(self.time, self.input, label=self.input_name, held=True)], height=0.7),
        ]
        further = [f"It has {len(self.others)} further record(s)."] if self.others else []
        return as_html(
            " ".join([f"{len(self.time):,} rows of {self.source}.", *self.notes, *further]),
            figure=arrange(panels, time_label=self.time_name),
            warnings=self.warnings,
        )

    def to_frame(self) -> Any:
        """A pandas.DataFrame with the columns `time`, `input` and `output`, without `others`."""
        return as_frame({"time": self.time, "input": self.input, "output": self.output})

    to_pandas = to_frame

    @property
    def has_input(self) -> bool:
        """False if the data has no input column, so that a step is assumed."""
        return self.input_name != ASSUMED_STEP

    @property
    def input_before(self) -> float:
        return float(self._inputs[1][0] if self.u0 is None else self.u0)

    @cached_property
    def changes(self) -> tuple[Vector, Vector]:
        """The times at which the input changes, and its distance from `u0` from each of them on."""
        time, values = self._inputs
        rows = np.flatnonzero(np.diff(values, prepend=self.input_before))
        times = time[rows] if self.step_time is None else np.full(len(rows), self.step_time)
        return times, values[rows] - self.input_before

    @cached_property
    def _inputs(self) -> tuple[Vector, Vector]:
        if self.between is None:
            return self.time, self.input
        time, values = map(np.concatenate, zip(self.between, (self.time, self.input), strict=True))
        order = np.argsort(time, kind="stable")
        return time[order], values[order]

    @cached_property
    def _from_first_change(self) -> tuple[tuple[Vector, Vector], Vector]:
        """`changes` and `time`, counted from the first change, so that a delay keeps its digits."""
        times, levels = self.changes
        if not len(times):
            return (np.zeros(1), np.zeros(1)), self.elapsed
        return (times - times[0], levels), self.time - times[0]

    @cached_property
    def interval(self) -> float:
        """The usual time between samples."""
        steps = np.diff(self.time)
        return float(np.median(steps[steps > 0]))

    @cached_property
    def elapsed(self) -> Vector:
        """The time since the first row."""
        elapsed: Vector = self.time - self.time[0]
        return elapsed

    @cached_property
    def first_move(self) -> float:
        """When the input first moves by a tenth of its largest excursion."""
        times, levels = self.changes
        return float(times[np.argmax(np.abs(levels) >= 0.1 * np.abs(levels).max())])

    @cached_property
    def resting_output(self) -> float:
        """`offset`, or else the mean output before the input's first move."""
        if self.offset is not None:
            return self.offset
        before = self.output[self.time < self.first_move]
        return float(before.mean() if len(before) else self.output[0])

    def cropped(self, start: float | None, end: float | None) -> "Record":
        """The rows between two times. The input before them is that of the last row left out.

        If the input never changes between them, its earlier changes are kept.
        """
        if start is None and end is None:
            return self
        slack = 1e-6 * self.interval
        low, high = -np.inf if start is None else start, np.inf if end is None else end

        def within(time: Vector) -> NDArray[np.bool_]:
            return (time >= low - slack) & (time <= high + slack)

        rows = within(self.time)
        if rows.sum() < FEWEST_ROWS:
            raise InputError(
                f"{self.source}: a fit needs {FEWEST_ROWS} rows, and cropping leaves {rows.sum()}. "
                f"The times run from {self.time[0]:.10g} to {self.time[-1]:.10g}: give 'from' and "
                "'to' within them."
            )
        time, values = self._inputs
        earlier, between = time < low - slack, self.between
        u0 = float(values[earlier][-1]) if earlier.any() else self.u0
        if between is not None:
            between = between[0][within(between[0])], between[1][within(between[0])]
        if earlier.any() and (values[within(time)] == u0).all():
            u0, between = self.u0, (time[earlier], values[earlier])
        note = (
            f"Cropped to the times from {self.time[rows][0]:.10g} to {self.time[rows][-1]:.10g}, "
            f"which leaves out {(~rows).sum():,} row(s)."
        )
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in ("time", "input", "output")},
            u0=u0,
            between=between,
            notes=(*self.notes, note),
            others=tuple(other.cropped(start, end) for other in self.others),
        )

    def check_excited(self) -> None:
        """Raise FitError unless both signals move."""
        times, _ = self.changes
        if not len(times):
            raise UnsuitableRecordError(
                self.source,
                f"{self.input_name!r} is {self.input_before:g} throughout, from "
                f"{self.time[0]:.10g} to {self.time[-1]:.10g}, so nothing excites the process. If "
                "the record begins with a step, give the input before it as u0 (--u0 on the "
                "command line). If it was cropped, keep the step.",
            )
        if np.count_nonzero(np.diff(self.time[self.time.searchsorted(times[0], "right") :])) < 3:
            raise UnsuitableRecordError(
                self.source,
                f"{self.input_name!r} first changes at {times[0]:g}, too near the "
                "end. Record for longer.",
            )
        self.check_responds()

    def check_unit(self, unit: str, whose: str) -> None:
        """Raise InputError if its times are known to be in another unit."""
        if self.time_unit and unit and self.time_unit != unit:
            raise InputError(
                f"{self.source}: its times are in {self.time_unit}, and {whose} in {unit}. "
                "Save them in one unit."
            )

    def check_responds(self) -> None:
        """Raise FitError unless the output moves."""
        if np.ptp(self.output) <= 1e-14 * np.abs(self.output).max() + 1 / _LARGEST:
            raise UnsuitableRecordError(
                self.source,
                f"{self.output_name!r} is {self.output[0]:g} throughout. "
                "Check that it is the right signal, or record for longer than the delay.",
            )

    def single_step(self) -> SingleStep:
        """Raises FitError unless the input is one step."""
        self.check_excited()
        times, levels = self.changes
        largest = int(np.argmax(np.abs(np.diff(levels, prepend=0))))
        before, after = self.time < times[largest], self.time >= times[largest]
        start = self.input[before].mean() if before.any() else self.input_before
        height = self.input[after].mean() - start
        if np.abs(self.input - start - height * after).max() >= 0.1 * abs(height):
            raise UnsuitableRecordError(
                self.source,
                f"{self.input_name!r} is not a single step, which this method needs.",
                "The method output-error takes any input.",
            )
        return SingleStep(float(times[largest]), float(height))

    def step_response(self) -> StepResponse:
        """Raises FitError unless the input is one step. The last tenth gives the final value."""
        began, height = self.single_step()
        after = self.time >= began
        tail = after & (self.time >= self.time[-1] - 0.1 * (self.time[-1] - self.time[0]))
        change = self.output[tail].mean() - self.resting_output
        if abs(change) < 0.1 * np.ptp(self.output):
            raise UnsuitableRecordError(
                self.source,
                f"{self.output_name!r} ends about where it began, so there is no "
                "step response to read.",
                "Take a larger step, or the method output-error.",
            )
        rise = (self.output[after] - self.resting_output) / change
        return StepResponse(self.time[after] - began, rise, float(change / height))

    def _vector(self, name: str, values: Any) -> Vector:
        try:
            given = np.asarray(values)
            if given.dtype.kind not in "biufO":
                raise TypeError
            vector = np.atleast_1d(given.astype(float).squeeze())
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{self.source}: the {name} must be a list of real numbers.") from None
        if vector.ndim != 1:
            raise InputError(
                f"{self.source}: the {name} has shape {vector.shape}. Give one column."
            )
        for row in np.flatnonzero(~(np.abs(vector) < _LARGEST))[:1]:
            raise InputError(
                f"{self.source}: the {name} is {vector[row]:g} at index {row}. Remove that row."
            )
        return vector


def check_length(source: str, rows: int) -> None:
    if rows < FEWEST_ROWS:
        raise InputError(
            f"{source}: a fit needs {FEWEST_ROWS} rows of numbers, not {rows}. Record for longer."
        )
