"""Process models: their parameters, transfer functions and responses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from looplab.identification._record import Record, Vector
from looplab.identification._responses import Changes, lag_response, power_responses

Ratio = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Model:
    """y = offset + G(s) (u - u0), where G is a ratio of polynomials with a dead time.

    A method that leaves `offset` out gets the record's resting output.
    """

    name: ClassVar[str]

    if TYPE_CHECKING:  # each kind has these as fields, in its own order

        @property
        def delay(self) -> float: ...
        @property
        def offset(self) -> float | None: ...

    @property
    def parameters(self) -> dict[str, float]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: float(value) for name, value in values.items() if value is not None}

    def with_parameters(self, changed: Mapping[str, float]) -> Self:
        return replace(self, **changed)

    def ratio(self) -> Ratio:
        """The numerator and the denominator, in falling powers of s."""
        raise NotImplementedError

    def __call__(self, s: ArrayLike) -> Any:
        """The transfer function at complex s."""
        points = np.asarray(s, dtype=complex)
        numerator, denominator = (np.polyval(each, points) for each in self.ratio())
        return numerator / denominator * np.exp(-self.delay * points)

    def step(self, time: ArrayLike) -> Vector:
        """The response to a unit step at time 0, from rest at 0."""
        times = np.asarray(time, dtype=float)
        unit_step = (np.zeros(1), np.ones(1))
        return self._undelayed(unit_step, times.ravel() - self.delay).reshape(times.shape)

    def response(self, record: Record) -> Vector:
        """The model's output at the record's times."""
        rest = record.resting_output if self.offset is None else self.offset
        return rest + self._undelayed(record.changes, record.time - self.delay)

    def _undelayed(self, changes: Changes, at: Vector) -> Vector:
        numerator, denominator = map(np.asarray, self.ratio())
        if len(denominator) == 2 and denominator[1]:  # the closed form is much quicker
            lag, gain = denominator[0] / denominator[1], float(numerator[0] / denominator[1])
            return gain * lag_response(changes, lag, at)
        powers = power_responses(changes, list(denominator / denominator[0]), at)
        response: Vector = powers[:, -len(numerator) :] @ numerator / denominator[0]
        return response


@dataclass(frozen=True)
class FOPDTModel(Model):
    """gain exp(-delay s) / (time_constant s + 1).

    `initial` is the output at the record's first time, where the process was not at rest.
    """

    name: ClassVar[str] = "fopdt"

    gain: float
    time_constant: float
    delay: float
    offset: float | None = None
    initial: float | None = None

    def ratio(self) -> Ratio:
        return [self.gain], [self.time_constant, 1.0]

    def response(self, record: Record) -> Vector:
        response = super().response(record)
        if self.initial is not None:
            rest = record.resting_output if self.offset is None else self.offset
            response += (self.initial - rest) * np.exp(-record.elapsed / self.time_constant)
        return response


@dataclass(frozen=True)
class UnstableFOPDTModel(Model):
    """gain exp(-delay s) / (time_constant s - 1)."""

    name: ClassVar[str] = "unstable-fopdt"

    gain: float
    time_constant: float
    delay: float
    offset: float | None = None

    def ratio(self) -> Ratio:
        return [self.gain], [self.time_constant, -1.0]


@dataclass(frozen=True, kw_only=True)
class SOPDTModel(Model):
    """Second order plus dead time, with the parameters of the block `sopdt`.

    It has `time_constant2` if its poles are real, and `damping` if they are not.
    """

    name: ClassVar[str] = "sopdt"

    gain: float
    time_constant: float
    time_constant2: float | None = None
    damping: float | None = None
    lead: float | None = None
    delay: float
    offset: float | None = None

    def ratio(self) -> Ratio:
        first, second = self.time_constant, self.time_constant2
        numerator = [self.gain * (self.lead or 0.0), self.gain]
        if second is None:
            return numerator, [first * first, 2 * (self.damping or 0.0) * first, 1.0]
        return numerator, [first * second, first + second, 1.0]


@dataclass(frozen=True)
class TransferFunctionModel(Model):
    """(b1 s^(n-1) + ... + bn) exp(-delay s) / (s^n + a1 s^(n-1) + ... + an)."""

    name: ClassVar[str] = "transfer-function"

    b: tuple[float, ...]
    a: tuple[float, ...]
    delay: float
    offset: float | None = None

    @property
    def parameters(self) -> dict[str, float]:
        values = {f"{row}{k}": x for row in "ba" for k, x in enumerate(getattr(self, row), 1)}
        values |= {"delay": self.delay, "offset": self.offset}
        return {name: float(value) for name, value in values.items() if value is not None}

    def with_parameters(self, changed: Mapping[str, float]) -> Self:
        values = {**self.parameters, **changed}
        b, a = (tuple(values[f"{row}{k + 1}"] for k in range(len(self.a))) for row in "ba")
        return replace(self, b=b, a=a, delay=values["delay"], offset=values.get("offset"))

    def ratio(self) -> Ratio:
        return list(self.b), [1.0, *self.a]

    def simplified(self) -> Model:
        """The same model with gain and time constants, where one of the other kinds can hold it."""
        match self.b, self.a:
            case (b,), (a,) if a:
                kind = FOPDTModel if a > 0 else UnstableFOPDTModel
                return kind(b / abs(a), 1 / abs(a), self.delay, self.offset)
            case (b1, b2), (a1, a2) if a1 > 0 and a2 > 0 and b2:
                model = SOPDTModel(
                    gain=b2 / a2,
                    time_constant=a2**-0.5,
                    lead=b1 / b2,
                    delay=self.delay,
                    offset=self.offset,
                )
                if a1 * a1 < 4 * a2:
                    return replace(model, damping=a1 / 2 * a2**-0.5)
                fast = (a1 + math.sqrt(a1 * a1 - 4 * a2)) / 2
                return replace(model, time_constant=fast / a2, time_constant2=1 / fast)
        return self


MODELS = [kind.name for kind in (FOPDTModel, SOPDTModel, UnstableFOPDTModel, TransferFunctionModel)]
