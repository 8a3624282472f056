"""What shows itself in a notebook, data frames, and the bundled notebook in a real kernel."""

import base64
import csv
import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import looplab
from looplab.blocks import FOPDT, Constant, Step

MARKUP = '<script>alert("$x$")</script>&'
WITHOUT_LAYOUT = """\
import gc, matplotlib.layout_engine
gc.disable()
matplotlib.layout_engine.ConstrainedLayoutEngine.execute = lambda engine, figure: None
"""  # for speed alone
VECTORS = """\
parameters: {k: 2}
solver: {step: 0.1, stop: 1}
blocks:
  u: {type: constant, value: [1, k]}
  x: {type: integrator, in: u}
  m: {type: constant, value: [[1, 2], [3, 4]]}
record: [x, m, u.1]
sweep: {cases: {low: {k: 1}, some: {vary: {k: [3, 4]}}}, measure: {end: "last(x[1])"}}
"""


class Page(HTMLParser):
    def __init__(self, value):
        super().__init__()
        self.tags, self.texts, self.pictures = set(), [], []
        self.source = value._repr_html_()
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            assert [name for name, _ in attributes] == ["src", "width", "alt"]
            self.pictures.append(base64.b64decode(attributes[0][1].partition(",")[2]))

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, heading, skip=0):
        return float(self.texts[self.texts.index(heading) + 1 + skip])


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_a_fit_and_its_record_show_users_text_as_text(wire):
    run = wire(u=Step(time=1), y=(FOPDT(1.5, 2, 0.7), "u")).simulate(15, 0.1)
    record = looplab.read_record({"time": run.time, "u": run["u"], MARKUP: run["y"]}, output=MARKUP)
    fit, figures = looplab.fit(record), pyplot.get_fignums()
    fit.warnings.append(MARKUP)
    page = Page(fit)
    assert page.after("gain") == pytest.approx(1.5)
    assert page.after("delay") == pytest.approx(0.7)
    assert f" {MARKUP}" in page.texts
    for each in (page, Page(record)):
        assert "script" not in each.tags
        assert [picture[1:4] for picture in each.pictures] == [b"PNG"]
    assert pyplot.get_fignums() == figures
    assert record.to_frame()["output"].tolist() == run["y"].tolist()


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_a_huge_result_shows_a_small_page(wire):
    page = Page(wire(u=Constant(list(range(1, 41)))).simulate(20_000, 1))
    assert page.after("u.11", skip=2) == 12
    assert "And 28 more row(s)." in page.texts
    assert len(page.source) < 200_000


@pytest.mark.usefixtures("quick_figures")
def test_analyses_show_their_numbers(wire):
    loop = looplab.load("pi-loop").diagram
    # The integral time cancels the lag, which leaves 0.25 exp(-2.15 s) / s.
    assert Page(loop.margins("u")).after("gain_margin") == pytest.approx(np.pi / 4.3 / 0.25, 1e-5)
    assert Page(loop.steady_state(time=2)).after("u") == 0.8
    assert Page(loop.linearise("u", "y")).after("to y") == 1.25
    assert Page(loop.linearise(["u", "load"], "y")).after("to y", skip=1) == 1.25
    run = wire(u=Step(), y=(FOPDT(1, 1), "u")).simulate(20, 0.01)
    assert Page(run.step_metrics("y")).after("rise_time") == pytest.approx(np.log(9), 1e-4)


@pytest.mark.usefixtures("quick_figures")
def test_frames_are_the_files_of_a_run(load, cli):
    scenario = load(VECTORS)
    result, sweep = scenario.simulate(), scenario.sweep()
    assert cli("run", "loop.yaml", "--no-plots", "--out", "out").status == 0
    for frame, file in ((result.to_frame(), "signals.csv"), (sweep.to_pandas(), "runs.csv")):
        header, *rows = csv.reader(Path("out", file).read_text(encoding="utf-8").splitlines())
        assert list(frame) == header
        assert frame.iloc[:, -1].tolist() == [float(row[-1]) for row in rows]
    frame = result.to_frame()
    assert frame["x.1"].tolist() == pytest.approx(2 * result.time)
    frame.iloc[:] = 0
    assert result.time[-1] == 1
    assert Page(sweep).after("low", skip=2) == 1


def test_a_frame_without_pandas_says_what_to_install(wire, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(looplab.InputError, match="pip install pandas"):
        wire(u=Step()).simulate(1, 0.5).to_frame()


@pytest.mark.slow
def test_the_notebook_runs_and_its_sliders_move_the_loop(cli, folder, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    pytest.importorskip("ipywidgets")
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    assert cli("new", "notebook").status == 0
    notebook = nbformat.read("notebook.ipynb", as_version=4)
    nbformat.validate(notebook)
    own = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in own)
    moved = nbformat.v4.new_code_cell("sliders.children[2].value = 4")
    plotted = nbformat.v4.new_code_cell("result.plot('y')")
    quick = nbformat.v4.new_code_cell(WITHOUT_LAYOUT)
    notebook.cells = [quick, *notebook.cells, moved, plotted]
    nbclient.execute(notebook, timeout=300)

    assert [len(cell.outputs) for cell in (*own, plotted)] == [1] * (len(own) + 1)
    assert "image/png" in plotted.outputs[0].data
    result, frame, fit, tuning = (cell.outputs[0].data["text/html"] for cell in own[-4:])
    assert "<table" in frame
    assert [page.count("<img") for page in (result, fit, tuning)] == [1, 1, 1]
    widgets = notebook.metadata.widgets["application/vnd.jupyter.widget-state+json"]["state"]
    (shown,) = (w["state"]["outputs"] for w in widgets.values() if w["model_name"] == "OutputModel")
    text, picture = shown
    assert "image/png" in picture["data"]
    margin = float(re.search(r"gain margin ([\d.]+)", text["text"])[1])
    assert margin == pytest.approx(np.pi / (2 * 4) / 0.25, abs=0.005)
