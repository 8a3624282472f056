"""A finished matplotlib figure as plain data, from which a report's script draws it again.

So each figure is written once. One with anything that is not known here stays a picture.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from looplab.diagrams._figures.plots import NAMES, SOURCES
from looplab.diagrams._figures.thinning import in_sight

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Data = dict[str, Any]  # as JSON has it, but with arrays

# Of a figure's lines: the points that they share, and those of one. They take up to 20 bytes each.
_POINTS, _POINTS_OF_A_LINE, _FEWEST_POINTS = 60_000, 40_000, 400
_MOST_POINTS = 300_000  # beyond this the figure stays a picture
_LARGEST = 1e150  # of an axis's ends
_PIXELS_AN_INCH = 96
_DASHES = {"--": [6, 3], "-.": [7, 3, 2, 3], ":": [2, 3]}
_MARKERS = {"o": "circle", "x": "x", "+": "cross"}


class _UnknownError(Exception):
    """The script cannot draw this."""


def plot_of(figure: Figure) -> Data | None:
    """Call it once the figure has been drawn, which settles its axes."""
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    lines = [
        line for axes in panels for line in axes.lines if len(np.atleast_1d(line.get_xdata())) > 2
    ]
    points = int(np.clip(_POINTS // max(len(lines), 1), _FEWEST_POINTS, _POINTS_OF_A_LINE))
    try:
        found = [_panel(axes, points) for axes in panels]
    except _UnknownError:
        return None
    marks = [mark for panel in found for mark in panel["marks"]]
    if not found or sum(len(mark["x"]) for mark in marks) > _MOST_POINTS:
        return None
    return {
        "title": figure.get_suptitle(),
        "note": figure.get_supxlabel(),
        "isThinned": any(mark.get("isThinned") for mark in marks),
        "panels": found,
    }


def _panel(axes: Axes, points: int) -> Data:
    place = axes.get_subplotspec()
    if place is None or axes.images or axes.artists or axes.tables:
        raise _UnknownError
    sharing = axes.get_shared_x_axes().get_siblings(axes)
    marks = [
        *(mark for each in axes.collections for mark in _collection(axes, each)),
        *(_patch(axes, each) for each in axes.patches),
        *_bundled([_line(axes, each, points) for each in axes.lines]),
        *(_text(axes, each) for each in axes.texts),
    ]
    return {
        "title": axes.get_title(),
        "aside": axes.get_title("right"),
        "row": place.rowspan.start,
        "column": place.colspan.start,
        "height": round(axes.bbox.height / axes.figure.dpi * _PIXELS_AN_INCH),
        "isEqual": axes.get_aspect() == 1,
        "x": _axis(axes.xaxis) | {"name": max(each.get_xlabel() for each in sharing)},
        "y": _axis(axes.yaxis) | {"name": axes.get_ylabel()},
        "marks": marks,
    }


def _axis(axis: Any) -> Data:
    from matplotlib.ticker import FixedLocator

    ends = axis.get_view_interval()
    if axis.get_scale() not in ("linear", "log") or not (np.abs(ends) < _LARGEST).all():
        raise _UnknownError
    found = {"label": axis.get_label_text(), "ends": ends.tolist(), "scale": axis.get_scale()}
    if isinstance(axis.get_major_locator(), FixedLocator):
        places = axis.get_majorticklocs().tolist()
        texts = [label.get_text() for label in axis.get_majorticklabels()]
        found["ticks"] = list(zip(places, texts, strict=True))
        found["names"] = NAMES.get(axis)
    return found


def _mark(kind: str, axes: Axes, artist: Any, points: Any, colour: Any, transform: Any) -> Data:
    """`fractions` names the coordinates that run from 0 to 1 across the panel."""
    from matplotlib.colors import to_hex, to_rgba

    known = [
        ("", axes.transData),
        ("x", axes.get_yaxis_transform()),
        ("y", axes.get_xaxis_transform()),
        ("xy", axes.transAxes),
    ]
    fractions = next((name for name, each in known if each is transform), None)
    if fractions is None:
        raise _UnknownError
    x, y = np.asarray(points, float).reshape(-1, 2).T
    label = artist.get_label() or ""
    return {
        "kind": kind,
        "x": x,
        "y": y,
        "fractions": fractions,
        "colour": to_hex(to_rgba(colour, artist.get_alpha()), keep_alpha=True),
        "label": "" if re.fullmatch(r"_child\d+|_nolegend_", label) else label,
    }


def _line(axes: Axes, line: Any, most: int) -> Data:
    points, is_thinned = line.get_xydata(), False
    if (whole := SOURCES.get(line)) is not None:
        points = in_sight(*whole, most // 2).T
        is_thinned = len(points) < len(whole[0])
    marker = _MARKERS.get(line.get_marker())
    if line.get_drawstyle() not in ("default", "steps-post"):
        raise _UnknownError
    mark = _mark("line", axes, line, points, line.get_color(), line.get_transform())
    every = line.get_markevery()
    return mark | {
        "width": 0 if line.get_linestyle() == "None" else line.get_linewidth(),
        "dashes": _DASHES.get(line.get_linestyle(), []),
        "isHeld": line.get_drawstyle() == "steps-post",
        "isThinned": is_thinned,
        "marker": marker,
        "size": line.get_markersize(),
        "marked": np.flatnonzero(every).tolist() if isinstance(every, list) else None,
    }


def _bundled(lines: list[Data]) -> Iterator[Data]:
    """Lines that look alike become one with gaps, since a sweep may have thousands."""

    def look(line: Data) -> Data:
        return {key: value for key, value in line.items() if key not in ("x", "y")}

    for style, group in groupby(lines, look):
        alike = list(group)
        if len(alike) == 1 or style["marked"] is not None:
            yield from alike
        else:
            x, y = (_with_gaps([line[key] for line in alike]) for key in "xy")
            yield style | {"x": x, "y": y, "isBundle": True}


def _with_gaps(pieces: Any) -> Any:
    gap = np.full((1, *np.shape(pieces[0])[1:]), np.nan)
    return np.concatenate([part for piece in pieces for part in (gap, piece)][1:])


def _collection(axes: Axes, artist: Any) -> Iterator[Data]:
    from matplotlib.collections import LineCollection, PolyCollection, QuadMesh

    if isinstance(artist, QuadMesh):
        yield _map(axes, artist)
        return
    if not isinstance(artist, LineCollection | PolyCollection):
        raise _UnknownError
    if not (pieces := [path.vertices for path in artist.get_paths()]):
        return
    points, transform = _with_gaps(pieces), artist.get_transform()
    if isinstance(artist, PolyCollection):
        yield _mark("area", axes, artist, points, artist.get_facecolor()[0], transform)
    else:
        mark = _mark("line", axes, artist, points, artist.get_edgecolor()[0], transform)
        yield mark | {
            "width": float(np.max(artist.get_linewidth())),
            "dashes": [],
            "isBundle": True,
        }


def _map(axes: Axes, mesh: Any) -> Data:
    """`x` and `y` are the edges of the cells, whose values go row by row."""
    from matplotlib.colors import to_hex

    if mesh.colorbar is None or mesh not in SOURCES:
        raise _UnknownError
    corners, values = mesh.get_coordinates(), mesh.get_array().ravel()
    channels = mesh.to_rgba(values, bytes=True)
    steps = np.linspace(0, 1, 5)
    return _mark("map", axes, mesh, [], "none", mesh.get_transform()) | {
        "x": np.asarray(corners[0, :, 0], float),
        "y": np.asarray(corners[:, 0, 1], float),
        "places": list(SOURCES[mesh]),
        "values": np.ma.filled(values, np.nan),
        "colours": channels[:, :3] @ np.array([65536.0, 256, 1]),
        "name": mesh.colorbar.ax.get_ylabel(),
        "key": [f"{value:.3g}" for value in mesh.norm.inverse(steps)],
        "shades": [to_hex(mesh.cmap(share)) for share in np.linspace(0, 1, 16)],
    }


def _patch(axes: Axes, patch: Any) -> Data:
    from matplotlib.patches import Polygon, Rectangle, StepPatch

    if not isinstance(patch, Polygon | Rectangle | StepPatch):
        raise _UnknownError
    points = patch.get_patch_transform().transform(patch.get_path().vertices)
    mark = _mark("area", axes, patch, points, patch.get_facecolor(), patch.get_data_transform())
    if isinstance(patch, StepPatch):
        counts, edges, _ = patch.get_data()
        mark["tops"] = {"x": (edges[:-1] + edges[1:]) / 2, "y": np.asarray(counts, float)}
    return mark


def _text(axes: Axes, text: Any) -> Data:
    from matplotlib.text import Annotation

    place, offset, transform = text.get_position(), (0.0, 0.0), text.get_transform()
    if isinstance(text, Annotation):
        transform = {
            "data": axes.transData,
            ("axes fraction", "data"): axes.get_yaxis_transform(),
            ("data", "axes fraction"): axes.get_xaxis_transform(),
        }.get(text.xycoords)  # type: ignore[arg-type]
        if text.arrow_patch is not None and text.arrowprops is not None:
            colour = text.arrow_patch.get_edgecolor()
            mark = _mark("arrow", axes, text, [text.xyann, text.xy], colour, transform)
            return mark | {"isDouble": text.arrowprops["arrowstyle"].startswith("<")}
        place, offset = text.xy, text.xyann
    mark = _mark("text", axes, text, place, text.get_color(), transform)
    align = text.get_horizontalalignment()
    return mark | {"text": text.get_text(), "offset": list(offset), "align": align}
