"""pathsim, with the fewest of its standard blocks, since its cost is by the block."""

from itertools import pairwise
from typing import Any

import numpy as np
from pathsim import Connection, Simulation, blocks
from pathsim.solvers import RK4

from drivers import Answer, Run
from workloads import Chain, Grid, Loop, Relay, Sweep


def _runner(grid: Grid, path: list[Any], *feedback: Connection) -> Run:
    """Runs blocks in series, and records the last."""
    scope = blocks.Scope()
    parts = [*path, scope]
    wires = [Connection(source, target) for source, target in pairwise(parts)]
    simulation = Simulation(parts, [*wires, *feedback], dt=grid.step, Solver=RK4, log=False)

    def run() -> Answer:
        simulation.run(grid.stop, reset=True, adaptive=False)
        time, (output,) = scope.read()
        return time, output

    return run


def _closed_loop(work: Loop) -> tuple[Run, Any]:
    set_point = blocks.Source(lambda t: float(t >= work.start))
    error = blocks.Adder("+-")
    # Its PID block would carry a second, fast state for the unused derivative.
    controller = blocks.StateSpace(A=0.0, B=1.0, C=work.ki, D=work.kp)
    plant = blocks.PT1(work.gain, work.lag)
    path = [set_point, error, controller, blocks.Delay(work.delay), plant]
    return _runner(work, path, Connection(plant, error[1])), controller


def loop(work: Loop) -> Run:
    return _closed_loop(work)[0]


def chain(work: Chain) -> Run:
    return _runner(work, [blocks.Constant(1.0), *(blocks.PT1() for _ in range(work.lags))])


def relay(work: Relay) -> Run:
    # It starts at `value_down`, so it is fed -y, which starts below its threshold.
    switch = blocks.Relay(threshold_up=0.0, threshold_down=0.0, value_up=1.0, value_down=-1.0)
    plant = blocks.StateSpace(A=-1.0, B=1.0, C=1.0, D=0.0, initial_value=work.initial)
    error = blocks.Amplifier(-1.0)
    path = [error, switch, blocks.Delay(work.delay), plant]
    return _runner(work, path, Connection(plant, error))


def sweep(work: Sweep) -> Run:
    run, controller = _closed_loop(work.loop)

    def peak(kp: float) -> float:
        controller.D = np.array([kp])
        return run()[1].max()

    return lambda: np.array([peak(kp) for kp in work.gains])
