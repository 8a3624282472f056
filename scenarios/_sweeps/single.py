"""What a sweep takes from one run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from looplab.blocks import LooplabError
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.results import RunResults


def results_of(trial: Trial, number: int, kept: list[str]) -> RunResults:
    part = RunResults(np.array([number]))

    def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except LooplabError as error:
            part.error = part.error or error.with_traceback(None)
            return None

    measures = {name: attempt(trial.measure, name) for name in trial.plan.study.measure}
    measures = measures or attempt(_usual_measures, trial, attempt) or {}
    part.measures = {
        name: np.array([math.nan if value is None else value]) for name, value in measures.items()
    }
    part.kept = {name: attempt(trial.look_up, name) for name in kept}
    if warnings := trial.warnings():
        part.warned, part.first_warning = 1, (number, warnings[0])
    return part


def _usual_measures(trial: Trial, attempt: Callable[..., Any]) -> dict[str, float]:
    """What every fit gives, or without fits each recorded signal's last value."""
    if trial.plan.identification is None:
        return {f"last({name})": trial.result[name][-1] + 0.0 for name in trial.result.names}
    fits = {name: attempt(trial.look_up, name) for name in trial.fit_names()}
    return {
        f"{name}.{key}": value
        for name, fit in fits.items()
        for key, value in (fit.parameters | {"rmse": fit.rmse} if fit else {}).items()
    }
