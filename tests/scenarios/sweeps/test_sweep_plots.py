"""A sweep's figure is of the kind that fits, and holds the numbers of its runs."""

import io
import statistics
from itertools import product
from math import inf, nan

import numpy as np
import pytest
from matplotlib.colors import LogNorm, SymLogNorm
from numpy.testing import assert_allclose

from looplab.diagrams._figures.matplotlib_renderer import render
from looplab.scenarios._sweeps.plots import sweep_figure


def grid(**lists):
    return dict(zip(lists, map(np.array, zip(*product(*lists.values()), strict=True)), strict=True))


def draw(parameters, drawn=(), **measures):
    columns = {name: np.array(values) for name, values in (parameters | measures).items()}
    varied = [name for name in parameters if name not in ("case", "seed", *drawn)]
    return render(sweep_figure(columns, varied, drawn, list(measures), "title"))


def texts(artists):
    return [artist.get_text() for artist in artists]


def svg(figure):
    stream = io.StringIO()
    figure.set_layout_engine("none")  # it would double the time
    figure.savefig(stream, format="svg", dpi=50)
    return stream.getvalue()


def test_repeats_give_a_sorted_mean_and_a_band_of_their_range():
    runs = grid(kp=[3, 1, 2], seed=[0, 1, 5])
    figure = draw(runs, y=10 * runs["kp"] + runs["seed"])
    (axes,) = figure.axes
    assert_allclose(axes.lines[0].get_xydata(), [[1, 12], [2, 22], [3, 32]])
    corners = set(map(tuple, axes.collections[0].get_paths()[0].vertices))
    assert corners == {(1, 10), (2, 20), (3, 30), (1, 15), (2, 25), (3, 35)}
    assert figure.get_supxlabel() == "9 runs. Mean and range over repeats."


def test_lost_runs_are_counted_and_marked():
    (axes,) = draw({"kp": range(6)}, y=[1, nan, 3, -inf, 1e308, nan]).axes
    curve, crosses = axes.lines
    assert_allclose(curve.get_ydata(), [1, nan, 3, nan, nan, nan])
    assert list(crosses.get_xdata()) == [1, 3, 4, 5]
    assert axes.get_title("right") == "left out: 2 without a value, 1 infinite, 1 beyond\n±1e+100"


@pytest.mark.parametrize(
    "values, x_scale, y_scale",
    [
        ([0.01, 0.1, 1, 10], "log", "log"),
        (np.linspace(0.001, 10, 9), "linear", "linear"),
        ([0, 0.1, 1, 10], "linear", "linear"),
        ([-1e30, 1, 2, 3], "linear", "symlog"),
    ],
)
def test_axes_are_logarithmic_where_values_span_decades(values, x_scale, y_scale):
    (axes,) = draw({"kp": values}, y=values).axes
    assert (axes.get_xscale(), axes.get_yscale()) == (x_scale, y_scale)


def test_text_tells_curves_apart_and_stays_plain():
    names = ["rk4", "_euler", r"$\nosuch$"]
    runs = grid(**{"$^$": names, "$_$": [2, 1]})
    figure = draw(runs, **{"$^^$": [1, 2, 3, 4, 5, 6]})
    assert [list(line.get_ydata()) for line in figure.axes[0].lines] == [[2, 1], [4, 3], [6, 5]]
    assert texts(figure.legends[0].get_texts()) == names
    svg(figure)  # as mathematics, none of these names would parse


def test_an_infinite_parameter_has_a_place():
    (axes,) = draw({"limit": [1, inf]}, y=[4, 5]).axes
    assert texts(axes.get_xticklabels()) == ["1.0", "inf"]
    assert list(axes.lines[0].get_ydata()) == [4, 5]


def test_a_map_is_over_the_two_with_most_values_and_averages_the_rest():
    kp, ki = [7, 6, 5, 4, 3, 2, 1, 0], [1, 10, 100, 1e3, 1e4, 1e5, 1e6]
    runs = grid(lag=[1, 3], ki=ki, kp=kp)
    y = runs["ki"] * runs["lag"] + runs["kp"]
    y[(runs["ki"] == 1) & (runs["kp"] == 7)] = nan
    y[(runs["ki"] == 10) & (runs["kp"] == 2) & (runs["lag"] == 1)] = inf
    figure = draw(runs, y=y)
    axes, bar = figure.axes
    (mesh,) = axes.collections
    expected = [[2.0 * i + p for p in range(8)] for i in ki]
    expected[0][7], expected[1][2] = nan, 32
    assert_allclose(mesh.get_array().filled(nan), expected)
    assert_allclose(mesh.get_coordinates()[:, 0, 1], 10 ** np.arange(-0.5, 7))
    assert axes.lines[0].get_xydata().tolist() == [[2, 10]]
    assert mesh.cmap.get_bad()[3] == 1
    assert isinstance(mesh.norm, LogNorm)
    assert (axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()) == ("kp", "ki", "y")
    assert figure.get_supxlabel() == "112 runs. Mean over lag."


@pytest.mark.slow
def test_a_map_of_runs_that_diverge_both_ways_can_be_drawn():
    figure = draw(grid(a=range(7), b=range(7)), y=[1e308, -1e90, 1e90, *range(46)])
    assert isinstance(figure.axes[0].collections[0].norm, SymLogNorm)
    svg(figure)


def test_seeds_give_a_histogram_with_mean_and_deviation():
    y = [0, 1, 1, 3, 5, 5, 5, 10]
    (axes,) = draw({"seed": range(9)}, y=[*y, nan]).axes
    counts, edges, _ = axes.patches[0].get_data()
    assert (list(counts), list(edges)) == ([3, 1, 3, 0, 1], [0, 2, 4, 6, 8, 10])
    assert axes.get_xlabel() == f"y\nmean 3.75, standard deviation {statistics.stdev(y):.3g}"


@pytest.mark.parametrize("value", [0, 0.1, -3e20])
def test_a_constant_is_one_bar_without_spread(value):
    (axes,) = draw({"seed": range(100)}, y=[value] * 100).axes
    assert axes.patches[0].get_data().values.max() == 100
    assert axes.get_xlabel().endswith("deviation 0")


def test_the_scatter_is_against_the_draw_that_matters_even_without_correlation():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 50_000))
    y = a / 10 + b**2
    _, axes = draw({"a": a, "b": b}, ["a", "b"], y=y).axes
    dots = set(map(tuple, axes.lines[0].get_xydata()))
    assert axes.get_xlabel() == "b"
    assert dots < set(zip(b, y, strict=True))
    assert max(dot[1] for dot in dots) == y.max()
    assert axes.get_title("right") == f"{len(dots):,} of 50,000 runs"


def test_cases_that_vary_the_same_are_overlaid_and_a_fixed_one_is_level():
    figure = draw({"case": list("bbaac"), "kp": [1, 3, 2, 4, nan]}, y=[5, 6, 7, 8, 9])
    b, a, c = figure.axes[0].lines
    assert b.get_xydata().tolist() == [[1, 5], [3, 6]]
    assert a.get_xydata().tolist() == [[2, 7], [4, 8]]
    assert list(c.get_ydata()) == [9, 9]
    assert texts(figure.legends[0].get_texts()) == ["b", "a", "c"]


def test_cases_that_vary_different_things_stand_side_by_side():
    runs = {"case": list("bbaa"), "kp": [1, 2, nan, nan], "method": ["", "", "rk4", "euler"]}
    figure = draw(runs, y=[1, 3, 4, 8])
    (axes,) = figure.axes
    assert texts(axes.get_xticklabels()) == ["b", "a"]
    assert list(axes.lines[0].get_ydata()) == [2, 6]
    assert [list(bar[:, 1]) for bar in axes.collections[0].get_segments()] == [[1, 3], [4, 8]]
    assert figure.get_supxlabel() == "4 runs. Mean and range over kp, method."


def test_a_single_run_shows_its_value_or_that_it_has_none():
    good, bad = draw({"seed": [0]}, y=[1.25], z=[nan]).axes
    assert (texts(good.texts), texts(bad.texts)) == (["1.25"], ["no value to draw"])


def test_measures_beyond_twelve_are_said_to_be_left_out():
    figure = draw({"kp": [1, 2]}, **{f"m{k}": [1, 2] for k in range(13)})
    assert [axes.get_ylabel() for axes in figure.axes] == [f"m{k}" for k in range(12)]
    assert "The first 12 of 13 measures" in figure.get_supxlabel()


def test_a_long_curve_keeps_its_peak_in_the_band():
    y = np.zeros(100_000)
    y[12_345] = 250
    (axes,) = draw({"kp": np.arange(len(y))}, y=y).axes
    assert list(axes.lines[0].get_ydata()) == [k == 12_345 // 250 for k in range(400)]
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == 250


@pytest.mark.slow
def test_a_million_runs_make_a_small_file():
    a, b = np.divmod(np.arange(1_000_000), 1000)
    figure = draw({"a": a, "b": b}, y=a - 2 * b)
    middles = np.arange(2, 1000, 5)
    assert_allclose(figure.axes[0].collections[0].get_array(), middles - 2 * middles[:, None])
    assert "nearby a, nearby b" in figure.get_supxlabel()
    assert len(svg(figure)) < 200_000


def test_a_long_curve_marks_only_the_points_that_no_line_reaches():
    y = np.ones(40)
    assert draw({"kp": range(40)}, y=y).axes[0].lines[0].get_markevery() == []
    svg(draw({"kp": range(40)}, y=y))
    y[[9, 11]] = nan
    assert draw({"kp": range(40)}, y=y).axes[0].lines[0].get_markevery() == [10]
