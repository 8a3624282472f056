"""Doing some runs of a sweep: side by side where that can be done, and else one by one."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks import LooplabError
from looplab.scenarios._part import Part
from looplab.scenarios._plan import ALL_RUNS, Case
from looplab.scenarios._runs import Indices, Runs
from looplab.scenarios._sweep import is_column
from looplab.scenarios._trial import Trial

Tick = Callable[[], None]  # is called often, and raises to stop the work


class Task(NamedTuple):
    numbers: Indices  # of one case
    is_alone: bool  # each run is read and traced for itself


class Outcome(NamedTuple):
    parts: list[Part]
    left: Indices  # runs that must be done alone


class Runner:
    """Of `names`, those of the form CASE.NAME are kept from that case's runs."""

    def __init__(self, base: Trial, names: Iterable[str] = (), width: int | None = None) -> None:
        self.base, self.width = base, width
        self.runs = Runs(base)
        split = [name.partition(".") for name in dict.fromkeys(names)]
        self.names = [
            f"{root}.{rest}"
            for root, _, rest in split
            if root in (ALL_RUNS, *(case.name for case in self.runs.cases))
            and rest
            and not is_column(self.runs, rest)
        ]
        # Reading the sweep's own section anew for each run would cost more than most runs.
        data = base.document.data
        measures = {key: each for key, each in (data["sweep"] or {}).items() if key == "measure"}
        self._origin = base.rewritten(replace(base.document, data=data | {"sweep": measures}))

    def do(self, task: Task, tick: Tick) -> Outcome:
        points = self.runs.points(task.numbers)
        if not task.is_alone:
            return Outcome([], task.numbers)
        parts = [
            self._alone(number, points.overrides(run), self._kept(points.case), tick)
            for run, number in enumerate(task.numbers.tolist())
        ]
        return Outcome(parts, task.numbers[:0])

    def _kept(self, case: Case) -> list[str]:
        split = (name.partition(".") for name in self.names)
        return [rest for root, _, rest in split if root in (case.name, ALL_RUNS)]

    def _alone(self, number: int, overrides: dict[str, Any], kept: list[str], tick: Tick) -> Part:
        tick()
        try:
            trial = self._origin.changed(overrides)
        except LooplabError as error:
            return Part(np.array([number]), error=error.with_traceback(None))
        trial.progress = lambda share: tick()
        return part_of(trial, number, kept)


def part_of(trial: Trial, number: int, kept: list[str]) -> Part:
    part = Part(np.array([number]))

    def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except LooplabError as error:
            part.error = part.error or error.with_traceback(None)
            return None

    measures = {name: attempt(trial.measure, name) for name in trial.plan.study.measure}
    measures = measures or attempt(_usual_measures, trial, attempt) or {}
    part.measures = {
        name: np.array([math.nan if value is None else value + 0.0])
        for name, value in measures.items()
    }
    part.kept = {name: attempt(trial.look_up, name) for name in kept}
    if warnings := trial.warnings():
        part.warned, part.first_warning = 1, (number, warnings[0])
    return part


def _usual_measures(trial: Trial, attempt: Callable[..., Any]) -> dict[str, float]:
    """What every fit gives, or without fits each recorded signal's last value."""
    if trial.plan.identification is None:
        return {f"last({name})": float(trial.result[name][-1]) for name in trial.result.names}
    fits = {name: attempt(trial.look_up, name) for name in trial.fit_names()}
    return {
        f"{name}.{key}": value
        for name, fit in fits.items()
        for key, value in (fit.parameters | {"rmse": fit.rmse} if fit else {}).items()
    }
