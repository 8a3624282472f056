"""The settings with the least integrated absolute error, under a bound on maximum sensitivity.

For given integral and derivative times, the frequency response yields the gains that keep to the
bound in closed form. So only those two times are searched.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from looplab.blocks import SimulationError
from looplab.diagrams import Margins
from looplab.diagrams._analysis.matrices import Complex
from looplab.identification._data.record import Vector
from looplab.identification._models import Model, UnstableFOPDTModel
from looplab.identification._tuning.loop import (
    Settings,
    Test,
    absolute_error,
    frequency_response,
    margins_of,
    settled_response,
    solver_for,
    step_response,
)
from looplab.identification._tuning.rules import NoDesignError, ultimate

USUAL_BOUND = 1.6

_WIDER_BOUNDS = (2.0, 2.5, 3.0, 4.0, 6.0, 10.0, 20.0, 50.0)
_SHORTEST_INTEGRAL, _LONGEST_INTEGRAL = 1e-3, 1e4  # ultimate periods
_FINALISTS, _TIGHTENINGS = 12, 3
_FOLLOWED = 100  # radians of the delay's phase. Beyond them, the worst phase is assumed


def optimised(
    process: Model, is_pid: bool, bound: float | None, test: Test
) -> tuple[Settings, Margins, float]:
    """The last is the bound. Without one, an unstable process gets the first that it can meet."""
    search = _Search(process, is_pid)
    wider = _WIDER_BOUNDS if search.is_unstable else ()
    for each in (USUAL_BOUND, *wider) if bound is None else (bound,):
        # At the very least sensitivity, the integral action is next to none.
        longest, aim = 5 if bound is None and wider else _LONGEST_INTEGRAL, each * (1 - 1e-4)
        for _ in range(_TIGHTENINGS):  # the grid of frequencies may just miss a sharp peak
            if not (starts := search.starts(aim, longest)):
                break
            margins = margins_of(process, settings := search.best(starts, aim, test))
            if margins.stable and margins.max_sensitivity <= each:
                return settings, margins, each
            aim *= min(each / margins.max_sensitivity, 1) ** 2
    raise NoDesignError(
        f"no settings keep the maximum sensitivity under {each:g}. Give a higher --ms"
        + (", or take a PID." if not is_pid else ".")
    )


class _Search:
    def __init__(self, process: Model, is_pid: bool) -> None:
        self._process, self._is_pid = process, is_pid
        poles = process._rational.poles()
        self.is_unstable = bool((poles.real > 0).any())
        # The phase of 1 + L gains half a turn for each unstable pole, and a quarter for each at 0.
        self._stable_phase_change = math.pi * (
            (poles.real > 0).sum() + (1 + (poles == 0).sum()) / 2
        )
        self._sign = math.copysign(1, process.ratio()[0][-1])
        if isinstance(process, UnstableFOPDTModel) and process.delay >= process.time_constant:
            self._period = 10 * process.delay
        elif not (is_pid or process.delay) and len(poles) - len(process._rational.zeros()) == 2:
            self._period = math.tau / float(np.abs(poles).max())  # the second lag limits a PI
        else:
            self._period = ultimate(process)[1]
        slowest = min([abs(pole) for pole in poles if pole] + [1 / self._period])
        highest = 3000 / self._period
        frequencies = [np.geomspace(1e-6 * slowest, highest, 3000), highest * np.logspace(0, 9, 50)]
        frequencies += [np.linspace(0.02, _FOLLOWED, 3000) / process.delay] if process.delay else []
        frequencies += [abs(p.imag) + p.real * np.linspace(-5, 5, 200) for p in poles if p.imag > 0]
        every = np.unique(np.concatenate(frequencies))
        self._s = 1j * every[every > 0]
        self._values = self._sign * process(self._s)
        self._has_worst_phase = self._s.imag * process.delay > _FOLLOWED

    def starts(self, bound: float, longest: float) -> list[Settings]:
        """Those of a grid that keep to the bound, the strongest integral action first."""
        integrals = self._period * np.geomspace(_SHORTEST_INTEGRAL, longest, 40)
        derivatives = self._period * np.geomspace(0.02, 1, 10) if self._is_pid else [0.0]
        found = (self._highest_gain(ti, td, bound) for ti, td in product(integrals, derivatives))
        return sorted(filter(None, found), key=lambda each: -abs(each.kp / each.ti))

    def best(self, starts: list[Settings], bound: float, test: Test) -> Settings:
        from scipy.optimize import minimize

        process = self._process
        stop = settled_response(process, starts[len(starts[:_FINALISTS]) // 2], test).time[-1]

        @cache
        def error(settings: Settings | None) -> float:
            if settings is None:
                return math.inf
            try:
                result = step_response(process, settings, test, solver_for(process, settings, stop))
            except SimulationError:
                return math.inf
            return absolute_error(result, process, settings, test)

        # For the set point, weak integral action may be best, and so the whole grid is sampled.
        spread = starts[_FINALISTS :: len(starts) // _FINALISTS + 1]
        best = min(starts[:_FINALISTS] + spread, key=error)
        unit = error(best)

        def at(x: Vector) -> Settings | None:
            ti = min(
                max(math.exp(x[0]), _SHORTEST_INTEGRAL * self._period),
                _LONGEST_INTEGRAL * self._period,
            )
            found = self._highest_gain(ti, math.exp(x[1]) if self._is_pid else 0.0, bound)
            if found is None or len(x) == 1 + self._is_pid:
                return found
            return self._highest_gain(*found[1:], bound, abs(found.kp) * math.exp(-abs(x[-1])))

        def minimise(x: Vector) -> Vector:
            simplex = np.vstack([x, x + 0.15 * np.eye(len(x))])
            options = {"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-5, "maxfev": 300}
            with np.errstate(invalid="ignore"):
                found = minimize(  # type: ignore[call-overload]
                    lambda x: error(at(x)) / unit, x, method="Nelder-Mead", options=options
                )
            return np.asarray(found.x)

        point = minimise(np.log(best[1 : 2 + self._is_pid]))
        if error(at(np.append(point, 0.02))) < error(at(point)):  # the bound holds nothing back
            point = minimise(np.append(point, 0.02))
        return at(point) or best

    def _highest_gain(
        self, ti: float, td: float, bound: float, most: float = math.inf
    ) -> Settings | None:
        """With the highest gain, up to `most`, that is stable and keeps to the bound."""
        loop: Complex = self._values * frequency_response(Settings(1.0, ti, td), self._s)
        loop[self._has_worst_phase] = -np.abs(loop[self._has_worst_phase])
        # |1 + k loop| < 1 / bound between the roots of a quadratic in k.
        squares = np.abs(loop) ** 2
        gap = loop.real**2 - squares * (1 - bound**-2)
        hits = (gap > 0) & (loop.real < 0)
        if not hits.any():
            return None
        lows, highs = (
            (-loop.real[hits] + side * np.sqrt(gap[hits])) / squares[hits] for side in (-1, 1)
        )
        # Neighbouring frequencies bar one unbroken range of gains.
        runs = np.flatnonzero(np.diff(np.flatnonzero(hits), prepend=-2) > 1)
        lows, highs = np.minimum.reduceat(lows, runs), np.maximum.reduceat(highs, runs)
        order = np.argsort(lows)
        lows, excluded = lows[order], np.maximum.accumulate(np.append(0, highs[order]))[:-1]
        for floor, ceiling in list(zip(excluded, lows, strict=True))[:4][::-1]:
            gain = min(ceiling, most)
            if floor < gain and self._is_stable(gain * loop):
                return Settings(self._sign * float(gain), float(ti), float(td))
        return None

    def _is_stable(self, loop: Complex) -> bool:
        phase = np.angle(1 + loop)
        jumps = phase[1:] - phase[:-1]
        wraps = np.count_nonzero(jumps < -math.pi) - np.count_nonzero(jumps > math.pi)
        turn = jumps.sum() + math.tau * wraps
        return bool(abs(turn - self._stable_phase_change) < math.pi / 2 and abs(loop[-1]) < 1)
