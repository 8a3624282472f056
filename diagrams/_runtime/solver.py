"""The solver's settings."""

from dataclasses import dataclass
from typing import Literal

from looplab.blocks._core.parameters import clean_fields, parameter
from looplab.diagrams._engine.tableaux import ALIASES

MethodName = Literal[
    "euler", "heun", "bs3", "rk4", "dopri5", "implicit",
    "ode1", "ode2", "ode3", "ode4", "ode5", "ode14x", "ode1be",
]  # fmt: skip
Events = Literal["locate", "grid"]
Backend = Literal["native", "python"]


@dataclass(frozen=True)
class Solver:
    """How far and how finely to simulate."""

    stop: float = parameter("the time at which the run ends", unit="s", above=0)
    step: float | None = parameter(
        "time between rows; if left out, it is halved until the result settles",
        default=None,
        unit="s",
        above=0,
    )
    method: MethodName | None = parameter(
        "rk4 if left out, or implicit where the step is left out too and the diagram is stiff",
        default=None,
    )
    events: Events = parameter("split steps at events, or follow Simulink", default="locate")
    backend: Backend = parameter("what runs the kernel", default="native")
    max_step: float | None = parameter(
        "where the halving starts, for rows that lie closer", default=None, unit="s", above=0
    )

    def __post_init__(self) -> None:
        clean_fields(self)
        object.__setattr__(self, "method", ALIASES.get(self.method or "", self.method))
