"""Process models: their parameters, transfer functions and responses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from looplab.blocks._core.linear_systems import Ratio
from looplab.diagrams._analysis.time_responses import (
    Changes,
    bounded_response,
    integral_response,
    lag_response,
    pair_responses,
    power_responses,
    recurrence,
)
from looplab.identification._data.record import Record, Vector

Coefficients = tuple[list[float], list[float]]

INITIAL_CONDITIONS = ("initial", "initial_slope")  # of a process that was not at rest
PER_RECORD = ("offset", *INITIAL_CONDITIONS, "drift")  # these differ from one record to the next
POSITIVE, NOT_NEGATIVE = ("time_constant", "damping"), ("time_constant2", "delay")


@dataclass(frozen=True)
class Model:
    """y = offset + G(s) (u - u0), where G is a ratio of polynomials with a dead time.

    A method that leaves `offset` out gets the record's resting output. Some kinds can hold more
    about the record: `initial` and `initial_slope`, the output at its first time where the process
    was not at rest, and `drift`, the rate at which the offset moves.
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

    def ratio(self) -> Coefficients:
        """The numerator and the denominator, in falling powers of s."""
        raise NotImplementedError

    def __call__(self, s: ArrayLike) -> Any:
        """The transfer function at complex s."""
        points = np.asarray(s, dtype=complex)
        return self._rational.at(points) * np.exp(-self.delay * points)

    def step(self, time: ArrayLike) -> Vector:
        """The response to a unit step at time 0, from rest at 0."""
        times = np.asarray(time, dtype=float)
        unit_step = (np.zeros(1), np.ones(1))
        return self._undelayed(unit_step, times.ravel() - self.delay).reshape(times.shape)

    def response(self, record: Record) -> Vector:
        """The model's output at the record's times."""
        changes, time = record._from_first_change
        response: Vector = self._undelayed(changes, time - self.delay) + self._initial_response(
            record
        )
        response += self._baseline(record)
        return response

    def predict(self, record: Record) -> Vector:
        """What a fit compares with the output. It is the response, unless that would run away."""
        return self.response(record)

    @property
    def _rational(self) -> Ratio:
        """The transfer function without its dead time."""
        return Ratio(*self.ratio())

    def _baseline(self, record: Record) -> Any:
        rest = record.resting_output if self.offset is None else self.offset
        drift = getattr(self, "drift", None)
        return rest + drift * record.elapsed if drift else rest

    def _initial_response(self, record: Record, decays: dict[str, Vector] | None = None) -> Any:
        """The part of the output that comes from a start away from rest."""
        given = {
            name: x for name in INITIAL_CONDITIONS if (x := getattr(self, name, None)) is not None
        }
        if not given:
            return 0.0
        if "initial" in given:
            given["initial"] -= record.resting_output if self.offset is None else self.offset
        decays = decays or self._free_responses(record.elapsed)
        return sum(value * decays[name] for name, value in given.items())

    def _free_responses(self, elapsed: Vector) -> dict[str, Vector]:
        """The response to each of its `INITIAL_CONDITIONS`, at a value of 1."""
        return {}

    def _undelayed(self, changes: Changes, at: Vector) -> Vector:
        numerator, denominator = self.ratio()
        if len(denominator) == 2 and denominator[1]:  # the closed form is much quicker
            lag, gain = np.float64(denominator[0]) / denominator[1], numerator[0] / denominator[1]
            return gain * lag_response(changes, lag, at)
        powers = power_responses(changes, list(np.divide(denominator, denominator[0])), at)
        response: Vector = powers[:, -len(numerator) :] @ numerator / denominator[0]
        return response


@dataclass(frozen=True)
class FOPDTModel(Model):
    """gain exp(-delay s) / (time_constant s + 1)."""

    name: ClassVar[str] = "fopdt"

    gain: float
    time_constant: float
    delay: float
    offset: float | None = None
    initial: float | None = None
    drift: float | None = None

    def ratio(self) -> Coefficients:
        return [self.gain], [self.time_constant, 1.0]

    def _free_responses(self, elapsed: Vector) -> dict[str, Vector]:
        return {"initial": np.exp(-elapsed / self.time_constant)}


@dataclass(frozen=True)
class IPDTModel(Model):
    """An integrator plus dead time, gain exp(-delay s) / s. It rests with the input at u0."""

    name: ClassVar[str] = "ipdt"

    gain: float
    delay: float
    offset: float | None = None
    drift: float | None = None

    def ratio(self) -> Coefficients:
        return [self.gain], [1.0, 0.0]

    def _undelayed(self, changes: Changes, at: Vector) -> Vector:
        return self.gain * integral_response(changes, at)


@dataclass(frozen=True)
class UnstableFOPDTModel(Model):
    """gain exp(-delay s) / (time_constant s - 1)."""

    name: ClassVar[str] = "unstable-fopdt"

    gain: float
    time_constant: float
    delay: float
    offset: float | None = None
    initial: float | None = None
    drift: float | None = None

    def ratio(self) -> Coefficients:
        return [self.gain], [self.time_constant, -1.0]

    def predict(self, record: Record) -> Vector:
        """Each output from the earlier ones and the input, as a Kalman filter gives it."""
        errors = self._predictor(record)
        left, driven = (
            errors(record.output - self._baseline(record)),
            self._input_prediction(record, errors),
        )
        start = self._initial_response(record, self._predictor_decays(record))
        predicted: Vector = record.output - left + self.gain * driven + start
        return predicted

    def _free_responses(self, elapsed: Vector) -> dict[str, Vector]:
        return {"initial": np.exp(elapsed / self.time_constant)}

    def _predictor_decays(self, record: Record) -> dict[str, Vector]:
        """The predictor's free responses. Its pole is the mirror image of the process's."""
        return self._free_responses(-record.elapsed)

    def _predictor(self, record: Record) -> Callable[[Vector], Vector]:
        """The function from a signal to its prediction errors without input, an all-pass filter."""
        growth = np.exp(np.minimum(np.diff(record.time) / self.time_constant, 20))
        factors = np.append(0, 1 / growth)

        def errors(signal: Vector) -> Vector:
            news = signal.copy()
            news[1:] -= growth * signal[:-1]
            return np.asarray(recurrence(factors, news))

        return errors

    def _input_prediction(self, record: Record, errors: Callable[[Vector], Vector]) -> Vector:
        """The input's part of the prediction, at a gain of 1."""
        changes, time = record._from_first_change
        bounded = bounded_response(changes, self.time_constant, time - self.delay)
        driven: Vector = errors(bounded) - bounded[0] * self._predictor_decays(record)["initial"]
        return driven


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
    initial: float | None = None
    initial_slope: float | None = None
    drift: float | None = None

    def ratio(self) -> Coefficients:
        first, second = self.time_constant, self.time_constant2
        numerator = [self.gain * (self.lead or 0.0), self.gain]
        if second is None:
            return numerator, [first * first, 2 * (self.damping or 0.0) * first, 1.0]
        return numerator, [first * second, first + second, 1.0]

    def _undelayed(self, changes: Changes, at: Vector) -> Vector:
        level, slope = self._pair(changes, at)
        return self.gain * (level + (self.lead or 0.0) * slope)

    def _pair(self, changes: Changes, at: Vector) -> tuple[Vector, Vector]:
        product, total, _ = self.ratio()[1]
        return pair_responses(changes, total, product, at)

    def _free_responses(self, elapsed: Vector) -> dict[str, Vector]:
        level, slope = self._pair((np.zeros(1), np.ones(1)), elapsed)
        return {"initial": 1 - level, "initial_slope": self.ratio()[1][0] * slope}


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

    def ratio(self) -> Coefficients:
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


KINDS: dict[str, type[Model]] = {
    kind.name: kind
    for kind in (FOPDTModel, SOPDTModel, IPDTModel, UnstableFOPDTModel, TransferFunctionModel)
}
AUTO = "auto"
MODELS = [*KINDS, AUTO]
