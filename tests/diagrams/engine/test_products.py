"""Large matrices are multiplied by loops, to the numbers of the products written out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

from looplab import LooplabWarning, SimulationError
from looplab import blocks as b
from looplab.diagrams._runtime.simulation import Simulation
from looplab.diagrams._runtime.solver import Solver

SIZE = 35  # no multiple of the columns that the loop takes at a time


def stable(size=SIZE):
    return np.random.default_rng(size).normal(size=(size, size)) / size**0.5 - 2 * np.eye(size)


def step_response(a, times):
    return np.array([np.linalg.solve(a, expm(a * t) - np.eye(len(a))).sum(axis=1) for t in times])


def forms(wire, a):
    """Ways to write x' = a x + 1."""
    ones, integrator = np.ones((len(a), 1)), b.Integrator([0] * len(a))
    parts = {"u": b.Step(), "x": (integrator, "rate")}
    return {
        "state_space": wire(u=b.Step(), x=(b.StateSpace(a, ones, np.eye(len(a))), "u")),
        "gain": wire(**parts, ax=(b.MatrixGain(a), "x"), rate=(b.Sum(), "ax", "u")),
        "formula": wire(**parts, rate=(b.Expression("A @ x + u", {"A": a}), "x", "u")),
        "row": wire(
            **parts,
            row=(b.Transpose(), "x"),
            ax=(b.Expression("row @ A", {"A": a.T}), "row"),
            column=(b.Transpose(), "ax"),
            rate=(b.Sum(), "column", "u"),
        ),
    }


@pytest.mark.slow
@pytest.mark.parametrize("form", ["state_space", "gain", "formula", "row"])
def test_a_dense_system_follows_its_exponential(wire, backend, form):
    diagram = forms(wire, stable())[form]
    result = diagram.simulate(1, 0.02, backend=backend)
    assert_allclose(result["x"], step_response(stable(), result.time), atol=1e-7)
    assert "multiply" in diagram.source()


@pytest.mark.slow
def test_the_kernel_grows_with_the_states_and_not_with_their_square(wire):
    small, large = (forms(wire, stable(size))["gain"].source().count("\n") for size in (40, 160))
    assert large < 4 * small


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rk4", "implicit"])
def test_a_loop_gives_the_bits_of_the_written_out_product(wire, method):
    a, random = stable(), np.random.default_rng(1)
    a[3], a[:, 5], a[7, :20] = 0, 0, 0
    diagram = wire(
        r=b.Sine(frequency=2),
        e=(b.Sum(), "r", "-late"),
        u=(b.Saturation(-0.3, 0.3), "e"),
        y=(b.StateSpace(a, *(random.normal(size=(2, SIZE, SIZE)) / 6)), "u"),
        late=(b.Delay(0.33), "y"),
    )
    solver = Solver(1, 0.05, method, backend="python")
    looped, unrolled = (
        Simulation(diagram, solver, 0, ["y"], unrolls=each) for each in (False, True)
    )
    assert len(looped.system.graph.nodes) < len(unrolled.system.graph.nodes) / 2
    assert_array_equal(looped.run().rows, unrolled.run().rows)


@pytest.mark.slow
def test_zeros_of_a_large_matrix_still_break_an_algebraic_loop(wire):
    size = 210  # more unknowns than a true loop may have
    lower = np.tril(np.full((size, size), 0.01), -1)
    lower[:, 5:] = 0
    diagram = wire(u=b.Constant([1] * size), x=(b.Sum(), "u", "g"), g=(b.MatrixGain(lower), "x"))
    exact = np.linalg.solve(np.eye(size) - lower, np.ones(size))
    assert_allclose(diagram.simulate(1, 1, backend="python")["x"][-1], exact)


@pytest.mark.parametrize("form", ["state_space", "gain"])
def test_analysis_and_the_check_of_the_step_see_through_a_product(wire, form):
    a = stable()
    diagram = forms(wire, a)[form]
    assert_allclose(diagram.steady_state(time=1)["x"], np.linalg.solve(a, -np.ones(SIZE)))
    poles = diagram.linearise("u", "x.0").poles()
    assert_allclose(np.sort(poles.real), np.sort(np.linalg.eigvals(a).real))
    fastest = max(np.linalg.eigvals(a), key=abs)
    with pytest.warns(LooplabWarning, match=f"'x' has the time constant {-1 / fastest.real:.3g}"):
        diagram.simulate(8, 0.8)


def test_a_product_that_runs_away_is_explained(wire):
    with pytest.raises(SimulationError, match=r"block 'x' stopped being finite.*diverges"):
        forms(wire, -stable())["state_space"].simulate(500, 0.05)
