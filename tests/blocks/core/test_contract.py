"""Blocks that a user writes."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from looplab import InputError, SimulationError
from looplab.blocks import (
    FOPDT,
    Block,
    Composite,
    Constant,
    Gain,
    Noise,
    SampledBlock,
    Step,
    Sum,
    parameter,
    where,
)


@dataclass(frozen=True)
class LeadLag(Block):
    lead: float = parameter("time constant of the zero", unit="s")
    lag: float = parameter("time constant of the pole", unit="s", above=0)

    def initial_state(self):
        return 0.0

    def derivative(self, x, u):
        return (u - x) / self.lag

    def output(self, x, u):
        return x + self.lead * self.derivative(x, u) if self.lead else x


@dataclass(frozen=True)
class TwoLags(Composite):
    outputs = ("slow", "fast")
    lag: float = parameter("of each", default=1.0)

    def compose(self, parts):
        parts.add("first", FOPDT(1, self.lag), "in")
        return parts.add("second", FOPDT(1, self.lag), "first"), "-first"


def test_a_block_is_one_small_class(wire, backend):
    result = wire(u=Step(), y=(LeadLag(3, 2), "u")).simulate(4, 0.01, backend=backend)
    assert_allclose(result["y"], 1 + 0.5 * np.exp(-result.time / 2), atol=1e-10)


def test_equations_also_work_on_plain_numbers():
    assert LeadLag(3, 2).output(1.0, 5.0) == 7


def test_feed_through_follows_from_the_equations_and_the_parameters(wire):
    def loop(lead):
        return wire(r=Step(), e=(Sum(), "r", "-y"), y=(LeadLag(lead, 2), "e"))

    assert loop(0).simulate(1, 0.01)["y"][-1] == pytest.approx(0.5 * (1 - math.exp(-1)))
    assert "loop_factor" not in loop(0).source()
    assert "loop_factor" in loop(1).source()


def test_feed_through_is_per_port(wire):
    @dataclass(frozen=True)
    class Crossed(Block):
        inputs, outputs = ("a", "b"), ("twice_a", "b_plus_one")

        def output(self, x, u):
            return 2 * u[0], u[1] + 1

    result = wire(one=Constant(3), y=(Crossed(), "one", "y.twice_a")).simulate(1, 1)
    assert result["y.b_plus_one"].tolist() == [7, 7]


def test_composites_nest(wire):
    result = wire(u=Step(), y=(TwoLags(0.5), "u")).simulate(3, 0.005)
    decay = np.exp(-2 * result.time)
    assert_allclose(result["y"], 1 - (1 + 2 * result.time) * decay, atol=1e-9)
    assert_allclose(result["y.fast"], decay - 1, atol=1e-9)


def test_a_part_checks_the_numbers_that_it_is_handed(wire):
    with pytest.raises(InputError, match="block 'y': 'time_constant' must be above 0, not -2"):
        wire(u=Step(), y=(TwoLags(-2), "u")).simulate(1, 0.1)


def test_noise_parts_have_streams_of_their_own(wire):
    @dataclass(frozen=True)
    class Hiss(Composite):
        inputs, outputs = (), ("left", "right")

        def compose(self, parts):
            return [parts.add(name, Noise(1, sample_time=1)) for name in self.outputs]

    result = wire(a=Hiss(), b=Hiss()).simulate(3, 1)
    assert len({result[name][0] for name in result}) == 4


def test_sampled_block(wire):
    @dataclass(frozen=True)
    class Accumulator(SampledBlock):
        def initial_state(self):
            return 0

        def update(self, x, u):
            return x + u

        def output(self, x, u):
            return x + u

    result = wire(u=Constant(2), y=(Accumulator(sample_time=0.25), "u")).simulate(0.6, 0.1)
    assert result["y"].tolist() == [2, 2, 2, 4, 4, 6, 6]


def test_a_jump_resets_a_continuous_state(wire, backend):
    @dataclass(frozen=True)
    class Ball(Block):
        inputs = ()

        def initial_state(self):
            return 1, 0

        def derivative(self, x, u):
            return x[1], -2

        def jump(self, x, u):
            return x[0], where((x[0] <= 0) & (x[1] < 0), -0.5 * x[1], x[1])

        def output(self, x, u):
            return x[0]

    result = wire(ball=Ball()).simulate(1.9, 0.03, backend=backend)
    t = result.time
    assert_allclose(result["ball"], np.where(t < 1, 1 - t**2, (t - 1) * (2 - t)), atol=1e-10)


def test_a_jump_that_never_rests_is_named(wire):
    @dataclass(frozen=True)
    class Restless(Gain):
        def initial_state(self):
            return 0

        def jump(self, x, u):
            return x + 1

    with pytest.raises(SimulationError, match="'y' jumps without end at t = 0"):
        wire(u=Step(), y=(Restless(1), "u")).simulate(1, 0.1)


@pytest.mark.parametrize(
    "equation, words",
    [
        (lambda u: 1 if u > 0 else 0, "Use `where`"),
        (lambda u: math.exp(u), "math module"),
        (lambda u: u.missing, r"test_contract.py:\d+ with AttributeError"),
        (lambda u: (u, u), "must return 1 value"),
        (lambda u: None, "must return 1 value"),
    ],
)
def test_mistakes_in_equations_get_a_message(wire, equation, words):
    @dataclass(frozen=True)
    class Faulty(Block):
        def output(self, x, u):
            return equation(u)

    with pytest.raises(InputError, match=f"block 'y': .*{words}"):
        wire(u=Step(), y=(Faulty(), "u")).simulate(1, 0.1)


def test_a_missing_decorator_is_pointed_out():
    class Bare(Block):
        gain: float = parameter("a factor", default=1.0)

    with pytest.raises(InputError, match="needs @dataclass"):
        Bare()


def test_a_composite_that_contains_itself_is_refused(wire):
    @dataclass(frozen=True)
    class Mirror(Composite):
        def compose(self, parts):
            return parts.add("again", Mirror(), "in")

    with pytest.raises(InputError, match="contains itself"):
        wire(u=Step(), y=(Mirror(), "u")).simulate(1, 0.1)
