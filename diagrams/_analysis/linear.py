"""A linear system with exact delays, as users hold it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from looplab.blocks import InputError, Pade
from looplab.blocks._core import linear_systems
from looplab.blocks._core.linear_systems import Realisation, companion, connected, matrices_of
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._analysis import charts
from looplab.diagrams._analysis.frequencies import corners, phase
from looplab.diagrams._analysis.margins import Margins, find_margins
from looplab.diagrams._analysis.matrices import (
    Complex,
    DelayedMatrices,
    Matrix,
    is_scalar,
    transfer,
)
from looplab.diagrams._analysis.poles import find_poles
from looplab.diagrams._figures.description import FigureSpec
from looplab.diagrams._figures.display import as_html
from looplab.diagrams._figures.matplotlib_renderer import pyplot_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNT = Parameter("count", "integer", at_least=1)
_FREQUENCIES = Parameter("frequencies", "numbers", above=0)


@dataclass(frozen=True, eq=False, repr=False)
class LinearSystem(DelayedMatrices):
    """x' = a x + b [u, w] and [y, z] = c x + d [u, w], where w[i] is z[i] after `delays[i]`.

    `Diagram.linearise` and `Diagram.loop_gain` make one. Frequencies are in radians per unit of
    time. With several `inputs` or `outputs`, values are matrices, by output and then by input.
    """

    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    is_loop: bool = False

    def __call__(self, s: ArrayLike) -> Any:
        """The transfer function at complex s."""
        points = np.asarray(s, dtype=complex)
        values = transfer(self, points.ravel())
        shape = () if is_scalar(self) else values.shape[1:]
        return values.reshape((*points.shape, *shape))[()]

    def __repr__(self) -> str:
        delays = f", delays {self._listed_delays()}" if self.delays else ""
        return f"<LinearSystem {self.name}: {len(self.a)} state(s){delays}>"

    def _repr_html_(self) -> str:
        gains = np.reshape(self.gain, (len(self.outputs), len(self.inputs)))
        delays = f" Delays: {self._listed_delays()}." if self.delays else ""
        has_chart = gains.size == 1
        return as_html(
            f"Linear system, {self.name}: {len(self.a)} state(s).{delays}",
            ["static gain from", *self.inputs],
            [[f"to {output}", *row] for output, row in zip(self.outputs, gains, strict=True)],
            figure=self._chart("bode", None, "") if has_chart else None,
        )

    @property
    def name(self) -> str:
        """Its inputs and outputs, or the signal at which the loop is opened."""
        if self.is_loop:
            return f"loop at {self.inputs[0]}"
        return f"{', '.join(self.inputs)} to {', '.join(self.outputs)}"

    @property
    def gain(self) -> Any:
        """The static gain. That of an integrating system is infinite, with its sign."""
        near = 1e-8 * corners(self).min()
        at_zero, close, further = transfer(self, np.array([0, near, 10 * near], complex)).real
        gain = np.where(np.isfinite(at_zero), at_zero, close)
        gain = np.where(np.abs(close) > 3 * np.abs(further), np.copysign(np.inf, close), gain)
        return float(gain[0, 0]) if gain.size == 1 else gain

    def response(self, frequencies: ArrayLike) -> Any:
        """The complex gain at each frequency."""
        return self(1j * np.asarray(frequencies, dtype=float))

    def phase(self, frequencies: ArrayLike) -> Matrix:
        """The phase in degrees. It is continuous, so that of a delay falls without end."""
        self._need_scalar("phase")
        return phase(self, np.array(_FREQUENCIES.clean(frequencies)))

    def poles(self, count: int = 10) -> Complex:
        """The poles, rightmost first.

        A loop with a delay has infinitely many, so about `count` are returned.
        """
        return find_poles(self, _COUNT.clean(count))

    def margins(self) -> Margins:
        """The margins of the loop that closes this system with negative unit feedback."""
        self._need_scalar("margins")
        return find_margins(self)

    def bode(self, frequencies: ArrayLike | None = None, title: str = "") -> Figure:
        """Draw gain and phase, from the least of `frequencies` to the greatest."""
        return pyplot_figure(self._chart("bode", frequencies, title))

    def nyquist(self, frequencies: ArrayLike | None = None, title: str = "") -> Figure:
        """Draw the response in the complex plane."""
        return pyplot_figure(self._chart("nyquist", frequencies, title))

    def plot_poles(self, title: str = "") -> Figure:
        """Draw the poles in the complex plane."""
        return pyplot_figure(self._chart("poles", None, title))

    def to_scipy(self, pade: int | None = None) -> Any:
        """A scipy.signal.StateSpace. It has no delays, so any need `pade`, an order."""
        from scipy.signal import StateSpace

        return StateSpace(*self._rational(pade))

    def to_control(self, pade: int | None = None) -> Any:
        """A StateSpace of python-control. It has no delays, so any need `pade`, an order."""
        try:
            import control
        except ImportError:
            raise InputError("python-control is not installed. Run: pip install control") from None
        return control.ss(*self._rational(pade))

    def _listed_delays(self) -> str:
        return ", ".join(f"{each:g}" for each in self.delays)

    def _rational(self, pade: int | None) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        if self.delays and pade is None:
            raise InputError(
                "the system has a delay, which that package cannot hold. Give pade=ORDER to "
                "approximate it, or use response() for exact values."
            )
        system: Realisation = self
        for delay in reversed(self.delays):
            unit = linear_systems.pade(1.0, Pade(delay, pade or 0).order)
            a, b, c, d = matrices_of(companion([unit.numerator], unit.denominator))
            system = connected(system, Realisation(a / delay, b / delay, c, d))
        return matrices_of(system)

    def _chart(self, kind: str, frequencies: ArrayLike | None, title: str) -> FigureSpec:
        if kind == "poles":
            return charts.pole_figure(self.poles(), title or f"Poles: {self.name}")
        self._need_scalar(kind)
        span = None if frequencies is None else _FREQUENCIES.clean(frequencies)
        if span is not None and len(set(span)) < 2:
            raise InputError("'frequencies' needs a least and a greatest, as in [0.01, 10].")
        chart = charts.bode_figure if kind == "bode" else charts.nyquist_figure
        margins = self.margins() if self.is_loop else None
        return chart(self, span, margins, title or f"{kind.capitalize()} plot: {self.name}")

    def _need_scalar(self, what: str) -> None:
        if not is_scalar(self):
            raise InputError(f"{what} needs one input and one output, not {self.name}.")
