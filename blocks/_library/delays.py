"""Transport delays."""

from dataclasses import dataclass

from looplab.blocks._core.block import Block, Ports
from looplab.blocks._core.functions import clip
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.recording import delayed, delayed_by_signal, now, warn_when
from looplab.blocks._core.symbol import Value, where


@dataclass(frozen=True)
class Delay(Block):
    """A transport delay, exp(-delay s), so y(t) = u(t - delay).

    The delay is neither approximated by a lag nor rounded to the solver's step. Until it has
    passed, the output is `initial`, not the input's first value.

    Examples
    --------
    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> y = diagram.add("y", blocks.Delay(1.5), u)
    >>> diagram.simulate(stop=3, step=1)[y].round(3).tolist()
    [0.0, 0.0, 0.5, 1.5]
    """

    delay: float = parameter("the dead time", unit="s", at_least=0)
    initial: float = parameter("the output until the delay has passed", default=0.0)

    def output(self, x: None, u: Value) -> Value:
        return u if self.delay == 0 else delayed(u, self.delay, self.initial)


@dataclass(frozen=True)
class VariableDelay(Block):
    """A transport delay whose length is a signal, y(t) = u(t - delay(t)).

    A delay below 0 or above `longest` is replaced by that bound, with a warning.

    Examples
    --------
    With u = t and a delay of t / 4, the output is 3 t / 4.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Clock())
    >>> delay = diagram.add("delay", blocks.Ramp(slope=0.25))
    >>> y = diagram.add("y", blocks.VariableDelay(), u, delay)
    >>> diagram.simulate(stop=2, step=0.1, every=10)[y].round(3).tolist()
    [0.0, 0.75, 1.5]
    """

    inputs = ("in", "delay")

    longest: float | None = parameter(
        "how much of the past to keep; all if left out", default=None, unit="s", above=0
    )
    initial: float = parameter("the input before time 0", default=0.0)

    def output(self, x: None, u: Ports) -> Value:
        signal, delay = u
        warn_when(delay < -1e-9 * now(), "its delay is negative, and is taken as 0")
        if self.longest is not None:
            too_long = delay > self.longest * (1 + 1e-9)
            warn_when(too_long, "its delay is above 'longest', and is taken as that")
        past = delayed_by_signal(
            signal, clip(delay, None, self.longest), self.longest, self.initial
        )
        return where(delay <= 0, signal, past)
