"""Steady states, linear systems, margins and step metrics against closed forms."""

import math

import control
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal
from scipy.optimize import brentq
from scipy.special import lambertw

from looplab import InputError, LooplabWarning
from looplab import blocks as b

FREQUENCIES = np.geomspace(0.01, 100, 30)
S = 1j * FREQUENCIES


@pytest.fixture
def closed(wire):
    def loop(controller, plant, reference=None):
        return wire(
            r=reference or b.Step(), e=(b.Sum(), "r", "-y"), u=(controller, "e"), y=(plant, "u")
        )

    return loop


def test_steady_state_of_tanks_from_empty(wire):
    steady = wire(u=b.Constant(2), h=(b.CoupledTanks(), "u")).steady_state()
    lower = (11870 * 2 / 2322) ** 2
    assert steady["h.level2"] == pytest.approx(0.04 * lower, rel=1e-12)
    assert steady["h"] == pytest.approx(0.04 * (lower + (11870 * 2 / 3480) ** 2), rel=1e-12)


def test_trim_finds_the_input_for_a_target(wire):
    loop = wire(u=b.Constant(1), h=(b.CoupledTanks(), "u"))
    steady = loop.steady_state(targets={"h.level2": 4}, free=["u"])
    assert steady["u"] == pytest.approx(2322 * 10 / 11870)
    gain = loop.linearise("u", "h.level2", at=steady).gain
    assert gain == pytest.approx(2 * 4 / steady["u"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "controller",
    [
        b.PID(0.3, 0.1, 0.1),
        b.PID(5, 0.1, lower=0, upper=2),
        b.PID(0.3, 0.1, lower=0, upper=2, anti_windup="back_calculation"),
        b.DiscretePID(0.3, 0.1, 0.1, sample_time=0.3, sample_offset=0.1),
    ],
)
def test_a_run_from_the_steady_state_stays_there_until_its_step(wire, backend, controller):
    loop = wire(
        r=b.Step(2, 3, 3.1),
        e=(b.Sum(), "r", "-y"),
        u=(controller, "e"),
        valve=(b.RateLimiter(1, initial=0), "u"),
        y=(b.FOPDT(2, 30, 0.77), "valve"),
    )
    result = loop.simulate(4, 0.02, initial="steady", backend=backend)
    assert_allclose(result["y"][:135], 3, atol=1e-10)
    assert_allclose(result["valve"][:100], 1.5, atol=1e-10)
    assert result["y"][-1] > 3.001


def test_a_step_at_time_zero_comes_after_the_steady_state(wire):
    loop = wire(u=b.Step(0, 1, 2), y=(b.FOPDT(3, 1, 0.5), "u"), z=(b.FOPDT(1, 1), "y"))
    assert (loop.steady_state()["y"], loop.steady_state(time=0)["y"]) == pytest.approx((3, 6))
    result = loop.simulate(2, 0.01, initial=["y"])
    assert_allclose(result["y"], 3 - 3 * np.expm1(-np.maximum(result.time - 0.5, 0)), atol=1e-9)
    assert result["z"][0] == 0


def test_what_is_conserved_stays_in_the_steady_state(wire):
    tanks = b.ODE({"a": 3, "b": 1}, {"a": "(b - a) / 2", "b": "(a - b) / 6"})
    assert list(wire(x=tanks).steady_state().values()) == pytest.approx([1.5, 1.5])


def test_a_diagram_without_a_steady_state_says_why(wire, closed):
    with pytest.raises(InputError, match="no steady state: block 'y' does not come to rest"):
        wire(u=b.Constant(1), y=(b.Integrator(), "u")).steady_state()
    with pytest.raises(InputError, match="block 'u' keeps switching"):
        closed(b.Relay(), b.FOPDT(1, 1)).steady_state()
    with pytest.raises(InputError, match="'y' misses its target"):
        closed(b.Saturation(0, 1), b.FOPDT(1, 1)).steady_state(targets={"y": 2}, free=["r"])


def test_the_bioreactor_has_its_unstable_pole_and_its_gain(wire):
    loop = wire(
        r=b.Step(0, 0.995103, 1.144368),
        late=(b.Delay(1, 0.995103), "x"),
        D=(b.PController(-1.1, 0.3), "r", "late"),
        x=(b.Bioreactor(), "D"),
    )
    plant = loop.linearise("D", "late")
    assert plant.delays == (1,)
    # Gerov and Jovanović write the model as K exp(-s) / (T s - 1), so its static gain is -K.
    assert_allclose(plant(S), -5.8592 * np.exp(-S) / (5.8880 * S - 1), rtol=2e-5)
    assert plant.gain == pytest.approx(5.8592, abs=1e-4)
    assert_allclose(plant.poles(), [1 / 5.8880, -0.3], rtol=2e-5)
    assert loop.margins("D").phase_crossover == pytest.approx(1.455, abs=1e-3)


def test_responses_keep_their_delays_exact(closed):
    loop = closed(b.PID(0.4, 0.3), b.FOPDT(1.25, 2, 2.157))
    plant = 1.25 * np.exp(-2.157 * S) / (2 * S + 1)
    gain = (0.4 + 0.3 / S) * plant
    for system, exact in (
        (loop.linearise("u", "y"), plant),
        (loop.linearise("r", "y"), gain / (1 + gain)),
        (loop.linearise("u", "y", added=True), plant / (1 + gain)),
        (loop.linearise("y", "y", added=True), 1 / (1 + gain)),
        (loop.loop_gain("u"), gain),
    ):
        assert_allclose(system.response(FREQUENCIES), exact, rtol=1e-12)
    lag = np.degrees(2.157 * FREQUENCIES + np.arctan(2 * FREQUENCIES))
    assert_allclose(loop.linearise("u", "y").phase(FREQUENCIES), -lag)
    assert loop.linearise("r", "y").gain == pytest.approx(1)
    assert loop.loop_gain("e").gain == math.inf


def test_slopes_pass_through_loops_tables_and_callbacks(wire):
    loop = wire(
        u=b.Constant(2),
        z=(b.Expression("u - z^3"), "u", "z"),
        mapped=(b.Lookup([0, 0.5, 2], [0, 5, 9.5]), "z"),
        y=(b.Callback(lambda t, x: x * x), "mapped"),
    )
    assert loop.linearise("u", "y").gain == pytest.approx(0.25 * 3 * 2 * 6.5)


def test_several_inputs_and_outputs(wire):
    a, into, c = [[-1, 2], [0, -3]], [[1, 0], [1, 2]], [[1, 0], [4, 1], [0, 1]]
    loop = wire(u=b.Constant([0, 0]), y=(b.StateSpace(a, into, c), "u"))
    system = loop.linearise("u", ["y"])
    assert (system.inputs, system.outputs) == (("u.0", "u.1"), ("y.0", "y.1", "y.2"))
    assert_allclose(system.gain, c @ np.linalg.solve(a, into) * -1)
    assert_allclose(system(2j), control.ss(a, into, c, 0)(2j))


@pytest.mark.parametrize("gain, lag, delay", [(2.4, -2, 0.417), (3, 1, 2), (0.5, 1e3, 3e3)])
def test_poles_round_a_delay_are_those_of_lambert_w(closed, gain, lag, delay):
    plant = b.FOPDT(1, abs(lag), delay, unstable=lag < 0)
    poles = closed(b.Gain(gain), plant).linearise("r", "y").poles(8)
    z = -gain * delay / abs(lag) * math.exp(delay / lag)
    exact = [lambertw(z, k) / delay - 1 / lag for k in range(-4, 4)]
    assert_allclose(
        np.sort_complex(poles.round(11)), np.sort_complex(np.round(exact, 11)), rtol=1e-7
    )


def test_a_perfect_smith_predictor_has_no_poles_from_its_delays(wire):
    loop = wire(
        r=b.Step(),
        e=(b.Sum(), "r", "-y", "-model", "late"),
        u=(b.Gain(4), "e"),
        y=(b.FOPDT(1, 2, 3), "u"),
        model=(b.FOPDT(1, 2), "u"),
        late=(b.Delay(3), "model"),
    )
    assert_allclose(loop.linearise("r", "y").poles(), [-0.5, -2.5])


@pytest.mark.slow
@pytest.mark.parametrize("gain, delay", [(0.25, 2.15), (1e-4, 3), (3e3, 1e-4), (9, 1)])
def test_margins_of_an_integrator_with_dead_time(closed, gain, delay):
    margins = closed(b.Gain(gain), b.TransferFunction([1], [1, 0], delay)).margins("u")
    slack = math.pi / 2 - gain * delay
    assert margins.stable == (slack > 0)
    assert margins.gain_margin == pytest.approx(math.pi / 2 / gain / delay, rel=1e-12)
    assert margins.phase_crossover == pytest.approx(math.pi / 2 / delay, rel=1e-12)
    assert margins.phase_margin == pytest.approx(math.degrees(slack), rel=1e-12)
    assert margins.gain_crossover == pytest.approx(gain, rel=1e-12)
    assert margins.delay_margin == pytest.approx(max(slack / gain, 0), rel=1e-12)
    s = 1j * np.linspace(1e-4, 20, 400_000) / delay
    peak = np.abs(1 / (1 + gain * np.exp(-delay * s) / s)).max()
    assert margins.max_sensitivity == pytest.approx(peak, rel=1e-6)


def test_an_unstable_process_has_a_gain_margin_on_each_side(closed):
    margins = closed(b.Gain(6), b.FOPDT(1, 1, 0.1, unstable=True)).margins("e")
    frequency = brentq(lambda w: math.atan(w) - 0.1 * w, 1, 20)
    assert margins.stable
    assert margins.lower_gain_margin == pytest.approx(1 / 6)
    assert margins.gain_margin == pytest.approx(math.hypot(1, frequency) / 6)
    assert margins.phase_margin == pytest.approx(math.degrees(math.atan(35**0.5) - 0.1 * 35**0.5))
    assert not closed(b.Gain(0.9), b.FOPDT(1, 1, 0.1, unstable=True)).margins("e").stable


def test_margins_of_a_pure_delay_and_of_a_lone_lag(closed):
    pure = closed(b.Gain(0.4), b.Delay(2)).margins("u")
    assert (pure.stable, pure.phase_margin) == (True, math.inf)
    assert (pure.gain_margin, pure.phase_crossover) == pytest.approx((2.5, math.pi / 2))
    assert not closed(b.Gain(1.1), b.Delay(2)).margins("u").stable
    lag = closed(b.Gain(2), b.FOPDT(1, 1)).margins("u")
    assert (lag.gain_margin, lag.phase_margin) == pytest.approx((math.inf, 120))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_margins_without_delay_agree_with_python_control(closed, seed):
    rng = np.random.default_rng(seed)
    pair = complex(-rng.uniform(0.01, 1), rng.uniform(0.5, 5))
    poles = [0, *-rng.uniform(0.1, 10, 2), pair, pair.conjugate()]
    plant = control.zpk(-rng.uniform(0.5, 10, 1), poles, 10 ** rng.uniform(-1, 1))
    ours = closed(b.Gain(1), b.from_lti(plant)).margins("u")
    gains, phases, distances, *_ = control.stability_margins(plant, returnall=True)
    assert ours.stable == (control.feedback(plant).poles().real < 0).all()
    assert ours.gain_margin == pytest.approx(gains.min(), rel=1e-8)
    assert ours.phase_margin == pytest.approx(min(phases, key=abs), rel=1e-8)
    assert ours.max_sensitivity == pytest.approx(1 / distances.min(initial=1), rel=1e-6)


def test_what_has_no_transfer_function_is_refused(closed):
    plant = b.FOPDT(1, 1)
    for loop, words in (
        (closed(b.ZeroOrderHold(sample_time=0.1), plant), "block 'u' samples the way"),
        (closed(b.DiscreteIntegrator(sample_time=0.1), plant), "block 'u' samples the way"),
        (closed(b.DeadZone(-1, 1), plant), "no small change gets from r to y"),
        (closed(b.Expression("sqrt(e)"), plant), "infinite at this operating point"),
    ):
        with pytest.raises(InputError, match=words):
            loop.linearise("r", "y")


def test_conversion_out_approximates_a_delay_only_when_told(closed):
    system = closed(b.PID(0.4, 0.3), b.FOPDT(1.25, 2, 2)).linearise("r", "y")
    with pytest.raises(InputError, match="pade=ORDER"):
        system.to_scipy()
    gain = control.tf([0.5, 0.375], [2, 1, 0]) * control.tf(*control.pade(2, 4))
    assert_allclose(system.to_control(pade=4)(S), control.feedback(gain)(S), rtol=1e-9)
    assert_allclose(system.to_scipy(pade=4).A, system.to_control(pade=4).A)


@pytest.mark.parametrize(
    "system",
    [
        signal.lti([2, 1], [1, 3, 5]),
        signal.lti([2, 1], [1, 3, 5]).to_zpk(),
        signal.lti([2, 1], [1, 3, 5]).to_ss(),
        control.tf([2, 1], [1, 3, 5]),
        control.ss(control.tf([2, 1], [1, 3, 5])),
    ],
    ids=lambda system: type(system).__name__,
)
def test_conversion_in(wire, system):
    linear = wire(u=b.Step(), y=(b.from_lti(system), "u")).linearise("u", "y")
    assert_allclose(linear(S), (2 * S + 1) / (S * S + 3 * S + 5), rtol=1e-12)


def test_conversion_in_of_tables_and_of_discrete_systems(wire):
    table = control.tf([[[1], [2, 1]], [[3], [1, 0]]], [[[1, 1], [1, 2]], [[2], [1, 1, 4]]])
    linear = wire(u=b.Constant([0, 0]), y=(b.from_lti(table), "u")).linearise("u", "y")
    assert_allclose(linear(0.7j), table(0.7j))
    for system in (control.tf([1], [1, -0.5], 0.1), signal.dlti([], [0.5], 1, dt=0.1)):
        result = wire(u=b.Step(), y=(b.from_lti(system), "u")).simulate(0.3, 0.1)
        assert_allclose(result["y"], [0, 1, 1.5, 1.75])
    for wrong in (signal.dlti([1], [1, -0.5]), [1, 2]):
        with pytest.raises(InputError, match=r"sample_time|no linear system"):
            b.from_lti(wrong)


def test_charts_show_the_response(closed):
    system = closed(b.PID(0.4, 0.2), b.FOPDT(1.25, 2, 2.15)).loop_gain("u")
    gain, phase = system.bode().axes
    frequencies, decibels = gain.lines[0].get_data()
    assert_allclose(decibels, 20 * np.log10(0.25 / frequencies), atol=1e-9)
    assert_allclose(phase.lines[0].get_ydata(), -90 - np.degrees(2.15 * frequencies))
    assert "gain margin 2.92, phase margin 59.2°" in gain.get_title()
    x, y = system.nyquist([0.1, 1]).axes[0].lines[3].get_data()
    assert complex(x[-1], y[-1]) == pytest.approx(system(1j))
    assert sorted(system.plot_poles().axes[0].lines[2].get_xdata()) == [-0.5, 0]
    pyplot.close("all")


@pytest.mark.parametrize("before, after", [(0, 1), (5, 2)])
def test_step_metrics_of_a_lag_with_dead_time(wire, before, after):
    loop = wire(r=b.Step(1.0037, before, after), y=(b.FOPDT(1, 2, 0.5), "r"))
    metrics = loop.simulate(60, 0.002, initial="steady").step_metrics("y", "r")
    size = abs(after - before)
    assert (metrics.start, metrics.initial, metrics.final) == pytest.approx((1.0037, before, after))
    assert metrics.rise_time == pytest.approx(2 * math.log(9), abs=1e-6)
    assert metrics.settling_time == pytest.approx(0.5 + 2 * math.log(50), abs=1e-6)
    assert metrics.overshoot == 0
    assert (metrics.iae, metrics.ise) == pytest.approx((2.5 * size, 1.5 * size**2), rel=1e-6)


def test_step_metrics_of_an_oscillation_and_of_a_disturbance(wire):
    loop = wire(
        r=b.Step(),
        y=(b.SOPDT(1, 1, damping=0.3), "r"),
        back=(b.TransferFunction([1, 0], [1, 2, 1]), "r"),
    )
    result = loop.simulate(80, 0.002)
    swinging, root = result.step_metrics("y"), math.sqrt(0.91)
    assert swinging.overshoot == pytest.approx(100 * math.exp(-0.3 * math.pi / root), rel=1e-6)
    assert swinging.peak_time == pytest.approx(math.pi / root, abs=1e-3)
    assert swinging.ise == pytest.approx(0.3 + 1 / 1.2, rel=1e-6)
    back = result.step_metrics("back", setpoint=0)
    assert math.isnan(back.rise_time)
    assert (back.peak, back.iae) == pytest.approx((1 / math.e, 1), rel=1e-6)
    with pytest.warns(LooplabWarning, match="'y' has not settled"):
        assert math.isnan(result.step_metrics("y", end=5).settling_time)
