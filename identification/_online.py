"""An estimator of a lag with delay that takes one sample at a time (O'Dwyer and Ringwood)."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal, get_args

from looplab.blocks._errors import InputError
from looplab.blocks._parameters import Parameter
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
_LARGEST_MOVE = 10  # of the delay, in samples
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
        inputs, weight, ratio = self._inputs, self._weight, self._ratio
        inputs.appendleft(input / self._input_size)
        last, self._output = self._output, output / (self._input_size * self._gain_unit)
        gain, speed, delay = self._gain, self._speed, self._delay
        whole = round(delay) if self._is_whole else int(delay)
        part = 0.0 if self._is_whole else delay - whole
        pole, drive = math.exp(-ratio * speed), inputs[whole + 1]
        change = inputs[whole] - inputs[whole + 2]
        if part:  # the older input then still acts for a part of the interval
            share = 1 - math.expm1(ratio * speed * (part - 1)) / math.expm1(-ratio * speed)
            change += part * (drive - inputs[whole + 3] - change)
            drive += share * (inputs[whole + 2] - drive)

        error = delay_error = weight * (self._output - pole * last - gain * (1 - pole) * drive)
        by_gain = -weight * (1 - pole) * drive
        by_speed = weight * ratio * pole * (last - gain * drive)
        if self._true_delay is None:
            by_delay = weight * gain * ratio * speed * change / 2
        else:
            by_delay = gain * speed * (inputs[whole] - drive)
            delay_error += by_delay * (delay - self._true_delay)
        k1, k2, k3 = self._direction(by_gain, by_speed, by_delay)

        rate1, rate2, rate3 = self._rates
        low_gain, high_gain, low_speed, high_speed, low_delay, high_delay = self._limits
        move = _clip(rate3 * k3 * delay_error, -_LARGEST_MOVE, _LARGEST_MOVE)
        self._delay = _clip(delay - move, low_delay, high_delay)
        # Half the old value and half the new is the paper's filter.
        self._gain = (gain + _clip(gain - rate1 * k1 * error, low_gain, high_gain)) / 2
        self._speed = (speed + _clip(speed - rate2 * k2 * error, low_speed, high_speed)) / 2
        return self.estimate

    def _direction(self, g1: float, g2: float, g3: float) -> Triple:
        """Written out, since arrays of three would cost ten times as much."""
        if self._kind == "lms":
            return 2 * g1, 2 * g2, 2 * g3
        if self._kind == "steepest-descent":
            size = 0.9 + g1 * g1 + g2 * g2 + g3 * g3
            return g1 / size, g2 / size, g3 / size
        p11, p12, p13, p22, p23, p33 = self._covariance
        kept = 0.99 if self._true_delay is None else 0.995 * self._forgetting + 0.005
        self._forgetting = kept
        v1 = p11 * g1 + p12 * g2 + p13 * g3
        v2 = p12 * g1 + p22 * g2 + p23 * g3
        v3 = p13 * g1 + p23 * g2 + p33 * g3
        size = kept + g1 * v1 + g2 * v2 + g3 * v3
        k1, k2, k3 = v1 / size, v2 / size, v3 / size
        if p11 + p22 + p33 > _LARGEST_COVARIANCE:
            kept = 1.0
        extra = 0.001 if self._kind == "levenberg-marquardt" else 0.0
        self._covariance = (
            (p11 - k1 * v1) / kept + extra,
            (p12 - k1 * v2) / kept,
            (p13 - k1 * v3) / kept,
            (p22 - k2 * v2) / kept + extra,
            (p23 - k2 * v3) / kept,
            (p33 - k3 * v3) / kept + extra,
        )
        return k1, k2, k3


def _clip(value: float, low: float, high: float) -> float:
    """A value that overflowed to NaN lands on a limit too."""
    return (value if value < high else high) if value > low else low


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
