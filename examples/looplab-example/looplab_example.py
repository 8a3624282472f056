"""A block and a method for looplab."""

from dataclasses import dataclass

import numpy as np

from looplab.blocks import Block, parameter, where
from looplab.identification import FitError, FOPDTModel, Record


@dataclass(frozen=True)
class UnevenLag(Block):
    """A lag that rises and falls at different speeds."""

    rising: float = parameter("time constant upwards", unit="s", above=0)
    falling: float = parameter("time constant downwards", unit="s", above=0)

    def initial_state(self):
        return 0.0

    def derivative(self, x, u):
        return (u - x) / where(u > x, self.rising, self.falling)

    def output(self, x, u):
        return x


def residence_time(record: Record, delay: float = 0.0) -> FOPDTModel:
    """Take the area above a settled step response as the time constant plus a known delay."""
    time, rise, gain = record.step_response()
    area = np.trapezoid(1 - rise, time)
    if area <= delay:
        raise FitError(f"{record.source}: the area is only {area:.3g}. Give a shorter delay.")
    return FOPDTModel(gain, area - delay, delay)
