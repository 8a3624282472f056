"""What a report says. test_report_browser.py has what it does."""

import hashlib
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from looplab._report.origin import Provenance

pytestmark = pytest.mark.usefixtures("quick_figures")

LOOP = """
parameters: {k: 1, twice: 2 * k}
solver: {step: 0.5, stop: 4, backend: python}
seed: 7
blocks:
  log: {type: file, file: FILE, time: t, column: y}
  y: {type: gain, gain: twice, in: log}
record: y
"""


@pytest.fixture
def typed(cli, monkeypatch):
    """Run a command as a shell would, and give its report."""

    def run(*words, out):
        words = [*map(str, words), "--out", str(out)]
        monkeypatch.setattr(sys, "argv", ["looplab", *words])
        outcome = cli(*words)
        assert outcome.status == 0, outcome.err
        return Path(out, "report.html").read_text(encoding="utf-8")

    return run


def rows_of(report):
    rows = [re.findall("<td>(.*?)</td>", row) for row in re.findall("<tr>.*</tr>", report)]
    return {row[0]: row[1:] for row in rows if row}


def write_log(file):
    time = np.arange(60.0)
    output = -2 * np.expm1(-np.maximum(time - 8, 0) / 9) + np.random.default_rng(0).normal(
        0, 0.01, 60
    )
    np.savetxt(file, np.c_[time, time >= 5, output], delimiter=",", header="t,u,y", comments="")


@pytest.mark.slow
def test_it_has_the_values_that_were_used_and_a_command_that_gives_it_again(typed, folder):
    write_log("log.csv")
    Path("a.yaml").write_text(LOOP.replace("FILE", (folder / "log.csv").as_posix()))
    report = typed("run", folder / "a.yaml", "--set", "k=1 / 8", out=folder / "first")
    rows = rows_of(report)
    assert (rows["k"], rows["twice"]) == (
        ["0.125", "= 1 / 8; set for this run"],
        ["0.25", "= 2 * k"],
    )
    assert "<td>y</td><td>gain</td><td>gain = 0.25" in report
    assert rows["seed"] == ["7"]
    assert hashlib.sha256(Path("log.csv").read_bytes()).hexdigest()[:12] in report
    assert folder.name not in report
    command = shlex.split(rows["command"][0].replace("&#39;", "'"))
    assert command == ["looplab", "run", "a.yaml", "--set", "k=1 / 8"]
    assert typed(*command[1:], out="second") == report


@pytest.mark.slow
def test_several_fits_have_their_intervals(typed, folder):
    write_log("log.csv")
    Path("a.yaml").write_text(
        "data: {file: log.csv}\nidentify: {methods: [output-error, area]}\nfigures: []"
    )
    report = typed("run", folder / "a.yaml", out="first")
    low, high = re.search(r"<td>gain</td><td>[^<]*</td><td>(\S+) to (\S+)</td>", report).groups()
    assert float(low) < 2 < float(high) < float(low) + 0.05
    assert folder.name not in report


def test_files_of_one_name_are_told_apart_and_the_circumstances_are_left_out(folder, monkeypatch):
    files = [folder / "monday" / "log.csv", folder / "friday" / "log.csv"]
    words = ["fit", *map(str, files), "--out=x", "--scheduler", "host:1", "--resume", "--u0", "1"]
    monkeypatch.setattr(sys, "argv", ["looplab", *words])
    rows = dict(Provenance("fit", files).part().table.rows)
    assert rows["command"] == "looplab fit monday/log.csv friday/log.csv --u0 1"
    assert "command" not in dict(Provenance("tune").part().table.rows)
