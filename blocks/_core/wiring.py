"""Blocks wired by name, and blocks that are made of such a wiring."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from looplab.blocks._core.block import Block, scalar_blocks
from looplab.blocks._core.errors import InputError, KeyPath, Problem, listing, quote, suggest

RESERVED_NAMES = ("time", "t")
_NAME = re.compile(r"\w([\w -]{0,198}\w)?")
_INDEX = re.compile("[0-9]{1,9}")

Inputs = Sequence[str] | Mapping[str, str]
OutputNames = Mapping[str, Sequence[str] | None]  # by block; None where the type is unknown


class Source(NamedTuple):
    """One output of one block, or a row or an element of it."""

    block: str
    output: int
    element: tuple[int, ...] = ()


class Connection(NamedTuple):
    """The signal that is connected to an input port."""

    port: str
    source: Source
    negated: bool


class Part(NamedTuple):
    """A block and its inputs as the user gave them."""

    block: Block
    inputs: Inputs


class Wiring:
    """A set of named blocks, each with the names of the signals that it reads.

    The order in which the blocks are added does not matter. `Diagram` is a wiring that can be
    simulated, and `Composite.compose` gets one to fill.

    Examples
    --------
    >>> from looplab.blocks import Gain, Step, Wiring
    >>> parts = Wiring()
    >>> y = parts.add("y", Gain(2), "u")
    >>> u = parts.add("u", Step())
    >>> list(parts.blocks), parts.blocks[y].gain
    (['y', 'u'], 2.0)
    """

    def __init__(self) -> None:
        self._parts: dict[str, Part] = {}
        self._ports: tuple[str, ...] = ()  # the input ports of the composite that it belongs to

    @property
    def blocks(self) -> Mapping[str, Block]:
        """The blocks by name, in the order in which they were added."""
        return MappingProxyType({name: part.block for name, part in self._parts.items()})

    def add(self, name: str, block: Block, /, *signals: str, **ports: str) -> str:
        """Add a block and connect its inputs.

        A signal is written as `block` or `block.output`, and a minus sign in front negates it. It
        may name a block that is added later.

        Parameters
        ----------
        name : str
            The block's name, which is also the name of its output signal.
        block : Block
            The block.
        *signals : str
            The input signals, in the order of the block's ports.
        **ports : str
            The input signals by port name, in place of `signals`.

        Returns
        -------
        str
            `name`, for use as the input of another block.

        Raises
        ------
        InputError
            If the name is taken or not allowed, or the inputs are given in both ways.
        """
        check_name(name)
        if name in self._parts:
            raise InputError(f"there is already a block {name!r}. Give each its own name.")
        if not isinstance(block, Block):
            raise InputError(f"{name!r} must be a block such as Gain(gain=2), not {quote(block)}.")
        if signals and ports:
            raise InputError(f"block {name!r}: give its inputs all in order or all by port.")
        for signal in (*signals, *ports.values()):
            if not isinstance(signal, str):
                raise InputError(f"block {name!r}: an input is a name, not {quote(signal)}.")
        self._parts[name] = Part(block, ports or signals)
        return name


@dataclass(frozen=True)
class Composite(Block):
    """The base class of blocks that are made of other blocks. A subclass defines `compose`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> class Valve(blocks.Composite):
    ...     def compose(self, parts):
    ...         opening = parts.add("opening", blocks.Saturation(0, 1), "in")
    ...         return parts.add("flow", blocks.Gain(10), opening)
    >>> diagram = Diagram()
    >>> y = diagram.add("y", Valve(), diagram.add("u", blocks.Ramp(slope=0.75)))
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [0.0, 7.5, 10.0]
    """

    def compose(self, parts: Wiring) -> str | Sequence[str]:
        """Add the blocks that this block is made of.

        Parameters
        ----------
        parts : Wiring
            An empty wiring to add them to. They read this block's inputs by its ports' names.

        Returns
        -------
        str or sequence of str
            The name of the signal for each of `outputs`.
        """
        raise NotImplementedError("a composite needs a method compose(self, parts)")


def compose_parts(block: Composite, ports: Sequence[str]) -> tuple[Wiring, list[str]]:
    """A composite's parts, and the signals that it gives for its outputs."""
    parts = Wiring()
    parts._ports = tuple(ports)
    signals = block.compose(parts)
    return parts, [signals] if isinstance(signals, str) else list(signals or ())


def parts_of(wiring: Wiring) -> Mapping[str, Part]:
    return wiring._parts


def check_name(name: object) -> None:
    if name in RESERVED_NAMES:
        raise InputError(f"{name!r} is reserved for the time. Choose another name.")
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"{quote(name)} cannot name a block. Use up to 200 letters, digits and underscores, "
            "with spaces or hyphens only inside, and put any other text in its 'label'."
        )


def find_source(signal: str, outputs: OutputNames) -> Source:
    """Resolve a signal's name: `block` or `block.port`, with any indices after it."""
    block, *rest = signal.split(".")
    if block not in outputs:
        remedy = suggest(block, outputs, "The blocks are")
        if (terms := re.fullmatch(r"(.+?) *([-+]) *(.+)", block)) and terms[1] in outputs:
            remedy = f"A sum lists its inputs: in: [{terms[1]}, {terms[2].strip('+')}{terms[3]}]."
        if block in RESERVED_NAMES:
            remedy = "For the time as a signal, add a block of type clock."
        raise InputError(f"there is no block {quote(block)}. {remedy}")
    names = outputs[block]
    if not rest or names is None:
        return Source(block, 0)
    # An index picks one of several outputs, or an element of the only output.
    ports = {str(index): index for index in range(len(names)) if len(names) > 1}
    ports |= {name: index for index, name in enumerate(names)}
    if rest[0] not in ports and (len(names) > 1 or not _INDEX.fullmatch(rest[0])):
        remedy = suggest(rest[0], names, "Its outputs are")
        raise InputError(f"block {block!r} has no output {quote(rest[0])}. {remedy}")
    output = ports[rest.pop(0)] if rest[0] in ports else 0
    if len(rest) > 2 or not all(map(_INDEX.fullmatch, rest)):
        raise InputError(f"an element is named by one or two indices from 0, as in {block}.0.")
    return Source(block, output, tuple(map(int, rest)))


def split_sign(signal: str) -> tuple[str, bool]:
    """The signal's name, and whether a minus sign stands before it."""
    signal = signal.strip()
    name = signal[1:].strip() if signal.startswith(("-", "+")) else signal
    return name, signal.startswith("-")


def connect(
    name: str, ports: Sequence[str] | None, inputs: Inputs, outputs: OutputNames
) -> list[Connection]:
    """Resolve the inputs of the block `name`, in the order of its `ports`."""
    problems = _port_problems(name, ports, inputs)
    connections = []
    for key, text in inputs.items() if isinstance(inputs, Mapping) else enumerate(inputs):
        signal, negated = split_sign(text)
        try:
            source = find_source(signal, outputs)
        except InputError as error:
            message = f"block {name!r} reads {quote(text)}, but {error}"
            problems.append(Problem(message, ("blocks", name, "in", key)))
            continue
        port = key if isinstance(key, str) else ports[key] if ports and key < len(ports) else signal
        connections.append(Connection(port, source, negated))
    if problems:
        raise InputError(*problems)
    return sorted(connections, key=lambda each: ports.index(each.port)) if ports else connections


def ports_for(block: Block | type[Block], inputs: Inputs) -> Sequence[str] | None:
    """The block's set of ports that best matches the named inputs. A list means the first set."""
    if not isinstance(inputs, Mapping) or block.inputs is None:
        return block.inputs
    choices = (block.inputs, *block.other_inputs)
    return max(choices, key=lambda ports: len(inputs.keys() & ports))


def connect_part(name: str, part: Part, outputs: OutputNames) -> list[Connection]:
    """Resolve a block's inputs, and let the block check the ports that they use."""
    connections = connect(name, ports_for(part.block, part.inputs), part.inputs, outputs)
    try:
        for block in scalar_blocks(part.block):
            block.check_ports([connection.port for connection in connections])
    except InputError as error:
        raise within_block(name, error) from None
    return connections


def connect_all(wiring: Wiring, outputs: OutputNames) -> dict[str, list[Connection]]:
    """Resolve the inputs of every block, and report all the problems together."""
    connections = {}
    problems: list[Problem] = []
    for name, part in parts_of(wiring).items():
        try:
            connections[name] = connect_part(name, part, outputs)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return connections


def within_block(name: str, error: InputError) -> InputError:
    """The error with the block's name in each message and each path."""
    subject = f"block {name!r}"
    return InputError(*(each.within("blocks", name, subject=subject) for each in error.problems))


def _port_problems(name: str, ports: Sequence[str] | None, inputs: Inputs) -> list[Problem]:
    """The problems of inputs that are missing, surplus or connected to an unknown port."""
    path: KeyPath = ("blocks", name, "in")
    if ports is None or not (ports or inputs):
        return []
    if not ports:
        return [Problem(f"block {name!r} is a source and takes no input. Remove its 'in'.", path)]
    if not inputs:
        example = "NAME" if len(ports) == 1 else f"{{{', '.join(f'{p}: NAME' for p in ports)}}}"
        return [Problem(f"block {name!r} has no input connected. Add 'in: {example}'.", path)]
    if not isinstance(inputs, Mapping):
        if len(inputs) == len(ports):
            return []
        wanted = "one input" if len(ports) == 1 else f"{len(ports)} inputs ({listing(ports)})"
        message = f"block {name!r} takes {wanted}, not {len(inputs)}."
        if len(inputs) > len(ports):
            message += " Put a sum before it to add signals, or a mux to make a vector."
        return [Problem(message, path)]
    unknown = [
        Problem(
            f"block {name!r} has no port {quote(port)}. {suggest(port, ports, 'Its ports are')}",
            (*path, port),
            in_key=True,
        )
        for port in inputs
        if port not in ports
    ]
    return unknown or [
        Problem(f"block {name!r} has nothing at its port {port!r}. Add '{port}: NAME'.", path)
        for port in ports
        if port not in inputs
    ]
