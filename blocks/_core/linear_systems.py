"""Linear systems as ratios of polynomials and as state-space matrices, in s or in z.

Blocks, linearised diagrams, fitted models and MATLAB's systems all build on these. Coefficients
may be of any kind that has arithmetic, unless a docstring asks for numbers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.errors import error_at
from looplab.blocks._core.polynomials import MAX_ORDER, Polynomial, added, padded, product, trimmed

Matrix = NDArray[Any]
Complex = NDArray[np.complex128]

_CHUNK = 2_000_000  # numbers in the matrices that are solved at once


@dataclass(frozen=True)
class Ratio:
    """A transfer function with one input and one output."""

    numerator: Polynomial
    denominator: Polynomial

    def at(self, points: Complex) -> Any:
        """Its values at complex points. It needs numbers."""
        return np.polyval(self.numerator, points) / np.polyval(self.denominator, points)

    def poles(self) -> NDArray[Any]:
        return np.roots(self.denominator)

    def zeros(self) -> NDArray[Any]:
        return np.roots(self.numerator)

    def static_gain(self, is_sampled: bool = False) -> Any:
        """Its value at s = 0, or at z = 1."""
        if is_sampled:
            return sum(self.numerator) / sum(self.denominator)
        return self.numerator[-1] / self.denominator[-1]

    def monic(self) -> Ratio:
        """Without leading zeros, and scaled so that the denominator begins with 1."""
        leading, *rest = trimmed(self.denominator)
        numerator = [each / leading for each in trimmed(self.numerator)]
        return Ratio(numerator, [1.0, *(each / leading for each in rest)])

    def inverse(self) -> Ratio:
        return Ratio(self.denominator, self.numerator)

    def negated(self) -> Ratio:
        return Ratio([-each for each in self.numerator], self.denominator)

    def cancelled(self, tolerance: float) -> Ratio:
        """Without the poles and zeros that agree to that share. It needs numbers."""
        zeros, poles = [], list(self.poles())
        for zero in self.zeros():
            equal = [k for k, pole in enumerate(poles) if np.isclose(zero, pole, tolerance, 0)]
            if equal:
                del poles[equal[0]]
            else:
                zeros.append(zero)
        if len(zeros) == len(self.zeros()):
            return self
        numerator = self.monic().numerator[0] * np.atleast_1d(np.poly(zeros).real)
        return Ratio(numerator.tolist(), np.atleast_1d(np.poly(poles).real).tolist())


def series(first: Ratio, second: Ratio) -> Ratio:
    numerator = product(first.numerator, second.numerator)
    return Ratio(numerator, product(first.denominator, second.denominator))


def parallel(first: Ratio, second: Ratio) -> Ratio:
    numerator = added(
        product(first.numerator, second.denominator), product(second.numerator, first.denominator)
    )
    return Ratio(numerator, product(first.denominator, second.denominator))


def feedback(forward: Ratio, backward: Ratio, sign: Any = -1.0) -> Ratio:
    loop = series(forward, backward)
    denominator = added(loop.denominator, [-sign * each for each in loop.numerator])
    return Ratio(product(forward.numerator, backward.denominator), denominator)


def pade(delay: Any, order: int) -> Ratio:
    """The Padé approximation of exp(-delay s)."""
    powers = range(order, -1, -1)
    terms = [math.comb(order, k) / math.perm(2 * order, k) * delay**k for k in powers]
    return Ratio([(-1) ** k * term for k, term in zip(powers, terms, strict=True)], terms)


def check_ratio(numerator: Sequence[float], denominator: Sequence[float], if_improper: str) -> None:
    """Raise InputError unless a block can simulate it. `if_improper` is the remedy for that."""
    zeros, poles = len(trimmed(numerator)) - 1, len(trimmed(denominator)) - 1
    if not numerator:
        raise error_at("'numerator' is empty. For a numerator of one, write [1].", "numerator")
    if poles < 0:
        raise error_at("'denominator' needs a coefficient that is not 0.", "denominator")
    if poles > MAX_ORDER:
        raise error_at(
            f"its order is {poles}, and the limit is {MAX_ORDER}. Use blocks in series.",
            "denominator",
        )
    if zeros > poles:
        raise error_at(
            f"it is improper: the numerator has degree {zeros} and the denominator {poles}. "
            + if_improper,
            "numerator",
        )


@dataclass(frozen=True, eq=False)
class Realisation:
    """x' = a x + b u and y = c x + d u. In discrete time, x' is the next state."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix


def matrices_of(system: Realisation) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    return system.a, system.b, system.c, system.d


def partitioned(matrix: Matrix, states: int) -> Realisation:
    """The realisation whose matrices stand as [[a, b], [c, d]]."""
    top, bottom = matrix[:states], matrix[states:]
    return Realisation(top[:, :states], top[:, states:], bottom[:, :states], bottom[:, states:])


def companion(numerators: Sequence[Polynomial], denominator: Polynomial) -> Realisation:
    """The controllable form of proper ratios, with an output for each numerator.

    It is that of tf2ss, but scipy's drops small coefficients and takes only numbers.
    """
    leading, *rest = trimmed(denominator) or denominator[-1:]
    order, monic = len(rest), [each / leading for each in rest]
    rows = [padded(trimmed(each), order + 1) for each in numerators]
    c = [[(b - row[0] * a) / leading for b, a in zip(row[1:], monic, strict=True)] for row in rows]
    first_row = np.array([[-each for each in monic]])
    a = np.vstack([first_row, np.eye(order, k=-1)[1:]])[:order]
    return Realisation(a, np.eye(order, 1), np.array(c), np.array([[r[0] / leading] for r in rows]))


def ratio_of(system: Realisation) -> Ratio:
    """The transfer function of a system with one input and one output. It needs numbers."""
    denominator = np.poly(system.a)
    numerator = np.poly(system.a - system.b @ system.c) + (system.d.item() - 1) * denominator
    numerator[np.abs(numerator) < 1e-13 * np.abs(denominator)] = 0  # only rounding is left there
    return Ratio(numerator.tolist(), denominator.tolist())


def discretised(
    system: Realisation, period: float, method: Literal["zoh", "tustin"]
) -> Realisation:
    """The system in z, for samples `period` apart. It needs numbers."""
    from scipy.signal import cont2discrete

    found = cont2discrete(matrices_of(system), period, "zoh" if method == "zoh" else "bilinear")
    return Realisation(*found[:4])


def connected(system: Realisation, part: Realisation) -> Realisation:
    """Lead the last outputs through `part` to the last inputs. It needs numbers.

    Raises LinAlgError if that closes an algebraic loop without a solution.
    """
    count, states, extra = len(part.d), len(system.a), len(part.a)
    outputs, inputs = system.d.shape[0] - count, system.d.shape[1] - count
    # The columns: x, the part's states, the inputs that stay, and those that the part drives.
    own = np.insert(np.block([[system.a, system.b], [system.c, system.d]]), [states] * extra, 0, 1)
    sent = own[states + outputs :]
    driven = np.vstack([part.b, part.d]) @ sent
    driven[:, states : states + extra] += np.vstack([part.a, part.c])
    driven[extra:, states + extra + inputs :] -= np.eye(count)
    rows = [own[:states], driven[:extra], own[states : states + outputs], driven[extra:]]
    return partitioned(eliminate(np.vstack(rows), count), states + extra)


def eliminate(matrix: Matrix, count: int) -> Matrix:
    """Solve for the last `count` variables, by the last `count` rows, which are to be zero.

    `matrix` may be a stack of matrices.
    """
    if not count:
        return matrix
    solved = np.linalg.solve(matrix[..., -count:, -count:], matrix[..., -count:, :-count])
    reduced: Matrix = matrix[..., :-count, :-count] - matrix[..., :-count, -count:] @ solved
    return reduced


def transfer_matrix(system: Realisation, points: Complex, gains: Complex | None = None) -> Complex:
    """Its value at each complex point, which is infinite at a pole. It needs numbers.

    `gains` has a row for each point. Its columns multiply the last outputs, and so give the last
    inputs. That is how exact delays enter.
    """
    gains = np.ones((len(points), 0), complex) if gains is None else gains
    outputs, inputs = (size - gains.shape[1] for size in system.d.shape)
    matrix = loop_matrix(system, gains.shape[1])
    entering = np.vstack([system.b[:, :inputs], system.d[outputs:, :inputs]])
    leaving = np.hstack([system.c[:outputs], system.d[:outputs, inputs:]])
    parts = []
    for chunk in np.array_split(np.arange(len(points)), 1 + len(points) * matrix.size // _CHUNK):
        matrices, factors = characteristic(matrix, points[chunk], gains[chunk])
        with np.errstate(all="ignore"):
            parts.append(leaving * factors[:, None, :] @ _solve_each(matrices, entering))
    result: Complex = np.concatenate(parts) + system.d[:outputs, :inputs]
    return np.where(np.isfinite(result), result, np.inf)


def loop_matrix(system: Realisation, count: int) -> Matrix:
    """From the states and the last `count` inputs to the rates and the last `count` outputs."""
    outputs, inputs = (size - count for size in system.d.shape)
    top = np.hstack([system.a, system.b[:, inputs:]])
    return np.vstack([top, np.hstack([system.c[outputs:], system.d[outputs:, inputs:]])])


def characteristic(matrix: Matrix, points: Complex, gains: Complex) -> tuple[Complex, Complex]:
    """For each point, the matrix that is singular at a pole, and the factor of each column.

    `matrix` is the `loop_matrix`, and `gains` are as in `transfer_matrix`.
    """
    ones = np.ones((len(points), len(matrix) - gains.shape[1]))
    factors = np.hstack([ones, gains])
    diagonal = np.hstack([points[:, None] * ones, np.ones(gains.shape)])
    return diagonal[:, :, None] * np.eye(len(matrix)) - matrix * factors[:, None, :], factors


def _solve_each(matrices: Complex, right: Matrix) -> Matrix:
    """The solution is NaN for a matrix that is singular."""
    try:
        return np.linalg.solve(matrices, right[None])
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full((1, *right.shape), np.nan)
        return np.concatenate([_solve_each(half, right) for half in np.array_split(matrices, 2)])
