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
    """An input and an output that were sampled at the same times: the data that a method fits.

    The input is held from each sample to the next. Before the record, the input was `u0` and the
    process was at rest. `looplab.read_record` makes a record from a file.

    Parameters
    ----------
    time : array_like
        The time of each sample, in rising order. There must be at least 6.
    input, output : array_like
        The two signals, with a value for each time.
    u0 : float, optional
        The input before the record. By default it is the input's first value.
    step_time : float, optional
        The exact time of the input's only step, if that falls between two samples.
    offset : float, optional
        The output at rest with the input at `u0`, if it is known. It is then not fitted.
    source : str
        Where the data came from, for messages.
    time_name, input_name, output_name : str
        The names of the three columns, for messages and figures.
    warnings : tuple of str
        Doubts about the data. A fit repeats them.
    time_unit : str
        The unit of the times, or "" if it is not known.
    notes : tuple of str
        Sentences on how the data was read.
    between : (ndarray, ndarray), optional
        The times and the values of the input in rows that have no output.
    others : tuple of Record
        Further records of the same process, to be fitted together with this one.

    Raises
    ------
    InputError
        If the arrays differ in length, are too short or are not finite, or if the time falls.

    Examples
    --------
    >>> from looplab.identification import Record
    >>> record = Record([0, 2, 4, 6, 8, 10], [0, 0, 1, 1, 1, 1], [5, 5, 5, 6, 7, 7])
    >>> record.interval, record.first_move, record.resting_output
    (2.0, 4.0, 5.0)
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
        """Give the record as a table of pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            The columns `time`, `input` and `output`. The records in `others` are left out.

        Examples
        --------
        >>> from looplab.identification import Record
        >>> Record(range(6), [0, 1, 1, 1, 1, 1], [0, 0, 1, 2, 2, 2]).to_frame().shape
        (6, 3)
        """
        return as_frame({"time": self.time, "input": self.input, "output": self.output})

    to_pandas = to_frame

    @property
    def has_input(self) -> bool:
        """Whether the data has a column for the input. If it has none, a step is assumed."""
        return self.input_name != ASSUMED_STEP

    @property
    def input_before(self) -> float:
        """The input before the record: `u0` if that is given, and else the input's first value."""
        return float(self._inputs[1][0] if self.u0 is None else self.u0)

    @cached_property
    def changes(self) -> tuple[Vector, Vector]:
        """Two arrays: the times at which the input changes, and its new values minus `u0`."""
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
        """The usual time between samples, which is the median."""
        steps = np.diff(self.time)
        return float(np.median(steps[steps > 0]))

    @cached_property
    def elapsed(self) -> Vector:
        """The time of each sample, counted from the first."""
        elapsed: Vector = self.time - self.time[0]
        return elapsed

    @cached_property
    def first_move(self) -> float:
        """The time at which the input first moves by a tenth of its largest distance from `u0`."""
        times, levels = self.changes
        return float(times[np.argmax(np.abs(levels) >= 0.1 * np.abs(levels).max())])

    @cached_property
    def resting_output(self) -> float:
        """The output at rest: `offset` if that is given, and else the mean before `first_move`."""
        if self.offset is not None:
            return self.offset
        before = self.output[self.time < self.first_move]
        return float(before.mean() if len(before) else self.output[0])

    def cropped(self, start: float | None, end: float | None) -> "Record":
        """Keep only the rows between two times.

        The new record's `u0` is the input in the last row before them. If the input never changes
        between the two times, its earlier changes are kept, so that there is something to fit.

        Parameters
        ----------
        start, end : float or None
            The first and the last time to keep. None keeps all the rows on that side.

        Returns
        -------
        Record
            The shorter record. Its `others` are cropped too.

        Raises
        ------
        InputError
            If fewer than 6 rows are left.

        Examples
        --------
        >>> from looplab.identification import Record
        >>> record = Record(range(10), [0, 0, 0, 1, 1, 1, 1, 1, 1, 1], range(10))
        >>> record.cropped(2, 7).time.tolist()
        [2.0, 3.0, 4.0, 5.0, 6.0, 7.0]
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
        """Check that both signals move, as any fit needs.

        Raises
        ------
        FitError
            If the input or the output is constant, or the input first changes too near the end.
        """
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
        """Check that the times are in a given unit. An unknown unit always passes.

        Parameters
        ----------
        unit : str
            The unit that is expected, or "" if it is not known.
        whose : str
            Words for the message that say what has that unit, such as "the fit's".

        Raises
        ------
        InputError
            If both units are known and they differ.
        """
        if self.time_unit and unit and self.time_unit != unit:
            raise InputError(
                f"{self.source}: its times are in {self.time_unit}, and {whose} in {unit}. "
                "Save them in one unit."
            )

    def check_responds(self) -> None:
        """Check that the output moves.

        Raises
        ------
        FitError
            If the output is constant.
        """
        if np.ptp(self.output) <= 1e-14 * np.abs(self.output).max() + 1 / _LARGEST:
            raise UnsuitableRecordError(
                self.source,
                f"{self.output_name!r} is {self.output[0]:g} throughout. "
                "Check that it is the right signal, or record for longer than the delay.",
            )

    def single_step(self) -> SingleStep:
        """Find the time and the height of the input's only step.

        Returns
        -------
        time, height : float
            A named tuple: when the input steps, and by how much.

        Raises
        ------
        FitError
            If the input is not one step, or the output is constant.

        Examples
        --------
        >>> from looplab.identification import Record
        >>> Record(range(7), [1, 1, 4, 4, 4, 4, 4], [0, 0, 0, 3, 6, 6, 6]).single_step()
        SingleStep(time=2.0, height=3.0)
        """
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
        """Give the rows from the input's only step on, scaled to rise from 0 to 1.

        The output's final value is its mean over the last tenth of the record.

        Returns
        -------
        time : ndarray
            The time since the step. The three results form a named tuple.
        rise : ndarray
            The output, scaled so that it is 0 at rest and 1 at its final value.
        gain : float
            The change of the output divided by the height of the step.

        Raises
        ------
        FitError
            If the input is not one step, or the output ends about where it began.

        Examples
        --------
        >>> from looplab.identification import Record
        >>> record = Record(range(7), [1, 1, 4, 4, 4, 4, 4], [0, 0, 0, 3, 6, 6, 6])
        >>> time, rise, gain = record.step_response()
        >>> rise.tolist(), gain
        ([0.0, 0.5, 1.0, 1.0, 1.0], 2.0)
        """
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
