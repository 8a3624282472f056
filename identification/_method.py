"""The contract of an identification method: a function from a record to a model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeGuard, get_type_hints

from looplab.blocks._errors import InputError, Problem, quote, suggest
from looplab.blocks._parameters import Parameter
from looplab.blocks._registry import Registry
from looplab.identification._models import FOPDTModel


@dataclass(frozen=True)
class Estimate:
    """What a method returns when it has more to say than the model."""

    model: FOPDTModel
    stderr: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()


Method = Callable[..., FOPDTModel | Estimate]


def _is_method(member: Any) -> TypeGuard[Method]:
    return inspect.isfunction(member) and list(inspect.signature(member).parameters)[:1] == [
        "record"
    ]


def _dashed_name(method: Method) -> str:
    return getattr(method, "__name__", "method").replace("_", "-")


METHODS = Registry(
    "looplab.methods", "method", _is_method, _dashed_name, ("output-error", "two-point")
)


def options_of(method: Method) -> dict[str, Parameter]:
    """A method's options are its arguments after the record. Without a type, its default's."""
    hints = get_type_hints(method) if inspect.isfunction(method) else {}
    options = {}
    for argument in list(inspect.signature(method).parameters.values())[1:]:
        default = argument.default
        guessed = type(default) if isinstance(default, bool | str | int) else float | None
        options[argument.name] = Parameter.of(
            argument.name, hints.get(argument.name, guessed), default
        )
    return options


def clean_options(
    method: Method,
    given: Mapping[str, Any],
    interpret: Callable[[Parameter, Any], Any] = Parameter.clean,
) -> dict[str, Any]:
    options, subject = options_of(method), f"method {METHODS.name_of(method)!r}"
    cleaned = {}
    problems = [
        Problem(f"{subject} needs the option {name!r}. Add it.")
        for name, option in options.items()
        if option.required and name not in given
    ]
    for name, value in given.items():
        if name not in options:
            remedy = suggest(name, options, "Its options are") if options else "It takes none."
            problems.append(
                Problem(f"{subject} has no option {quote(name)}. {remedy}", (name,), True)
            )
            continue
        try:
            cleaned[name] = interpret(options[name], value)
        except InputError as error:
            problems.append(Problem(f"{subject}: {error}", (name,)))
    if problems:
        raise InputError(*problems)
    return cleaned
