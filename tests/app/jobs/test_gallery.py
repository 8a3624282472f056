"""Each lab of the gallery against its theory, and what its description tells the reader to try."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, signal
from scipy.integrate import solve_ivp

import looplab
from looplab._report.tables import table_part
from looplab.scenarios._bundled import bundled_by_group
from looplab.scenarios._study.panels import panel_of
from looplab.scenarios._sweeps.findings import StudyResults
from looplab.scenarios._sweeps.scheduling import SweepOptions

LABS = bundled_by_group()["labs"]
TIGHT = {"rtol": 1e-11, "atol": 1e-12, "method": "DOP853"}


def lab(name, **changes):
    scenario = looplab.load(name, changes)
    return scenario, SimpleNamespace(**scenario.parameters)


def rerun(name, which):
    """A rerun as a scenario of its own, with the values that the file gives it."""
    return lab(name, **looplab.load(name)._document.data["reruns"][which])


def step_response(numerator, denominator, time, start):
    """By partial fractions, so the poles must differ."""
    residues, poles, _ = signal.residue(numerator, [*denominator, 0])
    return (np.exp(np.outer(np.maximum(time - start, 0), poles)) @ residues).real


def inverse_laplace(transform, time, finer=32):
    """The Bromwich integral by FFT. It takes delays exactly; a kink costs about 1e-4."""
    count, period = 4 * finer * (len(time) - 1), 4 * time[-1]
    damping = 16 / period
    s = damping + 2j * np.pi * np.arange(count // 2 + 1) / period
    damped = np.fft.irfft(transform(s)) * count / period
    return damped[::finer][: len(time)] * np.exp(damping * time)


def step(s, time, size=1):
    return size * np.exp(-time * s) / s


def lag(s, gain, time_constant, delay=0):
    return gain * np.exp(-delay * s) / (time_constant * s + 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", LABS)
def test_a_lab_has_its_curves_and_tables_and_no_warning(name):
    trial = looplab.load(name)._trial()
    findings = StudyResults(trial, print, SweepOptions())
    panels = [panel for figure in trial.plan.figures for panel in figure.panels]
    marks = [m for panel in panels for m in panel_of(panel, trial, findings.evaluate).marks]
    assert len(marks) >= sum(len(panel.curves) for panel in panels) > 0
    assert all(np.isfinite(mark.extent(axis)).all() for mark in marks for axis in "xy")
    assert all(table_part(table, findings).table.rows for table in trial.plan.study.tables)
    assert trial.warnings() + trial.rerun_warnings() == []


def test_the_gallery_page_has_every_lab():
    page = (Path(__file__).parents[3] / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| \[`(.*?)`\]", page, re.MULTILINE)) == sorted(LABS)


def test_cruise_control_follows_its_closed_loop():
    scenario, p = lab("cruise-control")
    run, loop = scenario.simulate(), [p.m, p.b + p.kp, p.ki]
    faster = 5 * step_response([p.kp, p.ki], loop, run.time, 5)
    hill = p.m * p.g * p.slope * step_response([1, 0], loop, run.time, 50)
    assert_allclose(run["v"], 20 + faster - hill, atol=1e-7)
    proportional = rerun("cruise-control", "P")[0].simulate()["v"]
    assert proportional[-1] == pytest.approx((25 * p.kp - p.m * p.g * p.slope) / (p.kp + p.b))


@pytest.mark.parametrize("inductance, swings", [(0.005, False), (0.05, True)])
def test_the_motor_is_of_second_order(inductance, swings):
    scenario, p = lab("dc-motor", L=inductance)
    run = scenario.simulate()
    loop = np.polyadd(np.polymul([p.L, p.R], [p.J, p.b]), [p.K**2])

    def response(to_voltage, to_load):
        driven = p.V * step_response(to_voltage, loop, run.time, 0.02)
        return driven + p.load * step_response(to_load, loop, run.time, 0.3)

    assert_allclose(run["w"], response([p.K], [-p.L, -p.R]), atol=2e-5)
    assert_allclose(run["i"], response([p.J, p.b], [p.K]), atol=1e-5)
    assert (run["w"].max() > p.V / p.K) == swings


def test_the_mass_swings_as_the_formulas_say():
    scenario, p = lab("mass-spring-damper")
    run, zeta, natural = scenario.simulate(), p.c / 2 / np.sqrt(p.k * p.m), np.sqrt(p.k / p.m)
    angle, root = natural * np.maximum(run.time - 1, 0), np.sqrt(1 - zeta**2)
    swing = np.exp(-zeta * angle) * np.sin(root * angle + np.arccos(zeta)) / root
    assert_allclose(run["x"], 1 - swing, atol=1e-8)
    overshoot = scenario.measure()["overshoot_percent"]
    assert overshoot == pytest.approx(
        100 * np.exp(-np.pi * zeta / root), abs=0.003
    )  # between two rows
    critical = rerun("mass-spring-damper", "critical")[0].simulate()
    assert_allclose(critical["x"], 1 - (1 + angle) * np.exp(-angle), atol=1e-8)


def test_the_pendulum_obeys_lagrange_under_the_regulator_that_it_names():
    scenario, p = lab("inverted-pendulum", push=18)
    a = np.zeros((4, 4))
    a[0, 1] = a[2, 3] = 1
    a[1, 2], a[3, 2] = -p.m * p.g / p.M, (p.M + p.m) * p.g / (p.M * p.l)
    b = np.array([[0], [1 / p.M], [0], [-1 / (p.M * p.l)]])
    gains = b.T @ linalg.solve_continuous_are(a, b, np.diag([10, 1, 10, 1]), 1)
    assert_allclose(p.K, gains[0], rtol=2e-4)

    def rates(t, x, goal, knock):
        _, v, angle, w = x
        force = knock + np.clip(-np.dot(p.K, x - [goal, 0, 0, 0]), -p.Fmax, p.Fmax)
        coupling = p.m * p.l * np.cos(angle)
        mass = [[p.M + p.m, coupling], [coupling, p.m * p.l**2]]
        weight = p.m * p.l * np.sin(angle)
        cart, rod = np.linalg.solve(mass, [force + weight * w**2, weight * p.g])
        return [v, cart, w, rod]

    run = scenario.simulate()
    assert run["Fm"].min() == -p.Fmax
    state = np.zeros(4)
    for start, end, *inputs in ((0.5, 0.6, 0, p.push), (0.6, 6, 0, 0), (6, 12, 1, 0)):
        truth = solve_ivp(rates, (start, end), state, args=inputs, dense_output=True, **TIGHT)
        rows, state = (start <= run.time) & (run.time <= end), truth.y[:, -1]
        assert_allclose(run["x"][rows], truth.sol(run.time[rows]).T, atol=1e-6)


def test_the_pendulum_falls_after_a_harder_knock_unless_it_gets_more_force():
    def widest_angle(force):
        changes = {"push": 30, "Fmax": force, "solver.stop": 4}
        return np.abs(looplab.load("inverted-pendulum").simulate(changes)["x"][:, 2]).max()

    assert widest_angle(10) > np.pi / 2
    assert widest_angle(30) < 0.5


def test_windup_and_its_cures_leave_the_limit_when_theory_says():
    """The level is a ramp while the valve is open, so the demand has a closed form."""
    scenario, p = lab("windup")
    tracking = rerun("windup", "tracking")[0]
    kt = tracking.parameters["kt"]
    rest = (p.ki - p.kp * p.umax + p.ki * p.umax / kt) / kt  # of the demand's excess

    def excess_with_tracking(t):
        return rest - p.ki * p.umax * t / kt + (p.kp - p.umax - rest) * np.exp(-kt * t)

    leaving = {
        scenario: np.roots([-p.ki * p.umax / 2, p.ki - p.kp * p.umax, p.kp - p.umax]).max(),
        rerun("windup", "limited")[0]: 1 / p.umax,
        tracking: optimize.brentq(excess_with_tracking, 0, 30),
    }
    peaks = []
    for each, time in leaving.items():
        run = each.simulate()
        assert run.time[run["u"] >= p.umax][-1] - 1 == pytest.approx(time - 0.01, abs=0.0101)
        peaks.append(run["y"].max())
    # From e = 0 with the integral at umax, the critically damped loop adds umax t exp(-t / 2).
    assert peaks[1] == pytest.approx(1 + 2 * p.umax / np.e)
    assert peaks[0] > 1.6
    assert peaks[2] < 1.001


def test_the_smith_predictor_moves_the_delay_out_of_the_loop():
    scenario, p = lab("smith-predictor")
    run = scenario.simulate()
    without_delay = 1 - np.exp(-np.maximum(run.time - 2 - p.L, 0) * p.kp * p.K / p.tau)
    assert_allclose(run["y"][run.time < 50], without_delay[run.time < 50], atol=1e-8)
    assert not lab("smith-predictor", Lm=8)[0].analyse()["margins"][0].stable


@pytest.mark.parametrize("which", ["plain", "wrong"])
def test_the_smith_predictors_rivals_follow_their_transforms(which):
    scenario, p = rerun("smith-predictor", which)

    def output(s):
        process, pi = lag(s, p.K, p.tau, p.L), p.kp * (1 + 1 / (p.Ti * s))
        controller = pi / (1 + pi * (lag(s, p.Km, p.tau) - lag(s, p.Km, p.tau, p.Lm)))
        drive = controller * step(s, 2) + step(s, 50, -0.5)
        return process * drive / (1 + controller * process)

    run = scenario.simulate()
    assert_allclose(run["y"], inverse_laplace(output, run.time, 8), atol=5e-4)


def test_the_cascade_and_the_single_loop_follow_their_transforms():
    upsets = []
    for scenario, p in (lab("cascade"), rerun("cascade", "single")):

        def output(s, p=p):
            outer, inner = p.kp1 * (1 + 1 / (p.Ti1 * s)), p.kp2 + p.ki2 / s
            flow, heat = lag(s, 1, p.tau2), lag(s, 1, p.tau1, p.L)
            drive = outer * inner * step(s, 5) - step(s, 80)
            return heat * flow * drive / (1 + inner * flow * (p.H + outer * heat))

        run = scenario.simulate()
        assert_allclose(run["y"], inverse_laplace(output, run.time, 4), atol=1e-6)
        upsets.append(np.abs(1 - run["y"][run.time > 80]).max())
    assert upsets[0] < upsets[1] / 10


def test_ideal_feedforward_cancels_the_disturbance():
    scenario, p = lab("feedforward")
    assert np.abs(scenario.simulate()["y"]).max() < 1e-9
    alone = rerun("feedforward", "none")[0].simulate()
    # The integral must come to -Kd / K, and the error of feedback alone keeps its sign.
    assert np.trapezoid(np.abs(alone["y"]), alone.time) == pytest.approx(
        p.Kd / p.K * p.Ti / p.kp, rel=1e-3
    )


@pytest.mark.parametrize("changes", [{"T1": "T2"}, {"Kf": 0}, {"L": 3}])
def test_other_feedforward_leaves_what_the_transform_says(changes):
    scenario, p = lab("feedforward", **changes)

    def output(s):
        process = lag(s, p.K, p.tau, p.L)
        left = lag(s, p.Kd, p.Td, p.Ld) - process * lag(s, p.Kf, p.T2) * (p.T1 * s + 1)
        return left * step(s, 5) / (1 + p.kp * (1 + 1 / (p.Ti * s)) * process)

    run = scenario.simulate()
    assert_allclose(run["y"], inverse_laplace(output, run.time), atol=1e-4)


def test_the_sampled_loop_cannot_tell_the_hum_from_its_alias():
    scenario, p = lab("aliasing")
    run, pole = scenario.simulate(), np.exp(-p.Ts / p.tau)
    every = round(p.Ts / run.time[1])
    time, alias = run.time[::every], p.f - 1 / p.Ts
    forward = (1 - pole) * np.array([0, p.kp, p.ki * p.Ts - p.kp])
    loop = forward + np.polymul([1, -1], [1, -pole])
    drive = (time >= 1) - p.A * np.sin(2 * np.pi * alias * time)
    assert_allclose(run["y"][::every], signal.lfilter(forward, loop, drive), atol=1e-9)
    measures = scenario.measure()
    assert measures["alias_frequency"] == pytest.approx(alias)
    s = 2j * np.pi * p.f * rerun("aliasing", "filtered")[1].Tf
    passed = 1 / abs(s**2 + 1.4 * s + 1)
    # Within the loop the filter also lags a little, which raises the gain at the alias.
    assert measures["swing_with_filter"] / measures["swing"] == pytest.approx(passed, rel=0.1)


def test_the_relay_swings_with_the_period_of_tsypkins_condition():
    scenario, p = lab("relay-tuning")
    odd = np.arange(1, 2000, 2)

    def process(w):
        return lag(1j * w, p.K, p.tau, p.L) * lag(1j * w, 1, p.tau)

    def output(w, angle):
        waves = np.exp(1j * np.multiply.outer(angle, odd))
        return 4 * p.h / np.pi * (waves @ (process(odd * w) / odd)).imag

    w = optimize.brentq(output, 0.4, 0.8, args=(0,))
    peak = optimize.minimize_scalar(lambda angle: output(w, angle), bounds=(0, np.pi))
    measures = scenario.measure()
    assert measures["Tu"] == pytest.approx(2 * np.pi / w, rel=1e-5)
    assert measures["a"] == pytest.approx(-peak.fun, rel=1e-5)
    critical = optimize.brentq(lambda w: process(w).imag, 0.4, 0.8)
    assert p.w180 == pytest.approx(critical)
    assert measures["Ku"] == pytest.approx(1 / abs(process(critical)), rel=0.1)


def test_the_controller_from_the_relay_test_follows_its_transform():
    scenario, p = lab("relay-tuning")
    measures = scenario.measure()
    kp, period = 0.6 * measures["Ku"], measures["Tu"]

    def output(s):
        pid = kp * (1 + 2 / (period * s) + period / 8 * s / (period / 80 * s + 1))
        loop = pid * lag(s, p.K, p.tau, p.L) * lag(s, 1, p.tau)
        return loop / (1 + loop) * step(s, 2)

    time, tuned = map(scenario._trial().look_up, ["tuned.time", "tuned.y"])
    assert_allclose(tuned, inverse_laplace(output, time, 4), atol=1e-5)


def test_the_column_follows_wood_and_berrys_matrix():
    scenario, p = lab("distillation-column")

    def outputs(s):
        top = [lag(s, 12.8, 16.7, 1), lag(s, -18.9, 21, 3)]
        bottom = [lag(s, 6.6, 10.9, 7), lag(s, -19.4, 14.4, 3)]
        controllers = np.array([p.kp1 * (1 + 1 / (p.Ti1 * s)), p.kp2 * (1 + 1 / (p.Ti2 * s))])
        loop = np.moveaxis(np.array([top, bottom]) * controllers, -1, 0)
        return np.linalg.solve(np.eye(2) + loop, loop)[:, :, 0].T * step(s, 5)

    run = scenario.simulate()
    for index, name in enumerate(["y1", "y2"]):
        truth = inverse_laplace(lambda s, index=index: outputs(s)[index], run.time, 8)
        assert_allclose(run[name], truth, atol=3e-4)
    gains = np.array([[p.K11, p.K12], [p.K21, p.K22]])
    relative, measures = gains[0, 0] * np.linalg.inv(gains)[0, 0], scenario.measure()
    assert measures["relative_gain"] == pytest.approx(relative)
    assert measures["reflux_over_that_alone"] == pytest.approx(
        relative, rel=0.01
    )  # it has nearly settled


@pytest.mark.parametrize("kp1, kp2, settles", [(0.8, 0, True), (0, -0.3, True), (0.8, -0.3, False)])
def test_the_columns_loops_can_be_stable_alone_and_not_together(kp1, kp2, settles):
    run = looplab.load("distillation-column").simulate({"kp1": kp1, "kp2": kp2, "r2.value": 1})
    early, late = np.array_split(run["y2"], 2)
    assert (np.ptp(late) < np.ptp(early)) == settles


@pytest.mark.slow
def test_the_heater_keeps_its_energy_balance():
    gains = []
    for heater in (50, 100):
        scenario, _ = lab("tclab", Q0=heater)

        def heat(kelvin, heater=heater):
            radiation = 0.9 * 5.67e-8 * (kelvin**4 - 296.15**4)
            return 0.01 * heater - 0.0012 * (10 * (kelvin - 296.15) + radiation)

        run, (fit,) = scenario.simulate(), scenario.identify()
        on = run.time >= 30
        truth = solve_ivp(
            lambda t, x: heat(x) / 2, (30, 700), [296.15], t_eval=run.time[on], **TIGHT
        )
        assert_allclose(run["T"][on], truth.y[0] - 273.15, atol=1e-7)
        gains.append((optimize.brentq(heat, 273, 400) - 296.15) / heater)
        assert fit.parameters["gain"] == pytest.approx(gains[-1], rel=0.01)
    assert gains[1] < 0.96 * gains[0]
