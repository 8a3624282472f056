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
from looplab.diagrams._codegen.program import Optimisation

# LLVM's own levels, for its passes and for its code generator.
_LLVM_LEVELS = {
    Optimisation.NONE: (0, 0),
    Optimisation.LIGHT: (0, 1),
    Optimisation.O1: (1, 1),
    Optimisation.O2: (2, 2),
}


def machine_code(program: ir.Program, level: Optimisation, width: int = 1) -> ir.MachineCode:
    """Compile a program to an object file."""
    layout = ir.Layout(program.arrays, width, varying_names(program) if width > 1 else set())
    speed_level, generator_level = _LLVM_LEVELS[level]
    machine = _host()(opt=generator_level)
    with (
        llvm.create_context() as context,
        llvm.parse_assembly(llvm_text.render(program, layout), context) as module,
    ):
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        module.verify()
        if level > Optimisation.NONE:
            builder = llvm.create_pass_builder(
                machine, llvm.create_pipeline_tuning_options(speed_level=speed_level)
            )
            passes = builder.getModulePassManager()
            if level == Optimisation.LIGHT:
                passes.add_sroa_pass()
            passes.run(module, builder)
        return ir.MachineCode(machine.emit_object(module), layout, program.entries)


class NativeProgram:
    """Machine code, loaded. Its entry functions run without the interpreter's lock."""

    def __init__(self, compiled: ir.MachineCode) -> None:
        code, layout, entries = compiled
        self.layout = layout
        machine = _host()(opt=0)
        context = llvm.create_context()  # its own, so that all is freed with the kernel
        module = llvm.parse_assembly("", context)
        module.triple = machine.triple
        engine = llvm.create_mcjit_compiler(module, machine)
        # The collector frees a cycle in any order, and an engine must not outlive its context.
        weakref.finalize(self, _close_in_turn, engine, context).atexit = False
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (1 + len(layout.separate)))
        self._entries = {name: signature(engine.get_function_address(name)) for name in entries}

    def bind(
        self, buffers: ir.Buffers, callbacks: ir.Callbacks = ()
    ) -> Mapping[str, Callable[[], None]]:
        assert not callbacks
        arrays = [buffers[name] for name in (ir.ARENA, *self.layout.separate)]
        pointers = [array.ctypes.data for array in arrays]
        return {name: partial(self._call, name, pointers, arrays) for name in self._entries}

    def _call(self, name: str, pointers: list[int], arrays: object) -> None:
        """Whoever holds this call holds the arrays and the code too, so neither is freed."""
        self._entries[name](*pointers)


def _close_in_turn(*resources: Any) -> None:
    for resource in resources:
        resource.close()


def target_description() -> str:
    """All that decides whether machine code from another process may run in this one."""
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()
    return repr((*processor, llvm.llvm_version_info))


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
