"""A student's task sheet: one page that needs nothing else, and shows only what they are given."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from looplab._exercises.rig import Array
from looplab._report.page import html_environment
from looplab.diagrams._compiler.signal_names import Column
from looplab.scenarios._format.plan import Exercise

DATA, TASK = "data.csv", "task.html"

_WIDTH, _HEIGHT = 1300, 240  # of a panel
_MOST_PANELS = 4
_ITEM = re.compile(r"^(?:[0-9]+[.)]|[-*]) +", re.MULTILINE)
_USUAL_TASK = "Find the values that are asked for below from your record. Show how you found them."


class Passage(NamedTuple):
    """`kind` is its HTML element: p, ol, ul or pre."""

    kind: str
    texts: list[str]


class Panel(NamedTuple):
    label: str
    points: str
    ticks: list[tuple[int, str]]


class Sheet:
    def __init__(
        self, title: str, exercise: Exercise, columns: Sequence[Column], time: Array
    ) -> None:
        self._columns, self._across = columns, time / time[-1] * _WIDTH
        self._template = html_environment().from_string(
            Path(__file__).with_name(TASK).read_text(encoding="utf-8"),
            {
                "title": title,
                "task": _passages(exercise.task or _USUAL_TASK),
                "asked": {name: (x.label, x.symbol, x.unit) for name, x in exercise.hidden.items()},
                "columns": columns,
                "rows": len(time),
                "stop": time[-1],
                "times": _ticks(0, time[-1], _WIDTH, 10),
                "width": _WIDTH,
                "height": _HEIGHT,
            },
        )

    def page(self, student: str, record: Array) -> str:
        panels = list(map(self._panel, self._columns[:_MOST_PANELS], record))
        return self._template.render(student=student, panels=panels)

    def _panel(self, column: Column, signal: Array) -> Panel:
        margin = 0.08 * float(np.ptp(signal) or np.abs(signal).max() or 1)
        low, high = signal.min() - margin, signal.max() + margin
        down = (high - signal) / (high - low) * _HEIGHT
        # The least and the greatest of each few rows keep the peaks.
        starts = np.arange(0, len(signal), -(-2 * len(signal) // _WIDTH))
        ends = [function.reduceat(down, starts) for function in (np.maximum, np.minimum)]
        points = np.column_stack([self._across[starts], ends[0], self._across[starts], ends[1]])
        ticks = [(_HEIGHT - place, text) for place, text in _ticks(low, high, _HEIGHT, 4)]
        return Panel(
            column.name, " ".join(map(str, points.round().astype(int).ravel().tolist())), ticks
        )


def _ticks(low: float, high: float, length: int, most: int) -> list[tuple[int, str]]:
    from matplotlib.ticker import MaxNLocator

    values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    inside = (value for value in values if low <= value <= high)
    return [(round((value - low) / (high - low) * length), f"{value:g}") for value in inside]


def _passages(task: str) -> list[Passage]:
    """Blank lines part them. Each is a list, indented code, or a paragraph."""
    passages = []
    for text in re.split(r"\n\s*\n", task.strip("\n")):
        if _ITEM.match(text):
            passages.append(Passage("ol" if text[0].isdigit() else "ul", _ITEM.split(text)[1:]))
        elif text.startswith("  "):
            passages.append(Passage("pre", [textwrap.dedent(text)]))
        else:
            passages.append(Passage("p", [text]))
    return passages
