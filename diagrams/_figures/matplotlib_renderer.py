"""Draws a figure description with matplotlib, for files and notebooks."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from looplab.diagrams._figures.description import (
    Annotation,
    Arrow,
    Axis,
    AxisName,
    Band,
    Curve,
    FigureSpec,
    Heatmap,
    Histogram,
    Mark,
    Panel,
    ReferenceLines,
    Rug,
    Scale,
    Spans,
)
from looplab.diagrams._figures.layout import with_unit, wrapped
from looplab.diagrams._figures.thinning import thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Legend = list[tuple[Any, Mark]]  # each labelled mark, after the artist that stands for it

_SETTINGS: dict[Any, Any] = {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "agg.path.chunksize": 10_000,
}
_NO_STAMPS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}
_MARKERS = {"": "None", "circle": "o", "cross": "x", "plus": "+"}
_LEGEND_COLUMN, _LEGEND_HANDLE = 20, 6  # widths, in characters
_MOST_VECTOR_MARKERS = 2000  # of a guide; more would make a PDF large and slow


def render(spec: FigureSpec) -> Figure:
    """A figure that pyplot does not know of, which saves the time of importing pyplot."""
    from matplotlib.figure import Figure

    return _draw_figure(Figure(layout="constrained"), spec)


def pyplot_figure(spec: FigureSpec) -> Figure:
    """A figure for the user. A notebook shows it once, even if it is a cell's last value."""
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")
    vars(figure)["_repr_mimebundle_"] = partial(_close_if_inline, figure)
    return _draw_figure(figure, spec)


def image_files(spec: FigureSpec, formats: Sequence[str]) -> dict[str, bytes]:
    """The figure's file in each format. The same description always gives the same bytes."""
    files = {}
    with fixed_settings():
        figure = render(spec)
        for suffix in formats:
            files[suffix] = image_bytes(figure, suffix)
            figure.set_layout_engine(None)  # laying it out again would cost as much as drawing
    return files


@contextmanager
def fixed_settings() -> Iterator[None]:
    """Override those of a user's settings that would hand text to TeX, or change the layout."""
    from matplotlib import rc_context

    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|.*log.scale")
        yield


def image_bytes(figure: Figure, kind: str, dpi: float = 120) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dpi, metadata=_NO_STAMPS[kind])
    return stream.getvalue()


def round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Ticks at round numbers, which divide a range into at most `most` intervals."""
    from matplotlib.ticker import MaxNLocator

    values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [(float(value), f"{value:g}") for value in values if low <= value <= high]


def _close_if_inline(figure: Figure, **_: object) -> dict[str, Any]:
    """At a cell's end, the inline back end would show every open figure again."""
    from matplotlib import pyplot

    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return {}


def _draw_figure(figure: Figure, spec: FigureSpec) -> Figure:
    figure.set_size_inches(spec.style.size)
    heights = spec.row_heights() or [1]
    grid = figure.subplots(
        len(heights),
        spec.columns,
        sharex="col" if spec.shared_x else False,
        squeeze=False,
        height_ratios=heights,
    )
    panels = {(row, column): panel for row, column, panel in spec.cells()}
    for (row, column), axes in np.ndenumerate(grid):
        if (panel := panels.get((row, column))) is None:
            axes.remove()
            continue
        legend, legend_rows = _draw_panel(axes, panel), 0
        if len(legend) > 1 and spec.style.legend == "above":
            legend_rows = _add_legend_above(axes, legend, 3 if spec.columns == 1 else 2)
        elif len(legend) > 1 and not figure.legends:
            _add_legend_at_right(figure, legend, spec.legend_title)
        _add_titles(axes, panel, legend_rows)
        if spec.labels_x(row, column):
            axes.set_xlabel(panel.x.label, parse_math=False)
            axes.tick_params(labelbottom=True)
    figure.align_ylabels()
    if spec.note:
        note = wrapped(spec.note, 110)
        figure.supxlabel(note, fontsize="small", color="#555555", parse_math=False)
    if spec.title:
        figure.suptitle(wrapped(spec.title, 80), parse_math=False)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> Legend:
    axes.set_xscale(panel.x.scale.kind, **_scale_options(panel.x.scale))
    axes.set_yscale(panel.y.scale.kind, **_scale_options(panel.y.scale))
    drawn = [(_DRAW[type(mark)](mark, axes), mark) for mark in panel.marks]
    _set_axis(axes, "x", panel.x)
    _set_axis(axes, "y", panel.y)
    axes.set_ylabel(panel.y.label, parse_math=False)
    if panel.equal:
        axes.set_aspect("equal", "box" if panel.x.limits or panel.y.limits else "datalim")
    if panel.grid == "none":
        axes.grid(False)
    else:
        axes.grid(alpha=0.3, which=panel.grid)
    axes.spines[["top", "right"]].set_visible(False)
    return [(artist, mark) for artist, mark in drawn if mark.label]


def _add_titles(axes: Axes, panel: Panel, legend_rows: int) -> None:
    if panel.remark:
        remark = wrapped(panel.remark, 50)
        axes.set_title(
            remark, loc="right", fontsize="small", color=panel.remark_colour, parse_math=False
        )
    if panel.title:
        axes.set_title(panel.title, fontsize="medium", pad=6 + 16 * legend_rows, parse_math=False)


def _scale_options(scale: Scale) -> dict[str, Any]:
    if scale.kind == "symlog":
        return {"linthresh": scale.threshold, "linscale": scale.linear_decades}
    return {}


def _set_axis(axes: Axes, name: AxisName, axis: Axis) -> None:
    if axis.margin != Axis.margin:
        axes.set(**{f"{name}margin": axis.margin})
    if axis.ticks is not None:
        places, labels = [place for place, _ in axis.ticks], [text for _, text in axis.ticks]
        options: dict[str, Any] = {"parse_math": False}
        if name == "x" and len(labels) * max(map(len, labels), default=0) > 36:
            options |= {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        (axes.xaxis if name == "x" else axes.yaxis).set_ticks(places, labels, **options)
    if axis.limits:
        axes.set(**{f"{name}lim": tuple(axis.limits)})
    if axis.scale.kind == "symlog":
        axes.locator_params(name, numticks=4)
    elif axis.tick_style == "degrees":
        axes.locator_params(name, steps=[1, 1.5, 3, 4.5, 9, 10])
    elif axis.tick_style == "counts":
        axes.locator_params(name, integer=True)
    elif axis.tick_style == "decimals" and axis.scale.kind == "log":
        _label_short_log_axis(axes.xaxis if name == "x" else axes.yaxis)


def _label_short_log_axis(axis: Any) -> None:
    """Over less than three decades, matplotlib's own labels would run together."""
    least, greatest = axis.get_view_interval()
    if 1e-4 < least < greatest < min(1e3 * least, 1e5):
        axis.get_major_locator().set_params(subs=(1, 3))
        axis.set_major_formatter("{x:g}")
        axis.set_tick_params(which="minor", label1On=False)


def _add_legend_above(axes: Axes, legend: Legend, most_columns: int) -> int:
    """Returns its number of rows. A unit that all entries have is left to the y axis."""
    units_differ = len({mark.unit for _, mark in legend}) > 1
    labels = [with_unit(mark.label, mark.unit if units_differ else "") for _, mark in legend]
    labels = [each if len(each) <= 40 else f"{each[:18]}...{each[-19:]}" for each in labels]
    room = (_LEGEND_COLUMN + _LEGEND_HANDLE) * most_columns
    columns = max(min(most_columns, room // (max(map(len, labels)) + _LEGEND_HANDLE)), 1)
    position = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    _add_legend(axes, legend, labels, ncols=columns, **position)
    return math.ceil(len(labels) / columns)


def _add_legend_at_right(figure: Figure, legend: Legend, title: str) -> None:
    labels = [wrapped(mark.label, 20) for _, mark in legend]
    _add_legend(figure, legend, labels, loc="outside right center", title=wrapped(title, 20))


def _add_legend(parent: Axes | Figure, legend: Legend, labels: list[str], **options: Any) -> None:
    artists = [artist for artist, _ in legend]
    box = parent.legend(artists, ["-"] * len(labels), frameon=False, **options)
    box.get_title().set_parse_math(False)
    # Set afterwards, as some versions of matplotlib drop a label that begins with "_".
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def _paint(mark: Mark) -> dict[str, Any]:
    return {
        "color": mark.colour,
        "alpha": mark.opacity if mark.opacity < 1 else None,
        "label": with_unit(mark.label, mark.unit) if mark.label else None,
    }


def _draw_curve(curve: Curve, axes: Axes) -> Any:
    style: dict[str, Any] = _paint(curve) | {
        "linewidth": curve.width,
        "linestyle": curve.line,
        "drawstyle": "steps-post" if curve.held else "default",
    }
    if curve.marker:
        style |= {
            "marker": _MARKERS[curve.marker],
            "markersize": curve.marker_size,
            "markeredgewidth": curve.width if curve.line == "none" else 1,
            "markevery": None if curve.marked is None else list(curve.marked),
            "rasterized": curve.guide and curve.x.size > _MOST_VECTOR_MARKERS,
        }
    lines = [axes.plot(*thinned(x, y), **style)[0] for x, y in curve.rows()]
    return lines[0]


def _draw_reference_lines(mark: ReferenceLines, axes: Axes) -> Any:
    draw = axes.axvline if mark.axis == "x" else axes.axhline
    style: dict[str, Any] = _paint(mark) | {"linewidth": mark.width, "linestyle": mark.line}
    lines = [draw(value, **style) for value in mark.values]
    return lines[0]


def _draw_spans(spans: Spans, axes: Axes) -> Any:
    ends = np.column_stack([spans.low, spans.high, np.full(len(spans.low), np.nan)]).ravel()
    style: dict[str, Any] = _paint(spans) | {"linewidth": 0}
    if spans.axis == "x":
        return axes.fill_between(ends, 0, 1, transform=axes.get_xaxis_transform(), **style)
    return axes.fill_betweenx(ends, 0, 1, transform=axes.get_yaxis_transform(), **style)


def _draw_band(band: Band, axes: Axes) -> Any:
    draw = axes.vlines if band.bar_width else axes.fill_between
    return draw(band.x, band.low, band.high, linewidth=band.bar_width, **_paint(band))


def _draw_rug(rug: Rug, axes: Axes) -> Any:
    style: dict[str, Any] = _paint(rug) | {
        "transform": axes.get_xaxis_transform(),
        "clip_on": False,
    }
    return axes.plot(rug.x, np.ones_like(rug.x), "x", markersize=4, **style)[0]


def _draw_histogram(histogram: Histogram, axes: Axes) -> Any:
    return axes.stairs(histogram.counts, histogram.edges, fill=True, **_paint(histogram))


def _draw_heatmap(heatmap: Heatmap, axes: Axes) -> Any:
    from matplotlib import colormaps, colors

    norms = {"linear": colors.Normalize, "log": colors.LogNorm, "symlog": colors.SymLogNorm}
    mesh = axes.pcolormesh(
        heatmap.x_edges,
        heatmap.y_edges,
        heatmap.values,
        cmap=colormaps["viridis"].with_extremes(bad=heatmap.colour),
        norm=norms[heatmap.scale.kind](**_scale_options(heatmap.scale)),
        rasterized=True,
    )
    bar = axes.figure.colorbar(mesh)
    bar.set_label(wrapped(heatmap.name, 30), parse_math=False)
    if heatmap.scale.kind == "symlog":
        bar.ax.locator_params("y", numticks=4)
    return mesh


def _draw_arrow(arrow: Arrow, axes: Axes) -> Any:
    tail, head = zip(arrow.x, arrow.y, strict=True)
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 18}
    if arrow.double:  # it measures a distance, so it reaches both points
        style = {"arrowstyle": "<|-|>", "shrinkA": 0, "shrinkB": 0}
    return axes.annotate("", head, tail, arrowprops=style | {"color": arrow.colour})


def _draw_annotation(note: Annotation, axes: Axes) -> Any:
    x_kind, y_kind = ("axes fraction" if each is None else "data" for each in (note.x, note.y))
    return axes.annotate(
        note.text,
        (note.x or 0, note.y or 0),
        (0 if note.align == "center" else 5, 4),
        "data" if x_kind == y_kind == "data" else (x_kind, y_kind),
        "offset points",
        horizontalalignment=note.align,
        parse_math=False,
        color=note.colour,
    )


# Each function returns the artist that stands for its mark in a legend.
_DRAW: dict[type[Mark], Any] = {
    Curve: _draw_curve,
    ReferenceLines: _draw_reference_lines,
    Spans: _draw_spans,
    Band: _draw_band,
    Rug: _draw_rug,
    Histogram: _draw_histogram,
    Heatmap: _draw_heatmap,
    Arrow: _draw_arrow,
    Annotation: _draw_annotation,
}
