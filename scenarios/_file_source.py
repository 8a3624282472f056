"""The block that plays back a data file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from looplab.blocks import Block, InputError, Ports, Value, now, parameter
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.parameters import parameter_of_kind
from looplab.blocks._core.recording import warn_when
from looplab.blocks._library.tables import INTERPOLATION, Interpolation, interpolate
from looplab.identification._data.measurement import DECIMAL, SHEET, TIME_FORMAT
from looplab.identification._data.numbers import Mark
from looplab.identification._data.record import Vector
from looplab.identification._data.roles import find_time, value_columns
from looplab.identification._data.sources import read_table
from looplab.identification._data.stamps import TimeFormat
from looplab.identification._data.table import Table
from looplab.identification._data.timeline import evenly, read_timeline, with_values


@dataclass(frozen=True)
class File(Block):
    """Columns of a data file, played back like a `table`. Several make a vector.

    The file is read as `looplab fit` reads one. Its times are the run's, in whatever unit they
    have, and a run that goes beyond them gets a warning.

    Examples
    --------
    >>> from pathlib import Path
    >>> import looplab
    >>> from looplab.scenarios import File
    >>> size = Path("log.csv").write_text('''time,flow
    ... 0,0
    ... 2,10
    ... 4,10
    ... ''')
    >>> diagram = looplab.Diagram()
    >>> flow = diagram.add("flow", File("log.csv"))
    >>> diagram.simulate(stop=3, step=1)["flow"].tolist()
    [0.0, 5.0, 10.0, 10.0]
    """

    inputs = ()
    elementwise = False

    file: str = parameter("its path, relative to the scenario")
    column: Sequence[str] | None = parameter_of_kind(
        "names", "names, or indices from 0; needless if only one is not the time", default=None
    )
    time: str | None = parameter("the time's column, if its name does not tell", default=None)
    sample_time: float | None = parameter_of_kind(
        "number",
        "time between rows, where there is no time column",
        None,
        unit="s",
        above=0,
        bulk=True,
    )
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")
    sheet: str | None = parameter(SHEET, default=None)
    decimal: Mark | None = parameter(DECIMAL, default=None)
    time_format: TimeFormat | None = parameter(TIME_FORMAT, default=None)

    def check(self) -> None:
        if self.time is not None and self.sample_time is not None:
            raise error_at("give 'time' or 'sample_time', not both.", "sample_time")

    def output(self, x: None, u: Ports) -> list[Value]:
        try:
            # The flags of `looplab fit` are parameters here, so messages quote them.
            table = read_table(self.file, self.sheet, self.decimal, spell=repr)
            columns = self._read(table)
        except InputError as error:
            raise error_at(str(error), "file") from None
        for warning in table.warnings:
            warn_when(1.0, warning.removesuffix("."))
        times = min((times for times, _ in columns), key=lambda each: each[-1])
        # A held value is good for one more interval, as in any sampled record.
        last_interval = np.diff(times[-2:]).sum() if self.interpolation == "hold" else 0.0
        end = times[-1] + last_interval
        is_beyond = now() > end + 1e-9 * abs(end)
        warn_when(is_beyond, f"its file has ended at {times[-1]:g}, and the last value is held")
        if times[0] > 0:
            warn_when(1.0, f"its file only begins at {times[0]:g}, and the first value is held")
        return [interpolate(*points, now(), self.interpolation, "hold") for points in columns]

    def _read(self, table: Table) -> list[tuple[Vector, Vector]]:
        chosen, time = list(map(table.find, self.column or ())), None
        if self.sample_time is not None:
            line = evenly(table, self.sample_time)
        else:
            time = table.find(self.time) if self.time else find_time(table, chosen, not chosen)
            if time is None:
                raise InputError(
                    f"{table.source}: cannot tell which column is the time. Give 'time', or "
                    f"without one 'sample_time'. {table.choices()}"
                )
            line = read_timeline(table, time, self.time_format)
        chosen = chosen or [column for column in value_columns(table) if column != time]
        if not self.column and len(chosen) != 1:
            raise InputError(f"{table.source}: give 'column', to play back. {table.choices()}")
        kept = (with_values(table, line, column, is_held=False) for column in chosen)
        return [(each.time, values) for each, values in kept]
