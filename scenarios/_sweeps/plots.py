"""The figure of a sweep: a panel for each measure, of the kind that fits what was varied."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._figures.plots import COLOURS, NAMES, SOURCES, set_title, wrapped
from looplab.diagrams._figures.thinning import Numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS, _CURVES, _CASES = 12, 6, 2 * len(COLOURS)
_POINTS, _CELLS, _DOTS = 400, 200, 2000  # along a curve, along a map's side, in a scatter
_LARGEST, _SMALLEST = 1e100, 1e-200  # beyond these, squares or a log axis's ticks leave the floats
_LOST = "#D62728"  # in neither the curves' colours nor the map's
_CROSSES: dict[str, Any] = {"color": _LOST, "marker": "x", "linestyle": "none", "rasterized": True}


class _Factor(NamedTuple):
    """What sorts the runs into groups. Text has `labels`, and its places are 0, 1, 2, ..."""

    name: str
    places: Numbers
    codes: NDArray[np.intp]  # each run's place; one past the last if it has none
    labels: Sequence[str] = ()


def draw_sweep(
    figure: Figure,
    columns: Mapping[str, NDArray[Any]],
    varied: Sequence[str],
    drawn: Sequence[str],
    measures: Sequence[str],
    title: str,
) -> Figure:
    """`columns` has a value for each run: of `case`, the parameters and the measures."""
    runs, shown = len(next(iter(columns.values()))), measures[:_PANELS]
    whole = _Factor("", np.zeros(1), np.zeros(runs, np.intp), ["one run"])
    has_cases = "case" in columns and "case" not in (*varied, *drawn, *measures)
    cases = _factor("case", columns["case"]) if has_cases else whole
    factors = [each for name in varied if len((each := _factor(name, columns[name])).places) > 1]
    x, by = _arranged(factors, cases, whole)
    others = [each.name for each in factors if each is not x and each is not by]
    is_spread = x is whole and runs > 1
    is_map = by is not cases and len(by.places) > _CURVES
    notes = [f"{runs:,} runs."] * (runs > 1)
    most = _CELLS if is_map else _POINTS
    merged = [each.name for each in (x, by) if len(each.places) > most and not each.labels]
    x, by = _coarse(x, most), _coarse(by, most)
    if not is_spread and np.bincount(_cells(x, by)).max() > 1:
        pooled = [*others, *drawn, *(f"nearby {name}" for name in merged)]
        notes += ["Mean" if is_map else "Mean and range", f"over {', '.join(pooled) or 'repeats'}."]
    notes += [f"The first {_PANELS} of {len(measures)} measures."] * (len(measures) > _PANELS)
    draws = {key: columns[key] for key in drawn if is_spread and columns[key].dtype.kind in "fiu"}
    width = 2 if draws else 1
    across = 1 if len(shown) < 2 + width else 2 if len(shown) < 7 or draws else 3
    down = math.ceil(len(shown) / across)
    figure.set_size_inches(max(8, 1.5 + 3.7 * across * width), max(4.5, 1 + 2.6 * down))
    for index, name in enumerate(shown):
        axes = figure.add_subplot(down, across * width, index * width + 1)
        values = _usable(axes, np.asarray(columns[name], float))
        if np.isnan(values).all():
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, "no value to draw", ha="center", color="#999999")
            _dress(axes, "", name)
        elif is_spread:
            _draw_histogram(axes, name, values[~np.isnan(values)])
            if draws:
                beside = figure.add_subplot(down, across * 2, index * 2 + 2)
                _draw_scatter(beside, name, values, draws)
        elif is_map:
            _draw_map(figure, axes, name, values, x, by)
        else:
            _add_legend(figure, _draw_curves(axes, name, values, x, by), by)
    note = wrapped(" ".join(notes) if shown else "There are no measures to draw.", 110)
    figure.supxlabel(note, fontsize="small", color="#555555", parse_math=False)
    return set_title(figure, title)


def _factor(name: str, column: NDArray[Any]) -> _Factor:
    if column.dtype.kind in "fiu" and not (np.abs(column, dtype=float) > _LARGEST).any():
        places = np.unique(column[~np.isnan(column)]).astype(float)
        return _Factor(name, places, np.searchsorted(places, column))  # NaN sorts last
    values, first, codes = np.unique(column, return_index=True, return_inverse=True)
    order = [k for k in np.argsort(first) if values[k] == values[k] and values[k] != ""]
    ranks = np.full(len(values), len(order))
    ranks[order] = range(len(order))
    labels = [str(values[k]) for k in order]
    return _Factor(name, np.arange(len(order), dtype=float), ranks[codes], labels)


def _arranged(factors: list[_Factor], cases: _Factor, whole: _Factor) -> tuple[_Factor, _Factor]:
    """What goes along the x axis, and what tells the curves or a map's rows apart."""
    ranked = sorted(factors, key=lambda each: -len(each.places))
    if (count := len(cases.places)) > 1:
        ends = (_groups(f.codes.astype(float), cases.codes, count)[1:3] for f in ranked)
        varies = np.array([least < greatest for least, greatest in ends])  # by factor and case
        # Cases are overlaid if all that vary anything have a factor in common.
        shared = (f for f, own in zip(ranked, varies, strict=True) if all(own == varies.any(0)))
        x = next(shared, None) if varies.any() else None
        return (x, cases) if x and count <= _CASES else (cases, whole)
    x, by = [*ranked, whole, whole][:2]
    return (by, x) if x.labels and not by.labels and len(x.places) <= _CURVES else (x, by)


def _coarse(factor: _Factor, most: int) -> _Factor:
    """Neighbours are merged where there are more values than the eye can tell apart."""
    count = len(factor.places)
    if count <= most or factor.labels:
        return factor
    merged = np.arange(count + 1) * most // count
    places = np.bincount(merged[:-1], factor.places) / np.bincount(merged[:-1])
    return _Factor(factor.name, places, merged[factor.codes])


def _cells(x: _Factor, by: _Factor) -> NDArray[np.intp]:
    return by.codes * (len(x.places) + 1) + x.codes


def _groups(values: Numbers, codes: NDArray[np.intp], size: int) -> Numbers:
    """Four rows: each group's mean, least and greatest value, and its number of NaNs."""
    is_lost = np.isnan(values)
    found = np.full((4, size + 1), np.nan)  # the last group is of the runs without a place
    found[3] = np.bincount(codes[is_lost], minlength=size + 1)
    values, codes = values[~is_lost], codes[~is_lost]
    counts = np.bincount(codes, minlength=size + 1)
    np.divide(np.bincount(codes, values, size + 1), counts, out=found[0], where=counts > 0)
    np.fmin.at(found[1], codes, values)
    np.fmax.at(found[2], codes, values)
    found[0] = np.clip(*found[:3])  # or rounding would give a constant a pattern
    return found[:, :size]


def _table(values: Numbers, x: _Factor, by: _Factor) -> Numbers:
    """`_groups` with a row for each of `by`. The last column is of the runs without an `x`."""
    shape = len(by.places) + 1, len(x.places) + 1
    return _groups(values, _cells(x, by), math.prod(shape)).reshape(4, *shape)[:, :-1]


def _usable(axes: Axes, values: Numbers) -> Numbers:
    """What cannot be drawn becomes NaN, and is counted above the panel."""
    size = np.abs(values)
    failed, infinite = np.isnan(size).sum(), np.isinf(size).sum()
    huge = (size > _LARGEST).sum() - infinite
    counts = {"without a value": failed, "infinite": infinite, f"beyond ±{_LARGEST:g}": huge}
    if lost := ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count):
        axes.set_title(wrapped(f"left out: {lost}", 50), loc="right", fontsize="small", color=_LOST)
    return np.where(size > _LARGEST, np.nan, np.where(size < _SMALLEST, 0, values))


def _is_log(values: Numbers) -> bool:
    """Evenly spaced values stay on a linear axis, however near to zero they begin."""
    least, greatest = np.nanmin(values), np.nanmax(values)
    is_wide = _SMALLEST <= least < greatest / 50
    return bool(is_wide and (len(values) == 2 or np.nanmedian(values) < greatest / 4))


def _symlog(values: Numbers) -> dict[str, Any]:
    """The options of that scale, if diverging runs of either sign dwarf the rest."""
    sizes = np.abs(values[np.abs(values) > 0])
    powers = np.log10(np.quantile(sizes, [0.25, 1])) if len(sizes) else np.zeros(2)
    usual = max(math.ceil(powers[0]), 0)
    decades = powers[1] - usual
    return {"linthresh": 10.0**usual, "linscale": decades / 4} if decades > 5 else {}


def _set_y_scale(axes: Axes, values: Numbers) -> None:
    if _is_log(values):
        axes.set_yscale("log")
    elif options := _symlog(values):
        axes.set_yscale("symlog", **options)
        axes.locator_params("y", numticks=4)


def _draw_curves(axes: Axes, name: str, values: Numbers, x: _Factor, by: _Factor) -> list[Any]:
    """Returns what stands for each of `by` in the legend."""
    table, handles = _table(values, x, by), []
    _set_y_scale(axes, table[1:3].ravel())
    _set_places(axes, "x", x)
    for row, (mean, least, greatest, lost) in enumerate(table.swapaxes(0, 1)):
        colour = COLOURS[row % len(COLOURS)]
        line: dict[str, Any] = {"color": colour, "linestyle": "-" if row < len(COLOURS) else "-."}
        band: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
        if not np.isnan(mean[-1]):  # a case that does not vary x holds for all of it
            handles.append(axes.axhline(mean[-1], color=colour, linestyle="dashed", linewidth=1))
            axes.axhspan(least[-1], greatest[-1], **band)
            continue
        own = np.flatnonzero(~np.isnan(mean[:-1]) | (lost[:-1] > 0))  # cases have their own values
        at, mean, least, greatest = x.places[own], mean[own], least[own], greatest[own]
        if x.labels:
            at, line["linestyle"] = at + 0.6 * ((row + 0.5) / len(by.places) - 0.5), "none"
            axes.vlines(at, least, greatest, colour, alpha=0.4, linewidth=3)
        elif (greatest > least).any():
            axes.fill_between(at, least, greatest, rasterized=len(at) > 50, **band)
        gaps = np.pad(np.isnan(mean), 1, constant_values=True)
        marked = (gaps[:-2] & gaps[2:]) | (len(own) <= 30 or bool(x.labels))  # no line shows these
        handles += axes.plot(at, mean, marker="o", ms=4, markevery=list(marked) or None, **line)
        if len(at_lost := at[lost[own] > 0]):
            top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(at_lost, np.ones_like(at_lost), ms=4, **top, **_CROSSES)
        if x.labels and len(by.places) == 1 and len(own) <= 6:
            for place in zip(at, mean, strict=True):
                axes.annotate(f"{place[1]:.4g}", place, (5, 4), textcoords="offset points")
    _dress(axes, x.name, name)
    return handles


def _add_legend(figure: Figure, handles: list[Any], by: _Factor) -> None:
    if len(handles) < 2:
        return
    names = by.labels or [f"{place:.6g}" for place in by.places]
    for handle, name in zip(handles, names, strict=True):
        handle.set_label(f"{by.name} = {name}")
    if not figure.legends:
        labels = [wrapped(name, 20) for name in names]
        legend = figure.legend(
            handles, ["-"] * len(labels), loc="outside right center", frameon=False
        )
        legend.set_title(wrapped(by.name, 20))
        legend.get_title().set_parse_math(False)
        # Set afterwards, as some versions of matplotlib drop a label that begins with "_".
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)


def _draw_map(
    figure: Figure, axes: Axes, name: str, values: Numbers, x: _Factor, y: _Factor
) -> None:
    from matplotlib import colormaps, colors

    mean, _, _, lost = _table(values, x, y)[:, :, :-1]
    is_log = _is_log(mean.ravel())
    options = {} if is_log else _symlog(mean)
    norm = colors.LogNorm() if is_log else colors.SymLogNorm(**options) if options else None
    shades = colormaps["viridis"].with_extremes(bad=_LOST)
    mesh = axes.pcolormesh(_edges(x), _edges(y), mean, cmap=shades, norm=norm, rasterized=True)
    SOURCES[mesh] = x.places, y.places
    bar = figure.colorbar(mesh)
    bar.set_label(wrapped(name, 30), parse_math=False)
    if options:
        bar.ax.locator_params("y", numticks=4)
    rows, columns = np.nonzero((lost > 0) & ~np.isnan(mean))
    if len(rows):  # cells that lost only some of their runs
        axes.plot(x.places[columns], y.places[rows], ms=min(4, 100 / max(mean.shape)), **_CROSSES)
    _set_places(axes, "x", x)
    _set_places(axes, "y", y)
    _dress(axes, x.name, y.name)
    axes.grid(False)


def _edges(factor: _Factor) -> Numbers:
    is_log = _is_log(factor.places)
    at = np.pad(
        np.log(factor.places) if is_log else factor.places, 1, "reflect", reflect_type="odd"
    )
    middles: Numbers = (at[:-1] + at[1:]) / 2
    return np.exp(middles) if is_log else middles


def _draw_histogram(axes: Axes, name: str, values: Numbers) -> None:
    least, greatest, is_log = values.min(), values.max(), _is_log(values)
    axes.set_xscale("log" if is_log else "linear")
    if greatest - least <= 1e-9 * abs(greatest):  # too narrow to divide into bins
        edges = least + (abs(least) or 1) * np.linspace(-0.1, 0.1, 12)
        axes.set_xticks([least])
    else:
        bins = int(np.clip(math.sqrt(len(values)), 5, 60))
        edges = (np.geomspace if is_log else np.linspace)(least, greatest, bins + 1)
    axes.stairs(np.histogram(values, edges)[0], edges, fill=True, color=COLOURS[0], alpha=0.7)
    axes.axvline(values.mean(), color="black", linewidth=1)
    axes.locator_params("y", integer=True)
    _dress(axes, name, "runs")
    offsets = values - least  # so that rounding gives a constant no spread
    spread = f", standard deviation {offsets.std(ddof=1):.3g}" if len(values) > 1 else ""
    axes.set_xlabel(f"{axes.get_xlabel()}\nmean {values.mean():.4g}{spread}")


def _draw_scatter(axes: Axes, name: str, values: Numbers, draws: Mapping[str, Numbers]) -> None:
    """Against the draw that explains most of the measure's ranks, be it in a line or in a U."""
    rows = kept = np.flatnonzero(~np.isnan(values))
    if len(rows) > _DOTS:
        extremes = [np.nanargmin(values), np.nanargmax(values)]
        rows = np.union1d(rows[:: math.ceil(len(rows) / _DOTS)], extremes)
        axes.set_title(f"{len(rows):,} of {len(kept):,} runs", loc="right", fontsize="small")
    ranks = np.searchsorted(np.sort(values[rows]), values[rows])

    def effect(key: str) -> float:
        parts = np.array_split(ranks[np.argsort(draws[key][rows])], min(8, math.isqrt(len(rows))))
        return float(np.var([part.mean() for part in parts]))

    key = max(draws, key=effect)
    x = np.clip(draws[key][rows], -_LARGEST, _LARGEST)
    axes.set_xscale("log" if (x > 0).all() and _is_log(x) else "linear")
    _set_y_scale(axes, values[rows])
    axes.plot(x, values[rows], "o", color=COLOURS[0], ms=3, mew=0, alpha=0.6, rasterized=True)
    _dress(axes, key, name)


def _set_places(axes: Axes, which: str, factor: _Factor) -> None:
    if factor.labels:
        step = math.ceil(len(factor.labels) / 12)
        labels = [wrapped(label, 20) for label in factor.labels[::step]]
        is_tight = which == "x" and len(labels) * max(map(len, labels)) > 36
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axis = axes.xaxis if which == "x" else axes.yaxis
        NAMES[axis] = factor.labels
        axis.set_ticks(
            factor.places[::step], labels, parse_math=False, **(slant if is_tight else {})
        )
        axes.set(**{f"{which}lim": (-0.5, len(factor.labels) - 0.5)})
    elif _is_log(factor.places):
        axes.set(**{f"{which}scale": "log"})


def _dress(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set_xlabel(wrapped(xlabel, 40), parse_math=False)
    axes.set_ylabel(wrapped(ylabel, 30), parse_math=False)
    least, greatest = axes.get_xlim()
    if axes.get_xscale() == "log" and 1e-4 < least < greatest < min(1e3 * least, 1e5):
        axes.locator_params("x", subs=(1, 3))  # matplotlib's own labels would run together
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params("x", which="minor", labelbottom=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
