"""The base classes of blocks, which define what a block can declare and compute."""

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
    """The base class of all blocks. A block is its parameters and its equations.

    A subclass is a frozen dataclass. It declares its parameters with `parameter`, defines `output`,
    and overrides the other methods that it needs.

    In the equations, the state `x` has the form of `initial_state()`: None, one value or a tuple.
    The input `u` is one value for a block with one input port, and otherwise a `Ports`. The
    equations are called once, with symbols in place of numbers. So use `where` to branch on a
    signal. An `if` works only on a parameter.

    Attributes
    ----------
    inputs : tuple of str, or None
        The names of the input ports. With None, the user connects any number and names them.
    other_inputs : tuple of tuples of str
        Alternative sets of ports, which the user chooses by naming them.
    outputs : tuple of str
        The names of the outputs.
    elementwise : bool
        If true, the equations run once for each element of a vector. If false, they get arrays.
    label, unit : str
        The signal's name and unit in figures.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> class Square(blocks.Block):
    ...     def output(self, x, u):
    ...         return u * u
    >>> diagram = Diagram()
    >>> y = diagram.add("y", Square(), diagram.add("u", blocks.Clock()))
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 1.0, 4.0, 9.0]
    """

    inputs: ClassVar[tuple[str, ...] | None] = ("in",)  # None: any number, named by the user
    other_inputs: ClassVar[tuple[tuple[str, ...], ...]] = ()  # alternative sets of ports
    outputs: ClassVar[tuple[str, ...]] = ("out",)
    # If true, the equations run once for each element. If false, they get whole numpy arrays.
    elementwise: ClassVar[bool] = True

    _: KW_ONLY
    label: str = parameter("the signal's name in figures", default="")
    unit: str = parameter("the signal's unit in figures", default="")

    def __post_init__(self) -> None:
        clean_fields(self)
        for each in scalar_blocks(self):
            each.check()

    def check(self) -> None:
        """Raise InputError if the parameters contradict each other. It runs on construction."""

    def check_ports(self, names: Sequence[str]) -> None:
        """Raise InputError if the block cannot work with the ports that the user connected.

        Parameters
        ----------
        names : sequence of str
            The names of the connected input ports.
        """

    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs. Override it if they depend on the parameters."""
        return self.outputs

    def in_scope(self, parameters: Mapping[str, Any]) -> Self:
        """Give the block access to the parameters of the scenario that contains it.

        Parameters
        ----------
        parameters : mapping
            The scenario's parameters, by name.

        Returns
        -------
        Block
            A copy that holds the values that it needs. By default, the block itself.
        """
        return self

    def initial_state(self) -> Any:
        """The state at time 0: one value, a tuple of values, or None if there is no state."""
        return None

    def derivative(self, x: Any, u: Any) -> Any:
        """Compute the state's rate of change.

        Parameters
        ----------
        x : Value, tuple or None
            The state, in the form of `initial_state()`.
        u : Value or Ports
            The input, or all the inputs unless the block declares exactly one port.

        Returns
        -------
        Value, tuple or None
            The rate, in the form of `x`. The default, None, keeps the state constant between
            events.
        """
        return None

    def jump(self, x: Any, u: Any) -> Any:
        """Compute the state after an event, such as a reset or the switching of a relay.

        The solver applies it again until the state no longer changes.

        Parameters
        ----------
        x : Value, tuple or None
            The state, in the form of `initial_state()`.
        u : Value or Ports
            The input, or all the inputs unless the block declares exactly one port.

        Returns
        -------
        Value, tuple or None
            The new state, in the form of `x`. By default, `x` itself.
        """
        return x

    def output(self, x: Any, u: Any) -> Any:
        """Compute the block's output.

        Parameters
        ----------
        x : Value, tuple or None
            The state, in the form of `initial_state()`.
        u : Value or Ports
            The input, or all the inputs unless the block declares exactly one port.

        Returns
        -------
        Value or tuple
            One value, or a tuple with a value for each of `outputs`.
        """
        raise NotImplementedError("a block needs a method output(self, x, u)")


@dataclass(frozen=True)
class SampledBlock(Block):
    """The base class of blocks that act once in each sample time and hold their outputs between.

    At a sample, `output` is computed first. Then `update` gives the state for the next sample.

    Attributes
    ----------
    sample_time : float
        The time between samples.
    sample_offset : float
        The time of the first sample.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> class Doubling(blocks.SampledBlock):
    ...     inputs = ()
    ...     def initial_state(self):
    ...         return 1.0
    ...     def update(self, x, u):
    ...         return 2 * x
    ...     def output(self, x, u):
    ...         return x
    >>> diagram = Diagram()
    >>> y = diagram.add("y", Doubling(sample_time=1))
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [1.0, 2.0, 4.0, 8.0]
    """

    _: KW_ONLY
    sample_time: float = parameter_of_kind("number", "time between samples", unit="s", above=0)
    sample_offset: float = parameter_of_kind(
        "number", "time of the first sample", default=0.0, unit="s", at_least=0
    )

    def initial_output(self) -> Any:
        """The output before the first sample, in the form of `output`. None means zero."""
        return None

    def update(self, x: Any, u: Any) -> Any:
        """Compute the state at the next sample.

        Parameters
        ----------
        x : Value, tuple or None
            The state, in the form of `initial_state()`.
        u : Value or Ports
            The input, or all the inputs unless the block declares exactly one port.

        Returns
        -------
        Value, tuple or None
            The next state, in the form of `x`. By default, `x` itself.
        """
        return x


class Ports(tuple[Value, ...]):
    """A tuple of a block's input values, in the order of its ports.

    A block's equations get it as `u`, unless the block declares exactly one input port.

    Attributes
    ----------
    names : tuple of str
        The names of the ports.

    Examples
    --------
    >>> from looplab.blocks import Ports
    >>> u = Ports(["setpoint", "measurement"], [5.0, 3.0])
    >>> setpoint, measurement = u
    >>> setpoint - measurement, u.names[0]
    (2.0, 'setpoint')
    """

    names: tuple[str, ...]

    def __new__(cls, names: Sequence[str], values: Sequence[Value]) -> Self:
        ports = super().__new__(cls, values)
        ports.names = tuple(names)
        return ports


def vector_parameters(block: Block) -> dict[str, Any]:
    """The parameters that were given as a vector or a matrix, with a number for each element."""
    values = {n: getattr(block, n) for n, spec in parameters_of(type(block)).items() if spec.lists}
    return {name: as_signal(value) for name, value in values.items() if isinstance(value, tuple)}


def scalar_block(block: AnyBlock, numbers: Mapping[str, Any], index: Shape) -> AnyBlock:
    """A copy of the block in which each of `numbers` is replaced by its element at `index`."""
    scalar = copy.copy(block) if numbers else block
    for name, signal in numbers.items():
        object.__setattr__(scalar, name, element_at(signal, index))
    return scalar


def scalar_blocks(block: AnyBlock) -> Iterator[AnyBlock]:
    """The block for each element of its vector parameters, or just the block if it has none."""
    numbers = vector_parameters(block)
    for index in np.ndindex(common_shape((repr(name), each) for name, each in numbers.items())):
        yield scalar_block(block, numbers, index)
