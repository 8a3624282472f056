"""`looplab run --watch`. In place of waiting, the watcher's pauses do an editor's moves."""

import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from looplab._jobs import file_watcher as _watching
from looplab._jobs import run as _jobs

LOOP = "solver: {step: 0.5, stop: 1}\nblocks:\n  y: {type: constant, value: %s}\n"
PLUGIN = """\
from dataclasses import dataclass
from looplab.blocks import Block

@dataclass(frozen=True)
class %s(Block):
    inputs = ()

    def output(self, x, u):
        return %d.0
"""


def save(name, text):
    """As careful editors do."""
    Path("draft").write_text(text)
    Path("draft").replace(name)


def last_value():
    return float(Path("out/signals.csv").read_text().split(",")[-1])


@pytest.fixture
def watch(cli, monkeypatch):
    """`moves` is a generator, which yields the number of pauses to let pass. Then comes Ctrl-C."""

    def run(moves, *arguments, file="loop.yaml"):
        pauses = (None for count in moves for _ in range(count or 3))

        def sleep(seconds):
            if next(pauses, KeyboardInterrupt):
                raise KeyboardInterrupt

        monkeypatch.setattr(_watching, "time", SimpleNamespace(sleep=sleep))
        outcome = cli("run", file, "--watch", "--no-plots", "--out", "out", *arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    return run


def test_it_outlives_faults_and_runs_once_for_each_save(watch):
    def moves():
        yield 20  # its own output is no reason to run
        for text in ("blocks: [", LOOP.replace("constant", "expression") % "1 / (t - 1)"):
            save("loop.yaml", text)
            yield
            assert last_value() == 1
        Path("loop.yaml").unlink()
        yield 4
        Path("loop.yaml").write_text("")
        yield 2
        Path("loop.yaml").write_text(LOOP % 2)
        yield
        assert last_value() == 2
        Path("loop.yaml").unlink()
        yield 20
        save("loop.yaml", LOOP % 3)
        yield

    save("loop.yaml", LOOP % 1)
    _, out, err = watch(moves())
    assert (last_value(), out.count("Running again"), out.count("Watching")) == (3, 5, 6)
    assert len(err.splitlines()) == 3
    assert "no such file" in err


def test_it_follows_includes_and_their_data_even_before_they_exist(watch):
    def moves():
        save("part.yaml", "outputs: [y]\nblocks: {y: {type: file, file: log.csv}}\n")
        yield
        for value in (4, 5):
            save("log.csv", f"time,y\n0,{value}\n1,{value}\n")
            yield
            assert last_value() == value

    save("loop.yaml", LOOP.replace("constant, value", "subsystem, file") % "part.yaml")
    assert watch(moves()).out.count("Running again") == 3


def test_it_loads_a_plugin_afresh(watch):
    def moves():
        assert last_value() == 1
        save("mine.py", PLUGIN % ("Mine", 2))
        yield
        assert last_value() == 2
        save("mine.py", PLUGIN % ("Ours", 3))
        yield

    save("mine.py", PLUGIN % ("Mine", 1))
    save("loop.yaml", LOOP.replace("constant, value: %s", "mine"))
    assert "no block type 'mine'" in watch(moves(), "--plugin", "mine.py").err


def test_it_follows_a_models_workspace(watch):
    def moves():
        save("values.m", "k = 7;")
        yield

    block = 'Block {\nBlockType Constant\nName "y"\nValue "k"\n}\n'
    save("model.mdl", f'Model {{\nName "model"\nSystem {{\nName "model"\n{block}}}\n}}\n')
    save("values.m", "k = 6;")
    watch(moves(), "--workspace", "values.m", file="model.mdl")
    assert last_value() == 7


@pytest.mark.parametrize("moment", ["_run_once", "write_json"])
def test_a_save_during_a_run_is_not_lost(watch, monkeypatch, moment):
    original = getattr(_jobs, moment)

    def after_a_save(*arguments):
        monkeypatch.setattr(_jobs, moment, original)
        save("loop.yaml", LOOP % 2)
        return original(*arguments)

    monkeypatch.setattr(_jobs, moment, after_a_save)
    save("loop.yaml", LOOP % 1)
    out = watch([5]).out
    assert last_value() == 2
    assert out.count("Simulated") == (1 if moment == "_run_once" else 2)


def test_ctrl_c_during_a_run_ends_the_watch_too(cli, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(_jobs, "_run_once", interrupt)
    monkeypatch.setattr(_watching.FileWatcher, "wait", lambda watch: pytest.fail("it went on"))
    save("loop.yaml", LOOP % 1)
    assert cli("run", "loop.yaml", "--watch") == (130, "", "Interrupted. Nothing was written.\n")


def test_there_must_be_a_file_to_watch(cli):
    assert "looplab new pi-loop" in cli("run", "pi-loop", "--watch").err
    assert cli("run", "missing.yaml", "--watch").status == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_through_a_pipe_it_speaks_at_once_and_ends_on_ctrl_c(folder, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    save("loop.yaml", LOOP % 1)
    program = (  # a shell's background jobs ignore Ctrl-C, and the alarm ends a test that hangs
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "signal.alarm(120); from looplab._cli import main; main()"
    )
    command = [sys.executable, "-c", program, "run", "loop.yaml", "--watch", "--no-plots"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--out", "out"], **pipes) as process:
        assert any(line.startswith("Watching") for line in process.stdout)
        save("loop.yaml", LOOP % 2)
        assert any(line.startswith("Watching") for line in process.stdout)
        process.send_signal(signal.SIGINT)
        _, err = process.communicate()
    assert (process.returncode, err, last_value()) == (0, "", 2)
