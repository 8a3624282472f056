"""The implicit method, the choice of a step, and doubts about a given one."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from looplab import LooplabWarning, SimulationError
from looplab import blocks as b
from looplab.diagrams._engine.tableaux import TABLEAUX


def stiff_loop(wire, fast=1e-6, delay=0.0):
    return wire(
        r=b.Step(1.003),
        e=(b.Sum(), "r", "-y"),
        u=(b.PID(2, 0.5), "e"),
        valve=(b.FOPDT(1, fast), "u") if fast else (b.Gain(1), "u"),
        y=(b.FOPDT(1, 10, delay), "valve"),
    )


def test_the_implicit_method_is_l_stable():
    growth = TABLEAUX["implicit"].growth
    assert (np.abs(growth(1j * np.geomspace(1e-2, 1e6, 500))) <= 1 + 1e-12).all()
    assert abs(growth(np.array([-1e7 + 0j]))[0]) < 1e-5


@pytest.mark.slow
def test_a_stiff_loop_needs_no_step(wire, backend):
    result = stiff_loop(wire).simulate(100, backend=backend)
    assert (result.method, result.warnings) == ("implicit", [])
    assert len(result.time) < 10_000
    a = np.array([[0, 0, -0.5, 0.5], [1e6, -1e6, -2e6, 2e6], [0, 0.1, -0.1, 0], [0, 0, 0, 0]])
    exact = np.array([expm(a * max(t - 1.003, 0))[1:3, 3] for t in result.time])
    assert_allclose(np.column_stack([result["valve"], result["y"]]), exact, atol=1e-6)


def test_a_fast_lag_before_a_delay_is_as_good_as_none(wire):
    result = stiff_loop(wire, delay=1.77).simulate(40, 0.1, method="implicit")
    assert_allclose(result["y"], stiff_loop(wire, 0, 1.77).simulate(40, 0.1)["y"], atol=1e-6)


@pytest.mark.slow
def test_a_named_explicit_method_gives_way_only_if_it_must(wire):
    assert stiff_loop(wire, 1e-3).simulate(100, method="rk4").method == "rk4"
    with pytest.warns(LooplabWarning, match="too stiff for rk4, so implicit ran"):
        assert stiff_loop(wire).simulate(100, method="rk4").method == "implicit"


@pytest.mark.slow
def test_stiffness_that_comes_later_is_found(wire):
    """Robertson's reactions, which have no fast mode at the start."""
    equations = {
        "a": "-0.04 * a + 1e4 * b * c",
        "b": "0.04 * a - 1e4 * b * c - 3e7 * b^2",
        "c": "3e7 * b^2",
    }
    result = wire(x=b.ODE({"a": 1, "b": 0, "c": 0}, equations)).simulate(400)

    def rates(t, x):
        first, last = -0.04 * x[0] + 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
        return first, -first - last, last

    exact = solve_ivp(rates, (0, 400), [1, 0, 0], "Radau", result.time, rtol=1e-11, atol=1e-14)
    assert result.method == "implicit"
    assert_allclose([result["x"], result["x.b"], result["x.c"]], exact.y, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(
    "block, method, words",
    [
        (b.FOPDT(1, 0.004), "rk4", "far too long with rk4: block 'y' has the time constant 0.004"),
        (b.FOPDT(1, 0.0035), "rk4", "unstable with rk4"),
        (b.FOPDT(1, 0.012), "euler", "far too long with euler"),
        (b.SOPDT(1, 0.008, damping=0.01), "rk4", "oscillates with the period 0.0503"),
        (b.SOPDT(1, 0.004, damping=0.01), "implicit", "far too long with implicit"),
        (b.PID(1, 0, 0.04), "rk4", "time constant 0.004"),
    ],
)
def test_a_coarse_step_is_doubted_and_the_named_one_will_do(wire, block, method, words):
    loop = wire(u=b.Step(), y=(block, "u"))
    with pytest.warns(LooplabWarning, match=words) as caught:
        loop.simulate(1, 0.01, method=method)
    (step,) = re.findall(r"Set solver.step to (\S+) or less", str(caught[0].message))
    good = loop.simulate(1, float(step), method=method)["y"]
    exact = loop.simulate(1, float(step) / 10, method="dopri5")["y"][::10]
    assert np.abs(good - exact).max() < 2e-3 * np.ptp(exact)


def test_divergence_by_the_step_names_one_that_will_do(wire):
    with pytest.raises(SimulationError, match=r"'valve' has the time constant 1e-06.*to implicit"):
        stiff_loop(wire).simulate(100, 0.01)


def test_fast_modes_hidden_by_a_limit_a_loop_or_a_short_delay_are_found(wire):
    parts = {"r": b.Step(), "e": (b.Sum(), "r", "-y"), "y": (b.Integrator(), "u")}
    for fast in (
        {"u": (b.Expression("clip(320 * e, -5, 5)"), "e")},
        {"u": (b.Expression("500 * e - u"), "e", "u")},
        {"late": (b.Delay(1e-4), "e"), "u": (b.Gain(250), "late")},
    ):
        with pytest.warns(LooplabWarning, match="block 'y' has the time constant"):
            wire(**parts, **fast).simulate(1, 0.01)


def test_a_wave_that_the_step_cannot_follow_is_doubted(wire):
    loop = wire(u=b.Sine(period=0.01, phase=1), y=(b.Integrator(), "u"))
    with pytest.warns(LooplabWarning, match=r"'u' oscillates with the period 0\.01"):
        loop.simulate(1, 0.01)
