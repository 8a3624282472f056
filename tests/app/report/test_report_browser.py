"""Reports in headless Chromium, used as a reader would use them."""

import base64
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from looplab._report.figures import Image, image_of
from looplab._report.page import Chapter, write_report
from looplab.diagrams._figures.description import Curve, Panel
from looplab.diagrams._figures.layout import arrange
from looplab.scenarios._sweeps.plots import sweep_figure

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_figures")]

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1000,1400"
)
MARKUP = "</script><b>$$x$$ <!--&amp;%{y}{{1}}@x"
LINK = "<a href=//a>_</a>"
SPIKE = 1_234_567

# Scripts whose arguments are a figure's name, a panel's number and, for PLACE, a point.
PANEL = """
const canvas = document.querySelectorAll(`[data-name=${arguments[0]}] .canvas`)[arguments[1]];
const view = [...Bokeh.index].find((each) => canvas.contains(each.el));
const {x_range, y_range} = view.model;
"""
RANGES = PANEL + "return [x_range.start, x_range.end, y_range.start, y_range.end];"
PLACE = (
    PANEL
    + """canvas.scrollIntoView({block: "center"});
const {left, top} = canvas.getBoundingClientRect(), {x_scale, y_scale} = view.frame;
return [left + x_scale.compute(arguments[2]), top + y_scale.compute(arguments[3])];"""
)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    if not (program and driver):
        pytest.skip("Chromium and chromedriver are not on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), *(["--no-sandbox"] if is_root else [])]:
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING", "performance": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        # Given a driver, selenium does not start its manager, which downloads and counts users.
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            yield chrome


class Page:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def open(self, folder, width=1000):
        size = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.browser.get_log("performance")
        self.address = Path(folder, "report.html").resolve().as_uri()
        self.browser.get(self.address)
        self.until(lambda: self.run("return document.body.dataset.ready"))

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.browser, 60, 0.1).until(lambda _: condition())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        return [each.text for each in self.all(selector)]

    def ranges(self, figure, panel):
        return self.run(RANGES, figure, panel)

    def _pointer(self):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        actions = ActionBuilder(self.browser, duration=0)
        return actions, actions.pointer_action

    def read(self, figure, panel, x, y):
        actions, pointer = self._pointer()
        pointer.move_to_location(*self.run(PLACE, figure, panel, x, y))
        actions.perform()
        return self.texts(".readout div")

    def zoom(self, figure, panel, start, end):
        before = self.ranges(figure, panel)
        first, last = (np.array(self.run(PLACE, figure, panel, *each)) for each in (start, end))
        actions, pointer = self._pointer()
        pointer.move_to_location(*first).pointer_down()
        for place in np.linspace(first, last, 4)[1:]:
            pointer.move_to_location(*place)
        pointer.pointer_up()
        actions.perform()
        self.until(lambda: self.ranges(figure, panel) != before)

    def requests(self):
        events = (
            json.loads(each["message"])["message"] for each in self.browser.get_log("performance")
        )
        sent = (
            e["params"]["request"]["url"]
            for e in events
            if e["method"] == "Network.requestWillBeSent"
        )
        return {url for url in sent if not url.startswith("data:")}


@pytest.fixture
def page(browser):
    """Whatever a test does, the page asks for nothing but itself and logs no complaint."""
    yield (page := Page(browser))
    assert page.requests() == {page.address}
    assert browser.get_log("browser") == []


def test_a_run_can_be_zoomed_read_and_printed_and_its_markup_stays_text(cli, page):
    odd = {"label": MARKUP, "unit": "<i>"}
    scenario = {
        "title": MARKUP,
        "solver": {"step": 0.125, "stop": 10, "backend": "python"},
        "blocks": {
            "u": {"type": "step", "time": 1, "label": LINK, "unit": "<i>"},
            "y": {"type": "fopdt", "gain": 2, "time_constant": 3, "in": "u", **odd},
            "held": {"type": "zero_order_hold", "sample_time": 1, "in": "y"},
        },
        "figures": [{"name": "all", "caption": MARKUP, "panels": [["u", "y"], ["held"]]}],
    }
    Path("a.yaml").write_text(json.dumps(scenario))
    assert cli("run", "a.yaml", "--out", "out").status == 0
    page.open("out")
    assert page.texts("h1, .plot > .title, figcaption") == [MARKUP] * 3
    assert page.texts(".legend button") == [f"{LINK} [<i>]", f"{MARKUP} [<i>]"]
    exact = f"{-2 * np.expm1(-1):.7g}"
    assert page.read("all", 0, 4, 1.26) == [
        "time: 4",
        f"{LINK} [<i>]: 1",
        f"{MARKUP} [<i>]: {exact}",
    ]
    assert page.all("a, b, i") == []
    glyphs = PANEL + "return view.model.renderers.map((each) => each.glyph.type)"
    assert [page.run(glyphs, "all", panel) for panel in (0, 1)] == [["Step", "Line"], ["Step"]]

    whole = page.ranges("all", 1)
    page.zoom("all", 0, (2, 1.8), (6, 0.4))
    assert page.ranges("all", 0) == pytest.approx([2, 6, 0.4, 1.8], abs=0.05)
    assert page.ranges("all", 1) == [*page.ranges("all", 0)[:2], *whole[2:]]
    page.all(".controls button")[0].click()
    assert page.ranges("all", 1) == whole
    page.all(".legend button")[1].click()
    assert page.read("all", 0, 4, 1) == ["time: 4", f"{LINK} [<i>]: 1"]

    diagram, picture = page.all("figure img")
    assert (diagram.is_displayed(), picture.is_displayed()) == (True, False)
    printed = base64.b64decode(page.browser.print_page())
    assert printed.startswith(b"%PDF")
    assert len(re.findall(rb"/Type /Page\b", printed)) <= 2
    assert re.search(rb"/Subtype /Image\s+/Width 960\b", printed)  # the whole picture


def test_a_spike_in_millions_of_rows_a_map_and_a_wide_drawing(page, tmp_path):
    t = np.arange(3_000_000) / 1000
    y = np.sin(t / 100)
    y[[SPIKE - 3, SPIKE, SPIKE + 3]] = np.nan, 7.654321, np.inf
    long = image_of("long", "", arrange([Panel([Curve(t, y, label="y")])]), ["png"])
    a, b = np.indices((8, 7)).reshape(2, -1)
    runs = {"a": a + 1.0, "b": np.array([f"$$b{each}$$" for each in b]), "z": 10.0 * a + b}
    grid = image_of("map", "", sweep_figure(runs, ["a", "b"], [], ["z"], ""), ["png"])
    svg = b'<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="50"/>'
    drawings = [Image(f"d{width}", "", {"svg": svg % width}) for width in (200, 3000)]
    write_report(tmp_path, [Chapter("Title", images=[*drawings, long, grid])])
    assert (tmp_path / "report.html").stat().st_size < 1_500_000
    page.open(tmp_path, width=400)

    assert page.read("long", 0, t[SPIKE] + 10, 7) == ["time: 1234.567", "y: 7.654321"]
    page.zoom("long", 0, (1100, 7.9), (1400, -1))
    shown = [float(line.split()[1]) for line in page.read("long", 0, 1300, np.sin(13))]
    assert shown == pytest.approx([shown[0], np.sin(shown[0] / 100)], abs=1e-6)
    assert shown[0] == pytest.approx(1300, abs=3)
    assert page.read("map", 0, 3, 5) == ["a: 3", "b: $$b5$$", "z: 25"]

    small, wide = page.all(".drawing img")
    assert (small.size["width"], wide.size["width"] <= 400) == (200, True)
    wide.click()
    assert wide.size["width"] == 3000
    assert page.run("return document.documentElement.scrollWidth") <= 400
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert wide.size["width"] <= 400
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_a_guide_is_not_read_as_data(cli, page):
    Path("a.yaml").write_text(
        "solver: {step: 0.5, stop: 1, backend: python}\nfigures: [{bode: u, name: bode}]\nblocks:\n"
        "  u: {type: gain, gain: -0.5, in: y}\n"
        "  y: {type: fopdt, gain: 1, time_constant: 1, delay: 1, in: u}\n"
    )
    assert cli("run", "a.yaml", "--out", "out").status == 0
    page.open("out")
    # The bar of the gain margin ends at 0 dB, where atan(w) + w = pi.
    frequency, gain = (float(line.split()[-1]) for line in page.read("bode", 0, 2.0288, 0))
    assert gain == pytest.approx(20 * np.log10(0.5 / np.hypot(1, frequency)), abs=1e-4)


def test_without_scripts_the_figures_are_pictures(browser, tmp_path):
    curve = Curve(np.arange(3.0), np.arange(3.0))
    image = image_of("line", "", arrange([Panel([curve])]), ["png"])
    write_report(tmp_path, [Chapter("Title", images=[image])])
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.get((tmp_path / "report.html").as_uri())
        assert browser.find_element("css selector", "figure img").size["width"] > 300
        assert browser.find_elements("css selector", ".plot") == []
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
