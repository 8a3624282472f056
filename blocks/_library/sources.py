"""Sources: blocks without inputs."""

import math
from dataclasses import dataclass
from typing import Literal

from looplab.blocks._core.block import Block, Ports, SampledBlock
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import exp, log, sin
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.recording import now
from looplab.blocks._core.symbol import Value, where
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.equations import Expression


@dataclass(frozen=True)
class Constant(Block):
    """A value that never changes, y = value. A list gives a vector.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Constant(3))
    >>> diagram.simulate(stop=2, step=1)[y].tolist()
    [3.0, 3.0, 3.0]
    """

    inputs = ()

    value: float = parameter("the output")

    def output(self, x: None, u: Ports) -> Value:
        return self.value


@dataclass(frozen=True)
class Clock(Block):
    """The simulated time, y = t.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Clock())
    >>> diagram.simulate(stop=1, step=0.5)[y].tolist()
    [0.0, 0.5, 1.0]
    """

    inputs = ()

    def output(self, x: None, u: Ports) -> Value:
        return now()


@dataclass(frozen=True)
class Step(Block):
    """A jump from one value to another.

    The output is `before` while t < time, and `after` from then on. So it has the new value at
    `time` itself.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Step(time=2, before=1, after=5))
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [1.0, 1.0, 5.0, 5.0]
    """

    inputs = ()

    time: float = parameter("when it jumps", default=0.0, unit="s")
    before: float = parameter("the output until then", default=0.0)
    after: float = parameter("the output from then on", default=1.0)

    def output(self, x: None, u: Ports) -> Value:
        return where(now() >= self.time, self.after, self.before)


@dataclass(frozen=True)
class Ramp(Block):
    """A straight line that starts at a given time, y = before + slope max(t - time, 0).

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Ramp(slope=2, time=1))
    >>> diagram.simulate(stop=3, step=1)[y].tolist()
    [0.0, 0.0, 2.0, 4.0]
    """

    inputs = ()

    slope: float = parameter("the rise in a unit of time", default=1.0, unit="1/s")
    time: float = parameter("when it starts", default=0.0, unit="s")
    before: float = parameter("the output until then", default=0.0)

    def output(self, x: None, u: Ports) -> Value:
        return self.before + where(now() >= self.time, self.slope * (now() - self.time), 0)


@dataclass(frozen=True)
class Sine(Block):
    """A sine wave, bias + amplitude sin(frequency t + phase). Give `frequency` or `period`.

    The frequency is in radians per unit of time, and the phase in radians.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Sine(amplitude=2, period=4, bias=5))
    >>> diagram.simulate(stop=4, step=1)[y].round(3).tolist()
    [5.0, 7.0, 5.0, 3.0, 5.0]
    """

    inputs = ()

    amplitude: float = parameter("the peak value, measured from the mean", default=1.0)
    frequency: float | None = parameter(
        "the angular frequency, not in hertz", default=None, unit="rad/s"
    )
    phase: float = parameter("the angle at time 0", default=0.0, unit="rad")
    bias: float = parameter("the mean", default=0.0)
    period: float | None = parameter("2 pi / frequency", default=None, unit="s", above=0)

    def check(self) -> None:
        if (self.frequency is None) == (self.period is None):
            raise error_at("give either 'frequency', in rad/s, or 'period'.")

    def output(self, x: None, u: Ports) -> Value:
        frequency = self.frequency if self.period is None else math.tau / self.period
        assert frequency is not None
        return self.bias + self.amplitude * sin(frequency * now() + self.phase)


@dataclass(frozen=True)
class Chirp(Block):
    """A sine wave whose frequency sweeps from one value to another, and then stays there.

    The output is amplitude sin(angle), where the angle is the integral of the frequency from time
    0. In a linear sweep the frequency changes by equal amounts in equal times, and in a logarithmic
    sweep by equal factors.

    Examples
    --------
    The frequency is 2 t, so the output is sin(t^2).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Chirp(start_frequency=0, end_frequency=4, duration=2))
    >>> diagram.simulate(stop=2, step=1)[y].round(3).tolist()
    [0.0, 0.841, -0.757]
    """

    inputs = ()

    start_frequency: float = parameter("the frequency at time 0", unit="rad/s", at_least=0)
    end_frequency: float = parameter(
        "the frequency at the end of the sweep", unit="rad/s", at_least=0
    )
    duration: float = parameter("the length of the sweep", unit="s", above=0)
    amplitude: float = parameter("the peak value, measured from the mean", default=1.0)
    sweep: Literal["linear", "logarithmic"] = parameter(
        "how the frequency changes", default="linear"
    )

    def check(self) -> None:
        if self.sweep == "logarithmic" and not (self.start_frequency and self.end_frequency):
            raise error_at("a logarithmic sweep needs both frequencies above 0.", "sweep")

    def output(self, x: None, u: Ports) -> Value:
        first, last = self.start_frequency, self.end_frequency
        sweep_time = where(now() >= self.duration, self.duration, now())
        if self.sweep == "linear" or first == last:
            angle = sweep_time * (first + (last - first) * sweep_time / (2 * self.duration))
        else:
            growth = log(last / first) / self.duration
            angle = first * (exp(growth * sweep_time) - 1) / growth
        return self.amplitude * sin(angle + last * (now() - sweep_time))


@dataclass(frozen=True)
class Pulse(Composite):
    """One pulse, or with `period` a train of them.

    The output is `high` while time <= t < time + width, and again in each later period. Otherwise
    it is `low`. The width is a time, not a percentage of the period.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.Pulse(width=1, period=3, time=1))
    >>> diagram.simulate(stop=5, step=1)[y].tolist()
    [0.0, 1.0, 0.0, 0.0, 1.0, 0.0]
    """

    inputs = ()

    width: float = parameter("how long it is high", unit="s", at_least=0)
    period: float | None = parameter(
        "the time from one rise to the next", default=None, unit="s", above=0
    )
    time: float = parameter("the time of the first rise", default=0.0, unit="s", at_least=0)
    high: float = parameter("the output in a pulse", default=1.0)
    low: float = parameter("the output outside a pulse", default=0.0)

    def check(self) -> None:
        if self.period is not None and self.width > self.period:
            raise error_at(
                f"'width' ({self.width:g}) is longer than 'period' ({self.period:g}). "
                "The width is a time, not a percentage.",
                "width",
            )

    def compose(self, parts: Wiring) -> str:
        for name, first in (("rises", self.time), ("falls", self.time + self.width)):
            if self.period is None:
                parts.add(name, Step(first))
            else:
                parts.add(name, _Counter(sample_time=self.period, sample_offset=first))
        levels = {"high": self.high, "low": self.low}
        return parts.add(
            "y", Expression("high if rises > falls else low", levels), "rises", "falls"
        )


@dataclass(frozen=True)
class _Counter(SampledBlock):
    """The number of samples so far."""

    inputs = ()

    def initial_state(self) -> Value:
        return 1.0

    def update(self, x: Value, u: Ports) -> Value:
        return x + 1

    def output(self, x: Value, u: Ports) -> Value:
        return x


# For each length of shift register, the bits besides the oldest that give the longest period.
_TAPS = {
    2: (1,), 3: (2,), 4: (3,), 5: (3,), 6: (5,), 7: (6,), 8: (7, 6, 1), 9: (5,), 10: (7,),
    11: (9,), 12: (11, 10, 4), 13: (12, 11, 8), 14: (13, 12, 2), 15: (14,), 16: (15, 13, 4),
    17: (14,), 18: (11,), 19: (18, 17, 14), 20: (17,),
}  # fmt: skip


@dataclass(frozen=True)
class PRBS(SampledBlock):
    """A pseudo-random binary sequence, which repeats after 2^order - 1 samples.

    It comes from a shift register that starts full of ones, and does not depend on the seed. Before
    its first sample the output is halfway between `low` and `high`.

    Examples
    --------
    One period has four ones and three zeros.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> y = diagram.add("y", blocks.PRBS(order=3, low=0, sample_time=1))
    >>> diagram.simulate(stop=6, step=1)[y].tolist()
    [1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0]
    """

    inputs = ()

    order: int = parameter("bits in the register, up to 20", default=7, at_least=2)
    high: float = parameter("the output for a one", default=1.0)
    low: float = parameter("the output for a zero", default=-1.0)

    def check(self) -> None:
        if self.order not in _TAPS:
            raise error_at(f"'order' goes up to {max(_TAPS)}, not {self.order}.", "order")

    def initial_state(self) -> tuple[Value, ...]:
        return (-1.0,) * self.order  # -1 stands for the bit 1, so that a product is an XOR

    def initial_output(self) -> Value:
        return (self.high + self.low) / 2

    def update(self, x: tuple[Value, ...], u: Ports) -> tuple[Value, ...]:
        return (*x[1:], math.prod(x[tap] for tap in (0, *_TAPS[self.order])))

    def output(self, x: tuple[Value, ...], u: Ports) -> Value:
        return where(x[0] < 0, self.high, self.low)
