"""The result of a simulation: its recorded signals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, quote, suggest, warn_all
from looplab.blocks._core.signals import Shape
from looplab.diagrams._analysis.metrics import BAND, StepMetrics, measure_step
from looplab.diagrams._compiler.signal_names import Column, SignalNames
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD
from looplab.diagrams._figures.description import Curve, Panel
from looplab.diagrams._figures.display import as_frame, as_html
from looplab.diagrams._figures.layout import arrange
from looplab.diagrams._figures.matplotlib_renderer import pyplot_figure
from looplab.diagrams._runtime.rows import Spool, extremes
from looplab.diagrams._runtime.run import Progress
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6  # in a notebook


class UnknownSignalError(InputError, KeyError):
    """A name that a result does not hold."""


class Result:
    """The signals that a simulation recorded, as arrays by name.

    `Diagram.simulate` and `Scenario.simulate` make one. `result["y"]` has a value for each time in
    `result.time`. For a vector or a matrix, the time is the first axis.

    Attributes
    ----------
    time : ndarray
        The time of each row.
    names : tuple of str
        The recorded signals. Each element of a vector is listed by itself, as in "x.0".
    step : float
        The solver's step.
    method, backend : str
        The solver's method, and what ran it.
    seed : int
        The seed of the random numbers.
    warnings : list of str
        Reasons to doubt the result.
    error_estimate : float or None
        If the step was found by halving: the largest change of any signal at the last halving, as
        a share of that signal's range.

    Examples
    --------
    >>> import looplab
    >>> from looplab.blocks import Constant, Integrator
    >>> tank = looplab.Diagram()
    >>> inflow = tank.add("inflow", Constant(2))
    >>> level = tank.add("level", Integrator(), "inflow")
    >>> result = tank.simulate(stop=3, step=1)
    >>> result.time.tolist(), result["level"].round(6).tolist()
    ([0.0, 1.0, 2.0, 3.0], [0.0, 2.0, 4.0, 6.0])
    """

    def __init__(
        self,
        rows: NDArray[np.float64],
        columns: Sequence[Column],
        signals: SignalNames,
        *,
        solver: Solver,
        seed: int,
        warnings: list[str],
        error_estimate: float | None,
    ) -> None:
        assert solver.step is not None
        self._rows = rows
        self._signals = signals
        self._positions = {column.source: index for index, column in enumerate(columns, 1)}
        self.time = rows[:, 0]
        self.names = tuple(column.name for column in columns)
        self.step = solver.step
        self.method = solver.method or DEFAULT_METHOD
        self.backend = solver.backend
        self.seed = seed
        self.warnings = warnings
        self.error_estimate = error_estimate

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name == "time":
            return self.time
        positions, shape = self._find(name)
        return (
            self._rows[:, positions].reshape(-1, *shape) if shape else self._rows[:, positions[0]]
        )

    def __contains__(self, name: object) -> bool:
        with suppress(UnknownSignalError):
            return self[str(name)] is not None
        return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __repr__(self) -> str:
        return f"<Result: {', '.join(self.names)}; {len(self.time)} rows to t = {self.time[-1]:g}>"

    def _repr_html_(self) -> str:
        panels = [Panel(curves_of(self, [name]), height=0.7) for name in self.names[:_MOST_PANELS]]
        is_cut = len(panels) < len(self.names)
        title = f"The first {len(panels)} of {len(self.names)} signals" if is_cut else ""
        return as_html(
            caption_of(self),
            ["signal", "min", "max", "final"],
            ([name, *extremes(self[name]), self[name][-1]] for name in self.names),
            count=len(self.names),
            figure=arrange(panels, title),
            warnings=self.warnings,
        )

    def to_frame(self) -> Any:
        """Give the signals as a table of pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            The column `time` and a column for each of `names`, as in `signals.csv`.

        Examples
        --------
        >>> import looplab
        >>> list(looplab.load("pi-loop").simulate().to_frame().columns)
        ['time', 'r', 'u', 'y']
        """
        return as_frame(dict(zip(["time", *self.names], self._rows.T, strict=True)))

    to_pandas = to_frame  # as python-control calls it

    def plot(self, *panels: str | Sequence[str], title: str = "") -> Figure:
        """Plot signals against time, in panels one above the other.

        Parameters
        ----------
        *panels : str or list of str
            For each panel, a signal or a list of signals. By default each recorded signal gets one.
        title : str
            The figure's title.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's. Save it with its `savefig`, or show it with `pyplot.show()`.

        Raises
        ------
        InputError
            If a signal was not recorded.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("pi-loop").simulate().plot(["r", "y"], "u")
        >>> [len(panel.lines) for panel in figure.axes]
        [2, 1]
        """
        chosen = [[panel] if isinstance(panel, str) else panel for panel in panels or self.names]
        return pyplot_figure(arrange([Panel(curves_of(self, names)) for names in chosen], title))

    def step_metrics(
        self,
        output: str,
        setpoint: str | float | None = None,
        *,
        start: float | None = None,
        end: float | None = None,
        band: float = BAND.default,
    ) -> StepMetrics:
        """Measure a step response: its rise time, settling time, overshoot and integrated errors.

        Parameters
        ----------
        output : str
            The scalar signal that responds.
        setpoint : str or float, optional
            The signal or the number from which the error counts. By default it is the output's
            last value.
        start : float, optional
            The time of the step. By default it is the time of the set point's step, or else of the
            diagram's only step.
        end : float, optional
            The last time to use. By default it is the end of the run.
        band : float
            The output has settled once it stays this close to its last value, as a share of its
            whole move.

        Returns
        -------
        StepMetrics
            The measures. Their warnings are also issued.

        Raises
        ------
        InputError
            If a signal is not a recorded scalar, if the time of the step is not clear, or if there
            are too few rows between `start` and `end`.

        Examples
        --------
        A lag with time constant 1 has the rise time ln(9) and the settling time ln(50).

        >>> import looplab
        >>> from looplab.blocks import FOPDT, Step
        >>> plant = looplab.Diagram()
        >>> u = plant.add("u", Step(time=1))
        >>> y = plant.add("y", FOPDT(gain=1, time_constant=1), "u")
        >>> metrics = plant.simulate(stop=20, step=0.01).step_metrics("y")
        >>> round(metrics.rise_time, 3), round(metrics.settling_time, 3)
        (2.197, 3.912)
        """
        metrics = metrics_of(self, output, setpoint, start, end, band)
        warn_all(metrics.warnings)
        return metrics

    def _find(self, name: str) -> tuple[list[int], Shape]:
        """The positions of a signal's elements among the rows' columns, and its shape."""
        with suppress(InputError, KeyError):
            columns, shape = self._signals.find(str(name))
            return [self._positions[column.source] for column in columns], shape
        remedy = suggest(str(name), self.names, "The result holds")
        raise UnknownSignalError(f"{quote(name)} was not recorded. {remedy}")


def simulate(
    simulation: Simulation, progress: Progress | None = None, spool: Spool = None
) -> Result:
    """Run a simulation. Its warnings are in the result, and are not issued."""
    run, solver = simulation.run(progress, spool), simulation.solver
    if solver.step is None:
        solver = replace(solver, step=run.step, method=run.method)  # type: ignore[arg-type]
    return result_of(simulation, run.rows, run.warnings, solver, run.error_estimate)


def result_of(
    simulation: Simulation,
    rows: NDArray[np.float64],
    warnings: list[str],
    solver: Solver | None = None,
    error_estimate: float | None = None,
) -> Result:
    return Result(
        rows,
        simulation.columns,
        simulation.names,
        solver=solver or simulation.solver,
        seed=simulation.seed,
        warnings=[*simulation.notices, *warnings],
        error_estimate=error_estimate,
    )


def caption_of(result: Result) -> str:
    return (
        f"Simulated to t = {result.time[-1]:g} with {result.method} at step {result.step:g}: "
        f"{len(result.time):,} rows, seed {result.seed}."
    )


def curves_of(result: Result, names: Sequence[str]) -> list[Curve]:
    return [
        Curve(result.time, result[column.name], label=column.label, unit=column.unit)
        for column in columns_of(result, names)
    ]


def columns_of(result: Result, names: Sequence[str]) -> list[Column]:
    for name in names:
        result._find(name)
    return result._signals.columns(names)


class Selection(NamedTuple):
    """The columns of `rows` at `positions`. They are not copied, since they may be very long."""

    names: list[str]
    rows: NDArray[np.float64]
    positions: list[int]


def selection(result: Result, signals: Sequence[str]) -> Selection:
    """The time, and the elements of those signals."""
    columns = columns_of(result, signals)
    positions = [result._positions[column.source] for column in columns]
    return Selection(["time", *(column.name for column in columns)], result._rows, [0, *positions])


def metrics_of(
    result: Result,
    output: str,
    setpoint: str | float | None,
    start: float | None,
    end: float | None,
    band: float,
) -> StepMetrics:
    for name in (output, setpoint):
        if isinstance(name, str) and result[name].ndim > 1:
            raise InputError(f"step metrics need a scalar. Pick an element, as in {name}.0.")
    steps = result._signals.step_times()
    if start is None and isinstance(setpoint, str) and setpoint in steps:
        start = max(steps[setpoint], 0.0)
    target = result[setpoint] if isinstance(setpoint, str) else setpoint
    if start is None and isinstance(target, np.ndarray) and np.ptp(target) > 0:
        start = float(result.time[np.argmax(target != target[0])])
    if start is None:
        times = {max(time, 0.0) for time in steps.values() if time < result.time[-1]}
        if len(times) > 1:
            raise InputError("the diagram has steps at several times. Give 'start' or 'setpoint'.")
        start = min(times, default=0.0)
    return measure_step(result.time, result[output], target, start, end, band, output)
