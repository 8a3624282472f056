"""The block contract."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

from looplab.blocks._parameters import clean_fields, parameter
from looplab.blocks._symbol import Value


@dataclass(frozen=True)
class Block:
    """Parameters and equations. A subclass is a frozen dataclass that overrides what it needs.

    In the equations `x` has the form of `initial_state()`: None, one value or a tuple. `u` is one
    value for a block with one input port, and otherwise a `Ports`. The equations are called once,
    on symbols, so they branch on a signal with `where`. An `if` on a parameter is fine.
    """

    inputs: ClassVar[tuple[str, ...] | None] = ("in",)  # None: any number, named by the user
    outputs: ClassVar[tuple[str, ...]] = ("out",)

    _: KW_ONLY
    label: str = parameter("the signal's name in figures", default="")
    unit: str = parameter("the signal's unit in figures", default="")

    def __post_init__(self) -> None:
        clean_fields(self)
        self.check()

    def check(self) -> None:
        """Raise InputError if the parameters do not go together."""

    def check_ports(self, names: Sequence[str]) -> None:
        """Raise InputError if a block whose `inputs` is None cannot work with these ports."""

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
    """A block that acts at whole multiples of its sample time and holds its outputs between them.

    At a sample, `output` is computed first and then `update` gives the state for the next one.
    """

    _: KW_ONLY
    sample_time: float = parameter("time between samples", unit="s", above=0)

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
