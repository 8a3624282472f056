"""Closing the loop in one's own code."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from looplab import InputError, LooplabWarning
from looplab import blocks as b


def test_own_controller_gives_what_the_block_gives(wire, backend):
    plant = {
        "late": (b.FOPDT(1.5, 1.2, 0.373), "u"),
        "n": b.Noise(1e-5, sample_time=0.07),
        "y": (b.Sum(), "late", "n"),
    }
    whole = wire(
        **plant, e=(b.Expression("1 - y"), "y"), u=(b.DiscretePID(0.8, sample_time=0.1), "e")
    ).simulate(12, 0.01, seed=3)
    stepper = wire(**plant, u=b.Constant(0)).stepper(0.01, seed=3, backend=backend)
    for _ in range(120):
        stepper.set("u", 0.8 * (1 - stepper["y"]))
        stepper.advance(0.1)
    assert stepper.time == 12
    assert_array_equal(stepper.result().time, whole.time)
    assert_allclose(stepper.result()["y"], whole["y"], atol=1e-13)


def test_a_new_input_is_seen_at_once_also_by_a_sampler(wire):
    stepper = wire(
        u=b.Constant([1, 2]),
        held=(b.ZeroOrderHold(sample_time=0.2), "u.1"),
        before=(b.UnitDelay(sample_time=0.2), "u.1"),
    ).stepper(0.1)
    stepper.advance(0.2)
    stepper.set("u", [9, 9])
    stepper.set("u", [3, 4])
    assert (list(stepper["u"]), stepper["held"], stepper["before"]) == ([3, 4], 4, 2)
    stepper.advance()
    stepper.set("u", 5)
    assert (list(stepper["u"]), stepper["held"]) == ([5, 5], 4)


def test_reset_repeats_the_run_and_any_block_can_be_an_input(wire):
    loop = wire(e=(b.Gain(-1), "y"), u=(b.PID(1), "e"), y=(b.FOPDT(2, 1, 0.5, initial=1), "u"))
    stepper = loop.stepper(0.01, inputs=["u"])
    for _ in range(2):
        assert (stepper.time, stepper["u"]) == (0, 0)
        stepper.set("u", 3)
        stepper.advance(25)
        t = stepper.result().time
        exact = np.exp(-t) - 6 * np.expm1(-np.maximum(t - 0.5, 0))
        assert_allclose(stepper.result()["y"], exact, atol=1e-9)
        stepper.reset()


def test_stepping_alone_changes_no_number(wire):
    loop = wire(e=(b.Gain(-1), "y"), u=(b.Relay(), "e"), y=(b.FOPDT(1, 1, 0.5), "u"))
    stepper = loop.stepper(0.05)
    for _ in range(200):
        stepper.advance()
    assert_allclose(stepper.result()["y"], loop.simulate(10, 0.05)["y"], atol=1e-9)


def test_misuse_is_explained(wire):
    loop = wire(u=b.Constant(0), y=(b.FOPDT(1, 1), "u"))
    stepper = loop.stepper(0.1)
    for call, words in (
        (lambda: stepper.set("y", 1), "'y' is no input. The inputs are: u"),
        (lambda: stepper.set("u", np.nan), "finite"),
        (lambda: stepper.set("u", "1"), "finite"),
        (lambda: stepper.set("u", [1, 2]), "is a scalar"),
        (lambda: stepper.advance(0.15), "whole number of steps"),
        (lambda: stepper.advance(-1), "whole number of steps"),
        (lambda: stepper["z"], "not recorded"),
        (lambda: loop.stepper(0.1, inputs=["v"]), "no block"),
    ):
        with pytest.raises(InputError, match=words):
            call()
    with pytest.warns(LooplabWarning, match="unstable"):
        loop.stepper(5)
