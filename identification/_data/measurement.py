"""From files, arrays or frames to a record."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, warn_all
from looplab.blocks._core.parameters import clean_fields, parameter, parameter_of_kind
from looplab.identification._data.arrays import is_row
from looplab.identification._data.joining import Piece, joined
from looplab.identification._data.numbers import Mark
from looplab.identification._data.record import ASSUMED_STEP, Record, Vector, check_length
from looplab.identification._data.roles import check_layout, counts_rows, find_signals, find_time
from looplab.identification._data.sources import read_table
from looplab.identification._data.stamps import TimeFormat
from looplab.identification._data.table import Table
from looplab.identification._data.timeline import (
    Timeline,
    evenly,
    read_timeline,
    warn_of_gap,
    with_values,
    without_repeats,
)

SHEET = "a workbook's sheet or a MAT file's variable, if several hold data"
DECIMAL = "the decimal mark, where the numbers do not tell"
TIME_FORMAT = "how to read the times, where they do not tell"

MAX_FILES = 200


@dataclass(frozen=True, kw_only=True)
class Reader:
    """The settings for reading measured data, where the data does not show them."""

    time: str | None = parameter("the time's column, by name or index from 0", default=None)
    input: str | None = parameter("the input's column", default=None)
    output: str | None = parameter("the output's column", default=None)
    u0: float | None = parameter(
        "the input before the record; its first value if left out", default=None
    )
    step: float | None = parameter("the step's size, where there is no input column", default=None)
    step_time: float | None = parameter(
        "when that step came; the first row if left out", default=None
    )
    sample_time: float | None = parameter(
        "time between rows, where there is no time column", default=None, above=0
    )
    offset: float | None = parameter(
        "the output at rest with the input at u0, if it is known", default=None
    )
    sheet: str | None = parameter(SHEET, default=None)
    decimal: Mark | None = parameter(DECIMAL, default=None)
    time_format: TimeFormat | None = parameter(TIME_FORMAT, default=None)

    def __post_init__(self) -> None:
        clean_fields(self)
        for first, second in (("input", "step"), ("time", "sample_time")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise InputError(
                    f"{second!r} is for a file without a column for the {first}. "
                    f"Give {first!r} or {second!r}, not both."
                )
        if self.step_time is not None and self.input is not None:
            raise InputError("'step_time' is for a file without a column for the input.")
        if self.step == 0:
            raise InputError("'step' is the size of the step, and cannot be 0.")

    def record_of(self, sources: Sequence[Any]) -> Record:
        """Read the sources. If their times follow on they are one log, and else `others`."""
        if not 0 < len(sources) <= MAX_FILES:
            raise InputError(f"a fit takes 1 to {MAX_FILES} files, not {len(sources)}.")
        pieces = [self._piece(read_table(each, self.sheet, self.decimal)) for each in sources]
        first, *others = joined(pieces)
        for other in others:
            other.check_unit(first.time_unit, f"those of {first.source}")
        return replace(first, others=tuple(others)) if others else first

    def cropped(self, record: Record, start: float | None, end: float | None) -> Record:
        """Crop a record. A step that has no column and no time comes at the first row kept."""
        cropped = record.cropped(start, end)
        if record.has_input or self.step_time is not None:
            return cropped
        first, *others = (
            replace(each, u0=record.u0, between=None) for each in (cropped, *cropped.others)
        )
        return replace(first, others=tuple(others))

    def _piece(self, table: Table) -> Piece:
        check_layout(table)
        check_length(table.source, len(table.lines))
        columns = self._columns(table)
        if "time" in columns:
            line = read_timeline(table, columns["time"], self.time_format)
            if counts_rows(table, columns["time"]):
                table.warnings.append(
                    f"{line.name!r} only counts the rows, so times are in rows. If the interval is "
                    "known, give --sample-time in place of --time."
                )
        else:
            line = evenly(table, self.sample_time)
        output = table.values(columns["output"])
        signal = table.values(columns["input"]) if "input" in columns else np.zeros(len(output))
        line = without_repeats(table, line, output, signal)
        if "input" in columns:
            line, signal = with_values(table, line, columns["input"], is_held=True)
            u0, step_time = self.u0, None
        else:
            u0, step_time = self.u0 or 0.0, self.step_time
            signal = u0 + self._step(table, line)
        measured, output = with_values(table, line, columns["output"], is_held=False)
        check_length(table.source, len(output))
        warn_of_gap(table, measured)
        kept = np.isin(line.rows, measured.rows) if len(output) < len(signal) else None
        record = Record(
            measured.time,
            signal if kept is None else signal[kept],
            output,
            u0=u0,
            step_time=step_time,
            offset=self.offset,
            source=table.source,
            time_name=line.name,
            input_name=table.label(columns["input"]) if "input" in columns else ASSUMED_STEP,
            output_name=table.label(columns["output"]),
            warnings=tuple(table.warnings),
            time_unit=line.unit,
            notes=tuple(table.notes),
            between=None if kept is None else (line.time[~kept], signal[~kept]),
        )
        return Piece(record, line.origin if "time" in columns else None)

    def _step(self, table: Table, line: Timeline) -> Vector:
        if self.step is None:
            table.warnings.append(
                "found no input column, so the gain is for a step of 1. Give its size with "
                "--step, or the column with --input."
            )
        if self.step_time is None:
            table.notes.append(
                "The delay counts from the first row, and so includes any wait for the step. "
                "To count from the step, give --step-time."
            )
        if self.step_time is not None and self.step_time > line.time[-1]:
            raise InputError(
                f"{table.source}: the step at {self.step_time:g} comes after the last row. Give "
                f"--step-time before {line.time[-1]:.10g}."
            )
        began = line.time[0] if self.step_time is None else self.step_time
        return np.where(line.time >= began, self.step or 1.0, 0.0)

    def _columns(self, table: Table) -> dict[str, int]:
        has_input = self.step is None and self.step_time is None
        signals = ["input", "output"] if has_input else ["output"]
        given = {role: getattr(self, role) for role in ("time", *signals)}
        columns = {role: table.find(name) for role, name in given.items() if name is not None}
        if len(set(columns.values())) < len(columns):
            raise InputError(f"{table.source}: one column is given twice. {table.choices()}")
        if self.time is None and self.sample_time is None:
            time = find_time(table, list(columns.values()), len(signals) - len(columns))
            if time is None:
                table.warnings.append(
                    "found no time column, so times are in rows. Give --sample-time, or --time."
                )
            else:
                columns["time"] = time
        return find_signals(table, columns, signals)


@dataclass(frozen=True, kw_only=True)
class Measurement(Reader):
    """Measured files, and how to read them."""

    file: Sequence[str] = parameter_of_kind("names", "a file of columns, or several of one process")
    validate: str | None = parameter("another file, to test the model on", default=None)

    @property
    def files(self) -> list[str]:
        return [*self.file, *filter(None, [self.validate])]

    def read(self) -> Record:
        return self.record_of(self.file)

    def validation(self, fitted: Record) -> Record | None:
        """The other file, by the columns of the fitted one where it has their names."""
        if self.validate is None:
            return None
        table = read_table(self.validate, self.sheet, self.decimal)
        names = [column.name for column in table.columns]
        same = {"input": fitted.input_name, "output": fitted.output_name}
        columns: dict[str, Any] = {k: name for k, name in same.items() if names.count(name) == 1}
        return replace(self, **columns)._piece(table).record


def read_record(*data: Any, **settings: Any) -> Record:
    """Read measured data into a record, in the way that `looplab fit` reads a file.

    Parameters
    ----------
    *data : path, data frame, mapping of columns or matrix
        The data. Several sources whose times follow on are joined into one log. Otherwise the
        first is the record, and the rest become its `others`.
    **settings
        What the data does not show by itself. `time`, `input` and `output` each give a column's
        name, or its index from 0. `u0` is the input before the record, and `offset` is the output
        at rest there. Without an input column, `step` and `step_time` give the size and the time
        of the step. Without a time column, `sample_time` is the time between rows. `sheet` names a
        workbook's sheet or a MAT file's variable. `decimal` is the decimal mark, and `time_format`
        says how to read the times.

    Returns
    -------
    Record
        The times, the input and the output. Its warnings are also issued.

    Raises
    ------
    InputError
        If the data cannot be read, or a setting is unknown or wrong.

    Examples
    --------
    >>> import looplab
    >>> log = {"valve": [0, 1, 1, 1, 1, 1], "level": [3, 3, 4, 5, 5, 5]}
    >>> record = looplab.read_record(log, input="valve", output="level", sample_time=2)
    >>> record.time.tolist()
    [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]
    """
    record = reader_for(settings).record_of(data)
    warn_all(record.warnings)
    return record


def reader_for(settings: dict[str, Any]) -> Reader:
    known = Reader.__dataclass_fields__
    for name in settings.keys() - known.keys():
        raise InputError(f"there is no setting {name!r}. There are: {', '.join(known)}.")
    columns = ("time", "input", "output", "sheet")
    indices: dict[str, Any] = {
        k: str(v) for k, v in settings.items() if k in columns and isinstance(v, int)
    }
    return Reader(**settings | indices)


def sources_in(data: Any) -> list[Any]:
    """The sources in `data`. A list of files or frames is several, and a list of rows one."""
    is_several = isinstance(data, list | tuple) and all(
        isinstance(each, str | os.PathLike)
        or hasattr(each, "columns")
        or (isinstance(each, dict) and not is_row(each))
        for each in data
    )
    return list(data) if is_several else [data]
