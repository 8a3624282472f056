"""The keys `analyse` and `initial`, and charts."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

LOOP = """\
solver: {step: 0.01, stop: 60}
blocks:
  r: {type: step, time: 1, before: 2, after: 3}
  e: {type: sum, in: [r, -y]}
  u: {type: pid, kp: 0.4, ti: 2, in: e}
  y: {type: fopdt, gain: 1.25, time_constant: 2, delay: 1, in: u}
record: u
"""
ANALYSE = """\
initial: steady
analyse:
  steady: true
  linearise: [{input: u, output: y}, {input: r, output: y}]
  margins: u
  step: {output: y, setpoint: r}
figures:
  - {bode: u, name: bode}
  - {nyquist: {input: u, output: y}, frequencies: [0.1, 5]}
  - {poles: {input: r, output: y}}
"""


@pytest.mark.slow
def test_a_run_writes_its_analyses_and_charts(cli, load):
    load(LOOP + ANALYSE)
    outcome = cli("run", "loop.yaml")
    assert (outcome.status, outcome.err) == (0, "")
    found = json.loads(Path("results/loop/analysis.json").read_text())
    assert found["steady"] == pytest.approx({"r": 2, "e": 0, "u": 1.6, "y": 2})
    plant, whole = found["linearise"]
    assert (plant["gain"], plant["poles"], plant["delays"]) == (1.25, [[-0.5, 0]], [1])
    assert whole["gain"] == pytest.approx(1)
    assert found["margins"][0]["gain_margin"] == pytest.approx(2 * math.pi)
    # Straight lines between rows add step^2 / 12 times the jump in the error's slope.
    assert found["step"][0]["iae"] == pytest.approx(4 + 0.01**2 / 12 * 0.25, abs=1e-8)
    report = Path("results/loop/report.html").read_text(encoding="utf-8")
    assert "6.28319" in outcome.out
    assert "6.28319" in report
    assert (report.count("data:image/png"), report.count("<img")) == (3, 4)  # with the diagram
    assert Path("results/loop/signals.csv").read_text().startswith("time,u\n")


def test_analyse_and_stepping_from_python(load):
    scenario = load(LOOP + ANALYSE)
    assert scenario.analyse({"u.kp": 0.8})["margins"][0].gain_margin == pytest.approx(math.pi)
    stepper = scenario.stepper(inputs="r")
    stepper.set("r", 5)
    assert stepper["u"] == pytest.approx(2)


def test_one_block_can_start_steady(load):
    text = LOOP.replace("in: u}", "in: r, initial: steady}").replace("record: u", "")
    result = load(text).simulate()
    assert_allclose(result["y"][:200], 2.5)
    assert result["u"][0] == pytest.approx(-0.2)


def test_linearising_uses_the_trim(load):
    found = load(
        "solver: {stop: 1}\nblocks:\n  u: {type: constant, value: 1}\n"
        "  h: {type: ode, states: {h: 1}, equations: {h: u - sqrt(h)}, in: u}\n"
        "analyse: {steady: {targets: {h: 9}, free: u}, linearise: {input: u, output: h}}"
    ).analyse()
    assert (found["steady"]["u"], found["linearise"][0].gain) == pytest.approx((3, 6))


@pytest.mark.parametrize(
    "addition, words",
    [
        ("analyse: {margin: u}", "8:11: analyse has no key 'margin'. Did you mean 'margins'?"),
        ("analyse: {margins: v}", "8:11: analyse cannot use 'v': there is no block 'v'"),
        ("analyse: {margins: r}", "8:20: analyse: no small change gets round a loop through 'r'"),
        ("analyse: {linearise: {input: u}}", "linearise needs {input: NAME, output: NAME}"),
        ("analyse: {step: y.1}", "analyse cannot use 'y.1': it picks element 1 of a scalar"),
        ("analyse: {step: {output: y, start: 70}}", "no response to measure from t = 70"),
        ("analyse: {step: {output: y, setpoint: rr}}", "'rr' is not defined"),
        ("analyse: {steady: {targets: {y: 1}}}", "1 target(s) and 0 free"),
        ("analyse: {steady: 3}", "steady must be a mapping"),
        ("figures: [{bode: u, panels: y}]", "figure 1 needs one of panels, bode"),
        ("figures: [{bode: u, frequencies: 1}]", "a least and a greatest"),
        ("initial: stedy", "Did you mean 'steady'?"),
    ],
)
def test_faults_have_their_place_and_leave_no_files(cli, addition, words):
    Path("loop.yaml").write_text(LOOP + addition)
    outcome = cli("run", "loop.yaml")
    assert outcome.status == 2
    assert outcome.err.startswith("loop.yaml:8:")
    assert words in outcome.err
    assert not Path("results/loop").exists()


@pytest.mark.parametrize(
    "roots, shown",
    [
        ([-0.2] * 2, ["-0.2"] * 2),
        ([-0.7] * 5 + [-3], ["-0.7"] * 5 + ["-3"]),
        ([-1 + 2j, -1 - 2j] * 2, ["-1 ± 2j"] * 2),
        ([-0.999, -1, -1.001], ["-0.999", "-1", "-1.001"]),
        ([-1 + 1e-4j, -1 - 1e-4j], ["-1 ± 0.0001j"]),
    ],
)
def test_a_repeated_pole_is_printed_as_one_and_close_ones_are_not(cli, roots, shown):
    process = f"numerator: [1], denominator: {np.poly(roots).tolist()}"
    Path("poles.yaml").write_text(
        "solver: {step: 0.1, stop: 1}\nanalyse: {linearise: {input: u, output: y}}\n"
        f"blocks: {{u: {{type: step}}, y: {{type: transfer_function, {process}, in: u}}}}"
    )
    assert re.findall(r"pole +(.*\S)", cli("run", "poles.yaml", "--no-plots").out) == shown
