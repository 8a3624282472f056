"""How far from the truth a tool's method may leave it. Beyond that, it solved another problem."""

import math
from dataclasses import replace

from drivers import PADE_ORDER
from tools import Delay, Tool
from truth import relay_period
from workloads import Chain, Loop, Relay, Sweep, Workload

_ROUNDING = 1e-11


def tolerance(tool: Tool, workload: Workload) -> float:
    match workload:
        case Loop():
            return _loop(tool.delay, workload)
        case Sweep():
            return _loop(tool.delay, replace(workload.loop, kp=workload.highest))
        case Chain():
            return _chain(workload)
        case Relay():
            return _relay(tool.delay, workload)


def _loop(delay: Delay, loop: Loop) -> float:
    on_grid = all(
        math.isclose(time / loop.step, round(time / loop.step)) for time in (loop.start, loop.delay)
    )
    if delay is Delay.EXACT or (delay is Delay.CUBIC and on_grid):
        return (loop.step / loop.lag) ** 4 / 10 + _ROUNDING
    # The output starts with a corner. Misplacing it costs the slope there times the shift.
    slope = loop.gain * loop.kp / loop.lag
    blur = loop.delay / (2 * PADE_ORDER + 1) if delay is Delay.PADE else 0
    return slope * (loop.step + blur)


def _chain(chain: Chain) -> float:
    """Twice the sum of RK4's relative errors. Early on, the output grows as t ** lags."""
    rise = min(chain.stop, chain.lags)
    rate = chain.lags / rise
    return 2 * rise / chain.step * (rate * chain.step) ** 5 / 120


def _relay(delay: Delay, relay: Relay) -> float:
    if delay is Delay.EXACT:
        return relay.step**4
    # A switch seen up to a step late, or blurred about as much, acts as a longer delay.
    return relay_period(replace(relay, delay=relay.delay + relay.step)) / relay_period(relay) - 1
