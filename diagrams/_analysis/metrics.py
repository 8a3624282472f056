"""Measures of a step response, read from its rows."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import InputError
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._figures.display import as_html

Array = NDArray[np.float64]

BAND = Parameter("band", "number", 0.02, description="of settling, as a share of the move", above=0)


@dataclass(frozen=True)
class StepMetrics:
    """The measures of a step response. `Result.step_metrics` makes them.

    The move is the change from `initial` to `final`. Times count from `start`.

    Attributes
    ----------
    start : float
        The time of the step in the run.
    initial, final : float
        The output just before the step, and in the last row that is used.
    rise_time : float
        The time from 10 % to 90 % of the move. It is NaN for a response that comes back to where it
        began, as after a disturbance.
    settling_time : float
        The time after which the output stays within the band round `final`. It is NaN if the output
        still moves by more than the band in the last tenth of the time.
    overshoot : float
        How far the peak goes beyond `final`, in per cent of the move. It is NaN for a response that
        comes back.
    peak, peak_time : float
        The output's furthest value in the direction of the move, and its time. For a response that
        comes back, either direction counts.
    iae, ise : float
        The integrals of the absolute error and of the squared error. The error counts from the set
        point, or from `final` if there is none.
    warnings : tuple of str
        Reasons to doubt the measures, such as a response that has not settled.

    Examples
    --------
    With a damping ratio of 0.5, the overshoot is 100 exp(-pi / sqrt(3)) per cent.

    >>> import looplab
    >>> from looplab.blocks import SOPDT, Step
    >>> plant = looplab.Diagram()
    >>> u = plant.add("u", Step())
    >>> y = plant.add("y", SOPDT(gain=1, time_constant=1, damping=0.5), "u")
    >>> metrics = plant.simulate(stop=30, step=0.01).step_metrics("y")
    >>> round(metrics.overshoot, 1), round(metrics.peak_time, 2)
    (16.3, 3.63)
    """

    start: float
    initial: float
    final: float
    rise_time: float
    settling_time: float
    overshoot: float
    peak: float
    peak_time: float
    iae: float
    ise: float
    warnings: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        rows = [row for row in asdict(self).items() if row[0] not in ("start", "warnings")]
        caption = f"The response from t = {self.start:g}. The overshoot is in per cent."
        return as_html(caption, ["", "value"], rows, warnings=self.warnings)


def measure_step(
    time: Array,
    output: Array,
    setpoint: Array | float | None,
    start: float,
    end: float | None,
    band: float,
    name: str,
) -> StepMetrics:
    band, slack = BAND.clean(band), 1e-9 * (time[-1] - time[0]) / max(len(time) - 1, 1)
    end = float(time[-1]) if end is None else end
    kept = (time >= start - slack) & (time <= end + slack)
    if start < 0 or kept.sum() < 3:
        raise InputError(
            f"there is no response to measure from t = {start:g} to {end:g}. "
            "Give 'start' and 'end' within the run."
        )
    initial = float(output[max(int(np.argmax(kept)) - 1, 0)])
    final = float(output[kept][-1])
    target = np.broadcast_to(final if setpoint is None else setpoint, time.shape)[kept]
    # The step may lie between two rows. The response sets off from where it was before.
    elapsed = np.append(0, np.maximum(time[kept] - start, 0))
    values, target = np.append(initial, output[kept]), np.append(target[0], target)

    warnings = []
    if np.ptp(target) > 0:
        warnings.append(f"the set point of {name!r} changes again after t = {start:g}. Give 'end'.")
    swing = float(np.abs(values - initial).max())
    comes_back = abs(final - initial) <= band * swing
    move = swing if comes_back else final - initial
    shares = (values - initial) / (move or 1)
    drift = float(np.ptp(shares[elapsed >= 0.9 * elapsed[-1]]))
    if drift > 0.1 * band:
        warnings.append(
            f"{name!r} has not settled by t = {end:g}: in the last tenth it still moves by "
            f"{100 * drift:.2g} % of its response. Run longer, since the step metrics "
            "rest on its last value."
        )
    peak = int(np.argmax(np.abs(shares) if comes_back else shares))
    rise = overshoot = math.nan
    if not comes_back:
        rise = _time_to_reach(elapsed, shares, 0.9) - _time_to_reach(elapsed, shares, 0.1)
        overshoot = 100 * float(shares[peak] - 1)
    distances = np.abs(shares - shares[-1])[::-1]
    settling = _time_to_reach(elapsed[::-1], distances, band) if distances.max() > band else 0.0
    return StepMetrics(
        start,
        initial,
        final,
        rise,
        settling if drift <= band else math.nan,
        overshoot,
        float(values[peak]),
        float(elapsed[peak]),
        *_integrals(elapsed, target - values),
        tuple(warnings),
    )


def _time_to_reach(time: Array, values: Array, level: float) -> float:
    """When the values first reach a level, between rows by a straight line. They start below it."""
    row = int(np.argmax(values >= level))
    return float(np.interp(level, values[row - 1 : row + 1], time[row - 1 : row + 1]))


def _integrals(time: Array, error: Array) -> tuple[float, float]:
    """The integrals of the size and of the square of an error that is linear between rows."""
    a, b, widths = error[:-1], error[1:], np.diff(time)
    with np.errstate(all="ignore"):
        heights = np.where(a * b < 0, (a * a + b * b) / np.abs(a - b), np.abs(a + b)) / 2
        return float(heights @ widths), float((a * a + a * b + b * b) @ widths / 3)
