"""Linear blocks in continuous time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Literal

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.linear_systems import Ratio, check_ratio, pade
from looplab.blocks._core.parameters import parameter, parameter_of_kind
from looplab.blocks._core.polynomials import MAX_ORDER
from looplab.blocks._core.recording import has_started
from looplab.blocks._core.signals import added_product, vector_of, weighted_sums
from looplab.blocks._core.symbol import Value, where
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.arithmetic import Gain, Sum
from looplab.blocks._library.delays import Delay
from looplab.blocks._library.integrators import Integrator

_MAX_PADE_ORDER = 30


@dataclass(frozen=True)
class FOPDT(Composite):
    """First order plus dead time, gain exp(-delay s) / (time_constant s + 1).

    The delay comes before the lag, so an initial value starts to decay at once. To start at an
    operating point, give both `initial` and `initial_input`.

    Examples
    --------
    After the delay, the step response is 2 (1 - exp(-(t - 1))).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.FOPDT(gain=2, time_constant=1, delay=1), u)
    >>> diagram.simulate(stop=3, step=0.01, every=100)[y].round(3).tolist()
    [0.0, 0.0, 1.264, 1.729]
    """

    gain: float = parameter("the static gain")
    time_constant: float = parameter("the time constant", unit="s", above=0)
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)
    initial: float = parameter("the output at time 0", default=0.0)
    initial_input: float = parameter("the input before time 0", default=0.0)
    unstable: bool = parameter("divide by time_constant s - 1 instead", default=False)

    def compose(self, parts: Wiring) -> str:
        parts.add("late", Delay(self.delay, self.initial_input), "in")
        parts.add("target", Gain(self.gain), "late")
        parts.add("gap", Sum(), "target", "y" if self.unstable else "-y")
        parts.add("rate", Gain(1 / self.time_constant), "gap")
        return parts.add("y", Integrator(self.initial), "rate")


@dataclass(frozen=True)
class SOPDT(Composite):
    """Second order plus dead time, with two time constants or with one and a damping ratio.

    With `time_constant2` it is gain (lead s + 1) exp(-delay s) / ((T s + 1) (T2 s + 1)). With
    `damping` the denominator is T^2 s^2 + 2 damping T s + 1, so T is 1 over the natural frequency.
    It starts at rest.

    Examples
    --------
    With critical damping, the step response is 1 - (1 + t) exp(-t).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.SOPDT(gain=1, time_constant=1, damping=1), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [0.0, 0.264, 0.594]
    """

    gain: float = parameter("the static gain")
    time_constant: float = parameter("T, the first time constant", unit="s", above=0)
    time_constant2: float | None = parameter(
        "T2, the second time constant", default=None, unit="s", at_least=0
    )
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)
    damping: float | None = parameter("the damping ratio", default=None)
    lead: float = parameter("time constant of a zero", default=0.0, unit="s")

    def check(self) -> None:
        if (self.time_constant2 is None) == (self.damping is None):
            raise error_at("give either 'time_constant2' or 'damping'.")

    def compose(self, parts: Wiring) -> str:
        first, second = self.time_constant, self.time_constant2
        if second is None:
            assert self.damping is not None
            denominator = [first * first, 2 * self.damping * first, 1]
        else:
            denominator = [first * second, first + second, 1]
        numerator = [self.gain * self.lead, self.gain]
        return parts.add("y", TransferFunction(numerator, denominator, self.delay), "in")


@dataclass(frozen=True)
class LeadLag(Composite):
    """The filter gain (lead s + 1) / (lag s + 1). It starts at rest.

    A unit step makes the output jump to gain lead / lag at once.

    Examples
    --------
    The step response is 1 + 2 exp(-t).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.LeadLag(lead=3, lag=1), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [3.0, 1.736, 1.271]
    """

    lead: float = parameter("time constant of the zero", unit="s")
    lag: float = parameter("time constant of the pole", unit="s", above=0)
    gain: float = parameter("the static gain", default=1.0)

    def compose(self, parts: Wiring) -> str:
        ratio = TransferFunction([self.gain * self.lead, self.gain], [self.lag, 1])
        return parts.add("y", ratio, "in")


@dataclass(frozen=True)
class Derivative(Block):
    """The filtered derivative, s / (filter_time s + 1).

    An input that does not start at `initial_input` counts as a step, and gives a spike at time 0.
    `initial_input: first` avoids that.

    Examples
    --------
    For a ramp of slope 3, the output is 3 (1 - exp(-2 t)).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Ramp(slope=3))
    >>> y = diagram.add("y", blocks.Derivative(filter_time=0.5), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [0.0, 2.594, 2.945]
    """

    filter_time: float = parameter("time constant of the filter", unit="s", above=0)
    initial_input: Literal["first"] | float = parameter(
        "the input before time 0; `first` takes the input at time 0", default=0.0
    )

    def initial_state(self) -> Value:
        return 0.0 if isinstance(self.initial_input, str) else self.initial_input

    def derivative(self, x: Value, u: Value) -> Value:
        return (u - x) / self.filter_time

    def jump(self, x: Value, u: Value) -> Value:
        return where(has_started(), x, u) if isinstance(self.initial_input, str) else x

    def output(self, x: Value, u: Value) -> Value:
        return self.derivative(self.jump(x, u), u)


@dataclass(frozen=True)
class Pade(Composite):
    """The Padé approximation of a dead time, to compare with the exact `delay`.

    The first order is (1 - delay s / 2) / (1 + delay s / 2). Unlike a true delay, it responds to a
    step at once, and with an odd order in the wrong direction.

    Examples
    --------
    The step response is 1 - 2 exp(-t).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.Pade(delay=2, order=1), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [-1.0, 0.264, 0.729]
    """

    delay: float = parameter("the dead time", unit="s", at_least=0)
    order: int = parameter("the degree of the numerator and the denominator", default=1, at_least=1)

    def check(self) -> None:
        if self.order > _MAX_PADE_ORDER:
            raise error_at(f"'order' goes up to {_MAX_PADE_ORDER}, not {self.order}.", "order")

    def compose(self, parts: Wiring) -> str:
        ratio = pade(self.delay, self.order)
        return parts.add("y", TransferFunction(ratio.numerator, ratio.denominator), "in")


@dataclass(frozen=True)
class StateSpaceBlock(Block):
    """The base of the continuous and the discrete state-space block."""

    elementwise = False

    a: Sequence[Sequence[float]] = parameter("a row and a column for each state")
    b: Sequence[Sequence[float]] = parameter("a row for each state; a plain list for one input")
    c: Sequence[Sequence[float]] = parameter("a row for each output")
    d: Sequence[Sequence[float]] = parameter("a row for each output", default=((0.0,),))
    initial: Sequence[float] = parameter("the state at time 0", default=(0.0,))

    def check(self) -> None:
        states = len(self.a)
        if len(self.b) == 1 < states:
            object.__setattr__(self, "b", tuple((each,) for each in self.b[0]))
        inputs, outputs = len(self.b[0]), len(self.c)
        if len(self.d) == 1 == inputs and len(self.d[0]) == outputs:
            object.__setattr__(self, "d", tuple((each,) for each in self.d[0]))
        wanted = {"a": (states, states), "b": (states, inputs), "c": (outputs, states)}
        if self.d != ((0,),):
            wanted["d"] = outputs, inputs
        for name, (rows, columns) in wanted.items():
            matrix = getattr(self, name)
            if (len(matrix), len(matrix[0])) != (rows, columns):
                raise error_at(
                    f"{name!r} is {len(matrix)} by {len(matrix[0])}, and must be {rows} by "
                    f"{columns} for {states} state(s), {inputs} input(s) and {outputs} output(s). "
                    "Write a matrix as a list of rows.",
                    name,
                )
        if len(self.initial) not in (1, states):
            message = (
                f"'initial' has {len(self.initial)} numbers for {states} states. Give one each."
            )
            raise error_at(message, "initial")

    def initial_state(self) -> Sequence[Value]:
        return tuple(self.initial) * (len(self.a) // len(self.initial))

    def next_state(self, x: Sequence[Value], u: Any) -> list[Value]:
        """Compute a x + b u.

        Parameters
        ----------
        x : sequence of Value
            The state.
        u : Value or array
            The input.

        Returns
        -------
        list of Value
            The state's rate of change or, in discrete time, the state at the next sample.
        """
        return added_product(weighted_sums(self.a, x), self.b, self._input(u))

    def output(self, x: Sequence[Value], u: Any) -> list[Value]:
        inputs = self._input(u)
        has_full_d = (len(self.d), len(self.d[0])) == (len(self.c), len(inputs))
        feedthrough = self.d if has_full_d else [[0.0] * len(inputs)] * len(self.c)
        return added_product(weighted_sums(self.c, x), feedthrough, inputs)

    def _input(self, u: Any) -> list[Value]:
        return vector_of(u, len(self.b[0]), "its matrix 'b'")


@dataclass(frozen=True)
class StateSpace(StateSpaceBlock):
    """The equations x' = a x + b u and y = c x + d u. Several inputs or outputs are a vector.

    Write a matrix as a list of rows. `initial` is the state at time 0, not the output.

    Examples
    --------
    The step response of a double integrator is t^2 / 2.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.StateSpace(a=[[0, 1], [0, 0]], b=[0, 1], c=[1, 0]), u)
    >>> diagram.simulate(stop=3, step=1)[y].round(3).tolist()
    [0.0, 0.5, 2.0, 4.5]
    """

    def derivative(self, x: Sequence[Value], u: Any) -> list[Value]:
        return self.next_state(x, u)


@dataclass(frozen=True)
class ZeroPoleGain(Composite):
    """gain (s - z1) (s - z2) ... / ((s - p1) (s - p2) ...), with a dead time. It starts at rest.

    Write a complex pair as `-1+2j, -1-2j`, or as `[-1, 2]`, whose parts may be formulas. The block
    is a series of first- and second-order sections, so a high order loses no accuracy.

    Examples
    --------
    The step response of 6 / (s + 2) is 3 (1 - exp(-2 t)).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.ZeroPoleGain(zeros=[], poles=[-2], gain=6), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [0.0, 2.594, 2.945]
    """

    zeros: Sequence[Any] = parameter_of_kind("roots", "the roots of the numerator; [] for none")
    poles: Sequence[Any] = parameter_of_kind("roots", "the roots of the denominator")
    gain: float = parameter("the leading factor, which is not the static gain", default=1.0)
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)

    def check(self) -> None:
        zeros, poles = (sum(len(f) - 1 for f in _factors(r)) for r in (self.zeros, self.poles))
        if zeros > poles:
            message = f"it is improper, with {zeros} zeros and {poles} poles. Add a fast pole."
            raise error_at(message, "zeros")
        if poles > MAX_ORDER:
            raise error_at(f"it has {poles} poles, and the limit is {MAX_ORDER}.", "poles")

    def compose(self, parts: Wiring) -> str:
        signal = parts.add("late", Delay(self.delay), "in")
        sections = zip_longest(_factors(self.zeros), _factors(self.poles), fillvalue=[1.0])
        for number, ratio in enumerate(sections):
            signal = parts.add(f"section{number}", TransferFunction(*ratio), signal)
        return parts.add("y", Gain(self.gain), signal)


def _factors(roots: Sequence[Any]) -> list[list[float]]:
    """Real polynomial factors: quadratics from slow to fast, then at most one linear factor."""
    pairs = [root for root in roots if isinstance(root, tuple)]
    real = sorted((root for root in roots if not isinstance(root, tuple)), key=abs)
    quadratics = [[1.0, -2 * a, a * a + b * b] for a, b in pairs]
    quadratics += [[1.0, -a - b, a * b] for a, b in zip(real[::2], real[1::2], strict=False)]
    quadratics.sort(key=lambda each: abs(each[2]))
    return [*quadratics, [1.0, -real[-1]]] if len(real) % 2 else quadratics


@dataclass(frozen=True)
class TransferFunction(Composite):
    """A ratio of polynomials in s, with a dead time. It starts at rest.

    It is numerator(s) exp(-delay s) / denominator(s). `numerator: [1]` and `denominator: [2, 3, 1]`
    give 1 / (2 s^2 + 3 s + 1). The numerator's degree must not exceed the denominator's.

    Examples
    --------
    The step response of that ratio is (1 - exp(-t / 2))^2.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.TransferFunction([1], [2, 3, 1]), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [0.0, 0.155, 0.4]
    """

    numerator: Sequence[float] = parameter("coefficients, in falling powers of s")
    denominator: Sequence[float] = parameter("coefficients, in falling powers of s")
    delay: float = parameter("the dead time", default=0.0, unit="s", at_least=0)

    def check(self) -> None:
        remedy = "Multiply the denominator by a fast lag such as (0.01 s + 1) for each extra zero."
        check_ratio(self.numerator, self.denominator, remedy)

    def compose(self, parts: Wiring) -> str:
        ratio = Ratio(self.numerator, self.denominator).monic()
        parts.add("late", Delay(self.delay), "in")
        return parts.add("y", _MonicRatio(ratio.numerator, ratio.denominator[1:]), "late")


@dataclass(frozen=True)
class _MonicRatio(Block):
    """b(s) / (s^n + a(s)) in controllable canonical form.

    With v = u / (s^n + a(s)), the states are the derivatives of v, from order n - 1 down to 0.
    """

    b: Sequence[float]
    a: Sequence[float]

    def initial_state(self) -> tuple[Value, ...]:
        return (0.0,) * len(self.a)

    def derivative(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        return self._derivatives(x, u)[:-1]

    def output(self, x: tuple[Value, ...], u: Value) -> Value:
        terms = zip(reversed(self.b), reversed(self._derivatives(x, u)), strict=False)
        return sum(b * derivative for b, derivative in terms)

    def _derivatives(self, x: tuple[Value, ...], u: Value) -> tuple[Value, ...]:
        """The derivatives of v, from order n down to 0."""
        return (u - sum(a * state for a, state in zip(self.a, x, strict=True)), *x)
