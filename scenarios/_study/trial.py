"""One run of a scenario, and all that can be computed from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from looplab.blocks._core.array_functions import describe_array
from looplab.blocks._core.errors import InputError, SimulationError, quote, suggest
from looplab.blocks._core.signals import as_tuples
from looplab.diagrams import LinearSystem, Result
from looplab.diagrams._analysis.metrics import BAND, StepMetrics
from looplab.diagrams._result import metrics_of, simulate
from looplab.diagrams._runtime.rows import Spool
from looplab.identification import Fit, Record
from looplab.scenarios._format.identify import FIRST_FIT, fit_labels, fit_names
from looplab.scenarios._format.result_formulas import (
    RESULT_CONSTANTS,
    STEP_RESPONSE,
    LookUp,
    Quantity,
)
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._study.analyses import Analyst
from looplab.scenarios._study.identify import Fitting, simulated_record, with_input_before_start
from looplab.scenarios._study.members import member
from looplab.scenarios._study.python_lock import releasing_python_lock
from looplab.scenarios._study.variants import Variants
from looplab.scenarios._yaml.document import Document
from looplab.scenarios._yaml.overrides import overridden

_DEEPEST = 40  # values that wait for one another
_RECORD = "the record to fit"


class Trial:
    """One run of a scenario. Its result, fits and measures are each computed on first use."""

    def __init__(self, document: Document, folder: Path, plan: Plan) -> None:
        self.document, self.folder, self.plan = document, folder, plan
        self.progress: Callable[[float], None] | None = None
        self.spool: Spool = None
        self.variants = Variants(document, folder, plan)  # shared by all that `changed` makes
        self.overrides: dict[str, Any] = {}  # of the document that `variants` starts from
        self.diagnoses = True  # fits get their standard errors and warnings
        self._result: Result | None = None
        self._metrics: dict[tuple[Any, ...], StepMetrics] = {}
        self._is_rerun = False
        self._known: dict[str, Any] = {}
        self._waiting: list[str] = []

    def changed(self, overrides: Mapping[str, Any], compiles: bool = True) -> Trial:
        """A run with other values for parameters, or for paths such as `solver.step`.

        A caller that will simulate another diagram can save the time of compiling this one.
        """
        document = overridden(self.document, overrides)
        earlier = {name: value for name, value in self.overrides.items() if name not in overrides}
        overrides = {**earlier, **overrides}
        trial = self.with_plan(self.variants.plan(overrides, document, compiles))
        trial.document, trial.overrides = document, overrides
        return trial

    def with_plan(self, plan: Plan, result: Result | None = None) -> Trial:
        """A new run of this document. With `result`, it has been simulated already."""
        trial = Trial(self.document, self.folder, plan)
        trial.variants, trial.overrides = self.variants, self.overrides
        trial.diagnoses, trial._result = self.diagnoses, result
        return trial

    @contextmanager
    def locating_errors(self, *path: str | int, subject: str = "") -> Iterator[None]:
        """Give errors their file, line and column."""
        try:
            yield
        except InputError as error:
            problems = [problem.within(*path, subject=subject) for problem in error.problems]
            raise self.document.error(problems) from None

    @property
    def result(self) -> Result:
        # Python 3.11's cached_property would hold one lock for all trials while any one runs.
        if self._result is None:
            self._result = self._simulate()
        return self._result

    def _simulate(self) -> Result:
        assert self.plan.simulation is not None
        try:
            with (
                self.locating_errors(),
                releasing_python_lock(self.plan.simulation.solver.backend == "native"),
            ):
                return simulate(self.plan.simulation, self.progress, self.spool)
        except SimulationError as error:
            path = ("blocks", (error.block or "").partition("/")[0])
            error.location = self.document.location(path, in_key=True)
            raise

    @cached_property
    def analyst(self) -> Analyst:
        assert self.plan.diagram is not None
        with self.locating_errors():
            return Analyst(self.plan.diagram, self.plan.analyses)

    @cached_property
    def measured(self) -> Record:
        assert self.plan.measurement is not None
        with self._locating_fit_errors():
            return self.plan.measurement.read()

    @property
    def fitting(self) -> Fitting:
        fitting: Fitting = self._cached(_RECORD, self._fitting)
        return fitting

    def fits(self) -> dict[str, Fit]:
        if self.plan.identification is None:
            return {}
        with self._locating_fit_errors():
            return self.fitting.all()

    def fit_names(self) -> list[str]:
        return fit_names(self.plan.identification.methods) if self.plan.identification else []

    def names_beyond_its_signals(self) -> set[str]:
        """The names whose values need the diagram itself, and not just a result."""
        return {*self.plan.study.reruns, *self._systems(), *self._fit_labels()}

    def check_data(self) -> None:
        if self.plan.measurement is not None:
            with self._locating_fit_errors():
                self.measured.check_excited()

    def measures(self) -> dict[str, float]:
        return {name: self.measure(name) for name in self.plan.study.measure}

    def measure(self, name: str) -> float:
        value = self._cached(name, lambda: self.number(self.plan.study.measure[name]))
        return float(value) + 0.0  # numpy and a kernel differ on the sign of a zero

    def warnings(self) -> list[str]:
        """The warnings of what has been computed so far."""
        found = [] if self._result is None else list(self._result.warnings)
        found += self.metric_warnings()
        fits = self.fitting.made() if _RECORD in self._known else {}
        found += [f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings]
        return found + self.rerun_warnings()

    def metric_warnings(self) -> list[str]:
        return list(dict.fromkeys(w for each in self._metrics.values() for w in each.warnings))

    def rerun_warnings(self) -> list[str]:
        reruns = {name: each for name, each in self._known.items() if isinstance(each, Trial)}
        return [
            f"{name}: {warning}" for name, each in reruns.items() for warning in each.warnings()
        ]

    def evaluate(self, quantity: Quantity, look_up: LookUp | None = None) -> Any:
        with self.locating_errors(*quantity.path, subject=str(quantity.path[0])):
            return quantity.formula.evaluate(look_up or self.look_up)

    def number(self, quantity: Quantity) -> float:
        value = self.evaluate(quantity)
        with self.locating_errors(*quantity.path, subject=str(quantity.path[0])):
            return one_number(value, quantity)

    def look_up(self, name: str) -> Any:
        """The value of a name in a formula."""
        plan, study = self.plan, self.plan.study
        root, *path = name.split(".")
        if name == STEP_RESPONSE:
            return self._step_metrics
        if root in study.reruns:
            return self._cached(root, lambda: self._rerun(root)).look_up(".".join(path))
        if name in ("time", "t") or root in self._signals():
            return self._signal("time" if name == "t" else name)
        if root in plan.parameters:
            value = plan.parameters[root]
        elif root in study.measure:
            value = self.measure(root)
        elif root in study.derive:
            value = self._cached(root, lambda: self.evaluate(study.derive[root]))
        elif root in self._systems():
            value = self._cached(root, lambda: self._system(root))
        elif root in self._fit_labels():
            with self._locating_fit_errors():
                value = self.fitting.fit(self._fit_labels()[root])
        elif root in ("seed", *RESULT_CONSTANTS):
            value = RESULT_CONSTANTS.get(root, plan.seed)
        else:
            known = [*self._signals(), *study.measure, *study.derive, *self._fit_labels()]
            raise InputError(f"{quote(name)} is not defined. {suggest(root, known, 'There are')}")
        return member(value, root, path)

    def _cached(self, name: str, make: Callable[[], Any]) -> Any:
        if name not in self._known:
            if name in self._waiting:
                circle = " needs ".join([*self._waiting[self._waiting.index(name) :], name])
                raise InputError(f"{circle}. Break the circle.")
            if len(self._waiting) >= _DEEPEST:
                raise InputError(f"over {_DEEPEST} values wait for one another. Merge some.")
            self._waiting.append(name)
            try:
                self._known[name] = make()
            except RecursionError:
                raise InputError("the formulas are nested too deep. Split them.") from None
            finally:
                self._waiting.pop()
        return self._known[name]

    def _signals(self) -> list[str]:
        return ["input", "output"] if self.plan.diagram is None else list(self.plan.diagram.blocks)

    def _signal(self, name: str) -> Any:
        if self.plan.diagram is None:
            return getattr(self.measured, name.partition(".")[0])
        return np.moveaxis(self.result[name], 0, -1)

    def _step_metrics(
        self,
        output: str,
        setpoint: str | float | None = None,
        start: float | None = None,
        end: float | None = None,
        band: float = BAND.default,
    ) -> StepMetrics:
        root, _, rest = output.partition(".")
        if isinstance(setpoint, str) and not self._is_simulated(setpoint, root):
            value = np.asarray(self.look_up(setpoint))
            if value.ndim or value.dtype.kind not in "fi":
                raise InputError(f"a set point is a signal or a number, and {setpoint!r} is not.")
            setpoint = float(value)
        if root in self.plan.study.reruns:
            rerun: Trial = self._cached(root, lambda: self._rerun(root))
            own = setpoint.removeprefix(f"{root}.") if isinstance(setpoint, str) else setpoint
            return rerun._step_metrics(rest, own, start, end, band)
        if not self._is_simulated(output, root):
            raise InputError(
                f"step metrics need a simulated signal of one run, and {quote(output)} is none. "
                "For a sweep, take the metric under 'measure', and use that measure's name."
            )
        key = (output, setpoint, start, end, band)
        if key not in self._metrics:
            self._metrics[key] = metrics_of(self.result, *key)
        return self._metrics[key]

    def _is_simulated(self, name: str, rerun: str) -> bool:
        name = name.removeprefix(f"{rerun}.") if rerun in self.plan.study.reruns else name
        return self.plan.diagram is not None and name.partition(".")[0] in self._signals()

    def _systems(self) -> list[str]:
        return [request.settings.get("as", "") for request in self.plan.analyses.linearise]

    def _system(self, name: str) -> LinearSystem:
        with self.locating_errors():
            return self.analyst.system(self.plan.analyses.linearise[self._systems().index(name)])

    def _fit_labels(self) -> dict[str, str]:
        calls = self.plan.identification.methods if self.plan.identification else []
        labels = fit_labels(calls)
        return dict(zip([FIRST_FIT, *fit_names(calls)], labels[:1] + labels, strict=False))

    def _rerun(self, name: str) -> Trial:
        if self._is_rerun:
            raise InputError(f"a rerun cannot use the rerun {name!r}. Give all its values itself.")
        overrides = dict(self.plan.study.reruns[name])
        for key, given in overrides.items():
            if isinstance(given, Quantity):
                value = self.evaluate(given)
                overrides[key] = as_tuples(value.astype(object)) if value.ndim else value.item()
        rerun = self.changed(overrides)
        rerun._is_rerun = True
        return rerun

    def _fitting(self) -> Fitting:
        wanted, diagram = self.plan.identification, self.plan.diagram
        assert wanted is not None
        given = {key: self.number(quantity) for key, quantity in wanted.settings.items()}
        with self._locating_fit_errors():
            ends, data = (given.get("from"), given.get("to")), self.plan.measurement
            if data is None:
                record = simulated_record(self.result, wanted).cropped(*ends)
            else:
                record = data.cropped(self.measured, *ends)
            known = {"u0": wanted.u0, "offset": given.get("offset")}
            record = replace(record, **{k: v for k, v in known.items() if v is not None})  # type: ignore[arg-type]
            record = record if diagram is None else with_input_before_start(record, diagram)
            validation = None if data is None else data.validation(record)
        return Fitting(record, wanted.methods, wanted.model, validation, self.diagnoses)

    @contextmanager
    def _locating_fit_errors(self) -> Iterator[None]:
        with self.locating_errors("identify" if self.plan.measurement is None else "data"):
            try:
                yield
            except InputError as error:
                problems = (
                    p if p.location else replace(p, path=(), in_key=True) for p in error.problems
                )
                raise InputError(*problems) from None


def one_number(value: Any, quantity: Quantity) -> float:
    if value.size != 1 or np.iscomplexobj(value):
        raise InputError(
            f"{quote(quantity.formula.text)} is {describe_array(value)}, where one real number is "
            "needed. Take, for example, its max, mean or last value, or its abs."
        )
    return float(value.item())
