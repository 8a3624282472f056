"""Independent tasks on every core, in processes that end when this one does."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from looplab._jobs.folder import uninterrupted
from looplab.blocks import LooplabError
from looplab.diagrams._runtime.kernels import forgo_background_optimisation
from looplab.scenarios._plugins import load_plugin
from looplab.scenarios._study.python_lock import free_cores

Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8
# The processes fill the cores already, and one thread sums in one order.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def in_parallel(
    function: Callable[..., Outcome],
    tasks: Sequence[tuple[Any, ...]],
    costs: Sequence[float],
    plugins: Sequence[Path],
    progress: Callable[[float], None],
) -> list[Outcome]:
    """The outcomes, in order. The costliest tasks start first, so that no core is left idle."""
    order = sorted(range(len(tasks)), key=lambda number: -costs[number])
    count = min(free_cores(), len(tasks), _MOST_WORKERS)
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _start, (list(plugins),)) as pool:
        try:
            # Workers that start meanwhile ignore Ctrl-C too, and are stopped from here.
            with uninterrupted(), _environment(_ONE_THREAD):
                futures = {number: pool.submit(function, *tasks[number]) for number in order}
            progress(0)
            for future in as_completed(futures.values()):
                future.result()
                progress(sum(costs[n] for n in order if futures[n].done()) / sum(costs))
            return [futures[number].result() for number in range(len(tasks))]
        except BrokenProcessPool:
            raise LooplabError(
                "a worker process was stopped, perhaps for lack of memory."
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start(plugins: list[Path]) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    forgo_background_optimisation()
    for file in plugins:
        load_plugin(file)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    added = values.keys() - os.environ.keys()
    os.environ.update({name: values[name] for name in added})
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
