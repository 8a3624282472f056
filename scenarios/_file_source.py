"""The block that plays back a data file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Block, InputError, Ports, Value, now, parameter
from looplab.blocks._errors import refuse
from looplab.blocks._parameters import special
from looplab.blocks._recording import warn_when
from looplab.blocks._tables import INTERPOLATION, Interpolation, curve
from looplab.identification._measurement import is_usual_name, read_times
from looplab.identification._table import Table, read_table


@dataclass(frozen=True)
class File(Block):
    """Columns of a data file, played back like a `table`. Several make a vector.

    The file is read as `looplab fit` reads one. A run that goes beyond its times gets a warning.
    """

    inputs = ()
    elementwise = False

    file: str = parameter("its path, relative to the scenario")
    column: Sequence[str] | None = special(
        "names", "names, or indices from 0; needless if only one is not the time", default=None
    )
    time: str | None = parameter("the time's column, unless it is called t or time", default=None)
    sample_time: float | None = special(
        "number",
        "time between rows, where there is no time column",
        None,
        unit="s",
        above=0,
        bulk=True,
    )
    interpolation: Interpolation = parameter(INTERPOLATION, default="linear")

    def check(self) -> None:
        if self.time is not None and self.sample_time is not None:
            raise refuse("give 'time' or 'sample_time', not both.", "sample_time")

    def output(self, x: None, u: Ports) -> list[Value]:
        try:
            times, columns = self._read(read_table(Path(self.file)))
        except InputError as error:
            raise refuse(str(error), "file") from None
        # A held value is good for one more interval, as in any sampled record.
        spare = np.diff(times[-2:]).sum() if self.interpolation == "hold" else 0.0
        is_beyond = now() > (times[-1] + spare) + 1e-9 * abs(times[-1] + spare)
        warn_when(is_beyond, f"its file has ended at {times[-1]:g}, and the last value is held")
        if times[0] > 0:
            warn_when(1.0, f"its file only begins at {times[0]:g}, and the first value is held")
        return [curve(times, values, now(), self.interpolation, "hold") for values in columns]

    def _read(self, table: Table) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]:
        if not table.rows:
            raise InputError(f"{table.source}: the file has names but no numbers.")
        others = list(range(len(table.names)))
        if self.sample_time is not None:
            times = np.arange(len(table.rows), dtype=np.float64) * self.sample_time
        else:
            named = [i for i in others if is_usual_name("time", table.names[i])]
            if self.time is None and len(named) != 1:
                raise InputError(
                    f"{table.source}: cannot tell which column is the time. Give 'time', or "
                    f"without one 'sample_time'. {table.choices()}"
                )
            column = named[0] if self.time is None else table.find(self.time)
            times = read_times(table, column, "'time'")
            others.remove(column)
        if not self.column and len(others) != 1:
            raise InputError(f"{table.source}: give 'column', to play back. {table.choices()}")
        chosen = list(map(table.find, self.column)) if self.column else others
        return times, list(map(table.numbers, chosen))
