"""The limit cycle in the record of a relay test."""

import math
from typing import NamedTuple

import numpy as np

from looplab.identification._data.record import FitError, Record, Vector


class Oscillation(NamedTuple):
    """The last two periods. `input` and `output` are the first harmonics, as complex amplitudes."""

    period: float
    input: complex
    output: complex
    unevenness: float  # by what share the two periods differ
    middle: float  # between the input's extremes

    @property
    def frequency(self) -> float:
        return math.tau / self.period


def oscillation_of(record: Record) -> Oscillation:
    middle = float(record.input.max() + record.input.min()) / 2
    switches = _switches(record.time, record.input - middle)
    remedy = "The method output-error takes any input."
    if len(switches) < 5:
        raise FitError(
            f"{record.source}: found no oscillation: {record.input_name!r} crosses its middle "
            f"{len(switches)} time(s), and a relay test needs 5 or more. {remedy}"
        )
    first, halfway, last = switches[-5::2]
    period = float(last - first) / 2
    unevenness = abs(float(first - 2 * halfway + last)) / period
    if unevenness > 0.3:
        raise FitError(
            f"{record.source}: found no steady oscillation: the last two periods of "
            f"{record.input_name!r} are {halfway - first:.4g} and {last - halfway:.4g}. {remedy}"
        )
    rows = (record.time >= first) & (record.time <= last)
    time, output = record.time[rows] - first, record.output[rows]
    wave = np.exp(-1j * math.tau / period * time)
    held = complex(record.input[rows][:-1] @ np.diff(wave) * 1j / math.tau)
    smooth = complex(np.trapezoid((output - output.mean()) * wave, time) / period)
    return Oscillation(period, held, smooth, unevenness, middle)


def _switches(time: Vector, centred: Vector) -> Vector:
    """The times at which the input changes side. A burst of chatter counts once, or not at all."""
    clear = np.flatnonzero(np.abs(centred) > 0.1 * np.abs(centred).max())
    times: Vector = time[clear[1:][np.diff(np.sign(centred[clear])) != 0]]
    gaps = np.diff(times)
    if not gaps.any():
        return times[:1]
    usual = np.quantile(gaps, 0.5, weights=gaps, method="inverted_cdf")
    bursts = np.split(times, np.flatnonzero(gaps > 0.2 * usual) + 1)
    return np.array([burst[len(burst) // 2] for burst in bursts if len(burst) % 2])
