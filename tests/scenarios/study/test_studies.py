"""Measures, reruns, sweeps, tables and figures, on a lag whose response is known."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

import looplab
from looplab.scenarios._study.panels import panel_of
from looplab.scenarios._sweeps.findings import StudyResults
from looplab.scenarios._sweeps.scheduling import SweepOptions

LAG = """\
parameters: {K: 2, T: 0.5, power: 0}
solver: {step: 0.01, stop: 8}
seed: 3
blocks:
  u: {type: step, time: 1}
  x: {type: fopdt, gain: K, time_constant: T, delay: 0.25, in: u, label: level, unit: m}
  n: {type: noise, power: power, sample_time: 0.01}
  y: {type: sum, in: [x, n]}
  v: {type: mux, in: [u, x]}
record: [u]
analyse: {linearise: {as: P, input: u, output: y}}
identify: {input: u, output: y, methods: [output-error, {name: two-point, as: hand}]}
"""


def rows_of(file):
    return list(csv.DictReader(Path(file).read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("max(x)", 2 - 2 * math.exp(-13.5)),
        ("max(K, T, 1) + min(time)", 2),
        ("mean(u) * 801", 701),
        ("sum(u > 0.5) + sum(not u)", 801),
        ("std([1, 2, 3]) + median([1, 5, 2]) + rms([3, -3])", 6),
        ("first(x[time > 1.745]) / K", 1 - math.exp(-1)),
        ("last(v[1] - x) + last(v.0)", 1),
        ("integral(t, K - x) - 1.25 * K", 1),
        ("at(time, x, 1.75) / K", 1 - math.exp(-1)),
        ("crossing(time, x, 1)", 1.25 + 0.5 * math.log(2)),
        ("crossing(time, sin(pi * time + 1), 0, 3)", 3 - 1 / math.pi),
        ("peak(time, sin(time) * exp(-time))", math.pi / 4),
        ("settled(time, abs(x - K) < 0.02 * K)", 3.21),
        ("settled(time, time < 1)", math.inf),
        ("abs(P(2 * j)) * P.gain * -real(P.poles) * P.delays", 2**0.5),
        ("last(phase(P(j * linspace(0, 40, 400))))", -10 - math.atan(20)),
        ("imag(fit(2 * j) / P(2 * j)) + fit.step(0.75) / fit.gain", 1 - math.exp(-1)),
        ("hand.t63 + fit.denominator[1] + max(abs(fit.residuals)) + fit.warnings", 2.7498),
        ("real(lambert_w(e)) + real(lambert_w(-2 / e^2, -1)) + geomspace(1, 100, 3)[1]", 9),
        ("round(-2.5) + seed + (1 if K > 1 else crossing(time, u, 5))", 1),
        ("mean(1 if time < 4 else 0) * 801", 400),
    ],
)
def test_formulas_over_results(load, formula, expected):
    measured = load(f'{LAG}measure: {{a: "{formula}"}}').measure()
    assert measured == {"a": pytest.approx(expected, abs=2e-4)}


def test_a_rerun_can_use_the_fit_and_values_can_use_one_another(load):
    scenario = load(
        LAG + "measure: {gap: max(abs(half.x - shape / 2)), rows: sum(half.time >= 0)}\n"
        "derive: {shape: x}\nreruns: {half: {K: fit.gain / 2, solver.method: dopri5}}"
    )
    assert scenario.measure({"K": 3}) == pytest.approx({"gap": 0, "rows": 801}, abs=1e-6)


def test_identify_crops_and_takes_an_offset_from_formulas(load):
    changes = {"x.initial": 9, "u.time": 8, "u.before": 1, "u.after": 2, "solver.stop": 20}
    window = {"identify.from": 8, "identify.to": "crossing(time, time, 14)"}
    fit, _ = load(LAG).identify(changes | window | {"identify.offset": "at(time, y, 7.9)"})
    assert (fit.record.time[[0, -1]].tolist(), fit.record.input_before) == ([8, 14], 1)
    assert list(fit.parameters.values()) == pytest.approx([2, 0.5, 0.25, 2], abs=1e-4)


def test_a_sweep_runs_the_grid_and_any_row_can_be_run_alone(load):
    scenario = load(
        LAG + "sweep: {vary: {K: {from: 1, to: 2, count: 3}, power: [0, T / 50]}, repeat: 2, "
        "measure: {top: max(y)}}"
    )
    sweep = scenario.sweep()
    assert list(sweep) == ["K", "power", "seed", "top"]
    assert sweep["K"].tolist() == [1] * 4 + [1.5] * 4 + [2] * 4
    assert sweep["seed"].tolist() == [3, 4] * 6
    for *settings, top in zip(*sweep.values(), strict=True):
        alone = scenario.simulate(dict(zip(sweep, settings, strict=False)))
        assert alone["y"].max() == top
    with pytest.raises(KeyError, match="Did you mean 'top'"):
        sweep["tops"]


def test_cases_have_their_own_values_and_a_failed_run_is_a_row(cli):
    Path("a.yaml").write_text(
        LAG + "sweep:\n  vary: {K: [1, 3]}\n  cases:\n    slow: {T: K / 2, seed: 10, repeat: 2}\n"
        "    odd: {K: 5, vary: {T: [1, 0]}}\n"
    )
    outcome = cli("run", "a.yaml", "--no-plots")
    assert outcome.status == 0
    assert "1 of 6 runs failed. The first, odd with T=0.0, seed=3" in outcome.err
    rows = rows_of("results/a/runs.csv")
    assert [(row["case"], row["seed"]) for row in rows[2:5]] == [
        ("slow", "10"),
        ("slow", "11"),
        ("odd", "3"),
    ]
    lags = [float(row["output_error.time_constant"]) for row in rows]
    assert lags == pytest.approx([0.5, 0.5, 1.5, 1.5, 1, math.nan], nan_ok=True)
    assert ["must be above 0" in row["error"] for row in rows] == [False] * 5 + [True]


def test_a_sweep_without_measures_or_fits_gives_last_values(load):
    sweep = load(LAG.partition("record")[0] + "record: x\nsweep: {vary: {K: [1, 3]}}").sweep()
    assert sweep["last(x)"] == pytest.approx([1, 3], abs=1e-5)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_tables_and_their_files(cli):
    Path("a.yaml").write_text(
        LAG + "measure: {end: last(x)}\nreruns: {big: {K: 7}}\n"
        "sweep: {cases: {many: {vary: {K: [1, 2, 3]}}}}\ntables:\n"
        "  - {columns: {base: '', '=big': big, many: many}, rows: {<b>: each.end}}\n"
        "  - {name: own, columns: [a, b, c], rows: {'@x': [-K, null, 1 + j]}}\n"
    )
    assert cli("run", "a.yaml").status == 0
    assert rows_of("results/a/table-1.csv") == [
        {"": "<b>", "base": "2", "'=big": "7", "many": "2.00 ± 1.0"}
    ]
    assert rows_of("results/a/own.csv") == [{"": "'@x", "a": "-2", "b": "", "c": "1 ± 1j"}]
    assert "&lt;b&gt;" in Path("results/a/report.html").read_text(encoding="utf-8")
    analysis = json.loads(Path("results/a/analysis.json").read_text())
    assert analysis["measure"] == {"end": pytest.approx(2, abs=1e-5)}


def test_curves_get_the_right_numbers_and_names(load):
    trial = load(
        LAG
        + "reruns: {fine: {solver.step: 0.005, solver.stop: 4}}\nsweep: {vary: {K: [1, 2, 3]}}\n"
        "figures:\n  - panels:\n    - [x, fine.x, runs.x, {y: K}, {x: T}]\n"
        "    - {x: runs.K, curves: max(runs.x)}\n    - {curves: {y: 'P([0, j])', label: ''}}\n"
    )._trial()
    findings = StudyResults(trial, lambda share: None, SweepOptions())
    first, second, third = (
        panel_of(panel, trial, findings.evaluate) for panel in trial.plan.figures[0].panels
    )
    x, fine, runs, level, upright = first.marks
    assert [curve.label for curve in first.marks] == ["level", "fine.x", "runs.x", "", ""]
    assert (x.unit, x.x[-1], fine.x[-1], runs.y.shape) == ("m", 8, 4, (3, 801))
    assert (level.axis, level.values, upright.axis, upright.values) == ("y", 2, "x", 0.5)
    assert (second.x.label, second.marks[0].y) == ("runs.K", pytest.approx([1, 2, 3], abs=1e-4))
    assert third.equal
    assert third.marks[0].x + 1j * third.marks[0].y == pytest.approx(
        [2, 2 * np.exp(-0.25j) / (1 + 0.5j)]
    )


@pytest.mark.slow
def test_every_style_is_drawn_and_its_text_stays_text(cli):
    lines = ["solid", "dashed", "dotted", "dashdot", "points", "arrows", "shade", "none"]
    places = ["y: x", "y: K", "x: T", "x: [1, 2], y: [0, 1]", "y: 1 / (0 * x)"]
    curves = [[f"{{{at}, line: {line}, text: $^$, label: $^$}}" for line in lines] for at in places]
    panels = ", ".join(f"[{', '.join(panel)}]" for panel in curves)
    figures = f"{{columns: 2, ylabel: $^$, panels: [{panels}]}}, {{curves: -1 - x, log: xy}}"
    Path("a.yaml").write_text(f"{LAG}figures: [{figures}]")
    assert cli("run", "a.yaml", "--pdf")[::2] == (0, "")
    assert Path("results/a/figure-1.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_measured_data_has_formulas_too(cli):
    Path("a.yaml").write_text(LAG.replace("[u]", "[u, y]"))
    cli("run", "a.yaml", "--no-plots")
    Path("b.yaml").write_text(
        "data: {file: results/a/signals.csv}\nidentify: {to: 5}\n"
        "measure: {share: last(output) / fit.gain, end: last(fit.time)}\n"
        "figures: [{curves: [output, fit.predicted]}]"
    )
    assert looplab.load("b.yaml").measure() == pytest.approx({"share": 1, "end": 5}, abs=1e-5)
    assert cli("run", "b.yaml")[::2] == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "addition, words",
    [
        ("measure: {a: max(yy)}", "'yy' is not defined. Did you mean 'y'?"),
        ("measure: {a: maxx(y)}", "Did you mean 'max'?"),
        ("measure: {a: y}", "'y' is 801 numbers, where one real number is needed"),
        ("measure: {a: P(j)}", "a complex number, where one real number"),
        ("measure: {a: max(P(j * time))}", "complex numbers have no order"),
        ("measure: {a: fit.gian}", "'fit' has no 'gian'. Did you mean 'gain'?"),
        ("measure: {a: fit.record}", "'fit' has no 'record'"),
        ("measure: {a: fit.__class__}", "has no '__class__'"),
        ("measure: {a: fit + 1}", "a model or a fit is no number"),
        ("measure: {a: K(1)}", "'K' is no function or model"),
        ("measure: {a: b, b: a + 1}", "a needs b needs a"),
        ("derive: {y: 1}", "'y' is a block already"),
        ("measure: {y: 1}\ntables: [{columns: a, rows: {b: [y]}}]", "both a block and a measure"),
        ("derive: {a b: 1}", "cannot name a derived value"),
        ("measure: {a: 'mean(y[time > 9])'}", "no values to work on"),
        ("measure: {a: 'y[0.5]'}", "a whole number from 0 to 800"),
        ("measure: {a: 'sum(y + [1, 2])'}", "cannot work on 801 numbers and 2 numbers"),
        ("measure: {a: 'crossing(time, u, 0.5, 2)'}", "cross 0.5 only 1 time(s)"),
        ("measure: {a: 'at(time, u, 9)'}", "reach 9"),
        ("measure: {a: 'sum(linspace(0, 1, 1e9))'}", "count from 2 to 1,000,000"),
        ("measure: {a: runs.K}", "'runs' is not defined"),
        ("sweep: {measure: {a: mean(runs.K)}}", "computed in each run"),
        ("sweep: {vary: {k: [1]}}", "no parameter 'k' to set. Did you mean 'K'?"),
        ("sweep: {vary: {K: 1}}", "give a list such as [1, 2]"),
        ("sweep: {vary: {K: {from: 1, to: 2}}}", "needs 'count'"),
        ("sweep: {vary: {K: {from: 1, to: 2, count: 1e12}}}", "over 100,000,000 runs"),
        ("sweep: {repeat: 1e9}", "over 100,000,000 runs"),
        ("reruns: {a: {K: a.K}}\nmeasure: {b: a.K}", "a needs a"),
        ("reruns: {a: {K: 1}}\nmeasure: {b: a.a.K}", "a rerun cannot use the rerun"),
        ("tables: [{columns: [a], rows: {b: [1, 2]}}]", "needs 1 cell(s)"),
        ("tables: [{name: signals, columns: [a], rows: {b: 1}}]", "is taken"),
        ("figures: [{curves: [{y: x, x: [1, 2]}]}]", "cannot draw 801 numbers against 2 numbers"),
        ("figures: [{curves: [{colour: red}]}]", "a curve needs 'y'"),
        ("figures: [{curves: [{y: x, colour: read}]}]", "Did you mean 'red'?"),
        ("figures: [{curves: x, xlim: [1, 1]}]", "two different ends"),
        ("figures: [{curves: [{y: x, x: j * time}]}]", "is complex"),
    ],
)
def test_faults_have_their_place_and_leave_no_files(cli, addition, words):
    Path("a.yaml").write_text(LAG + addition)
    outcome = cli("run", "a.yaml")
    assert outcome.status == 2
    assert outcome.err.startswith(("a.yaml:13:", "a.yaml:14:"))
    assert outcome.err.count("a.yaml") == 1
    assert words in outcome.err
    assert not Path("results").exists()


def test_a_name_that_is_both_a_block_and_a_parameter_is_refused(refusal):
    text = LAG.replace("power: 0}", "power: 0, y: 1}") + "measure: {a: max(y)}"
    assert "'y' is both a block and a parameter" in refusal(text)


def test_a_measure_may_have_any_heading(load):
    sweep = load(LAG + "sweep: {vary: {K: [4]}, measure: {y: last(y), top value: max(u)}}").sweep()
    assert [*sweep["y"], *sweep["top value"]] == pytest.approx([4, 1], abs=1e-4)


def test_a_block_may_be_called_like_a_section_that_the_file_lacks(load):
    scenario = load("solver: {stop: 1}\nblocks: {sweep: {type: constant, value: 1}}")
    assert scenario.simulate({"sweep.value": 2})["sweep"][-1] == 2


@pytest.mark.slow
def test_values_cannot_grow_without_bound(load):
    doubling = ", ".join(f"a{k + 1}: '[a{k}, a{k}, a{k}, a{k}]'" for k in range(12))
    scenario = load(f"{LAG}derive: {{a0: y, {doubling}}}\nmeasure: {{m: a12}}")
    with pytest.raises(looplab.InputError, match="over 50,000,000 values"):
        scenario.measure()
