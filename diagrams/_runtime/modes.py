"""A system's modes at one point of its run, and what they ask of the step."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from looplab.diagrams._compiler.jacobian import dense, eliminate, tangles
from looplab.diagrams._compiler.system import System
from looplab.diagrams._engine.tableaux import Tableau
from looplab.diagrams._runtime.point import Point, line_key

COARSE = 0.05  # the error of a mode, as a share of its size, at which a step is far too long
SOUND = 1e-3  # and that of a step which will do
_MOST_SLOPES = 1_000_000
_LARGEST_DENSE = 600


class Mode(NamedTuple):
    pole: complex
    owner: str
    is_source: bool = False  # a wave from outside, whose errors do not add up

    def describe(self) -> str:
        if abs(self.pole.imag) > abs(self.pole.real):
            return f"oscillates with the period {math.tau / abs(self.pole.imag):.3g}"
        return f"has the time constant {1 / abs(self.pole.real):.3g}"


class Modes(NamedTuple):
    modes: list[Mode]
    are_fixed: bool  # they are the same throughout the run

    def worst(self, tableau: Tableau, step: float, stop: float) -> tuple[Mode | None, float]:
        """The fastest mode whose error is too large, or else none, and the largest error."""
        poles, are_sources = [m.pole for m in self.modes], [m.is_source for m in self.modes]
        errors = pole_errors(poles, are_sources, tableau, step, stop)
        coarse = [mode for mode, error in zip(self.modes, errors, strict=True) if error > COARSE]
        return max(coarse, key=lambda mode: abs(mode.pole), default=None), errors.max(initial=0)

    def sound_step(self, tableau: Tableau, step: float, stop: float) -> float:
        """The longest round step, up to `step`, that follows every mode."""
        steps = (each for each in round_steps(step) if self.worst(tableau, each, stop)[1] <= SOUND)
        return next(steps, 1e-20 * step)


def round_steps(longest: float) -> Iterator[float]:
    """5, 2 and 1 times the powers of ten, downwards."""
    first = math.floor(math.log10(longest))
    steps = (float(f"{digit}e{power}") for power in range(first, first - 20, -1) for digit in "521")
    return (step for step in steps if step <= longest)


def modes_at(system: System, point: Point, step: float) -> Modes:
    """A delay that is shorter than the step counts as none, and a longer one as a source."""
    structure, graph = system.structure, system.graph
    equations = structure.equations()
    short = [n for n, line in enumerate(system.lines) if graph.known[line.delay] < step]
    equations |= {line_key(line): structure.delays[line].value for line in short}
    rows: dict[int, dict[int, float]] = {}
    are_fixed, count = True, 0
    for variable, node in equations.items():
        slopes, _, is_fixed = point.gradient(node)
        rows[variable] = {k: v for k, v in slopes.items() if k in equations and math.isfinite(v)}
        are_fixed &= is_fixed
        if (count := count + len(slopes)) > _MOST_SLOPES:
            return Modes([], True)
    for key in map(line_key, short):
        rows[key][key] = rows[key].get(key, 0.0) - 1
    owners = {state.leaf: state.owner for state in system.flowing}
    modes = [mode for group in tangles(rows) for mode in _modes_of(group, rows, owners)]
    for node in graph.walk([*structure.rates, *(each.value for each in structure.delays)]):
        op, args, _ = graph.nodes[node]
        if op in ("sin", "cos") and node not in graph.known:
            slopes, _, is_fixed = point.gradient(args[0])
            speed = sum(v for k, v in slopes.items() if k >= 0 and graph.nodes[k].op == "time")
            if math.isfinite(speed):
                modes.append(Mode(1j * speed, graph.owners[node], is_source=True))
            are_fixed &= is_fixed and graph.nodes[args[0]].op != "where"
    return Modes(modes, are_fixed)


def _modes_of(
    group: list[int], rows: Mapping[int, Mapping[int, float]], owners: Mapping[int, str]
) -> list[Mode]:
    states = [key for key in group if key in owners]
    if len(group) == 1:
        return [Mode(complex(rows[key].get(key, 0.0)), owners[key]) for key in states]
    if len(group) > _LARGEST_DENSE:
        # Too many for eigenvalues. In so large a network the quickest state sets the pace.
        return [Mode(complex(min(rows[key].get(key, 0.0), 0)), owners[key]) for key in states]
    order = [*states, *(key for key in group if key not in owners)]
    try:
        with np.errstate(all="ignore"):
            matrix = eliminate(dense([rows[key] for key in order], order), len(order) - len(states))
            poles, shapes = np.linalg.eig(matrix)
            # A state's part in a mode, by a measure that its unit does not change.
            parts = np.abs(shapes * np.linalg.pinv(shapes).T)
    except np.linalg.LinAlgError:
        return []
    return [Mode(complex(p), owners[states[parts[:, i].argmax()]]) for i, p in enumerate(poles)]


def pole_errors(
    poles: ArrayLike, is_source: ArrayLike, tableau: Tableau, step: float, stop: float
) -> NDArray[np.float64]:
    """For each mode, the most that the method is off at any row, as a share of the mode's size."""
    z = step * np.asarray(poles, dtype=complex)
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
