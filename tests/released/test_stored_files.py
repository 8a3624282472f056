"""Files that a5ce35a wrote open, whole. They stand for users' files, so never edit them."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import looplab


@pytest.fixture(autouse=True)
def _stored(folder):
    shutil.copytree(Path(__file__).with_name("a5ce35a"), folder, dirs_exist_ok=True)


def test_a_saved_scenario_runs_and_is_known_as_unedited():
    scenario = looplab.load("saved.yaml")
    result = scenario.simulate()
    assert (scenario.title, result.names) == ("A saved loop", ("y",))
    exact = -2 / 3 * np.expm1(-3 * np.maximum(result.time - 0.5, 0))
    assert_allclose(result["y"], exact, atol=1e-8)
    looplab.save(scenario.diagram, "saved.yaml", stop=5)
    assert looplab.load("saved.yaml").simulate().time[-1] == 5


def test_a_scenario_gives_its_stored_signals_and_fit():
    stored, scenario = looplab.read_record("run/signals.csv"), looplab.load("lag.yaml")
    assert_allclose(scenario.simulate()["y"], stored.output, atol=1e-12)
    [fit] = json.loads(Path("run/fits.json").read_text())
    assert scenario.identify()[0].parameters == pytest.approx(fit["parameters"], abs=1e-6)


def test_a_stored_fit_is_tuned(cli):
    outcome = cli("tune", "run/fits.json", "--rule", "simc", "--controller", "pi", "--json")
    model = json.loads(Path("run/fits.json").read_text())[0]["parameters"]
    gain = model["time_constant"] / (2 * model["gain"] * model["delay"])
    assert json.loads(outcome.out)["kp"] == pytest.approx(gain)


def test_a_results_folder_is_replaced_but_for_what_the_user_edited(cli):
    Path("run/signals.csv").write_text("edited")
    outcome = cli("run", "lag.yaml", "--out", "run", "--no-plots", "--set", "K=5")
    assert outcome.status == 0
    assert [file.name for file in Path("run").glob("*edited*")] == ["signals-edited-1.csv"]
    [fit] = json.loads(Path("run/fits.json").read_text())
    assert fit["parameters"]["gain"] == pytest.approx(5, 0.01)


def test_an_answer_key_marks_answers(cli):
    Path("answers.csv").write_text("id,gain,time_constant,delay\ns001,2.79,2.2,2.9\ns002,1,9,9\n")
    assert cli("exercise", "mark", "key.json", "answers.csv", "--out", "marks.csv").status == 0
    with Path("marks.csv").open(encoding="utf-8-sig") as file:
        marks = {row["id"]: float(row["mark"]) for row in csv.DictReader(file)}
    assert marks == {"s001": 100, "s002": 0}


def test_a_stopped_sweep_goes_on_from_its_journal():
    shares = []
    with pytest.warns(looplab.LooplabWarning, match="3 of 9 runs failed"):
        sweep = looplab.load("sweep.yaml").sweep(resume="sweep.journal", progress=shares.append)
    assert shares[0] == 7 / 9
    exact = np.where(sweep["T"] > 0, -sweep["K"] * np.expm1(-4 / sweep["T"]), np.nan)
    assert_allclose(sweep["final"], exact, 1e-6)
    assert "must be above 0, not -1" in sweep["error"][3]
