"""Which runs of a batch may have too long a step. Those are done alone, to get their warning.

It asks what `_modes` asks, of slopes that are nodes, so that a kernel or numpy can give them.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks import Value
from looplab.blocks._core.symbol import Symbol, apply, where
from looplab.diagrams._compiler.derivatives import Differentiator, smooth_arguments
from looplab.diagrams._compiler.jacobian import tangles
from looplab.diagrams._compiler.system import System
from looplab.diagrams._engine.tableaux import Tableau
from looplab.diagrams._runtime.grid import Grid
from looplab.diagrams._runtime.modes import COARSE, pole_errors

_MOST_SLOPES = 2500
_MARGIN = 0.8  # for the rounding of eigenvalues
_VALUES_AT_A_TIME = 1_000_000


class TooLargeError(Exception):
    """The slopes would cost more than a batch saves."""


class _Tangle(NamedTuple):
    size: int
    states: int  # they come first. The other variables follow from them at once
    slopes: dict[tuple[int, int], int]  # by row and column


class Screen:
    """`probes` are the nodes that it needs to see."""

    def __init__(self, system: System, tableau: Tableau, grid: Grid) -> None:
        self._tableau, self._grid = tableau, grid
        graph, structure = system.graph, system.structure
        equations = structure.equations()
        for number, line in enumerate(system.lines):
            if not graph.lies_within(line.delay, grid.step, np.inf):
                if line.varying is not None:
                    raise TooLargeError
                leaf = graph.leaf("delayed", (number, 0))
                equations[leaf] = graph.apply("sub", structure.delays[number].value, leaf)
        past = [index for index, node in enumerate(graph.nodes) if node.op == "recall"]

        def smooth(node: int) -> tuple[int, ...]:
            return () if graph.nodes[node].op == "recall" else smooth_arguments(graph, node)

        def by(leaf: int) -> Differentiator:
            return _Slopes(graph, {leaf: graph.constant(1)}.get, past)

        needs = {
            variable: equations.keys() & graph.walk([node], follow=smooth)
            for variable, node in equations.items()
        }
        states, groups = set(structure.flowing), tangles(needs)
        groups = [sorted(g, key=lambda v: v not in states) for g in groups if states & set(g)]
        if sum(len(group) ** 2 for group in groups if len(group) > 1) > _MOST_SLOPES * 16 or (
            sum(len(needs[v] & set(group)) for group in groups for v in group) > _MOST_SLOPES
        ):
            raise TooLargeError
        self._tangles = []
        for group in groups:
            columns = list(map(by, group))
            slopes = {
                (row, column): columns[column](equations[variable])
                for row, variable in enumerate(group)
                for column, other in enumerate(group)
                if other in needs[variable]
            }
            self._tangles += [_Tangle(len(group), len(states & set(group)), slopes)] * bool(slopes)
        moved = [*structure.rates, *(each.value for each in structure.delays)]
        waves = [graph.nodes[node] for node in graph.walk(moved, graph.known)]
        by_time = by(graph.leaf("time"))
        self._speeds = [by_time(node.args[0]) for node in waves if node.op in ("sin", "cos")]
        slope_nodes = (node for tangle in self._tangles for node in tangle.slopes.values())
        self.probes = list(dict.fromkeys([*slope_nodes, *self._speeds]))

    def doubts(self, seen: Callable[[int], Any], count: int) -> NDArray[np.bool_]:
        """`seen` gives a probe by run and look. Either axis may have one value for all."""
        doubts, grid = np.zeros(count, bool), self._grid
        safe = _safe_size(self._tableau, grid.steps) / grid.step
        for tangle in self._tangles:
            slopes = {place: seen(node) for place, node in tangle.slopes.items()}
            sums: list[Any] = [0.0] * tangle.size
            for (row, _), values in slopes.items():
                sums[row] = sums[row] + np.abs(values)
            if tangle.states < tangle.size or not all(np.all(each <= safe) for each in sums):
                doubts |= self._of_tangle(tangle, slopes, safe)
        for speeds in map(seen, self._speeds):
            doubts |= self._too_fast(1j * np.nan_to_num(speeds, posinf=0, neginf=0), safe, True)
        return doubts

    def _of_tangle(self, tangle: _Tangle, slopes: dict[Any, Any], safe: float) -> Any:
        runs, looks = np.broadcast_shapes(*(each.shape for each in slopes.values()))
        size, states, doubts = tangle.size, tangle.states, np.ones(runs, bool)
        length = max(1, _VALUES_AT_A_TIME // (looks * size * size))
        for piece in (slice(start, start + length) for start in range(0, runs, length)):
            full = np.zeros((len(doubts[piece]), looks, size, size))
            for place, values in slopes.items():
                full[(..., *place)] = np.broadcast_to(values, (runs, looks))[piece]
            is_unknown = np.isnan(full).any(axis=(1, 2, 3))
            full[~np.isfinite(full)] = 0
            matrices = full[..., :states, :states]
            try:
                with np.errstate(all="ignore"):
                    if states < size:
                        inner = full[..., states:, states:], full[..., states:, :states]
                        matrices = matrices - full[..., :states, states:] @ np.linalg.solve(*inner)
                    poles = np.linalg.eigvals(matrices) if states > 1 else matrices
            except np.linalg.LinAlgError:
                continue
            doubts[piece] = is_unknown | self._too_fast(poles.reshape(len(full), -1), safe, False)
        return doubts

    def _too_fast(self, poles: Any, safe: float, is_source: bool) -> Any:
        """For each row, whether one of its poles is."""
        grid, is_near = self._grid, ~(np.abs(poles) <= safe)
        distinct, picks = np.unique(poles[is_near], return_inverse=True)
        errors = [
            pole_errors(piece, is_source, self._tableau, grid.step, grid.stop)
            for piece in np.array_split(distinct, 1 + len(distinct) // 10_000)
        ]
        is_near[is_near] = (np.concatenate(errors) > _MARGIN * COARSE)[picks]
        return is_near.any(axis=1)


@lru_cache(maxsize=64)
def _safe_size(tableau: Tableau, steps: int) -> float:
    """No pole times step up to this size is too fast, even if every step's error adds up."""
    sizes = 2.0 ** -np.arange(0, 40, 0.25)
    z = sizes[:, None] * np.exp(1j * np.linspace(0, np.pi, 9))
    errors = np.abs(tableau.growth(z.ravel()).reshape(z.shape) * np.exp(-z) - 1).max(axis=1)
    return float(sizes[steps * errors <= COARSE / 2].max(initial=0))


class _Slopes(Differentiator):
    """As a `Point` takes them: on a limit the signal counts, and zero times infinity is zero."""

    def _derive(self, index: int) -> Value | None:
        graph = self._graph
        op, args, _ = graph.nodes[index]
        if op not in ("min", "max") or index in graph.known:
            return super()._derive(index)
        slopes = [self._done[arg] for arg in args]
        if all(slope is None for slope in slopes):
            return None
        if args[0] in graph.known:
            args, slopes = args[::-1], slopes[::-1]
        a, b = (Symbol(graph, arg) for arg in args)
        chosen = (0.0 if slope is None else slope for slope in slopes)
        return apply("where", a <= b if op == "min" else a >= b, *chosen)

    def _combine(self, value: Value, terms: list[tuple[Value, Value]]) -> Value:
        def is_known(each: Value) -> bool:
            return not isinstance(each, Symbol) or each.index in self._graph.known

        return sum(
            factor * slope if is_known(factor) else where(slope, factor * slope, 0.0)
            for factor, slope in terms
        )
