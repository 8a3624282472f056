"""Each block against a closed form, or against scipy."""

import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from scipy.integrate import solve_ivp

from looplab import InputError
from looplab.blocks import (
    FOPDT,
    PID,
    Bioreactor,
    Clock,
    Constant,
    CoupledTanks,
    Delay,
    Expression,
    Gain,
    Integrator,
    Noise,
    PController,
    Product,
    Relay,
    Saturation,
    Step,
    Sum,
    TransferFunction,
    TwoChannelRelay,
    UnitDelay,
    ZeroOrderHold,
)


def reference(rates, start, time):
    return solve_ivp(rates, time[[0, -1]], start, "DOP853", time, rtol=1e-12, atol=1e-13).y


def test_step_has_its_new_value_at_its_own_time(wire, backend):
    result = wire(u=Step(0.1 + 0.2, before=2, after=-1)).simulate(0.5, 0.1, backend=backend)
    assert result["u"].tolist() == [2, 2, 2, -1, -1, -1]


def test_arithmetic(wire):
    result = wire(
        now=Clock(),
        two=Constant(2),
        scaled=(Gain(3), "now"),
        total=(Sum(), "scaled", "-two", "+now"),
        square=(Product(), "now", "now", "two"),
        kept=(Saturation(-1, 0.5), "total"),
        floor=(Saturation(0, np.inf), "total"),
    ).simulate(1, 0.01)
    t = result.time
    assert_allclose(result["total"], 4 * t - 2, atol=1e-15)
    assert_allclose(result["square"], 2 * t**2)
    assert_array_equal(result["kept"], np.clip(result["total"], -1, 0.5))
    assert_array_equal(result["floor"], np.maximum(result["total"], 0))


@pytest.mark.parametrize("delay", [0, 1e-13, 0.004, 0.01, 0.3137, 50])
def test_delay_of_any_length_shifts_a_sine(wire, backend, delay):
    loop = wire(u=Expression("sin(3*t)"), y=(Delay(delay, initial=7), "u"))
    result = loop.simulate(2, 0.01, backend=backend)
    t = result.time
    assert_allclose(
        result["y"], np.where(t >= delay, np.sin(3 * (t - delay)), 7), atol=3e-9, rtol=0
    )


@pytest.mark.parametrize("unstable", [False, True])
def test_fopdt_with_an_initial_output_and_input(wire, backend, unstable):
    plant = FOPDT(1.25, 2, 2.157, initial=1, initial_input=0.4, unstable=unstable)
    result = wire(u=Step(1.003), y=(plant, "u")).simulate(6, 0.01, backend=backend)
    t, pole = result.time, (0.5 if unstable else -0.5)

    def rise(since):
        return 1.25 / (2 * pole) * np.expm1(pole * np.maximum(t - since, 0))

    exact = np.exp(pole * t) + 0.4 * (rise(0) - rise(2.157)) + rise(3.16)
    assert_allclose(result["y"], exact, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "numerator, denominator",
    [
        ([3], [4]),
        ([3, 1], [2, 4]),
        ([0, 0, 5], [0, 2, 1]),
        ([1], [2, 0, 0]),
        ([-1, 2], [1, 1, 4, 2]),
    ],
)
def test_transfer_function_agrees_with_scipy(wire, numerator, denominator):
    block = TransferFunction(numerator, denominator, delay=0.25)
    result = wire(u=Constant(1), y=(block, "u")).simulate(4, 0.005)
    system = (np.trim_zeros(numerator, "f"), np.trim_zeros(denominator, "f"))
    assert not result["y"][:50].any()
    assert_allclose(result["y"][50:], signal.step(system, T=result.time[:-50])[1], atol=1e-9)


def test_noise_is_white_normal_and_held(wire):
    result = wire(n=Noise(power=2e-4, sample_time=0.02)).simulate(2000, 0.01, seed=3)
    draws = result["n"][:-1:2]
    assert_array_equal(draws, result["n"][1::2])
    assert stats.kstest(draws / np.sqrt(2e-4 / 0.02), "norm").pvalue > 1e-3
    assert draws.var() == pytest.approx(0.01, rel=4 * np.sqrt(2 / len(draws)))
    for lag in (1, 2, 7):
        assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < 4 / np.sqrt(len(draws))


def test_noise_depends_on_seed_and_name_alone(wire, backend):
    noise = Noise(power=1, sample_time=0.13)
    alone = wire(n=noise).simulate(100, 0.1, seed=5)["n"]
    among = wire(a=noise, n=noise, y=(FOPDT(1, 1), "n")).simulate(
        100, 0.05, seed=5, backend=backend
    )
    assert_array_equal(among["n"][::2], alone)
    for other in (among["a"][::2], wire(n=noise).simulate(100, 0.1, seed=6)["n"]):
        assert abs(np.corrcoef(alone, other)[0, 1]) < 0.2


def test_noise_stream_is_fixed_since_stored_results_rely_on_it(wire):
    """SplitMix64 and Box-Muller, written out again on Python's integers."""

    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    start = mix(int.from_bytes(hashlib.sha256(b"1:n").digest()[:8], "big") >> 11)
    u = [((mix((start + k * 0x9E3779B97F4A7C15) % 2**64) >> 12) + 0.5) / 2**52 for k in range(1, 9)]
    expected = np.sqrt(-2 * np.log(u[::2])) * np.cos(2 * np.pi * np.array(u[1::2]))
    assert_allclose(
        wire(n=Noise(1, sample_time=1)).simulate(3, 1, seed=1)["n"], expected, rtol=1e-14
    )


def test_p_controller_closes_a_loop(wire):
    loop = wire(r=Constant(2), y=(FOPDT(1.5, 3), "u"))
    loop.add("u", PController(kp=4, bias=0.5), measurement="y", setpoint="r")
    result = loop.simulate(3, 0.005)
    assert_allclose(result["y"], 1.5 * 8.5 / 7 * -np.expm1(-7 / 3 * result.time), atol=1e-9)


@pytest.mark.parametrize("filter_time, used", [(None, 0.05), (0.2, 0.2)])
def test_pid_step_response(wire, filter_time, used):
    result = wire(e=Step(), u=(PID(2, 0.5, 1, filter_time), "e")).simulate(2, 0.0005)
    t = result.time
    assert_allclose(result["u"], 2 + 0.5 * t + np.exp(-t / used) / used, atol=1e-8)


def test_pid_clamps_its_integral(wire):
    loop = wire(e=Step(3.003, before=1, after=-0.25), u=(PID(0.4, 0.5, lower=-0.2, upper=1), "e"))
    result = loop.simulate(12, 0.01)
    t = result.time
    exact = np.where(t < 3.003, np.minimum(0.4 + 0.5 * t, 1), 0.5 - 0.125 * (t - 3.003))
    assert_allclose(result["u"], np.maximum(exact, -0.2), atol=1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_pid_slides_along_its_limit_without_chatter(wire, backend, side):
    """With e = 2 - t, the sum rests on the limit until ki e falls below kp, at t = 1.75."""
    loop = wire(e=Expression(f"{side}*(2 - t)"), u=(PID(1, 4, lower=-1, upper=1), "e"))
    result = loop.simulate(2.5, 0.02, backend=backend)
    exact = 1 - 2 * np.maximum(result.time - 1.75, 0) ** 2
    assert_allclose(result["u"], side * exact, atol=1e-9, rtol=0)


def test_limited_integrator(wire, backend):
    loop = wire(u=Expression("cos(t)"), y=(Integrator(0.2, lower=-0.5, upper=1), "u"))
    result = loop.simulate(6, 0.01, backend=backend)
    t, sine = result.time, np.sin(result.time)
    exact = np.select(
        [t < np.pi / 2, t < 1.5 * np.pi],
        [np.minimum(0.2 + sine, 1), np.maximum(sine, -0.5)],
        sine + 0.5,
    )
    assert_allclose(result["y"], exact, atol=1e-9, rtol=0)
    assert (result["y"].min(), result["y"].max()) == (-0.5, 1)


@pytest.mark.parametrize("start, first", [("high", 2), ("low", -1), (0.5, 0.5)])
def test_relay_switches_at_its_hysteresis(wire, start, first):
    relay = Relay(2, -1, hysteresis=0.5, start=start)
    result = wire(e=Expression("sin(t)"), u=(relay, "e"), y=(Integrator(), "u")).simulate(6, 0.1)
    up, down = np.pi / 6, 7 * np.pi / 6
    assert result["y"][-1] == pytest.approx(first * up + 2 * (down - up) - (6 - down), abs=1e-10)


def test_two_channel_relay_against_its_switching_times(wire, backend):
    """e = cos(t) turns at odd multiples of pi / 2, and its integral at multiples of pi."""
    relay = TwoChannelRelay(amplitude=2, phase=0.4 * np.pi)
    loop = wire(e=Expression("cos(t)"), u=(relay, "e"), y=(Integrator(), "u"))
    result = loop.simulate(10, 0.01, backend=backend)
    t, hp, hi = result.time, 2 * np.cos(0.4 * np.pi), 2 * np.sin(0.4 * np.pi)
    assert result["u"][0] == pytest.approx(hp + hi)
    assert_allclose(result["u"][1:], (hp * np.sign(np.cos(t)) + hi * np.sign(np.sin(t)))[1:])
    assert_allclose(result["y"], hp * np.arcsin(np.sin(t)) + hi * np.arccos(np.cos(t)), atol=1e-9)


def test_samplers_that_share_an_instant_act_in_order(wire, backend):
    result = wire(
        slow=(ZeroOrderHold(sample_time=0.3), "fast"),
        fast=(ZeroOrderHold(sample_time=0.1), "now"),
        late=(UnitDelay(sample_time=0.1, initial=-1), "fast"),
        now=Clock(),
    ).simulate(3, 0.05, backend=backend)
    rows = np.arange(61)
    assert_allclose(result["slow"], rows // 6 * 0.3)
    assert_allclose(result["late"], np.where(rows < 2, -1, (rows // 2 - 1) * 0.1))


def test_bioreactor_against_solve_ivp(wire):
    def rates(t, x):
        dilution = 0.3 + 0.05 * np.sin(t)
        growth = 0.53 * x[1] / (0.12 + x[1] + 0.4545 * x[1] ** 2)
        return (growth - dilution) * x[0], dilution * (4 - x[1]) - growth * x[0] / 0.4

    loop = wire(d=Expression("0.3 + 0.05*sin(t)"), x=(Bioreactor(initial=[1.2, 0.9]), "d"))
    result = loop.simulate(20, 0.005)
    exact = reference(rates, [1.2, 0.9], result.time)
    assert_allclose([result["x.biomass"], result["x.substrate"]], exact, atol=1e-8, rtol=0)


def test_bioreactor_starts_at_its_unstable_steady_state(wire):
    result = wire(d=Constant(0.3), x=(Bioreactor(), "d")).simulate(20, 0.1)
    assert_allclose(result["x"], 0.995103, atol=1e-6)
    assert_allclose(result["x.1"], 1.512243, atol=1e-6)
    assert np.ptp(result["x"]) < 1e-13


def test_coupled_tanks_against_solve_ivp(wire):
    def rates(t, h):
        flow = 3480 * np.sign(h[0] - h[1]) * np.sqrt(abs(h[0] - h[1]))
        return (11870 * 2 - flow - 300 * np.sqrt(h[0])) / 9350, (flow - 2322 * np.sqrt(h[1])) / 9350

    # Tank 2 starts fuller, so the flow between them reverses.
    result = wire(v=Constant(2), h=(CoupledTanks(c1=300, initial=[1, 3]), "v")).simulate(600, 0.02)
    exact = 0.04 * reference(rates, [25, 75], result.time)
    assert_allclose([result["h.level1"], result["h.level2"]], exact, atol=1e-5, rtol=0)


@pytest.mark.parametrize("last", [0, -1])
def test_coupled_tanks_fill_overflow_and_drain(wire, last):
    result = wire(v=Step(3000, before=3, after=last), h=(CoupledTanks(), "v")).simulate(4000, 1)
    assert result["h.level1"].max() == result["h.level1"][3000] == 10
    assert result["h.level2"][3000] == pytest.approx(10 / (1 + (2322 / 3480) ** 2))
    assert result["h.level2"].min() == 0
    assert result["h.level1"][-1] < 1e-4


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: FOPDT(1, 0), "'time_constant' must be above 0, not 0"),
        (lambda: FOPDT(np.nan, -1), "'gain' must be a finite.*\n'time_constant'"),
        (lambda: Gain("2"), "must be a number, not '2'"),
        (lambda: Delay(-0.35), "0 or more, not -0.35"),
        (lambda: Saturation(2, 1), "above 'upper'"),
        (lambda: Saturation(lower=np.inf), "finite"),
        (lambda: Integrator(lower=1), "outside the limits"),
        (lambda: TransferFunction([1, 0], [0, 1]), "improper"),
        (lambda: TransferFunction([1], [0]), "not 0"),
        (lambda: PID(kp=0, kd=1), "filter_time"),
        (lambda: PID(kp=1, kd=1, filter_time=0), "filter_time"),
        (lambda: TwoChannelRelay(phase=1, hp=1, hi=1), "either"),
        (lambda: TwoChannelRelay(), "either"),
        (lambda: Relay(start="up"), "high or low or a number"),
        (lambda: Bioreactor(mu_max=0.2), "no unstable steady state"),
        (lambda: CoupledTanks(initial=[150, 100]), "sensor volts"),
        (lambda: CoupledTanks(initial=[1]), "two numbers"),
    ],
)
def test_bad_parameters_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
