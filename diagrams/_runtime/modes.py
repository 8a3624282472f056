"""The check of the step: a system's modes during one run or many, and what they ask of the step."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from looplab.blocks._core.linear_systems import eliminate
from looplab.diagrams._compiler.sparse import strongly_connected_components
from looplab.diagrams._compiler.state_jacobian import Component, StateJacobian
from looplab.diagrams._engine.tableaux import TABLEAUX

Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]

TOO_COARSE = 0.05  # the error of a mode, as a share of its size, at which a step is far too long
FINE_ENOUGH = 1e-3  # and that of a step which will do
_MARGIN = 0.8  # for the rounding of eigenvalues
_VALUES_AT_A_TIME = 1_000_000


class Mode(NamedTuple):
    pole: complex
    owner: str
    is_source: bool = False  # a wave from outside, whose errors do not add up

    def describe(self) -> str:
        if abs(self.pole.imag) > abs(self.pole.real):
            return f"oscillates with the period {math.tau / abs(self.pole.imag):.3g}"
        return f"has the time constant {1 / abs(self.pole.real):.3g}"


class Modes:
    """`slopes` are the values of the Jacobian's nodes: by run, by checkpoint and by node."""

    def __init__(
        self, jacobian: StateJacobian, short_delays: tuple[int, ...], slopes: Numbers
    ) -> None:
        self._jacobian, self._partition = jacobian, jacobian.partition(short_delays)
        self._slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        self.are_constant = self._partition.is_constant

    def may_be_too_fast(self, method: str, step: float, stop: float) -> Flags:
        """For each run, whether it may have a mode that the step is too long for.

        Most runs are cleared by a bound, without eigenvalues.
        """
        if not self._slopes.size:
            return np.zeros(len(self._slopes), bool)
        safe = _safe_size(method, stop / step) / step

        def too_fast(poles: NDArray[np.generic], is_source: bool = False) -> Flags:
            poles = poles.reshape(len(poles), -1)
            flags: Flags = ~(np.abs(poles) <= safe)
            if flags.any():
                distinct, picks = np.unique(poles[flags], return_inverse=True)
                pieces = np.array_split(distinct, 1 + len(distinct) // 10_000)
                errors = [pole_errors(each, is_source, method, step, stop) for each in pieces]
                flags[flags] = (np.concatenate(errors) > _MARGIN * TOO_COARSE)[picks]
            return np.asarray(flags.any(axis=1))

        found = too_fast(self._single_poles())
        if self._jacobian.wave_slots:
            found |= too_fast(self._wave_poles(), is_source=True)
        runs, checkpoints, _ = self._slopes.shape
        for component in self._partition.components:
            length = max(1, _VALUES_AT_A_TIME // (max(checkpoints, 1) * component.constant.size))
            for piece in (slice(start, start + length) for start in range(0, runs, length)):
                try:
                    matrices = _state_matrices(component, self._slopes[piece])
                    if not (np.abs(matrices).sum(axis=-1) <= safe).all():
                        found[piece] |= too_fast(np.linalg.eigvals(matrices))
                except np.linalg.LinAlgError:
                    found[piece] = True
        return found

    @cached_property
    def listed(self) -> list[Mode]:
        """The modes of the first run at all its checkpoints, each with its block."""
        partition, modes = self._partition, list[Mode]()
        for checkpoint, slopes in enumerate(self._slopes[0]):
            singles = self._single_poles()[0, checkpoint].astype(complex).tolist()
            modes += map(Mode, singles, partition.single_owners)
            for component in partition.components:
                modes += _modes_of(component, slopes)
            waves = zip(self._wave_poles()[0, checkpoint], self._jacobian.wave_owners, strict=True)
            modes += [Mode(complex(pole), owner, is_source=True) for pole, owner in waves]
        return modes

    def _single_poles(self) -> Numbers:
        partition = self._partition
        return np.minimum(self._slopes[..., partition.single_slots], partition.single_ceilings)

    def _wave_poles(self) -> NDArray[np.complex128]:
        return np.asarray(1j * self._slopes[..., self._jacobian.wave_slots])


def worst_mode(
    modes: Sequence[Mode], method: str, step: float, stop: float
) -> tuple[Mode | None, float]:
    """The fastest mode whose error is too large, or else none, and the largest error."""
    poles, are_sources = [mode.pole for mode in modes], [mode.is_source for mode in modes]
    errors = pole_errors(poles, are_sources, method, step, stop)
    coarse = [mode for mode, error in zip(modes, errors, strict=True) if error > TOO_COARSE]
    return max(coarse, key=lambda mode: abs(mode.pole), default=None), errors.max(initial=0)


def sufficient_step(modes: Sequence[Mode], method: str, step: float, stop: float) -> float:
    """The longest round step, up to `step`, that follows every mode."""
    for each in round_steps(step):
        if worst_mode(modes, method, each, stop)[1] <= FINE_ENOUGH:
            return each
    return 1e-20 * step


def round_steps(longest: float) -> Iterator[float]:
    """5, 2 and 1 times the powers of ten, downwards."""
    first = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{power}") for power in range(first, first - 20, -1) for digit in "521")
    return (step for step in steps if step <= longest)


def pole_errors(
    poles: ArrayLike, is_source: ArrayLike, method: str, step: float, stop: float
) -> Numbers:
    """For each mode, the most that the method is off at any row, as a share of the mode's size."""
    tableau, z = TABLEAUX[method], step * np.asarray(poles, dtype=complex)
    with np.errstate(all="ignore"):
        # A growing mode is soon overtaken by whatever keeps the run finite.
        horizon = np.where(z.real > 0, np.minimum(1 / z.real, stop / step), stop / step)
        horizon = np.where(is_source, 1, np.maximum(horizon, 1))
        counts = np.floor(horizon[:, None] ** np.linspace(0, 1, 40))
        exact = np.exp(counts * z[:, None])
        stepped = np.exp(counts * np.log(tableau.growth(z)[:, None] + 1e-300))
        errors = (np.abs(stepped - exact) / np.maximum(np.abs(exact), 1)).max(axis=1, initial=0)
    if tableau.diagonal:  # it follows a fast decay with short substeps, and then damps it
        errors[(z.real < -5) | (z.real < -0.5 * np.abs(z))] = 0
    return np.where(np.isnan(errors), math.inf, errors)


def _state_matrices(component: Component, slopes: Numbers) -> Numbers:
    """The slopes of the states' rates by the states, once the other variables are eliminated."""
    constant, states = component.constant, len(component.owners)
    matrices = np.zeros((*slopes.shape[:-1], *constant.shape))
    matrices[..., component.rows, component.columns] = slopes[..., component.slots]
    with np.errstate(all="ignore"):
        matrices = eliminate(matrices + constant, len(constant) - states)
    return np.minimum(matrices * np.eye(states), 0) if component.is_too_large else matrices


def _modes_of(component: Component, slopes: Numbers) -> list[Mode]:
    modes: list[Mode] = []
    try:
        matrix = _state_matrices(component, slopes)
        # A limit or a switch may cut the component into parts at this point.
        needs = {state: np.flatnonzero(row).tolist() for state, row in enumerate(matrix)}
        for part in [list(needs)] if matrix.all() else strongly_connected_components(needs):
            with np.errstate(all="ignore"):
                poles, shapes = np.linalg.eig(matrix[np.ix_(part, part)])
                participation = np.abs(shapes * np.linalg.pinv(shapes).T)
            owners = (component.owners[part[state]] for state in participation.argmax(axis=0))
            modes += map(Mode, map(complex, poles), owners)
    except np.linalg.LinAlgError:
        pass
    return modes


def _safe_size(method: str, steps: float) -> float:
    """No pole times step up to this size is too fast, even if every step's error adds up."""
    sizes, errors = _errors_of_one_step(method)
    return float(sizes[max(steps, 1) * errors <= TOO_COARSE / 2].max(initial=0))


@cache
def _errors_of_one_step(method: str) -> tuple[Numbers, Numbers]:
    sizes = 2.0 ** -np.arange(0, 40, 0.25)
    z = sizes[:, None] * np.exp(1j * np.linspace(0, np.pi, 9))
    growth = TABLEAUX[method].growth(z.ravel()).reshape(z.shape)
    return sizes, np.abs(growth * np.exp(-z) - 1).max(axis=1)
