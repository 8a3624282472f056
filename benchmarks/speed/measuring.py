"""Has a tool timed in fresh processes, and checks its answers."""

import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from outcomes import Check, Measurement, RunError, Timing
from tolerances import tolerance
from tools import Tool
from truth import error_of
from workloads import Sweep, Workload

PATIENCE = 180  # seconds for any one process
_MOST_PROCESSES = 3
_ENOUGH_SECONDS = 2


def execute(*command: str | Path, folder: str, patience: float | None = PATIENCE) -> str:
    """Returns the standard output. The peers' chatter is seen only if they fail."""
    environment = os.environ | {"LOOPLAB_CACHE_DIR": tempfile.mkdtemp(dir=folder)}  # an empty one
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=patience,
        )
    except subprocess.TimeoutExpired:
        raise RunError(f"no answer in {patience} s") from None
    if done.returncode:
        lines = done.stderr.strip().splitlines()
        raise RunError(lines[-1] if lines else f"exit status {done.returncode}")
    return done.stdout


def _once(tool: Tool, workload: Workload) -> tuple[Timing, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "job.pickle")
        file.write_bytes(pickle.dumps((tool, workload)))
        execute(
            sys.executable, Path(__file__).resolve().parent / "stopwatch.py", file, folder=folder
        )
        timing, answers = pickle.loads(file.read_bytes())
    return timing, [error_of(workload, answer) for answer in answers]


def measure(tool: Tool, workload: Workload) -> Measurement:
    """The best times and the worst error. A process sets up only once, so quick ones repeat."""
    given = workload
    if isinstance(workload, Sweep) and tool.sweep_runs:
        given = replace(workload, runs=tool.sweep_runs)
    timings: list[Timing] = []
    errors: list[float] = []
    deadline = perf_counter() + _ENOUGH_SECONDS
    while len(timings) < _MOST_PROCESSES and perf_counter() < deadline:
        timing, found = _once(tool, given)
        timings.append(timing)
        errors += found
    best = Timing(
        min(timing.imports for timing in timings),
        min(timing.set_up for timing in timings),
        min(timing.run for timing in timings) * workload.steps / given.steps,
    )
    return Measurement(best, Check(float(np.max(errors)), tolerance(tool, given)))
