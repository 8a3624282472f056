"""Integrators, in continuous and in discrete time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from looplab.blocks._core.block import Block, Ports, SampledBlock
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import clip, limited_rate
from looplab.blocks._core.parameters import limit, parameter
from looplab.blocks._core.recording import at_event, has_started, jump_of
from looplab.blocks._core.symbol import Value, at_most, both, either, equal, negate, where
from looplab.blocks._library.edges import NO_SIGN_YET, edge_of, has_edge, next_last_sign
from looplab.blocks._library.nonlinear import check_limits

IntegrationRule = Literal["forward", "backward", "trapezoid"]
# The weight of the current sample's input in the current output.
INPUT_WEIGHT: dict[IntegrationRule, float] = {"forward": 0.0, "backward": 1.0, "trapezoid": 0.5}

InitialValue = Literal["value"] | float
Reset = Literal["rising", "falling", "either", "level"]
Pair = tuple[Value, Value]

_RESET_PORTS = (("in", "reset"), ("in", "value"), ("in", "reset", "value"))
_RESET = "the edge of the trigger that resets it; `level` resets it while the trigger is on"
_STATE_PORT = "add the output `state`, which shows the value before a reset"


def _ports_by_name(u: Any) -> dict[str, Value]:
    return dict(zip(u.names, u, strict=True)) if isinstance(u, Ports) else {"in": u}


def _check_initial(initial: InitialValue, lower: float | None, upper: float | None) -> None:
    check_limits(lower, upper)
    if not isinstance(initial, str) and clip(initial, lower, upper) != initial:
        raise error_at(
            f"'initial' is {initial:g}, outside the limits. Set it between them.", "initial"
        )


def _check_ports(names: Sequence[str], initial: InitialValue, reset: str | None) -> None:
    if reset is not None and "reset" not in names:
        raise error_at("'reset' needs a trigger, as in in: {in: NAME, reset: NAME}.", "in")
    if isinstance(initial, str) and "value" not in names:
        raise error_at("initial: value needs that port, as in in: {in: NAME, value: NAME}.", "in")
    if "value" in names and "reset" not in names and not isinstance(initial, str):
        raise error_at(
            "nothing uses the port 'value'. Add initial: value, or a port 'reset'.", "in"
        )


def _initial_number(initial: InitialValue) -> Value:
    return 0.0 if isinstance(initial, str) else initial


@dataclass(frozen=True)
class Integrator(Block):
    """The integral of the input, y' = u with y(0) = initial.

    The output stops on a limit, and leaves it as soon as the input reverses. A trigger signal at
    the port `reset` sets it back to `initial`, or to the signal at the port `value`. The trigger is
    on while it is above 0, and may depend on the integrator itself. A sampled block that acts in
    the instant of a reset sees the value before the reset.

    With `rules: simulink`, the trigger has an edge whenever its sign changes, and is on unless it
    is 0. The output then shows a reset at once, so only the output `state` may feed the trigger or
    the value.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(2))
    >>> y = diagram.add("y", blocks.Integrator(initial=1, upper=6), u)
    >>> diagram.simulate(stop=3, step=1)[y].round(3).tolist()
    [1.0, 3.0, 5.0, 6.0]
    """

    other_inputs = _RESET_PORTS

    initial: InitialValue = parameter(
        "the output at time 0, or the port that gives it", default=0.0
    )
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    reset: Reset | None = parameter(f"{_RESET}; rising if left out", default=None)
    rules: Literal["looplab", "simulink"] = parameter("the rules of a reset", default="looplab")
    state_port: bool = parameter(_STATE_PORT, default=False)

    def check_ports(self, names: Sequence[str]) -> None:
        _check_ports(names, self.initial, self.reset)

    def check(self) -> None:
        _check_initial(self.initial, self.lower, self.upper)

    def output_names(self) -> tuple[str, ...]:
        return (*self.outputs, "state") if self.state_port else self.outputs

    def initial_state(self) -> Value:
        return _initial_number(self.initial)

    def derivative(self, x: Value, u: Any) -> Value:
        ports = _ports_by_name(u)
        rate = limited_rate(x, ports["in"], self.lower, self.upper)
        return where(self._is_on(ports["reset"]), 0, rate) if self.reset == "level" else rate

    def jump(self, x: Value, u: Any) -> Value:
        ports = _ports_by_name(u)
        x = self._initialised(x, ports)
        if "reset" in ports:
            x = where(self._is_reset(ports["reset"]), self._reset_value(ports), x)
        return clip(x, self.lower, self.upper)

    def output(self, x: Value, u: Any) -> Any:
        ports, state = _ports_by_name(u), clip(x, self.lower, self.upper)
        output = at_event(self._initialised(x, ports), x) if isinstance(self.initial, str) else x
        if self.rules == "simulink":
            output = at_event(self.jump(x, u), x)
        if self.reset == "level" and "value" in ports:
            output = where(self._is_on(ports["reset"]), self._reset_value(ports), output)
        output = clip(output, self.lower, self.upper)
        return (output, state) if self.state_port else output

    def _initialised(self, x: Value, ports: dict[str, Value]) -> Value:
        """The state, which is taken from the port `value` at the start if `initial` says so."""
        return where(has_started(), x, ports["value"]) if isinstance(self.initial, str) else x

    def _is_on(self, trigger: Value) -> Value:
        return negate(equal(trigger, 0) if self.rules == "simulink" else at_most(trigger, 0))

    def _is_reset(self, trigger: Value) -> Value:
        if self.rules == "simulink" and self.reset != "level":
            return edge_of(trigger, self.reset or "rising")
        is_on = self._is_on(trigger)
        edge = jump_of(is_on)
        resets = {"falling": equal(edge, -1), "either": edge, "level": either(is_on, edge)}
        return resets.get(self.reset or "", equal(edge, 1))

    def _reset_value(self, ports: dict[str, Value]) -> Value:
        return ports.get("value", _initial_number(self.initial))


@dataclass(frozen=True)
class SecondOrderIntegrator(Block):
    """A position and its rate from an acceleration: position' = rate and rate' = u.

    When the position reaches a limit, the rate becomes 0. With `rebound` it takes its initial value
    instead, if that leads away from the limit. The ports `value` and `rate`, if connected, give the
    two initial values.

    Examples
    --------
    A body falls from a height of 30 to the ground, so its position is 30 - 5 t^2 until then.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(-10))
    >>> body = diagram.add("body", blocks.SecondOrderIntegrator(initial=30, lower=0), u)
    >>> diagram.simulate(stop=3, step=1)["body.position"].round(3).tolist()
    [30.0, 25.0, 10.0, 0.0]
    """

    other_inputs = (("in", "value"), ("in", "rate"), ("in", "value", "rate"))
    outputs = ("position", "rate")

    initial: float = parameter("the position at time 0", default=0.0)
    initial_rate: float = parameter("the rate at time 0", default=0.0)
    lower: float | None = limit("the least position", none_at=-math.inf)
    upper: float | None = limit("the greatest position", none_at=math.inf)
    lower_rate: float | None = limit("the least rate", none_at=-math.inf)
    upper_rate: float | None = limit("the greatest rate", none_at=math.inf)
    rebound: bool = parameter("at a limit, set the rate to its initial value", default=False)

    def check(self) -> None:
        check_limits(self.lower, self.upper)
        lower, upper = self.lower_rate, self.upper_rate
        if lower is not None and upper is not None and lower > upper:
            raise error_at("'lower_rate' is above 'upper_rate'. Swap them.", "lower_rate")

    def initial_state(self) -> Pair:
        return self.initial, self.initial_rate

    def derivative(self, x: Pair, u: Any) -> Pair:
        (position, rate), acceleration = x, _ports_by_name(u)["in"]
        acceleration = limited_rate(rate, acceleration, self.lower_rate, self.upper_rate)
        for side, reached in self._limits_reached(position):
            is_blocked = both(both(reached, at_most(0, side * rate)), side * acceleration > 0)
            acceleration = where(is_blocked, 0, acceleration)
        return clip(rate, self.lower_rate, self.upper_rate), acceleration

    def jump(self, x: Pair, u: Any) -> Pair:
        ports = _ports_by_name(u)
        position, rate = self._initialised(x, ports)
        rebound_rate = ports.get("rate", self.initial_rate) if self.rebound else 0.0
        for side, reached in self._limits_reached(position):
            is_impact = both(reached, side * rate > 0)
            rate = where(is_impact, where(side * rebound_rate < 0, rebound_rate, 0), rate)
        return self._clipped(position, rate)

    def output(self, x: Pair, u: Any) -> Pair:
        # The rate's initial value may depend on the rate, so it must not feed through.
        position = self._initialised(x, _ports_by_name(u))[0]
        return self._clipped(at_event(position, x[0]), x[1])

    def _initialised(self, x: Pair, ports: dict[str, Value]) -> list[Value]:
        pairs = zip(x, ("value", "rate"), strict=True)
        return [
            where(has_started(), state, ports[port]) if port in ports else state
            for state, port in pairs
        ]

    def _clipped(self, position: Value, rate: Value) -> Pair:
        return clip(position, self.lower, self.upper), clip(rate, self.lower_rate, self.upper_rate)

    def _limits_reached(self, position: Value) -> list[tuple[int, Value]]:
        """For each limit, its side (1 is upper, -1 lower) and whether the position is on it."""
        bounds = ((1, self.upper), (-1, self.lower))
        return [
            (side, at_most(side * bound, side * position))
            for side, bound in bounds
            if bound is not None
        ]


@dataclass(frozen=True)
class DiscreteIntegrator(SampledBlock):
    """A running sum, gain T / (z - 1) (forward), gain T z / (z - 1) (backward) or their mean.

    T is `sample_time`, and the mean is the `trapezoid` method. The ports `reset` and `value` act
    only at samples, and follow Simulink's rules: see `integrator`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(2))
    >>> y = diagram.add("y", blocks.DiscreteIntegrator(method="trapezoid", sample_time=1), u)
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [1.0, 3.0, 5.0, 7.0]
    """

    other_inputs = _RESET_PORTS

    gain: float = parameter("a factor on the input", default=1.0)
    initial: InitialValue = parameter(
        "the sum before the first sample, or the port that gives it", default=0.0
    )
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    method: IntegrationRule = parameter("the rule of integration", default="forward")
    reset: Reset | None = parameter(_RESET, default=None)
    state_port: bool = parameter(_STATE_PORT, default=False)
    starts: Literal["sum", "output"] = parameter(
        "whether `initial` is the sum before the first sample or the first output", default="sum"
    )

    def check(self) -> None:
        _check_initial(self.initial, self.lower, self.upper)

    def check_ports(self, names: Sequence[str]) -> None:
        _check_ports(names, self.initial, self.reset)
        if "reset" in names and self.reset is None:
            raise error_at("its trigger needs an edge, as in reset: rising.", "in")

    def output_names(self) -> tuple[str, ...]:
        return (*self.outputs, "state") if self.state_port else self.outputs

    def initial_state(self) -> Any:
        """The sum and, if the start or a reset needs it, the trigger's last sign."""
        is_plain = self.reset is None and self.starts == "sum" and not isinstance(self.initial, str)
        return self.initial if is_plain else (_initial_number(self.initial), NO_SIGN_YET)

    def initial_output(self) -> Any:
        initial = _initial_number(self.initial)
        return (initial, initial) if self.state_port else initial

    def update(self, x: Any, u: Any) -> Any:
        if not isinstance(x, tuple):
            return self._accumulate((x, 1.0), u, 1.0)
        trigger = _ports_by_name(u).get("reset", 1.0)
        return self._accumulate(x, u, 1.0), next_last_sign(x[1], trigger)

    def output(self, x: Any, u: Any) -> Any:
        x = x if isinstance(x, tuple) else (x, 1.0)
        output = self._accumulate(x, u, INPUT_WEIGHT[self.method])
        return (output, x[0]) if self.state_port else output

    def _accumulate(self, x: Pair, u: Any, weight: float) -> Value:
        """The sum after any reset, plus the current input times `weight`."""
        (total, last_sign), ports = x, _ports_by_name(u)
        is_restarting: Value = 0.0
        if isinstance(self.initial, str) or self.starts == "output":
            is_restarting = equal(last_sign, NO_SIGN_YET)
        if isinstance(self.initial, str):
            total = where(is_restarting, ports["value"], total)
        if "reset" in ports:
            trigger = ports["reset"]
            resets = has_edge(str(self.reset), last_sign, trigger)
            if self.reset == "level":
                resets = either(trigger, equal(abs(last_sign), 1))
            total = where(resets, ports.get("value", _initial_number(self.initial)), total)
            is_restarting = either(is_restarting, resets)
        applied_weight: Value = weight
        if self.starts == "output" and self.method != "forward":
            applied_weight = where(is_restarting, weight - INPUT_WEIGHT[self.method], weight)
        if weight:
            total = total + applied_weight * self.gain * self.sample_time * ports["in"]
        return clip(total, self.lower, self.upper) if weight or len(ports) > 1 else total
