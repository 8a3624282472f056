import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.signal import lfilter

import looplab
from looplab import FitError, InputError, LooplabWarning
from looplab.blocks import FOPDT, PID, Step, Sum, ZeroOrderHold

TIME = np.arange(600) * 0.025
STEP = 1.0 * (TIME >= 1)


def response(time, u, gain=1.25, lag=2.0, delay=2.157, u0=None):
    """A sum of step responses, which shares nothing with the recursion under test."""
    jumps = np.diff(u, prepend=u[0] if u0 is None else u0)
    ages = np.maximum(time[:, None] - time[jumps != 0] - delay, 0)
    return gain * -np.expm1(-ages / lag) @ jumps[jumps != 0]


def triple(fit):
    return [fit.parameters[name] for name in ("gain", "time_constant", "delay")]


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=LooplabWarning):
        return looplab.fit(*arguments, **options)


INPUTS = {
    "step": lambda rng, n: 3 - 2.0 * (np.arange(n) > n // 10),
    "binary": lambda rng, n: np.repeat(rng.choice([-1.0, 1], n), 5)[:n],
    "sine": lambda rng, n: np.sin(np.arange(n) * rng.uniform(0.1, 0.5)),
    "square": lambda rng, n: np.sign(np.sin(np.arange(n) * rng.uniform(0.1, 0.5))),
}


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from(sorted(INPUTS)), st.booleans())
def test_clean_data_gives_back_its_model_at_any_scale(seed, kind, uneven):
    rng = np.random.default_rng(seed)
    rows, unit = rng.integers(80, 500), 10 ** rng.uniform(-6, 5)
    time = unit * (np.arange(rows) + uneven * rng.uniform(0, 0.9, rows) + rng.uniform(-50, 1e4))
    gain = rng.choice([-1, 1]) * 10 ** rng.uniform(-5, 5)
    truth = gain, unit * 10 ** rng.uniform(0, np.log10(rows / 4)), unit * rng.uniform(0.2, rows / 3)
    u = INPUTS[kind](rng, rows)
    fit = looplab.fit(time, u, 20 * gain + response(time, u, *truth))
    assert triple(fit) == pytest.approx(truth, rel=1e-6, abs=0)
    assert fit.parameters["offset"] == pytest.approx(20 * gain, rel=1e-6)


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from(sorted(INPUTS)))
def test_with_noise_no_fit_is_worse_than_the_truth(seed, kind):
    rng = np.random.default_rng(seed)
    u = INPUTS[kind](rng, len(TIME))
    clean = response(TIME, u, 1, 10 ** rng.uniform(-1.5, 0.5), rng.uniform(0, 5))
    noise = 0.5 * clean.std() * rng.normal(size=len(TIME))
    assert quiet_fit(TIME, u, clean + noise).sse <= noise @ noise


def test_a_simulated_step_gives_back_its_model(wire):
    result = wire(u=Step(1), y=(FOPDT(1.25, 2, 2.157), "u")).simulate(15, 0.02)
    fit = looplab.fit(result.time, result["u"], result["y"])
    assert triple(fit) == pytest.approx([1.25, 2, 2.157], abs=1e-6)


@pytest.mark.parametrize("sample_time", [0.02, 0.1])
def test_a_loop_closed_by_a_sampled_controller_gives_back_its_model(wire, sample_time):
    result = wire(
        r=Step(1),
        e=(Sum(), "r", "-y"),
        pid=(PID(0.5, 0.2), "e"),
        u=(ZeroOrderHold(sample_time=sample_time), "pid"),
        y=(FOPDT(1.25, 2, 2.157), "u"),
    ).simulate(30, 0.02)
    fit = looplab.fit(result.time, result["u"], result["y"])
    assert triple(fit) == pytest.approx([1.25, 2, 2.157], abs=1e-6)


def test_no_delay_is_found_as_exactly_none():
    fit = looplab.fit(TIME, STEP, response(TIME, STEP, delay=0))
    assert triple(fit) == [pytest.approx(1.25), pytest.approx(2), 0]


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_standard_errors_match_the_spread_of_repeated_experiments(correlation):
    rng, clean = np.random.default_rng(1), response(TIME, STEP)
    noises = lfilter([0.02], [1, -correlation], rng.normal(size=(400, len(TIME))))
    fits = [quiet_fit(TIME, STEP, clean + noise) for noise in noises]
    for name in ("gain", "time_constant", "delay", "offset"):
        spread = np.std([fit.parameters[name] for fit in fits])
        assert np.mean([fit.stderr[name] for fit in fits]) == pytest.approx(spread, rel=0.25)


def test_a_step_at_the_first_row_needs_u0():
    u = np.full(len(TIME), 50.0)
    y = response(TIME, u, u0=10)
    with pytest.raises(FitError, match="--u0"):
        looplab.fit(TIME, u, y)
    assert triple(looplab.fit(TIME, u, y, u0=10)) == pytest.approx([1.25, 2, 2.157])


SINE = np.sin(TIME)
WAVE = np.sign(np.cos(TIME))
HISS = np.random.default_rng(0).normal(size=len(TIME))


@pytest.mark.slow
@pytest.mark.parametrize(
    "u, y, words",
    [
        (STEP, HISS, "explains little"),
        (STEP, STEP * (1 - np.cos(TIME - 1) * np.exp(-TIME / 9)), "misses the output's shape"),
        (STEP, response(TIME, STEP, lag=500) + 1e-3 * HISS, "within one time constant"),
        (STEP, 2 * np.append(0, STEP[:-1]) + 1e-3 * HISS, "Sample faster"),
        (WAVE, response(TIME, WAVE, u0=0), "give that as u0"),
        (SINE, (SINE - 2 * np.cos(TIME) + 2 * np.exp(-TIME / 2)) / 5, "half a sample"),
    ],
    ids=["noise", "oscillating", "unsettled", "static", "not at rest", "smooth input"],
)
def test_a_doubtful_fit_says_why(u, y, words):
    with pytest.warns(LooplabWarning) as caught:
        fit = looplab.fit(TIME, u, y)
    assert [str(each.message) for each in caught] == fit.warnings
    assert words in " ".join(fit.warnings)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ((TIME, STEP, STEP[1:]), "equally long"),
        ((np.where(TIME == 1, 0, TIME), STEP, SINE), "index 40: the time falls"),
        ((TIME, STEP, SINE * np.nan), "holds no numbers"),
        ((TIME, STEP, np.ones(len(TIME))), "is 1 throughout"),
        ((TIME, TIME > 14.93, SINE), "too near the end"),
        (([0, 1], [0, 1], [0, 1]), "not 2"),
        ((TIME, STEP, "y"), "real numbers"),
        ((TIME, STEP, np.ones((600, 2))), "one column"),
    ],
)
def test_unusable_data_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        looplab.fit(*arguments)


def test_the_figure_shows_the_residuals():
    fit = looplab.fit(TIME, STEP, response(TIME, STEP) + 0.01 * HISS)
    figure = fit.plot()
    assert [axes.get_ylabel() for axes in figure.axes] == ["output", "residual", "input"]
    assert np.sum(figure.axes[1].lines[0].get_ydata() ** 2) == pytest.approx(fit.sse)
    pyplot.close(figure)
