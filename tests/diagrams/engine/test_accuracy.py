"""Orders of convergence, and exactness at events."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from looplab import LooplabWarning
from looplab.blocks import (
    FOPDT,
    PID,
    Clock,
    Constant,
    Delay,
    DiscreteIntegrator,
    Expression,
    Gain,
    Integrator,
    Relay,
    Saturation,
    Step,
    Sum,
    ZeroOrderHold,
)

ORDERS = {"euler": 1, "heun": 2, "bs3": 3, "rk4": 4, "dopri5": 5, "implicit": 4}


def order_of(error, step):
    return np.log2(error(step) / error(step / 2))


@pytest.mark.parametrize("method", ORDERS)
def test_order_on_a_nonlinear_equation_that_depends_on_time(wire, method):
    loop = wire(rate=(Expression("y * (1 - y) * (2 + cos(t))"), "y"), y=(Integrator(0.01), "rate"))

    def error(step):
        result = loop.simulate(4, step, method=method)
        exact = 1 / (1 + 99 * np.exp(-2 * result.time - np.sin(result.time)))
        return np.abs(result["y"] - exact).max()

    assert order_of(error, 0.02) == pytest.approx(ORDERS[method], abs=0.2)


@pytest.mark.parametrize("method", ORDERS)
def test_order_survives_a_delayed_jump_between_grid_points(wire, method):
    loop = wire(u=Step(time=0.13), y=(FOPDT(1, 2, delay=0.5), "u"))

    def error(step):
        result = loop.simulate(4, step, method=method)
        return np.abs(result["y"] + np.expm1(-np.maximum(result.time - 0.63, 0) / 2)).max()

    assert order_of(error, 0.1) == pytest.approx(ORDERS[method], abs=0.2)


def test_aliases_are_the_methods_of_that_order(wire):
    aliases = {f"ode{order}": method for method, order in ORDERS.items() if method != "implicit"}
    for alias, method in (aliases | {"ode14x": "implicit", "ode1be": "implicit"}).items():
        assert wire(u=Step()).simulate(1, 1, method=alias).method == method


def pi_loop_by_the_method_of_steps(kp, time):
    """Each dead time is an ordinary equation, driven by the solution of the one before."""
    output, control, state = np.zeros_like(time), (lambda t: 0.0), [0.0, 0.0]
    for start in np.arange(1.003, time[-1], 2.157):
        piece = solve_ivp(
            lambda t, x, u=control: [(1.25 * u(t - 2.157) - x[0]) / 2, 1 - x[0]],
            (start, start + 2.157),
            state,
            method="DOP853",
            rtol=1e-13,
            atol=1e-15,
            max_step=0.1,
            dense_output=True,
        )
        inside = (time >= start) & (time <= start + 2.157)
        output[inside], state = piece.sol(time[inside])[0], piece.y[:, -1]

        def control(t, sol=piece.sol):
            y, integral = sol(t)
            return kp * (1 - y) + 0.2 * integral

    return output


@pytest.mark.slow
@pytest.mark.parametrize("kp", [0.3, 0.4])
@pytest.mark.parametrize("step, bound", [(0.05, 1e-8), (0.01, 1e-10)])
def test_pi_loop_with_dead_time(wire, kp, step, bound):
    result = wire(
        r=Step(1.003), e=(Sum(), "r", "-y"), u=(PID(kp, 0.2), "e"), y=(FOPDT(1.25, 2, 2.157), "u")
    ).simulate(30, step)
    assert np.abs(result["y"] - pi_loop_by_the_method_of_steps(kp, result.time)).max() < bound


def test_delay_shorter_than_the_step_inside_a_loop(wire, backend):
    loop = wire(late=(Delay(0.004, initial=1), "y"), y=(Integrator(1), "-late"))
    result = loop.simulate(1, 0.02, backend=backend)
    exact = sum(
        (-np.maximum(result.time - (k - 1) * 0.004, 0)) ** k / math.factorial(k) for k in range(30)
    )
    assert_allclose(result["y"], exact, atol=1e-8, rtol=0)


def test_a_jump_stays_sharp_round_a_loop_without_lag(wire, backend):
    loop = wire(
        one=Constant(1),
        y=(Sum(), "one", "late"),
        late=(Delay(0.0371), "y"),
        area=(Integrator(), "y"),
    )
    result = loop.simulate(20, 0.1, backend=backend)
    passes = np.floor(result.time / 0.0371)
    assert_allclose(result["y"], passes + 1, rtol=1e-14)
    assert_allclose(result["area"], (passes + 1) * (result.time - 0.0371 * passes / 2), rtol=1e-12)


def test_a_long_delay_outgrows_its_first_memory(wire, backend):
    result = wire(u=Expression("sin(t)"), y=(Delay(31.234), "u")).simulate(
        70, 0.01, backend=backend
    )
    assert_allclose(result["y"], np.sin(np.maximum(result.time - 31.234, 0)), atol=1e-10)


def test_a_pulse_inside_one_step_delivers_its_area(wire):
    loop = wire(u=Expression("250 if 2.002 < t < 2.006 else 0"), y=(Integrator(), "u"))
    assert loop.simulate(3, 0.01)["y"][-1] == pytest.approx(1, abs=1e-8)


@pytest.mark.slow
def test_ten_million_samples_do_not_drift(wire):
    result = wire(
        now=Clock(),
        one=Constant(1),
        held=(ZeroOrderHold(sample_time=0.001), "now"),
        late=(ZeroOrderHold(sample_time=0.007, sample_offset=0.0003), "now"),
        count=(DiscreteIntegrator(1000, sample_time=0.001), "one"),
    ).simulate(10_010, 70)
    assert_allclose(result["held"], result.time, atol=4e-12, rtol=0)
    assert_allclose(result["late"][1:], result.time[1:] - 0.0067, atol=4e-12, rtol=0)
    assert (result["count"] == 1000 * result.time).all()


def test_relay_period_round_a_dead_time(wire, backend):
    loop = wire(u=(Relay(), "-y"), y=(FOPDT(1, 1, 0.5), "u"))
    result = loop.simulate(20, 0.01, backend=backend)
    y = result["y"]
    rows = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0))
    crossings = result.time[rows] + np.log1p(-y[rows])  # y relaxes towards 1 there
    assert_allclose(np.diff(crossings), 2 * np.log(2 * np.exp(0.5) - 1), atol=1e-8, rtol=0)


def test_saturation_is_left_at_the_exact_instant(wire):
    result = wire(
        r=Constant(2.003), e=(Sum(), "r", "-y"), u=(Saturation(upper=1), "e"), y=(Integrator(), "u")
    ).simulate(4, 0.01)
    t = result.time
    assert_allclose(
        result["y"], np.where(t < 1.003, t, 2.003 - np.exp(1.003 - t)), atol=1e-10, rtol=0
    )


def test_floor_and_mod_are_located(wire):
    loop = wire(u=Expression("floor(t / 0.37) + mod(t, 0.37)"), y=(Integrator(), "u"))
    exact = 0.37 * 45 + 10 * 0.37**2 / 2
    assert loop.simulate(3.7, 0.1)["y"][-1] == pytest.approx(exact, abs=1e-9)


def test_a_branch_may_be_undefined_beyond_its_switch(wire, backend):
    result = wire(
        flow=(Expression("sqrt(x) if x > 0 else 0"), "x"),
        x=(Integrator(1.1), "-flow"),
        late=(Delay(0.333), "flow"),
    ).simulate(4, 0.01, backend=backend)
    root = np.maximum(np.sqrt(1.1) - result.time / 2, 0)
    assert_allclose(result["x"], root**2, atol=1e-5)
    assert result["late"].min() > -1e-3


def test_an_infinite_slope_does_not_spoil_a_delay(wire):
    result = wire(u=Expression("sqrt(t)"), y=(Delay(0.105), "u")).simulate(1, 0.01)
    assert_allclose(result["y"], np.sqrt(np.maximum(result.time - 0.105, 0)), atol=0.03)


@pytest.mark.slow
def test_a_chattering_relay_ends_with_one_warning(wire, backend):
    loop = wire(r=Constant(0.5), e=(Sum(), "r", "-y"), u=(Relay(), "e"), y=(FOPDT(1, 1), "u"))
    with pytest.warns(LooplabWarning, match="'u' chatters from t = 0.693") as caught:
        result = loop.simulate(3, 0.01, backend=backend)
    assert len(caught) == len(result.warnings) == 1
    assert_allclose(result["y"][70:], 0.5, atol=0.015)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_nothing_depends_on_the_unit_of_time(wire, scale):
    def run(unit):
        return wire(
            r=Step(0.33 * unit),
            e=(Sum(), "r", "-y"),
            u=(Relay(hysteresis=0.1), "e"),
            strong=(Gain(2), "u"),
            y=(FOPDT(1, 2 * unit, 0.417 * unit), "strong"),
        ).simulate(10 * unit, 0.05 * unit)["y"]

    assert_allclose(run(scale), run(1), atol=1e-9, rtol=0)
