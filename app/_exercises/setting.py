"""Setting an exercise: a folder for each student, the key, and a table for the answers."""

import hashlib
import hmac
import json
import math
import os
import secrets
from importlib.metadata import version
from pathlib import Path

import numpy as np

from looplab._exercises.experiment import Experiment
from looplab._exercises.ids import folder_name, identity
from looplab._exercises.key import KEY, AnswerKey, Solution, key_file, read_key
from looplab._exercises.rig import Array
from looplab._exercises.roster import read_roster
from looplab._exercises.tables import ANSWERS, table_text
from looplab._exercises.task_sheet import DATA, TASK, TaskSheet
from looplab._jobs.csv import write_rows
from looplab._jobs.folder import uninterrupted
from looplab._report.summary import Progress
from looplab.blocks._core.errors import InputError, Problem, listing, quote
from looplab.blocks._core.files import checksum, scratch_in, write_text
from looplab.scenarios._format.exercise import Exercise
from looplab.scenarios._scenario import Scenario

STUDENTS = "students"
WIDE = 0.25  # of a value: a tolerance beyond this lets guesses pass

_SAFE_SEED = 2**64
_DIGITS = 7  # of a signal's range


def set_exercise(
    scenario: Scenario,
    roster: Path,
    out: Path,
    seed: int | None,
    seed_from: Path | None,
    progress: Progress,
) -> tuple[AnswerKey, list[str]]:
    """Returns the key and the warnings. The students of the key `seed_from` get their old data."""
    exercise = scenario._plan.exercise
    if exercise is None:
        raise scenario._lacks("set", "exercise: {hidden: {gain: [1, 2]}, signals: [u, y]}")
    _check_unused(out)
    warnings = [
        f"each student gets a value of {name!r} from its range, so --set {name} changes nothing."
        for name in exercise.drawn
        if ("parameters", name) in scenario._document.overridden
    ]
    students = read_roster(roster, warnings)
    earlier = None if seed_from is None else read_key(key_file(seed_from))
    key = AnswerKey(
        looplab=version("looplab"),
        exercise=scenario.name if earlier is None else earlier.exercise,
        title=scenario.title,
        seed=_chosen_seed(seed, earlier, warnings),
        hidden=exercise.hidden,
        students={},
    )
    progress("Studying the exercise", None)
    experiment = Experiment(scenario._trial(), exercise)
    _check_identifiable(scenario, exercise, experiment)
    sheet = TaskSheet(scenario.title, exercise, experiment.columns, experiment.time)
    with scratch_in(out) as draft:
        for number, student in enumerate(students):
            progress("Setting", number / len(students))
            key.students[student] = _set_one(draft, student, key, exercise, experiment, sheet)
        if earlier is not None:
            _check_same(key, earlier, str(seed_from))
        warnings += [*experiment.warnings(), *_wide_tolerances(key)]
        _publish(draft, out, key)
    return key, warnings


def _check_unused(out: Path) -> None:
    if os.path.lexists(out / KEY):
        raise InputError(
            f"{out / KEY} exists already, and a key is never overwritten. Choose another --out. "
            f"For a late joiner, add them to the roster and also give --seed-from {out / KEY}: "
            "all the others then get the same data again."
        )
    if taken := [name for name in (ANSWERS, STUDENTS) if os.path.lexists(out / name)]:
        raise InputError(f"{out}: {listing(taken)} would be overwritten. Choose another --out.")
    if os.path.lexists(out) and not out.is_dir():
        raise InputError(f"{out} is a file, not a folder. Choose another --out.")


def _chosen_seed(seed: int | None, earlier: AnswerKey | None, warnings: list[str]) -> int:
    if seed is not None and earlier is not None:
        raise InputError("give --seed or --seed-from, and not both.")
    if earlier is not None:
        return earlier.seed
    if seed is not None and seed < _SAFE_SEED:
        warnings.append(
            "a student can find so small a seed by trying, and then every answer. For work that "
            "counts, leave --seed out: a secret one is drawn, and kept in the key."
        )
    return 2**127 + secrets.randbits(127) if seed is None else seed


def _secret(key: AnswerKey, student: str, *purpose: str) -> int:
    """128 random bits that reveal neither the seed nor those of another student or purpose."""
    message = json.dumps([key.exercise, identity(student), *purpose]).encode()
    return int.from_bytes(hmac.digest(str(key.seed).encode(), message, hashlib.sha256)[:16])


def _set_one(
    draft: Path,
    student: str,
    key: AnswerKey,
    exercise: Exercise,
    experiment: Experiment,
    sheet: TaskSheet,
) -> Solution:
    values = {
        name: each.lower
        + (each.upper - each.lower) * (_secret(key, student, "value", name) / 2**128)
        for name, each in exercise.drawn.items()
    }
    seed = _secret(key, student, "noise")
    record = experiment.record(values, seed)
    errors = experiment.standard_errors(values, seed)
    folder = draft / STUDENTS / folder_name(student)
    folder.mkdir(parents=True)
    rows = np.column_stack([_rounded(experiment.time, 12), *(_rounded(x, _DIGITS) for x in record)])
    header = ["time", *(column.name for column in experiment.columns)]
    write_rows(folder / DATA, header, rows, range(len(header)), lambda share: None)
    write_text(folder / TASK, sheet.page(student, record))
    tolerances = {}
    for name, each in exercise.hidden.items():
        allowed = exercise.standard_errors * errors[name]
        allowed = allowed if math.isfinite(allowed) else each.upper - each.lower
        tolerances[name] = max(allowed, exercise.min_tolerance * each.size(values[name]))
    return Solution(
        folder=folder.name,
        values=values,
        stderr={name: error if math.isfinite(error) else None for name, error in errors.items()},
        tolerances=tolerances,
        data_sha256=checksum(folder / DATA),
    )


def _rounded(signal: Array, digits: int) -> Array:
    """Round as an instrument does. A float's last digits would reveal the generator's state."""
    size = float(np.ptp(signal) or np.abs(signal).max() or 1)
    return np.round(signal, min(digits - 1 - math.floor(math.log10(size)), 300)) + 0.0


def _check_identifiable(scenario: Scenario, exercise: Exercise, experiment: Experiment) -> None:
    problems = []
    signals = listing(column.name for column in experiment.columns)
    for name, error in experiment.standard_errors(experiment.middle, 0).items():
        each = exercise.hidden[name]
        if error == math.inf:
            message = (
                f"{name!r} cannot be told from {signals}: it changes none of them, or others can "
                "make up for it. Hand out another signal, or hide fewer parameters."
            )
        elif error > max(each.upper - each.lower, each.size(experiment.middle[name]) / 2):
            message = (
                f"{name!r} cannot be told from {signals}: its standard error, {error:.3g}, is more "
                "than its whole range. Take less noise, a larger input or a longer record."
            )
        else:
            continue
        problems.append(Problem(message, ("exercise", "hidden", name), True))
    if problems:
        raise scenario._document.error(problems)


def _wide_tolerances(key: AnswerKey) -> list[str]:
    return [
        f"for {len(wide)} of {len(key.students)} student(s), {name!r} earns full marks even "
        f"{WIDE:.0%} off, and up to {max(wide):.0%}. Take less noise, a larger input, a longer "
        "record or another range."
        for name in key.hidden
        if (wide := [share for share in key.shares(name) if share > WIDE])
    ]


def _check_same(key: AnswerKey, earlier: AnswerKey, source: str) -> None:
    before = {identity(student): each for student, each in earlier.students.items()}
    for student, now in key.students.items():
        then = before.get(identity(student), now)
        if (then.values, then.data_sha256) != (now.values, now.data_sha256):
            raise InputError(
                f"{source}: {quote(student)} would not get the same data again. That key is of "
                f"{quote(earlier.title)}, by looplab {earlier.looplab}. Set the exercise as it was "
                "then, with the same --set. Or set the newcomers from a roster of their own."
            )


def _publish(draft: Path, out: Path, key: AnswerKey) -> None:
    blank = ([student, *[""] * len(key.hidden)] for student in key.students)
    write_text(draft / ANSWERS, table_text(key, list(key.hidden), blank))
    (draft / KEY).touch(0o600)
    write_text(draft / KEY, key.text())
    with uninterrupted():
        _check_unused(out)
        # Of two runs at once, only one can move its folder here.
        for name in (STUDENTS, KEY, ANSWERS):
            (draft / name).rename(out / name)
