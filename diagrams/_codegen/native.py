"""The native back end: a program compiled by LLVM for this processor."""

import ctypes
import sys
import weakref
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm

from looplab.blocks._core.operations import C_LIBRARY
from looplab.diagrams._codegen import llvm_text
from looplab.diagrams._codegen import program as ir
from looplab.diagrams._codegen.lanes import varying_names


class NativeProgram:
    """Its entry functions run without the interpreter's lock."""

    def __init__(self, program: ir.Program, optimisation: int, width: int = 1) -> None:
        self.layout = ir.Layout(program, width, varying_names(program) if width > 1 else set())
        self.source = llvm_text.render(program, self.layout)
        machine = _host()(opt=optimisation)
        context = llvm.create_context()  # its own, so that all is freed with the kernel
        module = llvm.parse_assembly(self.source, context)
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        module.verify()
        if optimisation:
            passes = llvm.create_pass_builder(
                machine, llvm.create_pipeline_tuning_options(speed_level=optimisation)
            )
            passes.getModulePassManager().run(module, passes)
        engine = llvm.create_mcjit_compiler(module, machine)
        # The collector frees a cycle in any order, and an engine must not outlive its context.
        weakref.finalize(self, _close_in_turn, engine, context).atexit = False
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (1 + len(self.layout.separate)))
        self._entries = {
            name: signature(engine.get_function_address(name)) for name in program.entries
        }

    def bind(
        self, buffers: ir.Buffers, callbacks: ir.Callbacks = ()
    ) -> Mapping[str, Callable[[], None]]:
        assert not callbacks
        pointers = [
            buffers[name].ctypes.data_as(ctypes.c_void_p)
            for name in (ir.ARENA, *self.layout.separate)
        ]
        return {name: partial(function, *pointers) for name, function in self._entries.items()}


def _close_in_turn(*resources: Any) -> None:
    for resource in resources:
        resource.close()


def register_width() -> int:
    """How many floats a vector register of this processor holds."""
    features = _features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every system
        return ""


@cache
def _host() -> Callable[..., Any]:
    """Set LLVM up, once. Returns a maker of target machines, since each kernel owns one."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in C_LIBRARY:
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        llvm.add_symbol(llvm_text.C_PREFIX + name, address)
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return partial(
        target.create_target_machine, cpu=llvm.get_host_cpu_name(), features=_features(), jit=True
    )
