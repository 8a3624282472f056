import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import looplab
from looplab.blocks._core.registry import BLOCK_TYPES

EXAMPLE = Path(__file__).parents[2] / "examples" / "looplab-example"
PLUGIN = '''
from dataclasses import dataclass
from looplab.blocks import Block, parameter
from looplab.identification import FOPDTModel, Record

@dataclass(frozen=True)
class PowerLaw(Block):
    """The input to a power."""
    exponent: float = parameter("the power to raise it to", default=2.0, above=0)
    def output(self, x, u):
        return u ** self.exponent

def fixed_lag(record: Record, lag: float = 1.0) -> FOPDTModel:
    """Only the gain is read."""
    return FOPDTModel(record.step_response().gain, lag, 0)
'''
SCENARIO = """
solver: {step: 0.1, stop: 30}
blocks:
  u: {type: step, time: 1, after: 2}
  v: {type: power_law, exponent: 3, in: u}
  y: {type: fopdt, gain: 1, time_constant: 0.5, in: v}
identify: {input: u, output: y, methods: [{name: fixed-lag, lag: 1/2}]}
"""
EXPECTED = pytest.approx({"gain": 4, "time_constant": 0.5, "delay": 0, "offset": 0})


@pytest.fixture
def files(folder):
    Path("mine.py").write_text(PLUGIN)
    Path("loop.yaml").write_text(SCENARIO)


def fitted():
    return json.loads(Path("results/loop/fits.json").read_text())[0]["parameters"]


def test_a_local_file_runs_only_when_it_is_named(cli, files):
    assert "no block type 'power_law'" in cli("run", "loop.yaml").err
    assert cli("run", "loop.yaml", "--plugin", "mine.py", "--no-plots").status == 0
    assert fitted() == EXPECTED


def test_listing_schema_and_checks_come_from_the_class(cli, files):
    assert (
        "the power to raise it to; above 0" in cli("list", "power_law", "--plugin", "mine.py").out
    )
    assert "the power to raise it to" in cli("schema").out
    assert "must be above 0" in cli("check", "loop.yaml", "--set", "v.exponent=-1").err


@pytest.mark.slow
def test_the_example_package_installs_and_needs_no_flag(folder):
    def run(*command, **environment):
        done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    shutil.copytree(EXAMPLE, "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "--isolated", "--no-cache-dir"]
    run(*pip, "install", *offline, "--target", "installed", "./source")
    program = shutil.which("looplab", path=sysconfig.get_path("scripts"))
    done = run(program, "run", "source/oven.yaml", "--no-plots", PYTHONPATH="installed")
    assert "warning" not in done.stderr

    signals = np.genfromtxt("results/oven/signals.csv", delimiter=",", names=True)
    heating, cooling = np.clip(signals["time"] - 1.5, 0, 59), np.maximum(signals["time"] - 60.5, 0)
    assert_allclose(signals["y"], 2 * (1 - np.exp(-heating / 3)) * np.exp(-cooling / 8), atol=1e-8)
    [fit] = json.loads(Path("results/oven/fits.json").read_text())
    area = 0.025 / np.tanh(0.025 / 3)  # under exp(-t / 3), by trapezoids of 0.05
    expected = {"gain": 1, "time_constant": area, "delay": 0.5, "offset": 0}
    assert fit["parameters"] == pytest.approx(expected, abs=1e-5)


def test_a_broken_entry_point_leaves_the_others(files, folder, monkeypatch):
    metadata = Path("mine-1.0.dist-info")
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[looplab.blocks]\nbroken = absent:Thing\nwhole_module = mine\n"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(BLOCK_TYPES, "_plugins", None)
    with pytest.warns(looplab.LooplabWarning, match="absent:Thing was left out"):
        assert {"gain", "power_law"} <= set(BLOCK_TYPES.all())
    del sys.modules["mine"]


@pytest.mark.parametrize(
    "text, words",
    [
        ("x = 1\n1 / 0", "mine.py:2: the plug-in failed: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("x = 1", "defines no Block"),
        (PLUGIN.replace("PowerLaw", "Gain"), "'gain' already exists"),
    ],
)
def test_a_faulty_plug_in_gets_a_message(cli, text, words):
    Path("mine.py").write_text(text)
    status, _, err = cli("list", "--plugin", "mine.py")
    assert status == 2
    assert words in err


def test_what_a_method_returns_is_checked(folder):
    @looplab.register
    def hopeless(record):
        return looplab.identification.FOPDTModel(1, float("nan"), 0)

    with pytest.raises(looplab.FitError, match="'hopeless' found no usable model"):
        looplab.fit(range(9), range(9), range(9), method="hopeless")
