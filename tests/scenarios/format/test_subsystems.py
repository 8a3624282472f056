"""Subsystems, vectors and files in a scenario."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import looplab
from looplab import blocks as b
from looplab.scenarios import File
from looplab.scenarios._format.schema import json_schema

LAG = """\
parameters: {gain: 1, lag: null, rate: 1 / lag}
inputs: [u]
outputs: [y]
blocks:
  gap: {type: expression, value: rate * (gain * u - y), in: [u, y]}
  y: {type: integrator, in: gap}
"""
HEAD = "parameters: {T: 2, gain: 3}\nsolver: {step: 0.01, stop: 1}\n"
USE = "  p: {type: lag, lag: T, gain: gain, in: r}"
STEP = "blocks:\n  r: {type: step}\n"


def indented(text, spaces):
    return "".join(" " * spaces + line for line in text.splitlines(keepends=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        f"subsystems:\n  lag:\n{indented(LAG, 4)}{STEP}{USE}",
        f"subsystems: {{lag: {{file: parts/lag.yaml}}}}\n{STEP}{USE}",
        STEP + "  p: {type: subsystem, file: parts/lag.yaml, parameters: {lag: T, gain: 3}, in: r}",
        f"{STEP}  p:\n    type: subsystem\n    in: r\n"
        + indented(LAG.replace("gain: 1", "gain: gain").replace("null", "T"), 4),
    ],
    ids=["named", "named file", "file", "in place"],
)
def test_each_way_to_define_a_subsystem(cli, load, text):
    Path("parts").mkdir()
    Path("parts/lag.yaml").write_text(LAG)
    scenario = load(f"{HEAD}record: [p, p/gap]\n{text}")
    for lag in (2, 0.5):
        result = scenario.simulate({"T": lag})
        assert_allclose(result["p"], -3 * np.expm1(-result.time / lag), atol=1e-8)
        assert_allclose(result["p/gap"], 3 / lag * np.exp(-result.time / lag), atol=1e-8)
    # Checking the schema itself takes seconds, and test_format.py does that.
    schema = json.loads(cli("schema").out)
    assert schema == json.loads(json.dumps(json_schema()))
    jsonschema.validators.validator_for(schema)(schema).validate(yaml.safe_load(HEAD + text))


def test_included_files_nest_and_each_use_has_its_own_state_and_noise(load):
    Path("parts").mkdir()
    Path("parts/lag.yaml").write_text(LAG)
    Path("parts/pair.yaml").write_text(
        "parameters: {T: 1}\nsubsystems: {lag: {file: lag.yaml}}\ninputs: u\n"
        "outputs: {out: second, noise: n}\nblocks:\n  first: {type: lag, lag: T, in: u}\n"
        "  second: {type: lag, lag: T, in: first}\n  n: {type: noise, power: 1, sample_time: 0.1}"
    )
    result = load(
        f"{HEAD}subsystems: {{pair: {{file: parts/pair.yaml}}}}\n{STEP}"
        "  a: {type: pair, in: r}\n  c: {type: pair, T: 0.5, in: {u: -r}}"
    ).simulate()
    t = result.time
    assert result.names == ("r", "a", "a.noise", "c", "c.noise")
    assert_allclose(result["a"], 1 - (1 + t) * np.exp(-t), atol=1e-8)
    assert_allclose(result["c"], (1 + 2 * t) * np.exp(-2 * t) - 1, atol=1e-8)
    assert (result["a.noise"] != result["c.noise"]).all()


@pytest.mark.parametrize(
    "included, use, words",
    [
        (LAG, "lagg: 1", "loop.yaml:6:18: block 'p' has no parameter 'lagg'. Did you mean 'lag'?"),
        (LAG, "gain: 1", "it needs 'lag'"),
        (LAG, "lag: 0", "in block 'p': lag.yaml:1:40: parameter 'rate'"),
        (LAG.replace("in: gap", "in: gapp"), "lag: 1", "lag.yaml:6:29: block 'y' reads 'gapp'"),
        (LAG.replace("[y]", "[z]"), "lag: 1", "lag.yaml:3:10: its output is 'z', but there is no"),
        (LAG.replace("1 / lag", "1 / T"), "lag: 1", "'T' in '1 / T' is not defined"),
        (LAG.replace("[u]", "[u, v]"), "lag: 1", "block 'p' takes 2 inputs (u, v), not 1"),
        (LAG + "solver: {}", "lag: 1", "the subsystem has no key 'solver'"),
        ("[1, 2]", "lag: 1", "must be a mapping"),
        ("a: [", "lag: 1", "lag.yaml:2:1: this is not valid YAML"),
        (None, "lag: 1", "loop.yaml:3:26: subsystem 'lag': lag.yaml"),
        (LAG + "  z: {type: subsystem, file: lag.yaml, parameters: {lag: 1}}", "lag: 1", "itself"),
    ],
)
def test_faults_in_a_subsystem_have_their_place(refusal, included, use, words):
    if included:
        Path("lag.yaml").write_text(included)
    text = f"{HEAD}subsystems: {{lag: {{file: lag.yaml}}}}\n{STEP}  p: {{type: lag, {use}, in: r}}"
    assert words in refusal(text)


@pytest.mark.slow
def test_a_subsystem_cannot_multiply_without_end_or_read_any_file(refusal):
    levels = ["  s0: {outputs: y, blocks: {y: {type: clock}}}"]
    for level in range(11):
        uses = ", ".join(f"b{k}: {{type: s{level}}}" for k in range(10))
        levels.append(f"  s{level + 1}: {{outputs: b0, blocks: {{{uses}}}}}")
    text = HEAD + "subsystems:\n" + "\n".join(levels) + "\nblocks: {y: {type: s11}}"
    assert "the limit is 20,000" in refusal(text)
    assert "is no .yaml" in refusal(HEAD + "blocks: {y: {type: subsystem, file: notes.txt}}")


def test_messages_name_blocks_inside_subsystems(load, refusal):
    inner = (
        "  p: {type: subsystem, inputs: u, outputs: y, in: IN, blocks: {y: {type: BLOCK, in: u}}}"
    )
    looped = inner.replace("IN", "e").replace("BLOCK", "gain, gain: 1")
    message = refusal(f"{HEAD}{STEP}{looped}\n  e: {{type: sum, in: [r, p]}}")
    assert "loop e -> p/y -> e is singular" in message
    failing = inner.replace("IN", "r").replace("BLOCK", "expression, value: log(u - 2)")
    with pytest.raises(looplab.SimulationError, match=r"loop\.yaml:5:3: block 'p/y' stopped"):
        load(f"{HEAD}{STEP}{failing}").simulate()


@pytest.mark.usefixtures("quick_figures")
def test_vectors_matrices_and_complex_roots_in_yaml(cli, load):
    load(
        "parameters: {w: 2, A: [[0, 1], [-w^2, 0]], x0: [1, 0]}\nsolver: {step: 0.01, stop: 1}\n"
        "blocks:\n  one: {type: constant, value: 1}\n"
        "  x: {type: state_space, a: A, b: [0, 0], c: [[1, 0], [0, 1]], initial: x0, in: one}\n"
        "  same: {type: ode, states: {z: x0}, equations: {z: A @ z}, label: twin, unit: m}\n"
        "  text: {type: zero_pole_gain, zeros: [0, 0], poles: [2j, -2i], in: one}\n"
        "  pair: {type: zero_pole_gain, zeros: [0, 0], poles: [[0, w]], in: one}\n"
        "record: [x, same.0, text, pair]\nfigures: [[x, same]]"
    )
    assert cli("run", "loop.yaml").status == 0
    table = np.genfromtxt("results/loop/signals.csv", delimiter=",", names=True, deletechars="")
    assert table.dtype.names == ("time", "x.0", "x.1", "same.0", "text", "pair")
    for name in ("x.0", "same.0", "text", "pair"):
        assert_allclose(table[name], np.cos(2 * table["time"]), atol=1e-8)


def test_a_file_is_played_back(cli, load):
    Path("log.csv").write_text("Time (s);a;b\n0;1;5\n0.25;2;6\n1;5;7\n")
    result = load(
        f"{HEAD}blocks:\n  a: {{type: file, file: log.csv, column: a}}\n"
        "  both: {type: file, file: log.csv, column: [b, 1], interpolation: hold}"
    ).simulate()
    assert_allclose(result["a"], 1 + 4 * result.time)
    assert_array_equal(result["both"][[24, 25, 100]], [[5, 1], [6, 2], [7, 5]])
    outcome = cli("run", "loop.yaml", "--set", "solver.stop=1.5", "--no-plots")
    assert outcome.err.startswith("warning: block 'a': from t = 1, its file has ended")
    assert outcome.err.count("warning") == 1


@pytest.mark.parametrize(
    "content, settings, words",
    [
        ("t,a,b\n0,1,2\n1,1,2\n", "", "give 'column'"),
        ("a,b\n0,1\n1,1\n0,1\n", "", "cannot tell which column is the time"),
        ("t,a\n0,w\n1,x\n2,y\n", ", column: a", "log.csv:2: 'a' has 'w'"),
        ("time,a\n0,1\n2,1\n1,1\n3,1\n", "", "the time falls"),
        ("t;a\n0;1,250\n1;2,500\n", "", "Give 'decimal' point"),
        ("t,a\n0,1\n1,1\n", ", column: c", "no column 'c'"),
    ],
)
def test_a_faulty_file_is_refused(refusal, content, settings, words):
    Path("log.csv").write_text(content)
    message = refusal(f"{HEAD}blocks:\n  a: {{type: file, file: log.csv{settings}}}")
    assert message.startswith("loop.yaml:4:25: block 'a': ")
    assert words in message


def test_every_new_kind_of_parameter_survives_saving(folder, wire):
    Path("log.csv").write_text("3\n4\n5\n")
    loop = wire(
        u=File("log.csv", sample_time=0.5),
        roots=(b.ZeroPoleGain([], [-1 + 2j, -1 - 2j, -3]), "u"),
        x=(b.StateSpace([[-1, 0], [1, -2]], [1, 0], np.eye(2)), "roots"),
        parts=(b.Demux(names=["on", "no"]), "x"),
        ode=(b.ODE({"z": [1, 2]}, {"z": "x - k * z"}, parameters={"k": 2}), "x"),
        pid=(b.PID(1, ti=2, anti_windup="none", upper=0.1), "parts.no"),
    )
    settings = {"stop": 1, "step": 0.1, "events": "grid", "initial": ["roots"]}
    looplab.save(loop, "deep/mine.yaml", **settings)
    saved, direct = looplab.load("deep/mine.yaml").simulate(), loop.simulate(**settings)
    assert_array_equal([saved[name] for name in direct], [direct[name] for name in direct])
    with pytest.raises(looplab.InputError, match="never runs code"):
        looplab.save(wire(u=b.Callback(abs)), "other.yaml", stop=1)


def test_a_scenario_cannot_name_a_function(refusal):
    assert "never runs code" in refusal(HEAD + "blocks: {u: {type: callback, function: os.getcwd}}")


def test_an_older_plug_in_keeps_a_name_that_is_now_built_in(load):
    Path("mine.py").write_text(
        "from dataclasses import dataclass\nfrom looplab.blocks import Block\n"
        "@dataclass(frozen=True)\nclass DeadZone(Block):\n"
        "    def output(self, x, u):\n        return 7 * u\n"
    )
    looplab.load_plugin("mine.py")
    assert load(f"{HEAD}{STEP}  y: {{type: dead_zone, in: r}}").simulate()["y"][0] == 7
