"""python-control, which steps a linear system by its matrix exponential."""

from dataclasses import replace

import control
import numpy as np

from drivers import Answer, Array, Run
from drivers.pade import delayed_lag
from workloads import Chain, Grid, Loop, Relay, Sweep


def _times(grid: Grid) -> Array:
    return np.linspace(0, grid.stop, grid.steps + 1)


def _step_response(grid: Grid, system: control.StateSpace, start: float) -> Run:
    time = _times(grid)
    # The input is interpolated linearly, so each sample is the step's mean round that time.
    drive = np.clip((time - start) / grid.step + 0.5, 0, 1) if start else np.ones_like(time)
    return lambda: (time, control.forced_response(system, time, drive).outputs)


def loop(work: Loop) -> Run:
    controller = control.tf([work.kp, work.ki], [1, 0])
    plant = control.tf(*delayed_lag(work.gain, work.lag, work.delay))
    return _step_response(work, control.ss(control.feedback(controller * plant)), work.start)


def chain(work: Chain) -> Run:
    return _step_response(work, control.series(*[control.ss(-1, 1, 1, 0)] * work.lags), 0)


def relay(work: Relay) -> Run:
    plant, time = control.ss(control.tf(*delayed_lag(1, 1, work.delay))), _times(work)
    a, b, c = plant.A, plant.B.ravel(), plant.C.ravel()
    system = control.nlsys(
        lambda t, x, u, parameters: a @ x - b * np.sign(c @ x),
        lambda t, x, u, parameters: c @ x,
        states=len(b),
        inputs=0,
        outputs=1,
    )
    at_rest = np.linalg.solve(a, -b) * work.initial

    def run() -> Answer:
        return time, control.input_output_response(system, time, 0, at_rest).outputs

    return run


def sweep(work: Sweep) -> Run:
    return lambda: np.array([loop(replace(work.loop, kp=kp))()[1].max() for kp in work.gains])
