"""Measures whole `looplab run` processes, and checks the files that they write."""

import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from measuring import PATIENCE, execute
from outcomes import Check, RunError
from scenario_text import scenario_text
from tolerances import tolerance
from tools import LOOPLAB
from truth import error_of
from workloads import STREAMED_PI, Loop

_REPEATS = 5
_EVERY = 1_000
_BEFORE_THE_LOAD = Loop(stop=30)  # the bundled pi-loop, until its load arrives


def _run(scenario: str) -> list[str]:
    script = shutil.which("looplab", path=sysconfig.get_path("scripts")) or shutil.which("looplab")
    if script is None:
        raise RunError("the command `looplab` was not found")
    return [script, "run", scenario, "--no-plots", "--out", "out"]


def _check(folder: str, loop: Loop, every: int = 1) -> Check:
    try:
        table = np.genfromtxt(Path(folder, "out", "signals.csv"), delimiter=",", names=True)
        rows = table[["time", "y"]][table["time"] < loop.stop + loop.step / 2]
    except (OSError, KeyError, ValueError) as error:
        raise RunError(f"signals.csv cannot be read: {error}") from None
    return Check(error_of(loop, (rows["time"], rows["y"]), every), tolerance(LOOPLAB, loop))


def whole_process() -> tuple[float, float, Check]:
    """Seconds for looplab and for importing scipy.signal. They take turns, to share any load."""
    commands = _run("pi-loop"), [sys.executable, "-c", "import scipy.signal"]
    best = [np.inf, np.inf]
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(_REPEATS):
            for index, command in enumerate(commands):
                began = perf_counter()
                execute(*command, folder=folder)
                best[index] = min(best[index], perf_counter() - began)
        return best[0], best[1], _check(folder, _BEFORE_THE_LOAD)


def streamed_run() -> tuple[float, float, Check]:
    """Peak resident megabytes and seconds."""
    watcher = sys.executable, Path(__file__).resolve().parent / "peak_memory.py", str(PATIENCE)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "long.yaml").write_text(scenario_text(STREAMED_PI, _EVERY))
        began = perf_counter()
        # The watcher keeps the time limit: ending it from here would leave its child running.
        peak = int(execute(*watcher, *_run("long.yaml"), folder=folder, patience=None))
        return peak / 1e6, perf_counter() - began, _check(folder, STREAMED_PI, _EVERY)
