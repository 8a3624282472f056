"""What a newcomer stumbles over, and what looplab then says."""

import json
from pathlib import Path

import numpy as np
import pytest

import looplab
from looplab import blocks as b

LOOP = "solver: {stop: 1}\nblocks:\n  r: {type: step}\n  y: {type: integrator, in: e}\n  e: %s\n"


@pytest.mark.parametrize(
    "block, words",
    [
        ("{type: sum, in: r - y}", "in: [r, -y]"),
        ("{type: sum, in: r+y}", "in: [r, y]"),
        ("{type: sum, in: [r, - y]}", "no space after a minus sign"),
        ("{type: tf, in: r}", "Did you mean 'transfer_function'?"),
    ],
)
def test_a_usual_slip_gets_its_remedy(refusal, block, words):
    assert words in refusal(LOOP % block)


@pytest.mark.parametrize("extra, words", [("kp=2", "--set kp=2"), ("b.yaml", "one file at a time")])
def test_a_further_argument_is_refused(cli, extra, words):
    outcome = cli("run", "pi-loop", extra)
    assert (outcome.status, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "inputs, is_unstable", [("[r, y]", True), ("[r, -y]", False), ("r", False)]
)
def test_a_signal_that_runs_away_is_pointed_out(cli, inputs, is_unstable):
    Path("a.yaml").write_text(LOOP % f"{{type: sum, in: {inputs}}}")
    outcome = cli("run", "a.yaml", "--set", "solver.stop=10", "--no-plots")
    assert ("'y' grows without bound" in outcome.out) == is_unstable


def test_a_fit_of_two_arrays_asks_for_three():
    with pytest.raises(looplab.InputError, match="three arrays"):
        looplab.fit(np.ones(20), np.ones(20))


def test_a_bundled_scenario_that_hides_the_users_copy_says_so(cli):
    assert cli("new", "pi-loop").status == 0
    with pytest.warns(looplab.LooplabWarning, match="For your own file, name pi-loop.yaml"):
        looplab.load("pi-loop")


def test_a_report_that_is_out_of_date_goes_with_a_word(cli):
    Path("a.yaml").write_text(LOOP % "{type: sum, in: [r, -y]}" + "figures: []")
    assert cli("run", "a.yaml").err == ""
    assert "report.html showed the earlier results" in cli("run", "a.yaml", "--no-plots").err


def test_settings_have_the_unit_of_the_fits_time(cli):
    time = np.arange(60) / 4
    rows = np.column_stack([time, time >= 1, -np.expm1(-np.maximum(time - 2, 0) / 3)])
    np.savetxt("log.csv", rows, delimiter=",", header="time [min],u,y", comments="")
    wanted = "--rule", "simc", "--controller", "pi", "--no-plots"
    assert "Times are in min." in cli("fit", "log.csv", "--tune", *wanted).out
    assert "Times are in min." in cli("tune", "results/log", *wanted).out
    assert json.loads(Path("results/log/fits.json").read_text())[0]["data"]["time_unit"] == "min"


def test_a_fit_doubts_the_hold_of_a_controller_that_moves_only_for_a_while(wire):
    """Its delay is then short by up to half a sample, which here is many standard errors."""
    run = wire(
        r=b.Step(time=1),
        e=(b.Sum(), "r", "-y"),
        u=(b.PID(kp=0.4, ti=2), "e"),
        plant=(b.FOPDT(1.25, 2, 0.9), "u"),
        noise=b.Noise(power=1e-6, sample_time=0.2),
        y=(b.Sum(), "plant", "noise"),
    ).simulate(stop=60, step=0.2)
    with pytest.warns(looplab.LooplabWarning) as caught:
        fit = looplab.fit(run.time, run["u"], run["y"])
    assert any("taken as held" in str(each.message) for each in caught)
    assert 0 < 0.9 - fit.parameters["delay"] < 0.1
