"""Vector and matrix signals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm, solve_continuous_are

from looplab import InputError
from looplab import blocks as b

MATRIX = np.array([[1.0, 2, 3], [4, 5, 6]])


def first_row(wire, **parts):
    result = wire(m=b.Constant(MATRIX), v=b.Constant([7, 8, 9]), **parts).simulate(1, 1)
    return {name: result[name][0] for name in parts}


def test_joining_splitting_and_picking(wire):
    row = first_row(
        wire,
        joined=(b.Mux(), "v.2", "-v", "m.1.0"),
        parts=(b.Demux([2, 3]), "joined"),
        second=(b.Gain(1), "parts.1"),
        named=(b.Demux(names=["p", "q", "r"]), "v"),
        q=(b.Gain(1), "named.q"),
        some=(b.Select([2, 0]), "v"),
        corner=(b.Select([1, 0], [2, 1]), "m"),
        line=(b.Gain(1), "m.1"),
        least=(b.Min(), "v"),
        most=(b.Max(), "v", "q"),
    )
    expected = {
        "joined": [9, -7, -8, -9, 4],
        "parts": [9, -7],
        "second": [-8, -9, 4],
        "named": 7,
        "q": 8,
        "some": [9, 7],
        "corner": [[6, 5], [3, 2]],
        "line": [4, 5, 6],
        "least": 7,
        "most": [8, 8, 9],
    }
    assert {name: value.tolist() for name, value in row.items()} == expected


def test_matrix_arithmetic(wire):
    v = np.array([7, 8, 9])
    row = first_row(
        wire,
        turned=(b.Transpose(), "m"),
        across=(b.Transpose(), "v"),
        product=(b.MatrixProduct(), "turned", "m", "v"),
        inner=(b.MatrixProduct(), "across", "v"),
        outer=(b.MatrixProduct(), "v", "across"),
        gain=(b.MatrixGain(MATRIX), "v"),
        formula=(b.Expression("m @ (2 * v + 1) + [v[0], m[1, 2]] * m[0][1]"), "m", "v"),
    )
    assert_array_equal(row["product"], MATRIX.T @ MATRIX @ v)
    assert row["inner"] == v @ v
    assert_array_equal(row["outer"], np.outer(v, v))
    assert_array_equal(row["gain"], MATRIX @ v)
    assert_array_equal(row["formula"], MATRIX @ (2 * v + 1) + [14, 12])


def test_any_scalar_block_works_on_each_element(wire):
    gains, delays = [1, -2, 3], [0, 0.25, 0.5]
    whole = wire(u=b.Step([0.1, 0.2, 0.3]), y=(b.FOPDT(gains, 2, delays), "u")).simulate(2, 0.05)
    assert whole.names == ("u.0", "u.1", "u.2", "y.0", "y.1", "y.2")
    late = np.maximum(whole.time[:, None] - [0.1, 0.45, 0.8], 0)
    assert_allclose(whole["y"], gains * -np.expm1(-late / 2), atol=1e-8)
    assert_array_equal(whole["y.1"], whole["y"][:, 1])


def test_each_element_of_noise_has_a_stream_of_its_own(wire):
    noise = wire(n=b.Noise([1, 1], sample_time=1)).simulate(2000, 1)["n"]
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.1


@pytest.mark.parametrize("names", ["abc", "cba", "bac"])
def test_sizes_are_found_round_a_loop(wire, names):
    a = np.array([[0, 1], [-2, -0.5]])
    x, rate, fed = names
    parts = {
        x: (b.Integrator(), rate),
        rate: (b.Sum(), fed, "push"),
        fed: (b.MatrixGain(a), x),
        "push": b.Constant([0, 1]),
    }
    final = wire(**parts).simulate(2, 0.01)[x][-1]
    assert_allclose(final, np.linalg.solve(a, (expm(2 * a) - np.eye(2)) @ [0, 1]), atol=1e-9)


def test_a_riccati_equation_with_a_matrix_state(wire):
    a, into = np.array([[0, 1], [-1, -0.2]]), np.array([[0], [1.0]])
    numbers = {"A": a, "At": a.T, "S": into @ into.T, "Q": np.eye(2)}
    loop = wire(
        rate=(b.Expression("At @ P + P @ A - P @ S @ P + Q", numbers), "P"),
        P=(b.Integrator(np.zeros((2, 2))), "rate"),
    )
    exact = solve_continuous_are(a, into, np.eye(2), 1)
    assert_allclose(loop.simulate(30, 0.05)["P"][-1], exact, atol=1e-9)


@pytest.mark.parametrize(
    "part, words",
    [
        (
            (b.Sum(), "v", "m.0.0", "m"),
            "its input 'v' is a vector of 3 and its input 'm' is a 2 by",
        ),
        ((b.Gain([1, 2]), "v"), "'gain' is a vector of 2 and its input 'in' is a vector of 3"),
        ((b.Gain(MATRIX), "v"), "use matrix_gain"),
        ((b.Gain(1), "v.3"), "'v' is a vector of 3, so an index goes from 0 to 2"),
        ((b.MatrixGain(MATRIX), "v.0"), "3 column"),
        ((b.MatrixProduct(), "v", "v"), "transpose it"),
        ((b.Demux([1, 1]), "v"), "needs a vector of 2"),
        ((b.Select([3]), "v"), "from 0 to 2"),
        ((b.StateSpace(-1, 1, 1), "v"), "needs a scalar"),
        ((b.Expression("m * m"), "m"), "ambiguous"),
        ((b.Mux(), "v", "y"), "changes its size"),
    ],
)
def test_shapes_that_do_not_fit_get_one_message(wire, part, words):
    with pytest.raises(InputError, match=words) as caught:
        first_row(wire, y=part, later=(b.Select([1]), "y"))
    assert len(caught.value.problems) == 1


def test_recording_elements(wire):
    loop = wire(m=b.Constant(MATRIX))
    result = loop.simulate(1, 1, record=["m.1", "m.0.2"])
    assert result.names == ("m.1.0", "m.1.1", "m.1.2", "m.0.2")
    assert "m" not in result
    with pytest.raises(InputError, match=r"cannot record 'm\.2': it picks element 2"):
        loop.simulate(1, 1, record=["m.2"])
