"""What the methods that read a step response assume of it, and their checks."""

from collections.abc import Iterator

import numpy as np

from looplab.identification._data.errors import UnsuitableRecordError
from looplab.identification._data.record import Record, StepResponse


def step_response(record: Record, final: float | None) -> StepResponse:
    """The record's step response, scaled to the `final` output if that is known."""
    if final is None:
        return record.step_response()
    step = record.single_step()
    change, after = final - record.resting_output, record.time >= step.time
    rise = (record.output[after] - record.resting_output) / (change or np.inf)
    if rise.max() < 0.632:
        raise UnsuitableRecordError(
            record.source,
            f"{record.output_name!r} never comes near the final value, {final:g}. Check the "
            "option 'final', or leave it out.",
        )
    return StepResponse(record.time[after] - step.time, rise, change / step.height)


def not_settled(response: StepResponse, lag: float, delay: float, lags: float) -> Iterator[str]:
    """Warn unless the record lasts `lags` time constants past the delay, and ends flat."""
    tenth = max(len(response.rise) // 10, 2)
    last, earlier = response.rise[-tenth:], response.rise[-2 * tenth : -tenth]
    noise = np.std(np.diff(last)) / np.sqrt(tenth)
    still_moves = len(earlier) and abs(last.mean() - earlier.mean()) > max(0.02, 5 * noise)
    if response.time[-1] - delay < lags * lag or still_moves:
        yield (
            "the output has not settled, so gain and time constant come out too small. "
            "Record for longer, or take the method output-error."
        )


def negative_delay(delay: float, lag: float, source: str) -> Iterator[str]:
    if delay < -0.02 * lag:
        yield (
            f"{source} give a negative delay, {delay:.3g}, which was set to 0. "
            "Perhaps the process was not at rest."
        )
