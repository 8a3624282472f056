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
from looplab.blocks._library.edges import UNSEEN, edge_of, has_edge, remember
from looplab.blocks._library.nonlinear import check_initial, check_limits

Rule = Literal["forward", "backward", "trapezoid"]
# How much of a sample's own input each rule of integration counts at once.
PRESENT_SHARE: dict[Rule, float] = {"forward": 0.0, "backward": 1.0, "trapezoid": 0.5}

Start = Literal["value"] | float
Reset = Literal["rising", "falling", "either", "level"]
Pair = tuple[Value, Value]

_PORTS = (("in", "reset"), ("in", "value"), ("in", "reset", "value"))
_RESET = "the trigger's edge that resets it, or all the time that it is on"
_STATE_PORT = "add the output `state`, which a reset does not pass through at once"


def _by_name(u: Any) -> dict[str, Value]:
    return dict(zip(u.names, u, strict=True)) if isinstance(u, Ports) else {"in": u}


def _check_start(initial: Start, lower: float | None, upper: float | None) -> None:
    if isinstance(initial, str):
        check_limits(lower, upper)
    else:
        check_initial(initial, lower, upper)


def _check_ports(names: Sequence[str], initial: Start, reset: str | None) -> None:
    if reset is not None and "reset" not in names:
        raise error_at("'reset' needs a trigger, as in in: {in: NAME, reset: NAME}.", "in")
    if isinstance(initial, str) and "value" not in names:
        raise error_at("initial: value needs that port, as in in: {in: NAME, value: NAME}.", "in")
    if "value" in names and "reset" not in names and not isinstance(initial, str):
        raise error_at(
            "nothing uses the port 'value'. Add initial: value, or a port 'reset'.", "in"
        )


def _number(initial: Start) -> Value:
    return 0.0 if isinstance(initial, str) else initial


@dataclass(frozen=True)
class Integrator(Block):
    """The integral of the input.

    It stops on a limit, and leaves it as soon as the input reverses. A signal at the port `reset`
    sets it back to `initial`, or to the signal at the port `value`. That trigger counts as on
    while it is above 0, and may depend on the integrator itself. A sampler that acts in the instant
    of a reset sees the value before it.

    By Simulink's `rules`, a trigger has an edge whenever its sign changes, and is on unless it is
    0. The output then shows a reset at once, so only `state` may feed the trigger or the value.
    """

    other_inputs = _PORTS

    initial: Start = parameter("the output at time 0, or the port that gives it", default=0.0)
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    reset: Reset | None = parameter(f"{_RESET}; rising if left out", default=None)
    rules: Literal["looplab", "simulink"] = parameter("of a reset", default="looplab")
    state_port: bool = parameter(_STATE_PORT, default=False)

    def check_ports(self, names: Sequence[str]) -> None:
        _check_ports(names, self.initial, self.reset)

    def check(self) -> None:
        _check_start(self.initial, self.lower, self.upper)

    def output_names(self) -> tuple[str, ...]:
        return (*self.outputs, "state") if self.state_port else self.outputs

    def initial_state(self) -> Value:
        return _number(self.initial)

    def derivative(self, x: Value, u: Any) -> Value:
        ports = _by_name(u)
        rate = limited_rate(x, ports["in"], self.lower, self.upper)
        return where(self._is_on(ports["reset"]), 0, rate) if self.reset == "level" else rate

    def jump(self, x: Value, u: Any) -> Value:
        ports = _by_name(u)
        x = self._started(x, ports)
        if "reset" in ports:
            x = where(self._is_reset(ports["reset"]), self._target(ports), x)
        return clip(x, self.lower, self.upper)

    def output(self, x: Value, u: Any) -> Any:
        ports, state = _by_name(u), clip(x, self.lower, self.upper)
        shown = at_event(self._started(x, ports), x) if isinstance(self.initial, str) else x
        if self.rules == "simulink":
            shown = at_event(self.jump(x, u), x)
        if self.reset == "level" and "value" in ports:
            shown = where(self._is_on(ports["reset"]), self._target(ports), shown)
        shown = clip(shown, self.lower, self.upper)
        return (shown, state) if self.state_port else shown

    def _started(self, x: Value, ports: dict[str, Value]) -> Value:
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

    def _target(self, ports: dict[str, Value]) -> Value:
        return ports.get("value", _number(self.initial))


@dataclass(frozen=True)
class SecondOrderIntegrator(Block):
    """A position and its rate, from the acceleration. At a limit of the position, the rate is 0.

    With `rebound` the rate takes its initial value there instead. The ports `value` and `rate`, if
    connected, give the two initial values.
    """

    other_inputs = (("in", "value"), ("in", "rate"), ("in", "value", "rate"))
    outputs = ("position", "rate")

    initial: float = parameter("the position at time 0", default=0.0)
    initial_rate: float = parameter("its rate at time 0", default=0.0)
    lower: float | None = limit("the least position", none_at=-math.inf)
    upper: float | None = limit("the greatest position", none_at=math.inf)
    lower_rate: float | None = limit("the least rate", none_at=-math.inf)
    upper_rate: float | None = limit("the greatest rate", none_at=math.inf)
    rebound: bool = parameter("start the rate anew at a limit", default=False)

    def check(self) -> None:
        check_limits(self.lower, self.upper)
        least, most = self.lower_rate, self.upper_rate
        if least is not None and most is not None and least > most:
            raise error_at("'lower_rate' is above 'upper_rate'. Swap them.", "lower_rate")

    def initial_state(self) -> Pair:
        return self.initial, self.initial_rate

    def derivative(self, x: Pair, u: Any) -> Pair:
        (position, rate), push = x, _by_name(u)["in"]
        push = limited_rate(rate, push, self.lower_rate, self.upper_rate)
        for side, reached in self._limits(position):
            push = where(both(both(reached, at_most(0, side * rate)), side * push > 0), 0, push)
        return clip(rate, self.lower_rate, self.upper_rate), push

    def jump(self, x: Pair, u: Any) -> Pair:
        ports = _by_name(u)
        position, rate = self._started(x, ports)
        anew = ports.get("rate", self.initial_rate) if self.rebound else 0.0
        for side, reached in self._limits(position):
            rate = where(both(reached, side * rate > 0), where(side * anew < 0, anew, 0), rate)
        return self._within(position, rate)

    def output(self, x: Pair, u: Any) -> Pair:
        # The rate's initial value may depend on the rate, so it does not pass through at once.
        position = self._started(x, _by_name(u))[0]
        return self._within(at_event(position, x[0]), x[1])

    def _started(self, x: Pair, ports: dict[str, Value]) -> list[Value]:
        pairs = zip(x, ("value", "rate"), strict=True)
        return [where(has_started(), own, ports[n]) if n in ports else own for own, n in pairs]

    def _within(self, position: Value, rate: Value) -> Pair:
        return clip(position, self.lower, self.upper), clip(rate, self.lower_rate, self.upper_rate)

    def _limits(self, position: Value) -> list[tuple[int, Value]]:
        """Each limit's side, and whether the position has reached it."""
        bounds = ((1, self.upper), (-1, self.lower))
        return [(s, at_most(s * bound, s * position)) for s, bound in bounds if bound is not None]


@dataclass(frozen=True)
class DiscreteIntegrator(SampledBlock):
    """A running sum, gain T / (z - 1) (forward), gain T z / (z - 1) (backward) or their mean.

    The ports `reset` and `value` act at samples, and by Simulink's rules: see `integrator`.
    """

    other_inputs = _PORTS

    gain: float = parameter("a factor on the input", default=1.0)
    initial: Start = parameter(
        "the sum before the first sample, or the port that gives it", default=0.0
    )
    lower: float | None = limit("the least output", none_at=-math.inf)
    upper: float | None = limit("the greatest output", none_at=math.inf)
    method: Rule = parameter("the rule of integration", default="forward")
    reset: Reset | None = parameter(_RESET, default=None)
    state_port: bool = parameter(_STATE_PORT, default=False)
    starts: Literal["sum", "output"] = parameter(
        "what takes the initial value: the sum before a sample, or the output at it", default="sum"
    )

    def check(self) -> None:
        _check_start(self.initial, self.lower, self.upper)

    def check_ports(self, names: Sequence[str]) -> None:
        _check_ports(names, self.initial, self.reset)
        if "reset" in names and self.reset is None:
            raise error_at("its trigger needs an edge, as in reset: rising.", "in")

    def output_names(self) -> tuple[str, ...]:
        return (*self.outputs, "state") if self.state_port else self.outputs

    def initial_state(self) -> Any:
        """The sum and, where the start or a reset needs it, what it remembers of the trigger."""
        is_plain = self.reset is None and self.starts == "sum" and not isinstance(self.initial, str)
        return self.initial if is_plain else (_number(self.initial), UNSEEN)

    def initial_output(self) -> Any:
        return [_number(self.initial)] * 2 if self.state_port else _number(self.initial)

    def update(self, x: Any, u: Any) -> Any:
        if not isinstance(x, tuple):
            return self._after((x, 1.0), u, 1.0)
        return self._after(x, u, 1.0), remember(x[1], _by_name(u).get("reset", 1.0))

    def output(self, x: Any, u: Any) -> Any:
        x = x if isinstance(x, tuple) else (x, 1.0)
        shown = self._after(x, u, PRESENT_SHARE[self.method])
        return (shown, x[0]) if self.state_port else shown

    def _after(self, x: Pair, u: Any, share: float) -> Value:
        """The sum with this share of the present sample."""
        (total, remembered), ports = x, _by_name(u)
        is_fresh: Value = 0.0
        if isinstance(self.initial, str) or self.starts == "output":
            is_fresh = equal(remembered, UNSEEN)
        target = where(is_fresh, ports["value"], total) if isinstance(self.initial, str) else total
        if "reset" in ports:
            trigger = ports["reset"]
            resets = has_edge(str(self.reset), remembered, trigger)
            if self.reset == "level":
                resets = either(trigger, equal(abs(remembered), 1))
            target = where(resets, ports.get("value", _number(self.initial)), target)
            is_fresh = either(is_fresh, resets)
        part: Value = share
        if self.starts == "output" and self.method != "forward":
            part = where(is_fresh, share - PRESENT_SHARE[self.method], share)
        if share:
            target = target + part * self.gain * self.sample_time * ports["in"]
        return clip(target, self.lower, self.upper) if share or len(ports) > 1 else target
