"""Grey-box fits of a scenario's parameters, to data that scipy integrates."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import looplab
from looplab.diagrams._runtime import kernels as _kernels
from looplab.scenarios._study import estimate

pytestmark = pytest.mark.slow

TANKS = """
parameters: {c12: 2000, c2: 4000, unused: 1, a: 1, b: 1}
solver: {step: 1, stop: 10}
blocks:
  pump:  {type: step}
  tanks: {type: coupled_tanks, c12: c12, c2: c2 * a * b, initial: [2, 1], in: pump}
  hiss:  {type: noise, power: 1, sample_time: 1}
  level: {type: sum, in: [tanks.level2, hiss]}
"""
TRUTH = {"c12": 3480, "c2": 2322}
FREE = ["--scenario", "loop.yaml", "--free", "c12", "--free", "c2"]


def levels(time):
    def rates(t, h, volts):
        between = TRUTH["c12"] * np.sqrt(h[0] - h[1])
        return np.array([11870 * volts - between, between - TRUTH["c2"] * np.sqrt(h[1])]) / 9350

    options = {"rtol": 1e-11, "atol": 1e-11, "dense_output": True}
    first = solve_ivp(rates, (0, time[75]), [50, 25], args=(1.5,), **options)
    second = solve_ivp(rates, (time[75], time[-1]), first.y[:, -1], args=(2.0,), **options)
    return 0.04 * np.hstack([first.sol(time[:75]), second.sol(time[75:])])


@pytest.fixture
def rig(load):
    def write(noise=0.0, jitter=0.0):
        rng = np.random.default_rng(0)
        time = 4 * (np.arange(150) + jitter * np.append(0, rng.uniform(size=149)))
        heights = levels(time) + noise * rng.normal(size=(2, 150)) * [[10], [1]]
        rows = np.transpose([5000 + time, np.repeat([1.5, 2], 75), *heights])
        np.savetxt("log.csv", rows, delimiter=",", header="time,pump,h1,level", comments="")
        return load(TANKS)

    return write


@pytest.mark.usefixtures("quick_figures")
@pytest.mark.parametrize("jitter", [0, 0.8])
def test_valve_constants_come_back(cli, rig, jitter):
    rig(jitter=jitter)
    outcome = cli("fit", "log.csv", "--output", "level", *FREE, "--json", "--out", "out")
    assert json.loads(outcome.out)["parameters"] == pytest.approx(
        TRUTH, rel=1e-4 if jitter else 1e-7
    )
    assert "noise was left out: hiss" in outcome.err
    assert Path("out/fit-grey-box.png").exists()


def test_two_outputs_are_weighed_by_their_noise(cli, rig):
    rig(noise=0.01)
    one = json.loads(cli("fit", "log.csv", "--output", "level", *FREE, "--json").out)
    pairs = ["--compare", "tanks.level1=h1", "--compare", "level=level"]
    two = json.loads(cli("fit", "log.csv", *pairs, *FREE, "--json").out)
    for name, value in TRUTH.items():
        assert two["parameters"][name] == pytest.approx(value, abs=3 * two["stderr"][name])
        assert two["stderr"][name] < one["stderr"][name]


def test_two_outputs_share_each_run_and_progress_rises(rig, monkeypatch):
    estimation, shares, runs = estimate.Estimation(rig()._trial(), "rig", None), [], []
    estimation.progress = shares.append
    original = estimate.simulate
    monkeypatch.setattr(
        estimate, "simulate", lambda each: runs.append(len(each.columns)) or original(each)
    )
    pairs = [
        pair
        for signal, column in (("tanks.level1", "h1"), ("level", "level"))
        for pair in estimation.pairs(
            looplab.read_record("log.csv", input="pump", output=column), signal
        )
    ]
    assert estimation.fit(pairs, list(TRUTH), {}).parameters == pytest.approx(TRUTH, 1e-3)
    assert set(runs) == {2}
    assert (shares, shares[0] < 0.1, shares[-1]) == (sorted(shares), True, 1)


def test_from_python_with_a_bound_and_one_kernel(rig, monkeypatch):
    scenario, kernels = rig(), set()
    original = _kernels.kernel_for

    def watched(structure, method, *rest):
        kernels.add((structure.digest, method))
        return original(structure, method, *rest)

    monkeypatch.setattr("looplab.diagrams._runtime.simulation.kernel_for", watched)
    record = looplab.read_record("log.csv", input="pump", output="level")
    with pytest.warns(looplab.LooplabWarning, match="c12 is at its bound"):
        fit = scenario.estimate(record, ["c12", "c2"], maximum={"c12": 3000})
    assert (fit.parameters["c12"], len(kernels)) == (pytest.approx(3000), 1)


@pytest.mark.parametrize("free, words", [("c2,unused", "unused"), ("a,b", "a, b")])
def test_what_the_data_cannot_tell_is_named(cli, rig, free, words):
    rig(noise=0.01)
    flags = ["--scenario", "loop.yaml", "--set", "c12=3480", "--free", free, "--json"]
    assert f"does not determine {words}:" in cli("fit", "log.csv", "--output", "level", *flags).err


@pytest.mark.parametrize(
    "flags, words",
    [
        (FREE[:2], "--free NAME"),
        ([*FREE, "--free", "c3"], "no parameter 'c3'"),
        ([*FREE, "--drive", "pomp"], "Did you mean 'pump'"),
        ([*FREE, "--compare", "lvl"], "--compare SIGNAL"),
        ([*FREE, "--compare", "tanks.level3"], "level3"),
        ([*FREE, "--set", "c2=-1"], "0 or more"),
        ([*FREE, "--drift"], "does not go with --scenario"),
    ],
)
def test_faults_get_a_remedy(cli, rig, flags, words):
    rig()
    outcome = cli("fit", "log.csv", "--output", "level", *flags)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("flags", [["--from", 13], ["--set", "T=1000"]], ids=["cropped", "far"])
def test_a_delay_comes_back_after_a_crop_and_from_a_far_start(cli, load, flags):
    load(
        "parameters: {K: 1, T: 5, L: 1}\nsolver: {step: 0.25, stop: 1}\nblocks:\n"
        "  u: {type: step}\n  y: {type: fopdt, gain: K, time_constant: T, delay: L, in: u}"
    )
    time = np.arange(160) * 0.25
    rows = np.transpose([time, time >= 10, -2 * np.expm1(-np.maximum(time - 13.33, 0) / 10)])
    np.savetxt("log.csv", rows, delimiter=",", header="time,u,y", comments="")
    outcome = cli("fit", "log.csv", "--scenario", "loop.yaml", "--free", "K,T,L", *flags, "--json")
    assert json.loads(outcome.out)["parameters"] == pytest.approx({"K": 2, "T": 10, "L": 3.33})


@pytest.mark.usefixtures("quick_figures")
def test_the_report_of_such_a_fit_has_the_diagram(cli, rig):
    rig(noise=0.01)
    assert cli("fit", "log.csv", "--output", "level", *FREE).status == 0
    assert 'alt="Block diagram"' in Path("results/log/report.html").read_text(encoding="utf-8")
