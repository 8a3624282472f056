"""Bode and Nyquist plots, and maps of poles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from looplab.diagrams._analysis.frequencies import corners, phase, response, sweep
from looplab.diagrams._analysis.margins import Margins
from looplab.diagrams._analysis.matrices import Complex, DelayedMatrices, Matrix
from looplab.diagrams._figures.plots import COLOURS, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVE, _MARK, _GUIDE = COLOURS[0], COLOURS[1], "#777777"


def draw_bode(
    figure: Figure,
    system: DelayedMatrices,
    span: Sequence[float] | None,
    margins: Margins | None,
    title: str,
) -> Figure:
    frequencies = _frequencies(system, span, margins, turns=1.5)
    figure.set_size_inches(8, 5.6)
    upper, lower = figure.subplots(2, sharex=True)
    with np.errstate(divide="ignore"):
        decibels = 20 * np.log10(np.abs(response(system, frequencies)))
    degrees = phase(system, frequencies)
    for axes, values, label in ((upper, decibels, "gain [dB]"), (lower, degrees, "phase [°]")):
        axes.semilogx(frequencies, values, color=_CURVE)
        axes.set_ylabel(label)
        axes.margins(x=0)
        _tidy(axes)
        if np.ptp(values[np.isfinite(values)]) < 1:
            axes.set_ylim(values[0] - 10, values[0] + 10)
    lower.set_xlabel("frequency [rad per unit of time]")
    lower.yaxis.get_major_locator().set_params(steps=[1, 1.5, 3, 4.5, 9, 10])
    if margins is not None:
        upper.axhline(0, color=_GUIDE, linewidth=0.8)
        lower.axhline(-180, color=_GUIDE, linewidth=0.8)
        if frequencies[0] <= margins.phase_crossover <= frequencies[-1]:
            drop = -20 * math.log10(margins.gain_margin)
            upper.vlines(margins.phase_crossover, drop, 0, color=_MARK, linewidth=2)
        if frequencies[0] <= margins.gain_crossover <= frequencies[-1]:
            angle = float(np.interp(margins.gain_crossover, frequencies, degrees))
            ends = angle - margins.phase_margin, angle
            lower.vlines(margins.gain_crossover, *ends, color=_MARK, linewidth=2)
        upper.set_title(_in_words(margins), fontsize="medium")
    figure.align_ylabels()
    return set_title(figure, title)


def draw_nyquist(
    figure: Figure,
    system: DelayedMatrices,
    span: Sequence[float] | None,
    margins: Margins | None,
    title: str,
) -> Figure:
    values = response(system, _frequencies(system, span, margins, turns=8))
    values = np.where(np.abs(values) < 1e6 * np.median(np.abs(values)) + 10, values, np.nan)
    axes = _plane(figure)
    axes.plot(values.real, -values.imag, color=_CURVE, linestyle="--", linewidth=0.8, alpha=0.6)
    axes.plot(values.real, values.imag, color=_CURVE)
    shown = values[np.isfinite(values)]
    if margins is not None:
        circle = np.exp(1j * np.linspace(0, math.tau, 200))
        axes.plot(circle.real, circle.imag, color=_GUIDE, linestyle=":", linewidth=0.8)
        axes.plot(-1, 0, "+", color=_MARK, markersize=12, markeredgewidth=2)
        axes.set_title(_in_words(margins), fontsize="medium")
        # What decides stability lies near -1, and an integrator's branch would dwarf it.
        factors = (margins.lower_gain_margin or 1, margins.gain_margin)
        radius = 2.5 / min(1, *factors)
        if np.abs(shown).max() > 2 * radius:
            shown = shown[np.abs(shown) <= radius]
        shown = np.append(shown, circle)
    extent = np.append(shown, [*shown.conj(), 0])
    centre = (extent.real.min() + extent.real.max()) / 2
    half = 0.55 * max(np.ptp(extent.real) / 1.4, np.ptp(extent.imag))
    axes.set(xlim=(centre - 1.4 * half, centre + 1.4 * half), ylim=(-half, half))
    axes.set_aspect("equal")
    _add_arrow(axes, shown if margins is None else shown[: -len(circle)])
    return set_title(figure, title)


def draw_poles(figure: Figure, poles: Complex, title: str) -> Figure:
    axes = _plane(figure)
    for side, colour in ((poles[poles.real <= 0], _CURVE), (poles[poles.real > 0], _MARK)):
        axes.plot(side.real, side.imag, "x", color=colour, markersize=9, markeredgewidth=2)
    axes.margins(0.1)
    return set_title(figure, title)


def _frequencies(
    system: DelayedMatrices, span: Sequence[float] | None, margins: Margins | None, turns: float
) -> Matrix:
    """By default well past each corner, but only for some turns of the delays' phase."""
    if span is None:
        crossovers = () if margins is None else (margins.gain_crossover, margins.phase_crossover)
        notable = [each for each in crossovers if 0 < each < math.inf]
        high = 100 * corners(system).max()
        if system.delays:
            high = min(high, turns * math.tau / max(system.delays))
        span = min([*corners(system), *notable]) / 100, max([high, *(3 * w for w in notable)])
    low, high = min(span), max(span)
    return np.union1d(sweep(system, low, high), np.geomspace(low, high, 1000))


def _add_arrow(axes: Axes, curve: Complex) -> None:
    """Towards higher frequencies, a third of the way along."""
    lengths = np.cumsum(np.abs(np.diff(curve)))
    if len(lengths) and lengths[-1] > 0:
        tail, head = curve[np.searchsorted(lengths, lengths[-1] / 3) :][:2]
        style = {"arrowstyle": "-|>", "color": _CURVE, "mutation_scale": 18}
        axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)


def _plane(figure: Figure) -> Axes:
    figure.set_size_inches(8, 5.6)
    axes = figure.subplots()
    axes.axhline(0, color=_GUIDE, linewidth=0.8)
    axes.axvline(0, color=_GUIDE, linewidth=0.8)
    axes.set(xlabel="real part", ylabel="imaginary part")
    _tidy(axes)
    return axes


def _tidy(axes: Axes) -> None:
    axes.grid(alpha=0.3, which="both")
    axes.spines[["top", "right"]].set_visible(False)


def _in_words(margins: Margins) -> str:
    return (
        f"{'stable' if margins.stable else 'unstable'}: gain margin {margins.gain_margin:.3g}, "
        f"phase margin {margins.phase_margin:.3g}°, "
        f"maximum sensitivity {margins.max_sensitivity:.3g}"
    ).replace(" inf°", " inf")
