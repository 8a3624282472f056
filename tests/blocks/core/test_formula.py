import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from looplab import InputError
from looplab.blocks import Delay, Expression
from looplab.blocks._core.formula import Formula
from looplab.blocks._core.function_table import FUNCTIONS


@pytest.mark.parametrize(
    "text, value",
    [
        ("010", 10), ("1e-3", 0.001), (".5 + 5.", 5.5), ("-2^2", -4), ("2^3^2", 512),
        ("2 * 3 ^ 2", 18), ("2**-1", 0.5), ("lambda / in", 1.5), ("e", 7), ("cos(pi)", -1),
        ("1 if 1 < lambda <= 3 else 2", 1), ("in != 2 or not 1", 0), ("-7 % 3", 2),
        ("round(2.5) + round(-0.5)", 2), ("round(0.49999999999999994)", 0), ("max(1, 5, 2)", 5),
        ("poles[1]", 4), ("1 / 0 if 0 else 3", 3), ("0 and sqrt(-1) > 0", 0),
    ],
)  # fmt: skip
def test_values(text, value):
    scope = {"lambda": 3.0, "in": 2.0, "e": 7.0, "poles": (1.0, 4.0)}
    assert Formula(text).evaluate(scope) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')", "open(a)", "a.__class__", "(a).real", "[a for a in a]", "lambda: 1",
        "1:30", "0x10", "1_000", "1j", "2 a", "", "()", "(1, 2)", "max(*a)", "a // 2", "a << 2",
        "sin", "sin(1, 2)", "min(1)", "2(3)", "a[5]", "a[0.5]", "pair @ pair", "1e999", "a = 1",
        "(" * 500 + "1" + ")" * 500, "-" * 5000 + "1", "1+" * 4000 + "1", "1" * 20_000,
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        Formula(text).evaluate({"a": 1.0, "pair": (1.0, 2.0)})


def test_no_choice_hides_an_undefined_value():
    for text in ("1 if sqrt(-1) > 0 else 2", "max(sqrt(-1), 1)", "min(1, log(-1))", "sign(0/0)"):
        assert math.isnan(Formula(text).evaluate({}))


@given(st.lists(st.sampled_from([*"a1()[],+-*/^<.e ", " if ", " else ", "max", "not"]), max_size=9))
def test_any_text_gives_a_number_or_a_message(pieces):
    try:
        outcome = Formula("".join(pieces)).evaluate({"a": 2.0})
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, float) or outcome.endswith((".", "?"))


NUMPY = {"ln": np.log, "mod": np.mod, "wrap": np.mod, "min": np.minimum, "max": np.maximum}
STEPWISE = {"floor", "ceil", "round", "sign", "mod", "wrap"}
ELEMENTWISE = """
    sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil sign abs ln round
    atan2 hypot mod wrap pow clip min max real imag degrees
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ELEMENTWISE.split())
def test_functions_and_their_slopes_agree_with_numpy(wire, backend, name):
    """A delay's cubic is only this good if the function's derivative is right."""
    texts = ["0.2 + t/4", "0.9 - t/5", "0.95"][
        : 2 if name in ("min", "max") else FUNCTIONS[name].least
    ]
    if name in STEPWISE:
        texts[0] = "2.13*t - 1.07"

    def exact(t):
        first = 2.13 * t - 1.07 if name in STEPWISE else 0.2 + t / 4
        return (NUMPY.get(name) or getattr(np, name))(*(first, 0.9 - t / 5, 0.95)[: len(texts)])

    loop = wire(f=Expression(f"{name}({', '.join(texts)})"), late=(Delay(0.0137), "f"))
    result = loop.simulate(2, 0.01, backend=backend)
    assert_allclose(result["f"], exact(result.time), rtol=1e-13, atol=1e-15)
    assert_allclose(result["late"][2:], exact(result.time[2:] - 0.0137), atol=1e-8, rtol=0)
