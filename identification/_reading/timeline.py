"""The time of each row: read, put in order, and with repeated stamps resolved."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import InputError, quote
from looplab.identification._reading.stamps import DAY, TimeFormat, as_seconds, is_date_only
from looplab.identification._reading.table import Table
from looplab.identification._reading.units import time_unit
from looplab.identification._record import Vector

_LONG_GAP = 50  # usual intervals


class Timeline(NamedTuple):
    """`rows` of the table, from the earliest on. `origin` is the clock's seconds at time 0."""

    rows: NDArray[np.intp]
    time: Vector
    name: str
    unit: str
    origin: float = 0.0


def evenly(table: Table, sample_time: float | None) -> Timeline:
    rows = np.arange(len(table.lines))
    if sample_time is None:
        return Timeline(rows, rows.astype(float), "row", "rows")
    return Timeline(rows, np.multiply(rows, sample_time, dtype=np.float64), "time", "")


def clock_beside(table: Table, column: int) -> int | None:
    """The next column, if this one has dates and that one the times of day."""
    dates, *clocks = table.columns[column : column + 2]
    if not (clocks and dates.has_stamps and clocks[0].has_stamps):
        return None
    is_pair = is_date_only(dates.sample[0]) and re.match(r"\s*\d+:", clocks[0].sample[0])
    return column + 1 if is_pair else None


def read_timeline(table: Table, column: int, time_format: TimeFormat | None) -> Timeline:
    """Rows without a time are left out."""
    if column and clock_beside(table, column - 1) is not None:
        column -= 1
    own, name, origin = table.columns[column], table.label(column), 0.0
    if own.has_stamps:
        text = str(own.cells)
        if (clock := clock_beside(table, column)) is not None:
            pairs = zip(text.split("\n"), str(table.columns[clock].cells).split("\n"), strict=True)
            text = "\n".join(f"{a.strip()} {b.strip()}" * bool(a and b) for a, b in pairs)
            name = f"{name} and {table.label(clock)}"
        time, origin, warnings = as_seconds(text, time_format, f"{table.source}: in {name!r}")
        table.warnings += warnings
    else:
        time = table.values(column)
    table.spoilt(column, time)
    _leave_out(table, np.flatnonzero(np.isnan(time)), f"no time in {name!r}")
    rows = _in_order(table, time)
    time = time[rows]
    if not (own.has_stamps or own.is_dated):
        unit = time_unit(own.name, own.unit)
        if time_format != "serial" and (time_format or unit or not _are_serial(table, name, time)):
            return Timeline(rows, time, name, unit)
        origin, time = time[0] * DAY, np.round((time - time[0]) * DAY, 3)
    cells = str(own.cells).split("\n") if own.has_stamps else []
    since = f", {quote(cells[rows[0]].strip())}" if cells else ""
    table.notes.append(f"Clock times count from the earliest row{since}.")
    return Timeline(rows, np.round(time - time[0], 9), name, "s", origin + float(time[0]))


def with_values(
    table: Table, line: Timeline, column: int, is_held: bool
) -> tuple[Timeline, Vector]:
    """The rows that have a value in that column. If it `is_held`, an empty cell keeps the last."""
    values, name = table.values(column), table.label(column)
    spoilt = table.spoilt(column, values)[line.rows]
    values = values[line.rows]
    lacking = np.isnan(values)
    if not lacking.any():
        return line, values
    held = lacking & ~spoilt & np.maximum.accumulate(~lacking) & is_held
    if held.any():
        values = values[np.maximum.accumulate(np.arange(len(values)) * ~lacking)]
        table.warnings.append(
            f"{name!r} has no number in {held.sum():,} row(s), and was taken to keep its last "
            f"value: {table.where(line.rows[held])}."
        )
    kept = ~lacking | held
    _leave_out(table, line.rows[~kept], f"no number in {name!r}")
    return line._replace(rows=line.rows[kept], time=line.time[kept]), values[kept]


def without_repeats(table: Table, line: Timeline, output: Vector, others: Vector) -> Timeline:
    """Rows logged twice go. Stamps too coarse to tell the rows apart are spread evenly."""
    repeats = np.diff(line.time) == 0
    if not repeats.any() or repeats.all():
        return line
    is_same = [np.nan_to_num(np.diff(each[line.rows])) == 0 for each in (output, others)]
    if repeats.sum() < max(0.15 * len(repeats), 4) or is_same[0][repeats].all():
        kept = np.append(True, ~(repeats & is_same[0] & is_same[1]))
        if not kept.all():
            table.notes.append(f"Left out {(~kept).sum():,} row(s) that repeat the one before.")
        return line._replace(rows=line.rows[kept], time=line.time[kept])
    table.warnings.append(
        f"{repeats.sum():,} rows repeat the time stamp before them, and were spread evenly up to "
        "the next stamp. If the interval is known, give --sample-time in place of --time."
    )
    return line._replace(time=_spread(line.time))


def warn_of_gap(table: Table, line: Timeline) -> None:
    steps = np.diff(line.time)
    row = int(steps.argmax())
    others = np.delete(steps, row)
    if steps[row] > max(_LONG_GAP * np.median(steps), 10 * others.max(initial=0)) > 0:
        table.warnings.append(
            f"the time jumps from {line.time[row]:.10g} to {line.time[row + 1]:.10g} at "
            f"{table.line_word} {table.lines[line.rows[row + 1]]}, and the input was taken as held "
            "meanwhile. If the clock was set or the test paused, crop with --from or --to."
        )


def _leave_out(table: Table, rows: NDArray[np.intp], reason: str) -> None:
    if len(rows):
        table.warnings.append(f"left out {len(rows):,} row(s) with {reason}: {table.where(rows)}.")


def _in_order(table: Table, time: Vector) -> NDArray[np.intp]:
    rows = np.flatnonzero(~np.isnan(time))
    if np.sign(np.diff(time[rows])).sum() < 0:
        table.notes.append("The newest row comes first, so the order was reversed.")
        rows = rows[::-1]
    for index in np.flatnonzero(np.diff(time[rows]) < 0)[:1]:
        before, after = rows[index : index + 2]
        raise InputError(
            f"{table.place(after)}: the time falls from {time[before]:.10g} to {time[after]:.10g}. "
            "Sort the rows by time, or give the right column with --time. If a new test "
            "begins there, save it as a file of its own."
        )
    return rows


def _are_serial(table: Table, name: str, time: Vector) -> bool:
    """A spreadsheet counts days from 1900, so its dates from 1995 to 2064 lie in this range."""
    if not (35_000 < time[0] < time[-1] < 60_000 and time[-1] - time[0] < 0.01 * len(time)):
        return False
    if re.search("(?i)dat[eu]|stamp|stempel", name):
        table.warnings.append(
            f"took {name!r} as a spreadsheet's dates. If not, give --time-format number."
        )
        return True
    table.warnings.append(
        f"{name!r} may hold a spreadsheet's dates, and times would then be in days. Give "
        "--time-format serial for seconds, or --time-format number."
    )
    return False


def _spread(time: Vector) -> Vector:
    """A stamp is the time of the first row that has it. The first stamp may have begun earlier."""
    index, firsts = np.arange(len(time)), np.flatnonzero(np.diff(time, prepend=-np.inf))
    firsts = firsts[1:] if len(firsts) > 2 else firsts
    interval = (time[firsts[-1]] - time[firsts[0]]) / (firsts[-1] - firsts[0])
    even = interval * index + np.max(time - interval * index)
    if np.max(even - time) <= 1.001 * np.diff(time[firsts]).min():
        return np.asarray(even)  # one steady rate explains every stamp
    outside = index - np.clip(index, firsts[0], firsts[-1])
    spread: Vector = np.interp(index, firsts, time[firsts]) + outside * interval
    return spread
