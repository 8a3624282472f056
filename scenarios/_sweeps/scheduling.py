"""Sharing out the runs of a sweep: to this thread, to several, or to a cluster."""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from looplab.blocks._core.errors import InputError, quote
from looplab.diagrams._runtime.run import Progress
from looplab.scenarios._study.python_lock import in_turn, out_of_turn
from looplab.scenarios._sweeps.journal import Journal
from looplab.scenarios._sweeps.runner import Outcome, Runner, Task
from looplab.scenarios._sweeps.runs import Indices
from looplab.scenarios._sweeps.sweep import Gathering, Sweep

MOST_WORKERS = 1024
_SHORTEST_SPAN, _LONGEST_SPAN = 16, 8192  # runs in a task
_WORK_OF_A_SPAN = 2e9  # steps times operations: about a second
_VALUES_OF_A_SPAN = 2e7
_SECONDS_ALONE = 0.25  # of a task of single runs


class Crew(Protocol):
    """Whoever does the tasks."""

    def size(self) -> int: ...
    def submit(self, task: Task) -> Future[Outcome]: ...
    def outcome(self, future: Future[Outcome]) -> Outcome: ...


class Means(NamedTuple):
    """Where a sweep runs, and where it notes what is done."""

    workers: int | None = None
    client: Any = None
    journal: Journal | None = None


def run_sweep(runner: Runner, progress: Progress, means: Means) -> Sweep:
    gathering, journal = Gathering(runner.runs), means.journal
    for part in journal.recall(runner) if journal else ():
        gathering.add(part)

    def report() -> None:
        progress(gathering.done / runner.runs.count)

    def take(outcome: Outcome) -> None:
        if journal:
            journal.note(outcome.parts)
        for part in outcome.parts:
            gathering.add(part)

    report()
    with _crew(runner, means, report) as crew:
        _share_out(_spans(runner, gathering, crew.size()), crew, take, report)
    errors, measures = gathering.errors, gathering.measures.values()
    if len(errors) == runner.runs.count and not any(np.isfinite(x).any() for x in measures):
        raise errors[0]
    return Sweep(gathering)


def _share_out(
    spans: Iterator[Indices],
    crew: Crew,
    take: Callable[[Outcome], None],
    report: Callable[[], None],
) -> None:
    left: deque[Indices] = deque()
    busy: dict[Future[Outcome], tuple[Task, float]] = {}
    at_once = 1  # single runs in a task

    def next_task() -> Task | None:
        if not left:
            span = next(spans, None)
            return None if span is None else Task(span, False)
        numbers = left.popleft()
        if len(numbers) > at_once:
            left.appendleft(numbers[at_once:])
        return Task(numbers[:at_once], True)

    while True:
        size = crew.size()
        while len(busy) < 2 * size - (size == 1) and (task := next_task()) is not None:
            began = time.perf_counter()
            busy[crew.submit(task)] = task, began
        if not busy:
            return
        with out_of_turn():  # a plug-in may sweep within a sweep
            finished, _ = wait(busy, 0.1, FIRST_COMPLETED)
        for future in finished:
            (task, began), outcome = busy.pop(future), crew.outcome(future)
            take(outcome)
            if len(outcome.left):
                left.append(outcome.left)
            if task.is_alone:
                pace = _SECONDS_ALONE / max(time.perf_counter() - began, 1e-6)
                at_once = math.ceil(len(task.numbers) * min(pace, 2))
        report()


def _spans(runner: Runner, gathering: Gathering, workers: int) -> Iterator[Indices]:
    """The runs that are still to do, in pieces that are long enough to repay their setting up."""
    runs, simulation, longest = runner.runs, runner.base.plan.simulation, _LONGEST_SPAN
    if simulation is not None:
        size = len(simulation.system.structure.nodes)
        bounds = _WORK_OF_A_SPAN / size / simulation.first_grid.steps, _VALUES_OF_A_SPAN / size
        longest = min(longest, *map(int, bounds))
    unit = max(_SHORTEST_SPAN, runner.width or 0)
    for first, end in zip(runs.starts, runs.starts[1:], strict=False):
        rounds = math.ceil((end - first) / max(longest, unit) / workers)
        length = unit * math.ceil((end - first) / (rounds * workers) / unit)
        for start in range(first, end, length):
            numbers = start + np.flatnonzero(~gathering.is_done[start : min(start + length, end)])
            if len(numbers):
                yield numbers


@contextmanager
def _crew(runner: Runner, means: Means, report: Callable[[], None]) -> Iterator[Crew]:
    workers = means.workers
    if means.client is not None:
        from looplab.scenarios._sweeps.cluster import cluster_crew

        if workers is not None:
            raise InputError("a cluster has its own workers. Leave out 'workers'.")
        with cluster_crew(runner, means.client) as crew:
            yield crew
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
    """A crew of one is the calling thread itself."""

    def __init__(self, runner: Runner, count: int, report: Callable[[], None]) -> None:
        self._runner, self._count, self._report = runner, count, report
        self._pool = ThreadPoolExecutor(count, "looplab")
        self._is_stopped = threading.Event()

    def size(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Outcome]:
        if self._count > 1:
            return self._pool.submit(self._do, task)
        future: Future[Outcome] = Future()
        future.set_result(self._runner.do(task, self._report))
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def stop(self) -> None:
        self._is_stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def _do(self, task: Task) -> Outcome:
        with in_turn():
            return self._runner.do(task, self._tick)

    def _tick(self) -> None:
        if self._is_stopped.is_set():
            raise CancelledError


def free_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1
