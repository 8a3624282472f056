"""A Simulink model as it was saved, whatever the file's format. All parameters are text."""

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
    """The code of a MATLAB Function block, which Simulink saves as a Stateflow chart."""

    script: str
    scopes: dict[str, str]  # whether each argument is an input or a parameter
    sample_time: str


@dataclass(eq=False)
class SavedBlock:
    """A block as the file has it.

    For a link to one of Simulink's own libraries, `type` is the block's name in that library.
    """

    name: str
    type: str
    values: dict[str, str]
    defaults: dict[str, str] = field(default_factory=dict)  # the file's, for this type
    system: System | None = None
    mask: Mask | None = None
    chart: Chart | None = None
    logged: set[str] = field(default_factory=set)  # the output ports whose signals are logged
    link: str | None = None  # its path in a library that is not Simulink's, until that is read

    def get(self, key: str, default: str = "") -> str:
        return self.values.get(key, self.defaults.get(key, default)).strip()


class Link(NamedTuple):
    """A line from an output to an input. A port is a number from 1, or a word such as "enable"."""

    source: SavedBlock
    output: str
    target: SavedBlock
    input: str
    name: str


class System(NamedTuple):
    """The blocks and lines of the model's root, or of one subsystem."""

    blocks: list[SavedBlock]
    links: list[Link]


class Model(NamedTuple):
    system: System
    values: dict[str, str]  # the model's parameters, with the active solver's settings
    data: Callable[[str], Any]  # finds a MATLAB value that the file stores, or gives None
