import numpy as np
import pytest

import looplab
from looplab import FitError, LooplabWarning

TIME = np.arange(4001) * 0.01
STEP = 1.0 * (TIME >= 1)
RISE = -np.expm1(-np.maximum(TIME - 3.15, 0) / 2)


@pytest.mark.parametrize("height, gain", [(1, 1.25), (-3, 1.25), (2, -40)])
def test_it_reads_the_two_points_of_the_closed_form(height, gain):
    fit = looplab.fit(TIME, 5 + height * STEP, 20 + gain * height * RISE, method="two-point")
    early, late = -2 * np.log(1 - 0.283), -2 * np.log(1 - 0.632)
    lag = 1.5 * (late - early)
    expected = {"gain": gain, "time_constant": lag, "delay": 2.15 + late - lag, "offset": 20}
    assert fit.parameters == pytest.approx(expected, rel=1e-5)
    assert fit.stderr == {}


@pytest.mark.parametrize(
    "rows, output, words",
    [
        (700, RISE, "not settled"),
        (4001, RISE + 0.05 * np.random.default_rng(0).normal(size=4001), "noise"),
        (4001, np.sqrt(-np.expm1(-np.maximum(TIME - 1, 0))), "negative delay"),
    ],
)
def test_it_warns_when_its_assumptions_fail(rows, output, words):
    with pytest.warns(LooplabWarning) as caught:
        looplab.fit(TIME[:rows], STEP[:rows], output[:rows], method="two-point")
    assert any(words in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "u, y, words",
    [
        (np.sin(TIME), RISE, "not a single step"),
        (STEP * (TIME < 20), RISE, "not a single step"),
        (STEP, RISE * np.exp(-TIME), "ends about where it began"),
        (STEP, STEP, "at the step itself"),
    ],
)
def test_it_refuses_what_is_no_step_response(u, y, words):
    with pytest.raises(FitError, match=words):
        looplab.fit(TIME, u, y, method="two-point")
