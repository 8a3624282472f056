"""Blocks whose contents are in a library or a subsystem file of the user's, beside the model."""

import re
from pathlib import Path

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.files.reading import read_model
from looplab.scenarios._simulink.files.systems import spaced
from looplab.scenarios._simulink.matlab.scripts import beside
from looplab.scenarios._simulink.model import SavedBlock, System

_MOST_FILES = 30


def follow_links(system: System, folder: Path) -> list[Path]:
    """Give such blocks their contents, where those are found. Returns the files that were read."""
    opened: dict[Path, System] = {}
    waiting = list(system.blocks)
    while waiting:
        block = waiting.pop()
        waiting += block.system.blocks if block.system else ()
        name, *path = re.split("(?<!/)/(?!/)", block.link or block.get("ReferencedSubsystem"))
        file = beside(folder, name, ".slx") or beside(folder, name, ".mdl")
        if file is None:
            continue
        if file not in opened:
            if len(opened) >= _MOST_FILES:
                raise InputError(f"{file}: the model needs over {_MOST_FILES} files. Merge some.")
            opened[file] = read_model(file).system
            waiting += opened[file].blocks
        if not block.link:
            block.system = opened[file]
        elif original := _block_at(opened[file], path):
            _copy(original, block)
    return list(opened)


def _block_at(system: System | None, path: list[str]) -> SavedBlock | None:
    block = None
    for name in (spaced(each.replace("//", "/")) for each in path):
        named = (each for each in (system.blocks if system else ()) if spaced(each.name) == name)
        block = next(named, None)
        system = block.system if block else None
    return block


def _copy(original: SavedBlock, block: SavedBlock) -> None:
    """Copy a library's block into a link to it. The link's own values override the library's."""
    block.type, block.system, block.chart = original.type, original.system, original.chart
    if mask := original.mask:
        own = [
            each._replace(value=block.values.get(each.name, each.value)) for each in mask.parameters
        ]
        block.mask = mask._replace(parameters=own)
    block.link = original.link
    block.values, block.defaults = original.values | block.values, original.defaults
