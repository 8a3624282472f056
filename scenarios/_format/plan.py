"""What a checked scenario asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import KeyPath
from looplab.diagrams import Diagram
from looplab.diagrams._runtime.simulation import Simulation
from looplab.identification._data.measurement import Measurement
from looplab.scenarios._format.data_formula import DataFormula
from looplab.scenarios._format.draws import Distribution

ALL_RUNS = "runs"  # in a formula, the case that has every run of the sweep
FIRST_FIT = "fit"

Options = list[Any] | NDArray[np.float64]


class Request(NamedTuple):
    """One analysis: its checked keys, and where they stand."""

    settings: dict[str, Any]
    path: KeyPath


class Quantity(NamedTuple):
    """A formula over results, and where it stands."""

    formula: DataFormula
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


class CurvePlan(NamedTuple):
    """`y` may be the name of a signal. Without its own `x`, it is drawn `against` the panel's."""

    y: Quantity | str | None
    x: Quantity | None = None
    against: Quantity | None = None
    style: dict[str, Any] = {}  # noqa: RUF012  it is never changed


class PanelPlan(NamedTuple):
    curves: list[CurvePlan]
    style: dict[str, Any] = {}  # noqa: RUF012


class DiagramPlan(NamedTuple):
    only: list[str]  # every block, if it is empty
    open: list[str] | bool


class FigurePlan(NamedTuple):
    name: str
    title: str
    panels: list[PanelPlan]
    chart: Chart | None = None  # in place of panels
    columns: int = 1
    caption: str = ""
    diagram: DiagramPlan | None = None  # in place of panels

    def files(self, formats: Sequence[str]) -> list[str]:
        suffixes = [*formats, "svg"] if formats and self.diagram else formats
        return [f"{self.name}.{suffix}" for suffix in suffixes]


class TablePlan(NamedTuple):
    name: str
    title: str
    columns: list[str]
    rows: dict[str, list[Quantity | None]]


class MethodCall(NamedTuple):
    name: str
    options: dict[str, Any]
    label: str = ""  # the user's own name for the fit
    if_it_applies: bool = False


@dataclass(frozen=True)
class Identification:
    methods: list[MethodCall]
    input: str = ""
    output: str = ""
    model: str | None = None
    u0: float | None = None
    settings: dict[str, Quantity] = field(default_factory=dict)  # from, to and offset


class Case(NamedTuple):
    """Runs of a sweep: every combination of `vary`, each `repeat` times, with `settings`."""

    name: str
    settings: dict[str, Any]
    vary: dict[str, Options]
    repeat: int
    draw: dict[str, Distribution | Options]  # anew for each seed


@dataclass
class Study:
    """What is computed from runs."""

    derive: dict[str, Quantity] = field(default_factory=dict)
    measure: dict[str, Quantity] = field(default_factory=dict)
    reruns: dict[str, dict[str, Any]] = field(default_factory=dict)
    cases: list[Case] = field(default_factory=list)
    tables: list[TablePlan] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # all that its formulas use


@dataclass(frozen=True)
class Hidden:
    """The range from which each student's value of a parameter is drawn, and its words."""

    lower: float
    upper: float
    label: str = ""
    symbol: str = ""
    unit: str = ""
    hint: str = ""

    def size(self, value: float) -> float:
        """What a share of `value` is a share of. In a range that reaches 0, it is never 0."""
        reaches_zero = self.lower <= 0 <= self.upper
        return max(abs(value), (self.upper - self.lower) / 10 * reaches_zero)


@dataclass(frozen=True)
class Exercise:
    hidden: dict[str, Hidden]
    unknown: dict[str, Hidden]  # drawn too, and not asked for
    signals: list[str]
    task: str
    standard_errors: float  # in a tolerance
    min_tolerance: float

    @property
    def drawn(self) -> dict[str, Hidden]:
        return self.hidden | self.unknown


@dataclass
class Plan:
    """It has a simulation or a measurement, never both."""

    title: str = ""
    description: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    diagram: Diagram | None = None
    simulation: Simulation | None = None
    record: list[str] = field(default_factory=list)
    every: int = 1
    wanted: list[str] = field(default_factory=list)  # signals that fits and formulas need too
    figures: list[FigurePlan] | None = None
    analyses: Analyses = field(default_factory=Analyses)
    study: Study = field(default_factory=Study)
    seed: int = 0
    initial: str | list[str] | None = None
    files: list[Path] = field(default_factory=list)  # that it reads, beside its own
    measurement: Measurement | None = None
    identification: Identification | None = None
    exercise: Exercise | None = None

    def files_read(self) -> list[Path]:
        return [*self.files, *map(Path, self.measurement.files if self.measurement else ())]
