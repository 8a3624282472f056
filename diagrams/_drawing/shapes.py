"""The size of a node, the places of its ports, and its marks."""

from collections.abc import Sequence

from looplab.diagrams._drawing.graph import Node, Port
from looplab.diagrams._drawing.scene import (
    BLACK,
    GREY,
    PITCH,
    WHITE,
    Disc,
    Line,
    Mark,
    Rect,
    moved,
    on_grid,
)

_OUTLINE = 1.4
_PADDING, _NAME_PADDING = 8, 4
_TINT = "#f3f7fb"


def size(node: Node) -> None:
    """Set a node's width and height. A frame has them already, from its contents."""
    box = node.appearance.box
    if node.shape == "circle":
        node.width = node.height = 2 * PITCH
    elif node.shape in ("entry", "exit"):
        node.width, node.height = on_grid(box.width + 4) if box.width else 0, max(box.height, PITCH)
    elif node.shape == "gain":
        # Of the triangles that hold the text at their base, one that is not too blunt or too flat.
        length = box.width + 7
        node.width = on_grid(max(length + 22, 1.55 * length, length + 1.1 * box.height, 40))
        node.height = max(0.95 * box.height * node.width / (node.width - length), 36)
    elif node.shape != "frame":
        most = max(len(node.inputs), len(node.outputs))
        span = max(spread(node.inputs), spread(node.outputs))
        if node.shape == "bar":
            node.width, node.height = PITCH, span + 20
        else:
            names = _names_width(node.inputs) + _names_width(node.outputs)
            node.width = on_grid(max(box.width + names + 2 * _PADDING, 40))
            node.height = max(span + 26 if most > 1 else span, box.height + 10, 38)


def spread(ports: Sequence[Port]) -> int:
    """Space the ports evenly, in their order. Returns the height that they take."""
    is_labelled = any(port.label.width and not port.is_input for port in ports)
    spacing = (4 if len(ports) <= 6 or is_labelled else 2) * PITCH
    for number, port in enumerate(ports):
        port.dy = (2 * number + 1 - len(ports)) * spacing // 2
    return spacing * max(len(ports) - 1, 0)


def _names_width(ports: Sequence[Port]) -> float:
    widest = max((port.name.width for port in ports), default=0)
    return widest + _NAME_PADDING if widest else 0


def marks_of(node: Node) -> list[Mark]:
    body, box, facing = node.body, node.appearance.box, -1 if node.flipped else 1
    middle = node.x + node.width / 2
    base = middle - facing * node.width / 2
    if node.shape == "circle":
        return [Disc(middle, node.y, PITCH, WHITE, _OUTLINE), *box.centred(middle, node.y)]
    if node.shape in ("entry", "exit"):
        return [*box.centred(base + facing * (4 + box.width / 2), node.y)]
    if node.shape == "gain":
        corners = (base, body.top), (base + facing * node.width, node.y), (base, body.bottom)
        text = moved(box.marks, base + facing * (4 + box.width / 2) - box.width / 2, node.y)
        return [Line(corners, _OUTLINE, fill=_TINT), *text]
    if node.shape == "frame":
        title = box.centred(body.left + _PADDING + box.width / 2, body.top + 4 + box.height / 2)
        return [Line(body.corners(), 1, GREY, "#fbfcfd", dashed=True), *title]
    if node.shape == "bar":
        return [Line(Rect(body.left + 1, *body[1:]).corners(), 0.5, fill=BLACK)]
    middle += facing * (_names_width(node.inputs) - _names_width(node.outputs)) / 2
    marks = [Line(body.corners(), _OUTLINE, fill=_TINT), *box.centred(middle, node.y)]
    for port in (*node.inputs, *node.outputs):
        x, y = port.point
        marks += port.name.centred(x - port.outward * (_NAME_PADDING + port.name.width / 2), y)
    return marks
