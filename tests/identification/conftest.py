"""Records of randomly drawn processes, at any scale of time and signal, of either sign."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from scipy.signal import lfilter

import looplab
from looplab.blocks import (
    FOPDT,
    Noise,
    PController,
    Step,
    Sum,
    TransferFunction,
    TwoChannelRelay,
    ZeroOrderHold,
)


class Drawn(NamedTuple):
    time: np.ndarray
    input: np.ndarray
    output: np.ndarray
    gain: float
    lag: float
    delay: float
    u0: float
    offset: float

    def fit(self, method, **options):
        with warnings.catch_warnings(action="ignore", category=looplab.LooplabWarning):
            return looplab.fit(self.time, self.input, self.output, method=method, **options)

    def error(self, fit):
        """The worst of the three, the delay's as a share of the time constant."""
        found = fit.parameters
        misses = found["gain"] / self.gain - 1, found["time_constant"] / self.lag - 1
        return np.abs([*misses, (found["delay"] - self.delay) / self.lag]).max()


class Draw:
    """Each experiment is made at gain 1 and time constant 1, and then put into other units."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def scaled(self, time, input, output, delay, is_set_point=False):
        rng = self.rng
        lag, height, gain = 10 ** rng.uniform(-4, 4, 3) * [1, *rng.choice([-1, 1], 2)]
        u0, offset = rng.uniform(-20, 20, 2) * [height, height * gain]
        time, output = (time + rng.uniform(0, 100)) * lag, offset + height * gain * output
        input = u0 + height * input * (gain if is_set_point else 1)
        return Drawn(time, input, output, gain, lag, delay * lag, u0, offset)

    def step(self, lags=14, initial=0.0, noise=0.0, interval=0.01):
        delay, wait = self.rng.uniform(0.05, 3), self.rng.integers(50, 200)
        time = interval * np.arange(wait + int((delay + lags) / interval))
        output = -np.expm1(-np.maximum(time - time[wait] - delay, 0)) + initial * np.exp(-time)
        output += noise * self.rng.standard_normal(len(time))
        return self.scaled(time, 1.0 * (time >= time[wait]), output, delay)

    def wandering(self, rows=8000, noise=0.0, kind="smooth"):
        rng = self.rng
        interval, late = 10 ** rng.uniform(-1.7, -0.5), rng.integers(0, 60)
        input = lfilter([0.1], [1, -0.98], rng.standard_normal(rows))
        if kind == "binary":
            input = np.repeat(rng.choice([-1.0, 1.0], rows // 10), 10)
        elif kind == "white":
            input = rng.standard_normal(rows)
        input[:3] = 0
        pole = np.exp(-interval)
        output = lfilter([0] * (late + 1) + [1 - pole], [1, -pole], input)
        output += noise * rng.standard_normal(rows)
        return self.scaled(interval * np.arange(rows), input, output, late * interval)

    def relay(self, denominator=(1, 1), phase=None, noise=0.0):
        delay = 10 ** self.rng.uniform(-1, 0.6)
        phase = self.rng.uniform(0, 1.3) if phase is None else phase
        stop = 45 * (delay + 0.25 * (denominator[-2] + 3 * (denominator[-2] - 1)))
        loop = looplab.Diagram()
        loop.add("r", Step(time=delay, before=0.3, after=0))
        loop.add("e", Sum(), "r", "-y")
        loop.add("relay", TwoChannelRelay(phase=phase), "e")
        loop.add("u", ZeroOrderHold(sample_time=stop / 3000), "relay")
        loop.add("y", TransferFunction([1], denominator, delay), "u")
        result = loop.simulate(stop=stop, step=stop / 3000)
        output = result["y"] + noise * np.ptp(result["y"]) * self.rng.standard_normal(3001)
        return self.scaled(result.time, result["u"], output, delay)

    def loop(self, noise=0.0, input="r"):
        """Returns the record and the controller's gain. The loop rings, and is stable."""
        delay = self.rng.uniform(0.05, 0.6)
        frequency = next(w for w in np.linspace(1e-3, 40, 9999) if np.arctan(w) < w * delay)
        calm, limit = np.exp(delay - 1) / delay, np.hypot(1, frequency)
        kp, step = calm + self.rng.uniform(0.3, 0.6) * (limit - calm), delay / 25
        loop = looplab.Diagram()
        loop.add("r", Step(time=50 * step))
        loop.add("u", PController(kp), "r", "y")
        loop.add("x", FOPDT(1, 1, delay, unstable=True), "u")
        loop.add("sensor", Noise(noise**2 * step, sample_time=step))
        loop.add("y", Sum(), "x", "sensor")
        result = loop.simulate(stop=4000 * step, step=step, seed=int(self.rng.integers(1000)))
        drawn = self.scaled(result.time, result[input], result["y"], delay, input == "r")
        return drawn, kp / drawn.gain


@pytest.fixture
def draw():
    return Draw
