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
    """Make a block or a fitting method of your own known by name, so that scenarios can use it.

    It also works as a decorator. A class `SquareLaw` gets the name `square_law`, and a function
    `known_lag` gets the name `known-lag`.

    Parameters
    ----------
    plugin : class or function
        A subclass of `Block`, or a function whose first argument is called `record`.

    Returns
    -------
    class or function
        `plugin` itself.

    Raises
    ------
    InputError
        If it is neither a block nor a method.

    Examples
    --------
    >>> import looplab
    >>> from looplab.identification import FOPDTModel
    >>> @looplab.register
    ... def known_lag(record):
    ...     return FOPDTModel(record.step_response().gain, time_constant=2, delay=2.15)
    >>> (fit,) = looplab.load("step-test").identify({"identify.methods": ["known-lag"]})
    >>> round(fit.parameters["gain"], 2)
    1.25
    """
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
    """Run a Python file, and register the blocks and the fitting methods that it defines.

    It takes the names in the file's `__all__`, or else those that do not begin with an underscore.
    The file can do whatever Python can, so load only files that you trust.

    Parameters
    ----------
    file : path
        The .py file.

    Raises
    ------
    InputError
        If the file is missing, fails when it is run, or defines no block and no method.

    Examples
    --------
    >>> from pathlib import Path
    >>> import looplab
    >>> size = Path("mine.py").write_text('''
    ... from looplab.identification import FOPDTModel
    ... def fixed_lag(record):
    ...     return FOPDTModel(record.step_response().gain, time_constant=2, delay=2.15)
    ... ''')
    >>> looplab.load_plugin("mine.py")
    >>> (fit,) = looplab.load("step-test").identify({"identify.methods": ["fixed-lag"]})
    >>> round(fit.parameters["gain"], 2)
    1.25
    """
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
