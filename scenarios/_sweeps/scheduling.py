"""Scheduling the runs of a sweep: on this thread, on several, or on a cluster."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from looplab.blocks._core.cores import free_cores
from looplab.blocks._core.errors import InputError, quote
from looplab.diagrams._runtime.run import Progress
from looplab.scenarios._study.python_lock import holding_python_lock, releasing_python_lock
from looplab.scenarios._sweeps.journal import Journal
from looplab.scenarios._sweeps.runner import Runner, Task, TaskResult
from looplab.scenarios._sweeps.runs import Indices
from looplab.scenarios._sweeps.sweep import Sweep, SweepCollector

MOST_WORKERS = 1024
_SHORTEST_CHUNK, _LONGEST_CHUNK = 16, 8192  # runs in a task
_WORK_OF_A_CHUNK = 2e9  # steps times operations: about a second
_VALUES_OF_A_CHUNK = 2e7
_SECONDS_OF_SINGLE_RUNS = 0.25  # of a task of single runs


class Executor(Protocol):
    """What does the tasks: threads, or a cluster."""

    def size(self) -> int: ...
    def submit(self, task: Task) -> Future[TaskResult]: ...
    def outcome(self, future: Future[TaskResult]) -> TaskResult: ...


class SweepOptions(NamedTuple):
    """Where a sweep runs, and where it notes what is done."""

    workers: int | None = None
    client: Any = None
    journal: Journal | None = None


def run_sweep(runner: Runner, progress: Progress, options: SweepOptions) -> Sweep:
    collector, journal = SweepCollector(runner.runs), options.journal
    for part in journal.replay(runner) if journal else ():
        collector.add(part)

    def report() -> None:
        progress(collector.done / runner.runs.count)

    def take(outcome: TaskResult) -> None:
        if journal:
            journal.append(outcome.parts)
        for part in outcome.parts:
            collector.add(part)

    report()
    with _executor(runner, options, report) as executor:
        _schedule(_chunks(runner, collector, executor.size()), executor, take, report)
    errors, measures = collector.errors, collector.measures.values()
    if len(errors) == runner.runs.count and not any(np.isfinite(x).any() for x in measures):
        raise errors[0]
    return Sweep(collector)


def _schedule(
    chunks: Iterator[Indices],
    executor: Executor,
    take: Callable[[TaskResult], None],
    report: Callable[[], None],
) -> None:
    left: deque[Indices] = deque()
    busy: dict[Future[TaskResult], tuple[Task, float]] = {}
    at_once = 1  # single runs in a task

    def next_task() -> Task | None:
        if not left:
            chunk = next(chunks, None)
            return None if chunk is None else Task(chunk, False)
        numbers = left.popleft()
        if len(numbers) > at_once:
            left.appendleft(numbers[at_once:])
        return Task(numbers[:at_once], True)

    while True:
        size = executor.size()
        while len(busy) < 2 * size - (size == 1) and (task := next_task()) is not None:
            began = time.perf_counter()
            busy[executor.submit(task)] = task, began
        if not busy:
            return
        with releasing_python_lock():  # a plug-in may sweep within a sweep
            finished, _ = wait(busy, 0.1, FIRST_COMPLETED)
        for future in finished:
            (task, began), outcome = busy.pop(future), executor.outcome(future)
            take(outcome)
            if len(outcome.left):
                left.append(outcome.left)
            if task.is_single:
                pace = _SECONDS_OF_SINGLE_RUNS / max(time.perf_counter() - began, 1e-6)
                at_once = math.ceil(len(task.numbers) * min(pace, 2))
        report()


def _chunks(runner: Runner, collector: SweepCollector, workers: int) -> Iterator[Indices]:
    """The runs that are still to do, in chunks that are long enough to repay their set-up."""
    runs, simulation, longest = runner.runs, runner.base.plan.simulation, _LONGEST_CHUNK
    if simulation is not None:
        size = len(simulation.system.structure.nodes)
        bounds = _WORK_OF_A_CHUNK / size / simulation.first_grid.steps, _VALUES_OF_A_CHUNK / size
        longest = min(longest, *map(int, bounds))
    unit = max(_SHORTEST_CHUNK, runner.width or 0)
    for first, end in zip(runs.starts, runs.starts[1:], strict=False):
        rounds = math.ceil((end - first) / max(longest, unit) / workers)
        length = unit * math.ceil((end - first) / (rounds * workers) / unit)
        for start in range(first, end, length):
            numbers = start + np.flatnonzero(~collector.is_done[start : min(start + length, end)])
            if len(numbers):
                yield numbers


@contextmanager
def _executor(
    runner: Runner, options: SweepOptions, report: Callable[[], None]
) -> Iterator[Executor]:
    workers = options.workers
    if options.client is not None:
        from looplab.scenarios._sweeps.cluster import cluster_executor

        if workers is not None:
            raise InputError("a cluster has its own workers. Leave out 'workers'.")
        with cluster_executor(runner, options.client) as executor:
            yield executor
        return
    if workers is None:  # fits are Python's work, which threads do not hasten
        workers = 1 if runner.base.plan.identification else free_cores()
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"'workers' is a count from 1 to {MOST_WORKERS}, not {quote(workers)}.")
    threads = _Threads(runner, min(int(workers), runner.runs.count), report)
    try:
        yield threads
    finally:
        threads.stop()


class _Threads:
    """A pool of threads. With a count of one, the calling thread does the work."""

    def __init__(self, runner: Runner, count: int, report: Callable[[], None]) -> None:
        self._runner, self._count, self._report = runner, count, report
        self._pool = ThreadPoolExecutor(count, "looplab")
        self._is_stopped = threading.Event()

    def size(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[TaskResult]:
        if self._count > 1:
            return self._pool.submit(self._do, task)
        future: Future[TaskResult] = Future()
        future.set_result(self._runner.do(task, self._report))
        return future

    def outcome(self, future: Future[TaskResult]) -> TaskResult:
        return future.result()

    def stop(self) -> None:
        self._is_stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def _do(self, task: Task) -> TaskResult:
        with holding_python_lock():
            return self._runner.do(task, self._tick)

    def _tick(self) -> None:
        if self._is_stopped.is_set():
            raise CancelledError
