"""The students' ids, from a roster as a spreadsheet or a course system saves it."""

import re
from pathlib import Path

from looplab._exercises.headings import ID, MAX_BYTES, HeadedTable, ParameterNames, headed_tables
from looplab._exercises.ids import cleaned, folder_name, identity, is_rounded
from looplab.blocks._core.errors import InputError, listing, quote
from looplab.identification._data.grids import Grid, Row, read_grids
from looplab.identification._data.text import read_bytes

MAX_STUDENTS = 10_000

_LONGEST_FOLDER = 150  # bytes
_MOST_PROBLEMS = 20
_FOOTER = re.compile(r"(?i)(totals?|count|average|summe)(:.*| [0-9]+.*)?|`{3,}")


def read_roster(path: Path, warnings: list[str]) -> list[str]:
    table = _table(path)
    students: dict[str, tuple[str, Row]] = {}
    problems, nameless = [], []
    for row in table.rows:
        student = cleaned(table.cell(row, ID))
        place = f"{path}, {table.place(row)}" if table.grid.sheet else f"{path}:{row.line}"
        is_footer = row is table.rows[-1] and _FOOTER.fullmatch(student)
        if not student or is_footer or re.match(r"#(\s|$)", row.cells[0]):
            nameless.append(table.place(row))
        elif len(folder_name(student).encode()) > _LONGEST_FOLDER:
            problems.append(f"{place}: the id {quote(student)} is too long for a folder. Cut it.")
        elif re.search(r"[\x00-\x1f\x7f-\x9f]", student):
            problems.append(f"{place}: the id {quote(student)} has a control character. Retype it.")
        elif (same := students.get(identity(student))) is not None:
            why = (
                ""
                if same[0] == student
                else f", as {quote(same[0])}, which is the same to a disk or a spreadsheet"
            )
            problems.append(
                f"{place}: the id {quote(student)} is on {table.place(same[1])} too{why}. "
                "Give each student one row, and an id of their own."
            )
        else:
            students[identity(student)] = student, row
    if problems:
        raise InputError(*problems[:_MOST_PROBLEMS])
    if not 0 < len(students) <= MAX_STUDENTS:
        raise InputError(
            f"{path}: it lists {len(students):,} students. Put 1 to {MAX_STUDENTS:,} ids under the "
            "heading 'id'."
        )
    ids = [student for student, _ in students.values()]
    if nameless:
        warnings.append(f"{path}: passed over rows without an id: {listing(nameless, 8)}.")
    if rounded := list(filter(is_rounded, ids)):
        warnings.append(
            f"{path}: a spreadsheet may have rounded the ids {listing(rounded, 5)}. If so, format "
            "the column as text, fill it again, and set the exercise anew."
        )
    return ids


def _table(path: Path) -> HeadedTable:
    raw = read_bytes(path, MAX_BYTES, "That is no roster. Keep only the column of ids.")
    grids = list(read_grids(str(path), raw))
    tables = headed_tables(grids, ParameterNames({})) or _bare_list(grids)
    tables = [table for table in tables if table.rows] or tables
    if not tables:
        raise InputError(
            f"{path}: no column is headed 'id'. Write that above the students' ids, one in a row."
        )
    if len(tables) > 1:
        sheets = listing(quote(table.grid.sheet) for table in tables)
        raise InputError(f"{path}: the sheets {sheets} all list ids. Save the roster by itself.")
    if len(tables[0].columns[ID]) > 1:
        raise InputError(f"{path}: several columns are headed as ids. Head just one 'id'.")
    return tables[0]


def _bare_list(grids: list[Grid]) -> list[HeadedTable]:
    """Ids with no heading. Only a digit in each shows that the first is not one."""
    filled = [grid for grid in grids if grid.rows]
    cells = [row.cells for grid in filled for row in grid.rows]
    if not cells or not all(not any(row[1:]) and re.search("[0-9]", row[0]) for row in cells):
        return []
    by_sheet = {grid.sheet: grid for grid in filled[::-1]}
    return [HeadedTable(grid, Row(0, [ID]), {ID: [0]}, grid.rows) for grid in by_sheet.values()]
