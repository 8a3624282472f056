"""A student's task sheet: one self-contained page, which shows none of the hidden values."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from looplab._exercises.rig import Array
from looplab._report.page import html_environment
from looplab.diagrams._compiler.signal_names import Column
from looplab.diagrams._figures.description import Axis, Curve, Panel
from looplab.diagrams._figures.matplotlib_renderer import round_ticks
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


class SvgPanel(NamedTuple):
    """A panel in the coordinates of the page's picture."""

    label: str
    points: str
    x_ticks: list[tuple[int, str]]
    y_ticks: list[tuple[int, str]]


class TaskSheet:
    def __init__(
        self, title: str, exercise: Exercise, columns: Sequence[Column], time: Array
    ) -> None:
        self._columns, self._time = columns, time
        self._time_axis = Axis("time", (0, time[-1]), ticks=round_ticks(0, time[-1], 10))
        self._template = html_environment().from_string(
            Path(__file__).with_name(TASK).read_text(encoding="utf-8"),
            {
                "title": title,
                "task": _passages(exercise.task or _USUAL_TASK),
                "asked": {name: (x.label, x.symbol, x.unit) for name, x in exercise.hidden.items()},
                "columns": columns,
                "rows": len(time),
                "stop": time[-1],
                "width": _WIDTH,
                "height": _HEIGHT,
            },
        )

    def page(self, student: str, record: Array) -> str:
        panels = map(self._panel, self._columns[:_MOST_PANELS], record)
        return self._template.render(student=student, panels=list(map(_as_svg, panels)))

    def _panel(self, column: Column, signal: Array) -> Panel:
        margin = 0.08 * float(np.ptp(signal) or np.abs(signal).max() or 1)
        low, high = signal.min() - margin, signal.max() + margin
        y = Axis(column.name, (low, high), ticks=round_ticks(low, high, 4))
        return Panel([Curve(self._time, signal)], x=self._time_axis, y=y)


def _as_svg(panel: Panel) -> SvgPanel:
    """A sheet has no script, and matplotlib would be too slow for a class, so it is drawn here."""
    (curve,), (low, high) = panel.marks, panel.y.limits
    assert isinstance(curve, Curve)
    across, down = curve.x / panel.x.limits[1] * _WIDTH, (high - curve.y) / (high - low) * _HEIGHT
    # The least and the greatest of each few rows keep the peaks.
    starts = np.arange(0, len(down), -(-2 * len(down) // _WIDTH))
    ends = [function.reduceat(down, starts) for function in (np.maximum, np.minimum)]
    points = np.column_stack([across[starts], ends[0], across[starts], ends[1]])
    text = " ".join(map(str, points.round().astype(int).ravel().tolist()))
    y_ticks = [(_HEIGHT - place, label) for place, label in _ticks(panel.y, _HEIGHT)]
    return SvgPanel(panel.y.label, text, _ticks(panel.x, _WIDTH), y_ticks)


def _ticks(axis: Axis, length: int) -> list[tuple[int, str]]:
    low, high = axis.limits
    return [(round((at - low) / (high - low) * length), text) for at, text in axis.ticks or ()]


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
