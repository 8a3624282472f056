"""The mapping, block for block, and the MATLAB functions, as the manual lists them."""

import textwrap

from looplab._report.catalogue import markdown_table
from looplab._report.summary import Table
from looplab.scenarios._simulink.mapping import FAMILIES
from looplab.scenarios._simulink.mapping.rule import Rule
from looplab.scenarios._simulink.matlab.functions import CONSTANTS, FUNCTIONS


def tables() -> list[Table]:
    return [
        Table([family.title, "becomes", "what differs"], list(map(_row, family)))
        for family in FAMILIES
    ]


def as_markdown() -> str:
    names = textwrap.fill(" ".join(sorted([*FUNCTIONS, *CONSTANTS], key=str.lower)), 100)
    parts = [
        *map(markdown_table, tables()),
        "The functions and constants are:",
        f"```text\n{names}\n```",
    ]
    return "\n\n".join(parts) + "\n"


def _row(rule: Rule) -> list[str]:
    needs = ", ".join(f"{key} `{values[0]}`" for key, values in rule.only.items())
    differs = [rule.differs, f"Only with {needs}" if needs else ""]
    return [", ".join(rule.types), rule.becomes, ". ".join(filter(None, differs))]
