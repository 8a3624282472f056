"""Describe looplab's public interface, as the installed version has it.

To record a release, run this file with that release installed:

    python tests/released/interface.py tests/released/COMMIT/interface.txt
"""

import dataclasses
import dis
import inspect
import sys
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import typer.main

PACKAGES = [
    "looplab",
    *(f"looplab.{x}" for x in ("blocks", "diagrams", "identification", "scenarios")),
]
OPERATORS = {"__call__", "__getitem__", "__iter__", "__len__", "__contains__"}


def interface(with_inherited=True):
    """For each public name, command and method, its arguments or flags."""
    found = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            found.update(
                _entries(f"{package.__name__}.{name}", getattr(package, name), with_inherited)
            )
    for entry in entry_points(group="looplab.methods"):
        if entry.dist.name == "looplab":
            found[f"method {entry.name}"] = _arguments(entry.load())
    return found | _commands(
        "looplab", typer.main.get_command(import_module("looplab._cli.commands").app)
    )


def _entries(path, value, with_inherited):
    yield path, _arguments(value)
    if not inspect.isclass(value):
        return
    own = [base for base in value.__mro__ if base.__module__.startswith("looplab")]
    names = {name for base in own for name in (*vars(base), *_set_by_init(base))}
    if dataclasses.is_dataclass(value):
        names |= {each.name for each in dataclasses.fields(value)}
    for base in () if with_inherited else own[1:]:
        if any(base.__name__ in import_module(package).__all__ for package in PACKAGES):
            names -= {*dir(base), *_set_by_init(base)}
    for name in sorted(names):
        if not name.startswith("_") or name in OPERATORS:
            yield f"{path}.{name}", _arguments(getattr(value, name, None))


def _set_by_init(cls):
    init = vars(cls).get("__init__")
    steps = dis.get_instructions(init) if inspect.isfunction(init) else ()
    return [step.argval for step in steps if step.opname == "STORE_ATTR"]


def _arguments(value):
    """As in a signature, with `=` after those that have a default, and `*` before keywords."""
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return []
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception without an __init__ of its own
        return []
    words = []
    for each in parameters:
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*..." if each.kind == each.VAR_POSITIONAL else "**...")
        elif each.name != "self":
            star = "*" if each.kind == each.KEYWORD_ONLY else ""
            words.append(star + each.name + ("" if each.default is each.empty else "="))
    return words


def _commands(path, command):
    words = []
    for each in command.params:
        suffix = "" if each.required else "="
        if each.param_type_name == "argument":
            words.append(each.name + suffix)
        else:
            words += [f"*{flag}{suffix}" for flag in (*each.opts, *each.secondary_opts)]
    found = {f"command {path}": words}
    for name, inner in getattr(command, "commands", {}).items():
        found |= _commands(f"{path} {name}", inner)
    return found


if __name__ == "__main__":
    lines = [f"{name}: {' '.join(words)}".rstrip() for name, words in interface(False).items()]
    Path(sys.argv[1]).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
