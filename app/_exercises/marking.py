"""Marks and feedback, from a key and the answers."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from looplab._exercises.answers import Submission, table_submissions
from looplab._exercises.headings import ParameterNames
from looplab._exercises.ids import StudentIndex
from looplab._exercises.key import AnswerKey, Solution, key_file, read_key
from looplab._exercises.submissions import folder_submissions
from looplab._exercises.tables import table_text
from looplab._jobs.folder import uninterrupted
from looplab.blocks._core.errors import InputError, listing
from looplab.blocks._core.files import checksum, replace_file, writing_to

_LONGEST_LABEL = 100


class Grade(NamedTuple):
    """A student's mark. `is_complete` is false if some answer could not be read."""

    student: str
    mark: int
    feedback: str
    answers: dict[str, float]
    is_complete: bool = False


def mark_exercise(
    key_path: Path, answers: Path, out: Path
) -> tuple[list[Grade], list[Grade], list[str]]:
    """Write the marks. Returns them, the answers that belong to no one student, and warnings."""
    key_path = key_file(key_path)
    key, warnings = read_key(key_path), list[str]()
    _check_replaceable(out, [key_path, answers])
    names, student_index = ParameterNames(key.hidden), StudentIndex(key.students)
    submissions: Iterable[Submission]
    if answers.is_dir():
        earlier = [each for each in answers.glob("*") if _is_unedited(each)]
        own = {each.resolve() for each in (key_path, out, *earlier)}
        submissions = folder_submissions(answers, names, student_index, own)
    else:
        submissions = table_submissions(answers, names, student_index, warnings)
    handed_in: dict[str, list[Submission]] = {student: [] for student in key.students}
    unplaced: list[Submission] = []
    for each in submissions:
        (handed_in[each.students[0]] if len(each.students) == 1 else unplaced).append(each)
    # Unmatched files without answers, such as figures, get at most one row for each id.
    bare = {each.label: each for each in unplaced if each.label and not each.values}
    answered = [each for each in unplaced if each.values]
    for each in answered:
        bare.pop(each.label, None)
    unmatched = list(map(_unmatched_grade, [*answered, *bare.values()]))
    marks = [_grade(key, student, found) for student, found in handed_in.items()]
    rows = (
        [*each[:3], *(each.answers.get(name, "") for name in key.hidden)]
        for each in (*marks, *unmatched)
    )
    with uninterrupted():
        replace_file(out, table_text(key, ["mark", "feedback", *key.hidden], rows))
        replace_file(_checksum_file(out), checksum(out) + "\n")
    return marks, unmatched, warnings


def credit(error: float, tolerance: float) -> float:
    """1 within the tolerance, and from there down to 0 at twice that."""
    return min(max(2 - abs(error) / tolerance, 0.0), 1.0)


def _unmatched_grade(submission: Submission) -> Grade:
    whose = (
        f"it could be that of {listing(map(ascii, submission.students), 4)}"
        if submission.students
        else "no id on the roster fits it"
        if submission.label
        else "it has no id"
    )
    label = "".join(each if each.isprintable() else "?" for each in submission.label)
    feedback = f"Not marked: {submission.source}: {whose}. Mend the id, and mark again."
    return Grade(label[:_LONGEST_LABEL], 0, feedback, submission.values)


def _grade(key: AnswerKey, student: str, found: list[Submission]) -> Grade:
    answered = [each for each in found if each.values] or [each for each in found if each.faults]
    if not answered:
        reasons = [f"{each.source}: {each.reason}." for each in found if each.reason][:3]
        feedback = ["No answer could be read.", *reasons] if reasons else ["No answer was given."]
        return Grade(student, 0, " ".join(feedback), {})
    chosen = max(answered, key=lambda each: len(each.values))
    # A copy that was rounded for a report is the same answer.
    if not all(
        math.isclose(value, chosen.values.get(name, math.nan), rel_tol=5e-3)
        for each in answered
        for name, value in each.values.items()
    ):
        sources = listing((each.source for each in answered), 4)
        refusal = f"Not marked: there are several answers, which differ: {sources}. Keep one."
        return Grade(student, 0, refusal, {})
    solution, credits, feedback = key.students[student], [], []
    for name in key.hidden:
        if name in chosen.values:
            error = chosen.values[name] - solution.values[name]
            credits.append(credit(error, solution.tolerances[name]))
            feedback.append(f"{name}: {_feedback(key, solution, name, chosen.values[name])}")
        else:
            credits.append(0)
            symbol = key.hidden[name].symbol
            lacking = "no value was given"
            if symbol:
                lacking += f" under that name, or as {symbol}"
            feedback.append(f"{name}: {chosen.faults.get(name, lacking)}.")
    if len(answered) > 1:
        feedback.append(f"It was handed in {len(answered)} times. Marked: {chosen.source}.")
    mark = math.floor(100 * sum(credits) / len(credits) + 1e-9)
    if mark == 100:
        feedback.insert(0, "Full marks.")
    text = " ".join([*feedback, chosen.note]).strip()
    return Grade(student, mark, text, chosen.values, len(chosen.values) == len(key.hidden))


def _feedback(key: AnswerKey, solution: Solution, name: str, answer: float) -> str:
    truth, tolerance, hidden = solution.values[name], solution.tolerances[name], key.hidden[name]
    digits = min(max(math.ceil(math.log10(max(abs(truth) / tolerance, 1))) + 2, 4), 15)
    true = f"{truth:.{digits}g} +/- {tolerance:.2g} {hidden.unit}".strip()
    given = f"{answer:.{digits}g}"

    def is_near(value: float) -> bool:
        return abs(value - truth) <= tolerance

    if is_near(answer):
        return f"{given} is right ({true})."
    share = abs(answer - truth) / hidden.size(truth)
    size = "far" if share >= 10 else f"{100 * share:.{0 if share >= 0.1 else 1}f} %"
    side = "high" if answer > truth else "low"
    verdict = f"{given} is {size} too {side} (full marks for {true})."
    if is_near(-answer):
        return f"{verdict} Check its sign."
    if any(is_near(answer * factor) for factor in (60, 1 / 60, 100, 0.01, 1000, 0.001)):
        return f"{verdict} Check its unit and its decimal mark."
    return f"{verdict} {' '.join(hidden.hint.split())}".strip()


def _checksum_file(out: Path) -> Path:
    """The hidden file with the checksum of the marks as they were written."""
    return out.with_name(f".{out.name}.looplab")


def _is_unedited(file: Path) -> bool:
    with suppress(OSError, ValueError):
        return _checksum_file(file).read_text(encoding="ascii").strip() == checksum(file)
    return False


def _check_replaceable(out: Path, inputs: list[Path]) -> None:
    with writing_to(out):
        if out.is_dir():
            raise InputError(f"{out} is a folder. Name a file, as in --out {out / 'marks.csv'}")
        if out.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{out}: the marks are written as CSV. Give a name that ends in .csv.")
        if not os.path.lexists(out):
            return
        if any(out.exists() and each.exists() and out.samefile(each) for each in inputs):
            raise InputError(f"{out} is read for the marking. Choose another --out.")
        if not (_is_unedited(out) or (out.is_file() and out.stat().st_size == 0)):
            raise InputError(
                f"{out} was edited since it was written, or holds something else, and was left as "
                "it is. Delete it, or choose another --out."
            )
