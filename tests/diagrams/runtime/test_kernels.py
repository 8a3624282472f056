"""Kernels are kept in memory and on disk, and are optimised without stalling a short run."""

import gc
import os
import subprocess
import sys
import threading
import weakref
from collections import OrderedDict

import numpy as np
import pytest
from numpy.testing import assert_allclose

from looplab.blocks import FOPDT, Noise, Step
from looplab.diagrams._codegen import native
from looplab.diagrams._codegen.program import Optimisation
from looplab.diagrams._runtime import kernel_cache, kernels

NONE, LIGHT, FULL = Optimisation.NONE, Optimisation.LIGHT, Optimisation.O2


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The folder of an empty cache."""
    kernels.wait_for_optimiser()
    monkeypatch.setenv("LOOPLAB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernels, "_kernels", OrderedDict())
    yield tmp_path / "cache" / "kernels"
    kernels.wait_for_optimiser()


@pytest.fixture
def compiled(cache, monkeypatch):
    """The level of each compilation, and whether the main thread did it."""
    found, original = [], native.machine_code

    def watched(program, level, width):
        found.append((level, threading.current_thread() is threading.main_thread()))
        return original(program, level, width)

    monkeypatch.setattr(native, "machine_code", watched)
    return found


@pytest.fixture
def run_lag(wire):
    """Run a lag, as a new process would if `fresh`, and check it against its closed form."""

    def run(steps=100, fresh=True):
        if fresh:
            kernels._kernels.clear()
        result = wire(u=Step(), y=(FOPDT(1, 2), "u")).simulate(1, 1 / steps)
        assert_allclose(result["y"], -np.expm1(-result.time / 2), atol=1e-10)
        return result["y"].tobytes()

    return run


def test_only_a_change_of_structure_compiles_again(wire, compiled):
    for gain, delay, count in [(1, 0.5, 1), (0, 0.1, 1), (3, 0.2, 1), (3, 0, 2), (2, 0.3, 2)]:
        loop = wire(u=Step(), y=(FOPDT(gain, 1, delay), "u"), n=Noise(1, sample_time=1))
        result = loop.simulate(1, 0.01, seed=gain)
        assert result["y"][-1] == pytest.approx(gain * (1 - np.exp(delay - 1)))
        assert len(compiled) == count


def test_a_kernel_comes_back_from_the_disk(run_lag, compiled):
    assert run_lag() == run_lag()
    assert compiled == [(NONE, True)]


def test_a_short_run_takes_an_optimised_kernel_from_the_disk(run_lag, compiled):
    run_lag(400_000)
    run_lag()
    assert compiled == [(FULL, True)]


def test_another_version_or_processor_has_kernels_of_its_own(run_lag, compiled, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_environment", kernel_cache._environment.__wrapped__)
    for owner, name, value in [
        (native, "target_description", lambda: "another processor"),
        (kernel_cache.metadata, "version", lambda name: "99"),
    ]:
        run_lag()
        monkeypatch.setattr(owner, name, value)
    run_lag()
    assert len(compiled) == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-900] + bytes(300) + content[-600:],
        lambda content: content[:40] + b"?" + content[41:],
        lambda content: bytes(len(content)),
    ],
    ids=["empty", "cut", "code", "header", "zeros"],
)
def test_a_damaged_kernel_is_compiled_and_stored_again(run_lag, cache, compiled, damage):
    expected = run_lag()
    [file] = cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert run_lag() == run_lag() == expected
    assert len(compiled) == 2


def test_a_kernel_does_not_pass_for_another(wire, run_lag, cache):
    wire(u=Step()).simulate(1, 0.1)
    [other] = cache.iterdir()
    expected = run_lag()
    [own] = set(cache.iterdir()) - {other}
    own.write_bytes(other.read_bytes())
    assert run_lag() == expected


def test_a_cache_that_cannot_be_written_changes_nothing(run_lag, cache):
    expected = run_lag()
    [file] = cache.iterdir()
    file.unlink()
    file.mkdir()  # which no file can replace, whatever the user's rights
    assert run_lag() == expected
    assert list(cache.iterdir()) == [file]
    file.rmdir()
    cache.rmdir()
    cache.write_text("the user's own")
    assert run_lag() == expected
    assert cache.read_text() == "the user's own"


def test_the_oldest_kernels_give_way(run_lag, cache, monkeypatch):
    cache.mkdir(parents=True)
    for age, name in enumerate(["new.kernel", "old.kernel", "notes.txt"]):
        (cache / name).write_bytes(bytes(100))
        os.utime(cache / name, (1e9 - age, 1e9 - age))
    monkeypatch.setattr(kernel_cache, "_MOST_BYTES", 150)
    run_lag()
    names = {file.name for file in cache.iterdir()}
    assert (len(names), names & {"old.kernel", "notes.txt"}) == (3, {"notes.txt"})


def test_short_runs_go_on_while_the_kernel_is_optimised(run_lag, compiled, monkeypatch):
    may_finish, original = threading.Event(), native.machine_code

    def held_back(program, level, width):
        assert not level or may_finish.wait(60)
        return original(program, level, width)

    monkeypatch.setattr(native, "machine_code", held_back)
    outputs = {run_lag(50_000, fresh=False) for _ in range(8)}
    assert compiled == [(NONE, True)]
    may_finish.set()
    kernels.wait_for_optimiser()
    assert compiled == [(NONE, True), (LIGHT, False)]
    assert outputs == {run_lag(50_000, fresh=False)}


def test_many_more_short_runs_get_the_full_optimisation(run_lag, compiled):
    outputs = set()
    for _ in range(20):
        outputs.add(run_lag(200_000, fresh=False))
        kernels.wait_for_optimiser()
    assert compiled == [(NONE, True), (LIGHT, False), (FULL, False)]
    assert len(outputs) == 1


def test_a_long_run_is_not_left_with_the_light_kernel(run_lag, compiled):
    for steps in (200_000, 200_000, 400_000, 200_000):
        run_lag(steps, fresh=False)
    assert compiled == [(NONE, True), (LIGHT, False), (FULL, True)]
    assert [entry.level for entry in kernels._kernels.values()] == [FULL]


def test_a_light_kernel_comes_back_from_the_disk(run_lag, compiled):
    for _ in range(2):
        run_lag(200_000, fresh=False)
    kernels.wait_for_optimiser()
    run_lag()
    assert [entry.level for entry in kernels._kernels.values()] == [LIGHT]
    assert len(compiled) == 2


@pytest.mark.slow
def test_a_program_may_end_or_fork_while_a_kernel_is_optimised(cache):
    program = """
import os, looplab
from looplab.blocks import FOPDT, Step
loop = looplab.Diagram()
loop.add("u", Step())
loop.add("y", FOPDT(1, 2, 0.3), "u")
for method in ("rk4", "heun"):
    for _ in range(3):
        loop.simulate(1, 2e-5, method=method)
    if method == "rk4" and hasattr(os, "fork"):
        if not os.fork():
            loop.simulate(1, 0.01, method="euler")
            os._exit(0)
        assert os.wait()[1] == 0
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
def test_kernels_in_a_cycle_are_freed_without_harm(run_lag, cache):
    expected = run_lag()
    kernel = kernels._kernels.popitem()[1].kernel
    kernel.itself, gone = kernel, weakref.ref(kernel)
    del kernel
    gc.collect()
    assert gone() is None
    assert run_lag() == expected
