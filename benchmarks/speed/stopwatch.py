"""Times one tool on one workload. It is run as a process of its own, so nothing is cached yet.

Its argument is a file that holds the pickled job, and then the pickled result.
"""

import builtins
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

from drivers import Answer
from outcomes import Timing
from tools import Tool
from workloads import Workload

_LEAST_RUNS = 3
_LEAST_SECONDS = 0.3


class Clock:
    """Stands still during imports. Some tools import at once and others on first use."""

    def __init__(self) -> None:
        self.imports = 0.0

    def __call__(self) -> float:
        return perf_counter() - self.imports

    @contextmanager
    def importing(self) -> Iterator[None]:
        began, before = perf_counter(), self.imports
        try:
            yield
        finally:
            self.imports = before + perf_counter() - began  # this covers the nested ones

    @contextmanager
    def watching_imports(self) -> Iterator[None]:
        original = builtins.__import__

        def timed_import(*arguments: Any, **keywords: Any) -> Any:
            with self.importing():
                return original(*arguments, **keywords)

        builtins.__import__ = timed_import
        try:
            yield
        finally:
            builtins.__import__ = original


def time_here(tool: Tool, workload: Workload) -> tuple[Timing, list[Answer]]:
    """Returns the first answer and the last, since a rerun could start from a stale state."""
    clock = Clock()
    with clock.importing():
        driver = import_module(f"drivers.{tool.package}")
    with clock.watching_imports():
        began = clock()
        run = getattr(driver, type(workload).__name__.lower())(workload)
        built = clock()
        first = last = run()
        seconds = [clock() - built]
    while len(seconds) < _LEAST_RUNS or sum(seconds[1:]) < _LEAST_SECONDS:
        del last  # freeing it is no part of the next run
        again = perf_counter()
        last = run()
        seconds.append(perf_counter() - again)
    # In a tool that compiles nothing, a slower first run is noise, and is not held against it.
    compiling = seconds[0] - min(seconds) if tool.compiles else 0
    return Timing(clock.imports, built - began + compiling, min(seconds)), [first, last]


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_bytes(pickle.dumps(time_here(*pickle.loads(file.read_bytes()))))
