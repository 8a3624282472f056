"""The figure of a sweep: a panel for each measure, of the kind that fits what was varied."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._figures.description import (
    BLACK,
    COLOURS,
    GREY,
    LINEAR,
    LOG,
    Annotation,
    Axis,
    Band,
    Curve,
    FigureSpec,
    Heatmap,
    Histogram,
    LineStyle,
    Mark,
    Numbers,
    Panel,
    ReferenceLines,
    Rug,
    Scale,
    Spans,
    Style,
)
from looplab.diagrams._figures.layout import wrapped

_MISSING = "#D62728"  # marks values that are missing; no curve or heatmap has this colour
_PANELS, _CURVES, _CASES = 12, 6, 2 * len(COLOURS)
_POINTS, _CELLS, _DOTS = 400, 200, 2000  # along a curve, along a map's side, in a scatter
_LARGEST, _SMALLEST = 1e100, 1e-200  # beyond these, squares or a log axis's ticks overflow


class _Factor(NamedTuple):
    """A column that sorts the runs into groups, each with its place on an axis.

    A column of text has `labels`, and its places are 0, 1, 2, ...
    """

    name: str
    places: Numbers
    codes: NDArray[np.intp]  # each run's place; one past the last if it has none
    labels: Sequence[str] = ()


def sweep_figure(
    columns: Mapping[str, NDArray[Any]],
    varied: Sequence[str],
    drawn: Sequence[str],
    measures: Sequence[str],
    title: str,
) -> FigureSpec:
    """`columns` has a value for each run: of `case`, the parameters and the measures."""
    runs, shown = len(next(iter(columns.values()))), measures[:_PANELS]
    whole = _Factor("", np.zeros(1), np.zeros(runs, np.intp), ["one run"])
    has_cases = "case" in columns and "case" not in (*varied, *drawn, *measures)
    cases = _factor("case", columns["case"]) if has_cases else whole
    factors = [each for name in varied if len((each := _factor(name, columns[name])).places) > 1]
    x, by = _choose_factors(factors, cases, whole)
    others = [each.name for each in factors if each is not x and each is not by]
    is_spread = x is whole and runs > 1
    is_map = by is not cases and len(by.places) > _CURVES
    notes = [f"{runs:,} runs."] if runs > 1 else []
    most = _CELLS if is_map else _POINTS
    merged = [each.name for each in (x, by) if len(each.places) > most and not each.labels]
    x, by = _binned(x, most), _binned(by, most)
    if not is_spread and np.bincount(_cells(x, by)).max() > 1:
        pooled = [*others, *drawn, *(f"nearby {name}" for name in merged)]
        notes += ["Mean" if is_map else "Mean and range", f"over {', '.join(pooled) or 'repeats'}."]
    if len(measures) > _PANELS:
        notes.append(f"The first {_PANELS} of {len(measures)} measures.")
    draws = {key: columns[key] for key in drawn if is_spread and columns[key].dtype.kind in "fiu"}
    width = 2 if draws else 1
    across = 1 if len(shown) < 2 + width else 2 if len(shown) < 7 or draws else 3
    down = math.ceil(len(shown) / across)
    panels: list[Panel | None] = []
    for name in shown:
        values, remark = _usable(np.asarray(columns[name], float))
        beside = None
        if np.isnan(values).all():
            panel = _empty_panel(name)
        elif is_spread:
            panel = _histogram_panel(name, values[~np.isnan(values)])
            beside = _scatter_panel(name, values, draws) if draws else None
        elif is_map:
            panel = _heatmap_panel(name, values, x, by)
        else:
            panel = _curves_panel(name, values, x, by)
        panels.append(replace(panel, remark=remark, remark_colour=_MISSING))
        if draws:
            panels.append(beside)
    size = max(8, 1.5 + 3.7 * across * width), max(4.5, 1 + 2.6 * down)
    note = " ".join(notes) if shown else "There are no measures to draw."
    style = Style(size, legend="right")
    return FigureSpec(panels, style, title, across * width, legend_title=by.name, note=note)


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


def _choose_factors(
    factors: list[_Factor], cases: _Factor, whole: _Factor
) -> tuple[_Factor, _Factor]:
    """The factor along the x axis, and the one that tells the curves or a map's rows apart."""
    ranked = sorted(factors, key=lambda each: -len(each.places))
    if (count := len(cases.places)) > 1:
        ends = (_groups(f.codes.astype(float), cases.codes, count)[1:3] for f in ranked)
        varies = np.array([least < greatest for least, greatest in ends])  # by factor and case
        # Cases are overlaid if one factor varies in every case that varies anything.
        shared = (f for f, own in zip(ranked, varies, strict=True) if all(own == varies.any(0)))
        x = next(shared, None) if varies.any() else None
        return (x, cases) if x and count <= _CASES else (cases, whole)
    x, by = [*ranked, whole, whole][:2]
    return (by, x) if x.labels and not by.labels and len(x.places) <= _CURVES else (x, by)


def _binned(factor: _Factor, most: int) -> _Factor:
    """The factor with at most `most` places, by merging neighbours."""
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
    is_missing = np.isnan(values)
    found = np.full((4, size + 1), np.nan)  # the last group is of the runs without a place
    found[3] = np.bincount(codes[is_missing], minlength=size + 1)
    values, codes = values[~is_missing], codes[~is_missing]
    counts = np.bincount(codes, minlength=size + 1)
    np.divide(np.bincount(codes, values, size + 1), counts, out=found[0], where=counts > 0)
    np.fmin.at(found[1], codes, values)
    np.fmax.at(found[2], codes, values)
    found[0] = np.clip(*found[:3])  # otherwise rounding would show as a pattern in a constant
    return found[:, :size]


def _table(values: Numbers, x: _Factor, by: _Factor) -> Numbers:
    """`_groups` with a row for each of `by`. The last column is of the runs without an `x`."""
    shape = len(by.places) + 1, len(x.places) + 1
    return _groups(values, _cells(x, by), math.prod(shape)).reshape(4, *shape)[:, :-1]


def _usable(values: Numbers) -> tuple[Numbers, str]:
    """The values with NaN for those that cannot be drawn, and a remark that counts those."""
    size = np.abs(values)
    failed, infinite = np.isnan(size).sum(), np.isinf(size).sum()
    huge = (size > _LARGEST).sum() - infinite
    counts = {"without a value": failed, "infinite": infinite, f"beyond ±{_LARGEST:g}": huge}
    missing = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    usable = np.where(size > _LARGEST, np.nan, np.where(size < _SMALLEST, 0, values))
    return usable, f"left out: {missing}" if missing else ""


def _is_log(values: Numbers) -> bool:
    """Evenly spaced values stay on a linear axis, however near to zero they begin."""
    least, greatest = np.nanmin(values), np.nanmax(values)
    is_wide = _SMALLEST <= least < greatest / 50
    return bool(is_wide and (len(values) == 2 or np.nanmedian(values) < greatest / 4))


def _scale_of(values: Numbers) -> Scale:
    """The scale is symlog if diverging runs of either sign dwarf the rest."""
    if _is_log(values):
        return LOG
    sizes = np.abs(values[np.abs(values) > 0])
    powers = np.log10(np.quantile(sizes, [0.25, 1])) if len(sizes) else np.zeros(2)
    usual = max(math.ceil(powers[0]), 0)
    decades = powers[1] - usual
    return Scale("symlog", 10.0**usual, decades / 4) if decades > 5 else LINEAR


def _x_axis(label: str, **options: Any) -> Axis:
    return Axis(wrapped(label, 40), tick_style="decimals", **options)


def _y_axis(label: str, **options: Any) -> Axis:
    return Axis(wrapped(label, 30), **options)


def _axis_options(factor: _Factor) -> dict[str, Any]:
    """The options of an axis on which the factor's places lie."""
    if not factor.labels:
        return {"scale": LOG if _is_log(factor.places) else LINEAR}
    ticks = [(place, wrapped(label, 20)) for place, label in enumerate(factor.labels)]
    return {
        "limits": (-0.5, len(ticks) - 0.5),
        "ticks": ticks[:: math.ceil(len(ticks) / 12)],
        "categories": factor.labels,
    }


def _empty_panel(name: str) -> Panel:
    text = Annotation("no value to draw", 0.5, 0.5, "center", colour=GREY)
    return Panel([text], x=Axis("", (0, 1), ticks=()), y=_y_axis(name, limits=(0, 1), ticks=()))


def _curves_panel(name: str, values: Numbers, x: _Factor, by: _Factor) -> Panel:
    """A curve for each place of `by`."""
    table, marks = _table(values, x, by), []
    labels = by.labels or [f"{place:.6g}" for place in by.places]
    for row, groups in enumerate(table.swapaxes(0, 1)):
        marks += _curve_marks(groups, x, row, labels)
    y = _y_axis(name, scale=_scale_of(table[1:3].ravel()))
    return Panel(marks, x=_x_axis(x.name, **_axis_options(x)), y=y)


def _curve_marks(groups: Numbers, x: _Factor, row: int, labels: Sequence[str]) -> list[Mark]:
    """The mean, the range and the missing runs of one of a panel's curves, which have `labels`."""
    mean, least, greatest, missing = groups
    colour, label = COLOURS[row % len(COLOURS)], labels[row] if len(labels) > 1 else ""
    if not np.isnan(mean[-1]):  # a case that does not vary x holds for all of it
        return [
            ReferenceLines("y", mean[-1:], "dashed", label=label, colour=colour, guide=False),
            Spans("y", least[-1:], greatest[-1:], colour=colour, opacity=0.2),
        ]
    own = np.flatnonzero(~np.isnan(mean[:-1]) | (missing[:-1] > 0))  # cases have their own values
    at, mean, least, greatest = x.places[own], mean[own], least[own], greatest[own]
    marks: list[Mark] = []
    line: LineStyle = "solid" if row < len(COLOURS) else "dashdot"
    if x.labels:
        at, line = at + 0.6 * ((row + 0.5) / len(labels) - 0.5), "none"
        marks.append(Band(at, least, greatest, bar_width=3, colour=colour, opacity=0.4))
    elif (greatest > least).any():
        marks.append(Band(at, least, greatest, colour=colour, opacity=0.2))
    marked = None
    if len(own) > 30 and not x.labels:  # mark only the points that no line reaches
        gaps = np.pad(np.isnan(mean), 1, constant_values=True)
        marked = np.flatnonzero(gaps[:-2] & gaps[2:]).tolist()
    curve = Curve(at, mean, line=line, marker="circle", marked=marked, label=label, colour=colour)
    marks.append(replace(curve, width=1) if line == "none" else curve)
    if missing[own].any():
        marks.append(Rug(at[missing[own] > 0], colour=_MISSING, guide=True))
    if x.labels and len(labels) == 1 and len(own) <= 6:
        marks += [
            Annotation(f"{value:.4g}", place, value, colour=BLACK)
            for place, value in zip(at, mean, strict=True)
            if not np.isnan(value)
        ]
    return marks


def _heatmap_panel(name: str, values: Numbers, x: _Factor, y: _Factor) -> Panel:
    mean, _, _, missing = _table(values, x, y)[:, :, :-1]
    scale = _scale_of(mean.ravel())
    cells = Heatmap(x.places, y.places, _edges(x), _edges(y), mean, name, scale, colour=_MISSING)
    marks: list[Mark] = [cells]
    rows, columns = np.nonzero((missing > 0) & ~np.isnan(mean))
    if len(rows):  # cells in which only some runs have no value
        points = Curve(x.places[columns], y.places[rows], line="none", width=1, colour=_MISSING)
        size = min(4, 100 / max(mean.shape))
        marks.append(replace(points, marker="cross", marker_size=size, guide=True))
    x_axis = _x_axis(x.name, margin=0, **_axis_options(x))
    return Panel(marks, x=x_axis, y=_y_axis(y.name, margin=0, **_axis_options(y)), grid="none")


def _edges(factor: _Factor) -> Numbers:
    is_log = _is_log(factor.places)
    at = np.pad(
        np.log(factor.places) if is_log else factor.places, 1, "reflect", reflect_type="odd"
    )
    middles: Numbers = (at[:-1] + at[1:]) / 2
    return np.exp(middles) if is_log else middles


def _histogram_panel(name: str, values: Numbers) -> Panel:
    least, greatest, is_log = values.min(), values.max(), _is_log(values)
    x = _x_axis(name, scale=LOG if is_log else LINEAR)
    if greatest - least <= 1e-9 * abs(greatest):  # too narrow to divide into bins
        edges = least + (abs(least) or 1) * np.linspace(-0.1, 0.1, 12)
        x = replace(x, ticks=[(least, f"{least:g}")])
    else:
        bins = int(np.clip(math.sqrt(len(values)), 5, 60))
        edges = (np.geomspace if is_log else np.linspace)(least, greatest, bins + 1)
    marks = [
        Histogram(edges, np.histogram(values, edges)[0], colour=COLOURS[0], opacity=0.7),
        ReferenceLines("x", np.array([values.mean()]), colour=BLACK),
    ]
    offsets = values - least  # so that rounding gives a constant no spread
    spread = f", standard deviation {offsets.std(ddof=1):.3g}" if len(values) > 1 else ""
    x = replace(x, label=f"{x.label}\nmean {values.mean():.4g}{spread}")
    return Panel(marks, x=x, y=_y_axis("runs", tick_style="counts"))


def _scatter_panel(name: str, values: Numbers, draws: Mapping[str, Numbers]) -> Panel:
    """The measure against the drawn parameter that best explains its ranks, linearly or not."""
    rows = kept = np.flatnonzero(~np.isnan(values))
    remark = ""
    if len(rows) > _DOTS:
        extremes = [np.nanargmin(values), np.nanargmax(values)]
        rows = np.union1d(rows[:: math.ceil(len(rows) / _DOTS)], extremes)
        remark = f"{len(rows):,} of {len(kept):,} runs"
    ranks = np.searchsorted(np.sort(values[rows]), values[rows])

    def effect(key: str) -> float:
        parts = np.array_split(ranks[np.argsort(draws[key][rows])], min(8, math.isqrt(len(rows))))
        return float(np.var([part.mean() for part in parts]))

    key = max(draws, key=effect)
    x, y = np.clip(draws[key][rows], -_LARGEST, _LARGEST), values[rows]
    dots = Curve(
        x, y, line="none", width=0, marker="circle", marker_size=3, colour=COLOURS[0], opacity=0.6
    )
    x_axis = _x_axis(key, scale=LOG if (x > 0).all() and _is_log(x) else LINEAR)
    return Panel([dots], x=x_axis, y=_y_axis(name, scale=_scale_of(y)), remark=remark)
