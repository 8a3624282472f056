"""What a drawing is made of. Lengths are in CSS pixels, and y runs downwards."""

from collections.abc import Iterable
from typing import NamedTuple

PITCH = 10  # of the grid on which ports and wires lie
BLACK, GREY, FAINT, WHITE = "#1b1f24", "#57606a", "#aab2bb", "#ffffff"

Point = tuple[float, float]


class Line(NamedTuple):
    """With a `fill` it is closed."""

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
    """It starts at `x`, and stands on the baseline `y`."""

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


def around(points: Iterable[Point]) -> Rect:
    xs, ys = zip(*points, strict=True)
    return Rect(min(xs), min(ys), max(xs), max(ys))


def moved(marks: Iterable[Mark], dx: float, dy: float) -> tuple[Mark, ...]:
    return tuple(mark.moved(dx, dy) for mark in marks)


def on_grid(length: float, pitch: int = PITCH) -> int:
    """Rounded up."""
    return -int(-length // pitch) * pitch
