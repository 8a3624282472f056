"""The time grid of a run, and the limits on its length."""

import math
import sys
from dataclasses import dataclass
from fractions import Fraction

from looplab.blocks._core.errors import InputError, Problem, error_at
from looplab.diagrams._compiler.system import System

MAX_STEPS = 1_000_000_000  # also for the samples of one block, and the jumps round a delay loop
MAX_VALUES = 100_000_000  # held in memory as a result, and again as the delays' history

_SAME_INSTANT = 1e-9  # of the step, or of the shortest sample time


@dataclass(frozen=True)
class Grid:
    step: float
    stop: float
    steps: int  # the last may be shorter
    events: float  # about how many known events add to them
    tolerance: float
    every: int  # steps from one row to the next

    @property
    def rows(self) -> int:
        """The last step has one too."""
        return 1 - (-self.steps // self.every)

    @property
    def least_delay(self) -> float:
        """A delay within the tolerance would pass a jump on within the same instant."""
        return 2 * self.tolerance

    def step_as_fraction(self) -> tuple[float, float]:
        exact = Fraction(repr(self.step))
        if max(exact.numerator * self.steps, exact.denominator) < 2**53:
            return exact.numerator, exact.denominator
        return self.step, 1


def plan_grid(system: System, step: float, stop: float, every: int = 1) -> Grid:
    """Raises InputError at once for a run beyond the limits."""
    if stop / step > MAX_STEPS:
        raise error_at(
            f"a step of {step:g} up to {stop:g} makes {stop / step:.3g} steps, and the limit is "
            f"{MAX_STEPS:,}. Take a longer step or an earlier stop.",
            "solver",
            "step",
        )
    periods = sample_times(system, step)
    tolerance = time_tolerance(system, step, stop)
    steps = max(1, math.ceil((stop - 2 * tolerance) / step))
    columns = 1 + len(system.structure.records)
    every = min(every, steps)
    if (values := steps // every * columns) > MAX_VALUES:
        raise error_at(
            f"{steps:,} steps of {columns} columns are {values:.3g} values, and a result holds "
            f"{MAX_VALUES:,}. Record fewer signals, or fewer rows with `record: {{every: "
            f"{every * 10 ** math.ceil(math.log10(values / MAX_VALUES))}}}`, or stop earlier.",
            "solver",
            "step",
        )
    intervals = [
        *(
            (c.owner, "sample_time", period)
            for c, period in zip(system.clocks, periods, strict=True)
        ),
        *((owner, "delay", delay) for owner, delay in _neutral_delays(system)),
    ]
    problems = [
        Problem(
            f"block {owner!r}: a {name} of {interval:g} makes {stop / interval:.3g} events up to "
            f"{stop:g}, and the limit is {MAX_STEPS:,}. Make it longer, or stop earlier.",
            ("blocks", owner.partition("/")[0], name),
        )
        for owner, name, interval in intervals
        if stop / interval > MAX_STEPS
    ]
    if system.structure.on_grid:
        problems += _off_the_grid(system, step)
    if problems:
        raise InputError(*problems)
    return Grid(step, stop, steps, sum(stop / each for *_, each in intervals), tolerance, every)


def sample_times(system: System, step: float) -> list[float]:
    known = system.graph.known
    return [step if clock.period is None else known[clock.period] for clock in system.clocks]


def time_tolerance(system: System, step: float, stop: float) -> float:
    # Rounding of the time itself outgrows a share of the step in very long runs.
    shortest = min(step, stop, *sample_times(system, step))
    return _SAME_INSTANT * shortest + 8 * sys.float_info.epsilon * stop


def fitting_step(system: System, longest: float) -> float:
    """Up to `longest`. On the grid it divides every sample time, and so do its halves."""
    times = [time for _, time in _clock_times(system) if time]
    if not system.structure.on_grid or not times:
        return longest
    ratios = [Fraction(time / min(times)).limit_denominator(1000) for time in times]
    step = min(times) / math.lcm(*(ratio.denominator for ratio in ratios))
    return math.ldexp(step, -max(0, math.ceil(math.log2(step / longest))))


def _clock_times(system: System) -> list[tuple[str, float]]:
    nodes = ((c.owner, node) for c in system.clocks for node in (c.period, c.offset))
    return [(owner, system.graph.known[node]) for owner, node in nodes if node is not None]


def _off_the_grid(system: System, step: float) -> list[Problem]:
    strays = {
        owner: time
        for owner, time in reversed(_clock_times(system))
        if not math.isclose(time / step, round(min(time / step, 2.0**60)), rel_tol=1e-14)
    }
    return [
        Problem(
            f"block {owner!r} acts at {time:g}, which is no multiple of the step {step:g}. "
            "With events: grid it must be. Change the step, or use events: locate.",
            ("blocks", owner.partition("/")[0], "sample_time"),
        )
        for owner, time in strays.items()
    ]


def _neutral_delays(system: System) -> list[tuple[str, float]]:
    """The longest delay of each loop in which a jump goes round for ever."""
    known, longest = system.graph.known, []
    for loop in system.neutral_loops:
        line = max((system.lines[number] for number in loop), key=lambda each: known[each.delay])
        longest.append((line.owner, known[line.delay]))
    return longest
