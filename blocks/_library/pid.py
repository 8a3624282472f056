"""PID control, in continuous and in discrete time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from looplab.blocks._core.block import Block, Ports, SampledBlock
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import clip, sqrt
from looplab.blocks._core.parameters import limit, parameter, parameters_of
from looplab.blocks._core.recording import on_grid, rate_of
from looplab.blocks._core.symbol import Value, at_most, both, either, negate, where
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.integrators import INPUT_WEIGHT, IntegrationRule
from looplab.blocks._library.nonlinear import check_limits

Triple = tuple[Value, Value, Value]


@dataclass(frozen=True)
class _PIDBase(Block):
    """The parameters, checks and terms that the continuous and the discrete PID share."""

    other_inputs = (("setpoint", "measurement"),)

    kp: float = parameter("proportional gain")
    ki: float = parameter("integral gain", default=0.0, unit="1/s")
    kd: float = parameter("derivative gain", default=0.0, unit="s")
    filter_time: float | None = parameter(
        "time constant of the derivative's filter; kd / kp / 10 if left out",
        default=None,
        unit="s",
        at_least=0,
    )
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    ti: float | None = limit("integral time, for ki = kp / ti", math.inf, unit="s", above=0)
    td: float | None = parameter(
        "derivative time, for kd = kp td", default=None, unit="s", at_least=0
    )
    setpoint_weight: float = parameter("weight of the set point in the P term", default=1.0)
    derivative_weight: float = parameter(
        "weight of the set point in the D term; 0 is derivative on the measurement", default=1.0
    )
    anti_windup: Literal["clamping", "back_calculation", "none"] = parameter(
        "what the integral does at a limit", default="clamping"
    )
    tracking_time: float | None = parameter(
        "time constant of back-calculation; ti, or with a derivative sqrt(ti td), if left out",
        default=None,
        unit="s",
        above=0,
    )
    initial: float = parameter("the integral term at time 0", default=0.0)

    def check(self) -> None:
        check_limits(self.lower, self.upper)
        for gain, time in (("ki", "ti"), ("kd", "td")):
            if getattr(self, gain) != 0 and getattr(self, time) is not None:
                raise error_at(f"give {gain!r} or {time!r}, not both.", time)
        if self._kd() != 0 and not self._has_valid_filter():
            reason = "" if self.filter_time is not None else ", since kd / kp / 10 is not"
            raise error_at(f"with 'kd' it needs a 'filter_time' above 0{reason}.", "filter_time")
        if self.anti_windup != "back_calculation":
            if self.tracking_time is not None:
                raise error_at(
                    "'tracking_time' needs anti_windup: back_calculation.", "tracking_time"
                )
        elif self.tracking_time is None and self._ki() != 0 and not self.kp / self._ki() > 0:
            raise error_at(
                "it needs a 'tracking_time', since kp / ki is not above 0.", "anti_windup"
            )

    def check_ports(self, names: Sequence[str]) -> None:
        if len(names) == 1 and (self.setpoint_weight != 1 or self.derivative_weight != 1):
            raise error_at("set-point weights need in: {setpoint: NAME, measurement: NAME}.", "in")

    def _ki(self) -> float:
        return self.ki if self.ti is None else self.kp / self.ti

    def _kd(self) -> float:
        return self.kd if self.td is None else self.kp * self.td

    def _filter_time(self) -> float:
        if self.filter_time is not None:
            return self.filter_time
        return self._kd() / self.kp / 10 if self.kp != 0 else 0.0

    def _has_valid_filter(self) -> bool:
        return self._filter_time() > 0

    def _terms(self, u: Any, filter_state: Value, filter_time: float) -> Triple:
        """The sum of the P and D terms, the integral's rate before anti-windup, and the D term."""
        # A term that is absent must not feed through, or it would make needless algebraic loops.
        proportional = self.kp * _error(u, self.setpoint_weight) if self.kp != 0 else 0.0
        derivative: Value = 0.0
        if self._kd() != 0:
            filter_input = self._kd() * _error(u, self.derivative_weight)
            derivative = (filter_input - filter_state) / filter_time
        integrand = self._ki() * _error(u, 1.0) if self._ki() != 0 else 0.0
        return proportional + derivative, integrand, derivative

    def _limited(self, demand: Value, integrand: Value) -> tuple[Value, Value]:
        """The output within its limits, and the integral's rate after anti-windup."""
        output = clip(demand, self.lower, self.upper)
        if self.anti_windup == "none" or self._ki() == 0:
            return output, integrand
        if self.anti_windup == "clamping":
            may_integrate = at_most((demand - output) * integrand, 0)
            return output, integrand if output is demand else where(may_integrate, integrand, 0)
        time: Value | None = self.tracking_time
        if time is None:
            ti, td = self.kp / self._ki(), self._kd() / self.kp
            time = sqrt(ti * td) if td > 0 else ti
        return output, integrand + (output - demand) / time


def _error(u: Any, weight: float) -> Value:
    """The error with a weight on the set point. A block with one input gets the error itself."""
    error: Value = weight * u[0] - u[1] if isinstance(u, Ports) else u
    return error


@dataclass(frozen=True)
class PID(_PIDBase, Composite):
    """PID control of the error, kp + ki / s + kd s / (filter_time s + 1).

    Give `ti` and `td` for the standard form, kp (1 + 1 / (ti s) + td s / (filter_time s + 1)). For
    set-point weights or derivative on the measurement, connect the ports `setpoint` and
    `measurement` in place of the error.

    At a limit, clamping stops the integral while it would drive the output further.
    Back-calculation adds (output - demand) / tracking_time to the integral's rate, where the demand
    is the output before the limits.

    Examples
    --------
    For a constant error of 1, the output is 2 (1 + t / 4) until it reaches the limit.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> e = diagram.add("e", blocks.Step())
    >>> u = diagram.add("u", blocks.PID(kp=2, ti=4, upper=3.2), e)
    >>> diagram.simulate(stop=3, step=1)[u].round(3).tolist()
    [2.0, 2.5, 3.0, 3.2]
    """

    def compose(self, parts: Wiring) -> str:
        settings = {name: getattr(self, name) for name in parameters_of(_PIDBase)}
        ports = {port: port for port in parts._ports or ("in",)}
        return parts.add("u", _ContinuousLaw(**settings), **ports)


@dataclass(frozen=True)
class _ContinuousLaw(_PIDBase):
    """The equations of `PID`."""

    def initial_state(self) -> Triple:
        """The integral, the filter's state, and whether the output slides along a limit."""
        return self.initial, 0.0, 0.0

    def derivative(self, x: Triple, u: Any) -> Triple:
        return self._equations(x, u)[1], self._terms(u, x[1], self._filter_time())[2], 0.0

    def jump(self, x: Triple, u: Any) -> Triple:
        return x[0], x[1], self._equations(x, u)[2] if self._can_slide() else x[2]

    def output(self, x: Triple, u: Any) -> Value:
        return self._equations(x, u)[0]

    def _can_slide(self) -> bool:
        has_limit = self.lower is not None or self.upper is not None
        return has_limit and self.anti_windup == "clamping" and self._ki() != 0 and not on_grid()

    def _equations(self, x: Triple, u: Any) -> Triple:
        """The output, the integral's rate, and whether the output slides along a limit.

        If the P and D terms move back from a limit while the error drives towards it, clamping
        would switch the integral on and off without end. The sliding mode is computed instead: the
        integral grows just fast enough to keep the output on the limit.
        """
        integral, filter_state, was_sliding = x
        pd_terms, integrand, _ = self._terms(u, filter_state, self._filter_time())
        demand = output = pd_terms + integral
        if not self._can_slide():
            return *self._limited(demand, integrand), 0.0
        rate = integrand
        sliding: Value = 0.0
        for side, bound in ((1, self.upper), (-1, self.lower)):
            if bound is None:
                continue
            # The band widens while sliding, so that rounding and drift cause no events.
            band = sqrt(bound * bound + integral * integral) * where(was_sliding, 1e-6, 1e-10)
            excess, outward_rate = side * (demand - bound), side * integrand
            reached = at_most(where(was_sliding, -band, 0), excess)
            on_limit = both(reached, at_most(excess, band))
            retreat_rate = where(on_limit, -side * rate_of(pd_terms), -1)
            clamped = both(reached, negate(at_most(where(reached, outward_rate, 0), 0)))
            stays_on_limit = both(
                at_most(-1e-9 * outward_rate, retreat_rate), at_most(retreat_rate, outward_rate)
            )
            slides = both(both(on_limit, clamped), stays_on_limit)
            output = where(reached, bound, output)
            rate = where(slides, side * retreat_rate, where(clamped, 0, rate))
            sliding = either(sliding, slides)
        return output, rate, sliding


@dataclass(frozen=True)
class DiscretePID(_PIDBase, SampledBlock):
    """A `pid` that acts at samples, with the same forms, weights and anti-windup.

    With T = sample_time, each 1 / s becomes T / (z - 1) (forward), T z / (z - 1) (backward) or
    their mean (trapezoid). With the backward filter, a `filter_time` of 0 gives the plain
    difference, kd (e[k] - e[k - 1]) / T.

    Examples
    --------
    For a constant error of 1, the integral grows by ki T = 1 at each sample.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> e = diagram.add("e", blocks.Step())
    >>> u = diagram.add("u", blocks.DiscretePID(kp=2, ki=0.5, sample_time=2), e)
    >>> diagram.simulate(stop=4, step=1)[u].tolist()
    [2.0, 2.0, 3.0, 3.0, 4.0]
    """

    method: IntegrationRule = parameter("the integral's rule of integration", default="forward")
    filter_method: IntegrationRule = parameter(
        "the filter's rule of integration", default="backward"
    )
    rules: Literal["looplab", "simulink"] = parameter(
        "with simulink, anti-windup tests the limit before the current error is integrated",
        default="looplab",
    )

    def initial_state(self) -> tuple[Value, Value]:
        return self.initial, 0.0

    def initial_output(self) -> Value:
        return clip(self.initial, self.lower, self.upper)

    def update(self, x: tuple[Value, Value], u: Any) -> tuple[Value, Value]:
        _, rate, derivative = self._equations(x, u)
        return x[0] + self.sample_time * rate, x[1] + self.sample_time * derivative

    def output(self, x: tuple[Value, Value], u: Any) -> Value:
        return self._equations(x, u)[0]

    def _has_valid_filter(self) -> bool:
        is_plain_difference = self.filter_method == "backward" and self._filter_time() == 0
        return is_plain_difference or super()._has_valid_filter()

    def _equations(self, x: tuple[Value, Value], u: Any) -> Triple:
        """The output, the integral's rate after anti-windup, and the D term."""
        lag = self._filter_time() + INPUT_WEIGHT[self.filter_method] * self.sample_time
        pd_terms, integrand, derivative = self._terms(u, x[1], lag)
        demand = pd_terms + x[0]
        if self.rules == "simulink":
            _, rate = self._limited(demand, integrand)
            increment = INPUT_WEIGHT[self.method] * self.sample_time * rate
            return clip(demand + increment, self.lower, self.upper), rate, derivative
        if self.method != "forward":
            demand = demand + INPUT_WEIGHT[self.method] * self.sample_time * integrand
        return *self._limited(demand, integrand), derivative
