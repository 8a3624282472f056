"""The mapping, block for block, and the MATLAB functions, as the manual lists them."""

import textwrap
from typing import Any, NamedTuple

from looplab.scenarios._simulink.mapping import FAMILIES
from looplab.scenarios._simulink.mapping.rule import Rule
from looplab.scenarios._simulink.matlab.functions import CONSTANTS, FUNCTIONS


class MappingTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def tables() -> list[Any]:  # SHIM: list[MappingTable], once its caller makes app's Table
    return [
        MappingTable([family.title, "becomes", "what differs"], list(map(_row, family)))
        for family in FAMILIES
    ]


def as_markdown() -> str:
    names = textwrap.fill(" ".join(sorted([*FUNCTIONS, *CONSTANTS], key=str.lower)), 100)
    parts = [
        *map(_markdown, tables()),
        "The functions and constants are:",
        f"```text\n{names}\n```",
    ]
    return "\n\n".join(parts) + "\n"


def _markdown(table: MappingTable) -> str:  # SHIM: app's markdown_table is to render these
    lines = (table.header, ["---"] * len(table.header), *table.rows)
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _row(rule: Rule) -> list[str]:
    needs = ", ".join(f"{key} `{values[0]}`" for key, values in rule.only.items())
    differs = [rule.differs, f"Only with {needs}" if needs else ""]
    return [", ".join(rule.types), rule.becomes, ". ".join(filter(None, differs))]
