"""Bode and Nyquist plots, and maps of poles."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from looplab.diagrams._analysis.frequencies import corners, phase, response, sweep
from looplab.diagrams._analysis.margins import Margins
from looplab.diagrams._analysis.matrices import Complex, DelayedMatrices, Matrix
from looplab.diagrams._figures.description import (
    COLOURS,
    LOG,
    Arrow,
    Axis,
    AxisName,
    Band,
    Curve,
    FigureSpec,
    Mark,
    Panel,
    ReferenceLines,
    Style,
)

_CURVE, _HIGHLIGHT, _GUIDE = COLOURS[0], COLOURS[1], "#777777"
_STYLE = Style(size=(8, 5.6))
_REAL, _IMAGINARY = "real part", "imaginary part"


def bode_figure(
    system: DelayedMatrices, span: Sequence[float] | None, margins: Margins | None, title: str
) -> FigureSpec:
    frequencies = _frequencies(system, span, margins, turns=1.5)
    with np.errstate(divide="ignore"):
        decibels = 20 * np.log10(np.abs(response(system, frequencies)))
    degrees = phase(system, frequencies)
    upper: list[Mark] = [Curve(frequencies, decibels, colour=_CURVE)]
    lower: list[Mark] = [Curve(frequencies, degrees, colour=_CURVE)]
    if margins is not None:
        upper.append(_guide_line("y", 0))
        lower.append(_guide_line("y", -180))
        if frequencies[0] <= margins.phase_crossover <= frequencies[-1]:
            drop = -20 * math.log10(margins.gain_margin)
            upper.append(_margin_bar(margins.phase_crossover, drop, 0))
        if frequencies[0] <= margins.gain_crossover <= frequencies[-1]:
            angle = float(np.interp(margins.gain_crossover, frequencies, degrees))
            lower.append(_margin_bar(margins.gain_crossover, angle - margins.phase_margin, angle))
    x = Axis("frequency [rad per unit of time]", scale=LOG, margin=0)
    gain_axis = Axis("gain [dB]", _limits_if_flat(decibels))
    phase_axis = Axis("phase [°]", _limits_if_flat(degrees), tick_style="degrees")
    panels = [
        Panel(upper, _in_words(margins), x, gain_axis, grid="both"),
        Panel(lower, "", x, phase_axis, grid="both"),
    ]
    return FigureSpec(panels, _STYLE, title, shared_x=True)


def nyquist_figure(
    system: DelayedMatrices, span: Sequence[float] | None, margins: Margins | None, title: str
) -> FigureSpec:
    values = response(system, _frequencies(system, span, margins, turns=8))
    values = np.where(np.abs(values) < 1e6 * np.median(np.abs(values)) + 10, values, np.nan)
    marks = [
        *_axes_of_the_plane(),
        _locus(values.conj(), colour=_CURVE, line="dashed", width=0.8, opacity=0.6),
        _locus(values, colour=_CURVE),
    ]
    shown = in_view = values[np.isfinite(values)]
    if margins is not None:
        circle = np.exp(1j * np.linspace(0, math.tau, 200))
        marks += [
            _locus(circle, colour=_GUIDE, line="dotted", width=0.8, guide=True),
            _points(
                np.array([-1 + 0j]), colour=_HIGHLIGHT, marker="plus", marker_size=12, guide=True
            ),
        ]
        # What decides stability lies near -1, and an integrator's branch would dwarf it.
        factors = (margins.lower_gain_margin or 1, margins.gain_margin)
        radius = 2.5 / min(1, *factors)
        if np.abs(shown).max() > 2 * radius:
            shown = shown[np.abs(shown) <= radius]
        in_view = np.append(shown, circle)
    extent = np.append(in_view, [*in_view.conj(), 0])
    centre = (extent.real.min() + extent.real.max()) / 2
    half = 0.55 * max(np.ptp(extent.real) / 1.4, np.ptp(extent.imag))
    x, y = Axis(_REAL, (centre - 1.4 * half, centre + 1.4 * half)), Axis(_IMAGINARY, (-half, half))
    panel = Panel([*marks, *_direction_arrow(shown)], _in_words(margins), x, y, equal=True)
    return FigureSpec([panel], _STYLE, title)


def pole_figure(poles: Complex, title: str) -> FigureSpec:
    sides = {_CURVE: poles[poles.real <= 0], _HIGHLIGHT: poles[poles.real > 0]}
    crosses = [
        _points(side, colour=colour, marker="cross", marker_size=9)
        for colour, side in sides.items()
    ]
    x, y = Axis(_REAL, margin=0.1), Axis(_IMAGINARY, margin=0.1)
    return FigureSpec([Panel([*_axes_of_the_plane(), *crosses], "", x, y)], _STYLE, title)


def _frequencies(
    system: DelayedMatrices, span: Sequence[float] | None, margins: Margins | None, turns: float
) -> Matrix:
    """The default span reaches well past each corner, but at most `turns` of a delay's phase."""
    if span is None:
        crossovers = () if margins is None else (margins.gain_crossover, margins.phase_crossover)
        notable = [each for each in crossovers if 0 < each < math.inf]
        high = 100 * corners(system).max()
        if system.delays:
            high = min(high, turns * math.tau / max(system.delays))
        span = min([*corners(system), *notable]) / 100, max([high, *(3 * w for w in notable)])
    low, high = min(span), max(span)
    return np.union1d(sweep(system, low, high), np.geomspace(low, high, 1000))


def _limits_if_flat(values: Matrix) -> tuple[float, ...]:
    """A constant gain or phase would otherwise show its rounding errors."""
    is_flat = np.ptp(values[np.isfinite(values)]) < 1
    return (values[0] - 10, values[0] + 10) if is_flat else ()


def _guide_line(axis: AxisName, value: float) -> ReferenceLines:
    return ReferenceLines(axis, np.array([value]), width=0.8, colour=_GUIDE)


def _axes_of_the_plane() -> list[Mark]:
    return [_guide_line("y", 0), _guide_line("x", 0)]


def _margin_bar(frequency: float, start: float, end: float) -> Band:
    x, low, high = np.array([[frequency], [start], [end]])
    return Band(x, low, high, bar_width=2, colour=_HIGHLIGHT, guide=True)


def _locus(values: Complex, **style: Any) -> Curve:
    return Curve(values.real, values.imag, **style)


def _points(values: Complex, **style: Any) -> Curve:
    return _locus(values, line="none", width=2, **style)


def _direction_arrow(curve: Complex) -> list[Arrow]:
    """An arrow towards higher frequencies, a third of the way along, if the curve has a length."""
    lengths = np.cumsum(np.abs(np.diff(curve)))
    if not len(lengths) or not lengths[-1] > 0:
        return []
    ends = curve[np.searchsorted(lengths, lengths[-1] / 3) :][:2]
    return [Arrow(ends.real, ends.imag, colour=_CURVE)]


def _in_words(margins: Margins | None) -> str:
    if margins is None:
        return ""
    degrees = "" if margins.phase_margin == math.inf else "°"
    return (
        f"{'stable' if margins.stable else 'unstable'}: gain margin {margins.gain_margin:.3g}, "
        f"phase margin {margins.phase_margin:.3g}{degrees}, "
        f"maximum sensitivity {margins.max_sensitivity:.3g}"
    )
