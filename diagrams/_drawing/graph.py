"""The graph of one level of a drawing. The stages of the layout fill in its positions."""

from __future__ import annotations

from dataclasses import dataclass, field

from looplab.diagrams._drawing.appearance import Appearance
from looplab.diagrams._drawing.scene import PITCH, Point, Rect, Scene
from looplab.diagrams._drawing.typeset import Box

STUB = 2 * PITCH  # the length of the straight piece of wire at each port
_LABEL_GAP = 5


@dataclass(eq=False)
class Port:
    """`name` stands inside the node, and `label` outside, above the wire."""

    node: Node = field(repr=False)
    is_input: bool
    name: Box = field(default_factory=Box)
    label: Box = field(default_factory=Box)
    dy: int = 0
    passes_frame: bool = False  # its wire passes through the edge of a frame
    wires: list[Wire] = field(default_factory=list, repr=False)

    @property
    def outward(self) -> int:
        return -1 if self.is_input != self.node.flipped else 1

    @property
    def point(self) -> tuple[int, int]:
        return self.node.x + (self.node.width if self.outward > 0 else 0), self.node.y + self.dy

    @property
    def reach(self) -> float:
        """How far the port's stub and label extend from the node."""
        arrowhead = 8 if self.node.shape == "circle" else 6
        beside = arrowhead if self.is_input else 0
        return max(STUB, self.label.width + 2 * _LABEL_GAP + beside)

    def label_centre(self) -> Point:
        (x, y), label = self.point, self.label
        start = _LABEL_GAP + (5 if self.is_input else 0)  # beyond the arrowhead
        return x + self.outward * (start + label.width / 2), y - 3 - label.height / 2


@dataclass(eq=False)
class Node:
    """`x` is the left edge and `y` the middle. A flipped node faces left, in feedback."""

    name: str
    appearance: Appearance = field(repr=False)
    inputs: list[Port] = field(default_factory=list, repr=False)
    outputs: list[Port] = field(default_factory=list, repr=False)
    is_recorded: bool = False
    inside: Scene | None = field(default=None, repr=False)
    flipped: bool = False
    loop: int = 0  # the number of the outermost loop that it is in, if any
    x: int = 0
    y: int = 0
    width: int = 0
    height: float = 0

    @property
    def shape(self) -> str:
        return self.appearance.shape

    @property
    def incoming(self) -> list[Wire]:
        return [wire for port in self.inputs for wire in port.wires]

    @property
    def outgoing(self) -> list[Wire]:
        return [wire for port in self.outputs for wire in port.wires]

    @property
    def is_header(self) -> bool:
        """Whether a back edge ends here, which makes the node the header of a loop."""
        return any(wire.back for wire in self.incoming)

    @property
    def body(self) -> Rect:
        half = self.height / 2
        return Rect(self.x, self.y - half, self.x + self.width, self.y + half)

    @property
    def has_free_outputs(self) -> bool:
        """Whether the outputs have labels, so that they may stand in any order."""
        return self.shape == "rectangle" and all(port.label.width for port in self.outputs)

    def add_port(self, is_input: bool, name: Box | None = None) -> Port:
        port = Port(self, is_input, name or Box())
        (self.inputs if is_input else self.outputs).append(port)
        return port

    def footprint(self) -> list[Rect]:
        """The rectangles that no wire may touch: the body, the labels, and a circle's signs."""
        is_round = self.shape == "circle"
        ports = self.outputs if is_round else [*self.inputs, *self.outputs]
        labels = [port.label.extent(*port.label_centre()) for port in ports if port.label.width]
        if is_round and (widest := max(port.label.width for port in self.inputs)):
            outward, middle = self.inputs[0].outward, self.x + PITCH
            for near, top, bottom in ((PITCH, -27, -3), (0, 13, 27)):
                xs = sorted(middle + outward * dx for dx in (PITCH, near + widest + 17))
                labels.append(Rect(xs[0], self.y + top, xs[1], self.y + bottom))
        return [self.body.grown(PITCH if is_round else 0), *labels]


@dataclass(eq=False)
class Wire:
    """An edge of the graph. A `back` edge closes a loop. `level` is the y that it prefers."""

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
    def is_feedback(self) -> bool:
        """Whether the wire is part of a feedback path."""
        return self.back or self.end.flipped


def connect(source: Port, target: Port, negated: bool = False) -> Wire:
    wire = Wire(source, target, negated)
    source.wires.append(wire)
    target.wires.append(wire)
    return wire


def terminal(name: str, is_entry: bool) -> Node:
    """A node at which a wire enters or leaves the drawing."""
    node = Node(name, Appearance(Box(), "entry" if is_entry else "exit"))
    node.add_port(not is_entry)
    return node
