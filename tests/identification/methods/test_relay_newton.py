import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lsim

import looplab
from looplab.blocks import SOPDT, Step
from looplab.identification import Record, TransferFunctionModel
from looplab.identification._methods.relay_newton import OutputError


@pytest.mark.slow
@pytest.mark.parametrize("phase", [None, 0])
def test_a_clean_test_gives_the_process_back(draw, phase):
    for seed in range(5):
        drawn = draw(seed).relay(phase=phase)
        fit = drawn.fit("relay-newton", u0=drawn.u0, order_test=seed == 0)
        assert drawn.error(fit) < 1e-6
        assert fit.warnings == []


def test_without_u0_it_takes_the_middle_of_the_relay_and_says_so(draw):
    drawn = draw(1).relay(phase=0)
    fit = drawn.fit("relay-newton", order_test=False)
    assert drawn.error(fit) < 1e-6
    assert fit.record.input_before == pytest.approx(drawn.u0)
    assert "middle of the relay's levels" in fit.warnings[0]


@pytest.mark.slow
def test_noise_stays_within_the_standard_errors(draw):
    for seed in range(4):
        drawn = draw(seed).relay(noise=0.03)
        fit = drawn.fit("relay-newton", u0=drawn.u0)
        truth = {"gain": drawn.gain, "time_constant": drawn.lag, "delay": drawn.delay}
        assert all(abs(fit.parameters[n] - truth[n]) < 4 * fit.stderr[n] for n in truth)
        assert fit.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "denominator, expected",
    [
        ((0.5, 1.5, 1), {"time_constant": 1, "time_constant2": 0.5}),
        ((1, 1.2, 1), {"time_constant": 1, "damping": 0.6}),
    ],
)
def test_the_order_test_points_to_a_second_order_that_is_exact(draw, denominator, expected):
    drawn = draw(2).relay(denominator, phase=1.2)
    first = drawn.fit("relay-newton", u0=drawn.u0)
    assert first.details["order_test"] > 0.2
    assert "order=2" in " ".join(first.warnings)
    second = drawn.fit("relay-newton", u0=drawn.u0, model="sopdt", order_test=False)
    found = second.parameters
    assert found["gain"] == pytest.approx(drawn.gain, rel=1e-5)
    assert found["delay"] - found["lead"] == pytest.approx(drawn.delay, rel=1e-5)
    for name, value in expected.items():
        assert found[name] == pytest.approx(
            value * (1 if name == "damping" else drawn.lag), rel=1e-4
        )


@pytest.mark.slow
def test_a_third_order_fit_has_the_frequency_response_of_the_process(draw):
    denominator = np.convolve([1, 1], [0.25, 0.6, 1])
    drawn = draw(3).relay(denominator, phase=1.2)
    fit = drawn.fit("relay-newton", u0=drawn.u0, order=3, order_test=False)
    s = 1j * np.geomspace(0.01, 3, 20)
    truth = drawn.gain * np.exp(-s * drawn.delay / drawn.lag) / np.polyval(denominator, s)
    assert fit.model == "transfer-function"
    assert fit.process(s / drawn.lag) == pytest.approx(truth, rel=1e-3)


@pytest.mark.slow
def test_an_integrating_process_gets_a_warning(wire):
    loop = looplab.load("soltesz-batch").simulate({"den": [1, 0], "L": 0.5})
    with pytest.warns(looplab.LooplabWarning, match="acts as an integrator|hardly|ends within"):
        fit = looplab.fit(loop.time, loop["u"], loop["y"], u0=0, method="relay-newton")
    assert "acts as an integrator" in " ".join(fit.warnings)
    assert fit.process(3j) == pytest.approx(np.exp(-1.5j) / 3j, rel=1e-6)


def test_chatter_does_not_count_as_periods(draw):
    drawn = draw(4).relay(phase=0)
    input = drawn.input.copy()
    for row in np.flatnonzero(np.diff(input)):
        input[row + 2 : row + 3] = input[row]
    period = drawn.fit("relay-newton", order_test=False).details["period"]
    chattering = drawn._replace(input=input).fit("relay-newton", order_test=False)
    assert chattering.details["period"] == pytest.approx(period)


def test_refusals(draw):
    with pytest.raises(looplab.FitError, match="found no oscillation"):
        draw(0).step().fit("relay-newton")
    time = np.arange(400.0)
    slowing = np.sign(np.sin(6 * np.log(1 + time)))
    with pytest.raises(looplab.FitError, match="no steady oscillation"):
        looplab.fit(time, slowing, np.cumsum(slowing), method="relay-newton")
    with pytest.raises(looplab.InputError, match="in radians"):
        draw(0).relay().fit("relay-newton", phase=72)


poles = st.lists(st.sampled_from([0, -0.3, -1, -1, -40, 0.1]), min_size=1, max_size=4)


@pytest.mark.slow
@given(poles, st.integers(0, 100), st.sampled_from([1e-6, 1, 1e6]))
def test_responses_are_scipys_also_for_repeated_poles_and_any_unit(poles, seed, unit):
    rng, time = np.random.default_rng(seed), np.linspace(0, 10, 201)
    input, a, b = (
        np.repeat(rng.normal(size=41), 5)[:201],
        np.poly(poles),
        rng.normal(size=len(poles)),
    )
    expected = lsim((b, a), input, time, interp=False)[1][:-7]
    powers = unit ** np.arange(1, len(a))
    model = TransferFunctionModel(tuple(b / powers), tuple(a[1:] / powers), 0.35 * unit, 0)
    response = model.response(Record(time * unit, input, time, u0=0))
    assert response[7:] == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
    assert not response[:7].any()


@pytest.mark.parametrize("b, a", [((0.6,), (0.5,)), ((0.6,), (0.0,)), ((0.2, 1.0), (2.0, 1.0))])
def test_sensitivities_are_the_derivatives(b, a):
    time = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.1, 400))
    record, model = (
        Record(time, np.sign(np.sin(time)), time, u0=0),
        TransferFunctionModel(b, a, 1.37),
    )
    _, rows = OutputError(record, 10).sensitivities(model)
    for row, (name, value) in zip(rows, model.parameters.items(), strict=True):
        above, below = (
            model.with_parameters({name: value + d, "offset": 0}) for d in (1e-6, -1e-6)
        )
        assert row == pytest.approx(
            (above.response(record) - below.response(record)) / 2e-6, abs=1e-6
        )


@pytest.mark.parametrize("a", [(3.0, 2.0), (2.0, 1.0), (1.0, 4.0)])
def test_a_second_order_model_has_the_parameters_of_the_block(wire, a):
    model = TransferFunctionModel((0.5, -2.0), a, 0.3)
    result = wire(u=Step(), y=(SOPDT(**model.simplified().parameters), "u")).simulate(5, 0.005)
    assert model.step(result.time) == pytest.approx(result["y"], abs=1e-8)
    assert model.simplified()(2j) == pytest.approx(model(2j))
