"""The chapters that say what was run."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from looplab._report.figures import Image
from looplab._report.page import Chapter
from looplab._report.summary import CaptionedTable, Table
from looplab.blocks import Block, Subsystem
from looplab.blocks._core.parameters import parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._yaml.document import Document

_MOST_ROWS, _MOST_ELEMENTS, _LONGEST = 200, 12, 300
_NO_SETTINGS = ("label", "unit", "blocks")


def scenario_chapters(scenario: Scenario, drawing: Image | None) -> tuple[Chapter, Chapter]:
    """A chapter with the diagram and the values that were used, and one with the file's text."""
    plan, document = scenario._plan, scenario._document
    heading = "Diagram and parameters" if drawing else "Parameters"
    changes = ", ".join(document.overridden.values())
    changed = [f"Run with {changes}."] if changes else []
    left_out = ["The diagram is too large for a report. Draw it, or a part, with looplab draw."]
    notes = changed + left_out if plan.diagram and not drawing else changed
    return (
        Chapter(heading, notes, _parts(plan, document), [drawing] if drawing else []),
        Chapter("Scenario", changed, source=document.text),
    )


def _parts(plan: Plan, document: Document) -> list[CaptionedTable]:
    parts = []
    if plan.parameters:
        rows = (
            [name, _text(value), _remark(name, plan, document)]
            for name, value in plan.parameters.items()
        )
        parts.append(_part("", ["parameter", "value", ""], rows))
    if plan.diagram is not None:
        caption = "The blocks' settings, as they were used."
        parts.append(_part(caption, ["block", "type", "settings"], _blocks(plan.diagram.blocks)))
    return [part for part in parts if part.table.rows]


def _part(caption: str, header: list[str], rows: Iterator[list[str]]) -> CaptionedTable:
    shown, rest = list(islice(rows, _MOST_ROWS)), sum(1 for _ in rows)
    if rest:
        shown.append([f"and {rest:,} more", "", ""])
    return CaptionedTable(caption, Table(header, shown), is_numbers=False)


def _remark(name: str, plan: Plan, document: Document) -> str:
    written, cases = document.data["parameters"].get(name), plan.study.cases
    remarks = [f"= {written}"[:_LONGEST]] if _is_formula(written) else []
    if any(path[:2] == ("parameters", name) for path in document.overridden):
        remarks.append("set for this run")
    if any(name in each for each in plan.study.reruns.values()):
        remarks.append("a rerun changes it")
    if any(name in (*case.vary, *case.draw, *case.settings) for case in cases):
        remarks.append("the sweep varies it")
    return "; ".join(remarks)


def _is_formula(written: Any) -> bool:
    return isinstance(written, str) and not re.fullmatch(
        r"[-+]?(inf|[\d.]+([eE][-+]?\d+)?)", written
    )


def _blocks(blocks: Mapping[str, Block], within: str = "") -> Iterator[list[str]]:
    for name, block in blocks.items():
        settings = ", ".join(
            f"{key} = {_text(getattr(block, key))}"
            for key, spec in parameters_of(type(block)).items()
            if key not in _NO_SETTINGS and not _is_unused(getattr(block, key), spec.default)
        )
        if settings:
            yield [within + name, BLOCK_TYPES.name_of(type(block)), settings]
        if isinstance(block, Subsystem):
            yield from _blocks(block.blocks.blocks, f"{within}{name}/")


def _is_unused(value: Any, default: Any) -> bool:
    """A default of 0 could mislead: a pid that was given ti has a ki of 0."""
    if isinstance(value, np.ndarray):
        return False
    return value is None or (value == default and (not value or isinstance(value, str)))


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.12g}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, tuple | list):
        rest = [f"... {len(value):,} in all"] if len(value) > _MOST_ELEMENTS else []
        return f"[{', '.join([*map(_text, value[:_MOST_ELEMENTS]), *rest])}]"
    return str(value)
