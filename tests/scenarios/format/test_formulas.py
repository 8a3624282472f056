"""Formulas mean the same on numbers, on traced signals, on results and in a sweep's kernel."""

import math
import random
import statistics

import numpy as np
import pytest
from numpy.testing import assert_allclose

import looplab
from looplab.blocks import Clock, Expression
from looplab.blocks._core.formula import parse_formula
from looplab.blocks._core.function_table import FUNCTIONS, Function
from looplab.scenarios._format.result_formulas import parse_result_formula

UNARY = """
    sqrt exp log ln log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil sign abs round
    real imag degrees
"""
REDUCTIONS = ["sum", "prod", "min", "max", "mean", "median", "std", "rms", "first", "last"]
LAG = """\
parameters: {K: 2}
solver: {step: 0.05, stop: 8}
blocks:
  u: {type: step, time: 1}
  y: {type: fopdt, gain: K, time_constant: 0.5, delay: 0.2, in: u}
"""


def on_numbers(text, **scope):
    return np.array(parse_formula(text).evaluate(scope), float)


def on_results(text, **scope):
    return parse_result_formula(text, frozenset()).evaluate(({"pi": math.pi} | scope).__getitem__)


def random_formula(rng, depth):
    """Each function gets arguments within its domain, and none that lie on one of its jumps."""
    if not depth:
        return rng.choice(["a", "b", f"{rng.uniform(0.1, 2):.5f}"])
    x, y, z = (f"({random_formula(rng, depth - 1)})" for _ in range(3))
    inside = f"(0.5137 + 0.4 * sin({x}))"
    return rng.choice(
        [
            f"{rng.choice(UNARY.split())}({inside})",
            f"{x} {rng.choice('+-*')} {y} / {inside}",
            f"{inside} ^ cos({y}) - {z} ^ 2",
            f"{rng.choice(['atan2', 'hypot', 'mod', 'wrap', 'min', 'max'])}({y}, {inside})",
            f"clip({x}, -1, pow({inside}, 2)) + {y} % 0.7319",
            f"{x} if 0.1371 < {y} <= 1.3713 or not {z} > 0.7177 and a != b else -{z}",
            f"{rng.choice(REDUCTIONS)}([{x}, {y}, {z}, a][{rng.randrange(4)}] * [1, -2, {y}, {z}])",
            f"integral([0, {inside}, 2], [{x}, {y}, {z}])",
            f"conv([{x}, 1], [{y}, {z}])[1] + ([[1, {x}], [{y}, 2]] @ [a, b])[0]",
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_numbers_symbols_and_results_agree_on_random_formulas(wire, backend, seed):
    rng = random.Random(seed)
    texts = [random_formula(rng, 2) for _ in range(30)]
    blocks = {f"f{n}": (Expression(text), "a", "b") for n, text in enumerate(texts)}
    sources = {"a": (Expression("0.3179 + c"), "c"), "b": (Expression("cos(3 * c + 1)"), "c")}
    result = wire(c=Clock(), **sources, **blocks).simulate(1, 0.25, events="grid", backend=backend)
    for name, text in zip(blocks, texts, strict=True):
        for a, b, traced in zip(*(result[s].tolist() for s in ("a", "b", name)), strict=True):
            assert on_numbers(text, a=a, b=b) == traced, text
            assert on_results(text, a=a, b=b) == pytest.approx(traced, rel=1e-9, abs=1e-12), text


@pytest.mark.parametrize("seed", range(3))
def test_a_kernel_gives_the_bits_of_a_single_run_on_random_measures(load, seed):
    rng = random.Random(seed)

    def signal(depth):
        if not depth:
            return rng.choice(["y", "(t - K)", "(u - y)"])
        x, y = signal(depth - 1), signal(depth - 1)
        forms = [f"({x} {sign} {y})" for sign in "+-*<"]
        forms += [f"sqrt(abs({x}))", f"min({x}, {y}, K)", f"({x} / (1 + {y}^2))"]
        return rng.choice([*forms, f"({x} if {y} > 0.3 else -K)"])

    running = [name for name, function in FUNCTIONS.items() if function.running]
    measures = {"area": f"iae({signal(2)}) / ise({signal(1)} + t)"}
    for name in running:
        rows = rng.choice(["", "[t > 1.5]"])
        arguments = (f"(1 + {signal(2)} / 9){rows}" for _ in range(FUNCTIONS[name].least))
        measures[name] = f"{name}({', '.join(arguments)})"
    vary = {"K": {"from": 0.5, "to": 2, "count": 16}}
    scenario = load(LAG, {"measure": measures, "sweep": {"vary": vary}})
    sweep = scenario.sweep()
    for row in (0, 7, 15):
        single = scenario.measure({"K": sweep["K"][row].item()})
        assert single == {name: sweep[name][row] for name in measures}


X = [3.0, -1.0, 4.0, 1.5]
KNOWN = {
    "sum(x)": 7.5,
    "prod(x)": -18,
    "min(x) + 10 * max(x)": 39,
    "mean(x)": statistics.mean(X),
    "median(x)": statistics.median(X),
    "median(linspace(0, 1, 201) ^ 2)": 0.25,
    "std(x)": statistics.stdev(X),
    "rms(x)": math.hypot(*X) / 2,
    "first(x) - last(x)": 1.5,
    "mean([[1, 2], [3, 5]])": [1.5, 4],
    "integral([0, 1, 2, 4], x)": 8,
    "at([0, 1, 2, 4], x, 3)": 2.75,
    "crossing([0, 1, 2, 4], x, 0, 2)": 1.2,
    "peak([0, 1, 4], [-4, -1, -4])": 2,
    "settled([0, 1, 2, 4], x > 0)": 2,
    "linspace(0, 1, 3)": [0, 0.5, 1],
    "geomspace(1, 100, 3)": [1, 10, 100],
    "degrees(phase(-2))": 180,
    "lambert_w(2 * exp(2)) + lambert_w(-3 * exp(-3), -1)": -1,
    "wrap([0.3, 7, -1], [0.1, 0, 3])": [0, 7, 2],
    "gcd(0.3, 0.2)": 0.1,
    "conv([1, 1], [1, 2])": [1, 3, 2],
    "magnitude(5, [1, 3], [0, 4])": [5 / 3, 1],
    "frequency_at(1, [1, 3, 3, 1], 0, pi)": math.sqrt(3),
}


@pytest.mark.parametrize("evaluate", [on_numbers, on_results])
@pytest.mark.parametrize("text", KNOWN)
def test_each_function_works_in_parameters_and_on_results(evaluate, text):
    assert_allclose(evaluate(text, x=tuple(X)), KNOWN[text], rtol=1e-12)


def test_sum_and_prod_of_a_matrix_have_two_meanings():
    text = "10 * sum([[1, 2], [3, 4]]) + prod([[1, 2], [3, 4]])"
    assert on_numbers(text) == 124
    assert on_results(text).tolist() == [32, 82]


def test_one_entry_of_the_table_serves_parameters_blocks_and_results(load, monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "invert", Function(1, 1, on_arrays=np.linalg.inv))
    text = "invert([[K, 1], [0, 4]])[0, 0]"
    scenario = load(
        LAG.replace("{K: 2}", f"{{K: 2, p: '{text}'}}")
        + f"  f: {{type: expression, value: '{text}'}}\nmeasure: {{m: 'p + last(f) + {text}'}}\n"
        + "sweep: {vary: {K: [1, 2, 4, 8]}, repeat: 4}"
    )
    sweep = scenario.sweep()
    assert_allclose(sweep["m"], 3 / sweep["K"])
    with pytest.raises(looplab.InputError, match="invert: it cannot work on 2 by 2 numbers"):
        scenario.measure({"K": 0})


@pytest.mark.parametrize(
    "value, words",
    [
        ("mean(y)", "a block sees only the present value"),
        ("integral(t, y)", "a block sees only the present value"),
        ("max(y)", "it takes a list, or 2 or more arguments"),
        ("at([0, 1], [0, 2], y)", "it takes numbers and parameters, and no signal"),
        ("integral([0, 1], [y, y, y])", "equally long"),
        ("lambert_w(-1)", "its value is complex"),
        ("overshoot(y)", "overshoot needs the results of a run"),
    ],
)
def test_a_function_without_a_meaning_in_a_block_says_why(refusal, value, words):
    assert words in refusal(LAG + f"  f: {{type: expression, value: '{value}', in: y}}")


@pytest.mark.parametrize("name", ["prod", "magnitude", "wrap"])
def test_a_model_may_have_the_name_of_a_newer_function(load, name):
    system = f"analyse: {{linearise: {{as: {name}, input: u, output: y}}}}\n"
    fit = f"identify: {{input: u, output: y, methods: [{{name: output-error, as: {name}}}]}}\n"
    for definition in (system, fit):
        scenario = load(LAG + definition + f"measure: {{m: 'abs({name}(0)) + conv(1, 3)'}}")
        assert scenario.measure()["m"] == pytest.approx(5, abs=0.1)


def test_a_parameter_a_block_or_a_measure_may_have_the_name_of_a_function(load):
    text = LAG.replace("{K: 2}", "{mean: [1, 3], K: mean(mean)}") + "  wrap: {type: clock}\n"
    scenario = load(text + "measure: {prod: prod(mean), m: 'max(wrap(wrap, 9)) + prod + K'}")
    assert scenario.measure() == pytest.approx({"prod": 3, "m": 13})
