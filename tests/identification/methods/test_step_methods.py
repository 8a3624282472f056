"""The methods of Burn and Cox."""

import numpy as np
import pytest
from scipy import optimize

import looplab
from looplab.identification import FOPDTModel, Record
from looplab.identification._diagnostics import uncertainty
from looplab.identification._diagnostics.uncertainty import cramer_rao
from looplab.identification._fitting import fit_record
from looplab.identification._methods.nelder_mead import simplex_search

SEEDS = range(12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method, options, accuracy",
    [
        ("two-point", {}, 2e-3),  # 28.3 % and 63.2 % are rounded
        ("area", {}, 2e-4),  # the final value is short by exp(-12)
        ("nelder-mead", {}, 1e-7),
        ("integral-equation", {}, 3e-5),  # trapezoids: the square of the interval, over 8
        ("integral-equation", {"estimator": "ls"}, 3e-5),
    ],
)
def test_a_clean_step_gives_the_process_back(draw, method, options, accuracy):
    for seed in SEEDS:
        drawn = draw(seed).step()
        fit = drawn.fit(method, **options)
        assert drawn.error(fit) < accuracy
        assert fit.parameters["offset"] == pytest.approx(
            drawn.offset, abs=1e-6 * np.ptp(drawn.output)
        )
        assert fit.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("method, accuracy", [("nelder-mead", 1e-7), ("integral-equation", 3e-5)])
@pytest.mark.parametrize("is_offset_known", [False, True])
def test_an_initial_condition_is_found(draw, method, accuracy, is_offset_known):
    for seed in SEEDS[:6]:
        drawn = draw(seed).step(initial=0.8)
        fit = drawn.fit(method, initial=True, offset=drawn.offset if is_offset_known else None)
        assert drawn.error(fit) < accuracy
        assert fit.parameters["initial"] == pytest.approx(
            drawn.output[0], abs=1e-4 * np.ptp(drawn.output)
        )
        assert fit.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["output-error", "two-point", "area", "nelder-mead", "integral-equation"]
)
def test_a_process_that_is_not_at_rest_gets_a_warning(draw, method):
    for seed in SEEDS[:4]:
        assert "initial=true" in " ".join(draw(seed).step(initial=0.4).fit(method).warnings)


def test_only_the_readings_of_a_final_value_need_a_settled_record(draw):
    for seed in SEEDS:
        drawn = draw(seed).step(lags=2.5)
        assert drawn.error(drawn.fit("integral-equation")) < 3e-5
        for method in ("two-point", "area"):
            assert "not settled" in " ".join(drawn.fit(method).warnings)
        final = drawn.offset + drawn.gain * (drawn.input[-1] - drawn.u0)
        assert drawn.error(drawn.fit("two-point", final=final)) < 2e-3


def test_the_integral_equation_is_of_second_order_in_the_interval(draw):
    def error(interval):
        records = (draw(seed).step(interval=interval) for seed in range(20))
        return max(drawn.error(drawn.fit("integral-equation")) for drawn in records)

    assert np.log(error(0.2) / error(0.02)) / np.log(10) == pytest.approx(2, abs=0.15)


@pytest.mark.slow
def test_instruments_remove_the_bias_of_least_squares(draw):
    records = [draw(seed).step(noise=0.05) for seed in range(30)]

    def ratios(estimator):
        fits = [drawn.fit("integral-equation", estimator=estimator) for drawn in records]
        lags = [fit.parameters["time_constant"] for fit in fits]
        return np.divide(lags, [drawn.lag for drawn in records]), fits

    assert ratios("iv")[0].mean() == pytest.approx(1, abs=0.015)
    biased, fits = ratios("ls")
    assert biased.mean() < 0.9
    assert all("far from the best fit" in " ".join(fit.warnings) for fit in fits)


@pytest.mark.slow
def test_the_simplex_finds_the_least_squares_model_in_noise(draw):
    for seed in SEEDS[:6]:
        drawn = draw(seed).step(noise=0.05)
        simplex, best = drawn.fit("nelder-mead"), drawn.fit("output-error")
        assert simplex.sse == pytest.approx(best.sse, rel=1e-4)
        assert simplex.stderr == pytest.approx(best.stderr, rel=0.05)


def test_the_simplex_gives_no_delay_as_zero():
    time = np.linspace(0, 10, 101)
    fit = looplab.fit(
        time, time >= 1, -np.expm1(-np.maximum(time - 1, 0)), method="nelder-mead", start=[2, 2, 1]
    )
    assert fit.parameters["delay"] == 0


def test_a_false_minimum_of_the_simplex_gets_a_warning():
    time = np.linspace(0, 1000, 1001)
    output = -np.expm1(-np.maximum(time - 600, 0) / 50)
    with pytest.warns(looplab.LooplabWarning):
        fit = looplab.fit(time, time >= 10, output, method="nelder-mead", start=[1, 1, 2000])
    assert "explains little" in fit.warnings[0]
    assert not any("drift" in warning for warning in fit.warnings)


@pytest.mark.parametrize("method", ["output-error", "nelder-mead"])
def test_a_given_offset_is_not_fitted(draw, method):
    drawn = draw(0).step(noise=0.05)
    fit, free = drawn.fit(method, offset=drawn.offset), drawn.fit(method)
    assert fit.parameters["offset"] == drawn.offset
    assert fit.stderr.keys() == {"gain", "time_constant", "delay"}
    assert fit.stderr["gain"] < 0.7 * free.stderr["gain"]


@pytest.mark.parametrize("method", ["two-point", "area", "integral-equation"])
def test_an_input_that_is_no_step_is_refused(draw, method):
    with pytest.raises(looplab.FitError, match="not a single step"):
        draw(0).wandering(rows=500).fit(method)


@pytest.mark.parametrize(
    "method, output, options, words",
    [
        ("area", lambda t: 1 + 3 * t * np.exp(-t) - np.exp(-5 * t), {}, "areas .* fit no lag"),
        (
            "integral-equation",
            lambda t: np.expm1(t / 4),
            {},
            "no positive time constant|past the end",
        ),
        ("two-point", lambda t: -np.expm1(-t), {"final": 5}, "never comes near the final value"),
        ("nelder-mead", lambda t: -np.expm1(-t), {"start": [1, -1, 0]}, "time constant above 0"),
        ("area", lambda t: -np.expm1(-t), {"model": "sopdt"}, "of the kind fopdt, not sopdt"),
    ],
)
def test_refusals(method, output, options, words):
    time = np.linspace(-1, 12, 131)
    with pytest.raises(looplab.InputError, match=words):
        looplab.fit(time, time >= 0, output(np.maximum(time, 0)), method=method, **options)


def test_the_cramer_rao_bound_is_that_of_the_closed_form():
    time = np.linspace(0, 15, 1501)
    since = np.maximum(time - 3.155, 0)
    decay = np.exp(-since / 2) * (since > 0)
    jacobian = np.column_stack(
        [(1 - decay) * (since > 0), -1.25 * since / 4 * decay, -1.25 / 2 * decay]
    )
    record = Record(time, time >= 1, time, offset=0)
    bound = cramer_rao(FOPDTModel(1.25, 2, 2.155, 0), record)
    assert list(bound.values()) == pytest.approx(
        np.diag(np.linalg.inv(jacobian.T @ jacobian)) ** 0.5
    )


def test_the_simplex_takes_the_steps_of_scipys():
    start = np.array([-1.2, 1.0, 0.5])
    simplex = np.vstack([start, start + 0.05 * np.eye(3)])
    options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-8, "maxfev": 5000}
    theirs = optimize.minimize(optimize.rosen, start, method="Nelder-Mead", options=options)
    ours = simplex_search(optimize.rosen, start.tolist(), 1e-8)
    assert ours.evaluations == theirs.nfev
    assert ours.point == pytest.approx(theirs.x, rel=1e-12)


def test_a_fit_without_diagnosis_computes_no_standard_errors(monkeypatch):
    monkeypatch.delattr(uncertainty, "sandwich_errors")
    time = np.arange(100.0)
    record = Record(time, time >= 5, -3 * np.expm1(-np.maximum(time - 7.5, 0) / 10))
    fit = fit_record(record, "nelder-mead", None, {}, diagnose=False)
    assert fit.parameters["delay"] == pytest.approx(2.5)
    assert (fit.stderr, fit.warnings) == ({}, [])
