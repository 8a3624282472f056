"""Algebraic loops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import lambertw

from looplab import InputError, SimulationError
from looplab import blocks as b


@pytest.mark.parametrize("gain", [0.5, 4, 1e9, -3])
def test_a_linear_loop_of_any_gain(wire, backend, gain):
    loop = wire(r=b.Sine(frequency=2), e=(b.Sum(), "r", "-y"), y=(b.Gain(gain), "e"))
    result = loop.simulate(2, 0.1, backend=backend)
    assert_allclose(result["y"], gain / (1 + gain) * result["r"], rtol=1e-13)


def test_a_nonlinear_loop_keeps_the_order_also_through_a_delay(wire):
    loop = wire(
        w=(b.Expression("(1 + t) * exp(-w)"), "w"),
        late=(b.Delay(0.4), "w"),
        area=(b.Integrator(), "late"),
    )

    def error(step):
        result = loop.simulate(3, step)
        assert_allclose(result["w"], lambertw(1 + result.time).real, rtol=1e-13)
        x = 1 + np.maximum(result.time - 0.4, 0)
        area = x * (lambertw(x).real - 1 + 1 / lambertw(x).real)
        return np.abs(result["area"] - area + area[0]).max()

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("gain", [4, 1e6])
def test_a_limit_inside_a_loop_is_located(wire, backend, gain):
    result = wire(
        r=b.Expression("2 * t - 3 if t < 3.05 else 0.3"),
        e=(b.Sum(), "r", "-y"),
        u=(b.Gain(gain), "e"),
        y=(b.Saturation(-1, 0.5), "u"),
        area=(b.Integrator(), "y"),
    ).simulate(4, 0.1, backend=backend)
    share = gain / (1 + gain)
    assert_allclose(result["y"], np.clip(share * result["r"], -1, 0.5), atol=1e-8)
    low, high = (3 - 1 / share) / 2, (3 + 0.5 / share) / 2
    area = -low - 0.25 * (high - low) + 0.5 * (3.05 - high) + 0.95 * 0.3 * share
    assert result["area"][-1] == pytest.approx(area, abs=1e-8)


@pytest.mark.parametrize(
    "formula, residual",
    [
        ("sqrt(max(t - z, 0))", lambda z, t: z * z + z - t),
        ("t + 2 - log(z)", lambda z, t: z + np.log(z) - t - 2),
        ("z - z^3 + t", lambda z, t: z**3 - t),
        ("(1 + t) / z", lambda z, t: z * z - 1 - t),
        ("z - atan(z - 30 * t - 20)", lambda z, t: z - 30 * t - 20),
    ],
)
def test_loops_on_which_plain_newton_fails(wire, formula, residual):
    result = wire(z=(b.Expression(formula), "z")).simulate(2, 0.5)
    assert_allclose(residual(result["z"], result.time), 0, atol=1e-12)


def test_a_loop_of_vectors(wire):
    matrix = np.random.default_rng(1).normal(size=(6, 6))
    loop = wire(r=b.Constant(np.arange(6)), x=(b.Sum(), "r", "y"), y=(b.MatrixGain(matrix), "x"))
    assert_allclose(loop.simulate(1, 1)["x"][0], np.linalg.solve(np.eye(6) - matrix, np.arange(6)))


def test_a_loop_through_a_sampler_is_solved_at_its_samples(wire, backend):
    result = wire(
        r=b.Clock(), e=(b.Sum(), "r", "-y"), y=(b.DiscretePID(3, sample_time=0.25), "e")
    ).simulate(1, 0.1, backend=backend)
    assert_allclose(result["y"], 0.75 * 0.25 * np.floor(result.time / 0.25 + 1e-9), atol=1e-14)


def test_a_clamped_pid_round_a_static_process(wire):
    result = wire(
        r=b.Step(3, 2, 0.5), e=(b.Sum(), "r", "-u"), u=(b.PID(0.5, 1, upper=1), "e")
    ).simulate(6, 0.01)
    t = result.time
    # The integral stops at 0.5, where the output meets its limit.
    rising, falling = 2 - 4 / 3 * np.exp(-t / 1.5), 0.5 + 0 * t
    assert_allclose(result["u"], np.where(t < 3, np.minimum(rising, 1), falling), atol=1e-8)


def test_a_nonlinear_loop_that_drives_a_state(wire):
    result = wire(q=(b.Expression("2 - x - q^3"), "x", "q"), x=(b.Integrator(), "q")).simulate(
        3, 0.01, method="implicit"
    )

    def rate(t, x):
        return [brentq(lambda q: q + q**3 + x[0] - 2, -5, 5, xtol=1e-15)]

    exact = solve_ivp(rate, (0, 3), [0], "DOP853", result.time, rtol=1e-12, atol=1e-13)
    assert_allclose(result["x"], exact.y[0], atol=1e-9)


@pytest.mark.parametrize(
    "middle",
    [
        b.Gain(1 / 3),
        b.TransferFunction([1, 5], [3, 1]),
        b.DiscretePID(1 / 3, sample_time=0.1),
    ],
)
def test_a_singular_loop_is_refused_in_order(wire, middle):
    loop = wire(r=b.Constant(0), a=(b.Sum(), "r", "z"), m=(middle, "a"), z=(b.Gain(0.1 * 30), "m"))
    with pytest.raises(InputError, match="loop a -> m -> z -> a is singular"):
        loop.simulate(1, 0.1)


def test_a_loop_without_a_solution_says_when(wire, backend):
    with pytest.raises(SimulationError, match=r"loop z -> z has no solution .* t = 0\.3"):
        wire(z=(b.Expression("z^2 + t"), "z")).simulate(1, 0.1, backend=backend)
    relay = wire(e=(b.Gain(-1), "u"), u=(b.Relay(), "e"))
    with pytest.raises(InputError, match="loop e -> u -> e has no solution"):
        relay.simulate(1, 0.1, backend=backend)


@pytest.mark.parametrize(
    "block",
    [
        b.TransferFunction([0, 1], [1, 1]),
        b.StateSpace(-1, 1, 1, 0),
        b.ZeroPoleGain([-1], [-2, -3]),
        b.SOPDT(1, 1, 2, lead=3),
        b.Delay(0.001),
        b.Memory(),
        b.DiscreteTransferFunction([0, 1], [1, -0.5], sample_time=0.1),
        b.DiscreteIntegrator(sample_time=0.1),
        b.PID(0, 1),
    ],
    ids=lambda block: type(block).__name__,
)
def test_a_loop_that_is_none_is_not_solved(wire, block):
    loop = wire(r=b.Step(), e=(b.Sum(), "r", "y"), y=(block, "e"))
    assert "loop_factor" not in loop.source()


def test_elements_that_feed_one_another_are_no_loop(wire):
    loop = wire(one=b.Constant(1), x=(b.Mux(), "one", "y.0"), y=(b.Gain(2), "x"))
    assert "loop_factor" not in loop.source()
    assert list(loop.simulate(1, 1)["y"][0]) == [2, 4]
