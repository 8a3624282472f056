"""Controllers: P, PID and the two-channel relay."""

import math
from dataclasses import dataclass

from looplab.blocks._arithmetic import Gain, Sum
from looplab.blocks._block import Block, Ports
from looplab.blocks._continuous import Integrator, TransferFunction
from looplab.blocks._errors import refuse
from looplab.blocks._functions import cos, sin, sqrt
from looplab.blocks._nonlinear import Relay, check_limits
from looplab.blocks._parameters import limit, parameter
from looplab.blocks._recording import rate_of
from looplab.blocks._sources import Constant
from looplab.blocks._symbol import Value, at_most, both, either, negate, where
from looplab.blocks._wiring import Composite, Wiring


@dataclass(frozen=True)
class PController(Block):
    """Proportional control, bias + kp (setpoint - measurement)."""

    inputs = ("setpoint", "measurement")

    kp: float = parameter("proportional gain")
    bias: float = parameter("the output at zero error", default=0.0)

    def output(self, x: None, u: Ports) -> Value:
        setpoint, measurement = u
        return self.bias + self.kp * (setpoint - measurement)


@dataclass(frozen=True)
class PID(Composite):
    """PID control of the error, kp + ki / s + kd s / (filter_time s + 1).

    With limits, the integral stops while it would drive the output further past one (clamping).
    """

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

    def check(self) -> None:
        check_limits(self.lower, self.upper)
        if self.kd != 0 and not self._filter_time() > 0:
            reason = "" if self.filter_time is not None else ", since kd / kp / 10 is not"
            raise refuse(f"with 'kd' it needs a 'filter_time' above 0{reason}.", "filter_time")

    def compose(self, parts: Wiring) -> str:
        # A term that is absent must not feed through, or it would make false algebraic loops.
        terms = [parts.add("p", Gain(self.kp), "in")] if self.kp != 0 else []
        if self.kd != 0:
            derivative = TransferFunction([self.kd, 0], [self._filter_time(), 1])
            terms.append(parts.add("d", derivative, "in"))
        parts.add("direct", Sum() if terms else Constant(0), *terms)
        parts.add("push", Gain(self.ki), "in")
        return parts.add("u", _ClampedIntegral(self.lower, self.upper), "direct", "push")

    def _filter_time(self) -> float:
        if self.filter_time is not None:
            return self.filter_time
        return self.kd / self.kp / 10 if self.kp != 0 else 0.0


@dataclass(frozen=True)
class _ClampedIntegral(Block):
    """The input `direct` plus the integral of `push`, with limits and clamping.

    Switching the integral on and off would chatter whenever `direct` falls back from a limit
    while `push` drives towards it. The limit of that chatter is computed instead: the integral
    grows just fast enough to keep the sum on the limit. The second state says that it does.
    """

    inputs = ("direct", "push")

    lower: float | None
    upper: float | None

    def initial_state(self) -> tuple[Value, Value]:
        return 0.0, 0.0

    def derivative(self, x: tuple[Value, Value], u: Ports) -> tuple[Value, Value]:
        return self._equations(x, u)[1], 0.0

    def jump(self, x: tuple[Value, Value], u: Ports) -> tuple[Value, Value]:
        return x[0], self._equations(x, u)[2]

    def output(self, x: tuple[Value, Value], u: Ports) -> Value:
        return self._equations(x, u)[0]

    def _equations(self, x: tuple[Value, Value], u: Ports) -> tuple[Value, Value, Value]:
        """The output, the integral's rate, and whether the sum slides along a limit."""
        (integral, was_sliding), (direct, push) = x, u
        demand = output = direct + integral
        rate = push
        sliding: Value = 0.0
        for side, bound in ((1, self.upper), (-1, self.lower)):
            if bound is None:
                continue
            # The band widens while sliding, so that rounding and drift cause no events.
            band = sqrt(bound * bound + integral * integral) * where(was_sliding, 1e-6, 1e-10)
            excess, outward = side * (demand - bound), side * push
            reached = at_most(-band, excess)
            on_limit = both(reached, at_most(excess, band))
            retreat = where(on_limit, -side * rate_of(direct), -1)
            clamped = both(reached, negate(at_most(where(reached, outward, 0), 0)))
            pressed = both(at_most(-1e-9 * outward, retreat), at_most(retreat, outward))
            slides = both(both(on_limit, clamped), pressed)
            output = where(reached, bound, output)
            rate = where(slides, side * retreat, where(clamped, 0, rate))
            sliding = either(sliding, slides)
        return output, rate, sliding


@dataclass(frozen=True)
class TwoChannelRelay(Composite):
    """Two relays, hp sign(e) + hi sign(integral of e), for oscillation at a chosen phase.

    Give `phase`, which sets hp = amplitude cos(phase) and hi = amplitude sin(phase), or give `hp`
    and `hi`. The loop oscillates near the frequency at which the process lags by pi - phase.
    Both relays start high.
    """

    amplitude: float | None = parameter("goes with phase; 1 if left out", default=None, above=0)
    phase: float | None = parameter("the relay's phase lag", default=None, unit="rad")
    hp: float | None = parameter("height of the relay on the error", default=None)
    hi: float | None = parameter("height of the relay on its integral", default=None)

    def check(self) -> None:
        self._heights()

    def compose(self, parts: Wiring) -> str:
        hp, hi = self._heights()
        parts.add("area", Integrator(), "in")
        parts.add("p", Relay(hp, -hp), "in")
        parts.add("i", Relay(hi, -hi), "area")
        return parts.add("u", Sum(), "p", "i")

    def _heights(self) -> tuple[float, float]:
        match self.amplitude, self.phase, self.hp, self.hi:
            case None, None, hp, hi if hp is not None and hi is not None:
                return hp, hi
            case amplitude, phase, None, None if phase is not None:
                height = 1.0 if amplitude is None else amplitude
                return height * cos(phase), height * sin(phase)  # type: ignore[return-value]
        raise refuse("give either 'phase' (and perhaps 'amplitude'), or both 'hp' and 'hi'.")
