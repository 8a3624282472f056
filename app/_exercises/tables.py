"""The tables that a tutor opens in a spreadsheet."""

from collections.abc import Iterable, Sequence
from typing import Any

from looplab._exercises.headings import ID
from looplab._exercises.ids import as_cell, defused
from looplab._exercises.key import Key
from looplab._jobs.csv import as_csv

ANSWERS = "answers.csv"


def table_text(key: Key, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Each row begins with an id, which `header` leaves out."""
    safe = (
        [as_cell(student), *(defused(cell) if isinstance(cell, str) else cell for cell in cells)]
        for student, *cells in rows
    )
    # Excel takes a file for UTF-8 only by this mark.
    mark = "" if all(map(str.isascii, [*key.students, *header])) else "\ufeff"
    return mark + as_csv([ID, *header], safe)
