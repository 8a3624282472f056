"""What the compiled model saves: reruns against a C loop, and dense matrices against numpy.

Run: python benchmarks/compiled_model.py. It needs gcc. Each figure is taken in a fresh process
with an empty kernel cache.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).with_name("speed")))

from drivers import c
from drivers.looplab import load
from workloads import PI

from looplab import Diagram
from looplab.blocks import StateSpace, Step
from looplab.diagrams._runtime.kernels import wait_for_optimiser

STEP, STEPS = 0.01, 1000


def seconds(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def reruns():
    scenario, in_c = load(PI), c.loop(PI)
    gains = iter(np.random.default_rng(0).uniform(0.1, 0.6, 10_000))

    def rerun():
        scenario.simulate({"kp": next(gains)})

    early = [seconds(rerun) for _ in range(400)]
    wait_for_optimiser()
    pairs = [(seconds(rerun), seconds(in_c)) for _ in range(1000)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    error = np.abs(scenario.simulate({"kp": PI.kp})["y"] - in_c()[1]).max()
    print(f"A rerun of {PI.steps:,} steps: {ours * 1e6:.0f} µs; in C {theirs * 1e6:.0f} µs")
    print(f"  ratio {ours / theirs:.1f} (at most 8); they differ by {error:.0e}")
    print(f"  first call {early[0] * 1e3:.0f} ms; slowest later one {max(early[1:]) * 1e3:.0f} ms")


def in_numpy(a, b, c):
    x, outputs = np.zeros(len(a)), np.zeros(STEPS + 1)
    for row in range(1, STEPS + 1):
        k1 = a @ x + b
        k2 = a @ (x + STEP / 2 * k1) + b
        k3 = a @ (x + STEP / 2 * k2) + b
        k4 = a @ (x + STEP * k3) + b
        x = x + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        outputs[row] = c @ x
    return outputs


def dense(states):
    random = np.random.default_rng(0)
    a = random.normal(size=(states, states)) / states**0.5 - 2 * np.eye(states)
    b, c = random.normal(size=(2, states))
    import llvmlite.binding  # noqa: F401  imports are not timed
    import networkx  # noqa: F401

    began = time.perf_counter()
    diagram = Diagram()
    diagram.add("u", Step())
    diagram.add("y", StateSpace(a, b[:, None], c[None, :]), "u")
    outputs = diagram.simulate(STEP * STEPS, STEP)["y"]
    ours = time.perf_counter() - began
    theirs = min(seconds(lambda: in_numpy(a, b, c)) for _ in range(5))
    error = np.abs(outputs - in_numpy(a, b, c)).max()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"{states} dense states, compiling included: {ours:.3f} s, and numpy {theirs:.3f} s")
    print(f"  ratio {ours / theirs:.1f}; {megabytes:.0f} MB; they differ by {error:.0e}")


WORK = {"reruns": reruns, "200": lambda: dense(200), "500": lambda: dense(500)}

if __name__ == "__main__":
    if sys.argv[1:]:
        WORK[sys.argv[1]]()
    else:
        for name in WORK:
            with tempfile.TemporaryDirectory() as cache:
                environment = os.environ | {"LOOPLAB_CACHE_DIR": cache}
                subprocess.run([sys.executable, __file__, name], env=environment, check=True)
