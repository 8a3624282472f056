"""The picture of a student's record on the task sheet."""

import re
from types import SimpleNamespace

import numpy as np

from looplab._exercises.task_sheet import TaskSheet


def test_a_long_record_is_thinned_and_keeps_a_spike_in_its_place():
    time, record = np.linspace(0, 10, 100_001), np.zeros((1, 100_001))
    record[0, 30_000] = 1
    column = SimpleNamespace(name="y", label="y", symbol="", unit="")
    sheet = TaskSheet("title", SimpleNamespace(task="", hidden={"K": column}), [column], time)
    (points,) = re.findall('points="(.*?)"', sheet.page("a", record))
    x, y = np.array(points.split(), int).reshape(-1, 2).T
    assert len(x) < 2000
    assert (x[0], x[y.argmin()], x[-1]) == (0, 0.3 * 1300, 1300)
    # The panel is 240 high, and has a margin of 8 % of the range at each end.
    assert (y.min(), y.max()) == (round(240 * 0.08 / 1.16), round(240 * 1.08 / 1.16))
