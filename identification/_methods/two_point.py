"""The method `two-point`."""

import numpy as np

from looplab.blocks import parameter
from looplab.identification._data.errors import UnsuitableRecordError
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.step_checks import (
    negative_delay,
    not_settled,
    step_response,
)
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel


def two_point(
    record: Record,
    final: float | None = parameter("the output's final value, if it is known", default=None),
) -> Estimate:
    """Read a step response at 28.3 % and 63.2 % of its rise.

    The time constant is 1.5 times the time between the two. The method assumes one step, a process
    at rest before it and settled at the end, and little noise. It gives no standard errors.
    """
    response = time, rise, gain = step_response(record, final)
    early, late = _first_crossing(time, rise, 0.283), _first_crossing(time, rise, 0.632)
    lag = 1.5 * (late - early)
    if lag <= 0:
        raise UnsuitableRecordError(
            record.source,
            f"{record.output_name!r} is past 63 % of its rise at the step itself.",
            "Sample faster and start from rest, or take the method output-error.",
        )
    delay = late - lag
    warnings = list(negative_delay(delay, lag, "the two points"))
    if final is None:
        warnings += not_settled(response, lag, delay, 4.5)
    scatter = float(np.std(rise[-max(len(rise) // 10, 3) :]))
    if scatter > 0.02:
        warnings.append(
            f"the final value scatters by {scatter:.0%} of the rise, and noise makes the "
            "crossings early. The method output-error is far less sensitive."
        )
    details = {"t28": early, "t63": late, "raw_delay": delay}
    return Estimate(FOPDTModel(gain, lag, max(delay, 0.0)), warnings=warnings, details=details)


def _first_crossing(time: Vector, rise: Vector, level: float) -> float:
    row = int(np.argmax(rise >= level))
    around = slice(max(row - 1, 0), row + 1)
    return float(np.interp(level, rise[around], time[around]))
