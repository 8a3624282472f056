"""From a file's columns to a record: which is the time, the input and the output."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import InputError
from looplab.blocks._parameters import clean_fields, parameter
from looplab.identification._record import Record, check_length
from looplab.identification._table import Table, read_table

_USUAL_NAMES = {"time": "t|time", "input": "u|input", "output": "y|output"}


@dataclass(frozen=True)
class Measurement:
    """A measured file, and what it does not say itself."""

    file: str = parameter("a text file of columns, split by commas, semicolons, tabs or spaces")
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

    def __post_init__(self) -> None:
        clean_fields(self)
        for first, second in (("input", "step"), ("time", "sample_time")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise InputError(
                    f"{second!r} is for a file without a column for the {first}. "
                    f"Give {first!r} or {second!r}, not both."
                )
        if self.step_time is not None and self.step is None:
            raise InputError("'step_time' goes with 'step'. Give the size of the step as well.")

    def read(self) -> Record:
        table = read_table(Path(self.file))
        check_length(table.source, len(table.rows))
        columns, warnings = self._columns(table)
        rows = len(table.rows)
        if "time" in columns:
            time = read_times(table, columns["time"], "--time")
        else:
            time = np.arange(rows, dtype=np.float64) * (self.sample_time or 1)
        u0 = self.u0
        if self.step is None:
            signal = table.numbers(columns["input"])
        else:
            u0 = u0 or 0.0
            began = time[0] if self.step_time is None else self.step_time
            signal = u0 + self.step * (time >= began)
        labels = {role: table.label(column) for role, column in columns.items()}
        return Record(
            time,
            signal,
            table.numbers(columns["output"]),
            u0=u0,
            step_time=self.step_time,
            offset=self.offset,
            source=table.source,
            time_name=labels.get("time", "time" if self.sample_time else "row"),
            input_name=labels.get("input", "step"),
            output_name=labels["output"],
            warnings=tuple(warnings),
        )

    def _columns(self, table: Table) -> tuple[dict[str, int], list[str]]:
        """The column of each role, and a warning for each choice that no name settled."""
        absent = {"time": self.sample_time, "input": self.step}
        roles = [role for role in _USUAL_NAMES if absent.get(role) is None]
        given = {role: getattr(self, role) for role in roles}
        columns = {role: table.find(name) for role, name in given.items() if name is not None}
        if len(set(columns.values())) < len(columns):
            raise InputError(f"{table.source}: one column is given twice. {table.choices()}")

        def free() -> list[int]:
            filled = (c for c in range(len(table.names)) if any(row[c] for row in table.rows))
            return [column for column in filled if column not in columns.values()]

        for role in roles:
            named = [column for column in free() if is_usual_name(role, table.names[column])]
            if role not in columns and len(named) == 1:
                columns[role] = named[0]
        warnings = []
        if "time" in roles and "time" not in columns:
            rising = [column for column in free() if _rises(table, column)]
            unplaced = [role for role in roles if role not in columns]
            if len(rising) > 1 and len(free()) == len(unplaced) and rising[0] == free()[0]:
                rising = rising[:1]
            if len(rising) > 1:
                raise _undecided(table, ["time"])
            if rising:
                columns["time"] = rising[0]
                warnings.append(
                    f"took {table.label(rising[0])!r} as the time. If not, give --time."
                )
            else:
                warnings.append("found no time column, so times are in rows. Give --sample-time.")
        unplaced = [role for role in roles if role not in columns and role != "time"]
        if unplaced and len(free()) != len(unplaced):
            raise _undecided(table, unplaced)
        for role, column in zip(unplaced, free(), strict=False):
            columns[role] = column
            warnings.append(f"took {table.label(column)!r} as the {role}. If not, give --{role}.")
        return columns, warnings


def is_usual_name(role: str, name: str) -> bool:
    return bool(re.fullmatch(rf"(?i)({_USUAL_NAMES[role]})(\s*[(\[/].*)?", name))


def _undecided(table: Table, roles: list[str]) -> InputError:
    flags = " and ".join(f"--{role} COLUMN" for role in roles)
    spare = " Without an input column, give --step SIZE." * ("input" in roles)
    return InputError(
        f"{table.source}: cannot tell which column is the {' and which the '.join(roles)}. "
        f"Give {flags}. {table.choices()}{spare}"
    )


def _rises(table: Table, column: int) -> bool:
    with suppress(InputError):
        steps = np.diff(table.numbers(column))
        return bool((steps >= 0).all() and (steps > 0).mean() > 0.9)
    return False


def read_times(table: Table, column: int, setting: str) -> NDArray[np.float64]:
    time = table.numbers(column)
    for row in np.flatnonzero(np.diff(time) < 0)[:1] + 1:
        raise InputError(
            f"{table.source}:{table.lines[row]}: the time falls from {time[row - 1]:g} to "
            f"{time[row]:g}. Sort the rows by time, or give the right column with {setting}."
        )
    return time
