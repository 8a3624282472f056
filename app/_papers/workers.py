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
from looplab.scenarios._plugins import load_plugin
from looplab.scenarios._study.python_lock import free_cores

Outcome = TypeVar("Outcome")

_MOST_WORKERS = 8
# The processes fill the cores already, and one thread sums in one order.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def in_parallel(
    function: Callable[..., Outcome],
    tasks: Sequence[tuple[Any, ...]],
    plugins: Sequence[Path],
    progress: Callable[[float], None],
) -> list[Outcome]:
    count = min(free_cores(), len(tasks), _MOST_WORKERS)
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, _start, (list(plugins),)) as pool:
        try:
            # Workers that start meanwhile ignore Ctrl-C too, and are stopped from here.
            with uninterrupted(), _environment(_ONE_THREAD):
                futures = [pool.submit(function, *task) for task in tasks]
            progress(0)
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                progress(done / len(tasks))
            return [future.result() for future in futures]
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
