"""Answers from a folder of students' files."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from looplab._exercises.answers import Submission
from looplab._exercises.headings import ID, HeadedTable, ParameterNames, headed_tables
from looplab._exercises.ids import StudentIndex, cleaned
from looplab._exercises.task_sheet import DATA, TASK
from looplab.blocks._core.errors import InputError, listing
from looplab.identification._data.errors import SourceError
from looplab.identification._data.grids import Grid, Row, read_grids
from looplab.identification._data.numbers import lone_number
from looplab.identification._data.text import as_text, read_bytes
from looplab.identification._data.workbook import WORKBOOKS
from looplab.identification._method import METHODS
from looplab.scenarios._yaml.document import parse

_MAX_BYTES, _MOST_LINES = 5_000_000, 2_000
_SYSTEM_FILES = re.compile(r"(?i)\..*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini")
_STATEMENT = re.compile(
    r"([^\W\d][\w ()\[\]/]{0,60}?)[\"'*]*\s*[=:≈]\s*(.+?)\s*(?=;|,\s*[^\W\d]|,?\s*$|\s[#%(])"
)


def folder_submissions(
    folder: Path, names: ParameterNames, student_index: StudentIndex, own: set[Path]
) -> Iterator[Submission]:
    """The tutor's `own` files are passed over."""
    for root, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _SYSTEM_FILES.fullmatch(name))
        unreadable = [name for name in folders if _is_unreadable(Path(root, name))]
        for path in (Path(root, name) for name in sorted(files + unreadable)):
            if _SYSTEM_FILES.fullmatch(path.name) or Path(os.path.realpath(path)) in own:
                continue
            parts = path.relative_to(folder).parts
            # The outermost name counts, since the course system gave it and not the student.
            found = map(student_index.of_name, [*parts[:-1], path.stem, path.name])
            students = next(filter(None, found), [])
            label = path.stem if len(parts) == 1 else parts[-2]
            submission = Submission(ascii("/".join(parts)), cleaned(label), students)
            try:
                yield from _read(path, submission, names, student_index)
            except InputError as error:
                cause = (
                    error.reason if isinstance(error, SourceError) else error.problems[0].message
                )
                submission.reason = cause.rstrip(".").encode("ascii", "replace").decode()
                yield submission


def _is_unreadable(folder: Path) -> bool:
    """Whether `os.walk` would skip the folder without saying so."""
    return os.path.islink(folder) or not os.access(folder, os.R_OK | os.X_OK)  # noqa: PTH114


def _read(
    path: Path, submission: Submission, names: ParameterNames, student_index: StudentIndex
) -> list[Submission]:
    if os.path.islink(path):  # noqa: PTH114  it never raises
        raise InputError("it is a link. Hand in the file itself.")
    raw = read_bytes(path, _MAX_BYTES, "Hand in the answers alone.")
    text = "" if raw.startswith(WORKBOOKS) else as_text(raw, str(path), "plain text, CSV or xlsx")
    if path.name == TASK or (path.name == DATA and text.startswith("time,")):
        return []  # what the student was given
    if path.suffix.lower() in (".html", ".htm", ".svg", ".pdf", ".py", ".m", ".ipynb"):
        # A program's `gain = 1` is as likely to be a starting guess.
        raise InputError("answers are not read from programs and pages.")
    data = _structured(path, text)
    if data is not None:
        _take_structured(submission, data, names, student_index)
    else:
        # Between columns of spaces, a standard error would pass for the next value.
        bare = re.sub(r" ± [0-9.e+-]+(?= )", "", text).encode() if " ± " in text else raw
        grids = list(read_grids(str(path), bare, _MOST_LINES))
        tables = [
            table
            for table in headed_tables(grids, names)
            if len(table.columns.keys() - {ID}) >= min(2, len(names.hidden))
            and not any(lone_number(cell)[0] for cell in table.header.cells)
        ]
        if tables and (rows := _from_tables(tables, submission, names, student_index)):
            return rows
        _take_lines(submission, grids, text, names, student_index)
    if not (submission.values or submission.faults):
        submission.reason = f"it gives none of {listing(names.hidden)}"
    return [submission]


def _structured(path: Path, text: str) -> Any:
    """The file's data, if it is JSON or YAML. Warnings may precede what `fit --json` printed."""
    if start := re.search(r"^[\[{]", text.lstrip(), re.MULTILINE):
        with suppress(ValueError, RecursionError):
            decoder = json.JSONDecoder(
                parse_float=_with_exponent, parse_int=str, parse_constant=str
            )
            data = decoder.raw_decode(text.lstrip(), start.start())[0]
            if isinstance(data[0] if isinstance(data, list) and data else data, dict):
                return data
    if path.suffix.lower() == ".json":
        raise InputError("it is not valid JSON, or holds no names.")
    if path.suffix.lower() in (".yaml", ".yml"):
        document = parse(text, str(path))
        if document.problems:
            raise document.error()
        return document.data if isinstance(document.data, dict | list) else None
    return None


def _with_exponent(number: str) -> str:
    """A JSON number with an exponent, so that its point is not read as a thousands mark."""
    return number if "e" in number.lower() else f"{number}e0"


def _take_structured(
    submission: Submission, data: Any, names: ParameterNames, student_index: StudentIndex
) -> None:
    fits = [each for each in (data if isinstance(data, list) else [data]) if isinstance(each, dict)]
    if not fits:
        return
    if len(fits) > 1:
        submission.note = f"The first of {len(fits)} fits was marked."
    for part in (fits[0], *(fits[0].get(key) for key in ("parameters", "answers"))):
        for key, value in part.items() if isinstance(part, dict) else ():
            if name := names.find(key):
                text = value if isinstance(value, str) else "" if value is None else "[...]"
                submission.take(
                    name, str(value) if isinstance(value, bool) else text, names.hidden[name]
                )
            elif key.lower() == ID and isinstance(value, str):
                submission.students = submission.students or student_index.of_cell(value)


def _from_tables(
    tables: list[HeadedTable], whole: Submission, names: ParameterNames, student_index: StudentIndex
) -> list[Submission]:
    """A student's own file counts for that student alone. Any other may list many."""
    found, fits = [], []
    for table, row in ((each, row) for each in tables for row in each.rows):
        label = cleaned(table.cell(row, ID))
        source = f"{whole.source}, {table.place(row)}"
        each = Submission(source, label or whole.label, student_index.of_cell(label))
        each.take_row(table, row, names)
        if each.values or each.faults or each.reason:
            found.append(each)
        if each.values and row.cells[0] in METHODS.all():
            fits.append(each)
    if len(fits) > 1:  # as `fit --method all` prints them
        found, fits[0].note = fits[:1], f"The first of {len(fits)} fits was marked."
    if whole.students:
        found = [each for each in found if each.students == whole.students] or found
        for each in found:
            each.students = whole.students
    return found


def _take_lines(
    submission: Submission,
    grids: list[Grid],
    text: str,
    names: ParameterNames,
    student_index: StudentIndex,
) -> None:
    """Read a line for each parameter: `gain = 1.2`, or its name and its value in two cells."""
    lines = [line for line in text.split("\n")[:_MOST_LINES] if len(line) < 1000]
    stated = [pair for line in lines for pair in _STATEMENT.findall(line.strip())]
    readings = [stated, *([_pair(row, grid) for row in grid.rows] for grid in grids)]

    def quality(pairs: list[tuple[str, str]]) -> tuple[int, int]:
        named = [value for key, value in pairs if names.find(key)]
        return sum(bool(re.match(r"\W{0,2}[0-9]", value)) for value in named), len(named)

    for key, value in max(readings, key=quality):
        if name := names.find(key):
            submission.take(name, value, names.hidden[name])
        elif key.lower() == ID:
            submission.students = submission.students or student_index.of_cell(value)


def _pair(row: Row, grid: Grid) -> tuple[str, str]:
    key, value, after = [*filter(None, row.cells), "", ""][:3]
    if grid.separator == "," and value.lstrip("-").isdigit() and after.isdigit():
        value = f"{value},{after},?"  # a decimal comma, or a further column
    return key, value
