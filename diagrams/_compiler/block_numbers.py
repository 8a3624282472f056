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

_NUMBER = (float, Symbol)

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
    fields = _fields_of(cast(type, type(block)))
    structure: list[Any] = [type(block)]
    keeps_matrices = not (unrolls or block.elementwise)
    structure += [
        _structure_of(getattr(block, name), numbers, keeps_matrices) for name in fields.numeric
    ]
    # Beside its other fields, a plug-in may keep what it derives from its numbers.
    structure += [each for name, each in vars(block).items() if name not in fields.left_out]
    return SeparatedBlock(tuple(structure), numbers)


def with_numbers(block: Block, numbers: Iterable[Value], unrolls: bool = False) -> Block:
    """A copy with other numbers, in the order in which `separate` gives them. It is not checked."""
    remaining = iter(numbers)
    keeps_matrices = not (unrolls or block.elementwise)

    def filled(value: Any) -> Any:
        if isinstance(value, _NUMBER):
            return next(remaining)
        if isinstance(value, dict):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, tuple) and not (keeps_matrices and _is_large_matrix(value)):
            return tuple(map(filled, value))
        return value

    twin = copy.copy(block)
    for name in _fields_of(cast(type, type(block))).numeric:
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


def _structure_of(value: Any, numbers: list[Value], keeps_matrices: bool) -> Any:
    """The value with `float` in place of each number, which is added to `numbers`."""
    if isinstance(value, _NUMBER):
        numbers.append(value)
        return float
    if isinstance(value, tuple) and not (keeps_matrices and _is_large_matrix(value)):
        return tuple([_structure_of(each, numbers, keeps_matrices) for each in value])
    if isinstance(value, dict):
        return tuple((k, _structure_of(v, numbers, keeps_matrices)) for k, v in value.items())
    return value


class _Fields(NamedTuple):
    numeric: list[str]  # that may hold numbers for a kernel
    left_out: set[str]  # those, and a subsystem's parts, which are separated one by one


@cache
def _fields_of(block_type: type) -> _Fields:
    specs = parameters_of(block_type)
    numeric = [name for name, spec in specs.items() if not spec.bulk and spec.kind != "object"]
    return _Fields(
        numeric, {*numeric, "blocks"} if issubclass(block_type, Subsystem) else {*numeric}
    )
