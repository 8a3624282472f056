"""Sources against their formulas and scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from looplab import InputError
from looplab import blocks as b


def test_ramp_and_sine(wire, backend):
    result = wire(
        ramp=b.Ramp(2, 0.33, -1),
        area=(b.Integrator(), "ramp"),
        sine=b.Sine(2, 3, 0.4, 1),
        wave=b.Sine(period=0.8),
    ).simulate(2, 0.05, backend=backend)
    t, since = result.time, np.maximum(result.time - 0.33, 0)
    assert_allclose([result["ramp"], result["area"]], [2 * since - 1, since**2 - t], atol=1e-14)
    assert_allclose(result["sine"], 1 + 2 * np.sin(3 * t + 0.4))
    assert_allclose(result["wave"], np.sin(2.5 * np.pi * t), atol=1e-14)


@pytest.mark.parametrize("sweep", ["linear", "logarithmic"])
def test_chirp_agrees_with_scipy_and_then_keeps_its_frequency(wire, sweep):
    result = wire(u=b.Chirp(1, 9, 4, 2, sweep)).simulate(6, 0.01)
    exact = 2 * signal.chirp(result.time, 1 / (2 * np.pi), 4, 9 / (2 * np.pi), sweep, phi=-90)
    assert_allclose(result["u"][:401], exact[:401], atol=1e-12)
    late = result["u"][400:]
    assert_allclose(late[2:] + late[:-2], 2 * np.cos(0.09) * late[1:-1], atol=1e-12)


@pytest.mark.parametrize("width", [0, 0.0013, 0.1, 0.3])
def test_every_pulse_delivers_its_area(wire, backend, width):
    loop = wire(u=b.Pulse(width, 0.3, 0.5, high=3, low=1), area=(b.Integrator(), "u"))
    result = loop.simulate(3.5, 0.1, backend=backend)
    assert result["area"][-1] == pytest.approx(3.5 + 2 * 10 * width, abs=1e-12)
    assert list(result["u"][4:7]) == [1, 3 if width else 1, 3 if width > 0.1 else 1]


@pytest.mark.slow
@pytest.mark.parametrize("order", range(2, 21))
def test_prbs_is_scipys_sequence_of_maximal_length(wire, order):
    result = wire(u=b.PRBS(order, 5, 2, sample_time=1)).simulate(599, 1)
    assert_array_equal(result["u"], 2 + 3 * signal.max_len_seq(order, length=600)[0])


def test_table_has_lines_and_jumps_at_their_exact_times(wire, backend):
    times, values = [0.13, 0.52, 0.52, 0.7, 0.7 + 1e-4], [1, 3, -1, -1, 2]
    result = wire(
        lines=b.Table(times, values),
        stairs=b.Table([0.1, 0.1 + 0.2, 0.77], [4, 5, 6], "hold"),
        both=(b.Mux(), "lines", "stairs"),
        area=(b.Integrator(), "both"),
    ).simulate(1, 0.1, backend=backend)
    assert_allclose(result["lines"], np.interp(result.time, times, values))
    assert list(result["stairs"]) == [4, 4, 4, 5, 5, 5, 5, 5, 6, 6, 6]
    exact = [0.13 + 0.78 - 0.18 + 0.5e-4 + 2 * 0.2999, 1.2 + 5 * 0.47 + 6 * 0.23]
    assert_allclose(result["area"][-1], exact, atol=1e-13)


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: b.Sine(), "either 'frequency'"),
        (lambda: b.Pulse(50, 2), "not a percentage"),
        (lambda: b.Chirp(0, 1, 1, sweep="logarithmic"), "above 0"),
        (lambda: b.PRBS(21, sample_time=1), "up to 20"),
        (lambda: b.Table([0, 2, 1], [1, 2, 3]), "1 follows 2"),
        (lambda: b.Table([0, 1], [1]), "2 times and 1 values"),
        (lambda: b.Constant([[1, 2], [3]]), "equally long rows"),
        (lambda: b.Constant([]), "a list such as"),
    ],
)
def test_bad_sources_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
