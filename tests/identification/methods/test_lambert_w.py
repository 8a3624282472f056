import numpy as np
import pytest
from scipy.special import lambertw

import looplab
from looplab.blocks import FOPDT, PController, Step


@pytest.mark.slow
@pytest.mark.parametrize("input", ["r", "u"])
def test_a_clean_test_gives_the_process_back(draw, input):
    for seed in range(10):
        drawn, kp = draw(seed).loop(input=input)
        fit = drawn.fit("lambert-w", **({"kp": kp} if input == "r" else {}))
        assert drawn.error(fit) < 2e-3  # faster poles still show a little at the first peak
        assert (fit.model, fit.warnings) == ("unstable-fopdt", [])
        assert fit.details["kp"] == pytest.approx(kp)
        assert fit.rmse < 1e-3 * np.ptp(drawn.output)


@pytest.mark.slow
@pytest.mark.parametrize("input", ["r", "u"])
def test_peaks_are_read_through_noise(draw, input):
    errors = []
    for seed in range(15):
        drawn, kp = draw(seed).loop(noise=0.01, input=input)
        errors.append(drawn.error(drawn.fit("lambert-w", kp=kp)))
    assert np.median(errors) < 0.01
    assert max(errors) < 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")
def test_standard_errors_are_the_spread_also_where_noise_hides_the_undershoot():
    changes = {"kp": 6, "deviation": 0, "solver.step": 0.005}
    clean = looplab.load("gerov-jovanovic-noise").simulate(changes)
    scores = []
    for seed in range(60):
        output = clean["y"] + 0.02 * np.random.default_rng(seed).standard_normal(len(clean.time))
        fit = looplab.fit(clean.time, clean["r"], output, method="lambert-w", kp=6)
        errors = np.subtract(list(fit.parameters.values())[:3], [1, 1, 0.1])
        scores.append(errors / list(fit.stderr.values()))
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1, 1], abs=0.3)


def test_branches_0_and_minus_1_give_the_poles_that_were_read(draw):
    drawn, kp = draw(0).loop()
    fit = drawn.fit("lambert-w", kp=kp, peaks="late")
    gain, lag, delay, _ = fit.parameters.values()
    z = -gain * kp * delay / lag * np.exp(-delay / lag)
    pole = complex(-fit.details["decay_rate"], fit.details["damped_frequency"])
    assert 1 / lag + lambertw(z, np.array([0, -1])) / delay == pytest.approx(
        [pole, pole.conjugate()]
    )


def test_readings_by_hand_are_in_the_units_of_the_record(draw):
    drawn, kp = draw(5).loop()
    fit = drawn.fit("lambert-w", kp=kp)
    readings = [fit.details[name] for name in ("yss", "t1", "y1", "t2", "y2")]
    assert readings[0] == pytest.approx(drawn.output[-1])
    assert drawn.fit("lambert-w", kp=kp, readings=readings).parameters == pytest.approx(
        fit.parameters
    )


@pytest.fixture
def fit(wire):
    def fitted(gain, stop=6, unstable=True, input="r", **options):
        plant = FOPDT(1, 1, 0.1, unstable=unstable)
        loop = wire(r=Step(0.1), u=(PController(gain), "r", "y"), y=(plant, "u")).simulate(
            stop, 0.005
        )
        return looplab.fit(loop.time, loop[input], loop["y"], method="lambert-w", **options)

    return fitted


@pytest.mark.parametrize(
    "gain, options, words",
    [
        (3, {"kp": 3}, "no decaying oscillation"),
        (16, {"kp": 16}, "no decaying oscillation"),
        (9, {"kp": 9, "unstable": False}, "stable or integrating"),
        (7, {}, "--option kp="),
        (7, {"kp": 5, "input": "u"}, "gain of 7, not 5"),
        (7, {"kp": 7, "readings": [1, 2]}, "yss, t1, y1, t2, y2"),
        (7, {"kp": 7, "readings": [1e20, 1, 2e20, 2, 0.9e20]}, "in the same unit"),
        (7, {"kp": 7, "model": "fopdt"}, "kind unstable-fopdt"),
    ],
)
def test_refusals(fit, gain, options, words):
    with pytest.raises(looplab.InputError, match=words):
        fit(gain, **options)


def test_the_delay_may_be_the_sensors(draw):
    drawn, kp = draw(1).loop()
    early = drawn._replace(output=np.append(drawn.output[25:], drawn.output[-25:]))
    fit = early.fit("lambert-w", kp=kp)
    assert (early.error(fit) < 2e-3, fit.warnings) == (True, [])


def test_a_step_at_the_first_row_needs_u0(draw):
    drawn, _ = draw(0).loop(input="u")
    drawn = drawn._replace(time=drawn.time[50:], input=drawn.input[50:], output=drawn.output[50:])
    with pytest.raises(looplab.FitError, match="--u0"):
        drawn.fit("lambert-w")
    assert drawn.error(drawn.fit("lambert-w", u0=drawn.u0)) < 2e-3


@pytest.mark.slow
def test_other_records_are_refused(draw):
    with pytest.raises(looplab.FitError, match="neither a step of the set point"):
        draw(0).wandering().fit("lambert-w")
    for seed in range(10):
        with pytest.raises(looplab.FitError, match=r"no decaying oscillation|is stable"):
            draw(seed).step(noise=0.02).fit("lambert-w", kp=1)
    time, step = [0, 1, 2, 2, 2, 3, 4, 5], [0, 1, 1, 1, 1, 1, 1, 1]
    for output, peaks in (([0, 0, 3, 1.8, 2, 2, 2, 2], "late"), ([0, 0, 1, 0, 0, 0, 0, 0], "fit")):
        with pytest.raises(looplab.FitError, match="no decaying oscillation"):
            looplab.fit(time, step, output, method="lambert-w", kp=1, peaks=peaks)


def test_an_unsettled_record_gets_a_warning_and_a_fitted_curve_mends_it(fit):
    with pytest.warns(looplab.LooplabWarning, match="not settled|misses"):
        assert "not settled" in fit(11, stop=1.6, kp=11).warnings[0]
    parameters = fit(11, stop=1.6, kp=11, peaks="fit").parameters
    assert list(parameters.values()) == pytest.approx([1, 1, 0.1, 0], abs=5e-3)
