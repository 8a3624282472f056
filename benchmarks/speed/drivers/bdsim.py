"""bdsim, which has neither a fixed step nor a delay."""

from itertools import pairwise
from typing import Any

import bdsim
import numpy as np
from scipy.signal import tf2ss

from drivers import Answer, Run
from drivers.pade import delayed_lag
from workloads import Chain, Grid, Loop, Relay, Sweep

_CHAIN_STEPS = 4  # the cap, in grid steps, at which the chain is about as exact as with RK4

# This loads the block library, so it counts with the imports.
_SIMULATOR = bdsim.BDSim(
    banner=False, toolboxes=False, sysargs=False, graphics=False, progress=False, quiet=True
)


def _runner(grid: Grid, diagram: Any, path: list[Any], longest_step: float = np.inf) -> Run:
    """Runs blocks in series, and records the last."""
    for source, target in pairwise(path):
        diagram.connect(source, target[0])
    diagram.compile()

    def run() -> Answer:
        # Without max_step it would take at least 100 steps.
        result = _SIMULATOR.run(
            diagram, grid.stop, dt=grid.step, max_step=longest_step, check=False, watch=[path[-1]]
        )
        return result.t, result.y

    return run


def _closed_loop(work: Loop) -> tuple[Run, Any]:
    diagram = _SIMULATOR.blockdiagram()
    error = diagram.SUM("+-")
    a, b, c, d = (np.array([[value]]) for value in (0.0, 1.0, work.ki, work.kp))
    controller = diagram.LTI_SS(a, b, c, d)
    plant = diagram.LTI_SISO(*delayed_lag(work.gain, work.lag, work.delay))
    diagram.connect(plant, error[1])
    path = [diagram.STEP(work.start, off=0.0, on=1.0), error, controller, plant]
    return _runner(work, diagram, path), controller


def loop(work: Loop) -> Run:
    return _closed_loop(work)[0]


def chain(work: Chain) -> Run:
    diagram = _SIMULATOR.blockdiagram()
    lags = [diagram.LTI_SISO([1], [1, 1]) for _ in range(work.lags)]
    # The output is far below any absolute tolerance, so free steps would get no digit of it right.
    return _runner(work, diagram, [diagram.CONSTANT(1.0), *lags], _CHAIN_STEPS * work.step)


def relay(work: Relay) -> Run:
    diagram = _SIMULATOR.blockdiagram()
    a, b, c, _ = tf2ss(*delayed_lag(1, 1, work.delay))
    at_rest = np.linalg.solve(a, -b).ravel() * work.initial
    plant, error = diagram.LTI_SS(a, b, c, x0=at_rest), diagram.GAIN(-1.0)
    diagram.connect(plant, error)
    return _runner(work, diagram, [error, diagram.SIGN(), plant])


def sweep(work: Sweep) -> Run:
    run, controller = _closed_loop(work.loop)

    def peak(kp: float) -> float:
        controller.set_param("D", np.array([[kp]]))
        return run()[1].max()

    return lambda: np.array([peak(kp) for kp in work.gains])
