"""The runs of a sweep by number: the case, the values and the seed of each."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import InputError, Problem
from looplab.scenarios._format.distributions import Distribution, uniform_numbers
from looplab.scenarios._format.scenario import TOP
from looplab.scenarios._format.sweep import Case, count_runs
from looplab.scenarios._format.values import Scope, is_decimal, read_parameters
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._study.variants import is_number
from looplab.scenarios._sweeps.sweep_warnings import sweep_warnings
from looplab.scenarios._yaml.overrides import overridden

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Axis:
    """What one name is set to in some runs: the `options` that `picks` pick."""

    options: Sequence[Any] | NDArray[np.float64]
    picks: Indices
    numbers: NDArray[np.float64] | None  # the options, if all are numbers

    def value(self, run: int) -> Any:
        option = self.options[self.picks[run]]
        return float(option) if isinstance(option, float) else option

    def floats(self, runs: Indices) -> NDArray[np.float64]:
        assert self.numbers is not None
        return self.numbers[self.picks[runs]]

    def keys(self) -> NDArray[Any]:
        """Equal for the runs that get the same value, also those of other `Points`."""
        return self.options[self.picks] if isinstance(self.options, np.ndarray) else self.picks


@dataclass(frozen=True)
class Points:
    """Some runs of one case."""

    case: Case
    axes: dict[str, Axis]
    seeds: NDArray[Any]

    def values(self, run: int) -> dict[str, Any]:
        return {name: axis.value(run) for name, axis in self.axes.items()}

    def axis(self, name: str) -> Axis:
        """Also for a name that only other cases vary."""
        if name in self.axes:
            return self.axes[name]
        given = [self.case.settings.get(name, math.nan)]
        return Axis(given, np.zeros(len(self.seeds), np.int64), _as_numbers(given))

    def overrides(self, run: int) -> dict[str, Any]:
        return self.case.settings | self.values(run) | {"seed": int(self.seeds[run])}


class Runs:
    """Cases follow one another. In each, the last name varies fastest but for the repeats."""

    def __init__(self, base: Trial) -> None:
        self.base = base
        self.cases = base.plan.study.cases
        self.starts = list(accumulate(map(count_runs, self.cases), initial=0))
        self.count = self.starts[-1]
        self.doubts = sweep_warnings(base.document, self.cases)
        self._numbers = [
            {
                name: _as_numbers(options)
                for name, options in (case.vary | case.draw).items()
                if not isinstance(options, Distribution)
            }
            for case in self.cases
        ]

    def case_of(self, number: int) -> int:
        return bisect_right(self.starts, number) - 1

    def is_number(self, case: int, name: str) -> bool:
        """Whether the case varies or draws the name, and always as one number."""
        is_drawn = isinstance(self.cases[case].draw.get(name), Distribution)
        return is_drawn or self._numbers[case].get(name) is not None

    def points(self, numbers: Indices) -> Points:
        """Of runs that are all of one case."""
        index = self.case_of(int(numbers[0]))
        case, axes = self.cases[index], {}
        places, repeats = np.divmod(numbers - self.starts[index], case.repeat)
        stride = count_runs(case) // case.repeat
        for name, options in case.vary.items():
            stride //= len(options)
            axes[name] = Axis(options, places // stride % len(options), self._numbers[index][name])
        seeds = self._seeds(Points(case, axes, repeats), places)
        for name, source in case.draw.items():
            drawn = uniform_numbers(name, seeds)
            if isinstance(source, Distribution):
                with np.errstate(over="ignore"):
                    values = source.quantiles(drawn)
                axes[name] = Axis(values, np.arange(len(values)), values)
            else:
                picks = (drawn * len(source)).astype(np.int64)
                axes[name] = Axis(source, picks, self._numbers[index][name])
        return Points(case, axes, seeds)

    def _seeds(self, unseeded: Points, places: Indices) -> NDArray[Any]:
        """The repeats count on from the seed that the case gives, or else the scenario."""
        case, repeats = unseeded.case, unseeded.seeds
        firsts, picks = [self.base.plan.seed], np.zeros_like(places)
        if "seed" in case.settings or "seed" in case.vary:
            _, runs, picks = np.unique(places, return_index=True, return_inverse=True)
            firsts = [self._first_seed(case.settings | unseeded.values(run)) for run in runs]
        kind = np.int64 if max(firsts) < 2**62 else object
        seeds: NDArray[Any] = np.array(firsts, kind)[picks] + repeats.astype(kind)
        return seeds

    def _first_seed(self, settings: dict[str, Any]) -> int:
        raw, scope, document = settings["seed"], Scope(), self.base.document
        if isinstance(raw, str) and not is_decimal(raw):
            parameters = overridden(document, settings).data.get("parameters") or {}
            scope = read_parameters(parameters, [], scope)
        try:
            return int(TOP.keys["seed"].read(scope, raw))
        except InputError as error:
            message = f"the sweep's seed: {str(error) or 'it uses a parameter that has no value.'}"
            raise document.error([Problem(message, ("sweep",), True)]) from None


def _as_numbers(options: Sequence[Any] | NDArray[np.float64]) -> NDArray[np.float64] | None:
    if isinstance(options, np.ndarray):
        return options
    return np.array(list(map(float, options))) if all(map(is_number, options)) else None


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    return "" if isinstance(value, float) and math.isnan(value) else str(value)
