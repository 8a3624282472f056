"""Plots of signals against time."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_BINS = 4000  # several to a pixel, so thinning to their extremes changes nothing in sight
_LARGEST = 1e300  # beyond this, the margins of an axis overflow


class Curve(NamedTuple):
    time: NDArray[np.float64]
    values: NDArray[np.float64]
    label: str
    unit: str = ""
    held: bool = False  # constant from each sample to the next
    measured: bool = False  # drawn in grey, behind the others


def new_figure(managed: bool = False) -> Figure:
    """Only a figure that a user may want on screen pays for importing pyplot."""
    if managed:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained")
    from matplotlib.figure import Figure

    return Figure(layout="constrained")


def draw_panels(
    figure: Figure,
    panels: Sequence[Sequence[Curve]],
    title: str = "",
    time_label: str = "time",
    heights: Sequence[float] | None = None,
) -> Figure:
    """Stack the panels on one time axis. Users' text is never read as mathematics."""
    heights = heights or [1.0] * len(panels)
    figure.set_size_inches(8, max(4, 0.9 + 1.5 * sum(heights)))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
    for axes, curves in zip(grid[:, 0], panels, strict=True):
        _draw_panel(axes, curves)
    grid[-1, 0].set_xlabel(_wrapped(time_label, 80), parse_math=False)
    figure.align_ylabels()
    return set_title(figure, title)


def set_title(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(_wrapped(title, 80), parse_math=False)
    return figure


def _draw_panel(axes: Axes, curves: Sequence[Curve]) -> None:
    units = {curve.unit for curve in curves}
    lines = []
    colours = iter(COLOURS * len(curves))
    for curve in curves:
        kept = _extremes(curve.values)
        lines += axes.plot(
            curve.time[kept],
            np.clip(curve.values[kept], -_LARGEST, _LARGEST),
            color="#999999" if curve.measured else next(colours),
            linewidth=1.0 if curve.measured else 1.5,
            drawstyle="steps-post" if curve.held else "default",
        )
    named = [curve for curve in curves if curve.measured] or curves
    unit = curves[0].unit if len(units) == 1 else ""
    axis_label = _with_unit(", ".join(curve.label for curve in named), unit)
    axes.set_ylabel(_wrapped(axis_label, 20), parse_math=False)
    if len(curves) > 1:
        labels = [_with_unit(c.label, c.unit if len(units) > 1 else "") for c in curves]
        legend = axes.legend(
            lines,
            [textwrap.shorten(label, 40, placeholder="...") for label in labels],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            borderaxespad=0,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder="...")


def _extremes(values: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows that keep every peak of a long signal."""
    width = len(values) // _BINS
    if width < 4:
        return np.arange(len(values))
    whole = len(values) // width * width
    bins, starts = values[:whole].reshape(-1, width), np.arange(0, whole, width)
    peaks = (starts + bins.argmin(axis=1), starts + bins.argmax(axis=1))
    return np.unique(np.concatenate([[0], *peaks, np.arange(whole - 1, len(values))]))
