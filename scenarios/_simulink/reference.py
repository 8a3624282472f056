"""The tables of supported blocks and MATLAB functions, for the manual and `looplab list`."""

from typing import NamedTuple

from looplab.scenarios._simulink.mapping import FAMILIES
from looplab.scenarios._simulink.mapping.rule import Rule
from looplab.scenarios._simulink.matlab.functions import CONSTANTS, FUNCTIONS


class MappingTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def tables() -> list[MappingTable]:
    return [
        MappingTable([family.title, "becomes", "what differs"], list(map(_row, family)))
        for family in FAMILIES
    ]


def function_names() -> list[str]:
    """MATLAB's functions and constants that scripts and blocks may use."""
    return sorted([*FUNCTIONS, *CONSTANTS], key=str.lower)


def _row(rule: Rule) -> list[str]:
    needs = ", ".join(f"{key} `{values[0]}`" for key, values in rule.only.items())
    differences = [rule.differences, f"Only with {needs}" if needs else ""]
    return [", ".join(rule.types), rule.becomes, ". ".join(filter(None, differences))]
