"""However a sweep's runs are done, they give the numbers and messages of single runs."""

import math
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import looplab
from looplab.scenarios._sweeps.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore:.* runs (failed|gave warnings)")

LOOP = """\
parameters: {kp: 0.4, L: 0.53, T: 2, limit: 50, ki: kp / T}
solver: {step: 0.05, stop: 12}
seed: 5
blocks:
  r: {type: step, time: 1}
  e: {type: sum, in: [r, -y, -n]}
  c: {type: pid, kp: kp, ki: ki, in: e}
  u: {type: saturation, lower: -limit, upper: limit, in: c}
  y: {type: fopdt, gain: 1.25, time_constant: T, delay: L, in: u}
  n: {type: noise, power: 1e-5, sample_time: 0.2}
record: [y]
derive: {late: time > 6}
measure: {peak: max(y), area: iae(e), tail: 'rms(e[time > 6]) / kp'}
"""
LAG = """\
parameters: {K: 2, T: 0.5, L: 0.25}
solver: {step: 0.01, stop: 12}
blocks:
  u: {type: step, time: 1}
  y: {type: fopdt, gain: K, time_constant: T, delay: L, in: u}
"""


@pytest.fixture
def alone(monkeypatch):
    """The numbers of the runs that were done one by one."""
    numbers, original = [], Runner._run_singly

    def counted(self, number, *rest):
        numbers.append(number)
        return original(self, number, *rest)

    monkeypatch.setattr(Runner, "_run_singly", counted)
    return numbers


def one_by_one(scenario, overrides=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Runner, "_model", lambda *arguments: None)
        return scenario.sweep(overrides or {"title": "alone"}, workers=1)


@pytest.mark.slow
def test_any_width_and_thread_count_give_the_numbers_of_single_runs(assert_same, load, alone):
    # The delays group the runs, and the low limit parts them at crossings.
    vary = "{kp: {from: 0.2, to: 2, count: 5}, L: [0.53, 1.07], limit: [50, 0.9]}"
    scenario = load(LOOP + f"sweep: {{vary: {vary}, repeat: 2}}")
    sweeps = [scenario.sweep(width=w, workers=n) for w, n in [(None, 1), (4, 1), (4, 3), (3, 2)]]
    assert alone == []
    for sweep in sweeps:
        assert_same(sweep, sweeps[0])
    assert len(set(sweep["area"])) > 30
    for row in range(40):
        values = {name: sweep[name][row].item() for name in ("kp", "L", "limit", "seed")}
        assert scenario.measure(values) == {n: sweep[n][row] for n in ("peak", "area", "tail")}


@pytest.mark.slow
@pytest.mark.parametrize(
    "formulas, is_reduced",
    [
        (["min(y - r)", "first(y[y > 0.1 and not late])", "last(u) + sum(e^2) - mean(-abs(c))"], 1),
        (["integral(y, u)", "ise(e) / peak", "max(max(y, 0.5) if time < 4 < T * 9 else kp)"], 1),
        (["median(y)", "max(y - mean(y))", "max(exp(y)) + seed", "overshoot(y, r)"], 0),
    ],
)
def test_measures_agree_whether_the_kernel_reduces_them_or_not(
    assert_same, load, alone, formulas, is_reduced
):
    measures = {f"m{number}": formula for number, formula in enumerate(formulas)}
    draw = {"kp": {"type": "uniform", "lower": 0.3, "upper": 1}}
    scenario = load(LOOP, {"sweep": {"draw": draw, "repeat": 16, "measure": measures}})
    sweep = scenario.sweep()
    assert alone == []
    [[model]] = scenario._runner._models.values()
    assert (model._accumulators is not None) == is_reduced
    assert_same(sweep, one_by_one(scenario))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text, failed, warned",
    [
        # What decides the structure, or is refused:
        (LAG + "sweep: {vary: {L: [0, 0.004, 0.25, -1], K: [1, 2, 3, 4, 5]}}", 5, 0),
        (
            LAG + "sweep: {vary: {solver.step: [0.1, 0.02], y.gain: [1, 2, 3, 4], seed: [1, 7]}}",
            0,
            0,
        ),
        (LAG.replace("12}", "K}") + "sweep: {vary: {K: [3, 4], T: [1, 2]}, repeat: 4}", 0, 0),
        (LOOP + "sweep: {vary: {n.sample_time: [0.2, 0.33], kp: [0.1, 0.2]}, repeat: 4}", 0, 0),
        # A step that is too long, and then unstable:
        (LAG + "sweep: {vary: {T: [1, 0.1, 0.004, 0.001], K: [1, 2, 3, 4]}}", 4, 4),
        # The same for a mode that moves, and for a wave:
        (
            LAG + "  x: {type: integrator, in: f}\n"
            "  f: {type: expression, value: u - K * x^3, in: [u, x]}\n"
            "sweep: {vary: {K: [1, 10, 7e5, 8e5]}, repeat: 4}",
            0,
            8,
        ),
        (
            LAG + "  w: {type: sine, frequency: K}\n  x: {type: integrator, in: w}\n"
            "sweep: {vary: {K: [1, 2, 3, 400]}, repeat: 4}",
            0,
            4,
        ),
        # A loop that is singular at one value, and a measure without rows at another:
        (
            LAG + "  a: {type: sum, in: [b]}\n  b: {type: gain, gain: K, in: a}\n"
            "sweep: {vary: {K: [0.5, 1, 2, 0.1]}, repeat: 4, measure: {m: 'mean(y[y > 0.2])'}}",
            8,
            0,
        ),
    ],
    ids=["delay", "paths", "stop", "clock", "step", "moving", "wave", "loop"],
)
def test_each_run_keeps_its_own_structure_failure_and_warning(
    assert_same, load, alone, text, failed, warned
):
    scenario = load(text)
    sweep = scenario.sweep()
    assert len(alone) <= failed + warned + 2
    assert np.count_nonzero(sweep.get("error", [])) == failed
    assert sweep._gathered.warned == warned
    assert_same(sweep, one_by_one(scenario))


@pytest.mark.slow
def test_a_run_that_diverges_leaves_its_neighbours_in_the_vector_unharmed(load):
    text = LAG + (
        "  x: {type: integrator, initial: 1, in: f}\n"
        "  f: {type: expression, value: K * x^2, in: x}\n"
        "sweep: {vary: {K: [-1, 0.05, 1, -2, 0]}, measure: {end: last(x)}}"
    )
    sweep = load(text).sweep(width=4)
    assert_allclose(sweep["end"], [1 / 13, 2.5, math.nan, 1 / 25, 1], 1e-7)
    assert [bool(reason) for reason in sweep["error"]] == [False, False, True, False, False]
    assert "diverges" in sweep["error"][2]


def test_a_model_that_hides_a_constant_is_made_for_each_run(load):
    text = (
        LAG
        + "analyse: {linearise: {as: pi, input: u, output: y}}\nmeasure: {g: pi.gain + first(y)}\n"
    )
    sweep = load(text + "sweep: {vary: {K: [1, 3]}}").sweep(width=1)
    assert_allclose(sweep["g"], [1, 3])


@pytest.mark.slow
def test_memory_does_not_grow_with_runs_times_steps(load):
    scenario = load(
        LAG + "sweep: {vary: {K: {from: 1, to: 2, count: 200}}, measure: {e: ise(u-y)}}"
    )
    scenario.sweep({"solver.step": 0.001, "sweep.vary.K.count": 16})
    tracemalloc.start()
    sweep = scenario.sweep({"solver.step": 0.001}, width=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 12_000 * 8 / 4
    assert sweep["e"][0] == pytest.approx(0.25 + 0.5 / 2, abs=1e-3)


def test_step_metrics_as_measures(load):
    measures = {
        "rise": "rise_time(y)",
        "over": "overshoot(y, u)",
        "settle": "settling_time(y, u)",
        "loosely": "settling_time(y, u, 1, 11, 0.05)",
        "area": "iae(y, K)",
    }
    vary = {"T": {"from": 0.2, "to": 0.5, "count": 16}}
    sweep = load(LAG).sweep({"sweep": {"vary": vary, "measure": measures}})
    lag = sweep["T"]
    assert_allclose(sweep["rise"], lag * math.log(9), 1e-3)
    assert_allclose(sweep["over"], 0, atol=1e-9)
    assert_allclose(sweep["settle"], 0.25 + lag * math.log(50), 1e-3)
    assert_allclose(sweep["loosely"], 0.25 + lag * math.log(20), 1e-3)
    assert_allclose(sweep["area"], 2 * (0.25 + lag), 1e-3)


def test_step_metrics_follow_a_step_that_moves_and_say_when_a_run_has_not_settled(load):
    vary = "{u.time: [1, 2.005], T: [0.5, 0.4, 0.3, 5]}"
    sweep = load(
        LAG + f"sweep: {{vary: {vary}, repeat: 2, measure: {{s: settling_time(y)}}}}"
    ).sweep()
    quick = sweep["T"] < 1
    assert_allclose(sweep["s"][quick], 0.25 + sweep["T"][quick] * math.log(50), 1e-3)
    assert "4 of 16 runs gave warnings" in sweep.warnings[0]
    assert "has not settled" in sweep.warnings[0]


@pytest.mark.parametrize(
    "given, truth",
    [
        ("{type: normal, mean: 2, std: 0.3}", stats.norm(2, 0.3)),
        ("{type: normal, mean: 2, std: 1, lower: 1, upper: 2.5}", stats.truncnorm(-1, 0.5, 2)),
        ("{type: normal, mean: 0, std: 1, lower: 9}", stats.truncnorm(9, math.inf)),
        ("{type: uniform, lower: -1, upper: 3 * T}", stats.uniform(-1, 2.5)),
        ("{type: lognormal, median: 2, sigma: 0.5}", stats.lognorm(0.5, scale=2)),
        ("{type: loguniform, lower: 0.1, upper: 10}", stats.loguniform(0.1, 10)),
        ("{type: triangular, lower: 1, mode: 2, upper: 5}", stats.triang(0.25, 1, 4)),
    ],
)
def test_draws_follow_their_distribution(load, given, truth):
    short = LAG.replace("step: 0.01, stop: 12", "step: 0.1, stop: 2")
    sweep = load(short + f"sweep: {{draw: {{K: {given}}}, repeat: 5000}}").sweep()
    assert stats.kstest(sweep["K"], truth.cdf).pvalue > 1e-3
    assert_allclose(sweep["last(y)"], -sweep["K"] * math.expm1(-1.5), 1e-4)


def test_a_draw_hangs_on_its_seed_and_its_name_alone(load):
    unit, choice = {"type": "uniform", "lower": 1, "upper": 2}, {"type": "choice", "values": [0, 1]}
    scenario = load(LAG, {"solver.stop": 0.1})
    both = scenario.sweep({"sweep": {"draw": {"K": unit, "T": unit, "L": choice}, "repeat": 2000}})
    assert abs(np.corrcoef(both["K"], both["T"])[0, 1]) < 4 / math.sqrt(2000)
    assert abs(np.corrcoef(both["K"][1:], both["K"][:-1])[0, 1]) < 4 / math.sqrt(2000)
    assert abs(both["L"].mean() - 0.5) < 2 / math.sqrt(2000)
    cases = {"a": {"vary": {"L": [1, 2]}}, "b": {"T": 3}}
    few = scenario.sweep({"seed": 7, "sweep": {"draw": {"T": unit}, "repeat": 2, "cases": cases}})
    assert_array_equal(few["T"], [*both["T"][7:9], *both["T"][7:9], 3, 3])


@pytest.mark.parametrize(
    "section, overrides, doubts",
    [
        ("vary: {K: [K / 2, K], y.initial: [T], T: [1]}", {}, []),
        ("vary: {L: [1, 2], K: [1 / L]}", {}, ["of 'K' under 'vary' use the scenario's own 'L'"]),
        ("cases: {a: {L: 1, draw: {K: {type: normal, mean: T, std: 1}}}}", {"T": "L"}, ["own 'L'"]),
        ("vary: {K: [1]}", {"K": 5}, ["K=5 does not hold in the sweep"]),
    ],
)
def test_what_a_sweep_only_seems_to_do_gets_a_warning(load, section, overrides, doubts):
    with warnings.catch_warnings(action="ignore"):
        found = load(LAG + f"sweep: {{{section}}}", overrides).sweep().warnings
    assert [doubt in warning for doubt, warning in zip(doubts, found, strict=True)] == [True] * len(
        doubts
    )


def test_measures_that_are_not_finite_need_no_single_runs(assert_same, load, alone):
    measures = "{a: max(y) / min(y), b: max(y / u), c: 'max(-y)', d: 'max(y if y / u > 1 else 0)'}"
    scenario = load(LAG + f"sweep: {{vary: {{K: [1, 2]}}, repeat: 8, measure: {measures}}}")
    sweep = scenario.sweep()
    assert (alone, sweep["a"][0], sweep["d"][0]) == ([], math.inf, 0)
    assert_same(sweep, one_by_one(scenario))
    assert repr(scenario.measure()["c"]) == repr(sweep["c"][0].item())


@pytest.mark.parametrize("level, status", [(2.5, 0), (9, 2)])
def test_a_measure_that_only_the_sweep_can_give_does_not_end_it(cli, level, status):
    measures = f"{{top: max(y), when: 'first(t[y > {level}])'}}"
    Path("s.yaml").write_text(LAG + f"sweep: {{vary: {{K: [1, 3]}}, measure: {measures}}}")
    outcome = cli("run", "s.yaml", "--no-plots")
    assert (outcome.status, "it has no values to work on" in outcome.err) == (status, True)
    assert Path("results").exists() == Path("results/s/runs.csv").exists() == (status == 0)


@pytest.mark.parametrize(
    "section, message",
    [
        ("draw: {K: 1}", "give a distribution"),
        ("draw: {K: {type: gaussian}}", "no distribution 'gaussian'"),
        ("draw: {K: {type: normal, mean: 1}}", "needs 'std'"),
        ("draw: {K: {type: normal, mean: 1, std: 0}}", "'std' must be above 0"),
        ("draw: {K: {type: normal, mean: 1, std: 1, lower: 99}}", "next to no value"),
        ("draw: {K: {type: uniform, lower: 2, upper: 1}}", "'upper' must be above 'lower'"),
        ("draw: {K: {type: triangular, lower: 0, mode: 2, upper: 1}}", "must lie between"),
        ("draw: {K: {type: choice, values: []}}", "give a list"),
        ("draw: {seed: {type: choice, values: [1]}}", "Use 'repeat'"),
        ("draw: {K: {type: choice, values: [1]}}, vary: {K: [1]}", "under 'vary' too"),
        ("vary: {K: [1], parameters.K: [2]}", "are the same"),
        ("measure: {a: 'iae(y[t > 3])'}", "takes a whole signal"),
        ("vary: {seed: [1, -1]}", "the sweep's seed"),
        ("measure: {a: overshoot(2 * y)}", "takes a signal's name"),
        ("measure: {a: overshoot(K)}", "need a simulated signal"),
    ],
)
def test_faults(load, section, message):
    with pytest.raises(looplab.InputError, match=rf"loop.yaml:6:\d+: .*{message}"):
        load(LAG + f"sweep: {{{section}}}").sweep()


@pytest.mark.parametrize(
    "option", [{"workers": 0}, {"workers": "2"}, {"width": 65}, {"client": 1}, {"resume": True}]
)
def test_bad_options_are_refused(load, option):
    with pytest.raises(looplab.InputError, match=f"'{next(iter(option))}'"):
        load(LAG + "sweep: {repeat: 2}").sweep(**option)


def stop_at(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


CASES = LAG + (
    "sweep:\n  measure: {peak: max(y)}\n  cases:\n"
    "    a: {vary: {T: [1, -1, 0.004, 2]}, repeat: 4}\n"
    "    b: {vary: {solver.step: [0.1, 0.05, 0.02]}}\n    c: {vary: {K: [4, 5, 6]}}\n"
)


@pytest.mark.parametrize("workers, cut", [(1, 0), (2, 0), (1, 5)])
def test_a_stopped_sweep_goes_on_without_repeating_or_losing_a_run(
    assert_same, load, monkeypatch, workers, cut
):
    scenario, journal, done, original = load(CASES), Path("new/journal"), [], Runner.do
    expected = scenario.sweep()
    with pytest.raises(KeyboardInterrupt, match="finished runs are kept"):
        scenario.sweep(progress=stop_at(0.7), resume=journal, workers=workers)
    journal.write_bytes(journal.read_bytes()[: -cut or None])
    with pytest.raises(looplab.InputError, match="had another scenario"):
        scenario.sweep({"L": 1}, resume=journal)

    def counted(*arguments):
        outcome = original(*arguments)
        done.extend(number for part in outcome.parts for number in part.numbers)
        return outcome

    monkeypatch.setattr(Runner, "do", counted)
    shares = []
    assert_same(scenario.sweep(progress=shares.append, resume=journal), expected)
    assert len(done) == len(set(done)) == 22 - round(22 * shares[0]) <= 6 + bool(cut)
    assert not journal.exists()


def test_a_file_of_the_users_is_no_journal(load):
    with pytest.raises(looplab.InputError, match="would be overwritten"):
        load(CASES).sweep(resume="loop.yaml")
    assert Path("loop.yaml").read_text() == CASES


@pytest.mark.slow
def test_the_command_resumes_with_what_its_tables_need(cli, monkeypatch, alone):
    table = "tables: [{columns: [all], rows: {top: ['max(max(b.y))'], n: [sum(c.K)]}}]\n"
    Path("s.yaml").write_text(CASES + table)
    assert cli("run", "s.yaml", "--out", "whole", "--no-plots").status == 0
    original = Runner._run_singly
    with monkeypatch.context() as patch:
        patch.setattr(Runner, "_run_singly", lambda r, n, *x: stop_at(21)(n) or original(r, n, *x))
        stopped = cli("run", "s.yaml", "--out", "out", "--no-plots", "--workers", 1)
    assert (stopped.status, "add --resume" in stopped.err) == (130, True)
    assert [each.name for each in Path("out").iterdir()] == [".looplab-sweep"]
    with monkeypatch.context() as patch:  # the flag is forgotten, and that is soon noticed
        patch.setattr(Runner, "_run_singly", lambda r, n, *x: stop_at(5)(n) or original(r, n, *x))
        assert cli("run", "s.yaml", "--out", "out", "--no-plots", "--workers", 1).status == 130
    assert cli("run", "s.yaml", "--out", "out", "--resume", "--set", "L=1").status == 2
    alone.clear()
    resumed = cli("run", "s.yaml", "--out", "out", "--resume")
    assert (resumed.status, "taken from the sweep that was stopped" in resumed.out) == (0, True)
    assert 21 in alone
    assert min(alone) > 18
    for name in ("runs.csv", "table-1.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()
    assert 'alt="The measures across the sweep"' in Path("out/report.html").read_text()
    assert Path("out/runs.png").exists()
    assert not Path("out/.looplab-sweep").exists()
