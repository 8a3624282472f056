"""The block contract."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from looplab.blocks._core.parameters import (
    clean_fields,
    parameter,
    parameter_of_kind,
    parameters_of,
)
from looplab.blocks._core.signals import Shape, as_signal, common_shape, element_at
from looplab.blocks._core.symbol import Value

AnyBlock = TypeVar("AnyBlock", bound="Block")


@dataclass(frozen=True)
class Block:
    """Parameters and equations. A subclass is a frozen dataclass that overrides what it needs.

    In the equations `x` has the form of `initial_state()`: None, one value or a tuple. `u` is one
    value for a block with one input port, and otherwise a `Ports`. The equations are called once,
    on symbols, so they branch on a signal with `where`. An `if` on a parameter is fine.
    """

    inputs: ClassVar[tuple[str, ...] | None] = ("in",)  # None: any number, named by the user
    other_inputs: ClassVar[tuple[tuple[str, ...], ...]] = ()  # sets that can be chosen by name
    outputs: ClassVar[tuple[str, ...]] = ("out",)
    # The equations see scalars, once for each element. If false, they see numpy arrays whole.
    elementwise: ClassVar[bool] = True

    _: KW_ONLY
    label: str = parameter("the signal's name in figures", default="")
    unit: str = parameter("the signal's unit in figures", default="")

    def __post_init__(self) -> None:
        clean_fields(self)
        for each in scalar_blocks(self):
            each.check()

    def check(self) -> None:
        """Raise InputError if the parameters do not go together."""

    def check_ports(self, names: Sequence[str]) -> None:
        """Raise InputError if the block cannot work with the ports that the user chose."""

    def output_names(self) -> tuple[str, ...]:
        """`outputs`, unless they depend on the parameters."""
        return self.outputs

    def in_scope(self, parameters: Mapping[str, Any]) -> Self:
        """This block, with whatever it needs of the parameters of the scenario around it."""
        return self

    def initial_state(self) -> Any:
        """The state at time 0."""
        return None

    def derivative(self, x: Any, u: Any) -> Any:
        """The state's rate of change. By default the state holds between events."""
        return None

    def jump(self, x: Any, u: Any) -> Any:
        """The state after an event. It is applied again until it changes nothing."""
        return x

    def output(self, x: Any, u: Any) -> Any:
        """One value, or a tuple with one for each of `outputs`."""
        raise NotImplementedError("a block needs a method output(self, x, u)")


@dataclass(frozen=True)
class SampledBlock(Block):
    """A block that acts once in each sample time and holds its outputs in between.

    At a sample, `output` is computed first and then `update` gives the state for the next one.
    """

    _: KW_ONLY
    sample_time: float = parameter_of_kind("number", "time between samples", unit="s", above=0)
    sample_offset: float = parameter_of_kind(
        "number", "time of the first sample", default=0.0, unit="s", at_least=0
    )

    def initial_output(self) -> Any:
        """The output before the first sample, in the form of `output`. None is zero."""
        return None

    def update(self, x: Any, u: Any) -> Any:
        """The state at the next sample."""
        return x


class Ports(tuple[Value, ...]):
    """A block's input values, in the order of its ports, whose names are in `names`."""

    names: tuple[str, ...]

    def __new__(cls, names: Sequence[str], values: Sequence[Value]) -> Self:
        ports = super().__new__(cls, values)
        ports.names = tuple(names)
        return ports


def listed_numbers(block: Block) -> dict[str, Any]:
    """The parameters that hold a number for each element, as signals."""
    values = {n: getattr(block, n) for n, spec in parameters_of(type(block)).items() if spec.lists}
    return {name: as_signal(value) for name, value in values.items() if isinstance(value, tuple)}


def scalar_block(block: AnyBlock, numbers: Mapping[str, Any], index: Shape) -> AnyBlock:
    """The block as it is for one element of its `listed_numbers`."""
    twin = copy.copy(block) if numbers else block
    for name, signal in numbers.items():
        object.__setattr__(twin, name, element_at(signal, index))
    return twin


def scalar_blocks(block: AnyBlock) -> Iterator[AnyBlock]:
    numbers = listed_numbers(block)
    for index in np.ndindex(common_shape((repr(name), each) for name, each in numbers.items())):
        yield scalar_block(block, numbers, index)
