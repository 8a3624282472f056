"""Which column is the time, which the input and which the output. Every guess gets a warning."""

import re
from contextlib import suppress
from itertools import pairwise

import numpy as np

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.identification._data.record import FEWEST_ROWS, Vector
from looplab.identification._data.table import Table, bare_name
from looplab.identification._data.timeline import clock_beside, holds_milliseconds

_NAMES = {
    "time": r"t|x-axis|seconds?|secs?|millis|elapsed.*|.*(time|zeit)(stamp)?([ _,].*)?|t[ _]m?s"
    r"|tiempo|tempo|temps|tijd|czas|date|datum",
    "input": r"u|input|mv|op|co|cv",
    "output": r"y|output|pv",
}
_SIGNALS = ("input", "output")
_SET_POINT = r"r|w|sp|sv|set[ _]?point.*|ref|reference|soll.*"
_COUNTER = r"n|i|k|#|no\.?|nr\.?|index|rows?|samples?|scan|record|id|count|sequence|unnamed.*"
_SURELY_TIME = r"t|zeit(stempel)?|(date ?)?time( ?stamp)?"
_TAG = r"(tag|var|variable|signal|channel|point|item)[ _]?(name|path|id)?|name"


def is_named(role: str, name: str) -> bool:
    return bool(re.fullmatch(_NAMES[role], bare_name(name)[:200]))


def check_layout(table: Table) -> None:
    """Raises InputError unless each signal has a column."""
    if len(table.lines) < FEWEST_ROWS < len(table.columns) / 2:
        raise InputError(
            f"{table.source}: it has {len(table.lines)} row(s) and {len(table.columns):,} columns. "
            "Save it with a column for each signal, and a row for each time."
        )
    for column in table.columns:
        if not re.fullmatch(_TAG, bare_name(column.name)) or column.has_numbers:
            continue
        tags = column.sample[:200]
        changes = sum(a != b for a, b in pairwise(tags))
        if 2 * changes > len(tags) > 4 * len(set(tags)):
            raise InputError(
                f"{table.source}: {listing(map(quote, dict.fromkeys(tags)), 5)} take turns in the "
                f"rows, as {column.name!r} shows. Export it with a column for each signal."
            )


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column is a row counter, by its name or unit and by its numbers."""
    own = table.columns[column]
    is_called_so = any(re.fullmatch(_COUNTER, bare_name(each)) for each in (own.name, own.unit))
    return is_called_so and _rises_by_one(table, column)


def find_time(table: Table, taken: list[int], spare: int) -> int | None:
    """The time's column, or None. `spare` columns must be left for the other roles."""
    free = [i for i in _usable(table) if i not in taken]
    free = [i for i in free if not (i and clock_beside(table, i - 1) is not None)]
    free = [i for i in free if not holds_milliseconds(table, i)]
    named = [i for i in free if is_named("time", table.columns[i].name.rpartition(".")[2])]
    running = [i for i in free if _is_monotonic(table, i, i in named)]
    sure = [i for i in named if not _may_be_temperature(table, i)]
    sure = sure or [i for i in named if i in running and _is_steady(table.values(i))]
    likely = [i for i in sure if i in running and not _is_copy(table, i, sure)]
    if len(likely) == 1:
        return likely[0]
    if not likely and len(sure) == 1 and bare_name(table.columns[sure[0]].name) == "time":
        return sure[0]  # reading it will say where it falls
    if not likely:
        likely = [i for i in running if table.columns[i].has_stamps or table.columns[i].is_dated]
    if not likely and len(free) > min(spare, 1):
        running = [i for i in running if not any(is_named(r, table.label(i)) for r in _SIGNALS)]
        likely = [i for i in running if _is_steady(table.values(i))]
        likely = likely or [i for i in running[:1] if i == free[0] and len(free) > spare]
    likely = [i for i in likely if not _is_counter(table, i)] or likely
    likely = [i for i in likely if not _is_copy(table, i, likely)]
    if len(likely) > 1:
        numeric = [i for i in likely if not table.columns[i].has_stamps]
        if len(numeric) > 1 and not (likely[0] == free[0] and len(free) == spare + 1):
            raise _undecided(table, ["time"], likely)
        likely = numeric or likely
    for column in likely[:1]:
        table.warnings.append(
            f"took {table.label(column)!r} as the time. If not, give {table.spell('time')}."
        )
        return column
    # Reading it will say what is wrong with it.
    return next(
        (i for i in range(len(table.columns)) if i not in taken and _is_malformed_time(table, i)),
        None,
    )


def _is_copy(table: Table, column: int, among: list[int]) -> bool:
    cells = table.columns[column].cells
    earlier = (table.columns[i].cells for i in among if i < column)
    return any(isinstance(each, type(cells)) and np.all(each == cells) for each in earlier)


def _is_malformed_time(table: Table, column: int) -> bool:
    own = table.columns[column]
    if not re.fullmatch(_SURELY_TIME, bare_name(own.name)) or _may_be_temperature(table, column):
        return False
    if not own.has_numbers:
        return len(set(own.sample)) > 1
    signs = np.sign(np.diff(_without_nan(table.values(column))))
    return bool(abs(signs.sum()) > 0.8 * np.count_nonzero(signs))


def find_signals(table: Table, columns: dict[str, int], roles: list[str]) -> dict[str, int]:
    """`columns` with those of the `roles` added. There is no input if there is only one signal."""
    columns = dict(columns)

    def free() -> list[int]:
        return [i for i in value_columns(table) if i not in columns.values()]

    def take(role: str, column: int) -> None:
        columns[role] = column
        table.warnings.append(f"took {table.label(column)!r} as the {role}. If not, give --{role}.")

    def open_roles() -> list[str]:
        return [role for role in roles if role not in columns]

    for role in open_roles():
        named = [i for i, each in enumerate(table.columns) if is_named(role, each.name)]
        named = [i for i in named if i in free()] or [i for i in named if i not in columns.values()]
        if len(named) == 1:
            columns[role] = named[0]
    if not open_roles():
        return columns
    is_guessed = "output" in open_roles()
    clock = [columns["time"]] if "time" in columns else []
    likely = [i for i in free() if not (_is_auxiliary(table, i) or _is_copy(table, i, clock))]
    moving = [i for i in likely if _varies(table.values(i))]
    if open_roles() == ["input", "output"] and len(moving) == 2:
        # The input comes first, unless the other makes far larger jumps: a process smooths them.
        first, second = (_step_size_share(table.values(i)) for i in moving)
        # Two smooth columns beside a constant one may both respond to a step of that one.
        if max(first, second) > 0.5 or not _nonzero_columns(table, set(likely) - set(moving)):
            take("input", moving.pop(int(second > max(1.5 * first, 0.3))))
    if "output" in open_roles() and len(moving) == 1:
        take("output", moving.pop())
    if open_roles() == ["input"]:
        still = _nonzero_columns(table, set(likely) - set(columns.values()))
        stepping = [i for i in moving if _step_size_share(table.values(i)) > 0.5]
        chosen = stepping if len(stepping) == 1 else moving or still
        if len(chosen) == 1 and (stepping or len(still) == 1):
            take("input", chosen[0])
        elif not still:
            if is_guessed and len(np.unique(_without_nan(table.values(columns["output"])))) <= 4:
                raise InputError(
                    f"{table.source}: its only signal, {table.label(columns['output'])!r}, has a "
                    "few levels, as an input has. If it is the output, say so with --output."
                )
            return columns
    if open_roles() == ["output"] and len(free()) == 1:
        take("output", free()[0])
    if open_roles():
        raise _undecided(table, open_roles(), [i for i in likely if i not in columns.values()])
    return columns


def value_columns(table: Table) -> list[int]:
    return [column for column in _usable(table) if table.columns[column].has_numbers]


def _usable(table: Table) -> list[int]:
    """The columns of data, without those that only hold an instrument's few settings."""
    return [
        index
        for index, column in enumerate(table.columns)
        if column.has_stamps or (column.has_numbers and not _is_sparse(table, index))
    ]


def _is_sparse(table: Table, column: int) -> bool:
    cells = table.columns[column].cells
    if not isinstance(cells, str):
        return False
    filled = cells.rstrip().count("\n") + 1
    return filled < min(50, len(table.lines) / 4) and not is_named(
        "input", table.columns[column].name
    )


def _without_nan(values: Vector) -> Vector:
    known: Vector = values[~np.isnan(values)]
    return known


def _is_monotonic(table: Table, column: int, is_named_time: bool) -> bool:
    """Whether a column only rises or only falls. One that is named the time may often repeat."""
    if table.columns[column].has_stamps:
        return len(set(table.columns[column].sample)) > 1 or clock_beside(table, column) is not None
    with suppress(InputError):
        signs = np.sign(np.diff(_without_nan(table.values(column))))
        moves = np.count_nonzero(signs)
        return bool(abs(signs.sum()) == moves > (0 if is_named_time else 0.4 * len(signs)))
    return is_named_time


def _is_steady(values: Vector) -> bool:
    """Whether each part of the column covers about as much as any other, as a clock does."""
    known = _without_nan(values)
    parts = np.abs(np.diff(known[np.linspace(0, len(known) - 1, 5).astype(int)]))
    return bool(parts.min() > 0.5 * parts.max())


def _may_be_temperature(table: Table, column: int) -> bool:
    own = table.columns[column]
    return bare_name(own.name) == "t" and own.name[0] == "T" and not own.has_stamps


def _is_counter(table: Table, column: int) -> bool:
    is_unnamed = not table.columns[column].name
    return counts_rows(table, column) or (is_unnamed and _rises_by_one(table, column))


def _rises_by_one(table: Table, column: int) -> bool:
    if table.columns[column].has_stamps:
        return False
    return bool((np.abs(np.diff(table.values(column))) == 1).mean() > 0.9)


def _is_auxiliary(table: Table, column: int) -> bool:
    """Whether a column is a clock, a counter or a constant set point."""
    name = table.columns[column].name
    is_clock = is_named("time", name) and _is_monotonic(table, column, True)
    is_clock = is_clock and not _may_be_temperature(table, column)
    is_set_point = re.fullmatch(_SET_POINT, bare_name(name)) and not _varies(table.values(column))
    is_clock = is_clock or holds_milliseconds(table, column)
    return bool(is_clock or is_set_point or _is_counter(table, column))


def _nonzero_columns(table: Table, columns: set[int]) -> list[int]:
    """The columns that are not 0. A constant one may have stepped before the first row."""
    return [column for column in sorted(columns) if _without_nan(table.values(column)).any()]


def _varies(values: Vector) -> bool:
    return bool(np.diff(_without_nan(values)).any())


def _step_size_share(values: Vector) -> float:
    """The size of the step that carries most of a signal's motion, as a share of its range."""
    known = _without_nan(values)
    steps = np.abs(np.diff(known)) / np.ptp(known)
    return float(np.sum(steps**3) / np.sum(steps**2))


def _undecided(table: Table, roles: list[str], likely: list[int]) -> InputError:
    flags = " and ".join(f"{table.spell(role)} COLUMN" for role in roles)
    among = listing(quote(table.label(column)) for column in likely)
    among = f", among {among}" if 1 < len(likely) < len(table.columns) - 1 else ""
    spare = " Without an input column, give --step SIZE." if "input" in roles else ""
    return InputError(
        f"{table.source}: cannot tell which column is the {' and which the '.join(roles)}"
        f"{among}. "
        f"Give {flags}. {table.choices()}{spare}"
    )
