"""The method `area`."""

import math

import numpy as np

from looplab.blocks import parameter
from looplab.identification._data.errors import UnsuitableRecordError
from looplab.identification._data.record import Record
from looplab.identification._diagnostics.step_checks import (
    negative_delay,
    not_settled,
    step_response,
)
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel


def area(
    record: Record,
    final: float | None = parameter("the output's final value, if it is known", default=None),
) -> Estimate:
    """Take a lag and a delay from two areas of a settled step response.

    The area above the response is their sum, and the area below it up to that time is the time
    constant over e. Areas average noise away, but need a record that has fully settled. The method
    assumes one step and a process at rest before it. It gives no standard errors.
    """
    response = step_response(record, final)
    # The step itself may have come between two rows.
    time, rise = np.append(0, response.time), np.append(0, response.rise)
    residence = float(np.trapezoid(1 - rise, time))
    early = np.append(time[time < residence], residence)
    lag = math.e * float(np.trapezoid(np.interp(early, time, rise), early))
    if residence <= 0 or lag <= 0:
        raise UnsuitableRecordError(
            record.source,
            f"the areas of {record.output_name!r} fit no lag, because of overshoot, an inverse "
            "response or noise.",
            "Take the method output-error.",
        )
    delay = residence - lag
    warnings = [*negative_delay(delay, lag, "the areas"), *not_settled(response, lag, delay, 5.5)]
    model = FOPDTModel(response.gain, lag, max(delay, 0.0))
    return Estimate(model, warnings=warnings, details={"residence_time": residence})
