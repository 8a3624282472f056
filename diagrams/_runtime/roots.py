"""A root of the equations of a steady state.

scipy's solvers would do for regular problems, but these are often singular: an integrator that
nothing drives, or a total that is conserved. Here every step is one of backward Euler, with a step
so long that it is Newton's wherever that exists, and what is conserved stays as it is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_ITERATIONS = 60
_PSEUDO_STEPS = 400


class Residuals(NamedTuple):
    values: Vector
    slopes: Vector
    sizes: Vector  # of the terms that make each value


def find_root(
    residuals: Callable[[Vector], Residuals],
    guess: Vector,
    mass: Vector,
    is_rate: NDArray[np.bool_],
) -> tuple[Vector, int | None]:
    """The root near `guess`, or the best try and the equation that it misses most."""
    with np.errstate(all="ignore"):
        search = _Search(residuals, mass, is_rate, guess)
        root, worst = search.newton(guess)
        if worst is not None:
            approached, missed = search.newton(search.pseudo_transient(guess))
            if missed is None:
                return approached, None
        return root, worst


class _Search:
    def __init__(
        self,
        residuals: Callable[[Vector], Residuals],
        mass: Vector,
        is_rate: NDArray[np.bool_],
        guess: Vector,
    ) -> None:
        self._residuals = residuals
        slopes = np.nan_to_num(residuals(guess).slopes, posinf=0, neginf=0)
        own = np.abs(np.diag(slopes))[is_rate].max(initial=0)
        self._mass = np.diag(mass * np.where(is_rate, own or 1.0, 1.0))

    def newton(self, guess: Vector) -> tuple[Vector, int | None]:
        """Newton's method, which also finds an unstable steady state."""
        here, inverse_step = self._residuals(guess), 1e-6
        largest = np.zeros_like(guess)
        for _ in range(_ITERATIONS):
            # What should be zero only gets ever smaller, so it is judged by what it has been.
            largest = np.fmax(largest, here.sizes)
            misses = np.abs(here.values) / (1e-14 * here.sizes + 1e-18 * largest + 1e-300)
            misses = np.nan_to_num(misses, nan=np.inf)
            if not (misses > 1).any():
                return guess, None
            step = self._step(here.slopes, here.values, inverse_step)
            for share in 0.5 ** np.arange(40):
                there = self._residuals(guess + share * step)
                rest = self._step(here.slopes, there.values, inverse_step)
                if np.linalg.norm(rest) < (1 - 1e-6 * share) * np.linalg.norm(step):
                    guess, here = guess + share * step, there
                    break
            else:
                if inverse_step < 1e-17:
                    break
            inverse_step = max(inverse_step * 1e-3, 1e-18)
        return guess, None if misses.max() < 1e3 else int(misses.argmax())

    def pseudo_transient(self, guess: Vector) -> Vector:
        """Follow the dynamics in ever longer steps, to get past limits and flat regions."""
        here, inverse_step = self._residuals(guess), 10.0
        for _ in range(_PSEUDO_STEPS):
            moved = guess + self._step(here.slopes, here.values, inverse_step)
            there = self._residuals(moved)
            if np.isfinite(there.values).all():
                guess, here, inverse_step = moved, there, inverse_step / 1.06
            else:
                inverse_step *= 10
            if (np.abs(here.values) <= 1e-6 * here.sizes).all():
                break
        return guess

    def _step(self, slopes: Vector, values: Vector, inverse_step: float) -> Vector:
        matrix = inverse_step * self._mass - np.nan_to_num(slopes, posinf=0, neginf=0)
        if not np.isfinite(values).all():
            return np.full_like(values, np.nan)
        try:
            return np.linalg.solve(matrix, values).astype(float)
        except np.linalg.LinAlgError:
            return np.linalg.lstsq(matrix, values)[0].astype(float)
