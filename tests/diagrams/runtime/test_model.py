"""A compiled model serves other numbers only where a new trace would give the same."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from looplab import InputError
from looplab import blocks as b
from looplab.diagrams._runtime import model


def test_other_numbers_need_no_other_trace(wire, traces):
    for gain, lag in [(1, 2), (3, 0.5), (-2, 1)]:
        loop = wire(u=b.Constant(gain), y=(b.FOPDT(2, lag, 0.25), "u"))
        result = loop.simulate(1, 0.01)
        exact = -2 * gain * np.expm1(-np.maximum(result.time - 0.25, 0) / lag)
        assert_allclose(result["y"], exact, atol=1e-8)
        assert_allclose(loop.simulate(1, 0.01, initial="steady")["y"], 2 * gain)
        assert loop.linearise("u", "y").poles() == pytest.approx([-1 / lag])
    assert len(traces) == 3


NUMBERS = st.sampled_from([0.0, 0.5, 1.0, 2.0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")
@given(st.lists(st.tuples(*[NUMBERS] * 5), min_size=2, max_size=3))
def test_a_bound_model_gives_the_bits_of_a_new_one(wire, sets):
    def outcome(kp, ki, delay, lead, seed):
        loop = wire(
            r=b.Step(delay / 3),
            n=b.Noise(1e-4, sample_time=0.25),
            e=(b.Sum(), "r", "-y", "n"),
            u=(b.PID(kp, ki, upper=1 + lead), "e"),
            y=(b.TransferFunction([lead, 1], [1, 1], delay), "u"),
        )
        try:
            result = loop.simulate(2, 0.125, seed=int(seed), backend="python")
        except InputError as error:
            return str(error)
        return result["y"].tobytes(), result.warnings, result._signals.step_times()

    bound = [outcome(*numbers) for numbers in sets]
    for numbers, expected in zip(sets, bound, strict=True):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(model, "_built_in_models", model.ModelCache())
            assert outcome(*numbers) == expected


def test_a_loop_that_becomes_singular_is_refused(wire):
    def loop(gain):
        return wire(r=b.Step(), a=(b.Sum(), "r", "c"), c=(b.Gain(gain), "a"))

    assert loop(0.5).simulate(1, 1)["a"][-1] == pytest.approx(2)
    with pytest.raises(InputError, match="is singular"):
        loop(1).simulate(1, 1)


def test_a_table_or_a_label_is_part_of_the_structure(wire):
    for value, label in [(2, "a"), (3, "a"), (3, "b")]:
        result = wire(y=b.Table([0, 1], [0, value], label=label)).simulate(1, 1)
        assert (result["y"][-1], result._signals.find("y")[0][0].label) == (value, label)


def test_a_plug_in_is_traced_anew_since_it_may_read_anything(wire):
    outside = {"value": 1.0}

    @dataclass(frozen=True)
    class Reader(b.Block):
        inputs = ()

        def output(self, x, u):
            return outside["value"]

    diagram = wire(y=Reader())
    assert diagram.simulate(1, 1)["y"][-1] == 1
    outside["value"] = 2.0
    assert diagram.simulate(1, 1)["y"][-1] == 2


def test_a_mistake_in_a_plug_in_is_placed_in_its_own_file(wire):
    @dataclass(frozen=True)
    class Mistaken(b.Block):
        def output(self, x, u):
            return b.sqrt(None)

    with pytest.raises(InputError, match=r"its equations failed at .*test_model\.py"):
        wire(u=b.Step(), y=(Mistaken(), "u")).simulate(1, 1)
