"""The section `identify`, and the methods that it calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, Problem, quote, suggest
from looplab.blocks._core.parameters import Parameter
from looplab.identification._fitting import DEFAULT_METHOD, check_model
from looplab.identification._method import METHODS, clean_options, options_of
from looplab.scenarios._format.keys import NAME_SCHEMA, Key, Section, formula, text
from looplab.scenarios._format.reader import NameKind, Reader
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._format.values import Scope

MAX_METHODS = 100
FIRST_FIT = "fit"
ALL = "all"

IDENTIFY = Section(
    {
        "input": text("input", "the signal, or the column, that drives the process"),
        "output": text("output", "the signal, or the column, that responds"),
        "methods": Key(
            f"each a name or {{name: ..., option: ...}}; {DEFAULT_METHOD} if left out",
            {"type": ["array", "string", "object"]},
            lambda scope, raw: raw if isinstance(raw, list) else [raw],
        ),
        "model": Key(
            "the kind of model; the method's own if left out",
            NAME_SCHEMA,
            lambda scope, raw: check_model(Parameter("model", "text").clean(raw)),
        ),
        "u0": Key.of(Parameter("u0", "number", None, True, description="the input before time 0")),
        "offset": formula("the output at rest with the input at u0, if it is known"),
        "from": formula("the first time to fit"),
        "to": formula("the last time to fit"),
    }
)


class MethodCall(NamedTuple):
    name: str
    options: dict[str, Any]
    label: str = ""  # the user's own name for the fit
    if_it_applies: bool = False  # a record that does not suit the method is no error


@dataclass(frozen=True)
class Identification:
    methods: list[MethodCall]
    input: str = ""
    output: str = ""
    model: str | None = None
    u0: float | None = None
    settings: dict[str, Quantity] = field(default_factory=dict)  # from, to and offset


def read_simulated_identify(reader: Reader, raw: dict[str, Any]) -> Identification:
    """Read the section of a scenario with blocks, where `input` and `output` are signals."""
    values = read_identify(reader, raw)
    for role in ("input", "output"):
        if values.get(role):
            reader.record_signal(values[role], "identify", role)
        elif raw.keys() <= IDENTIFY.keys.keys():
            reader.report(f"identify needs {role!r}, a signal's name. Add it.", "identify")
    return Identification(**values)


def read_identify(reader: Reader, raw: Any) -> dict[str, Any]:
    """The fields of an Identification."""
    values, _ = reader.section(IDENTIFY, raw, ("identify",), "identify")
    methods = _read_methods(reader, values.get("methods", [DEFAULT_METHOD]))
    # A block or a parameter hides a name that the user did not choose.
    for name in (FIRST_FIT, *fit_names(methods)):
        taken = (reader.scope.values, reader.outputs or (), reader.kinds)
        if not any(name in names for names in taken):
            reader.add_name(name, NameKind.FIT)
    settings = {
        key: reader.quantity(given, ("identify", key))
        for key in ("from", "to", "offset")
        if (given := values.pop(key, None)) is not None
    }
    return values | {"methods": methods, "settings": settings}


def _read_methods(reader: Reader, entries: list[Any]) -> list[MethodCall]:
    if not 0 < len(entries) <= MAX_METHODS:
        message = f"identify takes 1 to {MAX_METHODS} methods, as in [{DEFAULT_METHOD}]."
        reader.report(message, "identify", "methods")
    methods = []
    for index, entry in enumerate(entries[:MAX_METHODS]):
        options = dict(entry) if isinstance(entry, dict) else {"name": entry}
        name, label = options.pop("name", None), options.pop("as", None)
        if label is not None:
            reader.define(str(label), NameKind.FIT, "identify", "methods", index, "as")
        with reader.collecting("identify", "methods", index):
            if not isinstance(name, str):
                raise InputError("a method is a name, or {name: ..., option: ...}.")
            methods += method_calls(name, options, reader.scope, str(label or ""))
    return methods


def method_calls(
    name: str, given: Mapping[str, Any], scope: Scope, label: str = ""
) -> list[MethodCall]:
    """The calls that a method's name stands for, with their options checked.

    `all` stands for every method whose required options are given. Each gets those that it has.
    """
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
    """The names, with a number after each one that is repeated."""
    repeats = (names[:index].count(name) for index, name in enumerate(names))
    return [f"{name}-{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def fit_labels(calls: Sequence[MethodCall]) -> list[str]:
    return numbered([call.label or call.name for call in calls])


def fit_names(calls: Sequence[MethodCall]) -> list[str]:
    """The names of the fits in formulas."""
    return [label.replace("-", "_") for label in fit_labels(calls)]
