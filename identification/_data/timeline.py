"""The time of each row: read, put in order, and with repeated stamps resolved."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, quote
from looplab.identification._data.record import Vector
from looplab.identification._data.stamps import (
    DAY,
    TimeFormat,
    as_seconds,
    clock_without_colons,
    is_date_only,
)
from looplab.identification._data.table import Table, bare_name
from looplab.identification._data.units import time_unit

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


def holds_milliseconds(table: Table, column: int) -> bool:
    """Whether a column holds the milliseconds of the stamps in the column before it."""
    if not 0 < column < len(table.columns) or not table.columns[column - 1].has_stamps:
        return False
    own, stamps = table.columns[column], table.columns[column - 1].sample
    return bool(
        re.fullmatch("milli.*|ms|msecs?", bare_name(own.name))
        and all(re.fullmatch(r"\s*\d{1,3}\s*", cell) for cell in own.sample)
        and not re.search(r":\d\d[.,]\d", stamps[0])
    )


def read_timeline(table: Table, column: int, time_format: TimeFormat | None) -> Timeline:
    """The times in a column, in order. Rows without a time are left out."""
    if column and clock_beside(table, column - 1) is not None:
        column -= 1
    own, name, origin = table.columns[column], table.label(column), 0.0
    text, last = _stamps_in(table, column, time_format)
    if text:
        name = " and ".join(map(table.label, range(column, last + 1)))
        place, flag = f"{table.source}: in {name!r}", table.spell("time_format")
        if not own.has_stamps:
            place += ", which goes from 59 to 00 as a clock does "
            place += f"(if it is none, give {flag} number)"
        time, origin, warnings = as_seconds(text, time_format, place, flag)
        table.warnings += warnings
        if holds_milliseconds(table, last + 1):
            time, name = time + table.values(last + 1) / 1000, f"{name} and {table.label(last + 1)}"
    else:
        time = table.values(column)
    table.malformed(column, time, "a time", f" Or {_give_interval(table)}.")
    _leave_out(table, np.flatnonzero(np.isnan(time)), f"no time in {name!r}")
    rows = _in_order(table, time, text)
    time = time[rows]
    if not (text or own.is_dated):
        unit = time_unit(own.name, own.unit)
        if time_format != "serial" and (
            time_format or unit or not _are_spreadsheet_dates(table, name, time)
        ):
            return Timeline(rows, time, name, unit)
        origin, time = time[0] * DAY, np.round((time - time[0]) * DAY, 3)
    cells = text.split("\n")
    since = f", {quote(cells[rows[0]].strip())}" if text else ""
    table.notes.append(f"Clock times count from the earliest row{since}.")
    return Timeline(rows, np.round(time - time[0], 9), name, "s", origin + float(time[0]))


def _stamps_in(table: Table, column: int, time_format: TimeFormat | None) -> tuple[str, int]:
    """The stamps' text, which is empty for plain numbers, and the last column that they take."""
    own = table.columns[column]
    if (clock := clock_beside(table, column)) is not None:
        dates, clocks = (str(each.cells).split("\n") for each in (own, table.columns[clock]))
        pairs = zip(dates, clocks, strict=True)
        return "\n".join(f"{a.strip()} {b.strip()}" if a and b else "" for a, b in pairs), clock
    if own.has_stamps:
        return str(own.cells), column
    if own.is_dated or time_format in ("number", "serial"):
        return "", column
    if (text := clock_without_colons(table.values(column))) and " " not in text[:100]:
        table.warnings.append(
            f"took {table.label(column)!r} as a clock without colons, since it goes from 59 to 00. "
            f"If not, give {table.spell('time_format')} number."
        )
    return text, column


def with_values(
    table: Table, line: Timeline, column: int, is_held: bool
) -> tuple[Timeline, Vector]:
    """The rows that have a value in that column. If it `is_held`, an empty cell keeps the last."""
    values, name = table.values(column), table.label(column)
    malformed = table.malformed(column, values)[line.rows]
    values = values[line.rows]
    lacking = np.isnan(values)
    if not lacking.any():
        return line, values
    # The value may stand in a later row of the same time.
    until = np.searchsorted(line.time, line.time, "right") - 1
    latest = np.maximum.accumulate(np.where(lacking, -1, np.arange(len(values))))[until]
    held = lacking & ~malformed & (latest >= 0) & is_held
    if held.any():
        values = np.where(held, values[latest], values)
        table.warnings.append(
            f"{name!r} has no number in {held.sum():,} row(s), and was taken to keep its last "
            f"value: {table.where(line.rows[held])}."
        )
    kept = ~lacking | held
    _leave_out(table, line.rows[~kept], f"no number in {name!r}")
    return line._replace(rows=line.rows[kept], time=line.time[kept]), values[kept]


def without_repeats(table: Table, line: Timeline, output: Vector, others: Vector) -> Timeline:
    """Drop the rows that were logged twice, or spread out stamps that are too coarse."""
    repeats = np.diff(line.time) == 0
    if not repeats.any() or repeats.all():
        return line
    signals = np.array([output[line.rows], others[line.rows]])
    moves = np.nan_to_num(np.diff(signals)) != 0
    if repeats.sum() < max(0.15 * len(repeats), 4) or not moves[0][repeats].any():
        differs = (moves | np.diff(np.isnan(signals))).any(axis=0)
        kept = np.append(True, differs | ~repeats)
        if not kept.all():
            table.notes.append(f"Left out {(~kept).sum():,} row(s) that repeat the one before.")
        return line._replace(rows=line.rows[kept], time=line.time[kept])
    table.warnings.append(
        f"{repeats.sum():,} rows repeat the time stamp before them, and were spread evenly up to "
        f"the next stamp. If the interval is known, {_give_interval(table)}."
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


def _give_interval(table: Table) -> str:
    return f"give {table.spell('sample_time')} in place of {table.spell('time')}"


def _leave_out(table: Table, rows: NDArray[np.intp], reason: str) -> None:
    if len(rows):
        table.warnings.append(f"left out {len(rows):,} row(s) with {reason}: {table.where(rows)}.")


def _in_order(table: Table, time: Vector, stamps: str) -> NDArray[np.intp]:
    rows = np.flatnonzero(~np.isnan(time))
    if np.sign(np.diff(time[rows])).sum() < 0:
        table.notes.append("The newest row comes first, so the order was reversed.")
        rows = rows[::-1]
    for index in np.flatnonzero(np.diff(time[rows]) < 0)[:1]:
        before, after = rows[index : index + 2]
        cells = stamps.split("\n")
        high, low = (
            quote(cells[k].strip()) if stamps else f"{time[k]:.10g}" for k in (before, after)
        )
        raise InputError(
            f"{table.place(after)}: the time falls from {high} to {low}. If a new test begins "
            "there, save it as a file of its own. If the clock was set back, "
            f"{_give_interval(table)}. Otherwise sort the rows, or give the right column with "
            f"{table.spell('time')}."
        )
    return rows


def _are_spreadsheet_dates(table: Table, name: str, time: Vector) -> bool:
    """A spreadsheet counts days from 1900, so its dates from 1995 to 2064 lie in this range."""
    if not (35_000 < time[0] < time[-1] < 60_000 and time[-1] - time[0] < 0.01 * len(time)):
        return False
    flag = table.spell("time_format")
    if re.search("(?i)dat[eu]|stamp|stempel", name):
        table.warnings.append(
            f"took {name!r} as a spreadsheet's dates. If not, give {flag} number."
        )
        return True
    table.warnings.append(
        f"{name!r} may hold a spreadsheet's dates, and times would then be in days. Give "
        f"{flag} serial for seconds, or {flag} number."
    )
    return False


def _spread(time: Vector) -> Vector:
    """Spread repeated stamps evenly.

    A stamp is the time of the first row that has it. The first stamp may have begun earlier.
    """
    index, firsts = np.arange(len(time)), np.flatnonzero(np.diff(time, prepend=-np.inf))
    firsts = firsts[1:] if len(firsts) > 2 else firsts
    interval = (time[firsts[-1]] - time[firsts[0]]) / (firsts[-1] - firsts[0])
    even = interval * index + np.max(time - interval * index)
    if np.max(even - time) <= 1.001 * np.diff(time[firsts]).min():
        return np.asarray(even)  # one steady rate explains every stamp
    outside = index - np.clip(index, firsts[0], firsts[-1])
    spread: Vector = np.interp(index, firsts, time[firsts]) + outside * interval
    return spread
