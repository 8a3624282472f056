"""Independent tasks on every core, in processes that end when this one does."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from looplab._jobs.folder import uninterrupted
from looplab.blocks import LooplabError
from looplab.blocks._core.cores import free_cores

Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8
_OBJECTS_PER_COLLECTION = 50_000
# The processes fill the cores already, and one thread sums in one order.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Processes that run tasks. `started` makes them."""

    def __init__(self, pool: ProcessPoolExecutor) -> None:
        self._pool = pool

    def start_one(self) -> None:
        self._submit(os.getpid, [()])  # a pool starts a process only for a task

    def map(
        self, function: Callable[..., Outcome], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Outcome]:
        """The outcomes of short tasks, in order. The first task that fails gives the error."""
        return [future.result() for future in self._submit(function, tasks)]

    def map_by_cost(
        self,
        function: Callable[..., Outcome],
        tasks: Sequence[tuple[Any, ...]],
        costs: Sequence[float],
        progress: Callable[[float], None],
    ) -> list[Outcome]:
        """The outcomes, in order. The costliest tasks start first, so that no core is left idle."""
        order = sorted(range(len(tasks)), key=lambda number: -costs[number])
        futures = dict(zip(order, self._submit(function, [tasks[n] for n in order]), strict=True))
        progress(0)
        for future in as_completed(futures.values()):
            future.result()
            progress(sum(costs[n] for n in order if futures[n].done()) / sum(costs))
        return [futures[number].result() for number in range(len(tasks))]

    def _submit(
        self, function: Callable[..., Outcome], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Future[Outcome]]:
        # Workers that start meanwhile ignore Ctrl-C too, and are stopped from here.
        with uninterrupted(), _environment(_ONE_THREAD):
            return [self._pool.submit(function, *task) for task in tasks]


@contextmanager
def started(plugins: Sequence[Path]) -> Iterator[Workers]:
    """Workers, which an error or Ctrl-C stops at once.

    One starts now, and imports the engine while the caller does. The others start with the tasks.
    """
    count = min(free_cores(), _MOST_WORKERS)
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _start, (list(plugins),)) as pool:
        try:
            workers = Workers(pool)
            workers.start_one()
            yield workers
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
    # The garbage collector would otherwise search the imported modules often.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    from looplab.diagrams._runtime.kernels import forgo_background_optimisation
    from looplab.scenarios._plugins import load_plugin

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
