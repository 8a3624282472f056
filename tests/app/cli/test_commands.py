import json
import re
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import looplab
from looplab._jobs import run as _jobs
from looplab._jobs import tune as _tune_job


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.mark.slow
def test_run_simulates_fits_draws_and_reports(cli):
    status, out, err = cli("run", "step-test")
    assert (status, err) == (0, "")
    assert "time_constant" in out
    files = contents("results/step-test")
    assert files["signals.csv"].startswith(b"time,u,y\n0.0,0.0,")
    rows = np.loadtxt("results/step-test/signals.csv", delimiter=",", skiprows=1)
    assert rows[:, 2].tolist() == looplab.load("step-test").simulate()["y"].tolist()
    fits = json.loads(files["fits.json"])
    assert [fit["method"] for fit in fits] == ["output-error", "two-point"]
    assert fits[0].keys() >= {"method", "model", "parameters", "stderr", "rmse", "sse", "warnings"}
    for name in ("signals.png", "fit-output-error.png", "fit-two-point.png", "fit-all.png"):
        assert files[name].startswith(b"\x89PNG")
    sources = re.findall(rb"src=([^;]*)", files["report.html"])
    assert sources == [b'"data:image/svg+xml', *[b'"data:image/png'] * 4]


def test_set_and_no_plots(cli):
    flags = ["--set", "kp=1/2", "--set", "solver.step=0.5", "--set", "record=[u]"]
    assert cli("run", "pi-loop", "--no-plots", "--out", "a/b", *flags).status == 0
    assert contents("a/b").keys() == {"signals.csv", "fits.json", ".looplab.json"}
    assert Path("a/b/signals.csv").read_text().splitlines()[:4] == [
        "time,u",
        "0.0,0.0",
        "0.5,0.0",
        "1.0,0.5",
    ]


def test_signals_that_only_a_fit_needs_stay_out_of_the_file(cli):
    cli("run", "step-test", "--no-plots", "--set", "record=y")
    assert Path("results/step-test/signals.csv").read_text().startswith("time,y\n")


@pytest.mark.slow
@pytest.mark.usefixtures("quick_figures")
def test_fit_writes_files_unless_it_prints_json(cli):
    cli("run", "step-test", "--no-plots", "--out", ".")
    assert cli("fit", "signals.csv", "--json").status == 0
    assert not Path("results").exists()
    assert "2,001 rows" in cli("fit", "signals.csv").out
    assert contents("results/signals").keys() >= {
        "fits.json",
        "fit-output-error.png",
        "report.html",
    }


def test_a_fit_never_removes_the_file_that_it_reads(cli):
    cli("run", "step-test", "--no-plots", "--out", "out")
    assert cli("fit", "out/signals.csv", "--no-plots", "--out", "out").status == 0
    assert Path("out/signals.csv").exists()
    assert cli("run", "step-test", "--no-plots", "--out", "out").status == 0


@pytest.mark.usefixtures("quick_figures")
def test_a_second_run_replaces_only_what_looplab_wrote(cli):
    cli("run", "pi-loop", "--out", "out")
    Path("out/notes.txt").write_text("mine")
    Path("out/signals.csv").write_text("edited")
    assert "signals-edited-1.csv" in cli("run", "pi-loop", "--out", "out", "--no-plots").err
    files = contents("out")
    assert (files["notes.txt"], files["signals-edited-1.csv"]) == (b"mine", b"edited")
    assert files["signals.csv"].startswith(b"time,")
    assert "report.html" not in files


def test_a_file_of_the_user_is_not_overwritten(cli):
    Path("report.html").write_text("my essay")
    status, _, err = cli("run", "pi-loop", "--out", ".")
    assert (status, contents(".")) == (2, {"report.html": b"my essay"})
    assert "--out" in err
    assert "not a folder" in cli("run", "pi-loop", "--out", "report.html/sub").err


@pytest.mark.parametrize(
    "name, words",
    [
        ("fit-output-error.png", "fit log.csv"),
        ("report.html", "fit log.csv"),
        ("validation.pdf", "fit log.csv --pdf --validate log.csv"),
        ("loop.yaml", "fit log.csv --tune --no-plots"),
        ("tuning-pid.png", "tune --gain 1 --time-constant 2 --delay 1"),
    ],
)
def test_a_clash_of_names_is_found_before_the_work(cli, monkeypatch, name, words):
    monkeypatch.setattr(_tune_job, "design", None)  # and there is no log.csv to fit
    Path(name).write_text("mine")
    status, _, err = cli(*words.split(), "--out", ".")
    assert (status, contents(".")) == (2, {name: b"mine"})
    assert f"{name} would be overwritten" in err


def test_a_ledger_cannot_reach_outside_its_folder(cli):
    cli("run", "pi-loop", "--no-plots", "--out", "first")
    ledger = json.loads(Path("first/.looplab.json").read_text())
    Path("second").mkdir()
    forged = {f"../first/{name}": sums for name, sums in ledger["files"].items()}
    Path("second/.looplab.json").write_text(json.dumps({"files": forged}))
    cli("run", "pi-loop", "--no-plots", "--out", "second")
    assert Path("first/signals.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("fault, status", [(KeyboardInterrupt, 130), (OSError, 2), (ValueError, 1)])
@pytest.mark.usefixtures("quick_figures")
def test_a_run_that_ends_early_leaves_the_old_results_whole(cli, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    cli("run", "pi-loop", "--no-plots", "--out", "out")
    before = contents("out")
    monkeypatch.setattr(_jobs, "write_json", fail)
    assert cli("run", "pi-loop", "--set", "kp=0.1", "--out", "out").status == status
    assert contents("out") == before
    cli("run", "pi-loop", "--out", "new")
    assert not Path("new").exists()


def test_divergence_is_exit_1_with_block_and_time(cli):
    status, _, err = cli("run", "pi-loop", "--set", "kp=1e30", "--set", "solver.stop=100")
    assert status == 1
    assert "stopped being finite at t = " in err
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_long_run_shows_progress_and_stops_on_ctrl_c(folder):
    Path("long.yaml").write_text(
        "solver: {step: 1, stop: 900}\n"
        "blocks: {n: {type: noise, power: 1, sample_time: 1e-6}, y: {type: integrator, in: n}}"
    )
    # A shell may start the tests with the signal ignored, and a child would inherit that.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from looplab._cli import main; main(['run', 'long.yaml'])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stderr=subprocess.PIPE, text=True
    ) as run:
        assert run.stderr.readline().startswith("Simulating: ")
        run.send_signal(signal.SIGINT)
        assert run.stderr.read() == "Interrupted. Nothing was written.\n"
    assert run.returncode == 130
    assert not Path("results").exists()


def test_text_of_the_user_stays_text(cli):
    Path("odd.yaml").write_text(
        'title: "<script>alert(1)</script> [bold] $\\\\frac{$ {{ 7*7 }} \\e[31m 温度"\n'
        "solver: {step: 1, stop: 1}\nblocks: {u: {type: step, label: '<b>$x^$', unit: '%'}}",
        encoding="utf-8",
    )
    status, out, _ = cli("run", "odd.yaml")
    report = Path("results/odd/report.html").read_text(encoding="utf-8")
    assert status == 0
    assert "[bold]" in out
    assert "\x1b" not in out
    assert "&lt;script&gt;" in report
    assert "{{ 7*7 }}" in report
    assert "<script>alert" not in report


def test_check_goes_through_every_file(cli):
    Path("bad.yaml").write_text("solver: {stop: 1}\nblocks: {u: {type: stp}}")
    status, out, err = cli("check", "bad.yaml", "missing.yaml", "pi-lop", "pi-loop")
    assert (status, out) == (2, "pi-loop: ok\n")
    assert err.startswith(
        "bad.yaml:2:20: block 'u': there is no block type 'stp'. Did you mean 'step'?"
    )
    assert "missing.yaml: there is no such file" in err
    assert "Did you mean 'pi-loop'" in err


@pytest.mark.slow
def test_list(cli):
    assert all(word in cli("list").out for word in ("coupled_tanks", "two-point", "relay-test"))
    assert "initial_input" in cli("list", "fopdt").out
    assert "Did you mean 'fopdt'" in cli("list", "fopd").err


def test_new_copies_but_never_overwrites(cli):
    assert cli("new", "pi-loop").status == cli("check", "pi-loop.yaml").status == 0
    Path("mine.yaml").write_text("mine")
    assert cli("new", "pi-loop", "-o", "mine.yaml").status == 2
    assert Path("mine.yaml").read_text() == "mine"


def test_version(cli):
    assert cli("--version") == (0, f"looplab {version('looplab')}\n", "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, unwanted",
    [
        (["--help"], {"scipy", "matplotlib", "numpy"}),
        (["run", "pi-loop", "--no-plots"], {"scipy", "matplotlib"}),
    ],
)
def test_heavy_packages_are_imported_only_when_needed(folder, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "looplab", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted
