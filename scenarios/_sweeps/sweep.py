"""The table of a sweep, and how it is gathered from parts that come in any order."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import LooplabError, quote, suggest
from looplab.diagrams._figures.description import FigureSpec
from looplab.diagrams._figures.display import as_frame, as_html
from looplab.diagrams._result import UnknownSignalError
from looplab.scenarios._format.reader import ALL_RUNS
from looplab.scenarios._study.members import stack_rows
from looplab.scenarios._sweeps.plots import sweep_figure
from looplab.scenarios._sweeps.results import RunResults
from looplab.scenarios._sweeps.runs import Axis, Runs, as_text

_MOST_DRAWN = 100_000  # runs, beyond which a notebook would have to wait for the figure
_MOST_IN_FIGURE = 1_000_000  # runs; of more, the figure shows a sample
_RUNS_AT_A_TIME = 1 << 18
_LONGEST_PADDED = 10_000  # beyond this many runs, a column of text takes only the room it needs


class SweepCollector:
    """Collects the parts of a sweep as they finish."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.is_done = np.zeros(runs.count, bool)
        self.done = 0
        self.measures: dict[str, NDArray[np.float64]] = {}
        self.first_seen: dict[str, tuple[int, int]] = {}
        self.kept: dict[int, dict[str, Any]] = {}
        self.errors: dict[int, LooplabError] = {}
        self.warned = 0
        self.first_warning: tuple[int, str] | None = None

    def add(self, part: RunResults) -> None:
        first = int(part.numbers[0])
        self.is_done[part.numbers] = True
        self.done += len(part.numbers)
        for position, (name, values) in enumerate(part.measures.items()):
            if name not in self.measures:
                self.measures[name] = np.full(self.runs.count, math.nan)
            self.measures[name][part.numbers] = values
            self.first_seen[name] = min(
                self.first_seen.get(name, (first, position)), (first, position)
            )
        if part.kept:
            self.kept[first] = part.kept
        if part.error is not None:
            self.errors[first] = part.error
        self.warned += part.warned
        if part.first_warning is not None:
            self.first_warning = min(part.first_warning, self.first_warning or part.first_warning)


class Sweep(Mapping[str, NDArray[Any]]):
    """The table of a sweep: the columns of `runs.csv` by name, each with a value for each run.

    `Scenario.sweep` makes one. Read it like a dictionary of arrays. If a run failed, its missing
    measures are NaN, and the column `error` has the reason.

    Examples
    --------
    >>> import looplab
    >>> section = {"vary": {"K": [1, 2]}, "measure": {"peak": "max(plant)"}}
    >>> sweep = looplab.load("step-test").sweep({"sweep": section})
    >>> sweep["K"].tolist(), sweep["peak"].round(2).tolist()
    ([1.0, 2.0], [1.0, 2.0])
    """

    def __init__(self, gathered: SweepCollector) -> None:
        self._runs, self._gathered = gathered.runs, gathered
        self._measures = sorted(gathered.measures, key=gathered.first_seen.__getitem__)
        self._varied = list(dict.fromkeys(n for case in self._runs.cases for n in case.vary))
        self._drawn = list(dict.fromkeys(n for case in self._runs.cases for n in case.draw))
        self._columns = _settings(self._runs, [*self._varied, *self._drawn])
        self._columns |= {name: gathered.measures[name] for name in self._measures}
        if gathered.errors:
            reasons = [" ".join(str(error).split()) for error in gathered.errors.values()]
            picks = np.zeros(self._runs.count, np.intp)
            picks[list(gathered.errors)] = range(1, len(reasons) + 1)
            key = "error" if "error" not in self._columns else "run.error"
            self._columns[key] = _texts(["", *reasons], self._runs)[picks]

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
        return f"<Sweep: {', '.join(self)}; {self._runs.count} runs>"

    def _repr_html_(self) -> str:
        runs = self._runs.count
        is_drawn = bool(self._measures) and runs <= _MOST_DRAWN
        return as_html(
            f"A sweep of {runs:,} run(s).",
            list(self),
            zip(*self.values(), strict=True),
            count=runs,
            figure=self._figure() if is_drawn else None,
            warnings=self.warnings,
        )

    def to_frame(self) -> Any:
        """Give the sweep as a table of pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            The columns of `runs.csv`, with a row for each run.

        Examples
        --------
        >>> import looplab
        >>> section = {"vary": {"kp": [0.2, 0.4, 0.6]}, "measure": {"peak": "max(y)"}}
        >>> frame = looplab.load("pi-loop").sweep({"sweep": section}).to_frame()
        >>> list(frame.columns), len(frame)
        (['kp', 'seed', 'peak'], 3)
        """
        return as_frame(
            {n: x.astype(object) if x.dtype.kind == "T" else x for n, x in self.items()}
        )

    to_pandas = to_frame

    @property
    def warnings(self) -> list[str]:
        """The warnings about the sweep.

        They say how many runs failed and how many gave warnings, with the first message of each.
        """
        errors, found = self._gathered.errors, []
        if errors:
            found.append(("failed", len(errors), min(errors), str(errors[min(errors)])))
        if self._gathered.first_warning is not None:
            found.append(("gave warnings", self._gathered.warned, *self._gathered.first_warning))
        return self._runs.doubts + [
            f"{count} of {self._runs.count} runs {verb}. The first, {self._name(number)}: {message}"
            for verb, count, number, message in found
        ]

    def _figure(self, title: str = "") -> FigureSpec:
        columns, runs = self._columns, self._runs.count
        if runs > _MOST_IN_FIGURE:  # at random, since a stride could fall in step with the grid
            some = np.unique(np.random.default_rng(0).integers(runs, size=_MOST_IN_FIGURE))
            columns = {key: column[some] for key, column in columns.items()}
            title = f"{title} (a sample of its {runs:,} runs)".strip()
        return sweep_figure(columns, self._varied, self._drawn, self._measures, title)

    def _name(self, number: int) -> str:
        points = self._runs.points(np.array([number]))
        values = points.values(0) | {"seed": points.seeds[0]}
        settings = ", ".join(f"{name}={as_text(value)}" for name, value in values.items())
        return f"{points.case.name} with {settings}".lstrip()

    def _across(self, case: str, name: str) -> Any:
        """A value with one row for each run of the case. A case of one run gives it unstacked."""
        runs, gathered = self._runs, self._gathered
        indices = [i for i, each in enumerate(runs.cases) if case in (each.name, ALL_RUNS)]
        first, end = runs.starts[indices[0]], runs.starts[indices[-1] + 1]
        is_one = end - first == 1 and case != ALL_RUNS
        if is_column(runs, name):
            column = self._columns[name][first:end].astype(float)
            if not np.isnan(column).all() or first not in gathered.errors:
                return column[0] if is_one else column
        values = [gathered.kept.get(number, {}).get(name) for number in range(first, end)]
        if all(value is None for value in values):
            raise gathered.errors.get(first) or UnknownSignalError(f"{quote(name)} was not kept.")
        return values[0] if is_one else stack_rows(values)


def is_column(runs: Runs, name: str) -> bool:
    """Whether the table has, for every run, what a formula means by the name."""
    plan = runs.base.plan
    if name in plan.parameters:
        return all(runs.is_number(index, name) for index in range(len(runs.cases)))
    blocks = plan.diagram.blocks if plan.diagram else ("input", "output")
    return name == "seed" or (name in plan.study.measure and name.partition(".")[0] not in blocks)


def _settings(runs: Runs, names: list[str]) -> dict[str, NDArray[Any]]:
    """The columns with each run's case, parameters and seed."""
    pieces: dict[str, list[NDArray[Any]]] = {name: [] for name in (*names, "seed")}
    cases = range(len(runs.cases))
    is_text = {
        name: any(
            name in (case.vary | case.draw) and not runs.is_number(index, name)
            for index, case in enumerate(runs.cases)
        )
        for name in names
    }
    for index in cases:
        end = runs.starts[index + 1]
        for start in range(runs.starts[index], end, _RUNS_AT_A_TIME):
            points = runs.points(np.arange(start, min(start + _RUNS_AT_A_TIME, end)))
            for name in pieces.keys() - {"seed"}:
                pieces[name].append(_column(points.axis(name), is_text[name], runs))
            pieces["seed"].append(points.seeds)
    columns = {}
    if runs.cases[0].name:
        columns["case"] = _texts([case.name for case in runs.cases], runs).repeat(
            np.diff(runs.starts)
        )
    return columns | {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}


def _column(axis: Axis, is_text: bool, runs: Runs) -> NDArray[Any]:
    if not is_text:  # NaN where a case sets it by a formula
        return (np.array([math.nan]) if axis.numbers is None else axis.numbers)[axis.picks]
    used, picks = np.unique(axis.picks, return_inverse=True)
    return _texts([as_text(axis.options[each]) for each in used], runs)[picks]


def _texts(texts: list[str], runs: Runs) -> NDArray[Any]:
    if runs.count <= _LONGEST_PADDED or max(map(len, texts)) <= 4:
        return np.array(texts)
    return np.array(
        [text.encode(errors="replace").decode() for text in texts], np.dtypes.StringDType()
    )
