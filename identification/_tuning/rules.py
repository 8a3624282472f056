"""The classic tuning rules. docs/tuning.md gives their formulas and sources."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from looplab.blocks._core.errors import InputError
from looplab.identification._models import (
    FOPDTModel,
    IPDTModel,
    Model,
    SOPDTModel,
    UnstableFOPDTModel,
)
from looplab.identification._tuning.loop import Settings

_LEAST_DAMPING = 0.6  # with less damping, no chain of lags stands for the process


class NoDesignError(InputError):
    """The rule has no settings for this process."""


class Request(NamedTuple):
    """`closed_loop_time` is the time constant wanted of the loop, for the rules that take one."""

    process: Model
    is_pid: bool
    closed_loop_time: float | None


class _Lag(NamedTuple):
    """slope exp(-delay s) / (s + rate). An integrator has the rate 0."""

    slope: float
    rate: float
    delay: float


def simc(request: Request) -> Settings:
    process = request.process
    if request.is_pid and isinstance(process, SOPDTModel) and (process.damping or 1) < 1:
        return _pole_cancelling(process, request.closed_loop_time or _delay(process.delay, True))
    if request.is_pid and isinstance(process, SOPDTModel) and (chain := _two_lags(process))[2]:
        gain, slow, derivative, delay = chain
        lag = _Lag(gain / slow, 1 / slow, delay)
    else:
        lag = _first_order(process)
        derivative = lag.delay / 3 if request.is_pid else 0.0
    reach = (request.closed_loop_time or _delay(lag.delay, True)) + lag.delay
    return Settings.of_series(1 / (lag.slope * reach), 1 / max(lag.rate, 0.25 / reach), derivative)


def amigo(request: Request) -> Settings:
    slope, rate, delay = _first_order(request.process)
    unit, r = 1 / (slope * _delay(delay)), rate * delay
    if request.is_pid:
        return Settings(
            unit * (0.45 + 0.2 * r),
            delay * (0.4 * r + 0.8) / (r + 0.1),
            0.5 * delay / (0.3 * r + 1),
        )
    return Settings(
        unit * (0.15 * r + 0.35 - r / (1 + r) ** 2), delay * (0.35 + 13 / (1 + 12 * r + 7 * r * r))
    )


def imc(request: Request) -> Settings:
    process, wanted = request.process, request.closed_loop_time
    if isinstance(process, UnstableFOPDTModel):
        return _imc_unstable(process, request.is_pid, wanted or 2 * _delay(process.delay, True))
    if request.is_pid and isinstance(process, SOPDTModel) and process.time_constant2 != 0:
        slowest = 1 / float(np.abs(process._rational.poles()).min())
        return _pole_cancelling(process, wanted or max(1.7 * process.delay, slowest / 5))
    slope, rate, delay = _first_order(process)
    half = delay / 2 if request.is_pid else 0.0  # the derivative makes up for this much delay
    if rate == 0:
        time = wanted or 3 * _delay(delay, True)
        integral = 2 * time + delay
        derivative = half * (2 * time + half) / integral
        return Settings(integral / (slope * (time + delay - half) ** 2), integral, derivative)
    time, integral = wanted or max(1.7 * delay, 0.2 / rate), 1 / rate + half
    return Settings(
        integral * rate / (slope * (time + delay - half)), integral, half / rate / integral
    )


def ziegler_nichols(request: Request) -> Settings:
    slope, _, delay = _first_order(request.process)
    unit = 1 / (slope * _delay(delay))
    if request.is_pid:
        return Settings(1.2 * unit, 2 * delay, delay / 2)
    return Settings(0.9 * unit, delay / 0.3)


def ziegler_nichols_ultimate(request: Request) -> Settings:
    gain, period = ultimate(request.process)
    if request.is_pid:
        return Settings(0.6 * gain, period / 2, period / 8)
    return Settings(0.45 * gain, period / 1.2)


def cohen_coon(request: Request) -> Settings:
    slope, rate, delay = _first_order(request.process)
    unit, r = 1 / (slope * _delay(delay)), rate * delay
    if request.is_pid:
        return Settings(
            unit * (4 / 3 + r / 4), delay * (32 + 6 * r) / (13 + 8 * r), 4 * delay / (11 + 2 * r)
        )
    return Settings(unit * (0.9 + r / 12), delay * (30 + 3 * r) / (9 + 20 * r))


RULES: dict[str, Callable[[Request], Settings]] = {
    "simc": simc,
    "amigo": amigo,
    "lambda": imc,
    "ziegler-nichols": ziegler_nichols,
    "ziegler-nichols-ultimate": ziegler_nichols_ultimate,
    "cohen-coon": cohen_coon,
}
TIMED = ("simc", "lambda")


def ultimate(process: Model) -> tuple[float, float]:
    """The ultimate gain, at which P control keeps the loop oscillating, and the period there."""
    from scipy.optimize import brentq

    sign = math.copysign(1, process.ratio()[0][-1])
    times = [
        1 / abs(root) for root in (*process._rational.zeros(), *process._rational.poles()) if root
    ]
    if process.delay > 0:
        times.append(process.delay)
    frequencies = np.geomspace(1e-3 / max(times, default=1), 1e3 / min(times, default=1), 4000)
    values = sign * process(1j * frequencies)
    for row in np.flatnonzero((values.imag[:-1] < 0) & (values.imag[1:] >= 0))[:1]:
        low, high = map(float, frequencies[row : row + 2])
        found = brentq(lambda w: process(1j * w).imag, low, high, xtol=1e-300)
        return sign / float(abs(process(1j * found))), math.tau / found
    if isinstance(process, UnstableFOPDTModel) and process.delay:
        raise NoDesignError("with a delay as long as its time constant, no P control holds it.")
    raise NoDesignError(
        "without a delay, nothing limits the gain. Give --delay: at least half the controller's "
        "sample time."
    )


def _delay(delay: float, takes_time: bool = False) -> float:
    if delay <= 0:
        remedy = "Give --lambda, or --delay" if takes_time else "Give --delay"
        raise NoDesignError(
            f"it needs a delay above 0. {remedy}: at least half the controller's sample time."
        )
    return delay


def _first_order(process: Model) -> _Lag:
    """The process as one lag, by the half rule.

    A second lag goes half to the first, and half to the delay.
    """
    if isinstance(process, IPDTModel):
        return _Lag(process.gain, 0.0, process.delay)
    gain, slow, fast, delay = _two_lags(process)
    lag = slow + fast / 2
    return _Lag(gain / lag, 1 / lag, delay + fast / 2)


def _two_lags(process: Model) -> tuple[float, float, float, float]:
    """The gain, the two lags and the delay. A zero is merged with them by Skogestad's rules."""
    if isinstance(process, FOPDTModel):
        return process.gain, process.time_constant, 0.0, process.delay
    if isinstance(process, UnstableFOPDTModel):
        raise NoDesignError("it is not made for an unstable process. Take lambda or optimised.")
    if not isinstance(process, SOPDTModel):
        raise NoDesignError("it is not made for a model of this kind. Take optimised.")
    product, total, _ = process.ratio()[1]
    if total < 2 * _LEAST_DAMPING * math.sqrt(product):
        raise NoDesignError(
            "it is not made for a process that rings. Take optimised, or a PID by lambda."
        )
    slow = (total + math.sqrt(max(total * total - 4 * product, 0))) / 2
    fast, lead, delay = total - slow, process.lead or 0.0, process.delay
    if lead <= 0:
        return process.gain, slow, fast, delay - lead
    near, other = (fast, slow) if lead * lead < slow * fast else (slow, fast)
    if lead >= near:
        factor, near = max(lead, delay) / max(near, delay), 0.0
    else:
        kept = max(min(near, 5 * delay), lead)
        factor, near = kept / near, kept - lead
    if max(near, other) == 0:
        raise NoDesignError("the model's zero leaves it no lag. Take optimised.")
    return process.gain * factor, max(near, other), min(near, other), delay


def _pole_cancelling(process: SOPDTModel, time: float) -> Settings:
    """The PID whose zeros cancel both poles."""
    (product, total, _), lead = process.ratio()[1], process.lead or 0.0
    if lead > time:
        raise NoDesignError("it is not made for so slow a zero. Take optimised.")
    gain = total / (process.gain * (time + process.delay - min(lead, 0)))
    return Settings(gain, total, product / total)


def _imc_unstable(process: UnstableFOPDTModel, is_pid: bool, time: float) -> Settings:
    """The first terms of the exact controller's series, for the loop (a s + 1) / (time s + 1)^2."""
    lag, delay = process.time_constant, process.delay
    if delay >= 2 * lag:
        raise NoDesignError("with a delay of twice its time constant, no PID holds it.")
    a = lag * math.expm1(2 * math.log1p(time / lag) + delay / lag)
    d0, d1, d2 = (
        2 * time + delay - a,
        time**2 + delay * (a - delay / 2),
        delay**2 * (delay / 6 - a / 2),
    )
    integral = a - lag - d1 / d0
    derivative = -(lag * a + d2 / d0) / integral - d1 / d0
    return Settings(
        -integral / (process.gain * d0), integral, max(derivative, 0) if is_pid else 0.0
    )
