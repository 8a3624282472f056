"""An estimator of a lag with delay that takes one sample at a time (O'Dwyer and Ringwood)."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.parameters import Parameter
from looplab.identification._data.record import Vector
from looplab.identification._models import FOPDTModel

Update = Literal["levenberg-marquardt", "gauss-newton", "steepest-descent", "lms"]
Triple = tuple[float, float, float]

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


class RecursiveGradient:
    """Tracks gain, time constant and delay on line: call `update` with each new sample.

    Input and output count from the operating point. `start` is the first guess, and `input_size`
    the input's usual deviation. Estimates stay between `lower` and `upper`, each a gain, a time
    constant and a delay. With `whole_samples` the prediction rounds the delay, as the paper's does.
    `true_delay` selects the published equations, which are told the answer.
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
        self._kind = Parameter("update", "choice", choices=get_args(Update)).clean(update)
        self._input_size = Parameter("input_size", "number", above=0).clean(input_size)
        gain, lag, delay = start = _triple("start", start)
        gains = sorted([gain / 10, gain * 10])
        self.lower = _triple("lower", (gains[0], lag / 10, 0) if lower is None else lower)
        longest = 2 * delay + 200 * interval
        self.upper = _triple("upper", (gains[1], lag * 10, longest) if upper is None else upper)
        _check_limits(self.lower, start, self.upper, interval)
        told = Parameter("true_delay", "number", optional=True, at_least=0).clean(true_delay)
        self._true_delay = None if told is None else told / interval
        self._is_whole = bool(whole_samples) or told is not None
        usual = (BLIND_RATES if told is None else PUBLISHED_RATES)[self._kind]
        self._rates = _triple("rates", usual if rates is None else rates)

        # Inside, the gain and the time constant start at 1 and the delay is in samples.
        self._gain_unit, self._time_unit = gain, lag
        self._gain, self._speed, self._delay = 1.0, 1.0, delay / interval
        (low_gain, low_lag, low_delay), (high_gain, high_lag, high_delay) = self.lower, self.upper
        self._limits = (
            *sorted([low_gain / gain, high_gain / gain]),
            *(lag / high_lag, lag / low_lag, low_delay / interval, high_delay / interval),
        )
        self._ratio = interval / lag
        # This gives errors and gradients the size that they have at the design ratio.
        self._weight = math.expm1(-_DESIGN_RATIO) / math.expm1(-self._ratio)
        length = round(high_delay / interval) + 4
        self._inputs = deque([0.0] * length, length)  # the latest first
        self._output = 0.0
        self._forgetting = 0.9
        self._covariance = (25.0, 0.0, 0.0, 25.0, 0.0, 25.0)  # the upper triangle, by rows

    @property
    def estimate(self) -> Triple:
        """Gain, time constant and delay."""
        gain, lag = self._gain * self._gain_unit, self._time_unit / self._speed
        return gain, lag, self._delay * self._interval

    @property
    def model(self) -> FOPDTModel:
        """The estimate as a model, with the delay that the prediction uses."""
        gain, lag, delay = self.estimate
        return FOPDTModel(
            gain, lag, round(self._delay) * self._interval if self._is_whole else delay, 0.0
        )

    def update(self, input: float, output: float) -> Triple:
        """Take the output now and the input that holds from now on. Returns the new `estimate`."""
        if not math.isfinite(input + output):
            raise InputError(f"the sample ({input}, {output}) is not finite. Leave it out.")
        self._follow([input], [output])
        return self.estimate

    def _history(self, inputs: Vector, outputs: Vector) -> Vector:
        """What `update` would return for each of these finite samples, in rows."""
        gain, speed, delay = np.reshape(self._follow(inputs.tolist(), outputs.tolist()), (-1, 3)).T
        return np.column_stack(
            [gain * self._gain_unit, self._time_unit / speed, delay * self._interval]
        )

    def _follow(self, new_inputs: list[float], new_outputs: list[float]) -> list[float]:
        """Gain, speed and delay after each sample, in one row.

        It is all written out on local names, since calls and attributes would double its time.
        """
        inputs, weight, ratio, told = self._inputs, self._weight, self._ratio, self._true_delay
        input_size, output_size = self._input_size, self._input_size * self._gain_unit
        gain, speed, delay, last = self._gain, self._speed, self._delay, self._output
        rate1, rate2, rate3 = self._rates
        low_gain, high_gain, low_speed, high_speed, low_delay, high_delay = self._limits
        p11, p12, p13, p22, p23, p33 = self._covariance
        is_whole, forgetting, most = self._is_whole, self._forgetting, _LARGEST_MOVE
        is_lms, is_steepest = self._kind == "lms", self._kind == "steepest-descent"
        extra = 0.001 if self._kind == "levenberg-marquardt" else 0.0
        history: list[float] = []
        for input, output in zip(new_inputs, new_outputs, strict=True):
            inputs.appendleft(input / input_size)
            output /= output_size
            whole = round(delay) if is_whole else int(delay)
            newer, drive, older = inputs[whole], inputs[whole + 1], inputs[whole + 2]
            pace, change = ratio * speed, newer - older
            # The older input still acts for a part of the interval.
            if not is_whole and (part := delay - whole):
                share = 1.0 - math.expm1(pace * (part - 1.0)) / math.expm1(-pace)
                change += part * (drive - inputs[whole + 3] - change)
                drive += share * (older - drive)

            pole = math.exp(-pace)
            error = delay_error = weight * (output - pole * last - gain * (1.0 - pole) * drive)
            g1 = -weight * (1.0 - pole) * drive  # the gradient, by gain, speed and delay
            g2 = weight * ratio * pole * (last - gain * drive)
            if told is None:
                g3 = weight * gain * ratio * speed * change / 2.0
            else:
                g3 = gain * speed * (newer - drive)
                delay_error += g3 * (delay - told)

            if is_lms:
                k1, k2, k3 = 2.0 * g1, 2.0 * g2, 2.0 * g3
            elif is_steepest:
                size = 0.9 + g1 * g1 + g2 * g2 + g3 * g3
                k1, k2, k3 = g1 / size, g2 / size, g3 / size
            else:
                kept = forgetting = 0.99 if told is None else 0.995 * forgetting + 0.005
                v1 = p11 * g1 + p12 * g2 + p13 * g3
                v2 = p12 * g1 + p22 * g2 + p23 * g3
                v3 = p13 * g1 + p23 * g2 + p33 * g3
                size = kept + g1 * v1 + g2 * v2 + g3 * v3
                k1, k2, k3 = v1 / size, v2 / size, v3 / size
                if p11 + p22 + p33 > _LARGEST_COVARIANCE:
                    kept = 1.0
                p11 = (p11 - k1 * v1) / kept + extra
                p12 = (p12 - k1 * v2) / kept
                p13 = (p13 - k1 * v3) / kept
                p22 = (p22 - k2 * v2) / kept + extra
                p23 = (p23 - k2 * v3) / kept
                p33 = (p33 - k3 * v3) / kept + extra

            # A value that overflowed to NaN lands on a limit too.
            x = rate3 * k3 * delay_error
            x = delay - ((x if x < most else most) if x > -most else -most)
            delay = (x if x < high_delay else high_delay) if x > low_delay else low_delay
            # Half the old value and half the new is the paper's filter.
            x = gain - rate1 * k1 * error
            x = (x if x < high_gain else high_gain) if x > low_gain else low_gain
            gain = (gain + x) / 2.0
            x = speed - rate2 * k2 * error
            x = (x if x < high_speed else high_speed) if x > low_speed else low_speed
            speed, last = (speed + x) / 2.0, output
            history += gain, speed, delay
        self._gain, self._speed, self._delay, self._output = gain, speed, delay, last
        self._covariance, self._forgetting = (p11, p12, p13, p22, p23, p33), forgetting
        return history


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
