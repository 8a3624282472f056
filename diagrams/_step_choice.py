"""Finding a step: it is halved until the result settles."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import SimulationError
from looplab.diagrams._grid import MAX_VALUES

SETTLED = 1e-6  # the largest change on halving, as a share of each signal's range
_FIRST_STEPS = 500
_MOST_STEPS = 2_500_000


class Outcome(NamedTuple):
    rows: NDArray[np.float64]
    step: float
    warnings: list[str]
    error_estimate: float | None = None


def first_step(stop: float) -> float:
    """A round step, 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(stop / _FIRST_STEPS))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1, 0.5))
    return next(step for step in steps if step <= stop / _FIRST_STEPS)


def settle_step(run: Callable[[float], Outcome], stop: float, columns: int) -> Outcome:
    step = first_step(stop)
    coarse: Outcome | SimulationError | None = None
    while True:
        is_last = 2 * stop / step > min(_MOST_STEPS, MAX_VALUES / columns / 2)
        try:
            fine = run(step)
        except SimulationError as failure:
            # A step that is too long fails at a time that moves with it. A true failure stays.
            if is_last or _same_failure(coarse, failure, step):
                raise
            coarse = failure
        else:
            change = _change(coarse.rows, fine.rows) if isinstance(coarse, Outcome) else math.inf
            # A warning is of chatter, which is there at any step and never settles.
            chatters = isinstance(coarse, Outcome) and coarse.warnings and fine.warnings
            if change <= SETTLED or is_last or (chatters and stop / step > 50 * _FIRST_STEPS):
                return _with_estimate(fine, change)
            coarse = fine
        step /= 2


def _same_failure(earlier: object, failure: SimulationError, step: float) -> bool:
    if not isinstance(earlier, SimulationError) or earlier.time is None or failure.time is None:
        return False
    if failure.time == earlier.time == 0:
        return True
    return failure.time > 2000 * step and math.isclose(earlier.time, failure.time, rel_tol=0.005)


def _change(coarse: NDArray[np.float64], fine: NDArray[np.float64]) -> float:
    shared = np.vstack([fine[:-1:2], fine[-1]])
    with np.errstate(over="ignore", invalid="ignore"):
        difference = np.abs(shared - coarse).max(axis=0)[1:]
        size = np.abs(fine[:, 1:]).max(axis=0)
        # A signal that is constant, or zero, but for rounding has no range to be measured by.
        scale = np.maximum(np.ptp(fine[:, 1:], axis=0), np.maximum(1e-6 * size, 1e-300))
        scale = np.where(size < 1e-13 * size.max(), size.max(), scale)
        return float(np.nan_to_num(difference / scale, nan=math.inf).max())


def _with_estimate(outcome: Outcome, change: float) -> Outcome:
    warnings = outcome.warnings
    if change > SETTLED:
        warnings = [
            *warnings,
            f"the result has not settled: halving the step to {outcome.step:g} still changed a "
            f"signal by {change:.2g} of its range. Set solver.step yourself, and compare two runs.",
        ]
    return outcome._replace(warnings=warnings, error_estimate=change)
