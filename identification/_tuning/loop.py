"""A controller's settings, and the loop that they close round a model."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from looplab.blocks import FOPDT, PID, SOPDT, Block, Step, Sum, TransferFunction
from looplab.diagrams import Diagram, Margins, Result
from looplab.diagrams._analysis.matrices import Complex
from looplab.diagrams._result import simulate
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver
from looplab.identification._models import FOPDTModel, Model, SOPDTModel, UnstableFOPDTModel

Test = Literal["setpoint", "load"]

FILTER = 10  # the derivative time over its filter's, as in the block `pid`
_MOST_STEPS, _MOST_DOUBLINGS = 40_000, 12
_SETTLED = 2e-3  # of the largest error


class Settings(NamedTuple):
    """kp (1 + 1 / (ti s) + td s / (td s / 10 + 1))."""

    kp: float
    ti: float
    td: float = 0.0

    @classmethod
    def of_series(cls, gain: float, integral: float, derivative: float) -> "Settings":
        """From gain (1 + 1 / (integral s)) (1 + derivative s)."""
        factor = 1 + derivative / integral
        return cls(gain * factor, integral * factor, derivative / factor)


def closed_loop(
    process: Model, settings: Settings, setpoint: Step | None = None, load: Step | None = None
) -> Diagram:
    """The load adds to the process's input. The derivative acts on the measurement alone."""
    kp, ti, td = settings
    loop = Diagram()
    loop.add("r", setpoint or Step(after=0))
    controller = PID(kp, kp / ti, kp * td, derivative_weight=0 if td else 1)
    loop.add("u", controller, setpoint="r", measurement="y")
    loop.add("d", load or Step(after=0))
    loop.add("drive", Sum(), "u", "d")
    loop.add("y", _block(process), "drive")
    return loop


def margins_of(process: Model, settings: Settings) -> Margins:
    return closed_loop(process, settings).margins("u", at="initial")


def solver_for(process: Model, settings: Settings, stop: float) -> Solver:
    """A round step that resolves the loop. Modes far quicker than it get the implicit method."""
    poles = np.abs(process._rational.poles())
    quickest = min(1 / (poles.max() or 1 / stop), settings.td / FILTER or math.inf)
    wanted = min(stop / 1000, max(crossover_time(process, settings) / 20, stop / _MOST_STEPS))
    step = min(wanted, quickest / 2)
    is_stiff = stop / step > 2 * _MOST_STEPS
    step = wanted if is_stiff else step
    power = 10.0 ** math.floor(math.log10(step))
    step = float(f"{max(n for n in (1, 2, 5) if n * power <= step * 1.001) * power:.1g}")
    return Solver(stop, step, "implicit" if is_stiff else "rk4")


def crossover_time(process: Model, settings: Settings) -> float:
    """The inverse of the highest frequency at which the loop's gain is 1."""
    s = 1j * np.geomspace(1e-9, 1e6, 300) / settings.ti
    gains = np.abs(process(s) * frequency_response(settings, s))
    return float(1 / np.abs(s[gains >= 1]).max(initial=abs(s[0])))


def frequency_response(settings: Settings, s: Complex) -> Complex:
    kp, ti, td = settings
    return np.asarray(kp * (1 + 1 / (ti * s) + td * s / (td * s / FILTER + 1)))


def step_response(process: Model, settings: Settings, test: Test, solver: Solver) -> Result:
    """To a step of 1 at time 0."""
    loop = closed_loop(process, settings, **{test: Step()})
    return simulate(Simulation(loop, solver, 0, ["r", "u", "y"]))


def settled_response(process: Model, settings: Settings, test: Test) -> Result:
    """The response of a stable loop, for as long as it takes to die down."""
    stop = 10 * (process.delay + crossover_time(process, settings))
    for _ in range(_MOST_DOUBLINGS):
        result = step_response(process, settings, test, solver_for(process, settings, stop))
        errors = np.abs(result["r"] - result["y"])
        if errors[-len(errors) // 4 :].max() <= _SETTLED * errors.max():
            break
        stop *= 2
    return result


def absolute_error(result: Result, process: Model, settings: Settings, test: Test) -> float:
    """The integral of its size. That of the error itself is known, and tells the tail's."""
    errors, final = result["r"] - result["y"], -1.0
    if test == "setpoint":
        final = process._rational.inverse().static_gain()
    tail = final * settings.ti / settings.kp - np.trapezoid(errors, result.time)
    return float(np.trapezoid(np.abs(errors), result.time) + abs(tail))


def _block(process: Model) -> Block:
    if isinstance(process, FOPDTModel | UnstableFOPDTModel):
        lag = FOPDT(process.gain, process.time_constant, process.delay)
        return replace(lag, unstable=isinstance(process, UnstableFOPDTModel))
    if isinstance(process, SOPDTModel):
        lags = process.time_constant, process.time_constant2
        return SOPDT(process.gain, *lags, process.delay, process.damping, process.lead or 0.0)
    return TransferFunction(*process.ratio(), process.delay)
