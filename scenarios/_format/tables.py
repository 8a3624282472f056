"""The section `tables`."""

from typing import Any, NamedTuple

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.parameters import Parameter
from looplab.scenarios._format.keys import Key, Section, container, file_name, required, text
from looplab.scenarios._format.reader import MAX_ENTRIES, Reader
from looplab.scenarios._format.result_formulas import Quantity, formula_text, with_each
from looplab.scenarios._format.values import Scope

_RESULT_FILES = ("signals", "runs", "comparison")


def _columns(scope: Scope, raw: Any) -> dict[str, str]:
    columns: dict[str, str] = Parameter("columns", "named texts").clean(raw)
    if not columns:
        raise InputError("give at least one column, as in [gain, delay].")
    return columns


TABLE = Section(
    {
        "columns": Key(
            "headings, or a mapping from each to a case, a rerun or a fit",
            {"type": ["array", "object", "string"]},
            _columns,
            required=True,
        ),
        "rows": required(
            container("rows", dict, "{gain: each.gain}", "by heading, a formula or a list of them")
        ),
        "title": text("title", "stands above it"),
        "name": file_name("of its file; table-1, table-2, ... if left out"),
    }
)


class TablePlan(NamedTuple):
    name: str
    title: str
    columns: list[str]
    rows: dict[str, list[Quantity | None]]


def read_tables(reader: Reader, entries: list[Any]) -> list[TablePlan]:
    tables: list[TablePlan] = []
    for index, raw in enumerate(entries[:MAX_ENTRIES]):
        if table := _read_table(reader, raw, index, [each.name for each in tables]):
            tables.append(table)
    return tables


def _read_table(reader: Reader, raw: Any, index: int, taken: list[str]) -> TablePlan | None:
    path, subject = ("tables", index), f"table {index + 1}"
    values, is_valid = reader.section(TABLE, raw, path, subject)
    if not is_valid:
        return None
    name, columns = values.get("name", f"table-{index + 1}"), values["columns"]
    if name.lower() in (*_RESULT_FILES, *map(str.lower, taken)):
        reader.report(f"the table name {name!r} is taken. Choose another.", *path, "name")
    rows = {}
    for heading, row in reader.entries(values["rows"], (*path, "rows")).items():
        row_path = (*path, "rows", heading)
        with reader.collecting(*row_path, subject=subject):
            if not isinstance(row, list):
                row = [with_each(formula_text(row), owner) for owner in columns.values()]
            if not len(row) == len(columns) <= MAX_ENTRIES:
                raise InputError(f"this row needs {len(columns)} cell(s), one for each column.")
            rows[heading] = [cell and reader.quantity(cell, row_path, True) for cell in row]
    return TablePlan(name, values.get("title") or name, list(columns), rows)
