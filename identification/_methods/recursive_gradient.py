"""The method `recursive-gradient`: the on-line estimator, run over a whole record."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from looplab.blocks import parameter
from looplab.diagrams._analysis.time_responses import lag_response
from looplab.identification._data.errors import UnsuitableRecordError
from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.delay_search import coarse_model
from looplab.identification._method import Estimate
from looplab.identification._models import FOPDTModel
from looplab.identification._online import BLIND_RATES, RecursiveGradient, Update

_NAMES = ("gain", "time_constant", "delay")
_FEWEST_ROWS, _FEWEST_SWINGS = 200, 5
_DESIGN_CHANGE = 0.1  # of the input from row to row, over its size, which the rates are made for
_ROWS_TO_CONVERGE = 2500
_MEMORIES = 30  # of the filter that removes the operating point, in one record


def recursive_gradient(
    record: Record,
    update: Update = parameter("the gradient algorithm", default="levenberg-marquardt"),
    start: Sequence[float] | None = parameter(
        "[gain, time constant, delay]; from a coarse search if left out", default=None
    ),
    lower: Sequence[float] | None = parameter(
        "limits for those three; a tenth of the start's size, and no delay", default=None
    ),
    upper: Sequence[float] | None = parameter(
        "likewise; ten times the start's size, and twice its delay plus 200 rows", default=None
    ),
    rates: Sequence[float] | None = parameter(
        "the three step sizes; scaled to the data if left out", default=None
    ),
    whole_samples: bool = parameter("round the delay, as the paper does", default=False),
    true_delay: float | None = parameter(
        "use the published equations, which are told the delay", default=None, at_least=0
    ),
) -> Estimate:
    """Update gain, time constant and delay at every row, to follow a process that changes.

    Each update is a gradient step on the error of a one-step prediction. The result is the last
    estimate, or the median of the last tenth if that fits better, and comes with its history. The
    method assumes even sampling, an input that keeps moving, some thousand rows and little noise,
    which biases it.
    """
    _check(record)
    inputs, outputs = record.input - record.input_before, record.output - record.resting_output
    if record.offset is None:
        inputs, outputs = _without_mean(inputs), _without_mean(outputs)
    size = float(np.sqrt(np.mean(inputs**2)))
    if rates is None and true_delay is None:
        rates = _scaled_rates(update, inputs / size, is_near=start is None)
    if start is None:
        coarse = coarse_model(record)
        start = coarse.gain, max(coarse.time_constant, record.interval), coarse.delay
    estimator = RecursiveGradient(
        record.interval,
        start,
        update=update,
        input_size=size,
        lower=lower,
        upper=upper,
        rates=rates,
        whole_samples=whole_samples,
        true_delay=true_delay,
    )
    history = estimator._history(inputs, outputs)
    gain, lag, delay = np.median(history[-len(history) // 10 :], axis=0).tolist()
    if whole_samples or true_delay is not None:
        delay = round(delay / record.interval) * record.interval
    steadier = FOPDTModel(gain, lag, delay, 0.0)
    candidates = [(each, _late_errors(each, record)) for each in (estimator.model, steadier)]
    model, errors = min(candidates, key=lambda pair: float(pair[1].var()))
    offset = errors.mean() if record.offset is None else record.offset
    warnings = list(_warnings(estimator, history, record.interval))
    if true_delay is not None:
        warnings.append("it was told the true delay, so its delay is no estimate.")
    return Estimate(
        model.with_parameters({"offset": offset}),
        warnings=warnings,
        history=dict(zip(_NAMES, history.T, strict=True)),
    )


def _scaled_rates(update: Update, inputs: Vector, is_near: bool) -> list[float]:
    first, second, third = rates = BLIND_RATES[update]
    if update in ("steepest-descent", "lms"):
        # These two do not learn the gradient's size, and the delay's grows with the input's pace.
        change = np.sqrt(np.mean((inputs[2:] - inputs[:-2]) ** 2)) / 2
        return [first, second, third * min(_DESIGN_CHANGE / change, 10) ** 2]
    # From a near start, a long record is better spent on averaging its noise.
    share = min(_ROWS_TO_CONVERGE / len(inputs), 1) if is_near else 1
    return [share * rate for rate in rates]


def _late_errors(model: FOPDTModel, record: Record) -> Vector:
    """The errors in the last quarter of the record, of a model without an offset."""
    (changes, time), late = record._from_first_change, slice(-len(record.time) // 4, None)
    return record.output[late] - model._undelayed(changes, time[late] - model.delay)


def _check(record: Record) -> None:
    remedy = "The method output-error takes any record."
    if np.abs(np.diff(record.time) / record.interval - 1).max() > 0.25:
        raise UnsuitableRecordError(
            record.source,
            "the rows are not evenly spaced, which this method needs.",
            remedy,
        )
    centred = record.input - record.input.mean()
    sides = np.sign(centred[np.abs(centred) > 0.5 * centred.std()])
    turns = np.count_nonzero(np.diff(sides))
    if turns < _FEWEST_SWINGS or len(centred) < _FEWEST_ROWS:
        raise UnsuitableRecordError(
            record.source,
            f"{record.input_name!r} swings {turns} time(s) in {len(centred)} rows, and this "
            f"method needs an input that keeps moving: {_FEWEST_SWINGS} swings and {_FEWEST_ROWS} "
            "rows at the least.",
            remedy,
        )


def _without_mean(signal: Vector) -> Vector:
    """Remove the slow mean. The same filter on both signals does not change the model."""
    rows = np.arange(len(signal), dtype=float)
    return signal - lag_response((rows, signal), len(signal) / _MEMORIES, rows)


def _warnings(estimator: RecursiveGradient, history: Vector, interval: float) -> Iterator[str]:
    gain, lag, _ = last = estimator.estimate
    tail, sizes = (
        history[-len(history) // 10 :],
        np.array([abs(gain), lag, max(lag, 30 * interval)]),
    )
    ranges, trends = np.ptp(tail, axis=0) / sizes, np.abs(tail[-1] - tail[0]) / sizes
    creeps = (trends > 0.8 * ranges) & (trends > 0.001)
    moving = [name for name, moves in zip(_NAMES, creeps | (ranges > 0.05), strict=True) if moves]
    if moving:
        yield (
            f"{', '.join(moving)} had not settled in the last tenth of the record. Look at the "
            "history: it needs more rows, less noise or smaller rates, or the process changes."
        )
    for name, value, *limits in zip(_NAMES, last, estimator.lower, estimator.upper, strict=True):
        if any(limit and math.isclose(value, limit, rel_tol=1e-3) for limit in limits):
            yield f"{name} ends on its limit, {value:.4g}. Change 'start', or 'lower' and 'upper'."
