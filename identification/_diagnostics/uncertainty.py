"""Standard errors of a least-squares fit."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from looplab.identification._data.record import Record, Vector
from looplab.identification._least_squares.noise import padded_size, power, spectra, widening
from looplab.identification._models import (
    PER_RECORD,
    Model,
    TransferFunctionModel,
    UnstableFOPDTModel,
)

_ACCURACY = 1e-9
_MOST_ROWS = 2**16  # beyond this, the noise is studied in the sums of neighbouring rows


def sensitivities(model: Model, record: Record) -> dict[str, Vector]:
    """The prediction's derivative by each parameter that the record leaves unknown."""
    # A large offset would drown the differences.
    levels = {"offset": 0.0}
    if "initial" in model.parameters:
        levels["initial"] = model.parameters["initial"] - (model.offset or 0.0)
    if isinstance(model, UnstableFOPDTModel):
        record = replace(record, output=record.output - (model.offset or 0.0))
    centred = model.with_parameters(levels)
    values, columns = centred.parameters, {}
    for name, scale in scales(model, record).items():
        value, step = values[name], 1e-5 * scale
        ends = value + step, max(value - step, 0) if name == "time_constant2" else value - step
        above, below = (centred.with_parameters({name: end}).predict(record) for end in ends)
        columns[name] = (above - below) / (ends[0] - ends[1])
    return columns


def scales(model: Model, record: Record) -> dict[str, float]:
    """For each unknown parameter, the change that would make quite another model."""
    values, span = model.parameters, float(record.elapsed[-1])
    lag = min(values.get("time_constant", model.delay + record.interval), span)
    level = float(np.ptp(record.output))
    usual = {"delay": lag, "lead": lag, "offset": level, "initial": level}
    usual |= {"initial_slope": level / lag, "drift": level / span}
    if isinstance(model, TransferFunctionModel):
        order = len(model.a)
        usual |= {f"b{k}": abs(model.b[-1]) * lag ** (order - k) for k in range(1, order)}
    names = [name for name in values if name != "offset" or record.offset is None]
    return {name: usual.get(name) or abs(values[name]) or 1.0 for name in names}


def cramer_rao(model: Model, record: Record) -> dict[str, float]:
    """The least standard error of any unbiased method, under white noise of deviation 1."""
    columns = sensitivities(model, record)
    _, influence, undetermined = influence_of(np.array(list(columns.values())))
    errors = np.where(undetermined, math.inf, np.linalg.norm(influence, axis=1))
    return dict(zip(columns, errors.tolist(), strict=True))


class StandardErrors(Mapping[str, float]):
    """A model's standard errors on a record, by parameter. They are computed when first read."""

    def __init__(self, model: Model, record: Record) -> None:
        self._model, self._record = model, record

    @cached_property
    def _errors(self) -> dict[str, float]:
        model, record = self._model, self._record
        return sandwich_errors(sensitivities(model, record), record.output - model.predict(record))

    def __getitem__(self, name: str) -> float:
        return self._errors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._errors)

    def __len__(self) -> int:
        return len(self._errors)


def joint_sensitivities(
    models: Sequence[Model], records: Sequence[Record], fixed: Collection[str]
) -> dict[str, Vector]:
    """The sensitivities to the first model's parameters, over all records.

    The offset and the other parameters of each further record are projected out.
    """
    first, *others = (
        {name: column for name, column in sensitivities(*pair).items() if name not in fixed}
        for pair in zip(models, records, strict=True)
    )
    parts = {name: [column] for name, column in first.items()}
    for columns, record in zip(others, records[1:], strict=True):
        own = [columns[name] for name in PER_RECORD if name in columns]
        basis = influence_of(np.array(own))[0] if own else np.zeros((0, len(record.time)))
        for name, pieces in parts.items():
            column = np.zeros(len(record.time)) if name in PER_RECORD else columns[name]
            pieces.append(column - (basis @ column) @ basis)
    return {name: np.concatenate(pieces) for name, pieces in parts.items()}


def sandwich_errors(
    columns: Mapping[str, Vector], residuals: Vector, accuracy: float = _ACCURACY
) -> dict[str, float]:
    """Standard errors by the sandwich estimate, with the residuals' own correlation.

    They are infinite for undetermined parameters. They are widened for how little a short record
    shows of the correlation, so that 1.96 of them make a 95 % interval. Two columns that differ by
    less than `accuracy` count as the same.
    """
    if not columns:
        return {}
    basis, influence, undetermined = influence_of(np.array(list(columns.values())), accuracy)
    if len(residuals) > _MOST_ROWS:
        starts = np.arange(0, len(residuals), width := -(-len(residuals) // _MOST_ROWS))
        basis, coarse, sums = (
            np.add.reduceat(each, starts, axis=-1) / width**0.5
            for each in (basis, influence, residuals)
        )
        # What varies within a sum is taken to meet white noise of the residuals' quick part.
        within = np.maximum(np.sum(influence**2, axis=1) - np.sum(coarse**2, axis=1), 0)
        quick = within * max(residuals @ residuals - sums @ sums, 0) / (len(residuals) - len(sums))
        variances = quick + _variances(basis, coarse, sums)
    else:
        variances = _variances(basis, influence, residuals)
    errors = np.where(undetermined, math.inf, np.sqrt(variances))
    return dict(zip(columns, errors.tolist(), strict=True))


def _variances(basis: Vector, influence: Vector, residuals: Vector) -> Vector:
    rows = len(residuals)
    if not 0 < residuals @ residuals < math.inf:
        return np.zeros(len(influence))
    size = padded_size(rows)
    reach = power(influence, size)
    reach[:, 1:-1] *= 2 / size
    reach[:, [0, -1]] /= size
    estimates = spectra(residuals, power(basis, size).sum(axis=0) / rows, size)
    variances: Vector = np.maximum(*(reach @ each for each in estimates))
    memory = variances / (reach.sum(axis=1) * np.mean(residuals**2) + 1e-300)
    freedom = (rows - len(basis)) / (2 * np.maximum(memory, 1) - 1)
    variances *= np.array(list(map(widening, freedom))) ** 2
    return variances


def influence_of(
    jacobian: Vector, accuracy: float = _ACCURACY
) -> tuple[Vector, Vector, NDArray[np.bool_]]:
    """Decompose a Jacobian that has a row for each parameter.

    Returns orthonormal rows that span it, how much each residual moves each parameter, and which
    parameters the data leaves undetermined.
    """
    jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0)
    norms = np.linalg.norm(jacobian, axis=1, keepdims=True)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd((jacobian / norms).T, full_matrices=False)
    determined = singular > accuracy * singular[0]
    basis = left[:, determined].T
    influence = (right[determined].T / singular[determined] / norms) @ basis
    return basis, influence, (np.abs(right[~determined]) > 1e-3).any(axis=0)
