"""Arithmetic: blocks without memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from looplab.blocks._block import Block, Ports
from looplab.blocks._errors import InputError, refuse
from looplab.blocks._formula import parse_formula
from looplab.blocks._parameters import parameter
from looplab.blocks._recording import now
from looplab.blocks._symbol import Value
from looplab.blocks._wiring import RESERVED_NAMES


@dataclass(frozen=True)
class Gain(Block):
    """The input times a constant."""

    gain: float = parameter("the factor")

    def output(self, x: None, u: Value) -> Value:
        return self.gain * u


@dataclass(frozen=True)
class _Combination(Block):
    inputs = None

    def check_ports(self, names: Sequence[str]) -> None:
        if not names:
            raise refuse("it has no input connected. Add 'in: [NAME, NAME]'.", "in")


@dataclass(frozen=True)
class Sum(_Combination):
    """The sum of its inputs.

    A minus sign before a name subtracts it: `in: [r, -y]`.
    """

    def output(self, x: None, u: Ports) -> Value:
        return sum(u)


@dataclass(frozen=True)
class Product(_Combination):
    """The product of its inputs."""

    def output(self, x: None, u: Ports) -> Value:
        return math.prod(u)


@dataclass(frozen=True)
class Expression(Block):
    """A formula over its ports, the time `t` and the scenario's parameters.

    `in: {a: level, b: flow}` gives it the ports `a` and `b`. With a name or a list in `in`, each
    port is named after its signal.
    """

    inputs = None

    value: str = parameter("the formula")
    parameters: Mapping[str, float] | None = parameter(
        "numbers by name, beside those of the scenario", default=None
    )

    def check(self) -> None:
        try:
            parse_formula(self.value)
        except InputError as error:
            raise refuse(str(error), "value") from None

    def check_ports(self, names: Sequence[str]) -> None:
        for name in RESERVED_NAMES:
            if name in (*names, *(self.parameters or ())):
                raise refuse(f"{name!r} is reserved for the time. Choose another name.", "in", name)
        known = (*names, *(self.parameters or ()), *RESERVED_NAMES)
        try:
            parse_formula(self.value).check_names(dict.fromkeys(known))
        except InputError as error:
            raise refuse(f"{error} A signal must be listed under 'in'.", "value") from None

    def in_scope(self, parameters: Mapping[str, Any]) -> Self:
        names = parse_formula(self.value).names
        used = {name: parameters[name] for name in names if name in parameters}
        return replace(self, parameters=used | dict(self.parameters or {})) if used else self

    def output(self, x: None, u: Ports) -> Value:
        ports = dict(zip(u.names, u, strict=True))
        scope = {**(self.parameters or {}), **ports, **dict.fromkeys(RESERVED_NAMES, now())}
        result: Value = parse_formula(self.value).evaluate(scope)
        return result
