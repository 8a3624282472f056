"""Nonlinear processes from the literature."""

from collections.abc import Sequence
from dataclasses import dataclass

from looplab.blocks._core.block import Block
from looplab.blocks._core.errors import error_at
from looplab.blocks._core.functions import clip, limited_rate, maximum, sqrt
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.symbol import Value, where

Pair = tuple[Value, Value]


@dataclass(frozen=True)
class Bioreactor(Block):
    """A continuous fermenter with substrate inhibition, driven by its dilution rate D.

    With biomass X and substrate S in g/l, and time in hours: X' = (mu - D) X and S' = D (feed - S)
    - mu X / biomass_yield, where mu = mu_max S / (km + S + ki S^2). The defaults are those of Gerov
    and Jovanović (2019). By default it starts at an unstable steady state, where it needs a
    controller to stay.

    Examples
    --------
    Without biomass, the substrate approaches the feed as 4 (1 - exp(-D t)).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> d = diagram.add("d", blocks.Constant(0.5))
    >>> tank = diagram.add("tank", blocks.Bioreactor(initial=[0, 0]), d)
    >>> diagram.simulate(stop=2, step=0.01, every=100)["tank.substrate"].round(3).tolist()
    [0.0, 1.574, 2.528]
    """

    outputs = ("biomass", "substrate")

    mu_max: float = parameter("greatest growth rate", default=0.53, unit="1/h", above=0)
    km: float = parameter("saturation constant", default=0.12, unit="g/l", above=0)
    ki: float = parameter("inhibition constant", default=0.4545, unit="l/g", at_least=0)
    feed: float = parameter("substrate in the feed", default=4.0, unit="g/l", at_least=0)
    biomass_yield: float = parameter("biomass made from a unit of substrate", default=0.4, above=0)
    dilution: float = parameter(
        "the rate D whose unstable steady state is the default start",
        default=0.3,
        unit="1/h",
        above=0,
    )
    initial: Sequence[float] | None = parameter(
        "biomass and substrate at time 0; the unstable steady state if left out",
        default=None,
        unit="g/l",
        at_least=0,
    )

    def check(self) -> None:
        _check_pair(self.initial_state(), "[biomass, substrate]")

    def initial_state(self) -> Sequence[Value]:
        if self.initial is not None:
            return self.initial
        # Growth equals dilution at two levels of substrate. The higher is the unstable one.
        excess_growth = self.mu_max / self.dilution - 1
        discriminant = excess_growth * excess_growth - 4 * self.ki * self.km
        if self.ki > 0 and excess_growth > 0 and discriminant >= 0:
            substrate = (excess_growth + sqrt(discriminant)) / (2 * self.ki)
            if substrate < self.feed:
                return self.biomass_yield * (self.feed - substrate), substrate
        raise error_at(
            f"these constants have no unstable steady state at the dilution {self.dilution:g}. "
            "Give 'initial: [biomass, substrate]'."
        )

    def derivative(self, x: Pair, u: Value) -> Pair:
        biomass, substrate = x
        growth = self.mu_max * substrate / (self.km + substrate + self.ki * substrate * substrate)
        uptake = growth * biomass / self.biomass_yield
        return (growth - u) * biomass, u * (self.feed - substrate) - uptake

    def output(self, x: Pair, u: Value) -> Pair:
        return x


@dataclass(frozen=True)
class CoupledTanks(Block):
    """Two tanks joined by a valve, from the pump's volts to the level sensors' volts.

    With levels H in mm: area H1' = pump_gain u - q - c1 sqrt(H1) and area H2' = q - c2 sqrt(H2),
    where q = c12 sign(H1 - H2) sqrt(abs(H1 - H2)). Each output is sensor_gain H. A full tank
    overflows. The defaults are calibrated to the model in Burn and Cox (2018) and are not
    measurements of their rig.

    Examples
    --------
    At 2 V, the second level settles at sensor_gain (2 pump_gain / c2)^2.

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Constant(2))
    >>> tanks = diagram.add("tanks", blocks.CoupledTanks(), u)
    >>> round(float(diagram.simulate(stop=4000, step=1)["tanks.level2"][-1]), 2)
    4.18
    """

    outputs = ("level1", "level2")

    area: float = parameter("cross-section of each tank", default=9350.0, unit="mm^2", above=0)
    pump_gain: float = parameter("inflow for a volt", default=11870.0, unit="mm^3/s/V", at_least=0)
    c12: float = parameter("valve between the tanks", default=3480.0, unit="mm^2.5/s", at_least=0)
    c1: float = parameter("drain of tank 1", default=0.0, unit="mm^2.5/s", at_least=0)
    c2: float = parameter("drain of tank 2", default=2322.0, unit="mm^2.5/s", at_least=0)
    height: float = parameter("level at which a tank overflows", default=250.0, unit="mm", above=0)
    sensor_gain: float = parameter("reading for a millimetre", default=0.04, unit="V/mm", above=0)
    initial: Sequence[float] = parameter(
        "both readings at time 0", default=(0.0, 0.0), unit="V", at_least=0
    )

    def check(self) -> None:
        _check_pair(self.initial, "[level1, level2]")
        full = self.height * self.sensor_gain
        if maximum(*self.initial) > full:
            raise error_at(f"'initial' is in sensor volts, and a full tank is {full:g}.", "initial")

    def initial_state(self) -> list[Value]:
        return [reading / self.sensor_gain for reading in self.initial]

    def derivative(self, x: Pair, u: Value) -> list[Value]:
        first, second = x
        between = self.c12 * (_sqrt_of_head(first - second) - _sqrt_of_head(second - first))
        into_first = self.pump_gain * u - between - self.c1 * _sqrt_of_head(first)
        # The valves' flows are 0 in an empty tank. Only a reversed pump could drain it further.
        is_dry = where(u < 0, first, 1) <= 0
        into_first = where(is_dry, maximum(into_first, 0), into_first)
        flows = into_first, between - self.c2 * _sqrt_of_head(second)
        return [
            limited_rate(level, flow / self.area, None, self.height)
            for level, flow in zip(x, flows, strict=True)
        ]

    def jump(self, x: Pair, u: Value) -> list[Value]:
        return [clip(level, 0, self.height) for level in x]

    def output(self, x: Pair, u: Value) -> list[Value]:
        return [self.sensor_gain * level for level in self.jump(x, u)]


def _sqrt_of_head(head: Value) -> Value:
    return sqrt(maximum(head, 0))


def _check_pair(initial: Sequence[Value], form: str) -> None:
    if len(initial) != 2:
        raise error_at(f"'initial' must be two numbers, {form}, not {len(initial)}.", "initial")
