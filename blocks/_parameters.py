"""Block parameters: how they are declared, described and checked."""

import dataclasses
import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from looplab.blocks._errors import InputError, quote, refuse, suggest
from looplab.blocks._symbol import Symbol

Kind = Literal["number", "integer", "flag", "text", "choice", "numbers", "named numbers"]
REQUIRED: Any = inspect.Parameter.empty


def parameter(
    description: str,
    *,
    default: object = MISSING,
    unit: str = "",
    above: float | None = None,
    at_least: float | None = None,
) -> Any:
    """Declare a block's parameter. Without `default` it is required.

    `above` and `at_least` bound a number, or each number of a list.
    """
    details = {"description": description, "unit": unit, "above": above, "at_least": at_least}
    return dataclasses.field(default=default, metadata={"looplab": details})


def limit(description: str, none_at: float) -> Any:
    """Declare an optional bound, for which the infinity `none_at` is the same as none."""
    details = {"description": description, "none_at": none_at}
    return dataclasses.field(default=None, metadata={"looplab": details})


@dataclass(frozen=True)
class Parameter:
    """What is known of one parameter. Checks, the schema and the reference all come from this."""

    name: str
    kind: Kind
    default: Any = REQUIRED
    optional: bool = False  # None is a value
    choices: tuple[str, ...] = ()  # words that it takes, whatever its kind
    description: str = ""
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    none_at: float | None = None

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any = REQUIRED, **details: Any) -> "Parameter":
        is_union = get_origin(annotation) in (Union, UnionType)
        members = get_args(annotation) if is_union else (annotation,)
        choices = tuple(word for m in members if get_origin(m) is Literal for word in get_args(m))
        kinds = [_KINDS.get(get_origin(m) or m) for m in members if m is not NoneType]
        kind = min(kinds, key=lambda each: each == "choice")
        if kind is None:
            raise InputError(
                f"parameter {name!r} cannot be of type {annotation}. Annotate it as float, int, "
                "bool, str, Literal[...], Sequence[float] or Mapping[str, float]."
            )
        return cls(name, kind, default, NoneType in members, choices, **details)

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def clean(self, value: Any) -> Any:
        """The value in its plain, immutable form. Raises InputError if it is not allowed."""
        if self.optional and (
            value is None or (isinstance(value, float) and value == self.none_at)
        ):
            return None
        if isinstance(value, str) and value in self.choices:
            return value
        if self.kind == "number":
            return self._number(value)
        if self.kind == "integer":
            if float(self._number(value)) % 1:
                raise self._wrong("a whole number", value)
            return int(value)
        if self.kind == "numbers":
            value = value.tolist() if isinstance(value, np.ndarray) else value
            if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
                return (self._number(value),)
            return tuple(map(self._number, value))
        if self.kind == "named numbers":
            if not isinstance(value, Mapping):
                raise self._wrong("a mapping from names to numbers", value)
            return {name: self._number_or_list(each) for name, each in value.items()}
        if self.kind == "flag":
            if not isinstance(value, Real | np.bool_) or value not in (0, 1):
                raise self._wrong("true or false", value)
            return bool(value)
        if self.kind == "choice":
            remedy = suggest(str(value), self.choices)
            raise refuse(f"{self.name!r} cannot be {quote(value)}. {remedy}", self.name)
        if not isinstance(value, str):
            raise self._wrong("text", value)
        return value

    def _number_or_list(self, value: Any) -> Any:
        is_list = isinstance(value, list | tuple)
        return tuple(map(self._number, value)) if is_list else self._number(value)

    def _number(self, value: Any) -> Any:
        if not isinstance(value, Real | Symbol) or isinstance(value, bool):
            raise self._wrong(" or ".join([*self.choices, "a number"]), value)
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if not math.isfinite(number):
            remedy = ", or left out" if self.optional else ""
            raise self._wrong(f"a finite number{remedy}", number)
        if self.above is not None and number <= self.above:
            raise self._wrong(f"above {self.above:g}", number)
        if self.at_least is not None and number < self.at_least:
            raise self._wrong(f"{self.at_least:g} or more", number)
        return value if isinstance(value, Symbol) else number

    def _wrong(self, wanted: str, value: object) -> InputError:
        shown = f"{value:.15g}" if isinstance(value, float | Symbol) else quote(value)
        return refuse(f"{self.name!r} must be {wanted}, not {shown}.", self.name)


_KINDS: dict[Any, Kind] = {
    float: "number",
    int: "integer",
    bool: "flag",
    str: "text",
    Literal: "choice",
    Sequence: "numbers",
    tuple: "numbers",
    list: "numbers",
    Mapping: "named numbers",
    dict: "named numbers",
}


def parameters_of(owner: type) -> dict[str, Parameter]:
    """The parameters of a dataclass, keyword-only ones last."""
    return _parameters_of(owner)


@cache
def _parameters_of(owner: type) -> dict[str, Parameter]:
    if any(isinstance(value, dataclasses.Field) for value in vars(owner).values()):
        raise InputError(f"class {owner.__name__} needs @dataclass(frozen=True) above it.")
    annotations = get_type_hints(owner)
    fields = sorted(dataclasses.fields(owner), key=lambda field: bool(field.kw_only))
    return {
        field.name: Parameter.of(
            field.name,
            annotations[field.name],
            _default(field),
            **field.metadata.get("looplab", {}),
        )
        for field in fields
    }


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not MISSING:
        return field.default_factory()
    return REQUIRED if field.default is MISSING else field.default


def clean_fields(instance: object) -> None:
    """Check every field of a frozen dataclass, and report all the faults together."""
    problems = []
    for name, spec in parameters_of(type(instance)).items():
        try:
            object.__setattr__(instance, name, spec.clean(getattr(instance, name)))
        except InputError as error:
            problems += list(error.problems)
    if problems:
        raise InputError(*problems)
