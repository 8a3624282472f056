import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

import looplab
from looplab._papers.paper_files import bundled_papers, load_papers
from looplab.scenarios._bundled import bundled

DOCS = Path(__file__).parents[3] / "docs"
FIGURES = {
    "burn-cox": [f"figure-{n}" for n in (1, "2a", "2b", *range(3, 9))],
    "gerov-jovanovic": [f"figure-{n}" for n in range(1, 9)],
    "odwyer-ringwood": [f"figure-{n}{mode}" for n in range(1, 5) for mode in ("", "-blind")]
    + ["section-2", "appendix-b-gain", "appendix-b-time-constant", "appendix-b-delay"],
    "soltesz": [f"figure-{n}" for n in range(1, 9)],
}
TABLES = {
    "burn-cox": ["table-1", *(f"exercise-{n}" for n in range(1, 6))],
    "gerov-jovanovic": [f"table-{n}" for n in range(1, 6)],
}


def comparison(folder):
    with (folder / "comparison.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("papers")
    command = [sys.executable, "-m", "looplab", "reproduce", "all", "--out", out]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=out, check=False)
    assert done.returncode == 0, done.stderr
    assert all(line.startswith("Reproducing") for line in done.stderr.splitlines()), done.stderr
    return out


@pytest.mark.slow
@pytest.mark.parametrize("paper", bundled_papers())
def test_every_figure_and_table_is_written(reproduced, paper):
    folder = reproduced / paper
    for name in FIGURES[paper]:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert all((folder / f"{name}.csv").exists() for name in TABLES.get(paper, []))
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert report.count("<img") == len(list(folder.glob("*.png")))
    assert str(Path(looplab.__file__).parents[1]) not in report


@pytest.mark.slow
@pytest.mark.parametrize("paper", bundled_papers())
def test_every_number_meets_its_reference_and_every_difference_has_a_reason(reproduced, paper):
    rows = comparison(reproduced / paper)
    assert list(rows[0]) == ["item", "published", "computed", "agrees", "note"]
    assert len({row["item"] for row in rows}) == len(rows)
    assert [row for row in rows if re.search("Misses|no reason is known", row["note"])] == []
    for row in rows:
        if not re.fullmatch(r"-?[0-9.]+", row["published"]):
            assert (row["agrees"], "so it is compared with" in row["note"]) == ("true", True), row
        elif row["agrees"] == "false":
            assert "Meets an independent computation" in row["note"], row
    agreeing = sum(row["agrees"] == "true" for row in rows)
    line = next(
        line
        for line in (DOCS / "papers.md").read_text("utf-8").splitlines()
        if f"[`{paper}`]" in line
    )
    assert f"| {agreeing} of {len(rows)} |" in line


@pytest.mark.slow
def test_a_second_run_gives_the_same_numbers(reproduced, cli):
    assert cli("reproduce", "gerov-jovanovic", "--no-plots").status == 0
    assert not list(Path("results/gerov-jovanovic").glob("*.p*"))
    for file in Path("results/gerov-jovanovic").glob("*.csv"):
        assert file.read_bytes() == (reproduced / "gerov-jovanovic" / file.name).read_bytes()


@pytest.mark.slow
def test_every_experiment_is_a_bundled_scenario_that_can_be_copied(cli):
    for experiment in (each for paper in load_papers("all") for each in paper.experiments):
        assert experiment.scenario in bundled()
        assert cli("new", experiment.scenario).status == 0
        assert cli("check", f"{experiment.scenario}.yaml").status == 0


LAG = """\
solver: {step: 0.01, stop: 20}
blocks: {u: {type: step}, y: {type: fopdt, gain: 2, time_constant: 1, in: u}}
figures: [{name: rise, curves: y}]
"""


@pytest.fixture
def reproduce(cli):
    def run(*comparisons, experiments=1):
        Path("lag.yaml").write_text(LAG)
        entry = f"  - {{scenario: lag.yaml, compare: [{', '.join(comparisons)}]}}\n"
        Path("mine.yaml").write_text("title: <script>\nexperiments:\n" + entry * experiments)
        return cli("reproduce", "mine.yaml")

    return run


@pytest.mark.slow
def test_the_rules_of_agreement(reproduce):
    outcome = reproduce(
        "{item: a, computed: {near: last(y), far: last(y) + 1}, published: 2.01, "
        "tolerance: 1%, reason: Why.}",
        "{item: b, computed: last(y), published: 2.1, reference: 2.01, tolerance: 0.001, "
        "agreement: 5%}",
        "{item: =c, computed: {good: last(y), bad: 0 / 0}, at_least: 1}",
        "{item: d, computed: -1 / 0, published: falls, reference: -inf, tolerance: 0}",
    )
    rows = comparison(Path("results/mine"))
    assert [row["agrees"] for row in rows] == ["true", "false", "true", "true", "false", "true"]
    assert [row["note"] for row in rows[:4]] == [
        "",
        "Why.",
        "Misses an independent computation, 2.01 ± 0.001.",
        "No published value, so it is compared with the lower bound 1.",
    ]
    assert rows[3]["item"] == "'=c: good"
    assert "these miss their reference or bound: b, =c: bad" in outcome.err
    assert "<script>" not in Path("results/mine/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "row, words",
    [
        ("{item: a, computed: last(y)}", "needs a published number"),
        ("{item: a, computed: last(y), published: 2}", "needs a 'tolerance'"),
        ("{item: a, computed: last(y), reference: [1, 2], tolerance: 1}", "needs one value"),
        ("{item: a, computed: last(y), reference: two, tolerance: 1}", "must be a number"),
        ("{item: a, computed: last(z), at_most: 1}", "'z' is not defined"),
    ],
)
def test_a_faulty_comparison_has_its_place(reproduce, row, words):
    outcome = reproduce(row)
    assert (outcome.status, outcome.err[:12]) == (2, "mine.yaml:3:")
    assert words in outcome.err
    assert not Path("results").exists()


@pytest.mark.slow
def test_nothing_is_overwritten(reproduce):
    assert "several experiments write rise.png" in reproduce(experiments=2).err
    Path("results/mine").mkdir(parents=True)
    Path("results/mine/rise.pdf").write_text("mine")
    assert "rise.pdf would be overwritten" in reproduce().err
    assert Path("results/mine/rise.pdf").read_text() == "mine"


@pytest.mark.slow
def test_a_file_that_a_plug_in_leaves_open_is_written_whole(cli):
    Path("logging_gain.py").write_text("""\
import os
from looplab.blocks import Block
log = open(f"{os.getpid()}.log", "w")
class LoggingGain(Block):
    def output(self, x, u):
        log.write("traced")
        return 2 * u
""")
    Path("gain.yaml").write_text(
        "solver: {stop: 1}\nblocks: {u: {type: step}, y: {type: logging_gain, in: u}}"
    )
    Path("mine.yaml").write_text(
        "title: Mine\nexperiments:\n"
        "  - {scenario: gain.yaml, compare: [{item: y, computed: last(y), at_least: 2}]}"
    )
    flags = "mine.yaml", "--no-plots", "--plugin", "logging_gain.py"
    subprocess.run([sys.executable, "-m", "looplab", "reproduce", *flags], check=True)
    assert any("traced" in file.read_text() for file in Path().glob("*.log"))


def test_a_misspelt_paper(cli):
    assert cli("reproduce", "soltes")[::2] == (
        2,
        "there is no paper 'soltes'. Did you mean 'soltesz'?\n",
    )
