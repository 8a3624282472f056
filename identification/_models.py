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
    """A linear process model with dead time, y = offset + G(s) (u - u0).

    G is a ratio of polynomials times exp(-delay s), and u0 is the input before the record. This is
    the base class: make one of its kinds, such as `FOPDTModel`. Calling a model, as in `model(s)`,
    gives G at the complex number s.

    Some kinds can hold more about a record. `initial` and `initial_slope` are the output and its
    slope at the first time, for a process that was not at rest. `drift` is the rate at which the
    offset moves.

    Attributes
    ----------
    name : str
        The name of the kind, as `looplab.fit` takes it for `model`.
    delay : float
        The dead time.
    offset : float or None
        The output at rest with the input at u0. If a method leaves it out, the record's resting
        output is used.

    Examples
    --------
    >>> from looplab.identification import FOPDTModel
    >>> model = FOPDTModel(gain=2, time_constant=4, delay=0)
    >>> complex(model(0.25j))
    (1-1j)
    """

    name: ClassVar[str]

    if TYPE_CHECKING:  # each kind has these as fields, in its own order

        @property
        def delay(self) -> float: ...
        @property
        def offset(self) -> float | None: ...

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, by name. Parameters that are None are left out."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: float(value) for name, value in values.items() if value is not None}

    def with_parameters(self, changed: Mapping[str, float]) -> Self:
        """Make a copy of the model with some parameters changed.

        Parameters
        ----------
        changed : mapping of str to float
            The new values, by the names that `parameters` uses.

        Returns
        -------
        Model
            A model of the same kind.

        Examples
        --------
        >>> from looplab.identification import FOPDTModel
        >>> FOPDTModel(2, 4, 1).with_parameters({"delay": 3}).parameters
        {'gain': 2.0, 'time_constant': 4.0, 'delay': 3.0}
        """
        return replace(self, **changed)

    def ratio(self) -> Coefficients:
        """Give the transfer function without its dead time, as two polynomials.

        Returns
        -------
        numerator, denominator : list of float
            The coefficients, in falling powers of s.

        Examples
        --------
        >>> from looplab.identification import FOPDTModel
        >>> FOPDTModel(gain=2.0, time_constant=4.0, delay=1.0).ratio()
        ([2.0], [4.0, 1.0])
        """
        raise NotImplementedError

    def __call__(self, s: ArrayLike) -> Any:
        """The transfer function at complex s."""
        points = np.asarray(s, dtype=complex)
        return self._rational.at(points) * np.exp(-self.delay * points)

    def step(self, time: ArrayLike) -> Vector:
        """Compute the response to a unit step at time 0, starting from rest at 0.

        Parameters
        ----------
        time : array_like
            The times at which to compute it.

        Returns
        -------
        ndarray
            The output at those times, without the offset.

        Examples
        --------
        One time constant after the dead time, a lag has made 63.2 % of its move.

        >>> from looplab.identification import FOPDTModel
        >>> FOPDTModel(gain=1, time_constant=4, delay=1).step([1, 5, 100]).round(3).tolist()
        [0.0, 0.632, 1.0]
        """
        times = np.asarray(time, dtype=float)
        unit_step = (np.zeros(1), np.ones(1))
        return self._undelayed(unit_step, times.ravel() - self.delay).reshape(times.shape)

    def response(self, record: Record) -> Vector:
        """Compute the model's output for the input of a record.

        Parameters
        ----------
        record : Record
            The times and the input. If the model has no offset, the record's resting output is it.

        Returns
        -------
        ndarray
            The output at the record's times, with the offset, the initial values and the drift.

        Examples
        --------
        >>> from looplab.identification import IPDTModel, Record
        >>> record = Record(range(6), [0, 1, 1, 0, 0, 0], [0] * 6)
        >>> IPDTModel(gain=2, delay=1, offset=10).response(record).tolist()
        [10.0, 10.0, 10.0, 12.0, 14.0, 14.0]
        """
        changes, time = record._from_first_change
        response: Vector = self._undelayed(changes, time - self.delay) + self._initial_response(
            record
        )
        response += self._baseline(record)
        return response

    def predict(self, record: Record) -> Vector:
        """Compute the output that a fit compares with the measured one.

        This is `response`, except for an `UnstableFOPDTModel`, whose response would run away.
        That kind predicts each output from the earlier measured outputs and the input.

        Parameters
        ----------
        record : Record
            The measured data.

        Returns
        -------
        ndarray
            The predicted output at the record's times.

        Examples
        --------
        >>> from looplab.identification import IPDTModel, Record
        >>> record = Record(range(6), [0, 1, 1, 1, 1, 1], [5, 5, 7, 9, 11, 13])
        >>> IPDTModel(gain=2, delay=0).predict(record).tolist()
        [5.0, 5.0, 7.0, 9.0, 11.0, 13.0]
        """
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
    """First order plus dead time, gain exp(-delay s) / (time_constant s + 1).

    Parameters
    ----------
    gain : float
        The static gain: the final change of the output for a change of 1 in the input.
    time_constant : float
        The time constant.
    delay : float
        The dead time.
    offset : float, optional
        The output at rest with the input at u0.
    initial : float, optional
        The output at the record's first time, if the process was not at rest.
    drift : float, optional
        The rate at which the offset moves.

    Attributes
    ----------
    name : str
        "fopdt".

    Examples
    --------
    >>> from looplab.identification import FOPDTModel
    >>> FOPDTModel(gain=2, time_constant=4, delay=1).step([1, 5, 100]).round(3).tolist()
    [0.0, 1.264, 2.0]
    """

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
    """An integrator plus dead time, gain exp(-delay s) / s. It rests with the input at u0.

    Parameters
    ----------
    gain : float
        The slope of the output when the input is 1 above u0.
    delay : float
        The dead time.
    offset : float, optional
        The output before the input moves.
    drift : float, optional
        The rate at which the offset moves.

    Attributes
    ----------
    name : str
        "ipdt".

    Examples
    --------
    >>> from looplab.identification import IPDTModel
    >>> IPDTModel(gain=0.5, delay=1).step([1, 3, 5]).tolist()
    [0.0, 1.0, 2.0]
    """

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
    """An unstable first-order process with dead time, gain exp(-delay s) / (time_constant s - 1).

    Parameters
    ----------
    gain : float
        The factor in the numerator.
    time_constant : float
        The time in which a deviation grows by the factor e. The pole is at 1 / time_constant.
    delay : float
        The dead time.
    offset : float, optional
        The output at the equilibrium with the input at u0.
    initial : float, optional
        The output at the record's first time, if the process was not at its equilibrium.
    drift : float, optional
        The rate at which the offset moves.

    Attributes
    ----------
    name : str
        "unstable-fopdt".

    Examples
    --------
    One time constant after the dead time, the step response is e - 1.

    >>> from looplab.identification import UnstableFOPDTModel
    >>> UnstableFOPDTModel(gain=1, time_constant=2, delay=1).step([3]).round(3).tolist()
    [1.718]
    """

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
        """Predict each output from the earlier ones and the input, as a Kalman filter does."""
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

    With real poles it is gain (lead s + 1) exp(-delay s) / ((T s + 1) (T2 s + 1)). With complex
    poles the denominator is T^2 s^2 + 2 damping T s + 1. Give every parameter by keyword.

    Parameters
    ----------
    gain : float
        The static gain.
    time_constant : float
        T.
    time_constant2 : float, optional
        T2, if the poles are real.
    damping : float, optional
        The damping ratio, if the poles are complex. It is ignored if `time_constant2` is given.
    lead : float, optional
        The time constant of the zero. A negative one gives an inverse response.
    delay : float
        The dead time.
    offset : float, optional
        The output at rest with the input at u0.
    initial, initial_slope : float, optional
        The output and its slope at the record's first time, if the process was not at rest.
    drift : float, optional
        The rate at which the offset moves.

    Attributes
    ----------
    name : str
        "sopdt".

    Examples
    --------
    With two lags of 1, the step response is 1 - (1 + t) exp(-t).

    >>> from looplab.identification import SOPDTModel
    >>> model = SOPDTModel(gain=1, time_constant=1, time_constant2=1, delay=0)
    >>> model.step([1, 2]).round(3).tolist()
    [0.264, 0.594]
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
    """A model of order n, (b1 s^(n-1) + ... + bn) exp(-delay s) / (s^n + a1 s^(n-1) + ... + an).

    Its `parameters` name the coefficients one by one: `b1`, `b2`, `a1`, `a2` and so on.

    Parameters
    ----------
    b : tuple of float
        The numerator's coefficients, b1 to bn.
    a : tuple of float
        The denominator's coefficients, a1 to an. The leading 1 is left out.
    delay : float
        The dead time.
    offset : float, optional
        The output at rest with the input at u0.

    Attributes
    ----------
    name : str
        "transfer-function".

    Examples
    --------
    This is 6 / (s^2 + 3 s + 2), whose static gain is 3.

    >>> from looplab.identification import TransferFunctionModel
    >>> model = TransferFunctionModel(b=(0, 6), a=(3, 2), delay=0)
    >>> float(model(0).real)
    3.0
    """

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
        """Write the model with a gain and time constants, if one of the other kinds can hold it.

        Returns
        -------
        Model
            An equal `FOPDTModel`, `UnstableFOPDTModel` or `SOPDTModel`, or else this model.

        Examples
        --------
        >>> from looplab.identification import TransferFunctionModel
        >>> TransferFunctionModel(b=(1,), a=(0.5,), delay=3).simplified().parameters
        {'gain': 2.0, 'time_constant': 2.0, 'delay': 3.0}
        """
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
