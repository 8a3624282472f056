"""Edges, resets and conditional subsystems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import looplab
from looplab import blocks as b

EVENTS = pytest.mark.parametrize("events", ["locate", "grid"])


@EVENTS
@pytest.mark.parametrize("rules", ["looplab", "simulink"])
def test_a_reset_acts_with_either_kind_of_events(wire, events, rules):
    diagram = wire(one=b.Constant(1), go=b.Step(0.5))
    diagram.add("y", b.Integrator(rules=rules), **{"in": "one", "reset": "go"})
    result = diagram.simulate(1, 0.25, events=events, backend="python")
    assert_allclose(result["y"], [0, 0.25, 0, 0.25, 0.5])


def counter(wire, **condition):
    parts = wire(last=(b.UnitDelay(sample_time=1), "n"), n=(b.Expression("last + 1"), "last"))
    return b.Subsystem(parts, inputs=["go"], outputs=["n"], **condition)


@pytest.mark.parametrize(
    "levels, edge, counts",
    [
        ([1, 1, -1, 1], "rising", [0, 0, 0, 1]),
        ([-1, 0, 1, 1], "rising", [0, 1, 1, 1]),
        ([-1, 0, 0, 1], "rising", [0, 1, 1, 2]),
        ([0, -1, 0, -1], "falling", [0, 1, 1, 2]),
        ([1, 0, -1, 1], "either", [0, 1, 1, 2]),
    ],
)
def test_passing_through_zero_is_one_edge_and_staying_there_makes_two(wire, levels, edge, counts):
    go = b.Table(range(4), levels, "hold")
    diagram = wire(go=go, y=(counter(wire, trigger="go", edge=edge), "go"))
    assert_array_equal(diagram.simulate(3, 1, events="grid", backend="python")["y"], counts)


def test_a_trigger_is_located_between_rows(wire, backend):
    sampler = b.Subsystem(
        wire(out=(b.Output(), "u")),
        inputs=["u", "go"],
        outputs=["out"],
        trigger="go",
        edge="either",
    )
    diagram = wire(clock=b.Clock(), go=b.Sine(frequency=1, phase=1), y=(sampler, "clock", "go"))
    result = diagram.simulate(7, 1, backend=backend)
    assert_allclose(result["y"], [0] * 3 + [np.pi - 1] * 3 + [2 * np.pi - 1] * 2, atol=1e-9)


@EVENTS
@pytest.mark.parametrize("restart, counts", [(False, [1, 2, 2, 3, 4]), (True, [1, 2, 2, 1, 2])])
def test_a_sampler_pauses_while_it_is_disabled(wire, events, restart, counts):
    go = b.Table(range(5), [1, 1, 0, 1, 1], "hold")
    diagram = wire(go=go, y=(counter(wire, enable="go", restart=restart), "go"))
    assert_array_equal(diagram.simulate(4, 1, events=events, backend="python")["y"], counts)


def test_a_conditional_subsystem_is_saved_and_swept_but_not_analysed(wire, folder):
    block = counter(wire, trigger="go", edge="falling", initial_outputs={"n": -1})
    diagram = wire(go=b.Sine(frequency=1), y=(block, "go"))
    looplab.save(diagram, "loop.yaml", 20, 0.5)
    study = {"sweep": {"vary": {"go.frequency": [0.1, 1, 2]}, "measure": {"n": "last(y)"}}}
    assert_array_equal(looplab.load("loop.yaml", study).sweep()["n"], [-1, 3, 6])
    with pytest.raises(looplab.InputError, match="runs only when enabled or triggered"):
        diagram.steady_state()


@pytest.mark.parametrize(
    "part, condition, words",
    [
        (b.Integrator(), {"trigger": "go"}, "continuous, in a triggered subsystem"),
        (b.Delay(1), {"enable": "go"}, "Move the delay outside"),
        (b.Gain(1), {"enable": "og"}, "'enable' names 'og', which is no such port"),
        (b.Gain(1), {"restart": True}, "does nothing without 'enable'"),
        (b.Gain(1), {"enable": "go", "initial_outputs": {"y": [1, 2]}}, "its initial value"),
    ],
)
def test_a_condition_that_cannot_work_is_refused(wire, part, condition, words):
    def run():
        block = b.Subsystem(wire(y=(part, "go")), inputs=["go"], outputs=["y"], **condition)
        wire(go=b.Step(), y=(block, "go")).simulate(1, 1)

    with pytest.raises(looplab.InputError, match=words):
        run()


def test_random_numbers_have_their_distributions_and_follow_the_seed(wire):
    diagram = wire(
        normal=b.RandomNumber(1, 4, sample_time=1),
        even=b.UniformRandomNumber(2, 5, sample_time=1),
        fixed=b.Noise(1, sample_time=1, stream=23341),
    )
    first, second = (diagram.simulate(5000, 1, seed=seed) for seed in (0, 1))
    assert stats.kstest(first["normal"], stats.norm(1, 2).cdf).pvalue > 0.001
    assert stats.kstest(first["even"], stats.uniform(2, 3).cdf).pvalue > 0.001
    assert not np.any(first["even"] == second["even"])
    assert_array_equal(first["fixed"], second["fixed"])
    assert_allclose(first["fixed"][:3], [0.356519, 2.386661, -0.857429], atol=1e-6)


def test_a_position_rests_on_its_limit_until_the_push_reverses(wire):
    block = b.SecondOrderIntegrator(upper=0.5)
    result = wire(push=b.Step(2, 1, -1), x=(block, "push")).simulate(3, 0.25, backend="python")
    t = result.time
    assert_allclose(result["x"], np.minimum(t**2, 1) / 2 - np.maximum(t - 2, 0) ** 2 / 2, atol=1e-9)


def test_the_search_for_a_step_starts_at_max_step(load):
    scenario = load("solver: {stop: 1, max_step: 0.0003}\nblocks: {u: {type: clock}}")
    assert scenario.simulate().step == 0.0001
