"""The native back end: a program compiled by LLVM for this processor."""

import ctypes
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm

from looplab.blocks._operations import C_LIBRARY
from looplab.diagrams._codegen import llvm_text
from looplab.diagrams._codegen import program as ir


class NativeProgram:
    """Its entry functions run without the interpreter's lock."""

    def __init__(self, program: ir.Program, optimisation: int) -> None:
        self.layout = ir.Layout(program)
        self.source = llvm_text.render(program, self.layout)
        machine = _host()(opt=optimisation)
        self._context = llvm.create_context()  # its own, so that all is freed with the kernel
        module = llvm.parse_assembly(self.source, self._context)
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        module.verify()
        if optimisation:
            passes = llvm.create_pass_builder(
                machine, llvm.create_pipeline_tuning_options(speed_level=optimisation)
            )
            passes.getModulePassManager().run(module, passes)
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (1 + len(self.layout.separate)))
        self._entries = {
            name: signature(self._engine.get_function_address(name)) for name in program.entries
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


@cache
def _host() -> Callable[..., Any]:
    """Set LLVM up, once. Returns a maker of target machines, since each kernel owns one."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in C_LIBRARY:
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        llvm.add_symbol(llvm_text.C_PREFIX + name, address)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return partial(
        target.create_target_machine, cpu=llvm.get_host_cpu_name(), features=features, jit=True
    )
