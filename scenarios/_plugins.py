"""Blocks and methods that are not installed: from a file that the user names, or from memory."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, TypeVar

from looplab.blocks._core.errors import InputError, quote
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.identification._method import METHODS

Plugin = TypeVar("Plugin")

LOADED: list[Path] = []  # the files loaded so far, which a cluster's workers must load too


def register(plugin: Plugin) -> Plugin:
    """Make a block class or a method function known by name. It also works as a decorator."""
    if BLOCK_TYPES.accepts(plugin):
        BLOCK_TYPES.add(plugin)
    elif METHODS.accepts(plugin):
        METHODS.add(plugin)
    else:
        raise InputError(f"{quote(plugin)} is neither a Block class nor a function of a `record`.")
    return plugin


@contextmanager
def forgetting_plugins() -> Iterator[None]:
    """Forget, at the end, the plug-ins that were registered within this context."""
    tables: list[dict[str, Any]] = [BLOCK_TYPES.all(), METHODS.all()]
    copies, files = list(map(dict, tables)), list(LOADED)
    try:
        yield
    finally:
        LOADED[:] = files
        for table, copy in zip(tables, copies, strict=True):
            table.clear()
            table.update(copy)


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file, and register the public blocks and methods that it defines."""
    path = Path(file)
    spec = spec_from_file_location(f"looplab_plugin_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError(f"{path}: there is no such Python file. A plug-in is a .py file.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        # Python's cache would miss an edit that keeps the size and comes within a second.
        code = compile(path.read_bytes(), spec.origin or path, "exec", dont_inherit=True)
        exec(code, vars(module))
        count = BLOCK_TYPES.add_module(module) + METHODS.add_module(module)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == spec.origin]
        place = f"{path}:{lines[-1]}" if lines else path
        raise InputError(f"{place}: the plug-in failed: {type(error).__name__}: {error}") from error
    if not count:
        raise InputError(
            f"{path} defines no Block class, and no function whose first argument is `record`."
        )
    if path.resolve() not in LOADED:
        LOADED.append(path.resolve())
