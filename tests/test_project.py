"""The docs' examples run, and the reference is current."""

import re
import runpy
import shlex
import sys
import types
import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

import looplab
from looplab._papers import comparison as _comparison
from looplab._papers import paper_files as _papers
from looplab._papers.paper_files import bundled_papers
from looplab.scenarios._format import (
    analyse,
    data,
    figures,
    identify,
    scenario,
    subsystems,
    sweep,
    tables,
)

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN_ELSEWHERE = re.compile(f"reproduce (all|{'|'.join(bundled_papers())})")  # by test_papers.py


def examples(page):
    """The language, the title and the text of each fenced block."""
    fence = r'^```(\w+)[^\n"]*(?:"(.*)")?\n((?s:.*?))^```'
    return re.findall(fence, page.read_text(encoding="utf-8"), re.MULTILINE)


def run_commands(text, cli):
    printed = ""
    for line in text.splitlines():
        command = re.search(r"(?:^|bin/)looplab (.*)", line)
        if command and not RUN_ELSEWHERE.match(command[1]):
            outcome = cli(*shlex.split(command[1], comments=True))
            assert outcome.status == 0, (line, outcome.err)
            printed += outcome.out
    return printed


def words_by_line(text):
    return {" ".join(line.split()) for line in text.splitlines()}


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, monkeypatch):
    """A block with a title is a file, or a part of one. The others run in order, in one folder."""
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    plugins, printed = [], ""
    for language, title, text in examples(page):
        if title.startswith("a part of "):
            source = title.removeprefix("a part of ")
            whole = printed if source == "the output" else Path(source).read_text(encoding="utf-8")
            assert words_by_line(text) - words_by_line(whole) == set(), whole
        elif title:
            Path(title).write_text(text, encoding="utf-8")
            if language == "python":
                plugins += ["--plugin", title]
            if language == "yaml" and "\nexperiments:" not in text:  # a paper is no scenario
                assert cli("check", title, *plugins).status == 0
        elif language == "python":
            with warnings.catch_warnings(action="ignore", category=looplab.LooplabWarning):
                exec(text, vars(module))
        elif language == "sh":
            printed = run_commands(text, cli)
        else:
            assert language != "yaml", "a scenario needs a title, to be checked"
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """`mkdocs build --strict` checks the anchors too, but neither the README nor <img>."""
    targets = re.findall(
        r'(?:\]\(|src=")([\w./-]+)(?:#[\w-]+)?[)"]', page.read_text(encoding="utf-8")
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "renew.py"))["pages"]().items():
        stored = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert stored == text, f"docs/{name} is stale. Run: python docs/renew.py"


def test_a_docstring_s_sections_become_lists_and_fenced_examples():
    def double(x, y):
        """Double a
        number.

        Parameters
        ----------
        x, y : float
            The first line
            and the second.

        Returns
        -------
        float
            Twice `x`.

        Examples
        --------
        With an integer:

        >>> double(2, 0)
        4
        """

    assert runpy.run_path(str(ROOT / "docs" / "renew.py"))["_docstring"](double) == [
        "Double a number.",
        "**Parameters**",
        "- `x`, `y` (float): The first line and the second.",
        "**Returns**",
        "- `float`: Twice `x`.",
        "**Examples**",
        "With an integer:",
        "```pycon\n>>> double(2, 0)\n4\n```",
    ]


def test_the_plug_in_page_shows_the_example_package():
    shown = {title: text for _, title, text in examples(ROOT / "docs" / "plugins.md")}
    for name in ("looplab_example.py", "oven.yaml", "pyproject.toml"):
        assert shown[name] == (ROOT / "examples/looplab-example" / name).read_text(encoding="utf-8")


def test_every_key_of_the_format_is_documented():
    page = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    sections = (
        scenario.TOP,
        scenario.RECORD,
        scenario.SOLVER,
        data.DATA,
        identify.IDENTIFY,
        figures.FIGURE,
    )
    assert [key for section in sections for key in section.keys if f"`{key}`" not in page] == []
    for name, sections in (
        ("structure.md", [subsystems.SUBSYSTEM]),
        ("analysis.md", [analyse.ANALYSE, analyse.STEADY, analyse.LINEARISE, analyse.STEP]),
        ("studies.md", [figures.PANEL, figures.CURVE, tables.TABLE]),
        ("studies.md", [sweep.SWEEP, sweep.EVENLY_SPACED, *sweep.DRAWS.values()]),
        ("papers.md", [_papers.PAPER, _papers.EXPERIMENT, _comparison.COMPARISON]),
    ):
        page = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert [key for each in sections for key in each.keys if f"`{key}`" not in page] == []
