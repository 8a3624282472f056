"""A diagram as the text of a scenario."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from looplab.blocks import Callback, Subsystem, Wiring
from looplab.blocks._core.errors import InputError
from looplab.blocks._core.files import create_file, replace_file
from looplab.blocks._core.parameters import parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.blocks._core.wiring import Part, parts_of
from looplab.diagrams import Diagram
from looplab.diagrams._compiler.signal_names import as_names
from looplab.diagrams._diagram import EVERY, SEED
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Backend, Events, MethodName, Solver
from looplab.diagrams._runtime.steady import Initial
from looplab.scenarios._file_source import File
from looplab.scenarios._yaml.document import VERSION

_HEADER = "# Saved by looplab, which replaces this file only while it is unedited. Checksum "


def save(
    diagram: Diagram,
    file: str | os.PathLike[str],
    stop: float,
    step: float | None = None,
    *,
    method: MethodName | None = None,
    events: Events = "locate",
    backend: Backend = "native",
    initial: Initial = None,
    seed: int = 0,
    record: Sequence[str] | None = None,
    every: int = 1,
    title: str = "",
    overwrite: bool = False,
) -> None:
    """Write a diagram to a scenario file.

    The scenario gives the same numbers as `diagram.simulate` with the same arguments.

    Parameters
    ----------
    diagram : Diagram
        The diagram to save.
    file : path
        The YAML file to write.
    stop, step, method, events, backend, initial, seed, record, every
        The settings of the run, as for `Diagram.simulate`.
    title : str
        The scenario's title.
    overwrite : bool
        Whether to replace any existing file. Without it, a file is replaced only if `save` wrote
        it and nobody edited it.

    Raises
    ------
    InputError
        If the diagram or a setting is faulty, if a block calls Python, or if the file cannot be
        written or must not be replaced.

    Examples
    --------
    >>> import looplab
    >>> from looplab.blocks import Ramp
    >>> diagram = looplab.Diagram()
    >>> y = diagram.add("y", Ramp(slope=2))
    >>> looplab.save(diagram, "ramp.yaml", stop=3, step=1)
    >>> looplab.load("ramp.yaml").simulate()["y"].tolist()
    [0.0, 2.0, 4.0, 6.0]
    """
    solver, record = Solver(stop, step, method, events, backend), as_names(record)
    seed, every = SEED.clean(seed), EVERY.clean(every)
    Simulation(diagram, solver, seed, record, initial, (), every)  # refuse what could not load
    head = {"format": VERSION, "title": title, "solver": _settings(solver), "seed": seed}
    head["initial"] = initial if isinstance(initial, str) else None
    lines = [yaml_line(key, value) for key, value in head.items() if value]
    steady = () if isinstance(initial, str) else initial or ()
    lines += _block_lines(diagram, Path(file).parent, steady)
    if every > 1:
        lines.append(
            yaml_line("record", ({"signals": record} if record else {}) | {"every": every})
        )
    elif record is not None:
        lines.append(yaml_line("record", record))
    remedy = "Choose another name, or pass overwrite=True."
    write_scenario(Path(file), "".join(lines), remedy, overwrite)


def write_scenario(path: Path, body: str, remedy: str, overwrite: bool = False) -> None:
    """Write a text under its checksum. `remedy` says what to do if an edited file is there."""
    if overwrite or _is_unedited(path):
        replace_file(path, _with_checksum(body))
    else:
        create_file(path, _with_checksum(body), remedy)


def _block_lines(wiring: Wiring, folder: Path, steady: Sequence[str]) -> list[str]:
    lines = []
    for name, part in parts_of(wiring).items():
        entry = entry_of(name, part, folder) | ({"initial": "steady"} if name in steady else {})
        if isinstance(part.block, Subsystem):
            inner = [path.partition("/")[2] for path in steady if path.startswith(f"{name}/")]
            own = [yaml_line(key, value) for key, value in entry.items() if key != "blocks"]
            own += _block_lines(part.block.blocks, folder, inner)
            lines += [f"{name}:\n", *(f"  {line}" for line in own)]
        else:
            lines.append(yaml_line(name, entry))
    return ["blocks:\n", *(f"  {line}" for line in lines)]


def entry_of(name: str, part: Part, folder: Path) -> dict[str, Any]:
    """A block as an entry of `blocks`, in a file in `folder`."""
    block = part.block
    if isinstance(block, Callback):
        raise InputError(
            f"block {name!r} calls Python, and a scenario never runs code. Replace it."
        )
    if isinstance(block, File) and not Path(block.file).is_absolute():
        block = replace(block, file=Path(os.path.relpath(block.file, folder)).as_posix())
    kind = BLOCK_TYPES.name_of(type(block))
    if BLOCK_TYPES.all().get(kind, type(block)) is not type(block):
        raise InputError(f"block {name!r} would load as the built-in {kind!r}. Rename its class.")
    inputs = dict(part.inputs) if isinstance(part.inputs, dict) else list(part.inputs)
    wired = {"in": inputs[0] if isinstance(inputs, list) and len(inputs) == 1 else inputs}
    return {"type": kind, **_settings(block), **(wired if inputs else {})}


def _settings(instance: object) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    specs = parameters_of(type(instance))
    values = {name: getattr(instance, name) for name in specs}
    return {
        name: _as_yaml_data(value) for name, value in values.items() if value != specs[name].default
    }


def _as_yaml_data(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_yaml_data(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_as_yaml_data(each) for each in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if is_whole else value


def yaml_line(key: str, value: Any) -> str:
    options: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": 2**30}
    return f"{key}: {yaml.safe_dump([value], default_flow_style=True, **options).strip()[1:-1]}\n"


def _with_checksum(body: str) -> str:
    return f"{_HEADER}{hashlib.sha256(body.encode()).hexdigest()[:8]}.\n{body}"


def _is_unedited(path: Path) -> bool:
    with suppress(OSError, UnicodeDecodeError):
        text = path.read_text(encoding="utf-8") if path.is_file() and not path.is_symlink() else ""
        return text == _with_checksum(text.partition("\n")[2])
    return False
