"""A Simulink model as its file states it, whichever kind of file that is. Values are text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class MaskParameter(NamedTuple):
    name: str
    value: str
    kind: str = "edit"
    options: tuple[str, ...] = ()
    is_evaluated: bool = True


class Mask(NamedTuple):
    type: str
    parameters: list[MaskParameter]
    initialisation: str


class Chart(NamedTuple):
    """The code of a MATLAB Function block, and its data."""

    script: str
    scopes: dict[str, str]  # of its data, by name
    sample_time: str


@dataclass(eq=False)
class Block:
    """The `type` of a link to one of Simulink's libraries is the name that it has there."""

    name: str
    type: str
    values: dict[str, str]
    defaults: dict[str, str] = field(default_factory=dict)  # that the file gives for its type
    system: System | None = None
    mask: Mask | None = None
    chart: Chart | None = None
    logged: set[str] = field(default_factory=set)  # output ports
    link: str | None = None  # its path in a library that is not Simulink's, until that is read

    def get(self, key: str, default: str = "") -> str:
        return self.values.get(key, self.defaults.get(key, default)).strip()


class Link(NamedTuple):
    """A port is a number from 1, or a word such as "enable" or "state"."""

    source: Block
    output: str
    target: Block
    input: str
    name: str


class System(NamedTuple):
    blocks: list[Block]
    links: list[Link]


class Model(NamedTuple):
    system: System
    values: dict[str, str]  # its own, with those of the active solver
    data: Callable[[str], Any]  # a MATLAB value, by the name of its part or record; or None
