"""Compiling a structure, and keeping the result for the next run of the same structure."""

import threading
from collections import OrderedDict
from functools import cache

from looplab.diagrams._codegen.program import Executable
from looplab.diagrams._codegen.python import PythonProgram
from looplab.diagrams._engine.stepping import write_kernel
from looplab.diagrams._system import Structure
from looplab.diagrams._tableaux import Tableau

_KEPT = 32
# Optimising costs about as much as this many steps of unoptimised code, whatever the size.
_STEPS_WORTH_OPTIMISING = 300_000

_kernels: OrderedDict[tuple[Structure, Tableau, str], tuple[Executable, int]] = OrderedDict()
_lock = threading.Lock()


@cache
def native_is_available() -> bool:
    try:
        import looplab.diagrams._codegen.native  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def kernel_for(structure: Structure, tableau: Tableau, backend: str, steps: float) -> Executable:
    """A kernel that is optimised at least as far as a run of `steps` steps deserves."""
    wanted = 2 if backend == "native" and steps >= _STEPS_WORTH_OPTIMISING else 0
    key = (structure, tableau, backend)
    with _lock:
        entry = _kernels.pop(key, None)
        if entry is None or entry[1] < wanted:
            entry = _compile(structure, tableau, backend, wanted), wanted
        _kernels[key] = entry
        if len(_kernels) > _KEPT:
            _kernels.popitem(last=False)
    return entry[0]


def _compile(structure: Structure, tableau: Tableau, backend: str, level: int) -> Executable:
    program = write_kernel(structure, tableau)
    if backend == "python":
        return PythonProgram(program)
    from looplab.diagrams._codegen.native import NativeProgram

    return NativeProgram(program, level)
