"""The core of linear systems, against the arithmetic of complex numbers."""

import numpy as np
import pytest

from looplab.blocks._core import linear_systems as core
from looplab.blocks._core.linear_systems import Ratio

G, H = Ratio([2, 1], [3, 4, 1]), Ratio([1, 0, 5], [0, 2, 1, 7])
POINTS = np.array([0.3j, 1 + 2j, -4])


def values_of(system, points=POINTS):
    return core.transfer_matrix(system, points)[:, 0, 0]


def realised(ratio):
    return core.companion([ratio.numerator], ratio.denominator)


def test_connections_are_products_sums_and_loops():
    g, h = G.at(POINTS), H.at(POINTS)
    assert core.series(G, H.inverse()).at(POINTS) == pytest.approx(g / h)
    assert core.parallel(G, H.negated()).at(POINTS) == pytest.approx(g - h)
    assert core.feedback(G, H).at(POINTS) == pytest.approx(g / (1 + g * h))


@pytest.mark.parametrize("ratio", [G, H])
def test_a_ratio_survives_its_realisation(ratio):
    assert values_of(realised(ratio)) == pytest.approx(ratio.at(POINTS))
    assert core.ratio_of(realised(ratio)).at(POINTS) == pytest.approx(ratio.at(POINTS))


def test_a_gain_has_no_states():
    gain = realised(Ratio([3], [2]))
    assert [each.shape for each in core.matrices_of(gain)] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert values_of(gain) == pytest.approx(1.5)


def test_a_held_lag_has_the_pole_exp_of_minus_the_period():
    sampled = core.ratio_of(core.discretised(realised(Ratio([3], [2, 1])), 0.1, "zoh"))
    assert sampled.poles() == pytest.approx([np.exp(-0.05)])
    assert sampled.static_gain(is_sampled=True) == pytest.approx(3)


def test_tustin_substitutes_for_s():
    sampled = core.discretised(realised(G), 0.1, "tustin")
    assert values_of(sampled) == pytest.approx(G.at(20 * (POINTS - 1) / (POINTS + 1)))


def test_equal_poles_and_zeros_cancel():
    reduced = Ratio([2, 2], [3, 4, 1]).cancelled(1e-8)
    assert [*reduced.numerator, *reduced.denominator] == pytest.approx([2 / 3, 1, 1 / 3])
