"""Controllers: proportional control and the two-channel relay."""

from dataclasses import dataclass

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import cos, sin
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.symbol import Value
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.arithmetic import Sum
from looplab.blocks._library.integrators import Integrator
from looplab.blocks._library.nonlinear import Relay


@dataclass(frozen=True)
class PController(Block):
    """Proportional control, u = bias + kp (setpoint - measurement).

    The output has no limits. For those, use `pid`.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> r = diagram.add("r", blocks.Constant(5))
    >>> y = diagram.add("y", blocks.Clock())
    >>> u = diagram.add("u", blocks.PController(kp=2, bias=1), setpoint=r, measurement=y)
    >>> diagram.simulate(stop=2, step=1)[u].tolist()
    [11.0, 9.0, 7.0]
    """

    inputs = ("setpoint", "measurement")

    kp: float = parameter("proportional gain")
    bias: float = parameter("the output at zero error", default=0.0)

    def output(self, x: None, u: Ports) -> Value:
        setpoint, measurement = u
        return self.bias + self.kp * (setpoint - measurement)


@dataclass(frozen=True)
class TwoChannelRelay(Composite):
    """Two relays, hp sign(e) + hi sign(integral of e), for oscillation at a chosen phase.

    Give `phase`, which sets hp = amplitude cos(phase) and hi = amplitude sin(phase), or give `hp`
    and `hi`. The loop oscillates near the frequency at which the process lags by pi - phase. Both
    relays start high.

    Examples
    --------
    The error changes sign at t = 1.25, and its integral at t = 2.5.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> e = diagram.add("e", blocks.Step(time=1.25, before=1, after=-1))
    >>> u = diagram.add("u", blocks.TwoChannelRelay(hp=2, hi=1), e)
    >>> diagram.simulate(stop=3, step=1)[u].tolist()
    [3.0, 3.0, -1.0, -3.0]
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
        raise error_at("give either 'phase' (and perhaps 'amplitude'), or both 'hp' and 'hi'.")
