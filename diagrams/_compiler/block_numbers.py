"""A diagram's numbers, apart from its structure. Diagrams of one structure can share a trace."""

import copy
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

from looplab.blocks import Block, Subsystem, Value, Wiring
from looplab.blocks._core.parameters import parameters_of
from looplab.blocks._core.signals import is_large_and_dense
from looplab.blocks._core.symbol import Symbol
from looplab.blocks._core.wiring import Part, parts_of

AnyWiring = TypeVar("AnyWiring", bound=Wiring)


class SeparatedBlock(NamedTuple):
    structure: Hashable
    numbers: list[Value]


class SeparatedWiring(NamedTuple):
    structure: Hashable
    numbers: dict[str, list[Value]]  # by the path of their block
    is_built_in: bool  # every block is one of looplab.blocks


def separate(block: Block, unrolls: bool = False) -> SeparatedBlock:
    """Tables count as structure, and so do large matrices unless products are unrolled."""
    numbers: list[Value] = []
    keeps_matrices = not (unrolls or block.elementwise)

    def structure_of(value: Any) -> Any:
        if isinstance(value, float | Symbol):
            numbers.append(value)
            return float
        if isinstance(value, dict):
            return tuple((key, structure_of(each)) for key, each in value.items())
        if isinstance(value, tuple) and not (keeps_matrices and _is_large_matrix(value)):
            return tuple(map(structure_of, value))
        return value

    numeric, others = _fields_of(block_type := cast(type, type(block)))
    structure = [structure_of(getattr(block, name)) for name in numeric]
    structure += [getattr(block, name) for name in others]
    if len(vars(block)) > len(structure):  # a plug-in may keep what it derives from its numbers
        fields = parameters_of(block_type)
        structure += [each for name, each in vars(block).items() if name not in fields]
    return SeparatedBlock((block_type, *structure), numbers)


def with_numbers(block: Block, numbers: Iterable[Value], unrolls: bool = False) -> Block:
    """A copy with other numbers, in the order in which `separate` gives them. It is not checked."""
    remaining = iter(numbers)
    keeps_matrices = not (unrolls or block.elementwise)

    def filled(value: Any) -> Any:
        if isinstance(value, float | Symbol):
            return next(remaining)
        if isinstance(value, dict):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, tuple) and not (keeps_matrices and _is_large_matrix(value)):
            return tuple(map(filled, value))
        return value

    twin = copy.copy(block)
    for name in _fields_of(cast(type, type(block)))[0]:
        object.__setattr__(twin, name, filled(getattr(block, name)))
    return twin


def separate_wiring(wiring: Wiring, unrolls: bool = False) -> SeparatedWiring:
    structure, numbers, is_built_in = [], {}, True
    for path, block, inputs in _parts(wiring, ""):
        own, numbers[path] = separate(block, unrolls)
        structure.append((path, own, inputs))
        is_built_in &= type(block).__module__.startswith("looplab.blocks.")
    return SeparatedWiring(tuple(structure), numbers, is_built_in)


def with_blocks(wiring: AnyWiring, blocks: Mapping[str, Block], prefix: str = "") -> AnyWiring:
    """A copy with other blocks at some paths, wired as before. It is not checked."""
    twin = copy.copy(wiring)
    twin._parts = {}
    for name, part in parts_of(wiring).items():
        block = blocks.get(prefix + name, part.block)
        if isinstance(block, Subsystem):
            inner, block = with_blocks(block.blocks, blocks, f"{prefix}{name}/"), copy.copy(block)
            object.__setattr__(block, "blocks", inner)
        twin._parts[name] = part if block is part.block else Part(block, part.inputs)
    return twin


def _parts(wiring: Wiring, prefix: str) -> Iterator[tuple[str, Block, Hashable]]:
    for name, (block, inputs) in parts_of(wiring).items():
        yield prefix + name, block, tuple(inputs.items() if isinstance(inputs, dict) else inputs)
        if isinstance(block, Subsystem):
            yield from _parts(block.blocks, f"{prefix}{name}/")


def _is_large_matrix(value: tuple[Any, ...]) -> bool:
    return bool(value) and isinstance(value[0], tuple) and is_large_and_dense(value)


@cache
def _fields_of(block_type: type) -> tuple[list[str], list[str]]:
    """The fields that may hold numbers for a kernel, and the others but a subsystem's parts."""
    numeric, others = [], []
    for name, spec in parameters_of(block_type).items():
        if not spec.bulk and spec.kind != "object":
            numeric.append(name)
        elif not (issubclass(block_type, Subsystem) and name == "blocks"):
            others.append(name)
    return numeric, others
