"""Answers as they were handed in, and reading them from a table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from looplab._exercises.headings import ID, MAX_BYTES, HeadedTable, ParameterNames, headed_tables
from looplab._exercises.ids import StudentIndex, cleaned
from looplab.blocks._core.errors import InputError, listing
from looplab.identification._data.grids import Row, read_grids
from looplab.identification._data.numbers import lone_number
from looplab.identification._data.text import read_bytes
from looplab.identification._data.units import time_unit
from looplab.scenarios._format.exercise import HiddenParameter

_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}


@dataclass
class Submission:
    """A row or a file. `students` are its possible authors, and `label` is the id that it gave.

    `faults` say why a parameter has no value, and `reason` why none has.
    """

    source: str
    label: str
    students: list[str]
    values: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    reason: str = ""
    note: str = ""

    def take(self, name: str, text: str, hidden: HiddenParameter) -> None:
        if not text.strip():
            return
        try:
            value = _number(text, hidden)
            if self.values.get(name, value) != value:
                raise InputError(f"it is given as {self.values[name]:g} and as {value:g}")
        except InputError as error:
            self.values.pop(name, None)
            self.faults[name] = str(error)
        else:
            if name not in self.faults:
                self.values[name] = value

    def take_row(self, table: HeadedTable, row: Row, names: ParameterNames) -> None:
        beyond = row.cells[len(table.header.cells) :]
        if table.grid.separator and any(lone_number(cell)[0] for cell in beyond):
            self.reason = "it has more cells than there are headings. Check for decimal commas"
            return
        for name, hidden in names.hidden.items():
            for column in table.columns.get(name, ()):
                self.take(name, "".join(row.cells[column : column + 1]), hidden)


def quoted(text: str) -> str:
    """A student's text as it goes into feedback: short, and in plain characters."""
    return ascii(text if len(text) <= 40 else f"{text[:37]}...")


def table_submissions(
    path: Path, names: ParameterNames, student_index: StudentIndex, warnings: list[str]
) -> Iterator[Submission]:
    remedy = f"It needs the headings {listing([ID, *names.hidden])}, as answers.csv has them."
    raw = read_bytes(path, MAX_BYTES, remedy)
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path}: this is an archive. Unpack it, and name the folder.")
    tables = headed_tables(read_grids(str(path), raw), names)
    tables = [table for table in tables if ID in table.columns and len(table.columns) > 1]
    if not tables:
        raise InputError(f"{path}: this is no table of answers. {remedy}")
    for table in tables:
        if lacking := [name for name in names.hidden if name not in table.columns]:
            warnings.append(f"{path}: no column is headed {listing(lacking)}. {remedy}")
        for row in table.rows:
            label = cleaned(table.cell(row, ID))
            sheet = f" of {quoted(table.grid.sheet)}" if len(tables) > 1 else ""
            submission = Submission(table.place(row) + sheet, label, student_index.of_cell(label))
            submission.take_row(table, row, names)
            yield submission


def _number(text: str, hidden: HiddenParameter) -> float:
    plain = re.split(r"±|\+/?-", text[:400].strip().lstrip("'=~≈ "))[0]
    plain = re.sub(r"(?<=\w)\.$", "", plain)  # it may end a sentence
    readings, unit = lone_number(plain)
    if not readings:  # the reader does not know every unit
        readings, unit = lone_number(plain.strip().removesuffix(hidden.unit))
    values = [value for value in readings.values() if math.isfinite(value)]
    if not values:
        raise InputError(f"{quoted(text)} is not a number")
    if hidden.unit and unit and (given := _unit(unit)) != (wanted := _unit(hidden.unit)):
        if not {given, wanted} <= _SECONDS.keys():
            raise InputError(f"{quoted(text)} is not in {hidden.unit}")
        values = [value * _SECONDS[given] / _SECONDS[wanted] for value in values]
    # 1,250 may be a thousand times as much, or not. The range tells, without the true value.
    usual = max(abs(hidden.lower), abs(hidden.upper))
    return min(values, key=lambda value: abs(math.log((abs(value) or usual) / usual)))


def _unit(text: str) -> str:
    return time_unit("", text) or re.sub(r"°|º|deg\.?|\s", "", text.lower())
