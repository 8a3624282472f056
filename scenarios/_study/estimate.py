"""Fitting a scenario's own parameters to measured records."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from looplab.blocks import Block, Constant, InputError, Noise, Ports, Value, now
from looplab.blocks._core.cores import free_cores
from looplab.blocks._core.errors import quote, suggest
from looplab.blocks._core.parameters import parameter_of_kind
from looplab.blocks._core.wiring import parts_of
from looplab.blocks._library.tables import interpolate
from looplab.diagrams import Diagram, Result
from looplab.diagrams._result import simulate
from looplab.diagrams._runtime.model import ModelCache
from looplab.diagrams._runtime.simulation import Simulation
from looplab.identification import Fit, Record
from looplab.identification._data.record import Vector
from looplab.identification._fit import with_validation
from looplab.identification._least_squares.limits import Range
from looplab.identification._methods.grey_box import fit_grey_box
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._study.python_lock import holding_python_lock, releasing_python_lock
from looplab.scenarios._study.trial import Trial

MAX_FREE = 50


class Pair(NamedTuple):
    """A signal of the scenario, and the record whose output it stands for."""

    signal: str
    record: Record


@dataclass(frozen=True)
class _Measured(Block):
    """A record's input, with time 0 where its run begins."""

    inputs = ()
    elementwise = False

    record: Any = parameter_of_kind("object", "the record")

    def output(self, x: None, u: Ports) -> Value:
        (times, levels), before = self.record.changes, self.record.input_before
        times = times - self.record.time[0] + _time_before_first_row(self.record)
        earlier = times.min(initial=0) - self.record.interval
        return interpolate(
            np.append(earlier, times), before + np.append(0, levels), now(), "hold", "hold"
        )


def _time_before_first_row(record: Record) -> float:
    """How long before the first row the run begins: as far back as the input is known."""
    known = float(min(record._inputs[0][0], record.changes[0].min(initial=math.inf)))
    return record.interval * math.ceil((float(record.time[0]) - known) / record.interval - 1e-6)


class Estimation:
    """A grey-box fit. `drive` is the block that the measured input replaces."""

    def __init__(self, trial: Trial, name: str, drive: str | None) -> None:
        if trial.plan.diagram is None:
            raise InputError(f"{trial.document.source} has data and no blocks. Name a diagram.")
        self._trial, self._name, self._blocks = trial, name, trial.plan.diagram.blocks
        self._drive = drive
        self.progress: Callable[[float], None] = lambda share: None

    def pairs(self, record: Record, signal: str | None) -> list[Pair]:
        """Without names, those of `identify` count, or else the columns' own."""
        wanted = self._trial.plan.identification
        signal = signal or (wanted.output if wanted else record.output_name)
        if signal.partition(".")[0] not in self._blocks:
            hint = suggest(signal, self._blocks)
            raise InputError(
                f"{self._trial.document.source}: no signal {quote(signal)} stands for the column "
                f"{quote(record.output_name)}. Give --compare SIGNAL. {hint}"
            )
        return [Pair(signal, replace(each, others=())) for each in (record, *record.others)]

    def fit(self, pairs: Sequence[Pair], free: Sequence[str], ranges: Mapping[str, Range]) -> Fit:
        start = self._start([*free, *ranges])
        self._drive = self._driven(pairs[0].record)
        for pair in pairs:
            pair.record.check_responds()
        simulator, records = (
            _Simulator(self._trial, pairs, self._drive),
            map(self._with_notes, pairs),
        )
        # A fault at the start is the user's to mend.
        simulator.run(
            {name: float(np.clip(x, *ranges.get(name, (x, x)))) for name, x in start.items()}
        )
        with releasing_python_lock(), ThreadPoolExecutor(free_cores(), "looplab") as threads:
            fit = fit_grey_box(
                self._name,
                simulator.outputs,
                start,
                ranges,
                list(records),
                self.progress,
                threads.map,
            )
        return replace(fit, warnings=[*fit.warnings, *simulator.run(fit.parameters).warnings])

    def validated(self, fit: Fit, pair: Pair) -> Fit:
        pair.record.check_responds()
        [output] = _Simulator(self._trial, [pair], self._drive).run(fit.parameters).outputs
        return with_validation(fit, pair.record, output, None)

    def _start(self, free: Sequence[str]) -> dict[str, float]:
        known = {k: v for k, v in self._trial.plan.parameters.items() if isinstance(v, int | float)}
        source = self._trial.document.source
        if not 0 < len(set(free)) <= MAX_FREE:
            raise InputError(
                f"{source}: name 1 to {MAX_FREE} of its parameters to fit, each with --free NAME. "
                f"It has: {', '.join(known) or 'none'}."
            )
        for name in free:
            if name not in known:
                remedy = suggest(name, known, "The numbers under 'parameters' are")
                raise InputError(f"{source}: there is no parameter {quote(name)} to fit. {remedy}")
        return {name: float(known[name]) for name in free}

    def _driven(self, record: Record) -> str | None:
        wanted = self._trial.plan.identification
        drive = self._drive or (wanted.input if wanted else record.input_name)
        if drive in self._blocks:
            return drive
        if self._drive is None and not record.has_input:
            return None
        raise InputError(
            f"{self._trial.document.source}: no block {quote(drive)} can give way to the column "
            f"{quote(record.input_name)}. Give --drive BLOCK. {suggest(drive, self._blocks)}"
        )

    def _with_notes(self, pair: Pair) -> Record:
        drive = (
            f"its block {self._drive!r} replaced by the input" if self._drive else "its own inputs"
        )
        lead = _time_before_first_row(pair.record)
        began = f"{lead:.10g} before the first row" if lead else "the first row"
        notes = [f"Compared with {pair.signal!r} of {self._name}, run from {began} with {drive}."]
        if silent := [name for name, block in self._blocks.items() if isinstance(block, Noise)]:
            notes.append(f"Its noise was left out: {', '.join(silent)}.")
        return replace(pair.record, notes=(*pair.record.notes, *notes))


class _Runs(NamedTuple):
    outputs: list[Vector]  # one for each pair
    warnings: list[str]


class _Simulator:
    """Simulates each pair's output for given values of the parameters."""

    def __init__(self, trial: Trial, pairs: Sequence[Pair], drive: str | None) -> None:
        self._trial = trial
        self._pairs: list[tuple[_Experiment, str]] = []
        experiments: dict[Hashable, _Experiment] = {}
        for signal, record in pairs:
            key = record.input_before, *(each.tobytes() for each in (record.time, *record._inputs))
            experiment = experiments.setdefault(key, _Experiment(record, drive))
            experiment.signals.append(signal)
            self._pairs.append((experiment, signal))
        self._experiments = list(experiments.values())

    def outputs(self, values: Mapping[str, float]) -> list[Vector]:
        """For the search, which calls it from several threads."""
        with holding_python_lock():
            return self.run(values, checks_step=False).outputs

    def run(self, values: Mapping[str, float], checks_step: bool = True) -> _Runs:
        trial = self._trial.changed(values, compiles=False)
        with trial.locating_errors():
            results = {each: each.run(trial.plan, checks_step) for each in self._experiments}
            outputs = [each.output(results[each], signal) for each, signal in self._pairs]
        warnings = (warning for result in results.values() for warning in result.warnings)
        return _Runs(outputs, list(dict.fromkeys(warnings)))


class _Experiment:
    """One run of the diagram, driven by a record's input. Records with that input share it."""

    def __init__(self, record: Record, drive: str | None) -> None:
        self.signals: list[str] = []
        self._record, self._drive = record, drive
        self._times = record.elapsed + _time_before_first_row(record)
        self._step: dict[str, Any] = {}  # one step and method throughout, or the cost would jump
        self._models = ModelCache()

    def run(self, plan: Plan, checks_step: bool) -> Result:
        if not self._step:
            first, record = self._run(plan, checks_step), self._record
            # Rows that fall between steps are interpolated, which needs shorter ones.
            is_even = np.ptp(np.diff(record.time)) < 1e-6 * record.interval
            parts = max(math.ceil(record.interval / first.step - 1e-6), 1 if is_even else 4)
            self._step = {"step": record.interval / parts, "method": first.method}
        return self._run(plan, checks_step)

    def output(self, result: Result, signal: str) -> Vector:
        """The signal at the record's times."""
        if result[signal].ndim > 1:
            raise InputError(f"{quote(signal)} is no scalar. Pick an element, as in {signal}.0.")
        return np.asarray(np.interp(self._times, result.time, result[signal]))

    def _run(self, plan: Plan, checks_step: bool) -> Result:
        assert plan.diagram is not None
        assert plan.solver is not None
        diagram = Diagram()
        for name, part in parts_of(plan.diagram).items():
            if name == self._drive:
                diagram.add(name, _Measured(self._record))
            elif isinstance(part.block, Noise):
                diagram.add(name, Constant(0))
            else:
                diagram._parts[name] = part
        solver = replace(plan.solver, stop=float(self._times[-1]), **self._step)
        arguments = diagram, solver, plan.seed, self.signals, plan.initial
        simulation = Simulation(*arguments, checks_step=checks_step, cache=self._models)
        with releasing_python_lock(simulation.solver.backend == "native"):
            return simulate(simulation)
