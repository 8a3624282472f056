"""What a simulation gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import InputError, quote, suggest
from looplab.blocks._wiring import OutputNames, Source, find_source
from looplab.diagrams._plots import Curve, draw_panels, new_figure
from looplab.diagrams._solver import Solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Column(NamedTuple):
    name: str
    source: Source
    label: str
    unit: str


class UnknownSignalError(InputError, KeyError):
    """A name that a result does not hold."""


class Result:
    """The recorded signals, as arrays by name: `result["y"]` against `result.time`.

    `step`, `method`, `backend` and `seed` say how it was made. If the step was found by halving,
    `error_estimate` is the last change of any signal, as a share of its range.
    """

    def __init__(
        self,
        rows: NDArray[np.float64],
        columns: Sequence[Column],
        outputs: OutputNames,
        *,
        solver: Solver,
        seed: int,
        warnings: list[str],
        error_estimate: float | None,
    ) -> None:
        assert solver.step is not None
        self._rows = rows
        self._columns = columns
        self._outputs = outputs
        self._positions = {column.source: index for index, column in enumerate(columns)}
        self.time = rows[:, 0]
        self.names = tuple(column.name for column in columns)
        self.step = solver.step
        self.method = solver.method
        self.backend = solver.backend
        self.seed = seed
        self.warnings = warnings
        self.error_estimate = error_estimate

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.time if name == "time" else self._rows[:, 1 + self._position(name)]

    def __contains__(self, name: object) -> bool:
        with suppress(UnknownSignalError):
            return self[str(name)] is not None
        return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        return f"<Result: {', '.join(self.names)}; {len(self.time)} rows to t = {self.time[-1]:g}>"

    def plot(self, *panels: str | Sequence[str], title: str = "") -> Figure:
        """Draw a panel for each signal, or list of signals; by default, for each one recorded.

        The figure is pyplot's: keep it with its `savefig`, or see it with `pyplot.show()`.
        """
        chosen = [[panel] if isinstance(panel, str) else panel for panel in panels or self.names]
        curves = [[curve_of(self, name) for name in panel] for panel in chosen]
        return draw_panels(new_figure(managed=True), curves, title)

    def _position(self, name: str) -> int:
        with suppress(InputError, KeyError):
            return self._positions[find_source(str(name), self._outputs)]
        remedy = suggest(str(name), self.names, "The result holds")
        raise UnknownSignalError(f"{quote(name)} was not recorded. {remedy}")


def curve_of(result: Result, name: str) -> Curve:
    column = result._columns[result._position(name)]
    return Curve(result.time, result[name], column.label, column.unit)


def selection(result: Result, names: Sequence[str]) -> NDArray[np.float64]:
    """The rows of the time and of the named signals."""
    if tuple(names) == result.names:
        return result._rows
    return result._rows[:, [0, *(1 + result._position(name) for name in names)]]
