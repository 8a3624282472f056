"""The method `integral-equation`."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import parameter
from looplab.identification._data.errors import FitError, UnsuitableRecordError
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.step_checks import negative_delay
from looplab.identification._least_squares.delay_search import coarse_model
from looplab.identification._least_squares.linear import best_multiples
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel

_MOST_PASSES = 50


def integral_equation(
    record: Record,
    estimator: Literal["iv", "ls"] = parameter(
        "instrumental variables, or least squares, which noise biases", default="iv"
    ),
    initial: bool = parameter("also fit the output at the first row", default=False),
) -> Estimate:
    """Regress the integral of a step response on the response and the time.

    Once the response has begun, the integrated model is linear in its parameters, so there is no
    search and the record need not settle. The regression is repeated on the rows after the latest
    delay until that stands still. The method assumes one step, and a process at rest unless
    `initial` is set. It gives no standard errors.
    """
    regression = _Regression(record, initial, estimator == "iv")
    try:
        model = regression.iterate(regression.wait if initial else record.interval)
    except FitError:  # in a short record, the rows before the response can outweigh the others
        model = regression.iterate(regression.wait + coarse_model(record).delay)
    warnings = list(negative_delay(model.delay, model.time_constant, "the coefficients"))
    if regression.passes == _MOST_PASSES:
        warnings.append(
            f"the delay still moved after {_MOST_PASSES} passes. With this much noise, take the "
            "method output-error."
        )
    return Estimate(_causal(model), warnings=warnings, details={"passes": regression.passes})


def _causal(model: FOPDTModel) -> FOPDTModel:
    return model.with_parameters({"delay": max(model.delay, 0.0)})


class _Regression:
    """The repeated regression on one record. Times count from the first row."""

    def __init__(self, record: Record, initial: bool, is_instrumental: bool) -> None:
        self.passes = 0
        self._record = record
        self._solve = self._with_initial if initial else self._from_rest
        self._is_instrumental = is_instrumental
        step = record.single_step()
        self._height = step.height
        self._time = record.elapsed
        self.wait = step.time - float(record.time[0])
        if self.wait < 0:
            raise UnsuitableRecordError(
                record.source,
                "the step comes before the first row, and this method needs the output from the "
                "step on.",
                "Take the method output-error.",
            )

    def iterate(self, begins: float) -> FOPDTModel:
        """Regress until the delay stays the same. `begins` is a first guess of the onset."""
        record, interval, instrument = self._record, self._record.interval, None
        for passes in range(1, _MOST_PASSES + 1):
            self.passes, model = passes, self._solve(begins, instrument)
            previous, begins = begins, interval * np.round((self.wait + model.delay) / interval)
            if self._is_instrumental and model.time_constant > 0:
                instrument = _causal(model).response(record)
            may_end = passes > 1 or not self._is_instrumental  # the first has no instrument
            if abs(begins - previous) < 1.5 * interval and may_end:
                break
        # The paper stops within a sample, but a single row from before the response spoils it.
        for _ in range(_MOST_PASSES):
            if self._time[self._rows_from(previous)][0] >= self.wait + model.delay:
                break
            previous = self.wait + model.delay
            model = self._solve(previous, instrument)
        if not model.time_constant > 0:
            raise UnsuitableRecordError(
                record.source,
                f"the regression gives no positive time constant, so {record.output_name!r} is "
                "too noisy, or is no stable lag.",
                "Take the method output-error.",
            )
        return model

    def _from_rest(self, begins: float, instrument: Vector | None) -> FOPDTModel:
        """The integral of y is -T y + K h t - K h D, from D = `begins` on."""
        record, time, rows = self._record, self._time, self._rows_from(begins)
        rest = record.resting_output
        if record.offset is None and begins > self.wait and not rows.all():
            rest = float(record.output[~rows].mean())
        output = record.output - rest
        clean = output if instrument is None else instrument - rest
        known = np.array([time[rows], np.ones(np.count_nonzero(rows))]).T
        lag, size, constant = _solve(self._integral(output)[rows], output[rows], clean[rows], known)
        return FOPDTModel(size / self._height, lag, -constant / size - self.wait, rest)

    def _with_initial(self, begins: float, instrument: Vector | None) -> FOPDTModel:
        """Integrated twice, y is -T times its integral + T y(0) t + K h (t - D)^2 / 2."""
        record, time, rows = self._record, self._time, self._rows_from(begins)
        rest = record.resting_output
        once = self._integral(record.output - rest)
        clean = once if instrument is None else self._integral(instrument - rest)
        powers = np.column_stack([time**2 / 2, time, np.ones(len(time))])
        twice = self._integral(once)
        if record.offset is not None:
            lag, size, slope, constant = _solve(twice[rows], once[rows], clean[rows], powers[rows])
            begins = math.sqrt(max(2 * constant / size, self.wait**2))
            start = (slope + size * begins) / lag
        else:
            # Only the rows before the response can tell an offset from the step's effect.
            known = np.column_stack([powers * rows[:, None], powers[:, :2]])
            lag, size, slope, _, shift, lagged = _solve(twice, once, clean, known)
            begins, start, rest = -slope / size, lagged / lag - shift, rest + shift
        return FOPDTModel(size / self._height, lag, begins - self.wait, rest, rest + start)

    def _rows_from(self, begins: float) -> NDArray[np.bool_]:
        rows = self._time >= begins - 1e-9 * self._record.interval
        if rows.sum() < 4:
            raise UnsuitableRecordError(
                self._record.source,
                "the regression puts the response's beginning past the end of the record.",
                "Record for longer, or take the method output-error.",
            )
        return rows

    def _integral(self, values: Vector) -> Vector:
        areas = np.diff(self._time) * (values[1:] + values[:-1]) / 2
        return np.concatenate([[0], np.cumsum(areas)])


def _solve(target: Vector, noisy: Vector, instrument: Vector, known: Vector) -> list[np.float64]:
    """The coefficients of target = -T noisy + known c, with `instrument` in place of `noisy`."""
    signals = np.array([target, noisy, instrument])
    shares = best_multiples(known.T, signals)
    target, noisy, instrument = signals - shares @ known.T
    lag = -(instrument @ target) / (instrument @ noisy)
    return [lag, *(shares[0] + lag * shares[1])]
