"""Process models, and their exact responses to a held input."""

from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np

from looplab.identification._record import Record, Vector


@dataclass(frozen=True)
class FOPDTModel:
    """y = offset + gain exp(-delay s) / (time_constant s + 1) (u - u0).

    A method that leaves `offset` out gets the record's resting output.
    """

    name: ClassVar[str] = "fopdt"

    gain: float
    time_constant: float
    delay: float
    offset: float | None = None

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in asdict(self).items() if value is not None}

    def response(self, record: Record) -> Vector:
        """The model's output at the record's times."""
        lagged = lag_response(record.changes, self.time_constant, record.time - self.delay)
        return (record.resting_output if self.offset is None else self.offset) + self.gain * lagged


MODELS = {FOPDTModel.name: FOPDTModel}


def lag_response(changes: tuple[Vector, Vector], time_constant: float, at: Vector) -> Vector:
    """The output of 1 / (T s + 1), from rest, at any times. No delay is rounded to a sample."""
    from scipy.linalg.lapack import dtbtrs

    times, levels = changes
    # From one change to the next, x[k+1] - (1 - share) x[k] = share level[k]: a banded system.
    shares = -np.expm1(-np.diff(times) / time_constant)
    bands = np.ones((2, len(times)), order="F")
    bands[1, :-1] = shares - 1
    drive = np.concatenate([[0.0], shares * levels[:-1]])
    states = dtbtrs(bands, drive[:, None], uplo="L", diag="U")[0][:, 0]
    latest = np.maximum(np.searchsorted(times, at, side="right") - 1, 0)
    age = np.maximum(at - times[latest], 0)
    response: Vector = states[latest] + (states - levels)[latest] * np.expm1(-age / time_constant)
    return response
