"""State-space matrices with exact delays, and their frequency response."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from looplab.diagrams._compiler.jacobian import eliminate

Matrix = NDArray[np.float64]
Complex = NDArray[np.complex128]

_CHUNK = 2_000_000  # numbers in the matrices that are solved at once


@dataclass(frozen=True, eq=False)
class DelayedMatrices:
    """x' = a x + b [u, w] and [y, z] = c x + d [u, w], where w[i] is z[i] after `delays[i]`."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix
    delays: tuple[float, ...] = ()


def sizes(system: DelayedMatrices) -> tuple[int, int, int]:
    """The numbers of states, outputs and inputs."""
    rows, columns = system.d.shape
    return len(system.a), rows - len(system.delays), columns - len(system.delays)


def inner(system: DelayedMatrices) -> Matrix:
    """From the states and the delays' outputs to the rates and the delays' inputs."""
    _, outputs, inputs = sizes(system)
    top = np.hstack([system.a, system.b[:, inputs:]])
    return np.vstack([top, np.hstack([system.c[outputs:], system.d[outputs:, inputs:]])])


def characteristic(matrix: Matrix, delays: Matrix, s: Complex) -> tuple[Complex, Complex]:
    """For each s, the matrix that is singular at a pole, and the factor of each of its columns."""
    ones = np.ones((len(s), len(matrix) - len(delays)))
    lags = np.hstack([ones, np.exp(-np.outer(s, delays))])
    diagonal = np.hstack([s[:, None] * ones, np.ones((len(s), len(delays)))])
    return diagonal[:, :, None] * np.eye(len(matrix)) - matrix * lags[:, None, :], lags


def transfer(system: DelayedMatrices, s: Complex) -> Complex:
    """The transfer matrix at each s. At a pole it is infinite."""
    _, outputs, inputs = sizes(system)
    matrix, delays = inner(system), np.array(system.delays)
    entering = np.vstack([system.b[:, :inputs], system.d[outputs:, :inputs]])
    leaving = np.hstack([system.c[:outputs], system.d[:outputs, inputs:]])
    parts = []
    for chunk in np.array_split(s, 1 + len(s) * matrix.size // _CHUNK):
        matrices, lags = characteristic(matrix, delays, chunk)
        with np.errstate(all="ignore"):
            parts.append(leaving * lags[:, None, :] @ _solve(matrices, entering))
    result: Complex = np.concatenate(parts) + system.d[:outputs, :inputs]
    return np.where(np.isfinite(result), result, np.inf)


def _solve(matrices: Complex, right: Matrix) -> NDArray[Any]:
    try:
        return np.linalg.solve(matrices, right[None])
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full((1, *right.shape), np.nan)
        return np.concatenate([_solve(half, right) for half in np.array_split(matrices, 2)])


def connected(system: DelayedMatrices, part: DelayedMatrices) -> DelayedMatrices:
    """Lead the last outputs through `part`, which has no delay, to the last inputs."""
    count, states, extra = len(part.d), len(system.a), len(part.a)
    outputs, inputs = system.d.shape[0] - count, system.d.shape[1] - count
    # The columns: x, the part's states, the inputs that stay, and those that the part drives.
    own = np.insert(np.block([[system.a, system.b], [system.c, system.d]]), [states] * extra, 0, 1)
    sent = own[states + outputs :]
    driven = np.vstack([part.b, part.d]) @ sent
    driven[:, states : states + extra] += np.vstack([part.a, part.c])
    driven[extra:, states + extra + inputs :] -= np.eye(count)
    rows = [own[:states], driven[:extra], own[states : states + outputs], driven[extra:]]
    matrix, size = eliminate(np.vstack(rows), count), states + extra
    blocks = matrix[:size, :size], matrix[:size, size:], matrix[size:, :size], matrix[size:, size:]
    return DelayedMatrices(*blocks, system.delays[: max(len(system.delays) - count, 0)])
