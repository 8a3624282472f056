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
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._study.variants import NotParametricError
from looplab.scenarios._sweeps.batched import BatchedModel, Covered
from looplab.scenarios._sweeps.results import Part, merged
from looplab.scenarios._sweeps.runs import Axis, Indices, Points, Runs
from looplab.scenarios._sweeps.single import part_of
from looplab.scenarios._sweeps.sweep import is_column
from looplab.scenarios._yaml.overrides import path_of

_WIDEST = 64
_FEWEST_TOGETHER, _FEWEST_FOR_A_MODEL = 16, 4  # runs
_MISSES = 8
_KEPT_MODELS = 16

Tick = Callable[[], None]  # is called often, and raises to stop the work


class Task(NamedTuple):
    numbers: Indices  # of one case
    is_alone: bool  # the runs are done one by one


class Outcome(NamedTuple):
    parts: list[Part]
    left: Indices  # runs that must be done alone


class Runner:
    """Of `names`, those of the form CASE.NAME are kept from that case's runs."""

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

    def do(self, task: Task, tick: Tick) -> Outcome:
        points = self.runs.points(task.numbers)
        if not task.is_alone:
            return self._together(points, task.numbers, tick)
        parts = [
            self._alone(number, points.overrides(run), self._kept(points.case), tick)
            for run, number in enumerate(task.numbers.tolist())
        ]
        return Outcome(parts, task.numbers[:0])

    def _together(self, points: Points, numbers: Indices, tick: Tick) -> Outcome:
        case, parts = points.case, []
        if self.width is None and count_runs(case) < _FEWEST_TOGETHER:
            return Outcome([], numbers)
        free = [name for name, axis in points.axes.items() if self._is_free(name, axis)]
        fixed = [axis.keys() for name, axis in points.axes.items() if name not in (*free, "seed")]
        for runs in runs_with_equal_keys(np.arange(len(numbers)), fixed):
            key = (case.name, *(float(each[runs[0]]) for each in fixed))
            for model, covered in self._cover(points, runs, free, key):
                parts += model.run(covered, numbers, self.width, count_runs(case), tick)
        if len(parts) == 1 and len(parts[0].numbers) == len(numbers):
            return Outcome(parts, numbers[:0])
        done = np.concatenate([numbers[:0], *(part.numbers for part in parts)])
        return Outcome(merged(parts), np.setdiff1d(numbers, done, assume_unique=True))

    def _is_free(self, name: str, axis: Axis) -> bool:
        section = path_of(self.base.document.data, name)[0]
        return axis.numbers is not None and section in ("parameters", "blocks")

    def _cover(
        self, points: Points, runs: Indices, free: list[str], key: tuple[Any, ...]
    ) -> Iterator[tuple[BatchedModel, Covered]]:
        """Models that were made before come first. What none covers is left out."""
        models = self._models[key] = self._models.pop(key, [])
        if len(self._models) > _KEPT_MODELS:
            del self._models[next(iter(self._models))]
        old, case = list(models), points.case
        fewest = _FEWEST_FOR_A_MODEL if self.width is None else 1
        while len(runs) and (old or (len(runs) >= fewest and self._misses[case.name] < _MISSES)):
            is_new = not old
            model = old.pop() if old else self._model(points, int(runs[0]), free)
            covered = None if model is None else model.cover(points, runs)
            count = 0 if covered is None else len(covered.runs)
            if is_new:
                self._misses[case.name] += 1 if count < fewest else -1
            if model is not None and covered is not None and count:
                models[:] = [*models, model][-_KEPT_MODELS:] if is_new else models
                runs = runs[:0] if count == len(runs) else np.setdiff1d(runs, covered.runs, True)
                yield model, covered
            elif is_new:  # runs that cannot be read are often neighbours
                runs = runs[1 + len(runs) // 4 * (self._misses[case.name] > 1) :]

    def _model(self, points: Points, run: int, free: list[str]) -> BatchedModel | None:
        try:
            return BatchedModel(self._origin, points.overrides(run), free, self._kept(points.case))
        except (LooplabError, NoBatchError, NotParametricError):
            return None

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
