"""The kinds of model that output-error fits, and what it allows for."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import looplab
from looplab.blocks import FOPDT, PID, Noise, Step, Sum, ZeroOrderHold
from looplab.diagrams._analysis.time_responses import EvenStepResponse
from looplab.identification import FOPDTModel, Record, SOPDTModel

pytestmark = pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")

TIME = np.arange(600) * 0.05
STEPS = 1.0 * (TIME >= 1) - 0.6 * (TIME >= 16)
HISS = np.random.default_rng(0).normal(size=len(TIME))
LAG = {"gain": 1.25, "time_constant": 2, "delay": 1.23}


def simulated(numerator, denominator, delay, input=STEPS, start=None):
    """By scipy, on a grid five times as fine, where the delay is a whole number of steps."""
    fine, shift = np.arange(5 * len(TIME)) * 0.01, round(delay / 0.01)
    late = np.concatenate([np.zeros(shift), np.repeat(input, 5)])[: len(fine)]
    return signal.lsim((numerator, denominator), late, fine, start, interp=False)[1][::5]


FIRST = simulated([1.25], [2, 1], 1.23)
PROCESSES = {
    "fopdt": (FIRST, LAG),
    "ipdt": (simulated([-0.3], [1, 0], 2.02), {"gain": -0.3, "delay": 2.02}),
    "sopdt": (simulated([1.25], [2, 3, 1], 1.23), LAG | {"time_constant2": 1}),
    "sopdt ringing": (simulated([1.25], [4, 0.8, 1], 1.23), LAG | {"damping": 0.2}),
    "sopdt inverse": (
        simulated([-2.5, 1.25], [2, 3, 1], 1.23),
        LAG | {"time_constant2": 1, "lead": -2},
    ),
    "sopdt ringing lead": (
        simulated([3.75, 1.25], [4, 0.8, 1], 1.23),
        LAG | {"damping": 0.2, "lead": 3},
    ),
}


def dynamics(fit):
    return {name: value for name, value in fit.parameters.items() if name != "offset"}


def write(name, *columns):
    np.savetxt(name, np.transpose(columns), delimiter=",", header="time,u,y", comments="")


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCESSES)
def test_each_kind_comes_back_from_clean_data(name):
    output, truth = PROCESSES[name]
    fit = looplab.fit(TIME, STEPS, 20 + output, model=name.split()[0], zero="lead" in truth)
    assert fit.parameters == pytest.approx(truth | {"offset": 20}, rel=1e-6)
    assert fit.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCESSES)
def test_auto_picks_the_true_kind_under_noise(name):
    output, truth = PROCESSES[name]
    fit = looplab.fit(TIME, STEPS, output + 0.005 * HISS, model="auto")
    assert dynamics(fit) == pytest.approx(truth, rel=0.06)
    assert fit.ranking[0].model == fit.model + " with a zero" * ("lead" in truth)
    assert len({each.model for each in fit.ranking if each.reason}) == 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_zero_never_makes_the_fit_worse(seed):
    output = PROCESSES["sopdt"][0] + 0.003 * np.random.default_rng(seed).normal(size=len(TIME))
    plain, richer = (looplab.fit(TIME, STEPS, output, model="sopdt", zero=z) for z in (False, True))
    assert richer.sse <= plain.sse * (1 + 1e-9)


@pytest.mark.slow
def test_auto_does_not_take_correlated_noise_for_dynamics():
    noise = signal.lfilter([0.01], [1, -0.9], HISS)
    assert looplab.fit(TIME, STEPS, FIRST + noise, model="auto").model == "fopdt"


@pytest.mark.parametrize(
    "second",
    [{"time_constant2": x} for x in (0, 1e-3, 2 - 1e-9, 2)]
    + [{"damping": x} for x in (0.01, 1 - 1e-12, 1, 30)],
)
def test_the_closed_form_holds_where_poles_meet_or_vanish(second):
    model = SOPDTModel(gain=1.25, time_constant=2, delay=1.23, offset=0, **second)
    numerator, denominator = (np.trim_zeros(each, "f") for each in model.ratio())
    expected = simulated(numerator, denominator, 1.23)
    assert model.response(Record(TIME, STEPS, TIME)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 2**32))
def test_no_second_order_fit_is_worse_than_the_truth(seed):
    rng = np.random.default_rng(seed)
    lag, damping, delay = (
        10 ** rng.uniform(-1, 0.3),
        10 ** rng.uniform(-1.3, 0.5),
        rng.uniform(0, 5),
    )
    input = np.repeat(np.append(0, rng.choice([-1.0, 1], 29)), 20)
    clean = simulated([1], [lag * lag, 2 * damping * lag, 1], delay, input)
    noise, unit = 0.2 * clean.std() * rng.normal(size=len(TIME)), 10 ** rng.uniform(-5, 5)
    assert looplab.fit(TIME * unit, input, clean + noise, model="sopdt").sse <= noise @ noise


@pytest.fixture(scope="module")
def unstable_loop(wire):
    def run(deviation, seed=0):
        result = wire(
            r=Step(1),
            e=(Sum(), "r", "-y"),
            pid=(PID(1.5, 0.1), "e"),
            u=(ZeroOrderHold(sample_time=0.05), "pid"),
            x=(FOPDT(1.25, 2, 0.43, unstable=True), "u"),
            sensor=Noise(deviation**2 * 0.05, sample_time=0.05),
            y=(Sum(), "x", "sensor"),
        ).simulate(150, 0.05, seed=seed)
        return result.time, 40 + result["u"], 300 + result["y"]

    return run


@pytest.mark.slow
def test_an_unstable_process_comes_back_from_its_closed_loop(unstable_loop):
    fit = looplab.fit(*unstable_loop(0), model="unstable-fopdt")
    assert fit.parameters == pytest.approx(LAG | {"delay": 0.43, "offset": 300}, rel=1e-6)
    assert looplab.fit(*unstable_loop(0.01), model="auto").model == "unstable-fopdt"


@pytest.mark.slow
def test_noise_that_is_fed_back_does_not_bias_the_unstable_model(unstable_loop):
    fits = [looplab.fit(*unstable_loop(0.05, k), model="unstable-fopdt", u0=40) for k in range(20)]
    for name, truth in (LAG | {"delay": 0.43}).items():
        values = [fit.parameters[name] for fit in fits]
        assert np.mean(values) == pytest.approx(truth, abs=3 * np.std(values) / 20**0.5)
        assert np.mean([fit.stderr[name] for fit in fits]) == pytest.approx(np.std(values), rel=0.5)


@pytest.mark.slow
def test_a_start_away_from_rest():
    moving = 20 + FIRST - 0.8 * np.exp(-TIME / 2)
    assert "--initial" in " ".join(looplab.fit(TIME, STEPS, moving).warnings)
    fit = looplab.fit(TIME, STEPS, moving, initial=True)
    assert fit.parameters == pytest.approx(LAG | {"offset": 20, "initial": 19.2})
    moving = PROCESSES["sopdt"][0] + 0.5 * np.exp(-TIME / 2) - 0.2 * np.exp(-TIME)
    found = looplab.fit(TIME, STEPS, moving, model="sopdt", initial=True).parameters
    assert [found[n] for n in ("delay", "initial", "initial_slope")] == pytest.approx(
        [1.23, 0.3, -0.05]
    )


def test_a_drift():
    assert "--drift" in " ".join(looplab.fit(TIME, STEPS, FIRST + 0.01 * (TIME + HISS)).warnings)
    fit = looplab.fit(TIME, STEPS, FIRST + 0.3 * TIME, drift=True)
    assert dynamics(fit) == pytest.approx(LAG | {"drift": 0.3})


def test_the_robust_loss_ignores_spikes():
    clean = FIRST + 0.01 * HISS
    spiked = clean + 30 * (np.arange(len(TIME)) % 37 == 20)
    plain, robust = (looplab.fit(TIME, STEPS, spiked, robust=flag) for flag in (False, True))
    assert "16 spike(s)" in " ".join(plain.warnings)
    assert dynamics(plain) != pytest.approx(LAG, rel=0.1)
    assert (dynamics(robust), robust.warnings) == (pytest.approx(LAG, rel=0.01), [])
    assert robust.stderr == pytest.approx(looplab.fit(TIME, STEPS, clean).stderr, rel=0.2)


@pytest.mark.parametrize("name, value", [("gain", 1.1), ("time_constant", 3), ("delay", 0.5)])
def test_fixing_is_least_squares_on_the_rest(name, value):
    from scipy.optimize import least_squares

    output, free = FIRST + 0.01 * HISS, [each for each in (*LAG, "offset") if each != name]

    def residuals(x):
        model = FOPDTModel(**dict(zip(free, x, strict=True)), **{name: value})
        return output - model.response(Record(TIME, STEPS, output))

    best = least_squares(residuals, [(LAG | {"offset": 0})[each] for each in free])
    fixed = looplab.fit(TIME, STEPS, output, fix={name: value})
    assert (fixed.parameters[name], fixed.stderr[name]) == (value, 0)
    assert fixed.sse == pytest.approx(2 * best.cost, rel=1e-3)
    side = "maximum" if value < LAG[name] else "minimum"
    bounded = looplab.fit(TIME, STEPS, output, **{side: {name: value}})
    assert bounded.parameters == pytest.approx(fixed.parameters, rel=1e-4)
    assert f"{name} is at its bound" in bounded.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("fix", [{"time_constant2": 1}, {"lead": -2}, {"gain": 1.25}])
def test_a_true_value_may_be_fixed_in_a_second_order_model(fix):
    output, truth = PROCESSES["sopdt inverse"]
    fit = looplab.fit(TIME, STEPS, output, model="sopdt", zero=True, fix=fix)
    assert dynamics(fit) == pytest.approx(truth, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags, words",
    [
        (["--fix", "dealy=1"], "Did you mean 'delay'"),
        (["--fix", "offset=1"], "--offset"),
        (["--fix", "delay=[1, 2]"], "one number"),
        (["--fix", "time_constant=0"], "above 0"),
        (["--min", "delay=2", "--max", "delay=1"], "no value of delay"),
        (["--zero", "--model", "ipdt"], "no zero"),
        (["--model", "transfer-function"], "relay-newton"),
        (["--free", "a"], "goes with --scenario"),
        (["log.csv", "--method", "area"], "one file at a time"),
    ],
)
def test_wishes_that_cannot_be_met_are_refused(cli, flags, words):
    write("log.csv", TIME, 1.0 * (TIME >= 1), simulated([1], [2, 1], 1, 1.0 * (TIME >= 1)))
    outcome = cli("fit", "log.csv", *flags)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


def test_cropping_leaves_a_disturbance_out(cli):
    write("log.csv", TIME, STEPS, FIRST + 5 * (TIME < 0.5) + (TIME > 25))
    fit = json.loads(cli("fit", "log.csv", "--from", 0.5, "--to", 25, "--json").out)
    assert fit["parameters"] == pytest.approx(LAG | {"offset": 0})
    after_the_step = json.loads(cli("fit", "log.csv", "--from", 1.5, "--to", 15, "--json").out)
    assert after_the_step["parameters"] == pytest.approx(LAG | {"offset": 0}, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("start", [3, 4, 5, 6])
def test_a_record_that_misses_the_onset_does_not_determine_the_gain(start):
    record = Record(TIME, STEPS, FIRST + 0.003 * HISS).cropped(start, 15)
    fit = looplab.fit(record)
    assert fit.stderr["gain"] == fit.stderr["delay"] == np.inf
    assert "--offset" in fit.warnings[0]
    assert dynamics(looplab.fit(record, offset=0)) == pytest.approx(LAG, rel=0.02)


@pytest.mark.slow
def test_auto_finds_an_integrator_with_a_lag():
    fit = looplab.fit(TIME, STEPS, simulated([0.3], [2, 1, 0], 1.23) + 0.002 * HISS, model="auto")
    found = fit.parameters
    assert [found["gain"] / found["time_constant"], found["time_constant2"], found["delay"]] == (
        pytest.approx([0.3, 2, 1.23], rel=0.02)
    )
    assert "an integrator of gain 0.3" in fit.warnings[-1]


@pytest.mark.slow
def test_no_model_rings_faster_than_the_samples_show():
    fit = looplab.fit(TIME, STEPS, simulated([2, 1.25], [3, 1], 1.23) + 0.01 * HISS, zero=True)
    assert fit.parameters["time_constant"] == pytest.approx(3, rel=0.02)


def test_the_robust_loss_ignores_a_dropout():
    output = np.where((TIME > 10) & (TIME < 10.5), 0, 30 + FIRST + 0.01 * HISS)
    assert "--robust" in looplab.fit(TIME, STEPS, output).warnings[0]
    fit = looplab.fit(TIME, STEPS, output, robust=True)
    assert (dynamics(fit), fit.warnings) == (pytest.approx(LAG, rel=0.02), [])


@pytest.mark.parametrize("factor, count", [(1, 0), (1.2, 1)])
def test_records_that_disagree_are_not_pooled_silently(factor, count):
    outputs = FIRST + 0.01 * HISS, factor * FIRST - 0.01 * HISS
    fit = looplab.fit([{"t": TIME, "u": STEPS, "y": output} for output in outputs])
    assert sum("disagree" in warning for warning in fit.warnings) == count


@pytest.mark.parametrize(
    "output, options, words",
    [
        (FIRST, {"model": "unstable-fopdt"}, "a stable model has"),
        (FIRST, {"fix": {"delay": 2}}, "disagrees with the fixed delay"),
        (simulated([1.25], [2, 1], 1.23, TIME >= 1) + 0.006 * TIME, {"u0": 0}, "--drift"),
    ],
    ids=["stable", "fixed", "drift"],
)
def test_a_misfit_is_put_down_to_its_cause(output, options, words):
    input = TIME >= 1 if "u0" in options else STEPS
    assert words in " ".join(looplab.fit(TIME, input, output + 0.01 * HISS, **options).warnings)


@pytest.mark.slow
def test_a_fit_of_the_controller_names_the_feedback(unstable_loop):
    time, input, output = unstable_loop(0.01)
    assert "under feedback" in " ".join(looplab.fit(time, input, output).warnings)
    assert looplab.fit(time, input, output, model="unstable-fopdt").warnings == []
    loaded = looplab.fit(time, input - 0.3 * (time > 70), output, model="unstable-fopdt")
    assert "A load may have changed" in " ".join(loaded.warnings)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_several_files_share_the_dynamics_and_keep_their_offsets(cli):
    write("a.csv", TIME, STEPS, 20 + FIRST + 0.02 * HISS)
    write("b.csv", TIME, 7 - STEPS, 50 - FIRST + 0.02 * HISS[::-1])
    alone = json.loads(cli("fit", "a.csv", "--json").out)
    both = json.loads(cli("fit", "a.csv", "b.csv", "--json", "--out", "both").out)
    assert both["parameters"] == pytest.approx(LAG | {"offset": 20}, rel=0.01)
    assert both["others"][0]["parameters"]["offset"] == pytest.approx(50, abs=0.01)
    assert both["stderr"]["delay"] == pytest.approx(alone["stderr"]["delay"] / 2**0.5, rel=0.1)
    assert (both["rows"], both["rmse"]) == (1200, pytest.approx(0.02, rel=0.05))


def test_files_that_follow_on_are_one_log(cli):
    for name, rows in (("a.csv", slice(60)), ("b.csv", slice(60, None))):
        write(name, TIME[rows], STEPS[rows], FIRST[rows])
    fit = json.loads(cli("fit", "b.csv", "a.csv", "--json").out)
    assert (fit["parameters"], fit["rows"]) == (pytest.approx(LAG | {"offset": 0}), 600)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
@pytest.mark.parametrize("gain, is_doubted", [(1, False), (1.3, True)])
def test_validation_keeps_the_model_and_finds_the_offset(cli, load, gain, is_doubted):
    write("a.csv", TIME, STEPS, 20 + FIRST + 0.01 * HISS)
    write("b.csv", TIME, 3 - STEPS, 50 - gain * FIRST)
    fit = json.loads(cli("fit", "a.csv", "--validate", "b.csv", "--json", "--out", "out").out)
    assert fit["validation"]["fit_percent"] == pytest.approx(100 / gain, abs=0.5)
    assert fit["validation"]["parameters"]["gain"] == fit["parameters"]["gain"]
    assert (bool(fit["warnings"]), Path("out/validation.png").exists()) == (is_doubted, True)
    in_python = looplab.fit("a.csv").validate("b.csv")
    in_yaml = load("data: {file: [a.csv], validate: b.csv}").identify()[0].validation
    assert in_python.rmse == in_yaml.rmse == fit["validation"]["rmse"]


@pytest.mark.slow
@pytest.mark.parametrize("lag, bit", [(20_000, 100_000), (3, 5), (3, 100_000)])
def test_a_long_record_is_searched_in_short_and_fitted_whole(lag, bit):
    rng, rows, pole = np.random.default_rng(1), 200_000, np.exp(-1 / lag)
    input = np.repeat(np.append([0, 1], rng.choice([-1.0, 1], rows // bit - 2)), bit)
    clean = signal.lfilter([0, 2 - 2 * pole], [1, -pole], np.append(np.zeros(777), input[:-777]))
    noise = 0.05 * rng.normal(size=rows)
    fit = looplab.fit(1.7e9 + np.arange(rows), input, clean + noise)
    assert fit.sse <= noise @ noise
    assert fit.parameters["delay"] == pytest.approx(777, abs=4 * fit.stderr["delay"])


@pytest.mark.parametrize("time", [np.arange(-7, 1000) * 0.01, np.geomspace(0.1, 10, 50)])
@pytest.mark.parametrize("lag, delay", [(2, 0), (2, 1.234), (1e-4, 3), (1e9, 1), (2, 11)])
def test_the_quick_step_response_is_the_closed_form(time, lag, delay):
    exact = -3 * np.expm1(-np.maximum(time - delay, 0) / lag)
    assert EvenStepResponse(time)(3, lag, delay) == pytest.approx(exact, rel=1e-9, abs=1e-14)
