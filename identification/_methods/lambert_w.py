"""The method `lambert-w`."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from looplab.blocks import FOPDT, Constant, InputError, PController, parameter
from looplab.blocks._core.array_functions import vertex
from looplab.diagrams import Diagram
from looplab.identification._data.errors import FitError, UnsuitableRecordError
from looplab.identification._data.record import Record, Vector
from looplab.identification._method import Estimate
from looplab.identification._models import UnstableFOPDTModel

PeakReading = Literal["auto", "parabola", "fit", "samples", "late"]

_QUIET = 1e-4  # of the undershoot: with less noise than this, three samples show an extremum

_LARGEST_RISE = 1e4
_MOST_STEPS = 200_000  # in the simulation of the model's loop


class Readings(NamedTuple):
    yss: float
    t1: float
    y1: float
    t2: float
    y2: float


class ReadingErrors(NamedTuple):
    """The covariance of yss, decay and frequency from a fitted curve, and the noise."""

    covariance: Vector
    deviation: float


class _SetpointTest(NamedTuple):
    """The set point's step, the controller's gain, and the output before the step."""

    time: float
    height: float
    kp: float
    rest: float


def lambert_w(
    record: Record,
    kp: float | None = parameter(
        "the controller's gain; needed if the input is the set point", default=None
    ),
    peaks: PeakReading = parameter(
        "how the extrema are read; auto takes parabola for clean data, else fit", default="auto"
    ),
    readings: Sequence[float] | None = parameter(
        "[yss, t1, y1, t2, y2] as read by hand, with times from the step", default=None
    ),
) -> Estimate:
    """Fit an unstable lag with delay to a set-point step under proportional control.

    The final value gives the gain. The first maximum and the following minimum give the loop's
    slowest poles, and the Lambert W function ties those to the time constant and the delay. The
    input is the set point or the controller's output. The method assumes a loop that was at rest,
    rings and settles. It gives standard errors where it reads the peaks off a fitted curve.
    """
    test = _test_of(record, kp)
    after = record.time >= test.time
    time, rise = record.time[after] - test.time, (record.output[after] - test.rest) / test.height
    if readings is None:
        read, scatter = _read_peaks(time, rise, peaks) or (None, None)
    elif len(readings) != 5 or not readings[1] < readings[3]:
        raise InputError("the option 'readings' is [yss, t1, y1, t2, y2], with t1 before t2.")
    else:
        read, scatter = _rescaled(Readings(*readings), -test.rest, 1 / test.height), None
    if read is None or not (read.t1 < read.t2 and 0 < read.yss - read.y2 < read.y1 - read.yss):
        raise UnsuitableRecordError(
            record.source,
            f"found no decaying oscillation in {record.output_name!r}. It needs an overshoot, and "
            "then a smaller undershoot that stands out from the noise. Raise the controller's "
            "gain if the loop is calm, lower it if it grows, and record to the end.",
        )
    if read.yss <= 1:
        raise UnsuitableRecordError(
            record.source,
            f"{record.output_name!r} settles at {read.yss:.3g} times the set point's step. An "
            "unstable process under P control ends beyond it, so this one is stable or "
            "integrating.",
            "Take the method output-error, with the controller's output.",
        )
    if read.yss > _LARGEST_RISE:
        raise UnsuitableRecordError(
            record.source,
            f"{record.output_name!r} settles at {read.yss:.3g} times the set point's step, which "
            "no ringing loop does. Give both signals in the same unit.",
        )
    overshoot = (read.yss - read.y2) / (read.y1 - read.yss)
    frequency = math.pi / (read.t2 - read.t1)
    decay = -math.log(overshoot) / (read.t2 - read.t1)
    model = UnstableFOPDTModel(*_parameters(test.kp, read.yss, decay, frequency))
    details = _rescaled(read, test.rest / test.height, test.height)._asdict() | {
        "kp": test.kp,
        "overshoot": overshoot,
        "damping": decay / math.hypot(decay, frequency),
        "damped_frequency": frequency,
        "natural_frequency": math.hypot(decay, frequency),
        "decay_rate": decay,
    }
    if scatter is None:
        errors, warnings = {}, list(_unsettled(read, decay, time[-1]))
    else:
        rows_at_rest = max(int(np.sum(~after)), 1) if record.offset is None else math.inf
        errors = _errors(test.kp, np.array([read.yss, decay, frequency]), scatter, rows_at_rest)
        warnings = list(_imprecise(model, errors))
    response = _loop_response(model, test.kp, record.time - test.time, rise)
    return Estimate(
        model.with_parameters({"offset": test.rest}),
        errors,
        warnings + list(_misfit(read, rise, response[after])),
        details=details,
        predicted=test.rest + test.height * response,
    )


def _test_of(record: Record, kp: float | None) -> _SetpointTest:
    if kp == 0:
        raise InputError("the option 'kp' cannot be 0. Give the controller's gain.")
    try:
        step = record.single_step()
    except FitError:
        return _test_from_control(record, kp)
    if kp is None:
        raise UnsuitableRecordError(
            record.source,
            f"{record.input_name!r} is a step, so it is taken as the set point of a P controller. "
            "Give that controller's gain, as in --option kp=1.5.",
        )
    return _SetpointTest(step.time, step.height, kp, record.resting_output)


def _test_from_control(record: Record, given: float | None) -> _SetpointTest:
    """The test, from the output of a P controller.

    After the step, that is a straight line in the process's output.
    """
    jumps = np.abs(np.diff(record.input, prepend=record.input_before))
    row = int(np.argmax(jumps))
    rest = float(record.output[: row or 1].mean()) if record.offset is None else record.offset
    bias = record.input[:row].mean() if row else record.input_before
    control, output = record.input[row:] - bias, record.output[row:] - rest
    slope = np.mean(control * (output - output.mean())) / (np.var(output) or 1)
    if not np.std(control - slope * output) < 0.1 * np.std(control):
        raise UnsuitableRecordError(
            record.source,
            f"{record.input_name!r} is neither a step of the set point nor the output of a P "
            f"controller on {record.output_name!r}. Give one of those as the input.",
        )
    kp = -float(slope)
    if given is not None and abs(given - kp) > 0.05 * abs(kp):
        raise UnsuitableRecordError(
            record.source,
            f"the data shows a controller's gain of {kp:.4g}, not {given:g}. Leave the option "
            "'kp' out.",
        )
    kp = given or kp
    height = float(np.mean(control / kp + output))
    if abs(height) < 0.02 * np.ptp(output) or jumps[row] < 0.5 * abs(kp * height):
        raise UnsuitableRecordError(
            record.source,
            f"found no step of the set point in {record.input_name!r}. If it came at the first "
            "row, give the controller's output before it as u0 (--u0).",
        )
    return _SetpointTest(float(record.time[row]), height, kp, rest)


def _rescaled(read: Readings, shift: float, factor: float) -> Readings:
    yss, y1, y2 = ((value + shift) * factor for value in (read.yss, read.y1, read.y2))
    return Readings(yss, read.t1, y1, read.t2, y2)


def _parameters(
    kp: float, yss: float, decay: float, frequency: float
) -> tuple[float, float, float]:
    """Gain, lag and delay, for which branches 0 and -1 of W give the poles -decay ± j frequency.

    The imaginary part of T s - 1 + g exp(-L s) = 0 gives T. The real part then falls steadily with
    L, so its root needs no guess.
    """
    from scipy.optimize import brentq

    loop_gain, ratio = yss / (yss - 1), decay / frequency

    def real_part(angle: float) -> float:
        return loop_gain * math.exp(ratio * angle) * (math.cos(angle) - ratio * math.sin(angle)) - 1

    angle = brentq(real_part, 0, math.atan2(1, ratio), xtol=1e-15)
    lag = loop_gain * math.exp(ratio * angle) * math.sin(angle) / frequency
    return loop_gain / kp, lag, angle / frequency


def _errors(
    kp: float, point: Vector, scatter: ReadingErrors, rows_at_rest: float
) -> dict[str, float]:
    """The standard errors for white noise, which also enters through the resting output."""
    covariance = scatter.covariance + np.diag([scatter.deviation**2 / rows_at_rest, 0, 0])
    changes = 1e-6 * np.array([point[0] - 1, point[2], point[2]])
    moved = [_parameters(kp, *(point + change)) for change in np.diag(changes)]
    slopes = (np.array(moved) - _parameters(kp, *point)).T / changes
    errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T))
    return dict(zip(("gain", "time_constant", "delay"), errors.tolist(), strict=True))


def _loop_response(model: UnstableFOPDTModel, kp: float, since: Vector, rise: Vector) -> Vector:
    """The response of the model under the same P control.

    An unstable model would run away from a recorded input.
    """
    from scipy.interpolate import CubicSpline

    loop = Diagram()
    loop.add("r", Constant(1.0))
    loop.add("u", PController(kp * model.gain), "r", "y")
    loop.add("y", FOPDT(1.0, model.time_constant / model.delay, 1.0, unstable=True), "u")
    # Time is in delays, so that each kink of the response falls on a row.
    stop = since[-1] / model.delay + 2
    result = loop.simulate(stop=min(stop, _MOST_STEPS / 32), step=1 / 32, record=["y"])
    curve = CubicSpline(result.time[32:], result["y"][32:])
    # Where the delay is the sensor's, the process's own output comes that much earlier.
    responses = (curve(np.clip(since / model.delay + lead, 1, result.time[-1])) for lead in (0, 1))
    return min(responses, key=lambda each: float(np.sum((each[-len(rise) :] - rise) ** 2)))


def _unsettled(read: Readings, decay: float, end: float) -> Iterator[str]:
    left = (read.y1 - read.yss) * math.exp(-decay * (end - read.t1))
    if left > 0.005 * min(read.yss - 1, read.yss - read.y2):
        yield (
            "the output has not settled, so its last value is a poor final value. Record for "
            "longer, or set the option peaks=fit."
        )


def _imprecise(model: UnstableFOPDTModel, errors: dict[str, float]) -> Iterator[str]:
    worst = max(error / abs(model.parameters[name]) for name, error in errors.items())
    if worst > 0.05:
        yield (
            f"in this noise the model is only known to {worst:.0%}. Take a larger step or a higher "
            "gain, and record for longer before the step."
        )


def _misfit(read: Readings, rise: Vector, response: Vector) -> Iterator[str]:
    """Warn if the model misses the response. Five readings give a model for any process."""
    width = max(int(np.argmax(response)) // 4, 1)
    sums = np.append(0, np.cumsum(rise - response))
    errors = (sums[width:] - sums[:-width]) / width
    noise = np.median(np.abs(np.diff(rise - response))) / math.sqrt(width)
    if (worst := np.abs(errors).max()) > 0.05 * read.yss + 5 * noise:
        yield (
            f"the model's loop misses the response by up to {worst / read.yss:.0%} of its final "
            "value. The process is of higher order or nonlinear, or the peaks were misread."
        )


def _read_peaks(
    time: Vector, rise: Vector, reading: PeakReading
) -> tuple[Readings, ReadingErrors | None] | None:
    """Read the final value, the first maximum and the following minimum.

    Returns None unless the response rings and dies down.
    """
    top = int(np.argmax(rise))
    bottom = top + int(np.argmin(rise[top:]))
    if np.max(np.maximum.accumulate(rise[: top + 1]) - rise[: top + 1]) > 0.6 * rise[top]:
        return None  # its highest peak is not its first
    noise = _noise(rise[top:], bottom - top)
    if reading == "fit" or (reading == "auto" and not noise < _QUIET * (rise[-1] - rise[bottom])):
        return _from_damped_sine(time, rise, noise)
    if not 0 < top < bottom < len(rise) - 1:
        return None
    if reading in ("auto", "parabola"):
        first, second = vertex(time, rise, top), vertex(time, rise, bottom)
    else:
        first, second = (
            (time[top], rise[top]),
            (time[bottom + 1 if reading == "late" else bottom], rise[bottom]),
        )
    return Readings(*map(float, (rise[-1], *first, *second))), None


def _noise(rise: Vector, half_period: int) -> float:
    """The noise's deviation, from sixth differences, which remove a smooth curve."""
    differences = np.diff(rise[: 2 * half_period + 7], 6)
    return math.sqrt(np.mean(differences**2) / 924) if len(differences) else math.inf


def _from_damped_sine(
    time: Vector, rise: Vector, noise: float
) -> tuple[Readings, ReadingErrors] | None:
    """Read the peaks off a fitted damped sine.

    Well into the rise, only the slowest pair of poles is left in the response.
    """
    from scipy.optimize import least_squares

    level = float(np.median(rise[len(rise) // 2 :]))
    if level <= 0:
        return None
    # Earlier rows tell more, and the faster poles in them do no harm once the noise is larger.
    first = int(np.argmax(rise >= level * np.interp(noise / level, [0, 0.005], [1, 0.5])))
    unit = float(time[np.argmax(rise >= 0.95 * level)])  # some two radians of the oscillation
    since, tail = (time[first:] - time[first]) / unit, rise[first:]
    if len(tail) < 12 or not unit > 0:
        return None

    def project(pole: Vector) -> tuple[Vector, Vector]:
        wave = np.exp(complex(-pole[0], pole[1]) * since)
        basis = np.column_stack([np.ones(len(since)), wave.real, wave.imag])
        return basis, np.asarray(np.linalg.lstsq(basis, tail)[0], float)

    def residuals(pole: Vector) -> Vector:
        return np.asarray(tail - np.matmul(*project(pole)))

    starts = [np.array([damping * w, w]) for w in (1, 1.5, 2.1, 3) for damping in (0.05, 0.3, 1)]
    start = min(starts, key=lambda pole: float(np.linalg.norm(residuals(pole))))
    found = least_squares(
        residuals, start, bounds=([0, 0.1], 30), ftol=1e-13, xtol=1e-13, gtol=1e-15
    )
    (basis, (final, cosine, sine)), (decay, frequency) = project(found.x), found.x
    pole, amplitude = complex(-decay, frequency), complex(cosine, -sine)
    slope = since * amplitude * np.exp(pole * since)
    inverse = np.linalg.pinv(np.column_stack([basis, -slope.real, -slope.imag]))[[0, 3, 4]]
    inverse[1:] /= unit
    variance = 2 * found.cost / (len(tail) - 5)
    scatter = ReadingErrors(variance * inverse @ inverse.T, math.sqrt(variance))

    peak = (math.atan2(sine, cosine) - math.atan2(decay, frequency) + math.pi / 2) % math.tau
    times = (peak + np.array([-0.5, 0.5]) * math.pi) / frequency
    stands_out = np.var(tail) * len(tail) > 2 * found.cost + 100 * variance
    rings = frequency / unit > 4 * math.sqrt(scatter.covariance[2, 2]) and decay < 3 * frequency
    if not (stands_out and rings and times[1] <= since[-1]):
        return None
    (t1, t2), (y1, y2) = time[first] + unit * times, final + (amplitude * np.exp(pole * times)).real
    return Readings(*map(float, (final, t1, y1, t2, y2))), scatter
