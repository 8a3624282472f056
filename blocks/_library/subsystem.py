"""A diagram as one block of another."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import InputError, error_at, quote, suggest
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.wiring import (
    Composite,
    Wiring,
    check_name,
    find_source,
    parts_of,
    split_sign,
)
from looplab.blocks._library.edges import Edge

# Each of these keys has an effect only together with one of the keys listed for it.
_REQUIRED_KEYS = {
    "edge": ("trigger",),
    "restart": ("enable",),
    "reset_outputs": ("enable",),
    "initial_outputs": ("enable", "trigger"),
}
CONDITION_KEYS = ("enable", "trigger", *_REQUIRED_KEYS)


@dataclass(frozen=True)
class Subsystem(Composite):
    """Blocks gathered into one, with input and output ports of its own.

    Its blocks read the input ports by name. `record`, figures and analyses reach a signal inside as
    `block/inner`. In a scenario it also takes `parameters`, and `file` in place of the rest.

    With `enable` it runs only while that input is above 0. With `trigger` it runs once at each edge
    of that input's sign, and its sampled blocks act then. While it does not run, its states and
    outputs keep their values.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> inner, outer = Diagram(), Diagram()
    >>> y = inner.add("y", blocks.Gain(3), "x")
    >>> u = outer.add("u", blocks.Clock())
    >>> triple = outer.add("triple", blocks.Subsystem(inner, inputs=["x"], outputs=[y]), u)
    >>> outer.simulate(stop=2, step=1)[triple].tolist()
    [0.0, 3.0, 6.0]
    """

    elementwise = False

    blocks: Wiring = parameter_of_kind("object", "its parts: a Diagram, or in a scenario a mapping")
    _: KW_ONLY
    inputs: Sequence[str] = parameter_of_kind(  # type: ignore[assignment,misc]
        "names", "the names of its input ports", default=()
    )
    outputs: Mapping[str, str] = parameter_of_kind(  # type: ignore[assignment,misc]
        "named texts", "the signals that come out: a list, or a mapping from port to signal"
    )
    enable: str | None = parameter("the input that lets it run", default=None)
    trigger: str | None = parameter("the input whose edges make it run", default=None)
    edge: Edge = parameter("the edge of the trigger that makes it run", default="rising")
    restart: bool = parameter("reset its states each time that it is enabled", default=False)
    initial_outputs: Mapping[str, float] | None = parameter(
        "each output until it first runs, by port; 0 if left out", default=None
    )
    reset_outputs: Sequence[str] = parameter_of_kind(
        "names", "the outputs that return to their initial values while it is disabled", default=()
    )

    def check(self) -> None:
        if not isinstance(self.blocks, Wiring):
            raise error_at(f"'blocks' must be a Diagram, not {quote(self.blocks)}.", "blocks")
        copy = Wiring()  # so that later additions to the diagram do not change this block
        copy._parts.update(parts_of(self.blocks))
        object.__setattr__(self, "blocks", copy)
        if not self.outputs:
            raise error_at("'outputs' names no signal. Add one, as in outputs: [y].", "outputs")
        for port in self.inputs:
            _check_port(port, "inputs")
            if port in copy.blocks or self.inputs.count(port) > 1:
                raise error_at(f"the input {port!r} has the name of a block or an input.", "inputs")
        signals = output_names(copy) | dict.fromkeys(self.inputs, ("out",))
        for port, signal in self.outputs.items():
            _check_port(port, "outputs")
            try:
                find_source(split_sign(signal)[0], signals)
            except InputError as error:
                raise error_at(f"its output is {quote(signal)}, but {error}", "outputs") from None
        self._check_condition()

    def _check_condition(self) -> None:
        """Check the keys of an enabled or triggered subsystem."""
        given = {"edge": self.edge != "rising", "restart": self.restart}
        for key, ports in (
            ("enable", self.inputs),
            ("trigger", self.inputs),
            ("initial_outputs", self.outputs),
            ("reset_outputs", self.outputs),
        ):
            named = getattr(self, key) or ()
            given[key] = bool(named)
            for port in {named} - set(ports) if isinstance(named, str) else set(named) - set(ports):
                remedy = suggest(port, ports, "It can be")
                raise error_at(f"{key!r} names {quote(port)}, which is no such port. {remedy}", key)
        for key, needed in _REQUIRED_KEYS.items():
            if given[key] and not any(given[each] for each in needed):
                raise error_at(f"{key!r} does nothing without {needed[0]!r}. Add that.", key)

    def output_names(self) -> tuple[str, ...]:
        return tuple(self.outputs)

    def compose(self, parts: Wiring) -> Sequence[str]:
        parts._parts.update(parts_of(self.blocks))
        return list(self.outputs.values())


def _check_port(name: str, key: str) -> None:
    try:
        check_name(name)
    except InputError:
        remedy = "Use letters, digits and underscores"
        remedy += ", as in outputs: {level: tanks.level2}." if key == "outputs" else "."
        raise error_at(f"{quote(name)} cannot name a port. {remedy}", key) from None


def output_names(wiring: Wiring) -> dict[str, Sequence[str]]:
    return {name: part.block.output_names() for name, part in parts_of(wiring).items()}


def blocks_by_path(wiring: Wiring) -> dict[str, Block]:
    """Every block, with those in subsystems as `outer/inner`."""
    found = dict(wiring.blocks)
    for name, block in wiring.blocks.items():
        if isinstance(block, Subsystem):
            found |= {f"{name}/{path}": each for path, each in blocks_by_path(block.blocks).items()}
    return found
