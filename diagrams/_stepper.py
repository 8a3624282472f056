"""A run that a program takes forward itself, setting inputs as it goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from looplab.blocks import Block, Constant, InputError, Ports, Value, Wiring
from looplab.blocks._core.errors import quote, suggest, warn_all
from looplab.blocks._core.recording import at_event
from looplab.blocks._core.signals import as_tuples, describe, shaped
from looplab.blocks._core.wiring import Part, parts_of
from looplab.diagrams._codegen.program import ARENA
from looplab.diagrams._compiler.signal_names import SignalNames
from looplab.diagrams._compiler.tracing import trace
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD
from looplab.diagrams._result import Result, result_of
from looplab.diagrams._runtime.grid import MAX_VALUES, time_tolerance
from looplab.diagrams._runtime.run import Run
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver
from looplab.diagrams._runtime.steady import Initial
from looplab.diagrams._runtime.step_choice import step_warning

_NEVER = 2**62
_NOMINAL_STEPS = 1000  # it has no stop time, but its first checks need one


@dataclass(frozen=True)
class _Input(Block):
    """The program writes its first state. An event makes that the second, and so the output."""

    inputs = ()

    value: float

    def initial_state(self) -> tuple[Value, Value]:
        return self.value, self.value

    def jump(self, x: tuple[Value, Value], u: Ports) -> tuple[Value, Value]:
        return x[0], x[0]

    def output(self, x: tuple[Value, Value], u: Ports) -> Value:
        return at_event(x[0], x[1])


class Stepper:
    """A simulation that your own code advances, for example to try a controller written in Python.

    `Diagram.stepper` and `Scenario.stepper` make one. `stepper[name]` is a recorded signal's
    present value: a float, or an array for a vector or a matrix.

    Attributes
    ----------
    inputs : tuple of str
        The names of the signals that `set` can change.

    Examples
    --------
    A controller in Python halves the error in each step.

    >>> import looplab
    >>> from looplab.blocks import Constant, Integrator
    >>> tank = looplab.Diagram()
    >>> inflow = tank.add("inflow", Constant(0))
    >>> level = tank.add("level", Integrator(), "inflow")
    >>> stepper = tank.stepper(step=1)
    >>> while stepper.time < 3:
    ...     stepper.set("inflow", 0.5 * (8 - stepper["level"]))
    ...     time = stepper.advance()
    >>> stepper.result()["level"].round(6).tolist()
    [0.0, 4.0, 6.0, 7.0]
    """

    def __init__(
        self,
        wiring: Wiring,
        solver: Solver,
        seed: int,
        record: Sequence[str] | None,
        initial: Initial,
        inputs: Sequence[str] | None,
    ) -> None:
        constants = [name for name, block in wiring.blocks.items() if isinstance(block, Constant)]
        self.inputs = tuple(constants if inputs is None else inputs)
        driven = _with_inputs(wiring, self.inputs)
        assert solver.step is not None
        solver = replace(solver, stop=_NOMINAL_STEPS * solver.step)
        self._simulation = Simulation(driven, solver, seed, record, initial)
        self._slots: dict[str, list[int]] = {name: [] for name in self.inputs}
        for slot, state in enumerate(self._simulation.system.discrete):
            if state.owner in self._slots and state.jump == state.leaf:
                self._slots[state.owner].append(slot)
        self._step = self._simulation.first_grid.step
        self._method = solver.method or DEFAULT_METHOD
        self.reset()
        self._run.checkpoint()
        warning = step_warning(self._run.modes(), self._method, self._step, solver.stop)
        self._step_warnings = [warning] if warning else []

    @property
    def time(self) -> float:
        """The time that the simulation has reached."""
        return float(self._run.memory["time"][0])

    def reset(self) -> None:
        """Go back to time 0, with the same inputs, states and random numbers as at first.

        Examples
        --------
        >>> import looplab
        >>> stepper = looplab.load("pi-loop").stepper()
        >>> time = stepper.advance(5)
        >>> stepper.reset()
        >>> stepper.time, stepper["y"]
        (0.0, 0.0)
        """
        simulation = self._simulation
        kernel = simulation.kernel(self._method, 0)
        run = self._run = Run(simulation.system, kernel, simulation.first_grid, simulation.start)
        run.memory["last_step"][0] = _NEVER
        self._announced = 0
        self._finish_instant(run.memory[ARENA].copy())

    def advance(self, duration: float | None = None) -> float:
        """Simulate further, with the inputs held at their present values.

        Parameters
        ----------
        duration : float, optional
            How far to go. It must be a whole number of steps, and by default it is one step.

        Returns
        -------
        float
            The new time.

        Raises
        ------
        InputError
            If `duration` is not a whole number of steps, or the result would grow too large.
        SimulationError
            If the run diverges.

        Examples
        --------
        >>> import looplab
        >>> stepper = looplab.load("pi-loop").stepper()  # its step is 0.01
        >>> round(stepper.advance(), 6), round(stepper.advance(2), 6)
        (0.01, 2.01)
        """
        count = 1 if duration is None else self._whole_steps(duration)
        run, memory = self._run, self._run.memory
        if not count:
            return self.time
        target = int(memory["steps"][0]) + count
        self._make_room(count)
        memory["tolerance"][0] = time_tolerance(run.system, self._step, target * self._step)
        memory["pause"][0] = target
        run.advance(target)
        self._finish_instant(memory[ARENA].copy())
        if len(warnings := run.warnings()) > self._announced:
            warn_all(warnings[self._announced :])
            self._announced = len(warnings)
        return self.time

    def set(self, name: str, value: ArrayLike) -> None:
        """Give an input a new value from now on. Samplers that act at this time see the new value.

        Parameters
        ----------
        name : str
            One of `inputs`.
        value : float or array_like
            The value. For a vector or a matrix, one number sets every element.

        Raises
        ------
        InputError
            If the name is not an input, or the value is not finite or has the wrong shape.

        Examples
        --------
        >>> import looplab
        >>> stepper = looplab.load("pi-loop").stepper(inputs=["r"])
        >>> stepper.set("r", 2)
        >>> round(stepper["u"], 6)  # kp is 0.4
        0.8
        """
        if name not in self._slots:
            remedy = suggest(str(name), self.inputs, "The inputs are")
            raise InputError(
                f"{quote(name)} is no input. {remedy} Inputs are the constant blocks, or those "
                "named in stepper(inputs=[...])."
            )
        shape = self._simulation.names.find(name)[1]
        values = np.asarray(value)
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise InputError(f"input {name!r} needs finite numbers, not {value!r:.80}.")
        if values.size != 1 and values.shape != shape:
            raise InputError(f"input {name!r} is {describe(shape)}, not {describe(values.shape)}.")
        memory = self._run.memory
        memory[ARENA][:] = self._before
        memory["discrete"][self._slots[name]] = values.ravel()
        self._finish_instant(memory[ARENA].copy())

    def __getitem__(self, name: str) -> Any:
        """A signal's present value: a float, or an array for a vector or a matrix."""
        count = int(self._run.memory["row_count"][0])
        value = result_of(self._simulation, self._run.rows[count - 1 : count], [])[name][0]
        return value.copy() if value.ndim else float(value)

    def __repr__(self) -> str:
        return f"<Stepper at t = {self.time:g}; inputs: {', '.join(self.inputs) or 'none'}>"

    def result(self) -> Result:
        """Give the signals that have been recorded so far.

        Returns
        -------
        Result
            A row for each step, from time 0 to the present time.

        Examples
        --------
        >>> import looplab
        >>> stepper = looplab.load("pi-loop").stepper()  # its step is 0.01
        >>> time = stepper.advance(0.03)
        >>> stepper.result().time.round(6).tolist()
        [0.0, 0.01, 0.02, 0.03]
        """
        rows = self._run.rows[: int(self._run.memory["row_count"][0])].copy()
        return result_of(self._simulation, rows, [*self._step_warnings, *self._run.warnings()])

    def _finish_instant(self, before: NDArray[np.float64]) -> None:
        """The memory from just before the instant is kept, so that `set` can do it again."""
        self._before = before
        self._run.start()

    def _whole_steps(self, duration: float) -> int:
        count = duration / self._step if isinstance(duration, int | float | np.number) else math.nan
        if not (0 <= count < _NEVER and math.isclose(count, round(count), rel_tol=1e-9)):
            raise InputError(
                f"advance takes a whole number of steps of {self._step:g}, not {quote(duration)}."
            )
        return round(count)

    def _make_room(self, count: int) -> None:
        rows, filled = self._run.rows, int(self._run.memory["row_count"][0])
        if filled + count <= len(rows):
            return
        most = MAX_VALUES // rows.shape[1]
        if filled + count > most:
            raise InputError(
                f"a result holds {MAX_VALUES:,} values. Record fewer signals, or call reset()."
            )
        longer = np.empty((min(2 * (filled + count), most), rows.shape[1]))
        longer[:filled] = rows[:filled]
        self._run.replace_memory(rows=longer)


def _with_inputs(wiring: Wiring, names: Sequence[str]) -> Wiring:
    """A copy in which each named block is an input, which starts at its constant or at zero."""
    driven, blocks = Wiring(), wiring.blocks
    driven._parts.update(parts_of(wiring))
    for name in names:
        if name not in blocks or len(blocks[name].output_names()) > 1:
            remedy = suggest(str(name), blocks, "The blocks are")
            raise InputError(f"{quote(name)} is no block with one output, to be set. {remedy}")
    others = [name for name in names if not isinstance(blocks[name], Constant)]
    signals = SignalNames(wiring, trace(wiring)) if others else None
    for name in names:
        block = blocks[name]
        shape = signals.find(name)[1] if signals else ()
        zeros = as_tuples(shaped([0.0] * math.prod(shape), shape))
        source = _Input(block.value if isinstance(block, Constant) else zeros)
        driven._parts[name] = Part(replace(source, label=block.label, unit=block.unit), ())
    return driven
