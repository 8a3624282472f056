"""Whole scenarios: identification, saving, the bundled ones and the public cases."""

import json
from pathlib import Path

import numpy as np
import pytest

import looplab
from looplab._jobs import csv as _csv
from looplab.blocks import Expression, Step
from looplab.diagrams._runtime import rows as _rows
from looplab.diagrams._runtime import run as _run

OPEN_LOOP = """\
solver: {step: 0.02, stop: 20}
blocks:
  u: {type: step, time: 1}
  y: {type: fopdt, gain: 1.25, time_constant: 2, delay: 2.157, in: u}
record: [y]
identify: {input: u, output: y}
"""


def triple(fit):
    return [fit.parameters[name] for name in ("gain", "time_constant", "delay")]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"u.time": 1.003},
        {"u.time": 0},
        {"u.before": 3, "u.after": 4},
        {"u.before": 3, "u.after": 4, "y.initial": 3.75, "y.initial_input": 3},
        {"u.time": 0, "u.after": 4, "y.initial": 3.75, "y.initial_input": 3, "identify.u0": 3},
    ],
    ids=["plain", "between rows", "at time 0", "from zero", "at rest", "given u0"],
)
def test_identify_finds_the_process_however_the_run_begins(load, changes):
    (fit,) = load(OPEN_LOOP).identify(changes)
    assert triple(fit) == pytest.approx([1.25, 2, 2.157], abs=1e-6)


def test_an_input_that_cannot_be_known_is_asked_for(load):
    changes = {"u.time": 0, "u.after": 4, "y.initial": 3.75, "y.initial_input": 3}
    with pytest.warns(looplab.LooplabWarning, match="identify.u0"):
        load(OPEN_LOOP).identify(changes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "data: {file: log.csv, input: u, output: y}",
        "data: {file: log.csv}\nidentify: {input: u, output: y, methods: output-error}",
    ],
)
@pytest.mark.usefixtures("quick_figures")
def test_data_is_found_beside_its_scenario(cli, load, text):
    load(OPEN_LOOP.replace("[y]", "[u, y]"))
    cli("run", "loop.yaml", "--no-plots", "--out", "lab")
    Path("lab/signals.csv").rename("lab/log.csv")
    Path("lab/fit.yaml").write_text(text)
    assert triple(looplab.load("lab/fit.yaml").identify()[0]) == pytest.approx([1.25, 2, 2.157])
    assert cli("run", "lab/fit.yaml").status == 0
    Path("lab/log.csv").unlink()
    assert "no such file" in cli("check", "lab/fit.yaml").err


def test_save_keeps_awkward_names_and_every_digit(folder):
    diagram = looplab.Diagram()
    diagram.add("null", Step(0.1 + 0.2, after=1e-17, label='a: "b"\n#c', unit="~"))
    diagram.add("no", Expression("max(a, k) * 1e17", {"k": 1 / 3e17}), a="null")
    diagram.add("010", Expression("1e3"))
    looplab.save(diagram, "mine.yaml", stop=1, record=["null", "no"], title="yes")
    scenario = looplab.load("mine.yaml")
    assert dict(scenario.diagram.blocks) == dict(diagram.blocks)
    assert (scenario.title, scenario.simulate().names) == ("yes", ("null", "no"))


def test_save_replaces_only_its_own_unedited_file(folder, wire):
    file = Path("mine.yaml")
    for stop in (1, 2):
        looplab.save(wire(u=Step()), file, stop=stop)
    edited = file.read_text() + "# mine\n"
    assert "stop: 2" in edited
    file.write_text(edited)
    with pytest.raises(looplab.InputError, match="overwrite=True"):
        looplab.save(wire(u=Step()), file, stop=3)
    assert file.read_text() == edited
    looplab.save(wire(u=Step()), file, stop=3, overwrite=True)
    assert "stop: 3" in file.read_text()


def test_step_test_finds_its_process():
    best, classic = looplab.load("step-test").identify()
    for name, truth in (("gain", 1.25), ("time_constant", 2), ("delay", 2.15)):
        assert abs(best.parameters[name] - truth) < 4 * best.stderr[name] < 0.02 * truth
    assert classic.sse > best.sse


def test_pi_loop_rejects_its_load():
    result = looplab.load("pi-loop").simulate()
    assert (result["y"][-1], result["u"][-1]) == pytest.approx((1, 1 / 1.25 + 0.3), abs=1e-3)


def test_relay_test_oscillates_near_the_chosen_phase():
    result = looplab.load("relay-test").simulate()
    rising = result.time[1:][np.diff(np.sign(result["u"])) > 0]
    frequency = 2 * np.pi / np.diff(rising)[-1]
    assert np.degrees(frequency + 2 * np.arctan(frequency)) == pytest.approx(108, abs=0.5)


def test_bioreactor_settles_where_growth_equals_dilution():
    result = looplab.load("bioreactor").simulate({"solver.stop": 400})
    substrate = result["reactor.substrate"][-1]
    growth = 0.53 * substrate / (0.12 + substrate + 0.4545 * substrate**2)
    assert result["dilution"][-1] == pytest.approx(growth)
    assert result["reactor"][-1] == pytest.approx(1.173277, abs=2e-6)


def test_coupled_tanks_start_at_rest_and_give_the_static_gain():
    scenario = looplab.load("coupled-tanks")
    assert np.ptp(scenario.simulate()["tanks.level2"][:390]) < 1e-12
    (fit,) = scenario.identify()
    gain = 0.04 * (11870 / 2322) ** 2 * (2 + 2.35)
    assert fit.parameters["gain"] == pytest.approx(gain, abs=4 * fit.stderr["gain"])


@pytest.mark.slow
def test_public_cases(shared, load, refusal, backend):
    for case in json.loads((shared / "cases.json").read_text(encoding="utf-8")):
        if "refuse" in case:
            message = refusal(case["scenario"]).lower()
            assert all(word.lower() in message for word in case["refuse"]), case["id"]
            continue
        result = load(case["scenario"]).simulate({"solver.backend": backend})
        for point in case["expect"]:
            (value,) = result[point["signal"]][np.isclose(result.time, point["time"], rtol=1e-12)]
            assert abs(value - point["value"]) <= point["tolerance"], (case["id"], point)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_a_streamed_run_writes_the_same_file_with_every_digit(cli, monkeypatch):
    thinned = ("run", "step-test", "--set", "record.every=3")
    assert cli(*thinned, "--out", "held", "--no-plots").status == 0
    monkeypatch.setattr(_rows, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(_run, "PIECE", 50)
    monkeypatch.setattr(_csv, "_VALUES_AT_A_TIME", 64)
    assert cli(*thinned, "--out", "streamed").status == 0
    assert Path("streamed/signals.csv").read_bytes() == Path("held/signals.csv").read_bytes()
    assert [file.name for file in Path().glob("**/.looplab-*")] == []
    table = np.genfromtxt("streamed/signals.csv", delimiter=",", names=True)
    whole = looplab.load("step-test").simulate()["y"]
    assert table["y"].tolist() == [*whole[:-1:3], whole[-1]]
