"""The runs of a sweep, one after another, and what is kept of them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._errors import LooplabError, quote, suggest
from looplab.diagrams._result import UnknownSignalError
from looplab.scenarios._members import stacked
from looplab.scenarios._plan import ALL_RUNS, Case
from looplab.scenarios._read_study import count_runs
from looplab.scenarios._trial import Trial


@dataclass
class _Run:
    case: str
    point: dict[str, Any]
    seed: int
    measures: dict[str, float] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    error: LooplabError | None = None
    warnings: list[str] = field(default_factory=list)


class Sweep(Mapping[str, NDArray[Any]]):
    """The columns of `runs.csv` by name, each with one value for each run.

    What a failed run could not give is NaN, and the column `error` has its reason.
    """

    def __init__(self, runs: list[_Run]) -> None:
        self._runs = runs
        columns: dict[str, list[Any]] = {"case": [run.case for run in runs]} if runs[0].case else {}
        for name in dict.fromkeys(name for run in runs for name in run.point):
            columns[name] = [run.point.get(name, math.nan) for run in runs]
        columns["seed"] = [run.seed for run in runs]
        self._measures = list(dict.fromkeys(name for run in runs for name in run.measures))
        for name in self._measures:
            columns[name] = [run.measures.get(name, math.nan) for run in runs]
        if any(run.error for run in runs):
            key = "error" if "error" not in columns else "run.error"
            columns[key] = [" ".join(str(run.error or "").split()) for run in runs]
        self._columns = {name: _column(values) for name, values in columns.items()}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            remedy = suggest(str(name), self._columns, "It has")
            raise UnknownSignalError(f"the sweep has no column {quote(name)}. {remedy}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Sweep: {', '.join(self)}; {len(self._runs)} runs>"

    @property
    def warnings(self) -> list[str]:
        """How many runs failed and how many have warnings, with the first of each."""
        troubles = {
            "failed": [(run, str(run.error)) for run in self._runs if run.error],
            "gave warnings": [(run, run.warnings[0]) for run in self._runs if run.warnings],
        }
        return [
            f"{len(found)} of {len(self._runs)} runs {verb}. The first, {_name(found[0][0])}: "
            f"{found[0][1]}"
            for verb, found in troubles.items()
            if found
        ]

    def _across(self, case: str, name: str) -> Any:
        """One row for each run of the case. A case of one run gives that run's own value."""
        runs = [run for run in self._runs if case in (run.case, ALL_RUNS)]
        values = [run.kept.get(name) for run in runs]
        if all(value is None for value in values):
            raise runs[0].error or UnknownSignalError(f"{quote(name)} was not kept.")
        return values[0] if len(values) == 1 and case != ALL_RUNS else stacked(values)


def run_sweep(base: Trial, names: Iterable[str], progress: Callable[[float], None]) -> Sweep:
    """Of `names`, those of the form CASE.NAME are kept from that case's runs."""
    cases, split = base.plan.study.cases, [name.partition(".") for name in dict.fromkeys(names)]
    runs: list[_Run] = []
    total = sum(map(count_runs, cases))
    for case in cases:
        kept = [rest for root, _, rest in split if root in (case.name, ALL_RUNS) and rest]
        for *values, repeat in product(*case.vary.values(), range(case.repeat)):
            progress(len(runs) / total)
            point = dict(zip(case.vary, values, strict=True))
            runs.append(_run(base, case, point, repeat, kept))
    if all(run.error and not np.isfinite(list(run.measures.values())).any() for run in runs):
        raise runs[0].error  # type: ignore[misc]
    return Sweep(runs)


def _run(base: Trial, case: Case, point: dict[str, Any], repeat: int, kept: list[str]) -> _Run:
    run = _Run(case.name, point, base.plan.seed + repeat)

    def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except LooplabError as error:
            run.error = run.error or error.with_traceback(None)
            return None

    settings = case.settings | point
    trial = attempt(base.changed, {"seed": run.seed} | settings)
    if trial is not None and "seed" in settings:  # the repeats count on from it
        run.seed = trial.plan.seed + repeat
        trial = attempt(base.changed, settings | {"seed": run.seed})
    if trial is None:
        return run
    for name in trial.plan.study.measure:
        value = attempt(trial.measure, name)
        run.measures[name] = math.nan if value is None else value
    if not trial.plan.study.measure:
        run.measures = attempt(_usual_measures, trial, attempt) or {}
    run.kept = {name: attempt(trial.look_up, name) for name in kept}
    run.warnings = trial.warnings()
    return run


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


def _column(values: list[Any]) -> NDArray[Any]:
    if all(isinstance(value, int | float) for value in values):
        return np.array(values)
    return np.array([_text(value) for value in values])


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return "" if value is math.nan else str(value)


def _name(run: _Run) -> str:
    settings = [f"{name}={_text(value)}" for name, value in {**run.point, "seed": run.seed}.items()]
    return f"{run.case} with {', '.join(settings)}".lstrip()
