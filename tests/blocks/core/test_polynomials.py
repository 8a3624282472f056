"""The approximations of a delay, and the functions of coefficient lists."""

import math

import numpy as np
import pytest

import looplab
from looplab.blocks import ApproximateDelay, Step
from looplab.blocks._core.formula import parse_formula


def value(text):
    return parse_formula(text).evaluate({})


@pytest.mark.parametrize(
    "form, order",
    [("taylor1", 2), ("pade1", 3), ("taylor2", 3), ("pade2", 5), ("laguerre", 3), ("product", 3),
     ("direct", 1), ("marshall", 1)],
)  # fmt: skip
@pytest.mark.parametrize("delay", [0.7, -0.7])
def test_each_approximation_has_its_order(wire, form, order, delay):
    block = ApproximateDelay(form, delay, [3], [1, 3, 2])
    system = wire(u=Step(), y=(block, "u")).linearise("u", "y", at="initial")
    s = np.array([0.02j, 0.01j])
    errors = np.abs(system(s) * np.polyval([1, 3, 2], s) / 3 - np.exp(-delay * s))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.02)


def test_no_delay_is_no_change_and_a_taylor_form_needs_poles(wire):
    result = wire(u=Step(), y=(ApproximateDelay("pade2", 0), "u")).simulate(1, 0.5)
    assert result["y"].tolist() == [1, 1, 1]
    with pytest.raises(looplab.InputError, match="a pole for each zero"):
        ApproximateDelay("taylor2", 1, denominator=[1, 1])


def test_conv_multiplies_polynomials():
    assert value("conv([2, 1], 3, [1, 0, -1])").tolist() == [6, 3, -6, -3]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("magnitude([2, 0], [1, 2, 1], 1)", 1),
        ("frequency_at(1, [1, 3, 3, 1], 0, pi)", 3**0.5),
        ("frequency_at(-5, [1, 0], 2e6, pi)", math.pi / 4e6),
        ("frequency_at([-1, 1], [1, 1], 0, pi / 2)", 1),
        ("frequency_at(1, [0, 1, 0.1, 1], 0, pi / 2)", 1),
    ],
)
def test_frequencies(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12)


def test_refusals(refusal):
    with pytest.raises(looplab.InputError, match=r"never lags by 3\.142"):
        value("frequency_at(1, [1, 1], 0, pi)")
    blocks = "{u: {type: step}, y: {type: expression, value: 'magnitude(1, [1, 1], u)', in: u}}"
    assert "none a signal" in refusal(f"solver: {{stop: 1}}\nblocks: {blocks}")
