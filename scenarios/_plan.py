"""What a checked scenario asks for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from looplab.diagrams import Diagram
from looplab.diagrams._simulation import Simulation
from looplab.identification._fit import DEFAULT_MODEL
from looplab.identification._measurement import Measurement


class FigurePlan(NamedTuple):
    name: str
    title: str
    panels: list[list[str]]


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
    measurement: Measurement | None = None
    identification: Identification | None = None
