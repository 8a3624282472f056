"""Limiters, tables, logic, equations and callbacks."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq

from looplab import InputError, SimulationError
from looplab import blocks as b


def test_rate_limiter_follows_jumps_at_its_two_rates(wire, backend):
    result = wire(
        u=b.Table([0, 0.33, 1.5, 1.75], [1, 3, 0, 2.5], "hold"),
        y=(b.RateLimiter(2, -4), "u"),
        late=(b.Delay(0.21, 1), "y"),
        cold=(b.RateLimiter(5, initial=0), "u"),
    ).simulate(3, 0.1, backend=backend)
    corners = [0.33, 1.33, 1.5, 1.75, 2], [1, 3, 3, 2, 2.5]
    assert_allclose(result["y"], np.interp(result.time, *corners), atol=1e-9)
    assert_allclose(result["late"], np.interp(result.time - 0.21, *corners), atol=1e-9)
    assert_allclose(result["cold"][:4], [0, 0.5, 1, 1], atol=1e-9)


def test_rate_limiter_lets_go_of_a_wave_and_catches_it_again(wire, backend):
    result = wire(u=b.Sine(1, 1, math.pi / 2), y=(b.RateLimiter(0.9), "u")).simulate(
        4, 0.05, backend=backend
    )
    t, left = result.time, math.asin(0.9)

    def line(t):
        return math.cos(left) - 0.9 * (t - left)

    caught = brentq(lambda t: math.cos(t) - line(t), 2, 3, xtol=1e-14)
    assert_allclose(
        result["y"], np.where((t > left) & (t < caught), line(t), np.cos(t)), atol=1e-10
    )


def test_rate_limiter_in_a_loop(wire):
    result = wire(
        r=b.Step(0.13), e=(b.Sum(), "r", "-y"), u=(b.RateLimiter(2), "e"), y=(b.Integrator(), "u")
    ).simulate(3, 0.01)
    t, met = np.maximum(result.time - 0.13, 0), math.sqrt(2) - 1
    assert_allclose(result["y"], np.where(t < met, t * t, 1 - 2 * met * np.exp(met - t)), atol=1e-9)


def test_backlash_turns_with_its_input(wire, backend):
    result = wire(u=b.Expression("sin(t) + 0.3 * (t >= 5.23)"), y=(b.Backlash(0.8), "u")).simulate(
        9, 0.1, backend=backend
    )
    t = np.union1d(result.time, [math.pi / 2, 1.5 * math.pi, 2.5 * math.pi])
    played = [0.0]
    for u in np.sin(t) + 0.3 * (t >= 5.23):
        played.append(np.clip(played[-1], u - 0.4, u + 0.4))
    assert_allclose(result["y"], np.interp(result.time, t, played[1:]), atol=1e-12)


@pytest.mark.parametrize("outside", ["hold", "extrapolate"])
def test_tables_agree_with_scipy(wire, backend, outside):
    rows, columns = [-1, 0.2, 0.7], [0, 1, 1.5, 3]
    values = np.random.default_rng(0).normal(size=(3, 4))
    result = wire(
        p=b.Sine(1.5, 2),
        q=b.Ramp(2, before=-0.5),
        plane=(b.Lookup2d(rows, columns, values, outside), "p", "q"),
        line=(b.Lookup(columns, values[0], outside=outside), "q"),
    ).simulate(3, 0.05, backend=backend)
    p, q = result["p"], result["q"]
    if outside == "hold":
        p, q = np.clip(p, -1, 0.7), np.clip(q, 0, 3)
    exact = RegularGridInterpolator((rows, columns), values, bounds_error=False, fill_value=None)
    assert_allclose([result["plane"], result["line"]], [exact((p, q)), exact((-1, q))], atol=1e-13)


def test_logic_and_comparison(wire):
    p, q = np.array([0, 0, 2, -3]), np.array([0, 1, 0, -3])
    truths = {
        "and": (p != 0) & (q != 0),
        "or": (p != 0) | (q != 0),
        "xor": (p != 0) ^ (q != 0),
        "nand": (p == 0) | (q == 0),
        "nor": (p == 0) & (q == 0),
    }
    tests = {"above": p > q, "at_least": p >= q, "equal": p == q, "unequal": p != q}
    tests |= {"at_most": p <= q, "below": p < q}
    result = wire(
        p=b.Constant(p),
        q=b.Constant(q),
        neither=(b.Logic("not"), "p"),
        **{name: (b.Logic(name), "p", "q") for name in truths},
        **{name: (b.Compare(name), "p", "q") for name in tests},
    ).simulate(1, 1)
    for name, exact in (truths | tests | {"neither": p == 0}).items():
        assert_array_equal(result[name][0], exact, err_msg=name)


def test_ode_against_solve_ivp(wire, backend):
    block = b.ODE(
        {"angle": 2, "speed": 0},
        {"angle": "speed", "speed": "torque * cos(t) - g * sin(angle) - abs(speed) * speed"},
        outputs={"height": "-cos(angle)", "both": "[angle, speed]"},
        parameters={"g": 3},
    )
    result = wire(torque=b.Constant(0.5), arm=(block, "torque")).simulate(6, 0.005, backend=backend)

    def rates(t, x):
        return x[1], 0.5 * np.cos(t) - 3 * np.sin(x[0]) - abs(x[1]) * x[1]

    exact = solve_ivp(rates, (0, 6), [2, 0], "DOP853", result.time, rtol=1e-13, atol=1e-13).y
    assert_allclose(result["arm.both"].T, exact, atol=1e-8)
    assert_allclose(result["arm"], -np.cos(exact[0]), atol=1e-8)


def test_a_callback_works_in_loops_and_through_delays(wire):
    def turn(t, x, damping):
        return np.array([[damping, 1], [-1, damping]]) @ x

    result = wire(
        damping=b.Constant(-0.1),
        rate=(b.Callback(turn, size=2), "x", "damping"),
        x=(b.Integrator([0, 1]), "rate"),
        root=(b.Callback(lambda t, z: math.sqrt(t) - z), "root"),
        late=(b.Delay(0.255), "rate.0"),
    ).simulate(2, 0.01)
    t, before = result.time, result.time[26:] - 0.255
    assert result.backend == "python"
    assert_allclose(result["x.0"], np.exp(-0.1 * t) * np.sin(t), atol=1e-9)
    assert_allclose(result["root"], np.sqrt(t) / 2, atol=1e-13)
    exact = np.exp(-0.1 * before) * (np.cos(before) - 0.1 * np.sin(before))
    assert_allclose(result["late"][26:], exact, atol=1e-9)


def test_a_sampled_callback_is_called_once_a_sample(wire):
    calls = []

    def controller(t, y):
        calls.append(t)
        return [1 - y, len(calls)]

    result = wire(
        u=(b.SampledCallback(controller, size=2, sample_time=0.25), "y"),
        y=(b.Integrator(upper=0.6), "u.0"),
        noise=b.Noise(1, sample_time=0.07),
        z=(b.FOPDT(1, 1, 0.1), "u.1"),
    ).simulate(1, 0.1)
    assert calls == [0, 0.25, 0.5, 0.75, 1]
    assert result["y"][5] == pytest.approx(1 - 0.75**2)


@pytest.mark.parametrize(
    "function, words",
    [
        (lambda t: 1 / (t - 0.5), r"t = 0\.5 in .*test_nonlinear.py:\d+ with ZeroDivisionError"),
        (lambda t: None, "must return 1 real number"),
        (lambda t: [1, 2], "must return 1 real number"),
        (lambda t: math.nan, "returned no finite number"),
    ],
)
def test_a_callback_that_fails_is_named(wire, function, words):
    with pytest.raises(SimulationError, match=f"block 'u' .*{words}"):
        wire(u=b.Callback(function)).simulate(1, 0.25)


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: b.ODE({"x": 0}, {"y": "1"}), "no state 'y'"),
        (lambda: b.ODE({"x": 0, "v": 0}, {"x": "v"}), "'v' has no equation"),
        (lambda: b.ODE({"t": 0}, {"t": "1"}), "cannot be one of its states"),
        (lambda: b.DeadZone(1, -1), "Swap them"),
        (lambda: b.Saturation([0, 2], 1), r"'lower' \(2\) is above"),
        (lambda: b.Lookup2d([0, 1], [0, 1], [[1, 2, 3], [4, 5, 6]]), "2 columns and 3"),
        (lambda: b.Callback("print"), "must be a Python function"),
    ],
)
def test_bad_nonlinear_blocks_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_backlash_turns_where_a_rate_limiter_catches_its_input(wire, backend):
    result = wire(
        u=b.Expression("2 - t"),
        slow=(b.RateLimiter(3, initial=0), "u"),
        y=(b.Backlash(0.8), "slow"),
    ).simulate(2, 0.03, backend=backend)
    corners = [0, 0.4 / 3, 0.5, 1.3, 2], [0, 0, 1.1, 1.1, 0.4]
    assert_allclose(result["y"], np.interp(result.time, *corners), atol=1e-9)


def test_an_idle_rate_limiter_sends_no_echoes_round_a_loop(wire):
    def loop(valve):
        return wire(
            u=(valve, "-y"),
            lag=b.Sine(0.2, 1.6, bias=0.21),
            late=(b.VariableDelay(), "u", "lag"),
            y=(b.FOPDT(1, 2, 0.006, initial=1), "late"),
        ).simulate(5, 0.01)

    assert_allclose(loop(b.RateLimiter(10))["y"], loop(b.Gain(1))["y"], atol=1e-9)


def test_rounding_at_an_event_is_no_jump_for_backlash_or_a_rate_limiter(wire):
    corners = [0, 0.72, 1.15, 1.45, 2.68], [-0.2, -0.67, -0.44, -0.87, 0.84]
    result = wire(
        u=b.Table(*corners),
        tick=b.Noise(1, sample_time=0.037),
        half=(b.Sum(), "u", "-half"),
        play=(b.Backlash(0.05), "half"),
        more=(b.Backlash(0.07), "play"),
        y=(b.RateLimiter(50), "more"),
        late=(b.Delay(0.3), "y"),
    ).simulate(3, 0.01)
    assert_allclose(result["y"], result["more"], atol=1e-9)
    assert_allclose(result["late"][30:], result["y"][:-30], atol=1e-9)


def test_two_backlashes_in_series_are_one_of_both_widths_and_do_not_chatter(wire):
    result = wire(
        u=b.Sine(1, 1),
        first=(b.Backlash(0.2), "u"),
        second=(b.Backlash(0.4), "first"),
        whole=(b.Backlash(0.6), "u"),
    ).simulate(6, 0.05)
    assert not result.warnings
    assert_allclose(result["second"], result["whole"], atol=1e-12)
