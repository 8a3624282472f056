"""Block parameters: how they are declared, described and checked."""

import dataclasses
import inspect
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from looplab.blocks._core.errors import InputError, error_at, quote, suggest
from looplab.blocks._core.symbol import Symbol

Kind = Literal[
    "number",
    "integer",
    "flag",
    "text",
    "choice",
    "numbers",
    "named numbers",
    "matrix",
    "roots",  # real ones, and (real, imaginary) for each conjugate pair
    "names",
    "named texts",
    "object",  # whatever the block's own check accepts
]
REQUIRED: Any = inspect.Parameter.empty


def parameter(
    description: str,
    *,
    default: object = MISSING,
    unit: str = "",
    above: float | None = None,
    at_least: float | None = None,
) -> Any:
    """Declare a parameter of a block, or an option of a fitting method.

    looplab checks each value against the annotation and the bounds, and shows the description in
    `looplab list` and in the JSON Schema.

    Parameters
    ----------
    description : str
        What the parameter means.
    default : object, optional
        The value if none is given. Without a default, the parameter is required.
    unit : str, optional
        The unit, for the reference. Nothing is converted.
    above, at_least : float, optional
        An exclusive or an inclusive lower bound on the number, or on each number of a list.

    Returns
    -------
    dataclasses.Field
        The field to assign in the class.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from looplab.blocks import Block, parameter
    >>> @dataclass(frozen=True)
    ... class Tank(Block):
    ...     area: float = parameter("the cross-section", default=2, unit="m^2", above=0)
    >>> Tank().area, Tank(area=5).area
    (2.0, 5.0)
    """
    details = {"description": description, "unit": unit, "above": above, "at_least": at_least}
    return dataclasses.field(default=default, metadata={"looplab": details})


def parameter_of_kind(
    kind: Kind, description: str, default: object = MISSING, **details: Any
) -> Any:
    """Declare a parameter with an explicit kind. A number declared so cannot be a vector."""
    details |= {"kind": kind, "description": description}
    return dataclasses.field(default=default, metadata={"looplab": details})


def limit(description: str, none_at: float, **details: Any) -> Any:
    """Declare an optional limit. The value `none_at`, an infinity, also means no limit."""
    details |= {"description": description, "none_at": none_at}
    return dataclasses.field(default=None, metadata={"looplab": details})


@dataclass(frozen=True)
class Parameter:
    """The description of one parameter. The checks, the schema and the reference all use it."""

    name: str
    kind: Kind
    default: Any = REQUIRED
    optional: bool = False  # None is allowed
    choices: tuple[str, ...] = ()  # words that it accepts, besides values of its kind
    description: str = ""
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    none_at: float | None = None
    lists: bool = False  # it may be a vector or a matrix, with a number for each element
    bulk: bool = False  # its numbers go into a table, and never become symbols

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any = REQUIRED, **details: Any) -> "Parameter":
        is_union = get_origin(annotation) in (Union, UnionType)
        members = get_args(annotation) if is_union else (annotation,)
        choices = tuple(word for m in members if get_origin(m) is Literal for word in get_args(m))
        kinds = [_KINDS.get(get_origin(m) or m) for m in members if m is not NoneType]
        kind = details.pop("kind", None) or min(kinds, key=lambda each: each == "choice")
        if Sequence[Sequence[float]] in members:
            kind = "matrix"
        if kind is None:
            raise InputError(
                f"parameter {name!r} cannot be of type {annotation}. Annotate it as float, int, "
                "bool, str, Literal[...], Sequence[float], Sequence[Sequence[float]] or "
                "Mapping[str, float]."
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
        if self.kind == "object":
            return value
        if self.kind == "number":
            return self._array(value) if self.lists else self._number(value)
        if self.kind == "matrix":
            rows = self._array(value)
            rows = rows if isinstance(rows, tuple) else (rows,)
            return rows if isinstance(rows[0], tuple) else (rows,)
        if self.kind == "roots":
            return self._roots(_listed(value))
        if self.kind == "names":
            return tuple(map(self._text, _listed(value)))
        if self.kind == "named texts":
            if not isinstance(value, Mapping):
                value = {name: name for name in map(self._text, _listed(value))}
            return {self._text(name): self._text(text) for name, text in value.items()}
        if self.kind == "integer":
            if float(self._number(value)) % 1:
                raise self._wrong("a whole number", value)
            return int(value)
        if self.kind == "numbers":
            return tuple(map(self._number, _as_vector(_listed(value))))
        if self.kind == "named numbers":
            if not isinstance(value, Mapping):
                raise self._wrong("a mapping from names to numbers", value)
            return {name: self._array(each, may_be_empty=True) for name, each in value.items()}
        if self.kind == "flag":
            if not isinstance(value, Real | np.bool_) or value not in (0, 1):
                raise self._wrong("true or false", value)
            return bool(value)
        if self.kind == "choice":
            remedy = suggest(str(value), self.choices)
            raise error_at(f"{self.name!r} cannot be {quote(value)}. {remedy}", self.name)
        return self._text(value)

    def _text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise self._wrong("text", value)
        return value

    def _array(self, value: Any, may_be_empty: bool = False) -> Any:
        """A number, a tuple of them, or a tuple of equally long rows."""
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if not _is_list(value):
            return self._number(value)
        lengths = {len(each) if _is_list(each) else None for each in value}
        if len(lengths) > 1 or 0 in lengths or not (lengths or may_be_empty):
            raise error_at(
                f"{self.name!r} must be a number, a list such as [1, 2], or a list of equally "
                "long rows such as [[1, 2], [3, 4]].",
                self.name,
            )
        return tuple(
            tuple(map(self._number, each)) if _is_list(each) else self._number(each)
            for each in value
        )

    def _roots(self, given: list[Any]) -> tuple[Any, ...]:
        roots: list[Any] = []
        awaited: list[complex] = []  # conjugates of the complex roots so far
        for root in given:
            if _is_list(root):
                if len(root) != 2 or not self._number(root[1]) > 0:
                    raise self._wrong("numbers, with [a, b] and b > 0 for the pair a ± bj", root)
                roots.append(tuple(map(self._number, root)))
            elif not isinstance(root, complex) or not root.imag:
                roots.append(self._number(root.real if isinstance(root, complex) else root))
            elif twins := [each for each in awaited if abs(each - root) <= 1e-12 * abs(root)]:
                awaited.remove(twins[0])
            else:
                awaited.append(root.conjugate())
                roots.append((self._number(root.real), self._number(abs(root.imag))))
        if awaited:
            message = f"{self.name!r} lacks {awaited[0]:g}. Complex roots come in conjugate pairs."
            raise error_at(message, self.name)
        return tuple(roots)

    def _number(self, value: Any) -> Any:
        if type(value) is float and self.above is self.at_least is None and math.isfinite(value):
            return value  # the bulk of a large matrix
        if not isinstance(value, Real | Symbol) or isinstance(value, bool):
            raise self._wrong(" or ".join([*self.choices, "a number"]), value)
        if isinstance(value, Symbol) and not self.bulk and value.lies_within(*self._range()):
            return value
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
        return number

    def _range(self) -> tuple[float, float]:
        most = sys.float_info.max
        above = -most if self.above is None else math.nextafter(self.above, math.inf)
        return max(above, -most if self.at_least is None else self.at_least), most

    def _wrong(self, wanted: str, value: object) -> InputError:
        shown = f"{value:.15g}" if isinstance(value, float | Symbol) else quote(value)
        return error_at(f"{self.name!r} must be {wanted}, not {shown}.", self.name)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _listed(value: Any) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    is_single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if is_single else list(value)


def _as_vector(items: list[Any]) -> list[Any]:
    """Flatten a matrix that has only one row or one column."""
    if not items or not all(map(_is_list, items)):
        return items
    is_vector = len(items) == 1 or all(len(row) == 1 for row in items)
    return [each for row in items for each in row] if is_vector else items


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
    specs = {}
    for field in fields:
        details = field.metadata.get("looplab", {})
        spec = Parameter.of(field.name, annotations[field.name], _default(field), **details)
        lists = getattr(owner, "elementwise", False) and spec.kind == "number"
        specs[field.name] = dataclasses.replace(spec, lists=lists and "kind" not in details)
    return specs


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
