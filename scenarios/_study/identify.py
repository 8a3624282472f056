"""The fits of a scenario or a command, and the record that a simulation gives them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from looplab.blocks import Step
from looplab.blocks._core.errors import InputError
from looplab.diagrams import Diagram, Result
from looplab.identification import Fit, FitError, Record
from looplab.identification._data.errors import SourceError
from looplab.identification._fit import validated
from looplab.identification._fitting import DEFAULT_METHOD, fit_record
from looplab.scenarios._format.identify import (
    Identification,
    MethodCall,
    fit_labels,
)


class Fitting:
    """The fits of one record, each made when it is first asked for."""

    def __init__(
        self,
        record: Record,
        calls: Sequence[MethodCall],
        model: str | None,
        validation: Record | None = None,
        diagnoses: bool = True,
    ) -> None:
        self.record = record
        self.left_out: dict[str, str] = {}  # the reason, by method
        self._calls = dict(zip(fit_labels(calls), calls, strict=True))
        self._model, self._validation, self._diagnoses = model, validation, diagnoses
        self._outcomes: dict[str, Fit | InputError] = {}

    def fit(self, label: str) -> Fit:
        if label not in self._outcomes:
            name, options, *_ = self._calls[label]
            try:
                fit = fit_record(self.record, name, self._model, options, self._diagnoses)
                self._outcomes[label] = (
                    validated(fit, self._validation) if self._validation else fit
                )
            except InputError as error:
                self._outcomes[label] = error
        if isinstance(outcome := self._outcomes[label], InputError):
            raise outcome
        return outcome

    def made(self) -> dict[str, Fit]:
        """The fits that have succeeded so far."""
        return {label: fit for label, fit in self._outcomes.items() if isinstance(fit, Fit)}

    def all(self) -> dict[str, Fit]:
        """Make every fit. Methods that were to run only if they apply may be `left_out`."""
        self.record.check_excited()
        fits = {}
        for label, call in self._calls.items():
            try:
                fits[label] = self.fit(label)
            except FitError as error:
                if not call.if_it_applies:
                    raise
                self.left_out[label] = (
                    error.reason if isinstance(error, SourceError) else str(error)
                )
        if not fits:
            raise FitError(*(f"{label}: {reason}" for label, reason in self.left_out.items()))
        return fits


def simulated_record(result: Result, identification: Identification) -> Record:
    return Record(
        result.time,
        result[identification.input],
        result[identification.output],
        source="the simulation",
        input_name=identification.input,
        output_name=identification.output,
    )


def with_input_before_start(record: Record, diagram: Diagram) -> Record:
    """Add what the rows of a simulation cannot show: `u0`, and the exact time of a step."""
    record, source = _with_likely_u0(record), diagram.blocks.get(record.input_name)
    if isinstance(source, Step) and source.time > 0 and record.input_before == source.before:
        return replace(record, step_time=source.time)
    return record


def _least_squared_error(record: Record) -> float:
    return fit_record(record, DEFAULT_METHOD, None, {}, diagnose=False).sse


def _with_likely_u0(record: Record) -> Record:
    """Guess whether the diagram rests at its first input, or the input jumps from 0 at time 0."""
    if record.u0 is not None or record.input[0] == 0:
        return record
    from_zero = replace(record, u0=0.0)
    if np.ptp(record.input) > 0:
        return min(record, from_zero, key=_least_squared_error)
    if abs(record.output[0]) <= 0.25 * np.ptp(record.output):
        return from_zero
    warning = (
        "the input never changes, and was taken as 0 before time 0. "
        "The gain depends on that: set identify.u0."
    )
    return replace(from_zero, warnings=(warning,))
