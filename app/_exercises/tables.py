"""The tables that a tutor opens in a spreadsheet."""

from collections.abc import Iterable, Sequence
from typing import Any

from looplab._exercises.headings import ID
from looplab._exercises.ids import as_cell, escape_formula
from looplab._exercises.key import AnswerKey
from looplab._jobs.csv import as_csv

ANSWERS = "answers.csv"


def table_text(key: AnswerKey, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Each row begins with an id, which `header` leaves out."""
    safe = (
        [
            as_cell(student),
            *(escape_formula(cell) if isinstance(cell, str) else cell for cell in cells),
        ]
        for student, *cells in rows
    )
    # Excel takes a file for UTF-8 only by this mark.
    mark = "" if all(map(str.isascii, [*key.students, *header])) else "\ufeff"
    return mark + as_csv([ID, *header], safe)
