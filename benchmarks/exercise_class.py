"""Set burn-cox-3 for 200 students, and mark their fits: python benchmarks/exercise_class.py

Each run draws a new secret seed. The exit status is 1 unless 95 % get full marks with what
`looplab fit --json` prints, and all answers that are 30 % off get less than half.
"""

import csv
import io
import json
import sys
import tempfile
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from looplab._cli import main

STUDENTS = [f"s{number:03}" for number in range(1, 201)]


def looplab(*arguments: str) -> str:
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as complaints:
        try:
            main(arguments)
        except SystemExit as ending:
            if ending.code:
                sys.exit(complaints.getvalue())
    return printed.getvalue()


def marks(fits: dict[str, dict[str, float]], factor: float) -> list[int]:
    for student, values in fits.items():
        answers = {name: factor * value for name, value in values.items()}
        Path("handed-in", f"{student}.json").write_text(json.dumps(answers))
    looplab("exercise", "mark", "class/key.json", "handed-in", "--out", "marks.csv")
    return [int(row["mark"]) for row in csv.DictReader(Path("marks.csv").read_text().splitlines())]


def run() -> bool:
    Path("roster.csv").write_text("\n".join(["id", *STUDENTS]))
    Path("handed-in").mkdir()
    began = time.perf_counter()
    looplab("exercise", "set", "burn-cox-3", "--students", "roster.csv", "--out", "class")
    print(f"set in {time.perf_counter() - began:.1f} s")
    fits = {
        student: json.loads(looplab("fit", f"class/students/{student}/data.csv", "--json"))
        for student in STUDENTS
    }
    values = {student: fit["parameters"] for student, fit in fits.items()}
    began = time.perf_counter()
    full = marks(values, 1).count(100)
    print(f"marked in {time.perf_counter() - began:.1f} s: {full} have full marks")
    best = max(marks(values, 0.7) + marks(values, 1.3))
    print(f"best mark of answers that are 30 % off: {best}")
    return full >= 0.95 * len(STUDENTS) and best < 50


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        sys.exit(not run())
