"""A student's task sheet: one self-contained page, which shows none of the hidden values.

Its template draws the record, and neither renderer of figures does. With matplotlib, setting a
class takes several times as long, and the browser's renderer puts a library into every sheet.
"""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from looplab._exercises.rig import Array
from looplab._report.page import html_environment
from looplab.diagrams._compiler.signal_names import Column
from looplab.diagrams._figures.matplotlib_renderer import round_ticks
from looplab.diagrams._figures.thinning import thinned
from looplab.scenarios._format.exercise import Exercise

DATA, TASK = "data.csv", "task.html"

_WIDTH, _HEIGHT = 1300, 240  # of a panel
_MOST_PANELS = 4
_ITEM = re.compile(r"^(?:[0-9]+[.)]|[-*]) +", re.MULTILINE)
_USUAL_TASK = "Find the values that are asked for below from your record. Show how you found them."


class Passage(NamedTuple):
    """`kind` is its HTML element: p, ol, ul or pre."""

    kind: str
    texts: list[str]


class TaskSheet:
    def __init__(
        self, title: str, exercise: Exercise, columns: Sequence[Column], time: Array
    ) -> None:
        self._columns, self._time = columns, time
        self._template = html_environment().from_string(
            Path(__file__).with_name(TASK).read_text(encoding="utf-8"),
            {
                "title": title,
                "task": _passages(exercise.task or _USUAL_TASK),
                "asked": {name: (x.label, x.symbol, x.unit) for name, x in exercise.hidden.items()},
                "columns": columns,
                "rows": len(time),
                "stop": time[-1],
                "x_ticks": _ticks(0, time[-1], 10, _WIDTH),
                "width": _WIDTH,
                "height": _HEIGHT,
            },
        )

    def page(self, student: str, record: Array) -> str:
        panels = map(self._panel, self._columns[:_MOST_PANELS], record)
        return self._template.render(student=student, panels=list(panels))

    def _panel(self, column: Column, signal: Array) -> tuple[str, str, list[tuple[int, str]]]:
        """The label, the curve's points and the y ticks, with y counted down from the top."""
        margin = 0.08 * float(np.ptp(signal) or np.abs(signal).max() or 1)
        low, high = signal.min() - margin, signal.max() + margin
        x, y = thinned(self._time, signal, _WIDTH // 2)
        points = np.column_stack([x / x[-1] * _WIDTH, (high - y) / (high - low) * _HEIGHT])
        text = " ".join(map(str, points.round().astype(int).ravel().tolist()))
        ticks = [(_HEIGHT - place, label) for place, label in _ticks(low, high, 4, _HEIGHT)]
        return column.name, text, ticks


def _ticks(low: float, high: float, most: int, length: int) -> list[tuple[int, str]]:
    """The place and the text of each tick on an axis of that length."""
    ticks = round_ticks(low, high, most)
    return [(round((at - low) / (high - low) * length), text) for at, text in ticks]


def _passages(task: str) -> list[Passage]:
    """Split the task at its blank lines into lists, indented code and paragraphs."""
    passages = []
    for text in re.split(r"\n\s*\n", task.strip("\n")):
        if _ITEM.match(text):
            passages.append(Passage("ol" if text[0].isdigit() else "ul", _ITEM.split(text)[1:]))
        elif text.startswith("  "):
            passages.append(Passage("pre", [textwrap.dedent(text)]))
        else:
            passages.append(Passage("p", [text]))
    return passages
