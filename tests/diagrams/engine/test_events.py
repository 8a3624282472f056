"""Switches, samplers and delays of every kind keep the method's order."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from looplab import InputError, LooplabWarning
from looplab import blocks as b


def integral(function, time, kinks=()):
    edges = np.union1d(time, [each for each in kinks if 0 < each < time[-1]])
    areas = [quad(function, *pair, epsabs=1e-14)[0] for pair in pairwise(edges)]
    return np.append(0, np.cumsum(areas))[np.searchsorted(edges, time)]


def where_sine_is(*levels):
    angles = [a for level in levels for a in (math.asin(level), math.pi - math.asin(level))]
    return [angle + turn * math.tau for angle in angles for turn in (0, 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "block, function, levels",
    [
        (b.DeadZone(-0.3, 0.5), lambda u: u - np.clip(u, -0.3, 0.5), (-0.3, 0.5)),
        (b.Expression("abs(u - 0.2)"), lambda u: abs(u - 0.2), (0.2,)),
        (
            b.Expression("min(u, 0.4) + max(u, -0.1)"),
            lambda u: min(u, 0.4) + max(u, -0.1),
            (0.4, -0.1),
        ),
        (b.Expression("sign(u - 0.3)"), lambda u: np.sign(u - 0.3), (0.3,)),
        (b.Expression("u^3 if u > 0.6 else 1 - u"), lambda u: u**3 if u > 0.6 else 1 - u, (0.6,)),
        (b.Compare("below", 0.25), lambda u: u < 0.25, (0.25,)),
        (b.Quantiser(0.7), lambda u: 0.7 * round(u / 0.7), (0.35, -0.35)),
        (b.CoulombFriction(2, 0.5), lambda u: 2 * np.sign(u) + 0.5 * u, (0,)),
        (
            b.Lookup([-0.5, 0.1, 0.7], [1, -1, 2]),
            lambda u: np.interp(u, [-0.5, 0.1, 0.7], [1, -1, 2]),
            (-0.5, 0.1, 0.7),
        ),
    ],
)
def test_crossings_are_located(wire, backend, block, function, levels):
    loop = wire(u=b.Sine(frequency=1), y=(block, "u"), area=(b.Integrator(), "y"))
    result = loop.simulate(7, 0.02, backend=backend)
    exact = integral(lambda t: function(math.sin(t)), result.time, where_sine_is(*levels))
    assert_allclose(result["area"], exact, atol=2e-9, rtol=0)


def test_a_switch_changes_over_at_the_exact_instant(wire):
    result = wire(
        now=b.Clock(),
        square=(b.Product(), "now", "now"),
        one=b.Constant(1),
        y=(b.Switch(2), "now", "square", "-one"),
        area=(b.Integrator(), "y"),
    ).simulate(2, 0.1)
    assert result["area"][-1] == pytest.approx(1 - math.sqrt(2), abs=1e-9)


def test_a_condition_that_turns_back_within_one_step_is_seen(wire, backend):
    loop = wire(u=b.Expression("cos(t - 1.03) > cos(0.004)"), area=(b.Integrator(), "u"))
    assert loop.simulate(2, 0.1, backend=backend)["area"][-1] == pytest.approx(0.008, abs=1e-9)


def test_samplers_at_any_rates_and_offsets(wire, backend):
    clocks = {"a": (0.013, 0), "b": (0.003, 0.0011), "c": (0.1, 0.25), "d": (0.07, 0.03)}
    holds = {
        n: (b.ZeroOrderHold(sample_time=T, sample_offset=o), "now") for n, (T, o) in clocks.items()
    }
    areas = {f"{name}_area": (b.Integrator(), name) for name in clocks}
    result = wire(now=b.Clock(), **holds, **areas).simulate(1, 0.01, backend=backend)
    for name, (period, offset) in clocks.items():
        samples = offset + period * np.arange(400)
        taken = np.searchsorted(samples, result.time + 1e-12)
        assert_allclose(result[name], np.append(0, samples)[taken], atol=1e-14)
        area = samples @ np.clip(1 - samples, 0, period)
        assert result[f"{name}_area"][-1] == pytest.approx(area, abs=1e-13)


def test_jumps_stay_sharp_through_delays_in_series(wire, backend):
    result = wire(
        u=b.Step(0.05, after=2),
        near=(b.Delay(0.0021, initial=1), "u"),
        far=(b.Delay(0.4173, initial=-3), "near"),
        area=(b.Integrator(), "far"),
    ).simulate(1, 0.1, backend=backend)
    assert result["area"][-1] == pytest.approx(-3 * 0.4173 + 0.0021 + 2 * (1 - 0.4694), abs=1e-13)


def test_a_smith_predictor_shifts_the_response_without_delay(wire):
    result = wire(
        r=b.Step(0.31),
        e=(b.Sum(), "r", "-y", "-model", "late"),
        u=(b.PID(2, ti=1.5), "e"),
        y=(b.FOPDT(0.5, 1.5, 1.777), "u"),
        model=(b.FOPDT(0.5, 1.5), "u"),
        late=(b.Delay(1.777), "model"),
    ).simulate(10, 0.02)
    assert_allclose(result["y"], -np.expm1(-np.maximum(result.time - 2.087, 0) / 1.5), atol=1e-9)


def test_a_constant_signal_as_delay_is_that_delay(wire, backend):
    def loop(*delay):
        parts = {"r": b.Step(0.3), "e": (b.Sum(), "r", "-y"), "y": (b.Integrator(), "late")}
        return wire(**parts, length=b.Constant(0.7), late=delay).simulate(8, 0.05, backend=backend)

    fixed, varying = loop(b.Delay(0.7), "e"), loop(b.VariableDelay(longest=1), "e", "length")
    assert_allclose([varying["y"], varying["late"]], [fixed["y"], fixed["late"]], atol=1e-9)


@pytest.mark.parametrize("method", ["rk4", "implicit"])
def test_order_with_a_growing_delay_in_a_loop(wire, method):
    """The pantograph equation y'(t) = -y(t / 2) has a power series."""
    loop = wire(
        length=b.Ramp(0.5), late=(b.VariableDelay(), "y", "length"), y=(b.Integrator(1), "-late")
    )

    def error(step):
        result = loop.simulate(4, step, method=method)
        terms = (
            (-result.time) ** k / math.factorial(k) / 2 ** (k * (k - 1) / 2) for k in range(20)
        )
        return np.abs(result["y"] - sum(terms)).max()

    assert error(0.05) < 1e-8
    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(4, abs=0.3)


def test_a_delay_that_grows_faster_than_time_passes_a_jump_three_times(wire, backend):
    def moment(t):
        return t - 1.2 - np.sin(3 * t) - 1.4

    result = wire(
        u=b.Step(1.4),
        length=b.Sine(1, 3, bias=1.2),
        y=(b.VariableDelay(longest=2.2), "u", "length"),
        area=(b.Integrator(), "y"),
    ).simulate(5, 0.05, backend=backend)
    up, down, again = (
        brentq(moment, *ends, xtol=1e-14) for ends in ((1, 1.7), (1.7, 2.5), (2.5, 4))
    )
    assert (result["y"] == (moment(result.time) >= 0)).all()
    assert result["area"][-1] == pytest.approx(down - up + 5 - again, abs=1e-9)


@pytest.mark.slow
def test_echoes_through_a_varying_delay_keep_the_order(wire):
    def length(t):
        return 0.9 + 0.3 * np.sin(t)

    loop = wire(
        length=b.Sine(0.3, 1, bias=0.9),
        late=(b.VariableDelay(), "y", "length"),
        y=(b.Integrator(1), "-late"),
    )
    pieces, start, state = [lambda t: [0.0]], 0.0, [1.0]
    while start < 8:

        def arrives(t, x, start=start):
            return t - length(t) - start

        arrives.terminal = True
        piece = solve_ivp(
            lambda t, x, past=pieces[-1]: [-past(t - length(t))[0]],
            (start, 20), state, "DOP853", dense_output=True, events=arrives,
            rtol=1e-13, atol=1e-14, max_step=0.02,
        )  # fmt: skip
        pieces.append(piece.sol)
        start, state = piece.t[-1], piece.y[:, -1]
    errors = [abs(loop.simulate(8, step)["y"][-1] - pieces[-1](8)[0]) for step in (0.1, 0.01)]
    assert errors[0] < 1e-6
    assert errors[1] < 1e-10


@pytest.mark.parametrize("length, words, taken", [(-1, "negative", 0), (3, "above 'longest'", 1)])
def test_a_delay_out_of_its_range_is_reported(wire, length, words, taken):
    loop = wire(
        now=b.Clock(), length=b.Step(2, 0.5, length), y=(b.VariableDelay(1), "now", "length")
    )
    with pytest.warns(LooplabWarning, match=f"block 'y': from t = 2, its delay is {words}"):
        assert loop.simulate(4, 0.1)["y"][-1] == pytest.approx(4 - taken)


def test_a_ball_bounces_by_resetting_its_own_speed(wire, backend):
    loop = wire(g=b.Constant(-2), low=(b.Compare("below", 0), "x"), back=(b.Gain(-0.5), "v"))
    loop.add("x", b.Integrator(1), "v")
    loop.add("v", b.Integrator(), **{"in": "g", "reset": "low", "value": "back"})
    result = loop.simulate(2.4, 0.03, backend=backend)
    t = result.time
    exact = np.select([t < 1, t < 2], [1 - t * t, (t - 1) * (2 - t)], (t - 2) * (2.5 - t))
    assert_allclose(result["x"], exact, atol=1e-9)


@pytest.mark.parametrize(
    "reset, last", [("rising", 1.65), ("falling", 1.25), ("either", 1.25), ("level", 1.25)]
)
def test_integrator_resets(wire, reset, last):
    loop = wire(one=b.Constant(1), trigger=b.Pulse(0.4, time=0.35))
    loop.add("y", b.Integrator(1, reset=reset), **{"in": "one", "reset": "trigger"})
    y = loop.simulate(1, 0.1)["y"]
    middle = {"falling": 1.5, "level": 1}.get(reset, 1.15)
    assert (y[3], y[5], y[10]) == pytest.approx((1.3, middle, last))


def test_on_the_grid_a_step_is_seen_by_the_stage_that_reaches_it(wire, backend):
    loop = wire(u=b.Step(0.3), y=(b.Integrator(), "u"))
    for method, early in (("euler", 0), ("heun", 1 / 2), ("bs3", 0), ("rk4", 1 / 6)):
        result = loop.simulate(0.4, 0.1, method=method, events="grid", backend=backend)
        assert_allclose(result["y"][3:], [0.1 * early, 0.1 * early + 0.1], atol=1e-15)


def test_on_the_grid_a_relay_waits_for_the_next_step(wire, backend):
    loop = wire(u=b.Ramp(before=-0.25), r=(b.Relay(1, 0), "u"), y=(b.Integrator(), "r"))
    result = loop.simulate(0.5, 0.1, events="grid", backend=backend)
    assert_allclose(result["y"], [0, 0, 0, 0, 0.1, 0.2], atol=1e-15)


def test_on_the_grid_a_delay_joins_the_steps_by_lines(wire, backend):
    result = wire(
        u=b.Expression("1 + t^2"),
        held=(b.ZeroOrderHold(sample_time=0.1), "u"),
        far=(b.Delay(0.23, initial=-1), "u"),
        whole=(b.Delay(0.2, initial=-1), "u"),
        near=(b.Delay(0.03), "u"),
        stairs=(b.Delay(0.13), "held"),
    ).simulate(1, 0.1, events="grid", backend=backend)
    t, u = result.time, result["u"]
    assert_allclose(result["far"], np.interp(t - 0.23, t, u, left=-1))
    assert_allclose(result["whole"], [-1, -1, -1, *u[1:-2]])
    assert_allclose(result["near"][2:], u[1:-1] + 0.7 * np.diff(u)[:-1])
    assert_allclose(result["stairs"][2:], u[:-2])


def test_on_the_grid_limiters_work_from_the_last_step(wire):
    result = wire(
        u=b.Step(0.2, 1, 2),
        limited=(b.RateLimiter(3), "u"),
        play=(b.Backlash(0.4), "u"),
        before=(b.Memory(-1), "u"),
    ).simulate(0.6, 0.1, events="grid")
    assert_allclose(result["limited"], [1, 1, 1.3, 1.6, 1.9, 2, 2])
    assert_allclose(result["play"], [0.8, 0.8, *[1.8] * 5])
    assert_allclose(result["before"], [-1, 1, 1, 2, 2, 2, 2])


def test_on_the_grid_sample_times_are_multiples_of_the_step(wire):
    loop = wire(u=b.Clock(), y=(b.ZeroOrderHold(sample_time=0.15), "u"))
    with pytest.raises(InputError, match=r"'y' acts at 0\.15, which is no multiple"):
        loop.simulate(1, 0.1, events="grid")
    steps = 0.15 / loop.simulate(1, events="grid").step
    assert steps == round(steps)
