"""Least squares on the parameters of any model that a function simulates."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from looplab.blocks._core.errors import LooplabError
from looplab.identification._data.record import Record, Vector
from looplab.identification._diagnostics.fit_warnings import residual_warnings, undetermined
from looplab.identification._diagnostics.uncertainty import sandwich_errors
from looplab.identification._fit import Fit, combine_fits
from looplab.identification._least_squares.levenberg_marquardt import (
    Mapper,
    Residuals,
    jacobian_rows,
    levenberg_marquardt,
)
from looplab.identification._least_squares.limits import Range, at_bounds

Simulate = Callable[[dict[str, float]], Sequence[Vector]]  # an output for each record

GREY_BOX = "grey-box"

_PERTURBATION = 1e-6
_WEIGHT_UPDATES = 3
_USUAL_ITERATIONS = 40
_OTHER_STARTS = (1 / 3, 3)  # times the start, for each parameter in turn


@dataclass
class _ProgressMeter:
    """Estimates the share that is done. A search's length is not known, so it fills ever slower."""

    report: Callable[[float], None]
    searches: int
    _searches_done: int = 0
    _iterations: int = 0

    def count_iteration(self) -> None:
        self._iterations += 1
        within = -math.expm1(-self._iterations / _USUAL_ITERATIONS)
        self.report((self._searches_done + within) / self.searches)

    def count_search(self) -> None:
        self._searches_done, self._iterations = self._searches_done + 1, 0
        self.report(self._searches_done / self.searches)


def fit_grey_box(
    name: str,
    simulate: Simulate,
    start: Mapping[str, float],
    ranges: Mapping[str, Range],
    records: Sequence[Record],
    progress: Callable[[float], None],
    mapper: Mapper,
) -> Fit:
    """Outputs of different names count in inverse proportion to their residuals.

    `mapper` does the runs of one Jacobian, which it may share out to threads.
    """
    names, first = list(start), np.array(list(start.values()))
    lower, upper = np.array([ranges.get(each, (-math.inf, math.inf)) for each in names]).T
    first = np.clip(first, lower, upper)
    measured = np.concatenate([record.output for record in records])
    outputs = np.repeat([r.output_name for r in records], [len(r.time) for r in records])
    groups = [outputs == output for output in dict.fromkeys(outputs)]
    weights = np.ones(len(measured))
    final_searches = _WEIGHT_UPDATES if len(groups) > 1 else 1
    meter = _ProgressMeter(progress, 2 + final_searches)

    def values(point: Vector) -> dict[str, float]:
        return dict(zip(names, np.clip(point * units, lower, upper).tolist(), strict=True))

    def residuals(point: Vector) -> Vector:
        try:
            with np.errstate(all="ignore"):  # each thread has its own setting
                return np.asarray(weights * (measured - np.concatenate(simulate(values(point)))))
        except LooplabError:  # the scenario refuses these values, or its run fails
            return np.full(len(measured), np.nan)

    def update_weights(errors: Vector) -> None:
        for rows in groups:
            weights[rows] = 1 / (np.std(errors[rows]) + 1e-9 * np.std(measured[rows]))

    def counted(function: Residuals, points: Iterable[Vector]) -> Iterable[Vector]:
        meter.count_iteration()
        return mapper(function, points)

    def search_from(point: Vector, tolerance: float) -> tuple[float, Vector, bool]:
        bounds = lower / units, upper / units
        found = levenberg_marquardt(
            residuals, point, *bounds, tolerance, _PERTURBATION, mapper=counted
        )
        meter.count_search()
        return found

    units = np.where(first != 0, np.abs(first), 1)
    update_weights(measured)
    factors = (1 + (f - 1) * row for f in _OTHER_STARTS for row in np.eye(len(names)))
    with np.errstate(all="ignore"):
        # A search that does not know where the scenario refuses a value would stall there.
        for index in np.flatnonzero((lower < 0) & (first > 0)):
            negative, zero = (
                np.where(np.arange(len(names)) == index, x, first / units) for x in (-1, 0)
            )
            if np.isnan(residuals(negative)).any():
                lower[index] = 1e-9 * first[index] if np.isnan(residuals(zero)).any() else 0.0
                ranges = {**ranges, names[index]: (lower[index], upper[index])}
        others = [first / units * factor for factor in factors]
        others.sort(key=lambda point: np.nan_to_num(np.sum(residuals(point) ** 2), nan=math.inf))
        found = min(
            (search_from(each, 1e-4) for each in (first / units, others[0])), key=lambda f: f[0]
        )
        # From here on, the perturbations suit the size that each parameter has turned out to have.
        best = found[1] * units
        units = np.maximum(np.abs(best), 1e-3 * units)
        point = best / units
        for _ in range(final_searches):
            update_weights(residuals(point) / weights)
            _, point, has_converged = search_from(point, 1e-11)
        errors = residuals(point)
        rows = (
            jacobian_rows(residuals, point, errors, upper / units, _PERTURBATION) / units[:, None]
        )
        free = {
            each: row
            for each, row, is_free in zip(names, rows, lower < upper, strict=True)
            if is_free
        }
        stderr = dict.fromkeys(names, 0.0) | sandwich_errors(free, errors, _PERTURBATION * 30)
    parameters = values(point)
    warnings = [*at_bounds(parameters, ranges), *undetermined(parameters, stderr, tuple(names))]
    if not has_converged:
        warnings.append("the search did not converge. Start from better values, with --set.")
    fits = [
        Fit(
            method=GREY_BOX,
            model=name,
            parameters=parameters,
            stderr=stderr,
            rmse=float(np.sqrt(np.mean((record.output - predicted) ** 2))),
            sse=float(np.sum((record.output - predicted) ** 2)),
            warnings=[
                *record.warnings,
                *warnings,
                *_residual_warnings(record, record.output - predicted),
            ],
            record=record,
            predicted=predicted,
        )
        for record, predicted in zip(records, simulate(parameters), strict=True)
    ]
    return combine_fits(fits[0], fits[1:])


def _residual_warnings(record: Record, residuals: Vector) -> list[str]:
    found = list(residual_warnings(record, residuals, is_robust=None))
    remedy = " The search is local, so other starting values (--set) may fit better."
    return [*found[:-1], *(last + remedy for last in found[-1:])]
