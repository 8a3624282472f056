"""Setting exercises: the bundled ones, their tolerances, and what stays secret."""

import csv
import json
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import looplab
from looplab._exercises.experiment import Experiment
from looplab._exercises.marking import credit
from looplab.scenarios._format.exercise import EXERCISE, HIDDEN

DOCS = Path(__file__).parents[3] / "docs"
NAMES = ["gain", "time_constant", "delay"]
SEED = 2**100
LAG = """
parameters: {K: 2, T: 1, spare: 1}
solver: {step: 0.05, stop: 10}
blocks:
  u: {type: step, time: 1}
  x: {type: fopdt, gain: K, time_constant: T, in: u}
  n: {type: noise, power: 1e-4, sample_time: 0.05}
  y: {type: sum, in: [x, n]}
exercise: {hidden: {K: [1, 3]}, signals: [u, y]}
"""


@pytest.fixture
def set_for(cli):
    def run(exercise, students, out="class", *flags):
        Path("roster.csv").write_text("\n".join(["id", *students]), encoding="utf-8")
        if "\n" in exercise:
            Path("own.yaml").write_text(exercise, encoding="utf-8")
            exercise = "own.yaml"
        return cli("exercise", "set", exercise, "--students", "roster.csv", "--out", out, *flags)

    return run


@pytest.fixture
def marks_of(cli):
    def run(answers):
        lines = [",".join([student, *map(str, values)]) for student, values in answers.items()]
        Path("given.csv").write_text("\n".join([",".join(["id", *NAMES]), *lines]))
        assert cli("exercise", "mark", "class/key.json", "given.csv").status == 0
        return [
            int(row["mark"]) for row in csv.DictReader(Path("marks.csv").read_text().split("\n"))
        ]

    return run


def ids(count):
    return [f"s{number:03}" for number in range(1, count + 1)]


def key_in(folder="class"):
    return json.loads(Path(folder, "key.json").read_text())


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def experiment_of(scenario):
    return Experiment(scenario._trial(), scenario._plan.exercise)


@pytest.mark.slow
def test_a_class_earns_full_marks_with_looplab_fit(cli, set_for, marks_of):
    assert set_for("burn-cox-3", ids(200), "class", "--seed", SEED).status == 0
    assert Path("class/answers.csv").read_text().split()[:2] == [
        "id,gain,time_constant,delay",
        "s001,,,",
    ]
    answers = {}
    for student in ids(200):
        fit = json.loads(cli("fit", f"class/students/{student}/data.csv", "--json").out)
        answers[student] = np.array([fit["parameters"][name] for name in NAMES])
    assert marks_of(answers) == [100] * 200
    for factor in (0.7, 1.3):
        assert max(marks_of({student: factor * x for student, x in answers.items()})) < 50


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 6))
def test_the_worked_solutions_earn_full_marks(number, set_for, marks_of):
    page, solutions = (DOCS / "exercise-solutions.md").read_text(encoding="utf-8"), {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), solutions)
    outcome = set_for(f"burn-cox-{number}", ids(2), "class", "--seed", SEED)
    assert "warning" not in outcome.err
    records = {s: looplab.read_record(f"class/students/{s}/data.csv") for s in ids(2)}
    assert {(each.input_name, each.output_name) for each in records.values()} == {("u", "y")}
    answers = {s: solutions[f"solve_{number}"](r.time, r.output) for s, r in records.items()}
    assert marks_of(answers) == [100] * 2


@pytest.mark.slow
@pytest.mark.parametrize("number, power", [(1, 0), (2, 1e-4), (3, 2e-4), (4, 2e-4), (5, 1e-4)])
def test_at_every_corner_the_bound_is_the_closed_form_and_30_percent_off_earns_under_half(
    number, power
):
    scenario = looplab.load(f"burn-cox-{number}")
    exercise, experiment = scenario._plan.exercise, experiment_of(scenario)
    assert list(exercise.hidden) == NAMES
    t = experiment.time
    for corner in product(*((each.lower, each.upper) for each in exercise.drawn.values())):
        gain, lag, delay, start = (*corner, 0)[:4]
        since = np.maximum(t - 1 - delay, 0)
        decay, first = np.exp(-since / lag), np.exp(-t / lag)
        by_lag = (start * t * first - gain * since * decay) / lag**2
        columns = [1 - decay, by_lag, -gain / lag * decay * (since > 0), np.ones_like(t)]
        jacobian = np.array(columns + [first] * (len(corner) - 3))
        bound = np.sqrt(power / 0.01 * np.diag(np.linalg.inv(jacobian @ jacobian.T)))[:3]
        errors = experiment.standard_errors(dict(zip(exercise.drawn, corner, strict=True)), 0)
        assert list(errors.values()) == pytest.approx(bound, rel=0.02)
        assert max(4 * bound / corner[:3]) < 0.25
        assert credit(0.3, max(*exercise.standard_errors * bound / corner[:3], 0.02)) < 0.5


def gain_error(t, shape, covariance):
    """Of least squares for a gain and an offset."""
    influence = np.linalg.pinv(np.column_stack([shape, np.ones_like(t)]))[0]
    return np.sqrt(influence @ covariance @ influence)


def test_held_noise_widens_the_standard_error(load):
    experiment = experiment_of(load(LAG, {"n.sample_time": 0.5}))
    t = experiment.time
    hold = np.floor(t / 0.5 + 1e-9)
    covariance = (hold[:, None] == hold) * 1e-4 / 0.5
    exact = gain_error(t, -np.expm1(-np.maximum(t - 1, 0)), covariance)
    assert experiment.standard_errors({"K": 2.0}, 0)["K"] == pytest.approx(exact, rel=0.15)


def test_noise_inside_a_loop_and_a_subsystem_goes_through_each_students_own_loop(load):
    text = """
    parameters: {K: 2}
    solver: {step: 0.05, stop: 10}
    subsystems:
      load: {outputs: [n], blocks: {n: {type: random_number, variance: 0.01, sample_time: 0.05}}}
    blocks:
      r: {type: step, time: 1}
      d: {type: load}
      e: {type: sum, in: [r, d, -y]}
      y: {type: fopdt, gain: K, time_constant: 1, in: e}
    exercise: {hidden: {K: [0.2, 9]}, signals: [r, y]}
    """
    experiment = experiment_of(load(text))
    t = experiment.time
    for gain in (0.3, 8.0):
        since, pole = np.maximum(t - 1, 0), np.exp(-0.05 * (1 + gain))
        decay = np.exp(-(1 + gain) * since)
        shape = (1 - decay) / (1 + gain) ** 2 + gain / (1 + gain) * since * decay
        through = lfilter([0, gain / (1 + gain) * (1 - pole)], [1, -pole], np.eye(len(t)), axis=0)
        exact = gain_error(t, shape, 0.01 * through @ through.T)
        assert experiment.standard_errors({"K": gain}, 0)["K"] == pytest.approx(exact, rel=0.3)


def test_runs_that_cannot_go_side_by_side_give_the_same(load):
    """It rests at 0, so that starting steady changes nothing else."""
    together, alone = (experiment_of(load(LAG, each)) for each in ({}, {"initial": "steady"}))
    for seed in (1, 2):
        assert alone.record({"K": 1.5}, seed) == pytest.approx(together.record({"K": 1.5}, seed))


@pytest.mark.slow
def test_a_random_input_that_is_handed_out_is_no_noise(load):
    source = {"type": "uniform_random_number", "sample_time": 0.5}
    experiment = experiment_of(load(LAG, {"blocks.u": source}))
    u, _ = experiment.record({"K": 2.0}, 7)
    shape = lfilter([0, -np.expm1(-0.05)], [1, -np.exp(-0.05)], u)
    exact = gain_error(experiment.time, shape, np.eye(len(u)) * 1e-4 / 0.05)
    assert experiment.standard_errors({"K": 2.0}, 7)["K"] == pytest.approx(exact, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "old, new, message",
    [
        ("{K: [1, 3]}", "{spare: [1, 3]}", "own.yaml:9:21: 'spare' cannot be told from u, y"),
        ("K: [1, 3]}", "K: [1, 3]}, unknown: {spare: [1, 2]}", "'K' cannot be told"),
        ("1e-4", "100", "is more than its whole range"),
        ("stop: 10", "stop: 5 * K", "own.yaml:3:1: the record's rows depend on 'K'"),
        ("stop: 10", "stop: 1e4", "the limit is 200,000"),
        ("{K: [1, 3]}", "{k: [1, 3]}", "own.yaml:9:21: there is no number 'k' under 'parameters'"),
        ("[1, 3]", "[3, 1]", "must rise"),
        ("[1, 3]", "2", "needs two ends"),
        ("{K: [1, 3]}", "{}", "hide a parameter"),
        ("{K: [1, 3]}", "{T: [-1, 3]}", "with T at -1, an end of its range"),
        ("[u, y]", "[u, z]", "own.yaml:9:46: exercise cannot use 'z'"),
        (", signals: [u, y]", "", "exercise needs 'signals'"),
        ("exercise:", "#", "there is nothing to set"),
    ],
)
def test_a_faulty_exercise_is_refused_and_leaves_nothing(old, new, message, set_for):
    text = LAG.replace(old, new).replace(
        "gain: K", "gain: K * spare" if "unknown" in new else "gain: K"
    )
    outcome = set_for(text, ids(1))
    assert outcome.status == 2
    assert message in outcome.err
    assert not Path("class").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "old, new, warning",
    [("[u, y]", "[u, x, y]", "no noise reaches 'x'"), ("1e-4", "0.1", "even 25% off")],
)
def test_a_weak_exercise_gets_a_warning(old, new, warning, set_for):
    outcome = set_for(LAG.replace(old, new), ids(2))
    assert outcome.status == 0
    assert warning in outcome.err


@pytest.mark.slow
def test_a_late_joiner_changes_nothing_and_a_key_is_never_overwritten(set_for):
    assert set_for(LAG, ["a", "b"]).err == ""
    Path("class/answers.csv").write_text("id,K\na,2\n")
    before = files_in("class")
    again = set_for(LAG, ["c", "b", "a"])
    assert (again.status, files_in("class")) == (2, before)
    assert "--seed-from" in again.err
    assert set_for(LAG, ["c", "b", "a"], "later", "--seed-from", "class/key.json").status == 0
    assert files_in("class/students").items() < files_in("later/students").items()
    changed = set_for(LAG.replace("1e-4", "2e-4"), ["a"], "other", "--seed-from", "class")
    assert "'a' would not get the same data" in changed.err
    assert not Path("other").exists()
    Path("class/key.json").unlink()
    assert "answers.csv, students would be overwritten" in set_for(LAG, ["a"]).err


@pytest.mark.slow
def test_students_get_nothing_of_the_seed_or_the_values(set_for):
    own = LAG.replace("step: 0.05, ", "").replace("{K: [1, 3]}", "{K: [1, 3], T: [0.1, 3]}")
    own = own.replace("signals:", "task: '<b>bold</b> `a<b`', signals:") + "title: <i>x</i>"
    for out in ("class", "second"):
        set_for(own, ["a", "b"], out)
    key, given = key_in(), files_in("class/students")
    assert key["seed"].bit_length() == 128
    assert key["seed"] != key_in("second")["seed"]
    assert sorted(map(str, given)) == [
        str(Path(s, f)) for s in "ab" for f in ("data.csv", "task.html")
    ]
    assert str(key["seed"]).encode() not in b"".join(given.values())
    a, b = (np.loadtxt(f"class/students/{s}/data.csv", delimiter=",", skiprows=1) for s in "ab")
    assert (a[:, :2] == b[:, :2]).all()
    assert (a[:20, 2] != b[:20, 2]).all()
    pages = [given[Path(s, "task.html")].decode() for s in "ab"]
    bare = {re.sub(r"(?s)<svg.*</svg>|: [ab]</title>|<strong>[ab]", "", page) for page in pages}
    assert len(bare) == 1
    assert "&lt;b&gt;bold&lt;/b&gt; <code>a&lt;b</code>" in pages[0]
    assert "<i>x" not in pages[0]


@pytest.mark.slow
def test_one_seed_gives_other_values_in_another_exercise_and_a_small_one_warns(set_for):
    assert "so small a seed" in set_for(LAG, ["a"], "class", "--seed", 1).err
    Path("other.yaml").write_text(LAG)
    set_for("other.yaml", ["a"], "second", "--seed", 1)
    assert key_in()["students"]["a"]["values"] != key_in("second")["students"]["a"]["values"]


def test_every_key_is_documented():
    page = (DOCS / "exercises.md").read_text(encoding="utf-8")
    assert [key for key in (*EXERCISE.keys, *HIDDEN.keys) if f"`{key}`" not in page] == []
