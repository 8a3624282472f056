"""What a measurement yields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """In seconds of the wall clock."""

    imports: float
    set_up: float  # building the model and compiling it
    run: float

    @property
    def total(self) -> float:
        return self.set_up + self.run


@dataclass(frozen=True)
class Check:
    error: float
    tolerance: float

    @property
    def wrong(self) -> bool:
        return not self.error <= self.tolerance  # true of NaN too


@dataclass(frozen=True)
class Measurement:
    timing: Timing
    check: Check


class RunError(Exception):
    """A process gave no answer."""


Outcome = Measurement | RunError
