"""The nodes and wires of one level of a drawing. The later stages fill in where they are."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from looplab.diagrams._drawing.faces import Face
from looplab.diagrams._drawing.marks import PITCH, Point, Rect
from looplab.diagrams._drawing.typeset import Ink

if TYPE_CHECKING:
    from looplab.diagrams._drawing.sheet import Sheet

STUB = 2 * PITCH  # a wire runs straight for so long at each port
_LABEL_GAP = 5


@dataclass(eq=False)
class Port:
    """`name` stands inside the node, and `label` outside, above the wire."""

    node: Node = field(repr=False)
    is_input: bool
    name: Ink = field(default_factory=Ink)
    label: Ink = field(default_factory=Ink)
    dy: int = 0
    goes_on: bool = False  # its wire passes through the edge of a frame
    wires: list[Wire] = field(default_factory=list, repr=False)

    @property
    def outward(self) -> int:
        return -1 if self.is_input != self.node.flipped else 1

    @property
    def point(self) -> tuple[int, int]:
        return self.node.x + self.node.width * (self.outward > 0), self.node.y + self.dy

    @property
    def reach(self) -> float:
        """How far its stub and its label go out from the node."""
        beside = (6 + 2 * (self.node.shape == "round")) * self.is_input
        return max(STUB, self.label.width + 2 * _LABEL_GAP + beside)

    def label_centre(self) -> Point:
        (x, y), label = self.point, self.label
        start = _LABEL_GAP + 5 * self.is_input  # beyond the arrowhead
        return x + self.outward * (start + label.width / 2), y - 3 - label.height / 2


@dataclass(eq=False)
class Node:
    """`x` is its left edge and `y` its middle. A flipped one faces left, in a feedback path."""

    name: str
    face: Face = field(repr=False)
    inputs: list[Port] = field(default_factory=list, repr=False)
    outputs: list[Port] = field(default_factory=list, repr=False)
    is_recorded: bool = False
    inside: Sheet | None = field(default=None, repr=False)
    flipped: bool = False
    loop: int = 0  # the number of the outermost loop that it is in, if any
    x: int = 0
    y: int = 0
    width: int = 0
    height: float = 0

    @property
    def shape(self) -> str:
        return self.face.shape

    @property
    def incoming(self) -> list[Wire]:
        return [wire for port in self.inputs for wire in port.wires]

    @property
    def outgoing(self) -> list[Wire]:
        return [wire for port in self.outputs for wire in port.wires]

    @property
    def is_head(self) -> bool:
        """Whether a loop is closed at it."""
        return any(wire.back for wire in self.incoming)

    @property
    def body(self) -> Rect:
        half = self.height / 2
        return Rect(self.x, self.y - half, self.x + self.width, self.y + half)

    @property
    def has_free_outputs(self) -> bool:
        """Whether their labels tell them apart, so that they may stand in any order."""
        return self.shape == "box" and all(port.label.width for port in self.outputs)

    def add_port(self, is_input: bool, name: Ink | None = None) -> Port:
        port = Port(self, is_input, name or Ink())
        (self.inputs if is_input else self.outputs).append(port)
        return port

    def footprint(self) -> list[Rect]:
        """What no wire may touch. The signs of a round node stand close about it."""
        is_round = self.shape == "round"
        ports = self.outputs if is_round else [*self.inputs, *self.outputs]
        labels = [port.label.extent(*port.label_centre()) for port in ports if port.label.width]
        if is_round and (widest := max(port.label.width for port in self.inputs)):
            outward, middle = self.inputs[0].outward, self.x + PITCH
            for near, top, bottom in ((PITCH, -27, -3), (0, 13, 27)):
                xs = sorted(middle + outward * dx for dx in (PITCH, near + widest + 17))
                labels.append(Rect(xs[0], self.y + top, xs[1], self.y + bottom))
        return [self.body.grown(PITCH * is_round), *labels]


@dataclass(eq=False)
class Wire:
    """It is `back` if it closes a loop. Where it can, it runs along the height `level`."""

    source: Port
    target: Port
    negated: bool = False
    back: bool = False
    level: int | None = None

    @property
    def start(self) -> Node:
        return self.source.node

    @property
    def end(self) -> Node:
        return self.target.node

    @property
    def returns(self) -> bool:
        """Whether it leaves the forward path, or is on the way back to it."""
        return self.back or self.end.flipped


def connect(source: Port, target: Port, negated: bool = False) -> Wire:
    wire = Wire(source, target, negated)
    source.wires.append(wire)
    target.wires.append(wire)
    return wire


def terminal(name: str, is_entry: bool, text: Ink | None = None) -> Node:
    """Where a wire enters the drawing, or leaves it."""
    node = Node(name, Face(text or Ink(), "entry" if is_entry else "exit"))
    node.add_port(not is_entry)
    return node
