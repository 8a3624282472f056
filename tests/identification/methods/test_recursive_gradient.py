import numpy as np
import pytest
from scipy.signal import lfilter

import looplab
from looplab.identification import RecursiveGradient

UPDATES = ["levenberg-marquardt", "gauss-newton", "steepest-descent", "lms"]


def wandering(rows, seed=0):
    return lfilter([0.141], [1, -0.99], np.random.default_rng(seed).standard_normal(rows))


def process(input, gain, lag, rows, interval=0.1):
    """The delay, in `rows`, may end between two samples."""
    whole, part = divmod(rows, 1)
    pole, early = np.exp(-interval / lag), np.exp(-interval * (1 - part) / lag)
    return gain * lfilter([0] * int(whole + 1) + [1 - early, early - pole], [1, -pole], input)


@pytest.mark.slow
@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("kind", ["smooth", "binary"])
def test_clean_data_gives_the_process_back(draw, update, kind):
    for seed in range(4):
        drawn = draw(seed).wandering(kind=kind)
        fit = drawn.fit("recursive-gradient", update=update)
        assert drawn.error(fit) < (1e-9 if update in UPDATES[:2] else 1e-4)
        assert fit.warnings == []
        assert fit.history["gain"].shape == drawn.time.shape


def test_a_delay_between_samples_is_found_unless_it_is_rounded():
    input, time = wandering(6000), 0.1 * np.arange(6000)
    output = process(input, -3, 0.8, 12.3)
    fit = looplab.fit(time, input, output, u0=0, method="recursive-gradient")
    assert list(fit.parameters.values()) == pytest.approx([-3, 0.8, 1.23, 0], abs=1e-8)
    rounded = RecursiveGradient(0.1, (-2, 1, 1), whole_samples=True)
    for sample in zip(input, output, strict=True):
        rounded.update(*sample)
    assert rounded.model.delay == pytest.approx(1.2)


def test_one_sample_at_a_time_gives_the_history_of_the_method():
    input = np.sign(wandering(800))
    output = process(input, 2, 0.7, 5)
    settings = {"start": [1, 1, 0], "rates": [4, 2.5, 4]}
    fit = looplab.fit(
        0.1 * np.arange(800), input, output, u0=0, offset=0, method="recursive-gradient", **settings
    )
    estimator = RecursiveGradient(0.1, **settings)
    estimates = [estimator.update(u, y) for u, y in zip(input, output, strict=True)]
    assert np.array(estimates) == pytest.approx(np.column_stack(list(fit.history.values())))


def test_native_code_gives_the_numbers_of_python():
    input = np.sign(wandering(2500))
    output = process(input, 2, 0.7, 5)
    at_once, one_by_one = RecursiveGradient(0.1), RecursiveGradient(0.1)
    estimates = [one_by_one.update(u, y) for u, y in zip(input, output, strict=True)]
    assert np.array_equal(at_once._history(input, output), estimates)


def test_it_follows_a_process_that_changes():
    input, estimator = wandering(8000), RecursiveGradient(0.1)
    for truth, rows in (((2, 0.7, 30), slice(0, 4000)), ((1.2, 1.5, 42), slice(4000, 8000))):
        for sample in zip(input[rows], process(input, *truth)[rows], strict=True):
            estimator.update(*sample)
        assert estimator.estimate == pytest.approx((truth[0], truth[1], 0.1 * truth[2]), rel=1e-4)


@pytest.mark.slow
def test_it_wakes_after_a_long_rest():
    estimator, input = RecursiveGradient(0.1, update="gauss-newton"), wandering(5000)
    for _ in range(100_000):  # enough for an unguarded covariance to overflow
        estimator.update(0, 0)
    for sample in zip(input, process(input, 2, 0.7, 10), strict=True):
        estimator.update(*sample)
    assert estimator.estimate == pytest.approx((2, 0.7, 1), rel=1e-4)


@pytest.mark.parametrize("extra", [0, 0.001])
def test_the_published_update_is_the_matrix_recursion(extra):
    """Equations 10 to 15 and 19, written with arrays."""
    input = np.random.default_rng(1).choice([-1.0, 1.0], 60)
    output, padded = process(input, 2, 0.7, 8), np.concatenate([input, np.zeros(300)])
    limits = {"lower": (0.6, 0.1, 0), "upper": (5, 3, 20)}
    estimator = RecursiveGradient(0.1, update=UPDATES[extra == 0], true_delay=0.8, **limits)
    theta, covariance, forgetting = np.array([1.0, 1, 0]), 25 * np.eye(3), 0.9
    for n, last in enumerate([0, *output[:-1]]):
        (gain, speed, g), pole = theta, np.exp(-0.1 * theta[1])
        drive, newer = padded[n - round(g) - 1], padded[n - round(g)]
        error = output[n] - pole * last - gain * (1 - pole) * drive
        psi = np.array(
            [(pole - 1) * drive, 0.1 * pole * (last - gain * drive), gain * speed * (newer - drive)]
        )
        forgetting = 0.995 * forgetting + 0.005
        k = covariance @ psi / (forgetting + psi @ covariance @ psi)
        covariance = (covariance - np.outer(k, psi @ covariance)) / forgetting + extra * np.eye(3)
        move = -np.array([4, 2.5, 0.4]) * k * [error, error, error + psi[2] * (g - 8)]
        move[2] = np.clip(move[2], -10, 10)
        theta += [0.5, 0.5, 1] * (np.clip(theta + move, [0.6, 1 / 3, 0], [5, 10, 200]) - theta)
        expected = theta[0], 1 / theta[1], 0.1 * theta[2]
        assert estimator.update(input[n], output[n]) == pytest.approx(expected, rel=1e-8)


def test_warnings(draw):
    drawn = draw(0).wandering()

    def said(record=drawn, **options):
        return " ".join(record.fit("recursive-gradient", **options).warnings)

    start = [drawn.gain, 0.5 * drawn.lag, drawn.delay]
    upper = [abs(drawn.gain) * 9, 0.9 * drawn.lag, 2 * drawn.delay]
    assert "time_constant ends on its limit" in said(start=start, upper=upper)
    assert "told the true delay" in said(true_delay=drawn.delay)
    assert "had not settled" in said(draw(0).wandering(noise=0.1))


def test_an_estimate_that_still_creeps_gets_a_warning(draw):
    drawn = draw(0).wandering()
    start = [0.9 * drawn.gain, drawn.lag, drawn.delay]
    fit = drawn.fit("recursive-gradient", start=start, rates=[0.05, 0.05, 0.05])
    assert 0.002 < drawn.error(fit) < 0.05
    assert "had not settled" in " ".join(fit.warnings)


@pytest.mark.slow
def test_a_long_noisy_record_does_not_lose_the_delay(draw):
    records = [draw(seed).wandering(noise=0.01) for seed in range(25)]
    assert max(drawn.error(drawn.fit("recursive-gradient")) for drawn in records) < 0.1


def test_refusals(draw):
    with pytest.raises(looplab.FitError, match="an input that keeps moving"):
        draw(0).step().fit("recursive-gradient")
    drawn = draw(0).wandering(rows=1000)
    gappy = drawn._replace(time=drawn.time + drawn.lag * (np.arange(1000) > 500))
    with pytest.raises(looplab.FitError, match="not evenly spaced"):
        gappy.fit("recursive-gradient")
    for settings, words in (
        ({"start": (0, 1, 0)}, "gain other than 0"),
        ({"start": (1, 1)}, "three numbers"),
        ({"upper": (0.5, 2, 1)}, "must lie between"),
        ({"upper": (2, 2, 1e9)}, "1,000,000 samples"),
        ({"update": "newton"}, "gauss-newton"),
    ):
        with pytest.raises(looplab.InputError, match=words):
            RecursiveGradient(0.1, **settings)
    with pytest.raises(looplab.InputError, match="not finite"):
        RecursiveGradient(0.1).update(1, np.nan)
