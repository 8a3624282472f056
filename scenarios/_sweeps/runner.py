"""Doing some runs of a sweep: side by side where that can be done, and else one by one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks._core.errors import InputError, LooplabError, quote
from looplab.diagrams._runtime.batch import NoBatchError, runs_with_equal_keys
from looplab.scenarios._format.reader import ALL_RUNS
from looplab.scenarios._format.sweep import Case, count_runs
from looplab.scenarios._study.members import needs_diagnosis
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._study.variants import NotParametricError
from looplab.scenarios._sweeps.batched import BatchedModel, BoundRuns
from looplab.scenarios._sweeps.results import RunResults, merged
from looplab.scenarios._sweeps.runs import Axis, Indices, Points, Runs
from looplab.scenarios._sweeps.single import results_of
from looplab.scenarios._sweeps.sweep import is_column
from looplab.scenarios._yaml.overrides import path_of

_WIDEST = 64
_FEWEST_FOR_A_BATCH, _FEWEST_FOR_A_MODEL = 16, 4  # runs
_MOST_MISSES = 8
_KEPT_MODELS = 16

Tick = Callable[[], None]  # is called often, and raises to stop the work


class Task(NamedTuple):
    numbers: Indices  # of one case
    is_single: bool  # the runs are done one by one


class TaskResult(NamedTuple):
    parts: list[RunResults]
    left: Indices  # runs that must be done alone


class Runner:
    """Does the tasks of a sweep. `names` of the form CASE.NAME are kept from that case's runs."""

    def __init__(self, base: Trial, names: Iterable[str] = (), width: int | None = None) -> None:
        self.base, self.width = base, width
        if width is not None and not (type(width) is int and 1 <= width <= _WIDEST):
            raise InputError(f"'width' is a count from 1 to {_WIDEST}, not {quote(width)}.")
        self.runs = Runs(base)
        self._models: dict[tuple[Any, ...], list[BatchedModel]] = {}
        self._misses: Counter[str] = Counter()  # by case: models that did not repay making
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
        self._origin = Trial(
            replace(base.document, data=data | {"sweep": measures}), base.folder, base.plan
        )
        self._origin.diagnoses = base.diagnoses

    def do(self, task: Task, tick: Tick) -> TaskResult:
        points = self.runs.points(task.numbers)
        if not task.is_single:
            return self._run_batched(points, task.numbers, tick)
        parts = [
            self._run_singly(number, points.overrides(run), self._kept(points.case), tick)
            for run, number in enumerate(task.numbers.tolist())
        ]
        return TaskResult(parts, task.numbers[:0])

    def _run_batched(self, points: Points, numbers: Indices, tick: Tick) -> TaskResult:
        case, parts = points.case, []
        if self.width is None and count_runs(case) < _FEWEST_FOR_A_BATCH:
            return TaskResult([], numbers)
        free = [name for name, axis in points.axes.items() if self._is_free(name, axis)]
        fixed = [axis.keys() for name, axis in points.axes.items() if name not in (*free, "seed")]
        for runs in runs_with_equal_keys(np.arange(len(numbers)), fixed):
            key = (case.name, *(float(each[runs[0]]) for each in fixed))
            for model, bound in self._bind(points, runs, free, key):
                parts += model.run(bound, numbers, self.width, count_runs(case), tick)
        if len(parts) == 1 and len(parts[0].numbers) == len(numbers):
            return TaskResult(parts, numbers[:0])
        done = np.concatenate([numbers[:0], *(part.numbers for part in parts)])
        return TaskResult(merged(parts), np.setdiff1d(numbers, done, assume_unique=True))

    def _is_free(self, name: str, axis: Axis) -> bool:
        section = path_of(self.base.document.data, name)[0]
        return axis.numbers is not None and section in ("parameters", "blocks")

    def _bind(
        self, points: Points, runs: Indices, free: list[str], key: tuple[Any, ...]
    ) -> Iterator[tuple[BatchedModel, BoundRuns]]:
        """Models that were made before come first. A run that suits none is left out."""
        models = self._models[key] = self._models.pop(key, [])
        if len(self._models) > _KEPT_MODELS:
            del self._models[next(iter(self._models))]
        old, case = list(models), points.case
        fewest = _FEWEST_FOR_A_MODEL if self.width is None else 1
        while len(runs) and (
            old or (len(runs) >= fewest and self._misses[case.name] < _MOST_MISSES)
        ):
            is_new = not old
            model = old.pop() if old else self._model(points, int(runs[0]), free)
            bound = None if model is None else model.bind(points, runs)
            count = 0 if bound is None else len(bound.runs)
            if is_new:
                self._misses[case.name] += 1 if count < fewest else -1
            if model is not None and bound is not None and count:
                models[:] = [*models, model][-_KEPT_MODELS:] if is_new else models
                runs = runs[:0] if count == len(runs) else np.setdiff1d(runs, bound.runs, True)
                yield model, bound
            elif is_new:  # runs that cannot be read are often neighbours
                runs = runs[1 + len(runs) // 4 :] if self._misses[case.name] > 1 else runs[1:]

    def _model(self, points: Points, run: int, free: list[str]) -> BatchedModel | None:
        try:
            return BatchedModel(self._origin, points.overrides(run), free, self._kept(points.case))
        except (LooplabError, NoBatchError, NotParametricError):
            return None

    def _kept(self, case: Case) -> list[str]:
        split = (name.partition(".") for name in self.names)
        return [rest for root, _, rest in split if root in (case.name, ALL_RUNS)]

    def _run_singly(
        self, number: int, overrides: dict[str, Any], kept: list[str], tick: Tick
    ) -> RunResults:
        tick()
        try:
            trial = self._origin.changed(overrides)
        except LooplabError as error:
            return RunResults(np.array([number]), error=error.with_traceback(None))
        trial.progress = lambda share: tick()
        trial.diagnoses |= any(map(needs_diagnosis, kept))
        return results_of(trial, number, kept)
