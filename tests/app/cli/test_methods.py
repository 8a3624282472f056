"""Every method on a user's own file."""

import json
from pathlib import Path

import numpy as np
import pytest

import looplab

STEP_METHODS = ["output-error", "two-point", "area", "nelder-mead", "integral-equation"]


def save(time, input, output):
    rows = np.column_stack([time, input, output])
    np.savetxt("log.csv", rows, delimiter=",", header="t,u,y", comments="")


@pytest.fixture
def cooling(folder):
    """A step downward, with a negative gain and an offset, in milliseconds."""
    time = np.arange(0, 60_000, 50)
    save(time, 40 - 15 * (time >= 2000), 300 - 45 * np.expm1(-np.maximum(time - 3500, 0) / 4000))


@pytest.mark.slow
def test_all_compares_those_that_apply(cli, cooling):
    status, out, err = cli("fit", "log.csv", "--method", "all")
    assert (status, err) == (0, "")
    for words in (
        "found no oscillation",
        "an input that keeps moving",
        "is a step, so it is taken",
    ):
        assert words in " ".join(out.split())
    files = {file.name for file in Path("results/log").glob("[!.]*")}
    assert files == {"fits.json", "fit-all.png", "residuals.png", "report.html"}
    fits = json.loads(cli("fit", "log.csv", "--method", "all", "--json").out)
    assert sorted(fit["method"] for fit in fits) == sorted(STEP_METHODS)
    for fit in fits:
        assert list(fit["parameters"].values()) == pytest.approx([-3, 4000, 1500, 300], rel=3e-3)


def test_a_narrow_screen_breaks_no_number(cli, cooling, monkeypatch):
    wide = cli("fit", "log.csv", "--method", "all", "--no-plots").out.split()
    monkeypatch.setenv("COLUMNS", "40")
    narrow = cli("fit", "log.csv", "--method", "all", "--no-plots").out.split()
    assert {word for word in wide if "─" not in word} <= set(narrow)


def test_all_hands_an_option_to_the_methods_that_have_it(cli, cooling):
    fits = json.loads(
        cli("fit", "log.csv", "--method", "all", "--option", "initial=true", "--json").out
    )
    assert {f["method"] for f in fits if "initial" in f["parameters"]} == {
        "output-error",
        *STEP_METHODS[3:],
    }
    outcome = cli("fit", "log.csv", "--method", "all", "--option", "inital=true")
    assert (outcome.status, "Did you mean 'initial'?" in outcome.err) == (2, True)
    outcome = cli("fit", "log.csv", "--method", "all", "--model", "transfer-function")
    assert (outcome.status, outcome.err.count("\n")) == (2, 8)


def test_options_and_the_offset_come_from_the_command_line(cli, cooling):
    options = ["--option", "start=[-1, 2000, 1000]", "--option", "tolerance=1e-6", "--offset", 300]
    fit = json.loads(cli("fit", "log.csv", "--method", "nelder-mead", *options, "--json").out)
    assert list(fit["parameters"].values()) == pytest.approx([-3, 4000, 1500, 300], rel=1e-5)
    assert "offset" not in fit["stderr"]
    assert fit["details"]["evaluations"] > 50


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario, changes, method, flags, truth",
    [
        ("soltesz-grid", {}, "relay-newton", ["--u0", 0], [1, 0.8, 0.2]),
        ("odwyer-ringwood-blind", {}, "recursive-gradient", ["--u0", 0], [2, 0.7, 10]),
        ("gerov-jovanovic-noise", {"deviation": 0}, "lambert-w", [], [1, 1, 0.1]),
    ],
)
@pytest.mark.usefixtures("quick_figures")
def test_the_other_methods_fit_draw_and_report(cli, scenario, changes, method, flags, truth):
    result = looplab.load(scenario).simulate(changes)
    save(result.time, result["u"], result["y"])
    assert cli("fit", "log.csv", "--method", method, *flags).status == 0
    (fit,) = json.loads(Path("results/log/fits.json").read_text())
    assert list(fit["parameters"].values())[:3] == pytest.approx(truth, rel=1e-3)
    assert fit["warnings"] == []
    assert Path(f"results/log/fit-{method}.png").exists()


def test_the_list_shows_a_methods_options(cli):
    out = " ".join(cli("list", "integral-equation").out.split())
    assert "assumes one step" in out
    assert "estimator iv instrumental variables" in out
