"""An estimator of a lag with delay that takes one sample at a time (O'Dwyer and Ringwood)."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Generic, Literal, NamedTuple, TypeVar, get_args

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.parameters import Parameter
from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._codegen.program import Executable, Optimisation
from looplab.diagrams._codegen.python import PythonProgram
from looplab.diagrams._runtime.kernels import native_is_available
from looplab.identification._data.record import Vector
from looplab.identification._models import FOPDTModel

Update = Literal["levenberg-marquardt", "gauss-newton", "steepest-descent", "lms"]
Triple = tuple[float, float, float]
T = TypeVar("T")

# For the gain, 1 / time constant and the delay: the paper's, which need the true delay, and ours.
PUBLISHED_RATES: dict[str, Triple] = {
    "levenberg-marquardt": (4, 2.5, 0.4),
    "gauss-newton": (4, 2.5, 0.4),
    "steepest-descent": (4, 2.5, 0.03),
    "lms": (0.25, 0.25, 0.005),
}
BLIND_RATES: dict[str, Triple] = {
    "levenberg-marquardt": (4, 2.5, 4),
    "gauss-newton": (4, 2.5, 4),
    "steepest-descent": (4, 16, 200),
    "lms": (1, 8, 200),
}
MOST_DELAY = 1_000_000  # samples

_DESIGN_RATIO = 0.1  # of the sample time to the time constant, which the rates are made for
_LARGEST_MOVE = 10.0  # of the delay, in samples
_LARGEST_COVARIANCE = 1e8  # it would grow without end while the input stands still
_WORTH_COMPILING = 2000  # samples
_WHOLE = 2.0**52  # adding and subtracting it rounds a number as Python's `round` does


class RecursiveGradient:
    """An on-line estimator of gain, time constant and delay. Call `update` with each new sample.

    It follows O'Dwyer and Ringwood. Give the input and the output as deviations from the operating
    point. Each group of three numbers below is for the gain, the time constant and the delay.

    Parameters
    ----------
    sample_time : float
        The time between samples.
    start : three floats
        The first guess.
    update : {"levenberg-marquardt", "gauss-newton", "steepest-descent", "lms"}
        The rule that turns the prediction error into a change of the estimate.
    input_size : float
        The input's usual deviation from the operating point.
    lower, upper : three floats, optional
        The limits of the estimate. By default, gain and time constant stay within a factor of 10 of
        `start`, and the delay stays between 0 and twice its first guess plus 200 samples.
    rates : three floats, optional
        The step sizes of the update. The default depends on `update` and on `true_delay`.
    whole_samples : bool
        Whether the prediction rounds the delay to whole samples, as the paper's does.
    true_delay : float, optional
        The process's real delay. Giving it selects the published equations, which need to be told
        the answer.

    Raises
    ------
    InputError
        If a setting is out of range, or `start` is not between `lower` and `upper`.

    Examples
    --------
    A square wave drives a process with gain 2, time constant 1.5 and delay 0.3.

    >>> import numpy as np
    >>> from looplab.identification import FOPDTModel, Record, RecursiveGradient
    >>> t, u = 0.1 * np.arange(1000), np.resize(np.repeat([1.0, -1.0], 25), 1000)
    >>> y = FOPDTModel(2, 1.5, 0.3, offset=0).response(Record(t, u, 0 * t, u0=0))
    >>> estimator = RecursiveGradient(sample_time=0.1, start=(1, 1, 0))
    >>> for input, output in zip(u, y):
    ...     estimate = estimator.update(input, output)
    >>> [round(each, 1) for each in estimate]
    [2.0, 1.5, 0.3]
    """

    def __init__(
        self,
        sample_time: float,
        start: Sequence[float] = (1.0, 1.0, 0.0),
        *,
        update: Update = "levenberg-marquardt",
        input_size: float = 1.0,
        lower: Sequence[float] | None = None,
        upper: Sequence[float] | None = None,
        rates: Sequence[float] | None = None,
        whole_samples: bool = False,
        true_delay: float | None = None,
    ) -> None:
        self._interval = interval = Parameter("sample_time", "number", above=0).clean(sample_time)
        update = Parameter("update", "choice", choices=get_args(Update)).clean(update)
        input_size = Parameter("input_size", "number", above=0).clean(input_size)
        gain, lag, delay = start = _triple("start", start)
        gains = sorted([gain / 10, gain * 10])
        self.lower = _triple("lower", (gains[0], lag / 10, 0) if lower is None else lower)
        longest = 2 * delay + 200 * interval
        self.upper = _triple("upper", (gains[1], lag * 10, longest) if upper is None else upper)
        _check_limits(self.lower, start, self.upper, interval)
        told = Parameter("true_delay", "number", optional=True, at_least=0).clean(true_delay)
        self._variant = _Variant(update, bool(whole_samples) or told is not None, told is not None)
        usual = (BLIND_RATES if told is None else PUBLISHED_RATES)[update]
        gain_rate, speed_rate, delay_rate = _triple("rates", usual if rates is None else rates)

        # Inside, the gain and the time constant start at 1 and the delay is in samples.
        self._gain_unit, self._time_unit = gain, lag
        (low_gain, low_lag, low_delay), (high_gain, high_lag, high_delay) = self.lower, self.upper
        scaled_gains = low_gain / gain, high_gain / gain
        constants = _Constants(
            input_size=input_size,
            output_size=input_size * gain,
            ratio=interval / lag,
            # This gives errors and gradients the size that they have at the design ratio.
            weight=math.expm1(-_DESIGN_RATIO) / math.expm1(-interval / lag),
            true_delay=(told or 0.0) / interval,
            gain_rate=gain_rate,
            speed_rate=speed_rate,
            delay_rate=delay_rate,
            low_gain=min(scaled_gains),
            high_gain=max(scaled_gains),
            low_speed=lag / high_lag,
            high_speed=lag / low_lag,
            low_delay=low_delay / interval,
            high_delay=high_delay / interval,
        )
        first = _State(1.0, 1.0, delay / interval, 0.0, 0.9, 25.0, 0.0, 0.0, 25.0, 0.0, 25.0)
        self._memory = {
            "constants": np.array(constants, float),
            "state": np.array(first, float),
            "past_inputs": np.zeros(round(high_delay / interval) + 4),
            "newest": np.zeros(1, np.int64),
        }

    @property
    def estimate(self) -> Triple:
        """The present estimate, as (gain, time constant, delay)."""
        gain, speed, delay = self._memory["state"][:3].tolist()
        return gain * self._gain_unit, self._time_unit / speed, delay * self._interval

    @property
    def model(self) -> FOPDTModel:
        """The present estimate as a `FOPDTModel`, with the delay that the prediction uses."""
        gain, lag, delay = self.estimate
        if self._variant.rounds_delay:
            delay = round(_State(*self._memory["state"].tolist()).delay) * self._interval
        return FOPDTModel(gain, lag, delay, 0.0)

    def update(self, input: float, output: float) -> Triple:
        """Take one new sample, and improve the estimate.

        Parameters
        ----------
        input : float
            The input that is held from now until the next sample.
        output : float
            The output that is measured now.

        Returns
        -------
        tuple of float
            The new `estimate`: the gain, the time constant and the delay.

        Raises
        ------
        InputError
            If the sample is not finite.

        Examples
        --------
        A process at rest gives no information, so the estimate stays at the first guess.

        >>> from looplab.identification import RecursiveGradient
        >>> RecursiveGradient(sample_time=0.5, start=(2, 5, 1)).update(input=0, output=0)
        (2.0, 5.0, 1.0)
        """
        if not math.isfinite(input + output):
            raise InputError(f"the sample ({input}, {output}) is not finite. Leave it out.")
        self._run(np.array([input], float), np.array([output], float))
        return self.estimate

    def _history(self, inputs: Vector, outputs: Vector) -> Vector:
        """What `update` would return for each of these finite samples, in rows."""
        gain, speed, delay = self._run(inputs, outputs).T
        return np.array([gain * self._gain_unit, self._time_unit / speed, delay * self._interval]).T

    def _run(self, inputs: Vector, outputs: Vector) -> Vector:
        """Update with each sample. Returns a row of scaled gain, speed and delay for each."""
        is_native = len(inputs) >= _WORTH_COMPILING and native_is_available()
        kernel, history = _kernel(self._variant, is_native), np.empty((len(inputs), 3))
        buffers = {
            **kernel.layout.allocate(),
            **self._memory,
            "inputs": np.ascontiguousarray(inputs, float),
            "outputs": np.ascontiguousarray(outputs, float),
            "history": history,
        }
        buffers["lengths"][:] = len(inputs), len(self._memory["past_inputs"])
        kernel.bind(buffers)["run"]()
        return history


class _Variant(NamedTuple):
    """The choices that change the equations."""

    update: Update
    rounds_delay: bool
    knows_delay: bool


class _Constants(NamedTuple, Generic[T]):
    """The speed is 1 / time constant, and `ratio` the sample time over the first time constant."""

    input_size: T
    output_size: T
    ratio: T
    weight: T
    true_delay: T
    gain_rate: T
    speed_rate: T
    delay_rate: T
    low_gain: T
    high_gain: T
    low_speed: T
    high_speed: T
    low_delay: T
    high_delay: T


class _State(NamedTuple, Generic[T]):
    """What is kept from one sample to the next. `p11` to `p33` are the covariance."""

    gain: T
    speed: T
    delay: T
    last_output: T
    forgetting: T
    p11: T
    p12: T
    p13: T
    p22: T
    p23: T
    p33: T


@cache
def _kernel(variant: _Variant, is_native: bool) -> Executable:
    program = _Equations(variant).code.program
    if not is_native:
        return PythonProgram(program)
    from looplab.diagrams._codegen.native import NativeProgram, machine_code

    return NativeProgram(machine_code(program, Optimisation.NONE))


class _Equations:
    """The estimator's loop over samples, written with the builder so that it can run natively."""

    def __init__(self, variant: _Variant) -> None:
        self.code = code = Builder()
        self._variant = variant
        floats = ("constants", "state", "past_inputs", "inputs", "outputs", "history")
        self._arrays = {name: code.array(name, None) for name in floats}
        self._lengths = code.array("lengths", 2, "int")  # of the inputs, and of the past inputs
        self._newest = code.array("newest", None, "int")  # its place in the ring of past inputs
        code.entry("run", self._loop)

    def _loop(self) -> None:
        arrays = self._arrays
        fixed = _Constants(*(arrays["constants"][k] for k in range(len(_Constants._fields))))
        state = _State(*(arrays["state"].at(k) for k in range(len(_State._fields))))
        for row in self.code.span(0, self._lengths[0]):
            self._remember(arrays["inputs"][row] / fixed.input_size)
            self._sample(fixed, state, arrays["outputs"][row] / fixed.output_size)
            for column, value in enumerate((state.gain, state.speed, state.delay)):
                arrays["history"][3 * row + column] = value

    def _remember(self, input: Expr) -> None:
        place = self.code.select(self._newest[0] > 0, self._newest[0], self._lengths[1]) - 1
        self._newest[0] = place
        self._arrays["past_inputs"][place] = input

    def _past_input(self, age: Expr) -> Expr:
        place, length = self._newest[0] + age, self._lengths[1]
        return self._arrays["past_inputs"][self.code.select(place < length, place, place - length)]

    def _sample(self, fixed: _Constants[Expr], state: _State[Variable], output: Expr) -> None:
        code, weight, ratio = self.code, fixed.weight, fixed.ratio
        gain, speed, delay, last = (each.snapshot() for each in state[:4])
        rounded = delay + _WHOLE - _WHOLE if self._variant.rounds_delay else delay
        whole = code.compute("to_int", rounded)
        newer, drive, older = (self._past_input(whole + age) for age in range(3))
        pace, change = ratio * speed, newer - older
        if not self._variant.rounds_delay:
            # The older input still acts for a part of the interval.
            part = delay - code.compute("to_float", whole)
            share = 1.0 - self._expm1(pace * (part - 1.0)) / self._expm1(-pace)
            change += part * (drive - self._past_input(whole + 3) - change)
            drive += share * (older - drive)

        pole = code.compute("exp", -pace)
        error = delay_error = weight * (output - pole * last - gain * (1.0 - pole) * drive)
        by_gain = -weight * (1.0 - pole) * drive
        by_speed = weight * ratio * pole * (last - gain * drive)
        if self._variant.knows_delay:
            by_delay = gain * speed * (newer - drive)
            delay_error += by_delay * (delay - fixed.true_delay)
        else:
            by_delay = weight * gain * ratio * speed * change / 2.0
        k1, k2, k3 = self._direction(state, by_gain, by_speed, by_delay)

        move = self._clip(fixed.delay_rate * k3 * delay_error, -_LARGEST_MOVE, _LARGEST_MOVE)
        state.delay.set(self._clip(delay - move, fixed.low_delay, fixed.high_delay))
        # Half the old value and half the new is the paper's filter.
        new = self._clip(gain - fixed.gain_rate * k1 * error, fixed.low_gain, fixed.high_gain)
        state.gain.set((gain + new) / 2.0)
        new = self._clip(speed - fixed.speed_rate * k2 * error, fixed.low_speed, fixed.high_speed)
        state.speed.set((speed + new) / 2.0)
        state.last_output.set(output)

    def _direction(
        self, state: _State[Variable], g1: Expr, g2: Expr, g3: Expr
    ) -> tuple[Expr, Expr, Expr]:
        """The direction of the update, from the gradient by gain, speed and delay."""
        if self._variant.update == "lms":
            return 2.0 * g1, 2.0 * g2, 2.0 * g3
        if self._variant.update == "steepest-descent":
            size = 0.9 + g1 * g1 + g2 * g2 + g3 * g3
            return g1 / size, g2 / size, g3 / size
        state.forgetting.set(
            0.995 * state.forgetting + 0.005 if self._variant.knows_delay else 0.99
        )
        forgetting, p11, p12, p13, p22, p23, p33 = (each.snapshot() for each in state[4:])
        v1 = p11 * g1 + p12 * g2 + p13 * g3
        v2 = p12 * g1 + p22 * g2 + p23 * g3
        v3 = p13 * g1 + p23 * g2 + p33 * g3
        size = forgetting + g1 * v1 + g2 * v2 + g3 * v3
        k1, k2, k3 = v1 / size, v2 / size, v3 / size
        kept = self.code.select(p11 + p22 + p33 > _LARGEST_COVARIANCE, 1.0, forgetting)
        damping = 0.001 if self._variant.update == "levenberg-marquardt" else 0.0
        state.p11.set((p11 - k1 * v1) / kept + damping)
        state.p12.set((p12 - k1 * v2) / kept)
        state.p13.set((p13 - k1 * v3) / kept)
        state.p22.set((p22 - k2 * v2) / kept + damping)
        state.p23.set((p23 - k2 * v3) / kept)
        state.p33.set((p33 - k3 * v3) / kept + damping)
        return k1, k2, k3

    def _clip(self, value: Expr, low: Operand, high: Operand) -> Expr:
        """A value that overflowed to NaN becomes `low`, so the delay is always a valid index."""
        return self.code.select(value > low, self.code.select(value < high, value, high), low)

    def _expm1(self, x: Expr) -> Expr:
        """exp(x) - 1 for x <= 0, exact also near 0."""
        tanh = self.code.compute("tanh", x / 2.0)
        return 2.0 * tanh / (1.0 - tanh)


def _triple(name: str, given: Sequence[float]) -> Triple:
    values = Parameter(name, "numbers").clean(given)
    if len(values) != 3:
        raise InputError(f"{name!r} takes three numbers: for gain, time constant and delay.")
    return values[0], values[1], values[2]


def _check_limits(lower: Triple, start: Triple, upper: Triple, interval: float) -> None:
    if start[0] == 0 or min(start[1], lower[1]) <= 0 or min(start[2], lower[2]) < 0:
        raise InputError(
            "'start' needs a gain other than 0. It and 'lower' need a time constant above 0 and a "
            "delay of 0 or more."
        )
    if not all(low <= x <= high for low, x, high in zip(lower, start, upper, strict=True)):
        shown = ", ".join(f"{x:.4g}" for x in start)
        raise InputError(f"the start, [{shown}], must lie between 'lower' and 'upper'. Widen them.")
    if not (interval / 1e12 < lower[1] and upper[1] < 1e12 * interval and abs(start[0]) > 1e-100):
        raise InputError("the gain or the time constant is out of all proportion. Check its unit.")
    if upper[2] > MOST_DELAY * interval:
        raise InputError(f"the delay goes up to {MOST_DELAY:,} samples. Sample more slowly.")
