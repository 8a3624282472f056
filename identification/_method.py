"""The contract of an identification method: a function from a record to a model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, Field, dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeGuard, get_type_hints

from looplab.blocks._core.errors import InputError, Problem, quote, suggest
from looplab.blocks._core.parameters import REQUIRED, Parameter
from looplab.blocks._core.registry import Registry
from looplab.identification._data.record import Record, Vector
from looplab.identification._models import Model

Detail = float | Vector | Model | Sequence[Model]


class Candidate(NamedTuple):
    """One kind of model that `auto` tried. The lower the `score` the better, and the best has 0."""

    model: str
    rmse: float
    score: float
    reason: str


@dataclass(frozen=True)
class Estimate:
    """What a fitting method returns when it has more to report than the model.

    You need this class only to write a method of your own.

    Parameters
    ----------
    model : Model
        The fitted model.
    stderr : mapping of str to float, optional
        The standard error of each parameter.
    warnings : sequence of str, optional
        Reasons to doubt the model, as sentences for the user.
    details : mapping, optional
        Intermediate results by name: numbers, arrays, models or lists of models.
    history : mapping of str to ndarray, optional
        Each parameter's value at every row, for a method that tracks them over time.
    predicted : ndarray, optional
        The output to compare with the data, in place of the model's response to the input.
    record : Record, optional
        The data to compare with, in place of the record that the method was given.
    others : sequence of Model, optional
        A model for each of the record's `others`.
    ranking : sequence, optional
        The kinds of model that the method tried, as in `Fit.ranking`.
    loss : {"squares", "robust"}, optional
        The loss that the method minimised. Give it only if no model of this kind has a lower one.

    Examples
    --------
    >>> import numpy as np
    >>> import looplab
    >>> from looplab.identification import Estimate, FOPDTModel
    >>> def known_lag(record):
    ...     gain = record.step_response().gain
    ...     return Estimate(FOPDTModel(gain, 1, 0), details={"final": record.output[-1]})
    >>> t = np.arange(0, 20, 0.1)
    >>> fit = looplab.fit(t, np.ones_like(t), 2 * (1 - np.exp(-t)), u0=0, method=known_lag)
    >>> fit.method, round(float(fit.details["final"]), 3)
    ('known-lag', 2.0)
    """

    model: Model
    stderr: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    _: KW_ONLY
    details: Mapping[str, Detail] = field(default_factory=dict)
    history: Mapping[str, Vector] = field(default_factory=dict)
    predicted: Vector | None = None
    record: Record | None = None
    others: Sequence[Model] = ()
    ranking: Sequence[Candidate] = ()
    loss: Literal["squares", "robust"] | None = None


Method = Callable[..., Model | Estimate]


def _is_method(member: Any) -> TypeGuard[Method]:
    return inspect.isfunction(member) and list(inspect.signature(member).parameters)[:1] == [
        "record"
    ]


def _dashed_name(method: Method) -> str:
    return getattr(method, "__name__", "method").replace("_", "-")


METHODS = Registry(
    "looplab.methods", "method", _is_method, _dashed_name, ("output-error", "two-point")
)


_hints = lru_cache(maxsize=256)(get_type_hints)


def options_of(method: Method) -> dict[str, Parameter]:
    """A method's options, which are its arguments after the record.

    An option without an annotation has the type of its default.
    """
    # Other callables than functions may not be hashable.
    return dict(_cached_options(method)) if inspect.isfunction(method) else _read_options(method)


def _read_options(method: Method) -> dict[str, Parameter]:
    hints = _hints(method) if inspect.isfunction(method) else {}
    options = {}
    for argument in list(inspect.signature(method).parameters.values())[1:]:
        default, details = argument.default, {}
        if isinstance(default, Field):  # declared with `parameter`
            details = default.metadata["looplab"]
            default = REQUIRED if default.default is MISSING else default.default
        guessed = type(default) if isinstance(default, bool | str | int) else float | None
        if argument.name != "model" or not chooses_model(method):
            kind = hints.get(argument.name, guessed)
            options[argument.name] = Parameter.of(argument.name, kind, default, **details)
    return options


_cached_options = lru_cache(maxsize=256)(_read_options)


def chooses_model(method: Method) -> bool:
    """Whether it has an argument `model: str | None`, for the kind that the user asks for."""
    return inspect.isfunction(method) and _hints(method).get("model") == str | None


def call(method: Method, record: Record, model: str | None, given: Mapping[str, Any]) -> object:
    defaults = {name: option.default for name, option in options_of(method).items()}
    arguments = defaults | clean_options(method, given)
    if chooses_model(method):
        arguments["model"] = model
    return method(record, **arguments)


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
            problems += [Problem(f"{subject}: {each}", (name,)) for each in error.problems]
    if problems:
        raise InputError(*problems)
    return cleaned
