"""What a checked scenario asks for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from looplab.blocks._errors import KeyPath
from looplab.diagrams import Diagram
from looplab.diagrams._simulation import Simulation
from looplab.identification._fit import DEFAULT_MODEL
from looplab.identification._measurement import Measurement


class Request(NamedTuple):
    """One analysis: its checked keys, and where they stand."""

    settings: dict[str, Any]
    path: KeyPath


@dataclass
class Analyses:
    steady: Request | None = None
    linearise: list[Request] = field(default_factory=list)
    margins: list[Request] = field(default_factory=list)
    step: list[Request] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())


class Chart(NamedTuple):
    kind: str
    system: Request
    frequencies: tuple[float, ...] | None


class FigurePlan(NamedTuple):
    name: str
    title: str
    panels: list[list[str]]
    chart: Chart | None = None  # in place of panels


class MethodCall(NamedTuple):
    name: str
    options: dict[str, Any]


@dataclass(frozen=True)
class Identification:
    methods: list[MethodCall]
    input: str = ""
    output: str = ""
    model: str = DEFAULT_MODEL
    u0: float | None = None


@dataclass
class Plan:
    """It has a simulation or a measurement, never both."""

    title: str = ""
    description: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    diagram: Diagram | None = None
    simulation: Simulation | None = None
    record: list[str] = field(default_factory=list)
    figures: list[FigurePlan] | None = None
    analyses: Analyses = field(default_factory=Analyses)
    seed: int = 0
    initial: str | list[str] | None = None
    files: list[Path] = field(default_factory=list)  # that it reads, beside its own
    measurement: Measurement | None = None
    identification: Identification | None = None
