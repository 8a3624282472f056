"""The figure description, and what its two renderers make of it."""

from dataclasses import replace

import numpy as np
import orjson
import pytest

from looplab.diagrams._figures.browser_renderer import browser_data
from looplab.diagrams._figures.description import (
    LOG,
    Annotation,
    Arrow,
    Axis,
    Band,
    Curve,
    Heatmap,
    Histogram,
    Mark,
    Panel,
    ReferenceLines,
    Rug,
    Scale,
    Spans,
    as_data,
)
from looplab.diagrams._figures.layout import arrange
from looplab.diagrams._figures.matplotlib_renderer import render
from looplab.diagrams._figures.thinning import thinned

X = np.array([1.0, 2.0, 4.0])
MARKS = [
    Curve(X, np.array([X, 3 * X])),
    ReferenceLines("y", X),
    Spans("x", X, X + 0.5),
    Band(X, X / 2, X * 5),
    Rug(X),
    Histogram(X, X[1:]),
    Heatmap(X, X, np.arange(1.0, 5), np.arange(1.0, 5), np.outer(X, X), "z"),
    Arrow(X[:2], X[:2]),
    Annotation("text", None, 2.0),
]


def test_a_description_of_every_kind_of_mark_is_json():
    assert {type(mark) for mark in MARKS} == set(Mark.__subclasses__())
    text = orjson.dumps(as_data(arrange([Panel(MARKS)])), option=orjson.OPT_SERIALIZE_NUMPY)
    marks = orjson.loads(text)["panels"][0]["marks"]
    assert (marks[0]["kind"], marks[0]["y"]) == ("Curve", [[1, 2, 4], [3, 6, 12]])
    assert [each["kind"] for each in marks if each["guide"]] == [
        "ReferenceLines",
        "Arrow",
        "Annotation",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("y", [Axis(), Axis(scale=LOG), Axis(limits=(9, 2))])
@pytest.mark.parametrize("mark", MARKS[:5], ids=lambda mark: type(mark).__name__)
def test_the_browser_gets_the_limits_that_matplotlib_finds(mark, y):
    figure = arrange([Panel([mark, Curve(X, X + 1)], y=y), Panel([Curve(X - 2, X)])])
    for panel, axes in zip(browser_data(figure)["panels"], render(figure).axes, strict=True):
        assert panel["x"]["limits"] == pytest.approx(axes.get_xlim())
        assert panel["y"]["limits"] == pytest.approx(axes.get_ylim())


def test_a_figure_that_the_script_could_not_draw_stays_a_picture():
    def data(x, **axes):
        return browser_data(arrange([Panel([Curve(x, x)], **axes)]))

    assert data(X) is not None
    assert data(X, y=Axis(scale=Scale("symlog"))) is None
    assert data(1e200 * X) is None
    assert data(np.sin(np.arange(400_000.0))) is None  # it turns back


def test_a_log_axis_without_a_positive_value_is_linear():
    panel = Panel([Curve(X, -X)], y=Axis(scale=LOG))
    figure = arrange([panel, replace(panel, marks=[Curve(X, X)])])
    assert [axes.get_yscale() for axes in render(figure).axes] == ["linear", "log"]


def test_a_legend_leaves_a_shared_unit_to_the_axis():
    def legend(*units):
        curves = [Curve(X, X, label=name, unit=u) for name, u in zip("ab", units, strict=True)]
        figure = arrange([Panel(curves, y=Axis("speed [m/s]"))])
        texts = [text.get_text() for text in render(figure).axes[0].get_legend().get_texts()]
        return texts, [mark["unit"] for mark in browser_data(figure)["panels"][0]["marks"]]

    assert legend("m/s", "") == (["a", "b"], ["", ""])
    assert legend("m/s", "km/h") == (["a [m/s]", "b [km/h]"], ["m/s", "km/h"])


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_a_spike_narrow_even_beside_a_gap(seed):
    draw = np.random.default_rng(seed)
    y = draw.normal(size=draw.integers(20_000, 200_000))
    row = draw.integers(5, len(y) - 5)
    y[[row - 2, row, row + 2]] = np.nan, draw.choice([-50, 50]), np.inf
    x, kept = thinned(np.arange(len(y), dtype=float), y, 500)
    assert len(x) < 1200
    assert {0, row - 1, row, row + 1, len(y) - 1} <= set(x)
    is_known = ~np.isnan(kept)
    assert not is_known.all()
    assert (kept[is_known] == y[x[is_known].astype(int)]).all()
