"""The method `two-point`."""

import numpy as np

from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel
from looplab.identification._record import FitError, Record, Vector


def two_point(record: Record) -> Estimate:
    """Read a step response at 28.3 % and 63.2 % of its rise.

    The time constant is 1.5 times the time between the two. The method assumes one step, a process
    at rest before it and settled at the end, and little noise. It gives no standard errors.
    """
    time, rise, gain = record.step_response()
    early, late = _first_crossing(time, rise, 0.283), _first_crossing(time, rise, 0.632)
    lag = 1.5 * (late - early)
    if lag <= 0:
        raise FitError(
            f"{record.source}: {record.output_name!r} is past 63 % of its rise at the step itself. "
            "Sample faster and start from rest, or take the method output-error."
        )
    delay = late - lag
    warnings = []
    if delay < -0.02 * lag:
        warnings.append(
            f"the two points give a negative delay, {delay:.3g}, which was set to 0. "
            "Perhaps the process was not at rest."
        )
    if time[-1] - delay < 4.5 * lag:
        warnings.append(
            "the output has not settled, so gain and time constant come out too small. "
            "Record for longer, or take the method output-error."
        )
    scatter = float(np.std(rise[-max(len(rise) // 10, 3) :]))
    if scatter > 0.02:
        warnings.append(
            f"the final value scatters by {scatter:.0%} of the rise, and noise makes the "
            "crossings early. The method output-error is far less sensitive."
        )
    return Estimate(FOPDTModel(gain, lag, max(delay, 0.0)), warnings=warnings)


def _first_crossing(time: Vector, rise: Vector, level: float) -> float:
    row = int(np.argmax(rise >= level))
    around = slice(max(row - 1, 0), row + 1)
    return float(np.interp(level, rise[around], time[around]))
