"""The forms of the PID controller, and its cures for windup."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from looplab import InputError
from looplab import blocks as b


def with_two_ports(wire, block, **parts):
    loop = wire(**parts)
    loop.add("u", block, setpoint="r", measurement="y")
    return loop


def test_standard_form_with_weights(wire):
    block = b.PID(2, ti=4, td=0.5, setpoint_weight=0.3, derivative_weight=0)
    system = with_two_ports(wire, block, r=b.Step(), y=b.Step()).linearise(["r", "y"], "u")
    s = 0.7j
    exact = 2 * (0.3 + 1 / (4 * s)), -2 * (1 + 1 / (4 * s) + 0.5 * s / (0.05 * s + 1))
    assert_allclose(system(s)[0], exact)


def test_derivative_on_the_measurement_does_not_kick(wire):
    block = b.PID(2, 0, 1, derivative_weight=0)
    result = with_two_ports(wire, block, r=b.Step(0.1), y=b.Ramp()).simulate(1, 0.002)
    t = result.time
    assert_allclose(result["u"], 2 * ((t >= 0.1) - t) + np.expm1(-20 * t), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("tracking_time, used", [(None, 0.5), (0.2, 0.2), ("none", np.inf)])
def test_windup_and_back_calculation_against_solve_ivp(wire, tracking_time, used):
    cure = {"anti_windup": "back_calculation", "tracking_time": tracking_time}
    cure = {"anti_windup": "none"} if tracking_time == "none" else cure
    result = wire(
        r=b.Constant(1),
        e=(b.Sum(), "r", "-y"),
        u=(b.PID(2, 4, lower=-0.2, upper=0.3, **cure), "e"),
        y=(b.Integrator(), "u"),
    ).simulate(12, 0.005)

    def rates(t, x):
        demand = 2 * (1 - x[0]) + x[1]
        u = np.clip(demand, -0.2, 0.3)
        return u, 4 * (1 - x[0]) + (u - demand) / used

    exact = solve_ivp(rates, (0, 12), [0, 0], "DOP853", result.time, rtol=1e-13, atol=1e-13)
    assert_allclose(result["y"], exact.y[0], atol=1e-8)


@pytest.mark.parametrize(
    "rule, method", [("forward", "euler"), ("backward", "backward_diff"), ("trapezoid", "tustin")]
)
def test_discrete_pid_agrees_with_python_control(wire, rule, method):
    block = b.DiscretePID(2, 3, 0.5, 0.2, method=rule, filter_method=rule, sample_time=0.1)
    result = wire(e=b.Sine(1, 2, 1), u=(block, "e")).simulate(3, 0.1)
    s = control.tf("s")
    sampled = control.ss(2 + 3 / s + 0.5 * s / (0.2 * s + 1)).sample(0.1, method)
    exact = control.forced_response(sampled, inputs=result["e"]).outputs
    assert_allclose(result["u"], exact, atol=1e-12)


def test_discrete_pid_clamps_and_takes_plain_differences(wire):
    result = wire(
        e=b.Step(0.5, 1, -0.5),
        clamped=(b.DiscretePID(0.5, 2, upper=1, sample_time=0.1), "e"),
        difference=(b.DiscretePID(0, 0, 0.1, sample_time=0.1), "e"),
    ).simulate(0.6, 0.1)
    assert_allclose(result["clamped"], [0.5, 0.7, 0.9, 1, 1, 0.35, 0.25])
    assert_allclose(result["difference"], [1, 0, 0, 0, 0, -1.5, 0], atol=1e-15)


@pytest.mark.parametrize(
    "settings, inputs, words",
    [
        ({"ki": 1, "ti": 1}, ["r"], "'ki' or 'ti', not both"),
        ({"tracking_time": 1}, ["r"], "needs anti_windup: back_calculation"),
        ({"setpoint_weight": 0}, ["r"], "set-point weights need"),
        ({}, ["r", "-r"], "takes one input, not 2"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(wire, settings, inputs, words):
    with pytest.raises(InputError, match=words):
        wire(r=b.Step(), u=(b.PID(1, **settings), *inputs)).simulate(1, 1)
