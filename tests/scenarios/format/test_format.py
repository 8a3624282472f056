"""What a scenario file may say, and the messages for what it may not."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import looplab

LOOP = """\
title: Régulateur
parameters: {kp: 0.4, L: 2.15}
solver: {step: 0.05, stop: 10}
blocks:
  r:     {type: step, time: 1}
  e:     {type: sum, in: [r, -plant]}
  u:     {type: pid, kp: kp, ki: kp / 2, in: e}
  plant: {type: fopdt, gain: 1.25, time_constant: 2, delay: L, in: u}
"""


def blocks(*lines):
    return "solver: {step: 0.5, stop: 1}\nblocks:\n" + "".join(f"  {line}\n" for line in lines)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_windows_line_ends(load, encoding):
    scenario = load(LOOP.replace("\n", "\r\n").encode(encoding))
    assert scenario.title == "Régulateur"
    assert scenario.simulate()["u"][20] == 0.4


def test_yaml_as_people_type_it(load):
    result = load(
        "parameters: {twice: 2 * lambda, lambda: 1e-3, den: [twice, 1], top: .inf}\n"
        + blocks(
            "on: &base {type: constant, value: 010}",
            "no: {<<: *base, value: 2^3}",
            "y: {type: sum, in: [on, -no]}",
            "null: {type: saturation, lower: none, upper: top, in: y}",
            "tank 1: {type: transfer_function, numerator: 4, denominator: 'den[0]', in: y}",
            "f: {type: fopdt, gain: 1, time_constant: 1, unstable: no, initial: 2, in: y}",
        )
    ).simulate()
    assert {name: result[name][-1] for name in result} == {
        "on": 10, "no": 8, "y": 2, "null": 2, "tank 1": 4000, "f": 2,
    }  # fmt: skip


def test_ports_hide_parameters_which_hide_constants(load):
    result = load(
        "parameters: {pi: 3, a: 100, gains: [5, 6]}\n"
        + blocks(
            "two: {type: constant, value: 2}",
            "x: {type: bioreactor, initial: [1, 7], in: two}",
            "y: {type: expression, value: 'a + pi + log(e) + t + gains[1]', in: {a: two}}",
            "z: {type: expression, value: two * x.substrate, in: [two, x.substrate]}",
        ),
        {"solver.step": 0.01},
    ).simulate()
    assert (result["y"][-1], result["z"][0]) == (13, 14)


def test_the_message_for_a_misspelt_parameter(refusal):
    assert refusal(LOOP.replace("time_constant", "time_constnt")) == (
        "loop.yaml:8:36: block 'plant' has no parameter 'time_constnt'. "
        "Did you mean 'time_constant'?"
    )


def test_all_faults_come_at_once_and_in_order(refusal):
    message = refusal(
        """\
titel: x
parameters: {a: 1 / 0, b: a}
solver: {step: -1, stop: 1, method: rk5}
blocks:
  u: {type: stpe}
  y: {type: fopdt, gain: b, time_constant: 0, dealy: 1, in: uu}
  z: {type: gain, gain: k, in: y}
  z: {type: clock}
record: [w]
identify: {input: u, output: y, methods: [two-piont]}
"""
    )
    places = " ".join(":".join(line.split(":")[1:3]) for line in message.splitlines())
    assert places == "1:1 2:17 3:16 3:37 5:13 6:44 6:47 6:61 7:25 8:3 9:10 10:43"
    for meant in ("title", "step", "delay", "u", "two-point"):
        assert f"Did you mean {meant!r}?" in message


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "1:1: a scenario needs"),
        ("- a\n- b", "a scenario needs"),
        ("blocks: {u: {type: step}}", "needs 'solver'"),
        ("solver: {step: 1}\nblocks: {u: {type: step}}", "solver needs 'stop'"),
        ("solver: {stop: 1}\nblocks:", "no blocks"),
        ("solver: {stop: 1}\nblocks: [u]", "'blocks' must look like"),
        ("solver:\n\tstop: 1", "2:1: YAML does not allow a tab"),
        ("```yaml\n" + LOOP + "```", "1:1: ``` belongs to the page"),
        (LOOP.replace(" ", "\xa0") + "seed:\xa01.5", "9:7: the scenario: 'seed' must"),
        (LOOP + "---\n" + LOOP, "second document"),
        (LOOP + "format: 2", "Upgrade looplab"),
        (LOOP + "seed: 1.5", "whole number"),
        (LOOP + "seed: 1\x07", "9:8: there is an invisible"),
        (LOOP + "record: []", "names no signal"),
        (LOOP + "record: [plant.level]", "no output 'level'"),
        (LOOP + "figures: [{name: ../x, panels: [u]}]", "cannot name a file"),
        (LOOP + "figures: [[r, q]]", "no block 'q'"),
        (LOOP + "identify: {input: u}", "identify needs 'output'"),
        (
            LOOP + "identify: {input: u, output: r, methods: [{name: two-point, a: 1}]}",
            "no option 'a'",
        ),
        (LOOP + "data: {file: x.csv}", "not both"),
        (LOOP.replace("kp: 0.4", "kp: L, t: 1").replace("L: 2.15", "L: kp"), "depends on itself"),
        (LOOP.replace("kp: 0.4", "kp: 1, t: 1"), "reserved"),
        (blocks("u: step"), "needs a type"),
        (blocks("time: {type: clock}"), "3:3: 'time' is reserved"),
        (blocks("u: {type: constant, value: max(1, 2)}"), "put quotes round"),
        (blocks("u: {type: expression, value: a[0], in: a}"), "put quotes round"),
        (blocks("u: {type: constant, value: 1,5}"), "decimals with a point"),
        (blocks("u: {type:step}"), "colon and a space"),
        (blocks("u: {type: step", "y: {type: clock}"), "from line 3 on"),
        (blocks("u: {type: step, time: 1:30}"), "':' has no place"),
        (blocks("u: {type: step, time: 5 s}"), "without its unit"),
        (blocks("u: {type: noise, power: 1, sample_time: [1, 0]}"), "must be a number, not a list"),
        (blocks("u: {type: step, time: }"), "must be a number, not nothing"),
        (blocks("u: {type: step, time: 9^9^9^9}"), "no finite value"),
        (blocks("u: {type: step, time: .nan}"), "cannot read"),
        (blocks("u: {type: gain, gain: 1, in: t}"), "type clock"),
        (blocks("u: {type: gain, gain: 1, in: u}"), "3:3: the algebraic loop u -> u"),
        (blocks("r: {type: step}", "u: {type: expression, value: 2 * r}"), "listed under 'in'"),
        (
            blocks("r: {type: step}", "u: {type: p_controller, kp: 1, in: {setpoint: r}}"),
            "'measurement'",
        ),
        (blocks("u: !!python/object/apply:os.getcwd []"), "is not allowed"),
        (blocks("u: {type: constant, value: \"__import__('os').getcwd()\"}"), "has no place"),
        (blocks("u: &a [*a]"), "no finished anchor"),
    ],
    ids=lambda value: value[-25:],
)
def test_faults(refusal, text, words):
    assert words in refusal(text)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text, words",
    [
        ("#" * 6_000_000, "over 5 MB"),
        ("a: " + "[" * 100_000, "nested over"),
        (LAUGHS, "aliases"),
        (blocks(*(f"b{i}: {{type: clock}}" for i in range(20_001))), "limit is 20,000"),
        (LOOP.replace("0.05", "1e-300"), "3:16: a step of 1e-300"),
        (LOOP.replace("0.4", "9" * 400), "too large"),
    ],
    ids=["size", "nesting", "aliases", "blocks", "steps", "number"],
)
def test_limits(refusal, text, words):
    assert words in refusal(text)


@pytest.mark.slow
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_a_damaged_file_loads_or_gets_a_placed_message(load, data):
    words = (
        (LOOP + "record: [ r , u ]\nfigures: [ { panels: [ r ] } ]\n").replace(",", " ,").split(" ")
    )
    scraps = [
        "",
        "[",
        "]",
        "{}",
        "[]",
        "~",
        "*a",
        "&a",
        "-",
        ":",
        "?",
        "0",
        "-1",
        "1e308",
        "{a: 1}",
        "[[u]]",
        "'",
        "\n",
    ]
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(
            st.sampled_from(scraps + words)
        )
    try:
        messages = [f"loop.yaml:{load(' '.join(words)).name}"]
    except looplab.InputError as error:
        messages = str(error).splitlines()
    assert messages
    assert all(message.startswith("loop.yaml:") for message in messages)


def test_overrides(load):
    scenario = load(LOOP)
    result = scenario.simulate({"kp": np.float64(0.3), "solver.step": "1/10", "r.after": 2})
    assert (result.step, result["u"][10]) == (0.1, 0.6)
    assert scenario.parameters == {"kp": 0.4, "L": 2.15}
    assert scenario.simulate()["u"][20] == 0.4


@pytest.mark.parametrize(
    "overrides, words",
    [
        ({"Kp": 1}, "Did you mean 'kp'"),
        ({"parameters.kq": 1}, "no parameter 'parameters.kq'"),
        ({"stop": 1}, "Did you mean 'solver.stop'"),
        ({"solver.stpe": 1}, "with solver.stpe=1: solver has no key 'stpe'"),
        ({"kp": "x"}, "with kp=x"),
        ({"L": -1}, "'delay' must be 0 or more, not -1"),
    ],
)
def test_bad_overrides(refusal, overrides, words):
    assert words in refusal(LOOP, overrides)


def test_format_1_keeps_its_meaning():
    result = looplab.load(Path(__file__).with_name("format-1.yaml")).simulate()
    assert result["y"][-1] == pytest.approx(3 * (1 - np.exp(-1.25)))
