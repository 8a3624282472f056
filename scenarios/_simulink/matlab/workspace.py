"""Where MATLAB's values are kept."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.matlab.systems import SsModel, TfModel
from looplab.scenarios._simulink.matlab.terms import Array, Variable


@dataclass
class Budget:
    """A bound on the work, so that no file can keep looplab busy."""

    left: float = 1e6

    def spend(self, amount: float) -> None:
        self.left -= amount
        if self.left < 0:
            raise InputError("it takes too much computing")


@dataclass
class Workspace:
    """Values by name: a Variable for numbers, or a text, a struct, a cell, a system, a function."""

    outer: Workspace | None = None
    owner: str = ""
    values: dict[str, Any] = field(default_factory=dict)

    def find(self, name: str) -> Any:
        if name in self.values or self.outer is None:
            return self.values.get(name)
        return self.outer.find(name)

    def bind(self, name: str, value: Any) -> None:
        self.values[name] = self.named(name, value)

    def named(self, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self.named(f"{name}.{key}", each) for key, each in value.items()}
        return Variable(name, value, owner=self.owner) if is_array(value) else value


def is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray)


def as_array(value: Any) -> Array:
    if not isinstance(value, np.ndarray):
        kinds: dict[type, str] = {str: "text", dict: "a struct", list: "a cell array"}
        kind = "a system" if isinstance(value, TfModel | SsModel) else "a function"
        raise InputError(f"{kinds.get(type(value), kind)} stands where numbers are needed")
    return value


@dataclass
class Session:
    """What all the workspaces of a model share.

    `setting(name, binding)` gives what stands in for a variable, if the user has set it.
    `function(name)` gives a function of the user's.
    """

    setting: Callable[[str, Any], Any] = lambda name, binding: binding
    function: Callable[[str], Callable[..., Any] | None] = lambda name: None
    missing: dict[str, Variable] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)

    def without_outside(self) -> Session:
        """For a function, which sees no variable but its own."""
        return Session(function=self.function, budget=self.budget)

    def absent(self, name: str) -> Variable:
        return self.missing.setdefault(name, Variable(name))
