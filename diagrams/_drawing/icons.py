"""The small pictures of sources and nonlinearities."""

import math
from collections.abc import Iterable

import numpy as np

from looplab.diagrams._drawing.scene import FAINT, WHITE, Disc, Line, Mark, Point
from looplab.diagrams._drawing.typeset import Box

_HALF_WIDTH, _HALF_HEIGHT = 15, 10


def icon(*strokes: Iterable[Point], axes: bool = False, scale: float = 1) -> Box:
    """The strokes lie between -1 and 1, with y upwards."""
    across, up = _HALF_WIDTH * scale, _HALF_HEIGHT * scale

    def line(points: Iterable[Point]) -> Line:
        return Line(tuple((across * (1 + x), -up * y) for x, y in points), 1.3 * scale**0.5)

    cross = [line([(-1.1, 0), (1.1, 0)]), line([(0, -1.35), (0, 1.35)])] if axes else []
    marks = [*(each._replace(width=0.7, colour=FAINT) for each in cross), *map(line, strokes)]
    return Box(2 * across, 1.2 * up, 1.2 * up, tuple(marks))


def stairs(levels: Iterable[float], scale: float = 1) -> Box:
    heights = list(levels)
    edges = np.linspace(-1, 1, len(heights) + 1).tolist()
    return icon([(edges[k + end], y) for k, y in enumerate(heights) for end in (0, 1)], scale=scale)


def wave(turns: float, sweep: float = 1) -> Box:
    shares = np.linspace(0, 1, 20 * math.ceil(turns) + 9).tolist()
    return icon([(2 * x - 1, math.sin(2 * math.pi * turns * x**sweep)) for x in shares])


def graph(xs: object, ys: object) -> Box:
    """A table's own curve, where it is known and has a shape."""
    try:
        points = np.array([xs, ys], dtype=float)
    except (TypeError, ValueError):
        return CURVE
    if points.ndim != 2 or points.shape[1] > 200 or np.abs(points).max() > 1e100:
        return CURVE
    low, span = points.min(axis=1, keepdims=True), np.ptp(points, axis=1, keepdims=True)
    return icon((2 * (points - low) / span - 1).T.tolist()) if span.all() else CURVE


def _clock() -> Box:
    hands = Line(((12, -8), (12, 0), (18, 3)))
    marks: tuple[Mark, ...] = (Disc(12, 0, 11.5, WHITE, 1.2), hands)
    return Box(24, 12, 12, marks)


_LIMITED = [(-1, -1), (-0.45, -1), (0.45, 1), (1, 1)]
_NOISE_SAMPLES = [0, 0.6, -0.4, 0.2, -0.9, 1, -0.2, 0.4, -0.7, -0.1, 0.8, -1, 0.3, -0.3, 0.6, 0]

CLOCK = _clock()
CURVE = icon([(-1, -1), (-0.4, -0.7), (0.2, 0.6), (1, 1)])
NOISE = icon(zip(np.linspace(-1, 1, len(_NOISE_SAMPLES)).tolist(), _NOISE_SAMPLES, strict=True))
RAMP = icon([(-1, -1), (-0.4, -1), (1, 1)])
FALLING_RAMP = icon([(-1, 1), (-0.4, 1), (1, -1)])
SATURATION = icon(_LIMITED, axes=True)
LIMITS = icon(_LIMITED, scale=0.5)
DEAD_ZONE = icon([(-1, -1), (-0.4, 0), (0.4, 0), (1, 1)], axes=True)
RELAY = icon([(-1, -1), (0, -1), (0, 1), (1, 1)], axes=True)
HYSTERESIS = icon(
    [(-1, -1), (0.35, -1), (0.35, 1), (1, 1)], [(0.35, 1), (-0.35, 1), (-0.35, -1)], axes=True
)
BACKLASH = icon([(-1, -1), (-0.2, -1), (1, 1), (0.2, 1), (-1, -1)], axes=True)
FRICTION = icon([(-1, -1), (0, -0.5), (0, 0.5), (1, 1)], axes=True)
QUANTISER = icon(
    [(0.4 * (k + end) - 0.2, k / 2) for k in range(-2, 3) for end in (0, 1)], axes=True
)
