"""The tools that are compared, and what the benchmark must know about each."""

import shutil
import subprocess
from dataclasses import dataclass
from enum import Enum, auto
from importlib import metadata

from drivers import PADE_ORDER


class Delay(Enum):
    EXACT = auto()  # steps are split where a jump arrives
    CUBIC = auto()  # of fourth order only if jumps fall on the grid
    LINEAR = auto()
    PADE = auto()


@dataclass(frozen=True)
class Tool:
    name: str
    package: str  # also its module in `drivers`
    delay: Delay
    settings: str
    compiles: bool = False  # in its first run
    sweep_runs: int | None = None  # a slow tool's sweep is scaled from this many

    def version(self) -> str | None:
        """None if the tool is not installed."""
        if self == C:
            if not shutil.which("gcc"):
                return None
            return "gcc " + subprocess.check_output(["gcc", "-dumpversion"], text=True).strip()
        try:
            return metadata.version(self.package)
        except metadata.PackageNotFoundError:
            return None


C = Tool(
    "C",
    "c",
    Delay.CUBIC,
    "`gcc -O2`; RK4; a delay ring read by cubic interpolation; looks for no events",
)
LOOPLAB = Tool(
    "looplab",
    "looplab",
    Delay.EXACT,
    "from YAML, at default settings; a sweep on one thread unless it says otherwise",
    compiles=True,
)
PATHSIM = Tool(
    "pathsim",
    "pathsim",
    Delay.LINEAR,
    "RK4; its own delay; no log; one model for the whole sweep",
    sweep_runs=5,
)
BDSIM = Tool(
    "bdsim",
    "bdsim",
    Delay.PADE,
    f"RK45 with free steps (capped on the chain); Padé {PADE_ORDER}; no checks or graphics",
    sweep_runs=5,
)
CONTROL = Tool(
    "python-control",
    "control",
    Delay.PADE,
    f"`forced_response` of one linear system; Padé {PADE_ORDER}; RK45 for the relay",
    sweep_runs=25,
)
JAXONOMY = Tool(
    "jaxonomy",
    "jaxonomy",
    Delay.LINEAR,
    "RK4 in 64 bits; its own delay; compiled once; `jit` of `vmap` for the sweep",
    compiles=True,
)
PEERS = (PATHSIM, BDSIM, CONTROL, JAXONOMY)
TOOLS = (C, LOOPLAB, *PEERS)
