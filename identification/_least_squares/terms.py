"""Variable projection: the parameters that enter linearly are solved for, and never searched.

A `shape` is a model with a gain of 1 and no offset. It holds the parameters that are searched.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.limits import Range
from looplab.identification._models import (
    INITIAL_CONDITIONS,
    IPDTModel,
    Model,
    SOPDTModel,
    UnstableFOPDTModel,
)

_ANY: Range = (-math.inf, math.inf)


@dataclass(frozen=True)
class FitOptions:
    """What to fit beside the usual parameters, and the range of each.

    A range whose ends are equal fixes its parameter.
    """

    initial: bool = False
    drift: bool = False
    ranges: Mapping[str, Range] = field(default_factory=dict)

    @property
    def fixed(self) -> list[str]:
        return [name for name, (low, high) in self.ranges.items() if low == high]

    def has_drift(self, shape: Model) -> bool:
        """An integrator that did not start at rest drifts."""
        return self.drift or (self.initial and isinstance(shape, IPDTModel))

    def range_of(self, name: str) -> Range:
        return self.ranges.get(name, _ANY)


class Solution(NamedTuple):
    models: list[Model]  # one for each record
    residuals: Vector  # weighted, of all the records in a row


class _Terms(NamedTuple):
    """`rows` are the output and the input's terms, less what the record's own terms explain.

    The record's own terms are its offset, its drift and its initial conditions.
    """

    rows: Vector
    shares: dict[str, Vector]  # of each own term in each row


def solve(
    shape: Model,
    records: Sequence[Record],
    options: FitOptions,
    weights: Sequence[Vector] | None = None,
) -> Solution:
    """The best gain, lead and `OF_A_RECORD` for the other parameters of `shape`, whose gain is 1.

    A shape without a gain stays as it is.
    """
    terms, multiples, errors = _project(shape, records, options, weights)
    linear, models = -multiples[1:], []
    values = {"gain": float(linear[0])} if hasattr(shape, "gain") else {}
    if len(linear) > 1:
        values["lead"] = float(np.clip(linear[1] / (linear[0] or 1), *options.range_of("lead")))
    for record, each in zip(records, terms, strict=True):
        own = {name: float(shares @ multiples) for name, shares in each.shares.items()}
        own["offset"] = own.get("offset", 0.0) + _level(record)
        if "initial" in own:
            own["initial"] += own["offset"]
        models.append(shape.with_parameters(values | own))
    return Solution(models, errors)


def residuals_of(
    shape: Model, records: Sequence[Record], options: FitOptions, weights: Sequence[Vector] | None
) -> Vector:
    """The residuals that `solve` gives, in half the time because no models are made."""
    return _project(shape, records, options, weights)[2]


def _project(
    shape: Model, records: Sequence[Record], options: FitOptions, weights: Sequence[Vector] | None
) -> tuple[list[_Terms], Vector, Vector]:
    """Each record's terms, the multiple of each row in the residuals, and the residuals."""
    terms = [
        _terms(shape, record, options, None if weights is None else weights[index])
        for index, record in enumerate(records)
    ]
    rows = terms[0].rows if len(terms) == 1 else np.hstack([each.rows for each in terms])
    multiples = np.ones(len(rows))
    multiples[1:] = -_gain_and_lead(rows[1:] @ rows.T, options) if hasattr(shape, "gain") else -1
    return terms, multiples, multiples @ rows


def _level(record: Record) -> float:
    return float(record.output[0]) if record.offset is None else record.offset


def _terms(shape: Model, record: Record, options: FitOptions, weights: Vector | None) -> _Terms:
    (changes, time), output = record._from_first_change, record.output - _level(record)
    own = {"offset": np.ones(len(time))} if record.offset is None else {}
    if options.has_drift(shape):
        own["drift"] = record.elapsed
    if isinstance(shape, UnstableFOPDTModel):
        errors = shape._predictor(record)
        rows = np.array([errors(output), shape._input_prediction(record, errors)])
        own = {name: errors(term) for name, term in own.items()}
        own |= shape._predictor_decays(record) if options.initial else {}
    else:
        if isinstance(shape, SOPDTModel) and shape.lead is not None:
            rows = np.array([output, *shape._pair(changes, time - shape.delay)])
        else:
            rows = np.array([output, shape._undelayed(changes, time - shape.delay)])
        own |= shape._free_responses(record.elapsed) if options.initial else {}
    if getattr(shape, "time_constant2", None) == 0:
        own.pop(INITIAL_CONDITIONS[1], None)
    if list(own) == ["offset"] and weights is None and not isinstance(shape, UnstableFOPDTModel):
        means = rows.sum(axis=1) / len(time)  # the usual case, in half the time
        rows -= means[:, None]
        return _Terms(rows, {"offset": means})
    basis = np.array(list(own.values())).reshape(-1, len(time))
    if weights is not None:
        rows, basis = rows * weights, basis * weights
    shares = _solve_normal(basis @ basis.T, basis @ rows.T)
    left = rows - shares.T @ basis
    # A term that the own ones mimic has only rounding left, which no gain must blow up.
    left[1:][(left[1:] ** 2).sum(axis=1) < 1e-16 * (rows[1:] ** 2).sum(axis=1)] = 0
    return _Terms(left, dict(zip(own, shares, strict=True)))


def _solve_normal(matrix: Vector, right: Vector) -> Vector:
    """Solve normal equations, scaled to a unit diagonal. What they leave open becomes 0."""
    sizes = np.sqrt(matrix.diagonal())[:, None] + 1e-150
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        return np.full(right.shape, np.nan)
    solution: Vector = np.linalg.lstsq(matrix / sizes / sizes.T, right / sizes, 1e-13)[0] / sizes
    return solution


def _gain_and_lead(products: Vector, options: FitOptions) -> Vector:
    """The gain, and perhaps gain times lead. At the best point each is free or on a bound."""
    right, matrix, gains = products[:, 0], products[:, 1:], options.range_of("gain")

    def gain_along(direction: Vector) -> Vector:
        best = direction @ right / (direction @ matrix @ direction or 1)
        return min(max(float(best), gains[0]), gains[1]) * direction

    if len(right) == 1:
        return np.array([min(max(right[0] / (matrix[0, 0] or 1), gains[0]), gains[1])])
    leads, free = options.range_of("lead"), _solve_normal(matrix, right[:, None])[:, 0]
    if gains[0] <= free[0] <= gains[1] and leads[0] <= free[1] / (free[0] or 1) <= leads[1]:
        return free
    choices = [gain_along(np.array([1, lead])) for lead in leads if math.isfinite(lead)]
    for gain in filter(math.isfinite, gains):
        lead = (right[1] - matrix[0, 1] * gain) / (matrix[1, 1] * gain or 1)
        choices.append(gain * np.array([1, min(max(lead, leads[0]), leads[1])]))
    return min(choices, key=lambda x: float(x @ matrix @ x - 2 * x @ right), default=free)
