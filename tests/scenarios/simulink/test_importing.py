"""`looplab import`, and the public models."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import looplab
from looplab.scenarios._simulink.translation import translate


@pytest.fixture
def loop(sl):
    b = sl.block
    blocks = {
        "Step": b("Step"),
        "Sum": b("Sum", "Step", "Plant", Inputs="|+-"),
        "PID": b("slpidlib/PID Controller", "Sum", P="Kp", I="Kp/Ti"),
        "Plant": b("TransferFcn", "PID", Numerator="num", Denominator="[tau 1]"),
        "y": b("Outport", "Plant"),
    }
    Path("init.m").write_text("Kp = 2; tau = 3; Ti = tau; num = [0.5];")
    return sl.write(blocks, name="loop")


def test_the_imported_file_is_one_that_a_person_would_write(cli, loop):
    assert cli("import", loop, "--workspace", "init.m", "-o", "mine.yaml").status == 0
    assert Path("mine.yaml").read_text().partition("format: 1\n")[2] == (
        "title: loop\n\nparameters:\n  Kp: 2\n  tau: 3\n  Ti: tau\n  num: 0.5\n\n"
        "solver: {method: ode4, step: 0.1, events: grid, stop: 2}\n\nblocks:\n"
        "  Step:  {type: step, time: 1}\n"
        "  Sum:   {type: sum, in: [Step, -Plant]}\n"
        "  PID:   {type: pid, kp: Kp, ki: Kp / Ti, in: Sum}\n"
        "  Plant: {type: transfer_function, numerator: [num], denominator: [tau, 1], in: PID}\n"
        "  y:     {type: output, in: Plant}\n\nrecord: [y]\n"
    )


def test_the_imported_file_gives_the_models_numbers_and_can_be_swept(cli, loop):
    cli("import", loop, "--workspace", "init.m")
    cli("run", loop, "--workspace", "init.m", "--set", "Kp=4", "--no-plots", "--out", "a")
    cli("run", "loop.yaml", "--set", "Kp=4", "--no-plots", "--out", "b")
    assert Path("a/signals.csv").read_text() == Path("b/signals.csv").read_text()
    study = {
        "solver.events": "locate",
        "sweep": {"vary": {"tau": [1, 2]}, "measure": {"m": "max(y)"}},
    }
    peaks = looplab.load("loop.yaml", study).sweep()["m"]
    assert_allclose(peaks, 1 - np.exp([-1, -0.5]), atol=1e-5)


def test_missing_variables_are_listed_at_once_and_left_to_fill_in(cli, loop):
    outcome = cli("run", loop, "--set", "Ti=1")
    assert outcome.status == 2
    assert "  Kp, for 'PID'\n  num, for 'Plant'\n  tau, for 'Plant'\n" in outcome.err
    outcome = cli("import", loop)
    assert (outcome.status, "Ti, for 'PID'" in outcome.err) == (0, True)
    names = yaml.safe_load(Path("loop.yaml").read_text())["parameters"]
    assert names == dict.fromkeys(["Kp", "Ti", "num", "tau"])
    assert "parameter 'Kp': it has no value. Fill one in" in cli("check", "loop.yaml").err
    values = {"Kp": 2, "Ti": 3, "num": [1, 1], "tau": 3}
    filled, direct = (looplab.load(file, values).simulate()["y"] for file in ("loop.yaml", loop))
    assert_array_equal(filled, direct)


def test_what_needs_the_sizes_of_missing_variables_is_left_to_fill_in_itself(sl):
    blocks = {"G": sl.block("TransferFcn", Denominator="conv(a, b)")}
    blocks["S"] = sl.block("StateSpace", A="A - B*K")
    text = translate(sl.write(blocks), "m", [], {}).text
    assert "G_Denominator: null  # fill in; it stands for conv(a, b)" in text
    assert "a: A - B @ K" in text


def test_import_never_overwrites_a_file_of_the_users(cli, loop):
    assert cli("import", loop).status == cli("import", loop).status == 0
    Path("loop.yaml").write_text("mine")
    for target in ("loop.yaml", loop, "."):
        assert cli("import", loop, "-o", target).status == 2
    assert Path("loop.yaml").read_text() == "mine"


def test_a_misspelt_setting_and_a_needless_workspace_are_refused(cli, loop):
    assert "Did you mean 'tau'?" in cli("run", loop, "--workspace=init.m", "--set=Tau=1").err
    assert "it has no variable 'kp'" in cli("import", loop, "--set=kp=1").err
    assert "is for a Simulink model" in cli("run", "pi-loop", "--workspace=init.m").err


@pytest.mark.parametrize("name", ["a\nblocks {}", "null", "t", "1e3", "'\"#]}", "é\x85\u2028", "-"])
def test_any_name_stays_text(sl, name):
    blocks = {name: sl.block("Constant", Value=3), f"{name} 2": sl.block("Scope", name)}
    result = sl.run(blocks, name=name.replace("\n", ""))
    assert [result[each][0] for each in result.names] == [3]


def quietly(file, values=None, **options):
    with warnings.catch_warnings(action="ignore", category=looplab.LooplabWarning):
        return looplab.load(file, values, **options).simulate()


@pytest.mark.slow
def test_the_recorded_cases_match_simulink(shared):
    folder = shared / "simulink" / "recorded"
    cases = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert cases
    for case in cases:
        workspace = [folder / case["workspace"]] if case["workspace"] else []
        result = quietly(folder / case["model"], workspace=workspace)
        time, *columns = np.loadtxt(folder / case["expected"], delimiter=",", skiprows=1).T
        for column in columns:
            errors = (abs(np.interp(time, result.time, result[n]) - column).max() for n in result)
            assert min(errors) <= case["tolerance"] * np.ptp(column), case["case"]


@pytest.mark.slow
def test_the_public_models_import_and_have_their_scopes_ranges(shared):
    """`benchmarks/simulink.py` runs them all."""
    folder, refused = shared / "simulink" / "models", []
    models = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    for model in models:
        try:
            translate(folder / model["file"], model["file"], [], {})
        except looplab.InputError:
            refused.append(model["file"])
        for scope in model.get("scope_ranges", ()):
            result, ends = quietly(folder / model["file"]), [scope["min"], scope["max"]]
            errors = (abs(np.subtract(ends, [result[n].min(), result[n].max()])) for n in result)
            assert min(map(max, errors)) < 1e-4 * np.ptp(ends), model["file"]
    assert len(refused) <= 2, refused
