"""Intervals, the fit in per cent, residual plots and warnings."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import signal, stats

import looplab
from looplab.identification._diagnostics.uncertainty import sandwich_errors
from looplab.identification._least_squares.noise import widening

pytestmark = pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")

TIME = np.arange(600) * 0.05
STEPS = 1.0 * (TIME >= 1) + 1.0 * (TIME >= 16)
HISS = np.random.default_rng(0).normal(size=len(TIME))


def lagged(input, lag=2.0, samples=20):
    pole = np.exp(-0.05 / lag)
    return signal.lfilter([0] * (samples + 1) + [1 - pole], [1, -pole], input)


@pytest.mark.slow
@pytest.mark.parametrize("pole, white", [(0, 0), (0.9, 0), (0.95, 3)])
def test_intervals_of_a_regression_hold_the_truth_19_times_in_20(pole, white):
    rng = np.random.default_rng(0)
    columns = {"level": np.ones(len(TIME)), "size": lagged(STEPS)}
    matrix, hits = np.transpose(list(columns.values())), []
    for _ in range(400):
        noise = signal.lfilter([1], [1, -pole], rng.normal(size=1200))[600:]
        noise += white * rng.normal(size=600)
        misses = np.linalg.lstsq(matrix, noise)[0]
        errors = list(sandwich_errors(columns, noise - matrix @ misses).values())
        hits.append(np.abs(misses) < 1.96 * np.array(errors))
    assert np.mean(hits, axis=0) == pytest.approx(0.94, abs=0.04)


@pytest.mark.parametrize("pole", [0, 0.9])
def test_a_long_record_has_the_standard_errors_of_theory(pole):
    rows = 300_000
    noise = signal.lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=rows))
    errors = sandwich_errors({"slow": np.ones(rows), "quick": (-1.0) ** np.arange(rows)}, noise)
    assert errors["slow"] == pytest.approx(1 / (1 - pole) / rows**0.5, rel=0.1)
    # What is quicker than a sum of rows is only bounded.
    assert 0.9 <= errors["quick"] * (1 + pole) * rows**0.5 <= 1.1 + 2 * pole


@pytest.mark.parametrize("freedom", [3, 5, 20, 1000])
def test_the_widening_is_students(freedom):
    expected = stats.t.ppf(0.975, freedom) / stats.norm.ppf(0.975)
    assert widening(freedom) == pytest.approx(expected, rel=0.01)


def test_the_fit_in_per_cent_and_the_intervals():
    output = lagged(STEPS, samples=0) + 0.05 * HISS
    fit = looplab.fit(TIME, STEPS, output)
    assert fit.fit_percent == pytest.approx(100 * (1 - 0.05 * HISS.std() / output.std()), abs=0.05)
    middle, half = fit.parameters["gain"], 1.96 * fit.stderr["gain"]
    assert fit.to_dict()["intervals"]["gain"] == pytest.approx([middle - half, middle + half])
    assert fit.intervals["delay"][0] == 0


def test_the_residual_plot_shows_their_correlation():
    noise = signal.lfilter([0.01], [1, -0.9], HISS)
    fit = looplab.fit(TIME, STEPS, lagged(STEPS) + noise)
    figure, neighbours = fit.plot_residuals(), fit.residuals[1:] @ fit.residuals[:-1] / fit.sse
    lags, correlation = figure.axes[0].lines[0].get_data()
    assert (lags[1], *correlation[:2]) == pytest.approx([0.05, 1, neighbours])
    pyplot.close(figure)


SINE = np.sin(2 * TIME)


@pytest.mark.slow
@pytest.mark.parametrize(
    "input, output, options, words",
    [
        (STEPS, lagged(STEPS, 200), {}, "too short"),
        (SINE, lagged(SINE), {}, "a single sine"),
        (-300 * (0.001 * HISS), 0 * TIME, {}, "only mirrors the output"),
        (STEPS, lagged(np.append(STEPS[5:], [2] * 5), samples=0), {}, "delay is at its bound, 0"),
        (STEPS, np.cumsum(STEPS) ** 1.1 / 500, {}, "never levels off"),
        (
            0 * TIME + 1,
            lagged(0 * TIME + 1, samples=0),
            {"u0": 0, "initial": True, "fix": {"delay": 0}},
            "does not determine gain",
        ),
        (STEPS, lagged(lagged(STEPS, 1), 1), {}, "structure looks wrong"),
        (STEPS, lagged(STEPS**1.5), {}, "nonlinear"),
    ],
    ids=["short", "sine", "feedback", "no delay", "ramp", "confounded", "order", "nonlinear"],
)
def test_a_doubtful_fit_says_why(input, output, options, words):
    assert words in " ".join(looplab.fit(TIME, input, output + 0.001 * HISS, **options).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("pole", [0, 0.9])
def test_a_sound_fit_seldom_gets_a_warning(pole):
    noises = signal.lfilter([0.01], [1, -pole], np.random.default_rng(0).normal(size=(60, 600)))
    doubted = [bool(looplab.fit(TIME, STEPS, lagged(STEPS) + each).warnings) for each in noises]
    assert sum(doubted) <= 3
