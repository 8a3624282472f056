"""The values that figures and tables can name: those of one run, and those across a sweep."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from looplab.diagrams._runtime.run import Progress
from looplab.scenarios._format.reader import ALL_RUNS
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.runner import Runner
from looplab.scenarios._sweeps.scheduling import SweepOptions, run_sweep
from looplab.scenarios._sweeps.sweep import Sweep


class StudyResults:
    """Looks names up in one run and in the sweep, which is run when it is first needed.

    `names` are those that formulas from outside the scenario will ask for.
    """

    def __init__(
        self, trial: Trial, progress: Progress, options: SweepOptions, names: Iterable[str] = ()
    ) -> None:
        self.trial = trial
        self._progress, self._options = progress, options
        self._names = [*trial.plan.study.names, *names]
        cases = [case.name for case in trial.plan.study.cases]
        self._cases = [*cases, ALL_RUNS] if cases else []

    @property
    def names_outside_cases(self) -> list[str]:
        """The names that will be asked for, but for those of the form CASE.NAME."""
        return [name for name in self._names if name.partition(".")[0] not in self._cases]

    @cached_property
    def sweep(self) -> Sweep | None:
        if not self._cases:
            return None
        return run_sweep(Runner(self.trial, self._names), self._progress, self._options)

    def look_up(self, name: str) -> Any:
        case, _, rest = name.partition(".")
        if case in self._cases and self.sweep is not None:
            return self.sweep._across(case, rest)
        return self.trial.look_up(name)

    def evaluate(self, quantity: Quantity) -> Any:
        return self.trial.evaluate(quantity, self.look_up)
