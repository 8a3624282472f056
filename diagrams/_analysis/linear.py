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
    """A linear system in state-space form, with exact delays.

    `Diagram.linearise` and `Diagram.loop_gain` make one. Its equations are x' = a x + b [u, w] and
    [y, z] = c x + d [u, w], where w[i] is z[i] delayed by `delays[i]`. Calling it, as in
    `system(s)`, gives the transfer function at the complex number s.

    Frequencies are in radians per unit of time. With several inputs or outputs, each value of the
    transfer function is a matrix, with a row for each output and a column for each input.

    Attributes
    ----------
    a, b, c, d : ndarray
        The matrices of the equations.
    delays : tuple of float
        The dead times.
    inputs, outputs : tuple of str
        The names of the signals u and y.
    is_loop : bool
        Whether it is a loop gain. The Bode and Nyquist plots of a loop gain show the margins.

    Examples
    --------
    The process in pi-loop is 1.25 exp(-2.15 s) / (2 s + 1).

    >>> import looplab
    >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")
    >>> process.a.tolist(), process.delays, round(float(process(0).real), 6)
    ([[-0.5]], (2.15,), 1.25)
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
        """A name for titles: its inputs and outputs, or the signal at which the loop is opened."""
        if self.is_loop:
            return f"loop at {self.inputs[0]}"
        return f"{', '.join(self.inputs)} to {', '.join(self.outputs)}"

    @property
    def gain(self) -> Any:
        """The static gain, G(0). For an integrating system it is infinite, with its sign."""
        near = 1e-8 * corners(self).min()
        at_zero, close, further = transfer(self, np.array([0, near, 10 * near], complex)).real
        gain = np.where(np.isfinite(at_zero), at_zero, close)
        gain = np.where(np.abs(close) > 3 * np.abs(further), np.copysign(np.inf, close), gain)
        return float(gain[0, 0]) if gain.size == 1 else gain

    def response(self, frequencies: ArrayLike) -> Any:
        """Compute the frequency response, G(j w).

        Parameters
        ----------
        frequencies : array_like
            The frequencies w.

        Returns
        -------
        ndarray of complex
            The complex gain at each frequency.

        Examples
        --------
        At its corner frequency, a lag with gain 1.25 has the gain 1.25 / sqrt(2).

        >>> import looplab
        >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")
        >>> abs(process.response([0, 0.5])).round(3).tolist()
        [1.25, 0.884]
        """
        return self(1j * np.asarray(frequencies, dtype=float))

    def phase(self, frequencies: ArrayLike) -> Matrix:
        """Compute the phase in degrees.

        The phase is continuous and does not wrap at -180°, so that of a delay falls without end.

        Parameters
        ----------
        frequencies : array_like
            The frequencies, each above 0.

        Returns
        -------
        ndarray
            The phase at each frequency.

        Raises
        ------
        InputError
            If the system has more than one input or output.

        Examples
        --------
        For 1.25 exp(-2.15 s) / (2 s + 1), the phase is -atan(2 w) - 2.15 w radians.

        >>> import looplab
        >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")
        >>> process.phase([0.5, 5]).round(1).tolist()
        [-106.6, -700.2]
        """
        self._need_scalar("phase")
        return phase(self, np.array(_FREQUENCIES.clean(frequencies)))

    def poles(self, count: int = 10) -> Complex:
        """Find the poles, rightmost first.

        Parameters
        ----------
        count : int
            A loop with a delay has infinitely many poles, so about this many are returned.

        Returns
        -------
        ndarray of complex
            The poles. They include any that a zero cancels.

        Examples
        --------
        >>> import looplab
        >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")  # its time constant is 2
        >>> process.poles().real.round(6).tolist()
        [-0.5]
        """
        return find_poles(self, _COUNT.clean(count))

    def margins(self) -> Margins:
        """Find the margins of the loop that closes this system with negative unit feedback.

        Returns
        -------
        Margins
            Whether that loop is stable, and its gain, phase and delay margins.

        Raises
        ------
        InputError
            If the system has more than one input or output.

        Examples
        --------
        The loop gain in pi-loop is 0.25 exp(-2.15 s) / s, with the gain margin 2 pi / 2.15.

        >>> import looplab
        >>> loop_gain = looplab.load("pi-loop").diagram.loop_gain("u")
        >>> round(loop_gain.margins().gain_margin, 3)
        2.922
        """
        self._need_scalar("margins")
        return find_margins(self)

    def bode(self, frequencies: ArrayLike | None = None, title: str = "") -> Figure:
        """Draw the Bode plot: the gain in decibels and the phase in degrees, against frequency.

        Parameters
        ----------
        frequencies : array_like, optional
            The plot runs from the least of these to the greatest. By default it covers the
            system's corner frequencies.
        title : str
            The figure's title. By default it has the system's `name`.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's. Save it with its `savefig`, or show it with `pyplot.show()`.

        Raises
        ------
        InputError
            If the system has more than one input or output.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("pi-loop").diagram.loop_gain("u").bode([0.01, 10])
        >>> [panel.get_ylabel() for panel in figure.axes]
        ['gain [dB]', 'phase [°]']
        """
        return pyplot_figure(self._chart("bode", frequencies, title))

    def nyquist(self, frequencies: ArrayLike | None = None, title: str = "") -> Figure:
        """Draw the Nyquist plot: the frequency response in the complex plane.

        Parameters
        ----------
        frequencies : array_like, optional
            The curve runs from the least of these to the greatest. By default it covers the
            system's corner frequencies.
        title : str
            The figure's title. By default it has the system's `name`.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's.

        Raises
        ------
        InputError
            If the system has more than one input or output.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("pi-loop").diagram.loop_gain("u").nyquist()
        >>> figure.get_suptitle()
        'Nyquist plot: loop at u'
        """
        return pyplot_figure(self._chart("nyquist", frequencies, title))

    def plot_poles(self, title: str = "") -> Figure:
        """Draw the poles in the complex plane. Unstable ones have another colour.

        Parameters
        ----------
        title : str
            The figure's title. By default it has the system's `name`.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot's.

        Examples
        --------
        >>> import looplab
        >>> figure = looplab.load("pi-loop").diagram.linearise("r", "y").plot_poles()
        >>> figure.get_suptitle()
        'Poles: r to y'
        """
        return pyplot_figure(self._chart("poles", None, title))

    def to_scipy(self, pade: int | None = None) -> Any:
        """Convert the system for scipy.signal, which cannot hold delays.

        Parameters
        ----------
        pade : int, optional
            The order of the Padé approximation that replaces each delay.

        Returns
        -------
        scipy.signal.StateSpace
            The system without delays.

        Raises
        ------
        InputError
            If the system has a delay and `pade` is not given.

        Examples
        --------
        The lag has one state, and the approximation of the delay adds three.

        >>> import looplab
        >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")
        >>> process.to_scipy(pade=3).A.shape
        (4, 4)
        """
        from scipy.signal import StateSpace

        return StateSpace(*self._rational(pade))

    def to_control(self, pade: int | None = None) -> Any:
        """Convert the system for the package python-control, which cannot hold delays.

        Parameters
        ----------
        pade : int, optional
            The order of the Padé approximation that replaces each delay.

        Returns
        -------
        control.StateSpace
            The system without delays.

        Raises
        ------
        InputError
            If python-control is not installed, or the system has a delay and `pade` is not given.

        Examples
        --------
        >>> import looplab
        >>> process = looplab.load("pi-loop").diagram.linearise("u", "y")
        >>> round(float(process.to_control(pade=3).dcgain()), 6)
        1.25
        """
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
