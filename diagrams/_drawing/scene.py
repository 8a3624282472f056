"""A finished drawing as plain data, and its marks. Lengths are CSS pixels, and y runs down."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

PITCH = 10  # of the grid on which ports and wires lie
BLACK, GREY, FAINT, WHITE = "#1b1f24", "#57606a", "#aab2bb", "#ffffff"

Point = tuple[float, float]


class Line(NamedTuple):
    """A polyline, or with a `fill`, a polygon."""

    points: tuple[Point, ...]
    width: float = 1.2
    colour: str = BLACK
    fill: str = ""
    dashed: bool = False

    def moved(self, dx: float, dy: float) -> "Line":
        return self._replace(points=tuple((x + dx, y + dy) for x, y in self.points))


class Disc(NamedTuple):
    x: float
    y: float
    radius: float
    fill: str = BLACK
    width: float = 0

    def moved(self, dx: float, dy: float) -> "Disc":
        return self._replace(x=self.x + dx, y=self.y + dy)


class Text(NamedTuple):
    """Text that starts at `x`, and stands on the baseline `y`."""

    x: float
    y: float
    text: str
    size: float
    length: float
    italic: bool = False
    colour: str = BLACK

    def moved(self, dx: float, dy: float) -> "Text":
        return self._replace(x=self.x + dx, y=self.y + dy)


Mark = Line | Disc | Text


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def moved(self, dx: float, dy: float) -> "Rect":
        return Rect(self.left + dx, self.top + dy, self.right + dx, self.bottom + dy)

    def grown(self, by: float) -> "Rect":
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def corners(self) -> tuple[Point, ...]:
        left, top, right, bottom = self
        return (left, top), (right, top), (right, bottom), (left, bottom)


def bounding_box(points: Iterable[Point]) -> Rect:
    xs, ys = zip(*points, strict=True)
    return Rect(min(xs), min(ys), max(xs), max(ys))


def moved(marks: Iterable[Mark], dx: float, dy: float) -> tuple[Mark, ...]:
    return tuple(mark.moved(dx, dy) for mark in marks)


def on_grid(length: float, pitch: int = PITCH) -> int:
    """The length, rounded up to a multiple of the pitch."""
    return -int(-length // pitch) * pitch


class DrawnBlock(NamedTuple):
    """A drawn block, or a part of one. A frame has other blocks inside it."""

    name: str
    shape: str
    marks: tuple[Mark, ...]

    def moved(self, dx: float, dy: float) -> "DrawnBlock":
        return self._replace(marks=moved(self.marks, dx, dy))


class DrawnWire(NamedTuple):
    """A drawn wire from the block `name`, with its arrowhead, sign, branch dot and labels."""

    name: str
    line: Line
    marks: tuple[Mark, ...]

    def moved(self, dx: float, dy: float) -> "DrawnWire":
        return DrawnWire(self.name, self.line.moved(dx, dy), moved(self.marks, dx, dy))


class Scene(NamedTuple):
    """A finished layout, ready to be rendered."""

    blocks: list[DrawnBlock]
    wires: list[DrawnWire]
    extent: Rect

    def moved(self, dx: float, dy: float) -> "Scene":
        blocks = [block.moved(dx, dy) for block in self.blocks]
        wires = [wire.moved(dx, dy) for wire in self.wires]
        return Scene(blocks, wires, self.extent.moved(dx, dy))

    def with_margin(self, margin: float) -> "Scene":
        """The scene with a margin, moved so that it begins at the origin, on whole pixels."""
        left, top, right, bottom = map(round, self.extent.grown(margin))
        return self.moved(-left, -top)._replace(extent=Rect(0, 0, right - left, bottom - top))

    def marks(self) -> Iterator[tuple[str, str, Sequence[Mark]]]:
        """The marks from back to front, in groups that have a kind and a name."""
        yield from (("frame", b.name, b.marks) for b in self.blocks if b.shape == "frame")
        yield from (("wire", each.name, (each.line, *each.marks)) for each in self.wires)
        yield from (("block", b.name, b.marks) for b in self.blocks if b.shape != "frame")
