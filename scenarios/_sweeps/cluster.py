"""A sweep's tasks on dask.distributed. Each worker reads the scenario and compiles for itself."""

import asyncio
import logging
import re
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError, LooplabError, quote
from looplab.scenarios._format.scenario import read_plan
from looplab.scenarios._plugins import LOADED, load_plugin
from looplab.scenarios._study.python_lock import holding_python_lock
from looplab.scenarios._study.trial import Trial
from looplab.scenarios._sweeps.journal import fingerprint
from looplab.scenarios._sweeps.runner import Runner, Task, TaskResult
from looplab.scenarios._yaml.document import Document

_PATIENCE = 10  # seconds, for the scheduler to answer and then for its first worker
_SECONDS_BETWEEN_COUNTS = 2
_KEPT_RUNNERS = 4
_ADDRESS = re.compile(r"((tcp|tls|ws|wss)://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>[0-9]{1,5})")
_REMEDY = "Give the one that `dask scheduler` prints, as in --scheduler tcp://127.0.0.1:8786."


class _Source(NamedTuple):
    """All that a worker needs to make its own runner."""

    document: Document
    folder: Path
    names: list[str]
    width: int | None
    plugins: list[Path]
    fingerprint: str


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at the address."""
    if not (form := _ADDRESS.fullmatch(address)) or int(form["port"]) > 65535:
        raise InputError(f"{quote(address)} is no scheduler's address. {_REMEDY}")
    distributed = _distributed()
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # they log tracebacks
    try:
        asyncio.run(asyncio.wait_for(_greet(address), _PATIENCE))
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except Exception:  # of many kinds, by the protocol and by what listens there
        raise InputError(f"no scheduler answers at {quote(address)}. {_REMEDY}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f"the scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        yield client
    finally:
        with suppress(OSError):
            client.close()


async def _greet(address: str) -> None:
    """A client would wait for ever at another server, such as the dashboard."""
    distributed = _distributed()
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, timeout=_PATIENCE, connection_args=security) as server:
        if "workers" not in await server.identity():
            raise LookupError(address)


@contextmanager
def cluster_executor(runner: Runner, client: Any) -> Iterator["_Cluster"]:
    if not isinstance(client, _distributed().Client):
        raise InputError(f"'client' must be a dask.distributed.Client, not {quote(client)}.")
    if client.status != "running":
        raise InputError("the client is closed. Make a new one.")
    executor = _Cluster(runner, client)
    try:
        yield executor
    finally:
        executor.stop()


class _Cluster:
    """The scheduler gives the tasks of a lost worker to the others."""

    def __init__(self, runner: Runner, client: Any) -> None:
        base = runner.base
        self._source = _Source(
            base.document,
            base.folder.resolve(),
            runner.names,
            runner.width,
            list(LOADED),
            fingerprint(runner),
        )
        self._client, self._executor = client, client.get_executor(pure=False)
        self._threads, self._counted_at = 0, -float("inf")

    def size(self) -> int:
        if time.monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            with self._explaining():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return max(self._threads, 2)  # a cluster that grows on demand needs to see some

    def submit(self, task: Task) -> Future[TaskResult]:
        with self._explaining():
            future: Future[TaskResult] = self._executor.submit(_do, self._source, task)
        return future

    def outcome(self, future: Future[TaskResult]) -> TaskResult:
        with self._explaining():
            return future.result()

    def stop(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._executor.shutdown(wait=False)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except LooplabError:
            raise
        except _distributed().KilledWorker:
            raise LooplabError(
                "several workers died on the same runs, perhaps for lack of memory. See their logs."
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise LooplabError("the connection to the scheduler was lost.") from None
            raise LooplabError(
                f"the cluster failed with {type(error).__name__}: {error}. Every worker needs "
                "the same versions of Python, looplab and dask as this machine."
            ) from error


_runners: dict[tuple[Any, ...], Runner] = {}


def _do(source: _Source, task: Task) -> TaskResult:
    with holding_python_lock():
        text = source.document  # messages give places in it
        key = source.fingerprint, source.width, text.source, text.text, *text.overridden.values()
        if key not in _runners:
            if len(_runners) >= _KEPT_RUNNERS:
                del _runners[next(iter(_runners))]
            _runners[key] = _runner_of(source)
        return _runners[key].do(task, lambda: None)


def _runner_of(source: _Source) -> Runner:
    remedy = (
        "Workers need the same looplab, and the files that the scenario reads at the same paths. "
        "Plug-ins must be installed there, or be files that were loaded here."
    )
    try:
        for file in source.plugins:
            load_plugin(file)
        plan = read_plan(source.document, source.folder)
    except InputError as error:
        raise InputError(f"a worker cannot read the scenario. {remedy}", *error.problems) from None
    runner = Runner(Trial(source.document, source.folder, plan), source.names, source.width)
    if fingerprint(runner, source.plugins) != source.fingerprint:
        raise InputError(f"a worker would compute other numbers than this machine. {remedy}")
    return runner


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a cluster needs dask.distributed. Install looplab with its extra: looplab[cluster]."
        ) from None
    return distributed
