"""Compiling a structure, and keeping the result for the next run of the same structure."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from looplab.diagrams._codegen.program import Executable, Program
from looplab.diagrams._codegen.python import PythonProgram
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.stepping import write_kernel
from looplab.diagrams._engine.tableaux import Tableau

Writer = Callable[[Structure, Tableau, bool], Program]

_KEPT = 32
# Optimising costs about as much as this many steps of unoptimised code, whatever the size.
_STEPS_WORTH_OPTIMISING = 300_000
_MOST_FOR_LEVEL_2 = 1500  # states and inputs. Beyond, its time outgrows the size and gains nothing
# A value of a batch fills several registers, so that some work while others wait.
_REGISTERS, _WIDEST = 4, 16


@dataclass
class _Entry:
    kernel: Executable | None = None
    is_optimised: bool = False
    steps: float = 0  # of all the runs that have asked for it


_kernels: OrderedDict[tuple[Structure, Tableau, str, Writer, int], _Entry] = OrderedDict()
_lock = threading.Lock()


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
    tableau: Tableau,
    backend: str,
    steps: float,
    write: Writer = write_kernel,
    width: int = 1,
) -> Executable:
    """A kernel for `steps` more steps. It is optimised once those and the earlier ones repay it."""
    key = (structure, tableau, backend, write, width)
    with _lock:
        entry = _kernels.setdefault(key, _Entry())
        _kernels.move_to_end(key)
        if len(_kernels) > _KEPT:
            _kernels.popitem(last=False)
        entry.steps += steps
        optimise = backend == "native" and (entry.steps >= _STEPS_WORTH_OPTIMISING or width > 1)
        if entry.kernel is None or optimise > entry.is_optimised:
            program = write(structure, tableau, optimise)
            size = len(structure.flowing) + len(structure.inputs) + len(structure.own_inputs)
            level = optimise * (2 if size <= _MOST_FOR_LEVEL_2 else 1)
            entry.kernel = _compile(program, backend, level, width)
            entry.is_optimised = optimise
        return entry.kernel


def _compile(program: Program, backend: str, level: int, width: int) -> Executable:
    if backend == "python":
        return PythonProgram(program)
    from looplab.diagrams._codegen.native import NativeProgram

    return NativeProgram(program, level, width)
