"""The kernel of a structure: from memory, from disk, or newly compiled.

Optimising takes as long as several hundred thousand steps. A long run waits for it. When short
runs add up, it is done in the background, lightly at first, and they go on meanwhile.
"""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from looplab.diagrams._codegen import llvm_text
from looplab.diagrams._codegen.program import Executable, Layout, MachineCode, Optimisation, Program
from looplab.diagrams._codegen.python import PythonProgram
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.stepping import write_kernel
from looplab.diagrams._engine.tableaux import TABLEAUX, Tableau
from looplab.diagrams._runtime import kernel_cache

Writer = Callable[[Structure, Tableau, bool], Program]

_KEPT = 32
# Optimising costs about as much as this many steps of unoptimised code, whatever the size.
_STEPS_WORTH_OPTIMISING = 300_000
# The steps of short runs, added up. Nobody waits for the background, but it takes a core.
_STEPS_BEFORE_LIGHT, _STEPS_BEFORE_FULL = 100_000, 3_000_000
_MOST_FOR_O2 = 1500  # states and inputs. Beyond, its time outgrows the size and gains nothing
# A value of a batch fills several registers, so that some work while others wait.
_REGISTERS, _WIDEST = 4, 16


@dataclass
class _Entry:
    """The best kernel so far for one structure, method and back end."""

    structure: Structure
    method: str
    write: Writer
    width: int
    kernel: Executable | None = None
    level: Optimisation = Optimisation.NONE  # of that kernel
    background_level: Optimisation = Optimisation.NONE  # the highest that a thread has been given
    steps: float = 0  # of all the runs that have asked for it

    @property
    def full_level(self) -> Optimisation:
        return Optimisation.O2 if self.structure.size <= _MOST_FOR_O2 else Optimisation.O1

    def program(self, level: Optimisation) -> Program:
        has_fast_path = level > Optimisation.NONE
        return self.write(self.structure, TABLEAUX[self.method], has_fast_path)

    def load(self, level: Optimisation) -> bool:
        """Take the native kernel from the disk, if it is there."""
        stored = kernel_cache.load(self._key(level))
        if stored is not None:
            self._use(stored, level)
        return stored is not None

    def compile(self, level: Optimisation) -> None:
        from looplab.diagrams._codegen.native import machine_code

        compiled = machine_code(self.program(level), level, self.width)
        kernel_cache.store(self._key(level), compiled)
        self._use(compiled, level)

    def _use(self, compiled: MachineCode, level: Optimisation) -> None:
        from looplab.diagrams._codegen.native import NativeProgram

        self.kernel, self.level = NativeProgram(compiled), level

    def _key(self, level: Optimisation) -> str:
        variant = self.method, self.write.__name__, self.width, level.name
        return f"{self.structure.digest} {variant}"


_kernels: OrderedDict[tuple[str, str, str, Writer, int], _Entry] = OrderedDict()
_lock = threading.Lock()
_optimiser: threading.Thread | None = None  # the latest, and the only one that may be running
_has_spare_core = True


@cache
def native_is_available() -> bool:
    try:
        import looplab.diagrams._codegen.native  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def best_width(steps: float) -> int:
    """How many runs should go side by side, in a native job of so many steps in all."""
    from looplab.diagrams._codegen.native import register_width

    return min(_REGISTERS * register_width(), _WIDEST) if steps >= _STEPS_WORTH_OPTIMISING else 1


def kernel_for(
    structure: Structure,
    method: str,
    backend: str,
    steps: float,
    write: Writer = write_kernel,
    width: int = 1,
) -> Executable:
    """A kernel for a job of about `steps` steps."""
    # A loop over a matrix lengthens a step, and not the compilation.
    steps *= 1 + structure.product_terms / max(structure.size, 1)
    key = (structure.digest, method, backend, write, width)
    with _lock:
        entry = _kernels[key] = _kernels.pop(key, _Entry(structure, method, write, width))
        if len(_kernels) > _KEPT:
            _kernels.popitem(last=False)
        if backend != "python":
            _improve(entry, steps)
        elif entry.kernel is None:
            entry.kernel = PythonProgram(entry.program(Optimisation.NONE))
        entry.steps += steps
        assert entry.kernel is not None
        return entry.kernel


def kernel_source(structure: Structure, method: str, backend: str) -> str:
    """The unoptimised kernel, as Python or as LLVM assembly."""
    program = write_kernel(structure, TABLEAUX[method])
    if backend == "python":
        return PythonProgram(program).source
    return llvm_text.render(program, Layout(program.arrays))


def forgo_background_optimisation() -> None:
    """For a process that has no core to spare, and is too short-lived to gain by it."""
    global _has_spare_core
    _has_spare_core = False


def wait_for_optimiser() -> None:
    if _optimiser is not None:
        _optimiser.join()


def _improve(entry: _Entry, steps: float) -> None:
    full, light, none = entry.full_level, Optimisation.LIGHT, Optimisation.NONE
    if steps >= _STEPS_WORTH_OPTIMISING or entry.width > 1:
        if entry.background_level > entry.level:
            wait_for_optimiser()
        if entry.level < full and not entry.load(full):
            entry.compile(full)
    elif entry.kernel is None:
        if not any(map(entry.load, (full, light, none))):
            entry.compile(none)
    elif entry.steps >= _STEPS_BEFORE_LIGHT:
        _optimise_in_background(entry, full if entry.steps >= _STEPS_BEFORE_FULL else light)


def _optimise_in_background(entry: _Entry, level: Optimisation) -> None:
    global _optimiser
    if level <= max(entry.level, entry.background_level):
        return
    if not _has_spare_core or (_optimiser is not None and _optimiser.is_alive()):
        return  # a later run asks again
    entry.background_level = level
    # It is no daemon: Python must not unload LLVM while a thread is inside it.
    thread = threading.Thread(target=entry.compile, args=[level], daemon=False)
    with suppress(RuntimeError):  # the system has no thread to spare
        thread.start()
        _optimiser = thread


if hasattr(os, "register_at_fork"):  # a child would inherit LLVM's lock, held by no thread
    os.register_at_fork(before=wait_for_optimiser)
