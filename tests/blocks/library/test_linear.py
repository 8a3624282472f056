"""Linear blocks, continuous and discrete, against scipy, python-control and closed forms."""

import math

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from looplab import InputError
from looplab import blocks as b

A, B, C = [[-1, 2], [-2, -0.5]], [1, 0.5], [0.3, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "block, system",
    [
        (b.SOPDT(2, 1.5, 0.4, lead=-0.7), ([-1.4, 2], [0.6, 1.9, 1])),
        (b.SOPDT(2, 1.5, 0), ([2], [1.5, 1])),
        (b.SOPDT(2, 0.5, damping=0.2), ([2], [0.25, 0.2, 1])),
        (b.LeadLag(3, 0.5, 2), ([6, 2], [0.5, 1])),
        (b.Derivative(0.5), ([1, 0], [0.5, 1])),
        (b.Pade(2, 3), control.pade(2, 3)),
        (b.StateSpace(A, B, C, 0.7), (A, np.c_[B], C, 0.7)),
        (b.ZeroPoleGain([-2], [0, -1 + 2j, -1 - 2j], 3), ([-2], [0, -1 + 2j, -1 - 2j], 3)),
        (b.ZeroPoleGain([(1, 2), 4], [-1, -2, -3]), ([1 + 2j, 1 - 2j, 4], [-1, -2, -3], 1)),
    ],
)
def test_step_response_agrees_with_scipy(wire, block, system):
    result = wire(u=b.Step(), y=(block, "u")).simulate(5, 0.002)
    assert_allclose(result["y"], signal.step(system, T=result.time)[1], atol=1e-9)


@pytest.mark.parametrize("order, lag", [(12, 1e-6), (25, 1e5), (40, 1)])
def test_a_high_order_at_any_scale_stays_accurate(wire, order, lag):
    denominator = [math.comb(order, k) * lag ** (order - k) for k in range(order + 1)]
    result = wire(
        u=b.Step(),
        ratio=(b.TransferFunction([1], denominator), "u"),
        roots=(b.ZeroPoleGain([], [-1 / lag] * order, lag**-order), "u"),
    ).simulate(3 * order * lag, 0.02 * lag)
    exact = stats.gamma.cdf(result.time, order, scale=lag)
    assert_allclose([result["ratio"], result["roots"]], [exact, exact], atol=1e-8)


def test_poles_nine_decades_apart(wire):
    poles = -np.geomspace(1e-3, 1e6, 7)
    block = b.TransferFunction([np.prod(-poles)], np.poly(poles))
    result = wire(u=b.Step(), y=(block, "u")).simulate(5000)
    shares = [np.prod([q / (q - p) for q in poles if q != p]) for p in poles]
    assert_allclose(result["y"], 1 - np.exp(np.outer(result.time, poles)) @ shares, atol=1e-6)


def test_discrete_ratio_and_state_space_agree_with_scipy(wire, backend):
    a = 0.3 * np.array(A)
    result = wire(
        u=b.Sine(1, 3, 1),
        ratio=(b.DiscreteTransferFunction([2, 1], [2, -1, 0.4], sample_time=0.1), "u"),
        direct=(b.DiscreteTransferFunction([1, 3], [2, -1], sample_time=0.1), "u"),
        states=(b.DiscreteStateSpace(a, B, C, 0.7, [1, -1], sample_time=0.1), "u"),
    ).simulate(3, 0.1, backend=backend)
    u = result["u"]
    assert_allclose(result["ratio"], signal.lfilter([0, 2, 1], [2, -1, 0.4], u), atol=1e-14)
    assert_allclose(result["direct"], signal.lfilter([1, 3], [2, -1], u), atol=1e-14)
    exact = signal.dlsim((a, np.c_[B], C, 0.7, 0.1), u, x0=[1, -1])[1][:, 0]
    assert_allclose(result["states"], exact, atol=1e-14)


@pytest.mark.parametrize("method, share", [("forward", 0), ("backward", 1), ("trapezoid", 0.5)])
def test_discrete_integrator(wire, method, share):
    block = b.DiscreteIntegrator(2, 1, method=method, sample_time=0.1)
    limited = b.DiscreteIntegrator(upper=0.25, method=method, sample_time=0.1)
    result = wire(u=b.Step(0.5, 1, -1), y=(block, "u"), z=(limited, "u")).simulate(1, 0.1)
    assert_allclose(result["y"], 1 + 0.2 * (np.cumsum(result["u"]) - (1 - share) * result["u"]))
    assert (result["z"][4], result["z"][6]) == pytest.approx((0.25, 0.15 - 0.1 * share))


def test_before_its_first_sample_a_block_shows_its_initial_value(wire):
    block = b.UnitDelay(7, sample_time=0.2, sample_offset=0.3)
    result = wire(u=b.Clock(), y=(block, "u")).simulate(0.7, 0.1)
    assert_allclose(result["y"], [7, 7, 7, 7, 7, 0.3, 0.3, 0.5])


def test_memory_gives_the_previous_step(wire):
    result = wire(u=b.Clock(), y=(b.Memory(5), "u")).simulate(0.3, 0.1)
    assert_allclose(result["y"], [5, 0, 0.1, 0.2])


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: b.SOPDT(1, 1), "either 'time_constant2' or 'damping'"),
        (lambda: b.StateSpace(A, [1, 2, 3], C), "'b' is 3 by 1, and must be 2 by 1"),
        (lambda: b.StateSpace(A, B, C, initial=[1, 2, 3]), "3 numbers for 2 states"),
        (lambda: b.StateSpace(A, np.eye(2), np.eye(2), 1), "'d' is 1 by 1"),
        (lambda: b.ZeroPoleGain([], [-1 + 1j]), r"lacks -1-1j"),
        (lambda: b.ZeroPoleGain([], [(-1, 1), (-1, -1)]), "b > 0"),
        (lambda: b.ZeroPoleGain([1, 2], [-1]), "improper"),
        (lambda: b.DiscreteTransferFunction([1, 1], [1], sample_time=1), "future inputs"),
    ],
)
def test_bad_linear_blocks_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
