"""Fitting within a job: which methods run, and the record that a simulation hands to them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from looplab.blocks import Step
from looplab.blocks._core.errors import InputError, Problem, quote, suggest
from looplab.diagrams import Diagram, Result
from looplab.identification import Fit, FitError, Record
from looplab.identification._fit import validated
from looplab.identification._fitting import DEFAULT_METHOD, fit_record
from looplab.identification._method import METHODS, clean_options, options_of
from looplab.scenarios._format.plan import Identification, MethodCall
from looplab.scenarios._format.values import Scope

ALL = "all"


def method_calls(
    name: str, given: Mapping[str, Any], scope: Scope, label: str = ""
) -> list[MethodCall]:
    """`all` is every method that needs no other option. Each gets the options that it has."""
    if name != ALL or ALL in METHODS.all():
        return [MethodCall(name, clean_options(METHODS.get(name), given, scope.interpret), label)]
    if label:
        raise InputError(f"{ALL!r} is several methods, and 'as' names one. List them.")
    options = {name: options_of(method) for name, method in METHODS.all().items()}
    known = sorted({option for each in options.values() for option in each})
    for option in given.keys() - known:
        message = f"no method has the option {quote(option)}. {suggest(option, known)}"
        raise InputError(Problem(message, (option,), True))
    return [
        method_calls(name, {key: given[key] for key in given if key in own}, scope)[0]._replace(
            if_it_applies=True
        )
        for name, own in sorted(options.items(), key=lambda entry: entry[0] != DEFAULT_METHOD)
        if all(key in given for key, option in own.items() if option.required)
    ]


def numbered(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number."""
    repeats = (names[:index].count(name) for index, name in enumerate(names))
    return [f"{name}-{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def fit_labels(calls: Sequence[MethodCall]) -> list[str]:
    return numbered([call.label or call.name for call in calls])


def fit_names(calls: Sequence[MethodCall]) -> list[str]:
    """As formulas have them."""
    return [label.replace("-", "_") for label in fit_labels(calls)]


class Fitting:
    """The fits of one record, each made when it is first asked for."""

    def __init__(
        self,
        record: Record,
        calls: Sequence[MethodCall],
        model: str | None,
        validation: Record | None = None,
    ) -> None:
        self.record = record
        self.left_out: dict[str, str] = {}  # the reason, by method
        self._calls = dict(zip(fit_labels(calls), calls, strict=True))
        self._model, self._validation = model, validation
        self._outcomes: dict[str, Fit | InputError] = {}

    def fit(self, label: str) -> Fit:
        if label not in self._outcomes:
            name, options, *_ = self._calls[label]
            try:
                fit = fit_record(self.record, name, self._model, options)
                self._outcomes[label] = (
                    validated(fit, self._validation) if self._validation else fit
                )
            except InputError as error:
                self._outcomes[label] = error
        if isinstance(outcome := self._outcomes[label], InputError):
            raise outcome
        return outcome

    def made(self) -> dict[str, Fit]:
        return {label: fit for label, fit in self._outcomes.items() if isinstance(fit, Fit)}

    def all(self) -> dict[str, Fit]:
        self.record.check_excited()
        fits = {}
        for label, call in self._calls.items():
            try:
                fits[label] = self.fit(label)
            except FitError as error:
                if not call.if_it_applies:
                    raise
                reason = str(error).removeprefix(f"{self.record.source}: ")
                self.left_out[label] = re.sub(r" [^.]*output-error[^.]*\.$", "", reason)
        if not fits:
            raise FitError(*(f"{label}: {reason}" for label, reason in self.left_out.items()))
        return fits


def simulated_record(result: Result, wanted: Identification) -> Record:
    return Record(
        result.time,
        result[wanted.input],
        result[wanted.output],
        source="the simulation",
        input_name=wanted.input,
        output_name=wanted.output,
    )


def completed(record: Record, diagram: Diagram) -> Record:
    """With what the rows of a simulation cannot show: `u0`, and the exact time of a step."""
    record, source = _with_likely_u0(record), diagram.blocks.get(record.input_name)
    if isinstance(source, Step) and source.time > 0 and record.input_before == source.before:
        return replace(record, step_time=source.time)
    return record


def _with_likely_u0(record: Record) -> Record:
    """The diagram either rests at its first input, or starts from zero with a jump at time 0."""
    if record.u0 is not None or record.input[0] == 0:
        return record
    from_zero = replace(record, u0=0.0)
    if np.ptp(record.input) > 0:
        return min(record, from_zero, key=lambda r: fit_record(r, DEFAULT_METHOD, None, {}).sse)
    if abs(record.output[0]) <= 0.25 * np.ptp(record.output):
        return from_zero
    doubt = (
        "the input never changes, and was taken as 0 before time 0. "
        "The gain depends on that: set identify.u0."
    )
    return replace(from_zero, warnings=(doubt,))
