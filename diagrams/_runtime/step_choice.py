"""The choice of the step: finding one by halving, and checking one that is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import InputError, SimulationError
from looplab.diagrams._engine.tableaux import DEFAULT_METHOD, TABLEAUX
from looplab.diagrams._runtime.diagnosis import DivergenceError
from looplab.diagrams._runtime.grid import MAX_VALUES
from looplab.diagrams._runtime.modes import Mode, Modes, round_steps, sufficient_step, worst_mode
from looplab.diagrams._runtime.rows import extremes, pieces, release

SETTLED = 1e-6  # the largest change on halving, as a share of each signal's range
_HARMLESS = 0.01  # such a change, where a mode was too fast for a while
_FIRST_STEPS = 500
_STIFF_STEPS = 30_000  # an explicit method that needs more of them is worth replacing
_MOST_STEPS = 2_500_000


@dataclass(frozen=True)
class RunOutcome:
    """One run. After a failure, its rows mean nothing."""

    step: float
    method: str
    rows: NDArray[np.float64]
    modes: Modes
    warnings: list[str]
    chatters: bool = False
    failure: SimulationError | None = None
    error_estimate: float | None = None


Attempt = Callable[[float, str], RunOutcome]  # by step and method


def first_step(stop: float, longest: float | None) -> float:
    """However short `longest` is, there is room left to halve the step."""
    wanted = max(longest or stop, 5 * stop / _MOST_STEPS)
    return next(round_steps(min(stop / _FIRST_STEPS, wanted)))


def run_checked(attempt: Attempt, step: float, method: str, stop: float) -> RunOutcome:
    """Run at a given step, and warn if it is far too long."""
    outcome = attempt(step, method)
    failure, modes = outcome.failure, outcome.modes
    if failure is not None:
        # What grows in a run that diverges is no reason to blame the step.
        decaying = [mode for mode in modes.listed if mode.pole.real <= 0]
        warning = _about_worst_mode(decaying, method, step, stop, unstable_only=True)
        if warning is None:
            raise failure
        advice = warning[0].upper() + warning[1:]
        if isinstance(failure, DivergenceError):
            raise DivergenceError.at(failure.block, failure.time, advice)
        raise SimulationError(f"{failure} {advice}", failure.block, failure.time)
    warning = step_warning(modes, method, step, stop)
    if warning is None or (not modes.are_constant and _is_harmless(attempt, outcome)):
        return outcome
    return replace(outcome, warnings=[warning, *outcome.warnings])


def step_warning(modes: Modes, method: str, step: float, stop: float) -> str | None:
    if not modes.may_be_too_fast(method, step, stop)[0]:
        return None
    return _about_worst_mode(modes.listed, method, step, stop)


def _about_worst_mode(
    modes: list[Mode], method: str, step: float, stop: float, unstable_only: bool = False
) -> str | None:
    tableau = TABLEAUX[method]
    mode, _ = worst_mode(modes, method, step, stop)
    if mode is None:
        return None
    with np.errstate(all="ignore"):
        is_damped = abs(tableau.growth(np.array([step * mode.pole]))[0]) <= 1
    is_unstable = not is_damped and mode.pole.real <= 0 and not mode.is_source
    if unstable_only and not is_unstable:
        return None
    sufficient = sufficient_step(modes, method, step, stop)
    is_decay = mode.pole.real < 0 and not tableau.diagonal
    implicit_helps = is_decay and worst_mode(modes, "implicit", step, stop)[0] is None
    return (
        f"the step {step:g} is {'unstable' if is_unstable else 'far too long'} with {method}: "
        f"block {mode.owner!r} {mode.describe()}. Set solver.step to {sufficient:g} or less"
        f"{', or solver.method to implicit' if implicit_helps else ''}."
    )


def _is_harmless(attempt: Attempt, outcome: RunOutcome) -> bool:
    """Whether half the step changes little. A fast mode does no harm in a dry tank, say."""
    try:
        finer = attempt(outcome.step / 2, outcome.method)
    except InputError:
        return False
    return _change(outcome, finer) <= _HARMLESS


@dataclass(frozen=True)
class StepSearch:
    """Halves the step until the result settles."""

    attempt: Attempt
    modes: Modes  # at time 0
    first: float
    stop: float
    columns: int
    may_be_implicit: bool

    def run(self, given_method: str | None) -> RunOutcome:
        method = given_method or DEFAULT_METHOD
        most_explicit_steps = _STIFF_STEPS if given_method is None else _MOST_STEPS / 2
        if self.modes.are_constant and self._is_stiff(self.modes, method, most_explicit_steps):
            method = "implicit"
        outcome = self._halve(method, most_explicit_steps if self.may_be_implicit else None)
        if outcome.failure is not None:
            raise outcome.failure
        change, warnings = outcome.error_estimate or 0.0, outcome.warnings
        if given_method not in (None, outcome.method):
            notice = f"the diagram is too stiff for {given_method}, so implicit ran in its place."
            warnings = [notice, *warnings]
        if change > SETTLED:
            warnings = [
                *warnings,
                f"the result has not settled: halving the step to {outcome.step:g} still changed "
                f"a signal by {change:.2g} of its range. Set solver.step yourself, and compare "
                "two runs.",
            ]
        return replace(outcome, warnings=warnings)

    def _halve(self, method: str, most_explicit_steps: float | None) -> RunOutcome:
        """Beyond `most_explicit_steps`, a stiff or failing run is tried with `implicit`."""
        step, coarse = self.first, None
        while self.modes.are_constant and not self._is_last(step / 2):
            if worst_mode(self.modes.listed, method, step, self.stop)[0] is None:
                break
            step /= 2
        while True:
            fine = self.attempt(step, method)
            fine = replace(fine, error_estimate=_change(coarse, fine))
            steps = self.stop / step
            # Chatter is there at any step, and never settles.
            chatters = coarse is not None and coarse.chatters and fine.chatters
            if (fine.error_estimate or 0) <= SETTLED or (chatters and steps > 50 * _FIRST_STEPS):
                return fine
            is_end = self._is_last(step) or _same_failure(coarse, fine)
            is_due = (
                method != "implicit"
                and most_explicit_steps is not None
                and (is_end or steps > most_explicit_steps)
            )
            if is_due and (fine.failure or self._is_stiff(fine.modes, method, steps / 2)):
                most_explicit_steps, implicit = None, self._halve("implicit", None)
                if implicit.failure is None:
                    return implicit
            if is_end:
                return fine
            step, coarse = step / 2, fine

    def _is_stiff(self, modes: Modes, method: str, most_explicit_steps: float) -> bool:
        own, implicit = (
            sufficient_step(modes.listed, each, self.first, self.stop)
            for each in (method, "implicit")
        )
        return (
            self.may_be_implicit and self.stop / own > most_explicit_steps and implicit > 20 * own
        )

    def _is_last(self, step: float) -> bool:
        return 2 * self.stop / step > min(_MOST_STEPS, MAX_VALUES / self.columns / 2)


def _same_failure(coarse: RunOutcome | None, fine: RunOutcome) -> bool:
    """A step that is too long fails at a time that moves with it. A true failure stays."""
    if coarse is None or coarse.failure is None or fine.failure is None:
        return False
    earlier, later = coarse.failure.time or 0.0, fine.failure.time or 0.0
    is_late = later > 2000 * fine.step
    return earlier == later == 0 or (is_late and math.isclose(earlier, later, rel_tol=0.005))


def _change(coarse: RunOutcome | None, fine: RunOutcome) -> float:
    if coarse is None or coarse.failure or fine.failure:
        return math.inf
    shared, (least, most) = fine.rows[:-1:2, 1:], extremes(fine.rows[:, 1:])
    with np.errstate(over="ignore", invalid="ignore"):
        difference = np.abs(fine.rows[-1] - coarse.rows[-1])[1:]
        for piece in pieces(shared):
            change = np.abs(shared[piece] - coarse.rows[:-1, 1:][piece])
            difference = np.maximum(difference, change.max(axis=0))
            release(coarse.rows)
        size = np.maximum(-least, most)
        # A signal that is constant, or zero, but for rounding has no range to be measured by.
        scale = np.maximum(most - least, np.maximum(1e-6 * size, 1e-300))
        scale = np.where(size < 1e-13 * size.max(), size.max(), scale)
        return float(np.nan_to_num(difference / scale, nan=math.inf).max())
