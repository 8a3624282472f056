"""The rules against their published formulas, and the designs against brute force."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.signal import lfilter

import looplab
from looplab.identification import FOPDTModel, IPDTModel, SOPDTModel, UnstableFOPDTModel

pytestmark = pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")

K, T, L = 2.0, 10.0, 3.0
LAG, RAMP = FOPDTModel(K, T, L), IPDTModel(K, L)
TWO = SOPDTModel(gain=K, time_constant=T, time_constant2=4, delay=L)
RUNAWAY = UnstableFOPDTModel(K, T, L)
FLAGS = ["--gain", K, "--time-constant", T, "--delay", L]


@pytest.mark.slow
@pytest.mark.parametrize(
    "process, rule, expected",
    [
        (LAG, "simc", (T / (2 * K * L), T, 0)),
        (FOPDTModel(-K, 100, L), "simc", (-100 / (2 * K * L), 8 * L, 0)),
        (LAG, "simc", (T / (2 * K * L) * 1.1, T + 1, T / 11)),
        (TWO, "simc", (12 / (2 * K * 5), 12, 0)),
        (TWO, "simc", (14 / (2 * K * L), 14, 40 / 14)),
        (RAMP, "simc", (1 / (2 * K * L), 8 * L, 0)),
        (
            LAG,
            "amigo",
            (
                0.15 / K + (0.35 - L * T / (L + T) ** 2) * T / (K * L),
                0.35 * L + 13 * L * T**2 / (T**2 + 12 * L * T + 7 * L**2),
                0,
            ),
        ),
        (
            LAG,
            "amigo",
            (
                (0.2 + 0.45 * T / L) / K,
                L * (0.4 * L + 0.8 * T) / (L + 0.1 * T),
                0.5 * L * T / (0.3 * L + T),
            ),
        ),
        (RAMP, "amigo", (0.35 / (K * L), 13.35 * L, 0)),
        (RAMP, "amigo", (0.45 / (K * L), 8 * L, L / 2)),
        (LAG, "lambda", (T / (K * 2.7 * L), T, 0)),
        (LAG, "imc", ((2 * T + L) / (K * 4.4 * L), T + L / 2, T * L / (2 * T + L))),
        (RAMP, "lambda", (7 / (16 * K * L), 7 * L, 0)),
        (LAG, "ziegler-nichols", (0.9 * T / (K * L), L / 0.3, 0)),
        (LAG, "ziegler-nichols", (1.2 * T / (K * L), 2 * L, L / 2)),
        (RAMP, "ziegler-nichols-ultimate", (0.6 * np.pi / (2 * K * L), 2 * L, L / 2)),
        (
            LAG,
            "cohen-coon",
            (T / (K * L) * (0.9 + L / (12 * T)), L * (30 * T + 3 * L) / (9 * T + 20 * L), 0),
        ),
        (
            LAG,
            "cohen-coon",
            (
                T / (K * L) * (4 / 3 + L / (4 * T)),
                L * (32 * T + 6 * L) / (13 * T + 8 * L),
                4 * L * T / (11 * T + 2 * L),
            ),
        ),
    ],
)
def test_a_rule_gives_its_formula(process, rule, expected):
    tuning = looplab.tune(process, rule, "pid" if expected[2] else "pi")
    assert (tuning.kp, tuning.ti, tuning.td) == pytest.approx(expected)
    assert (tuning.ki, tuning.kd) == pytest.approx(
        (expected[0] / expected[1], expected[0] * expected[2])
    )


def test_lambda_for_an_unstable_process_is_the_series_of_the_exact_controller():
    tuning = looplab.tune(RUNAWAY, "lambda", "pid", closed_loop_time=5)
    s = 1e-3 * np.exp(2j * np.pi * np.arange(8) / 8)
    wanted = (
        (T * ((5 / T + 1) ** 2 * np.exp(L / T) - 1) * s + 1) / (5 * s + 1) ** 2 * np.exp(-L * s)
    )
    exact = s * wanted / (1 - wanted) / RUNAWAY(s)
    series = [np.mean(exact / s**power).real for power in range(3)]
    assert [tuning.ki, tuning.kp, tuning.kd] == pytest.approx(series, rel=1e-6)


def sensitivity(process, kp, ki, kd):
    s = 1j * np.geomspace(1e-4, 100, 20_000) / process.delay
    return np.abs(1 / (1 + process(s) * (kp + ki / s + kd * s / (kd / kp / 10 * s + 1)))).max()


def test_simc_has_the_margins_of_an_integrator_with_delay():
    tuning = looplab.tune(LAG)
    assert tuning.margins.gain_margin == pytest.approx(np.pi)
    assert tuning.margins.phase_margin == pytest.approx(90 - np.degrees(0.5))
    assert tuning.ms == pytest.approx(sensitivity(LAG, tuning.kp, tuning.ki, 0), rel=1e-6)
    assert looplab.tune(LAG, closed_loop_time=7).kp == pytest.approx(T / (K * 10))


def load_error(process, kp, ki, kd, step=0.01):
    """A difference equation, which shares nothing with the engine."""
    numerator, denominator = process.ratio()
    lag = kd / kp / 10
    pole = np.exp(-step * denominator[1] / denominator[0])
    gain = numerator[0] * ((1 - pole) / denominator[1] if denominator[1] else step)
    plant = np.append(np.zeros(round(process.delay / step) + 1), gain), [1, -pole]
    filtered = np.array([1 + lag / step, -lag / step])
    top = np.convolve([kp + ki * step, -kp], filtered) + kd / step * np.array([1, -2, 1])
    bottom = np.convolve([1, -1], filtered)
    loop = np.convolve(plant[0], top)
    loop[:4] += np.convolve(plant[1], bottom)
    return np.abs(lfilter(np.convolve(plant[0], bottom), loop, np.ones(40_000))).sum() * step


@pytest.mark.slow
@pytest.mark.parametrize(
    "process, controller, bound",
    [(LAG, "pi", 1.4), (LAG, "pid", 2), (RAMP, "pid", 1.6), (RUNAWAY, "pid", 2.5), (LAG, "pi", 9)],
)
def test_no_neighbour_within_the_bound_beats_the_optimised_design(process, controller, bound):
    tuning = looplab.tune(process, "optimised", controller, ms=bound)
    gains = np.array([tuning.kp, tuning.ki, tuning.kd])
    least = load_error(process, *gains)
    assert sensitivity(process, *gains) <= bound
    assert tuning.to_dict()["iae_load"] == pytest.approx(least, rel=0.01)
    others = {tuple(gains * each) for each in product([0.8, 0.95, 1, 1.05, 1.25], repeat=3)}
    allowed = [each for each in others if sensitivity(process, *each) <= bound]
    assert min(load_error(process, *each) for each in allowed) > 0.995 * least


@pytest.mark.slow
def test_the_set_point_can_be_optimised_for():
    load, setpoint = (
        looplab.tune(FOPDTModel(K, 100, L), "optimised", minimise=m).to_dict()
        for m in ("load", "setpoint")
    )
    assert setpoint["iae_setpoint"] < 0.7 * load["iae_setpoint"]
    assert setpoint["iae_load"] > load["iae_load"]


@pytest.fixture(scope="module")
def plain():
    return looplab.tune(LAG, "optimised")


@pytest.mark.slow
@settings(max_examples=5)
@given(st.floats(-5, 5), st.floats(-5, 5), st.sampled_from([-1, 1]))
def test_a_design_does_not_depend_on_the_units(plain, time, size, sign):
    time, size = 10**time, sign * 10**size
    scaled = looplab.tune(FOPDTModel(K * size, T * time, L * time), "optimised")
    assert (scaled.kp * size, scaled.ti / time) == pytest.approx((plain.kp, plain.ti), rel=0.01)


@pytest.mark.slow
def test_an_unstable_loop_is_marked_and_still_drawn():
    with pytest.warns(looplab.LooplabWarning, match="unstable"):
        tuning = looplab.tune(FOPDTModel(1, 0.01, 1), "ziegler-nichols-ultimate", "pid")
    assert (tuning.to_dict()["stable"], tuning.to_dict()["iae_load"]) == (False, None)
    pyplot.close(tuning.plot())


def test_json_is_one_object_and_writes_nothing(cli):
    found = json.loads(cli("tune", *FLAGS, "--rule", "simc", "--controller", "pi", "--json").out)
    assert [found[k] for k in ("kp", "ki", "kd", "ms")] == pytest.approx(
        [5 / 6, 1 / 12, 0, 1.5905], 1e-4
    )
    assert list(Path().iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        FLAGS,
        [*FLAGS, "--damping", 0.2, "--controller", "pid", "--rule", "optimised"],
        [*FLAGS, "--model", "unstable-fopdt", "--rule", "lambda"],
        ["--model", "ipdt", "--gain", -1e-3, "--delay", 50, "--rule", "amigo"],
    ],
    ids=["every rule", "ringing", "unstable", "integrating"],
)
def test_the_loop_is_written_ready_to_run(cli, flags):
    assert cli("tune", *flags, "--no-plots", "--out", "tuned").status == 0
    scenario = looplab.load("tuned/loop.yaml")
    designs = json.loads(Path("tuned/tuning.json").read_text())
    gains = {name: scenario.parameters.get(name, 0) for name in ("kp", "ki", "kd")}
    (design,) = (each for each in designs if gains.items() <= each.items())
    result = scenario.simulate()
    assert (result.warnings, result["y"][-1]) == ([], pytest.approx(1, abs=0.02))
    assert np.abs(result["y"][result["d"] != 0] - 1).max() > 0.1
    assert scenario.analyse()["margins"][0].max_sensitivity == pytest.approx(design["ms"])


@pytest.mark.slow
def test_from_a_fit_and_from_its_file(cli):
    time = np.arange(200) * 0.5
    output = K * -np.expm1(-np.maximum(time - L, 0) / T)
    np.savetxt("log.csv", np.transpose([time, output]), delimiter=",", header="t,y", comments="")
    assert cli("fit", "log.csv", "--tune", "--rule", "simc").status == 0
    names = {file.name for file in Path("results/log").iterdir()}
    assert {"fits.json", "tuning.json", "loop.yaml", "tuning-pi.png", "tuning-pid.png"} <= names
    status, out, err = cli("tune", "results/log/fits.json", "--rule", "simc", "--json")
    assert (status, json.loads(out)["kp"]) == (0, pytest.approx(5 / 6))
    assert "of the fit: found no input column" in err
    longer = json.loads(cli("tune", "results/log", "--delay", 6, "--rule", "simc", "--json").out)
    assert longer["kp"] == pytest.approx(5 / 12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags, words",
    [
        ([], "--gain, --time-constant and --delay"),
        ([*FLAGS, "--rule", "simk"], "Did you mean 'simc'"),
        ([*FLAGS, "--controller", "pd"], "'pid'"),
        ([*FLAGS, "--gain", 0], "the gain is 0"),
        ([*FLAGS, "--gain", "nan"], "finite"),
        ([*FLAGS, "--delay", -1], "0 or more"),
        ([*FLAGS, "--delay", 0, "--rule", "simc"], "Give --lambda"),
        ([*FLAGS, "--model", "ipdt"], "no time constant"),
        ([*FLAGS, "--model", "unstable-fopdt", "--rule", "amigo"], "lambda or optimised"),
        ([*FLAGS, "--model", "unstable-fopdt", "--rule", "optimised", "--ms", 1.2], "higher --ms"),
        ([*FLAGS, "--rule", "amigo", "--lambda", 1], "simc and lambda"),
        (["fits.json"], "holds no fit"),
    ],
)
def test_faults_get_a_remedy(cli, flags, words):
    Path("fits.json").write_text("[]")
    outcome = cli("tune", *flags)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert not Path("results").exists()


def test_the_order_of_two_lags_changes_no_setting():
    swapped = SOPDTModel(gain=K, time_constant=4, time_constant2=T, delay=0.1)
    first, second = (
        looplab.tune(each, "lambda", "pid")
        for each in (swapped, TWO.with_parameters({"delay": 0.1}))
    )
    assert [first.kp, second.kp] == pytest.approx([14 / (K * (T / 5 + 0.1))] * 2)


def test_an_unstable_loop_has_no_maximum_sensitivity():
    ringing = SOPDTModel(gain=2, time_constant=2, damping=0.02, delay=0.2)
    printed = looplab.tune(ringing, "simc", "pid").to_dict()
    assert (printed["stable"], printed["ms"]) == (False, None)


@pytest.mark.slow
def test_an_optimised_design_warns_as_a_rule_does():
    assert "over 2" in looplab.tune(LAG, "optimised", ms=3).warnings[0]
    ringing = SOPDTModel(gain=2, time_constant=2, damping=0.1, delay=3)
    tuning = looplab.tune(ringing, "optimised")
    assert (tuning.ti > 1e-3, "integral controller" in tuning.warnings[0]) == (True, True)


def test_the_warnings_of_a_stored_fit_reach_the_json(cli):
    fit = {"method": "m", "model": "fopdt", "parameters": LAG.parameters, "warnings": ["a guess"]}
    Path("fits.json").write_text(json.dumps([fit]))
    printed = json.loads(cli("tune", "fits.json", "--rule", "simc", "--json").out)
    assert printed["warnings"] == ["of the fit: a guess"]
