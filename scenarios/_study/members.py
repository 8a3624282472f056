"""The members of a fit, a model or a linear system that a formula can name after a dot.

They are listed here, so that a formula can reach no other attribute.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.diagrams import LinearSystem
from looplab.identification import Fit, Model, Record

Members = dict[str, Callable[[], Any]]

_OF_A_FIT = ("rmse", "sse", "fit_percent", "predicted", "stderr", "history", "residuals")


def needs_diagnosis(name: str) -> bool:
    """Whether a name in a formula may reach a fit's standard errors or its warnings."""
    return not {"stderr", "warnings"}.isdisjoint(name.split("."))


def member(owner: Any, name: str, path: Sequence[str]) -> Any:
    """The value at `path` within `owner`, which the user calls `name`."""
    record = owner.record if isinstance(owner, Fit) else None

    def descend(value: Any, depth: int) -> Any:
        if isinstance(value, list):  # such as the model after each iteration
            return stack_rows([descend(each, depth) for each in value])
        if depth == len(path):
            return value
        members = _members(value, record)
        if path[depth] not in members:
            so_far = ".".join([name, *path[:depth]])
            remedy = suggest(path[depth], members, "It has")
            raise InputError(f"{quote(so_far)} has no {quote(path[depth])}. {remedy}")
        return descend(members[path[depth]](), depth + 1)

    return descend(owner, 0)


def stack_rows(values: Sequence[Any]) -> Any:
    """An array with a row for each value. NaN pads short rows, and stands for None."""
    known = [value for value in values if value is not None]
    if any(isinstance(value, Fit) or callable(value) for value in known):
        models = [value.process if isinstance(value, Fit) else value for value in values]
        return lambda x: stack_rows([model and model(x) for model in models])
    if any(isinstance(value, dict) for value in known):
        return known[0]  # it is no number, and the formula reports that
    shapes = [np.shape(value) for value in known] or [()]
    if len(set(map(len, shapes))) > 1:
        raise InputError("the runs give a number in one case and a list in another.")
    kind = complex if any(map(np.iscomplexobj, known)) else float
    rows = np.full((len(values), *map(max, zip(*shapes, strict=True))), np.nan, kind)
    for index, value in enumerate(values):
        if value is not None:
            corner: Any = (index, *map(slice, np.shape(value)))
            rows[corner] = value
    return rows


def _members(value: Any, record: Record | None) -> Members:
    if isinstance(value, Fit):
        values = {name: getattr(value.record, name) for name in ("time", "input", "output")}
        own = {name: partial(getattr, value, name) for name in _OF_A_FIT}
        inner = _members(value.details, record) | _members(value.process, record)
        return inner | _known(values) | own | _known({"warnings": len(value.warnings)})
    if isinstance(value, Model) and record is not None:
        numerator, denominator = map(np.array, value.ratio())
        monic = {
            "numerator": numerator / denominator[0],
            "denominator": denominator / denominator[0],
        }
        return _known(value.parameters | monic | {"step": value.step}) | {
            "poles": lambda: np.roots(denominator).astype(complex),
            "predicted": lambda: value.response(record),
        }
    if isinstance(value, LinearSystem):
        return {"gain": lambda: value.gain, "poles": value.poles, "delays": lambda: value.delays}
    return _known(value) if isinstance(value, dict) else {}


def _known(values: dict[str, Any]) -> Members:
    """Members whose values are known already. Others are computed when they are named."""
    return {name: lambda name=name: values[name] for name in values}  # type: ignore[misc]
